"""Carries a vector forward in time, and skips the rest of the way once its shape has settled.

If over one leg every entry outside the absorbing nodes changes by a factor between a and b, it does so over
each later leg as well, since the step has no negative entry. When a and b agree, all that follows is a
geometric series. The test is entry by entry, so a slow leak between two parts of a chain does not pass it.
Entries are excused only if all their misfit together is far below the least of the figures that are wanted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel, hyp1f1

from ...graphmodel.arrays import Array, Mask

_TOLERANCE = 1e-10
_ROUNDING = 3e-14  # ratios this close cannot come closer
_UNDERFLOW = 1e-270


class TooSlow(Exception):
    """The work allowed has been done, and the answer is not in sight."""


@dataclass(frozen=True)
class Walk:
    """`advance(v, span)` gives the vector that much later, and its integral over the span.

    A span is a time, or a number of steps that each last `unit`. Steps are skipped only in multiples of
    `grain`, the chain's period. `stride` is the first leg, and `mass` the probability that a vector holds.
    `wanted` gives the probabilities that are read from it, if not every entry is.
    """

    advance: Callable[[Array, Any], tuple[Array, Array]]
    sinks: Mask
    stride: float
    grain: int = 0
    unit: float = 1.0
    mass: Callable[[Array], float] = np.sum
    wanted: Callable[[Array], Array] | None = None


@dataclass
class _Leg:
    """From `begin` on. What was absorbed or spent earlier is held apart, so that a small gain is not rounded away."""

    begin: Any
    span: Any
    first: Array
    absorbed: Array
    before: Array
    vector: Array
    spent: Array

    def totals(self, now: Any, unit: float) -> tuple[Array, Array]:
        return self.vector + self.absorbed, self.before + self.spent + self.absorbed * ((now - self.begin) * unit)


def _leg(walk: Walk, begin: Any, vector: Array, spent: Array) -> _Leg:
    span = max(walk.stride, begin / 6)
    span = math.ceil(span / walk.grain) * walk.grain if walk.grain else span
    moving = np.where(walk.sinks, 0, vector)
    return _Leg(begin, span, moving, vector - moving, spent, moving, np.zeros_like(vector))


def march(walk: Walk, start: Array, stops: Iterable[Any], reach: float = math.inf) -> Iterator[tuple[Array, Array]]:
    """The vector and its integral at each of the ascending `stops`. Raises `TooSlow` if unsettled past `reach`."""
    stops = list(stops)
    now: Any = 0
    leg, decay = _leg(walk, now, start, np.zeros_like(start)), None
    vector, spent = start, leg.spent
    for stop in stops:
        while now < stop and decay is None:
            if now > reach or leg.span > 4 * reach:
                raise TooSlow
            end = leg.begin + leg.span
            leg.vector, gained = walk.advance(leg.vector, min(stop, end) - now)
            leg.spent, now = leg.spent + gained, min(stop, end)
            vector, spent = leg.totals(now, walk.unit)
            if now == end and (decay := _settled(walk, leg, (stops[-1] - now) / leg.span)) is None:
                leg = _leg(walk, now, vector, spent)
        if decay is not None:
            landing = stop - (stop - leg.begin) % walk.grain if walk.grain else stop
            if landing > now:
                now, (vector, spent) = landing, _skipped(walk, leg, decay, (landing - leg.begin) / leg.span)
            if stop > now:
                vector, gained = walk.advance(vector, stop - now)
                now, spent = stop, spent + gained
        yield vector, spent


def _settled(walk: Walk, leg: _Leg, legs: float) -> float | None:
    """Minus the logarithm of the factor for one leg, if it will hold for so many more."""
    last = np.where(walk.sinks, 0, leg.vector)
    if last.max() < 1e-305:
        return 800.0
    held = walk.mass(leg.first)
    lost = leg.vector[walk.sinks].sum() / held
    decay = -math.log1p(-lost) if lost < 0.5 else -math.log(max(walk.mass(last) / held, 1e-305))
    expected, legs = leg.first * (last.sum() / leg.first.sum()), max(legs, 1)
    misfit = np.maximum(np.abs(last - expected) - max(_TOLERANCE / legs, _ROUNDING) * last, 0)
    if misfit.max() < _UNDERFLOW * last.max():
        return decay
    if walk.wanted is None:
        return None
    least = walk.wanted(last * math.exp(-decay * legs) + leg.absorbed + leg.vector * walk.sinks).min(initial=1)
    return decay if misfit.sum() * legs <= _TOLERANCE * least else None


def _skipped(walk: Walk, leg: _Leg, decay: float, legs: float) -> tuple[Array, Array]:
    """The totals after so many legs, counted from the beginning of this one."""
    once = legs * exprel(-decay * legs) / exprel(-decay)  # the sum of the factor's powers
    twice = legs * (legs * _curvature(decay * legs) - _curvature(decay)) / exprel(-decay) ** 2  # and of those sums
    gain = np.where(walk.sinks, leg.vector, 0)
    vector = (leg.vector - gain) * math.exp(-decay * (legs - 1)) + leg.absorbed + gain * once
    return vector, leg.before + leg.spent * once + (leg.absorbed * legs + gain * twice) * (leg.span * walk.unit)


def _curvature(y: float) -> float:
    """(exp(-y) - 1 + y) / y^2."""
    return float(hyp1f1(1, 3, -y)) / 2 if y < 1 else (math.expm1(-y) / y + 1) / y
