"""Array types, and the sum by index that works for floats, batches of floats and symbols alike.

The first axis runs over states or transitions. A batch of parameter values is a last axis. Symbols are
arrays of objects.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def scatter(index: Indices, values: Array, size: int) -> Array:
    """`out[i]` is the sum of the values whose index is i."""
    if values.ndim == 1 and values.dtype != object:
        return np.bincount(index, values, size).astype(float, copy=False)
    out = np.zeros((size, *values.shape[1:]), values.dtype)
    for i, value in zip(index.tolist(), values):
        out[i] += value
    return out


def nonzero(values: Array) -> Mask:
    """Which rows are not zero, for any element of the batch."""
    return np.asarray(values.astype(bool).any(axis=tuple(range(1, values.ndim))))


def selected(mask: Mask, *arrays: Array) -> list[Array]:
    """The rows of each array that `mask` picks. If that is all of them, they are not copied."""
    return list(arrays) if mask.all() else [array[mask] for array in arrays]


def column(mask: Array, like: Array) -> Array:
    """`mask`, shaped to broadcast over the batch axes of `like`."""
    return mask.reshape(mask.shape + (1,) * (like.ndim - mask.ndim))


def groups(labels: Indices) -> list[Indices]:
    """The positions that hold each distinct label, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
