"""The networkx graph of record, and the rules that hold whatever the parameter values are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from .declarations import Clock, Kind, State, Transition
from .errors import Faults
from .expressions import Expr, remainder
from .names import listing

if TYPE_CHECKING:
    import networkx as nx

    Graph = nx.MultiDiGraph[str]


def build_graph(states: Iterable[State], transitions: list[Transition]) -> Graph:
    """A frozen graph. An edge's key is its place in the order of declaration."""
    import networkx as nx

    graph: Graph = nx.MultiDiGraph()
    for s in states:
        graph.add_node(
            s.name, role=s.role, initial=s.initial, lasts=s.lasts,
            description=s.description, label=s.label, position=s.position,
        )  # fmt: skip
    written: defaultdict[str, list[Expr]] = defaultdict(list)
    for t in transitions:
        if t.kind != Kind.RATE and t.expression is not None:
            written[t.source].append(t.expression)
    for key, t in enumerate(transitions):
        graph.add_edge(
            t.source, t.target, key, kind=t.kind.name.lower(), clock=t.clock, via=t.via, position=t.position,
            expression=t.expression or remainder(written[t.source]), rest=t.expression is None,
        )  # fmt: skip
    nx.freeze(graph)
    return graph


def check_timing(
    states: Mapping[str, State], transitions: list[Transition], clocks: Mapping[str, Clock], discrete: bool,
    faults: Faults,
) -> None:  # fmt: skip
    """Each state must run at most one clock or stay, and have a way to end it."""
    leaving: defaultdict[str, list[Transition]] = defaultdict(list)
    for transition in transitions:
        leaving[transition.source].append(transition)
    for name, out in leaving.items():
        if problem := _timing_fault(states[name], out, discrete, name in faults.spoiled):
            text, culprit, hint = problem
            faults.error(text, culprit.position, hint)
            faults.spoiled.add(name)
        if any(t.clock is not None and t.clock not in clocks for t in out):
            faults.spoiled.add(name)


def _timing_fault(
    state: State, out: list[Transition], discrete: bool, incomplete: bool
) -> tuple[str, State | Transition, str] | None:
    name = state.name
    timed = [t for t in out if t.kind != Kind.RATE]
    if not timed:
        if state.lasts and not discrete and not incomplete:
            hint = f"add `{name} -> ... prob 1`, or take `lasts` away"
            return f"{name} has a `lasts`, but no `prob` transition to take when it ends", state, hint
        return None
    clocked = {t.clock: t for t in timed if t.clock is not None}
    plain = [t for t in timed if t.clock is None]
    rests = [t for t in timed if t.expression is None]
    if len(clocked) > 1:
        text = f"{name} runs more than one clock: {listing(list(clocked))}"
        return text, list(clocked.values())[1], "a state runs at most one; make the other a rate, or split the state"
    if clocked and (plain or state.lasts):
        clock = next(iter(clocked))
        if not state.lasts:
            text = f"{name} runs the clock {clock}, and also has a plain `prob` transition"
            return text, plain[0], f"write `at {clock} prob ...` here too"
        hint = "a state runs at most one; keep one of the two, or write the other as stages with rates"
        return f"{name} runs the clock {clock}, and also has a `lasts`", state, hint
    if len(rests) > 1:
        return f"{name} has more than one `prob rest`", rests[1], "only one transition can take what is left"
    if plain and len(timed) < len(out) and not state.lasts and not discrete:
        rate = next(t for t in out if t.kind == Kind.RATE)
        hint = f"give {name} a `lasts`, or use only `rate` or only `prob` for it"
        return (
            f"this rate can never fire: {name} has `prob` transitions and no `lasts`, so it takes no time",
            rate,
            hint,
        )
    return None
