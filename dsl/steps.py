"""A measured step matrix, from a spreadsheet's CSV with or without a title, headings and totals."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Source
from ..graphmodel.errors import Faults, Message, ModelError, Position, fault
from .sheets import Cell, Row, Sheet, is_number, parse_sheet

_SILENT, _ROUNDED = 1e-6, 1.0001e-3  # how far from 1 a row may sum: without a word, and with a warning


def _holds_numbers(row: Row) -> bool:
    numbers = [is_number(cell) for cell in row.cells[:40] if cell != ""] or [True]
    return any(numbers) and 2 * sum(numbers) + 1 >= len(numbers)


def _is_scale(sheet: Sheet, cells: list[tuple[Row, int]]) -> bool:
    """Whether the cells rise in even steps, as the numbers or the values of levels do."""
    if len(cells) < 2 or not all(is_number(row.cell(column)) for row, column in cells):
        return False
    rises = np.diff([sheet.number(row, column) for row, column in cells])
    return bool(rises.min() > 0 and np.ptp(rises) <= 0.1 * rises.max())


def _body(sheet: Sheet, size: int) -> tuple[list[Row], int]:
    """The rows of the matrix, and its first column."""
    found = [i for i, row in enumerate(sheet.rows) if _holds_numbers(row)]
    if not found:
        raise fault("the file holds no matrix of numbers", Position(sheet.file))
    rows = list(sheet.rows[found[0] : found[-1] + 1])
    if len(rows) > size:
        heads = [(rows[0], column) for column, cell in enumerate(rows[0].cells) if is_number(cell)]
        rows = rows[_is_scale(sheet, heads[-size:]) :]
    width, first = max(len(row.cells) for row in rows), 0
    while first < width - size and not any(is_number(row.cell(first)) for row in rows):
        first += 1
    while first < width - size and _is_scale(sheet, [(row, first) for row in rows]):
        first += 1
    totals = width - first == size + 1 and all(abs(_chance(sheet, row, width - 1) - 1) < 0.01 for row in rows)
    if len(rows) != size or width - first - totals > size or width - first < min(size, 2):
        raise fault(
            f"the matrix has {len(rows)} rows and {width - first} columns, but the range has {size} levels",
            sheet.position(rows[min(size, len(rows) - 1)]), "it needs a row and a column for each level",
        )  # fmt: skip
    return rows, first


def _chance(sheet: Sheet, row: Row, column: int) -> float:
    cell = row.cell(column)
    return 0.0 if cell in ("", "-", "–", "—") else sheet.number(row, column, "this probability")


@lru_cache(maxsize=2)  # a sweep expands the same block again and again
def step_matrix(source: Source, size: int) -> tuple[Array, tuple[Message, ...]]:
    """The matrix with each row scaled to sum to 1, and warnings. An empty cell or a dash is 0."""
    sheet = parse_sheet(source.text, source.name)
    marks = {mark for row in sheet.rows for cell in row.cells if is_number(cell) for mark in ".," if mark in str(cell)}
    if len(marks) == 1:  # no probability has thousands to group, so 1,000 is one
        sheet = Sheet(sheet.file, sheet.rows, sheet.delimiter, stated_mark=marks.pop())
    rows, first = _body(sheet, size)
    matrix, faults, known = np.zeros((size, size)), Faults(), dict[Cell, float]()
    for level, row in enumerate(rows):
        try:
            for column, cell in enumerate(row.cells[first : first + size], first):
                if cell not in known:
                    value = _chance(sheet, row, column)
                    if not 0 <= value <= 1 + _SILENT:
                        hint = "it must lie from 0 to 1" + "; divide counts by their row's total" * (value > 1)
                        raise sheet.fault(f"a probability cannot be {value:.10g}", row, column, hint)
                    known[cell] = value
                matrix[level, column - first] = known[cell]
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
