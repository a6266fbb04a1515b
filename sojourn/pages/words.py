"""What a page says, in each of its languages. The sentences are in `en.toml` and `ru.toml`.

In a sentence, `$N_U$` is mathematics, backticks mark code, and `{name}` is filled in as text.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from markupsafe import Markup, escape

from ..api.language import Language, check_language


def resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _mathematics(found: re.Match[str]) -> str:
    def piece(token: re.Match[str]) -> str:
        mark, text = token[1], token[2]
        shown = f"<i>{text}</i>" if text.isalpha() and (len(text) == 1 or text.isupper()) else text
        return {"_": f"<sub>{shown}</sub>", "^": f"<sup>{shown}</sup>"}.get(mark, shown)

    return '<span class="math">' + re.sub(r"([_^]?)((?<=\^)−1|[^\W_]+)", piece, found[1]) + "</span>"


def _typeset(sentence: str) -> Markup:
    text = re.sub(r"\$(.+?)\$", _mathematics, str(escape(sentence)))
    return Markup(re.sub(r"`(.+?)`", r"<code>\1</code>", text))


class Words:
    """Called with a key such as `"diagram.lead"`, it gives that sentence as HTML."""

    def __init__(self, lang: Language) -> None:
        self.lang = lang
        self.groups: Mapping[str, Any] = tomllib.loads(resource(f"{lang}.toml"))
        self._messages = [
            (re.compile(re.escape(english).replace(r"\{\}", "(.*?)"), re.DOTALL), translated)
            for english, translated in self.groups.get("messages", {}).items()
        ]

    def _sentence(self, key: str) -> str:
        group, _, name = key.partition(".")
        return str(self.groups[group][name])

    def __call__(self, key: str, /, **values: object) -> Markup:
        return _typeset(self._sentence(key)).format(**values)

    def plain(self, key: str, /, **values: object) -> str:
        opening, closing = tuple(self._sentence("page.quotes"))
        return re.sub("`(.+?)`", rf"{opening}\1{closing}", self._sentence(key).replace("$", "")).format(**values)

    def group(self, name: str) -> Mapping[str, str]:
        """A table of words that only some languages need, such as those on a plot."""
        return dict(self.groups.get(name, {}))

    def unit(self, written: str, after: str = "1") -> str:
        """A unit of time in the form that follows this figure. One that is not listed stays as it was written."""
        units = self.groups["units"]
        forms: list[str] = units.get(written.lower()) or units.get(written.lower().removesuffix("s")) or [written]
        if len(forms) < 3:
            return forms[0 if after == "1" else -1]
        if not after.isdigit():
            return forms[2 if "e" in after else 1]
        last = 0 if after[-2:-1] == "1" else int(after[-1])
        return forms[0 if last == 1 else 1 if last in (2, 3, 4) else 2]

    def power_of(self, written: str, power: int | None) -> str:
        """The unit of a figure that has this power of time. Empty if the model names no unit."""
        unit = self.unit(written)
        return {1: unit, -1: self.plain("page.per", unit=unit)}.get(power or 0, "") if unit else ""

    def translated(self, message: str) -> str | None:
        """A solver's English message in this language, or None if there is no translation."""
        if self.lang == "en":
            return message
        for pattern, translation in self._messages:
            if found := pattern.fullmatch(message):
                return str(translation.format(*(self.translated(x) or self._fragments(x) for x in found.groups())))
        return None

    def _fragments(self, text: str) -> str:
        """The small words inside a list of names or of figures."""
        for english, translated in self.group("fragments").items():
            text = re.sub(english, translated, text)
        return text


@cache
def words_for(lang: Language) -> Words:
    check_language(lang, required=True)
    return Words(lang)
