"""Parameters that make expected totals match observed ones: the generalised method of moments.

A rough fit of the logs of the totals comes first, since the model's own values may be far off. Gauss-Newton steps
then weigh the residuals by the inverse of the covariance that the model itself gives them at the current values.
With as many observations as unknowns the weights drop out, and the totals are matched exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc, expit, logit

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array, Mask, groups
from ...graphmodel.errors import fault
from .linearised import Local, Problem

_MOST_STEPS = 60


def _rough(problem: Problem) -> Array:
    """The search is in logs and log odds, where every point is within the limits."""
    limits, evidence = problem.limits, problem.evidence
    start, low, width = limits.start, limits.floor, limits.ceiling - limits.floor
    seen = evidence.totals > 0
    weight = np.where(evidence.is_time, 3, np.sqrt(np.clip(evidence.totals, 1, 100)))
    one = np.where(evidence.is_time, 1e-6 * evidence.time, 1)

    def values(x: Array) -> Array:
        between = low + width * expit(logit(np.clip((start - low) / width, 1e-300, 1 - 1e-12)) + x)
        others = np.where(limits.one_sided, low + (start - low) * np.exp(x), start + limits.size * x)
        return np.asarray(np.clip(np.where(np.isfinite(width), between, others), limits.floor, limits.ceiling))

    def residuals(x: Array) -> Array:
        forecast = problem.at(values(x)) if abs(x).max() < 60 else None
        if forecast is None:
            return np.full(len(seen) + len(x), 1e4)
        gaps = np.where(seen, np.log((forecast.expected + 1e-290) / evidence.totals), np.log1p(forecast.expected / one))
        return np.asarray(np.r_[weight * gaps, 1e-2 * x])  # the last part holds still what the data do not see

    def search(first: Array, scan: bool = True) -> tuple[float, Array]:
        def shifted(x: Array) -> Array:  # SciPy takes the size of its first step from the starting point
            return residuals(first + x - 1)

        ones = np.ones(len(start))
        found = least_squares(shifted, ones, diff_step=1e-5 * ones, ftol=1e-3, max_nfev=50)
        x, pull = first + found.x - 1, np.linalg.norm(np.asarray(found.jac), axis=0)
        # On a plateau, as when every unit is expected to fail many times over, no slope shows the way.
        flat = np.flatnonzero(pull < 0.05) if scan and found.cost > 0.01 else ()
        tries = [x + shift * (np.arange(len(x)) == i) for i in flat for shift in np.arange(-21, 22, 1.5)]
        costs = [np.sum(residuals(point) ** 2) / 2 for point in tries]
        if min(costs, default=np.inf) < 0.9 * found.cost:
            return search(tries[int(np.argmin(costs))], scan=False)
        return found.cost, values(x)

    cost, best = search(np.zeros(len(start)))
    for first in 2 * np.random.default_rng(0).standard_normal((3, len(start))):
        if cost > 2 * len(seen) and (other := search(first))[0] < 0.9 * cost:
            cost, best = other
    return best


def best_fit(problem: Problem) -> tuple[Local, bool]:
    """The problem at its best values, and whether the search settled there."""
    values = _rough(problem)
    forecast = problem.at(values)
    if forecast is None:
        raise fault("the model cannot be solved near its own parameter values", hint="give a better start with --set")
    local, distance = Local(problem, values, forecast), np.inf
    for count in range(_MOST_STEPS):
        target = local.step(*local.reach(to_the_end=True))[0]
        distance = float(np.linalg.norm(local.design @ ((target - local.values) / local.directions[0])))
        moved = _towards(local, target, 1.0 if count < 20 else 0.5)
        if moved is None:
            break
        local = moved
        if distance < 1e-4:
            break
    return _snapped(local), distance < 0.05


def _snapped(local: Local) -> Local:
    """Values that the data cannot tell from a bound by a thousandth of a standard error are put on it."""
    limits, pull = local.problem.limits, np.linalg.norm(local.weighing @ local.slopes, axis=0)
    nearest = np.where(local.values - limits.floor < limits.ceiling - local.values, limits.floor, limits.ceiling)
    gap = abs(nearest - local.values)
    values = np.where((gap * pull < 1e-3) & (gap < 1e-3 * limits.size), nearest, local.values)
    forecast = local.problem.at(values) if (values != local.values).any() else None
    return (
        Local(local.problem, values, forecast)
        if forecast and np.allclose(local.misfit(forecast), local.misfit(), atol=0.01)
        else local
    )


def _towards(local: Local, target: Array, part: float) -> Local | None:
    """As far towards the target as is valid and brings the misfit down, or the step that would come next."""
    units, before = local.directions[0], np.sum(local.misfit() ** 2)
    for _ in range(25):
        values = target if part == 1 else local.values + part * (target - local.values)
        if forecast := local.problem.at(values):
            misfit = local.misfit(forecast)
            left = np.linalg.norm(np.linalg.lstsq(local.design, misfit, 1e-12)[0])
            if np.sum(misfit**2) <= before + 1e-9 or left < (1 - part / 2) * np.linalg.norm(
                (target - local.values) / units
            ):
                return Local(local.problem, values, forecast)
        part /= 2
    return None


def hemmed_in(local: Local) -> Mask:
    """The parameters at a limit that others set with them, as in p + q <= 1."""
    limits = local.problem.limits
    gap = np.minimum(local.values - limits.floor, limits.ceiling - local.values)
    lopsided = np.array([len(stencil) < 2 or stencil[0][0] != -stencil[1][0] for stencil in local.stencils])
    return np.asarray(lopsided & (gap > 1e-3 * limits.scale(local.values)))


def on_bound(local: Local) -> Mask:
    limits = local.problem.limits
    gap = np.minimum(local.values - limits.floor, limits.ceiling - local.values)
    return np.asarray((gap <= 1e-7 * limits.scale(local.values)) | hemmed_in(local))


def confounded(local: Local) -> list[list[int]]:
    """The parameters that the data cannot tell apart, in groups that can make up for each other."""
    blind = local.directions[2]
    linked = abs(blind @ blind.T) > 1e-6
    lost = np.flatnonzero(linked.diagonal())
    label = connectivity.components(len(linked), *np.nonzero(linked), strong=False)
    return [lost[group].tolist() for group in groups(label[lost])]


@dataclass(frozen=True)
class Agreement:
    """The weighted misfit, which for a true model is chi-square with so many degrees of freedom."""

    chi_square: float
    degrees: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees, self.chi_square)) if self.degrees else np.nan


def _fitted_space(local: Local) -> Array:
    """An orthonormal basis of the weighted residuals that the free parameters can take up."""
    basis, strength, _ = np.linalg.svd(local.design[:, ~on_bound(local)], full_matrices=False)
    return np.asarray(basis[:, strength > 1e-11 * strength.max(initial=0)])


def agreement(local: Local) -> Agreement:
    """Residuals that only rounding and the ends of observation can cause count only if they are too large for that."""
    fitted, misfit = _fitted_space(local), local.misfit()
    rows = local.weighing - fitted @ fitted.T @ local.weighing
    variances, axes = np.linalg.eigh(rows @ local.forecast.lasting_covariance() @ rows.T)
    by_chance = axes[:, variances > 0.3].T @ misfit
    whole, spare = float(misfit @ misfit), len(misfit) - fitted.shape[1]
    if spare > len(by_chance) and chdtrc(spare - len(by_chance), whole - by_chance @ by_chance) < 1e-3:
        return Agreement(whole, spare)
    return Agreement(float(by_chance @ by_chance), len(by_chance))


def start_matters(local: Local) -> bool:
    """Whether starting from the initial state would shift some estimate by half a standard error or more."""
    return bool(np.linalg.norm(_fitted_space(local).T @ local.weighing @ local.forecast.errors[0]) > 0.45)


def uneven(local: Local, by_unit: Array) -> Mask:
    """The counts that differ between units by more than chance would make them. `by_unit` is units by totals."""
    evidence = local.problem.evidence
    share, (shift, covariance) = evidence.unit_times / evidence.time, local.forecast.errors
    usable = share[:, None] * evidence.totals >= 5
    # A unit's own edge effects are allowed for by one event's worth of variance.
    variance = share[:, None] * np.diag(covariance) + (shift / len(share)) ** 2 + 1
    scatter = ((by_unit - share[:, None] * evidence.totals) ** 2 / variance * usable).sum(axis=0)
    chance = chdtrc(np.maximum(usable.sum(axis=0), 1), scatter)
    return np.asarray(~evidence.is_time & (usable.sum(axis=0) > 1) & (chance < 1e-3 / len(chance)))
