"""Sparse GTH elimination in rounds, over an unlimited range of magnitudes.

Each round removes a set of nodes that share no edge, and joins every edge into them to every edge out.
Numbers are a mantissa and a separate exponent, so a chain whose weights span 1e-100000 loses nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ..flows import Flows

_LOWEST = -(2**60)


class Wide(NamedTuple):
    """The numbers mantissa * 2^exponent."""

    mantissa: Array
    exponent: Array

    @staticmethod
    def of(values: Array, exponent: Array | int = 0) -> Wide:
        mantissa, own = np.frexp(values)
        return Wide(mantissa, np.where(values > 0, own.astype(np.int64) + exponent, _LOWEST))

    def at(self, index: Array) -> Wide:
        return Wide(self.mantissa[index], self.exponent[index])

    def times(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def over(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def floats(self, unit: Array | int) -> Array:
        """The numbers over 2^unit."""
        return np.ldexp(self.mantissa, np.clip(self.exponent - unit, -1100, 1100).astype(np.int32))

    def summed(self, index: Indices, size: int) -> Wide:
        top = np.full(size, _LOWEST)
        np.maximum.at(top, index, self.exponent)
        return Wide.of(np.bincount(index, self.floats(top[index]), size), top)


@dataclass
class Reduction:
    """What is left of a chain, and what is needed to bring the removed nodes back."""

    size: int
    rows: Indices
    columns: Indices
    values: Wide
    left: Mask
    steps: list[tuple[Indices, Indices, Wide]] = field(default_factory=list)

    @staticmethod
    def of(flows: Flows) -> Reduction:
        return Reduction(flows.size, flows.rows, flows.columns, Wide.of(flows.values), np.ones(flows.size, bool))

    def reduce(self, most_paths: float, least_share: float) -> None:
        """Remove nodes with at most so many paths through them, while a round takes this share of all."""
        random = np.random.default_rng(0)
        while len(self.rows):
            nodes = np.flatnonzero(self.left)
            number = np.cumsum(self.left) - 1
            rows, columns = number[self.rows], number[self.columns]
            paths = np.bincount(rows, minlength=len(nodes)) * np.bincount(columns, minlength=len(nodes))
            chosen = paths <= min(most_paths, 2 * np.median(paths))
            if chosen.mean() < least_share:
                return
            rank = paths + random.random(len(nodes))
            both = chosen[rows] & chosen[columns]
            chosen[np.where(rank[rows[both]] > rank[columns[both]], rows[both], columns[both])] = False
            if chosen.mean() < least_share or not chosen.any():
                return
            self._remove(nodes, chosen, rows, columns)

    def _remove(self, nodes: Indices, chosen: Mask, rows: Indices, columns: Indices) -> None:
        into, out = np.flatnonzero(chosen[columns]), np.flatnonzero(chosen[rows])
        out = out[np.argsort(rows[out], kind="stable")]
        via = columns[into]
        feed = self.values.at(into).over(self.values.at(out).summed(rows[out], len(nodes)).at(via))
        self.steps.append((self.rows[into], self.columns[into], feed))
        fan = np.bincount(rows[out], minlength=len(nodes))
        first = np.repeat(np.arange(len(into)), fan[via])
        offset = np.arange(len(first)) - np.repeat(np.cumsum(fan[via]) - fan[via], fan[via])
        second = out[(np.cumsum(fan) - fan)[via][first] + offset]
        kept = np.flatnonzero(~chosen[rows] & ~chosen[columns])
        values = Wide(*map(np.concatenate, zip(self.values.at(kept), feed.at(first).times(self.values.at(second)))))
        start, end = self.rows[np.r_[kept, into[first]]], self.columns[np.r_[kept, second]]
        moves = np.flatnonzero(start != end)
        cells, index = np.unique(start[moves] * self.size + end[moves], return_inverse=True)
        self.rows, self.columns = np.divmod(cells, self.size)
        self.values = values.at(moves).summed(index, len(cells))
        self.left[nodes[chosen]] = False

    def remainder(self) -> tuple[Flows, Array]:
        """The nodes that are left, as floats with each row over its own power of 2, and those powers."""
        number = np.cumsum(self.left) - 1
        size, rows = int(number[-1]) + 1, number[self.rows]
        unit = self.values.summed(rows, size).exponent if len(rows) else np.zeros(size, np.int64)
        return Flows(size, rows, number[self.columns], self.values.floats(unit[rows])), unit

    def restored(self, weights: Wide) -> Wide:
        """Every node's weight, from the weights of those that are left."""
        out = Wide.of(np.zeros(self.size))
        out.mantissa[self.left], out.exponent[self.left] = weights
        for rows, columns, feed in reversed(self.steps):
            nodes, index = np.unique(columns, return_inverse=True)
            out.mantissa[nodes], out.exponent[nodes] = out.at(rows).times(feed).summed(index, len(nodes))
        return out
