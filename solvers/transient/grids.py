"""The choice of a grid of times: as fine as the model's clocks and rates ask, and as the work allowed permits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...graphmodel.arrays import Array, Indices
from ...graphmodel.durations import Law
from .cells import REACH, Grid, Readings, Span
from .convolution import convolved, equation
from .doors import Doors
from .lattice import common_step, stays_on_calendar, written
from .marching import marched, marching_cost
from .propagation import PATIENCE
from .runs import runs_of
from .timed import TimedChain

MARGIN = 6  # ticks past the last time, for interpolation
_WORK = 6e7
_FOR_A_LATTICE = 5  # so many times the usual work is spent to keep the fixed durations on the grid
_ALWAYS_SMALL, _NEVER_SMALL = 30, 200
_MARCHING_WORK = _DOOR_WORK = 4e9

Solver = Callable[[TimedChain, Grid, Indices, Any], Readings]


@dataclass(frozen=True)
class Plan:
    """Grids from `step` on, each twice as fine, and none past the third finer than `finest`.

    A step of `wanted` resolves every rate and law. Jumps and kinks lie on multiples of `lattice`, unless the
    grid misses some sharp duration and is `blurred`.
    """

    solver: Solver
    step: Fraction
    finest: float
    wanted: float
    lattice: Fraction | None
    blurred: bool
    reach: float


def spans(chain: TimedChain) -> list[Span]:
    """The distinct durations."""
    laws = np.unique(np.column_stack([chain.law, chain.arguments])[chain.law != Law.NONE], axis=0)
    return [Span(int(law), first, second) for law, first, second in laws.tolist()]


def memory(chain: TimedChain) -> float:
    """The longest that a clock can be expected to run."""
    return max(float(span.quantile(REACH)) for span in spans(chain))


def plan(chain: TimedChain, times: Array, effort: float, view: Any) -> Plan:
    """`effort` scales the work allowed."""
    top, longest = float(times.max()), memory(chain)
    near = [span for span in spans(chain) if span.quantile(-REACH) < 1.5 * top]
    corners = sorted({corner for span in near for corner in span.corners if corner < 1.5 * top}, reverse=True)
    narrowest = min((span.width for span in near if span.law != Law.FIXED), default=math.inf)
    fastest = float(chain.rates.sum(axis=1).max())
    wanted = min(top / 32, narrowest / 2, 0.5 / max(fastest, 1e-300), *(corner / 8 for corner in corners))
    reach = 37 if top < 4 * longest else REACH

    def laid(solver: Solver, finest: float) -> Plan:
        lattice, blurred = None, False
        levels = 1 if stays_on_calendar(chain) else 4
        for corner in corners:
            shared = common_step([corner, float(lattice or corner)])
            if shared and shared >= levels * finest / _FOR_A_LATTICE:
                lattice = shared
            else:
                blurred = True
        step = lattice or written(top)
        while (step > wanted or (lattice and lattice < 8 * step)) and step >= 8 * finest:
            step /= 2
        blurred |= any(8 * s.width < min(8 * finest, s.quantile(0.0)) > finest for s in near if not s.corners)
        return Plan(solver, step, finest, wanted, lattice, blurred, reach)

    if chain.size <= _ALWAYS_SMALL:
        return laid(convolved, _finest(chain, times, longest, effort))
    if chain.size <= _NEVER_SMALL:
        if marching_cost(chain, Grid(written(wanted / 4), int(4 * top / wanted))) > _MARCHING_WORK:
            return laid(convolved, _finest(chain, times, longest, effort))
    elif not stays_on_calendar(chain) and (runs := runs_of(chain, 1.25 * top, reach, view)):
        doors = Doors(runs)
        finest = _finest_for_doors(doors, times, view.shape[1], effort)
        if finest and _keeps_legs(chosen := laid(doors.readings, finest), doors):
            return chosen
    return laid(partial(marched, patience=PATIENCE / 2), _finest_marched(chain, top, longest, wanted, effort))


def _finest_for_doors(doors: Doors, times: Array, columns: int, effort: float) -> float | None:
    """None if even the coarsest grids that would do are too much work."""
    top, ticks = float(times.max()), MARGIN * len(times)
    longest, price = max(run.length for run in doors.runs.values()), doors.price(columns, ticks, top)
    periods = [run.length for run in doors.runs.values() if run.legs > 1]
    finest = min(price / (effort * _DOOR_WORK), top / 257, longest / 65, *(period / 33 for period in periods))
    return finest if price / finest + doors.price_of_passes(columns, ticks) < PATIENCE / 4 else None


def _keeps_legs(chosen: Plan, doors: Doors) -> bool:
    """Whether every leg of a run begins on a tick."""
    return all(Grid(chosen.step, 0).ticks_in(run.length) for run in doors.runs.values() if run.legs > 1)


def _finest(chain: TimedChain, times: Array, longest: float, effort: float) -> float:
    """The shortest step within the work allowed, judged from the shape of the equation on a coarse grid."""
    top = float(times.max())
    extent = min(top, 3 * longest)
    step = written(extent) / 64
    arguments = chain.arguments.copy()
    fixed = chain.law == Law.FIXED
    arguments[fixed, 0] = np.ceil(np.minimum(chain.means[fixed], 2 * top) / float(step)) * float(step)
    trial = equation(replace(chain, arguments=arguments), Grid(step, int(written(top) / step) + MARGIN))
    kinds = max(len(trial.rows), 1)
    if trial.memory * step > extent / 3:
        extent = min(top, 3 * float(trial.memory * step))
    blocks = len(np.unique(times // extent)) if top > extent else 0
    outputs = sum(len(series.values) for row in trial.rows.values() for series in row.outputs.values())
    transforms = kinds**2 * (1 + kinds / 40) * (8 + 5 * math.log2(top / extent)) + blocks * (4 * kinds**2 + outputs)
    cells = effort * _WORK / (transforms + 3 * outputs + 8 * sum(len(nodes) ** 2 + 3 for nodes in trial.members))
    return extent / max(cells, 200)


def _finest_marched(chain: TimedChain, top: float, longest: float, wanted: float, effort: float) -> float:
    """Three grids that resolve the clocks are needed, whatever they cost. Finer ones must be cheap."""
    step = max(wanted, min(top, longest) / 64)
    cost = marching_cost(chain, Grid(written(step), int(top / step) + MARGIN))
    if cost > _MARCHING_WORK:
        return step / 2.001
    return step / max(4.001, (effort * _MARCHING_WORK / cost) ** 0.7)
