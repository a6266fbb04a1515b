"""The range in which each fitted parameter keeps the model valid, found by trying values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...graphmodel.arrays import Array
from ...graphmodel.errors import UsageError
from ...graphmodel.model import Model
from .expectations import model_at

_FAR = 1e9


@dataclass(frozen=True)
class Limits:
    """`low` and `high` are the ends of each range, and `floor` and `ceiling` the nearest values that are valid.

    `start` is the model's own values, moved off the ends. `size` is a typical size for each.
    """

    low: Array
    high: Array
    floor: Array
    ceiling: Array
    start: Array
    size: Array

    @property
    def one_sided(self) -> Array:
        """The parameters such as rates, which are best moved by factors."""
        return np.asarray(np.isfinite(self.low) & ~np.isfinite(self.high))

    def scale(self, values: Array) -> Array:
        """The size against which a change in each value is small or large."""
        return np.asarray(np.maximum(abs(values), self.size * np.where(np.isfinite(self.low), 1e-3, 1)))


def limits_of(model: Model, names: Sequence[str], typical_rate: float) -> Limits:
    """A parameter that cannot be far below 0 is kept from 0 up. `typical_rate` is a start for one that is 0."""
    values = np.array([model.parameters[name] for name in names])
    size = np.where(values == 0, 1.0, abs(values))

    def validity(i: int, others: Array) -> Callable[[float], bool]:
        return lambda x: model_at(model, names, np.where(np.arange(len(names)) == i, x, others)) is not None

    low, high = np.zeros((2, len(names)))
    for i, name in enumerate(names):
        valid = validity(i, values)
        if not any(valid(values[i] + side * 1.2345e-5 * size[i]) for side in (-1, 1)):
            raise UsageError(
                f"{name} cannot be fitted: the model is not valid, or has other states, at values near "
                f"{values[i]:g}. Try each value that it can have with --set"
            )
        low[i], high[i] = (_end(valid, values[i], side * _FAR * max(size[i], 1)) for side in (-1, 1))
    # An end that another fitted parameter sets, as in p + q <= 1, moves with it: take the widest.
    for others in (values / _FAR, np.where(np.isinf(high), values * _FAR, values)):
        for i in np.flatnonzero((low > 0) | ~np.isin(high, (1, math.inf))).tolist():
            if (valid := validity(i, others))(values[i]):
                low[i] = min(low[i], _end(valid, values[i], -_FAR * max(size[i], 1)))
                high[i] = max(high[i], _end(valid, values[i], _FAR * max(size[i], 1)))
    bounded = np.isfinite(high - low)
    size = np.where(
        np.isinf(low),
        np.maximum(size, 1),
        np.where(values == 0, np.where(bounded, (high - low) / 100, typical_rate), size),
    )
    floor, ceiling, start = low.copy(), high.copy(), values.copy()
    for i in range(len(names)):
        valid = validity(i, values)
        floor[i] += 0 if math.isinf(low[i]) or valid(low[i]) else size[i] / _FAR
        ceiling[i] -= 0 if math.isinf(high[i]) or valid(high[i]) else size[i] / _FAR
        inward = int(values[i] <= floor[i]) - int(values[i] >= ceiling[i])
        moved = values[i] + inward * min(size[i], (high[i] - low[i]) / 100)
        start[i] = moved if validity(i, start)(moved) else values[i]
    return Limits(low, high, floor, ceiling, start, size)


def _end(valid: Callable[[float], bool], inside: float, outside: float) -> float:
    """Where the valid values end, from `inside` towards `outside`."""
    side = math.copysign(1, outside)
    if valid(outside):
        return side * math.inf
    usual = max(side, 0.0)  # 0 below and 1 above
    if side * (usual - inside) >= 0:
        if valid(usual - side * 1e-7 * abs(usual - inside)) and (side < 0 or not valid(1 + 1e-7)):
            return usual
        outside = outside if side > 0 else usual
    for _ in range(80):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if valid(middle) else (inside, middle)
    return float(f"{inside:.7g}")
