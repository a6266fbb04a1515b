"""The best warning limits for a drifting value that is read with an error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, get_args

import numpy as np

from ..graphmodel import Model, UsageError
from ..graphmodel.arithmetic import value_of
from ..graphmodel.arrays import Array
from ..graphmodel.degradation import Degradation, Limits, Rules
from ..graphmodel.errors import Position, fault
from ..output import tolerance_tables
from ..output.numbers import number_text
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Table, as_text
from ..solvers.tolerance import policies
from ..solvers.tolerance.renewal import (
    Prices,
    costs_with_error,
    costs_without_error,
    distribution,
    is_nearly_cut,
    repair_costs,
)
from .language import Language, check_language, plot_words
from .loading import require_model
from .solve import heading

Method = Literal["enumeration", "policy-iteration", "linear-programming"]
_MOST_PAIRS = 1_000_000
_SAME_COST = 1e-12


class Candidate(NamedTuple):
    """Warning limits and their cost for each check. A side that cannot fail has None."""

    warn_below: float | None
    warn_above: float | None
    cost: float


class Policy(NamedTuple):
    """The cheapest policy of any shape. `repair` numbers the levels in which it repairs preventively."""

    repair: tuple[int, ...]
    cost: float
    is_threshold: bool


@dataclass(frozen=True, repr=False, eq=False)
class Tolerance(Result):
    """Figures at the file's warning limits, or at the best if it gives none. Arrays run over the levels.

    `ignoring_error` holds the limits that would be best for exact readings, with what they really cost; it is
    None if the readings are exact. `left_running` is the chance that a check leaves a failed item running.
    """

    formats: ClassVar[tuple[str, ...]] = (*PICTURE_FORMATS, *TABLE_FORMATS)

    model: Model
    warn_below: float | None
    warn_above: float | None
    cost: float
    boundaries: Array
    preventive: Array
    emergency: Array
    distribution: Array
    zones: Mapping[str, float]
    left_running: float
    candidates: tuple[Candidate, ...]
    best: Candidate
    ignoring_error: Candidate | None
    policy: Policy | None
    notes: tuple[str, ...]
    _drift: Degradation = field(compare=False)
    _keep: Array = field(compare=False)
    _zone: Array = field(compare=False)
    _exact_costs: Array | None = field(compare=False)
    _lang: Language | None = None

    @cached_property
    def decision(self) -> Array:
        """D[i, j]: the chance that an item checked in level i goes on from level j."""
        matrix, new = np.diag(self._keep), self._drift.new
        matrix[:, new] = np.minimum(self.preventive + self.emergency, 1)
        matrix[new, new] = 1
        return matrix

    def to_dict(self) -> dict[str, Any]:
        def entry(candidate: Candidate) -> dict[str, float]:
            return {key: value for key, value in zip(candidate._fields, candidate) if value is not None}

        arrays = ("boundaries", "preventive", "emergency", "decision", "distribution")
        return {
            "parameters": self.model.parameters,
            **entry(Candidate(self.warn_below, self.warn_above, self.cost)),
            **{name: getattr(self, name).tolist() for name in arrays},
            "zones": dict(self.zones),
            "left_running": self.left_running,
            "candidates": list(map(entry, self.candidates)),
            "best": entry(self.best),
            "ignoring_error": self.ignoring_error and entry(self.ignoring_error),
            "policy": self.policy and self.policy._asdict(),
        }

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        return tolerance_tables.tables(self, brief=False)

    def _text(self) -> str:
        return "\n\n".join((self.heading(), *map(as_text, tolerance_tables.tables(self, brief=True))))

    def render(self, format: str) -> bytes:
        return self._plot(format) if format in PICTURE_FORMATS else super().render(format)

    def _plot(self, format: str) -> bytes:
        from ..diagrams.plots.tolerance_plot import Curve, tolerance_plot

        curves = []
        for side in (0, 1):  # each limit moves, while the other stays at its best
            if (best := self.best[side]) is not None:
                chosen = [i for i, other in enumerate(self.candidates) if other[1 - side] == self.best[1 - side]]
                limits, costs = np.array([(self.candidates[i][side], self.candidates[i].cost) for i in chosen]).T
                exact = None if self._exact_costs is None else self._exact_costs[chosen]
                curves.append(Curve(limits, costs, exact, (best, self.best.cost)))
        words = plot_words(self.model, self._lang, "tolerance_plot")
        return tolerance_plot(curves, self.boundaries, self.distribution, self._zone, format, words)


def _block(model: Model) -> tuple[Degradation, Prices]:
    require_model(model)
    drift = model.degradation
    if drift is None:
        hint = "`sojourn examples gain-drift` shows one"
        raise fault("the model has no `degradation` block, so it has no warning limit", Position(model.name), hint)
    if missing := [f"`cost {kind}`" for kind in ("preventive", "emergency") if f"cost {kind}" not in drift.positions]:
        raise fault(f"the block has no {' and no '.join(missing)}", drift.positions[""], "limits are compared by cost")
    check, preventive, emergency = (float(value_of(cost, model.values)) for cost in drift.costs)
    return drift, (check, preventive, emergency)


def _cheapest(rules: Rules, costs: Array) -> int:
    """Among rules that cost the same, the one with the widest limits."""
    tied = np.flatnonzero(costs <= costs.min() + _SAME_COST * abs(costs.min()))
    return int(tied[np.argmax(tied % len(rules.upper) - tied // len(rules.upper))])


def _policy(drift: Degradation, prices: Prices, method: Method, best: Limits, least: float) -> Policy:
    """The best threshold stands unless another shape is cheaper."""
    failed, start = drift.outside(drift.fails), None
    if method == "linear-programming":
        start = policies.linear_program(drift.steps, drift.new, failed, prices)[0]
    repair, cost = policies.policy_iteration(drift.steps, drift.new, failed, prices, start)
    is_threshold = bool(cost >= least - 2e-9 * abs(least))
    if is_threshold:
        repair, cost = drift.outside(best) & ~failed, min(cost, float(least))
    else:
        repair &= policies.visited(drift.steps, drift.new, ~repair & ~failed)
    return Policy(tuple(np.flatnonzero(repair).tolist()), cost, is_threshold)


def tolerance(
    model: Model,
    *,
    method: Method = "enumeration",
    lang: Language | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tolerance:
    """The cost of every warning limit of a model with a `degradation` block, and the cheapest.

    For exact readings, another `method` also finds the best policy of any shape. `progress` is called with
    the fraction done. `lang` is the language of the plot, as for `draw`.
    """
    check_language(lang)
    if method not in get_args(Method):
        raise UsageError(f"there is no method named {method}; choose from {', '.join(get_args(Method))}")
    drift, prices = _block(model)
    exact = drift.instrument.is_exact(drift.edges)
    if method != "enumeration" and not exact:
        raise fault(
            f"{method.replace('-', ' ')} needs exact readings: it picks an action for each true level, and a noisy "
            "reading does not show that level", drift.positions["error"], "use enumeration, or make the error 0",
        )  # fmt: skip
    lower, upper = drift.candidates()
    if len(lower) * len(upper) > _MOST_PAIRS:
        text = f"{len(lower) * len(upper):,} pairs of limits are past the limit of {_MOST_PAIRS:,}"
        raise fault(text, drift.positions["range"], "take a larger step")
    rules, report = Rules(drift, lower, upper), progress or (lambda done: None)
    blind = costs_without_error(drift, prices, lambda done: report(done / (2 - exact)))
    costs = blind if exact else costs_with_error(drift, rules, prices, lambda done: report((1 + done) / 2))
    edge: dict[int | None, float | None] = {None: None, **dict(enumerate(drift.edges.tolist()))}
    pairs = ((edge[below], edge[above]) for below in lower for above in upper)
    candidates = tuple(Candidate(*pair, cost) for pair, cost in zip(pairs, costs.tolist()))
    best, policy, notes = _cheapest(rules, costs), None, []
    ignoring = None if exact else candidates[_cheapest(rules, blind)]
    if method != "enumeration":
        policy = _policy(drift, prices, method, rules.limits(best), costs[best])
        if not policy.is_threshold:
            notes.append(
                f"the best policy is not a threshold: it repairs in {tolerance_tables.runs(policy.repair)} and costs "
                f"{number_text(policy.cost)} for each check, against {number_text(costs[best])} for the best limits"
            )
    limits = rules.limits(best) if drift.warn == (None, None) else drift.in_force
    chances, failed = rules.outcome(rules.number(limits)), drift.outside(drift.fails)
    shares, zone = distribution(drift.steps, drift.new, chances), drift.outside(limits).astype(int) + failed
    if not shares @ (chances.preventive + chances.emergency):
        notes.append("in the long run the item is never repaired: it comes to stay in levels where it is always kept")
    direct, searched = prices[0] + shares @ repair_costs(chances, prices), costs[rules.number(limits)]
    if not math.isclose(searched, direct, rel_tol=1e-7, abs_tol=1e-100) or is_nearly_cut(drift):
        notes.append(
            "some levels are joined to the others only by chances below 1e-150, which the search may neglect: these "
            "costs may be wrong. Take a step no larger than a few times the spread"
        )
    zones = dict(zip(tolerance_tables.ZONES, np.bincount(zone, shares, 3).tolist()))
    return Tolerance(
        model, *candidates[rules.number(limits)], drift.edges.copy(), chances.preventive, chances.emergency,
        shares, zones, float(shares @ (chances.keep * failed)), candidates, candidates[best], ignoring, policy,
        tuple(notes), drift, chances.keep, zone, None if exact else blind, lang,
    )  # fmt: skip
