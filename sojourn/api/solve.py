"""The long-run figures of a model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..graphmodel import Model
from ..graphmodel.arrays import scatter
from ..graphmodel.declarations import ROLES
from ..graphmodel.expressions import text
from ..graphmodel.names import listing
from ..output.numbers import NearOne, number_text
from ..output.result import Result
from ..output.tables import Table
from ..solvers.measures import exact_measures, time_dimension
from ..solvers.regenerative import LongRun, long_run
from .loading import choose_measures


class StateFigures(NamedTuple):
    share: float
    frequency: float
    mean_sojourn: float
    visits: float
    dwell: float


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """`measures` and `states` are by name. An undefined figure is NaN, and an endless one infinite."""

    model: Model
    measures: Mapping[str, float]
    notes: tuple[str, ...]
    _run: LongRun = field(compare=False)
    _summary: bool = False

    @property
    def parameters(self) -> dict[str, float]:
        return self.model.parameters

    @cached_property
    def states(self) -> Mapping[str, StateFigures]:
        s, share, flow = self.model.structure, self._run.time, self._run.flow
        entries = scatter(s.target, flow * (s.source != s.target), s.size)
        cycles = flow[~self.model.restoring[s.source] & self.model.restoring[s.target]].sum()
        with np.errstate(all="ignore"):
            columns = [c.tolist() for c in (share, entries, share / entries, entries / cycles, share / cycles)]
        largest = int(share.argmax())
        columns[0][largest] = NearOne(min(1.0, share[largest]), np.delete(share, largest).sum())
        return {name: StateFigures(*row) for name, *row in zip(s.names, *columns)}

    def to_dict(self) -> dict[str, Any]:
        states = {} if self._summary else {"states": {name: row._asdict() for name, row in self.states.items()}}
        return {"parameters": self.parameters, "measures": dict(self.measures), **states}

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        model, tables = self.model, []
        cycle = _cycle_meaning(model)
        if self.measures:
            rows = [(name, x, measure_unit(model, name), meaning(model, name)) for name, x in self.measures.items()]
            tables.append(Table("Long-run measures", ("measure", "value", "unit", "meaning"), rows, cycle))
        if not self._summary:
            columns = 5 if model.restoring.any() else 3
            roles = [ROLES[role] if role >= 0 else "" for role in model.structure.role]
            body: list[Any] = [(name, role, *row[:columns]) for (name, row), role in zip(self.states.items(), roles)]
            time, rate = (f" ({unit_text(model, power)})" if model.time_unit else "" for power in (1, -1))
            header = "state", "role", "share of time", f"entries{rate}", f"mean stay{time}"
            per_cycle = "entries a cycle", f"time a cycle{time}"
            tables.append(Table("States", (*header, *per_cycle)[: columns + 2], body, "" if tables else cycle))
        return tables


def heading(model: Model) -> str:
    """The model's title and parameter values, as the first lines of a printed result."""
    values = ", ".join(f"{name} = {value:.12g}" for name, value in model.parameters.items())
    return "\n".join(filter(None, (model.caption, values)))


def unit_text(model: Model, power: int | None) -> str:
    """The unit of a figure that has this power of time; empty if it has none, or it is not known."""
    unit = model.time_unit or "unit of time"
    return {1: unit, -1: f"per {unit}"}.get(power or 0, "")


def measure_unit(model: Model, name: str) -> str:
    return unit_text(model, time_dimension(model, name))


def meaning(model: Model, name: str) -> str:
    measure = model.measures[name]
    return measure.description or text(measure.expression)


def _cycle_meaning(model: Model) -> str:
    restoring = model.structure.named(np.flatnonzero(model.restoring)[:100_000])
    if not restoring:
        return ""
    return (
        f"A cycle runs from one entry into {'the set of ' * (len(restoring) > 1)}{listing(restoring, 5)} to the next."
    )


def figure(value: Decimal) -> float:
    """A float that, near 1, remembers how far from 1 it is, for printing."""
    return NearOne(float(value), float(1 - value)) if value.is_finite() and 0.9 < value < 1 else float(value) + 0.0


def solve(model: Model, measures: Iterable[str] | None = None, *, summary: bool = False) -> Solution:
    """The long-run measures, and each state's share of time, frequency and mean stay.

    In `measures`, `"NAME = EXPR"` adds a measure and `"NAME"` keeps only those named. `summary` leaves the
    states out of the tables and the JSON.
    """
    model, chosen = choose_measures(model, measures)
    with np.errstate(under="ignore"):
        run = long_run(model.chain)
        notes = [*run.notes, *_fate_note(model, run)]
        values = {name: figure(x) for name, x in exact_measures(model, run, chosen, notes).items()}
    lost = np.flatnonzero(model.chain.recurrent & model.chain.reached & ~model.chain.instant & (run.time < 1e-300))
    if len(lost):
        notes.append(
            f"the share of {listing(model.structure.named(lost), 3)} is below 1e-300: floating point cannot hold it, "
            "so it may show as 0, and figures that rest on it alone may be wrong"
        )
    if any(not math.isfinite(x) for x in values.values()) and model.restoring.any() and not _has_cycles(model, run):
        notes.append("in the long run no cycle ends, so figures for a cycle are undefined; see `sojourn passage`")
    if summary and not model.measures:
        notes.append('the model has no measures; mark its `up` states, or define one: `--measure "p = share(STATE)"`')
    return Solution(model, values, tuple(dict.fromkeys(notes)), run, summary)


def _has_cycles(model: Model, run: LongRun) -> bool:
    return bool(run.flow[~model.restoring[model.structure.source] & model.restoring[model.structure.target]].any())


def _fate_note(model: Model, run: LongRun) -> list[str]:
    classes, chances = run.fates
    if len(classes) < 2:
        return []
    fates = [
        f"{{{listing(model.structure.named(model.chain.classes == label), 3)}}} with chance {number_text(chance)}"
        for label, chance in zip(classes[:5], chances)
    ]
    return [
        f"the process ends in one of {len(classes)} closed classes: {'; '.join(fates)}{'; ...' * (len(classes) > 5)}. "
        "Shares and frequencies are averaged by those chances"
    ]
