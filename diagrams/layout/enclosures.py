"""Outlines around groups of nodes, fitted together with the labels inside and outside them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...graphmodel.arrays import Array
from ..geometry import unit
from ..lettering import Block
from ..scene import Box, around
from .arcs import Routes
from .labelling import Room, Spot, Wish, beside_points

Groups = Sequence[tuple[Block, Sequence[int]]]  # each with its name and its nodes

_PADDING = 6.0


def settle(
    groups: Groups, arrows: Sequence[tuple[int, int]], room: Room, routes: Routes, wishes: dict[tuple[str, int], Wish]
) -> tuple[dict[tuple[str, int], Spot], list[tuple[Block, Box]], int]:
    """Labels inside a group are placed before its outline is drawn, and all others after.

    Returns where each wish went, the outlines with their names, and how many of those run into each other.
    """
    parts = _parts(groups, routes.centres, routes.radii)
    part_of = {node: i for i, (_, members) in enumerate(parts) for node in members}
    home = {("node", node): part for node, part in part_of.items()}
    content: list[list[complex]] = [[] for _ in parts]
    for node, part in part_of.items():
        content[part] += [routes.centres[node] + side * routes.radii[node] * (1 + 1j) for side in (1, -1)]
    for i, (source, target) in enumerate(arrows):
        if source in part_of and part_of[source] == part_of.get(target):
            home["edge", i] = home["referent", i] = part_of[source]
            content[part_of[source]] += routes.tracks.tracks[i].tolist()
    inner = [key for key in wishes if key in home]
    spots = dict(zip(inner, room.settle([wishes[key] for key in inner])))
    for key, spot in spots.items():
        content[home[key]] += [spot.centre + side * (wishes[key].size / 2 - (2 + 2j)) for side in (1, -1)]
    outlines = [(block, around(points, _PADDING)) for (block, _), points in zip(parts, content)]
    outer = {key: wish for key, wish in wishes.items() if key not in home}
    for i, (block, box) in enumerate(outlines):
        corners = np.array(
            [box.low, complex(box.high.real, box.low.imag), box.high, complex(box.low.real, box.high.imag)]
        )
        sides = np.stack([corners, np.roll(corners, -1)], 1)
        room.add_rules(sides)
        headings, inset = unit(sides[:, 1] - sides[:, 0]), block.size.real / 2 + 5
        feet = np.concatenate([sides[:, 0] + inset * headings, sides[:, 1] - inset * headings, sides.mean(1)])
        costs = np.array([0, 0.7, 0.4, 0.7, 0.1, 0.7, 0.3, 0.6, 0.5, 0.8, 0.5, 0.8])
        outer["group", i] = beside_points(block.size, feet, np.tile(headings, 3) * -1j, costs, -1)
    spots |= zip(outer, room.settle(list(outer.values())))
    boxes = [box for _, box in outlines]
    return spots, outlines, sum(box.meets(other, 3) for i, box in enumerate(boxes) for other in boxes[:i])


def _parts(groups: Groups, centres: Array, radii: Array) -> list[tuple[Block, list[int]]]:
    """Each group whole if a box around it holds no other node, and else in as few parts as are easily found."""

    def is_clean(members: list[int], own: Sequence[int]) -> bool:
        box = around(centres[members], radii.max())
        apart = np.delete(centres, list(own)) - box.centre
        reach = box.size / 2 + (radii.max() + _PADDING) * (1 + 1j)
        return not ((np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)).any()

    found = []
    for block, members in groups:
        parts = [list(members)] if is_clean(list(members), members) else []
        for node in (
            () if parts else sorted(members, key=lambda n: (round(float(centres[n].real)), float(centres[n].imag)))
        ):
            part = next((part for part in parts if is_clean([*part, node], [*part, node])), None)
            if part is None:
                parts.append(part := [])
            part.append(node)
        found += [(block, part) for part in parts]
    return found
