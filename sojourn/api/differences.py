"""What differs between models, in their declarations and in the values that those have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..graphmodel import Model
from ..graphmodel.arithmetic import value_of
from ..graphmodel.chain import table_of
from ..graphmodel.declarations import ROLES, Kind
from ..graphmodel.durations import Duration, Law
from ..graphmodel.expressions import Expr, Number, names, set_text, text
from ..output.numbers import number_text

Edge = tuple[str, str, str]  # source, target and kind
Key = tuple[str, str | Edge]  # the part of a model, and the name within it

PARTS = ("parameter", "clock", "state", "transition", "set", "measure", "setting")


class Difference(NamedTuple):
    """`definitions` has what each model says, or None where it has no such thing."""

    part: str
    name: str
    definitions: tuple[str | None, ...]


@dataclass(frozen=True)
class _Term:
    """A piece of a definition: its words, and what they come to. The latter is shown only where it differs."""

    words: str
    value: str = ""


Definition = tuple[_Term, ...]


def differing(models: Sequence[Model]) -> dict[Key, Difference]:
    """Everything that is not the same in all the models, in the order of `PARTS` and then of declaration."""
    tables = [dict(_definitions(model)) for model in models]
    found = {}
    for key in sorted({key: None for table in tables for key in table}, key=lambda key: PARTS.index(key[0])):
        definitions = [table.get(key) for table in tables]
        if len(set(definitions)) > 1:
            part, name = key
            found[key] = Difference(part, name if isinstance(name, str) else " -> ".join(name[:2]), _shown(definitions))
    return found


def marks(base: Model, variant: Model) -> tuple[dict[str, str], dict[Edge, str]]:
    """The states and the transitions that the variant has "added", "removed" or "changed"."""
    states, transitions = dict[str, str](), dict[Edge, str]()
    for (part, name), (_, _, (before, after)) in differing([base, variant]).items():
        mark = "added" if before is None else "removed" if after is None else "changed"
        if not isinstance(name, str):
            transitions[name] = mark
        elif part == "state":
            states[name] = mark
    return states, transitions


def _shown(definitions: list[Definition | None]) -> tuple[str | None, ...]:
    values: dict[str, set[str]] = {}
    for term in (term for definition in definitions for term in definition or ()):
        values.setdefault(term.words, set()).add(term.value)
    return tuple(
        None if terms is None else ", ".join(t.words + f" = {t.value}" * (len(values[t.words]) > 1) for t in terms)
        for terms in definitions
    )


def _figure(value: float) -> str:
    return number_text(value, 15) if abs(1 - value) > 1e-3 else repr(value).removesuffix(".0")


def _term(lead: str, expr: Expr, model: Model) -> _Term:
    return _Term(f"{lead}{text(expr)}", _figure(float(value_of(expr, model.values))) if names(expr) else "")


def _duration(lead: str, duration: Duration, model: Model) -> _Term:
    if duration.law == Law.FIXED:
        return _term(lead, duration.arguments[0], model)
    values = ", ".join(_figure(float(value_of(argument, model.values))) for argument in duration.arguments)
    return _Term(f"{lead}{text(duration.expression)}", f"{duration.law.name.lower()}({values})")


def _definitions(model: Model) -> Iterator[tuple[Key, Definition]]:
    for name, parameter in model.declared.items():
        yield ("parameter", name), (_term("", parameter.expression, model),)
    for name, clock in model.clocks.items():
        yield ("clock", name), (_duration("", clock.duration, model),)
    yield from _states(model)
    yield from _transitions(model)
    for name, named in model.sets.items():
        yield ("set", name), (_Term(set_text(named.members)),)
    for name, measure in model.own_measures.items():
        yield ("measure", name), (_Term(text(measure.expression)),)
    yield ("setting", "time"), (_Term("discrete" if model.discrete else "continuous"),)
    if model.unit:
        yield ("setting", "unit"), (_Term(model.unit),)
    if model.cycle:
        yield ("setting", "cycle"), (_Term(set_text(model.cycle)),)


def _states(model: Model) -> Iterator[tuple[Key, Definition]]:
    s = model.structure
    for i, name in enumerate(s.names):
        terms = [_Term(ROLES[s.role[i]] if s.role[i] >= 0 else "no role"), *[_Term("initial")] * (i == s.initial)]
        if s.clock[i] < 0 and (duration := s.duration(i)):
            lasts = _duration("lasts ", duration, model)
            terms += [lasts] * (lasts.words != f"lasts {int(model.discrete)}")
        yield ("state", name), tuple(terms)


def _transitions(model: Model) -> Iterator[tuple[Key, Definition]]:
    s, table = model.structure, table_of(model.structure, model.values)

    @cache
    def weight(lead: str, index: int) -> _Term:
        expr, value = s.expression(index), _figure(float(table[index]))
        return _Term(f"{lead} {value}") if isinstance(expr, Number) else _Term(f"{lead} {text(expr)}", value)

    @cache
    def firing(clock: int) -> _Term:
        duration = model.clocks[s.clock_names[clock]].duration
        law = _duration("", duration, model)
        return _Term(f"at {s.clock_names[clock]}", law.value or law.words)

    parallel: dict[Edge, list[_Term]] = {}
    written = len(s.source) if s.record is None else s.record.number_of_edges()
    for source, target, kind, index in zip(
        *(a[:written].tolist() for a in (s.source, s.target, s.kind, s.weight_index))
    ):
        terms = parallel.setdefault((s.names[source], s.names[target], Kind(kind).name.lower()), [])
        terms += [firing(int(s.clock[source]))] if kind == Kind.AT and not terms else []
        terms.append(weight("rate" if kind == Kind.RATE else "prob", index))
    for edge, terms in parallel.items():
        if edge[2] == "at" and terms[1:] == [_Term("prob 1")]:
            del terms[1:]
        yield ("transition", edge), tuple(sorted(terms, key=lambda term: term.words))
