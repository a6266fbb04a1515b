"""Solves the balance equations of a chain, by the method that suits its size and its numbers."""

from __future__ import annotations

import numpy as np

from ..graphmodel.arrays import Array
from .elimination import in_range, stationary
from .flows import Flows
from .pivoting import exact_balance

_ALWAYS_DENSE = 1000


def balance(flows: Flows, notes: list[str], anchored: bool = False) -> Array:
    """Weights x with as much entering each node as leaves it. With `anchored`, x[0] is 1.

    In a batch, a point whose weights span more than floats can hold comes back as NaN.
    """
    if flows.values.dtype == object:
        return exact_balance(flows)
    with np.errstate(all="ignore"):
        if flows.values.ndim > 1:
            weights = stationary(flows.dense())
            return np.where(in_range(weights), weights, np.nan)
        if flows.size <= _ALWAYS_DENSE and in_range(weights := stationary(flows.dense())):
            return weights
        from .sparse.large import large_balance

        return large_balance(flows, notes, anchored)
