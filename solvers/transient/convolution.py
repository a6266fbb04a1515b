"""The renewal equation of a small model on a grid.

Each kind of start, in a node and on a tick or in a cell, has a row: sequences over the lag that give the
starts which follow it, and the probabilities and times until then. Kinds that only pass the process on, as
checks and repairs do, are folded into the rows that lead to them. The few that remain go to `sequences`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel.arrays import Array, Indices, groups
from ..exponential import with_sink
from ..uniformisation import uniformise
from .cells import CELL, REACH, TICK, Effect, Grid, Readings, Rule, Span, rule
from .propagation import by_squaring
from .sequences import Windows, product, windows
from .timed import TimedChain

Start = tuple[int, int]  # a node, and TICK or CELL
Output = tuple[Effect | None, int]  # an effect on a group of nodes; None counts the starts in a cell
_SOURCE: Start = (-1, TICK)
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Series:
    """Values from the lag `first` on. Lags run along the last of two axes."""

    first: int
    values: Array

    @property
    def end(self) -> int:
        return int(self.first + self.values.shape[1])

    def plus(self, other: Series) -> Series:
        first = min(self.first, other.first)
        values = np.zeros((len(self.values), max(self.end, other.end) - first))
        for part in (self, other):
            values[:, part.first - first : part.end - first] += part.values
        return Series(first, values)

    def then(self, other: Series, last: int) -> Series:
        """The convolution of this single row with each row of `other`, up to the lag `last`."""
        first = self.first + other.first
        length = max(min(self.end + other.end - 1, last + 1) - first, 0)
        if 1 in (self.values.shape[1], other.values.shape[1]) or not length:
            return Series(first, (self.values[:, :length] * other.values[:, :length]))
        return Series(first, product(self.values[None], other.values[None], 0, length)[0])


@dataclass(frozen=True)
class Row:
    starts: dict[Start, Series]
    outputs: dict[Output, Series]

    @property
    def end(self) -> int:
        return max((series.end for part in (self.starts, self.outputs) for series in part.values()), default=1)

    def take(self, lead: Series, other: Row, last: int) -> None:
        """Add all that follows from the starts in `lead`, which are of the kind that has the row `other`."""
        for start, series in other.starts.items():
            add(self.starts, start, lead.then(series, last))
        for output, series in other.outputs.items():
            add(self.outputs, output, lead.then(series, last))


def add(entries: dict[Any, Series], key: Any, series: Series) -> None:
    used = series.values.max(axis=0) > 1e-300
    if used.any():
        low, high = int(used.argmax()), len(used) - int(used[::-1].argmax())
        series = Series(series.first + low, series.values[:, low:high])
        entries[key] = entries[key].plus(series) if key in entries else series


def _moments(quadrature: Rule, rates: Array, exits: Array) -> Array:
    """The rule applied to exp(Qx), as exp(Q times whole cells) exp(Q times the offset)."""
    size, cells = len(rates), quadrature.cells + 1
    times = np.r_[quadrature.offsets, 1] * quadrature.h
    if size == 1:
        within, powers = np.exp(-exits * times), np.exp(-exits * times[-1] * np.arange(cells)).reshape(-1, 1, 1)
    else:
        whole = with_sink(rates, exits)
        rows = np.tile(np.eye(size, len(whole)), (len(times), 1))
        within = by_squaring(uniformise(whole), rows, np.repeat(times, size))[0][:, :size]
        powers, leap = np.eye(size)[None], within[-size:]
        while len(powers) < cells:
            more = powers[: cells - len(powers)].reshape(-1, size) @ leap
            powers, leap = np.concatenate([powers, more.reshape(-1, size, size)]), leap @ leap
    found, shape = np.zeros((5, cells, size, size)), (cells, len(times))
    for moment, weights in zip(found, quadrature.weights):
        if weights.any():
            summed = sparse.coo_array((weights, (quadrature.cell, quadrature.offset)), shape) @ within.reshape(
                -1, size**2
            )
            np.matmul(powers, summed.reshape(powers.shape), out=moment)
    return found


@dataclass(frozen=True)
class Equation:
    """`rows` holds the kinds of start that remain. The first stretch is kept apart, clear of a transform's noise."""

    members: list[Indices]
    opening: Row
    source: Row
    rows: dict[Start, Row]

    @property
    def memory(self) -> int:
        return max(row.end for row in (self.source, *self.rows.values()))


def equation(chain: TimedChain, grid: Grid) -> Equation:
    members, keeping, restarting = groups(chain.groups), chain.keeping.toarray(), chain.restarting.toarray()
    firing = chain.ticking.toarray()
    onward = {
        Effect.TIME: (restarting, CELL),
        Effect.FIRES_IN_CELL: (firing, CELL),
        Effect.FIRES_ON_TICK: (firing, TICK),
    }

    @cache
    def effects(group: int) -> dict[tuple[int, Effect], tuple[int, Array]]:
        nodes = members[group]
        rates, exits = keeping[np.ix_(nodes, nodes)], restarting[nodes].sum(axis=1)
        span = Span(chain.law[nodes[0]], *chain.arguments[nodes[0]])
        quadrature = rule(
            span, grid, (rates.sum(axis=1) + exits).max(), grid.reach if chain.start[nodes].any() else REACH
        )
        return quadrature.effects(_moments(quadrature, rates, exits))

    def row_of(start: Start) -> Row:
        node, where = start
        row, group = Row({}, {}), int(chain.groups[node])
        place = np.searchsorted(members[group], node)
        for (origin, effect), (first, values) in effects(group).items():
            if origin == where and effect <= Effect.TIME:
                add(row.outputs, (effect, group), Series(first, values[:, place].T))
            if origin == where and effect in onward:
                moves, lands = onward[effect][0][members[group]], onward[effect][1]
                targets = np.flatnonzero(moves.any(axis=0))
                for target, sequence in zip(targets.tolist(), moves[:, targets].T @ values[:, place].T):
                    add(row.starts, (target, lands), Series(first, sequence[None]))
        if where == CELL and chain.law[node]:
            row.outputs[None, 0] = Series(0, np.ones((1, 1)))
        return row

    return assembled(chain.start, row_of, members, grid.last)


def assembled(
    first: Array, row_of: Callable[[Start], Row], members: list[Indices], last: int, folded: bool = True
) -> Equation:
    """The rows of all the starts that follow from the chances `first`."""
    opening = Row({}, {})
    for node in np.flatnonzero(first).tolist():
        opening.take(Series(0, first[None, [node]]), row_of((node, TICK)), last)
    rows, waiting = {_SOURCE: Row(opening.starts, {})}, list(opening.starts)
    while waiting:
        if (start := waiting.pop()) not in rows:
            rows[start] = row_of(start)
            waiting += rows[start].starts
    if folded:
        _fold(rows, last)
    return Equation(members, Row({}, opening.outputs), rows.pop(_SOURCE), rows)


def _fold(rows: dict[Start, Row], last: int) -> None:
    longest, leading = 1.5 * max(row.end for row in rows.values()) + 4, defaultdict(set)
    for start, row in rows.items():
        for target in row.starts:
            leading[target].add(start)
    for start in sorted(rows.keys() - {_SOURCE}, key=lambda start: (rows[start].end, start)):
        row, before = rows[start], sorted(leading[start])
        ends = [min(rows[other].starts[start].end + row.end, last + 1) for other in before]
        if start in before or len(before) * len(row.starts) > 12 or max(ends, default=0) > longest:
            continue
        for other in before:
            rows[other].take(rows[other].starts.pop(start), row, last)
            for target in rows[other].starts:
                leading[target].add(other)
        for target in rows.pop(start).starts:
            leading[target].discard(start)


def _at(series: Series, sequences: Array, batch: Windows) -> Array:
    """A row for each tick served: its stretch's sequence * series, at its place."""
    length, lag = series.values.shape[1], batch.place - series.first
    if len(lag) > 60 * len(sequences) and length > 60:
        whole = product(sequences[:, None], series.values[None], 0, sequences.shape[1])
        return np.asarray(whole[batch.stretch, :, np.maximum(lag, 0)] * (lag >= 0)[:, None])
    past = lag[:, None] - np.arange(length)
    return np.asarray((sequences[batch.stretch[:, None], np.maximum(past, 0)] * (past >= 0)) @ series.values.T)


def _placed(series: Series, ticks: Indices, summed: bool = False) -> Array:
    """The values at these lags, or their sums over all earlier ones."""
    values = np.pad(series.values, ((0, 0), (1, 1)))
    places = np.clip(ticks - series.first + 1 - summed, 0, values.shape[1] - 1).astype(np.intp)
    return (values.cumsum(axis=1) if summed else values)[:, places].T


def convolved(chain: TimedChain, grid: Grid, ticks: Indices, view: Any) -> Readings:
    """The readings at the ascending `ticks`."""
    return read(equation(chain, grid), grid, ticks, np.ones(chain.size), view)


def read(solved: Equation, grid: Grid, ticks: Indices, mass: Array, view: Any) -> Readings:
    """`mass` weighs the equation's outputs so that they sum to 1."""
    totals, noise = np.zeros((Effect.TIME + 1, len(ticks), len(mass))), np.zeros((len(ticks), len(mass)))
    starts = np.zeros((len(ticks), 1))

    def record(output: Output, served: Indices, values: Array, largest: Any) -> None:
        effect, nodes = output[0], solved.members[output[1]]
        if effect is None:
            starts[served] += values
            return
        totals[effect][np.ix_(served, nodes)] += values
        noise[np.ix_(served, nodes)] += _ROUNDING * largest * (effect != Effect.TIME)

    for row in (solved.opening, solved.source):
        for output, series in row.outputs.items():
            largest = np.outer(ticks < series.end, series.values.max(axis=1)) * (row is solved.source)
            record(output, np.arange(len(ticks)), _placed(series, ticks, output[0] == Effect.TIME), largest)
    for batch in windows(*_dense(solved), ticks) if solved.rows else ():
        for row, sequences, counts in zip(solved.rows.values(), batch.values.swapaxes(0, 1), batch.before.T):
            running = np.pad(sequences.cumsum(axis=1), ((0, 0), (1, 0)))
            peak, whole, count = (x[batch.stretch, None] for x in (sequences.max(axis=1), running[:, -1], counts))
            for output, series in row.outputs.items():
                total = series.values.sum(axis=1)
                timed = output[0] == Effect.TIME
                values = _at(series, running, batch) + count * total if timed else _at(series, sequences, batch)
                record(output, batch.served, values, np.minimum(peak * total, whole * series.values.max(axis=1)))
    after, before = (totals[Effect.THROUGH] + totals[side] for side in (Effect.AFTER, Effect.BEFORE))
    before[ticks == 0] = after[ticks == 0]
    spent = totals[Effect.TIME]
    spent = spent * (ticks.astype(float) * grid.h / np.maximum(spent @ mass, 1e-300))[:, None]
    after, before = (side / (side @ mass)[:, None] for side in (after, before))
    return Readings(after @ view, before @ view, spent @ view, noise @ view, starts[:, 0])


def _dense(solved: Equation) -> tuple[Array, Array]:
    """The first starts, and the kernel."""
    number = {start: i for i, start in enumerate(solved.rows)}
    found = np.zeros((len(number) + 1, len(number), solved.memory))
    for into, row in zip(found, (solved.source, *solved.rows.values())):
        for start, series in row.starts.items():
            into[number[start], series.first : series.end] = series.values[0]
    return found[0], found[1:]
