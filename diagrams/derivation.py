"""The process flow that a state model implies.

If every transition has a `via`, the activities are the units of behaviour and a state names the link that runs from
one to the next. Otherwise the states are the units, with any activities between them. Ways part and meet at
exclusive junctions. A transition back into the same state is no step of the flow, unless it is an activity.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Kind
from ..graphmodel.expressions import Expr, number
from ..graphmodel.process import Element, Link, Process
from .idef3 import activity_numbers
from .notation import name_words
from .simplify import proportions
from .sketch import Move, Sketch


def derive(sketch: Sketch, firings: Callable[[], Array]) -> Process:
    """`firings` says how often each of the model's transitions fires. It is asked only where no formula will do."""
    steps = [move for move in sketch.moves if move.source != move.target or move.transition.via]
    leaving: list[list[Move]] = [[] for _ in sketch.vertices]
    for move in steps:
        leaving[move.source].append(move)
    entering, numbers = Counter(move.target for move in steps), activity_numbers(sketch)
    by_activity = bool(steps) and all(move.transition.via for move in steps)
    free = (str(i) for i in range(1, len(numbers) + len(leaving) + 1) if str(i) not in numbers.values())
    elements: list[Element] = []
    links: list[Link] = []
    ends: dict[int, tuple[str, str, str]] = {}  # where a state is entered and left, and its name if not yet shown

    def add(name: str, kind: str, label: str = "", place: str = "") -> str:
        elements.append(Element(name, kind, label, place))
        return name

    for i in _in_order(leaving, sketch.initial):
        vertex = sketch.vertices[i]
        name = vertex.state.name
        title = "…" if vertex.is_dots else vertex.state.label or " ".join(map(str.strip, name_words(name)))
        is_unit = not by_activity or not leaving[i] or not entering[i]
        chain = [add(f"into {name}", "xor")] if entering[i] > 1 else []
        chain += [add(name, "uob", title, next(free))] if is_unit else []
        chain += [add(f"out of {name}", "xor")] if len(leaving[i]) > 1 else []
        links += [Link(a, b, label="" if is_unit else title) for a, b in pairwise(chain)]
        ends[i] = (chain[0], chain[-1], "" if is_unit or len(chain) > 1 else title) if chain else ("", "", title)
        for k, move in enumerate(leaving[i]):
            if via := move.transition.via:
                add(f"{name} {k + 1}", "uob", via, numbers[via])
    for i, moves in enumerate(leaving):
        name, (_, exit, title) = sketch.vertices[i].state.name, ends[i]
        weights = _formulas(sketch, i, moves) if len(moves) > 1 else [None]
        if weights is None:
            weights = _shares(sketch, moves, firings())
        for k, (move, weight) in enumerate(zip(moves, weights)):
            entry, _, reached = ends[move.target]
            last = exit
            if move.transition.via:
                last = f"{name} {k + 1}"
                links += [Link(exit, last, False, weight, title * (len(moves) == 1))] * bool(exit)
                weight = None
            entry = entry or f"{sketch.vertices[move.target].state.name} 1"
            links.append(Link(last, entry, False, weight, reached * (entering[move.target] == 1)))
    return Process(sketch.model.title, tuple(elements), tuple(links))


def _in_order(leaving: list[list[Move]], initial: int) -> list[int]:
    """Breadth first from the initial state, so that numbers rise along the flow."""
    order = [initial]
    for vertex in order:
        order += [target for target in dict.fromkeys(move.target for move in leaving[vertex]) if target not in order]
    return list(dict.fromkeys([*order, *range(len(leaving))]))


def _formulas(sketch: Sketch, vertex: int, moves: list[Move]) -> list[Expr | None] | None:
    """The branches' probabilities, if they are all rates or all chances, and no transition is left out."""
    weights = [move.transition.expression for move in moves if move.transition.expression]
    kinds = {move.transition.kind == Kind.RATE for move in moves}
    if sketch.vertices[vertex].is_dots:
        return [None] * len(moves)
    if len(kinds) > 1 or len(weights) < len(moves) or sketch.hidden or sketch.model.structure.record is None:
        return None
    s = sketch.model.structure
    stays = ((s.source == sketch.vertices[vertex].members[0]) & (s.source == s.target) & ~s.is_rate).nonzero()[0]
    unwritten = sketch.model.chain.weight[stays].sum() - sum(m.value for m in moves if m.source == m.target)
    if kinds == {False} and unwritten < 1e-300:
        return list(weights)
    return list(proportions(weights))


def _shares(sketch: Sketch, moves: list[Move], firings: Array) -> list[Expr | None]:
    """Each branch's share of the departures from its state; unknown for a state that is never left."""
    s = sketch.model.structure
    own = s.source == s.source[moves[0].edge]
    counted = own & (s.source != s.target)
    counted[[move.edge for move in moves]] = True
    total, shares = firings[counted].sum(), list[Expr | None]()
    for move in moves:
        target = sketch.vertices[move.target]
        edges = (
            own & np.isin(s.target, target.members) & (s.kind == move.transition.kind) if target.is_dots else move.edge
        )
        shares.append(number(firings[edges].sum() / total) if total > 0 else None)
    return shares
