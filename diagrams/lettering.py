"""Phrases set in a typeface: where each glyph stands, and how much room the whole takes. Lengths are in points."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .fonts import Glyph, Typeface
from .phrases import Phrase, Run, printable, words

_ASCENT, _DESCENT, _LEADING = 0.72, 0.22, 0.1


class Placed(NamedTuple):
    glyph: Glyph
    at: complex  # the start of its baseline
    size: float


@dataclass(frozen=True, eq=False)
class Block:
    """Lines of text. Places are measured from the block's centre; `plain` is what a search should find."""

    phrases: tuple[Phrase, ...]
    rows: tuple[tuple[Placed, ...], ...]
    size: complex
    points: float
    plain: str
    flush_left: bool = False

    @property
    def reach(self) -> float:
        """The radius of the circle that holds the letters."""
        ends = (g for row in self.rows if row for g in (row[0], row[-1]))
        corners = (g.at + g.size * complex(x, y) for g in ends for x in (0, g.glyph.advance) for y in (-0.62, 0.1))
        return max(map(abs, corners), default=0)


def needs_shaping(letter: str) -> bool:
    """Whether the letter is of a script that runs from right to left or joins its letters."""
    return unicodedata.bidirectional(letter) in ("R", "AL") or "\u0900" <= letter <= "\u0dff"


@dataclass
class Setter:
    """Sets text in one typeface, and remembers the letters that it could not set properly."""

    typeface: Typeface
    unset: set[str] = field(default_factory=set)
    _lines: dict[Phrase, tuple[list[Placed], float]] = field(default_factory=dict)

    def _line(self, phrase: Phrase) -> tuple[list[Placed], float]:
        if phrase not in self._lines:
            placed, x, overhang = [], 0.0, 0.0
            under = end = 0.0  # where a subscript starts and ends, so that an exponent can stand over it
            for before, run in zip((Run(""), *phrase.runs), phrase.runs):
                if run.rise < 0 <= before.rise:
                    under = x + overhang
                if before.rise < 0 < run.rise:
                    x, end, overhang = under, x, 0
                x = (x if run.rise else max(x, end)) + run.gap + (overhang if run.rise >= 0 else 0)
                overhang = 0
                for letter in run.text:
                    glyph = self.typeface.glyph(letter, run.italic)
                    if glyph.missing or needs_shaping(letter):
                        self.unset.add(letter)
                    placed.append(Placed(glyph, complex(x, -run.rise), run.scale))
                    x += glyph.advance * run.scale
                    overhang = glyph.overhang * run.scale * run.italic
            self._lines[phrase] = placed, max(x + overhang, end)
        return self._lines[phrase]

    def width(self, phrase: Phrase, points: float) -> float:
        return self._line(phrase)[1] * points

    def block(
        self, phrases: Phrase | Sequence[Phrase], points: float, plain: str = "", *, flush_left: bool = False
    ) -> Block:
        phrases = (phrases,) if isinstance(phrases, Phrase) else tuple(phrases)
        lines = [self._line(phrase) for phrase in phrases]
        baselines, y = [], -_LEADING
        for placed, _ in lines:
            y += _LEADING + max((_ASCENT * g.size - g.at.imag for g in placed), default=_ASCENT)
            baselines.append(y)
            y += max((_DESCENT * g.size * (0.6 if g.at.imag else 1) + g.at.imag for g in placed), default=_DESCENT)
        widest = max((width for _, width in lines), default=0)
        rows = []
        for (placed, width), baseline in zip(lines, baselines):
            start = complex(-(widest if flush_left else width) / 2, baseline - y / 2 + 0.04)
            rows.append(tuple(Placed(g.glyph, (start + g.at) * points, g.size * points) for g in placed))
        plain = printable(plain) or " ".join(phrase.plain for phrase in phrases)
        return Block(phrases, tuple(rows), complex(widest, max(y, 0)) * points, points, plain, flush_left)

    def wrapped(self, text: str, points: float, width: float) -> list[Phrase]:
        """Lines no wider than `width`. Only a word that is wider by itself is cut."""
        lines, line = [], ""
        for word in re.findall(r"\S+?(?:-(?=\w)|\s+|$)", printable(text)):
            if line and self.width(words((line + word).rstrip()), points) > width:
                lines.append(line)
                line = ""
            if self.width(words(word.rstrip()), points) <= width:
                line += word
                continue
            for letter in word:
                if line and letter != " " and self.width(words(line + letter), points) > width:
                    lines.append(line)
                    line = ""
                line += letter
        return [words(text.rstrip()) for text in (*lines, line)]

    def paragraph(self, text: str, points: float, width: float, *, flush_left: bool = False) -> Block:
        """Wrapped text. The lines may be up to twice `width`, to keep a long word whole."""
        longest = max((self.width(words(word), points) for word in text.split()), default=0)
        lines = self.wrapped(text, points, min(max(width, longest + 0.01), 2 * width))
        return self.block(lines, points, text, flush_left=flush_left)
