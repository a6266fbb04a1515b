"""From a fleet's totals to estimates with intervals, and to what the data leave open."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from ..graphmodel.arithmetic import digits
from ..graphmodel.arrays import Array, Mask
from ..graphmodel.errors import fault
from ..graphmodel.model import Model
from .expectations import Evidence, Forecast, model_at
from .fitting import Agreement, agreement, best_fit, confounded, on_bound, start_matters, uneven
from .intervals import Range, measure_ranges
from .limits import limits_of
from .linearised import Local, Problem
from .measures import needed
from .profiles import Figure, interval, measure_figure, parameter_figure

Triple = tuple[Decimal, Decimal, Decimal]  # an estimate and the ends of its interval


@dataclass(frozen=True)
class Estimates:
    """A parameter or a measure that the data do not determine is None. The masks are over the observations."""

    model: Model
    parameters: dict[str, Triple | None]
    measures: dict[str, Triple | None]
    confounded: list[list[str]]
    on_bound: list[str]
    expected: Array
    spread: Array
    agreement: Agreement
    impossible: Mask
    uneven: Mask
    from_new: bool
    start_matters: bool
    settled: bool


def _only(evidence: Evidence, kept: Mask) -> Evidence:
    subjects = [subject for subject, keep in zip(evidence.subjects, kept) if keep]
    is_time, totals, rounding = evidence.is_time[kept], evidence.totals[kept], evidence.rounding[kept]
    return replace(evidence, subjects=subjects, is_time=is_time, totals=totals, rounding=rounding)


def _possible(forecast: Forecast) -> Mask:
    """The totals that can be above 0, by the graph alone."""
    chain, gains = forecast.model.chain, forecast.gains
    states = chain.reached & (chain.recurrent | forecast.evidence.from_new)
    moves = chain.live & states[chain.structure.source]
    return np.asarray(gains.timed[:, states & ~chain.instant].any(axis=1) | gains.counted[:, moves].any(axis=1))


def estimates(
    model: Model, names: Sequence[str], measures: list[str], evidence: Evidence, by_unit: Array, decide_start: bool,
    progress: Callable[[float], None] | None = None,
) -> Estimates:  # fmt: skip
    """With `decide_start`, units are taken from new if the initial state is one that is left for good."""
    limits = limits_of(model, names, 1 / float(evidence.unit_times.mean()))
    first = model_at(model, names, limits.start) or model
    if decide_start:
        evidence = replace(evidence, from_new=not first.chain.recurrent[first.structure.initial])
    possible = _possible(Forecast(first, evidence))
    # A set that was never entered has no time in it either: that is one fact, not two.
    unentered = [
        s
        for s, is_time, total in zip(evidence.subjects, evidence.is_time, evidence.totals)
        if not is_time and not total
    ]
    kept = possible & ~(evidence.is_time & (evidence.totals == 0) & [s in unentered for s in evidence.subjects])
    if not kept.any():
        raise fault("the model gives none of the recorded counts or times a chance to be above 0")
    best, settled = best_fit(Problem(model, names, _only(evidence, kept), limits))

    ranges = measure_ranges(best.forecast.model, needed(model, measures))
    figures = [(parameter_figure(i), (limits.low[i], limits.high[i])) for i in range(len(names))]
    figures += [(measure_figure(name), ranges[name]) for name in measures]
    found = []
    for done, (figure, ends) in enumerate(figures, 1):
        with digits():
            found.append(_with_interval(best, figure, ends, done <= len(names)))
        if progress:
            progress(done / len(figures))
    whole, scattered = Forecast(best.forecast.model, evidence), np.zeros(len(kept), bool)
    scattered[kept] = uneven(best, by_unit[:, kept]) & (not evidence.from_new)
    parameters = dict(zip(names, found))
    return Estimates(
        whole.model, parameters, dict(zip(measures, found[len(names) :])),
        [[names[i] for i in group] for group in confounded(best)],
        [name for name, is_on in zip(names, on_bound(best)) if is_on and parameters[name]],
        whole.expected, np.sqrt(np.maximum(np.diag(whole.errors[1]), 0)), agreement(best),
        ~possible & (evidence.totals > 0), scattered, evidence.from_new, not evidence.from_new and start_matters(best),
        settled,
    )  # fmt: skip


def _with_interval(best: Local, figure: Figure, ends: Range, is_parameter: bool) -> Triple | None:
    value, slope = figure(best)
    if not value.is_finite() or not np.isfinite(slope).all():
        unknown = Decimal(math.nan)
        return (value, unknown, unknown) if slope.size and best.directions[2].size == 0 else None
    if not best.is_seen(slope):
        return None
    low, high = interval(best, figure, ends)
    if is_parameter:  # a value that is valid only just inside its range stands for the end itself
        limits, i = best.problem.limits, int(slope.argmax())
        low = Decimal(ends[0]) if float(low) <= limits.floor[i] + 1e-9 * limits.size[i] else low
        high = Decimal(ends[1]) if float(high) >= limits.ceiling[i] - 1e-9 * limits.size[i] else high
    return None if (float(low), float(high)) == ends else (value, low, high)
