"""Text, names and expressions as phrases: runs of letters to set, beside the same in LaTeX and in plain text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from ..graphmodel.expressions import (
    ONE,
    Call,
    Expr,
    Name,
    Number,
    Power,
    Product,
    Sum,
    precedence,
)
from ..graphmodel.latex import GREEK, latex_name, latex_text, name_parts
from .simplify import tidied

SCRIPT = 0.74  # the size of a subscript or an exponent
_SYMBOL = re.compile(
    r"\$?\\?(?P<base>[^\W\d_]+)(?P<primes>['′]*)(?:_(?P<low>\{[\w,+\\-]+\}|\\?[\w,]+))?"
    r"(?P<late>['′]*)(?:\^(?P<high>\{[\w,+*-]+\}|[\w*+-]))?\$?"
)


@dataclass(frozen=True)
class Run:
    """Letters in one style. `scale`, `rise` and the `gap` before them are in ems of the phrase."""

    text: str
    italic: bool = False
    scale: float = 1
    rise: float = 0
    gap: float = 0


@dataclass(frozen=True)
class Phrase:
    """`latex` is for text mode, unless `is_math`."""

    runs: tuple[Run, ...] = ()
    latex: str = ""
    plain: str = ""
    is_math: bool = True

    def __add__(self, other: Phrase) -> Phrase:
        runs, plain = self.runs + other.runs, self.plain + other.plain
        if self.is_math and other.is_math:
            space = " " if re.search(r"\\[A-Za-z]+$", self.latex[-16:]) and other.latex[:1].isalpha() else ""
            return Phrase(runs, self.latex + space + other.latex, plain)
        return Phrase(runs, self.text_latex + other.text_latex, plain, False)

    @property
    def text_latex(self) -> str:
        return f"${self.latex}$" if self.is_math and self.latex else self.latex


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "" if unicodedata.category(c) == "Cf" else " " for c in text)


def has_cyrillic(text: str) -> bool:
    return bool(re.search("[\u0400-\u04ff]", text))


def words(text: str) -> Phrase:
    """Users' text, upright and as written."""
    text = printable(text)
    return Phrase((Run(text),), latex_text(text), text, False)


def sign(text: str, latex: str = "", space: float = 0) -> Phrase:
    """An upright piece of mathematics, with `space` on either side."""
    return Phrase((Run(text, gap=space), Run("", gap=space)), latex or text, text)


def joined(parts: Iterable[Phrase], between: Phrase) -> Phrase:
    whole = Phrase()
    for i, part in enumerate(parts):
        whole = whole + between + part if i else part
    return whole


def _script(phrase: Phrase, mark: str) -> Phrase:
    rise = 0.4 if mark == "^" else -0.2
    runs = (Run(r.text, r.italic, r.scale * SCRIPT, rise + r.rise * SCRIPT, r.gap * 0.3) for r in phrase.runs)
    return Phrase(tuple(runs), f"{mark}{{{phrase.latex}}}", mark * (mark == "^") + phrase.plain)


def _letters(text: str) -> tuple[Run, ...]:
    """One letter is italic; a word, a number and a Greek capital are upright."""
    parts = re.findall(r"[^\W\d_]+|.", printable(text).replace("-", "−"))
    return tuple(Run(part, len(part) == 1 and part.isalpha() and not "Α" <= part <= "Ω") for part in parts)


def symbol(name: str) -> Phrase:
    """A name as mathematics: `lambda_h` is λ with a subscript h."""
    base, low = name_parts(name)
    runs = _letters(base) if len(base) == 1 else (Run(printable(base)),)
    return Phrase(runs + _script(Phrase(_letters(low)), "_").runs, latex_name(name), base + low)


def label(text: str) -> Phrase:
    """An `as` label: a symbol if it is one letter with scripts, such as `S_0` or `\\mu_{c}^*`, and else text."""
    found = _SYMBOL.fullmatch(text.strip())
    if not found or len(GREEK.get(found["base"], found["base"])) > 1:
        return symbol(text) if re.fullmatch(r"\w+", text) and len(name_parts(text)[0]) == 1 else words(text)
    primes = len(found["primes"] + found["late"])
    phrase = symbol(found["base"]) + (sign("′" * primes, "'" * primes) if primes else Phrase())
    for mark, written in (("_", found["low"]), ("^", found["high"])):
        if written:
            script = re.sub(r"[{}\\]", "", written)
            script = GREEK.get(script, script)
            pieces = re.findall(r"[^\W_]+|.", script)
            latex = " ".join(latex_name(p) if p.isalnum() else p.replace("_", r"\_") for p in pieces)
            brace = Phrase(latex="{}" * (mark == "^" and primes > 0))
            phrase += brace + _script(Phrase(_letters(script), latex, script), mark)
    return phrase


def quantity(value: float | Decimal, digits: int = 4) -> Phrase:
    """A number to a few digits, with more where those would show it as 0 or 1."""
    exact = value if isinstance(value, Decimal) else Decimal(repr(float(value)))
    if not exact.is_finite():
        return words("undefined") if exact.is_nan() else sign("∞", r"\infty")
    gap = Decimal(repr(value.gap)) if hasattr(value, "gap") else 1 - exact
    if 0 < gap < Decimal("1e-6"):
        return sign("1") + MINUS + quantity(gap, 2)
    if 0 < gap < Decimal("0.01"):
        digits = max(digits, 1 - gap.adjusted())
    if exact == exact.to_integral_value() and abs(exact) < 10**6:
        digits = 6
    if exact < 0:
        return sign("−", "-") + quantity(-exact, digits)
    rounded = Decimal(f"{exact:.{digits - 1}e}").normalize()
    if not rounded or -3 <= rounded.adjusted() < 6:
        return sign(f"{rounded:f}")
    mantissa, _, exponent = f"{rounded:e}".partition("e")
    power = sign("10") + _script(sign(str(int(exponent)).replace("-", "−"), str(int(exponent))), "^")
    return power if mantissa == "1" else sign(mantissa) + sign("×", r"{\times}", 0.04) + power


MINUS, PLUS, EQUALS = sign("−", "-", 0.14), sign("+", "+", 0.14), sign("=", "=", 0.25)
LIKE = sign("∼", r"\sim", 0.25)
COMMA = sign(",") + Phrase((Run("", gap=0.2),), "", " ")
_THIN = Phrase((Run("", gap=0.16),), r"\,", " ")


def formula(expr: Expr, symbols: Mapping[str, Phrase]) -> Phrase:
    """The expression on one line, as it would be printed. `symbols` are the parameters that have their own labels."""

    def show(node: Expr, least: int = 0) -> Phrase:
        out = Phrase()
        if isinstance(node, Number):
            out = quantity(node.value, 6)
            least *= 2 if any(run.rise for run in out.runs) or "−" in out.plain else 1
            return bracketed(out) if least > 4 or (least > 2 and "−" in out.plain.partition("^")[0]) else out
        if isinstance(node, Name):
            return symbols.get(node.name) or symbol(node.name)
        if isinstance(node, Sum):
            for i, (term, negated) in enumerate(zip(node.operands, node.negated)):
                out += (MINUS if negated else PLUS) if i else sign("−", "-") if negated else Phrase()
                out += show(term, 2 if negated or i else 0)
        elif isinstance(node, Product):
            above, below = node.sides()
            out = product(above or [ONE])
            if below:
                out += sign("/", "/", 0.04) + (bracketed(product(below)) if below[1:] else show(below[0], 3))
        elif isinstance(node, Power):
            base = show(node.operands[0], 4)
            base = bracketed(base) if base.runs[-1].rise > 0 or "'" in base.latex[-12:] else base
            out = base + _script(show(node.operands[1]), "^")
        elif isinstance(node, Call):
            return call(node, least)
        return bracketed(out) if precedence(node) < least else out

    def product(factors: list[Expr]) -> Phrase:
        out, last = Phrase(), Phrase()
        for factor in factors:
            ratio = isinstance(factor, Product) and any(factor.inverted)
            shown = show(factor, 3 if ratio else 2)
            if out.runs and (shown.plain[:1].isdigit() or _is_word(shown) or _is_word(last)):
                out += sign("·", r"\cdot", 0.1)
            elif out.runs and (isinstance(factor, Call) or (last.plain[:1].isdigit() and "^" in last.plain)):
                out += _THIN
            out, last = out + shown, shown
        return out

    def call(node: Call, least: int) -> Phrase:
        inside = joined(map(show, node.operands), COMMA)
        if node.function == "abs":
            return sign("|") + inside + sign("|")
        if node.function == "sqrt":
            root = replace(sign("√") + bracketed(inside), latex=rf"\sqrt{{{inside.latex}}}")
            return bracketed(root) if least > 3 else root
        if node.function in ("exp", "expm1") and len(inside.plain) < 9 and "^" not in inside.plain:
            power = sign("e", r"\mathrm{e}") + _script(inside, "^")
            if node.function == "exp":
                return power
            return bracketed(power + MINUS + sign("1")) if least > 1 else power + MINUS + sign("1")
        name = "ln" if node.function == "log" else node.function
        return sign(name, rf"\mathrm{{{name}}}") + bracketed(inside)

    return show(tidied(expr))


def as_math(phrase: Phrase) -> Phrase:
    return phrase if phrase.is_math else replace(phrase, latex=rf"\textrm{{{phrase.latex}}}", is_math=True)


def bracketed(phrase: Phrase) -> Phrase:
    return sign("(") + phrase + sign(")")


def _is_word(phrase: Phrase) -> bool:
    """A name of several letters, which would run into its neighbour."""
    first = phrase.runs[0].text if phrase.runs else ""
    return len(first) > 1 and first[0].isalpha() and not phrase.plain.endswith(")")
