"""A large chain whose rates are too far apart for uniformisation to reach the time asked for.

exp(hQ) is replaced by its Padé approximant of degrees 5 and 6, which damps every fast mode however long the
step h is. Its partial fractions need three sparse factorisations for each h. They do subtract, so the steps
are shortened until two runs agree, and what is left of their difference is stated as the error.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse
from scipy.sparse.linalg import splu

from ...graphmodel.arrays import Array
from ..sparse.dissection import plan
from .propagation import Course, viewed

_WIDEST_FRONT = 500
_STEPS = (3, 7, 15, 31, 63, 127, 255, 511)  # none divides the next, so that no two runs share their rounding


def can_factorise(rates: Any) -> bool:
    return plan(rates, _WIDEST_FRONT) is not None


@cache
def _fractions() -> tuple[Array, Array]:
    """The poles in the upper half-plane, and their residues."""
    above = Polynomial([math.comb(5, k) / math.perm(11, k) for k in range(6)])
    below = Polynomial([(-1) ** k * math.comb(6, k) / math.perm(11, k) for k in range(7)])
    poles: Array = below.roots()[below.roots().imag > 0]
    poles -= below(poles) / below.deriv()(poles)
    return poles, above(poles) / below.deriv()(poles)


def _run(rates: Any, start: Array, stops: list[float], steps: int) -> Iterator[tuple[Array, Array]]:
    poles, residues = _fractions()

    @lru_cache(maxsize=1)
    def factors(step: float) -> list[Any]:
        moves = rates * step
        own = moves.sum(axis=1)
        shifted = (sparse.csc_array(moves.T - sparse.diags_array(own + pole)) for pole in poles)
        return [splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}) for matrix in shifted]

    now, vector, spent = 0.0, start, np.zeros_like(start)
    for stop in stops:
        count = math.ceil(steps * math.sqrt((stop - now) / stop)) if stop > now else 0
        step = float(f"{(stop - now) / max(count, 1):.13g}")
        for _ in range(count):
            parts = np.array([factor.solve(vector.astype(complex)) for factor in factors(step)])
            vector, mean = (2 * (weights @ parts).real for weights in (residues, residues / poles))
            vector, spent = vector / vector.sum(), spent + step * mean / mean.sum()
        now = stop
        yield vector, spent


def stepped(rates: Any, start: Array, times: Array, view: Any, tolerance: float) -> Course:
    stops, place = np.unique(times, return_inverse=True)
    runs, worst = [viewed(_run(rates, start, stops.tolist(), _STEPS[0]), view)], math.inf
    for steps in _STEPS[1:]:
        runs = [*runs[-2:], viewed(_run(rates, start, stops.tolist(), steps), view)]
        found, change = runs[-1], np.abs(runs[-1] - runs[-2])
        size = np.abs(found) + 1e-30 * np.abs(found).max(axis=2, keepdims=True) + 1e-300
        earlier, worst = worst, float((change / size).max())
        if worst <= tolerance / 10 or earlier / 4 < worst < 1e-3:  # no more is gained once rounding has the upper hand
            break
    if earlier / 4 < worst:
        change = np.ptp(runs, axis=0)
    found, errors = np.maximum(found, 0)[:, place], (3 * change + 1e-10 * np.abs(found))[:, place]
    return Course(found[0], found[1], (errors[0], errors[1]), "the chain is both large and stiff")
