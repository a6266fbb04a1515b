"""Warnings about a valid model: things that are allowed, but seldom meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import connectivity
from .errors import Faults, Message
from .expressions import Expr, names
from .model import Model
from .names import listing


def advise(model: Model) -> tuple[Message, ...]:
    faults = Faults()
    for message in model.warnings:
        faults.add(message)
    _unreachable(model, faults)
    _unused(model, faults)
    _written_twice(model, faults)
    return faults.ordered()


def _unreachable(model: Model, faults: Faults) -> None:
    s = model.structure
    if not s.size:
        return
    connected = connectivity.reachable(s.size, s.source, s.target, np.array([s.initial]))
    statements: dict[object, list[int]] = {}
    for state in np.flatnonzero(~model.chain.reached).tolist():
        statements.setdefault(s.position(state), []).append(state)
    for states in statements.values():
        cause = (
            "the transitions that lead there are 0 at these values" if connected[states[0]] else "no path leads there"
        )
        found = listing(s.named(np.array(states)))
        faults.warning(f"{found} is unreachable from {s.names[s.initial]}", s.position(states[0]), cause)


def _expressions(model: Model) -> Iterator[Expr]:
    yield from model.structure.expressions
    yield from (declared.expression for declared in model.declared.values())
    yield from (measure.expression for measure in model.own_measures.values())
    yield from (clock.duration.expression for clock in model.clocks.values())
    yield from (expr for place in model.places.values() for expr in (place.x, place.y))
    yield from (link.probability for p in model.processes for link in p.links if link.probability)


def _unused(model: Model, faults: Faults) -> None:
    used = model.structural | {node.name for expr in _expressions(model) for node in names(expr)}
    for name, declared in model.declared.items():
        if name not in used:
            faults.warning(f"the parameter {name} is unused", declared.position, "use it, or take it away")
    running = set(model.structure.clock.tolist())
    for i, clock in enumerate(model.clocks.values()):
        if i not in running:
            faults.warning(f"the clock {clock.name} is unused", clock.position, f"no transition is `at {clock.name}`")


def _written_twice(model: Model, faults: Faults) -> None:
    if model.structure.record is None:
        return
    first = {}
    for source, target, edge in model.graph.edges(data=True):
        key = source, target, edge["kind"], edge["via"]
        if key not in first:
            first[key] = edge["position"]
        else:
            also = f", first on line {first[key].line}" if first[key] else ""
            faults.warning(f"{source} -> {target} is written twice{also}", edge["position"], "the two add up")
