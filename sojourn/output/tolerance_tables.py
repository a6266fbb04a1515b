"""The tables of a tolerance study. The brief ones, for a console, leave out rows of a fine grid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .numbers import number_text
from .tables import Cell, Table

if TYPE_CHECKING:
    from ..api.tolerance import Candidate, Tolerance

ZONES = ("working", "warning", "failed")
_MOST_ROWS = 50
_WIDEST_MATRIX = 12
_EVERYTHING = "--json and -o FILE.csv give all"


def runs(levels: Sequence[int]) -> str:
    """`levels 2, 5 to 7`."""
    if not levels:
        return "no level"
    parts = np.split(np.array(levels), np.flatnonzero(np.diff(levels) > 1) + 1)
    spans = (f"{part[0]} to {part[-1]}" if len(part) > 1 else str(part[0]) for part in parts)
    return f"level{'s' * (len(levels) > 1)} {', '.join(spans)}"


def _roughly(count: float) -> str:
    return f"{float(f'{count:.3g}'):,g}" if 1 <= count < 999_500 else number_text(count, 3)


def _thinned(count: int, always: Iterable[int], brief: bool) -> tuple[list[int], str]:
    if not brief or count <= _MOST_ROWS:
        return list(range(count)), ""
    shown = sorted({*np.linspace(0, count - 1, 21).round().astype(int).tolist(), *always})
    return shown, f"{len(shown)} of {count:,} rows; {_EVERYTHING}."


def _limits(result: Tolerance, candidate: Candidate | tuple[float | None, float | None, float]) -> list[Cell]:
    return [value for value, best in zip(candidate[:2], result.best) if best is not None]


def _limit_header(result: Tolerance) -> list[str]:
    return [name for name, best in zip(("warn below", "warn above"), result.best) if best is not None]


def _choices(result: Tolerance) -> Table:
    least, rows = result.best.cost, list[Sequence[Cell]]()
    stated = (result.warn_below, result.warn_above, result.cost) if result._drift.warn != (None, None) else None
    for name, choice in (("best", result.best), ("in the file", stated), ("ignoring the error", result.ignoring_error)):
        if choice:
            rows.append((name, *_limits(result, choice), choice[2], max(choice[2] - least, 0.0)))
    caption = ""
    if result._exact_costs is not None and result.ignoring_error:
        caption = (
            "Ignoring the measurement error means taking the limits that are best for exact readings. They promise "
            f"{number_text(result._exact_costs.min())} for each check, "
            f"and cost {number_text(result.ignoring_error.cost)}."
        )
    elif result.policy:
        shape = "is a threshold" if result.policy.is_threshold else "is not a threshold"
        caption = (
            f"The best policy of any shape {shape}: it repairs preventively in {runs(result.policy.repair)}, and "
            f"costs {number_text(result.policy.cost)}."
        )
    return Table("Warning limits", ("choice", *_limit_header(result), "cost a check", "over the best"), rows, caption)


def _candidates(result: Tolerance, brief: bool) -> Table:
    best = result.candidates.index(result.best)
    shown, caption = _thinned(len(result.candidates), [best], brief)
    if caption and None not in result.best:
        shown = sorted(np.argsort([c.cost for c in result.candidates], kind="stable")[:20].tolist())
        caption = f"The 20 cheapest of {len(result.candidates):,} pairs; {_EVERYTHING}."
    exact = result._exact_costs
    rows = [
        (*_limits(result, result.candidates[i]), result.candidates[i].cost, *([] if exact is None else [exact[i]]))
        for i in shown
    ]
    header = (*_limit_header(result), "cost a check", *["with exact readings"] * (exact is not None))
    return Table("Candidates", header, rows, caption)


def _events(result: Tolerance, title: str) -> Table:
    shares, failed = result.distribution, result.zones["failed"]
    rows: list[Sequence[Cell]] = [(f"true value in the {name} zone", share) for name, share in result.zones.items()]
    rows += [
        ("preventive repair", float(shares @ result.preventive)),
        ("emergency repair", float(shares @ result.emergency)),
        ("failed item left running", result.left_running),
    ]
    caption = ""
    if result.left_running:
        caption = (
            f"A failed item is left running once in {_roughly(1 / result.left_running)} checks, which is "
            f"{_roughly(100 * result.left_running / failed)} % of the checks of a failed item."
        )
    return Table(title, ("event", "chance at a check"), rows, caption)


def _levels(result: Tolerance, brief: bool) -> Table:
    new, edges = result._drift.new, result.boundaries
    shown, caption = _thinned(len(edges) - 1, [new], brief)
    columns = result.distribution, result.preventive, result.emergency, result._keep
    rows = [(i, edges[i], edges[i + 1], ZONES[result._zone[i]], *(column[i] for column in columns)) for i in shown]
    header = "level", "from", "to", "zone", "share of checks", "preventive", "emergency", "kept"
    return Table("Levels", header, rows, f"A repair resets the value to level {new}. {caption}".strip())


def _decision(result: Tolerance, brief: bool) -> Table:
    """For a console, four decimals; the table of levels has the same entries in full."""
    matrix = result.decision.round(4) if brief else result.decision
    rows = [(i, *(x or None if brief else x for x in row)) for i, row in enumerate(matrix.tolist())]
    if brief:
        rows = [(row[0], *("." if x is None else x for x in row[1:])) for row in rows]
    caption = "From the level at a check to the level after it." + " A dot is less than 0.00005." * brief
    return Table("Decision matrix", ("level", *map(str, range(len(matrix)))), rows, caption)


def tables(result: Tolerance, brief: bool) -> list[Table]:
    values = _limits(result, (result.warn_below, result.warn_above, 0))
    limits = " and ".join(f"{name} {value:.10g}" for name, value in zip(_limit_header(result), values))
    found = [_choices(result), _candidates(result, brief), _events(result, f"With {limits}"), _levels(result, brief)]
    fits = len(result.distribution) <= (_WIDEST_MATRIX if brief else _MOST_ROWS)
    return [*found, _decision(result, brief)] if fits else found
