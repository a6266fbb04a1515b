"""An estimate with its 95 % interval, and the range that a measure cannot leave."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..graphmodel.expressions import ONE, Call, Expr, Name, Number, Power, Ref, Statistic, Sum
from ..graphmodel.measures import BUILT_IN
from ..graphmodel.model import Model

Range = tuple[float, float]
ANY, POSITIVE, FRACTION = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)


class Interval(NamedTuple):
    """NaN stands for a figure that is not known."""

    estimate: float
    low: float
    high: float


UNKNOWN = Interval(math.nan, math.nan, math.nan)


def measure_ranges(model: Model, ordered: list[str]) -> dict[str, Range]:
    """What follows from the form of each measure. `ordered` has each after those it uses."""
    known = {name: POSITIVE if value >= 0 else ANY for name, value in model.values.items()}

    def range_of(node: Expr) -> Range:
        if isinstance(node, Name):
            return known[node.name]
        if isinstance(node, Number):
            return POSITIVE if node.value >= 0 else ANY
        if isinstance(node, Statistic):
            if node.function == "reward" and isinstance(node.subject, Ref):
                return POSITIVE if model.rewards[node.subject.name].min() >= 0 else ANY
            return FRACTION if node.function == "share" else POSITIVE
        parts = [range_of(operand) for operand in node.operands]
        if isinstance(node, Sum) and any(node.negated):
            is_complement = node.negated == (False, True) and node.operands[0] == ONE and parts[1] == FRACTION
            return FRACTION if is_complement else ANY
        if isinstance(node, Call) and node.function == "log":
            return ANY
        return ANY if ANY in (parts[:1] if isinstance(node, Power) else parts) else POSITIVE

    for name in ordered:
        measure = model.measures[name]
        is_fraction = measure in (BUILT_IN["availability"], BUILT_IN["unavailability"])
        known[name] = FRACTION if is_fraction else range_of(measure.expression)
    return {name: known[name] for name in ordered}


def around(value: float, margin: float, limits: Range) -> Interval:
    """`value` give or take `margin`, on the scale where the range has no ends: logs, or log odds.

    That also allows for the skew of a figure that rests on few events.
    """
    low, high = limits
    if limits == ANY or not low < value < high:
        return Interval(value, max(low, value - margin), min(high, value + margin))
    if limits == POSITIVE:
        factor = math.exp(min(margin / value, 500))
        return Interval(value, value / factor, value * factor)
    factor = math.exp(min(margin / (value * (1 - value)), 500))
    return Interval(value, *(value / (value + (1 - value) * odds) for odds in (factor, 1 / factor)))
