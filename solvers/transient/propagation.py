"""A chain of rates over time, by the cheaper of two methods that both keep small probabilities.

A dense exp(Qh) for a short h is squared over and over, and each time is put together from its binary digits:
the work grows only as the logarithm of rate x time. A large chain is uniformised on its sparse matrix instead,
until its shape settles. Costs are reckoned in multiplications of a sparse product.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from ...graphmodel.arrays import Array, Indices, groups
from ..exponential import doubled
from ..uniformisation import Uniformised, evolve, uniformise
from .settling import TooSlow, Walk, march
from .timed import never_left

LARGEST_DENSE = 4000
PATIENCE = 1.5e11
_CHEAP = 1e8
_FIRST_LEG = 1000  # jumps of the uniformised chain


@dataclass(frozen=True)
class Course:
    """A row for each time: probabilities, and their integrals from 0.

    A numerical method also gives the absolute error of each, why it was needed, and other remarks.
    """

    at: Array
    spent: Array
    errors: tuple[Array, Array] | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()


def product_cost(moves: Any) -> float:
    return float(moves.nnz + 3 * moves.shape[0] + 6000)


def dense_cost(size: int, steps: float, rows: int = 1) -> float:
    """Of squaring up to so many steps, and of carrying so many vectors along."""
    return size**2 * (size + rows) * (math.log2(min(steps + 1, 1e308)) + 8) / 8 if size <= LARGEST_DENSE else math.inf


def allowance(whole: float, dense: float, patience: float = PATIENCE) -> float:
    """How much work to give the sparse method, which may settle before its `whole` cost is paid."""
    if dense > patience:
        return patience
    return 0 if dense < _CHEAP else math.inf if whole < dense else dense / 3


def climb(power: Array, integral: Array, starts: Array, counts: Sequence[int]) -> tuple[Array, Array]:
    """Each row of `starts` after its own count of steps. `integral` is the time in each state during one step."""
    at, spent, left = starts.copy(), np.zeros_like(starts), np.array(counts, object)
    while True:
        odd = (left & 1).astype(bool)
        spent[odd] += at[odd] @ integral
        at[odd] = at[odd] @ power
        left >>= 1
        if not left.any():
            return at, spent
        power, integral = doubled([power, integral], None)
        power[power < 1e-305] = 0  # subnormal numbers are slow


def _briefly(chain: Uniformised, starts: Array, times: Array) -> tuple[Array, Array]:
    """Each row of `starts` after its own time, which holds about one jump or less."""
    jumps, power = chain.rate * times, np.ascontiguousarray(starts.T)
    weight = np.exp(-jumps)
    at, spent, passed = power * weight, np.zeros_like(power), np.zeros_like(power)
    for k in range(1, 200):
        passed += power
        spent += passed * (weight * times / k)
        power, weight = chain.step @ power, weight * jumps / k
        at += power * weight
        if k % 4 == 0 and (power * weight <= 1e-18 * at).all() and (power * weight * times <= 1e-18 * spent).all():
            break
    return at.T, spent.T


def by_squaring(chain: Uniformised, starts: Array, times: Array) -> tuple[Array, Array]:
    """Each row of `starts` after its own time, and its integral."""
    step = math.ldexp(1, -math.frexp(chain.rate)[1])
    at, spent = _briefly(chain, starts, np.fmod(times, step))
    if times.max(initial=0) < step:
        return at, spent
    distinct, place = np.unique(times, return_inverse=True)
    counts = np.array([Fraction(time) // Fraction(step) for time in distinct.tolist()], object)[place]
    size = starts.shape[1]
    at, later = climb(*_briefly(chain, np.eye(size), np.full(size, step)), at, counts.tolist())
    return at, spent + later


def scaled(view: Any) -> Any:
    """The columns of `view` that are not empty, as rows whose largest weight is 1."""
    largest = view.max(axis=0).toarray().ravel()
    return sparse.diags_array(1 / largest[largest > 0]) @ view.T.tocsr()[largest > 0]


def rate_walk(rates: Any, chain: Uniformised, view: Any = None) -> Walk:
    def advance(vector: Array, span: float) -> tuple[Array, Array]:
        at, spent = evolve(chain, vector, [span])
        return at[0], spent[0]

    return Walk(advance, never_left(rates), _FIRST_LEG / chain.rate, wanted=None if view is None else scaled(view).dot)


def viewed(pairs: Iterable[tuple[Array, Array]], view: Any) -> Array:
    """Vectors and integrals, each cut down to the columns of `view` as it comes: an array (2, times, columns)."""
    onto = view.T.tocsr()
    return np.array([[onto @ at, onto @ spent] for at, spent in pairs]).swapaxes(0, 1)


def flow(rates: Any, starts: Array, which: Indices, times: Array, view: Any, patience: float = PATIENCE) -> Course:
    """The row `which[i]` of `starts` after `times[i]`, multiplied by `view`. May raise `TooSlow`."""
    chain = uniformise(rates)
    runs = [run[np.argsort(times[run], kind="stable")] for run in groups(which)]
    price, jumps = product_cost(rates), chain.rate * float(times.max())
    dense = dense_cost(rates.shape[0], jumps, len(times))
    work = allowance(price * (1.4 * jumps * len(runs) + 50 * len(times)), dense, patience)
    if work:
        walk, found = rate_walk(rates, chain, view), np.empty((2, len(times), view.shape[1]))
        reach = max(work / price / len(runs), _FIRST_LEG) / chain.rate
        try:
            for run in runs:
                found[:, run] = viewed(march(walk, starts[which[run[0]]], times[run].tolist(), reach), view)
            return Course(found[0], found[1])
        except TooSlow:
            if dense > patience:
                raise
    at, spent = by_squaring(chain, starts[which], times)
    return Course(at @ view, spent @ view)
