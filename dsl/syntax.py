"""Statements as they are written, before loops and variants are expanded.

Those that need no expanding (parameters, clocks, sets, measures, risks) are the model's own declarations.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..graphmodel.declarations import Clock, Kind, Measure, NamedSet, Parameter, Place, Risk, Source, State
from ..graphmodel.errors import Position
from ..graphmodel.expressions import Expr, Ref, StateSet
from ..graphmodel.process import Element, Link


@dataclass(frozen=True, slots=True)
class Header:
    """A `model`, `extends`, `unit` or `time` line."""

    name: str
    value: str
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Cycle:
    members: StateSet
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class StateLine:
    ref: Ref
    state: State


@dataclass(frozen=True, slots=True)
class TransitionLine:
    source: Ref
    target: Ref
    kind: Kind
    expression: Expr | None
    clock: Ref | None = None
    via: str = ""
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class PlaceLine:
    ref: Ref
    place: Place


@dataclass(frozen=True, slots=True)
class Removal:
    """Removes a transition, or with no `target` a state."""

    source: Ref
    target: Ref | None
    position: Position | None = None


@dataclass(frozen=True, slots=True)
class Loop:
    variable: str
    first: Expr
    last: Expr
    position: Position | None
    body: list[Statement]


@dataclass(frozen=True, slots=True)
class Setting:
    """A line of a `degradation` or `frame` block: its keywords, then its expressions or its text."""

    name: str
    values: tuple[Expr, ...]
    text: str
    position: Position


@dataclass(frozen=True, slots=True)
class Block:
    name: str
    title: str
    position: Position
    body: list[Setting | Element | Link]


Statement = (
    Header | Cycle | StateLine | TransitionLine | PlaceLine | Removal | Loop | Block
    | Parameter | Clock | NamedSet | Measure | Risk
)  # fmt: skip


@dataclass(frozen=True)
class File:
    source: Source
    statements: tuple[Statement, ...]
