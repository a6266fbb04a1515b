"""The little algebra that keeps labels short. Expressions otherwise stay as their author wrote them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ..graphmodel.arithmetic import value_of
from ..graphmodel.expressions import ONE, ZERO, Expr, Name, Number, Power, Product, Statistic, Sum, ratio


def tidied(expr: Expr) -> Expr:
    """`expr` without the arithmetic on literals that a loop leaves: (3 - 1) * x is 2 * x. A ratio stays one."""
    if isinstance(expr, Number | Name | Statistic):
        return expr
    parts = [tidied(operand) for operand in expr.operands]
    if isinstance(expr, Sum):
        return _tidy_sum(list(zip(parts, expr.negated)))
    if isinstance(expr, Product):
        return _tidy_product(list(zip(parts, expr.inverted)))
    whole = Power((parts[0], parts[1])) if isinstance(expr, Power) else replace(expr, operands=tuple(parts))
    if isinstance(whole, Power) and parts[1] in (ZERO, ONE):
        return parts[0] if parts[1] == ONE else ONE
    if all(isinstance(part, Number) for part in parts) and (
        isinstance(whole, Power) or whole.function in ("min", "max", "abs")
    ):
        value = value_of(whole, {})
        return Number(value) if value.is_finite() and len(value.normalize().as_tuple().digits) < 5 else whole
    return whole


def _tidy_sum(terms: list[tuple[Expr, bool]]) -> Expr:
    literals = [(term, negated) for term, negated in terms if isinstance(term, Number)]
    total = value_of(Sum(*zip(*literals)), {}) if literals else Decimal(0)
    if literals and total.is_finite() and len(total.as_tuple().digits) < 8:
        at = terms.index(literals[0])
        terms = [term for term in terms if term not in literals]
        if not terms:
            return Number(total)
        if total:
            terms.insert(at, (Number(abs(total)), total < 0))
    return terms[0][0] if len(terms) == 1 and not terms[0][1] else Sum(*zip(*terms))


def _tidy_product(factors: list[tuple[Expr, bool]]) -> Expr:
    literals = [factor for factor, inverted in factors if isinstance(factor, Number) and not inverted]
    others = [(f, inverted) for f, inverted in factors if not isinstance(f, Number) or (inverted and f != ONE)]
    total = Number(value_of(Product((ONE, *literals), (False,) * (len(literals) + 1)), {}))
    if not others or total == ZERO:
        return total
    if len(others) == 1 and others[0] == (total, True):
        return ONE
    others = [(total, False)] * (total != ONE) + others
    return others[0][0] if len(others) == 1 and not others[0][1] else Product(*zip(*others))


def proportions(weights: Sequence[Expr]) -> list[Expr]:
    """Each weight over the sum of all, less what cancels: a * m and (1 - a) * m give a and 1 - a."""
    factors = [_factors(tidied(weight)) for weight in weights]
    for factor in list(factors[0]):
        if all(factor in own for own in factors):
            for own in factors:
                own.remove(factor)
    parts = [_tidy_product(own) for own in factors]
    terms: list[tuple[Expr, bool]] = []
    for term, negated in (term for part in parts for term in _terms(part, False)):
        if (term, not negated) in terms:
            terms.remove((term, not negated))
        else:
            terms.append((term, negated))
    total = _tidy_sum(terms or [(ZERO, False)])
    return [tidied(ratio(part, total)) for part in parts]


def _factors(expr: Expr) -> list[tuple[Expr, bool]]:
    return list(zip(expr.operands, expr.inverted)) if isinstance(expr, Product) else [(expr, False)]


def _terms(expr: Expr, negated: bool) -> Iterator[tuple[Expr, bool]]:
    if isinstance(expr, Sum):
        for term, minus in zip(expr.operands, expr.negated):
            yield from _terms(term, negated != minus)
    else:
        yield expr, negated
