"""A model as a plain Markov chain, for tools that know neither clocks nor instant states.

A timed state becomes a row of phases, and a transition that leaves the clock running keeps the phase. Instant
states are then eliminated with nothing subtracted. What their transitions earn is carried along in further
columns of the same matrix, and so ends up as a gain for each unit of time in the states that lead to them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..graphmodel import connectivity, durations
from ..graphmodel.arrays import Array, Indices, Mask, groups
from ..graphmodel.durations import Law
from ..graphmodel.errors import Faults, fault
from ..graphmodel.model import Model
from ..graphmodel.names import listing
from .elimination import fundamental

MAX_STATES = 5_000_000
_LARGEST_LOOP = 5000
_START_HASTE = 1000  # how much faster than any other state an added start is left


@dataclass(frozen=True)
class MarkovChain:
    """`matrix` holds probabilities, or rates off the diagonal. Row r is phase `phase[r]` of the model's state
    `state[r]`, with a phase of 0 if that state has only one."""

    discrete: bool
    matrix: sparse.csr_array
    initial: int
    state: Indices
    phase: Indices
    rewards: Mapping[str, Array]
    notes: tuple[str, ...]


def _is_stepped(model: Model) -> bool:
    """Whether everything happens at whole steps."""
    s, chain = model.structure, model.chain
    lasts = chain.arguments[:, 0]
    whole = chain.instant | ((s.law == Law.FIXED) & (lasts == np.round(lasts)))
    return model.discrete and bool(whole.all()) and not (chain.live & s.is_rate).any()


def _phases(model: Model, asked: int | None, notes: list[str]) -> tuple[Array, Array]:
    """Each state's number of phases, and the rate at which each of them ends."""
    s, chain = model.structure, model.chain
    first, second = chain.arguments.T
    timed = (s.law != Law.NONE) & ~chain.instant
    erlang = np.isin(s.law, (Law.ERLANG, Law.GAMMA)) & (first == np.round(first))
    exponential = (s.law == Law.EXPONENTIAL) | ((s.law == Law.WEIBULL) & (first == 1))
    inexact = timed & ~erlang & ~exponential
    clocks, subjects, faults = list(model.clocks.values()), [], Faults()
    for state in np.flatnonzero(inexact)[:1000]:
        clock = clocks[s.clock[state]] if s.clock[state] >= 0 else None
        subjects.append(f"the clock {clock.name}" if clock else f"the stay in {s.names[state]}")
        faults.error(
            f"{subjects[-1]} is {Law(s.law[state]).name.lower()}, so it cannot be written as a rate",
            clock.position if clock else s.position(state), "--phases N puts N Erlang phases in its place",
        )  # fmt: skip
    if asked is None:
        faults.raise_if_failed()
    elif subjects:
        notes.append(
            f"{listing(list(dict.fromkeys(subjects)), 4)} became {asked:,} Erlang phase{'s' * (asked > 1)} with the "
            "same mean, so figures from this file only approximate the model's"
        )
    count = np.where(inexact, asked or 1, np.where(erlang, first, 1))
    pace = np.where(erlang, second, np.where(s.law == Law.EXPONENTIAL, first, 1.0))
    for law in set(s.law[timed & ~erlang].tolist()) - {Law.EXPONENTIAL}:
        chosen = timed & ~erlang & (s.law == law)
        with np.errstate(all="ignore"):
            pace[chosen] = count[chosen] / durations.mean(law, first[chosen], second[chosen])
    for state in np.flatnonzero(~(np.isfinite(pace) & (pace > 0)))[:1]:
        raise fault(f"the mean stay in {s.names[state]} is past what floating point can hold", s.position(state))
    return count, pace


def _phased(model: Model, count: Indices, pace: Array, earned: Array) -> sparse.csr_array:
    """A row for each phase. The columns are the phases, then what each measure earns by the row's transitions."""
    s, chain = model.structure, model.chain
    first, size = np.cumsum(count) - count, int(count.sum())
    live = np.flatnonzero(chain.live)
    copies = np.where(s.is_rate[live], count[s.source[live]], 1)  # a rate acts in every phase
    if copies.sum() > 20 * MAX_STATES:
        raise fault(f"the chain would be past the limit of {20 * MAX_STATES:,} transitions", hint="use fewer phases")
    edge = np.repeat(live, copies)
    source, is_rate = s.source[edge], s.is_rate[edge]
    phase = np.where(is_rate, np.arange(len(edge)) - np.repeat(np.cumsum(copies) - copies, copies), count[source] - 1)
    rows, columns = first[source] + phase, first[s.target[edge]] + phase * chain.keeps_clock[edge]
    weight = chain.weight[edge] * np.where(is_rate, 1, pace[source])
    inner = np.delete(np.arange(size), first + count - 1)
    entries = np.r_[weight, np.repeat(pace, count)[inner]], (np.r_[rows, inner], np.r_[columns, inner + 1])
    totals = np.array([np.bincount(rows, weight * row[edge], size) for row in earned]).reshape(-1, size)
    return sparse.csr_array(sparse.hstack([sparse.csr_array(entries, (size, size)), sparse.csr_array(totals.T)]))


def _outcomes(onward: sparse.csr_array, instant: Indices, size: int) -> sparse.csr_array:
    """From the rows of the instant states, where each of them ends up and what it earns on the way."""
    count, within = len(instant), sparse.csr_array(onward[:, instant])
    label = connectivity.components(count, *(part.astype(np.intp) for part in within.nonzero()))
    loop_of = np.full(onward.shape[1], -1)
    loop_of[instant] = label
    entries = sparse.coo_array(onward)
    out = loop_of[entries.col] != label[entries.row]
    leaving = sparse.csr_array((entries.data[out], (entries.row[out], entries.col[out])), onward.shape)
    exits, alone = leaving[:, :size].sum(axis=1), np.bincount(label)[label] == 1
    parts = [(np.flatnonzero(alone), np.flatnonzero(alone), 1 / exits[alone])]
    for members in (np.flatnonzero(~alone)[group] for group in groups(label[~alone])):
        if len(members) > _LARGEST_LOOP:
            raise fault(f"a loop of {len(members):,} instant states is past the limit of {_LARGEST_LOOP:,}")
        visits = fundamental(within[members][:, members].toarray(), exits[members])
        parts.append((np.repeat(members, len(members)), np.tile(members, len(members)), visits.ravel()))
    rows, columns, values = map(np.concatenate, zip(*parts))
    found = sparse.csr_array((values, (rows, columns)), (count, count)) @ leaving
    while found[:, instant].nnz:  # no loop is left, and each round doubles the length of the paths followed
        found = _passed_through(found, instant, found)
    return sparse.csr_array(found)


def _passed_through(matrix: sparse.csr_array, instant: Indices, outcomes: sparse.csr_array) -> sparse.csr_array:
    stays = np.ones(matrix.shape[1])
    stays[instant] = 0
    found = sparse.csr_array(matrix @ sparse.diags_array(stays) + matrix[:, instant] @ outcomes)
    found.eliminate_zeros()
    return found


def _with_start(chain: MarkovChain, start: sparse.csr_array, model: Model) -> MarkovChain:
    """The formats have one initial state, so a choice among several needs a state of its own."""
    size, rate = len(chain.state), 1.0 if chain.discrete else _START_HASTE * (chain.matrix.sum(axis=1).max() or 1)
    delay = "one step" if chain.discrete else f"{1 / rate:.3g} on average"
    note = (
        f"the initial state {model.structure.names[model.structure.initial]} is instant and leads to several states, "
        f"so in the file it lasts {delay}: that delays figures over time, and changes no long-run figure"
    )
    rows = sparse.csr_array(sparse.vstack([chain.matrix, rate * start]))
    matrix = sparse.csr_array((rows.data, rows.indices, rows.indptr), (size + 1, size + 1))
    return replace(
        chain, matrix=matrix, initial=size, state=np.append(chain.state, model.structure.initial),
        phase=np.append(chain.phase, 0), rewards={name: np.append(gain, 0) for name, gain in chain.rewards.items()},
        notes=(*chain.notes, note),
    )  # fmt: skip


def markov_chain(model: Model, phases: int | None, gains: Mapping[str, Array]) -> MarkovChain:
    """`phases` replace each duration that no rates can give exactly. `gains` become rewards."""
    s, discrete, notes = model.structure, _is_stepped(model), list[str]()
    is_instant: Mask = model.chain.instant
    if discrete:
        count, pace = np.maximum(model.chain.arguments[:, 0], 1), np.ones(s.size)
    else:
        count, pace = _phases(model, phases, notes)
    if count.sum() > MAX_STATES:
        raise fault(f"the chain would have {count.sum():,.0f} states, past the limit of {MAX_STATES:,}")
    count = count.astype(np.intp)
    state, first, size = np.repeat(np.arange(s.size), count), np.cumsum(count) - count, int(count.sum())
    matrix = _phased(model, count, pace, np.array([gain[s.size :] for gain in gains.values()]))
    start = sparse.csr_array(([1.0], ([0], [first[s.initial]])), (1, matrix.shape[1]))
    kept = np.flatnonzero(~is_instant[state])
    if is_instant.any():
        instant = first[is_instant]
        outcomes = _outcomes(matrix[instant], instant, size)
        matrix, start = (_passed_through(part, instant, outcomes) for part in (matrix[kept], start))
        notes.insert(0, f"eliminated exactly, as they take no time: {listing(s.named(is_instant), 6)}")
    earned, matrix, start = matrix[:, size:].toarray().T, matrix[:, kept], start[:, kept]
    if not discrete:
        matrix = sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))
    matrix.sort_indices()
    rewards = {name: gain[state[kept]] + extra for (name, gain), extra in zip(gains.items(), earned)}
    phase = np.where(count[state] > 1, np.arange(size) - first[state] + 1, 0)
    chain = MarkovChain(discrete, matrix, int(start.indices[0]), state[kept], phase[kept], rewards, tuple(notes))
    return chain if start.nnz == 1 else _with_start(chain, start, model)
