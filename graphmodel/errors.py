"""Positions in users' files, the messages that point at them, and the errors that carry those."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

_SHOWN_MESSAGES = 200
_SHOWN_COLUMNS = 110


@dataclass(frozen=True, slots=True)
class Position:
    """A span in one line of a file. Lines and columns count from 1, and `text` is the whole line."""

    file: str
    line: int = 1
    column: int = 1
    length: int = 1
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Message:
    """A fault or a warning: where it is, what is wrong, and what would mend it."""

    severity: Literal["error", "warning"]
    text: str
    position: Position | None = None
    hint: str = ""

    def __str__(self) -> str:
        at = self.position
        head = _printable(f"{at}: {self.severity}: {self.text}" if at else f"{self.severity}: {self.text}")
        hint = _printable(self.hint)
        if at is None or not at.text.strip():
            return f"{head}\n    {hint}" if hint else head
        start = max(0, at.column - _SHOWN_COLUMNS + 30)
        line = _printable(at.text[start : start + _SHOWN_COLUMNS])
        column = at.column - 1 - start
        carets = "^" * max(1, min(at.length, len(line) - column))
        return f"{head}\n{at.line:5} | {line}\n{'':5} | {' ' * column}{carets} {hint}".rstrip()

    def to_dict(self) -> dict[str, Any]:
        at = self.position
        place = {"file": at and at.file, "line": at and at.line, "column": at and at.column}
        return {"severity": self.severity, **place, "text": self.text, "hint": self.hint}


def _printable(text: str) -> str:
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


class SojournError(Exception):
    """The root of every error that Sojourn raises on purpose."""


class UsageError(SojournError, ValueError):
    """A wrong call: an argument or option that cannot be meant."""


class ModelError(SojournError):
    """Faults in a model or in data, or a question that has no answer for this model."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = tuple(messages)
        super().__init__(self.messages)

    def __str__(self) -> str:
        lines = [str(message) for message in self.messages[:_SHOWN_MESSAGES]]
        if len(self.messages) > _SHOWN_MESSAGES:
            lines.append(f"... and {len(self.messages) - _SHOWN_MESSAGES} more")
        return "\n".join(lines)


def fault(text: str, position: Position | None = None, hint: str = "") -> ModelError:
    """An error with a single message."""
    return ModelError([Message("error", text, position, hint)])


@dataclass
class Faults:
    """Collects a file's messages, so that one run reports them all.

    A statement inside a loop is reported once. `spoiled` holds names whose own statement had a fault:
    what merely follows from that is not reported again.
    """

    messages: dict[object, Message] = field(default_factory=dict)
    spoiled: set[str] = field(default_factory=set)

    def add(self, message: Message) -> None:
        self.messages.setdefault((message.severity, message.position or message.text), message)

    def error(self, text: str, position: Position | None, hint: str = "") -> None:
        self.add(Message("error", text, position, hint))

    def warning(self, text: str, position: Position | None, hint: str = "") -> None:
        self.add(Message("warning", text, position, hint))

    def absorb(self, error: ModelError) -> None:
        for message in error.messages:
            self.add(message)

    @property
    def failed(self) -> bool:
        return any(message.severity == "error" for message in self.messages.values())

    def ordered(self) -> tuple[Message, ...]:
        def place(message: Message) -> tuple[str, int, int]:
            at = message.position
            return (at.file, at.line, at.column) if at else ("", 0, 0)

        return tuple(sorted(self.messages.values(), key=place))

    def raise_if_failed(self) -> None:
        if self.failed:
            raise ModelError(self.ordered())
