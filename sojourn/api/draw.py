"""Diagrams of a model: the state diagram, and the two views of IDEF3."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar, Literal

import numpy as np

from ..diagrams.fonts import typeface
from ..diagrams.formats.tikz import beyond_pdflatex, tikz
from ..diagrams.idef3 import framed
from ..diagrams.key import Key, vocabulary, with_key
from ..diagrams.layout.network import DIRECTIONS, Layout, lay_out
from ..diagrams.lettering import Setter
from ..diagrams.notation import Notation
from ..diagrams.pfdd import lay_out_process
from ..diagrams.scene import MM, PAGE, Scene, Sheet
from ..diagrams.sketch import MOST_STATES, Sketch, sketch, with_marks
from ..diagrams.states import StateFigure, closing_remarks
from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Array
from ..graphmodel.declarations import Kind
from ..graphmodel.errors import Position, fault
from ..graphmodel.names import listing
from ..graphmodel.process import Process
from ..output.files import format_of, write_file
from .language import Language, check_language

Style = Literal["state", "ostn", "pfdd"]
Edges = Literal["symbols", "values", "none"]
States = Literal["auto", "names", "numbers"]
Groups = Literal["uv", "classes"]
Direction = Literal["right", "down", "left", "up"]

_LEGIBLE = 6.0  # points


@dataclass(frozen=True, repr=False)
class Diagram:
    """A finished figure. `places` are the states' coordinates as `place` takes them."""

    places: Mapping[str, tuple[float, float]]
    notes: tuple[str, ...]
    _sheet: Sheet = field(compare=False)
    _dpi: float = 300
    _fragment: bool = False
    _unset: frozenset[str] = frozenset()

    formats: ClassVar[tuple[str, ...]] = ("svg", "pdf", "png", "tex", "dot")

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height in millimetres."""
        size = self._sheet.size * self._sheet.scale / MM
        return size.real, size.imag

    def render(self, format: str) -> bytes:
        """The content of a file with this extension."""
        format = format_of(f"diagram.{format}", self.formats)
        if format == "pdf":
            from ..diagrams.formats.pdf import pdf

            return pdf(self._sheet)
        if format == "png":
            from ..diagrams.formats.png import png

            return png(self._sheet, self._dpi)
        if format == "dot":
            from ..diagrams.formats.dot import dot

            return dot(self._sheet).encode()
        return (self._repr_svg_() if format == "svg" else tikz(self._sheet, self._fragment)).encode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, in the format that its extension picks."""
        write_file(path, self.render(format_of(path, self.formats)))

    def _cautions(self, format: str) -> list[str]:
        """What a file of this format cannot show."""
        if format in ("pdf", "png") and self._unset:
            return [
                f"{listing(sorted(self._unset), 5)} cannot be set properly in {format.upper()}: no font here has "
                "them, or their script joins its letters; try --font FILE, or save as SVG"
            ]
        if format == "tex" and (letters := beyond_pdflatex(tikz(self._sheet, True).partition("\n")[2])):
            return [f"pdfLaTeX cannot set {listing(sorted(letters), 5)}; use XeLaTeX or LuaLaTeX with a font that can"]
        return []

    def _repr_svg_(self) -> str:
        from ..diagrams.formats.svg import svg

        return svg(self._sheet)

    def __repr__(self) -> str:
        return f"<Diagram {self._sheet.title!r}: {self.size[0]:.0f} by {self.size[1]:.0f} mm>"


def draw(
    model: Model,
    *,
    style: Style = "state",
    edges: Edges = "symbols",
    states: States = "auto",
    legend: bool = False,
    groups: Groups | None = None,
    shares: bool = False,
    elide: int | None = None,
    hide_below: float | None = None,
    process: str | None = None,
    frame: bool | None = None,
    direction: Direction | None = None,
    font: str = "serif",
    lang: Language | None = None,
    width: float | None = None,
    dpi: float = 300,
    colour: bool = False,
    fragment: bool = False,
) -> Diagram:
    """The model as a figure: its `state` diagram, or IDEF3's `ostn` or `pfdd`.

    `elide` keeps that many states at each end of a family, with dots between. `hide_below` leaves out smaller rates
    and probabilities. `process` picks a written process by its title or number, or is `"derived"`. `width` is in
    millimetres, `dpi` applies to PNG, and `fragment` makes TikZ without a document around it. `lang` is that of
    the key's own words; by default it follows the model's.
    """
    _require("style", style, ("state", "ostn", "pfdd"))
    _require("edges", edges, ("symbols", "values", "none"))
    _require("states", states, ("auto", "names", "numbers"))
    _require("groups", groups, ("uv", "classes", None))
    _require("direction", direction, (*DIRECTIONS, None))
    check_language(lang)
    _within("width", width, 10, 5000)
    _within("dpi", dpi, 10, 4800)
    _within("elide", elide, 1, MOST_STATES)
    _within("hide_below", hide_below, 0, math.inf)
    if style == "pfdd" and (groups or shares or legend or states != "auto"):
        raise UsageError("a process flow has no states, so groups, shares, legend and states do not apply to it")
    if style != "pfdd" and process is not None:
        raise UsageError("a process is drawn only in the style pfdd")
    if style != "pfdd" and model.processes and not model.structure.size:
        raise fault("the model has a process, but no states", Position(model.name), "draw it with --style pfdd")
    notation, notes = Notation(model, Setter(typeface(font)), edges), list[str]()
    say = vocabulary(model, lang)
    written = _written_process(model, process) if style == "pfdd" else None
    shown = None if written else sketch(model, elide and int(elide), hide_below)
    if shown and shown.hidden:
        notes.append(f"{shown.hidden} transitions below {shown.least:g} are not drawn; --hide-below 0 draws all")
    places: dict[str, tuple[float, float]] = {}
    if shown and style != "pfdd":
        if groups == "uv" and not model.restoring.any():
            hint = "declare a `cycle` set, or give a state the role `maintenance` or `down`"
            raise fault("the model has no subset V to enclose", Position(model.name), hint)
        times = _shares(model, notes) if shares else None
        figure = StateFigure(shown, notation, say, style == "ostn", states, groups, times, colour)
        layout = lay_out(figure.network(), direction, width and width * MM)
        key, places = figure.key(legend), _places(shown, layout)
    else:
        shown = shown or Sketch(model, (), (), 0)
        flow = written or _derived_process(shown, notes)
        layout = lay_out_process(flow, notation, colour, direction, width and width * MM)
        key = Key(remarks=closing_remarks(shown, notation, say))
    scene, title = with_key(layout.scene, key, notation.setter), (written and written.title) or model.title
    if frame or (frame is None and model.frame and style != "state"):
        scene = framed(scene, {"title": title, **(model.frame.fields if model.frame else {})}, notation.setter)
    sheet = _sheet(scene, width, title or model.caption, font, layout, notes)
    return Diagram(places, tuple(notes), sheet, dpi, fragment, frozenset(notation.setter.unset))


def marked(model: Model, states: Mapping[str, str], transitions: Mapping[tuple[str, str, Kind | str], str]) -> Diagram:
    """The state diagram with states and transitions marked `added`, `removed` or `changed`, and a key to the marks.

    A transition is its source, target and kind. What is marked as removed need not be in the model.
    """
    by_kind = {(a, b, Kind[k.upper()] if isinstance(k, str) else k): mark for (a, b, k), mark in transitions.items()}
    shown = with_marks(sketch(model, None, None), states, by_kind)
    notation, notes = Notation(model, Setter(typeface("serif")), "symbols"), list[str]()
    figure = StateFigure(shown, notation, vocabulary(model, None))
    layout = lay_out(figure.network(), None, None)
    scene = with_key(layout.scene, figure.key(False), notation.setter)
    sheet = _sheet(scene, None, model.caption, "serif", layout, notes)
    return Diagram(_places(shown, layout), tuple(notes), sheet, _unset=frozenset(notation.setter.unset))


def _require(name: str, value: str | None, choices: Collection[str | None]) -> None:
    if value not in choices:
        raise UsageError(f"{name} cannot be {value!r}; choose from {', '.join(filter(None, choices))}")


def _within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (isinstance(value, int | float) and low <= value <= high):
        span = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
        raise UsageError(f"{name} must be a number {span}, not {value!r}")


def _shares(model: Model, notes: list[str]) -> list[float]:
    from .solve import solve

    solution = solve(model)
    notes += solution.notes
    return [figures.share for figures in solution.states.values()]


def _places(shown: Sketch, layout: Layout) -> dict[str, tuple[float, float]]:
    corner = complex(layout.places.real.min(), layout.places.imag.max())
    named = ((v.state.name, z - corner) for v, z in zip(shown.vertices, layout.places.tolist()) if not v.is_dots)
    return {name: (round(z.real, 2) + 0.0, round(-z.imag, 2) + 0.0) for name, z in named}


def _written_process(model: Model, choice: str | None) -> Process | None:
    """None stands for the flow that is derived from the states."""
    if choice is None:
        return model.processes[0] if model.processes else None
    for by_title in (True, False):
        for number, process in enumerate(model.processes, 1):
            if str(choice) == (process.title if by_title else str(number)):
                return process
    if choice == "derived":
        return None
    titles = [f'{number} or "{process.title}"' for number, process in enumerate(model.processes, 1)]
    raise UsageError(f"there is no process {choice}; choose from {', '.join([*titles, 'derived'])}")


def _derived_process(shown: Sketch, notes: list[str]) -> Process:
    from ..diagrams.derivation import derive

    @cache
    def firings() -> Array:
        """In the long run out of a recurrent state, and on the way there out of any other."""
        from ..solvers.clocks import timing
        from ..solvers.regenerative import absorption, long_run

        chain = shown.model.chain
        run, is_lasting = long_run(chain), chain.recurrent[chain.structure.source]
        notes.extend(run.notes)
        if chain.recurrent[chain.structure.initial]:
            return run.flow
        return np.where(is_lasting, run.flow, absorption(chain, timing, notes)[0].flow)

    return derive(shown, firings)


def _sheet(scene: Scene, width: float | None, title: str, font: str, layout: Layout, notes: list[str]) -> Sheet:
    """Without a width the lettering has its own size, unless shrinking a little makes the figure fit a page."""
    natural = scene.bounds.size.real
    scale = width * MM / natural if width else PAGE / natural if PAGE < natural < 1.25 * PAGE else 1
    if count := layout.overlaps + layout.touches:
        notes.append(
            f"the figure is crowded: a label or an arrow touches something else in {count} "
            f"place{'s' * (count > 1)}; try --edges none, --hide-below, --elide or `place`"
        )
    if 8 * scale < _LEGIBLE:
        notes.append(
            f"at this width the lettering is about {8 * scale:.1f} pt; {math.ceil(natural * _LEGIBLE / 8 / MM)} mm "
            f"would give {_LEGIBLE:g} pt, and --states numbers or --elide makes the figure smaller"
        )
    return Sheet(scene.moved(-scene.bounds.low), scale, title, font)
