"""95 % intervals for a fitted parameter or a measure, by inverting the score test.

A value is inside if holding the figure there, and fitting all else again, adds less than 1.96² to the misfit. The
weights are those of the held fit, as in Wilson's interval for a proportion, so an interval is skewed where events
are few, has width where none were seen, and never leaves the valid range.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from ...graphmodel.arrays import Array
from ..intervals import Range
from .linearised import Local

Z = 1.959964
Figure = Callable[[Local], tuple[Decimal, Array]]  # its value and its slope at a point


def parameter_figure(index: int) -> Figure:
    return lambda local: (Decimal(local.values[index]), np.eye(len(local.values))[index])


def measure_figure(name: str, power: int = 1) -> Figure:
    return lambda local: local.measure(name, power)


def interval(best: Local, figure: Figure, limits: Range) -> tuple[Decimal, Decimal]:
    value, slope = figure(best)
    error = best.error(slope)

    def end(side: int, limit: Decimal) -> Decimal:
        room = float(abs(limit - value))
        distance = _distance(best, figure, side, error, room) if error and room else 0
        return limit if distance >= room else value + side * Decimal(distance)

    return min(value, end(-1, Decimal(limits[0]))), max(value, end(1, Decimal(limits[1])))  # a limit is rounded


def _distance(best: Local, figure: Figure, side: int, error: float, room: float) -> float:
    """How far the interval reaches to one side, of the `room` there is. Each trial refits by one step."""
    centre, slope = figure(best)
    local, at, wanted = best, 0.0, Z * error
    trials = [(0.0, 0.0)]  # distances and their scores
    for _ in range(16):
        moved = _moved(best, local, figure, slope, side * (wanted - at))
        if moved is None:
            break
        local, value, slope = moved
        if not local.is_seen(slope):
            return math.inf  # away from the best fit, the figure rests on something that the data do not see
        at = side * float(value - centre)
        score, astray = _score(local, slope, side)
        if at > 0.999 * room and score < 0.9 * Z and abs(score - trials[-1][1]) < 0.01:
            return math.inf
        if astray > 4 + 0.1 * score**2:
            continue  # the others have yet to catch up, so this score means little
        if abs(at - trials[-1][0]) <= 1e-6 * abs(wanted - trials[-1][0]) and score < Z:
            limits = best.problem.limits  # the valid range ends here, unless a value only stands in for 0
            stand_in = (local.values <= 2 * limits.floor) & (limits.floor > limits.low)
            return math.inf if abs(slope * local.values)[stand_in].sum() > abs(value) / 10 else max(at, 0.0)
        trials.append((at, score))
        inside = max(trial for trial in trials if trial[1] < Z)
        outside = min((trial for trial in trials if trial[1] >= Z and trial[0] > inside[0]), default=None)
        # The secant's error is about the product of the last two misses; from the start, the square of the first.
        if abs((score - Z) * (trials[-2][1] - Z if len(trials) > 2 else score - Z)) < 0.005:
            return _crossing(trials, inside, outside)
        wanted = _crossing(trials, inside, outside)
        if wanted > 1e7 * error:
            break
    outside = min((trial for trial in trials if trial[1] >= Z), default=None)
    return math.inf if outside is None else outside[0]


def _crossing(
    trials: list[tuple[float, float]], inside: tuple[float, float], outside: tuple[float, float] | None
) -> float:
    """Where the score should reach 1.96, by the secant through the last two trials."""
    (x0, z0), (x1, z1) = trials[-2:]
    guess = x1 + (Z - z1) * (x1 - x0) / (z1 - z0) if (z1 - z0) * (x1 - x0) > 0 else math.inf
    if outside is None:
        return min(max(guess, inside[0]), 10 * inside[0])
    return guess if inside[0] <= guess <= outside[0] else (inside[0] + outside[0]) / 2


def _moved(
    best: Local, local: Local, figure: Figure, slope: Array, change: float
) -> tuple[Local, Decimal, Array] | None:
    target = local.step(*local.reach(to_the_end=False), held=(slope, change))[0]
    for part in 0.5 ** np.arange(12):
        values = target if part == 1 else local.values + part * (target - local.values)
        if forecast := local.problem.at(values):
            other = Local(local.problem, values, forecast, best)
            value, slope = figure(other)
            if value.is_finite() and np.isfinite(slope).all() and np.isfinite(forecast.errors[1]).all():
                return other, value, slope
    return None


def _score(local: Local, slope: Array, side: int) -> tuple[float, float]:
    """The root of what holding the figure here adds to the misfit; and what refitting the others would take off."""
    limits = local.problem.limits
    # Only limits that the fit can rest on count: a rate's line may cross 0 where its curve would not.
    floor = np.where(limits.one_sided & (local.like is None or local.like.values > limits.floor), -np.inf, limits.floor)
    (values, free), (_, held) = (local.step(floor, limits.ceiling, hold) for hold in (None, (slope, 0.0)))
    score = math.copysign(math.sqrt(max(held - free, 0)), side * float(slope @ (local.values - values)))
    return score, float(np.sum(local.misfit() ** 2)) - held
