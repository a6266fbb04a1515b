"""The long-run cost of rules for keeping or repairing a drifting item.

Every repair starts the same cycle. With q the step matrix, v its row for the new level, and K the diagonal
of the chances of being kept, a cycle has n = v (I - K q)^-1 checks in each level. The cost of repairs for
each check is then n.c / n.1, where c is the expected cost of the repair that a check in a level brings.

With exact readings, moving a limit outwards adds one kept level. Eliminating the levels in that order, with
nothing subtracted, passes through every limit in turn. With noisy readings all of K changes with the limit:
`shortcuts` is tried first, and a rule that it leaves in doubt gets an elimination of its own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.connectivity import reachable
from ...graphmodel.degradation import Degradation, Outcomes, Rules
from ..elimination import fundamental, stationary

# A free renewal this unlikely changes no figure, and gives an item that is never repaired a cycle too.
_LEAK = 1e-200
_NEGLIGIBLE = 1e-150  # products of smaller chances underflow, which is very slow
_PANEL = 48
_SMALL, _BATCH = 2000, 60_000  # rules times levels

Prices = tuple[float, float, float]
Progress = Callable[[float], None]


def repair_costs(chances: Outcomes, prices: Prices) -> Array:
    return np.asarray(prices[1] * chances.preventive + prices[2] * chances.emergency)


def checks_until_repair(steps: Array, chances: Outcomes) -> Array:
    """(I - K q)^-1: the checks in each level, from a check in each."""
    with np.errstate(under="ignore"):
        return fundamental(chances.keep[:, None] * steps, chances.preventive + chances.emergency + _LEAK)


def distribution(steps: Array, new: int, chances: Outcomes) -> Array:
    """The long-run share of checks that find the true value in each level."""
    flows = np.zeros((len(steps) + 1,) * 2)  # node 0 is the repair
    flows[0, 1:], flows[1:, 0] = steps[new], chances.preventive + chances.emergency + _LEAK
    with np.errstate(under="ignore"):
        flows[1:, 1:] = chances.keep[:, None] * steps
        checks = stationary(flows)[1:]
        if checks.sum() > 1e-3 / _LEAK:  # repairs come to an end, and the levels on the way there have no share
            checks[checks < 1e-100 / _LEAK] = 0
        return np.asarray(checks / checks.sum())


def is_nearly_cut(drift: Degradation) -> bool:
    """Whether a new item can come to a level from which only a neglected chance leads to a failure limit."""
    source, target = np.nonzero(drift.steps >= _NEGLIGIBLE)
    failed = np.flatnonzero(drift.outside(drift.fails))
    held = reachable(drift.size, source, target, np.array([drift.new])) & ~reachable(drift.size, target, source, failed)
    inner = drift.steps[held]
    return bool(((inner > 0) & (inner < _NEGLIGIBLE)).any())


def _widening(steps: Array, new: int, order: Indices, failed: Mask, prices: Prices) -> Array:
    """Entry k is the cost for each check when the first k + 1 levels of `order` are kept, and no others.

    The table has a row for a kept item in each level, then one for a new item. Its columns are the chances of
    the next level that is not yet eliminated, of a preventive repair, an emergency one and a free renewal, and then
    the checks on the way.
    """
    count, moves = len(order), steps[np.append(order, new)]
    warned = ~failed
    warned[order] = False
    table = np.column_stack([moves[:, order], moves @ warned, moves @ failed, np.ones((count + 1, 2))])
    table[table < _NEGLIGIBLE] = 0
    table[:, -2] = _LEAK
    costs, fresh = np.zeros(count), table[-1]
    for first in range(0, count, _PANEL):
        past = min(first + _PANEL, count)
        for k in range(first, past):
            row, column = table[k, k + 1 :], table[k + 1 : count, k]
            row += table[k, first:k] @ table[first:k, k + 1 :]
            column += table[k + 1 : count, first:k] @ table[first:k, k]
            row /= row[:-1].sum()
            fresh[k + 1 :] += fresh[k] * row
            costs[k] = (prices[1] * fresh[k + 1 : -3].sum() + prices[2] * fresh[-3]) / fresh[-1]
        left, right = table[past:count, first:past], table[first:past, past:]
        table[past:count, past:] += (left * (left > _NEGLIGIBLE)) @ (right * (right > _NEGLIGIBLE))
    return prices[0] + costs


def costs_without_error(drift: Degradation, prices: Prices, progress: Progress) -> Array:
    """The cost for each check of every candidate, in the order of `Rules`, if readings were exact."""
    new, failed, (below, above) = drift.new, drift.outside(drift.fails), drift.fails
    with np.errstate(under="ignore"):
        if above is None:
            order = np.arange(drift.size - 1, (below or 0) - 1, -1)
            return _widening(drift.steps, new, order, failed, prices)[drift.size - 1 - new :][::-1]
        lower, rows = drift.candidates()[0], []
        for low in (limit or 0 for limit in lower):
            rows.append(_widening(drift.steps, new, np.arange(low, above), failed, prices)[new - low :])
            progress(len(rows) / len(lower))
    return np.concatenate(rows)


def costs_with_error(drift: Degradation, rules: Rules, prices: Prices, progress: Progress) -> Array:
    """The cost for each check of every rule."""
    count, done = len(rules), 0
    costs = np.full(count, np.nan)
    if count * drift.size > _SMALL:
        from .shortcuts import quick_costs

        solve = quick_costs(drift.steps, drift.new, count)
        for batch in np.array_split(np.arange(count), -(-count * max(drift.size, 500) // _BATCH)):
            chances = rules.outcomes(batch)
            costs[batch] = solve(chances.keep, repair_costs(chances, prices), prices[0], max(map(abs, prices[1:])))
            done += int(np.isfinite(costs[batch]).sum())
            progress(done / count)
    for rule in np.flatnonzero(np.isnan(costs)).tolist():
        chances = rules.outcome(rule)
        costs[rule] = prices[0] + distribution(drift.steps, drift.new, chances) @ repair_costs(chances, prices)
        done += 1
        progress(done / count)
    return costs
