"""Measures that other tools can hold as rewards: sums of shares and frequencies with fixed coefficients."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from ..graphmodel.arithmetic import value_of
from ..graphmodel.arrays import Array
from ..graphmodel.expressions import Arrow, Expr, Name, Product, Ref, Statistic, Sum, walk
from ..graphmodel.model import Model
from .measures import needed


@dataclass
class _Gains:
    """A gain has an entry for each state, for a unit of time in it, then one for each firing of each transition."""

    model: Model
    constants: dict[str, Decimal]
    known: dict[str, Array | None] = field(default_factory=dict)

    def is_constant(self, expr: Expr) -> bool:
        return not any(
            isinstance(node, Statistic) or (isinstance(node, Name) and node.name not in self.constants)
            for node in walk(expr)
        )

    def in_states(self, values: Array | float) -> Array:
        s = self.model.structure
        return np.concatenate([np.broadcast_to(values, s.size), np.zeros(len(s.source))])

    def of(self, expr: Expr) -> Array | None:
        if self.is_constant(expr):
            return self.in_states(float(value_of(expr, self.constants)))
        if isinstance(expr, Name):
            return self.known[expr.name]
        if isinstance(expr, Statistic):
            return self._statistic(expr)
        if isinstance(expr, Sum):
            total = self.in_states(0.0)
            for operand, negated in zip(expr.operands, expr.negated):
                if (term := self.of(operand)) is None:
                    return None
                total += -term if negated else term
            return total
        if isinstance(expr, Product):
            k = next(k for k, operand in enumerate(expr.operands) if not self.is_constant(operand))
            others = Product(expr.operands[:k] + expr.operands[k + 1 :], expr.inverted[:k] + expr.inverted[k + 1 :])
            if not expr.inverted[k] and self.is_constant(others) and (gain := self.of(expr.operands[k])) is not None:
                return gain * float(value_of(others, self.constants))
        return None

    def _statistic(self, node: Statistic) -> Array | None:
        s = self.model.structure
        if node.function == "reward" and isinstance(node.subject, Ref):
            return self.in_states(self.model.rewards[node.subject.name])
        if node.function not in ("share", "frequency"):
            return None
        mask = self.model.scope.resolve(node.subject)
        if node.function == "share":
            return self.in_states(mask)
        return np.append(
            np.zeros(s.size), mask if isinstance(node.subject, Arrow) else ~mask[s.source] & mask[s.target]
        )


def gains(model: Model, chosen: list[str]) -> dict[str, Array]:
    """The gains of those measures that have one."""
    found = _Gains(model, dict(model.values))
    with np.errstate(all="ignore"):
        for name in needed(model, chosen):
            expression = model.measures[name].expression
            found.known[name] = found.of(expression)
            if found.is_constant(expression):
                found.constants[name] = value_of(expression, found.constants)
    return {name: gain for name in chosen if (gain := found.known[name]) is not None and np.isfinite(gain).all()}
