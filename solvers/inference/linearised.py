"""The fitting problem near one point: slopes, weights, the directions that the data cannot see, and steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from ...graphmodel.arrays import Array
from ...graphmodel.model import Model
from .expectations import Evidence, Forecast, forecast_at
from .limits import Limits

_BLIND = 1e-5  # a direction that moves the totals this much less than the best one does is not seen at all


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    names: Sequence[str]
    evidence: Evidence
    limits: Limits

    def at(self, values: Array) -> Forecast | None:
        return forecast_at(self.model, self.names, values, self.evidence)


@dataclass(frozen=True, eq=False)
class Local:
    """With `like`, slopes are taken cheaply, and the rank is not judged again but kept from that point.

    Steps are worked out in `units`, in which each parameter moves the totals about equally.
    """

    problem: Problem
    values: Array
    forecast: Forecast
    like: Local | None = None

    @cached_property
    def stencils(self) -> list[list[tuple[float, Forecast]]]:
        """For each parameter, forecasts and the weights that turn their departures from this one into a slope."""
        rough = [{1: 1.0}, {-1: -1.0}]
        careful = [{1: 0.5, -1: -0.5}, {1: 2.0, 2: -0.5}, {-1: -2.0, -2: 0.5}]
        limits, found = self.problem.limits, []
        for i, step in enumerate(limits.scale(self.values) * (1e-5 if self.like else 2e-4)):
            found.append(list[tuple[float, Forecast]]())
            for rule in rough if self.like else careful:
                points = [self.values + (np.arange(len(self.values)) == i) * k * step for k in rule]
                forecasts = [f for x in points if x[i] >= limits.low[i] and (f := self.problem.at(x))]
                if len(forecasts) == len(rule):
                    found[i] = [(weight / step, forecast) for weight, forecast in zip(rule.values(), forecasts)]
                    break
        return found

    @cached_property
    def slopes(self) -> Array:
        """Observations by parameters. What is no more than rounding is 0."""
        here = self.forecast.expected
        found = np.array([sum((w * (f.expected - here) for w, f in stencil), 0 * here) for stencil in self.stencils]).T
        noise = (1e-7 if self.problem.evidence.from_new else 1e-10) * here[:, None]
        seen = (abs(found) * self.problem.limits.scale(self.values) > noise).any(axis=0)
        return np.asarray(found * (seen & self.like.slopes.any(axis=0) if self.like else seen))

    def measure(self, name: str, power: int) -> tuple[Decimal, Array]:
        """A measure here, to the power of 1 or -1, and its slope."""
        here = self.forecast.measure(name) ** power
        slope = np.array([sum(w * float(f.measure(name) ** power - here) for w, f in s) for s in self.stencils], float)
        noise = 1e-9 * float(min(abs(here), abs(1 - here)) or abs(here)) if here.is_finite() else np.nan
        return here, np.where(abs(slope) * self.problem.limits.scale(self.values) < noise, 0, slope)

    @cached_property
    def directions(self) -> tuple[Array, Array, Array]:
        """The units, and as columns the directions that the data see and those that they do not."""
        evidence = self.problem.evidence
        least = np.where(evidence.is_time, 1e-12 * evidence.time, 1e-3)
        relative = self.slopes / np.maximum(np.maximum(self.forecast.expected, evidence.totals), least)[:, None]
        lengths = np.linalg.norm(relative, axis=0)
        units = np.where(lengths > 0, 1 / np.where(lengths > 0, lengths, 1), self.problem.limits.scale(self.values))
        _, strength, rows = np.linalg.svd(relative * units)
        rank = min(int((strength > _BLIND).sum()), self.like.directions[1].shape[1] if self.like else len(units))
        return units, rows[:rank].T, rows[rank:].T

    @cached_property
    def weighing(self) -> Array:
        """Rows that turn the residuals into independent ones of variance 1.

        An identity, such as times that must sum to the whole, has no variance and is given a very small one.
        """
        evidence, expected = self.problem.evidence, self.forecast.expected
        shift, covariance = self.forecast.errors
        covariance = covariance + np.outer(shift, shift) + np.diag(evidence.rounding)
        # A count that is expected to be nearly 0 still leaves room for an event.
        slack = np.where(evidence.is_time, (1e-12 * evidence.time) ** 2, np.maximum(0.5 - expected, 0))
        slack += ((1e-4 if evidence.from_new else 1e-8) * expected) ** 2
        spread = np.sqrt(np.maximum(np.diag(covariance), 0) + slack)
        variances, axes = np.linalg.eigh((covariance + np.diag(slack)) / np.outer(spread, spread))
        least = 1e-4 if evidence.from_new else 1e-6
        return np.asarray(axes.T / spread / np.sqrt(np.maximum(abs(variances), least))[:, None])

    def misfit(self, forecast: Forecast | None = None) -> Array:
        return np.asarray(self.weighing @ (self.problem.evidence.totals - (forecast or self.forecast).expected))

    @cached_property
    def design(self) -> Array:
        """How a step in units moves the weighted totals."""
        units, seen, _ = self.directions
        return np.asarray(self.weighing @ (self.slopes * units) @ seen @ seen.T)

    def error(self, slope: Array) -> float:
        """The standard error of a figure with this slope."""
        units, seen, _ = self.directions
        return float(np.linalg.norm((slope * units) @ seen @ np.linalg.pinv(self.design @ seen, 1e-14)))

    def is_seen(self, slope: Array) -> bool:
        units, _, blind = self.directions
        return bool(np.linalg.norm((slope * units) @ blind) <= 1e-3 * np.linalg.norm(slope * units))

    def step(
        self, floor: Array, ceiling: Array, held: tuple[Array, float] | None = None, misfit: Array | None = None
    ) -> tuple[Array, float]:
        """The best values within these bounds by the linear model, and the misfit that they leave.

        `held` is the slope of a figure, and the change that it must make.
        """
        units, seen, blind = self.directions
        misfit = self.misfit() if misfit is None else misfit
        weakest = np.linalg.svd(self.design @ seen, compute_uv=False).min(initial=1.0)
        rows, wanted = np.r_[self.design, 1e-4 * weakest * blind.T], np.r_[misfit, np.zeros(blind.shape[1])]
        if held and (error := self.error(held[0])):
            slope = held[0] * units @ seen @ seen.T
            rows, wanted = np.r_[rows, [1e3 * slope / error]], np.r_[wanted, 1e3 * held[1] / error]
        bounds = (floor - self.values) / units, (ceiling - self.values) / units
        room, slopes = self.joint_limits
        for _ in range(len(units) + 1):
            found = lsq_linear(rows, wanted, bounds, "bvls", tol=1e-13)
            left = room + slopes @ found.x
            if left.min(initial=0) > -1e-10:
                break
            worst, weight = left.argmin(), 1e5 * np.linalg.norm(self.design)  # this limit is met, and not passed
            rows, wanted = np.r_[rows, [weight * slopes[worst]]], np.r_[wanted, weight * (1e-8 - room[worst])]
        ends = [found.active_mask < 0, found.active_mask > 0]
        values = np.clip(np.select(ends, [floor, ceiling], self.values + found.x * units), floor, ceiling)
        return values, float(np.sum((misfit - self.design @ found.x) ** 2))

    @cached_property
    def joint_limits(self) -> tuple[Array, Array]:
        """Limits such as p + q <= 1 that several parameters share: how far off each is, and its direction."""
        here = self.forecast.margins
        if any(f.model.structure is not self.forecast.model.structure for s in self.stencils for _, f in s):
            return np.zeros(0), np.zeros((0, len(self.values)))
        slopes = np.array([sum((w * (f.margins - here) for w, f in s), 0 * here) for s in self.stencils]).T
        slopes *= self.directions[0]
        lengths = np.linalg.norm(slopes, axis=1)
        shared = (abs(slopes) > 1e-6 * lengths[:, None]).sum(axis=1) > 1
        return here[shared] / lengths[shared], slopes[shared] / lengths[shared, None]

    def reach(self, to_the_end: bool) -> tuple[Array, Array]:
        """Bounds for one step: a rate goes up by a factor of 10 at most, and down as much unless `to_the_end`."""
        limits = self.problem.limits
        above = np.where(limits.one_sided, self.values - limits.low, np.inf)
        floor = limits.floor if to_the_end else np.maximum(limits.floor, self.values - 0.9 * above)
        ceiling = np.minimum(limits.ceiling, self.values + 9 * np.maximum(above, limits.scale(self.values)))
        return np.minimum(floor, self.values), np.maximum(ceiling, self.values)
