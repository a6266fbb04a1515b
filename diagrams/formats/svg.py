"""SVG that looks the same in every program.

Word, Inkscape and most converters ignore a font embedded in an SVG file, so the letters are drawn as outlines. Each
label is also there as transparent text, to be searched, copied and read aloud. There is no style sheet, and ids
come from the content, so any number of figures can stand in one page.
"""

from __future__ import annotations

import zlib
from html import escape

from ..fonts import Glyph, Outline
from ..lettering import Placed, needs_shaping
from ..phrases import printable
from ..scene import MM, Label, Sheet, short
from .ink import Stroke, ink

_ID = "\0"  # stands for the figure's own prefix until that is known
_EM = 1000


def svg(sheet: Sheet) -> str:
    glyphs: dict[Glyph, int] = {}
    body = [_stroke(item) if isinstance(item, Stroke) else _label(item, glyphs) for item in ink(sheet.scene)]
    outlines = [f'<path id="{_ID}{i}" d="{_path(glyph.outline, _EM, 0)}"/>' for glyph, i in glyphs.items()]
    width, height, scale = sheet.size.real, sheet.size.imag, sheet.scale / MM
    family = "sans-serif" if sheet.font == "sans" else "'Times New Roman', serif"
    text = "\n".join([
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" role="img" '
        f'width="{short(width * scale)}mm" height="{short(height * scale)}mm" '
        f'viewBox="0 0 {short(width)} {short(height)}" font-family="{family}">',
        f"<title>{escape(printable(sheet.title))}</title>",
        "<defs>", *outlines, "</defs>",
        f'<rect width="{short(width)}" height="{short(height)}" fill="#ffffff"/>',
        *body, "</svg>\n",
    ])  # fmt: skip
    return text.replace(_ID, f"g{zlib.crc32(text.encode()):08x}-")


def _path(outline: Outline, scale: float = 1, places: int = 2) -> str:
    def number(x: float) -> str:
        return short(x * scale, places) if places else str(round(x * scale))

    return "".join(kind + " ".join(f"{number(p.real)} {number(p.imag)}" for p in points) for kind, points in outline)


def _stroke(stroke: Stroke) -> str:
    pen = stroke.pen
    style = f'fill="{pen.fill or "none"}"'
    if pen.width:
        style += f' stroke="{pen.colour}" stroke-width="{short(pen.width)}"'
    if pen.dash:
        style += f' stroke-dasharray="{" ".join(short(max(length, 0.01), 3) for length in pen.dash)}"'
        style += ' stroke-linecap="round"' * (pen.dash[0] == 0)
    return f'<path d="{_path(stroke.outline)}" {style}/>'


def _label(label: Label, glyphs: dict[Glyph, int]) -> str:
    block, parts = label.block, []
    rows = [(row, phrase) for row, phrase in zip(block.rows, block.phrases) if row]
    if not rows:
        return ""
    if any(g.glyph.missing or needs_shaping(g.glyph.letter) for row, _ in rows for g in row):
        parts = [_text(label, row, phrase.plain, "") for row, phrase in rows]  # left to the viewer's own fonts
    else:
        for glyph, at, size in (g for row, _ in rows for g in row if g.glyph.outline):
            at, scale = at + label.centre, short(size / _EM, 5)
            place = f"matrix({scale} 0 0 {scale} {short(at.real)} {short(at.imag)})"
            parts.append(f'<use xlink:href="#{_ID}{glyphs.setdefault(glyph, len(glyphs))}" transform="{place}"/>')
        fit = f' textLength="{short(block.size.real)}" lengthAdjust="spacingAndGlyphs" fill-opacity="0"'
        parts.append(_text(label, rows[0][0], block.plain, fit))
    return f'<g fill="{label.colour}">{"".join(parts)}</g>'


def _text(label: Label, row: tuple[Placed, ...], text: str, more: str) -> str:
    x, y = label.centre.real, label.centre.imag + row[0].at.imag
    anchor = f'x="{short(x)}" y="{short(y)}" text-anchor="middle" font-size="{short(label.block.points)}"'
    return f"<text {anchor}{more}>{escape(text, quote=False)}</text>"
