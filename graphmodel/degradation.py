"""A drifting value cut into levels, read at each check, and reset by a repair.

`Level[i]` is the level in which a check finds the true value, and lasts one step. From there the item is
kept and drifts on, or passes through an instant repair state and drifts on from the new level. The chain
over the levels is therefore D q, the decision matrix times the step matrix.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask
from .declarations import ROLES, Measure
from .errors import Position
from .expressions import ONE, Arrow, Expr, Product, Ref, Statistic, Sum
from .measures import BUILT_IN
from .readings import Instrument
from .structure import Structure, numeric_structure

MAX_LEVELS = 3000
LEVEL, PREVENTIVE, EMERGENCY = "Level", "Preventive", "Emergency"
LEFT_RUNNING = f"down -> {LEVEL}"
_UNDERFLOW = 1e-290


class Limits(NamedTuple):
    """Boundaries by their numbers: boundary k lies between levels k - 1 and k. None is no limit."""

    below: int | None
    above: int | None


class Outcomes(NamedTuple):
    """The chances of what a check leads to. The last axis runs over the levels."""

    keep: Array
    preventive: Array
    emergency: Array


@dataclass(frozen=True, eq=False)
class Degradation:
    """`warn` is as the file gives it. `costs` are of a check, a preventive repair and an emergency repair.

    `gridded` holds the range and the limits as they are written, by line: these must agree on the boundaries.
    """

    edges: Array
    new: int
    fails: Limits
    warn: Limits
    steps: Array
    instrument: Instrument
    costs: tuple[Expr, Expr, Expr]
    positions: Mapping[str, Position]
    gridded: Mapping[str, tuple[Expr, ...]]

    @property
    def size(self) -> int:
        return len(self.steps)

    @property
    def in_force(self) -> Limits:
        """A side with no warning limit has no preventive repairs."""
        return Limits(*(fails if warn is None else warn for warn, fails in zip(self.warn, self.fails)))

    def outside(self, limits: Limits) -> Mask:
        level = np.arange(self.size)
        return (level < (limits.below or 0)) | (level >= (self.size if limits.above is None else limits.above))

    def candidates(self) -> tuple[list[int | None], list[int | None]]:
        """On each side, the boundaries from just past the new level to the failure limit."""
        below, above = self.fails
        return (
            [None] if below is None else list(range(below, self.new + 1)),
            [None] if above is None else list(range(self.new + 1, above + 1)),
        )

    def outcomes(self, limits: Limits) -> Outcomes:
        return Rules(self, [limits.below], [limits.above]).outcome(0)

    def structure(self) -> Structure:
        size, chances = self.size, self.outcomes(self.in_force)
        matrix = np.zeros((size + 2, size + 2))
        matrix[:size, :size] = chances.keep[:, None] * self.steps
        matrix[:size, size], matrix[:size, size + 1] = chances.preventive, chances.emergency
        matrix[size:, :size] = self.steps[self.new]
        source, target = np.nonzero(matrix > _UNDERFLOW)
        role = np.where(self.outside(self.fails), ROLES.index("down"), ROLES.index("up"))
        return numeric_structure(
            [*(f"{LEVEL}[{i}]" for i in range(size)), PREVENTIVE, EMERGENCY],
            np.append(role, [ROLES.index("maintenance")] * 2), self.new, source, target, matrix[source, target],
            np.append(np.ones(size), [0, 0]),
        )  # fmt: skip

    def measures(self) -> dict[str, Measure]:
        repairs = [
            Product((cost, Statistic("frequency", Ref(state))), (False, False))
            for cost, state in zip(self.costs[1:], (PREVENTIVE, EMERGENCY))
        ]
        missed = Statistic("frequency", Arrow(Ref("down"), Ref(LEVEL)))
        found = (
            Measure("cost", Sum((self.costs[0], *repairs), (False,) * 3), "mean cost for each check"),
            Measure("left_running", missed, "chance that a check leaves a failed item running"),
            # Every step is a check, though no state has that role.
            replace(BUILT_IN["check_frequency"], expression=ONE),
            replace(BUILT_IN["checks_per_cycle"], expression=Statistic("dwell", Ref(LEVEL))),
        )
        return {measure.name: measure for measure in found}


class Rules:
    """Every pair of a lower and an upper warning limit from two lists, numbered with the upper running fastest."""

    def __init__(self, drift: Degradation, lower: list[int | None], upper: list[int | None]) -> None:
        self.lower, self.upper = lower, upper
        self._low = self._side(drift, [*lower, drift.fails.below], 0.0)
        self._high = self._side(drift, [*upper, drift.fails.above], 1.0)

    @staticmethod
    def _side(drift: Degradation, boundaries: list[int | None], below_none: float) -> Array:
        if boundaries[-1] is None:
            return np.array([np.full((len(boundaries), drift.size), tail) for tail in (below_none, 1 - below_none)])
        return np.array(drift.instrument.tails(drift.edges, np.array(boundaries)))

    def __len__(self) -> int:
        return len(self.lower) * len(self.upper)

    def limits(self, rule: int) -> Limits:
        return Limits(self.lower[rule // len(self.upper)], self.upper[rule % len(self.upper)])

    def number(self, limits: Limits) -> int:
        return self.lower.index(limits.below) * len(self.upper) + self.upper.index(limits.above)

    def outcome(self, rule: int) -> Outcomes:
        return Outcomes(*(part[0].copy() for part in self.outcomes(np.array([rule]))))

    def outcomes(self, rules: Indices) -> Outcomes:
        """A row for each of these rules."""
        low, high = self._low[:, rules // len(self.upper)], self._high[:, rules % len(self.upper)]
        lowest, highest = self._low[:, -1:], self._high[:, -1:]
        keep, preventive = _between(low, high), _between(lowest, low) + _between(high, highest)
        return Outcomes(keep, preventive, np.broadcast_to(lowest[0] + highest[1], keep.shape))


def _between(lower: Array, upper: Array) -> Array:
    """The chance between two boundaries, from those below and above each, as a difference of the smaller tails."""
    return np.asarray(np.maximum(np.where(lower[1] < 0.5, lower[1] - upper[1], upper[0] - lower[0]), 0))


def normal_steps(edges: Array, drift: Array, spread: Array) -> Array:
    """q[i, j]: the chance that the middle of level i, plus the drift and a normal scatter, is in level j."""
    from scipy.special import ndtr

    size = len(edges) - 1
    step = (edges[-1] - edges[0]) / size
    steps = np.empty((size, size))
    for level, (mean, scatter) in enumerate(zip(drift, spread)):
        with np.errstate(all="ignore"):
            distance = np.arange(-level, size + 1 - level) - (0.5 + mean / step)
            z = distance * step / scatter if scatter else np.where(distance > 1e-9, np.inf, -np.inf)
        z[0], z[-1] = -np.inf, np.inf
        tail, middle = ndtr(-np.abs(z)), np.searchsorted(z, 0, "right") - 1
        steps[level] = np.abs(np.diff(tail))
        steps[level, middle] = 1 - tail[middle] - tail[middle + 1]
    steps[steps < _UNDERFLOW] = 0
    return steps
