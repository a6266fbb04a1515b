"""Formulas and tables that are too wide for a page, cut into lines and panels. Widths are in letters."""

from __future__ import annotations

from collections.abc import Sequence

from ..graphmodel.expressions import ONE, Expr, Product, Sum, precedence
from .typeset import Notation, width

PAGE = 62  # the text of LaTeX's `article`

Piece = tuple[list[str], float]  # what stays on one line, and its width


def lines(notation: Notation, expr: Expr, room: float = PAGE) -> list[str]:
    """A line begins with a sign. A fraction that is too wide by itself is written with a slash."""
    if width(expr) <= room:
        return [notation.expression(expr)]
    found: list[list[str]] = [[]]
    used = 0.0
    for signs, wide in _pieces(notation, expr, room - 4):
        if found[-1] and used + wide > room:
            found, used = [*found, []], 3.0
        found[-1] += signs
        used += wide
    return [notation.row(*line) for line in found]


def _pieces(notation: Notation, expr: Expr, room: float, binding: int = 0) -> list[Piece]:
    """In brackets if it binds less tightly than `binding`."""
    if width(expr) <= room or not isinstance(expr, Sum | Product):
        bare = precedence(expr) >= binding
        return [([notation.expression(expr) if bare else notation.bracket(expr)], width(expr) + 1.6 * (not bare))]
    if isinstance(expr, Sum):
        signs = ["−" if negated else "+" * bool(i) for i, negated in enumerate(expr.negated)]
        found = _joined(notation, signs, expr.operands, room)
    else:
        above, below = expr.sides()
        signs, factors = (["", "/"], map(_product, (above, below))) if below else (["", *"×" * len(above)], above)
        found = _joined(notation, signs, list(factors), room)
    if precedence(expr) < binding:
        found[0] = [notation.sign("("), *found[0][0]], found[0][1] + 1
        found[-1] = [*found[-1][0], notation.sign(")")], found[-1][1] + 1
    return found


def _product(factors: Sequence[Expr]) -> Expr:
    return Product(tuple(factors), (False,) * len(factors)) if len(factors) > 1 else factors[0] if factors else ONE


def _joined(notation: Notation, signs: Sequence[str], operands: Sequence[Expr], room: float) -> list[Piece]:
    found: list[Piece] = []
    for sign, operand in zip(signs, operands):
        first, *others = _pieces(notation, operand, room, 3 if sign == "/" else 2)
        found += [([notation.sign(sign), *first[0]], first[1] + 2.4) if sign else first, *others]
    return found


def panels(widths: Sequence[float], room: float) -> list[slice]:
    """The fewest runs of columns that each fit the room, about equally wide."""

    def cut(most: float) -> list[slice]:
        starts, used = [0], 0.0
        for j, wide in enumerate(widths):
            if used and used + wide > most:
                starts, used = [*starts, j], 0.0
            used += wide
        return list(map(slice, starts, [*starts[1:], len(widths)]))

    return min((cut(room * tenths / 10) for tenths in range(5, 11)), key=len)
