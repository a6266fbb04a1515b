"""The least value of a function over ranges and lists of choices, under constraints.

A sample of the whole region finds the valleys, SciPy's SLSQP descends the best few, and steps along each axis
finish at kinks and edges. Choices are all tried if they are few, and searched by differential evolution if not.
The answer is the best point at which the function was evaluated, so it always meets the constraints.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize

from ...graphmodel.arrays import Array

# From points as rows to the objective, and a row of margins for each constraint. NaN is a point with no result.
Function = Callable[[Array], tuple[Array, Array]]

CLEARANCE = 1e-13  # a margin below this may be rounding
_STEP = 1e-6
_FAR = 1e6  # stands for an undefined objective or margin, which are of the size of logarithms
_MOST_DESCENTS = 40
_STRETCH = 9.0  # a range from 0 is searched in logarithms down to exp(-9) of its width


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def at(self, u: Array) -> Array:
        """From 0..1 to the range, in logarithms if it spans orders of magnitude."""
        if self.low > 0:
            x = np.exp(math.log(self.low) + u * (math.log(self.high) - math.log(self.low)))
        elif self.low == 0:
            x = self.high * np.expm1(_STRETCH * u) / math.expm1(_STRETCH)
        else:
            x = self.low * (1 - u) + self.high * u
        return np.where(u <= 0, self.low, np.where(u >= 1, self.high, np.clip(x, self.low, self.high)))


@dataclass(frozen=True)
class Choices:
    values: Array  # in rising order

    def at(self, index: Array) -> Array:
        found: Array = self.values[np.rint(index).astype(np.intp)]
        return found


@dataclass(frozen=True)
class Trial:
    """`place` holds a fraction for each range and an index for each list of choices."""

    place: Array
    objective: float
    margins: Array
    violation: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.objective


def values_at(space: Sequence[Range | Choices], places: Array) -> Array:
    return np.stack([axis.at(places[..., i]) for i, axis in enumerate(space)], axis=-1)


def sample(space: Sequence[Range | Choices], budget: int) -> tuple[Array, bool]:
    """About `budget` places spread over the space, and whether they hold every combination of the choices."""
    ranges = [i for i, axis in enumerate(space) if isinstance(axis, Range)]
    counts = [len(axis.values) if isinstance(axis, Choices) else 1 for axis in space]
    combinations = math.prod(counts)
    if combinations * (4 if ranges else 1) > budget:
        spread = _spread(len(space), budget // 2)
        return np.where(np.isin(np.arange(len(space)), ranges), spread, np.rint(spread * (np.array(counts) - 1))), False
    spread = (
        _spread(len(ranges), min(budget // combinations, 256 * 4 ** (len(ranges) - 1))) if ranges else np.zeros((1, 0))
    )
    places = np.repeat(np.array(list(product(*map(range, counts))), float), len(spread), axis=0)
    places[:, ranges] = np.tile(spread, (combinations, 1))
    return places, True


def _spread(dimensions: int, count: int) -> Array:
    """Points of the unit cube: a grid with its faces and corners if that is fine enough, else random ones."""
    side = int(count ** (1 / dimensions) + 1e-9)
    if side >= 3:
        return np.array(list(product(np.linspace(0, 1, side), repeat=dimensions)))
    return np.random.default_rng(0).random((count, dimensions))


@dataclass
class Search:
    """`strict` marks the constraints that a margin of exactly 0 does not meet."""

    space: Sequence[Range | Choices]
    function: Function
    strict: Sequence[bool]
    progress: Callable[[float], None]
    seen: dict[bytes, Trial] = field(default_factory=dict)

    @property
    def ranges(self) -> list[int]:
        return [i for i, axis in enumerate(self.space) if isinstance(axis, Range)]

    def trials(self, places: Array) -> list[Trial]:
        if new := list({key: place for place in places if (key := place.tobytes()) not in self.seen}.values()):
            self.record(np.array(new), *self.function(values_at(self.space, np.array(new))))
        return [self.seen[place.tobytes()] for place in places]

    def record(self, places: Array, objective: Array, margins: Array) -> None:
        met = (margins >= CLEARANCE) | ((margins == 0) & ~np.array(self.strict, bool)[:, None])
        violation = np.where(met, 0, CLEARANCE - margins).sum(axis=0)
        undefined = np.isnan(objective + violation)
        objective, violation = (np.where(undefined, math.inf, x).tolist() for x in (objective, violation))
        for place, value, margin, missed in zip(places, objective, margins.T, violation):
            self.seen[place.tobytes()] = Trial(place, value, margin, missed)

    def best(self) -> Trial:
        return min(self.seen.values(), key=lambda trial: trial.rank)

    def run(self, complete: bool, thorough: bool) -> Trial:
        """Improve on the recorded sample. `complete` says that it holds every combination of the choices."""
        if not complete:
            self._evolve(15 if thorough else 5)
        starts = self._starts(4 if thorough else 2) if self.ranges else []
        for done, start in enumerate(starts):
            self.progress(done / len(starts))
            self._descend(start)
        if not complete or len(starts) == _MOST_DESCENTS:
            self._walk_choices()
        return self._finish(self.best()) if self.ranges else self.best()

    def _starts(self, each: int) -> list[Trial]:
        """For each combination of choices, its best few points that lie apart; the very best of each come first."""
        ranges, taken = self.ranges, dict[bytes, list[Trial]]()
        for trial in sorted(self.seen.values(), key=lambda trial: trial.rank):
            others = taken.setdefault(np.delete(trial.place, ranges).tobytes(), [])
            if len(others) < each and trial.violation < math.inf:
                others += [trial] * all(np.abs(trial.place - other.place).max() > 0.15 for other in others)
        each = max(1, min(each, 12 // len(taken)))
        return [trials[i] for i in range(each) for trials in taken.values() if i < len(trials)][:_MOST_DESCENTS]

    def _descend(self, start: Trial) -> None:
        ranges, count = self.ranges, len(self.ranges)
        slopes: dict[bytes, tuple[Array, Array]] = {}

        def local(u: Array) -> tuple[Array, Array]:
            """The objective and the margins, and their gradients, from one batch."""
            if u.tobytes() not in slopes:
                places = np.tile(start.place, (2 * count + 1, 1))
                steps = _STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
                places[:, ranges] = moved = np.clip(np.nan_to_num(u) + steps, 0, 1)
                found = np.array([[t.objective, *t.margins] for t in self.trials(places)])
                sound = np.isfinite(found).all(axis=1, keepdims=True)
                found, moved = np.where(sound, found, found[0]), np.where(sound, moved, moved[0])
                with np.errstate(all="ignore"):
                    widths = np.diag(moved[1 : count + 1] - moved[count + 1 :])
                    gradient = np.nan_to_num((found[1 : count + 1] - found[count + 1 :]).T / widths, posinf=0, neginf=0)
                slopes[u.tobytes()] = found[0] if sound[0] else np.r_[_FAR, [-_FAR] * len(self.strict)], gradient
            return slopes[u.tobytes()]

        # The solver's first step is the gradient itself, so a shallow objective is scaled up.
        scale = float(np.clip(np.abs(local(start.place[ranges])[1][0]).max(), 1e-9, 1))
        inside: Any = {
            "type": "ineq",
            "fun": lambda u: local(u)[0][1:] - 1e-10,
            "jac": lambda u: local(u)[1][1:].copy(),
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize: Any = optimize.minimize
            minimize(
                lambda u: local(u)[0][0] / scale, start.place[ranges], jac=lambda u: local(u)[1][0] / scale,
                method="SLSQP", bounds=[(0, 1)] * count, constraints=[inside] * bool(self.strict),
                options={"ftol": 1e-13 / scale, "maxiter": 30 + 10 * count},
            )  # fmt: skip

    def _evolve(self, size: int) -> None:
        choice = np.array([isinstance(axis, Choices) for axis in self.space])
        bounds = [(0, len(axis.values) - 1 if isinstance(axis, Choices) else 1) for axis in self.space]

        def energy(places: Array) -> Array:
            found = self.trials(np.ascontiguousarray(places.T) + 0.0)
            return np.array([_FAR + min(t.violation, _FAR) if t.violation else t.objective for t in found])

        ranked = sorted(self.seen.values(), key=lambda trial: trial.rank)
        count = size * len(self.space)
        first = [trial.place for trial in (*ranked[:count], *ranked[count :: max(1, len(ranked) // count)])]
        evolve: Any = optimize.differential_evolution
        evolve(
            energy, bounds, init=np.array(first), integrality=choice, vectorized=True, updating="deferred", seed=0,
            maxiter=10 * size, tol=0, atol=1e-6, polish=False,
        )  # fmt: skip

    def _walk_choices(self) -> None:
        """Move to a neighbouring choice, with the ranges fitted anew, for as long as that helps."""
        best = None
        for _ in range(200):
            if best is (best := self.best()):
                return
            for (i, axis), step in product(enumerate(self.space), (-1, 1)):
                if isinstance(axis, Choices) and 0 <= best.place[i] + step < len(axis.values):
                    neighbour = self.trials((best.place + step * np.eye(len(self.space))[i])[None])[0]
                    if self.ranges and neighbour.violation < math.inf:
                        self._descend(neighbour)

    def _finish(self, best: Trial) -> Trial:
        """Steps of every size along each range; then onto a bound, if that is as good."""
        axes = np.eye(len(self.space))[self.ranges]
        sizes = 5.0 ** -np.arange(2, 18)
        steps = (np.r_[sizes, -sizes][:, None, None] * axes).reshape(-1, len(self.space))
        for _ in range(40):
            places = np.where(steps, np.clip(best.place + steps, 0, 1), best.place)
            found = min(self.trials(places), key=lambda trial: trial.rank)
            if found.violation >= best.violation * (1 - 1e-9) and not found.rank < (
                best.violation,
                best.objective - 1e-12,
            ):
                break
            best = found
        for axis in axes:
            edge = self.trials(np.where(axis, np.rint(best.place), best.place)[None])[0]
            if edge.violation <= best.violation and edge.objective <= best.objective + 1e-13:
                best = edge
        return best
