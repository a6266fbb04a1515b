"""Expressions as trees: what they are made of, how they are rewritten, and how they read as text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import cast

from .errors import Position

FUNCTIONS = ("exp", "expm1", "log", "sqrt", "abs", "min", "max")
STATISTICS = ("share", "frequency", "dwell", "visits", "time_to")


class _Node:
    __slots__ = ()

    def __str__(self) -> str:
        return text(cast("Expr", self))


@dataclass(frozen=True, slots=True)
class Number(_Node):
    value: Decimal


@dataclass(frozen=True, slots=True)
class Name(_Node):
    name: str
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Sum(_Node):
    """Terms, each added or subtracted. A unary minus is a sum of one negated term."""

    operands: tuple[Expr, ...]
    negated: tuple[bool, ...]


@dataclass(frozen=True, slots=True)
class Product(_Node):
    operands: tuple[Expr, ...]
    inverted: tuple[bool, ...]

    def sides(self) -> tuple[list[Expr], list[Expr]]:
        """The factors above the line, and those below it."""
        pairs = list(zip(self.operands, self.inverted))
        return [factor for factor, below in pairs if not below], [factor for factor, below in pairs if below]


@dataclass(frozen=True, slots=True)
class Power(_Node):
    operands: tuple[Expr, Expr]


@dataclass(frozen=True, slots=True)
class Call(_Node):
    function: str
    operands: tuple[Expr, ...]
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Ref:
    """A state, family, role or named set, as written."""

    name: str
    indices: tuple[Expr, ...] = ()
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Selection:
    """The union of its parts, or all other states."""

    parts: tuple[StateSet, ...]
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Arrow:
    source: Ref
    target: Ref


@dataclass(frozen=True, slots=True)
class Statistic(_Node):
    """A long-run figure inside a measure, such as `share(down)`."""

    function: str
    subject: StateSet | Arrow
    position: Position | None = field(default=None, compare=False)


Expr = Number | Name | Sum | Product | Power | Call | Statistic
StateSet = Ref | Selection

ZERO, ONE = Number(Decimal(0)), Number(Decimal(1))


def number(value: float | Decimal) -> Number:
    """A literal. A float stands for its shortest decimal form, so 0.1 is exactly one tenth."""
    return Number(Decimal(value) if isinstance(value, int | Decimal) else Decimal(repr(float(value))))


def ratio(top: Expr, bottom: Expr) -> Product:
    return Product((top, bottom), (False, True))


def remainder(others: list[Expr]) -> Expr:
    """One minus the sum of `others`, with literals merged: what `prob rest` stands for."""
    constant, terms, signs = Decimal(1), [], []
    for other in others:
        parts = zip(other.operands, other.negated) if isinstance(other, Sum) else [(other, False)]
        for part, negated in parts:
            if isinstance(part, Number) and -20 < part.value.adjusted() < 5 and len(str(part.value)) < 8:
                constant += part.value if negated else -part.value
            else:
                terms.append(part)
                signs.append(not negated)
    if constant or not terms:
        terms, signs = [Number(constant), *terms], [False, *signs]
    return terms[0] if signs == [False] else Sum(tuple(terms), tuple(signs))


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node of the tree. The subjects of statistics are not entered."""
    stack = [expr]
    while stack:
        node = stack.pop()
        yield node
        if not isinstance(node, Number | Name | Statistic):
            stack.extend(reversed(node.operands))


def names(expr: Expr) -> list[Name]:
    return [node for node in walk(expr) if isinstance(node, Name)]


def refs(subject: StateSet | Arrow) -> Iterator[Ref]:
    if isinstance(subject, Ref):
        yield subject
    elif isinstance(subject, Arrow):
        yield from (subject.source, subject.target)
    else:
        for part in subject.parts:
            yield from refs(part)


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """`expr` with names replaced. A tree that holds none of them is returned as the same object."""
    if isinstance(expr, Name):
        return values.get(expr.name, expr)
    if isinstance(expr, Number | Statistic):
        return expr
    parts = []
    for operand in expr.operands:
        parts.append(substitute(operand, values))
    if all(new is old for new, old in zip(parts, expr.operands)):
        return expr
    if isinstance(expr, Sum):
        return Sum(tuple(parts), expr.negated)
    if isinstance(expr, Product):
        return Product(tuple(parts), expr.inverted)
    if isinstance(expr, Power):
        return Power((parts[0], parts[1]))
    return Call(expr.function, tuple(parts), expr.position)


def precedence(expr: Expr) -> int:
    """How tightly the top of the tree binds: a sum 1, a product 2, a power 3, anything else 4."""
    if isinstance(expr, Sum) or (isinstance(expr, Number) and expr.value < 0):
        return 1
    return 2 if isinstance(expr, Product) else 3 if isinstance(expr, Power) else 4


def number_text(value: Decimal) -> str:
    """The shortest plain form of a literal: `0.25`, `8760`, `1e-5`."""
    if not value.is_finite() or not value:
        return str(value) if value else "0"
    digits, _, exponent = format(value, "f" if -4 <= value.adjusted() < 9 else "e").partition("e")
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return f"{digits}e{int(exponent)}" if exponent else digits


def text(expr: Expr, rename: Callable[[str], str] = str) -> str:
    """The expression in the model language."""

    def show(node: Expr, least: int = 0) -> str:
        if isinstance(node, Number):
            out = number_text(node.value)
        elif isinstance(node, Name):
            out = rename(node.name)
        elif isinstance(node, Sum):
            out = ""
            for term, negated in zip(node.operands, node.negated):
                out += (" - " if negated else " + ") if out else ("-" if negated else "")
                out += show(term, 2)
        elif isinstance(node, Product):
            out = ""
            for factor, inverted in zip(node.operands, node.inverted):
                out += (" / " if inverted else " * ") if out else ("1 / " if inverted else "")
                out += show(factor, 3 if inverted else 2)
        elif isinstance(node, Power):
            out = f"{show(node.operands[0], 4)}^{show(node.operands[1], 4)}"
        elif isinstance(node, Call):
            out = f"{node.function}({', '.join(map(show, node.operands))})"
        else:
            out = f"{node.function}({set_text(node.subject)})"
        return f"({out})" if precedence(node) < least else out

    return show(expr)


def set_text(subject: StateSet | Arrow) -> str:
    if isinstance(subject, Ref):
        return f"{subject.name}[{','.join(map(text, subject.indices))}]" if subject.indices else subject.name
    if isinstance(subject, Arrow):
        return f"{set_text(subject.source)} -> {set_text(subject.target)}"
    return "not " * subject.negated + ", ".join(map(set_text, subject.parts))
