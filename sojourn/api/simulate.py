"""A model played out at random: its measures beside the exact ones, a fleet's records, and a timeline."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..dsl.workshop.observations import recorded_by_default
from ..graphmodel import Model, SojournError, UsageError
from ..graphmodel.arrays import Mask
from ..graphmodel.declarations import Measure
from ..graphmodel.expressions import Ref, Statistic
from ..graphmodel.names import listing
from ..output.files import format_of, spare_sources, write_file
from ..output.numbers import number_text
from ..output.records import counts_text, log_text
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Table
from ..solvers.measures import needed
from ..solvers.montecarlo.fleet import Stays, histories
from ..solvers.montecarlo.replications import Task, Totals
from ..solvers.montecarlo.simulation import ENOUGH_EVENTS, Simulated, simulated_measures
from .language import Language, check_language
from .lists import one_or_many
from .loading import FilePath, choose_measures, choose_states
from .solve import heading, measure_unit, solve
from .workers import Progress, run_all

MOST_UNITS = 1_000_000


class SimulatedMeasure(NamedTuple):
    """`low` to `high` is the 95 % interval. One that is not `trusted` has a note that says why."""

    estimate: float
    low: float
    high: float
    exact: float
    trusted: bool


@dataclass(frozen=True, repr=False)
class Simulation(Result):
    """`time` is the time that was simulated, which is near the time asked for, and `events` the events in it.

    Saved as .svg, .pdf or .png, it is a timeline of one run.
    """

    formats: ClassVar[tuple[str, ...]] = (*TABLE_FORMATS, *PICTURE_FORMATS)

    model: Model
    measures: Mapping[str, SimulatedMeasure]
    time: float
    events: int
    seed: int
    notes: tuple[str, ...]
    _asked: float = field(compare=False)
    _lang: Language | None = None

    def to_dict(self) -> dict[str, Any]:
        measures = {name: row._asdict() for name, row in self.measures.items()}
        run = {"time": self.time, "events": self.events, "seed": self.seed}
        return {"parameters": self.model.parameters, **run, "measures": measures}

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        rows = [
            (name, m.exact, m.estimate, m.low, m.high, measure_unit(self.model, name), _remark(m))
            for name, m in self.measures.items()
        ]
        time = f"{number_text(self.time, 3)} {self.model.time_unit}".strip()
        caption = f"Low to high is a 95 % interval. {self.events} events in a time of {time}; seed {self.seed}."
        header = "measure", "exact", "simulated", "low", "high", "unit", "remark"
        return [Table("Simulated measures", header, rows, caption)]

    def render(self, format: str) -> bytes:
        if format.lower() not in PICTURE_FORMATS:
            return super().render(format)
        from .timeline import timeline

        return timeline(self.model, format.lower(), seed=self.seed, horizon=self._asked, lang=self._lang)

    def save_log(
        self, path: FilePath, *, units: int = 10, record: Iterable[str] | None = None, progress: Progress | None = None
    ) -> None:
        """Write the event log of a fleet that shares the time asked for, each unit from the initial state.

        `record` names the sets whose stays are written down; by default, the checks and each kind of repair.
        """
        format_of(path, ("csv",))
        spare_sources(path, [self.model])
        write_file(path, log_text(self.model.chain, *self._fleet(units, record, progress)))

    def save_counts(
        self, path: FilePath, *, units: int = 10, record: Iterable[str] | None = None, progress: Progress | None = None
    ) -> None:
        """Write the same fleet as `save_log` does, as a table of counts and times with a row for each unit."""
        format_of(path, ("csv",))
        spare_sources(path, [self.model])
        write_file(path, counts_text(self.model.chain, *self._fleet(units, record, progress)))

    def _fleet(
        self, units: int, record: Iterable[str] | None, progress: Progress | None
    ) -> tuple[Iterator[Stays], dict[str, Mask], int, float]:
        if not isinstance(units, numbers.Integral) or not 1 <= units <= MOST_UNITS:
            raise UsageError(f"the number of units must be a whole number from 1 to {MOST_UNITS}, not {units}")
        horizon = self._asked / units
        pieces = histories(self.model.chain, units, horizon, self.seed, progress)
        return pieces, recorded_sets(self.model, record), units, horizon


def recorded_sets(model: Model, record: Iterable[str] | None) -> dict[str, Mask]:
    if not record:
        return recorded_by_default(model)
    texts = one_or_many(record)
    return {" ".join(text.split()): choose_states(model, text, "record") for text in texts}


def _remark(measure: SimulatedMeasure) -> str:
    if not measure.trusted:
        return "not to be trusted"
    return "misses the exact value" if measure.exact < measure.low or measure.exact > measure.high else ""


def simulate(
    model: Model, time: float, measures: Iterable[str] | None = None, *, seed: int = 0, jobs: int = 1,
    cluster: str | None = None, lang: Language | None = None, progress: Progress | None = None,
) -> Simulation:  # fmt: skip
    """Each measure from about `time` of simulated time in all, with a 95 % interval, beside its exact value.

    `measures` is as for `solve`; a model that has none gets each state's share of time. The work is shared among
    `jobs` processes, or sent to the Dask scheduler at `cluster`, with the same result for the same seed.
    `lang` is the language of the timeline, as for `draw`.
    """
    check_language(lang)
    if not isinstance(time, numbers.Real) or not 0 < time < 1e290:
        raise UsageError(f"the time to simulate must be a finite number above 0, not {time}")
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise UsageError(f"the seed must be a whole number from 0, not {seed}")
    model, chosen = choose_measures(model, measures)
    notes: list[str] = []
    if not chosen:
        model, chosen = _with_shares(model, notes)

    def schedule(
        work: Callable[[Task], list[Totals]], tasks: Sequence[Task], span: tuple[float, float]
    ) -> Iterator[list[Totals]]:
        report = progress and (lambda done: progress(span[0] + done * (span[1] - span[0])))
        return run_all(work, tasks, jobs, cluster, report)

    found = simulated_measures(model, needed(model, chosen), float(time), int(seed), schedule)
    exact = _exact(model, chosen, notes)
    doubted = _doubts(found, exact, notes)
    if found.runs and not 0.5 < found.time / time < 1.5:
        reason = "every cycle that was begun was finished" if found.time > time else "more would have added little"
        notes.append(f"a time of {number_text(found.time, 3)} was simulated, not {number_text(time, 3)}: {reason}")
    elif not found.runs:
        notes.append("these measures follow from the graph alone, so nothing was left to simulate; try `time_to`")
    rows = {name: SimulatedMeasure(*found.measures[name], exact[name], name not in doubted) for name in chosen}
    events = sum(run.events for run in found.runs)
    return Simulation(model, rows, float(found.time), events, int(seed), tuple(notes), float(time), lang)


def _with_shares(model: Model, notes: list[str], most: int = 50) -> tuple[Model, list[str]]:
    names = model.structure.names[:most]
    if model.structure.size > most:
        notes.append(f"the model has no measures, so the shares of its first {most} states are given; see --measure")
    shares = {f"share({name})": Measure(f"share({name})", Statistic("share", Ref(name))) for name in names}
    return replace(model, own_measures=shares), list(shares)


def _exact(model: Model, chosen: list[str], notes: list[str]) -> Mapping[str, float]:
    try:
        solution = solve(model, chosen, summary=True)
    except SojournError as error:
        notes.append(f"there are no exact values to compare with: {error}")
        return dict.fromkeys(chosen, math.nan)
    notes += solution.notes
    return solution.measures


def _doubts(found: Simulated, exact: Mapping[str, float], notes: list[str]) -> set[str]:
    """The measures whose intervals cannot be trusted. The reasons are added to `notes`."""
    rare = [name for name in exact if found.events[name] < ENOUGH_EVENTS]
    if rare:
        counts = [f"{name} ({found.events[name]:.0f})" for name in rare]
        notes.append(
            f"too few events were seen to trust {listing(counts, 12)}: an interval needs {ENOUGH_EVENTS} of the "
            "rarest kind that its measure rests on. Simulate a longer time"
        )
    if not all(run.settled for run in found.runs):
        notes.append("the run is too short to trust: the process was still drifting away from its start")
        return set(exact)
    if not all(run.regenerative for run in found.runs):
        notes.append(
            "no state is entered often enough to cut the run into independent cycles; the first fifth of each "
            "replication was dropped instead, and the intervals hold only if that was enough to forget the start"
        )
    far = []
    for name in (name for name in exact if name not in rare):
        value, low, high = found.measures[name]
        if np.isfinite(value) and not value - 2.2 * (value - low) <= exact[name] <= value + 2.2 * (high - value):
            far += [name] * (not math.isnan(exact[name]))
    if far:
        notes.append(
            f"the exact value is further from the simulated one than chance explains for {listing(far, 12)}; most "
            "likely too few events were seen of some rare kind that matters. Simulate a longer time"
        )
    return {*rare, *far}
