"""One page of PDF, with the letters that it uses embedded as TrueType fonts.

matplotlib's PDF backend takes longer to import than a figure takes to lay out, and a scene needs little of it.
"""

from __future__ import annotations

import io
import zlib
from collections.abc import Callable

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen

from ..fonts import Face, Glyph
from ..phrases import printable
from ..scene import Label, Sheet, short
from .ink import Stroke, cubic, ink

_OPERATORS = {"M": "m", "L": "l", "C": "c", "Z": "h"}
_EM = 2000
_LARGEST_PAGE = 14_400  # readers refuse a page of more units than this

Fonts = dict[Face, dict[Glyph, int]]  # each glyph's number in its face, from 1


def pdf(sheet: Sheet) -> bytes:
    objects: list[bytes] = []

    def add(entries: str, stream: bytes | None = None) -> str:
        if stream is None:
            objects.append(f"<<{entries}>>".encode())
        else:
            packed = zlib.compress(stream)
            head = f"<<{entries}/Filter/FlateDecode/Length {len(packed)}>>\nstream\n"
            objects.append(head.encode() + packed + b"\nendstream")
        return f"{len(objects)} 0 R"

    fonts: Fonts = {}
    unit = int(max(sheet.size.real, sheet.size.imag) * sheet.scale // _LARGEST_PAGE) + 1
    scale, size = short(sheet.scale / unit, 6), sheet.size * sheet.scale / unit
    steps = [_stroke(item) if isinstance(item, Stroke) else _label(item, fonts) for item in ink(sheet.scene)]
    content = add("", "\n".join([f"{scale} 0 0 -{scale} 0 {short(size.imag)} cm", *steps]).encode())
    resources = "".join(f"/F{i} {_font(face, list(glyphs), add)}" for i, (face, glyphs) in enumerate(fonts.items()))
    page = add(
        f"/Type/Page/Parent {len(objects) + 2} 0 R/MediaBox[0 0 {short(size.real)} {short(size.imag)}]"
        f"/Resources<</Font<<{resources}>>>>/Contents {content}" + f"/UserUnit {unit}" * (unit > 1)
    )
    root = add(f"/Type/Catalog/Pages {add(f'/Type/Pages/Kids[{page}]/Count 1')}")
    info = add(f"/Title<feff{printable(sheet.title).encode('utf-16-be').hex()}>/Producer(Sojourn)")
    out, table = bytearray(b"%%PDF-1.%d\n%%\xe2\xe3\xcf\xd3\n" % (6 if unit > 1 else 4)), "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(out):010} 00000 n \n"
        out += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    count = len(objects) + 1
    end = f"xref\n0 {count}\n{table}trailer\n<</Size {count}/Root {root}/Info {info}>>\nstartxref\n{len(out)}\n%%EOF\n"
    return bytes(out) + end.encode()


def _colour(colour: str, operators: str) -> str:
    """Greys stay in the grey colour space, which a printer sets in black ink alone."""
    parts = [short(part / 255, 3) for part in bytes.fromhex(colour[1:])]
    grey, rgb = operators.split()
    return f"{parts[0]} {grey}" if len(set(parts)) == 1 else f"{' '.join(parts)} {rgb}"


def _stroke(stroke: Stroke) -> str:
    pen = stroke.pen
    steps = [_colour(pen.fill, "g rg")] if pen.fill else []
    if pen.width:
        dashes = " ".join(short(length, 3) for length in pen.dash)
        steps += [_colour(pen.colour, "G RG"), f"{short(pen.width)} w [{dashes}] 0 d {int(pen.dash[:1] == (0,))} J"]
    for kind, points in stroke.outline:
        steps += [*(f"{short(p.real)} {short(p.imag)}" for p in points), _OPERATORS[kind]]
    return " ".join([*steps, "B" if pen.fill and pen.width else "f" if pen.fill else "S"])


def _label(label: Label, fonts: Fonts) -> str:
    steps, expected = ["BT", _colour(label.colour, "g rg")], None
    for glyph, at, size in (g for row in label.block.rows for g in row):
        glyphs = fonts.setdefault(glyph.face, {})
        code, at = glyphs.setdefault(glyph, len(glyphs) + 1), at + label.centre
        if not expected or expected[:2] != (glyph.face, size) or abs(expected[2] - at) > 1e-6:
            steps.append(f"/F{list(fonts).index(glyph.face)} {short(size)} Tf")
            steps.append(f"1 0 0 -1 {short(at.real)} {short(at.imag)} Tm")
        steps.append(f"<{code:04x}> Tj")
        expected = glyph.face, size, at + glyph.advance * size
    return " ".join([*steps, "ET"])


def _font(face: Face, glyphs: list[Glyph], add: Callable[..., str]) -> str:
    check = zlib.crc32("".join(glyph.letter for glyph in glyphs).encode())
    name = "".join(chr(65 + (check >> 4 * i) % 26) for i in range(6)) + "+" + face.name
    program = _subset(name, glyphs)
    descriptor = add(
        f"/Type/FontDescriptor/FontName/{name}/Flags 4/FontBBox[-500 -400 1500 1100]/ItalicAngle 0/Ascent 750"
        f"/Descent -250/CapHeight 660/StemV 80/FontFile2 {add(f'/Length1 {len(program)}', program)}"
    )
    widths = " ".join(short(glyph.advance * 1000) for glyph in glyphs)
    descendant = add(
        f"/Type/Font/Subtype/CIDFontType2/BaseFont/{name}/FontDescriptor {descriptor}/CIDToGIDMap/Identity"
        f"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>/W[1[{widths}]]"
    )
    letters = "".join(
        f"1 beginbfchar <{code:04x}> <{glyph.letter.encode('utf-16-be').hex()}> endbfchar\n"
        for code, glyph in enumerate(glyphs, 1)
    )
    meanings = (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap /CMapName /Adobe-Identity-UCS def\n"
        "/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def /CMapType 2 def\n"
        f"1 begincodespacerange <0000> <ffff> endcodespacerange\n{letters}"
        "endcmap CMapName currentdict /CMap defineresource pop end end"
    )
    return add(
        f"/Type/Font/Subtype/Type0/BaseFont/{name}/Encoding/Identity-H/DescendantFonts[{descendant}]"
        f"/ToUnicode {add('', meanings.encode())}"
    )


def _subset(name: str, glyphs: list[Glyph]) -> bytes:
    """A TrueType font of just these glyphs, whatever kind of font they came from."""
    drawn, metrics = {".notdef": TTGlyphPen(None).glyph()}, {".notdef": (_EM // 2, 0)}
    for i, glyph in enumerate(glyphs):
        target = TTGlyphPen(None)
        pen = Cu2QuPen(target, 1)
        draw = {"M": pen.moveTo, "L": pen.lineTo, "C": pen.curveTo, "Z": pen.closePath}
        for kind, points in cubic(glyph.outline):
            draw[kind](*((p.real * _EM, -p.imag * _EM) for p in points))
        drawn[f"g{i}"] = outline = target.glyph()
        metrics[f"g{i}"] = round(glyph.advance * _EM), min((x for x, _ in outline.coordinates), default=0)
    builder = FontBuilder(_EM, isTTF=True)
    builder.updateHead(created=0x7C25B080, modified=0x7C25B080)  # 1970: the file is the same on every run
    builder.font.recalcTimestamp = False
    builder.setupGlyphOrder(list(drawn))
    builder.setupCharacterMap({ord(glyph.letter): f"g{i}" for i, glyph in enumerate(glyphs)})
    builder.setupGlyf(drawn)
    builder.setupHorizontalMetrics(metrics)
    builder.setupHorizontalHeader(ascent=_EM * 3 // 4, descent=-_EM // 4)
    builder.setupPost(keepGlyphNames=False)
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name}, mac=False)
    out = io.BytesIO()
    builder.save(out)
    return out.getvalue()
