"""From a fleet's totals to estimates with intervals, and to what the data leave open."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from ...graphmodel.arithmetic import digits
from ...graphmodel.arrays import Array, Mask
from ...graphmodel.errors import fault
from ...graphmodel.expressions import Arrow
from ...graphmodel.model import Model
from ..intervals import POSITIVE, Range, measure_ranges
from ..measures import needed
from .expectations import Evidence, Forecast, model_at
from .fitting import Agreement, agreement, best_fit, confounded, on_bound, start_matters, uneven
from .limits import limits_of
from .linearised import Local, Problem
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


def _for_intervals(best: Local) -> tuple[Local, Mask]:
    """Without the times in sets that were never entered: they have no variance, and the count of 0 says as much."""
    model, evidence = best.forecast.model, best.problem.evidence
    nothing, unentered = evidence.totals == 0, np.zeros(model.structure.size, bool)
    sets = [None if isinstance(subject, Arrow) else model.scope.members(subject) for subject in evidence.subjects]
    for members, is_zero_count in zip(sets, nothing & ~evidence.is_time):
        if members is not None and is_zero_count:
            unentered |= members
    kept = ~(nothing & evidence.is_time & [s is not None and unentered[s].all() for s in sets])
    if kept.all():
        return best, kept
    fewer = _only(evidence, kept)
    return Local(replace(best.problem, evidence=fewer), best.values, Forecast(model, fewer)), kept


def _runs_away(triple: Triple) -> bool:
    """Whether the best value is infinite, and the search merely stopped somewhere."""
    return triple[2].is_infinite() and triple[0] > 100 * triple[1] > 0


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
    if not possible.any():
        raise fault("the model gives none of the recorded counts or times a chance to be above 0")
    best, settled = best_fit(Problem(model, names, _only(evidence, possible), limits))
    kept = possible.copy()
    best, kept[possible] = _for_intervals(best)

    ranges, found = measure_ranges(best.forecast.model, needed(model, measures)), list[Triple | None]()
    for i, name in enumerate([*names, *measures]):
        with digits():
            if i < len(names):
                found.append(_with_interval(best, parameter_figure(i), (limits.low[i], limits.high[i])))
            else:
                found.append(_measure(best, name, ranges[name]))
        if progress:
            progress(len(found) / (len(names) + len(measures)))
    whole, scattered = Forecast(best.forecast.model, evidence), np.zeros(len(kept), bool)
    scattered[kept] = uneven(best, by_unit[:, kept]) & (not evidence.from_new)
    parameters = dict(zip(names, found))
    return Estimates(
        whole.model, parameters, dict(zip(measures, found[len(names) :])),
        [[names[i] for i in group] for group in confounded(best)],
        [name for name, is_on in zip(names, on_bound(best)) if (x := parameters[name]) and (is_on or _runs_away(x))],
        whole.expected, np.sqrt(np.maximum(np.diag(whole.errors[1]), 0)), agreement(best),
        ~possible & (evidence.totals > 0), scattered, evidence.from_new, not evidence.from_new and start_matters(best),
        settled,
    )  # fmt: skip


def _measure(best: Local, name: str, ends: Range) -> Triple | None:
    """An infinite measure, such as the life when nothing failed, gets its interval from that of its reciprocal."""
    if ends == POSITIVE and best.forecast.measure(name).is_infinite():
        inverse = _with_interval(best, measure_figure(name, -1), ends)
        return inverse and (1 / abs(inverse[0]), 1 / abs(inverse[2]), 1 / abs(inverse[1]))
    return _with_interval(best, measure_figure(name), ends)


def _with_interval(best: Local, figure: Figure, ends: Range) -> Triple | None:
    value, slope = figure(best)
    if not value.is_finite() or not np.isfinite(slope).all():
        return None if value.is_finite() else (value, Decimal(math.nan), Decimal(math.nan))
    if not best.is_seen(slope):
        return None
    low, high = interval(best, figure, ends)
    return None if (float(low), float(high)) == ends else (value, low, high)
