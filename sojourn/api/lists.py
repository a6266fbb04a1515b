"""Lists of names, as options give them."""

from __future__ import annotations

from collections.abc import Iterable


def one_or_many(given: Iterable[str] | str | None) -> list[str]:
    """A single text counts as a list of one."""
    return [given] if isinstance(given, str) else list(given or ())


def name_list(given: Iterable[str] | str | None) -> list[str]:
    """Names, each of which may be several with commas between them."""
    items = one_or_many(given)
    return list(dict.fromkeys(name for item in items for name in item.replace(",", " ").split()))
