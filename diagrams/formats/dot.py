"""DOT: the graph with its labels, styles and places. `neato -n2` keeps the places, and `dot` finds its own."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from itertools import groupby, pairwise

import graphviz

from ..lettering import Block
from ..phrases import Phrase, printable, words
from ..scene import Line, Pen, Sheet, short
from .ink import shortened

_FAMILIES = {"serif": "Times New Roman,Times,serif", "sans": "DejaVu Sans,Arial,sans-serif"}


def dot(sheet: Sheet) -> str:
    scene = sheet.scene

    def point(z: complex) -> str:
        return f"{short(z.real)},{short(sheet.size.imag - z.imag)}"

    font = {"fontname": _plain(_FAMILIES.get(sheet.font, sheet.font)), "fontsize": "9"}
    graph = graphviz.Digraph(
        comment=printable(sheet.title),
        graph_attr={**font, "rankdir": "LR", "labeljust": "l"},
        node_attr={**font, "fixedsize": "shape"},
        edge_attr={**font, "arrowsize": "0.55"},
    )
    if scene.caption:
        graph.attr(label=_markup(map(words, scene.caption), '<BR ALIGN="LEFT"/>', closed=True))
    ids = {shape.name: f"n{i}" for i, shape in enumerate((s for s in scene.shapes if s.name), 1)}
    for shape in scene.shapes:
        if shape.name:
            blocks = [label.block for label in shape.labels]
            inset = 8 * shape.pen.double  # Graphviz draws a second outline outside the first
            graph.node(
                ids[shape.name], _label(blocks), shape="circle" if shape.is_circle else "box", pos=point(shape.centre),
                width=short((shape.size.real - inset) / 72, 3), height=short((shape.size.imag - inset) / 72, 3),
                fontsize=short(blocks[0].points) if blocks else None, tooltip=_plain(shape.name),
                xlabel=_plain(shape.remark) if shape.remark else None,
                peripheries="2" if shape.pen.double else None, **_pen(shape.pen),
            )  # fmt: skip
    for i, (name, members) in enumerate(scene.groups):
        with graph.subgraph(name=f"cluster_{i}") as cluster:
            cluster.attr(label=_plain(name), style="rounded")
            for member in members:
                cluster.node(ids[member])
    for line in scene.lines:
        if line.ends:
            if not line.ends[0]:
                graph.node(ids.setdefault("", "start"), "", shape="none", width="0.01", height="0.01",
                           pos=point(line.points[0]))  # fmt: skip
            phrases = [*(line.label.block.phrases if line.label else ()), *[words(line.remark)] * bool(line.remark)]
            graph.edge(
                ids[line.ends[0]], ids[line.ends[1]], _markup(phrases) if phrases else None,
                pos=f"e,{point(line.points[-1])} " * line.arrow + " ".join(map(point, _spline(line))),
                lp=point(line.label.centre) if line.label else None, dir=None if line.arrow else "none",
                **_pen(line.pen),
            )  # fmt: skip
    return str(graph.source)


def _plain(text: str) -> str:
    return graphviz.escape(printable(text).replace("&", "&amp;"))  # type: ignore[no-any-return]


def _spline(line: Line) -> list[complex]:
    points = shortened(line) if line.arrow else line.points
    if line.curved:
        return list(points)
    return [points[0], *(a + (b - a) * k / 3 for a, b in pairwise(points) for k in (1, 2, 3))]


def _pen(pen: Pen) -> dict[str, str]:
    styles = ["filled"] * bool(pen.fill) + ["dashed" if pen.dash[:1] != (0,) else "dotted"] * bool(pen.dash)
    found = {"penwidth": short(pen.width) or "0", "color": pen.colour, "fillcolor": pen.fill, "style": ",".join(styles)}
    return {key: value for key, value in found.items() if value}


def _label(blocks: list[Block]) -> str:
    return _markup(phrase for block in blocks for phrase in block.phrases)


def _markup(phrases: Iterable[Phrase], between: str = "<BR/>", closed: bool = False) -> str:
    """Graphviz's HTML-like label, which has italics and subscripts."""
    lines = []
    for phrase in phrases:
        line = ""
        for (italic, rise), runs in groupby((r for r in phrase.runs if r.text), lambda r: (r.italic, r.rise)):
            text = escape("".join(run.text for run in runs), quote=False).replace("\\", "\\\\").replace("]", "&#93;")
            for tag in ["I"] * italic + ["SUP" if rise > 0 else "SUB"] * bool(rise):
                text = f"<{tag}>{text}</{tag}>"
            line += text
        lines.append(line)
    return f"<{between.join(lines)}{between * closed}>" if any(line.strip() for line in lines) else ""
