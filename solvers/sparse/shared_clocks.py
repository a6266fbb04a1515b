"""Clocks that too many states share for a dense exp(Qt).

Say a clock fires F[j] times in state j, in which L[j] time is spent. A chain in which it fires there at the
plain rate F[j] / L[j] has the same times and frequencies, and is as sparse as the model. Those rates depend
on where the clock starts, and that follows from solving the chain. So the two are found in turn, and each
round takes the exponential of one vector only.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel.arrays import Array, Indices, scatter
from ...graphmodel.chain import Chain
from ...graphmodel.durations import Law, mean
from ..regenerative import Kernel, Tally
from ..uniformisation import Uniformised, Weights, mix, uniformise
from .iteration import FLOOR, distance
from .jump_counts import jump_counts

_LARGEST_DENSE = 3000
_FIRST_CAP, _LAST_CAP = 4096, 4096 * 4**5  # jumps in one duration that are followed; later ones repeat the last
_TARGET = 3e-11
_MOST_ROUNDS = 200
_MEMORY = 8
_HELD = 1e-250  # figures below this share of the largest are not held to a relative error


@dataclass(frozen=True)
class Group:
    """The states that one running clock joins."""

    members: Indices
    law: int
    arguments: tuple[float, float]
    chain: Uniformised
    cap: int = _FIRST_CAP

    @cached_property
    def duration(self) -> float:
        return float(mean(self.law, *self.arguments))

    @cached_property
    def weights(self) -> tuple[Weights, Weights]:
        return jump_counts(self.law, *self.arguments, self.chain.rate, self.cap)

    def stretch(self, starts: Array) -> Array:
        """F and L for these starts, in a scale of their own."""
        return mix(self.chain, starts[self.members] / max(starts[self.members].max(), 1e-300), self.weights)

    def doubt(self, starts: Array) -> float:
        """How far the cap may have moved F or L, judged by halving it."""
        if self.weights[0].end <= self.cap:
            return 0
        change = max(map(_change, self.stretch(starts), replace(self, cap=self.cap // 2).stretch(starts)))
        return change * max(1, self.chain.rate * self.duration / self.cap) if change > 1e-13 else 0

    def is_cheaper_sparse(self) -> bool:
        size, jumps = len(self.members), self.chain.rate * self.duration
        products = (30 + 2 * math.log2(2 + jumps)) * (1 if self.law in (Law.FIXED, Law.ERLANG, Law.UNIFORM) else 30)
        return size > _LARGEST_DENSE or 20 * (jumps + 300) * (1e4 + 3 * self.chain.step.nnz) < products * size**3 / 10


def _change(new: Array, old: Array) -> float:
    floor = _HELD * new.max()
    return distance(new + floor, old + floor)


def _group(kernel: Kernel, members: Indices) -> Group:
    s, weight = kernel.chain.structure, kernel.chain.weight
    place = np.full(s.size, -1)
    place[members] = np.arange(len(members))
    own = place[s.source] >= 0
    inner, outer = own & kernel.keeping, own & kernel.restarting & s.is_rate
    cells = place[s.source[inner]], place[s.target[inner]]
    rates = sparse.coo_array((weight[inner], cells), shape=(len(members), len(members)))
    exits = scatter(place[s.source[outer]], weight[outer], len(members))
    first, second = kernel.chain.arguments[members[0]].tolist()
    return Group(members, int(s.law[members[0]]), (first, second), uniformise(rates, exits))


def with_shared_clocks(kernel: Kernel, wide: list[Indices]) -> Kernel:
    """`kernel`, solved by rounds for those of the `wide` groups of states that gain by it."""
    groups = tuple(group for members in wide if (group := _group(kernel, members)).is_cheaper_sparse())
    return _SharedKernel(kernel.chain, kernel.active, kernel.timing, kernel.notes, groups) if groups else kernel


@dataclass(frozen=True, eq=False)
class _SharedKernel(Kernel):
    groups: tuple[Group, ...] = ()

    def steady(self, label: Indices) -> Tally:
        return self._settled(lambda plain: (plain.steady(label), None), [])[0]

    def until_stopped(self, start: int, outcome: Indices) -> tuple[Tally, Array]:
        return self._settled(lambda plain: plain.until_stopped(start, outcome), [start])

    def _plain(self, rates: Array) -> Kernel:
        members = np.concatenate([group.members for group in self.groups])
        law, arguments = self.chain.structure.law.copy(), self.chain.arguments.copy()
        law[members], arguments[members, 0] = Law.EXPONENTIAL, rates
        return Kernel(Chain(replace(self.chain.structure, law=law), self.chain.weight, arguments), self.active)

    def _settled(self, solve: Callable[[Kernel], tuple[Tally, Any]], first: list[int]) -> tuple[Tally, Any]:
        s, groups = self.chain.structure, list(self.groups)
        usual = np.concatenate([np.full(len(group.members), 1 / group.duration) for group in groups])
        guess, history, last = np.log(usual), list[tuple[Array, Array]](), None
        for _ in range(_MOST_ROUNDS):
            plain = self._plain(np.exp(guess))
            tally, other = solve(plain)
            starts = scatter(s.target[self.restarting], tally.flow[self.restarting], s.size)
            starts[first] += 1
            fired, spent = np.hstack([group.stretch(starts) for group in groups])
            floor = FLOOR * max(spent.max(), 1)  # where the times underflow, the rates pass smoothly to the usual one
            found = np.log(np.maximum((fired + floor * usual) / (spent + floor), FLOOR))
            residual = (found - guess) * spent / (spent + floor / FLOOR * _HELD)
            error = max(np.abs(residual).max(), _change(tally.time, last.time) / 10 if last else 1)
            if error < _TARGET:
                doubts = [group.doubt(starts) for group in groups]
                error = max(doubts)
                longer = [g.cap * 4 if d > _TARGET and g.cap < _LAST_CAP else g.cap for g, d in zip(groups, doubts)]
                if longer == [group.cap for group in groups]:
                    break
                groups, history = [replace(group, cap=cap) for group, cap in zip(groups, longer)], []
            else:
                history = [*history[-_MEMORY:], (found, residual)]
                guess, last = _extrapolated(history), tally
        self.notes.extend(plain.notes)
        if not error < 30 * _TARGET:
            self.notes.append(
                f"the clock that {max(len(group.members) for group in groups):,} states share was solved in rounds "
                f"that did not settle: these figures may be wrong, by {error:.0e} of their size or more"
            )
        return tally, other


def _extrapolated(history: list[tuple[Array, Array]]) -> Array:
    """Anderson's mixture of the last rounds' results, kept near the latest one."""
    found, residual = (np.array(part) for part in zip(*history))
    shares = np.linalg.lstsq(np.diff(residual, axis=0).T, residual[-1], rcond=1e-10)[0]
    return np.asarray(found[-1] - np.clip(shares @ np.diff(found, axis=0), -1, 1))
