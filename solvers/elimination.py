"""Dense Grassmann-Taksar-Heyman elimination, by halves.

Every pivot is a sum of what leaves a state, and nothing is subtracted, so each entry of a result keeps a
small relative error however small it is. Halving turns the work into matrix products. Matrices hold
floats or symbols, with any batch axes last. Their diagonals are never read.
"""

from __future__ import annotations

import numpy as np

from ..graphmodel.arrays import Array


def dot(a: Array, b: Array) -> Array:
    """The matrix product over the first two axes."""
    if a.ndim == 2:
        return a @ b
    if a.shape[0] * a.shape[1] * b.shape[1] < 500 or a.dtype == object:
        return np.einsum("ij...,jk...->ik...", a, b)  # type: ignore[no-any-return]
    left, right = (np.ascontiguousarray(np.moveaxis(m, (0, 1), (-2, -1))) for m in (a, b))
    return np.asarray(np.moveaxis(left @ right, (-2, -1), (0, 1)))


def identity(like: Array) -> Array:
    out = np.zeros_like(like)
    out[np.diag_indices(len(like))] = 1
    return out


def fundamental(flows: Array, exits: Array) -> Array:
    """(D - flows)^-1, where D holds each row's off-diagonal sum plus its exit.

    For jump probabilities this is N = (I - P)^-1, and for rates it is -Q^-1.
    """
    n = len(flows)
    if n <= 1:
        return (1 / exits)[None] if n else flows
    h = n // 2
    first = fundamental(flows[:h, :h], exits[:h] + flows[:h, h:].sum(axis=1))
    onward, back = dot(first, flows[:h, h:]), dot(flows[h:, :h], first)
    second = fundamental(flows[h:, h:] + dot(flows[h:, :h], onward), exits[h:] + dot(back, exits[:h, None])[:, 0])
    out = np.empty_like(flows)
    out[h:, h:], out[:h, h:], out[h:, :h] = second, dot(onward, second), dot(second, back)
    out[:h, :h] = first + dot(out[:h, h:], back)
    return out


def stationary(flows: Array) -> Array:
    """The weights that balance what enters and leaves each state, with 1 for the first.

    Every state must lead to the first.
    """
    if len(flows) == 1:
        return identity(flows)[0, :]
    h = (len(flows) + 1) // 2
    onward = dot(flows[:h, h:], fundamental(flows[h:, h:], flows[h:, :h].sum(axis=1)))
    head = stationary(flows[:h, :h] + dot(onward, flows[h:, :h]))
    return np.concatenate([head, dot(head[None], onward)[0]])


def in_range(weights: Array) -> Array:
    """Whether stationary weights lie close enough together that nothing that matters has underflowed."""
    largest = weights.max(axis=0)
    return np.isfinite(largest) & (weights.min(axis=0) > 1e-200 * largest)  # type: ignore[no-any-return]
