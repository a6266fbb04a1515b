"""The runs of a large model whose clocks start afresh in only a few nodes: its doors.

A run begins at a door and lasts while one clock does. A fixed clock that fires into a node of the same duration
only begins the run's next leg, so a periodic check of thousands of levels is one run until a repair ends it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.durations import Law
from ..uniformisation import Uniformised, mix, poisson, uniformise
from .cells import REACH, Span
from .marching import FLOOR, MOST_POWERS, power_count
from .propagation import PATIENCE, product_cost, scaled
from .timed import TimedChain

_MOST_DOORS, _FEW_PLAIN = 16, 8
_SPENT = 1e-13  # a run is over when what is left of it is this share of its least total
_LONGEST = PATIENCE / 20


@dataclass(frozen=True, eq=False)
class Run:
    """`again` takes the end of a leg to the start of the next. `leaving` and `fired` lead out, to any node."""

    span: Span
    nodes: Indices
    first: Array
    rates: Uniformised
    again: Any
    leaving: Any
    fired: Any
    length: float = 0  # of a leg, as far as it is followed
    reach: float = REACH
    legs: int = 1

    @property
    def powers(self) -> int:
        return power_count(self.rates.rate * self.length)

    @property
    def price(self) -> float:
        """Of one leg."""
        return self.powers * (product_cost(self.rates.step) + product_cost(self.leaving))

    def projected(self, columns: Any) -> Iterator[Array]:
        """Each power of each leg in turn, multiplied by `columns`."""
        onto, vector = columns.T.tocsr(), self.first
        chances = poisson(self.rates.rate * self.length).between(0, self.powers).tolist()
        for _ in range(self.legs):
            end = np.zeros_like(vector)
            for chance in chances:
                yield onto @ vector
                end += chance * vector
                vector = self.rates.step @ vector
            vector = end @ self.again
            vector[vector < 1e-200] = 0  # subnormal numbers are slow


def _run(chain: TimedChain, door: int, passed: Mask) -> Run:
    """`passed` are the nodes with no clock that a run of fixed legs goes through."""
    span = Span(int(chain.law[door]), *chain.arguments[door].tolist())
    is_fixed = span.law == Law.FIXED
    to_passed, to_alike = (
        sparse.diags_array(is_fixed * mask.astype(float))
        for mask in (passed, passed | ((chain.law == Law.FIXED) & (chain.means == span.first)))
    )
    onward, again = chain.restarting @ to_passed, chain.ticking @ to_alike
    inner = chain.keeping + onward
    source, target = (inner + again).nonzero()
    nodes = np.flatnonzero(connectivity.reachable(chain.size, source, target, np.array([door])))
    leaving, fired = (chain.restarting - onward)[nodes], (chain.ticking - again)[nodes]
    rates = uniformise(inner[nodes][:, nodes], leaving.sum(axis=1))
    return Run(span, nodes, (nodes == door) * 1.0, rates, again[nodes][:, nodes], leaving, fired)


def _followed(run: Run, horizon: float, reach: float, view: Any, allowed: float) -> Run | None:
    """With as many legs as it takes to die out or to pass the horizon; None if that is more work than allowed."""
    length = min(float(run.span.quantile(reach)), horizon) if run.span.law else 0
    run = replace(run, length=length, reach=reach)
    if run.powers >= MOST_POWERS or run.price > allowed:
        return None
    if not run.again.nnz or length == horizon:
        return run
    weights = [count := poisson(run.rates.rate * length), count.integral(run.rates.rate)]
    wanted, vector, spent = scaled(sparse.hstack([view[run.nodes], run.leaving, run.fired])), run.first, 0.0
    for legs in range(1, int(allowed / run.price) + 1):
        end, gained = mix(run.rates, vector, weights)
        vector, spent = end @ run.again, spent + gained / length
        if legs * length > horizon or vector.sum() < max(_SPENT * (wanted @ spent).min(initial=1), FLOOR):
            return replace(run, legs=legs)
    return None


def runs_of(chain: TimedChain, horizon: float, reach: float, view: Any) -> dict[int, Run] | None:
    """By door; None if they are many or long. `reach` is that of a clock that runs from the start."""
    plain = chain.law == Law.NONE
    passed = plain & ~chain.absorbing & (plain.sum() > _FEW_PLAIN)
    waiting, runs = np.flatnonzero(chain.start).tolist(), dict[int, Run]()
    for door in waiting:
        if len(waiting) > _MOST_DOORS:
            return None
        runs[door] = run = _run(chain, door, passed)
        waiting += np.setdiff1d((run.leaving + run.fired).nonzero()[1], waiting).tolist()
    allowed = _LONGEST
    for door, run in runs.items():
        followed = _followed(run, horizon, reach if chain.start[door] else REACH, view, allowed)
        if followed is None:
            return None
        runs[door], allowed = followed, allowed - followed.legs * followed.price
    return runs if any(run.span.law for run in runs.values()) else None
