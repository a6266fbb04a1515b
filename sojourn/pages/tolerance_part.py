"""The part on the warning limit of a drifting value."""

from __future__ import annotations

from markupsafe import Markup

from ..api.tolerance import Candidate, Tolerance
from ..api.tolerance import tolerance as find_limits
from ..output.tolerance_tables import ZONES
from .study import Blocks, Cell, Study

_MOST_LEVELS, _WIDEST_MATRIX = 24, 12


def tolerance(study: Study) -> Blocks:
    drift = study.model.degradation
    if drift is None:
        raise study.left_out("no_degradation")
    if not {"cost preventive", "cost emergency"} <= drift.positions.keys():
        raise study.left_out("no_costs")
    found, say = find_limits(study.model, lang=study.say.lang), study.say
    yield study.paragraph("tolerance.lead")
    stated = Candidate(found.warn_below, found.warn_above, found.cost) if drift.warn != (None, None) else None
    choices = {"best": found.best, "stated": stated, "ignoring": found.ignoring_error}
    rows: list[list[Cell]] = [
        [say(f"tolerance.{name}"), *choice, max(choice.cost - found.best.cost, 0.0)]
        for name, choice in choices.items()
        if choice
    ]
    yield study.table(("choice", "warn_below", "warn_above", "cost", "excess"), rows)
    if found.ignoring_error:
        yield study.paragraph("tolerance.error")
    yield study.figure("tolerance", say("tolerance.caption"), found.render("svg"))
    yield study.paragraph("tolerance.left_running", chance=study.number(found.left_running, 4))
    if drift.size > _MOST_LEVELS:
        yield study.aside(say("tolerance.fine", count=study.count(drift.size)))
    else:
        yield study.paragraph("tolerance.levels", new=drift.new)
        yield _levels(study, found)
    if drift.size <= _WIDEST_MATRIX:
        yield study.paragraph("tolerance.decision")
        header = ["tier", *(Markup(i) for i in range(drift.size))]
        body = [[i, *(x or "·" for x in row)] for i, row in enumerate(found.decision.round(4).tolist())]
        yield study.table(header, body)
    yield from study.notes(found.notes)


def _levels(study: Study, found: Tolerance) -> Markup:
    edges, zones = found.boundaries.tolist(), [study.say(f"tolerance.{ZONES[zone]}") for zone in found._zone]
    columns = (column.tolist() for column in (found.distribution, found.preventive, found.emergency))
    rows = [(i, *row) for i, row in enumerate(zip(edges, edges[1:], zones, *columns))]
    return study.table(("tier", "from", "to", "zone", "checks", "preventive", "emergency"), rows, 4)
