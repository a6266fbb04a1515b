"""A model's expressions at many values of its parameters: in floats, and in decimals wherever floats lose digits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ...graphmodel.arithmetic import DECIMALS, Floats, digits, evaluate, lookup_in
from ...graphmodel.arrays import Array, Indices
from ...graphmodel.chain import table_of
from ...graphmodel.errors import Faults
from ...graphmodel.expressions import Expr, Name, names
from ...graphmodel.model import Model
from ...graphmodel.validation import in_order

MOST_GROWTH = 1e3  # of the rounding error, before an expression is redone in decimals


class Watched(Floats):
    """`growth` bounds how much the steps so far have magnified rounding: small cancellations multiply."""

    def __init__(self, growth: Any = 1.0) -> None:
        super().__init__()
        self.growth = growth

    def _magnify(self, factor: Any) -> None:
        self.growth = self.growth * np.fmax(np.abs(factor), 1)

    def add(self, left: Any, right: Any) -> Any:
        total = left + right
        self._magnify(left / total)
        return total

    def power(self, base: Any, exponent: Any) -> Any:
        self._magnify(exponent)
        return base**exponent

    def call(self, function: str, operands: list[Any]) -> Any:
        result = super().call(function, operands)
        if function in ("exp", "expm1", "log"):
            self._magnify(1 / result if function == "log" else operands[0])
        return result


class DecimalArrays:
    """Decimal arithmetic on arrays of objects, inside `digits()`."""

    def number(self, value: Decimal) -> Decimal:
        return value

    def add(self, left: Any, right: Any) -> Any:
        return np.frompyfunc(DECIMALS.add, 2, 1)(left, right)

    def power(self, base: Any, exponent: Any) -> Any:
        return np.frompyfunc(DECIMALS.power, 2, 1)(base, exponent)

    def call(self, function: str, operands: list[Any]) -> Any:
        with digits():  # 400 digits of a logarithm would take a thousand times as long as the solver
            return np.frompyfunc(lambda *each: DECIMALS.call(function, list(each)), len(operands), 1)(*operands)


def followers(model: Model, varied: Iterable[str]) -> list[str]:
    """The parameters that are defined through the varied ones, each after those it uses."""
    moving, found = set(varied), []
    for name in in_order(model.declared, Faults()):
        if name not in moving and any(node.name in moving for node in names(model.declared[name].expression)):
            moving.add(name)
            found.append(name)
    return found


def reshapes(model: Model, name: str) -> bool:
    """Whether the parameter decides, itself or through others, which states there are."""
    return not model.structural.isdisjoint([name, *followers(model, [name])])


@dataclass(frozen=True, eq=False)
class Points:
    """`columns` holds each varied parameter's value at every point. None of them reshapes the model."""

    model: Model
    columns: Mapping[str, Array]
    _growth: dict[str, Array] = field(default_factory=dict)  # of the rounding in each derived parameter

    @property
    def count(self) -> int:
        return len(next(iter(self.columns.values())))

    @cached_property
    def derived(self) -> list[str]:
        return followers(self.model, self.columns)

    @cached_property
    def floats(self) -> dict[str, Any]:
        """Every parameter: an array, or one number if it does not move."""
        values = {**{name: np.float64(x) for name, x in self.model.values.items()}, **self.columns}
        for name in self.derived:
            values[name], self._growth[name] = self._evaluated(self.model.declared[name].expression, values)
        return values

    def decimals(self, at: Indices) -> dict[str, Any]:
        """Every parameter at some of the points, as `with_parameters` would have it."""
        values: dict[str, Any] = dict(self.model.values)
        for name, column in self.columns.items():
            values[name] = np.array([Decimal(repr(x)) for x in column[at].tolist()], object)
        with digits():
            for name in self.derived:
                values[name] = evaluate(self.model.declared[name].expression, lookup_in(values), DecimalArrays())
        return values

    def table(self) -> tuple[Array, list[int]]:
        """The structure's table of values with a column for each point, and the rows that move."""
        structure, moving = self.model.structure, {*self.columns, *self.derived}
        table = np.repeat(table_of(structure, self.model.values)[:, None], self.count, axis=1)
        rows = [i for i, expr in enumerate(structure.expressions) if any(n.name in moving for n in names(expr))]
        known: dict[Expr, Array] = {}
        for row in rows:
            expr = structure.expressions[row]
            if expr not in known:
                known[expr] = self._evaluated(expr, self.floats)[0]
            table[row] = known[expr]
        return table, rows

    def _evaluated(self, expr: Expr, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """The value at each point, and the growth of its rounding."""
        arithmetic = Watched(math.prod(self._growth.get(node.name, 1.0) for node in names(expr)))
        result = np.array(evaluate(expr, lookup_in(values), arithmetic), float)
        lost = (arithmetic.growth > MOST_GROWTH) | ~np.isfinite(result)
        if not isinstance(expr, Name):
            lost |= np.abs(result) < 1e-290  # perhaps an underflow on the way
        if lost.any():
            with digits():
                result[lost] = evaluate(expr, lookup_in(self.decimals(np.flatnonzero(lost))), DecimalArrays())
        return result, np.where(lost, 1.0, arithmetic.growth)
