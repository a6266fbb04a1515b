"""exp(Qt) and its integrals, with a small relative error in every entry.

With q the largest rate out of a state, A = I + Q/q has no negative entry, and exp(Qh) is the series
exp(-qh) sum (qh)^k A^k / k!. It is summed for a short step h, which is then doubled up to t. Rows are
put back to a sum of 1 after each doubling; otherwise rounding would grow in proportion to qt.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from ..graphmodel.arrays import Array
from .elimination import dot, identity

_NEGLIGIBLE = 1e-17


def with_sink(rates: Array, exits: Array) -> Array:
    """`rates` with one more state, which takes the exits and is never left. Without exits, `rates` itself."""
    if not exits.any():
        return rates
    n = len(rates)
    out = np.zeros((n + 1, n + 1, *rates.shape[2:]))
    out[:n, :n], out[:n, n] = rates, exits
    return out


def exponential(rates: Array, time: Any, integrals: int = 1) -> list[Array]:
    """exp(Qt), then its repeated integrals from 0 to t. `rates` is Q with a zero diagonal, and loses no mass."""
    out = rates.sum(axis=1)
    fastest = np.maximum(out.max(axis=0), 1e-300)
    # Each member of a batch has its own count: a step that suits the fastest could underflow for another.
    doublings = np.maximum(np.ceil(np.log2(fastest) + np.log2(np.maximum(time, 1e-300))) + 2, 0).astype(np.intc)
    step = np.ldexp(np.asarray(time, float), -doublings)
    jumps = fastest * step
    uniformised = rates / fastest
    uniformised[np.diag_indices(len(rates))] = (fastest - out) / fastest
    terms = [identity(rates), *(np.zeros_like(rates) for _ in range(integrals))]
    sums = [term.copy() for term in terms]
    for k in range(1, 400):
        for below, term in reversed(list(pairwise(terms))):  # in place: a batch is large
            term *= jumps / k
            term += below * (step / k)
        terms[0] = dot(terms[0], uniformised)
        terms[0] *= jumps / k
        for total, term in zip(sums, terms):
            total += term
        if k % 2 and all((term <= _NEGLIGIBLE * total).all() for term, total in zip(terms, sums)):
            break
    decay = np.exp(-jumps)
    result = [total * decay for total in sums]
    for left in range(int(doublings.max()), 0, -1):
        longer, due = doubled(result, step), doublings >= left
        result = longer if due.all() else [np.where(due, new, old) for new, old in zip(longer, result)]
        step = np.where(due, 2 * step, step)
    return result


def doubled(matrices: list[Array], time: Any) -> list[Array]:
    """From exp(Qt) and up to two integrals, the same at 2t."""
    power = matrices[0]
    square = dot(power, power)
    out = [square / square.sum(axis=1, keepdims=True), *(m + dot(power, m) for m in matrices[1:])]
    if len(out) > 2:
        out[2] += time * matrices[1]
    return out
