"""The risk plane: a pair of long-run shares as a point in the unit square, cut at 1/2 each way and by the diagonal."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..graphmodel.arrays import Array, Mask

REGIONS = ("I", "II", "III", "IV", "V", "VI")
LEVELS = ("low", "uncertain", "high")
_TIE = 1e-12  # shares this close, relatively, are equal: rounding must not choose the region


class Point(NamedTuple):
    """`distance` is from the diagonal."""

    x: float
    y: float
    region: str
    level: str
    distance: float


def point(shares: Array, first: Mask, second: Mask) -> Point:
    """The states that both sets hold cancel in x - y, so they are left out of it."""
    x, y, only_x, only_y = (min(1.0, math.fsum(shares[m])) for m in (first, second, first & ~second, second & ~first))
    lead = 0.0 if math.isclose(only_x, only_y, rel_tol=_TIE) else only_x - only_y
    level = sum(share > 0.5 * (1 + _TIE) for share in (x, y))
    return Point(x, y, REGIONS[2 * level + (lead < 0)], LEVELS[level], abs(lead) / math.sqrt(2))
