"""Unrolls one file's loops at the current parameter values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from ..graphmodel.arithmetic import whole_number
from ..graphmodel.declarations import Place, State, Transition
from ..graphmodel.durations import Duration
from ..graphmodel.errors import Faults, ModelError, Position, fault
from ..graphmodel.expressions import Expr, Number, Ref, names, substitute
from ..graphmodel.sets import state_name
from ..graphmodel.validation import check_names, is_sound
from .syntax import Loop, PlaceLine, Removal, StateLine, Statement, TransitionLine

MAX_STATEMENTS = 1_000_000


@dataclass
class Unrolled:
    states: list[State] = field(default_factory=list)
    transitions: list[tuple[Transition, TransitionLine]] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    removals: list[tuple[str, str | None, Position | None]] = field(default_factory=list)


def _parts(statement: Statement) -> tuple[list[Expr], list[Expr]]:
    """The expressions that decide which states there are, and those that are only values."""
    refs: list[Ref | None] = []
    values: list[Expr] = []
    if isinstance(statement, Loop):
        return [statement.first, statement.last], []
    if isinstance(statement, StateLine):
        refs, values = [statement.ref], list(statement.state.lasts.arguments) if statement.state.lasts else []
    elif isinstance(statement, TransitionLine):
        refs, values = [statement.source, statement.target], [statement.expression] if statement.expression else []
    elif isinstance(statement, PlaceLine):
        refs, values = [statement.ref], [statement.place.x, statement.place.y]
    elif isinstance(statement, Removal):
        refs = [statement.source, statement.target]
    return [index for ref in refs if ref for index in ref.indices], values


def survey(
    statements: Iterable[Statement], values: Mapping[str, Decimal], faults: Faults, bound: tuple[str, ...] = ()
) -> Iterator[str]:
    """Check the names in every statement once, and yield the parameters that shape the model."""
    known = {**values, **dict.fromkeys(bound, Decimal(0))}
    for statement in statements:
        shaping, others = _parts(statement)
        for expr in others:
            check_names(expr, known, faults)
        for expr in shaping:
            check_names(expr, known, faults)
            yield from (node.name for node in names(expr) if node.name in values and node.name not in bound)
        if isinstance(statement, Loop):
            yield from survey(statement.body, values, faults, (*bound, statement.variable))


def families(statements: Iterable[Statement]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, Loop):
            yield from families(statement.body)
        elif isinstance(statement, StateLine) and statement.ref.indices:
            yield statement.ref.name


def _range(loop: Loop, values: Mapping[str, Decimal]) -> range:
    first, last = (whole_number(end, values, "the end of a range", loop.position) for end in (loop.first, loop.last))
    return range(first, last + 1)


def _shapes_loops(variable: str, body: list[Statement]) -> bool:
    loops = [statement for statement in body if isinstance(statement, Loop)]
    used = {node.name for loop in loops for end in (loop.first, loop.last) for node in names(end)}
    return variable in used or any(_shapes_loops(variable, loop.body) for loop in loops)


def count(statements: Iterable[Statement], values: Mapping[str, Decimal], total: int = 0) -> int:
    """`total` plus the statements after unrolling. Raises past the limit, before any work is done."""
    for statement in statements:
        if not isinstance(statement, Loop):
            total += 1
        else:
            try:
                steps = _range(statement, values)
            except ModelError:
                continue  # reported when the loop is unrolled
            if len(steps) <= MAX_STATEMENTS and _shapes_loops(statement.variable, statement.body):
                for step in steps:
                    total = max(total + 1, count(statement.body, {**values, statement.variable: Decimal(step)}, total))
                    if total > MAX_STATEMENTS:
                        break
            elif steps:
                total += len(steps) * max(1, count(statement.body, values))
        if total > MAX_STATEMENTS:
            position = getattr(statement, "position", None)
            raise fault(f"the model is past the limit of {MAX_STATEMENTS:,} statements after loops", position)
    return total


def unroll(statements: Iterable[Statement], values: Mapping[str, Decimal], faults: Faults) -> Unrolled:
    out = Unrolled()

    def visit(body: Iterable[Statement], known: Mapping[str, Decimal], bound: Mapping[str, Expr]) -> None:
        for statement in body:
            try:
                if isinstance(statement, Loop):
                    inner, numbers = dict(known), dict(bound)
                    for step in _range(statement, known):
                        inner[statement.variable] = Decimal(step)
                        numbers[statement.variable] = Number(inner[statement.variable])
                        visit(statement.body, inner, numbers)
                else:
                    _emit(statement, known, bound, out)
            except ModelError as error:
                faults.spoiled.add("*")
                if all(is_sound(expr, known) for expr in _parts(statement)[0]):
                    faults.absorb(error)

    visit(statements, values, {})
    return out


def _emit(line: Statement, values: Mapping[str, Decimal], bound: Mapping[str, Expr], out: Unrolled) -> None:
    if isinstance(line, TransitionLine):
        ends = state_name(line.source, values), state_name(line.target, values)
        weight = line.expression and substitute(line.expression, bound)
        clock = line.clock.name if line.clock else None
        out.transitions.append((Transition(*ends, line.kind, weight, clock, line.via, line.position), line))
    elif isinstance(line, StateLine):
        lasts = line.state.lasts
        lasts = lasts and Duration(lasts.law, tuple(substitute(argument, bound) for argument in lasts.arguments))
        out.states.append(replace(line.state, name=state_name(line.ref, values), lasts=lasts))
    elif isinstance(line, PlaceLine):
        x, y = substitute(line.place.x, bound), substitute(line.place.y, bound)
        out.places[state_name(line.ref, values)] = Place(x, y, line.place.position)
    elif isinstance(line, Removal):
        target = state_name(line.target, values) if line.target else None
        out.removals.append((state_name(line.source, values), target, line.position))
