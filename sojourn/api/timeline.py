"""One simulated run, told as failures, checks, false alarms and repairs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..diagrams.plots.timeline_plot import Timeline, timeline_plot
from ..graphmodel import Model
from ..graphmodel.arrays import Array, Mask
from ..graphmodel.declarations import ROLES
from ..solvers.montecarlo.fleet import Stays, single_run
from .language import Language, plot_words

_MOST_EVENTS, _MOST_CHECKS, _MOST_ROWS = 4000, 150, 10


def timeline(
    model: Model, format: str, *, seed: int = 0, horizon: float = math.inf, lang: Language | None = None
) -> bytes:
    """The start of a run as svg, pdf or png."""
    run, words = story(model, seed, horizon), plot_words(model, lang)
    return timeline_plot(replace(run, unit=words.get(run.unit, run.unit)), format, words)


def story(model: Model, seed: int, horizon: float) -> Timeline:
    stays = single_run(model.chain, seed, min(horizon, 1e290), _MOST_EVENTS)
    marks = _marks(model, stays)
    last = _last_shown(model, stays, marks)
    start, end, state = stays.start[: last + 1], stays.end[: last + 1].copy(), stays.state[: last + 1]
    if model.chain.absorbing[state[-1]] and (last or end[-1] > 1e289):  # it would stay there for ever
        end[-1] = min(end[-1], 1.25 * start[-1] or 1)
    lasting = end > start
    rows, row_of = _rows(model, state[lasting])
    shown = {kind: stays.end[:last][mask[:last]] for kind, mask in marks.items()}
    return Timeline(rows, row_of, start[lasting], float(end[-1]) or 1, shown, model.time_unit)


def _marks(model: Model, stays: Stays) -> dict[str, Mask]:
    """Which stays end in each kind of event that the model has."""
    s, (source, target) = model.structure, model.chain.edges
    up, down, check, maintenance = map(model.role, ROLES)
    state, after, goes_on = stays.state, stays.next, stays.next >= 0
    # The unit's true condition is the last state that was up or down, through any checks since.
    known = np.maximum.accumulate(np.where((up | down)[state], np.arange(len(state)), 0))
    condition = state[known]
    as_new = np.isin(np.arange(s.size), [s.initial, *target[maintenance[source]]]) & up

    def entering(members: Mask) -> Array:
        return np.asarray(goes_on & members[after] & ~members[state])

    # A rate from an up state straight to a check or a repair is a failure that shows itself, unless it may pass.
    passes = np.isin(np.arange(s.size), source[check[source] & ~maintenance[target]])
    rates = model.chain.live & s.is_rate & up[s.source] & (maintenance | (check & ~passes))[s.target]
    explicit = np.isin(state * s.size + after, s.source[rates] * s.size + s.target[rates]) & goes_on
    repair = entering(maintenance) if maintenance.any() else goes_on & down[state] & up[after]
    found = {
        "failure": (rates.any() or down.any(), explicit | (entering(down) & ~down[condition])),
        "check": (check.any(), entering(check)),
        "missed fault": ((check[source] & down[target]).any(), check[state] & entering(down) & down[condition]),
        "false alarm": (
            (passes[source] & maintenance[target] & np.isin(source, target[as_new[source]])).any(),
            check[state] & passes[state] & entering(maintenance) & as_new[condition],
        ),
        "repair": (maintenance.any() or (down[source] & up[target]).any(), repair),
    }
    return {kind: mask for kind, (can_happen, mask) in found.items() if can_happen}


def _last_shown(model: Model, stays: Stays, marks: Mapping[str, Mask]) -> int:
    """Enough of the run to show several repairs, and few enough checks to tell them apart if that can be."""

    def nth(mask: Array, n: int, otherwise: int = len(stays.state)) -> int:
        found = np.flatnonzero(mask)
        return int(found[n - 1]) if len(found) >= n else otherwise

    nothing = np.zeros(len(stays.state), bool)
    repairs, failures, checks = (marks.get(kind, nothing) for kind in ("repair", "failure", "check"))
    least = max(nth(repairs, 2, 0), min(nth(repairs & (np.cumsum(failures) > 0), 1, 0), nth(repairs, 16)))
    wanted = min(nth(repairs, 8), nth(checks, _MOST_CHECKS), nth(stays.end > stays.start, 300 if checks.any() else 80))
    return min(max(least, wanted) + 3, len(stays.state) - 1)


def _rows(model: Model, states: Array) -> tuple[list[str], Array]:
    """A row for each state that takes time; for each role if those are too many, or else for the busiest states."""
    s, possible = model.structure, np.flatnonzero(model.chain.reached & ~model.chain.instant)
    for candidates in (possible, np.unique(states)):
        if len(candidates) <= _MOST_ROWS:
            return s.named(candidates), np.searchsorted(candidates, states)
    if (s.role[states] >= 0).all() and len(roles := np.unique(s.role[states])) > 1:
        return [ROLES[role] for role in roles], np.searchsorted(roles, s.role[states])
    busiest = np.sort(np.argsort(-np.bincount(states), kind="stable")[: _MOST_ROWS - 1])
    row = np.where(np.isin(states, busiest), np.searchsorted(busiest, states), len(busiest))
    return [*s.named(busiest), "other states"], row
