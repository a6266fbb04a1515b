"""A workshop's file: finds its header, and tells a table of counts from an event log."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...graphmodel.errors import Position, UsageError, fault
from ...graphmodel.model import Model
from ...graphmodel.names import listing
from ..sheets import Row, Sheet, cell_text, is_number, read_sheets
from .columns import is_header, role_of
from .counts import read_counts
from .dates import ORDERS
from .logs import read_log
from .observations import Records


def read_records(path: Path, model: Model, dates: str | None = None, record: Sequence[str] = ()) -> Records:
    """`dates` is the order of a date's fields. `record` names all that a log would have held, had it happened."""
    if dates is not None and dates not in ORDERS:
        raise UsageError(f"the order of a date must be one of {', '.join(ORDERS)}, not {dates}")
    sheets = read_sheets(path)
    headed = [(sheet, at) for sheet in sheets if (at := _header_at(sheet)) is not None]
    if not headed:
        hint = "a table of counts has the columns unit, time, count(SET), time(SET); a log has unit, event, start, end"
        raise sheets[0].fault("no row is a header with known columns", sheets[0].rows[0], hint=hint)
    if len(headed) > 1:
        tabs = listing([sheet.tab for sheet, _ in headed])
        raise fault(f"the sheets {tabs} each hold records", Position(str(path)), "put all the rows on one sheet")
    sheet, at = headed[0]
    for row in sheet.rows[:at]:
        if sum(map(is_number, row.cells)) > 1:
            raise sheet.fault("this looks like data, but stands above the header", row, hint="move it below")
    header, body = sheet.rows[at], [row for row in sheet.rows[at + 1 :] if not _is_comment(row)]
    if not body:
        raise sheet.fault("there are no rows below this header", header)
    sheet = replace(sheet, rows=body)
    if "event" in map(role_of, header.cells):
        records = read_log(sheet, header, model, dates, record)
    elif record:
        raise UsageError("--record is for an event log; a table of counts names what it holds in its header")
    else:
        records = read_counts(sheet, header, model)
    if len(sheets) > 1:
        records.notes.append(f"only the sheet {sheet.tab} was read: the workbook's others have no known columns")
    return records


def _header_at(sheet: Sheet) -> int | None:
    return next((i for i, row in enumerate(sheet.rows[:1000]) if is_header(row.cells) and not _is_comment(row)), None)


def _is_comment(row: Row) -> bool:
    return cell_text(row.cells[0]).startswith("# ") and not any(map(is_number, row.cells[1:]))
