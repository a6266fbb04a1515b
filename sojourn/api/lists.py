"""Lists of names, as options give them."""

from __future__ import annotations

from collections.abc import Iterable


def name_list(given: Iterable[str] | str | None) -> list[str]:
    """Names, each of which may be several with commas between them."""
    items = [given] if isinstance(given, str) else given or ()
    return list(dict.fromkeys(name for item in items for name in item.replace(",", " ").split()))
