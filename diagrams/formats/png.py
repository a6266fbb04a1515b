"""PNG, painted by matplotlib's rasteriser from the same paths as the vector formats."""

from __future__ import annotations

import io
import math
from functools import cache

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image

from ...graphmodel.errors import fault
from ..fonts import Glyph, Outline
from ..scene import WHITE, Pen, Sheet
from .ink import Stroke, ink

_CODES = {"M": Path.MOVETO, "L": Path.LINETO, "Q": Path.CURVE3, "C": Path.CURVE4, "Z": Path.CLOSEPOLY}
MOST_PIXELS, LONGEST_SIDE = 120_000_000, 60_000


def png(sheet: Sheet, dpi: float) -> bytes:
    zoom = sheet.scale * dpi / 72
    width, height = (max(1, round(side * zoom)) for side in (sheet.size.real, sheet.size.imag))
    excess = max(math.sqrt(width * height / MOST_PIXELS), max(width, height) / LONGEST_SIDE)
    if excess > 1:
        raise fault(
            f"a picture of {width} by {height} pixels is past the limit of {MOST_PIXELS // 10**6} million, "
            f"or {LONGEST_SIDE} a side",
            hint=f"use --dpi {max(1, int(dpi / excess))}, a smaller --width, or SVG or PDF",
        )
    canvas = RendererAgg(width, height, 72 * zoom)  # type: ignore[no-untyped-call]
    page = Affine2D().scale(zoom, -zoom).translate(0, height)

    def paint(path: Path, place: Affine2D, pen: Pen) -> None:
        style = canvas.new_gc()
        style.set_snap(False)
        style.set_linewidth(pen.width)
        style.set_foreground(pen.colour)
        style.set_joinstyle("miter")
        style.set_capstyle("round" if pen.dash[:1] == (0,) else "butt")
        if pen.dash:
            style.set_dashes(0, [max(length, 0.01) for length in pen.dash])
        canvas.draw_path(style, path, place, to_rgba(pen.fill) if pen.fill else None)  # type: ignore[no-untyped-call]

    paint(Path.unit_rectangle(), Affine2D().scale(width, height), Pen(width=0, fill=WHITE))
    for item in ink(sheet.scene):
        if isinstance(item, Stroke):
            paint(_path(item.outline), page, item.pen)
            continue
        for glyph, at, size in (g for row in item.block.rows for g in row if g.glyph.outline):
            at += item.centre
            place = Affine2D.from_values(size * zoom, 0, 0, -size * zoom, at.real * zoom, height - at.imag * zoom)
            paint(_glyph_path(glyph), place, Pen(width=0, fill=item.colour))
    out = io.BytesIO()
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    is_grey = (pixels[..., 0] == pixels[..., 2]).all()
    Image.fromarray(pixels[..., 0] if is_grey else pixels[..., :3]).save(out, "png", dpi=(dpi, dpi))
    return out.getvalue()


def _path(outline: Outline) -> Path:
    steps = [(point, _CODES[kind]) for kind, points in outline for point in points or (0j,)]
    return Path([(point.real, point.imag) for point, _ in steps], [code for _, code in steps])


@cache
def _glyph_path(glyph: Glyph) -> Path:
    return _path(glyph.outline)
