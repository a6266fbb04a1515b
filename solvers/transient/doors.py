"""The renewal equation over the doors of a large model, which is as small as that of a small model.

Whatever happens in a leg of a run is a weighted sum of the powers of its uniformised matrix. For a few columns the
sums of those powers are kept. For many, the equation is solved for each power's weight, and the run is made again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel.arrays import Array, Indices
from .cells import CELL, TICK, Effect, Grid, Readings, rule
from .convolution import Output, Row, Series, Start, add, assembled, read
from .marching import by_powers, cut_noise
from .runs import Run
from .timed import TimedChain

_NARROW = 64  # columns
_CHUNK = 5_000_000  # numbers that are worked on at once

# What is read of an effect, from a door's run, the first lag, the weights by lag and power, and the lags in a leg.
Reader = Callable[[int, Effect, int, Array, int], dict[Output, Series]]


@dataclass(frozen=True, eq=False)
class Doors:
    runs: dict[int, Run]
    _sums: dict[int, Array] = field(default_factory=dict)  # they serve every grid

    def price(self, columns: int, ticks: int, top: float) -> float:
        """Of a grid that is read at so many ticks, multiplied by its step."""
        kinds, extent = 2 * len(self.runs), max(run.legs * run.length for run in self.runs.values())
        total = extent * kinds**2 * (60 + 40 * math.log2(max(top / extent, 1)))
        for run in self.runs.values():
            width = kinds + (columns if columns <= _NARROW else 2 * ticks + 20)
            total += run.length * (run.legs * width * (run.powers / 2 + 80) + 100 * run.powers)
        return total

    def price_of_passes(self, columns: int, ticks: int) -> float:
        """Of making the runs again for one grid."""
        if columns <= _NARROW:
            return 0
        powers = sum(run.legs * run.powers for run in self.runs.values())
        passes = math.ceil(ticks * powers / _CHUNK) * sum(run.legs * (run.price + 1e6) for run in self.runs.values())
        return passes + ticks * powers * columns / 2

    def readings(self, chain: TimedChain, grid: Grid, ticks: Indices, view: Any) -> Readings:
        """At the ascending `ticks`. Every call must have the same `view`."""
        runs = {door: run if run.span.law else replace(run, length=grid.h) for door, run in self.runs.items()}
        narrow = view.shape[1] <= _NARROW
        own = sparse.hstack([view[:, : view.shape[1] * narrow], sparse.csr_array(np.ones((chain.size, 1)))]).tocsr()
        for door, run in runs.items():
            if door not in self._sums or not run.span.law:
                columns = sparse.hstack([own[run.nodes], run.leaving[:, list(runs)], run.fired[:, list(runs)]])
                self._sums[door] = np.array(list(run.projected(columns))).reshape(run.legs, run.powers, -1)
        found = (_by_columns if narrow else _by_weights)(chain, runs, self._sums, grid, ticks, view)
        return replace(found, noise=found.noise + cut_noise(ticks, view))


def _by_columns(
    chain: TimedChain, runs: dict[int, Run], sums: dict[int, Array], grid: Grid, ticks: Indices, view: Any
) -> Readings:
    count = view.shape[1] + 1

    def reader(door: int, effect: Effect, first: int, weights: Array, period: int) -> dict[Output, Series]:
        return {(effect, 0): Series(first, _in_turn(weights @ sums[door][..., :count], period))}

    solved = assembled(chain.start, _rows(runs, sums, grid, reader).__getitem__, [np.arange(count)], grid.last)
    return read(solved, grid, ticks, np.eye(count)[-1], sparse.eye_array(count, count - 1).tocsr())


def _by_weights(
    chain: TimedChain, runs: dict[int, Run], sums: dict[int, Array], grid: Grid, ticks: Indices, view: Any
) -> Readings:
    """The equation's outputs are the powers themselves, in a group for each leg."""
    legs = [(door, leg) for door, run in runs.items() for leg in range(run.legs)]
    group, sizes = {key: i for i, key in enumerate(legs)}, np.cumsum([runs[door].powers for door, _ in legs])

    def reader(door: int, effect: Effect, first: int, weights: Array, period: int) -> dict[Output, Series]:
        values = np.ascontiguousarray(weights.T)
        return {(effect, group[door, leg]): Series(first + leg * period, values) for leg in range(runs[door].legs)}

    members, mass = np.split(np.arange(sizes[-1]), sizes[:-1]), np.concatenate([sums[d][..., 0].ravel() for d in runs])
    solved = assembled(chain.start, _rows(runs, sums, grid, reader).__getitem__, members, grid.last, folded=False)
    found, starts, block = [], [], max(1, _CHUNK // view.shape[1])
    for some in np.array_split(ticks, min(len(ticks), math.ceil(len(ticks) * len(mass) / _CHUNK))):
        part = read(solved, grid, some, mass, sparse.eye_array(len(mass)).tocsr())
        weights = np.vstack([part.after, part.before, part.spent, part.noise])
        powers = (power for run in runs.values() for power in run.projected(view[run.nodes]))
        blocks = ((weights[:, low : low + block], list(islice(powers, block))) for low in range(0, len(mass), block))
        found.append(np.reshape(sum(factors @ np.array(rows) for factors, rows in blocks), (4, len(some), -1)))
        starts.append(part.starts)
    after, before, spent, noise = np.concatenate(found, axis=1)
    return Readings(after, before, spent, noise, np.concatenate(starts))


def _rows(runs: dict[int, Run], sums: dict[int, Array], grid: Grid, reader: Reader) -> dict[Start, Row]:
    """The last columns of `sums` are the rates into each door, and then the firings into each."""
    rows, count = {(door, where): Row({}, {}) for door in runs for where in (TICK, CELL)}, len(runs)
    for door, run in runs.items():
        quadrature, period = rule(run.span, grid, run.rates.rate, run.reach), grid.ticks_in(run.length)
        effects = quadrature.effects(by_powers(quadrature, run.rates.rate, run.powers))
        for (origin, effect), (first, weights) in effects.items():
            row = rows[door, origin]
            if effect <= Effect.TIME and len(weights):
                for output, series in reader(door, effect, first, weights, period).items():
                    add(row.outputs, output, series)
            if effect >= Effect.TIME:
                flows = sums[door][..., -2 * count : -count] if effect == Effect.TIME else sums[door][..., -count:]
                lands = TICK if effect == Effect.FIRES_ON_TICK else CELL
                for target, values in zip(runs, _in_turn(weights @ flows, period)):
                    add(row.starts, (target, lands), Series(first, values[None]))
        if run.span.law:
            rows[door, CELL].outputs[None, 0] = Series(0, np.ones((1, 1)))
    return rows


def _in_turn(legs: Array, period: int) -> Array:
    """Legs by lags by columns, laid a period apart: columns by lags. A leg may overlap the next by one lag."""
    count, lags, columns = legs.shape
    if count == 1:
        return np.asarray(legs[0].T)
    found = np.zeros((count + 1, period, columns))
    found[:-1, :lags] = legs[:, :period]
    found[1:, : max(lags - period, 0)] += legs[:, period:]
    return found.reshape(-1, columns).T
