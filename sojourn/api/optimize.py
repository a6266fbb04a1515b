"""The parameter values at which a measure is least or greatest, under constraints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphmodel import Model, ModelError, UsageError
from ..graphmodel.arrays import Array
from ..graphmodel.errors import fault
from ..graphmodel.expressions import Expr, Name, names, text
from ..graphmodel.model import Value, require_parameter
from ..output.numbers import number_text
from ..output.result import Result
from ..output.tables import Table
from ..solvers.studies.batch import batch_size
from ..solvers.studies.search import Choices, Range, Search, Trial, sample, values_at
from ..solvers.studies.varying import reshapes
from .goals import Constraint, Scales, read_constraints, read_expression, watched, with_hidden
from .loading import choose_measures
from .points import figures_at, point_text
from .ranges import grid_lines, must_be_whole, one_value, values_of
from .solve import heading, meaning, measure_unit, solve
from .workers import Progress

_BINDING = 1e-7
_FLAT = 1e-12


@dataclass(frozen=True, repr=False)
class Optimum(Result):
    """`model` has the best values put in, and `value` is the objective there.

    `on_bounds` says "lower" or "upper" for each parameter at an end of its range, and `binding` lists the
    constraints that are only just met.
    """

    model: Model
    objective: str
    value: float
    measures: Mapping[str, float]
    on_bounds: Mapping[str, str]
    binding: tuple[str, ...]
    notes: tuple[str, ...]
    _aim: str
    _searched: Mapping[str, str]
    _sides: Mapping[str, tuple[float, float]]

    @property
    def parameters(self) -> dict[str, float]:
        return self.model.parameters

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters, "measures": dict(self.measures), "objective": self.objective,
            "value": self.value, "on_bounds": dict(self.on_bounds), "binding": list(self.binding),
        }  # fmt: skip

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        model, bounds = self.model, {name: f"on the {end} bound" for name, end in self.on_bounds.items()}
        best = [(name, self.parameters[name], span, bounds.get(name)) for name, span in self._searched.items()]
        limits = [(name, *sides, "binding" * (name in self.binding)) for name, sides in self._sides.items()]
        figures = [(name, x, measure_unit(model, name), meaning(model, name)) for name, x in self.measures.items()]
        title = f"The {self._aim} {self.objective} is {number_text(self.value)}"
        tables = [
            Table(title, ("parameter", "best", "searched", "remark"), best),
            Table("Constraints", ("constraint", "left", "right", "remark"), limits),
            Table("Long-run measures there", ("measure", "value", "unit", "meaning"), figures),
        ]
        return [table for table in tables if table.rows]


def optimize(
    model: Model,
    vary: Mapping[str, str | Sequence[Value]],
    measures: Iterable[str] | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: Iterable[str] | str = (),
    progress: Progress | None = None,
) -> Optimum:
    """The best values of the parameters in `vary`. Raises `ModelError` if none meets the constraints.

    A parameter takes a pair `(low, high)` or `"LOW:HIGH"`; or choices, as a `range` or as text such as `"1..8"`
    and `"24,168,720"`. The objective, and each side of a constraint such as `"unavailability <= 1e-3"`, is a
    measure, a parameter or an expression over them.
    """
    if (minimize is None) == (maximize is None):
        raise UsageError("name one objective, with either `--minimize` or `--maximize`")
    if not vary:
        raise UsageError("a search needs a parameter to vary, as in `--vary T=1:1000`")
    goal = minimize or maximize or ""
    model, chosen = choose_measures(model, measures)
    if "=" in goal:
        model, goal = choose_measures(model, [goal])[0], goal.partition("=")[0]
    objective, constraints = read_expression(model, goal, "objective"), read_constraints(model, subject_to)
    space = {name: _axis(model, name, given) for name, given in vary.items()}
    search, best, notes = _search(model, space, objective, constraints, 1 if maximize is None else -1, progress)
    model = model.with_parameters(dict(zip(space, values_at(search.space, best.place).tolist())))
    value, sides = _exactly(model, objective, constraints)
    if best.violation:
        raise _infeasible(model, space, constraints, sides, best)
    flat = _without_effect(search, best, list(space))
    on_bounds = {
        name: end for name, x in space.items() if (end := _end(x, model.parameters[name])) and name not in flat
    }
    notes += [f"{text(objective)} does not depend on {name} here, so other values of it are as good" for name in flat]
    notes += [
        f"the best {name} lies on its {end} bound, {number_text(model.parameters[name])}; a wider range may do better"
        for name, end in on_bounds.items()
    ]
    used = [objective, *(side for c in constraints for side in (c.lower, c.upper))]
    chosen += [node.name for expr in used for node in names(expr) if node.name not in model.values]
    solution = solve(model, chosen)
    return Optimum(
        model, text(objective), value, solution.measures, on_bounds,
        tuple(c.text for c, margin in zip(constraints, best.margins) if margin < _BINDING), (*notes, *solution.notes),
        "least" if maximize is None else "greatest", {name: _span(axis) for name, axis in space.items()}, sides,
    )  # fmt: skip


def _axis(model: Model, name: str, given: str | Sequence[Value]) -> Range | Choices:
    require_parameter(name, model.declared)
    if isinstance(given, range) or (isinstance(given, str) and (given.count(":") != 1)):
        return Choices(np.unique(values_of(model, name, given)))
    ends = given.split(":") if isinstance(given, str) else given
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise UsageError(f'{name} needs a pair (low, high), or choices as a range or as text such as "1,2,5"')
    low, high = (float(one_value(model, name, end)) for end in ends)
    if low > high:
        raise UsageError(f"the range of {name} runs from {low:g} down to {high:g}; write the lower end first")
    if must_be_whole(model, name):
        if math.ceil(low) > high:
            raise UsageError(f"{name} must be a whole number, and there is none from {low:g} to {high:g}")
        return Choices(values_of(model, name, f"{math.ceil(low)}..{math.floor(high)}"))
    if low < high and model.degradation and (lines := grid_lines(model, name)):
        edges = model.degradation.edges
        inside = edges[(low <= edges) & (edges <= high)]
        if "range" in lines or (Name(name),) not in lines.values() or not len(inside):
            raise UsageError(
                f"{name} moves `{next(iter(lines))}`, and limits lie only on boundaries between levels; "
                f"list its values, as {name}=LOW:HIGH:COUNT, or see `sojourn tolerance`"
            )
        return Choices(inside)
    return Range(low, high) if low < high else Choices(np.array([low]))


def _search(
    model: Model, space: Mapping[str, Range | Choices], objective: Expr, constraints: Sequence[Constraint], sign: int,
    progress: Progress | None,
) -> tuple[Search, Trial, list[str]]:  # fmt: skip
    """The search when it has ended, its best point, and what it could not cover."""
    report = progress or (lambda done: None)
    model, hidden = with_hidden(model, watched(objective, constraints))
    axes, shaping = list(space.values()), [axis for name, axis in space.items() if reshapes(model, name)]
    shapes = math.prod(len(axis.values) if isinstance(axis, Choices) else math.inf for axis in shaping)
    quick = batch_size(model) >= 250 and shapes <= 100
    has_ranges = any(isinstance(axis, Range) for axis in axes)
    places, complete = sample(
        axes, (8192 if has_ranges else 50_000) if quick else min(200, 32 * len(axes) ** 2) if has_ranges else 200
    )
    columns = dict(zip(space, values_at(axes, places).T))
    first = figures_at(model, hidden, columns, printed=False, progress=lambda done: report(done / 2))
    failed = min(first.failures, default=0)
    if len(first.failures) == len(places):
        raise fault(f"no point in the ranges can be solved; at {point_text(columns, failed)}: {first.failures[failed]}")
    scales = Scales.suiting(first.values, sign)

    def function(points: Array) -> tuple[Array, Array]:
        return scales.apply(figures_at(model, hidden, dict(zip(space, points.T)), printed=False).values)

    search = Search(axes, function, [c.strict for c in constraints], lambda done: report((1 + done) / 2))
    search.record(places, *scales.apply(first.values))
    if search.best().violation == math.inf:
        what = text(objective) if np.isnan(first.values[0]).all() else "a constraint"
        raise fault(f"{what} is undefined at every point that was tried", hint="`sojourn solve` says why")
    notes = [] if complete else ["there are too many choices to try them all, so a better point may exist"]
    if first.failures:
        notes.append(
            f"part of the ranges was left out, as the model has a fault there; at {point_text(columns, failed)}: "
            f"{first.failures[failed]}"
        )
    return search, search.run(complete, quick), notes


def _exactly(
    model: Model, objective: Expr, constraints: Sequence[Constraint]
) -> tuple[float, dict[str, tuple[float, float]]]:
    """The objective, and the two sides of each constraint as it was written."""
    pairs = [(c.upper, c.lower) if c.flipped else (c.lower, c.upper) for c in constraints]
    value, *sides = solve(
        *with_hidden(model, [objective, *(side for pair in pairs for side in pair)])
    ).measures.values()
    return value, {c.text: pair for c, pair in zip(constraints, zip(sides[::2], sides[1::2]))}


def _infeasible(
    model: Model, varied: Iterable[str], constraints: Sequence[Constraint], sides: Mapping[str, tuple[float, float]],
    best: Trial,
) -> ModelError:  # fmt: skip
    place = ", ".join(f"{name} = {number_text(model.parameters[name])}" for name in varied)
    missed = [
        f"{c.text} fails, with {' against '.join(map(number_text, sides[c.text]))}"
        for c, margin in zip(constraints, best.margins)
        if margin < _BINDING
    ]
    return fault(
        f"nothing is feasible: no point found in the ranges meets the constraints. The closest is {place}, where "
        + "; and ".join(missed),
        hint="widen a range, or relax a constraint",
    )


def _without_effect(search: Search, best: Trial, varied: list[str]) -> list[str]:
    """The parameters that can move over their range, with the others at their best, and leave the objective be."""
    found = []
    for i, axis in enumerate(search.space):
        last = 1 if isinstance(axis, Range) else len(axis.values) - 1
        places = np.tile(best.place, (5, 1))
        places[:, i] = np.linspace(0, 1, 5) if isinstance(axis, Range) else np.rint(np.linspace(0, last, 5))
        others = [t for t in search.trials(places) if t.objective < math.inf and t.place[i] != best.place[i]]
        alike = all(abs(t.objective - best.objective) < _FLAT for t in others)
        if alike and any(not t.violation for t in others):
            found.append(varied[i])
    return found


def _end(axis: Range | Choices, value: float) -> str:
    low, high = (axis.low, axis.high) if isinstance(axis, Range) else axis.values[[0, -1]]
    return "" if low == high else "lower" if value == low else "upper" if value == high else ""


def _span(axis: Range | Choices) -> str:
    if isinstance(axis, Range):
        return f"{number_text(axis.low)} to {number_text(axis.high)}"
    shown = [number_text(x) for x in axis.values[[0, -1] if len(axis.values) > 5 else slice(None)].tolist()]
    return f"{len(axis.values):,} values from {shown[0]} to {shown[1]}" if len(axis.values) > 5 else ", ".join(shown)
