"""What a model declares, after loops and variants have been expanded."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from .durations import Duration
from .errors import Position
from .expressions import Expr, StateSet

ROLES = ("up", "down", "check", "maintenance")
RESERVED = (*ROLES, "rest", "not")


class Kind(IntEnum):
    RATE = 0
    AT = 1
    PROB = 2


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    expression: Expr
    description: str = ""
    label: str = ""
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Clock:
    name: str
    duration: Duration
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class State:
    name: str
    role: str | None = None
    initial: bool = False
    lasts: Duration | None = None
    description: str = ""
    label: str = ""
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Transition:
    """`expression` is the rate or the probability, and None for `prob rest`."""

    source: str
    target: str
    kind: Kind
    expression: Expr | None
    clock: str | None = None
    via: str = ""
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class NamedSet:
    name: str
    members: StateSet
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    expression: Expr
    description: str = ""
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Risk:
    name: str
    x: StateSet
    y: StateSet
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Place:
    x: Expr
    y: Expr
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Source:
    """A file that a model was read from. `path` is None for text that came from no file."""

    name: str
    text: str
    path: str | None = None
