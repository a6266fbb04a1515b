"""Numerical results for any regenerative model, with an estimate of each figure's error.

The renewal equation is solved on grids that halve. A time between two ticks is interpolated, never across an
instant at which a fixed clock can fire. The grids' error falls as the square of the step, which Richardson's
extrapolation removes. The error stated is twice the last change of the extrapolated value, which is enough even
where it falls only as the step itself, plus what interpolation, rounding and the cut tails of the laws may add.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..graphmodel.arrays import Array, Indices, Mask
from ..graphmodel.durations import Law
from .cells import REACH, Grid
from .grids import Plan, memory, plan, spans
from .lattice import stays_on_calendar, steps_in
from .propagation import Course, flow
from .timed import TimedChain

_DEGREE = 5
_ROUNDING = 2e-11


def refined(chain: TimedChain, times: Array, before: Mask, view: Any, tolerance: float) -> Course:
    """Refines until the relative error is under `tolerance`, or the work allowed is spent."""
    values, errors = np.zeros((2, 2, len(times), view.shape[1]))
    values[0], notes = chain.start @ view, []
    for band in _bands(times, memory(chain)):
        chosen = plan(chain, times[band], 1 if tolerance < 1e-5 else 0.3)
        if stays_on_calendar(chain) and chosen.lattice and not chosen.blurred:
            values[:, band], errors[:, band] = _on_ticks(chain, chosen, times[band], before[band], view)
            continue
        values[:, band], errors[:, band], step = _extrapolated(
            chain, chosen, times[band], before[band], view, tolerance
        )
        if chosen.blurred and chain.repeating((chain.law == Law.FIXED) & (chain.means < 16 * step)).any():
            notes.append(
                f"a clock that repeats is shorter than the step of {step:.2g} that was within reach: the figures are "
                "averages over its ripple, which their stated error does not include"
            )
    errors += _ROUNDING * values * (times > 0)[:, None]
    return Course(values[0], values[1], (errors[0], errors[1]), tuple(notes[:1]))


def _bands(times: Array, longest: float) -> Iterator[Indices]:
    """Early times get grids of their own, or their small probabilities would be lost beside the later ones."""
    left = times > 0
    while left.any():
        band = left & (times >= min(times[left].max() / 8, longest))
        left &= ~band
        yield np.flatnonzero(band)


def _on_ticks(chain: TimedChain, chosen: Plan, times: Array, before: Mask, view: Any) -> tuple[Array, Array]:
    """Where clocks fire on the lattice alone, that grid has no error but rounding."""
    assert chosen.lattice
    counts, shares = steps_in(times, chosen.lattice, before)
    ticks, which = np.unique(counts, return_inverse=True)
    found = chosen.solver(chain, Grid(chosen.lattice, int(ticks[-1])), ticks, sparse.eye_array(chain.size).tocsr())
    since, noise = (
        flow(chain.rates, starts, which, shares * float(chosen.lattice), view) for starts in (found.after, found.noise)
    )
    return np.array([since.at, (found.spent @ view)[which] + since.spent]), np.array([noise.at, noise.spent])


@dataclass(frozen=True)
class _Level:
    """One grid's probabilities and integrals, how rough they are around each time, and other doubts."""

    values: Array
    rough: Array
    doubt: Array


def _level(chain: TimedChain, chosen: Plan, step: Fraction, times: Array, before: Mask, view: Any) -> _Level:
    counts, shares = steps_in(times, step, before)
    tick = np.array(counts)
    stretch = int(chosen.lattice / step) if chosen.lattice else 2**62
    degree, low = min(_DEGREE, stretch), tick // stretch * stretch
    stencil = np.clip(tick - degree // 2, low, low + stretch - degree)[:, None] + np.arange(degree + 1)
    ticks, place = np.unique(stencil, return_inverse=True)
    place, columns = place.reshape(stencil.shape), view.shape[1]
    both = sparse.hstack([view, sparse.diags_array(_peaks(chain)) @ view]).tocsr() if chosen.blurred else view
    found = chosen.solver(chain, Grid(step, int(ticks[-1]), chosen.reach), ticks, both)
    closing = (stencil == (low + stretch)[:, None])[..., None]
    around = np.array([np.where(closing, found.before[place], found.after[place]), found.spent[place]])
    x, nodes = (tick - stencil[:, 0] + shares)[:, None], np.arange(degree + 1)
    lagrange = np.array([np.prod((x - np.delete(nodes, j)) / (j - np.delete(nodes, j)), axis=1) for j in nodes]).T
    values = np.einsum("tj,vtjc->vtc", lagrange, around)
    between = chosen.blurred | ((shares > 0) & (shares < 1))[:, None]
    rough = np.abs(np.diff(around[..., :columns], degree, axis=2))[:, :, 0] * between
    doubt = np.zeros_like(rough)
    doubt[0] = found.noise[place].max(axis=1)[:, :columns]
    if chosen.blurred:  # starts that crowd into a cell may lie on either side of the time asked for
        crowded = np.abs(np.diff(found.starts[place], degree, axis=1))
        doubt[0] += np.minimum(crowded, 1) * np.minimum(values[1, :, columns:] / times[:, None], 1)
    return _Level(values[..., :columns], rough, doubt)


def _peaks(chain: TimedChain) -> Array:
    """For each node, how far its probability may rise above its mean: a brief stay is crowded into its period."""
    pace = chain.rates.sum(axis=1) + 1 / chain.means
    found: Array = 4 * np.maximum(1, pace * chain.means[chain.law != Law.NONE].max())
    return found


def _extrapolated(
    chain: TimedChain, chosen: Plan, times: Array, before: Mask, view: Any, tolerance: float
) -> tuple[Array, Array, float]:
    step = chosen.step
    levels = [_level(chain, chosen, step, times, before, view)]
    while True:
        step /= 2
        levels = [*levels[-3:], _level(chain, chosen, step, times, before, view)]
        if len(levels) < 3:
            continue
        values, errors = _estimate(levels, chosen.blurred)
        usual = np.maximum(values, 1e-3 * values[1] / times[:, None] * np.array([1, 0])[:, None, None])
        if (
            step / 2 < chosen.finest
            or (errors <= tolerance * usual + 2 * levels[-1].doubt * (not chosen.blurred)).all()
        ):
            errors[0] += _cut_tails(chain, times, values[1], view)
            return values, errors, float(step)


def _estimate(levels: list[_Level], blurred: bool) -> tuple[Array, Array]:
    plain = [level.values for level in levels]
    once = [fine + (fine - coarse) / 3 for coarse, fine in pairwise(plain)]
    twice = [fine + (fine - coarse) / 15 for coarse, fine in pairwise(once)]
    change = np.abs(once[-1] - once[-2])
    # A change can pass through 0 by chance, so a share of the one of lower order is counted as well.
    error = 2 * change if len(twice) < 2 else np.maximum(2 * np.abs(twice[-1] - twice[-2]), change / 15)
    last, earlier = np.abs(plain[-1] - plain[-2]), np.abs(plain[-2] - plain[-3])
    orderly = (change < last / 2) & (not blurred)
    error = np.maximum(error, np.where(orderly, last * 1e-5, 2 * last + earlier / 2))
    rough = levels[-1].rough
    error += np.where(12 * rough < levels[-2].rough, 0.05, 2) * rough + levels[-1].doubt
    return np.maximum(twice[-1], 0), error


def _cut_tails(chain: TimedChain, times: Array, spent: Array, view: Any) -> Array:
    """The chance that a duration is still running long after the grid has stopped following it."""
    found = np.zeros_like(spent)
    for span in spans(chain):
        nodes = (chain.law == span.law) & (chain.arguments == (span.first, span.second)).all(axis=1)
        tail = np.where(times > span.quantile(REACH), span.survival(times), 0)
        found += 2 * np.outer(tail, nodes @ view > 0) * spent / chain.means[nodes.argmax()]
    return found
