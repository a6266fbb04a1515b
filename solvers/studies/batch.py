"""Measures at many values of the parameters at once.

Points whose zeros lie in the same places share one graph, and go through the solver together. What cannot be
vouched for here is marked, for the caller to solve point by point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ...graphmodel.arithmetic import digits
from ...graphmodel.arrays import Array, Indices, Mask, groups
from ...graphmodel.chain import Chain, chain_of
from ...graphmodel.durations import Law
from ...graphmodel.errors import ModelError
from ...graphmodel.model import Model
from ...graphmodel.validation import timeless_loops, valid_points
from ..measures import Evaluator, needed
from ..regenerative import Tally, long_run, passage
from .varying import MOST_GROWTH, DecimalArrays, Points, Watched

_MOST_STATES = 200
_NEAR_ONE = 1e-11  # closer than this, a float does not tell the distance from 1 to three digits


@dataclass(frozen=True)
class Batch:
    """`values` has a row for each name and a column for each point.

    `gaps` holds 1 - value, by row and point, where subtraction would not give it. `unsolved` marks the points
    without values. `peculiar` lists sets of points about which a single solution would have a remark.
    """

    values: Array
    gaps: dict[tuple[int, int], float]
    unsolved: Mask
    peculiar: list[Indices]


def batch_size(model: Model) -> int:
    """How many points go through the solver together; 0 for a model that is too large for dense arrays."""
    s = model.structure
    if s.size > _MOST_STATES:
        return 0
    return max(8, min(250 if _needs_quadrature(model) else 10_000, 2_000_000 // (s.size**2 + len(s.source))))


def _needs_quadrature(model: Model) -> bool:
    s = model.structure
    return bool(np.isin(s.law[s.source[s.is_rate]], (Law.GAMMA, Law.WEIBULL, Law.LOGNORMAL)).any())


def solve_batch(points: Points, wanted: Sequence[str], printed: bool = True) -> Batch:
    """The `wanted` measures and parameters. `printed` asks for the gaps and doubts that a reader needs."""
    model, shape = points.model, (len(wanted), points.count)
    batch = Batch(np.full(shape, np.nan), {}, np.ones(points.count, bool), [])
    with np.errstate(all="ignore"):
        table, moving = points.table()
        valid = valid_points(model.structure, table)
        for name in points.derived:
            valid &= np.isfinite(points.floats[name])
        for group in _same_graph(model, table, moving, np.flatnonzero(valid)):
            chain = chain_of(model.structure, table.take(group, axis=1))
            if not timeless_loops(chain):
                try:
                    _solve_group(points, group, chain, wanted, printed, batch)
                except ModelError:  # one extreme point must not take the others with it
                    batch.unsolved[group] = True
    return batch


def _same_graph(model: Model, table: Array, moving: list[int], valid: Indices) -> list[Indices]:
    """The valid points, grouped by their zeros, their numbers of Erlang phases, and the size of their shapes.

    Quadrature takes its step from the narrowest law in a group and its range from the widest.
    """
    s = model.structure
    phases = set(s.argument_index[s.law == Law.ERLANG, 0].tolist())
    shapes = {
        *s.argument_index[np.isin(s.law, (Law.GAMMA, Law.WEIBULL)), 0],
        *s.argument_index[s.law == Law.LOGNORMAL, 1],
    }
    parts = [valid] if len(valid) else []
    for row in moving:
        if row in phases:
            key = table[row]
        elif row in shapes and _needs_quadrature(model):
            key = np.floor(np.log2(np.fmax(table[row], 1e-320)))
        else:
            key = table[row] > 0
        if (key != key[0]).any():
            parts = [part[alike] for part in parts for alike in groups(key[part])]
    return parts


def _solve_group(
    points: Points, group: Indices, chain: Chain, wanted: Sequence[str], printed: bool, batch: Batch
) -> None:
    model, run = points.model, long_run(chain)
    # Below 1e-280 a figure may have passed through an underflow.
    sound = (run.time[chain.recurrent & chain.reached & ~chain.instant] > 1e-280).all(axis=0)
    sound &= np.isfinite(run.time.sum(axis=0) + run.flow.sum(axis=0))
    times: dict[bytes, Array] = {}

    def time_to(goal: Mask) -> Array:
        if goal.tobytes() not in times:
            mean = passage(chain, goal)[0]
            if mean is not None:
                np.logical_and(sound, np.isfinite(mean), out=sound)
            times[goal.tobytes()] = np.full(len(group), np.inf) if mean is None else mean
        return times[goal.tobytes()]

    parameters = {name: x[group] if np.ndim(x) else x for name, x in points.floats.items()}
    values, lost = _in_floats(model, run, parameters, time_to, wanted)
    if printed:
        lost |= (values > 1 - _NEAR_ONE) & (values < 1 + _NEAR_ONE)
    lost &= sound
    if lost.any():
        rows, at = np.flatnonzero(lost.any(axis=1)), np.flatnonzero(lost.any(axis=0))
        tally, chosen = Tally(run.time[:, at], run.flow[:, at]), [wanted[row] for row in rows.tolist()]
        exact, gaps, doubtful = _in_decimals(
            model, tally, points.decimals(group[at]), lambda goal: time_to(goal)[at], chosen, printed
        )
        values[np.ix_(rows, at)] = exact
        i, j = np.nonzero((gaps > 0) & (gaps < _NEAR_ONE))
        batch.gaps.update(zip(zip(rows[i].tolist(), group[at[j]].tolist()), gaps[i, j].tolist()))
        sound[at[doubtful]] = False
    for whole, part in zip((*batch.values, batch.unsolved), (*values, ~sound)):
        whole[group] = part
    if printed and sound.any() and (len(run.fates[0]) > 1 or (sound & ~np.isfinite(values)).any()):
        batch.peculiar.append(group[sound])


def _in_floats(
    model: Model, tally: Tally, parameters: dict[str, Any], time_to: Callable[[Mask], Array], wanted: Sequence[str]
) -> tuple[Array, Mask]:
    """The values, and which of them have lost digits."""
    arithmetic, measures = Watched(), [name for name in wanted if name not in parameters]
    evaluator = Evaluator(model, tally, parameters, arithmetic, lambda rows: rows.sum(axis=0), time_to)
    found, values = parameters | evaluator.measures(measures), np.empty((len(wanted), tally.time.shape[1]))
    for row, name in enumerate(wanted):
        values[row] = found[name]
    own = np.array([name in model.own_measures for name in wanted])  # the built-in measures never subtract
    return values, ~np.isfinite(values) | (own[:, None] & (arithmetic.growth > MOST_GROWTH))


def _in_decimals(
    model: Model, tally: Tally, parameters: dict[str, Any], time_to: Callable[[Mask], Array], wanted: list[str],
    printed: bool,
) -> tuple[Array, Array, Mask]:  # fmt: skip
    """The values and their gaps from 1 as `solve` combines them, and the points where even that is doubtful."""
    count = tally.time.shape[1]
    exact: Any = np.frompyfunc(Decimal, 1, 1)
    measures = [name for name in wanted if name not in parameters]

    def combined(shake: float) -> Array:
        def shaken(part: Array) -> Array:
            return part * (1 + shake * np.cos(np.arange(len(part))))[:, None]

        found = parameters | Evaluator(
            model, Tally(shaken(tally.time), shaken(tally.flow)), parameters, DecimalArrays(),
            lambda rows: exact(rows).sum(axis=0, initial=Decimal(0)),
            lambda goal: exact(time_to(goal) * (1 + shake * np.cos(np.flatnonzero(goal).sum()))),
        ).measures(measures)  # fmt: skip
        return np.array([np.broadcast_to(np.array(found[name], object), count) for name in wanted])

    with digits(400):
        found = combined(0)
        values, gaps, doubtful = found.astype(float) + 0.0, (1 - found).astype(float), np.zeros(count, bool)
        if printed and not model.own_measures.keys().isdisjoint(needed(model, measures)):
            doubtful = (np.abs(combined(1e-14).astype(float) - values) > 1e-9 * np.abs(values)).any(axis=0)
    return values, gaps, doubtful
