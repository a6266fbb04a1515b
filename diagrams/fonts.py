"""Font files: which face has a letter, how wide the letter is, and its outline."""

from __future__ import annotations

import logging
import threading
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

from ..graphmodel import UsageError
from ..graphmodel.names import suggestion

Outline = tuple[tuple[str, tuple[complex, ...]], ...]  # steps M, L, Q, C and Z, each with its points

_BUNDLED = {"serif": ("STIXGeneral", "STIXGeneralItalic"), "sans": ("DejaVuSans", "DejaVuSans-Oblique")}
_SPARE = ("STIXGeneral", "DejaVuSerif", "DejaVuSans")
_READING = threading.RLock()  # fontTools reads tables on demand, and a live preview draws from several threads


class _Tracer(BasePen):  # type: ignore[misc]
    def __init__(self, glyphs: Any, em: float) -> None:
        super().__init__(glyphs)
        self.em = em
        self.steps: list[tuple[str, tuple[complex, ...]]] = []

    def _step(self, kind: str, *points: tuple[float, float]) -> None:
        self.steps.append((kind, tuple(complex(x, -y) / self.em for x, y in points)))

    def _moveTo(self, point: Any) -> None:
        self._step("M", point)

    def _lineTo(self, point: Any) -> None:
        self._step("L", point)

    def _qCurveToOne(self, *points: Any) -> None:
        self._step("Q", *points)

    def _curveToOne(self, *points: Any) -> None:
        self._step("C", *points)

    def _closePath(self) -> None:
        self._step("Z")


@dataclass(frozen=True, eq=False)
class Glyph:
    """Lengths are in ems, with y downwards. `overhang` is how far the ink reaches past the advance."""

    face: Face
    letter: str
    advance: float
    overhang: float
    outline: Outline

    @property
    def missing(self) -> bool:
        return self.letter not in self.face


class Face:
    def __init__(self, path: Path) -> None:
        logging.getLogger("fontTools").setLevel(logging.ERROR)
        with path.open("rb") as file:
            font = TTFont(file, fontNumber=0)
        self._font, self._em = font, font["head"].unitsPerEm
        self._names = font.getBestCmap() or {}
        self._known: dict[str, Glyph] = {}
        self.name = "".join(c for c in path.stem if c.isascii() and c.isalnum()) or "Font"

    def __contains__(self, letter: str) -> bool:
        return ord(letter) in self._names

    @cached_property
    def _glyphs(self) -> Any:
        return self._font.getGlyphSet()

    def glyph(self, letter: str) -> Glyph:
        """A letter that the face lacks is an empty box, one em wide."""
        if letter not in self._known:
            tracer, advance = _Tracer(None, 1), 1.0
            if letter in self:
                with _READING:
                    drawn, tracer = self._glyphs[self._names[ord(letter)]], _Tracer(self._glyphs, self._em)
                    drawn.draw(tracer)
                    advance = drawn.width / self._em
            else:
                for low, high in ((0.15, 0.85), (0.8, 0.2)):
                    tracer.moveTo((low, min(low, high) - 0.15))
                    for x, y in ((low, max(low, high)), (high, max(low, high)), (high, min(low, high))):
                        tracer.lineTo((x, y - 0.15))
                    tracer.closePath()
            right = max((point.real for _, points in tracer.steps for point in points), default=0)
            self._known[letter] = Glyph(self, letter, advance, max(0, right - advance), tuple(tracer.steps))
        return self._known[letter]


@cache
def _face(path: Path) -> Face:
    return Face(path)


@cache
def _bundled(name: str) -> Face:
    """A font that matplotlib carries. Importing matplotlib to ask for it would take longer than the drawing."""
    spec = find_spec("matplotlib")
    folder = Path(spec.origin).with_name("mpl-data") if spec and spec.origin else Path()
    if not (folder / "fonts").is_dir():
        import matplotlib

        folder = Path(matplotlib.get_data_path())
    return _face(folder / "fonts" / "ttf" / f"{name}.ttf")


def _installed() -> list[Any]:
    """The machine's fonts, the plainest first."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    from matplotlib.font_manager import fontManager

    def plainness(entry: Any) -> tuple[int, bool, str]:
        return abs(entry.weight - 400) if isinstance(entry.weight, int) else 0, entry.stretch != "normal", entry.fname

    return sorted((entry for entry in fontManager.ttflist if "Last" not in entry.name), key=plainness)


@cache
def _letters_by_file() -> list[tuple[Path, frozenset[int]]]:
    from matplotlib.ft2font import FT2Font

    found = {}
    for entry in _installed():
        if entry.style == "normal" and entry.name not in found:
            try:
                font = FT2Font(entry.fname)
            except (OSError, RuntimeError):
                continue
            found[entry.name] = Path(entry.fname), frozenset(font.get_charmap() if font.scalable else ())
    return list(found.values())


@dataclass(frozen=True)
class Typeface:
    name: str
    upright: Face
    italic: Face

    def glyph(self, letter: str, italic: bool) -> Glyph:
        """From this typeface if it has the letter, else from a bundled font, else from any on the machine."""
        for face in (self.italic, self.upright)[not italic :]:
            if letter in face:
                return face.glyph(letter)
        for name in _SPARE:
            if letter in _bundled(name):
                return _bundled(name).glyph(letter)
        for path, letters in _letters_by_file():
            if ord(letter) in letters:
                try:
                    return _face(path).glyph(letter)
                except Exception:  # a font that fontTools cannot read; the next may do
                    continue
        return self.upright.glyph(letter)


def typeface(name: str) -> Typeface:
    """`serif`, `sans`, an installed family or a font file."""
    if name in _BUNDLED:
        return Typeface(name, *map(_bundled, _BUNDLED[name]))
    if Path(name).suffix.lower() in (".ttf", ".otf", ".ttc"):
        paths = [Path(name)] * 2
    else:
        family = [entry for entry in _installed() if entry.name.casefold() == name.casefold()]
        if not family:
            known = dict.fromkeys([*_BUNDLED, *(entry.name for entry in _installed())])
            hint = suggestion(name, known, "use serif, sans, an installed family, or a .ttf or .otf file")
            raise UsageError(f"there is no font named {name}; {hint}")
        paths = [Path(min(family, key=lambda e: (e.style == "normal") != plain).fname) for plain in (True, False)]
    try:
        faces = [_face(path.resolve()) for path in paths]
        for face in faces:
            face.glyph("a")
    except Exception as error:  # fontTools has no one error for a damaged file
        reason = getattr(error, "strerror", None) or "it is not a TrueType or OpenType font with outlines"
        raise UsageError(f"cannot read the font {name}: {reason}") from None
    return Typeface(name, *faces)
