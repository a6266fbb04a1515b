"""The key under a figure: samples of the styles, and what the symbols mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..graphmodel import Model
from .lettering import Block, Setter
from .notation import SMALL
from .phrases import Phrase, has_cyrillic, words
from .scene import COLUMN, Label, Line, Pen, Scene, Shape

_ROW, _SPACE = 13.0, 10.0

_RUSSIAN = {
    "up": "работа", "down": "отказ", "check": "контроль", "maintenance": "восстановление", "other": "прочее",
    "rate": "интенсивность", "clock": "по таймеру", "probability": "вероятность",
    "added": "добавлено", "removed": "удалено", "changed": "изменено",
    "time in the state": "время в состоянии", "closed": "замкнутый", "transient": "невозвратный",
    "The last line in a state is its long-run share of time.": "В нижней строке состояния — доля времени в нём.",
    "Transitions below {} are not drawn.": "Переходы со значением меньше {} не показаны.",
    "Most transitions below {} are not drawn.": "Большинство переходов со значением меньше {} не показано.",
    "out of reach": "недостижимо", "reached only by sets that overlap": "только для пересекающихся множеств",
}  # fmt: skip


@dataclass(frozen=True)
class Vocabulary:
    """The key's own few words, in English or Russian."""

    russian: bool

    def __call__(self, text: str) -> str:
        return _RUSSIAN.get(text, text) if self.russian else text


def vocabulary(model: Model, language: str | None) -> Vocabulary:
    texts = [model.title, *model.structure.names[:100], *(p.description for p in model.declared.values())]
    return Vocabulary(language == "ru" if language else 2 * sum(map(has_cyrillic, texts)) > sum(map(bool, texts)))


@dataclass(frozen=True)
class Key:
    """A sample is an outline, or a line if its pen has no fill. An entry is a term and its meaning."""

    samples: Sequence[Sequence[tuple[Pen, str]]] = ()
    entries: Sequence[tuple[Phrase, str]] = ()
    remarks: Sequence[Phrase] = ()


def with_key(figure: Scene, key: Key, setter: Setter) -> Scene:
    width = max(figure.bounds.size.real - 4, COLUMN - 30)
    scene, y = Scene(), 0.0
    for samples in filter(None, key.samples):
        x = 0.0
        for pen, text in samples:
            block, size = setter.block(words(text), SMALL), 10 if pen.fill else 20
            if x and x + size + 4 + block.size.real > width:
                x, y = 0, y + _ROW
            at = complex(x, y + 5)
            if pen.fill:
                scene += Scene(shapes=(Shape(at + size / 2, size * (1 + 1j), pen, True),))
            else:
                scene += Scene(lines=(Line((at, at + size), pen, arrow=True),))
            scene += Scene(labels=(Label(block, at + size + 4 + block.size.real / 2, hold=-1),))
            x += size + 4 + block.size.real + _SPACE
        y += _ROW
    labels, y = _entries(key.entries, setter, width, y + 2 * bool(y))
    for remark in key.remarks:
        block = setter.block(remark, SMALL)
        labels.append(Label(block, complex(0, y + 1) + block.size / 2, hold=-1))
        y += block.size.imag + 2.5
    if not y:
        return figure
    caption = (*(f"{term.plain}: {text}" for term, text in key.entries), *(remark.plain for remark in key.remarks))
    scene += Scene(labels=tuple(labels), caption=caption)
    below = complex(figure.bounds.centre.real - scene.bounds.centre.real, figure.bounds.high.imag + 8)
    return figure + scene.moved(below)


def _entries(
    entries: Sequence[tuple[Phrase, str]], setter: Setter, width: float, top: float
) -> tuple[list[Label], float]:
    """In as many columns as fit without wrapping."""
    if not entries:
        return [], top
    terms = [setter.block(term, SMALL) for term, _ in entries]
    indent = max(term.size.real for term in terms) + 6
    room = max(width - indent, 120)
    texts = [setter.block(setter.wrapped(text, SMALL, room), SMALL, text, flush_left=True) for _, text in entries]
    pitch = indent + max(text.size.real for text in texts) + _SPACE
    rows = math.ceil(len(entries) / max(1, (width + _SPACE) // pitch))
    labels, bottom, y = [], top, top
    for i, (term, text) in enumerate(zip(terms, texts)):
        x, y = i // rows * pitch, y if i % rows else top
        for block, left in ((term, x), (text, x + indent)):
            labels.append(Label(block, complex(left + block.size.real / 2, y + 7 - _baseline(block)), hold=-1))
        y += max(text.size.imag, term.size.imag - 1) + 2.8
        bottom = max(bottom, y)
    return labels, bottom


def _baseline(block: Block) -> float:
    return block.rows[0][0].at.imag if block.rows[0] else 0
