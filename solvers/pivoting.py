"""Balance equations in exact numbers, where the cost lies in the size of the expressions.

A reversible chain, such as a birth-death chain or independent components, is a product along a tree and
needs no sum at all. Any other loses its states one at a time, those with the fewest neighbours first.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..graphmodel.arrays import Array
from .flows import Flows

Rows = list[dict[int, Any]]


def exact_balance(flows: Flows) -> Array:
    """The weights that balance each node, with 1 for the first. Every node must lead to the first."""
    rows: Rows = [{} for _ in range(flows.size)]
    for i, j, value in zip(flows.rows.tolist(), flows.columns.tolist(), flows.values):
        rows[i][j] = rows[i].get(j, 0) + value
    weights = _reversible(rows) or _eliminated(rows)
    return np.array([weights[i] for i in range(flows.size)], object)


def _reversible(rows: Rows) -> dict[int, Any] | None:
    weights: dict[int, Any] = {0: 1}
    order = [0]
    for i in order:
        for j, value in rows[i].items():
            if i not in rows[j]:
                return None
            weight = weights[i] * value / rows[j][i]
            if j not in weights:
                weights[j] = weight
                order.append(j)
            elif weights[j] != weight:
                return None
    return weights if len(order) == len(rows) else None


def _eliminated(rows: Rows) -> dict[int, Any]:
    sources: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            sources[j].add(i)
    left, steps = set(range(1, len(rows))), []
    while left:
        k = min(left, key=lambda k: (len(sources[k]) * len(rows[k]), -k))
        left.remove(k)
        pivot = sum(rows[k].values())
        inflow = {i: rows[i].pop(k) / pivot for i in sorted(sources[k])}
        for j, value in rows[k].items():
            sources[j].remove(k)
            for i in inflow:
                if i != j:
                    rows[i][j] = rows[i].get(j, 0) + inflow[i] * value
                    sources[j].add(i)
        steps.append((k, inflow))
    weights: dict[int, Any] = {0: 1}
    for k, inflow in reversed(steps):
        weights[k] = sum(weights[i] * value for i, value in inflow.items())
    return weights
