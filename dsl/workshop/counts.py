"""A table of counts and times, with a row for each unit."""

from __future__ import annotations

import numpy as np

from ...graphmodel.arrays import Array
from ...graphmodel.errors import Faults, ModelError
from ...graphmodel.expressions import Arrow
from ...graphmodel.model import Model
from ...graphmodel.names import suggestion
from ..sheets import Row, Sheet, cell_text
from .columns import check_strays, figure_of, role_of, time_factor, without_unit
from .observations import Observation, Records, Vocabulary, folded, reason

_TOTALS = ("total", "totals", "sum", "итого", "всего", "сумма")
_EXPECTED = "the columns are unit, time, note, time(SET), count(SET) and count(A -> B)"


def read_counts(sheet: Sheet, header: Row, model: Model) -> Records:
    faults, notes = Faults(), list[str]()
    roles, figures, factors = _columns(sheet, header, model, faults)
    check_strays(sheet, header, faults)
    faults.raise_if_failed()
    sheet = sheet.knowing_whole(row.cell(i) for row in sheet.rows for i, o in figures.items() if not o.is_time)
    columns, is_time = [roles["time"], *figures], np.array([True, *(o.is_time for o in figures.values())])
    table = np.zeros((len(sheet.rows), len(columns)))
    for values, row in zip(table, sheet.rows):
        for j, column in enumerate(columns):
            try:
                values[j] = _value(sheet, row, column, cell_text(header.cell(column)), bool(is_time[j]))
            except ModelError as error:
                faults.absorb(error)
        if len(faults.messages) > 1000:
            break
    faults.raise_if_failed()
    is_whole = is_time & (table == table.round()).all(axis=0) & (not model.discrete)
    factor = np.array([factors.get(column, 1.0) for column in columns])
    table = _without_totals(sheet, roles.get("unit"), _checked(sheet, columns, table * factor, is_time), notes)
    if not table[:, 0].any():
        raise sheet.fault("no unit has any time under observation", sheet.rows[0], roles["time"])
    table = table[table[:, 0] > 0]
    return Records(
        list(figures.values()), table[:, 0], table[:, 1:], (is_whole * factor**2 * len(table) / 12)[1:], notes
    )


def _columns(
    sheet: Sheet, header: Row, model: Model, faults: Faults
) -> tuple[dict[str, int], dict[int, Observation], dict[int, float]]:
    roles, figures, factors = dict[str, int](), dict[int, Observation](), dict[int, float]()
    vocabulary = Vocabulary(model)
    for i, cell in ((i, cell) for i, cell in enumerate(header.cells) if cell != ""):
        text, role = cell_text(cell), role_of(cell)
        named = figure_of(text)
        # `time(H)` is a state's time if the model has such a state, and else the time in hours.
        is_plain = named is not None and folded(named[1]) in vocabulary.names
        figure = named if is_plain else None if role else figure_of(without_unit(cell)[0]) or named
        try:
            if figure:
                found = _observation(sheet, header, i, vocabulary, *figure)
                repeated, figures[i] = found in figures.values(), found
            elif role in ("unit", "time", "note"):
                repeated = roles.setdefault(role, i) != i and role != "note"
            else:
                hint = suggestion(text, ["unit", "time", *(f"count({n})" for n in model.states[:500])], _EXPECTED)
                raise sheet.fault(f"unknown column {text[:60]}", header, i, hint)
            if repeated:
                raise sheet.fault(f"the column {text} is there twice", header, i, "keep one")
            if not is_plain and (figure[0] if figure else role == "time"):
                factors[i] = time_factor(sheet, header, i, model.unit)
        except ModelError as error:
            faults.absorb(error)
    if "time" not in roles:
        faults.absorb(sheet.fault("there is no column `time`", header, hint="it is a unit's time under observation"))
    elif not figures and not faults.failed:
        faults.absorb(sheet.fault("no column holds a count or a time in a set", header, hint=_EXPECTED))
    return roles, figures, factors


def _observation(sheet: Sheet, header: Row, i: int, vocabulary: Vocabulary, is_time: bool, text: str) -> Observation:
    try:
        subject = vocabulary.subject(text)
    except ModelError as error:
        problem, hint = reason(error)
        raise sheet.fault(f"unknown column {cell_text(header.cell(i))[:60]}: {problem}", header, i, hint) from None
    if is_time and isinstance(subject, Arrow):
        raise sheet.fault("a transition takes no time", header, i, "count it, or name a state")
    return Observation(is_time, subject)


def _value(sheet: Sheet, row: Row, column: int, name: str, is_time: bool) -> float:
    if row.cell(column) == "":
        raise sheet.fault(f"{name} is empty", row, column, "write 0 if there was none")
    value = sheet.number(row, column, name)
    if value < 0:
        raise sheet.fault(f"{name} is negative: {value:g}", row, column, "a count or a time is 0 or more")
    if value > 1e100 or not (is_time or value.is_integer()):
        problem = "past the limit of 1e100" if value > 1e100 else "not a whole number"
        raise sheet.fault(f"{name} is {problem}: {value:g}", row, column)
    return value


def _checked(sheet: Sheet, columns: list[int], table: Array, is_time: Array) -> Array:
    faults = Faults()
    impossible = np.where(is_time, table > table[:, :1] * (1 + 1e-9), (table > 0) & (table[:, :1] == 0))
    for i, j in np.argwhere(impossible)[:1000]:
        text = f"{table[i, j]:g} does not fit in the unit's whole time of {table[i, 0]:g}"
        faults.absorb(sheet.fault(text, sheet.rows[i], columns[j], "`time` is all the time under observation"))
    faults.raise_if_failed()
    return table


def _without_totals(sheet: Sheet, unit: int | None, table: Array, notes: list[str]) -> Array:
    """A row of sums would count every event twice. So would a row that was pasted twice, which gets a note."""
    labels = ["" if unit is None else folded(cell_text(row.cell(unit))).rstrip(":") for row in sheet.rows]
    sums = np.array([label in _TOTALS for label in labels])
    if len(table) > 2 and not labels[-1] and all(labels[:-1]):
        sums[-1] = np.allclose(table[-1], table[:-1].sum(axis=0), rtol=1e-3)
    sums &= not sums.all()
    for i in np.flatnonzero(sums).tolist():
        if not np.allclose(table[i], table[~sums].sum(axis=0), rtol=1e-3):
            raise sheet.fault(
                "this total is not the sum of the other rows", sheet.rows[i], hint="mend it, or remove it"
            )
        notes.append(f"row {sheet.rows[i].number} is the sum of the others, so it was not counted again")
    first: dict[object, int] = {}
    for row, label, values in zip(sheet.rows, labels, table):
        if label and first.setdefault((label, values.tobytes()), row.number) != row.number and len(notes) < 5:
            notes.append(f"row {row.number} repeats row {first[label, values.tobytes()]}; both were counted")
    return np.asarray(table[~sums])
