"""Builds a model from Python calls in place of text."""

from __future__ import annotations

import re
from typing import Literal, Self

from ..graphmodel.declarations import ROLES, Clock, Kind, Measure, NamedSet, Parameter, Source, State
from ..graphmodel.errors import UsageError
from ..graphmodel.expressions import Expr, Ref, number
from ..graphmodel.model import Model, Value
from . import syntax
from .parser import parse_expression, parse_part
from .program import Program
from .reading import chance, duration, plain, union
from .statements import new_name

_PLACE = "<builder>"


def _expression(value: Value) -> Expr:
    return parse_part(value, _PLACE, "sum") if isinstance(value, str) else number(value)


def _ref(name: str) -> Ref:
    return parse_part(name, _PLACE, "ref")  # type: ignore[no-any-return]


def _name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d]\w*", name):
        raise UsageError(f"{name!r} is not a name: use letters, digits and _")
    return new_name(name, None)


class Builder:
    """Each method is the statement of the same name. A value is a number, or an expression as text.

    >>> b = Builder("Pump", unit="hour").param("mu", 0.1).state("Up", "up").state("Down", "down")
    >>> b.rate("Up", "Down", 1e-3).rate("Down", "Up", "mu").build().states
    ('Up', 'Down')
    """

    def __init__(self, title: str = "", *, unit: str = "", discrete: bool = False) -> None:
        headers = {"model": title, "unit": unit, "time": "discrete" if discrete else "continuous"}
        self._statements: list[syntax.Statement] = [syntax.Header(*item) for item in headers.items()]

    def _add(self, statement: syntax.Statement) -> Self:
        self._statements.append(statement)
        return self

    def param(self, name: str, value: Value, description: str = "", *, label: str = "") -> Self:
        return self._add(Parameter(_name(name), plain(_expression(value)), description, label))

    def clock(self, name: str, lasts: Value) -> Self:
        return self._add(Clock(_name(name), duration(_expression(lasts))))

    def state(
        self, name: str, role: Literal["up", "down", "check", "maintenance"] | None = None, *,
        initial: bool = False, lasts: Value | None = None, description: str = "", label: str = "",
    ) -> Self:  # fmt: skip
        if role is not None and role not in ROLES:
            raise UsageError(f"the role of {name} must be one of {', '.join(ROLES)}, not {role!r}")
        ref, stay = _ref(name), None if lasts is None else duration(_expression(lasts))
        return self._add(syntax.StateLine(ref, State(_name(ref.name), role, initial, stay, description, label)))

    def rate(self, source: str, target: str, rate: Value, *, via: str = "") -> Self:
        return self._add(
            syntax.TransitionLine(_ref(source), _ref(target), Kind.RATE, plain(_expression(rate)), via=via)
        )

    def at(self, source: str, target: str, clock: str, prob: Value = 1, *, via: str = "") -> Self:
        weight = chance(_expression(prob))
        return self._add(syntax.TransitionLine(_ref(source), _ref(target), Kind.AT, weight, Ref(clock), via))

    def prob(self, source: str, target: str, prob: Value, *, via: str = "") -> Self:
        return self._add(
            syntax.TransitionLine(_ref(source), _ref(target), Kind.PROB, chance(_expression(prob)), via=via)
        )

    def set(self, name: str, *members: str) -> Self:
        return self._add(NamedSet(_name(name), union(tuple(parse_part(m, _PLACE, "members") for m in members))))

    def cycle(self, *members: str) -> Self:
        return self._add(syntax.Cycle(union(tuple(parse_part(m, _PLACE, "members") for m in members))))

    def measure(self, name: str, expression: str, description: str = "") -> Self:
        return self._add(Measure(_name(name), parse_expression(expression, _PLACE, statistics=True), description))

    def build(self) -> Model:
        """The model. Raises `ModelError` with all its faults."""
        return Program((syntax.File(Source("model", ""), tuple(self._statements)),)).expand({})
