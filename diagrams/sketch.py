"""What of a model goes into a picture: its states and transitions, less those that are elided or hidden."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..graphmodel import Model
from ..graphmodel.arrays import Indices
from ..graphmodel.declarations import ROLES, Kind, State, Transition
from ..graphmodel.errors import Position, fault

MOST_STATES, MOST_TRANSITIONS = 500, 3000
DOTS = "…"


@dataclass(frozen=True)
class Vertex:
    """A state, or the dots that stand for several. `members` are their indices in the model."""

    state: State
    members: tuple[int, ...]
    family: str = ""
    index: tuple[float, ...] = ()
    mark: str = ""

    @property
    def is_dots(self) -> bool:
        return self.state.name.endswith(DOTS)


@dataclass(frozen=True)
class Move:
    """A transition between two vertices. One that stands for several, which differ, has no expression."""

    source: int
    target: int
    transition: Transition
    value: float = math.nan
    mark: str = ""
    edge: int = -1  # its index in the model


@dataclass(frozen=True)
class Sketch:
    """`hidden` transitions are left out for being below the threshold `least`."""

    model: Model
    vertices: tuple[Vertex, ...]
    moves: tuple[Move, ...]
    initial: int
    hidden: int = 0
    least: float = 0


def sketch(model: Model, elide: int | None, least: float | None) -> Sketch:
    """Works on the model's arrays, so that one too large to draw is refused before any graph is built."""
    s, weight = model.structure, model.chain.weight
    if s.size > MOST_STATES and not (elide and s.families):
        raise _too_many(model, s.size, elide)
    keys = _elided(model, elide) if elide else {}
    shown: dict[object, list[int]] = {}
    for state in range(s.size):
        shown.setdefault(keys.get(state, state), []).append(state)
    if len(shown) > MOST_STATES:
        raise _too_many(model, len(shown), elide)
    vertex = np.zeros(s.size, np.intp)
    for i, members in enumerate(shown.values()):
        vertex[members] = i
    vertices = tuple(_vertex(model, key, members) for key, members in shown.items())
    written = np.arange(len(weight) if s.record is None else s.record.number_of_edges())
    if least is None and model.degradation:
        least, visible = _likely(model)
    else:
        least, visible = least or 0, written[weight[written] >= (least or 0)]
    moves = _moves(model, visible, vertex, np.array([v.is_dots for v in vertices]))
    return Sketch(model, vertices, moves, int(vertex[s.initial]), len(written) - len(visible), least)


def _likely(model: Model) -> tuple[float, Indices]:
    """Every level of a drifting value leads to every other, so only the likely steps can be drawn.

    They are those above a round threshold, and the likeliest way into and out of each state.
    """
    s, weight = model.structure, model.chain.weight
    least = next((x for x in (0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2) if (weight >= x).sum() <= 3 * s.size), 0.5)
    kept, moving = weight >= least, np.where(s.source != s.target, weight, 0)
    for ends in (s.source, s.target):
        order = np.lexsort((-moving, ends))
        kept[order[np.unique(ends[order], return_index=True)[1]]] = True
    return least, np.flatnonzero(kept)


def _too_many(model: Model, count: int, elide: int | None) -> Exception:
    if model.structure.families and elide != 1:
        hint = f"--elide {1 if elide else 2} puts dots for the middle of each family; or draw a smaller case with --set"
    else:
        hint = "draw a smaller case with --set, or a variant that removes states"
    text = f"a picture of {count:,} states is past the limit of {MOST_STATES}"
    return fault(text, Position(model.name), hint)


def _index(name: str) -> tuple[int, ...]:
    return tuple(map(int, name.partition("[")[2][:-1].split(",")))


def _elided(model: Model, kept: int) -> dict[int, tuple[str, tuple[float, ...]]]:
    """For each hidden state, its family and the index of its dots.

    Along each index the first and last `kept` values stay. So do the initial state's, and in a simple family the
    two where the role changes.
    """
    s, found = model.structure, {}
    for family, members in s.families.items():
        indices = {state: _index(s.names[state]) for state in members}
        for rank in {len(index) for index in indices.values()}:
            alike = {state: index for state, index in indices.items() if len(index) == rank}
            stand_ins = []
            for axis in range(rank):
                roles = {index[axis]: s.role[state] for state, index in alike.items()}
                values = sorted(roles)
                stay = {*values[:kept], *values[-kept:], *alike.get(s.initial, ())[axis : axis + 1]}
                changes = [pair for pair in pairwise(values) if roles[pair[0]] != roles[pair[1]]]
                stay.update(*changes * (rank == 1 and len(changes) < 5))
                bounds = [i for i, value in enumerate(values) if value in stay]
                runs = [values[a + 1 : b] for a, b in pairwise(bounds) if b - a > 2]
                stand_ins.append({value: run[0] + 0.5 for run in runs for value in run})
            for state, index in alike.items():
                place = tuple(stand_in.get(value, value) for stand_in, value in zip(stand_ins, index))
                if place != index:
                    found[state] = family, place
    return found


def _vertex(model: Model, key: object, members: list[int]) -> Vertex:
    s, first = model.structure, members[0]
    name = s.names[first]
    if isinstance(key, tuple):
        return Vertex(State(name + DOTS), tuple(members), *key)
    if s.record is not None:
        state = State(name, **s.record.nodes[name])
    else:
        state = State(name, ROLES[s.role[first]] if s.role[first] >= 0 else None, first == s.initial)
    return Vertex(state, (first,), *((name.partition("[")[0], _index(name)) if name.endswith("]") else ("", ())))


def _moves(model: Model, edges: Indices, vertex: Indices, is_dots: Indices) -> tuple[Move, ...]:
    s, weight = model.structure, model.chain.weight
    source, target = vertex[s.source[edges]], vertex[s.target[edges]]
    merged = is_dots[source] | is_dots[target]
    keys = np.where(merged, (source * len(is_dots) + target) * len(Kind) + s.kind[edges], -1 - edges)
    outside = ~merged | (source != target)
    edges, keys = edges[outside], keys[outside]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) > MOST_TRANSITIONS:
        raise fault(
            f"a picture of {len(first):,} transitions is past the limit of {MOST_TRANSITIONS:,}", Position(model.name),
            "--hide-below X leaves out the rare ones, and --elide 2 the middle of each family",
        )  # fmt: skip
    differs = np.bincount(group, weight[edges] != weight[edges[first]][group], len(first)) > 0
    moves = []
    for edge, is_mixed in sorted(zip(edges[first].tolist(), differs)):
        a, b = s.names[s.source[edge]], s.names[s.target[edge]]
        data = s.record.edges[a, b, edge] if s.record is not None else {}
        expression = None if is_mixed else s.expression(s.weight_index[edge])
        transition = Transition(a, b, Kind(s.kind[edge]), expression, data.get("clock"), data.get("via", ""))
        ends = int(vertex[s.source[edge]]), int(vertex[s.target[edge]])
        moves.append(Move(*ends, transition, float(weight[edge]), edge=edge))
    return tuple(moves)


def with_marks(plain: Sketch, states: Mapping[str, str], transitions: Mapping[tuple[str, str, Kind], str]) -> Sketch:
    """Marks states and transitions. Those that the model does not have, being removed, are added without figures."""
    vertices = [replace(vertex, mark=states.get(vertex.state.name, "")) for vertex in plain.vertices]
    index = {vertex.state.name: i for i, vertex in enumerate(vertices)}
    for name in (*states, *(end for key in transitions for end in key[:2])):
        if index.setdefault(name, len(vertices)) == len(vertices):
            vertices.append(Vertex(State(name), (), mark=states.get(name, "removed")))
    keys = [(move.transition.source, move.transition.target, move.transition.kind) for move in plain.moves]
    moves = [replace(move, mark=transitions.get(key, "")) for key, move in zip(keys, plain.moves)]
    for key in transitions.keys() - set(keys):
        if transitions[key] == "removed":
            moves.append(Move(index[key[0]], index[key[1]], Transition(*key, None), mark="removed"))
    moves[len(keys) :] = sorted(moves[len(keys) :], key=lambda move: (move.source, move.target, move.transition.kind))
    return replace(plain, vertices=tuple(vertices), moves=tuple(moves))
