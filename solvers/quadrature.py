"""Averages of exp(QX) and its integral over a gamma, Weibull or lognormal duration X.

The trapezoid rule in log X converges geometrically, and its weights are positive. Its nodes are set so
that each is twice an earlier one, which makes the matrix at a node one squaring of an earlier matrix.
The step is halved until every entry has settled.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.durations import Law
from ..graphmodel.errors import fault
from .elimination import identity
from .exponential import doubled, exponential

_OCTAVE = math.log(2)
_SETTLED = 1e-11
_MOST_ELEMENTS = 1_000_000


@dataclass(frozen=True)
class LogDensity:
    """The law of u = log(X / scale), whose mode is 0: its log density up to a constant, and its width."""

    scale: Any
    width: float
    at: Callable[[Any], Any]

    def reach(self, direction: int, floor: Any, growth: int = 0) -> float:
        """How far from the mode the density, times exp(growth * u), stays above `floor`."""
        u = self.width * direction
        while u < 600 and np.any(self.at(u) + growth * u > floor):
            u *= 1.1
        return u


def log_density(law: int, first: Any, second: Any) -> LogDensity:
    if law == Law.WEIBULL:
        return LogDensity(second, float(np.min(1 / first)), lambda u: first * u - np.expm1(np.minimum(first * u, 700)))
    if law == Law.LOGNORMAL:
        sigma = np.maximum(second, 1e-12)
        return LogDensity(np.exp(first), float(np.min(sigma)), lambda u: -((u / sigma) ** 2) / 2)
    return LogDensity(first / second, float(np.min(first**-0.5)), lambda u: first * (u - np.expm1(u)))


def averaged(rates: Array, density: LogDensity) -> list[Array]:
    """E[exp(QX)], and E of its integral from 0 to X."""
    # Entries that decay fast draw on durations near 1 / q, however unlikely those are.
    short = -np.maximum(np.log(rates.sum(axis=1).max(axis=0)) + np.log(density.scale), 0)
    low, high = density.reach(-1, np.maximum(density.at(short) - 45, -740)), density.reach(1, -700, growth=1)
    start = max(low, float(np.min(short)) - 45)  # nothing can happen within a duration shorter than this
    rungs = 2 ** max(1, math.ceil(math.log2(_OCTAVE / density.width)))
    sums, previous, shift = [np.zeros_like(rates), np.zeros_like(rates)], None, 0.0
    for level in range(12):
        step = _OCTAVE / rungs
        offsets = start + step * (shift + np.arange(min(rungs, math.ceil((high - start) / step))))
        for part in np.array_split(offsets, min(len(offsets), math.ceil(len(offsets) * rates.size / _MOST_ELEMENTS))):
            _add_ladders(sums, rates, density, part, high)
        below = offsets[0] - step * np.arange(1, (offsets[0] - low) / step if start > low else 0)
        sums[0] += identity(rates) * np.exp(density.at(below.reshape(-1, *[1] * (rates.ndim - 2)))).sum(axis=0)
        result = [total / sums[0][0].sum(axis=0) for total in sums]
        if previous and all((abs(a - b) <= _SETTLED * a + 1e-250).all() for a, b in zip(result, previous)):
            return result
        previous, shift, rungs = result, 0.5, rungs * 2 if level else rungs
    raise fault("the average over a random duration did not settle", hint="its shape or sigma is too extreme")


def _add_ladders(sums: list[Array], rates: Array, density: LogDensity, offsets: Array, high: float) -> None:
    u = offsets.reshape(-1, *[1] * (rates.ndim - 2))
    stacked = np.repeat(rates[:, :, None], len(offsets), axis=2)
    matrices = exponential(stacked, density.scale * np.exp(u))
    for octave in range(int((high - offsets[0]) / _OCTAVE) + 1):
        if octave:
            matrices = doubled(matrices, None)
        weight = np.exp(density.at(u + octave * _OCTAVE))
        for total, matrix in zip(sums, matrices):
            total += (matrix * weight).sum(axis=2)
