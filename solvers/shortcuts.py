"""Quick solutions of n = v + n K q for many diagonals K, each with a bound on its error.

A step that is wide against a level makes q smooth, so of low rank: q = A B, and the system shrinks to that
rank. A narrow step makes q a band. Both drop tiny entries and subtract, so each solution is put back into the
full equations. A residual r adds r.h to a cycle's cost and r.t to its length, where h and t are the cost and
the checks until the next repair. A cost that these leave in doubt comes back as NaN.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack, qr

from ..graphmodel.arrays import Array

ACCURACY = 1e-9
_NEGLIGIBLE = 1e-17
_RANK_CUT = 2e-15

Solver = Callable[[Array], tuple[Array, float]]  # from the diagonal of K to n and the largest t


def _banded(steps: Array, start: Array, lower: int, upper: int) -> Solver:
    size = len(steps)
    band = np.zeros((2 * lower + upper + 1, size), order="F")  # LAPACK's storage of the transposed matrix
    for shift in range(-upper, lower + 1):
        band[lower + upper + shift, max(0, -shift) : size - max(0, shift)] = -steps.diagonal(shift)

    def solve(keep: Array) -> tuple[Array, float]:
        past = np.flatnonzero(keep > _NEGLIGIBLE).max(initial=0) + 1
        past = min(size, max(past + lower, np.flatnonzero(start > _NEGLIGIBLE)[-1] + 1))
        system = band[:, :past] * np.where(keep > _NEGLIGIBLE, keep, 0)[:past]
        system[lower + upper] += 1
        factors, pivots, _ = lapack.dgbtrf(system, lower, upper, overwrite_ab=True)
        checks = np.zeros(size)
        checks[:past] = lapack.dgbtrs(factors, lower, upper, start[:past], pivots)[0]
        return checks, np.abs(lapack.dgbtrs(factors, lower, upper, np.ones(past), pivots, trans=1)[0]).max()

    return solve


def _factored(left: Array, right: Array, new: int) -> Solver:
    """With y = A[new] + y B K A, the checks are y B."""
    columns, ones, unit = np.ascontiguousarray(right.T), right.sum(axis=1), np.eye(len(right))

    def solve(keep: Array) -> tuple[Array, float]:
        kept = np.flatnonzero(keep > _NEGLIGIBLE)
        part = slice(kept.min(initial=new), kept.max(initial=new) + 1)
        system = unit - (columns[part].T * keep[part]) @ left[part]
        factors, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)
        checks = lapack.dgetrs(factors, pivots, left[new])[0] @ right
        return checks, 1 + np.abs(keep * (left @ lapack.dgetrs(factors, pivots, ones, trans=1)[0])).max()

    return solve


def _solver(steps: Array, new: int, count: int) -> Solver:
    """The way with less arithmetic."""
    size = len(steps)
    row, column = np.nonzero(steps > _NEGLIGIBLE)
    ahead, back = max(0, int((column - row).max())), max(0, int((row - column).max()))
    band_work = size * (ahead + 10) * (back + 10)
    if count * band_work > 2 * size**3:  # else finding the rank would cost more than it can save
        triangle, order = qr(np.where(steps > _NEGLIGIBLE, steps, 0), mode="r", pivoting=True)
        diagonal = np.abs(triangle.diagonal())
        rank = int((diagonal > _RANK_CUT * diagonal[0]).sum())
        if size * rank**2 < 2 * band_work:
            left = np.ascontiguousarray(qr(steps[:, order[:rank]], mode="economic")[0])
            return _factored(left, left.T @ steps, new)
    return _banded(np.where(steps > _NEGLIGIBLE, steps, 0), steps[new], ahead, back)


def quick_costs(steps: Array, new: int, count: int) -> Callable[[Array, Array, float, float], Array]:
    """A function for `count` rules in all.

    It takes a row of K and of repair costs for each rule, then the costs of a check and of the dearest repair.
    """
    steps = np.where(steps > 1e-100, steps, 0)  # products that underflow are very slow
    solve = _solver(steps, new, count)

    def costs(keep: Array, repairs: Array, check: float, dearest: float) -> Array:
        with np.errstate(all="ignore"):
            keep = np.where(keep > 1e-100, keep, 0)
            checks, longest = map(np.array, zip(*map(solve, keep)))
            length = checks.sum(axis=1)
            residual = np.abs(steps[new] + (checks * keep) @ steps - checks).sum(axis=1) + 2e-16 * np.abs(length)
            rate = (checks * repairs).sum(axis=1) / length
            doubt = residual * (dearest + longest * np.abs(rate)) / length
            sure = (length > 0) & (residual < 1e-6) & (doubt <= ACCURACY * np.abs(check + rate))
        return np.where(sure, check + rate, np.nan)

    return costs
