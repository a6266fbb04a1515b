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

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.durations import Law
from .cells import REACH, Grid, Readings
from .grids import Plan, memory, plan, spans
from .instants import Punctual, punctual, still_punctual
from .lattice import stays_on_calendar, steps_in
from .propagation import Course, flow
from .timed import TimedChain

_DEGREE = 5
_ROUNDING = 2e-11


def refined(chain: TimedChain, times: Array, before: Mask, view: Any, tolerance: float) -> Course:
    """Refines until the relative error is under `tolerance`, or the work allowed is spent."""
    values, errors = np.zeros((2, 2, len(times), view.shape[1]))
    values[0], notes = chain.start @ view, {}
    precise, waiting = tolerance < 1e-5, list(_bands(times, memory(chain)))
    while waiting:
        band = waiting.pop()
        chosen, own = plan(chain, times[band], 1 if precise else 0.15, view), times[band]
        if stays_on_calendar(chain) and chosen.lattice and not chosen.blurred:
            values[:, band], errors[:, band] = _on_ticks(chain, chosen, own, before[band], view)
            continue
        exact = punctual(chain, own, before[band], view) if chosen.blurred else None
        smoothed = chosen.blurred and exact is None and still_punctual(chain, own.min())
        if smoothed and precise and own.max() > 4 * own.min():  # the earlier times may be within reach
            early = own < np.sqrt(own.min()) * np.sqrt(own.max())
            waiting += [band[early], band[~early]]
            continue
        work = _Band(chain, own, before[band], view, chosen, exact)
        values[:, band], errors[:, band], step = _extrapolated(work, tolerance)
        if smoothed or (chosen.blurred and chain.repeating((chain.law == Law.FIXED) & (chain.means < 16 * step)).any()):
            notes[own.min()] = (
                f"from the time {own.min():g} on, the fixed clocks fire too often, or too close together, for each "
                "jump to be followed: the figures may be smoothed over jumps, which their stated error leaves out"
            )
    errors += _ROUNDING * values * (times > 0)[:, None]
    reason = "the fixed clocks share no step that is long enough"
    if not stays_on_calendar(chain):
        random = (chain.law > Law.FIXED).any()
        reason = "a duration is random" if random else "a fixed clock can start at a random time"
    return Course(values[0], values[1], (errors[0], errors[1]), reason, (notes[min(notes)],) if notes else ())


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
    ticks, which = np.unique(np.array(counts, object), return_inverse=True)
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


@dataclass(frozen=True)
class _Band:
    """Times that share their grids. `exact` holds the paths that are followed apart from those."""

    chain: TimedChain
    times: Array
    before: Mask
    view: Any
    plan: Plan
    exact: Punctual | None

    def readings(self, step: Fraction, ticks: Indices) -> Readings:
        grid, view = Grid(step, int(ticks[-1]), self.plan.reach), self.view
        if self.plan.blurred:  # further columns bound each figure's peak
            view = sparse.hstack([view, sparse.diags_array(_peaks(self.chain)) @ view]).tocsr()
        found, columns = self.plan.solver(self.chain, grid, ticks, view), self.view.shape[1]
        if self.exact is None:
            return found
        part = self.plan.solver(self.exact.chain, grid, ticks, self.exact.view)
        after, before = found.after[:, :columns] - part.after, found.before[:, :columns] - part.before
        noise = found.noise[:, :columns] + part.noise + _ROUNDING * np.maximum(part.after, part.before)
        return Readings(after, before, found.spent, noise, found.starts - part.starts)

    def level(self, step: Fraction) -> _Level:
        counts, shares = steps_in(self.times, step, self.before)
        # Ticks are Python's integers: a far time has more of them than 64 bits can count.
        tick, columns = np.array(counts, object), self.view.shape[1]
        stretch = int(self.plan.lattice / step) if self.plan.lattice else 2 * (max(counts) + _DEGREE)
        degree, low = min(_DEGREE, stretch), tick // stretch * stretch
        nodes = np.arange(degree + 1)
        stencil = np.clip(tick - degree // 2, low, low + stretch - degree)[:, None] + nodes
        ticks = np.unique(stencil)
        found, place = self.readings(step, ticks), np.searchsorted(ticks, stencil)
        closing = (stencil == (low + stretch)[:, None])[..., None]
        sides = np.where(closing, found.before[place], found.after[place])
        around = np.array([sides[..., :columns], found.spent[place, :columns]])
        x = ((tick - stencil[:, 0]).astype(float) + shares)[:, None]
        lagrange = [np.prod((x - np.delete(nodes, j)) / (j - np.delete(nodes, j)), axis=1) for j in nodes]
        values = np.einsum("jt,vtjc->vtc", lagrange, around)
        values[0] += self.exact.at if self.exact else 0
        between = self.plan.blurred | ((shares > 0) & (shares < 1))[:, None]
        rough = np.abs(np.diff(around, degree, axis=2))[:, :, 0] * between
        doubt = np.zeros_like(rough)
        doubt[0] = found.noise[place, :columns].max(axis=1)
        if self.plan.blurred:  # starts that crowd into a cell may lie on either side of the time asked for
            crowded = np.abs(np.diff(found.starts[place], degree, axis=1))
            peaks = found.spent[place[:, -1], columns:] / self.times[:, None]
            rough[0] += np.minimum(crowded, 1) * np.minimum(peaks, 1)
        return _Level(values, rough, doubt)


def _peaks(chain: TimedChain) -> Array:
    """For each node, how far its probability may rise above its mean: a brief stay is crowded into its period."""
    pace = chain.rates.sum(axis=1) + 1 / chain.means
    found: Array = 4 * np.maximum(1, pace * chain.means[chain.law != Law.NONE].max())
    return found


def _extrapolated(band: _Band, tolerance: float) -> tuple[Array, Array, float]:
    """The figures, their errors, and the last step."""
    step = band.plan.step
    levels = [band.level(step)]
    while True:
        step /= 2
        levels = [*levels[-3:], band.level(step)]
        if len(levels) < 3:
            continue
        values, errors = _estimate(levels, band.plan.blurred or step > band.plan.wanted)
        usual = values.copy()  # a probability in a trough need not be held to its own size
        usual[0] += 1e-3 * values[1] / band.times[:, None]
        if step / 2 < band.plan.finest or (errors <= tolerance * usual).all():
            errors += levels[-1].doubt
            errors[0] += _cut_tails(band.chain, band.times, values[1], band.view)
            return values, errors, float(step)


def _estimate(levels: list[_Level], coarse: bool) -> tuple[Array, Array]:
    """On grids that are `coarse` for some rate or duration, the error is not taken to fall in an orderly way."""
    plain = [level.values for level in levels]
    once = [fine + (fine - wide) / 3 for wide, fine in pairwise(plain)]
    twice = [fine + (fine - wide) / 15 for wide, fine in pairwise(once)]
    change = np.abs(once[-1] - once[-2])
    # A change can pass through 0 by chance, so a share of the one of lower order is counted as well.
    error = 2 * change if len(twice) < 2 else np.maximum(2 * np.abs(twice[-1] - twice[-2]), change / 15)
    last, earlier = np.abs(plain[-1] - plain[-2]), np.abs(plain[-2] - plain[-3])
    orderly = (change < last / 2) & (not coarse)
    error = np.maximum(error, np.where(orderly, last * 1e-5, 2 * last + earlier / 2))
    rough = levels[-1].rough
    error += np.where(12 * rough < levels[-2].rough, 0.05, 2) * rough
    return np.maximum(twice[-1], 0), error


def _cut_tails(chain: TimedChain, times: Array, spent: Array, view: Any) -> Array:
    """The chance that a duration is still running long after the grid has stopped following it."""
    found = np.zeros_like(spent)
    for span in spans(chain):
        nodes = (chain.law == span.law) & (chain.arguments == (span.first, span.second)).all(axis=1)
        tail = np.where(times > span.quantile(REACH), span.survival(times), 0)
        found += 2 * np.outer(tail, nodes @ view > 0) * spent / chain.means[nodes.argmax()]
    return found
