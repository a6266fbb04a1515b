"""What `transient` and `passage` share: the times asked for, and measures and curves over time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..graphmodel import Model, UsageError
from ..graphmodel.arithmetic import DECIMALS, Arithmetic, Floats, digits, evaluate
from ..graphmodel.arrays import Array
from ..graphmodel.expressions import Name, Ref, Statistic, walk
from ..graphmodel.model import Value
from ..solvers.measures import needed
from ..solvers.transient.horizon import Samples
from .ranges import listed_values
from .solve import figure

Times = str | float | Iterable[Value]
MOST_TIMES = 100_000
EARLIEST, LATEST = 1e-100, 1e300


def read_times(model: Model, at: Times) -> Array:
    times = listed_values(model, "--at", at if isinstance(at, Iterable) else [at])
    if len(times) > MOST_TIMES:
        raise UsageError(f"--at has {len(times):,} times, and the limit is {MOST_TIMES:,}")
    if times.min() < 0:
        raise UsageError(f"the time {times.min():g} is negative; the model starts at 0")
    for time in times[(times > LATEST) | ((times > 0) & (times < EARLIEST))][:1]:
        raise UsageError(f"the time {time:g} is past the limits of 1e-100 and 1e300")
    return times


def time_header(model: Model) -> str:
    return f"time ({model.time_unit})" if model.time_unit else "time"


def time_cell(time: float) -> float:
    """A whole time is printed in full."""
    return int(time) if time.is_integer() and time < 1e9 else time


def error_cell(errors: Array) -> float:
    """The largest error, rounded up to one digit."""
    largest = float(np.nanmax(errors, initial=0))
    if not 1e-300 < largest < math.inf:
        return largest
    power = math.floor(math.log10(largest))
    return float(f"{math.ceil(largest / 10.0**power)}e{power}")


def accuracy_note(reason: str, values: Array, errors: Array, what: str) -> str:
    """Says that the figures are numerical, and how good the worst of them is."""
    with np.errstate(all="ignore"):
        relative = np.where(values != 0, errors / np.abs(values), 0)
    worst, lead = error_cell(relative), f"solved numerically, as {reason}"
    if worst < 1e-4:
        return f"{lead}; the relative error of {what} is estimated at {worst:.0e} or less".replace("e-0", "e-")
    return f"{lead}; some of {what} have under four sure digits, so mind the error that stands beside each"


def statistics(model: Model, names: Iterable[str]) -> list[Statistic]:
    """Those that the measures use, directly or not."""
    nodes = (node for name in needed(model, names) for node in walk(model.measures[name].expression))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, Statistic)))


def has_course(model: Model, name: str) -> bool:
    """Whether a measure has a value at each instant."""
    return all(node.function in ("share", "reward") for node in statistics(model, [name]))


@dataclass(frozen=True)
class Gauge:
    """Measures of a distribution over the states. Each statistic is read from three sums over those.

    A share has its set and the rest, so that `1 - share(up)` loses nothing. A reward has its gains and losses.
    """

    model: Model
    names: Sequence[str]

    @cached_property
    def _statistics(self) -> list[Statistic]:
        return statistics(self.model, self.names)

    @cached_property
    def _order(self) -> list[str]:
        return needed(self.model, self.names)

    @cached_property
    def view(self) -> Any:
        """A row for each state, and a column for each sum."""
        size, columns = self.model.structure.size, []
        for node in self._statistics:
            if node.function == "reward" and isinstance(node.subject, Ref):
                gain = self.model.rewards[node.subject.name]
                columns += [np.maximum(gain, 0), np.maximum(-gain, 0), np.ones(size)]
            else:
                inside = self.model.scope.resolve(node.subject)
                columns += [inside, np.zeros(size), ~inside]
        return sparse.csr_array(np.array(columns, float).reshape(-1, size).T)

    def _read(self, sums: Any, arithmetic: Arithmetic) -> list[Any]:
        known: dict[object, Any] = {}
        for i, node in enumerate(self._statistics):
            gain, loss, rest = sums[3 * i : 3 * i + 3]
            known[node] = (gain - loss) / rest if node.function == "reward" else gain / (gain + rest)

        def lookup(node: Name | Statistic) -> Any:
            if isinstance(node, Statistic):
                return known[node]
            return (
                arithmetic.number(self.model.values[node.name]) if node.name in self.model.values else known[node.name]
            )

        for name in self._order:
            known[name] = evaluate(self.model.measures[name].expression, lookup, arithmetic)
        return [known[name] for name in self.names]

    def values(self, sums: Array) -> list[tuple[float, ...]]:
        """Each measure at each row of sums."""
        with digits(400):
            rows = [list(map(figure, self._read(list(map(Decimal, row)), DECIMALS))) for row in sums.tolist()]
        return list(zip(*rows))

    def errors(self, sums: Array, errors: Array) -> Array:
        """How far each measure moves when each sum in turn is off by its error."""
        found = np.zeros((len(self.names), len(sums)))
        with np.errstate(all="ignore"):
            plain = self._read(sums.T, Floats())
            for column in range(sums.shape[1]):
                moved = sums.copy()
                moved[:, column] += errors[:, column]
                for total, value, other in zip(found, plain, self._read(moved.T, Floats())):
                    total += np.abs(other - value)
        return found


def means(at: Array, spent: Array, times: Array) -> Array:
    """The means from 0 to each time. At 0 that is the value itself."""
    return np.where(times[:, None] > 0, spent / np.where(times > 0, times, 1)[:, None], at)


def plot_range(times: Sequence[float]) -> tuple[float, float, bool]:
    """From 0 to the last time, unless the times are a late stretch or are spread by their logarithm."""
    distinct = np.unique(times)
    low, high = float(distinct[0]), float(distinct[-1])
    if not high:
        raise UsageError("a plot needs a time after 0; give one with --at")
    if len(distinct) > 3 and 0 < low <= high / 1000 and np.diff(np.log(distinct)).max() < np.log(high / low) / 2:
        return low, high, True
    return (low if high / 2 < low < high else 0.0), high, False


def traced(samples: Samples, values: Sequence[float] | Array, end: float) -> tuple[Array, Array, Array | None]:
    """Times and values to draw. Where teeth are too many, the least and the greatest value in each window."""
    found = np.array(values, float)
    found[~np.isfinite(found)] = np.nan
    if samples.window is None:
        return samples.times, found, None
    cuts = np.flatnonzero(np.diff(samples.window, prepend=-1))
    times = samples.times[cuts]
    times[-1] = end
    return times, np.fmin.reduceat(found, cuts), np.fmax.reduceat(found, cuts)
