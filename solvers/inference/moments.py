"""The mean and covariance of the counts and times that one unit gathers, from the initial state.

They are first found for a unit watched for an exponential time of rate s, where the chain of fresh starts makes
them two linear systems. That is s times their Laplace transform, so for a fixed time they follow by numerical
inversion (Abate and Whitt's Euler method). Covariances only weigh observations and size intervals: they need a
few digits, and do without the solver's care for tiny figures.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.linalg import splu

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array, Indices, groups
from ...graphmodel.chain import Chain
from ...graphmodel.durations import Law
from ..transient.stretches import Stretch, alone, duration_nodes, memoryless, shared

_DAMPING, _TERMS, _AVERAGED = 14.0, 20, 11
_MOST_HORIZONS = 6


@dataclass(frozen=True)
class Gains:
    """What each total gains for a unit of time in each state, and at each transition."""

    timed: Array
    counted: Array

    def centred(self, rates: Array) -> Gains:
        return replace(self, timed=self.timed - rates[:, None])


def _stretches(chain: Chain, stop: Array, gains: Gains, detail: Array) -> Iterator[tuple[Indices, Indices, Stretch]]:
    """Each stretch, with the rows and columns of its pairs of states."""
    s, weight = chain.structure, chain.weight
    keeping = np.flatnonzero(chain.live & chain.keeps_clock & chain.reached[s.source])
    source, target = s.source[keeping], s.target[keeping]
    moving = chain.live & s.is_rate & ~(chain.keeps_clock & (s.source == s.target))
    leaving = np.bincount(s.source[moving], weight[moving], s.size)
    own, loops = gains.timed.astype(float), keeping[source == target]
    np.add.at(own.T, s.source[loops], (gains.counted[:, loops] * weight[loops]).T)
    label = connectivity.components(s.size, source, target, strong=False)
    single = chain.reached & (np.bincount(label)[label] == 1)

    states = np.flatnonzero(single & np.isin(s.law, (Law.NONE, Law.EXPONENTIAL)))
    rate = np.where(s.law[states] == Law.NONE, 0, chain.arguments[states, 0])
    yield states, states, memoryless(stop[:, None] + leaving[states], rate, own[:, states])
    states = np.flatnonzero(single & (s.law == Law.FIXED))
    yield (
        states,
        states,
        alone(stop[:, None] + leaving[states], chain.arguments[states, :1], np.ones(1), own[:, states]),
    )
    others = np.flatnonzero(chain.reached & ~(single & (s.law <= Law.EXPONENTIAL)))
    for states in (others[group] for group in groups(label[others])):
        first, second = chain.arguments[states[0]]
        nodes = duration_nodes(s.law[states[0]], first, second, detail)
        if len(states) == 1:
            yield states, states, alone(stop[:, None] + leaving[states], *nodes, own[:, states])
            continue
        inner = keeping[(label[source] == label[states[0]]) & (source != target)]
        cells = np.searchsorted(states, s.source[inner]), np.searchsorted(states, s.target[inner])
        rates, matrices = np.diag(-leaving[states]), own[:, states, None] * np.eye(len(states))
        np.add.at(rates, cells, weight[inner])
        np.add.at(matrices.transpose(1, 2, 0), cells, (gains.counted[:, inner] * weight[inner]).T)
        yield states.repeat(len(states)), np.tile(states, len(states)), shared(rates, stop, *nodes, matrices)


def stopped(chain: Chain, gains: Gains, stop: Array, detail: Array, second: bool) -> tuple[Array, Array]:
    """For each rate of stopping, the mean of the totals and, if asked, the mean of their products."""
    s, count, m = chain.structure, len(stop), len(gains.timed)
    pieces = list(_stretches(chain, stop, gains if second else Gains(gains.timed[:0], gains.counted[:0]), detail))
    rows, columns = (np.concatenate([piece[i] for piece in pieces]) for i in (0, 1))
    whole = Stretch(*(np.concatenate(parts, axis=-1) for parts in zip(*(vars(p[2]).values() for p in pieces))))
    shift = s.size * np.arange(count)[:, None]

    def blocks(values: Array, i: Indices, j: Indices) -> Any:
        """One block on the diagonal for each rate of stopping."""
        data = np.broadcast_to(values, (count, len(i))).ravel()
        return csr_array((data, ((shift + i).ravel(), (shift + j).ravel())), shape=(count * s.size,) * 2)

    restarting = chain.live & ~chain.keeps_clock
    sides = []  # for the rates, then for the clocks: the stretch, the fresh starts and the gains that they bring
    for values, edges, steady in (
        (whole.spent, s.is_rate, gains.timed.T),
        (whole.fired, ~s.is_rate, 0 * gains.timed.T),
    ):
        gain, used, fresh = steady.astype(float), edges & chain.live, edges & restarting
        np.add.at(gain, s.source[used], (gains.counted[:, used] * chain.weight[used]).T)
        starts = blocks(chain.weight[fresh], s.source[fresh], s.target[fresh])
        sides.append((blocks(values, rows, columns), starts, np.tile(gain, (count, 1))))
    system: Any = splu(csc_array(eye_array(count * s.size) - sum(stretch @ starts for stretch, starts, _ in sides)))
    ahead = system.solve(sum(stretch @ gain for stretch, _, gain in sides))
    mean = ahead.reshape(count, s.size, m)[:, s.initial]
    if not second:
        return mean, np.zeros((count, 0, 0))

    begun = system.solve(np.tile(np.arange(s.size) == s.initial, count).astype(stop.dtype), trans="T")
    time, fired = ((begun @ stretch).reshape(count, s.size) for stretch, _, _ in sides)
    flow = np.where(s.is_rate, time[:, s.source], fired[:, s.source]) * chain.weight * chain.live
    counted = gains.counted * flow[:, None]
    # A product of two totals adds up each gain times all that comes after it.
    ordered = (counted * restarting) @ ahead.reshape(count, s.size, m)[:, s.target]
    for gaining, (_, starts, gain) in zip((whole.spent_gaining, whole.fired_gaining), sides):
        after = (gain + starts @ ahead).reshape(count, s.size, m)
        ordered += (gaining * begun.reshape(count, 1, s.size)[..., rows]) @ after[:, columns]
    return mean, ordered + ordered.transpose(0, 2, 1) + counted @ gains.counted.T


def about_long_run(chain: Chain, gains: Gains, rates: Array, time: float) -> tuple[Array, Array]:
    """How far the totals lie from `rates` times the time on average, and their covariance, over about `time`."""
    mean, product = stopped(chain, gains.centred(rates), np.array([1 / time]), np.zeros(0), second=True)
    return mean[0], product[0] - np.outer(mean[0], mean[0])


def at_time(chain: Chain, gains: Gains, time: float, second: bool = False) -> tuple[Array, Array]:
    """The mean of the totals at a fixed time and, if asked, their covariance. A step in either is smoothed."""
    k = np.arange(_TERMS + _AVERAGED + 1)
    stop = (_DAMPING + 2j * math.pi * k) / (2 * time)
    share = np.cumsum([math.comb(_AVERAGED, i) for i in range(_AVERAGED)])[::-1] / 2**_AVERAGED
    weight = (-1.0) ** k * np.r_[0.5, np.ones(_TERMS), share] * math.exp(_DAMPING / 2) / time / stop
    detail = np.linspace(0, 2 * time, 41)[1:]
    # The method adds exp(-damping) of the value at three times the time; this takes it off a total that grows evenly.
    mean = (weight @ stopped(chain, gains, stop, detail, second=False)[0]).real / (1 + 3 * math.exp(-_DAMPING))
    if not second:
        return mean, np.zeros((0, 0))
    return mean, np.tensordot(weight, stopped(chain, gains.centred(mean / time), stop, detail, True)[1], 1).real


def horizons(times: Array) -> tuple[Array, Array]:
    """A few times, with weights, that stand for all the units' times: the Gauss rule for their logs."""
    distinct, units = np.unique(times, return_counts=True)
    if len(distinct) <= _MOST_HORIZONS:
        return distinct, units.astype(float)
    logs = np.log(distinct)
    basis = np.polynomial.chebyshev.chebvander(2 * (logs - logs[0]) / (logs[-1] - logs[0]) - 1, _MOST_HORIZONS - 1)
    # Units are weighed by their time, so that totals in proportion to it come out exactly.
    orthogonal = np.linalg.qr(basis * np.sqrt(units * distinct)[:, None])[0]
    nodes, vectors = np.linalg.eigh(orthogonal.T @ (logs[:, None] * orthogonal))
    return np.exp(nodes), vectors[0] ** 2 * times.sum() / np.exp(nodes)
