"""The parser's callbacks for expressions and sets, and the rules on what may stand where."""

from __future__ import annotations

import re
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from lark import Token

from ..graphmodel import expressions as ex
from ..graphmodel.arithmetic import digits
from ..graphmodel.durations import ARGUMENTS, Duration, Law
from ..graphmodel.errors import ModelError, Position, fault
from ..graphmodel.names import suggestion
from ..graphmodel.sets import MAX_NESTING
from .complaints import decimal_comma

STATEMENT: ContextVar[Position] = ContextVar("statement")  # the span being parsed
_INSTEAD = {
    "ln": "write `log`",
    "pow": "a power is written with ^",
    **dict.fromkeys(("fixed", "deterministic", "constant"), "a fixed duration is written as a plain value"),
}


def at(token: Token) -> Position:
    whole = STATEMENT.get()
    return Position(whole.file, whole.line, whole.column + (token.start_pos or 0), len(token), whole.text)


def onward(token: Token) -> Position:
    """From the token to the end of the statement."""
    start = token.start_pos or 0
    return replace(at(token), length=STATEMENT.get().length - start)


def unquoted(token: Token | None) -> str:
    if token is None:
        return ""
    return token[1:-1].replace('\\"', '"') if token[0] == '"' else token[1:-1]


def too_deep(position: Position | None) -> ModelError:
    return fault(f"this is nested deeper than the limit of {MAX_NESTING}", position, "name its parts with `param`")


def plain(expr: ex.Expr, statistics: bool = False) -> ex.Expr:
    """`expr`, if it holds no duration law, and statistics only where they are allowed."""
    stack = [(expr, 0)]
    while stack:
        node, depth = stack.pop()
        if depth > 3 * MAX_NESTING + 3:  # one pair of brackets can hold a sum, a product and a call
            raise too_deep(STATEMENT.get())
        if isinstance(node, ex.Statistic):
            if not statistics:
                raise fault(f"`{node.function}` can be used only in a `measure`", node.position)
        elif isinstance(node, ex.Call) and node.function not in ex.FUNCTIONS:
            if node.function == "normal":
                hint = "a duration cannot be negative, so take `gamma`, `lognormal` or `weibull`"
                raise fault("`normal` can only be the `error` of a `degradation` block", node.position, hint)
            hint = "it stands alone, after `clock NAME =` or `lasts`"
            raise fault(f"`{node.function}` is a random duration, not a number", node.position, hint)
        elif not isinstance(node, ex.Number | ex.Name):
            stack.extend((operand, depth + 1) for operand in node.operands)
    return expr


def duration(expr: ex.Expr) -> Duration:
    if isinstance(expr, ex.Call) and expr.function in ARGUMENTS:
        return Duration(Law[expr.function.upper()], tuple(map(plain, expr.operands)))
    return Duration(Law.FIXED, (plain(expr),))


def chance(expr: ex.Expr) -> ex.Expr | None:
    return None if expr == ex.Name("rest") else plain(expr)


def union(parts: tuple[ex.StateSet, ...]) -> ex.StateSet:
    return parts[0] if len(parts) == 1 else ex.Selection(parts)


def _unsigned(expr: ex.Expr) -> tuple[ex.Expr, bool]:
    return (expr.operands[0], True) if isinstance(expr, ex.Sum) and expr.negated == (True,) else (expr, False)


def _signed(expr: ex.Expr, negated: bool) -> ex.Expr:
    return ex.Sum((expr,), (True,)) if negated else expr


class Expressions:
    """Each method is named after a rule of the grammar, and gets that rule's children."""

    def number(self, token: Token) -> ex.Expr:
        with digits() as context:
            value = context.create_decimal(re.sub("[−–]", "-", token))
        if not value.is_finite() or value.adjusted() > 308:
            raise fault("this number is past 1e308, the largest that Sojourn can hold", at(token))
        if value and value.adjusted() < -307:
            raise fault("this number is below 1e-307, the smallest that Sojourn can hold", at(token))
        return ex.Number(value)

    def name(self, token: Token) -> ex.Expr:
        return ex.Name(str(token), at(token))

    def sum(self, *parts: Any) -> ex.Expr:
        first, negated = _unsigned(parts[0])
        return ex.Sum((first, *parts[2::2]), (negated, *(sign != "+" for sign in parts[1::2])))

    def product(self, *parts: Any) -> ex.Expr:
        first, negated = _unsigned(parts[0])
        return _signed(ex.Product((first, *parts[2::2]), (False, *(sign == "/" for sign in parts[1::2]))), negated)

    def signed(self, sign: Token, operand: ex.Expr) -> ex.Expr:
        inner, negated = _unsigned(operand)
        return _signed(inner, negated != (sign != "+"))

    def power(self, base: ex.Expr, exponent: ex.Expr) -> ex.Expr:
        return ex.Power((base, exponent))

    def call(self, token: Token, *arguments: Any) -> ex.Expr:
        name, position = str(token), at(token)
        if name in ex.STATISTICS:
            return _statistic(name, arguments, position)
        wanted = {**ARGUMENTS, "normal": ("mean", "deviation")}.get(name, ("x",))
        if name not in (*ex.FUNCTIONS, *ARGUMENTS, "normal"):
            known = (*ex.FUNCTIONS, *ARGUMENTS, *ex.STATISTICS)
            hint = _INSTEAD.get(name) or suggestion(name, known, f"for a product write `{name} * (...)`")
            raise fault(f"there is no function named {name}", position, hint)
        if any(isinstance(argument, ex.Ref | ex.Selection | ex.Arrow) for argument in arguments):
            raise fault(f"`{name}` takes numbers, not states", position)
        if name in ("min", "max"):
            text = position.text[position.column :]
            if len(arguments) > 2 and (", " in text or re.search(r"[0-9],0[0-9]", text)):
                decimal_comma(onward(token))
        elif len(arguments) != len(wanted):
            decimal_comma(onward(token))
            raise fault(f"`{name}` has {len(arguments)} arguments here", position, f"write {name}({', '.join(wanted)})")
        return ex.Call(name, arguments, position)

    def indices(self, *parts: ex.Expr) -> tuple[ex.Expr, ...]:
        return tuple(map(plain, parts))

    def keyword(self, token: Token) -> Token:
        return token

    def ref(self, token: Token, indices: tuple[ex.Expr, ...] | None) -> ex.Ref:
        return ex.Ref(str(token), indices or (), at(token))

    def member_list(self, *parts: ex.StateSet) -> ex.StateSet:
        return union(parts)

    def complement(self, members: ex.StateSet) -> ex.StateSet:
        return members.parts[0] if isinstance(members, ex.Selection) else ex.Selection((members,), negated=True)

    def arrow(self, source: ex.Ref, target: ex.Ref) -> ex.Arrow:
        return ex.Arrow(source, target)


def _statistic(name: str, arguments: tuple[Any, ...], position: Position) -> ex.Statistic:
    if len(arguments) == 1 and isinstance(arguments[0], ex.Arrow) and name in ("frequency", "visits"):
        return ex.Statistic(name, arguments[0], position)
    parts = tuple(ex.Ref(part.name, (), part.position) if isinstance(part, ex.Name) else part for part in arguments)
    if not all(isinstance(part, ex.Ref | ex.Selection) for part in parts):
        raise fault(f"`{name}` takes a set of states", position, f"such as {name}(down) or {name}(not Up)")
    return ex.Statistic(name, union(parts), position)
