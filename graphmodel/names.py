"""Help for a name that was not found, and lists of names in messages."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

_LOOK_ALIKES = str.maketrans(
    "АВЕКМНОРСТУХІЈЅаеорсухіјѕк" "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧον" "µ",
    "ABEKMHOPCTYXIJSaeopcyxijsk" "ABEZHIKMNOPTYXov" "μ",
)  # fmt: skip
_MOST_CANDIDATES = 2000


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the declared name most like `name`."""
    candidates = list(islice(known, _MOST_CANDIDATES))
    shape = name.translate(_LOOK_ALIKES)
    for other in candidates:
        if other != name and other.translate(_LOOK_ALIKES) == shape:
            mine, theirs = next(pair for pair in zip(name, other) if pair[0] != pair[1])
            return (
                f"did you mean {other}? The letters only look alike: this {mine} is {_script(mine)}, "
                f"and the declared {theirs} is {_script(theirs)}"
            )
    close = [other for other in candidates if other.casefold() == name.casefold()]
    close = close or difflib.get_close_matches(name[:80], candidates, n=1)
    return f"did you mean {close[0]}?" if close else otherwise


def _script(letter: str) -> str:
    return "the micro sign" if letter == "µ" else unicodedata.name(letter).split()[0].title()


def listing(names: Sequence[str], most: int = 8) -> str:
    """`A, B and C`, cut short past `most` names."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
