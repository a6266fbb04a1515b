"""How strongly each parameter moves a measure."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Array
from ..graphmodel.errors import fault
from ..graphmodel.expressions import ONE, Name, names
from ..graphmodel.measures import BUILT_IN
from ..graphmodel.names import listing
from ..output.numbers import number_text
from ..output.result import Result
from ..output.tables import Table
from ..solvers.studies.slopes import OFFSETS, has_kink, slope
from .goals import difference, with_hidden
from .loading import choose_measures, measure_requests
from .points import figures_at
from .ranges import grid_lines, must_be_whole
from .solve import heading, solve
from .workers import Progress

_SETTLED = 1e-8
_FIRST_POWER = 9  # the first step is this power of 1/2 of the value
_CAPTION = "An elasticity of 2 means that 1 % more of the parameter gives about 2 % more of the measure."


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """`elasticities` and `derivatives` are by measure and then by parameter, the most influential first."""

    model: Model
    measures: Mapping[str, float]
    elasticities: Mapping[str, Mapping[str, float]]
    derivatives: Mapping[str, Mapping[str, float]]
    notes: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, float]:
        return self.model.parameters

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "measures": dict(self.measures),
            "elasticities": {name: dict(row) for name, row in self.elasticities.items()},
            "derivatives": {name: dict(row) for name, row in self.derivatives.items()},
        }

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        header, values, declared = (
            ("parameter", "value", "elasticity", "derivative", "meaning"),
            self.parameters,
            self.model.declared,
        )
        return [
            Table(
                f"Sensitivity of {measure} = {number_text(self.measures[measure])}",
                header,
                [(p, values[p], x, self.derivatives[measure][p], declared[p].description) for p, x in ranked.items()],
                _CAPTION * (i == len(self.elasticities)),
            )
            for i, (measure, ranked) in enumerate(self.elasticities.items(), 1)
        ]


def sensitivity(
    model: Model, measures: Iterable[str] | None = None, *, progress: Progress | None = None
) -> Sensitivity:
    """Each parameter's elasticity, d log(measure) / d log(parameter), and the plain derivative.

    The measures are those named or defined in `measures`; by default `unavailability` and the model's own.
    """
    requests = measure_requests(measures)
    model = choose_measures(model, requests)[0]
    usual = [name for name in model.measures if name == "unavailability" or name not in BUILT_IN]
    solution = solve(model, [request.partition("=")[0] for request in requests] or usual)
    if not solution.measures:
        raise UsageError('the model has no measures; define one, as in `--measure "p = share(STATE)"`')
    if not model.declared:
        raise fault("the model has no parameters to rank", hint="name its figures, as in `param lambda = 1e-4`")
    # Near 1, a measure keeps its digits only as its distance from 1.
    probes = [difference(Name(name), ONE) if 0.5 < x <= 1 else Name(name) for name, x in solution.measures.items()]
    probed, hidden = with_hidden(model, probes)
    whole = [name for name in model.declared if must_be_whole(model, name)]
    gridded = [name for name in model.declared if name not in whole and grid_lines(model, name)]
    notes = [*solution.notes, *_parameter_notes(model, whole, gridded)]
    slopes: dict[str, dict[str, float]] = {measure: {} for measure in solution.measures}
    for done, name in enumerate(model.declared, 1):
        found = [(math.nan, "")] * len(hidden) if name in whole + gridded else _derivatives(probed, hidden, name)
        for (measure, value), (derivative, doubt) in zip(solution.measures.items(), found):
            slopes[measure][name] = derivative
            notes += [f"the derivative of {measure} by {name} {doubt}"] * bool(doubt and math.isfinite(value))
        if progress:
            progress(done / len(model.declared))
    ranked = {measure: _ranked(model.parameters, x, slopes[measure]) for measure, x in solution.measures.items()}
    notes += [
        f"{measure} is {number_text(x)}, so it has no elasticities"
        for measure, x in solution.measures.items()
        if not x or not math.isfinite(x)
    ]
    derivatives = {measure: {name: slopes[measure][name] for name in order} for measure, order in ranked.items()}
    return Sensitivity(model, solution.measures, ranked, derivatives, tuple(notes))


def _derivatives(model: Model, measures: list[str], name: str) -> list[tuple[float, str]]:
    """For each measure, its derivative by one parameter and any doubt. The step shrinks until two rules agree."""
    value = model.parameters[name]
    best = [(math.inf, math.nan, "cannot be found: the model has no result next to this value")] * len(measures)
    for power in range(_FIRST_POWER, 46 if value else 110, 6):  # at 0, nothing tells the parameter's scale
        step = math.ldexp(1, (math.frexp(value)[1] - 1 if value else 0) - power)
        rows = figures_at(model, measures, {name: value + step * OFFSETS}, printed=False).values
        for i, row in enumerate(rows):
            if best[i][0] and not (power > _FIRST_POWER and _is_drowned(row, step, abs(value) or 1)):
                best[i] = min(best[i], _judged(row, step), key=lambda found: found[0])
        if all(
            not error or not np.isfinite(row[0]) or _is_drowned(row, step, abs(value) or 1)
            for (error, _, _), row in zip(best, rows)
        ):
            break
    return [(derivative, doubt) for _, derivative, doubt in best]


def _is_drowned(values: Array, step: float, size: float) -> bool:
    """Whether the step is so short that rounding would hide a corner, or pass for agreement."""
    derivative, _, noise = slope(values, step)
    return bool(noise > 1e-7 * max(abs(derivative), abs(values[0]) / size))


def _judged(values: Array, step: float) -> tuple[float, float, str]:
    """The relative error, or 0 if the derivative is settled; the derivative without its noise; and any doubt."""
    derivative, error, noise = slope(values, step)
    if math.isnan(derivative):
        return math.inf, math.nan, ""
    if has_kink(values, step):
        return 1, math.nan, "is undefined: the slopes to the left and to the right differ"
    if abs(derivative) + error <= 2 * noise:
        return 0, 0.0, ""
    if noise > _SETTLED * abs(derivative):
        derivative = round(derivative, -math.floor(math.log10(noise)))
    if error <= _SETTLED * abs(derivative) + noise:
        return 0, derivative, ""
    relative = error / max(abs(derivative), error)
    return relative, derivative, f"did not settle, and may be off by {error:.0e}" * (relative > 1e-6)


def _ranked(values: Mapping[str, float], measure: float, slopes: Mapping[str, float]) -> dict[str, float]:
    found = {
        name: float(f"{x / measure * values[name]:.9g}") + 0.0 if measure else math.nan for name, x in slopes.items()
    }
    sizes = {
        name: -1 if math.isnan(x) else float(f"{abs(x):.8g}") for name, x in found.items()
    }  # ties keep their order
    return {name: found[name] for name in sorted(found, key=lambda name: -sizes[name])}


def _parameter_notes(model: Model, whole: list[str], gridded: list[str]) -> list[str]:
    notes = [f"a whole number has no derivative; see what {listing(whole)} can do with `sojourn sweep`"] * bool(whole)
    if gridded:
        notes.append(f"limits move by whole levels, so there is no derivative by {listing(gridded)}")
    if derived := [name for name, declared in model.declared.items() if names(declared.expression)]:
        notes.append(
            f"a parameter defined through others ({listing(derived)}) follows them in their rows, "
            "and moves alone in its own"
        )
    return notes
