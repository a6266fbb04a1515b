"""The places that a model fixes with `place`, and those that its families' indices suggest."""

from __future__ import annotations

from collections.abc import Mapping

from ...graphmodel.arithmetic import value_of
from ...graphmodel.errors import Faults
from ...graphmodel.validation import check_names
from ..sketch import Sketch


def pins_of(sketch: Sketch) -> dict[int, complex]:
    """`place` has y upwards. With elided states its gaps close up."""
    model, faults = sketch.model, Faults()
    taken: dict[complex, int] = {}
    for i, vertex in enumerate(sketch.vertices):
        name = model.structure.names[vertex.members[0]] if vertex.is_dots else vertex.state.name
        place = model.places.get(name)
        if not place or not all(check_names(expr, model.values, faults) for expr in (place.x, place.y)):
            continue
        x, y = (round(float(value_of(expr, model.values)), 4) for expr in (place.x, place.y))
        if not (abs(x) < 1e6 and abs(y) < 1e6):
            faults.error(f"{name} is placed at ({x:g}, {y:g})", place.position, "keep X and Y within a million")
        elif (other := taken.setdefault(complex(x, -y), i)) != i:
            text = f"{name} is placed at ({x:g}, {y:g}), where {sketch.vertices[other].state.name} stands"
            faults.error(text, place.position, "move one of the two")
    faults.raise_if_failed()
    pins = {i: place for place, i in taken.items()}
    if model.degradation and not pins:
        return _levels_in_a_row(sketch)
    return _ranked(pins) if any(vertex.is_dots for vertex in sketch.vertices) else pins


def _levels_in_a_row(sketch: Sketch) -> dict[int, complex]:
    """One repair above the row and the other below, each over the middle of the levels that it is joined to."""
    vertices, moves = sketch.vertices, sketch.moves
    levels = _ranked({i: complex(vertex.index[0]) for i, vertex in enumerate(vertices) if vertex.index})
    pins = dict(levels)
    for repair, side in zip((i for i in range(len(vertices)) if i not in levels), (-1, 1)):
        joined = [
            levels[move.source + move.target - repair].real for move in moves if repair in (move.source, move.target)
        ]
        ends = min(joined, default=0), max(joined, default=0)
        pins[repair] = complex(sum(ends) / 2, side * max(1.5, 0.36 * (ends[1] - ends[0])))
    return pins


def lattice_of(sketch: Sketch) -> dict[int, complex]:
    """A simple family is a row, and one with two indices is a table whose rows are the second."""
    if is_solid(sketch):
        return _solid([vertex.index for vertex in sketch.vertices])
    members = {i: vertex for i, vertex in enumerate(sketch.vertices) if 0 < len(vertex.index) <= 2}
    families = list(dict.fromkeys((vertex.family, len(vertex.index)) for vertex in members.values()))
    places = {}
    for i, vertex in members.items():
        row = families.index((vertex.family, len(vertex.index))) * 1e7 + (*vertex.index, 0)[1]
        places[i] = complex(vertex.index[0], row)
    return _ranked(places) if 2 * len(places) > len(sketch.vertices) else {}


def is_solid(sketch: Sketch) -> bool:
    """Whether the states are one family with three indices, of which one has two or three values."""
    if {(vertex.family, len(vertex.index)) for vertex in sketch.vertices} != {(sketch.vertices[0].family, 3)}:
        return False
    return min(len(set(values)) for values in zip(*(vertex.index for vertex in sketch.vertices))) in (2, 3)


def _solid(indices: list[tuple[float, ...]]) -> dict[int, complex]:
    """A table for each value of the shortest index, each one step aslant from the last. The longest runs down."""
    ranks = [[sorted(set(values)).index(value) for value in values] for values in zip(*indices)]
    deep, across, down = sorted(ranks, key=max)
    pitch = max(deep) + 1
    return {i: pitch * complex(x, y) + z * (1 + 1j) for i, (x, y, z) in enumerate(zip(across, down, deep))}


def _ranked(places: Mapping[int, complex]) -> dict[int, complex]:
    """The same order across and down, in steps of 1."""
    xs, ys = sorted({z.real for z in places.values()}), sorted({z.imag for z in places.values()})
    return {i: complex(xs.index(z.real), ys.index(z.imag)) for i, z in places.items()}
