"""Stationary weights of a large jump chain by iteration, with a stopping test that cannot be fooled cheaply.

A sweep is Gauss-Seidel, forwards and back. It adds only non-negative numbers, so each entry converges in
relative terms. Small changes do not prove convergence: a nearly decomposable chain moves by less than
rounding while still far off. So a result counts only if a shaken copy of it comes back to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..graphmodel.arrays import Array, Indices
from .elimination import stationary

Step = Callable[[Array], Array]

FLOOR = 1e-290  # weights below this share of the total are not held to a relative error
_TARGET = 1e-11
_RETURNED = 1e-6
_COARSEST = 400


def _triangular(part: Any) -> Any:
    unit = sparse.eye_array(part.shape[0], format="csc")
    options = {"Equil": False}
    return splu((unit - part).tocsc(), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1, options=options)


def sweeper(jumps: Any) -> Step:
    entering = jumps.T.tocsr()
    earlier, later = sparse.tril(entering, -1, "csr"), sparse.triu(entering, 1, "csr")
    forwards, backwards = _triangular(earlier), _triangular(later)

    def sweep(weights: Array) -> Array:
        new = backwards.solve(earlier @ forwards.solve(later @ weights))
        return new / new.sum()  # type: ignore[no-any-return]

    return sweep


def distance(a: Array, b: Array) -> float:
    return float(np.max(np.abs(a - b) / np.maximum(a, FLOOR)))


def settle(step: Step, weights: Array, most: int) -> tuple[Array, bool]:
    """The fixed point of `step`, and whether it was reached and confirmed within about `most` steps."""
    changes: list[float] = []
    damped = False
    for count in range(1, most + 1):
        new = step(weights)
        changes.append(distance(new, weights))
        weights = (weights + 3 * new) / 4 if damped else new
        if count < 8:
            continue
        rate = (changes[-1] / max(changes[-6], 1e-300)) ** 0.2
        if changes[-1] < 1e-14 or (rate < 1 and changes[-1] < _TARGET * (1 - rate)):
            return weights, _comes_back(step, weights, 2 * count + 20, damped)
        if count % 40 == 0 and changes[-1] < 1e3:
            rate = (changes[-1] / changes[-20]) ** (1 / 19)
            if rate >= 1 or count + math.log(_TARGET / 100 / changes[-1]) / math.log(rate) > most:
                if damped:
                    break
                damped = True  # a periodic chain goes round for ever unless each step keeps some of the last
    return weights, False


def _comes_back(step: Step, weights: Array, most: int, damped: bool) -> bool:
    shaken = weights * np.random.default_rng(1).uniform(0.2, 1.8, len(weights))
    shaken /= shaken.sum()
    for _ in range(most):
        shaken = (shaken + 3 * step(shaken)) / 4 if damped else step(shaken)
        if distance(weights, shaken) < _RETURNED:
            return True
    return False


def multilevel(jumps: Any) -> Step:
    """A step that also moves weight between groups of nodes, by solving the smaller chain of those groups."""
    sweep, groupings = sweeper(jumps), list[Indices]()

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
                solved = cycle(coarse, sweeper(coarse), leaving / leaving.sum(), level + 1)
            weights = weights * (solved / leaving)[group]
        return smooth(weights / weights.sum())

    return lambda weights: cycle(jumps, sweep, weights, 0)


def _strong_groups(jumps: Any) -> Indices:
    """Each node is grouped with the one it most likely goes to."""
    size = jumps.shape[0]
    likeliest = np.asarray(jumps.argmax(axis=1)).ravel()
    links = sparse.csr_array((np.ones(size), (np.arange(size), likeliest)), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)
