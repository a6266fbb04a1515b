"""Numbers for people: enough digits that a small figure is not 0, and one near 1 is not 1."""

from __future__ import annotations

import math
import re
from decimal import Decimal

DIGITS = 6


class NearOne(float):
    """A float that knows its distance from 1 better than subtraction could tell."""

    gap: float

    def __new__(cls, value: float, gap: float = 0.0) -> NearOne:
        self = super().__new__(cls, value)
        self.gap = float(gap)
        return self


def number_text(value: float, digits: int = DIGITS) -> str:
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    known = isinstance(value, NearOne)
    gap = value.gap if isinstance(value, NearOne) else 1 - float(value)
    if known and 0 < gap < 1e-9:
        return f"1 - {number_text(gap, digits)}"
    if (0 if known else 1e-14) < gap < 1e-3:
        places = min(15, max(digits, 2 - math.floor(math.log10(gap))))
        return f"{1 - Decimal(gap):.{places}f}".rstrip("0")
    if 10**digits <= abs(value) < 1e9 and float(value).is_integer():
        return str(int(value))
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")


def number_latex(value: float, digits: int = DIGITS) -> str:
    """The same as LaTeX mathematics, without the dollar signs."""
    if not math.isfinite(value):
        return r"\mbox{--}" if math.isnan(value) else r"\infty" if value > 0 else r"-\infty"
    return re.sub(r"e(-?\d+)", r" \times 10^{\1}", number_text(value, digits))
