"""State probabilities over time for any model, by the method that its clocks allow."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graphmodel.arrays import Array, Mask
from ...graphmodel.errors import fault
from .lattice import on_lattice, stays_on_calendar
from .propagation import PATIENCE, Course, dense_cost, flow, product_cost
from .settling import TooSlow
from .timed import TimedChain

TOLERANCE = 1e-8
_BRIEF = 3e9  # the work given to an exact method where a numerical one can take over


def course(
    chain: TimedChain, times: Array, view: Any, before: Mask | None = None, tolerance: float = TOLERANCE
) -> Course:
    """The probabilities at each time, and their integrals, multiplied by `view`.

    `view` is sparse and non-negative, with a row for each of the model's states. A result is taken after all
    that happens at its instant, or before it where `before` says so. A numerical method aims for `tolerance`.
    """
    view = view[chain.state]
    before = np.zeros(len(times), bool) if before is None else before
    try:
        with np.errstate(under="ignore"):
            return _solved(chain, times, before, view, tolerance)
    except TooSlow:
        raise fault(
            f"the time {times.max():g} is out of reach: the {chain.size:,} states have not settled within the limit of "
            f"{PATIENCE:.1e} operations".replace("e+", "e"),
            hint="ask for an earlier time, or make the fastest transitions instant; `sojourn solve` gives the long run",
        ) from None


def _solved(chain: TimedChain, times: Array, before: Mask, view: Any, tolerance: float) -> Course:
    if not chain.law.any():
        return _by_rates(chain, times, view, tolerance)
    if stays_on_calendar(chain):
        if len(chain.periods) == 1:
            return on_lattice(chain, times, before, view)
        try:
            return on_lattice(chain, times, before, view, _BRIEF / 2 if chain.size < 100 else PATIENCE / 5)
        except TooSlow:
            pass
    from .refinement import refined

    return refined(chain, times, before, view, tolerance)


def _by_rates(chain: TimedChain, times: Array, view: Any, tolerance: float) -> Course:
    question = chain.rates, chain.start[None], np.zeros(len(times), np.intp), times, view
    jumps = float(chain.rates.sum(axis=1).max()) * float(times.max())
    if dense_cost(chain.size, jumps, len(times)) < PATIENCE or jumps * product_cost(chain.rates) < PATIENCE / 4:
        return flow(*question)
    from .implicit import can_factorise, stepped

    if not can_factorise(chain.rates):
        return flow(*question)
    try:
        return flow(*question, _BRIEF)
    except TooSlow:
        return stepped(chain.rates, chain.start, times, view, tolerance)
