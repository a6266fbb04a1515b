"""A model's parameters recovered from what a workshop records."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..dsl.workshop.records import read_records
from ..graphmodel import Model, UsageError
from ..graphmodel.model import require_parameter
from ..output.files import format_of, write_file
from ..output.fit_notes import fit_notes
from ..output.numbers import number_text
from ..output.result import TABLE_FORMATS, Result
from ..output.tables import Cell, Table
from ..output.variant import variant_text
from ..solvers.inference.estimation import Triple, estimates
from ..solvers.inference.expectations import Evidence, model_at
from .lists import one_or_many
from .loading import LIBRARY, FilePath, choose_measures
from .solve import figure, measure_unit
from .workers import Progress


class Estimate(NamedTuple):
    """`low` to `high` is the 95 % interval. All three are NaN for a figure that the data do not determine."""

    estimate: float
    low: float
    high: float


class Observed(NamedTuple):
    """A total over the fleet, what the fitted model expects of it, and its standard deviation there."""

    observed: float
    expected: float
    deviation: float


class Goodness(NamedTuple):
    """A small `p_value` says that the model does not describe the data."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """`model` has the estimates put in; a parameter that is `undetermined` keeps the value that it had.

    `goodness` is None if no observation is left over to test the model. Saved as .sjn, a fit is a variant file.
    """

    formats: ClassVar[tuple[str, ...]] = ("sjn", *TABLE_FORMATS)

    model: Model
    parameters: Mapping[str, Estimate]
    measures: Mapping[str, Estimate]
    observations: Mapping[str, Observed]
    goodness: Goodness | None
    on_bound: tuple[str, ...]
    undetermined: tuple[str, ...]
    notes: tuple[str, ...]
    _data: str = field(compare=False)
    _fleet: str = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        parts: dict[str, Mapping[str, Any]] = {
            "parameters": self.parameters, "measures": self.measures, "observations": self.observations,
        }  # fmt: skip
        return {
            **{key: {name: row._asdict() for name, row in rows.items()} for key, rows in parts.items()},
            "goodness": self.goodness and self.goodness._asdict(),
            "on_bound": self.on_bound,
            "undetermined": self.undetermined,
        }

    def heading(self) -> str:
        held = [f"{name} = {x:.12g}" for name, x in self.model.parameters.items() if name not in self.parameters]
        lines = self.model.caption, self._fleet, f"Not fitted: {', '.join(held)}" * bool(held)
        return "\n".join(filter(None, lines))

    def tables(self) -> list[Table]:
        def row(name: str, found: Estimate, about: str) -> tuple[Cell, ...]:
            if name in self.undetermined:
                return name, None, None, None, "not determined", about
            return name, *found, "on a bound" * (name in self.on_bound), about

        header, caption = ("estimate", "low", "high", "remark"), "Low to high is a 95 % interval."
        parameters = [row(name, x, self.model.declared[name].description) for name, x in self.parameters.items()]
        measures = [row(name, x, measure_unit(self.model, name)) for name, x in self.measures.items()]
        verdict = "No observation is left over to test the model with."
        if self.goodness:
            chi_square, degrees, p_value = self.goodness
            verdict = (
                f"Goodness of fit: chi-square {number_text(chi_square, 3)} on {degrees} "
                f"degree{'s' * (degrees > 1)} of freedom, p = {number_text(p_value, 2)}."
            )
        totals = [(name, *found) for name, found in self.observations.items()]
        return [
            Table("Fitted parameters", ("parameter", *header, "meaning"), parameters, caption),
            *[Table("Measures that follow", ("measure", *header, "unit"), measures)] * bool(measures),
            Table("Observed and expected", ("total", "observed", "expected", "standard deviation"), totals, verdict),
        ]

    def render(self, format: str) -> bytes:
        return self._variant(None).encode() if format.lower() == "sjn" else super().render(format)

    def save(self, path: FilePath) -> None:
        if format_of(path, self.formats) == "sjn":
            write_file(path, self._variant(Path(path)))
        else:
            super().save(path)

    def _variant(self, target: Path | None) -> str:
        remarks = {
            name: f"95 % interval {number_text(x.low, 3)} to {number_text(x.high, 3)}"
            + "; on a bound" * (name in self.on_bound)
            for name, x in self.parameters.items()
        } | dict.fromkeys(self.undetermined, "not determined by the data, so not a fitted value")
        preface = [f"Fitted to {self._data}: {self._fleet}.", *(f"Note: {note}." for note in self.notes)]
        return variant_text(self.model, remarks, preface, target, LIBRARY)


def estimate(
    model: Model, data: FilePath, fit: Iterable[str], measures: Iterable[str] | None = None, *,
    from_new: bool | None = None, dates: str | None = None, record: Iterable[str] | None = None,
    progress: Progress | None = None,
) -> Fit:  # fmt: skip
    """The parameters named in `fit`, from a table of counts or an event log in a CSV or xlsx file.

    `from_new` says that each unit was in the initial state when its observation began; by default that is assumed
    only if the model leaves that state for good. `dates` is "dmy", "mdy" or "ymd". `record` names all the events
    that a log would hold, whether or not they happened. `measures` is as for `solve`.
    """
    names = list(dict.fromkeys(filter(None, (n.strip() for text in one_or_many(fit) for n in text.split(",")))))
    if not names:
        raise UsageError("name at least one parameter to fit")
    for name in names:
        require_parameter(name, model.declared)
    model, chosen = choose_measures(model, measures)
    records = read_records(_located(data), model, dates, one_or_many(record))
    evidence = Evidence(
        [o.subject for o in records.observations], np.array([o.is_time for o in records.observations]),
        records.values.sum(axis=0), records.rounding, records.time, bool(from_new),
    )  # fmt: skip
    with np.errstate(all="ignore"):  # the search may try values far out, and judges what comes back
        found = estimates(model, names, chosen, evidence, records.values, from_new is None, progress)
    rows = zip(records.observations, evidence.totals.tolist(), found.expected.tolist(), found.spread.tolist())
    known = {name: float(triple[0]) for name, triple in found.parameters.items() if triple}
    units, agreement = len(records.time), found.agreement
    time = f"{number_text(evidence.time)} {model.time_unit}".strip()
    return Fit(
        model_at(model, list(known), np.array(list(known.values()))) or found.model,
        {name: _estimate(triple) for name, triple in found.parameters.items()},
        {name: _estimate(triple) for name, triple in found.measures.items()},
        {str(observation): Observed(*figures) for observation, *figures in rows},
        Goodness(agreement.chi_square, agreement.degrees, agreement.p_value) if agreement.degrees else None,
        tuple(found.on_bound), tuple(name for name, x in (found.parameters | found.measures).items() if x is None),
        (*_origin_note(data), *records.notes, *fit_notes(found, records.observations, from_new)), Path(data).name,
        f"{units} unit{'s' * (units > 1)}, observed for {time} in all",
    )  # fmt: skip


def _located(data: FilePath) -> Path:
    """The file, or else the bundled table of that name."""
    examples = (path for path in LIBRARY.glob("*.csv") if os.fspath(data) in (path.name, path.stem))
    return Path(data) if os.path.exists(data) else next(examples, Path(data))


def _origin_note(data: FilePath) -> list[str]:
    return [] if os.path.exists(data) else [f"there is no file {data} here, so the bundled, invented counts were used"]


def _estimate(triple: Triple | None) -> Estimate:
    return Estimate(*map(figure, triple)) if triple else Estimate(math.nan, math.nan, math.nan)
