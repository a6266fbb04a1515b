"""What a workshop's records hold, and the names in them matched to a model's states however they are typed."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ...graphmodel.arrays import Array, Mask
from ...graphmodel.declarations import ROLES
from ...graphmodel.errors import ModelError, fault
from ...graphmodel.expressions import Arrow, Ref, Selection, StateSet, set_text
from ...graphmodel.model import Model
from ...graphmodel.names import listing, suggestion

OBSERVED = "observed"  # the event of a log that gives a unit's time under observation
_MOST_KINDS = 12


@dataclass(frozen=True)
class Observation:
    """The time spent in a set, or the count of entries into a set or of firings of a transition."""

    is_time: bool
    subject: StateSet | Arrow

    def __str__(self) -> str:
        return f"{'time' if self.is_time else 'count'}({set_text(self.subject)})"


@dataclass(frozen=True, eq=False)
class Records:
    """`values` is units by observations, and `time` each unit's time under observation.

    `rounding` is the variance that rounded times add to the total of each observation.
    """

    observations: list[Observation]
    time: Array
    values: Array
    rounding: Array
    notes: list[str]


def folded(text: str) -> str:
    """Text without what people vary freely: letter case, spaces, underscores and full stops."""
    return re.sub(r"[\s_.]+", "", unicodedata.normalize("NFKC", text)).casefold().replace("ё", "е")


@dataclass(frozen=True)
class Vocabulary:
    """The names that stand for sets in one model."""

    model: Model

    @cached_property
    def names(self) -> dict[str, list[str]]:
        model, found = self.model, defaultdict(list)
        for name in chain(ROLES, model.sets, model.labels, model.structure.families, model.structure.names):
            found[folded(name)].append(name)
        return dict(found)

    def subject(self, text: str) -> StateSet | Arrow:
        """A name, names joined by commas or `+`, `not` a name, or `A -> B`. Faults have no position."""
        ends = re.split(r"[-−–—]>|[→⟶]", text)
        if len(ends) == 2:
            arrow = Arrow(self._ref(ends[0]), self._ref(ends[1]))
            self.model.scope.transitions(arrow)
            return arrow
        parts = [self._part(part) for part in re.split(r"[,;+](?![^[]*\])", text)]
        return parts[0] if len(parts) == 1 else Selection(tuple(parts))

    def _part(self, text: str) -> StateSet:
        negated = re.match(r"(?i)\s*not\s+", text)
        if negated and folded(text) not in self.names:
            return Selection((self._part(text[negated.end() :]),), negated=True)
        return self._ref(text)

    def _ref(self, text: str) -> Ref:
        text = text.strip()
        found = list(dict.fromkeys(self.names.get(folded(text), ())))
        if text in found or len(found) == 1:
            return Ref(text if text in found else found[0])
        if len({self.model.scope.members(Ref(name)).tobytes() for name in found}) == 1:
            return Ref(found[0])
        if found:
            raise fault(
                f"{text} could mean {listing(found).replace(' and ', ' or ')}", hint="write it as the model does"
            )
        known = [name for names in self.names.values() for name in names]
        hint = suggestion(text, known, f"the model's states are {listing(self.model.structure.names)}")
        raise fault(f"the model has no state, role or set named {text[:60]}", hint=hint)


def reason(error: ModelError) -> tuple[str, str]:
    """The text and the hint of a fault that is to be given a place."""
    return error.messages[0].text, error.messages[0].hint


def recorded_by_default(model: Model) -> dict[str, Mask]:
    """What a workshop would see: that a check was made, whatever its truth, and each kind of repair.

    A model with neither has its `down` states recorded, or failing those, its first 48 states.
    """
    s, checks = model.structure, model.role("check")
    repairs = model.role("maintenance") if model.role("maintenance").any() else model.role("down") & ~checks.any()
    found = {"check": checks} if checks.any() else {}
    if repairs.sum() > _MOST_KINDS:
        return found | {ROLES[s.role[repairs.argmax()]]: repairs}
    singles = np.flatnonzero(repairs) if found or repairs.any() else np.arange(min(s.size, 4 * _MOST_KINDS))
    return found | {s.names[i]: np.arange(s.size) == i for i in singles.tolist()}
