"""Measures from a chain's long run, in any kind of number."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from ..graphmodel.arithmetic import DECIMALS, Arithmetic, digits, evaluate
from ..graphmodel.arrays import Array, Mask, column
from ..graphmodel.errors import Faults
from ..graphmodel.expressions import Arrow, Call, Name, Number, Ref, Statistic, Sum, names, walk
from ..graphmodel.model import Model
from ..graphmodel.validation import in_order
from .regenerative import Tally, passage


@dataclass
class Evaluator:
    """`total` adds up an array's first axis, and `time_to` gives the mean time to a set."""

    model: Model
    tally: Tally
    values: Mapping[str, Any]
    arithmetic: Arithmetic
    total: Callable[[Array], Any]
    time_to: Callable[[Mask], Any]
    known: dict[object, Any] = field(default_factory=dict)

    def measures(self, chosen: Iterable[str]) -> dict[str, Any]:
        chosen = list(chosen)
        for name in needed(self.model, chosen):
            self.known[name] = evaluate(self.model.measures[name].expression, self._lookup, self.arithmetic)
        return {name: self.known[name] for name in chosen}

    def _lookup(self, node: Name | Statistic) -> Any:
        if isinstance(node, Name):
            return self.values[node.name] if node.name in self.values else self.known[node.name]
        if node not in self.known:
            self.known[node] = self._statistic(node)
        return self.known[node]

    def _statistic(self, node: Statistic) -> Any:
        if node.function == "reward" and isinstance(node.subject, Ref):
            return self.total(self.tally.time * column(self.model.rewards[node.subject.name], self.tally.time))
        mask = self.model.scope.resolve(node.subject)
        if node.function == "time_to":
            return self.time_to(mask)
        if isinstance(node.subject, Arrow):
            value = self.total(self.tally.flow[mask])
        else:
            value = self.share(mask) if node.function in ("share", "dwell") else self.frequency(mask)
        return value / self.frequency(self.model.restoring) if node.function in ("dwell", "visits") else value

    def share(self, states: Mask) -> Any:
        """Scaled so that a set and the other states sum to exactly 1: `1 - share(up)` then loses nothing."""
        inside = self.total(self.tally.time[states])
        return inside / (inside + self.total(self.tally.time[~states]))

    def frequency(self, states: Mask) -> Any:
        s = self.model.structure
        return self.total(self.tally.flow[~states[s.source] & states[s.target]])


def needed(model: Model, chosen: Iterable[str]) -> list[str]:
    """The chosen measures and those they use, each after those it uses."""
    found, waiting = {}, list(chosen)
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = model.measures[name]
            waiting += [node.name for node in names(found[name].expression) if node.name not in model.values]
    return in_order(found, Faults())


def _decimal_total(values: Array) -> Decimal:
    return sum(map(Decimal, values.tolist()), Decimal(0)) if len(values) <= 2000 else Decimal(values.sum())


def exact_measures(model: Model, tally: Tally, chosen: list[str], notes: list[str]) -> dict[str, Decimal]:
    """The measures, combined in 400 digits. One that subtraction has made doubtful gets a note."""
    times: dict[bytes, Decimal] = {}

    def time_to(goal: Mask) -> Decimal:
        if goal.tobytes() not in times:
            mean = passage(model.chain, goal, notes=notes)[0]
            times[goal.tobytes()] = Decimal(math.inf if mean is None else float(mean))
        return times[goal.tobytes()]

    evaluator = Evaluator(model, tally, model.values, DECIMALS, _decimal_total, time_to)
    with digits(400):
        values = evaluator.measures(chosen)
        if any(_can_cancel(model, name) for name in needed(model, chosen)):
            # A change in the last digits of the solver's figures shows how many digits a measure keeps.
            shaken = Tally(*(part * (1 + 1e-14 * np.cos(np.arange(len(part)))) for part in (tally.time, tally.flow)))
            for i, key in enumerate(times):
                times[key] *= Decimal(1 + 1e-14 * math.cos(i))
            for name, other in replace(evaluator, tally=shaken, known={}).measures(chosen).items():
                gap = abs(other - values[name])
                if gap.is_finite() and gap > Decimal("1e-9") * abs(values[name]):
                    notes.append(f"{name} subtracts nearly equal figures, and may be off by about {float(gap):.0e}")
    return values


def _can_cancel(model: Model, name: str) -> bool:
    return any(
        (isinstance(node, Sum) and any(node.negated))
        or (isinstance(node, Call) and node.function == "log")
        or (isinstance(node, Name | Number) and name in model.own_measures and _is_negative(model, node))
        for node in walk(model.measures[name].expression)
    )


def _is_negative(model: Model, node: Name | Number) -> bool:
    return (node.value if isinstance(node, Number) else model.values.get(node.name, 0)) < 0


def time_dimension(model: Model, name: str) -> int | None:
    """The power of time in a measure's unit, where that follows from statistics alone."""
    powers = {"share": 0, "visits": 0, "frequency": -1, "dwell": 1, "time_to": 1}
    known: dict[str, Any] = {}

    def lookup(node: Name | Statistic) -> Any:
        if isinstance(node, Name):
            return known.get(node.name, np.float64("nan"))
        return np.float64(2.0 ** powers.get(node.function, math.nan))

    with np.errstate(all="ignore"):
        for other in needed(model, [name]):
            known[other] = evaluate(model.measures[other].expression, lookup, _Dimensions())
    return round(math.log2(known[name])) if 0 < known[name] < math.inf else None


class _Dimensions:
    """Arithmetic on 2 to the power of a dimension. NaN is a unit that is not known, as a parameter's is."""

    def number(self, value: Decimal) -> Any:
        return np.float64(1 if value == 1 else "nan")

    def add(self, left: Any, right: Any) -> Any:
        return abs(left) if abs(left) == abs(right) else np.float64("nan")

    def power(self, base: Any, exponent: Any) -> Any:
        return np.float64("nan")

    def call(self, function: str, operands: list[Any]) -> Any:
        return np.float64("nan")
