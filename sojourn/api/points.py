"""A model's measures at any list of parameter values: what sweeps, searches and sensitivities are made of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..graphmodel import Model, ModelError, SojournError
from ..graphmodel.arrays import Array, Indices, groups
from ..output.numbers import NearOne, number_text
from ..solvers.batch import batch_size, solve_batch
from ..solvers.varying import Points, reshapes
from .solve import solve
from .workers import Progress, run_all

Columns = Mapping[str, Array]  # each varied parameter's value at every point


@dataclass(frozen=True)
class Figures:
    """`values` has a row for each name and a column for each point, and `gaps` holds 1 - value where it is known.

    `failures` gives the reason for each point without values, and `remarks` the points that each note is about.
    """

    values: Array
    gaps: Array
    failures: dict[int, str] = field(default_factory=dict)
    remarks: dict[str, list[int]] = field(default_factory=dict)

    @staticmethod
    def blank(names: int, points: int) -> Figures:
        return Figures(np.full((names, points), np.nan), np.full((names, points), np.nan))

    def fill(self, at: Indices, part: Figures) -> None:
        self.values[:, at], self.gaps[:, at] = part.values, part.gaps
        self.failures.update({int(at[i]): reason for i, reason in part.failures.items()})
        for text, points in part.remarks.items():
            self.remarks.setdefault(text, []).extend(at[points].tolist())


def figures_at(
    model: Model, wanted: Sequence[str], columns: Columns, *, printed: bool = True, jobs: int = 1,
    cluster: str | None = None, progress: Progress | None = None,
) -> Figures:  # fmt: skip
    """The `wanted` measures and parameters. Without `printed`, gaps and remarks may be left out."""
    pieces = list(_pieces(model, columns))
    tasks = [{name: column[piece] for name, column in columns.items()} for piece in pieces]
    figures = Figures.blank(len(wanted), sum(map(len, pieces)))
    for i, part in enumerate(run_all(partial(_solve_piece, model, wanted, printed), tasks, jobs, cluster, progress)):
        figures.fill(pieces[i], part)
    return figures


def _pieces(model: Model, columns: Columns) -> Iterator[Indices]:
    """The points, cut so that those in one piece have the same states."""
    alike = [np.arange(len(next(iter(columns.values()))))]
    if shaping := [column for name, column in columns.items() if reshapes(model, name)]:
        alike = groups(np.unique(np.array(shaping), axis=1, return_inverse=True)[1].ravel())
    for points in alike:
        yield from np.array_split(points, -(-len(points) // (batch_size(model) or 1)))


def _solve_piece(model: Model, wanted: Sequence[str], printed: bool, columns: Columns) -> Figures:
    count = len(next(iter(columns.values())))
    figures, first = Figures.blank(len(wanted), count), 0
    free = {name: column for name, column in columns.items() if not reshapes(model, name)}
    if len(free) < len(columns):  # the first sound point gives the others their states
        for first in range(1, count + 1):
            if shaped := _solve_one(model, wanted, columns, [first - 1], figures):
                model = shaped
                break
    rest, size = np.arange(first, count), batch_size(model)
    if not (free and size and len(rest)):
        for point in rest.tolist():
            _solve_one(model, wanted, columns, [point], figures)
        return figures
    for at in np.array_split(rest, -(-len(rest) // size)):
        batch = solve_batch(Points(model, {name: column[at] for name, column in free.items()}), wanted, printed)
        figures.fill(at, Figures(batch.values, batch.gaps))
        for points in [*at[batch.unsolved, None], *(at[alike] for alike in batch.peculiar)]:
            _solve_one(model, wanted, columns, points.tolist(), figures)
    return figures


def _solve_one(
    model: Model, wanted: Sequence[str], columns: Columns, points: list[int], figures: Figures
) -> Model | None:
    """Solve the first of `points` alone, and let its notes stand for them all. Gives its model, if it has one."""
    point = points[0]
    figures.values[:, point] = figures.gaps[:, point] = np.nan
    try:
        model = model.with_parameters({name: float(column[point]) for name, column in columns.items()})
        solution = solve(model, [name for name in wanted if name not in model.values])
    except SojournError as error:
        figures.failures[point] = reason(error)
        return None
    found = {**model.parameters, **solution.measures}
    for row, name in enumerate(wanted):
        figures.values[row, point] = value = found[name]
        if isinstance(value, NearOne):
            figures.gaps[row, point] = value.gap
    for text in solution.notes:
        figures.remarks.setdefault(text, []).extend(points)
    return model


def reason(error: SojournError) -> str:
    """The first fault, on one line."""
    if not isinstance(error, ModelError):
        return str(error)
    first = next(message for message in error.messages if message.severity == "error")
    return f"{first.text} ({first.position})" if first.position else first.text


def point_text(columns: Columns, point: int) -> str:
    return ", ".join(f"{name} = {number_text(float(column[point]), 10)}" for name, column in columns.items())
