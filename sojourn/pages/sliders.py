"""The values at which a parameter's slider stops, chosen by what the parameter does in the model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..api.ranges import must_be_whole
from ..graphmodel import Model, ModelError
from ..graphmodel.expressions import ONE, Expr, Name, Sum, walk

_ROUND = (1, 1.2, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)  # about even on a logarithmic scale
_DECADES = 2  # each way from the file's value
_MOST_STOPS = 200

Scale = Literal["whole", "boundary", "probability", "logarithmic", "linear"]


class Slider(NamedTuple):
    """`stops` ascend, and hold the parameter's own value."""

    scale: Scale
    stops: list[float]


def _complemented(expr: Expr) -> Iterable[str]:
    """The names that are taken from 1, as in `(1 - alpha) * mu`."""
    for node in walk(expr):
        if isinstance(node, Sum) and node.operands[0] == ONE and all(node.negated[1:]):
            yield from (term.name for term in node.operands[1:] if isinstance(term, Name))


def is_probability(model: Model, name: str) -> bool:
    """Whether the parameter stands after `prob` or is taken from 1, and lies from 0 to 1."""
    s = model.structure
    if not 0 <= model.values[name] <= 1:
        return False
    chances = [s.expression(i) for i in set(s.weight_index[~s.is_rate].tolist()) if i < len(s.expressions)]
    chances += [link.probability for process in model.processes for link in process.links if link.probability]
    others = [*s.expressions, *(parameter.expression for parameter in model.declared.values())]
    return Name(name) in chances or any(name in _complemented(expr) for expr in others)


def _geometric(low: float, high: float) -> list[float]:
    low, high = max(low, 1e-300), min(high, 1e300)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(max(low, high))) + 1)
    return [x for power in powers for m in _ROUND if low * 0.999 <= (x := float(f"{m}e{power}")) <= high * 1.001]


def _chances(value: float) -> list[float]:
    """Even steps in the middle, and ever finer ones towards the end that the value is near."""
    small = _geometric(min(value / 10**_DECADES, 0.01) if value else 1e-4, 0.1) if value < 0.5 else []
    large = _geometric(min((1 - value) / 10**_DECADES, 0.01) or 1e-4, 0.1) if value >= 0.5 else []
    return [*small, *(i / 40 for i in range(41)), *(round(1 - x, 15) for x in large)]


def _on_a_boundary(model: Model, name: str, edges: list[float]) -> bool:
    """Whether the parameter is a limit of a degradation block, which cannot lie inside a level."""
    value, step = float(model.values[name]), edges[1] - edges[0]
    if not any(abs(value - edge) < 1e-9 * step for edge in edges):
        return False
    try:
        model.with_parameters({name: value + step / math.pi})
    except ModelError as error:
        return any("boundar" in f"{message.text} {message.hint}" for message in error.messages)
    return False


def slider(model: Model, name: str) -> Slider:
    value, edges = float(model.values[name]), model.degradation.edges.tolist() if model.degradation else []
    scale: Scale
    stops: list[float]
    if model.structure.size and must_be_whole(model, name):
        low, high = min(1, int(value)), max(2 * int(value), int(value) + 10)
        scale, stops = "whole", list(range(low, high + 1, -((low - high) // _MOST_STOPS)))
    elif edges and _on_a_boundary(model, name, edges):
        scale, stops = "boundary", [float(f"{edge:.12g}") for edge in edges]
    elif is_probability(model, name):
        scale, stops = "probability", _chances(value)
    elif value > 0:
        scale, stops = "logarithmic", _geometric(value / 10**_DECADES, value * 10**_DECADES)
    else:
        reach = 10.0 ** min(300, math.ceil(math.log10(-2 * value))) if value else 1
        scale, stops = "linear", [float(f"{i * reach / 50:.3g}") for i in range(-50 if value else 0, 51)]
    return Slider(scale, sorted({*stops, value}))
