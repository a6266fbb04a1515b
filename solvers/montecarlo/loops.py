"""Loops of instant states that are left too seldom to be played out round by round.

Such a loop is crossed in one move. The way out is drawn with its exact chance, and the transitions inside are
credited with their expected firings, which leaves every long-run total unbiased. The arithmetic is plain
Gauss-Jordan elimination in long decimals, unlike the solver's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ...graphmodel import connectivity
from ...graphmodel.arithmetic import digits
from ...graphmodel.arrays import Array, Indices, Mask, groups
from ...graphmodel.chain import Chain

LARGEST_LOOP = 100
_ROUNDS = 300  # a loop is played out if it is likely to be left within so many moves


@dataclass(frozen=True, eq=False)
class Loop:
    """`firings` is the expected count of each of the `edges` out of the `states`, from each of those.

    For an edge that `leaves` the loop, that is the chance of leaving by it.
    """

    states: Indices
    edges: Indices
    leaves: Mask
    firings: Array


def seldom_left(chain: Chain, inside: Mask) -> Iterator[Loop]:
    """Those among the states `inside`."""
    s, instant = chain.structure, chain.instant & inside
    edges = np.flatnonzero(chain.live & instant[s.source])
    source, target = s.source[edges], s.target[edges]
    label = connectivity.components(s.size, source, target)
    within = label[source] == label[target]
    if not within.any():
        return
    staying: Array = np.ones(s.size)
    chance = chain.weight[edges] * within
    for _ in range(_ROUNDS):
        staying = np.bincount(source, chance * staying[target], s.size)
    chosen = np.flatnonzero(np.isin(label[source], label[staying > 0.5]))
    for own in (chosen[group] for group in groups(label[source[chosen]])):
        states = np.unique(source[own])
        if len(states) <= LARGEST_LOOP:
            start, end = states.searchsorted(source[own]), np.where(within[own], states.searchsorted(target[own]), -1)
            yield Loop(states, edges[own], ~within[own], _firings(start, end, chain.weight[edges[own]]))


def _firings(start: Indices, end: Indices, chance: Array) -> Array:
    """An `end` of -1 lies outside the loop."""
    count = int(start.max()) + 1
    with digits(700):
        rows = np.array([[Decimal(j == count + i) for j in range(2 * count)] for i in range(count)])
        weights = np.array([Decimal(x) for x in chance.tolist()])
        for i, j, weight in zip(start, end, weights):
            rows[i, i] += weight  # not 1, which the rounded chances miss by more than the way out
            if j >= 0:
                rows[i, j] -= weight
        for i in range(count):
            rows[i] /= rows[i, i]
            others = np.flatnonzero((rows[:, i] != 0) & (np.arange(count) != i))
            rows[others] -= np.outer(rows[others, i], rows[i])
        return np.array(rows[:, count + start] * weights, float)
