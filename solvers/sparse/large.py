"""Chooses among the sparse methods for a chain that is too large, or spans too wide a range, for a dense one."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...graphmodel import connectivity
from ...graphmodel.arrays import Array
from ...graphmodel.errors import fault
from ..elimination import in_range, stationary
from ..flows import Flows
from .dissection import dissect, plan
from .iteration import Method, Sweeper, distance, krylov, multilevel, settle
from .reduction import Reduction, Wide

_LARGEST_DENSE = 2500
_FEW_PATHS, _WORTH_A_ROUND = 16, 0.12
_NARROW_CUT, _WIDE_CUT = 1200, 7000


def large_balance(flows: Flows, notes: list[str], anchored: bool) -> Array:
    """As `balance`. Without `anchored`, the largest weight is near 1."""
    label = connectivity.components(flows.size, flows.rows, flows.columns)
    inside = connectivity.closed(label, flows.rows, flows.columns)[label]
    if label.any():  # a chance too small for a float has cut the chain
        if np.ptp(label[inside]) or (anchored and not inside[0]):
            raise fault(
                "the answer rests on a chance below 1e-308, which floating point cannot hold",
                hint="look for a clock that is hundreds of times longer than the rates that pre-empt it",
            )
        number = np.where(inside, np.cumsum(inside) - 1, -1)
        flows = flows.renumbered(number, number, int(inside.sum()))
    found = _wide_weights(flows, notes)
    weights = np.zeros(len(inside))
    weights[inside] = (
        found.over(found.at(np.zeros(1, np.intp))).floats(0) if anchored else found.floats(found.exponent.max())
    )
    return weights


def _wide_weights(flows: Flows, notes: list[str]) -> Wide:
    reduction, rest, unit = None, flows, np.zeros(flows.size, np.int64)
    paths = np.bincount(flows.rows, minlength=flows.size) * np.bincount(flows.columns, minlength=flows.size)
    if (paths <= _FEW_PATHS).mean() >= _WORTH_A_ROUND or not 1e-100 < flows.values.min() <= flows.values.max() < 1e100:
        reduction = Reduction.of(flows)
        reduction.reduce(_FEW_PATHS, _WORTH_A_ROUND)
        rest, unit = reduction.remainder()
    weights, doubt = _float_weights(rest) if (rest.values > 1e-290).all() else (None, math.inf)
    if weights is None or doubt:
        if rest.size <= _LARGEST_DENSE or _is_narrow(rest) or weights is None:
            reduction = reduction or Reduction.of(flows)
            reduction.reduce(most_paths=math.inf, least_share=0)
            return reduction.restored(Wide.of(np.ones(1)))
        notes.append(
            f"the iteration over {flows.size:,} states could not be confirmed (its last step changed a figure by "
            f"{doubt:.0e} of its size), and the chain is too dense to eliminate: these figures may be wrong"
        )
    return reduction.restored(Wide.of(weights, -unit)) if reduction else Wide.of(weights)


def _is_narrow(flows: Flows) -> bool:
    return plan(connectivity.adjacency(flows.size, flows.rows, flows.columns), 40) is not None


def _float_weights(flows: Flows) -> tuple[Array | None, float]:
    """The weights, and 0 or the size of the last change if they are in doubt."""
    if flows.size <= _LARGEST_DENSE:
        weights = stationary(flows.dense())
        return weights if in_range(weights) else None, 0
    leaving = np.bincount(flows.rows, flows.values, flows.size)
    jumps = connectivity.adjacency(flows.size, flows.rows, flows.columns, flows.values / leaving[flows.rows])
    order = csgraph.breadth_first_order(jumps, 0, return_predecessors=False)
    jumps = jumps[order][:, order]
    found, doubt = _jump_weights(jumps)
    weights = np.empty(flows.size)
    weights[order] = found / leaving[order]
    return weights, doubt


def _jump_weights(jumps: Any) -> tuple[Array, float]:
    """Sweeps; else elimination if it is cheap; else stronger iterations; else elimination if it is possible."""
    sweep = Sweeper(jumps)
    weights, confirmed = settle(Method(sweep, most=800), sweep.start())
    if confirmed:
        return weights, 0
    flat = 4 * math.isqrt(len(weights))  # a grid in two dimensions has no wider cut
    if (exact := _eliminated(jumps, weights, min(max(_NARROW_CUT, flat), _WIDE_CUT))) is not None:
        return exact, 0
    for method in (multilevel(jumps, sweep), krylov(sweep)):
        weights, confirmed = settle(method, weights)
        if confirmed:
            return weights, 0
    if (exact := _eliminated(jumps, weights, _WIDE_CUT)) is not None:
        return exact, 0
    return weights, max(distance(sweep(weights), weights), 1e-16)


def _eliminated(jumps: Any, guess: Array, widest: int) -> Array | None:
    order = plan(jumps, widest)
    return dissect(jumps, order, int(guess.argmax())) if order else None
