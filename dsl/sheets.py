"""Tables as people save them, CSV or xlsx: rows that keep their numbers, and cells read as numbers."""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..graphmodel.decoding import decode, read_bytes, tidy
from ..graphmodel.errors import ModelError, Position, fault

MAX_BYTES = 500_000_000
Cell = str | float | datetime  # text is trimmed, and "" is an empty cell; only a workbook has the other two

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SIGNS = str.maketrans("−–Ее\u00a0\u202f\u2009'’", "--ee     ")  # the two letters are Cyrillic
_PLAIN = re.compile(r"[0-9]{1,99}(?:\.(?![0-9]{3}$)[0-9]+)?")  # the common case, which needs no more thought
_TAIL = r"(?:[eE][-+]?[0-9]+)?"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ {group}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_TAIL}"
    )
    for mark, group in (".,", ",.")
}


class Row(NamedTuple):
    """`number` counts from 1, as an editor or a spreadsheet does. Empty cells at the end are left off."""

    number: int
    cells: tuple[Cell, ...]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that hold something, titles and headers among them. `tab` names a workbook's sheet."""

    file: str
    rows: Sequence[Row]
    delimiter: str = ","
    tab: str = ""
    stated_mark: str = ""

    @cached_property
    def decimal_mark(self) -> str:
        """What the cells that can be read only one way show it to be; empty if that leaves a doubt."""
        texts = [cell for row in self.rows for cell in row.cells if isinstance(cell, str)]
        readings = (_readings(text) for text in texts if "," in text or "." in text)
        shown = {mark for found in readings if len(found) == 1 for mark in found}
        if shown or self.stated_mark:
            return self.stated_mark or (shown.pop() if len(shown) == 1 else "")
        doubtful = {mark for text in texts for mark in ".," if mark in text and _readings(text)}
        if doubtful == {"."} and self.delimiter != ";":
            return "."
        ungrouped = any(len(text) > 3 and text.isdigit() for text in texts)
        return "," if doubtful == {","} and self.delimiter == ";" and ungrouped else ""

    def knowing_whole(self, cells: Iterable[Cell]) -> Sheet:
        """This sheet, given that these cells are counts: `3,953` among them shows a mark to group thousands."""
        for found in (_readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit()):
            whole = [mark for mark, value in found.items() if value.is_integer()]
            if len(found) == 2 and len(whole) == 1:
                return replace(self, stated_mark=whole[0])
        return self

    def number(self, row: Row, column: int, what: str = "this cell") -> float:
        """A cell as a finite number, or a fault that points at it and calls it `what`."""
        cell = row.cell(column)
        if isinstance(cell, float) or (isinstance(cell, str) and _PLAIN.fullmatch(cell)):
            return float(cell)
        found = _readings(cell) if isinstance(cell, str) else {}
        values = set(found.values())
        if len(values) == 1:
            return values.pop()
        if not values:
            problem = "is empty" if cell == "" else f"is not a number: {cell_text(cell)[:60]}"
            raise self.fault(f"{what} {problem}", row, column)
        if self.decimal_mark:
            return found[self.decimal_mark]
        low, high = sorted(values)
        raise self.fault(f"{cell} could be {low:g} or {high:g}", row, column, f"write {high:g} or {low:.4f}")

    def position(self, row: Row, column: int | None = None) -> Position:
        """Where a cell stands, or a whole row."""
        texts = [cell_text(cell) for cell in row.cells]
        line = self.delimiter.join(texts)
        if column is None:
            return Position(self.file, row.number, 1, len(line), line)
        start = sum(len(text) + 1 for text in texts[:column])
        return Position(self.file, row.number, start + 1, max(1, len(cell_text(row.cell(column)))), line)

    def fault(self, text: str, row: Row, column: int | None = None, hint: str = "") -> ModelError:
        return fault(f"row {row.number}: {text}", self.position(row, column), hint)


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(_PLAIN.fullmatch(cell) or _readings(cell)))


def _readings(text: str) -> dict[str, float]:
    """The value of the text with each decimal mark that it can have."""
    if _PLAIN.fullmatch(text):
        return {".": float(text)} if "." in text else dict.fromkeys(".,", float(text))
    text = text if text.isascii() and "'" not in text else text.translate(_SIGNS).strip()
    scale = 1
    if text.endswith("%"):
        text, scale = text[:-1].rstrip(), 100
    found = {}
    for mark, group in (".,", ",."):
        if _NUMBER[mark].fullmatch(text):
            value = float(text.replace(" ", "").replace(group, "").replace(mark, ".")) / scale
            if math.isfinite(value):
                found[mark] = value
    return found


def read_sheets(path: Path, cited_at: Position | None = None) -> list[Sheet]:
    """A text file's one table, or each sheet of a workbook that holds something. The content decides which."""
    data = read_bytes(path, MAX_BYTES, cited_at)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        text = "this is an old .xls workbook, or one locked with a password"
        raise fault(text, Position(str(path)), "save it as .xlsx or CSV")
    sheets = (
        _workbook(data, str(path)) if data.startswith(b"PK\3\4") else [parse_sheet(decode(data, str(path)), str(path))]
    )
    if not any(sheet.rows for sheet in sheets):
        raise fault("the file holds no rows", Position(str(path)))
    return [sheet for sheet in sheets if sheet.rows]


def parse_sheet(text: str, name: str) -> Sheet:
    """The table in decoded text, cut at commas, semicolons, tabs, bars or spaces."""
    if stated := re.match(r'(?i)"?sep=(.)"?[ ,;\t]*\n', text):  # Excel's own way to name the delimiter
        text, delimiter = text[stated.end() - 1 :], stated[1]
    else:
        delimiter = max("\t;|, ", key=lambda candidate: _merit(text[:100_000], candidate))
    return Sheet(name, list(_rows(_INVISIBLE.sub("", text), delimiter, name)), delimiter)


def _merit(text: str, delimiter: str) -> int:
    """How many numbers come out of the rows that the delimiter cuts cleanly, and how many such rows there are."""
    merit = 0
    for line in islice(filter(str.strip, text.split("\n")), 200):
        cells = [cell.strip() for cell in re.sub(r'"([^"]*)"', _unquoted, line).split(delimiter)]
        if len(cells) > 1 and not any(re.search(r"[;\t|]|,$", cell) for cell in cells):
            joined = [cell for cell in cells if re.fullmatch(r"[-0-9.]+ +[-0-9.]+", cell) and not is_number(cell)]
            merit += sum(map(is_number, cells)) - len(joined) + (delimiter != " ")
    return 2 * merit + (delimiter == "," and not merit)


def _unquoted(match: re.Match[str]) -> str:
    return "0" if is_number(match[1]) else "text"


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = [line.strip(" ") + "\n" for line in text.split("\n")]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:  # a cell of several lines, or a stray quote that takes in the rows below
                next(csv.reader(lines[number - 1 : reader.line_num], reader.dialect, strict=True))
            if row := _row(number, [cell.strip() for cell in cells]):
                yield row
            number = reader.line_num + 1
    except csv.Error:
        raise fault(f"row {number}: a quotation mark opens here and is not closed", Position(name, number)) from None


def _row(number: int, cells: list[Cell]) -> Row | None:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, tuple(cells)) if cells else None


def _workbook(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not needed here
            for tab in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                tab.reset_dimensions()  # some programs state too small a range
                rows = (_row(i, list(map(_value, cells))) for i, cells in enumerate(tab.iter_rows(values_only=True), 1))
                sheets.append(Sheet(name, list(filter(None, rows)), "|", tab.title))
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise fault(
            f"this is not a workbook that can be read ({error})", Position(name), "save it as .xlsx or CSV"
        ) from None
    return sheets


def _value(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return "" if value is None else tidy(_INVISIBLE.sub("", str(value))).strip()
