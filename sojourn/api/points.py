"""A model's measures at any list of parameter values: what sweeps, searches and sensitivities are made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..graphmodel import Model, ModelError, SojournError
from ..graphmodel.arrays import Array, Indices, groups
from ..output.numbers import NearOne, number_text
from ..solvers.studies.batch import batch_size, solve_batch
from ..solvers.studies.varying import Points, reshapes
from .solve import solve
from .workers import Progress, run_all

Columns = Mapping[str, Array]  # each varied parameter's value at every point


@dataclass(frozen=True)
class Figures:
    """`values` has a row for each name and a column for each point.

    `gaps` holds 1 - value, by row and point, for values near 1. `failures` gives the reason for each point
    without values, and `remarks` the points that each note is about.
    """

    values: Array
    gaps: dict[tuple[int, int], float] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    remarks: dict[str, list[int]] = field(default_factory=dict)

    @staticmethod
    def joined(pieces: Sequence[Indices], parts: Sequence[Figures]) -> Figures:
        """The figures of all the points, from those of the pieces into which they were cut."""
        if len(parts) == 1:
            return parts[0]
        whole = Figures(np.empty((len(parts[0].values), sum(map(len, pieces)))))
        for at, part in zip(pieces, parts):
            whole.values[:, at] = part.values
            whole.gaps.update({(row, int(at[i])): gap for (row, i), gap in part.gaps.items()})
            whole.failures.update({int(at[i]): reason for i, reason in part.failures.items()})
            for text, points in part.remarks.items():
                whole.remarks.setdefault(text, []).extend(at[points].tolist())
        return whole


def figures_at(
    model: Model, wanted: Sequence[str], columns: Columns, *, printed: bool = True, jobs: int = 1,
    cluster: str | None = None, progress: Progress | None = None,
) -> Figures:  # fmt: skip
    """The `wanted` measures and parameters. Without `printed`, gaps and remarks may be left out."""
    pieces = [piece for points in _same_states(model, columns) for piece in _batches(model, points)]
    tasks = [_some(columns, piece) for piece in pieces]
    work = partial(_solve_piece, model, wanted, printed)
    return Figures.joined(pieces, list(run_all(work, tasks, jobs, cluster, progress)))


def _every(columns: Columns) -> Indices:
    return np.arange(len(next(iter(columns.values()))))


def _some(columns: Columns, points: Indices) -> Columns:
    return {name: column[points] for name, column in columns.items()}


def _same_states(model: Model, columns: Columns) -> list[Indices]:
    shaping = [column for name, column in columns.items() if reshapes(model, name)]
    return (
        groups(np.unique(np.array(shaping), axis=1, return_inverse=True)[1].ravel()) if shaping else [_every(columns)]
    )


def _batches(model: Model, points: Indices) -> list[Indices]:
    return np.array_split(points, -(-len(points) // (batch_size(model) or 1))) if len(points) else []


def _solve_piece(model: Model, wanted: Sequence[str], printed: bool, columns: Columns) -> Figures:
    """Points that have the same states. If those are not the model's, the first sound point supplies them."""
    free = [name for name in columns if not reshapes(model, name)]
    if len(free) == len(columns):
        return _solve_together(model, wanted, printed, columns, free)
    points = _every(columns)
    first = Figures(np.empty((len(wanted), len(points))))
    for point in points.tolist():
        if shaped := _solve_one(model, wanted, columns, [point], first):
            model = shaped
            break
    pieces = _batches(model, points[point + 1 :])
    parts = [_solve_together(model, wanted, printed, _some(columns, piece), free) for piece in pieces]
    return Figures.joined([points[: point + 1], *pieces], [replace(first, values=first.values[:, : point + 1]), *parts])


def _solve_together(model: Model, wanted: Sequence[str], printed: bool, columns: Columns, free: list[str]) -> Figures:
    points = _every(columns)
    if free and batch_size(model):
        batch = solve_batch(Points(model, {name: columns[name] for name in free}), wanted, printed)
        figures, alone = Figures(batch.values, batch.gaps), [*points[batch.unsolved, None], *batch.peculiar]
    else:
        figures, alone = Figures(np.empty((len(wanted), len(points)))), list(points[:, None])
    for alike in alone:
        _solve_one(model, wanted, columns, alike.tolist(), figures)
    return figures


def _solve_one(
    model: Model, wanted: Sequence[str], columns: Columns, points: list[int], figures: Figures
) -> Model | None:
    """Solve the first of `points` alone, and let its notes stand for them all. Gives its model, if it has one."""
    point = points[0]
    figures.values[:, point] = np.nan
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
