"""The time until a set of states is first entered: its mean, and the reliability curve."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..graphmodel import Model, ModelError, UsageError
from ..graphmodel.arrays import Array, Mask
from ..graphmodel.errors import fault
from ..graphmodel.names import listing
from ..output.numbers import NearOne, number_text
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Cell, Table
from ..solvers import regenerative
from ..solvers.transient.course import course
from ..solvers.transient.horizon import passage_times, samples
from ..solvers.transient.propagation import Course
from ..solvers.transient.timed import TimedChain, timed_chain
from . import over_time
from .language import Language, check_language, plot_words
from .loading import choose_states
from .over_time import Times
from .solve import heading, unit_text


@dataclass(frozen=True, repr=False)
class Passage(Result):
    """`mean` is infinite unless the set is sure to be reached, and `chance` is that of ever reaching it.

    At each of `times`, `survival` is R(t), the chance of not having reached it, and `reached` is 1 - R(t), found
    without subtracting. `errors` is None if they are exact, and else holds their estimated absolute errors.
    """

    formats = TABLE_FORMATS + PICTURE_FORMATS

    model: Model
    mean: float
    chance: float
    times: tuple[float, ...]
    survival: tuple[float, ...]
    reached: tuple[float, ...]
    errors: tuple[float, ...] | None
    notes: tuple[str, ...]
    _to: str
    _chain: TimedChain = field(compare=False)
    _goal: Mask = field(compare=False)
    _lang: Language | None = None

    def to_dict(self) -> dict[str, Any]:
        names = "mean", "chance", "times", "survival", "reached", "errors"
        return {"parameters": self.model.parameters, **{name: getattr(self, name) for name in names}}

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        members = listing(self.model.structure.named(self._goal), 5) if self._goal.sum() <= 1000 else ""
        name = "mean time to failure (MTTF)" if self._to == "down" else "mean time"
        rows: list[tuple[Cell, ...]] = [
            (name, self.mean, unit_text(self.model, 1)),
            ("chance of ever", self.chance, ""),
        ]
        caption = f"The set holds {members}." if members and members != self._to.replace(", ", " and ") else ""
        tables = [Table(f"First entry into {self._to}", ("figure", "value", "unit"), rows, caption)]
        columns = [list(map(over_time.time_cell, self.times)), self.survival, self.reached]
        caption = "R(t) is the chance that the set has not been entered by the time t, that instant included."
        if self.errors:
            columns.append([over_time.error_cell(np.array(error)) for error in self.errors])
            caption += " The error is absolute, and estimated."
        header = (over_time.time_header(self.model), "R(t)", "1 - R(t)", "error")[: len(columns)]
        return tables + [Table("Reliability", header, list(zip(*columns)), caption)] * bool(self.times)

    def render(self, format: str) -> bytes:
        if format not in PICTURE_FORMATS:
            return super().render(format)
        from ..diagrams.plots.time_plot import Trace, passage_plot

        low, high, logarithmic = over_time.plot_range(self.times or (0,))
        begun = [(time, reached) for time, reached in zip(self.times, self.reached) if time and reached]
        spread = bool(begun) and (logarithmic or min(begun)[0] < high / 200)
        remote = 0 < max(self.reached) < 0.01  # R(t) would be a flat line
        ranges = {} if remote else {0: (low, high, logarithmic)}
        if remote or (spread and min(begun)[1] < 1e-3):
            ranges[1] = min(begun)[0] if spread else low, high, spread
        points = [samples(self._chain, *ends, monotone=True) for ends in ranges.values()]
        times, before = np.concatenate([p.times for p in points]), np.concatenate([p.before for p in points])
        shares = _shares(course(self._chain, times, _view(self._goal), before, tolerance=1e-3))
        parts = np.split(shares, [len(points[0].times)], axis=1)
        traces = {row: Trace("", own.times, part[row]) for row, own, part in zip(ranges, points, parts)}
        return passage_plot(
            traces.get(0), traces.get(1), format, unit=self.model.time_unit, logarithmic=(logarithmic, spread),
            mean=self.mean, failure=self._to == "down", words=plot_words(self.model, self._lang),
        )  # fmt: skip


def _view(goal: Mask) -> Any:
    return sparse.csr_array(np.column_stack([~goal, goal]).astype(float))


def _shares(found: Course) -> Array:
    """R(t) and 1 - R(t), as two rows."""
    shares: Array = found.at.T / found.at.sum(axis=1)
    return shares


def _complementary(values: Array, others: Array) -> tuple[float, ...]:
    return tuple(NearOne(x, other) if x > 0.9 else x for x, other in zip(values.tolist(), others.tolist()))


def passage(
    model: Model, to: str | Iterable[str] = "down", at: Times | None = None, *, lang: Language | None = None
) -> Passage:
    """The mean time from the initial state to the first entry into a set, the chance of that entry, and R(t).

    `to` is a set as a model writes it, such as `"A, B"` or `"not up"`; for `down` the mean is the MTTF. `at`
    holds the times for R(t), or is text such as `"log:1:1e6:7"`; without it they are chosen to suit the model.
    `lang` is the language of the plot, as for `draw`.
    """
    check_language(lang)
    to = (to if isinstance(to, str) else ", ".join(to)).strip()
    if not to:
        raise UsageError("--to needs a state, a family, a role or a named set")
    goal, notes = choose_states(model, to, "--to"), list[str]()
    if to == "down" and not goal.any():
        sets = listing([*model.sets, *model.labels], 6)
        raise fault(
            "the model has no down state", hint=f"name the states to reach with --to{sets and '; it has '}{sets}"
        )
    times = None if at is None else over_time.read_times(model, at)
    with np.errstate(under="ignore"):
        exact, chances = regenerative.passage(model.chain, goal, notes=notes)
    mean, (ever, never) = math.inf if exact is None else float(exact), chances / chances.sum()
    notes += _remarks(model, goal, to, exact is None, ever, never)
    chain, view = timed_chain(model.chain, goal), _view(goal)
    try:
        times = passage_times(chain, view, mean, model.discrete) if times is None else times
        found = course(chain, times, view)
    except ModelError as error:
        if at is not None:
            raise
        notes.append(f"R(t) is left out, as {error.messages[0].text}; ask for earlier times with --at")
        times, found = np.zeros(0), Course(np.zeros((0, 2)), np.zeros((0, 2)))
    (survival, reached), errors = _shares(found), None
    if found.errors:
        errors = found.errors[0][:, 0] * reached + found.errors[0][:, 1] * survival + found.errors[0].prod(axis=1)
        notes.append(over_time.accuracy_note(found.reason, np.minimum(survival, reached), errors, "the chances"))
    return Passage(
        model, mean, NearOne(ever, never), tuple(times.tolist()), _complementary(survival, reached),
        _complementary(reached, survival), None if errors is None else tuple(errors.tolist()), (*notes, *found.notes),
        to, chain, goal, lang,
    )  # fmt: skip


def _remarks(model: Model, goal: Mask, to: str, uncertain: bool, ever: float, never: float) -> list[str]:
    initial = model.structure.initial
    if goal[initial]:
        return [f"the initial state {model.structure.names[initial]} lies in {to}, so the set is reached at time 0"]
    if not uncertain:
        return []
    if not (goal & model.chain.reached).any():
        return [f"{to} cannot be reached from the initial state at these parameter values"]
    return [
        f"with chance {number_text(NearOne(never, ever))} the process never reaches {to}: R(t) falls only to that, "
        "and the mean time is infinite"
    ]
