"""From the sets and arrows that a model mentions to masks over its states and transitions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain

import numpy as np

from .arithmetic import whole_number
from .arrays import Mask
from .declarations import ROLES, NamedSet
from .errors import fault
from .expressions import Arrow, Ref, Selection, StateSet
from .names import suggestion
from .structure import Structure

MAX_NESTING = 100


def state_name(ref: Ref, values: Mapping[str, Decimal]) -> str:
    """The printed name of a state: `Up`, `Level[3]` or `S[1,2]`."""
    if not ref.indices:
        return ref.name
    what = f"an index of {ref.name}"
    return f"{ref.name}[{','.join([str(whole_number(index, values, what, ref.position)) for index in ref.indices])}]"


@dataclass(frozen=True, eq=False)
class Scope:
    structure: Structure
    sets: Mapping[str, NamedSet]
    labels: Mapping[str, Mask]
    vacant: frozenset[str]
    values: Mapping[str, Decimal]
    known: dict[str, Mask] = field(default_factory=dict)

    def resolve(self, subject: StateSet | Arrow) -> Mask:
        return self.transitions(subject) if isinstance(subject, Arrow) else self.members(subject)

    def members(self, subject: StateSet, inside: tuple[str, ...] = ()) -> Mask:
        s = self.structure
        mask = np.zeros(s.size, bool)
        if isinstance(subject, Selection):
            for part in subject.parts:
                mask |= self.members(part, inside)
            return ~mask if subject.negated else mask
        name = state_name(subject, self.values)
        if name in ROLES:
            mask |= s.role == ROLES.index(name)
        elif name in self.sets:
            return self._named(subject, inside)
        elif name in self.labels:
            return self.labels[name]
        elif name in s.index:
            mask[s.index[name]] = True
        elif name in s.families:
            mask[s.families[name]] = True
        elif name not in self.vacant:
            hint = suggestion(name, chain(ROLES, self.sets, self.labels, s.families, s.names))
            raise fault(f"there is no state, family, role or set named {name}", subject.position, hint)
        return mask

    def _named(self, ref: Ref, inside: tuple[str, ...]) -> Mask:
        if ref.name in inside:
            path = " -> ".join((*inside[inside.index(ref.name) :], ref.name))
            raise fault(f"the set {ref.name} is defined through itself (circular: {path})", ref.position)
        if len(inside) >= MAX_NESTING:
            raise fault(f"sets are nested deeper than the limit of {MAX_NESTING}", ref.position)
        if ref.name not in self.known:
            self.known[ref.name] = self.members(self.sets[ref.name].members, (*inside, ref.name))
        return self.known[ref.name]

    def transitions(self, arrow: Arrow) -> Mask:
        """The transitions from one state or set to another."""
        s = self.structure
        sources, targets = self.members(arrow.source), self.members(arrow.target)
        mask = sources[s.source] & targets[s.target]
        name = f"{state_name(arrow.source, self.values)} -> {state_name(arrow.target, self.values)}"
        if not mask.any() and sources.any() and targets.any() and name not in self.vacant:
            raise fault(f"there is no transition {name}", arrow.source.position, "name one that the model has")
        return mask
