"""The language of a picture's own words: English, Russian, or whichever the model is written in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

from ..graphmodel import Model, UsageError

if TYPE_CHECKING:
    from ..pages.words import Words

Language = Literal["en", "ru"]


def check_language(lang: Language | None, required: bool = False) -> None:
    if lang not in get_args(Language) and (required or lang is not None):
        raise UsageError(f"there is no language {lang!r}; choose from {', '.join(get_args(Language))}")


def russian(model: Model, lang: Language | None) -> Words | None:
    """The Russian words, if the picture is to be in Russian."""
    from ..diagrams.key import vocabulary

    if not vocabulary(model, lang).russian:
        return None
    from ..pages.words import words_for

    return words_for("ru")


def plot_words(model: Model, lang: Language | None, group: str = "plots") -> dict[str, str]:
    """What replaces a plot's English words, and the model's unit of time."""
    say = russian(model, lang)
    return {model.time_unit: say.unit(model.time_unit), **say.group(group)} if say else {}
