"""A scene reduced to paths and letters, in the order of painting: what SVG, PDF and PNG share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..fonts import Outline
from ..scene import RULE, WHITE, Box, Label, Line, Pen, Scene, Shape, weights

DOUBLE_GAP = 1.9
_KAPPA = 0.5523  # where a quarter circle's control points stand


@dataclass(frozen=True)
class Stroke:
    """A path, filled if the pen has a fill and drawn if it has a width."""

    outline: Outline
    pen: Pen


def head_size(pen: Pen) -> complex:
    """An arrowhead's length and width."""
    return complex(5.2, 3.5) * (0.82 + 0.26 * min(pen.width, 1.8))


def ink(scene: Scene) -> Iterator[Stroke | Label]:
    for shape in scene.shapes:
        yield from _shape(shape)
    for line in scene.lines:
        yield from _line(line)
    labels = list(scene.all_labels())
    for label in labels:
        if label.backed:
            yield Stroke(_rounded(Box(label.centre, label.block.size + 1), 0), Pen(width=0, fill=WHITE))
    yield from labels


def cubic(outline: Outline) -> Outline:
    """The same outline without quadratic curves."""
    steps, at = [], 0j
    for kind, points in outline:
        if kind == "Q":
            kind, points = "C", ((at + 2 * points[0]) / 3, (points[1] + 2 * points[0]) / 3, points[1])
        steps.append((kind, points))
        at = points[-1] if points else at
    return tuple(steps)


def _polyline(points: Sequence[complex]) -> Outline:
    return tuple(("L" if i else "M", (point,)) for i, point in enumerate(points))


def _rounded(box: Box, radius: float) -> Outline:
    steps: list[tuple[str, tuple[complex, ...]]] = []
    for x, y, heading in ((1, -1, 1), (1, 1, 1j), (-1, 1, -1), (-1, -1, -1j)):
        corner = box.centre + complex(x * box.size.real, y * box.size.imag) / 2
        before, after = -heading * radius, heading * 1j * radius
        steps.append(("L" if steps else "M", (corner + before,)))
        if radius:
            steps.append(("C", (corner + before * (1 - _KAPPA), corner + after * (1 - _KAPPA), corner + after)))
    return (*steps, ("Z", ()))


def _shape(shape: Shape) -> Iterator[Stroke]:
    pen, radius = shape.pen, shape.size.real / 2 if shape.is_circle else shape.corner
    if pen.dash and shape.is_circle:  # a whole number of dashes, so that the outline has no seam
        periods = 2 * np.pi * radius / sum(pen.dash)
        pen = replace(pen, dash=tuple(length * periods / round(periods) for length in pen.dash))
    if pen.width or pen.fill:
        yield Stroke(_rounded(shape.box, radius), pen)
    if pen.double:
        inner = Box(shape.centre, shape.size - DOUBLE_GAP * (2 + 2j))
        yield Stroke(_rounded(inner, radius - DOUBLE_GAP), replace(pen, fill=""))
    for rule in shape.rules:
        yield Stroke(_polyline([shape.centre + end for end in rule]), replace(RULE, colour=pen.colour))


def shortened(line: Line) -> tuple[complex, ...]:
    """The line's points up to the base of its arrowhead."""
    points, length = line.points, head_size(line.pen).real
    if not line.curved:
        return (*points[:-1], points[-1] + (points[-2] - points[-1]) * length / (abs(points[-2] - points[-1]) or 1))
    steps = 1 - np.linspace(0, 0.8, 120) ** 2
    gaps = np.abs(np.array(points) @ weights(steps) - points[-1])
    t = float(np.interp(length, np.maximum.accumulate(gaps), steps))
    kept, level = [points[0]], list(points)
    while len(level) > 1:  # de Casteljau's subdivision
        level = [a + t * (b - a) for a, b in pairwise(level)]
        kept.append(level[0])
    return tuple(kept)


def _line(line: Line) -> Iterator[Stroke]:
    points = shortened(line) if line.arrow else line.points
    yield Stroke((("M", points[:1]), ("C", points[1:])) if line.curved else _polyline(points), line.pen)
    if line.arrow:
        tip, size = line.points[-1], head_size(line.pen)
        back = (points[-1] - tip) / (abs(points[-1] - tip) or 1)
        corners = [tip, *(tip + back * complex(size.real + 0.2, side * size.imag / 2) for side in (1, -1))]
        yield Stroke((*_polyline(corners), ("Z", ())), Pen(width=0, fill=line.pen.colour))
