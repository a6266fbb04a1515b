"""v exp(Qt) and its integral for a sparse Q, from products of a matrix and a vector alone.

With q the largest rate out of a state, A = I + Q/q has no negative entry, and v exp(Qt) is the mean of
v A^k over a Poisson count k of mean qt. Other weights for the same powers give the integral, or the mean
over a random t. Nothing is subtracted, and the series is cut by each entry's own size, so a probability of
1e-200 is as accurate as one of 0.5. The work is about qt products.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..graphmodel.arrays import Array, Indices

_NEGLIGIBLE = 1e-17
_SMALLEST = 1e-305
_BLOCK = 16  # powers that are weighed in one matrix product
_BLOCK_ELEMENTS = 8_000_000


@dataclass(frozen=True)
class Weights:
    """A weight for each power: `values` from the power `first` on, `before` below it, and 0 past the end."""

    values: Array
    first: int = 0
    before: float = 0.0

    @property
    def end(self) -> int:
        return self.first + len(self.values)

    @cached_property
    def _tails(self) -> Array:
        return np.append(np.cumsum(self.values[::-1])[::-1], 0.0)

    def between(self, low: int, high: int) -> Array:
        """The weights of the powers from `low` to `high` - 1."""
        out = np.zeros(high - low)
        skipped = max(self.first - low, 0)
        out[:skipped] = self.before
        part = self.values[max(low - self.first, 0) : max(high - self.first, 0)]
        out[skipped : skipped + len(part)] = part
        return out

    def remaining(self, power: int) -> float:
        """The sum of the weights from this power on."""
        at = min(max(power - self.first, 0), len(self.values))
        return float(self._tails[at]) + self.before * max(self.first - power, 0)

    def integral(self, rate: float) -> Weights:
        """If these are the chances of k jumps in some duration: the mean time in it with k jumps made."""
        return Weights(self._tails[1:-1] / rate, self.first, float(self._tails[0]) / rate)


def poisson(mean: float) -> Weights:
    """Every Poisson probability that a float can hold, found by ratios outwards from the mode."""
    mode, reach = int(mean), int(39 * math.sqrt(mean)) + 220
    with np.errstate(under="ignore"):
        above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
        below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / mean)
        below = below[below > _SMALLEST]
        values = np.concatenate([below[::-1], [1.0], above[above > _SMALLEST]])
        return Weights(values / values.sum(), mode - len(below))


@dataclass(frozen=True)
class Uniformised:
    """The rate q, and the transpose of A: `step @ v` is the vector v A."""

    rate: float
    step: Any

    @cached_property
    def by_row_length(self) -> tuple[Indices, Any]:
        """An order of the states, and `step` in it. Rows of one length in a run save a third of a product's time."""
        order = np.argsort(np.diff(self.step.indptr), kind="stable")
        return order, self.step[order][:, order].sorted_indices()


def uniformise(rates: Any, exits: Array | None = None) -> Uniformised:
    """From a sparse matrix of rates, whose diagonal is ignored, and each state's rate of leaving them all."""
    entries = sparse.coo_array(rates)
    size, moving = entries.shape[0], entries.row != entries.col
    rows, columns, values = entries.row[moving], entries.col[moving], entries.data[moving]
    out = np.bincount(rows, values, size) + (0.0 if exits is None else exits)
    rate, own = float(out.max(initial=0)) or 1e-100, np.arange(size)
    places = np.r_[columns, own].astype(np.int32), np.r_[rows, own].astype(np.int32)
    return Uniformised(rate, sparse.csr_array((np.r_[values, rate - out] / rate, places), shape=(size, size)))


def mix(chain: Uniformised, start: Array, weights: Sequence[Weights]) -> Array:
    """For each sequence of weights w, the sum of w[k] * start A^k. They are stacked on a new first axis.

    `start` is a vector with no negative entry, or several as the columns of a matrix.
    """
    totals = np.zeros((len(weights), start.size))
    block = np.empty((max(1, min(_BLOCK, _BLOCK_ELEMENTS // max(start.size, 1))), start.size))
    order, step = chain.by_row_length
    power, end = np.asarray(start, float)[order], max((w.end for w in weights), default=0)
    with np.errstate(under="ignore"):
        for low in range(0, end, len(block)):
            high = min(low + len(block), end)
            for row in block[: high - low]:
                row[:] = power.ravel()
                power = step @ power
            factors = np.array([w.between(low, high) for w in weights])
            used = np.flatnonzero(factors.any(axis=1))
            if len(used) == len(weights):
                totals += factors @ block[: high - low]
            else:
                totals[used] += factors[used] @ block[: high - low]
            if all(_is_complete(w, high, power.ravel(), total) for w, total in zip(weights, totals)):
                break
    found = np.empty((len(weights), *start.shape))
    found[:, order] = totals.reshape(found.shape)
    return found


def _is_complete(weights: Weights, done: int, power: Array, total: Array) -> bool:
    """An entry that is still growing fast fails this test, as its latest terms make up most of its total."""
    left = weights.remaining(done)
    return left <= _NEGLIGIBLE * weights.remaining(0) and bool((left * power <= _NEGLIGIBLE * total + _SMALLEST).all())


def evolve(chain: Uniformised, start: Array, times: Iterable[float]) -> tuple[Array, Array]:
    """start exp(Qt) at each time, and its integral from 0 to that time. The times run along the first axis."""
    counts = [poisson(chain.rate * time) for time in times]
    both = mix(chain, start, [*counts, *(count.integral(chain.rate) for count in counts)])
    return both[: len(counts)], both[len(counts) :]
