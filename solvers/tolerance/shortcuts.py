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

from ...graphmodel.arrays import Array

ACCURACY = 1e-9
_NEGLIGIBLE = 1e-17
_RANK_CUT = 2e-15
_HIGHEST_RANK = 600  # a batch of larger systems takes too much memory

Solver = Callable[[Array], tuple[Array, Array]]  # from diagonals of K, as rows, to each n and each largest t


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

    def solve_each(keeps: Array) -> tuple[Array, Array]:
        checks, longest = zip(*map(solve, keeps))
        return np.array(checks), np.array(longest)

    return solve_each


def _factored(left: Array, right: Array, new: int) -> Solver:
    """With y = A[new] + y B K A, the checks are y B. Neighbouring K are mixtures of a few, and so are B K A."""
    ones, unit = right.sum(axis=1), np.eye(len(right))

    def solve(keeps: Array) -> tuple[Array, Array]:
        kept = np.flatnonzero(keeps.max(axis=0) > _NEGLIGIBLE)
        part = slice(kept.min(initial=new), kept.max(initial=new) + 1)
        few = _basis(keeps[:, part].T).T
        products = np.array([(right[:, part] * keep) @ left[part] for keep in few])
        found = []
        for product in np.tensordot(keeps[:, part] @ few.T, products, 1):
            factors, pivots, _ = lapack.dgetrf((unit - product).T, overwrite_a=True)
            found.append([lapack.dgetrs(factors, pivots, side, trans=t)[0] for t, side in enumerate((left[new], ones))])
        weights, times = np.array(found).swapaxes(0, 1)
        return weights @ right, 1 + np.abs(keeps * (times @ left.T)).max(axis=1)

    return solve


def _basis(matrix: Array) -> Array:
    """As few orthonormal columns as span the matrix's own, up to rounding."""
    triangle, order = qr(matrix, mode="r", pivoting=True)
    diagonal = np.abs(triangle.diagonal())
    rank = max(1, int((diagonal > _RANK_CUT * diagonal[0]).sum()))
    return np.ascontiguousarray(qr(matrix[:, order[:rank]], mode="economic")[0])


def _solver(steps: Array, new: int, count: int) -> Solver:
    """The way with less arithmetic."""
    size = len(steps)
    row, column = np.nonzero(steps > _NEGLIGIBLE)
    ahead, back = max(0, int((column - row).max())), max(0, int((row - column).max()))
    band_work = size * (ahead + 10) * (back + 10)
    if count * band_work > 2 * size**3:  # else finding the rank would cost more than it can save
        left = _basis(np.where(steps > _NEGLIGIBLE, steps, 0))
        rank = left.shape[1]
        if rank <= _HIGHEST_RANK and (size + rank) * rank**2 < 10 * band_work:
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
            checks, longest = solve(keep)
            length = checks.sum(axis=1)
            residual = np.abs(steps[new] + (checks * keep) @ steps - checks).sum(axis=1) + 2e-16 * np.abs(length)
            rate = (checks * repairs).sum(axis=1) / length
            doubt = residual * (dearest + longest * np.abs(rate)) / length
            sure = (length > 0) & (residual < 1e-6) & (doubt <= ACCURACY * np.abs(check + rate))
        return np.where(sure, check + rate, np.nan)

    return costs
