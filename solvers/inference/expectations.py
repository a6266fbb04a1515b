"""What a model expects a fleet's records to add up to, as a function of the parameters that are being fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...graphmodel.arithmetic import value_of
from ...graphmodel.arrays import Array
from ...graphmodel.durations import Law
from ...graphmodel.errors import ModelError
from ...graphmodel.expressions import Arrow, Expr, Product, StateSet, Sum
from ...graphmodel.model import Model
from ..measures import exact_measures
from ..regenerative import LongRun, long_run
from .moments import Gains, about_long_run, at_time, horizons


@dataclass(frozen=True, eq=False)
class Evidence:
    """The fleet's totals. With `from_new` each unit began in the initial state; else it is seen in its long run."""

    subjects: Sequence[StateSet | Arrow]
    is_time: Array
    totals: Array
    rounding: Array
    unit_times: Array
    from_new: bool

    @cached_property
    def time(self) -> float:
        return float(self.unit_times.sum())

    @cached_property
    def horizons(self) -> list[tuple[float, float]]:
        return list(zip(*horizons(self.unit_times)))


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's view of the evidence."""

    model: Model
    evidence: Evidence

    @cached_property
    def gains(self) -> Gains:
        s, size = self.model.structure, len(self.evidence.subjects)
        timed, counted = np.zeros((size, s.size)), np.zeros((size, len(s.source)))
        for i, (subject, is_time) in enumerate(zip(self.evidence.subjects, self.evidence.is_time)):
            mask = self.model.scope.resolve(subject)
            if is_time:
                timed[i] = mask
            else:
                counted[i] = mask if isinstance(subject, Arrow) else ~mask[s.source] & mask[s.target]
        return Gains(timed, counted)

    @cached_property
    def run(self) -> LongRun:
        return long_run(self.model.chain)

    @cached_property
    def expected(self) -> Array:
        if self.evidence.from_new:
            parts = (units * at_time(self.model.chain, self.gains, time)[0] for time, units in self.evidence.horizons)
            return np.asarray(np.maximum(sum(parts), 0))
        return np.asarray(self.evidence.time * (self.gains.timed @ self.run.time + self.gains.counted @ self.run.flow))

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """A shift that all units may share, which `expected` leaves out; and the covariance of the totals."""
        evidence, chain = self.evidence, self.model.chain
        if not evidence.from_new:
            units = len(evidence.unit_times)
            shift, covariance = about_long_run(chain, self.gains, self.expected / evidence.time, evidence.time / units)
            return units * shift, units * covariance
        covariance = np.sum([n * at_time(chain, self.gains, time, True)[1] for time, n in evidence.horizons], axis=0)
        # Totals that move in steps of a fixed clock come out smoothed, by up to half a step.
        step = chain.arguments[chain.reached & (chain.structure.law == Law.FIXED), 0].max(initial=0)
        blur = np.minimum(step, evidence.unit_times / 20).sum() / evidence.time / 2
        return blur * self.expected, covariance

    def lasting_covariance(self) -> Array:
        """The part of the covariance that is not due to where a unit's observation begins and ends."""
        if self.evidence.from_new:
            return self.errors[1]
        time, units = self.evidence.time, len(self.evidence.unit_times)
        _, covariance = about_long_run(self.model.chain, self.gains, self.expected / time, 100 * time / units)
        return np.asarray(covariance * units / 100)

    @cached_property
    def margins(self) -> Array:
        """The differences that must not fall below 0: in weights and durations, and a uniform law's width."""
        s, arguments = self.model.structure, self.model.chain.arguments
        used = [*s.weight_index.tolist(), *s.argument_index[s.law != Law.LOGNORMAL].ravel().tolist()]
        factors = [f for i in set(used) if i < len(s.expressions) for f in _factors(s.expressions[i])]
        differences = [float(value_of(f, self.model.values)) for f in factors if isinstance(f, Sum) and any(f.negated)]
        return np.asarray(np.r_[np.abs(differences), np.diff(arguments[s.law == Law.UNIFORM]).ravel()])

    def measure(self, name: str) -> Decimal:
        return exact_measures(self.model, self.run, [name], [])[name]


def _factors(expression: Expr) -> Sequence[Expr]:
    return expression.operands if isinstance(expression, Product) else [expression]


def model_at(model: Model, names: Sequence[str], values: Array) -> Model | None:
    """None where the values are not valid, or would give the model other states."""
    try:
        other = model.with_parameters(dict(zip(names, values.tolist())))
    except ModelError:
        return None
    return other if other.structure is model.structure or other.states == model.states else None


def forecast_at(model: Model, names: Sequence[str], values: Array, evidence: Evidence) -> Forecast | None:
    """None where the model cannot be solved."""
    other = model_at(model, names, values)
    try:
        return found if other and np.isfinite((found := Forecast(other, evidence)).expected).all() else None
    except (ModelError, RuntimeError):  # the second is SciPy's word for a singular matrix
        return None
