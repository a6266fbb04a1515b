"""Exact results for fixed clocks that stay on one calendar, and so for discrete time.

If no rate starts a fixed clock, clocks fire only at multiples of the step that their durations share. A node
is given a phase for each step of its duration. One step is then the flow of the rates followed by a tick, and
a time between two ticks is the flow alone from the last of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...graphmodel.arrays import Array, Mask
from ...graphmodel.durations import Law
from ..uniformisation import mix, poisson, uniformise
from .propagation import (
    PATIENCE,
    Course,
    allowance,
    by_squaring,
    climb,
    dense_cost,
    flow,
    product_cost,
    rate_walk,
    viewed,
)
from .settling import TooSlow, Walk, march
from .timed import TimedChain, in_phases, matrix, never_left

SAME = Fraction(2, 10**15)  # two instants that differ by less than this share differ by rounding alone
_MOST_PHASES = 2_000_000


def written(value: float) -> Fraction:
    """A float as the decimal that it was most likely written as."""
    return Fraction(repr(float(value)))


def common_step(durations: Iterable[float]) -> Fraction | None:
    """The longest step of which each duration is a multiple, up to rounding, if there is one worth the name."""
    shortest, *others = sorted(map(written, durations))
    parts = 1
    for other in others:
        ratio = (other / shortest).limit_denominator(100_000)
        parts = math.lcm(parts, ratio.denominator)
        if abs(ratio * shortest - other) > SAME * other or parts > 100_000:
            return None
    return shortest / parts


def steps_in(times: Array, step: Fraction, before: Mask | None = None) -> tuple[list[int], Array]:
    """The whole steps in each time, and the share of a step that is left. Those marked `before` end with a full one."""
    counts, shares = [], []
    for i, time in enumerate(times.tolist()):
        exact = (Fraction(time) if time.is_integer() else written(time)) / step
        if abs(exact - round(exact)) <= min(SAME * exact, Fraction(1, 100)):
            exact = Fraction(round(exact))
        count = math.ceil(exact) - 1 if before is not None and before[i] and exact else math.floor(exact)
        counts.append(count)
        shares.append(float(exact - count))
    return counts, np.array(shares)


def stays_on_calendar(chain: TimedChain) -> bool:
    return bool(np.isin(chain.law, (Law.NONE, Law.FIXED)).all() and not chain.law[chain.restarting.indices].any())


def on_lattice(chain: TimedChain, times: Array, before: Mask, view: Any, patience: float = PATIENCE) -> Course:
    """Raises `TooSlow` if the durations share no step, or one that is too short."""
    step = common_step(chain.periods.tolist())
    if step is None:
        raise TooSlow
    phases = np.where(chain.law == Law.FIXED, np.round(chain.arguments[:, 0] / float(step)), 1)
    if phases.sum() > max(_MOST_PHASES, chain.size):
        raise TooSlow
    cut, node = in_phases(chain, phases.astype(np.intp))
    ticks = sparse.csr_array(cut.ticking)
    counts, shares = steps_in(times, step, before)
    stops = sorted(set(counts))
    place = {count: i for i, count in enumerate(stops)}
    which = np.array([place[count] for count in counts])
    gather = matrix(np.arange(cut.size), node, 1, (cut.size, chain.size))
    if not chain.rates.nnz:
        at, spent = _at_ticks(cut, ticks, float(step), stops, gather @ view, patience)[:, which]
        return Course(at, spent + at * shares[:, None] * float(step))
    at, spent = _at_ticks(cut, ticks, float(step), stops, gather, patience)
    since = flow(chain.rates, at, which, shares * float(step), view)
    return Course(since.at, (spent @ view)[which] + since.spent)


def _at_ticks(cut: TimedChain, ticks: Any, step: float, stops: list[int], view: Any, patience: float) -> Array:
    rates = uniformise(cut.rates)
    jumps = rates.rate * step
    price = product_cost(ticks) + bool(cut.rates.nnz) * product_cost(cut.rates) * (jumps + 9 * math.sqrt(jumps) + 40)
    dense = dense_cost(cut.size, (stops[-1] + 1) * (jumps + 1), len(stops))
    if patience < min(price * stops[-1], dense, PATIENCE / 10):  # a brief try would not see it settle
        raise TooSlow
    if work := allowance(price * stops[-1], dense, patience):
        walk = _walk(cut, ticks, step, min(work, patience))
        try:
            return viewed(march(walk, cut.start, stops, max(work / price, walk.stride)), view)
        except TooSlow:
            if dense > patience:
                raise
    power, integral = by_squaring(rates, np.eye(cut.size), np.full(cut.size, step))
    at, spent = climb(power @ ticks, integral, np.tile(cut.start, (len(stops), 1)), stops)
    return np.array([at @ view, spent @ view])


def _walk(cut: TimedChain, ticks: Any, step: float, work: float) -> Walk:
    rates, tick = uniformise(cut.rates), ticks.T.tocsr()
    inner = rate_walk(cut.rates, rates)
    weights = [count := poisson(rates.rate * step), count.integral(rates.rate)] if step < 4 * inner.stride else []
    reach = work / product_cost(cut.rates) / rates.rate

    def advance(vector: Array, steps: int) -> tuple[Array, Array]:
        spent = np.zeros_like(vector)
        for _ in range(steps):
            if not cut.rates.nnz:
                gained = vector * step
            elif weights:
                vector, gained = mix(rates, vector, weights)
            else:
                vector, gained = next(march(inner, vector, [step], reach))
            spent += gained
            vector = tick @ vector
        return vector, spent

    return Walk(advance, never_left(ticks + cut.rates), 1 if cut.rates.nnz else 32, _period(ticks, cut.rates), step)


def _period(ticks: Any, rates: Any) -> int:
    """A multiple of every class's period, in ticks: the common divisor of the lengths of the class's loops."""
    timed, free = ticks.tocoo(), rates.tocoo()
    source, target = np.r_[timed.row, free.row], np.r_[timed.col, free.col]
    length = np.r_[np.ones(timed.nnz, int), np.zeros(free.nnz, int)]
    count, label = csgraph.connected_components(ticks + rates, connection="strong")
    inside = label[source] == label[target]
    source, target, length = source[inside], target[inside], length[inside]
    # Where a rate runs beside a tick, the period is 1 whatever distances are found.
    graph = matrix(source, target, length + 1e-9, ticks.shape)
    roots = np.unique(label, return_index=True)[1]
    distance = np.round(csgraph.dijkstra(graph, indices=roots, min_only=True)).astype(int)
    periods = np.zeros(count, int)
    np.gcd.at(periods, label[source], distance[source] + length - distance[target])
    return min(math.lcm(*set(periods[periods > 0].tolist())), 10**18)
