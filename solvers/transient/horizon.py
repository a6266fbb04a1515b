"""Which times to show: round ones that span what a model does, and enough of them to draw every jump."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.durations import Law
from .lattice import common_step
from .propagation import flow, product_cost
from .timed import TimedChain

_SMALL = 300
_PROBING = 2e9
_MOST_TEETH = 100
_FIRST_TEETH = 20  # those that a logarithmic axis has room for
_MOST_INSTANTS = 600


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return next(x for digit in (1, 2, 5, 10) if (x := float(f"{digit}e{power}")) >= value * (1 - 1e-9))


def _multiples(step: float, count: int) -> Array:
    return np.array([float(f"{step * i:.15g}") for i in range(count + 1)])


def _even(horizon: float, discrete: bool, rows: int = 12) -> Array:
    step = _round_up(max(horizon / rows, 1 if discrete else 1e-290))
    return _multiples(step, max(math.ceil(horizon / step), 10 if discrete else 1))


def _settling_time(chain: TimedChain, view: Any) -> float:
    """About when the columns of `view` that matter have come within 2 % of where they end."""
    rates = chain.memoryless
    fastest = float(rates.sum(axis=1).max())
    if not fastest:
        return 1.0
    jumps = 1e60 if chain.size <= _SMALL else max(_PROBING / product_cost(rates), 100)
    times = 2 ** np.arange(-2, math.log2(jumps), 0.5) / fastest
    at = flow(rates, chain.start[None], np.zeros(len(times), np.intp), times, view[chain.state]).at
    moving = (np.abs(at - at[-1]) > 0.02 * at.max(axis=0)).any(axis=1)
    return float(times[np.flatnonzero(moving).max(initial=0) + 1])


def transient_times(chain: TimedChain, view: Any, discrete: bool) -> Array:
    """Five periods of a periodic check, or else the time that the model takes to settle."""
    repeating = chain.repeating(chain.law == Law.FIXED)
    if repeating.any() and not discrete:
        return _multiples(chain.means[repeating].max() / 4, 20)
    longest = chain.means[chain.law != Law.NONE].max(initial=0)
    return _even(max(_settling_time(chain, view), 3 * longest), discrete)


def passage_times(chain: TimedChain, view: Any, mean: float, discrete: bool) -> Array:
    """Up to three times the mean. Powers of ten lead up to it, if it is far beyond the model's own pace."""
    times = _even(min(3 * mean, 1e300) if 0 < mean < math.inf else _settling_time(chain, view), discrete)
    fastest = float(chain.memoryless.sum(axis=1).max())
    if fastest * times[1] < 100:
        return times
    low, high = math.ceil(-math.log10(fastest)), math.ceil(math.log10(times[1]) - 1e-9)
    powers = range(max(low, 0) if discrete else low, high, math.ceil((high - low) / 24))
    return np.array([0, *(float(f"1e{power}") for power in powers), *times[1:]])


@dataclass(frozen=True)
class Samples:
    """Times for a curve. One marked `before` stands for the limit from the left.

    Where teeth are too many to draw, `window` numbers runs of times that each span a whole tooth.
    """

    times: Array
    before: Mask
    window: Indices | None = None


def samples(chain: TimedChain, low: float, high: float, logarithmic: bool, monotone: bool = False) -> Samples:
    """A `monotone` curve has steps and no teeth: where those are too many, they are too small to matter."""
    count = 150 if chain.size > _SMALL else 300 if monotone else 1200
    times = np.geomspace(low, high, max(count // 4, 100)) if logarithmic else np.linspace(low, high, count + 1)
    if not logarithmic:  # a quick rise at the beginning keeps its corner
        times = np.r_[times, low + (times[1] - low) * np.arange(1, 40, 2) / 8]
    repeating = chain.repeating(chain.law == Law.FIXED)
    period = chain.means[repeating].max(initial=0)
    if period and high - low > _MOST_TEETH * period:
        early = _FIRST_TEETH * period * (low // period // _FIRST_TEETH + 1) if logarithmic else low
        first = samples(chain, low, early, True) if logarithmic else Samples(np.zeros(0), np.zeros(0, bool))
        if monotone:
            later = _with_jumps(times[times >= early], np.zeros(0))
            return Samples(np.r_[first.times, later.times], np.r_[first.before, later.before])
        later = _windows(chain, repeating, early, high, logarithmic)
        window = np.r_[np.arange(-len(first.times), 0) - 1, np.asarray(later.window)]
        return Samples(np.r_[first.times, later.times], np.r_[first.before, later.before], window)
    jumps = _instants(chain, high) if len(chain.periods) else np.zeros(0)
    if period:
        jumps = np.r_[jumps, period * np.arange(math.ceil(low / period), high / period + 1e-9)]
    return _with_jumps(times, jumps[(jumps > low) & (jumps <= high * (1 + 1e-15))])


def _with_jumps(times: Array, jumps: Array) -> Samples:
    jumps, times = (np.unique([float(f"{x:.15g}") for x in part.tolist()]) for part in (jumps, times))
    times = np.r_[jumps, np.union1d(times, jumps)]
    order = np.argsort(times, kind="stable")
    return Samples(times[order], order < len(jumps))


def _windows(chain: TimedChain, repeating: Mask, low: float, high: float, logarithmic: bool) -> Samples:
    period = chain.means[repeating].max()
    clocks = np.unique(chain.groups[repeating], return_index=True)[1]
    periods = min(math.ceil(chain.means[repeating][clocks].sum() / period - 0.05), 24)  # no loop is longer
    step = float(common_step(chain.means[repeating][clocks].tolist()) or 0)
    step = step if 48 * step >= period * periods else period
    flat = not chain.rates.nnz and step <= chain.periods[0]  # nothing changes between two steps
    inside = np.linspace(0, periods * period, 2 if flat else 81 if chain.size <= _SMALL else 13)
    tooth = _with_jumps(inside, step * np.arange(1, round(periods * period / step) + 1))
    count, first, last = 100 if chain.size <= _SMALL else 30, round(low / period), high // period - periods
    early = np.geomspace(first, last, count // 2) - first if logarithmic else np.geomspace(1, last - first, count // 5)
    begins = np.unique(np.floor(first + np.r_[0, early, [] if logarithmic else np.linspace(0, last - first, count)]))
    times = (begins[:, None] * period + tooth.times).ravel()
    return Samples(times, np.tile(tooth.before, len(begins)), np.repeat(np.arange(len(begins)), len(tooth.times)))


def _instants(chain: TimedChain, horizon: float) -> Array:
    """The likeliest instants at which fixed clocks fire, one after another from the start."""
    if chain.size > _SMALL:
        return chain.periods
    fixed, firing, keeping = chain.law == Law.FIXED, chain.firing.toarray(), chain.keeping.toarray()
    within = np.maximum(np.minimum(keeping * np.where(fixed, chain.means, 0)[:, None], 1), np.eye(chain.size))
    onward = np.minimum(within @ within @ firing, 1) * fixed
    waiting = [(-chance, 0.0, node) for node, chance in enumerate(chain.start * fixed) if chance]
    seen: set[tuple[float, int]] = set()
    while waiting and len(seen) < _MOST_INSTANTS:
        chance, time, node = heapq.heappop(waiting)
        time = float(f"{time + chain.means[node]:.15g}")
        if time <= horizon and (time, node) not in seen:
            seen.add((time, node))
            for target in np.flatnonzero(onward[node]).tolist():
                heapq.heappush(waiting, (chance * onward[node, target], time, target))
    return np.array([time for time, _ in seen])
