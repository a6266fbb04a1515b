"""A sparse non-negative matrix whose entries may be floats, batches of floats or symbols."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..graphmodel.arrays import Array, Indices, groups, scatter


@dataclass(frozen=True)
class Flows:
    """Entries off the diagonal. Those in the same place add."""

    size: int
    rows: Indices
    columns: Indices
    values: Array

    def dense(self) -> Array:
        cells = scatter(self.rows * self.size + self.columns, self.values, self.size**2)
        return cells.reshape(self.size, self.size, *self.values.shape[1:])

    def renumbered(self, row: Indices, column: Indices, size: int) -> Flows:
        """With each node given a new number as a row and as a column. A number of -1 drops the entry."""
        rows, columns = row[self.rows], column[self.columns]
        keep = (rows >= 0) & (columns >= 0) & (rows != columns)
        return Flows(size, rows[keep], columns[keep], self.values[keep])

    def joined(self, rows: Indices, columns: Indices) -> Flows:
        """With further entries of 1."""
        ones = np.ones((len(rows), *self.values.shape[1:]), self.values.dtype)
        return Flows(
            self.size, np.r_[self.rows, rows], np.r_[self.columns, columns], np.concatenate([self.values, ones])
        )

    def split(self, nodes: Indices, label: Indices) -> Iterator[tuple[Indices, Flows]]:
        """`nodes` by label, each group of two or more with the flows inside it. No flow may join two groups."""
        if len(nodes) == self.size > 1 and not np.ptp(label):
            yield nodes, self
            return
        nodes = nodes[np.bincount(label[nodes])[label[nodes]] > 1]
        number = np.full(self.size, -1)
        parts = [nodes[group] for group in groups(label[nodes])]
        for part in parts:
            number[part] = np.arange(len(part))
        inside = np.flatnonzero((number[self.rows] >= 0) & (number[self.columns] >= 0))
        if len(parts) > 1:
            inside = inside[np.argsort(label[self.rows[inside]], kind="stable")]
        cuts = np.searchsorted(label[self.rows[inside]], [label[part[0]] for part in parts[1:]])
        for part, entries in zip(parts, np.split(inside, cuts)):
            yield (
                part,
                Flows(len(part), number[self.rows[entries]], number[self.columns[entries]], self.values[entries]),
            )
