"""A model written out as one file of the language: no `extends`, no loops and no `degradation` block."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..graphmodel.arrays import Array, groups
from ..graphmodel.errors import fault
from ..graphmodel.expressions import (
    ONE,
    Arrow,
    Expr,
    Name,
    Number,
    Ref,
    Selection,
    StateSet,
    Statistic,
    number,
    set_text,
    text,
)  # fmt: skip
from ..graphmodel.model import Model
from ..graphmodel.process import JUNCTIONS, Element, Process
from .files import MAX_TEXT

_MOST_TRANSITIONS = 1_000_000


def _quoted(words: str, before: str = " ") -> str:
    """Nothing for no words. A last backslash would take the closing quote with it."""
    words = words.replace("\n", " ").replace('"', '\\"') + " " * words.endswith("\\")
    return f'{before}"{words}"' if words else ""


def _states(model: Model) -> Iterator[str]:
    for name, node in model.graph.nodes(data=True):
        lasts = node["lasts"] and node["lasts"].expression
        timing = f"lasts {text(lasts)}" if lasts and not (model.discrete and lasts == ONE) else ""
        words = " ".join(filter(None, ("state", name, node["role"], "initial" * node["initial"], timing)))
        yield words + _quoted(node["description"]) + _quoted(node["label"], " as ")


def _transitions(model: Model) -> Iterator[str]:
    s, rests = model.structure, set()
    if s.record is None and model.discrete:  # else what rounding leaves of 1 would become a further transition
        rests = {int(own[model.chain.weight[own].argmax()]) for own in groups(s.source)}
    for source, target, key, edge in sorted(model.graph.edges(keys=True, data=True), key=lambda edge: edge[2]):
        value = "rest" if edge["rest"] or key in rests else text(edge["expression"])
        how = f"{edge['kind']} {value}"
        if edge["clock"]:
            how = f"at {edge['clock']}" + f" prob {value}" * (value != "1")
        yield f"{source} -> {target} {how}{_quoted(edge['via'], ' via ')}"


@dataclass
class _Mentions:
    """Writes sets and measures. What was removed, or never made by a loop, becomes the set `nothing`."""

    model: Model
    nothing: str = ""

    def _free(self, name: str) -> str:
        model = self.model
        taken = model.sets, model.labels, model.structure.index, model.structure.families
        while any(name in names for names in taken):
            name += "_"
        return name

    def _empty(self) -> Ref:
        self.nothing = self.nothing or self._free("Nothing")
        return Ref(self.nothing)

    def _subject(self, subject: StateSet) -> StateSet:
        if isinstance(subject, Selection):
            return replace(subject, parts=tuple(map(self._subject, subject.parts)))
        is_vacant = bool(subject.indices) or subject.name in self.model.vacant
        return self._empty() if is_vacant and not self.model.scope.members(subject).any() else subject

    def _expression(self, expr: Expr) -> Expr:
        if isinstance(expr, Statistic):
            if not isinstance(expr.subject, Arrow):
                return replace(expr, subject=self._subject(expr.subject))
            return expr if self.model.scope.resolve(expr.subject).any() else replace(expr, subject=self._empty())
        if isinstance(expr, Number | Name):
            return expr
        return replace(expr, operands=tuple(map(self._expression, expr.operands)))  # type: ignore[arg-type]

    def _listed(self, states: Array) -> str:
        return ", ".join(self.model.structure.named(states)) or self._empty().name

    def _reward(self, gain: Array) -> str:
        alike = (states for states in groups(np.unique(gain, return_inverse=True)[1]) if gain[states[0]])
        terms = (f"{text(number(gain[states[0]]))} * share({self._listed(states)})" for states in alike)
        return " + ".join(terms).replace("+ -", "- ") or "0"

    def lines(self) -> Iterator[str]:
        model = self.model
        yield from (f"set {name} = {self._listed(members)}" for name, members in model.labels.items())
        yield from (f"set {name} = {set_text(self._subject(named.members))}" for name, named in model.sets.items())
        uses = list(self._uses())
        if self.nothing:
            everything, first = self._free("Everything"), model.structure.names[0]
            yield from (f"set {everything} = {first}, not {first}", f"set {self.nothing} = not {everything}")
        yield from uses

    def _uses(self) -> Iterator[str]:
        model = self.model
        if model.cycle:
            yield f"cycle {set_text(self._subject(model.cycle))}"
        for name, measure in model.own_measures.items():
            expr = measure.expression
            is_reward = isinstance(expr, Statistic) and expr.function == "reward"
            formula = self._reward(model.rewards[name]) if is_reward else text(self._expression(expr))
            yield f"measure {name} = {formula}{_quoted(measure.description)}"
        for name, risk in model.risks.items():
            yield f"risk {name} = {set_text(self._subject(risk.x))}, {set_text(self._subject(risk.y))}"


def _element(element: Element) -> str:
    name, label = element.name, _quoted(element.label) or ' ""'
    on = f" on {element.attached_to}" * bool(element.attached_to)
    if element.kind in JUNCTIONS:
        return f"junction {name} {element.kind}{' sync' * element.synchronous}"
    if element.kind == "uob":
        return f"uob {name}{label} number {element.number}{_quoted(element.reference, ' ref ')}"
    if element.kind == "referent":
        return f"referent {name}{label}{_quoted(element.reference, ' type ')}{on}"
    return f"note{label}{on}"


def _process(process: Process) -> Iterator[str]:
    yield f"process{_quoted(process.title)} {{"
    yield from (f"  {_element(element)}" for element in process.elements)
    for link in process.links:
        chance = f" prob {text(link.probability)}" if link.probability else ""
        yield f"  {link.source} {'--' if link.relational else '->'} {link.target}{chance}{_quoted(link.label)}"
    yield "}"


def flattened(model: Model, spent: frozenset[str]) -> str:
    """`spent` are the parameters whose work is done by the expansion; each gets a remark."""
    if len(model.structure.source) > _MOST_TRANSITIONS:
        raise fault(f"the model is past the limit of {_MOST_TRANSITIONS:,} statements in a file", hint="use .drn")
    heads = _quoted(model.title, "model "), _quoted(model.unit, "unit "), "time discrete" * model.discrete
    parameters = [
        f"param {name} = {text(p.expression)}{_quoted(p.description)}{_quoted(p.label, ' as ')}"
        + "  # written into the states below: do not change" * (name in spent)
        for name, p in model.declared.items()
    ]
    clocks = [f"clock {name} = {text(clock.duration.expression)}" for name, clock in model.clocks.items()]
    places = [f"place {name} ({text(place.x)}, {text(place.y)})" for name, place in model.places.items()]
    fields = (
        [f"  {name}{_quoted(value)}" for name, value in model.frame.fields.items() if value] if model.frame else None
    )
    parts = (
        filter(None, heads), parameters, clocks, _states(model), _transitions(model), _Mentions(model).lines(), places,
        *map(_process, model.processes), [] if fields is None else ["frame {", *fields, "}"],
    )  # fmt: skip
    written = "\n\n".join(filter(None, map("\n".join, parts))) + "\n"
    if len(written.encode(errors="replace")) > MAX_TEXT:
        raise fault(f"the text would be past the limit of {MAX_TEXT // 10**6} MB for a model", hint="use .drn")
    return written
