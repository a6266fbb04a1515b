"""Expressions as typeset mathematics. `Notation` lays a tree out, and a subclass spells the pieces."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from ..graphmodel.expressions import Call, Expr, Name, Number, Power, Product, Sum, number_text, precedence
from ..graphmodel.latex import latex_name, latex_text, name_parts
from .tables import cell_text


class Notation(ABC):
    """`labels` are how parameters are to be printed, where that is not their names."""

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        self._labels = labels or {}

    @abstractmethod
    def name(self, name: str) -> str: ...
    @abstractmethod
    def word(self, text: str) -> str: ...
    @abstractmethod
    def digits(self, text: str) -> str: ...
    @abstractmethod
    def sign(self, character: str) -> str: ...
    @abstractmethod
    def row(self, *pieces: str) -> str: ...
    @abstractmethod
    def fraction(self, above: str, below: str) -> str: ...
    @abstractmethod
    def scripts(self, base: str, lower: str = "", upper: str = "") -> str: ...
    @abstractmethod
    def fenced(self, inner: str, pair: str = "()", tall: bool = False) -> str: ...
    @abstractmethod
    def root(self, inner: str) -> str: ...

    def title(self, name: str) -> str:
        """The left side of a formula: a name, or words such as `share(Up)`."""
        return self.expression(Name(name)) if name.isidentifier() else self.word(name)

    def number(self, text: str) -> str:
        """From the plain form: `0.25`, `1e-5`, `1 - 2.5e-12`."""
        if " - " in text or text.startswith("-"):
            left, _, right = text.partition("-")
            return self.row(*[self.digits(left.strip())] * bool(left), self.sign("−"), self.number(right.strip()))
        mantissa, _, exponent = text.partition("e")
        if not exponent:
            return self.digits(text)
        power = self.scripts(self.digits("10"), upper=self.number(exponent))
        return power if mantissa == "1" else self.row(self.digits(mantissa), self.sign("×"), power)

    def expression(self, expr: Expr, inline: bool = False) -> str:
        """`inline` writes a quotient with a slash, as suits an exponent."""
        if isinstance(expr, Number):
            return self.number(number_text(expr.value))
        if isinstance(expr, Name):
            return self.sign("∞") if expr.name == "∞" else self.name(self._labels.get(expr.name, expr.name))
        if isinstance(expr, Sum):
            return self.row(*self._terms(expr, inline))
        if isinstance(expr, Product):
            return self._product(expr, inline)
        if isinstance(expr, Power):
            base = expr.operands[0]
            bare = isinstance(base, Name) or (isinstance(base, Number) and number_text(base.value).isdigit())
            shown = self.expression(base) if bare else self.bracket(base, inline)
            return self.scripts(shown, upper=self.expression(expr.operands[1], True))
        assert isinstance(expr, Call)
        return self._call(expr, inline)

    def _terms(self, expr: Sum, inline: bool) -> list[str]:
        found: list[str] = []
        for term, negated in zip(expr.operands, expr.negated):
            shown = self.bracket(term, inline) if precedence(term) < 2 else self.expression(term, inline)
            found.append(self.sign("−" if negated else "+") + shown if negated or found else shown)
        return found

    def bracket(self, expr: Expr, inline: bool = False) -> str:
        return self.fenced(self.expression(expr, inline), "()[]"[2 * (_nesting(expr) % 2) :][:2], _tall(expr) > inline)

    def _product(self, expr: Product, inline: bool) -> str:
        above, below = expr.sides()
        if not below:
            return self._factors(above, inline)
        if inline:
            simple = len(below) == 1 and precedence(below[0]) > 2
            under = self._factors(below, True) if simple else self.fenced(self._side(below, True))
            return self.row(self._factors(above, True) if above else self.digits("1"), self.sign("/"), under)
        return self.fraction(self._side(above, False), self._side(below, False))

    def _side(self, factors: Sequence[Expr], inline: bool) -> str:
        if len(factors) == 1:
            return self.expression(factors[0], inline)
        return self._factors(factors, inline) if factors else self.digits("1")

    def _factors(self, factors: Sequence[Expr], inline: bool) -> str:
        pieces: list[str] = []
        for i, factor in enumerate(factors):
            base = factor.operands[0] if isinstance(factor, Power) else factor
            if i and isinstance(base, Number):
                pieces.append(self.sign("·"))
            elif i and (self._wordy(factor) or self._wordy(factors[i - 1])):
                pieces.append(self.sign(" "))
            pieces.append(self.bracket(factor, inline) if precedence(factor) < 2 else self.expression(factor, inline))
        return self.row(*pieces)

    def _wordy(self, expr: Expr) -> bool:
        """Whether it would run into its neighbour without a space."""
        if isinstance(expr, Name):
            return len(name_parts(self._labels.get(expr.name, expr.name))[0]) > 1
        if isinstance(expr, Number):
            return "e" in number_text(expr.value)
        return isinstance(expr, Call) or (isinstance(expr, Power | Product) and any(map(self._wordy, expr.operands)))

    def _call(self, expr: Call, inline: bool) -> str:
        function, first = expr.function, expr.operands[0]
        if function in ("exp", "expm1"):
            power = self.scripts(self.name("e"), upper=self.expression(first, True))
            return power if function == "exp" else self.fenced(self.row(power, self.sign("−"), self.digits("1")))
        shown = [self.expression(operand, inline) for operand in expr.operands]
        if function in ("sqrt", "abs"):
            return self.root(shown[0]) if function == "sqrt" else self.fenced(shown[0], "||", True)
        if function == "integral":
            sign = self.scripts(self.sign("∫"), shown[2], self.expression(expr.operands[3], True))
            return self.row(sign, shown[0], self.sign(" "), self.name("d"), shown[1])
        if function.startswith("d/d"):
            d = self.sign("∂") if isinstance(first, Call) and len(first.operands) > 1 else self.name("d")
            return self.fraction(self.row(d, shown[0]), self.row(d, self.name(function[3:])))
        letter, _, state = function.partition("[")
        head = self.name(letter) if len(letter) == 1 else self.word("ln" if function == "log" else function)
        arguments = self.row(*[piece for operand in shown for piece in (self.sign(","), operand)][1:])
        tall = any(_tall(operand) > inline for operand in expr.operands)
        return self.row(
            self.scripts(head, self.word(state[:-1])) if state else head, self.fenced(arguments, "()", tall)
        )


def _nesting(expr: Expr) -> int:
    """How many brackets deep its inside goes: round and square ones alternate."""
    if not isinstance(expr, Sum | Product):
        return 0
    return max(_nesting(operand) + isinstance(operand, Sum) for operand in expr.operands)


def _tall(expr: Expr) -> bool:
    if isinstance(expr, Product) and any(expr.inverted):
        return True
    return isinstance(expr, Sum | Product) and any(map(_tall, expr.operands))


def width(expr: Expr) -> float:
    """About how many letters wide it is when typeset."""
    if isinstance(expr, Number):
        shown = number_text(expr.value)
        return len(shown) + 3 * ("e" in shown)
    if isinstance(expr, Name):
        base, lower = name_parts(expr.name)
        return len(base) + 0.3 + 0.8 * len(lower)
    assert isinstance(expr, Sum | Product | Power | Call)
    inner = [width(operand) + 1.6 * isinstance(operand, Sum) for operand in expr.operands]
    if isinstance(expr, Product):
        return max(sum(w for w, inverted in zip(inner, expr.inverted) if inverted == side) for side in (0, 1))
    if isinstance(expr, Call):
        return 0.7 * (len(expr.function) + sum(inner)) + 2 * (expr.function != "exp")
    return sum(inner) + 2.4 * (len(inner) - 1) * isinstance(expr, Sum)


_SIGNS = {
    "−": "-", "×": r"\times", "·": r"\cdot", " ": r"\,", "∞": r"\infty", "∫": r"\int", "∂": r"\partial",
    "≈": r"\approx", "(": r"\bigl(", ")": r"\bigr)",
}  # fmt: skip


class Latex(Notation):
    """Mathematics that needs at most amsmath."""

    def name(self, name: str) -> str:
        return latex_name(name)

    def word(self, text: str) -> str:
        return rf"\mathrm{{{text}}}" if re.fullmatch("[A-Za-z0-9]+", text) else rf"\textrm{{{latex_text(text)}}}"

    def digits(self, text: str) -> str:
        return text

    def sign(self, character: str) -> str:
        return _SIGNS.get(character, character) + " " * (character in "+−")

    def row(self, *pieces: str) -> str:
        return " ".join(piece.strip() for piece in pieces)

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def scripts(self, base: str, lower: str = "", upper: str = "") -> str:
        return base + (f"_{{{lower}}}" if lower else "") + (f"^{{{upper}}}" if upper else "")

    def fenced(self, inner: str, pair: str = "()", tall: bool = False) -> str:
        return rf"\left{pair[0]}{inner}\right{pair[1]}" if tall else f"{pair[0]}{inner}{pair[1]}"

    def root(self, inner: str) -> str:
        return rf"\sqrt{{{inner}}}"


def aligned(rows: Sequence[tuple[str, str, Sequence[str]]]) -> str:
    """A display of rows: a left side, a relation, and the lines of a right side."""
    lines = [f"{left} &{relation} " + " \\\\\n  &\\quad {} ".join(right) for left, relation, right in rows]
    return "\\begin{align*}\n" + " \\displaybreak[0]\\\\\n".join(lines) + "\n\\end{align*}"


def preface(heading: str, notes: Sequence[str]) -> str:
    """The comments that open a LaTeX file."""
    needs = r"Needs \usepackage{amsmath}, and for Cyrillic \usepackage[T2A]{fontenc}."
    return "\n".join(f"% {cell_text(line)}" for line in (*heading.split("\n"), needs, *(f"Note: {n}" for n in notes)))
