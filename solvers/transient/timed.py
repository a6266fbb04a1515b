"""A chain as the time-dependent solvers take it: sparse matrices over the states that take time.

Instant states are passed through, exponential and Erlang clocks become rates, and every law that is another
in disguise, such as `uniform(2, 2)`, is given its simplest name.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.chain import Chain
from ...graphmodel.durations import Law, mean
from ..regenerative import until

_FEW_PHASES = 30  # an Erlang clock with more is spelt out only while the chain stays small
_SMALL = 1200


@dataclass(frozen=True, eq=False)
class TimedChain:
    """A node is a state, or one phase of it. `law` and `arguments` give the clock that it runs.

    `keeping` holds the rates that leave a clock running or join two nodes with none, `restarting` the other
    rates, and `firing` the chances of where a node goes when its clock fires.
    """

    state: Indices
    start: Array
    law: Array
    arguments: Array
    keeping: Any
    restarting: Any
    firing: Any

    @property
    def size(self) -> int:
        return len(self.state)

    @cached_property
    def rates(self) -> Any:
        return self.keeping + self.restarting

    @cached_property
    def ticking(self) -> Any:
        """`firing`, in which a node with no clock stays where it is."""
        return self.firing + sparse.diags_array((self.law == Law.NONE) * 1.0)

    @cached_property
    def absorbing(self) -> Mask:
        return never_left(self.rates + self.firing)

    @cached_property
    def periods(self) -> Array:
        """The distinct fixed durations, shortest first."""
        return np.unique(self.arguments[self.law == Law.FIXED, 0])

    @cached_property
    def means(self) -> Array:
        """The mean duration of each node's clock; infinite where there is none."""
        found = np.full(self.size, np.inf)
        for law in set(self.law.tolist()) - {Law.NONE}:
            with np.errstate(over="ignore"):
                found[self.law == law] = mean(law, *self.arguments[self.law == law].T)
        return found

    @cached_property
    def memoryless(self) -> Any:
        """The rates of the same chain with each clock made exponential. Its pace is about the same."""
        return self.rates + sparse.diags_array(1 / self.means) @ self.firing

    @cached_property
    def groups(self) -> Indices:
        """A label for each set of nodes that a running clock joins."""
        kept = self.keeping.tocoo()
        return connectivity.components(self.size, kept.row, kept.col, strong=False)

    def repeating(self, among: Mask) -> Mask:
        """The nodes whose firing can lead back to them, within `among` and with no rate starting a clock."""
        moves, fired = (self.firing + self.keeping).tocoo(), self.firing.tocoo()
        inside = among[moves.row] & among[moves.col]
        label = connectivity.components(self.size, moves.row[inside], moves.col[inside])
        return among & (np.bincount(fired.row[label[fired.row] == label[fired.col]], minlength=self.size) > 0)


def matrix(rows: Array, columns: Array, values: Any, shape: tuple[int, int]) -> Any:
    """A sparse matrix. Entries in the same place add."""
    places = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((np.broadcast_to(values, rows.shape).astype(float), places), shape=shape)


def never_left(moves: Any) -> Mask:
    entries = moves.tocoo()
    found: Mask = np.bincount(entries.row[entries.row != entries.col], minlength=moves.shape[0]) == 0
    return found


def timed_chain(chain: Chain, goal: Mask | None = None) -> TimedChain:
    """The part of a chain that its initial state leads to.

    With a `goal`, its states become one absorbing node, and so do those from which it cannot be reached.
    """
    s = chain.structure
    active, merged = chain.reached, np.arange(s.size)
    if goal is not None:
        active, lost = until(chain, goal)
        merged[goal], merged[lost] = goal.argmax(), lost.argmax()
    edges = chain.live & active[s.source]
    instant = chain.instant & active
    present = active.copy()
    present[merged[s.target[edges]]] = present[merged[s.initial]] = True
    states = np.flatnonzero(present)
    number = (np.cumsum(present) - 1)[merged]

    def part(chosen: Mask) -> Any:
        return matrix(number[s.source[chosen]], number[s.target[chosen]], chain.weight[chosen], (len(states),) * 2)

    keeps = chain.keeps_clock & active[s.target]
    keeping, restarting, firing = part(edges & keeps), part(edges & s.is_rate & ~keeps), part(edges & ~s.is_rate)
    start = np.zeros(len(states))
    start[number[s.initial]] = 1
    if instant.any():
        timed = np.flatnonzero(~instant[states])
        onward = _landings(firing, instant[states])[:, timed]
        keeping, restarting, firing = keeping[timed][:, timed], restarting[timed] @ onward, firing[timed] @ onward
        states, start = states[timed], start @ onward
    law, arguments = _plain_laws(np.where(active[states], s.law[states], Law.NONE), chain.arguments[states])
    return _tidied(_with_rates_for_erlang(TimedChain(states, start, law, arguments, keeping, restarting, firing)))


def _landings(firing: Any, instant: Mask) -> Any:
    """For each state, the chances of the first state from there on that takes time. Loops are summed by squaring."""
    inside, staying = (sparse.diags_array(mask.astype(float)) for mask in (instant, ~instant))
    onward = inside @ firing
    while True:
        onward = sparse.csr_array(onward - inside @ sparse.diags_array(onward.diagonal()) + staying)
        onward.data /= np.repeat(onward.sum(axis=1), np.diff(onward.indptr))
        onward.data[onward.data < 1e-305] = 0
        onward.eliminate_zeros()
        if not instant[onward.indices].any():
            return onward
        onward = inside @ onward @ onward


def _plain_laws(law: Array, arguments: Array) -> tuple[Array, Array]:
    law, (first, second) = law.copy(), arguments.T.copy()
    law[(law == Law.UNIFORM) & (first == second)] = Law.FIXED
    sure = (law == Law.LOGNORMAL) & (second == 0)
    law[sure], first[sure] = Law.FIXED, np.exp(first[sure])
    plain = law == Law.EXPONENTIAL
    first[plain], second[plain] = 1, first[plain]
    flat = (law == Law.WEIBULL) & (first == 1)
    second[flat] = 1 / second[flat]
    law[plain | flat | (law == Law.ERLANG)] = Law.GAMMA
    second[law == Law.FIXED] = 0
    return law, np.column_stack([first, second])


def in_phases(chain: TimedChain, phases: Indices) -> tuple[TimedChain, Indices]:
    """Each node cut into so many phases, and the node of each. A firing now ends one phase."""
    size, first = int(phases.sum()), np.cumsum(phases) - phases
    node = np.repeat(np.arange(chain.size), phases)
    every, last = np.arange(size), first + phases - 1
    entering = matrix(np.arange(chain.size), first, 1, (chain.size, size))
    kept = chain.keeping.tocoo()
    copies = phases[kept.row]
    phase = np.arange(copies.sum()) - np.repeat(np.cumsum(copies) - copies, copies)
    rows, columns = (np.repeat(first[side], copies) + phase for side in (kept.row, kept.col))
    inner = np.delete(every, last)
    leaving = matrix(last, np.arange(chain.size), 1, (size, chain.size))
    cut = TimedChain(
        chain.state[node], chain.start @ entering, chain.law[node], chain.arguments[node],
        matrix(rows, columns, np.repeat(kept.data, copies), (size, size)), chain.restarting[node] @ entering,
        leaving @ chain.firing @ entering + matrix(inner, inner + 1, 1, (size, size)),
    )  # fmt: skip
    return cut, node


def _with_rates_for_erlang(chain: TimedChain) -> TimedChain:
    shape = chain.arguments[:, 0]
    erlang = (chain.law == Law.GAMMA) & (shape == np.round(shape))
    others = (chain.law != Law.NONE) & ~erlang
    if others.any() or chain.size + shape[erlang].sum() > _SMALL:
        erlang &= shape <= (4 if others.any() else _FEW_PHASES)
    if not erlang.any():
        return chain
    cut, node = in_phases(chain, np.where(erlang, shape, 1).astype(np.intp))
    erlang = erlang[node]
    return replace(
        cut,
        law=np.where(erlang, Law.NONE, cut.law),
        restarting=cut.restarting + sparse.diags_array(erlang * cut.arguments[:, 1]) @ cut.firing,
        firing=sparse.diags_array(~erlang * 1.0) @ cut.firing,
    )


def _tidied(chain: TimedChain) -> TimedChain:
    """A clock in an absorbing node is dropped, and so are the loops that change nothing."""
    law = np.where(chain.absorbing, Law.NONE, chain.law)
    kept, other = chain.keeping.tocoo(), chain.restarting.tocoo()
    rows, columns, values = np.r_[kept.row, other.row], np.r_[kept.col, other.col], np.r_[kept.data, other.data]
    keeps = np.arange(len(rows)) < kept.nnz
    keeps |= (law[rows] == Law.NONE) & (law[columns] == Law.NONE)
    wanted = (values > 0) & ~(keeps & (rows == columns))
    keeps &= ~chain.absorbing[columns]
    keeping, restarting = (
        matrix(rows[part], columns[part], values[part], kept.shape) for part in (wanted & keeps, wanted & ~keeps)
    )
    firing = sparse.csr_array(sparse.diags_array((law != Law.NONE) * 1.0) @ chain.firing)
    return replace(chain, law=law, keeping=keeping, restarting=restarting, firing=firing)
