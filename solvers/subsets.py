"""The matrices of the semi-Markov method, in floats or in symbols.

P is the jump matrix and theta the mean stay. For a subset U with complement V,

    N_U = (I - P_UU)^-1,   T_U = N_U diag(theta),   B_UV = N_U P_UV,   A_U = B_UV B_VU.

Each inverse is taken from the exit probabilities, so nothing is subtracted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..graphmodel.arrays import Array, Indices, Mask, groups, nonzero, scatter
from ..graphmodel.chain import Chain
from ..graphmodel.durations import Law
from .clocks import Timing, timing
from .elimination import dot, fundamental
from .regenerative import Tally, absorption, kernel, long_run

NAMES = (
    "Q", "P_step", "P", "theta", "P_UU", "P_UV", "P_VU", "P_VV", "N_U", "T_U", "B_UV", "A_U", "entry_U",
    "N_V", "T_V", "B_VU", "A_V", "entry_V", "absorption", "absorption_time",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Subsets:
    """Works out each matrix when it is first asked for. `restoring` is V."""

    chain: Chain
    restoring: Mask
    timing: Timing = timing
    notes: list[str] = field(default_factory=list)
    _inverses: dict[str, Array] = field(default_factory=dict)

    def members(self, subset: str) -> Mask:
        return self.restoring if subset == "V" else ~self.restoring

    @cached_property
    def closed(self) -> list[Indices]:
        return [members for members in groups(self.chain.classes) if self.chain.recurrent[members[0]]]

    def trapped(self, subset: str) -> Mask:
        """The states of the closed classes that lie wholly inside the subset."""
        inside, label = self.members(subset), self.chain.classes
        found: Mask = self.chain.recurrent & ~np.isin(label, label[~inside])
        return found

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The matrices that this chain and partition have."""
        s, absent = self.chain.structure, set()
        if not np.isin(s.law, (Law.NONE, Law.EXPONENTIAL)).all():
            absent.add("Q")
        if s.is_rate.any() or (s.law != Law.FIXED).any() or (self.chain.arguments[:, 0] != 1).any():
            absent.add("P_step")
        if self.restoring.all() or not self.restoring.any():
            absent.update(name for name in NAMES if name[-1] in "UV")
        for subset, other in ("UV", "VU"):
            if self.trapped(subset).any():
                absent.update((f"N_{subset}", f"T_{subset}", f"B_{subset}{other}", "A_U", "A_V"))
        source, target = self.chain.edges
        lasting = self.chain.recurrent & self.chain.reached
        if not (lasting[source] & self.restoring[source] & ~self.restoring[target]).any():
            absent.update(("entry_U", "entry_V"))
        if self.chain.recurrent.all():
            absent.update(("absorption", "absorption_time"))
        return tuple(name for name in NAMES if name not in absent)

    def matrix(self, name: str) -> Array:
        """One of `names`. An endless stay is `math.inf` among symbols too."""
        s, (kind, _, sides) = self.chain.structure, name.partition("_")
        if name == "Q":
            rates = self._square(self.chain.weight * np.where(s.is_rate, 1, self.chain.arguments[s.source, 0]))
            np.fill_diagonal(rates, 0)
            np.fill_diagonal(rates, 0 - rates.sum(axis=1))
            return rates
        if name == "P_step":
            return self._square(self.chain.weight)
        jumps, stay = self._jumps
        if name in ("P", "theta"):
            return jumps if name == "P" else stay
        if kind == "absorption":
            passing = ~self.chain.recurrent
            onward = np.stack([jumps[passing][:, members].sum(axis=1) for members in self.closed], axis=1)
            return dot(self._inverse("passing", passing), stay[passing] if sides else onward)
        inside = self.members(sides[0])
        if kind == "P":
            return jumps[inside][:, self.members(sides[1])]
        if kind == "entry":
            entries = scatter(s.target, np.where(inside[s.source], 0, self._long_run.flow), s.size)[inside]
            return np.asarray(entries / entries.sum())
        if kind == "A":
            there, back = ("B_UV", "B_VU") if sides == "U" else ("B_VU", "B_UV")
            return dot(self.matrix(there), self.matrix(back))
        visits = self._inverse(sides[0], inside)
        if kind == "B":
            return dot(visits, jumps[inside][:, ~inside])
        return visits if kind == "N" else visits * stay[inside]

    def _square(self, values: Array) -> Array:
        s = self.chain.structure
        return scatter(s.source.astype(np.intp) * s.size + s.target, values, s.size**2).reshape(s.size, s.size)

    def _inverse(self, key: str, inside: Mask) -> Array:
        if key not in self._inverses:
            rows = self._jumps[0][inside]
            self._inverses[key] = fundamental(rows[:, inside], rows[:, ~inside].sum(axis=1))
        return self._inverses[key]

    @cached_property
    def _long_run(self) -> Tally:
        run = long_run(self.chain, self.timing)
        self.notes.extend(run.notes)
        return run

    @cached_property
    def aged(self) -> Mask:
        """The states that the process can enter with their clock already running."""
        chain, s = self.chain, self.chain.structure
        found = np.zeros(s.size, bool)
        found[s.target[chain.live & chain.keeps_clock & chain.reached[s.source] & (s.source != s.target)]] = True
        return found

    @cached_property
    def _jumps(self) -> tuple[Array, Array]:
        """P and theta: each state's departures and time, over its count of departures."""
        chain, s = self.chain, self.chain.structure
        apart = replace(chain, structure=replace(s, clock=np.where(s.clock < 0, -1, np.arange(s.size))))
        fresh = kernel(apart, ~chain.absorbing, self.timing, self.notes).tally(np.ones(s.size, chain.weight.dtype))
        time, flow = fresh.time, fresh.flow
        leaving = chain.live & (s.source != s.target)
        for recurrent in (True, False):
            averaged = self.aged & ~chain.absorbing & (chain.recurrent == recurrent)
            if averaged.any():
                tally = self._long_run if recurrent else absorption(chain, self.timing, self.notes)[0]
                if flow.dtype != object:
                    lost = averaged & ~(scatter(s.source, tally.flow * leaving, s.size) > 1e-290)
                    if lost.any():
                        self.notes.append(
                            f"{s.named(lost)[0]} is entered too rarely for floating point to average over its "
                            "visits, so its row is for a fresh start of its clock"
                        )
                    averaged &= ~lost
                time, flow = np.where(averaged, tally.time, time), np.where(averaged[s.source], tally.flow, flow)
        jumps = self._square(np.where(leaving, flow, 0))
        departures = jumps.sum(axis=1)
        moving = nonzero(departures)
        stay = np.full(s.size, math.inf, flow.dtype)
        stay[moving] = time[moving] / departures[moving]
        jumps[moving] = jumps[moving] / departures[moving, None]
        return jumps, stay


def period(chain: Chain, members: Indices, discrete: bool) -> int:
    """The greatest common divisor of the lengths of the loops in a class.

    A length is in steps if time is discrete and every stay is a whole number of them, and otherwise in jumps.
    """
    s = chain.structure
    edges = np.flatnonzero(chain.live & np.isin(s.source, members) & np.isin(s.target, members))
    stays = chain.arguments[s.source[edges], 0]
    if not (discrete and (s.law[members] == Law.FIXED).all() and not s.is_rate[edges].any() and not (stays % 1).any()):
        edges = edges[s.source[edges] != s.target[edges]]
        stays = np.ones(len(edges))
    onward: dict[int, list[tuple[int, int]]] = {}
    for source, target, stay in zip(s.source[edges].tolist(), s.target[edges].tolist(), stays.tolist()):
        onward.setdefault(source, []).append((target, int(stay)))
    order, divisor = [int(members[0])], 0
    depth = {order[0]: 0}
    for source in order:
        for target, length in onward.get(source, ()):
            if target not in depth:
                depth[target] = depth[source] + length
                order.append(target)
            divisor = math.gcd(divisor, depth[source] + length - depth[target])
    return divisor or 1
