"""The rows of an event log, each as a unit, a name, a start and an end in the model's unit of time."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from ...graphmodel.errors import Faults, ModelError
from ...graphmodel.model import Model
from ...graphmodel.names import suggestion
from ..sheets import Row, Sheet, cell_text, is_number
from .columns import check_strays, role_of, time_factor, without_unit
from .dates import Calendar, seconds_in

_COLUMNS = ("unit", "event", "start", "end", "duration", "note")


class Entry(NamedTuple):
    """`end` is NaN if the row gives none."""

    start: float
    end: float
    unit: str
    event: str
    row: Row


@dataclass(eq=False)
class LogReader:
    sheet: Sheet
    header: Row
    model: Model
    dates: str | None
    _kind: str = ""  # what the first time was; all the others must be the same
    _origin: datetime | None = None
    _grain: int = 86400  # the seconds that every date is a multiple of; for numbers, 0 unless all are whole

    @cached_property
    def columns(self) -> dict[str, int]:
        faults, found = Faults(), dict[str, int]()
        for i, cell in ((i, cell) for i, cell in enumerate(self.header.cells) if cell != ""):
            role = role_of(cell).replace("time", "start")
            if not role:
                hint = suggestion(cell_text(cell), _COLUMNS, f"a log's columns are {', '.join(_COLUMNS)}")
                faults.absorb(self.sheet.fault(f"unknown column {cell_text(cell)[:60]}", self.header, i, hint))
            elif found.setdefault(role, i) != i and role != "note":
                hint = "keep one; a date and its time of day go in one cell"
                faults.absorb(self.sheet.fault(f"this is a second column for the {role}", self.header, i, hint))
        if "start" not in found:
            faults.absorb(self.sheet.fault("there is no column `start`", self.header))
        if "end" in found and "duration" in found:
            faults.absorb(self.sheet.fault("a log has `end` or `duration`, not both", self.header, found["duration"]))
        check_strays(self.sheet, self.header, faults)
        faults.raise_if_failed()
        return found

    @cached_property
    def factors(self) -> dict[int, float]:
        timed = (i for role, i in self.columns.items() if role in ("start", "end", "duration"))
        return {i: time_factor(self.sheet, self.header, i, self.model.unit) for i in timed}

    @cached_property
    def calendar(self) -> Calendar:
        cells = (row.cell(i) for row in self.sheet.rows for i in self.factors)
        return Calendar((cell for cell in cells if isinstance(cell, str)), self.dates)

    @property
    def grain(self) -> float:
        """The step that the times seem to be rounded to."""
        if self._origin:
            return self._grain / (seconds_in(self.model.unit) or 1)
        return max(self.factors.values()) if self._grain and not self.model.discrete else 0

    def entries(self, faults: Faults) -> list[Entry]:
        found, _ = [], self.factors
        for row in self.sheet.rows:
            try:
                found.append(self._entry(row))
            except ModelError as error:
                faults.absorb(error)
                if len(faults.messages) > 1000 or "--dates" in error.messages[0].hint or not self._kind:
                    break  # what is wrong with this row is likely wrong with all
        if found and self._kind == "a number":
            self._check_serials(found, faults)
        return found

    def _check_serials(self, entries: list[Entry], faults: Faults) -> None:
        """A spreadsheet that loses a column's format saves its dates as days since 1900."""
        column = self.columns["start"]
        is_open = not without_unit(self.header.cell(column))[1] and self._seconds not in (None, 86400)
        if is_open and all(36526 <= entry.start <= 51136 for entry in entries):  # the years 2000 to 2039
            hint = f"if so, write `(days)` after the name of each column of times; if not, `({self.model.unit})`"
            text = "these times look like a spreadsheet's dates, saved as numbers of days"
            faults.absorb(self.sheet.fault(text, entries[0].row, column, hint))

    def _entry(self, row: Row) -> Entry:
        columns = self.columns
        for role in ("unit", "event", "start"):
            if role in columns and row.cell(columns[role]) == "":
                raise self.sheet.fault(f"the {role} is empty", row, columns[role], "every row needs it")
        start, end = self._moment(row, columns["start"]), math.nan
        last = columns.get("end", columns.get("duration"))
        if last is not None and row.cell(last) != "":
            end = self._moment(row, last) if "end" in columns else start + self._duration(row, last)
            if end < start:
                raise self.sheet.fault("the event ends before it starts", row, last)
        unit = cell_text(row.cell(columns["unit"])).casefold() if "unit" in columns else ""
        return Entry(start, end, unit, cell_text(row.cell(columns["event"])), row)

    def _duration(self, row: Row, column: int) -> float:
        spelled = re.fullmatch(r"(?:(\d+) days?, )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?", cell_text(row.cell(column)))
        if not spelled:
            value = self.sheet.number(row, column, "the duration")
            self._grain *= value.is_integer() and not self._origin
            return value * self.factors[column]
        self._grain = 0
        seconds = sum(float(part or 0) * size for part, size in zip(spelled.groups(), (86400, 3600, 60, 1)))
        return seconds / self._unit(row, column)

    def _moment(self, row: Row, column: int) -> float:
        cell = row.cell(column)
        if is_number(cell):
            self._same_kind("a number", row, column)
            value = self.sheet.number(row, column)
            if abs(value) > 1e100:
                raise self.sheet.fault("this time is past the limit of 1e100", row, column)
            self._grain *= value.is_integer()
            return value * self.factors[column]
        try:
            date = cell if isinstance(cell, datetime) else self.calendar.read(str(cell))
        except ValueError as error:
            raise self.sheet.fault(error.args[0], row, column, error.args[1]) from None
        unit = self._unit(row, column)
        self._same_kind("a date with a time zone" if date.tzinfo else "a date", row, column)
        date = date if date.tzinfo else date.replace(tzinfo=UTC)
        self._origin = self._origin or date.replace(hour=0, minute=0, second=0, microsecond=0)
        seconds = round((date - self._origin).total_seconds(), 3)
        if self._grain and seconds % self._grain:
            self._grain = next((grain for grain in (3600, 60, 1) if not seconds % grain), 0)
        return seconds / unit

    def _unit(self, row: Row, column: int) -> int:
        if self._seconds is None:
            has = f"`{self.model.unit}` is not one that dates convert to" if self.model.unit else "it has none"
            hint = "write `unit hour` in the model, or second, minute, day, week, month or year"
            raise self.sheet.fault(f"dates need the model's unit of time, and {has}", row, column, hint)
        return self._seconds

    @cached_property
    def _seconds(self) -> int | None:
        return seconds_in(self.model.unit)

    def _same_kind(self, kind: str, row: Row, column: int) -> None:
        self._kind = self._kind or kind
        if kind != self._kind:
            text = f"this time is {kind}, but the first in the log is {self._kind}"
            raise self.sheet.fault(text, row, column, "write all times in one way")
