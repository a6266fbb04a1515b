"""The cheapest repair policy of any shape, when a check shows the true level.

A policy says in which of the levels that have not failed the item is repaired. With g the cost of repairs
for each check, let h[i] be the cost from a check in level i until the next repair, less g for each check.
Keeping the item is then worth (q h)[i], and repairing it c_preventive.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array, Mask
from ...graphmodel.degradation import Outcomes
from ...graphmodel.errors import fault
from .renewal import Prices, checks_until_repair, repair_costs


def outcomes(repair: Mask, failed: Mask) -> Outcomes:
    return Outcomes(*(mask.astype(float) for mask in (~repair & ~failed, repair & ~failed, failed)))


def visited(steps: Array, new: int, kept: Mask) -> Mask:
    """The levels that a new item can come to."""
    source, target = np.nonzero(steps * kept[:, None])
    return connectivity.reachable(len(steps), source, target, np.array([new]))


def policy_iteration(
    steps: Array, new: int, failed: Mask, prices: Prices, start: Mask | None = None
) -> tuple[Mask, float]:
    """Howard's method: value the policy, take the better action in each level, and repeat. Gives its cost too."""
    free = ~failed & (np.arange(len(steps)) != new)
    repair = free.copy() if start is None else start & free
    margin, seen = 1e-11 * abs(prices[1]), set()
    while True:
        chances = outcomes(repair, failed)
        checks = checks_until_repair(steps, chances)
        cost, length = checks @ repair_costs(chances, prices), checks.sum(axis=1)
        rate = float(steps[new] @ cost / (steps[new] @ length))
        saving = steps @ (cost - rate * length) - prices[1]
        better = free & np.where(np.abs(saving) > margin, saving > 0, repair)
        seen.add(repair.tobytes())
        if better.tobytes() in seen:
            return repair, prices[0] + rate
        repair = better


def linear_program(steps: Array, new: int, failed: Mask, prices: Prices) -> tuple[Mask, float]:
    """The policy and its cost to HiGHS's tolerance, which leaves the action in a very rare level open.

    The unknowns are the shares of checks that end with each action in each level.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csc_array, eye_array, hstack, vstack

    levels = np.flatnonzero(visited(steps, new, ~failed))
    size, broken = len(levels), failed[levels]
    moves = steps[np.ix_(levels, levels)]
    moves = np.where(moves > 1e-9, moves, 0)  # HiGHS would drop these, and the rows would no longer balance
    moves /= np.where(broken, 1, moves.sum(axis=1))[:, None]
    unit, renewed = eye_array(size, format="csc"), moves[np.searchsorted(levels, new)]
    kept, repaired = np.flatnonzero(~broken), np.flatnonzero(levels != new)
    # A last unknown is the share of all repairs, so that the row of a new item is written only once.
    balance = hstack([(unit - csc_array(moves.T))[:, kept], unit[:, repaired], csc_array(-renewed[:, None])])
    counts = [len(kept), len(repaired), 1]
    sums = csc_array(np.repeat([[0.0, 1, -1], [1, 1, 0]], counts, axis=1))
    scale = max(abs(prices[1]), abs(prices[2])) or 1
    costs = np.concatenate([np.zeros(len(kept)), np.where(broken[repaired], prices[2], prices[1]) / scale, [0]])
    # The balance of the new level follows from the others.
    system: Any = vstack([balance.tocsr()[repaired], sums])
    methods: tuple[Any, ...] = ("highs-ds", "highs-ipm")
    for method in methods:
        found = linprog(costs, A_eq=system, b_eq=np.eye(1, size + 1, size)[0], method=method)
        if found.success:
            shares = np.zeros((2, len(steps)))
            shares[0, levels[kept]], shares[1, levels[repaired]] = np.split(found.x[:-1], [len(kept)])
            return (shares[1] > shares[0]) & ~failed, prices[0] + float(found.fun) * scale
    raise fault(f"HiGHS did not solve the linear program: {found.message}", hint="use policy iteration")
