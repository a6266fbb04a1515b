"""A finished figure as geometry. Every file format is written from it.

A point is a complex number in printer's points, with y downwards; a size is width + height * 1j.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..graphmodel.arrays import Array
from .lettering import Block

MM = 72 / 25.4
COLUMN, PAGE = 85 * MM, 170 * MM
BLACK, GREY, WHITE = "#000000", "#808080", "#ffffff"
MARGIN = 2.0
SEGMENTS = 12  # straight pieces that stand for a curve


@dataclass(frozen=True)
class Pen:
    """`name` is that of its TikZ style. A dash of no length is a round dot."""

    name: str = "line"
    width: float = 0.7
    dash: tuple[float, ...] = ()
    colour: str = BLACK
    fill: str = ""
    double: bool = False


RULE = Pen("rule", 0.45)


@dataclass(frozen=True)
class Box:
    centre: complex
    size: complex

    @property
    def low(self) -> complex:
        return self.centre - self.size / 2

    @property
    def high(self) -> complex:
        return self.centre + self.size / 2

    def meets(self, other: Box, gap: float = 0) -> bool:
        apart, room = self.centre - other.centre, (self.size + other.size) / 2
        return abs(apart.real) < room.real + gap and abs(apart.imag) < room.imag + gap


def around(points: Iterable[complex], margin: float = 0) -> Box:
    z = np.array(list(points) or [0], complex)
    low, high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
    return Box((low + high) / 2, high - low + margin * (2 + 2j))


@dataclass(frozen=True)
class Label:
    """A `backed` label found no free room, and blanks out the lines beneath it.

    Set in another font, a label keeps its left edge if `hold` is -1, its right edge if 1, and else its centre.
    """

    block: Block
    centre: complex = 0
    backed: bool = False
    colour: str = BLACK
    hold: int = 0

    @property
    def box(self) -> Box:
        return Box(self.centre, self.block.size)


@dataclass(frozen=True)
class Shape:
    """A circle or a box. Its labels and rules are placed from its centre. One with a `name` is a node of the graph."""

    centre: complex
    size: complex
    pen: Pen
    is_circle: bool = False
    labels: tuple[Label, ...] = ()
    rules: tuple[tuple[complex, complex], ...] = ()
    name: str = ""
    corner: float = 0
    remark: str = ""  # text about it that is drawn elsewhere

    @property
    def box(self) -> Box:
        return Box(self.centre, self.size)


@dataclass(frozen=True)
class Line:
    """A polyline, or the four points of a Bézier curve. An edge of the graph has `ends`.

    `bend` is the angle at which an arc leaves its chord, in degrees to the left. The label belongs at `along`,
    from 0 to 1. `remark` is text about the edge that is drawn elsewhere.
    """

    points: tuple[complex, ...]
    pen: Pen
    curved: bool = False
    arrow: bool = False
    ends: tuple[str, str] | None = None
    bend: float | None = None
    label: Label | None = None
    along: float = 0.5
    remark: str = ""

    @property
    def track(self) -> Array:
        """The line as a polyline."""
        points = np.array(self.points, complex)
        return flattened(points) if self.curved else points


def weights(t: Array) -> Array:
    """The weights of a cubic curve's four points at each `t`."""
    return np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])


_STEPS = weights(np.linspace(0, 1, SEGMENTS + 1))


def flattened(curves: Array) -> Array:
    """Points along curves whose four control points lie on the last axis."""
    found: Array = curves @ _STEPS
    return found


@dataclass(frozen=True)
class Scene:
    """`groups` and `caption` repeat in words what the geometry shows, for a format that is laid out again."""

    shapes: tuple[Shape, ...] = ()
    lines: tuple[Line, ...] = ()
    labels: tuple[Label, ...] = ()
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()
    caption: tuple[str, ...] = ()

    def __add__(self, other: Scene) -> Scene:
        return Scene(
            self.shapes + other.shapes, self.lines + other.lines, self.labels + other.labels,
            self.groups + other.groups, self.caption + other.caption,
        )  # fmt: skip

    def free_labels(self) -> Iterator[Label]:
        """The labels that stand outside the shapes."""
        yield from (line.label for line in self.lines if line.label)
        yield from self.labels

    def all_labels(self) -> Iterator[Label]:
        for shape in self.shapes:
            yield from (replace(label, centre=label.centre + shape.centre) for label in shape.labels)
        yield from self.free_labels()

    @cached_property
    def bounds(self) -> Box:
        boxes = [*(shape.box for shape in self.shapes), *(label.box for label in self.free_labels())]
        corners = [corner for box in boxes for corner in (box.low, box.high)]
        return around([*corners, *(point for line in self.lines for point in line.track.tolist())], MARGIN)

    def moved(self, by: complex) -> Scene:
        def shifted(label: Label) -> Label:
            return replace(label, centre=label.centre + by)

        lines = (
            replace(line, points=tuple(p + by for p in line.points), label=line.label and shifted(line.label))
            for line in self.lines
        )
        shapes = (replace(shape, centre=shape.centre + by) for shape in self.shapes)
        return replace(self, shapes=tuple(shapes), lines=tuple(lines), labels=tuple(map(shifted, self.labels)))


@dataclass(frozen=True)
class Sheet:
    """A scene whose top left corner is at 0, and how much it is enlarged on paper."""

    scene: Scene
    scale: float
    title: str
    font: str

    @property
    def size(self) -> complex:
        return self.scene.bounds.size


def short(x: float, places: int = 2) -> str:
    """A coordinate as text."""
    return f"{round(x, places) + 0.0:.{places}f}".rstrip("0").rstrip(".")
