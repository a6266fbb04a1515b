"""An objective and its constraints, read from text and turned into smooth figures of moderate size."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..dsl.parser import parse_expression
from ..graphmodel import Model, ModelError, UsageError
from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Measure
from ..graphmodel.errors import Faults
from ..graphmodel.expressions import ONE, Expr, Sum, names, text
from ..graphmodel.names import listing, suggestion
from .lists import one_or_many
from .ranges import as_usage

_RELATION = re.compile(r"(<=|>=|=<|=>|[≤≥⩽⩾<]|(?<![-−–—])>)")
_HUGE = 1e300


@dataclass(frozen=True)
class Constraint:
    """`lower <= upper`, or `<` if it is strict. `text` has the sides in the order in which they were written."""

    text: str
    lower: Expr
    upper: Expr
    strict: bool
    flipped: bool


def read_expression(model: Model, given: str, what: str) -> Expr:
    """An expression over the model's parameters, measures and statistics."""
    known = {**model.measures, **model.declared}
    try:
        expression = parse_expression(given, f"<{what}>", statistics=True)
        for node in names(expression):
            if node.name not in known:
                hint = suggestion(node.name, known, f"the model has {listing(list(known), 20)}")
                raise UsageError(f"there is no measure or parameter named {node.name}; {hint}")
        with_hidden(model, [expression])
    except ModelError as error:
        raise as_usage(error, f"cannot read {given.strip()!r} in the {what}") from None
    return expression


def read_constraints(model: Model, given: Iterable[str] | str) -> list[Constraint]:
    found = []
    for one in one_or_many(given):
        parts = _RELATION.split(one)
        if len(parts) < 3 or "=" in "".join(parts[::2]) or not all(part.strip() for part in parts):
            raise UsageError(
                f'a constraint has <=, >=, < or > between two sides, as in "unavailability <= 1e-3": {one}'
            )
        sides = [read_expression(model, side, "constraint") for side in parts[::2]]
        for (left, right), relation in zip(pairwise(sides), parts[1::2]):
            strict, flipped = relation in "<>", relation in (">", ">=", "=>", "≥", "⩾")
            shown = f"{text(left)} {'<>'[flipped]}{'=' * (not strict)} {text(right)}"
            found.append(Constraint(shown, *((right, left) if flipped else (left, right)), strict, flipped))
    return found


def difference(left: Expr, right: Expr) -> Expr:
    return Sum((left, right), (False, True))


def with_hidden(model: Model, expressions: Sequence[Expr]) -> tuple[Model, list[str]]:
    """The model with a measure for each expression, under names that no file can declare."""
    hidden = {f"#{i}": Measure(f"#{i}", expression) for i, expression in enumerate(expressions)}
    return replace(model, own_measures={**model.own_measures, **hidden}).checked(Faults()), list(hidden)


def watched(objective: Expr, constraints: Sequence[Constraint]) -> list[Expr]:
    """What a search evaluates. Differences are taken by the solver, which keeps the digits of a figure near 1."""
    sides = [(c.lower, c.upper, difference(c.upper, c.lower), difference(ONE, c.lower)) for c in constraints]
    return [objective, difference(objective, ONE), *(part for side in sides for part in side)]


@dataclass(frozen=True)
class Scales:
    """Turns the `watched` figures into an objective to minimise and margins to keep positive.

    Each is asinh(x / scale): a logarithm for figures that span orders of magnitude, which also takes 0 and signs.
    """

    sign: float
    row: int  # 1 for an objective that is best just under 1, and is judged by its distance from 1
    objective: float
    margins: Array

    @staticmethod
    def suiting(sample: Array, sign: float) -> Scales:
        found = sample[0][np.isfinite(sample[0])]
        row = int(len(found) > 0 and found.max() <= 1 and sign * (sign * found).min() > 0.5)
        sizes = _sizes(sample[row])
        scale = np.median(sizes) if (sample[row] > 0).any() and (sample[row] < 0).any() else sizes.min()
        return Scales(sign, row, float(scale), np.array([_limit(*sample[i : i + 4]) for i in range(2, len(sample), 4)]))

    def apply(self, figures: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            objective, margins = self.sign * figures[self.row] / self.objective, figures[4::4] / self.margins[:, None]
        return np.arcsinh(np.clip(objective, -_HUGE, _HUGE)), np.arcsinh(np.clip(margins, -_HUGE, _HUGE))


def _sizes(values: Array) -> Array:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return sizes if len(sizes) else np.ones(1)


def _limit(lower: Array, upper: Array, margin: Array, gap: Array) -> float:
    """The size of a constraint's limit, or its distance from 1; the usual margin if both sides move."""
    for side, distance in ((lower, gap), (upper, 1 - upper)):
        solved = np.isfinite(side)
        if solved.any() and np.ptp(side[solved]) == 0 and side[solved][0]:
            return float(min(abs(side[solved][0]), abs(distance[solved][0]) or np.inf))
    return float(np.median(_sizes(margin)))
