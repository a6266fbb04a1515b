"""What a reader of a fit must be told: what the data leave open, and where the model and the data disagree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..dsl.workshop.observations import Observation
from ..graphmodel.arrays import Mask
from ..graphmodel.names import listing
from ..solvers.inference.estimation import Estimates
from .numbers import number_text

_POOR_FIT = 0.01


def fit_notes(found: Estimates, observations: Sequence[Observation], from_new: bool | None) -> Iterator[str]:
    """`from_new` is what the user said of the units' start, if anything."""

    def named(mask: Mask) -> str:
        return listing([str(observation) for observation, chosen in zip(observations, mask) if chosen])

    yield from _left_open(found)
    for name, (value, _, high) in ((n, x) for n, x in found.parameters.items() if x and n in found.on_bound):
        where = (
            "at infinity, for which its figure stands"
            if value and high.is_infinite()
            else f"at {number_text(float(value))}"
        )
        yield f"{name} lies on a bound of its valid range, {where}; go by its interval"
    if not found.settled:
        yield "the search did not settle, so the estimates may be wrong; give values nearer the truth with --set"
    if found.impossible.any():
        yield f"the model allows no {named(found.impossible)}, but the data have some; that was left out of the fit"
    if found.agreement.p_value < _POOR_FIT:
        yield (
            "the model fits the data poorly, so the estimates and their intervals are not to be trusted; "
            "compare observed with expected"
        )
    if found.uneven.any():
        yield f"the units differ by more than chance in {named(found.uneven)}, so the intervals are too narrow"
    if found.from_new and from_new is None:
        yield "the model leaves its initial state for good, so each unit is taken to be observed from new"
    if found.start_matters and from_new is None:
        yield (
            "the units were observed for so short a time that their start matters, and the intervals are widened "
            "for that; if each began in the initial state, give --from-new"
        )


def _left_open(found: Estimates) -> Iterator[str]:
    for group in found.confounded:
        if len(group) == 1:
            yield f"the data say nothing about {group[0]}: no recorded count or time changes with it"
        else:
            yield (
                f"the data cannot tell {listing(group, 20)} apart: a change in one is made up for by the other"
                f"{'s' * (len(group) > 2)}. Fit fewer of them, or record more"
            )
    grouped = {name for group in found.confounded for name in group}
    if loose := [name for name, triple in found.parameters.items() if triple is None and name not in grouped]:
        yield f"the data are too few to determine {listing(loose, 20)}: they allow every valid value"
    if lost := [name for name, triple in found.measures.items() if triple is None]:
        yield f"these data do not determine {listing(lost, 20)}"
