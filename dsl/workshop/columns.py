"""The names that the columns of a workshop's file can have, in English and in Russian."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...graphmodel.errors import Faults
from ..sheets import Cell, Row, Sheet, cell_text
from .dates import seconds_in
from .observations import folded

_NAMES = {
    "unit": "unit item id serial изделие объект номер",
    "time": "time totaltime date datetime timestamp время дата",
    "event": "event state событие состояние",
    "start": "start begin from starttime startdate начало",
    "end": "end finish to endtime enddate конец окончание",
    "duration": "duration длительность продолжительность",
    "note": "note notes comment comments remark remarks примечание комментарий",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_FIGURE = re.compile(r"(?is)(count|time|число|количество|время)(?:\s*\((.+)\)|[\s_]+(.+))")
_WITH_UNIT = re.compile(r"(?s)(.+?)\s*(?:[(\[]\s*([^\W\d]+)\.?\s*[)\]]|,\s*([^\W\d]+)\.?)")


def without_unit(cell: Cell) -> tuple[str, str]:
    """A header such as `time, h` or `start (hours)` as its name and its unit of time."""
    text = cell_text(cell)
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], unit) if match and seconds_in(unit := match[2] or match[3]) else (text, "")


def role_of(cell: Cell) -> str:
    return _ROLES.get(folded(without_unit(cell)[0]), "")


def figure_of(text: str) -> tuple[bool, str] | None:
    """For `time(SET)` or `count(SET)`: whether it is a time, and the set as it is written."""
    match = _FIGURE.fullmatch(text)
    return (match[1].casefold() in ("time", "время"), match[2] or match[3]) if match else None


def is_header(cells: Sequence[Cell]) -> bool:
    return sum(bool(role_of(cell) or ("(" in cell_text(cell) and figure_of(cell_text(cell)))) for cell in cells) > 1


def time_factor(sheet: Sheet, header: Row, column: int, model_unit: str) -> float:
    """What turns the column's numbers into the model's unit of time."""
    unit = without_unit(header.cell(column))[1]
    own, wanted = seconds_in(unit), seconds_in(model_unit)
    if own and not wanted:
        hint = "say it in the model, as in `unit hour`"
        raise sheet.fault(f"this column is in {unit}, but the model's unit of time is not known", header, column, hint)
    return own / wanted if own and wanted else 1.0


def check_strays(sheet: Sheet, header: Row, faults: Faults) -> None:
    """A value under no header would be lost."""
    unnamed = [i for i, cell in enumerate(header.cells) if cell == ""]
    for row in sheet.rows:
        strays = [i for i in unnamed if row.cell(i) != ""] or [len(row.cells) - 1] * (
            len(row.cells) > len(header.cells)
        )
        if strays and len(faults.messages) < 1000:
            hint = "name the column, or clear the cell" + "; a decimal comma needs quotes here" * (
                sheet.delimiter == ","
            )
            faults.absorb(sheet.fault("this value is in a column that has no header", row, strays[0], hint))
