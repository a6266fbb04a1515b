"""Finds room for labels: beside what they name, and clear of shapes, lines and each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...graphmodel.arrays import Array
from ..geometry import Segments, distance_to_segment, extent, gap_between, gap_to_segment, near, unit
from ..lettering import Block
from ..scene import BLACK, Label, Shape, weights

GAP = 2.3  # between a label and its line
TOUCH = 0.9  # closer than this is touching
_HEAD = 5.5  # from an arrow's tip to its widest part
_ALONG = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82, 0.1, 0.9])
_AROUND = np.exp(1j * np.radians([90, -90, 0, 180, 45, 135, -45, -135, *np.arange(22.5, 360, 45)]))


@dataclass(frozen=True)
class Wish:
    """The places where a box could stand, and what each costs. `feet` are the points that it would name from there.

    `owner` is the slot of the line that it names, or -1. A `tied` box is joined to its foot by a rule.
    """

    size: complex
    centres: Array
    costs: Array
    feet: Array
    along: Array
    owner: int = -1
    tied: bool = False
    doubtful: Array | bool = False  # the places where it could be taken to name something else

    def narrowed(self, most: int) -> Wish:
        """With only the cheapest places."""
        if len(self.costs) <= most:
            return self
        kept = np.argsort(self.costs.round(6), kind="stable")[:most]
        return replace(
            self, centres=self.centres[kept], costs=self.costs[kept], feet=self.feet[kept], along=self.along[kept],
            doubtful=np.broadcast_to(self.doubtful, len(self.costs))[kept],
        )  # fmt: skip


@dataclass(frozen=True)
class Spot:
    centre: complex
    foot: complex
    along: float
    on_line: bool
    on_shape: bool  # or on another label
    cost: float
    is_doubtful: bool  # another line, or a shape, is about as near as its own line

    def label(self, block: Block, colour: str = BLACK) -> Label:
        side = (self.foot - self.centre).real
        hold = int(np.sign(side)) if abs(side) > 0.35 * block.size.real else 0
        return Label(block, self.centre, self.on_line, colour, hold)


def _standoff(normals: Array, size: complex, gap: float | Array) -> Array:
    found: Array = normals * (gap + (np.abs(normals.real) * size.real + np.abs(normals.imag) * size.imag) / 2)
    return found


def beside_points(size: complex, feet: Array, normals: Array, costs: Array, owner: int, tied: bool = False) -> Wish:
    return Wish(size, feet + _standoff(normals, size, GAP), costs, feet, np.full(len(feet), 0.5), owner, tied)


def beside_curve(size: complex, curve: Array, owner: int, middle: complex, tied: bool = False) -> Wish:
    """Best at the middle of the curve, on its outer side, or the side away from the figure's `middle`."""
    feet = curve @ weights(_ALONG)
    left = unit(curve @ weights(_ALONG + 1e-3) - feet) * -1j
    bulge = ((feet[0] - (curve[0] + curve[3]) / 2) / left[0]).real
    outwards = ((feet[0] - middle) / left[0]).real
    liking = 0.6 * np.sign(bulge) if abs(bulge) > 1 else 0.04 * np.sign(round(outwards)) - 0.02 * left[0].imag
    off_centre = 1.6 * np.abs(_ALONG - 0.5)
    costs = np.concatenate([off_centre + max(0, -liking), off_centre + max(0, liking)])
    normals, feet, along = np.concatenate([left, -left]), np.tile(feet, 2), np.tile(_ALONG, 2)
    if not tied:
        barbs = curve[3] - _HEAD * unit(curve[3] - curve[2])
        lift = np.clip(GAP + 2 - gap_between(feet + _standoff(normals, size, GAP) - barbs, size / 2), 0, 2)
        return Wish(size, feet + _standoff(normals, size, GAP + lift), costs + 0.1 * lift, feet, along, owner)
    centres = np.concatenate([feet + _standoff(normals, size, gap) for gap in (8, 17, 28, 42)])
    costs = np.concatenate([costs + extra for extra in (0, 0.3, 0.7, 1.2)])
    return Wish(size, centres, costs, np.tile(feet, 4), np.tile(along, 4), owner, True)


def beside_circle(size: complex, centres: Array, radii: Array, node: int) -> Wish:
    centre, radius, middle = centres[node], radii[node], centres.mean()
    costs = 0.03 * np.arange(len(_AROUND)) - 0.15 * (_AROUND * np.conj(unit(centre - middle))).real + 0.15
    feet = centre + (radius + GAP) * _AROUND
    corner = np.sign(_AROUND.real.round(6)) * size.real + 1j * np.sign(_AROUND.imag.round(6)) * size.imag
    crowded = (gap_between((feet + corner / 2)[:, None] - centres, size / 2) - radii < 9).sum(1) > 1
    return Wish(size, feet + corner / 2, costs, feet, np.zeros(len(feet)), doubtful=crowded)


def tie_end(wish_size: complex, centres: Array, feet: Array) -> Array:
    """Where the rule from a foot to a box's centre meets the box."""
    arm = feet - centres
    reach = np.maximum(np.abs(arm.real) / wish_size.real, np.abs(arm.imag) / wish_size.imag) * 2
    found: Array = centres + arm / np.maximum(reach, 1)
    return found


class Room:
    """What stands on the page so far. `effort` is how many places may be tried for all labels together."""

    def __init__(self, shapes: Sequence[Shape], tracks: Segments, effort: int = 7000) -> None:
        self.tracks, self.effort = tracks, effort
        self.centres = np.array([shape.centre for shape in shapes], complex)
        self.halves = np.array([shape.size / 2 for shape in shapes], complex)
        self.radii = np.array([(shape.size.real + shape.pen.width) / 2 * shape.is_circle for shape in shapes])
        self.rules = np.zeros((0, 2), complex)

    def add_rules(self, ends: Array) -> None:
        self.rules = np.concatenate([self.rules, ends])

    def settle(self, wishes: Sequence[Wish]) -> list[Spot]:
        """Place the boxes one by one. Then those that are badly off, and their neighbours, choose again."""
        wishes = [wish.narrowed(max(4, self.effort // len(wishes))) for wish in wishes]
        first, rules = len(self.centres), len(self.rules)
        self.centres = np.concatenate([self.centres, np.full(len(wishes), 1e12)])
        self.halves = np.concatenate([self.halves, [wish.size / 2 for wish in wishes]])
        self.radii = np.concatenate([self.radii, np.zeros(len(wishes))])
        ties = {i: rules + k for k, i in enumerate(i for i, wish in enumerate(wishes) if wish.tied)}
        self.add_rules(np.full((len(ties), 2), 1e12))
        fixed = [self._against_lines(wish) for wish in wishes]
        spots: dict[int, Spot] = {}
        waiting = sorted(range(len(wishes)), key=lambda i: (fixed[i][0] < 2).mean())  # the hardest first
        for _ in range(3 if len(wishes) < 400 else 1):
            for i in waiting:
                self.centres[first + i] = 1e12
                if i in ties:
                    self.rules[ties[i]] = 1e12
                spots[i] = spot = self._best(wishes[i], *fixed[i])
                self.centres[first + i] = spot.centre
                if i in ties:
                    self.rules[ties[i]] = spot.foot, tie_end(wishes[i].size, np.array(spot.centre), np.array(spot.foot))
            troubled = [i for i, spot in spots.items() if spot.cost > fixed[i][0].min() + 2]
            close = (near(self.centres, self.halves, spots[i].centre, wishes[i].size + 8 + 8j) for i in troubled)
            waiting = list(dict.fromkeys([*(j - first for js in close for j in js if j >= first)]))
            waiting.sort(key=troubled.__contains__)
        return [spots[i] for i in range(len(wishes))]

    def _against_lines(self, wish: Wish) -> tuple[Array, Array, Array]:
        """Each place's cost for the lines nearby, whether it touches one, and whether it could be another's."""
        centre, half = extent(wish.centres)
        a, b, slots = self.tracks.within(centre, half + wish.size / 2 + (6 + 6j))
        gaps = gap_to_segment(wish.centres[:, None], wish.size / 2, a, b)
        others = gaps[:, slots != wish.owner]
        touching = gaps.min(1, initial=9) < TOUCH
        costs = wish.costs + 6 * touching + 0.3 * np.clip(6 - others.min(1, initial=9), 0, 6)
        if wish.tied:
            rule = wish.feet[:, None] + (wish.centres - wish.feet)[:, None] * np.linspace(0.1, 0.7, 7)
            crossed = gap_to_segment(rule[..., None], 2 + 2j, a[slots != wish.owner], b[slots != wish.owner]) < 0
            costs += 3 * crossed.any((1, 2)) + 0.3 * np.clip(6 - others.min(1, initial=9), 0, 6)
        reach = distance_to_segment(wish.centres[:, None], a, b)
        own, other = (reach[:, mine].min(1, initial=1e3) for mine in (slots == wish.owner, slots != wish.owner))
        doubtful = ((other < 1.2 * own) | (others.min(1, initial=9) < GAP + 0.6)) & (wish.owner >= 0 and not wish.tied)
        doubtful |= wish.doubtful
        return costs + 0.2 * (others < 0).sum(1) + 1.5 * doubtful, touching, doubtful

    def _best(self, wish: Wish, costs: Array, touching: Array, doubtful: Array) -> Spot:
        centre, half = extent(np.concatenate([wish.centres, wish.feet]))
        found = near(self.centres, self.halves, centre, half + wish.size / 2 + (5 + 5j))
        radii, centres = self.radii[found], wish.centres[:, None]
        halves = self.halves[found] * (radii == 0)
        gaps = (gap_between(centres - self.centres[found], halves + wish.size / 2) - radii).min(1, initial=9)
        if len(self.rules):
            touching = touching | (ruled := gap_to_segment(centres, wish.size / 2, *self.rules.T).min(1) < 1.5)
            costs = costs + 6 * ruled
        if wish.tied:
            through = gap_to_segment(self.centres[found], self.halves[found], wish.feet[:, None], centres) < 1
            costs = costs + 5 * through.any(1)
        costs = costs + 30 * (gaps < TOUCH) + 0.3 * np.clip(4 - gaps, 0, 30)
        i = int(costs.round(6).argmin())
        return Spot(
            complex(wish.centres[i]), complex(wish.feet[i]), float(wish.along[i]), bool(touching[i]),
            bool(gaps[i] < TOUCH), float(costs[i]), bool(doubtful[i] or (wish.owner >= 0 and gaps[i] < GAP)),
        )  # fmt: skip
