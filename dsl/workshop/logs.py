"""An event log, checked and added up into counts and times for each unit."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from ...graphmodel.arrays import Array, Indices
from ...graphmodel.errors import Faults, ModelError, UsageError
from ...graphmodel.expressions import Arrow, Ref, StateSet, set_text
from ...graphmodel.model import Model
from ...graphmodel.names import listing
from ..program import collector_paused
from ..sheets import Row, Sheet
from .log_rows import Entry, LogReader
from .observations import OBSERVED, Observation, Records, Vocabulary, folded, reason

Subject = StateSet | Arrow
_WINDOWS = (OBSERVED, "наблюдение")


def read_log(sheet: Sheet, header: Row, model: Model, dates: str | None, record: Sequence[str]) -> Records:
    reader, faults = LogReader(sheet, header, model, dates), Faults()
    with collector_paused():
        entries = reader.entries(faults)
        log = _Log(sheet, model, reader.columns["event"], faults, np.full(model.structure.size, -1))
        log.name_events(entries, record)
        faults.raise_if_failed()
        units: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            units[entry.unit].append(entry)
        log.timed = {log.kinds[e.event] for e in entries if e.event in log.kinds and not math.isnan(e.end)}
        table = np.array([log.add_up(sorted(own, key=_order)) for own in units.values()])
    faults.raise_if_failed()
    if not record:
        log.add_unseen()
    return log.records(table, reader.grain)


def _order(entry: Entry) -> tuple[float, float]:
    return entry.start, entry.start if math.isnan(entry.end) else entry.end


@dataclass
class _Log:
    sheet: Sheet
    model: Model
    column: int
    faults: Faults
    owner: Indices  # for each state, the kind of event that holds it, or -1
    subjects: list[Subject] = field(default_factory=list)
    kinds: dict[str, int] = field(default_factory=dict)  # each event's name as typed, to its subject
    timed: set[int] = field(default_factory=set)
    initial: set[int] = field(default_factory=set)  # the kinds that hold the initial state
    remarks: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)

    def error(self, text: str, entry: Entry, hint: str = "", column: int | None = None) -> None:
        if len(self.faults.messages) < 1000:
            self.faults.absorb(self.sheet.fault(text, entry.row, column, hint))

    def name_events(self, entries: list[Entry], record: Sequence[str]) -> None:
        vocabulary = Vocabulary(self.model)
        for text in record:
            try:
                self._kind(vocabulary.subject(text))
            except (ModelError, ValueError) as error:
                raise UsageError(
                    f"--record {text}: {reason(error)[0] if isinstance(error, ModelError) else error}"
                ) from None
        listed = len(self.subjects)
        for entry in sorted({e.event: e for e in reversed(entries)}.values(), key=lambda e: e.row.number):
            if entry.event == OBSERVED or folded(entry.event) in set(_WINDOWS) - vocabulary.names.keys():
                continue
            try:
                self.kinds[entry.event] = self._kind(vocabulary.subject(entry.event))
            except ModelError as error:
                self.error(f"unknown event: {reason(error)[0]}", entry, reason(error)[1], self.column)
            except ValueError as error:
                self.error(str(error), entry, "use one of the two names throughout", self.column)
            else:
                if record and self.kinds[entry.event] >= listed:
                    self.error(f"{entry.event} is not among those given by --record", entry, "add it", self.column)

    def _kind(self, subject: Subject) -> int:
        if subject in self.subjects:
            return self.subjects.index(subject)
        if not isinstance(subject, Arrow):
            members = self.model.scope.members(subject)
            if (other := self.owner[members].max(initial=-1)) >= 0:
                raise ValueError(f"{set_text(subject)} and {set_text(self.subjects[other])} share a state")
            self.owner[members] = len(self.subjects)
            self.initial |= {len(self.subjects)} if members[self.model.structure.initial] else set()
        self.subjects.append(subject)
        return len(self.subjects) - 1

    def add_up(self, entries: list[Entry]) -> list[float]:
        """One unit's time under observation, then its count of each kind, then its time in each."""
        events = [entry for entry in entries if entry.event in self.kinds]
        windows = self._windows([entry for entry in entries if entry.event not in self.kinds], events)
        stated, size = len(events) < len(entries), len(self.subjects)
        if not windows:
            return [0.0] * (1 + 2 * size)
        slack = 1e-12 * max(abs(windows[0][0]), abs(windows[-1][1]))  # of a start plus a duration
        counts, times = [0.0] * size, [0.0] * size
        busy, holder, previous = -math.inf, None, None
        for entry in events:
            kind, start, end = self.kinds[entry.event], entry.start, entry.end
            opens, closes = windows[max(0, bisect_right(windows, start, key=itemgetter(0)) - 1)]
            if math.isnan(end):
                end = self._missing_end(entry, closes if stated and entry is events[-1] else None)
            if start < opens or end > closes + slack:
                self.error(
                    "this event is not within the unit's time under observation", entry, f"see its `{OBSERVED}` row"
                )
            if isinstance(self.subjects[kind], Arrow):
                counts[kind] += 1
                continue
            if holder and start < busy - slack:
                hint = "a unit is in one state at a time"
                self.error(f"this event overlaps the one in row {holder.row.number}", entry, hint)
            elif previous and start == end and (previous.start, previous.event) == (start, entry.event):
                self.remarks["the same event is logged twice at one instant, and was counted twice"].append(
                    entry.row.number
                )
            if end >= busy:
                busy, holder = end, entry
            # A unit that begins in a set has not entered it.
            counts[kind] += not (stated and previous is None and start == opens and kind in self.initial)
            times[kind] += end - start
            previous = entry
        return [sum(high - low for low, high in windows), *counts, *times]

    def _windows(self, stated: list[Entry], events: list[Entry]) -> list[tuple[float, float]]:
        if not stated:
            span = events[0].start, max(_order(entry)[1] for entry in events)
            if span[0] == span[1]:
                self.error("this unit has no time under observation", events[0], f"add an `{OBSERVED}` row for it")
            self.remarks[
                f"a unit with no `{OBSERVED}` row is taken to be observed from its first event to its last, which "
                "makes rates too high if its events are few"
            ].append(events[0].row.number)
            return [span]
        windows: list[tuple[float, float]] = []
        for before, entry in zip([None, *stated], stated):
            if not entry.end > entry.start:
                self.error("the time under observation needs an end after its start", entry)
                return []
            if before and entry.start < before.end:
                self.error(f"this time under observation overlaps that in row {before.row.number}", entry)
            joined = before and entry.start == before.end
            windows.append((windows.pop()[0] if joined else entry.start, entry.end))
        return windows

    def _missing_end(self, entry: Entry, closes: float | None) -> float:
        kind = self.kinds[entry.event]
        subject = self.subjects[kind]
        if kind not in self.timed or isinstance(subject, Arrow):
            return entry.start
        if closes is None:
            self.error(f"the end is empty, though other rows of {entry.event} have one", entry, "fill it in")
            return entry.start
        self.remarks["a unit's last event has no end, and is taken to last while it is observed"].append(
            entry.row.number
        )
        return closes

    def add_unseen(self) -> None:
        """A log that has some checks, or some maintenance, is taken to have them all: none of the others happened."""
        unseen = []
        for role in map(self.model.role, ("check", "maintenance")):
            if (self.owner[role] >= 0).any():
                unseen += self.model.structure.named(role & (self.owner < 0))
        if unseen:
            self.subjects += map(Ref, unseen)
            self.notes.append(
                f"the log has no row for {listing(unseen)}, which is taken to mean a count of 0; "
                "if the workshop does not write that down, list what it does with --record"
            )

    def records(self, table: Array, grain: float) -> Records:
        seen = (table.shape[1] - 1) // 2
        counts = np.pad(table[:, 1 : 1 + seen], ((0, 0), (0, len(self.subjects) - seen)))
        times, lasting = table[:, 1 + seen :], []
        for kind in sorted(self.timed):
            subject = self.subjects[kind]
            if times[:, kind].any():
                lasting.append(kind)
            elif (
                not isinstance(subject, Arrow) and not self.model.chain.instant[self.model.scope.members(subject)].all()
            ):
                self.notes.append(f"every {set_text(subject)} in the log takes no time, so only their number is used")
        if not self.subjects:
            raise self.sheet.fault(
                "the log holds no events", self.sheet.rows[0], hint="name what it would with --record"
            )
        for text, rows in self.remarks.items():
            self.notes.append(f"{text} (row{'s' * (len(rows) > 1)} {listing([str(row) for row in sorted(rows)], 4)})")
        observations = [Observation(False, s) for s in self.subjects] + [
            Observation(True, self.subjects[k]) for k in lasting
        ]
        rounding = np.r_[np.zeros(len(self.subjects)), counts.sum(axis=0)[lasting] * grain**2 / 6]
        return Records(observations, table[:, 0], np.c_[counts, times[:, lasting]], rounding, self.notes)
