"""Stationary weights of a large jump chain by iteration, with a stopping test that cannot be fooled cheaply.

A sweep is a step of Gauss-Seidel. It adds only non-negative numbers, so each entry converges in relative
terms. Small changes do not prove convergence: a nearly decomposable chain moves by less than rounding
while still far off. So a result counts only if a shaken copy of it comes back to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ...graphmodel.arrays import Array, Indices
from ..elimination import stationary

Step = Callable[[Array], Array]

FLOOR = 1e-290  # weights below this share of the total are not held to a relative error
_TARGET = 1e-11
_RETURNED = 1e-6
_TRAVELLING = 0.05  # while entries change by more than this, the rate of convergence cannot be told yet
_COARSEST = 400


@dataclass(frozen=True)
class Method:
    """A step, the most of them that are worth taking, and the change that rounding alone can make in one."""

    step: Step
    most: int
    noise: float = 1e-14


class Sweeper:
    def __init__(self, jumps: Any) -> None:
        matrix = sparse.eye_array(jumps.shape[0], format="csc") - sparse.triu(jumps, 1, "csr").T
        factors = splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1, options={"Equil": False})
        self._forwards: Step = factors.solve
        self._backwards = sparse.tril(jumps, -1, "csc").T

    def start(self) -> Array:
        """What flows forwards from the first node. Small weights begin small, which saves most of the sweeps."""
        return _normalised(self._forwards(np.eye(1, self._backwards.shape[0])[0]))

    def linear(self, weights: Array) -> Array:
        return self._forwards(self._backwards @ weights)

    def __call__(self, weights: Array) -> Array:
        return _normalised(self.linear(weights))


def _normalised(weights: Array) -> Array:
    weights /= weights.sum()
    return weights


def distance(a: Array, b: Array) -> float:
    return float(np.max(np.abs(a - b) / np.maximum(a, FLOOR)))


def settle(method: Method, weights: Array) -> tuple[Array, bool]:
    """The fixed point of a method's step, and whether it was reached and confirmed."""
    changes: list[float] = []
    damped, pause = False, min(40, method.most // 4)
    for count in range(1, method.most + 1):
        new = method.step(weights)
        changes.append(distance(new, weights))
        if not math.isfinite(changes[-1]):
            break
        weights = (weights + 3 * new) / 4 if damped else new
        if changes[-1] < method.noise or (count >= 8 and changes[-1] < _TARGET * (1 - _rate(changes, 5))):
            return weights, _comes_back(method.step, weights, 2 * count + pause // 2, damped)
        if count % pause == 0 and (changes[-1] < _TRAVELLING or count % (5 * pause) == 0):
            rate = _rate(changes, pause // 2)
            if rate >= 1 or count + math.log(_TARGET / 100 / changes[-1]) / math.log(rate) > method.most:
                if damped:
                    break
                damped = True  # a periodic chain goes round for ever unless each step keeps some of the last
    return weights, False


def _rate(changes: list[float], span: int) -> float:
    return math.pow(changes[-1] / changes[-1 - span], 1 / span)


def _comes_back(step: Step, weights: Array, most: int, damped: bool) -> bool:
    shaken = _normalised(weights * np.random.default_rng(1).uniform(0.2, 1.8, len(weights)))
    for _ in range(most):
        shaken = (shaken + 3 * step(shaken)) / 4 if damped else step(shaken)
        if distance(weights, shaken) < _RETURNED:
            return True
    return False


def krylov(sweep: Sweeper) -> Method:
    """For a chain that mixes slowly: BiCGSTAB finds the relative correction that many sweeps would make."""

    def step(weights: Array) -> Array:
        scale = np.maximum(weights, FLOOR / 1e6)
        shape = len(scale), len(scale)
        operator = LinearOperator(shape, lambda y: y - sweep.linear(scale * y) / scale, dtype=float)
        residual = sweep.linear(scale) / scale - 1
        size = max(np.abs(residual).max(), 1e-300)
        correction = size * bicgstab(operator, residual / size, rtol=1e-4, maxiter=100)[0]
        return sweep(sweep(scale * np.maximum(1 + correction, 0.01)))

    return Method(step, most=12, noise=_TARGET)


def multilevel(jumps: Any, sweep: Sweeper) -> Method:
    """For a nearly decomposable chain: weight moves between groups of nodes, by solving the chain of the groups."""
    groupings = list[Indices]()

    def cycle(matrix: Any, smooth: Step, weights: Array, level: int) -> Array:
        weights = np.maximum((weights + 3 * smooth(weights)) / 4, FLOOR / 1e6)
        if level == len(groupings):
            groupings.append(_strong_groups(matrix))
        group = groupings[level]
        size = int(group.max()) + 1
        if size > 1:
            entries = matrix.tocoo()
            rows, columns = group[entries.row], group[entries.col]
            cross = rows != columns
            flux = sparse.csr_array(
                ((weights[entries.row] * entries.data)[cross], (rows[cross], columns[cross])), shape=(size, size)
            )
            leaving = np.maximum(flux.sum(axis=1), 1e-305)
            coarse = sparse.diags_array(1 / leaving) @ flux
            if size <= _COARSEST:
                first = np.argsort(-leaving)
                solved = stationary(coarse.toarray()[np.ix_(first, first)])[np.argsort(first)]
            else:
                solved = cycle(coarse, Sweeper(coarse), leaving / leaving.sum(), level + 1)
            weights = weights * (solved / leaving)[group]
        return smooth(weights)

    return Method(lambda weights: cycle(jumps, sweep, weights, 0), most=300)


def _strong_groups(jumps: Any) -> Indices:
    """Each node is grouped with the one it most likely goes to."""
    size = jumps.shape[0]
    entries, likeliest = jumps.tocoo(), np.arange(size)
    best = entries.data == jumps.max(axis=1).toarray().ravel()[entries.row]
    likeliest[entries.row[best]] = entries.col[best]
    links = sparse.csr_array((np.ones(size), (np.arange(size), likeliest)), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)
