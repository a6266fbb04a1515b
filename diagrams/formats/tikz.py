"""TikZ for a person to edit: named styles, named nodes, and edges that follow their nodes when those are moved."""

from __future__ import annotations

import cmath
import math
import re

import numpy as np

from ..lettering import Block
from ..phrases import has_cyrillic, printable
from ..scene import BLACK, MM, RULE, WHITE, Label, Line, Pen, Shape, Sheet, short, weights
from .ink import DOUBLE_GAP, head_size

_PREAMBLE = r"""\documentclass[tikz,border=2pt]{standalone}
\usepackage{amsmath,iftex}
\ifPDFTeX
  \usepackage[utf8]{inputenc}
%(pdftex)s
\else
  \usepackage{fontspec}
%(fontspec)s
\fi
\usetikzlibrary{arrows.meta}
\begin{document}
"""
_FAMILIES = {
    "serif": ("Times New Roman", "Liberation Serif", "cmunrm.otf", "DejaVu Serif"),
    "sans": ("Arial", "Liberation Sans", "DejaVu Sans"),
}
_POINTS = 9


def beyond_pdflatex(text: str) -> set[str]:
    """The letters that only XeLaTeX or LuaLaTeX can set."""
    return set(re.findall("[^\0-\u017f\u0400-\u045f\u0490\u0491\u2013\u2014\u2018-\u201e\u2026\u2116]", text))


def tikz(sheet: Sheet, fragment: bool) -> str:
    cyrillic = any(has_cyrillic(label.block.plain) for label in sheet.scene.all_labels())
    picture = _Picture(sheet, in_times=not (fragment or cyrillic)).text()
    title = f"% {printable(sheet.title)}\n"
    if fragment:
        needs = r"\usepackage{amsmath,tikz} and \usetikzlibrary{arrows.meta}" + r", and a font with Cyrillic" * cyrillic
        return f"{title}% The preamble needs {needs}.\n{picture}"
    sans = sheet.font == "sans"
    pdftex = [r"\usepackage[T1,T2A]{fontenc}" if cyrillic else r"\usepackage[T1]{fontenc}"]
    if cyrillic:
        pdftex.append(r"\IfFileExists{tempora.sty}{\usepackage{tempora}}{}")
    else:
        pdftex.append(r"\usepackage{helvet}" if sans else r"\usepackage{mathptmx}")
    families = _FAMILIES["sans" if sans else "serif"]
    if sheet.font not in _FAMILIES and re.fullmatch(r"[\w -]+", sheet.font):
        families = (sheet.font, *families)
    choice = "".join(
        rf"  \IfFontExistsTF{{{name}}}{{\set{'sans' if sans else 'main'}font{{{name}}}}}{{" + "\n" for name in families
    )
    fonts = {"pdftex": "\n".join(f"  {line}" for line in pdftex), "fontspec": choice + "  " + "}" * len(families)}
    return title + _PREAMBLE % fonts + picture + "\\end{document}\n"


def _point(z: complex) -> str:
    return f"({short(z.real / MM)}, {short(-z.imag / MM)})"


def _angle(z: complex) -> int:
    return round(-math.degrees(cmath.phase(z))) % 360


def _colour(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    if red == green == blue:
        return {BLACK: "black", WHITE: "white"}.get(colour, f"black!{round(100 - red / 2.55)}")
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _anchor(label: Label) -> tuple[str, complex]:
    """The point of a label that stays put whatever the font: on its last baseline, at the side that it is held by."""
    baseline = next((row[0].at.imag for row in label.block.rows[::-1] if row), 0)
    at = label.centre + complex(label.hold * label.block.size.real / 2, baseline)
    return f"anchor=base{(' west', '', ' east')[label.hold + 1]}", at


def _body(block: Block) -> str:
    lines = [phrase.text_latex for phrase in block.phrases]
    return "{" + r"\\".join("{}" * line.startswith(("[", "*")) + line for line in lines) + "}"


class _Picture:
    def __init__(self, sheet: Sheet, in_times: bool) -> None:
        self.sheet, self.in_times = sheet, in_times
        self.styles: dict[str, str] = {}
        self.ids: dict[str, str] = {}
        self.shapes = {shape.name: shape for shape in sheet.scene.shapes}

    def text(self) -> str:
        scene, scale = self.sheet.scene, short(self.sheet.scale, 4)
        body = [self.shape(i, shape) for i, shape in enumerate(scene.shapes, 1)]
        body += map(self.line, scene.lines)
        body += [rf"\{self.text_node(label)};" for label in scene.labels]
        head = head_size(Pen()) * self.sheet.scale
        options = [
            f"x=1mm, y=1mm, scale={scale}, transform shape",
            f"font={self.font(_POINTS)}, align=center, inner sep=0pt",
            f">={{Triangle[length={short(head.real)}pt, width={short(head.imag)}pt]}}",
            *(f"{name}/.style={{{style}}}" for name, style in self.styles.items()),
        ]
        lines = [r"\begin{tikzpicture}[", *(f"  {option}," for option in options), "]", *(f"  {x}" for x in body)]
        return "\n".join([*lines, "\\end{tikzpicture}\n"])

    def font(self, points: float) -> str:
        if not self.in_times:  # Computer Modern is a tenth wider, and comes in whole sizes
            points = math.floor(0.9 * points + 0.3)
        family = r"\sffamily" * (self.sheet.font == "sans")
        return rf"{family}\fontsize{{{short(points)}}}{{{short(points * 1.05)}}}\selectfont"

    def style(self, name: str, *settings: str) -> str:
        """The name of a style with these settings, numbered if the name is taken."""
        style, free, count = ", ".join(filter(None, settings)), name, 1
        while self.styles.setdefault(free, style) != style:
            count += 1
            free = f"{name} {count}"
        return free

    def pen(self, pen: Pen, kind: str) -> str:
        def length(points: float) -> str:
            return f"{short(points * self.sheet.scale)}pt"

        return self.style(
            f"{pen.name} {kind}",
            f"draw={_colour(pen.colour)}, line width={length(pen.width)}" * bool(pen.width),
            f"dash pattern=on {length(pen.dash[0])} off {length(pen.dash[1])}" if pen.dash else "",
            "line cap=round" * (pen.dash[:1] == (0,)),
            f"fill={_colour(pen.fill)}" if pen.fill else "",
            f"double, double distance={length(DOUBLE_GAP - pen.width)}" * pen.double,
        )

    def options(self, label: Label | None, *first: str) -> str:
        found = list(first)
        if label:
            points = label.block.points
            found += [
                self.style(f"size {short(points).replace('.', '-')}", f"font={self.font(points)}")
                if points != _POINTS
                else "",
                "align=left" * label.block.flush_left,
                "fill=white" * label.backed,
                self.style("coloured", f"text={_colour(label.colour)}") if label.colour != BLACK else "",
            ]
        return f"[{', '.join(filter(None, found))}]" if any(found) else ""

    def text_node(self, label: Label) -> str:
        anchor, at = _anchor(label)
        return f"node{self.options(label, anchor)} at {_point(at)} {_body(label.block)}"

    def shape(self, number: int, shape: Shape) -> str:
        name = re.sub(r"\W+", "-", shape.name).strip("-")
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,30}", name) or name in self.ids.values():
            name = f"{number}n"
        self.ids[shape.name or name] = name
        width, height = (short(side / MM) for side in (shape.size.real, shape.size.imag))
        if shape.is_circle and not shape.labels:
            form = f"circle, minimum size={width}mm"
        elif shape.is_circle:  # the negative padding keeps wider fonts from enlarging the circle
            form = self.style("disc", f"circle, minimum size={width}mm, inner sep=-2mm")
        else:
            form = f"minimum width={width}mm, minimum height={height}mm"
            form += f", rounded corners={short(shape.corner)}pt" * bool(shape.corner)
        main = next((label for label in shape.labels if not label.centre), None)
        options = self.options(main, form, self.pen(shape.pen, "node"))
        lines = [rf"\node{options} ({name}) at {_point(shape.centre)} {_body(main.block) if main else '{}'};"]
        for a, b in shape.rules:
            lines.append(rf"\draw[{self.pen(RULE, 'line')}] ({name}.center) +{_point(a)} -- +{_point(b)};")
        for label in shape.labels:
            if label is not main:
                lines.append(rf"\path ({name}) +{_point(label.centre)} node{self.options(label)} {_body(label.block)};")
        return "\n    ".join(lines)

    def line(self, line: Line) -> str:
        start = rf"\draw[{self.pen(line.pen, 'line')}{', ->' * line.arrow}]"
        points, label = line.points, line.label
        if not line.curved or not line.ends:
            if line.curved:
                path = "{} .. controls {} and {} .. {}".format(*map(_point, points))
            else:
                path = " -- ".join(map(_point, points))
            tag = f" {self.text_node(label)}" if label else ""
            return f"{start} {path}{tag};"
        source, target = (self.ids[end] for end in line.ends)
        tag = ""
        if label:
            anchor, at = _anchor(label)
            foot = complex(np.array(points) @ weights(np.array(line.along)))
            place = f"pos={short(line.along)}", anchor, f"shift={{{_point(at - foot)}}}"
            tag = f" node{self.options(label, *place)} {_body(label.block)}"
        if line.bend is None:
            centre = self.shapes[line.ends[0]].centre
            arms = (points[1] - points[0], points[2] - points[3])
            controls = " and ".join(f"+({_angle(arm)}:{short(abs(arm) / MM)})" for arm in arms)
            ends = f"({source}.{_angle(points[0] - centre)})", f"({target}.{_angle(points[3] - centre)})"
            return f"{start} {ends[0]} .. controls {controls} ..{tag} {ends[1]};"
        bend = f"[bend {'left' if line.bend > 0 else 'right'}={short(abs(line.bend))}]" if line.bend else ""
        return f"{start} ({source}) to{bend}{tag} ({target});"
