"""The graph compiled to arrays. Nothing here depends on the values of the parameters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array, Indices, Mask
from .declarations import ROLES, Clock, Kind, State, Transition
from .durations import Duration, Law
from .errors import Position
from .expressions import ONE, ZERO, Expr, number, remainder
from .graph import build_graph

if TYPE_CHECKING:
    from .graph import Graph


@dataclass(frozen=True, eq=False)
class Structure:
    """States and transitions as parallel arrays.

    `weight_index` and `argument_index` point into `expressions` followed by `constants`. In discrete
    time the written transitions are followed by the unwritten ones that stay in their state.
    """

    names: Sequence[str]
    role: Array  # index into ROLES, or -1
    initial: int
    law: Array
    clock: Indices  # index into clock_names, or -1
    argument_index: Indices  # two for each state
    source: Indices
    target: Indices
    kind: Array
    is_rest: Mask
    weight_index: Indices
    clock_names: tuple[str, ...] = ()
    expressions: tuple[Expr, ...] = ()
    constants: Array = field(default_factory=lambda: np.zeros(0))
    record: Graph | None = None

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def is_rate(self) -> Mask:
        found: Mask = self.kind == Kind.RATE
        return found

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    @cached_property
    def families(self) -> Mapping[str, list[int]]:
        found = defaultdict(list)
        for i, name in enumerate(self.names):
            if name.endswith("]"):
                found[name.partition("[")[0]].append(i)
        return dict(found)

    @cached_property
    def positions(self) -> Mapping[int, Position | None]:
        """Where each written transition stands."""
        edges: Any = self.record.edges(keys=True, data="position") if self.record is not None else ()
        return {key: position for _, _, key, position in edges}

    def position(self, state: int) -> Position | None:
        found: Position | None = None if self.record is None else self.record.nodes[self.names[state]]["position"]
        return found

    def named(self, states: Array) -> list[str]:
        """The names of the states in a mask or in a list of indices."""
        return [self.names[i] for i in (np.flatnonzero(states) if states.dtype == bool else states).tolist()]

    def arrow(self, edge: int) -> str:
        return f"{self.names[self.source[edge]]} -> {self.names[self.target[edge]]}"

    def expression(self, index: int) -> Expr:
        extra = index - len(self.expressions)
        return self.expressions[index] if extra < 0 else number(self.constants[extra])

    def duration(self, state: int) -> Duration | None:
        law = Law(self.law[state])
        count = 1 if law in (Law.FIXED, Law.EXPONENTIAL) else 2
        return Duration(law, tuple(map(self.expression, self.argument_index[state, :count]))) if law else None

    @cached_property
    def graph(self) -> Graph:
        """The graph of record. A chain that came as arrays gets one on first use."""
        if self.record is not None:
            return self.record
        states = (
            State(name, ROLES[role] if role >= 0 else None, i == self.initial, self.duration(i))
            for i, (name, role) in enumerate(zip(self.names, self.role))
        )
        transitions = [
            Transition(self.names[a], self.names[b], Kind(kind), self.expression(weight))
            for a, b, kind, weight in zip(self.source, self.target, self.kind, self.weight_index)
        ]
        return build_graph(states, transitions)


def compile_graph(graph: Graph, clocks: Mapping[str, Clock], discrete: bool) -> Structure:
    names = list(graph)
    index = {name: i for i, name in enumerate(names)}
    clock_index = {name: i for i, name in enumerate(clocks)}
    table: dict[int, tuple[int, Expr]] = {}

    def slot(expr: Expr) -> int:
        return table.setdefault(id(expr), (len(table), expr))[0]

    rows: list[tuple[int, int, int, bool, int]] = [(0, 0, 0, False, 0)] * graph.number_of_edges()
    timing = []
    record: Any = graph
    for i, (name, node) in enumerate(record.nodes(data=True)):
        chances, clock, has_rest = [], -1, False
        for target, parallel in record.adj[name].items():
            for key, edge in parallel.items():
                kind = Kind[edge["kind"].upper()]
                rows[key] = (i, index[target], kind, edge["rest"], slot(edge["expression"]))
                if kind != Kind.RATE:
                    chances.append(edge["expression"])
                    clock = clock_index.get(edge["clock"], clock)
                    has_rest |= edge["rest"]
        if discrete and not has_rest:
            rows.append((i, i, Kind.AT if clock >= 0 else Kind.PROB, True, slot(remainder(chances))))
        if clock >= 0:
            duration = clocks[list(clock_index)[clock]].duration
        elif chances or discrete:
            duration = node["lasts"] or Duration(Law.FIXED, (ONE if discrete else ZERO,))
        else:
            duration = Duration(Law.NONE, ())
        first, second = (*duration.arguments, ZERO, ZERO)[:2]
        role = ROLES.index(node["role"]) if node["role"] else -1
        timing.append((role, node["initial"], duration.law, clock, slot(first), slot(second)))
    edges = np.array(rows, np.intp).reshape(-1, 5).T.copy()
    states = np.array(timing, np.intp).reshape(-1, 6).T.copy()
    return Structure(
        names, states[0], int(states[1].argmax()) if names else 0, states[2], states[3], states[4:].T,
        edges[0], edges[1], edges[2], edges[3].astype(bool), edges[4],
        tuple(clocks), tuple(expr for _, expr in table.values()), record=graph,
    )  # fmt: skip


def numeric_structure(
    names: Sequence[str], role: Array, initial: int, source: Indices, target: Indices, weight: Array,
    lasts: Array | None = None,
) -> Structure:  # fmt: skip
    """A chain of plain numbers: rates, or probabilities taken after each state's fixed `lasts`."""
    n, count = len(names), len(weight)
    arguments = np.full((n, 2), count, np.intp)
    if lasts is not None:
        arguments[:, 0] += 1 + np.arange(n)
    return Structure(
        names, role, initial, np.full(n, Law.NONE if lasts is None else Law.FIXED, np.int8), np.full(n, -1, np.intp),
        arguments, source, target, np.full(count, Kind.RATE if lasts is None else Kind.PROB, np.int8),
        np.zeros(count, bool), np.arange(count),
        constants=np.concatenate([weight, [0], () if lasts is None else lasts]),
    )  # fmt: skip
