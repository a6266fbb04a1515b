"""The symbols of IDEF3, after the 1995 method report, and its kit frame."""

from __future__ import annotations

from collections.abc import Mapping

from ..graphmodel.process import STATUSES
from .lettering import Setter
from .notation import POINTS, SMALL
from .phrases import sign, words
from .scene import PAGE, RULE, WHITE, Label, Line, Pen, Scene, Shape
from .sketch import Sketch

BAND = 10.0  # the height of a box's band of numbers
JUNCTION = 16.0
UNIT_WIDTH = 50.0  # of the text in a unit of behaviour
_TINY = 7.0
_SLASH = 3 - 3.5j
_COLUMNS = (  # the frame's cells that have a heading over their text, with their edges as shares of its width
    ("used_at", "USED AT:", 0, 0.13), ("reader", "READER", 0.7, 0.79), ("reader_date", "DATE", 0.79, 0.88),
    ("context", "CONTEXT:", 0.88, 1),
)  # fmt: skip
_LETTERS = {"and": ("&", r"\&"), "or": ("O", r"\mathrm{O}"), "xor": ("X", r"\mathrm{X}")}


def _pen(name: str, tint: str, colour: bool) -> Pen:
    return Pen(name, fill=tint if colour else WHITE)


def activity_numbers(sketch: Sketch) -> dict[str, str]:
    """The number of each `via` activity: that of a written unit with its label, or else its place among them."""
    written = {e.label: e.number for p in sketch.model.processes[::-1] for e in p.elements if e.kind == "uob"}
    activities = list(dict.fromkeys(move.transition.via for move in sketch.moves if move.transition.via))
    numbers = {via: written[via] for via in activities if via in written}
    taken = set(written.values()) if numbers else set()
    free = (str(i) for i in range(1, len(activities) + len(taken) + 1) if str(i) not in taken)
    return {via: numbers.get(via) or next(free) for via in activities}


def unit_size(setter: Setter, label: str, number: str, reference: str) -> complex:
    text = setter.paragraph(label, SMALL, UNIT_WIDTH).size
    numbers = 2 * max(setter.width(words(x), _TINY) for x in (number, reference))
    return complex(max(text.real + 9, numbers + 10, 48), max(text.imag + 9, 24) + BAND)


def unit_box(setter: Setter, label: str, number: str, reference: str, size: complex, colour: bool) -> Shape:
    """A unit of behaviour: its label over a band with its node number and its reference number."""
    x, y = size.real / 2, size.imag / 2
    labels = [Label(setter.paragraph(label, SMALL, UNIT_WIDTH), -0.5j * BAND)]
    for side, text in ((-1, number), (1, reference)):
        labels += [Label(setter.block(words(text), _TINY), complex(side * x / 2, y - BAND / 2))] * bool(text)
    rules = (complex(-x, y - BAND), complex(x, y - BAND)), ((y - BAND) * 1j, y * 1j)
    return Shape(0, size, _pen("unit", "#dceffb", colour), False, tuple(labels), rules)


def junction_box(setter: Setter, kind: str, synchronous: bool, colour: bool) -> Shape:
    """A bar on the left; a synchronous junction has one on the right too."""
    x, y = JUNCTION / 2 + 1.5, JUNCTION / 2
    rules = [(complex(side * (x - 3), -y), complex(side * (x - 3), y)) for side in (-1, 1)[: 1 + synchronous]]
    letter = Label(setter.block(sign(*_LETTERS[kind]), POINTS), 0 if synchronous else 1.5)
    return Shape(0, complex(2 * x, 2 * y), _pen("junction", "#fcf4c8", colour), False, (letter,), tuple(rules))


def referent(setter: Setter, label: str, kind: str, locator: str, colour: bool) -> Shape:
    """The type and the label, over a band with the locator."""
    text = setter.paragraph(label, SMALL, UNIT_WIDTH)
    text = setter.block([words(f"{kind}/"), *text.phrases], SMALL, f"{kind}/{label}")
    number = setter.block(words(locator), _TINY)
    size = complex(max(text.size.real, number.size.real, 30) + 8, text.size.imag + 6 + BAND)
    x, y = size.real / 2, size.imag / 2
    labels = [Label(text, -0.5j * BAND), *[Label(number, (y - BAND / 2) * 1j)] * bool(locator)]
    rule = complex(-x, y - BAND), complex(x, y - BAND)
    return Shape(0, size, _pen("referent", "#dceffb", colour), False, tuple(labels), (rule,))


def note_box(setter: Setter, text: str, identifier: str, colour: bool) -> Shape:
    """The note's identifier in a band over its text."""
    body, head = setter.paragraph(text, SMALL - 1, UNIT_WIDTH + 8), setter.block(words(identifier), _TINY)
    size = complex(max(body.size.real, head.size.real) + 8, body.size.imag + 6 + BAND)
    x, y = size.real / 2, size.imag / 2
    labels = Label(head, (BAND / 2 - y) * 1j), Label(body, 0.5j * BAND)
    pen = Pen("note", RULE.width, fill="#f2f2f2" if colour else WHITE)
    return Shape(0, size, pen, False, labels, ((complex(-x, BAND - y), complex(x, BAND - y)),))


def framed(figure: Scene, fields: Mapping[str, str], setter: Setter) -> Scene:
    """The figure in the kit frame. A cell grows downwards to hold its text."""
    width = max(PAGE - 4, figure.bounds.size.real + 16)
    labels: list[Label] = []
    shapes: list[Shape] = []
    rules: list[tuple[complex, complex]] = []

    def write(text: str, left: float, right: float, top: float) -> float:
        block = setter.block(setter.wrapped(text, _TINY, (right - left) * width - 6), _TINY, text, flush_left=True)
        labels.append(Label(block, complex(left * width + 3, top + 2.2) + block.size / 2, hold=-1))
        return top + block.size.imag + 3.4

    def entry(name: str, left: float, right: float, top: float) -> float:
        return write(f"{name.upper()}: {fields.get(name, '')}".strip(), left, right, top)

    y = max(entry("author", 0.13, 0.38, 0), entry("date", 0.38, 0.53, 0))
    y = max(entry("project", 0.13, 0.38, y), entry("rev", 0.38, 0.53, y))
    line = max(write(title, left, right, 0) for _, title, left, right in _COLUMNS)
    filled = [write(fields[name], left, right, line) for name, _, left, right in _COLUMNS if fields.get(name)]
    head = max(y + 12, 4 * line, *filled)
    write("NOTES:", 0.13, 0.53, head - 10.5)
    strikes = []
    for i in range(1, 11):  # a reader crosses off the number of each note
        at = complex(0.13 * width + 27 + 9.5 * i, head - 5)
        labels.append(Label(setter.block(words(str(i)), _TINY), at))
        strikes += [at] * (i <= int(fields.get("notes", 0)))
    for i, status in enumerate(STATUSES):
        top = head * i / 4
        write(status.upper(), 0.55, 0.72, top + (head / 4 - line) / 2)
        rules += [(complex(0.53 * width, top), complex(0.7 * width, top))] * (i > 0)
        if fields.get("status", "").lower() == status:
            shapes.append(Shape(complex(0.54 * width, top + head / 8), 5.5 + 5.5j, Pen("status", 0, fill=RULE.colour)))
    foot = head + figure.bounds.size.imag + 20
    bottom = (
        max(foot + 16, entry("node", 0, 0.18, foot), entry("title", 0.18, 0.82, foot), entry("number", 0.82, 1, foot))
        + 1
    )
    rules += [(x * width, complex(x * width, head)) for x in (0.13, 0.53, 0.55, 0.7, 0.79, 0.88)]
    rules += [(complex(x * width, foot), complex(x * width, bottom)) for x in (0.18, 0.82)]
    rules += [(y * 1j, complex(width, y)) for y in (head, foot)]
    rules.append((complex(0.7 * width, line), complex(0.88 * width, line)))
    middle = complex(width, bottom) / 2
    border = Shape(
        middle, 2 * middle, Pen("frame"), rules=tuple((z - middle - _SLASH, z - middle + _SLASH) for z in strikes)
    )
    caption = tuple(f"{name.upper().replace('_', ' ')}: {text}" for name, text in fields.items())
    form = Scene((border, *shapes), tuple(Line(rule, RULE) for rule in rules), tuple(labels), caption=caption)
    return figure.moved(complex(width / 2, (head + foot) / 2) - figure.bounds.centre) + form
