"""Models from files, from text and from the bundled examples."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..dsl.files import bundled, read_model, read_source
from ..dsl.parser import parse_part
from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Mask
from ..graphmodel.declarations import Source
from ..graphmodel.decoding import tidy
from ..graphmodel.errors import Faults, Position, fault
from ..graphmodel.measures import BUILT_IN, NEEDS_UP
from ..graphmodel.model import Value
from ..graphmodel.names import listing, suggestion
from ..output.result import Result
from ..output.tables import Table
from .lists import one_or_many

LIBRARY = Path(__file__).parent.parent / "examples"
_IMPORTED = (".drn", ".drn.gz", ".tra", ".tra.gz")
_UNREAD = {
    **dict.fromkeys((".prism", ".sm", ".pm", ".nm", ".jani"), "have PRISM export it as .tra, or Storm as .drn"),
    **dict.fromkeys((".lab", ".srew", ".trew", ".sta"), "name the .tra file beside it"),
    **dict.fromkeys((".graphml", ".mtx", ".csv", ".json"), "a model is a .sjn, .drn or .tra file"),
}

FilePath = str | os.PathLike[str]


def load(source: FilePath, parameters: Mapping[str, Value] | None = None) -> Model:
    """Read a `.sjn` file, a bundled example by its name, or a chain in Storm's or PRISM's explicit format.

    `parameters` replace the file's own values before the model is checked.
    """
    path = Path(source)
    if not os.path.exists(path) or os.path.isdir(path):
        path = _find(path)
    if path.name.lower().endswith(_IMPORTED):
        from ..dsl.foreign.imports import read_chain

        return read_chain(path).with_parameters(parameters)
    if hint := _UNREAD.get(path.suffix.lower()):
        raise fault(f"a {path.suffix} file cannot be read as a model", Position(str(path)), hint)
    return read_model(read_source(path), LIBRARY, parameters or {})


def parse(text: str, parameters: Mapping[str, Value] | None = None, *, name: str = "<text>") -> Model:
    """Read a model from text. `name` stands for the file in messages."""
    return read_model(Source(name, tidy(text)), LIBRARY, parameters or {})


def _find(path: Path) -> Path:
    for other in (Path(f"{path}.sjn"), Path(f"{path}.txt"), bundled(str(path), LIBRARY)):
        if other and os.path.isfile(other):
            return other
    if os.path.isdir(path):
        return path
    near = [*map(str, path.parent.glob("*.sjn")), *(example.stem for example in LIBRARY.glob("*.sjn"))]
    hint = suggestion(str(path), near, "`sojourn examples` lists the bundled models")
    raise fault(f"there is no file or bundled example named {path}", hint=hint)


def require_model(given: object) -> None:
    if not isinstance(given, Model):
        raise UsageError(f"a model is needed, not a {type(given).__name__}; `sojourn.load` reads one from a file")


def measure_requests(given: Iterable[str] | str | None) -> list[str]:
    """Each definition, and each name; names may come several at once, with commas between them."""
    items = one_or_many(given)
    return [part for item in items for part in (item.split(",") if re.fullmatch(r"[\w\s,]*", item) else [item])]


def choose_measures(model: Model, requests: Iterable[str] | str | None) -> tuple[Model, list[str]]:
    """`NAME = EXPR` adds a measure. If any request is a bare `NAME`, only the requested ones are kept."""
    require_model(model)
    own, named, narrow = dict(model.own_measures), [], False
    for request in measure_requests(requests):
        if "=" in request:
            measure = parse_part(f"measure {request}", "<measure>", "statement")
            own[measure.name] = measure
            named.append(measure.name)
        else:
            named.append(request.strip())
            narrow = True
    if own != model.own_measures:
        model = replace(model, own_measures=own).checked(Faults())
    for name in named:
        if name not in model.measures:
            known = f"the model has {listing(list(model.measures), 20)}; " if model.measures else ""
            hint = suggestion(name, model.measures, f'{known}define one as "NAME = EXPR"')
            raise UsageError(f"there is no measure named {name}; {NEEDS_UP if name in BUILT_IN else hint}")
    return model, list(dict.fromkeys(named)) if narrow else list(model.measures)


def choose_states(model: Model, text: str, option: str) -> Mask:
    """The states of a set given as text, such as `down` or `A, B`. `option` names it in messages."""
    if not isinstance(text, str):
        raise UsageError(f'`{option}` takes a set as text, such as "A, B", not {text!r}')
    return model.scope.members(parse_part(text, f"<{option}>", "member_list"))


@dataclass(frozen=True, repr=False)
class Examples(Result):
    """The title and the text of each bundled model, by name."""

    titles: Mapping[str, str]
    texts: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        return {"examples": dict(self.titles)}

    def tables(self) -> list[Table]:
        return [Table("", ("example", "title"), list(self.titles.items()))]


def examples() -> Examples:
    """The bundled models. `load` takes any of their names."""
    texts = {path.stem: path.read_text("utf-8") for path in sorted(LIBRARY.glob("*.sjn"))}
    titles = {name: "".join(re.findall(r'(?m)^model "(.*)"', text)) for name, text in texts.items()}
    return Examples(titles, texts)
