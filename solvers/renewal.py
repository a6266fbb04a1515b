"""The long-run cost of rules for keeping or repairing a drifting item.

Every repair starts the same cycle. With q the step matrix, v its row for the new level, and K the diagonal
of the chances of being kept, a cycle has n = v (I - K q)^-1 checks in each level. The cost of repairs for
each check is then n.c / n.1, where c is the expected cost of the repair that a check in a level brings.

Rules that lie close together treat most levels alike. Those levels are eliminated once for all of them,
the rules are halved, and so on; nothing is subtracted. With exact readings that settles every rule for about
the price of one. With noisy ones no level is treated quite alike, and `shortcuts` is tried first.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..graphmodel.arrays import Array, Indices
from ..graphmodel.degradation import Outcomes, Rules
from .elimination import fundamental

# A free renewal this unlikely changes no figure, and gives an item that is never repaired a cycle too.
_LEAK = 1e-200
_SMALL = 2000  # rules times levels
_AT_ONCE = 400_000  # the same

Prices = tuple[float, float, float]


def repair_costs(chances: Outcomes, prices: Prices) -> Array:
    return np.asarray(prices[1] * chances.preventive + prices[2] * chances.emergency)


def checks_until_repair(steps: Array, chances: Outcomes) -> Array:
    """(I - K q)^-1: the checks in each level, from a check in each."""
    with np.errstate(under="ignore"):
        return fundamental(chances.keep[:, None] * steps, chances.preventive + chances.emergency + _LEAK)


def distribution(steps: Array, new: int, chances: Outcomes) -> Array:
    """The long-run share of checks that find the true value in each level."""
    with np.errstate(under="ignore"):
        checks = steps[new] @ checks_until_repair(steps, chances)
    if checks.sum() > 1e-30 / _LEAK:  # repairs come to an end, and the levels on the way there have no share
        checks[checks < 1e-100 / _LEAK] = 0
    return np.asarray(checks / checks.sum())


def _eliminated(table: Array, chances: Outcomes, prices: Prices) -> Array:
    """The cost of repairs for each check, by rule.

    `table` has a row for a kept item in each remaining level, then one for a new item. Its columns are the
    chances of the next remaining level, then the chance of a repair, the checks and the cost on the way there.
    """
    alike = np.logical_and.reduce([(part == part[0]).all(axis=0) for part in chances])
    if alike.any():
        gone, left = np.flatnonzero(alike), np.flatnonzero(~alike)
        own = Outcomes(*(part[0, gone] for part in chances))
        columns = np.append(left, len(alike) + np.arange(3))
        rows = own.keep[:, None] * table[gone]
        onward = rows[:, columns]
        onward[:, -3] += own.preventive + own.emergency + _LEAK
        onward[:, -2] += 1
        onward[:, -1] += repair_costs(own, prices)
        onward = fundamental(rows[:, gone], onward[:, :-2].sum(axis=1)) @ onward
        table = table[np.append(left, -1)]
        table = table[:, columns] + table[:, gone] @ onward
        chances = Outcomes(*(part[:, left] for part in chances))
    count = len(chances.keep)
    if len(table) == 1:
        return np.full(count, table[0, -1] / table[0, -2])
    halves = (Outcomes(*(part[half] for part in chances)) for half in (np.s_[: count // 2], np.s_[count // 2 :]))
    return np.concatenate([_eliminated(table, half, prices) for half in halves])


def exact_costs(steps: Array, new: int, chances: Outcomes, prices: Prices) -> Array:
    """The cost for each check of each rule in `chances`, by elimination alone."""
    table = np.zeros((len(steps) + 1, len(steps) + 3))
    table[:-1, :-3], table[-1, :-3] = steps, steps[new]
    with np.errstate(under="ignore"):
        return prices[0] + _eliminated(table, chances, prices)


def rule_costs(
    steps: Array, new: int, rules: Rules, prices: Prices, progress: Callable[[float], None] = lambda done: None
) -> Array:
    """The cost for each check of every rule."""
    size, count = len(steps), len(rules)
    costs = np.full(count, np.nan)
    sample = rules.outcomes(np.array([0, count // 2, count - 1])).keep
    sharp = bool(((sample == 0) | (sample == 1)).all())

    def batches(chosen: Indices, work: int) -> list[Indices]:
        return np.array_split(chosen, -(-len(chosen) * size // work)) if len(chosen) else []

    if count * size > _SMALL and not (sharp and count <= size):
        from .shortcuts import quick_costs

        solve = quick_costs(steps, new, count)
        for batch in batches(np.arange(count), _AT_ONCE // 8):
            chances = rules.outcomes(batch)
            costs[batch] = solve(chances.keep, repair_costs(chances, prices), prices[0], max(map(abs, prices[1:])))
            progress(float(np.isfinite(costs).mean()))
    for batch in batches(np.flatnonzero(np.isnan(costs)), _AT_ONCE * 10 if sharp else _SMALL * 5):
        costs[batch] = exact_costs(steps, new, rules.outcomes(batch), prices)
        progress(float(np.isfinite(costs).mean()))
    return costs
