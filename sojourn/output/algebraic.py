"""A formula and an equation, as text, LaTeX and sympy objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from ..graphmodel.arithmetic import evaluate
from ..graphmodel.expressions import Expr, Name, Statistic, names
from ..graphmodel.expressions import text as written
from .breaking import PAGE, lines
from .typeset import Latex, aligned


class _Sympy:
    """Builds sympy objects from a tree, so that no text is ever parsed by sympy."""

    def __init__(self, known: Mapping[str, Formula]) -> None:
        import sympy

        self._sympy, self._known = sympy, known

    def lookup(self, node: Name | Statistic) -> Any:
        assert isinstance(node, Name)
        if node.name in self._known:
            return self._known[node.name].sympy
        return self._sympy.oo if node.name == "∞" else self._sympy.Symbol(node.name)

    def number(self, value: Decimal) -> Any:
        exact, length = self._sympy.Rational(*value.as_integer_ratio()), len(value.as_tuple().digits)
        return exact if exact.is_Integer or length < 12 else self._sympy.Float(exact, max(length, 15))

    def add(self, left: Any, right: Any) -> Any:
        return left + right

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def call(self, function: str, operands: list[Any]) -> Any:
        sympy = self._sympy
        if function.startswith("d/d"):
            return sympy.Derivative(operands[0], sympy.Symbol(function[3:]))
        if function == "integral":
            return sympy.Integral(operands[0], tuple(operands[1:]))
        if function == "expm1":
            return sympy.exp(operands[0]) - 1
        if function == "δ":
            return sympy.KroneckerDelta(*operands, 0) if operands[0].name[0] in "nkm" else sympy.DiracDelta(*operands)
        if function.endswith("]"):
            return sympy.Function(function[:-1].replace("[", "_", 1))(*operands)
        return getattr(sympy, function.title() if function in ("abs", "min", "max") else function)(*operands)


def _as_sympy(expr: Expr, known: Mapping[str, Formula]) -> Any:
    builder = _Sympy(known)
    return evaluate(expr, builder.lookup, builder)


@dataclass(frozen=True, repr=False)
class Formula:
    """A closed form, with its `value` at the model's current parameters.

    `text`, `latex` and `sympy` each stand alone. `short` is the printed form, which uses the names in `parts`.
    `conditions` define any parameter that the formula does not hold for all values of.
    """

    value: float
    _computed: Expr
    _short: Expr
    _named: Mapping[str, Formula] = field(default_factory=dict, compare=False)
    _labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    conditions: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def text(self) -> str:
        """One expression of the model language."""
        return written(self._computed)

    @property
    def short(self) -> str:
        return written(self._short)

    @cached_property
    def parts(self) -> Mapping[str, Formula]:
        """The named parts behind it, each after those that it uses."""
        return parts_of([self], self._named)

    @property
    def latex(self) -> str:
        """The printed form, followed by the definitions of its parts."""
        notation = Latex(self._labels)
        parts = (f"{notation.title(name)} = {notation.expression(p._short)}" for name, p in self.parts.items())
        return r",\quad ".join((notation.expression(self._short), *parts))

    @cached_property
    def sympy(self) -> Any:
        """In plain symbols that have the parameters' names."""
        return _as_sympy(self._short, self._named)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Formula {self.text}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex}$"


def parts_of(formulas: Iterable[Formula], named: Mapping[str, Formula]) -> dict[str, Formula]:
    """Those of `named` that the formulas use, directly or through each other."""
    used = {node.name for formula in formulas for node in names(formula._short)}
    for name, part in reversed(list(named.items())):
        if name in used:
            used.update(node.name for node in names(part._short))
    return {name: part for name, part in named.items() if name in used}


def formulas_latex(formulas: Mapping[str, Formula], approximate: bool = False) -> str:
    """A display of `name = formula`, in their printed forms."""
    room, rows = max(30, PAGE - max(map(len, formulas))), []
    for name, formula in formulas.items():
        notation = Latex(formula._labels)
        rows.append(
            (notation.title(name), notation.sign("≈" if approximate else "="), lines(notation, formula._short, room))
        )
    return aligned(rows)


@dataclass(frozen=True, repr=False)
class Equation:
    """One equation of a model. In `sympy`, the probability of the state Up is the function `P_Up`."""

    _left: Expr
    _right: Expr
    _labels: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def text(self) -> str:
        return f"{written(self._left)} = {written(self._right)}"

    @property
    def latex(self) -> str:
        return " = ".join(map(Latex(self._labels).expression, (self._left, self._right)))

    @cached_property
    def sympy(self) -> Any:
        import sympy

        return sympy.Eq(_as_sympy(self._left, {}), _as_sympy(self._right, {}), evaluate=False)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Equation {self.text}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex}$"
