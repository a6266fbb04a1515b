"""The paths on which only fixed clocks have fired so far. They alone make probabilities jump.

A grid blurs a jump that falls between its ticks. So where durations share no step, these paths are followed
exactly, from one instant to the next, and take the place of the grid's version of them.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel.arrays import Array, Mask
from ...graphmodel.durations import Law
from ..uniformisation import uniformise
from .cells import Span
from .lattice import SAME, written
from .propagation import by_squaring, flow
from .timed import TimedChain

_MOST_INSTANTS = 8000
_MOST_FIGURES = 5_000_000
_LARGEST = 200
_NEGLIGIBLE = 1e-60


@dataclass(frozen=True)
class Punctual:
    """`chain` has one more node, which takes every other path. `at` is its exact course, in the columns of `view`."""

    chain: TimedChain
    view: Any
    at: Array


def _cut_short(chain: TimedChain) -> TimedChain:
    def grown(inside: Any, lost: Array) -> Any:
        rows = sparse.hstack([inside, sparse.csr_array(lost[:, None])])
        return sparse.csr_array(sparse.vstack([rows, sparse.csr_array((1, chain.size + 1))]))

    fixed, nothing = chain.law == Law.FIXED, sparse.csr_array(chain.firing.shape)
    return TimedChain(
        np.r_[chain.state, 0], np.r_[chain.start, 0], np.r_[chain.law, Law.NONE], np.vstack([chain.arguments, [0, 0]]),
        grown(chain.keeping, np.zeros(chain.size)), grown(nothing, chain.restarting.sum(axis=1)),
        grown(sparse.diags_array(fixed * 1.0) @ chain.firing, (~fixed & (chain.law != Law.NONE)) * 1.0),
    )  # fmt: skip


def _starts(chain: TimedChain, horizon: float) -> dict[Fraction, Array] | None:
    """Each instant at which clocks start, with the chance of that in each node; None if they are too many."""
    fixed = chain.law == Law.FIXED
    fired = by_squaring(uniformise(chain.rates), np.eye(chain.size), np.where(fixed, chain.means, 0))[0] @ chain.firing
    leaps = [(written(period), fired * (fixed & (chain.means == period))[:, None]) for period in chain.periods]
    found, waiting = {Fraction(0): chain.start}, [Fraction(0)]
    while waiting:
        now = heapq.heappop(waiting)
        for period, leap in leaps:
            later, chances = now + period, found[now] @ leap
            if chances[:-1].max() > _NEGLIGIBLE and later < horizon * (1 + 1e-12):
                if later not in found:
                    heapq.heappush(waiting, later)
                found[later] = found.get(later, 0) + chances
        if len(found) > _MOST_INSTANTS:
            return None
    return found


def still_punctual(chain: TimedChain, time: float) -> bool:
    """Whether such paths have a chance worth counting at that time, judged with every clock made exponential."""
    if not chain.start[chain.law == Law.FIXED].any():
        return False
    cut = _cut_short(chain)
    view = sparse.csr_array((cut.law == Law.FIXED)[:, None] * 1.0)
    return bool(flow(cut.memoryless, cut.start[None], np.zeros(1, np.intp), np.array([time]), view).at[0, 0] > 1e-6)


def punctual(chain: TimedChain, times: Array, before: Mask, view: Any) -> Punctual | None:
    """None if there are no such paths, or too many."""
    if chain.size > _LARGEST or not chain.start[chain.law == Law.FIXED].any():
        return None
    cut = _cut_short(chain)
    starts = _starts(cut, float(times.max()))
    if starts is None or len(starts) * len(times) > _MOST_FIGURES:
        return None
    instants, vectors = np.array(list(map(float, starts))), np.array(list(starts.values()))
    ages = times[:, None] - instants
    nudged = ages + np.where(before, -times, times)[:, None] * float(SAME)
    lasts = np.where(cut.law == Law.FIXED, cut.means, np.inf)
    time, instant = np.nonzero(
        (nudged >= 0) & (nudged < ((vectors[:, :-1] > 0) * np.minimum(lasts[:-1], 1e308)).max(1))
    )
    if len(time) * cut.size > _MOST_FIGURES:
        return None
    at = np.zeros((len(times), cut.size))
    if len(time):
        moved = flow(
            cut.rates, vectors, instant, np.maximum(ages[time, instant], 0), sparse.eye_array(cut.size).tocsr()
        ).at
        for node in np.flatnonzero(cut.law).tolist():
            moved[:, node] *= Span(cut.law[node], *cut.arguments[node]).survival(nudged[time, instant])
        np.add.at(at, time, moved)
    view = sparse.csr_array(sparse.vstack([view, sparse.csr_array((1, view.shape[1]))]))
    return Punctual(cut, view, at @ view)
