"""The Markov regenerative solver. The process starts afresh whenever a clock does.

1. For a start in each state, find the time L in every state and the chance F of the clock firing there.
2. A rate transition fires L * rate times in that stretch, and another F * prob times. Those that restart a
   clock make the chain of fresh starts.
3. Balance that chain, and weigh L and F with the result.

A state with no clock is given L = 1. Balancing ignores the scale of a row, so its weight is then its time.
Floats, batches of floats and symbols all take these same steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..graphmodel import connectivity
from ..graphmodel.arrays import Array, Indices, Mask, column, groups, nonzero, scatter, selected
from ..graphmodel.chain import Chain
from ..graphmodel.durations import Law
from .balance import balance
from .clocks import Timing, timing
from .flows import Flows

_ALWAYS_DENSE = 250  # states that share one clock


@dataclass(frozen=True)
class Tally:
    """Time in each state and firings of each transition: in total, or for each unit of time."""

    time: Array
    flow: Array


@dataclass(frozen=True)
class Stretches:
    """F and L for groups of states of one size. `members[:, g]` are the states of group g."""

    members: Indices
    fired: Array
    spent: Array


@dataclass(frozen=True, eq=False)
class Kernel:
    """The chain of fresh starts over the `active` states. A transition to another state ends the process."""

    chain: Chain
    active: Mask
    timing: Timing = timing
    notes: list[str] = field(default_factory=list)

    @cached_property
    def used(self) -> Mask:
        return self.chain.live & self.active[self.chain.structure.source]

    @cached_property
    def keeping(self) -> Mask:
        return self.used & self.chain.keeps_clock & self.active[self.chain.structure.target]

    @cached_property
    def restarting(self) -> Mask:
        return self.used & ~self.keeping

    @cached_property
    def aging(self) -> Mask:
        """The active states whose clock has a memory."""
        found: Mask = self.active & ~np.isin(self.chain.structure.law, (Law.NONE, Law.EXPONENTIAL))
        return found

    def clock_groups(self) -> Iterator[Indices]:
        """The states joined by a running clock, as columns; one array for each size and law."""
        s, states = self.chain.structure, np.flatnonzero(self.aging)
        label = connectivity.components(s.size, s.source[self.keeping], s.target[self.keeping], strong=False)[states]
        size = np.bincount(label)[label]
        preempted = np.bincount(s.source[self.restarting & s.is_rate], minlength=s.size)[states] > 0
        kind = (size * len(Law) + s.law[states]) * 2 + (preempted & (size == 1))
        for alike in groups(kind):
            yield states[alike[np.argsort(label[alike], kind="stable")]].reshape(-1, size[alike[0]]).T

    @cached_property
    def stretches(self) -> list[Stretches]:
        return [self._stretches(members) for members in self.clock_groups()]

    def _stretches(self, members: Indices) -> Stretches:
        s, weight = self.chain.structure, self.chain.weight
        size, count = members.shape
        row, group = self._places(members)
        inner = np.flatnonzero(self.keeping & (row[s.source] >= 0) & (s.source != s.target))
        outer = np.flatnonzero(self.restarting & s.is_rate & (row[s.source] >= 0))
        cell = (row[s.source[inner]] * size + row[s.target[inner]]) * count + group[s.source[inner]]
        batch = weight.shape[1:]
        rates = scatter(cell, weight[inner], size * size * count).reshape(size, size, count, *batch)
        exits = scatter(row[s.source[outer]] * count + group[s.source[outer]], weight[outer], size * count)
        arguments = self.chain.arguments[members[0]]
        law = int(s.law[members[0, 0]])
        return Stretches(
            members, *self.timing(law, arguments[:, 0], arguments[:, 1], rates, exits.reshape(size, count, *batch))
        )

    def _places(self, members: Indices) -> tuple[Indices, Indices]:
        row, group = np.full((2, self.chain.structure.size), -1)
        row[members], group[members] = np.indices(members.shape)
        return row, group

    @cached_property
    def flows(self) -> Flows:
        s, weight = self.chain.structure, self.chain.weight
        plain = self.restarting & ~self.aging[s.source]
        rows, columns, values, is_rate = selected(plain, s.source, s.target, weight, s.is_rate)
        if not is_rate.all():
            values = values.copy()
            values[~is_rate] = values[~is_rate] * self.chain.arguments[rows[~is_rate], 0]
        parts = [(rows, columns, values)]
        for block in self.stretches:
            row, group = self._places(block.members)
            edges = np.flatnonzero(self.restarting & (row[s.source] >= 0))
            at = np.s_[:, row[s.source[edges]], group[s.source[edges]]]
            spent = block.spent[at]
            values = np.where(column(s.is_rate[None, edges], spent), spent, block.fired[at])
            values = (values * weight[edges]).reshape(-1, *weight.shape[1:])
            parts.append((block.members[:, at[2]].ravel(), np.tile(s.target[edges], len(block.members)), values))
        rows, columns, values = map(np.concatenate, zip(*parts)) if self.stretches else parts[0]
        return Flows(s.size, *selected((rows != columns) & nonzero(values), rows, columns, values))

    def tally(self, starts: Array) -> Tally:
        """The times and firings that follow from so many fresh starts in each state."""
        s = self.chain.structure
        time = np.where(column(self.active, starts), starts, 0)
        fired = time * self.chain.arguments[:, 0]
        for block in self.stretches:
            begun = starts[block.members][:, None]
            time[block.members], fired[block.members] = (begun * block.spent).sum(0), (begun * block.fired).sum(0)
        flow = np.where(column(s.is_rate, time), time[s.source], fired[s.source]) * self.chain.weight
        return Tally(time, flow)

    def fresh(self, start: int) -> Mask:
        """The active states in which a clock can start."""
        found = np.zeros(self.chain.structure.size, bool)
        found[self.chain.structure.target[self.restarting]] = True
        found[start] = True
        return found & self.active

    def until_stopped(self, start: int, outcome: Indices) -> tuple[Tally, Array]:
        """The totals from a fresh start until the process ends, and the chance of each way it can end.

        `outcome` numbers the states that are not active. Every active state must lead to one of those.
        """
        states, ends = np.flatnonzero(self.fresh(start)), int(outcome.max()) + 1
        # Node 0 feeds the start, and every outcome leads back to it: balance then counts visits for each run.
        node = np.where(self.active, -1, 1 + len(states) + outcome)
        node[states] = 1 + np.arange(len(states))
        flows = self.flows.renumbered(np.where(self.active, node, -1), node, 1 + len(states) + ends)
        back = np.arange(1 + len(states), flows.size)
        weights = balance(flows.joined(np.r_[0, back], np.r_[node[start], 0 * back]), self.notes, anchored=True)
        starts = np.zeros((len(node), *weights.shape[1:]), weights.dtype)
        starts[states] = weights[node[states]]
        return self.tally(starts), weights[back]

    def steady(self, label: Indices) -> Tally:
        """The long run of each closed class in `label`, each in a scale of its own."""
        s = self.chain.structure
        fresh = np.zeros(s.size, bool)
        fresh[s.target[self.restarting]] = True
        fresh[np.unique(label, return_index=True)[1]] |= ~np.bincount(label, fresh).astype(bool)
        states = np.flatnonzero(fresh & self.active)
        starts = np.zeros((s.size, *self.chain.weight.shape[1:]), self.chain.weight.dtype)
        starts[states] = 1
        for members, flows in self.flows.split(states, label):
            starts[members] = balance(flows, self.notes)
        return self.tally(starts)


def kernel(chain: Chain, active: Mask, clock_timing: Timing = timing, notes: list[str] | None = None) -> Kernel:
    """The chain of fresh starts over `active`. Doubts about accuracy are added to `notes`."""
    found = Kernel(chain, active, clock_timing, [] if notes is None else notes)
    if chain.weight.ndim > 1 or chain.weight.dtype == object or found.keeping.sum() < _ALWAYS_DENSE:
        return found
    from .sparse.shared_clocks import with_shared_clocks

    wide = [members for alike in found.clock_groups() if len(alike) > _ALWAYS_DENSE for members in alike.T]
    return with_shared_clocks(found, wide)


@dataclass(frozen=True)
class LongRun(Tally):
    """Shares of time and frequencies. `fates` pairs the closed classes in reach with their chances."""

    fates: tuple[Indices, Array]
    notes: tuple[str, ...] = ()


def absorption(
    chain: Chain, clock_timing: Timing = timing, notes: list[str] | None = None
) -> tuple[Tally, Indices, Array]:
    """From a transient initial state: the totals until a closed class, those in reach, and the chance of each."""
    ends = np.unique(chain.classes[chain.recurrent & chain.reached])
    outcome = np.minimum(np.searchsorted(ends, chain.classes), len(ends) - 1)
    before = kernel(chain, chain.reached & ~chain.recurrent, clock_timing, notes)
    tally, chances = before.until_stopped(chain.structure.initial, outcome)
    return tally, ends, chances


def long_run(chain: Chain, clock_timing: Timing = timing) -> LongRun:
    """Shares and frequencies from the initial state, averaged over the closed classes that it can end in."""
    s, label, notes = chain.structure, chain.classes, list[str]()
    active = chain.recurrent & chain.reached
    ends = np.unique(label[active])
    chance = np.zeros((label.max() + 1, *chain.weight.shape[1:]), chain.weight.dtype)
    chance[ends] = absorption(chain, clock_timing, notes)[2] if len(ends) > 1 else 1
    tally = kernel(chain, active, clock_timing, notes).steady(label)
    scale = np.zeros_like(chance)
    totals = scatter(label, tally.time, len(chance))[ends]
    scale[ends] = chance[ends] / totals
    return LongRun(tally.time * scale[label], tally.flow * scale[label[s.source]], (ends, chance[ends]), tuple(notes))


def until(chain: Chain, goal: Mask) -> tuple[Mask, Mask]:
    """The states that can be visited before `goal`: those that can still reach it, and those that cannot."""
    s = chain.structure
    source, target = chain.edges
    source, target = source[~goal[source]], target[~goal[source]]
    before = connectivity.reachable(s.size, source, target, np.array([s.initial])) & ~goal
    hopeful = connectivity.reachable(s.size, target, source, np.flatnonzero(goal))
    return before & hopeful, before & ~hopeful


def passage(
    chain: Chain, goal: Mask, clock_timing: Timing = timing, notes: list[str] | None = None
) -> tuple[Array | None, Array]:
    """The mean time to the first entry into `goal`, or None if that is not certain; and the chances of
    ever and of never entering it."""
    hopeful, lost = until(chain, goal)
    chances = np.zeros((2, *chain.weight.shape[1:]), chain.weight.dtype)
    if not hopeful.any():
        chances[int(lost.any())] = 1
        return None if lost.any() else chances[1], chances
    before = kernel(chain, hopeful, clock_timing, notes)
    with np.errstate(over="ignore", invalid="ignore"):
        tally, found = before.until_stopped(chain.structure.initial, lost.astype(np.intp))
        total = tally.time.sum(axis=0)
    if lost.any():
        return None, found
    if isinstance(total, float) and not total < 1e250:
        before.notes.append("the mean time is past 1e250: floating point may show it as infinite, or get it wrong")
        total = np.float64(total if total < np.inf else np.inf)
    chances[0] = 1
    return total, chances
