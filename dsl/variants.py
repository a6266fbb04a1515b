"""Lays each file of an `extends` chain over those before it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..graphmodel.declarations import Clock, Place, State, Transition
from ..graphmodel.errors import Faults
from ..graphmodel.names import suggestion
from .loops import Unrolled
from .syntax import File, TransitionLine

Written = tuple[Transition, TransitionLine]


def once_each(declarations: Iterable[Any], what: str, faults: Faults) -> dict[str, Any]:
    """One file's declarations by name. A second one of a name is a fault."""
    found: dict[str, Any] = {}
    for declaration in declarations:
        name = getattr(declaration, "name", "")
        first = found.setdefault(name, declaration)
        if first is not declaration:
            also = f"; the first is on line {first.position.line}" if first.position else ""
            faults.error(f"{what} {name}".strip() + f" is declared twice{also}", declaration.position, "keep one")
    return found


def merged(files: Iterable[File], kind: type, what: str, faults: Faults) -> dict[str, Any]:
    """The declarations of one kind. A later file's replaces an earlier one's, and keeps its place."""
    found: dict[str, Any] = {}
    for file in files:
        found |= once_each((s for s in file.statements if isinstance(s, kind)), what, faults)
    return found


@dataclass
class Layers:
    states: dict[str, State] = field(default_factory=dict)
    transitions: list[Written] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    removed: set[str] = field(default_factory=set)  # states, and transitions as `A -> B`

    def add(self, new: Unrolled, faults: Faults) -> None:
        """`remove` takes from the files before; what they do not have, it takes from this one."""
        left = self._remove(new.removals)
        states: dict[str, State] = once_each(new.states, "the state", faults)
        initial = [state for state in states.values() if state.initial]
        if len(initial) > 1:
            faults.error(f"{initial[0].name} and {initial[1].name} are both initial", initial[1].position, "keep one")
        if initial:
            self.states |= {name: replace(old, initial=False) for name, old in self.states.items() if old.initial}
        self.states |= states
        self.places |= new.places
        self.transitions = _overlaid(self.transitions, new.transitions)
        for source, target, position in self._remove(left):
            name = f"{source} -> {target}" if target else source
            if name not in self.removed and not {"*", source} & faults.spoiled:
                wrong = next((end for end in (source, target) if end and end not in self.states), None)
                hint = suggestion(wrong, self.states) if wrong else ""
                faults.error(f"there is no {'transition' if target else 'state'} {name} to remove", position, hint)

    def _remove(self, removals: list[Any]) -> list[Any]:
        """Carry out the removals that can be, and return the others."""
        if not removals:
            return []
        pairs = {(t.source, t.target) for t, _ in self.transitions} & {removal[:2] for removal in removals}
        wanted = {source for source, target, _ in removals if target is None}
        gone = {name for name in self.states if name in wanted or name.partition("[")[0] in wanted}
        done = gone | {name.partition("[")[0] for name in gone} & wanted
        self.states = {name: state for name, state in self.states.items() if name not in gone}
        self.places = {name: place for name, place in self.places.items() if name not in gone}
        self.transitions = [
            (t, line) for t, line in self.transitions
            if (t.source, t.target) not in pairs and t.source not in gone and t.target not in gone
        ]  # fmt: skip
        self.removed |= done | {f"{source} -> {target}" for source, target in pairs}
        return [r for r in removals if (r[0] not in done if r[1] is None else r[:2] not in pairs)]

    def connected(self, clocks: Mapping[str, Clock], faults: Faults) -> list[Transition]:
        """The transitions whose states exist. The others are reported."""
        sound = []
        reported = set()
        for transition, line in self.transitions:
            if line.clock and line.clock.name not in clocks and not {"*", line.clock.name} & faults.spoiled:
                name = line.clock.name
                hint = suggestion(name, clocks, f"declare it: `clock {name} = ...`")
                faults.error(f"there is no clock named {name}", line.clock.position, hint)
            if transition.source in self.states and transition.target in self.states:
                sound.append(transition)
                continue
            for name, ref in ((transition.source, line.source), (transition.target, line.target)):
                if name not in self.states and ref.position not in reported and not {"*", ref.name} & faults.spoiled:
                    reported.add(ref.position)
                    faults.error(f"there is no state named {name}", ref.position, self._hint(name))
            faults.spoiled.update(self.states.keys() & {transition.source} or ["?"])
        return sound

    def _hint(self, name: str) -> str:
        family = [other for other in self.states if other.startswith(name.partition("[")[0] + "[")]
        if family:
            return f"that family runs from {family[0]} to {family[-1]}"
        return (
            "it was removed" if name in self.removed else suggestion(name, self.states, f"declare it: `state {name}`")
        )


def _overlaid(base: list[Written], new: list[Written]) -> list[Written]:
    if not base:
        return new
    replacing: dict[object, list[Written]] = {}
    for written in new:
        replacing.setdefault(_key(written), []).append(written)
    taken = replacing.keys() & set(map(_key, base))
    out = [w for old in base for w in (replacing.pop(_key(old), []) if _key(old) in taken else [old])]
    return out + [written for written in new if _key(written) not in taken]


def _key(written: Written) -> object:
    return written[0].source, written[0].target, written[0].kind
