"""A measured step matrix, from a spreadsheet's CSV with or without a title, headings and totals."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Source
from ..graphmodel.errors import Faults, Message, ModelError, Position, fault
from .sheets import Cell, Row, Sheet, is_number, parse_sheet

_ZEROS = ("", "-", "–", "—")
_TOTAL = re.compile("(?i)total|sum|σ|∑|итог|всего|сумма")
_SILENT, _ROUNDED = 1e-6, 1.0001e-3  # how far from 1 a row may sum: without a word, and with a warning


def _holds_numbers(row: Row) -> bool:
    numbers = [is_number(cell) for cell in row.cells[:40] if cell not in _ZEROS] or [True]
    return any(numbers) and 2 * sum(numbers) + 1 >= len(numbers)


def _is_scale(sheet: Sheet, cells: list[tuple[Row, int]]) -> bool:
    """Whether the cells rise in even steps, as the numbers or the values of levels do."""
    if len(cells) < 2 or not all(is_number(row.cell(column)) for row, column in cells):
        return False
    rises = np.diff([sheet.number(row, column) for row, column in cells])
    return bool(rises.min() > 0 and np.ptp(rises) <= 0.1 * rises.max())


def _rows(sheet: Sheet, size: int) -> list[Row]:
    found = [i for i, row in enumerate(sheet.rows) if _holds_numbers(row)]
    if not found:
        raise fault("the file holds no matrix of numbers", Position(sheet.file))
    rows = list(sheet.rows[found[0] : found[-1] + 1])
    if len(rows) > size and _TOTAL.match(next(str(cell) for cell in rows[-1].cells if cell != "")):
        rows.pop()
    heads = [(rows[0], column) for column, cell in enumerate(rows[0].cells) if is_number(cell)]
    return rows[1:] if len(rows) > size and _is_scale(sheet, heads[-size:]) else rows


def _columns(sheet: Sheet, rows: list[Row], size: int) -> list[int]:
    """While there are too many, these go: words, the scale of levels, totals, and blank ones."""
    columns = list(range(max(len(row.cells) for row in rows)))
    if len(columns) <= size:  # where zeros are left empty, so may the whole last column be
        sparse = len(rows) == size and any(row.cell(column) == "" for row in rows for column in columns)
        return list(range(size)) if sparse else columns
    bare = [column for column in columns if not any(is_number(row.cell(column)) for row in rows)]
    headed = [row for row in sheet.rows if row.number <= rows[-1].number and len(row.cells) > 1]
    blank = [column for column in bare if all(row.cell(column) == "" for row in headed)]
    words = [column for column in bare if any(row.cell(column) not in _ZEROS for row in rows)]
    columns = [column for column in columns if column not in words]
    while len(columns) > size and (columns[0] in blank or _is_scale(sheet, [(row, columns[0]) for row in rows])):
        columns.pop(0)
    if len(columns) > size and all(abs(_chance(sheet, row, columns[-1]) - 1) < 0.01 for row in rows):
        columns.pop()
    filled = [column for column in columns if column not in blank]
    return filled if len(filled) == size else columns


def _chance(sheet: Sheet, row: Row, column: int) -> float:
    cell = row.cell(column)
    return 0.0 if cell in _ZEROS else sheet.number(row, column, "this probability")


@lru_cache(maxsize=2)  # a sweep expands the same block again and again
def step_matrix(source: Source, size: int) -> tuple[Array, tuple[Message, ...]]:
    """The matrix with each row scaled to sum to 1, and warnings. An empty cell or a dash is 0."""
    sheet = parse_sheet(source.text, source.name)
    marks = {mark for row in sheet.rows for cell in row.cells if is_number(cell) for mark in ".," if mark in str(cell)}
    if len(marks) == 1:  # no probability has thousands to group, so 1,000 is one
        sheet = Sheet(sheet.file, sheet.rows, sheet.delimiter, stated_mark=marks.pop())
    rows = _rows(sheet, size)
    columns = _columns(sheet, rows, size)
    if len(rows) != size or len(columns) != size:
        raise fault(
            f"the matrix has {len(rows)} rows and {len(columns)} columns, but the range has {size} levels",
            sheet.position(rows[min(size, len(rows) - 1)]), "it needs a row and a column for each level",
        )  # fmt: skip
    matrix, faults, known = np.zeros((size, size)), Faults(), dict[Cell, float]()
    for level, row in enumerate(rows):
        try:
            for target, column in enumerate(columns):
                if (cell := row.cell(column)) not in known:
                    value = _chance(sheet, row, column)
                    if not 0 <= value <= 1 + _SILENT:
                        hint = "it must lie from 0 to 1" + "; divide counts by their row's total" * (value > 1)
                        raise sheet.fault(f"a probability cannot be {value:.10g}", row, column, hint)
                    known[cell] = value
                matrix[level, target] = known[cell]
        except ModelError as error:
            faults.absorb(error)
            continue
        total = matrix[level].sum()
        text = f"row {row.number}: the steps from level {level} sum to {total:.10g}, not 1"
        if abs(total - 1) > _ROUNDED:
            faults.error(text, sheet.position(row), "each row holds the chances of the next level")
        elif abs(total - 1) > _SILENT:
            faults.warning(text, sheet.position(row), "this is taken for rounding, and the row is scaled")
    faults.raise_if_failed()
    return matrix / matrix.sum(axis=1, keepdims=True), faults.ordered()[:5]
