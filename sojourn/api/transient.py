"""State probabilities and availability over time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Array, Indices
from ..graphmodel.measures import BUILT_IN
from ..output.numbers import NearOne
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Cell, Table
from ..solvers.transient.course import course
from ..solvers.transient.horizon import samples, transient_times
from ..solvers.transient.timed import TimedChain, matrix, timed_chain
from . import over_time
from .language import Language, check_language, plot_words
from .loading import choose_measures, measure_requests
from .over_time import Gauge, Times
from .solve import heading

_INTERVAL = "interval_"
_MOST_FIGURES = 50_000_000
_MOST_COLUMNS = 10
_MOST_DRAWN = 9

Curves = Mapping[str, tuple[float, ...]]


@dataclass(frozen=True, repr=False)
class Transient(Result):
    """`measures` and `states` give, by name, a value for each of `times`. `interval_NAME` covers 0 to that time.

    `errors` is None if the figures are exact. Otherwise it holds their estimated absolute errors, in the same
    form, under `"measures"` and `"states"`.
    """

    formats = TABLE_FORMATS + PICTURE_FORMATS

    model: Model
    times: tuple[float, ...]
    measures: Curves
    notes: tuple[str, ...]
    _chain: TimedChain = field(compare=False)
    _at: Array = field(compare=False)
    _errors: tuple[Array, Array] | None = field(compare=False)
    _named: Sequence[str] = ()
    _lang: Language | None = None
    _one_table: bool = False

    @cached_property
    def states(self) -> Curves:
        columns = self._at.T.tolist()
        for row, at in enumerate(self._at if columns else ()):
            largest = int(at.argmax())
            columns[largest][row] = NearOne(min(1.0, at[largest]), np.delete(at, largest).sum())
        return dict(zip(self.model.structure.names, map(tuple, columns)))

    @cached_property
    def errors(self) -> Mapping[str, Curves] | None:
        if self._errors is None:
            return None
        parts = zip(("measures", "states"), (self.measures, self.states), self._errors)
        return {part: dict(zip(names, map(tuple, errors.T.tolist()))) for part, names, errors in parts}

    def to_dict(self) -> dict[str, Any]:
        found = {"parameters": self.model.parameters, "times": self.times, "measures": dict(self.measures)}
        return found | ({"states": dict(self.states)} if self.states else {}) | {"errors": self.errors}

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        model, instant = self.model, self.model.chain.instant
        measures = dict(self.measures)
        if not self._named and not (~instant & ~model.role("up") & ~model.role("down")).any():
            measures = {name: x for name, x in measures.items() if name.removeprefix(_INTERVAL) != "utilization"}
        states = {name: values for (name, values), brief in zip(self.states.items(), instant) if not brief}
        errors = self._errors or (None, None)
        if self._one_table:
            both = np.hstack(self._errors) if self._errors else None
            return [self._table("", [*measures.items(), *states.items()], both, "", False)]
        tables = []
        if measures:
            tables.append(
                self._table("Measures over time", list(measures.items()), errors[0], _meaning(measures), False)
            )
        if states:
            wide = len(states) > max(_MOST_COLUMNS, len(self.times))
            caption = "States that take no time are left out. " * bool(instant.any())
            caption += "A figure is taken after all that happens at its instant." * bool(len(self._chain.periods))
            tables.append(self._table("State probabilities", list(states.items()), errors[1], caption.strip(), wide))
        return tables

    def _table(
        self, title: str, curves: list[tuple[str, tuple[float, ...]]], errors: Array | None, caption: str, turned: bool
    ) -> Table:
        times = list(map(over_time.time_cell, self.times))
        if errors is not None:
            curves = [*curves, ("error", tuple(map(over_time.error_cell, errors)))]
            caption = f"{caption} The error is the largest absolute one at that time, as estimated.".strip()
        if turned:
            rows: list[Sequence[Cell]] = [(name, *values) for name, values in curves]
            return Table(title, ("state", *(f"t = {time:.12g}" for time in times)), rows, caption)
        header = (over_time.time_header(self.model), *(name for name, _ in curves))
        return Table(title, header, list(zip(times, *(values for _, values in curves))), caption)

    def render(self, format: str) -> bytes:
        if format == "csv" and not self._one_table:
            return replace(self, _one_table=True).render(format)
        return self._plot(format) if format in PICTURE_FORMATS else super().render(format)

    def _plot(self, format: str) -> bytes:
        from ..diagrams.plots.time_plot import Trace, transient_plot

        model, (low, high, logarithmic) = self.model, over_time.plot_range(self.times)
        gauge = Gauge(model, self._named or _usual_plot(model, self.measures))
        drawn = np.zeros(0, np.intp) if self._named or not self._at.size else self._likeliest()
        view = sparse.hstack([matrix(drawn, np.arange(len(drawn)), 1, (model.structure.size, len(drawn))), gauge.view])
        points = samples(self._chain, low, high, logarithmic)
        found = course(self._chain, points.times, view.tocsr(), points.before, tolerance=1e-3)
        sums = found.at[:, len(drawn) :], over_time.means(found.at, found.spent, points.times)[:, len(drawn) :]
        measures = [
            tuple(Trace(name, *over_time.traced(points, values, high)) for values in pair)
            for name, *pair in zip(gauge.names, *map(gauge.values, sums))
        ]
        states = [
            Trace(name, *over_time.traced(points, at, high))
            for name, at in zip(model.structure.named(drawn), found.at.T)
        ]
        others = int((model.chain.reached & ~model.chain.instant).sum()) > len(drawn)
        return transient_plot(
            measures,
            states,
            format,
            unit=model.time_unit,
            logarithmic=logarithmic,
            partial=others,
            words=plot_words(model, self._lang),
        )

    def _likeliest(self) -> Indices:
        states = np.unique(self._chain.state)
        return np.sort(states[np.argsort(-self._at.max(axis=0)[states], kind="stable")[:_MOST_DRAWN]])


def _usual_plot(model: Model, measures: Curves) -> list[str]:
    if "unavailability" in measures:
        return ["unavailability" if (model.role("down") & ~model.chain.instant).any() else "utilization"]
    return [name for name in measures if name in model.measures][:4]


def _meaning(measures: Curves) -> str:
    parts = {
        "availability": "Availability is the chance of being up, given up or down.",
        "utilization": "Utilization is the chance of being up: checks and maintenance count as lost.",
    }
    said = [text for name, text in parts.items() if name in measures]
    return " ".join([*said, "An interval figure covers the time from 0."])


def _chosen(model: Model, requests: Iterable[str] | None) -> tuple[Model, list[str], list[str]]:
    """The model with any new measures, those to give, and those that were asked for."""
    texts = [text.strip() for text in measure_requests(requests)]
    texts = [text if "=" in text or text in model.measures else text.removeprefix(_INTERVAL) for text in texts]
    before = model.own_measures
    model, chosen = choose_measures(model, texts)
    named = [name for name in chosen if name in texts or model.own_measures.get(name) is not before.get(name)]
    for name in named:
        if not over_time.has_course(model, name):
            raise UsageError(
                f"{name} has no value at an instant, as it rests on long-run frequencies or means; over time, a "
                "measure may use share(SET), which is then the chance of being in the set"
            )
    usable = [n for n in chosen if n in named or (over_time.has_course(model, n) and over_time.statistics(model, [n]))]
    return model, usable, named


def transient(
    model: Model,
    at: Times | None = None,
    measures: Iterable[str] | None = None,
    *,
    summary: bool = False,
    lang: Language | None = None,
) -> Transient:
    """State probabilities, and point and interval availability, at times counted from the initial state.

    `at` holds the times, or is text such as `"0:5*T:21"`; without it they are chosen to suit the model. In
    `measures`, `share(SET)` is the chance of being in the set. `summary` leaves the states out.
    `lang` is the language of the plot, as for `draw`.
    """
    check_language(lang)
    model, chosen, named = _chosen(model, measures)
    if summary and not chosen:
        raise UsageError('without the states there is nothing to show; add a measure such as "p = share(SET)"')
    chain, gauge, size = timed_chain(model.chain), Gauge(model, chosen), model.structure.size
    every = sparse.eye_array(size, format="csr")
    if at is None:
        times = transient_times(chain, gauge.view if chosen else every, model.discrete)
    else:
        times = over_time.read_times(model, at)
    kept = 0 if summary else size
    if kept * len(times) > _MOST_FIGURES:
        raise UsageError(
            f"{size:,} states at {len(times):,} times pass the limit of {_MOST_FIGURES:,} figures; "
            "ask for fewer times, or leave the states out with --summary"
        )
    found = course(chain, times, sparse.hstack([every[:, :kept], gauge.view]).tocsr())
    sums = found.at[:, kept:], over_time.means(found.at[:, kept:], found.spent[:, kept:], times)
    names = [*chosen, *(_INTERVAL + name for name in chosen)]
    wanted = [i for i, name in enumerate(names) if i < len(chosen) or name not in chosen]
    values = [*gauge.values(sums[0]), *gauge.values(sums[1])]
    curves, notes, errors = {names[i]: values[i] for i in wanted}, list(found.notes), None
    if found.errors:
        point, spent = (part[:, kept:] for part in found.errors)
        doubts = np.vstack([*map(gauge.errors, sums, (point, over_time.means(point, spent, times)))])[wanted].T
        errors = doubts, found.errors[0][:, :kept]
        judged = (np.array(list(curves.values())).T, doubts, "the measures") if chosen else None
        notes.insert(0, over_time.accuracy_note(found.reason, *(judged or (found.at, errors[1], "the probabilities"))))
    if any(np.isnan(curves[name]).any() for name in chosen if model.measures[name] is BUILT_IN.get(name)):
        notes.append("availability is undefined at a time when the item is sure to be neither up nor down")
    return Transient(
        model, tuple(times.tolist()), curves, tuple(notes), chain, found.at[:, :kept], errors, tuple(named), lang
    )
