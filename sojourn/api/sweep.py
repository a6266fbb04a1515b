"""Measures over a grid of parameter values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import numpy as np

from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Array
from ..graphmodel.errors import fault
from ..graphmodel.measures import BUILT_IN
from ..graphmodel.model import Value
from ..output.files import format_of
from ..output.grids import Grid
from ..output.numbers import NearOne
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Table
from ..solvers.measures import time_dimension
from ..solvers.studies.varying import followers
from .language import Language, check_language, russian
from .loading import choose_measures
from .points import Columns, Figures, figures_at, point_text
from .ranges import MOST_POINTS, values_of
from .solve import measure_unit
from .workers import Progress

_WIDEST_PIVOT = 12
_MOST_NOTES = 5
_LOG_AXES = ("x", "y", "xy", "none")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """`varied` holds each parameter's values, and `measures` an array with one axis for each of those.

    A point that could not be solved is NaN, and `failures` has the reason under its place in `rows`.
    """

    formats: ClassVar[tuple[str, ...]] = (*TABLE_FORMATS, *PICTURE_FORMATS)

    model: Model
    varied: Mapping[str, Array]
    measures: Mapping[str, Array]
    failures: Mapping[int, str]
    notes: tuple[str, ...]
    _derived: Mapping[str, Array] = field(default_factory=dict)
    _gaps: Mapping[tuple[int, int], float] = field(default_factory=dict)
    _pivot: bool | None = None
    _log: str | None = None
    _digits: int | None = None
    _lang: Language | None = None

    @cached_property
    def rows(self) -> list[dict[str, float]]:
        """Every parameter and measure at each point. The last varied parameter runs fastest."""
        columns = {**_columns(self.varied), **self._derived, **self.measures}
        fixed, lists = self.model.parameters, [column.ravel().tolist() for column in columns.values()]
        return [fixed | dict(zip(columns, row)) for row in zip(*lists)]

    def to_dict(self) -> dict[str, Any]:
        failures = [{"row": row, "reason": text} for row, text in self.failures.items()]
        return {"rows": self.rows, "varied": list(self.varied), "failures": failures}

    def heading(self) -> str:
        fixed = [(name, x) for name, x in self.model.parameters.items() if name not in {*self.varied, *self._derived}]
        values = ", ".join(f"{name} = {x:.12g}" for name, x in fixed)
        return "\n".join(filter(None, (self.model.caption, values)))

    def tables(self) -> list[Table]:
        return self._grid().tables()

    def to_pandas(self, table: int = 0) -> Any:
        return Result.to_pandas(self._as_data(), table)

    def render(self, format: str) -> bytes:
        format = format_of(f"result.{format}", self.formats)
        if format in PICTURE_FORMATS:
            return self._plot(format)
        if format == "tex":
            return self._grid().latex().encode()
        return Result.render(self._as_data() if format == "csv" else self, format)

    def _as_data(self) -> Sweep:
        """For programs: every digit, and a row for each point unless a pivot was asked for."""
        return replace(self, _pivot=bool(self._pivot), _digits=None)

    def _grid(self) -> Grid:
        cells = {name: values.ravel().tolist() for name, values in self.measures.items()}
        columns = list(cells.values())
        for (measure, i), gap in self._gaps.items():
            columns[measure][i] = NearOne(columns[measure][i], gap)
        for column, i in product(columns, self.failures):
            column[i] = None
        sizes = [len(values) for values in self.varied.values()]
        pivot = len(sizes) == 2 and sizes[1] <= _WIDEST_PIVOT if self._pivot is None else self._pivot
        axes = {name: values.tolist() for name, values in self.varied.items()}
        labels = {name: self.model.declared[name].label or name for name in axes}
        return Grid(axes, cells, labels, {name: measure_unit(self.model, name) for name in cells}, pivot, self._digits)

    def _plot(self, format: str) -> bytes:
        from ..diagrams.plots.sweep_plot import Axis, Panel, sweep_plot

        model = self.model
        axes = [Axis(model.declared[n].label or n, model.declared[n].description, x) for n, x in self.varied.items()]
        panels = [
            Panel(*self._title(name), time_dimension(model, name), values) for name, values in self.measures.items()
        ]
        return sweep_plot(axes, panels, self._log, format)

    def _title(self, name: str) -> tuple[str, str]:
        """A measure's name and unit on a plot."""
        model = self.model
        if not (say := russian(model, self._lang)):
            return name, measure_unit(model, name)
        term = say.plain(f"terms.{name}") if model.measures[name] is BUILT_IN.get(name) else name
        return term, say.power_of(model.time_unit, time_dimension(model, name))


def _columns(varied: Mapping[str, Array]) -> dict[str, Array]:
    return {name: grid.ravel() for name, grid in zip(varied, np.meshgrid(*varied.values(), indexing="ij"))}


def sweep(
    model: Model,
    vary: Mapping[str, str | Iterable[Value]],
    measures: Iterable[str] | None = None,
    *,
    pivot: bool | None = None,
    log: str | None = None,
    digits: int | None = None,
    lang: Language | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The measures at every combination of the values in `vary`, each a list or text such as `"log:1e-6:1:7"`.

    `pivot` lays two parameters out as rows and columns, `log` names a plot's logarithmic axes (`"x"`, `"y"`,
    `"xy"` or `"none"`), and `digits` rounds text and LaTeX. Each is chosen to suit the figures if left out.
    The work goes to `jobs` processes or to the Dask scheduler at `cluster`, with the same result.
    `lang` is the language of the plot, as for `draw`.
    """
    check_language(lang)
    model, chosen = choose_measures(model, measures)
    varied = {name: values_of(model, name, given) for name, given in vary.items()}
    shape = [len(values) for values in varied.values()]
    _check_call(shape, chosen, pivot, log, digits)
    columns, derived = _columns(varied), followers(model, varied)
    figures = figures_at(model, [*chosen, *derived], columns, jobs=jobs, cluster=cluster, progress=progress)
    failures = dict(sorted(figures.failures.items()))
    if len(failures) == math.prod(shape):
        raise fault(f"no point of the sweep can be solved; at {point_text(columns, 0)}: {failures[0]}")
    gaps = {place: gap for place, gap in figures.gaps.items() if place[0] < len(chosen)}
    found = {name: values.reshape(shape) for name, values in zip(chosen, figures.values)}
    return Sweep(
        model, varied, found, failures, (*_notes(columns, figures), *_log_notes(varied, found, log or "")),
        dict(zip(derived, figures.values[len(chosen) :])), gaps, pivot, log, digits, lang,
    )  # fmt: skip


def _check_call(shape: list[int], chosen: list[str], pivot: bool | None, log: str | None, digits: int | None) -> None:
    if not shape:
        raise UsageError("a sweep needs a parameter to vary, as in `--vary T=10:100:10`")
    if not chosen:
        raise UsageError('the model has no measures; define one, as in `--measure "p = share(STATE)"`')
    if math.prod(shape) > MOST_POINTS:
        raise UsageError(f"the grid has {math.prod(shape):,} points, and the limit is {MOST_POINTS:,}")
    if pivot and len(shape) != 2:
        raise UsageError(f"a pivot needs exactly two varied parameters, not {len(shape)}")
    if log is not None and log not in _LOG_AXES:
        raise UsageError(f"the logarithmic axes must be one of {', '.join(_LOG_AXES)}, not {log!r}")
    if digits is not None and not 1 <= digits <= 15:
        raise UsageError(f"the number of digits must lie from 1 to 15, not {digits}")


def _notes(columns: Columns, figures: Figures) -> list[str]:
    def listed(remarks: Mapping[str, list[int]], lead: str) -> list[str]:
        ordered = sorted(remarks.items(), key=lambda remark: min(remark[1]))
        lines = [
            f"{lead} {point_text(columns, min(points))}{f' (and {len(points) - 1} more)' * (len(points) > 1)}: {text}"
            for text, points in ordered[:_MOST_NOTES]
        ]
        if others := {point for _, points in ordered[_MOST_NOTES:] for point in points}:
            lines.append(f"and so on, {lead} {len(others)} more of the points")
        return lines

    by_reason: dict[str, list[int]] = {}
    for point, text in figures.failures.items():
        by_reason.setdefault(text, []).append(point)
    return [*listed(by_reason, "no result at"), *listed(figures.remarks, "at")]


def _log_notes(varied: Mapping[str, Array], measures: Mapping[str, Array], log: str) -> list[str]:
    across = max(varied, key=lambda name: len(varied[name]))
    shown = {**({across: varied[across]} if "x" in log else {}), **(measures if "y" in log else {})}
    return [
        f"a logarithmic axis leaves out the values of {name} that are not above 0"
        for name, values in shown.items()
        if (values <= 0).any()
    ]
