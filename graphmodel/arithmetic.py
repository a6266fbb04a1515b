"""Evaluating expressions, in any kind of number.

A model's own expressions are evaluated in 60 decimal digits and only then rounded to floats, so that
`1 - 0.999999999999` and `1 - exp(-1e-15)` keep their relative accuracy.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any, Protocol

import numpy as np

from .errors import Position, fault
from .expressions import Expr, Name, Number, Power, Product, Statistic, Sum, text

NAN = Decimal("NaN")
Lookup = Callable[[Name | Statistic], Any]


class Arithmetic(Protocol):
    """What differs between kinds of number. Negation, products and quotients use Python's operators."""

    def number(self, value: Decimal) -> Any: ...
    def add(self, left: Any, right: Any) -> Any: ...
    def power(self, base: Any, exponent: Any) -> Any: ...
    def call(self, function: str, operands: list[Any]) -> Any: ...


def evaluate(expr: Expr, lookup: Lookup, arithmetic: Arithmetic) -> Any:
    if isinstance(expr, Number):
        return arithmetic.number(expr.value)
    if isinstance(expr, Name | Statistic):
        return lookup(expr)
    parts = []
    for operand in expr.operands:
        parts.append(evaluate(operand, lookup, arithmetic))
    if isinstance(expr, Sum):
        total = -parts[0] if expr.negated[0] else parts[0]
        for part, negated in zip(parts[1:], expr.negated[1:]):
            total = arithmetic.add(total, -part if negated else part)
        return total
    if isinstance(expr, Product):
        total = arithmetic.number(Decimal(1)) / parts[0] if expr.inverted[0] else parts[0]
        for part, inverted in zip(parts[1:], expr.inverted[1:]):
            total = total / part if inverted else total * part
        return total
    if isinstance(expr, Power):
        return arithmetic.power(*parts)
    return arithmetic.call(expr.function, parts)


def digits(count: int = 60) -> AbstractContextManager[decimal.Context]:
    """The context for `Decimals`. Undefined results are NaN or infinite, and raise nothing."""
    return decimal.localcontext(decimal.Context(prec=count, traps=[]))


class Decimals:
    """Decimal arithmetic, inside `digits()`."""

    def number(self, value: Decimal) -> Decimal:
        return value

    def add(self, left: Decimal, right: Decimal) -> Decimal:
        total = left + right
        # What is left of 1 - 3 * (1 / 3) is rounding, and must not open a transition.
        noise = total.is_finite() and total.adjusted() < left.adjusted() - decimal.getcontext().prec + 5
        return Decimal(0) if noise and left else total

    def power(self, base: Decimal, exponent: Decimal) -> Decimal:
        return base**exponent if exponent else Decimal(1)

    def call(self, function: str, operands: list[Decimal]) -> Decimal:
        x = operands[0]
        if any(operand.is_nan() for operand in operands):
            return NAN
        if function in ("min", "max"):
            return min(operands) if function == "min" else max(operands)
        if function == "expm1":
            if x.adjusted() < -decimal.getcontext().prec:
                return x
            with decimal.localcontext() as wider:
                wider.prec -= min(0, x.adjusted())
                found = x.exp() - 1
            return +found
        methods: dict[str, Callable[[], Decimal]] = {"exp": x.exp, "log": x.ln, "sqrt": x.sqrt, "abs": x.copy_abs}
        return methods[function]()


class Floats:
    """Arithmetic on arrays of floats."""

    def number(self, value: Decimal) -> Any:
        return np.float64(value)

    def add(self, left: Any, right: Any) -> Any:
        return left + right

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def call(self, function: str, operands: list[Any]) -> Any:
        if function in ("min", "max"):
            return getattr(np, function)(np.broadcast_arrays(*operands), axis=0)
        return getattr(np, function)(operands[0])


DECIMALS = Decimals()


def lookup_in(values: Mapping[str, Any], missing: Any = NAN) -> Lookup:
    return lambda node: values.get(node.name, missing) if isinstance(node, Name) else missing


def value_of(expr: Expr, values: Mapping[str, Decimal]) -> Decimal:
    """The value of an expression over parameters; NaN where it is undefined."""
    if isinstance(expr, Number):
        return expr.value
    with digits():
        result: Decimal = evaluate(expr, lookup_in(values), DECIMALS)
    return result


def whole_number(expr: Expr, values: Mapping[str, Decimal], what: str, position: Position | None) -> int:
    """The value of an index or of a loop's bound."""
    value = value_of(expr, values)
    if value.is_finite() and value.adjusted() < 18:
        nearest = round(value)
        if value == nearest or abs(value - nearest) < Decimal("1e-9"):
            return nearest
    shown = f"{float(value):.10g}"
    found = shown if isinstance(expr, Number) else f"{text(expr)} = {shown}"
    raise fault(f"{what} must be a whole number of at most 18 digits, but is {found}", position)
