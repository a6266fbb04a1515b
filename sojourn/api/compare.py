"""Variants side by side."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar

from ..graphmodel import Model, SojournError, UsageError
from ..output.files import format_of
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Cell, Table, as_text
from .differences import Difference, differing, marks
from .loading import choose_measures, measure_requests
from .points import reason
from .solve import measure_unit, solve

if TYPE_CHECKING:
    from .draw import Diagram

_MOST_PRINTED = 60


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """`models` and `measures` are by the models' names. The first model is the one the others are set against."""

    formats: ClassVar[tuple[str, ...]] = (*TABLE_FORMATS, *PICTURE_FORMATS)

    models: Mapping[str, Model]
    measures: Mapping[str, Mapping[str, float]]
    notes: tuple[str, ...]
    _given: tuple[Model, ...]  # without the measures that the call added

    @cached_property
    def differences(self) -> tuple[Difference, ...]:
        """Each parameter, clock, state, transition, set, measure and setting that is not the same in all."""
        return tuple(differing(self._given).values())

    def to_dict(self) -> dict[str, Any]:
        models = [
            {"name": name, "title": model.title, "parameters": model.parameters, "measures": dict(self.measures[name])}
            for name, model in self.models.items()
        ]
        return {"models": models, "differences": [difference._asdict() for difference in self.differences]}

    def heading(self) -> str:
        return "\n".join(f"{name}: {model.title}" for name, model in self.models.items() if model.title)

    def tables(self) -> list[Table]:
        tables = [self._figures(), self._changes(len(self.differences))]
        return [table for table in tables if table.rows] or tables[1:]

    def _models(self) -> list[Model]:
        return list(self._given)

    def _text(self) -> str:
        tables = [as_text(table) for table in (self._figures(), self._changes(_MOST_PRINTED)) if table.rows]
        return "\n\n".join(filter(None, (self.heading(), *tables)))

    def _figures(self) -> Table:
        first, *others = self.models
        rows: list[Sequence[Cell]] = []
        for measure in {name: None for found in self.measures.values() for name in found}:
            base, *values = (found.get(measure) for found in self.measures.values())
            units = {
                measure_unit(m, measure): None for name, m in self.models.items() if measure in self.measures[name]
            }
            rows.append((measure, base, *values, *(_ratio(x, base) for x in values), " / ".join(filter(None, units))))
        ratios = ["ratio"] if len(others) == 1 else [f"ratio {i}" for i in range(2, len(others) + 2)]
        which = others[0] if len(others) == 1 else "the model with that number, counting from 1,"
        has_ratios = any(ratio is not None for row in rows for ratio in row[len(self.models) + 1 : -1])
        caption = f"A ratio is the figure of {which} over that of {first}." * has_ratios
        return Table("Long-run measures", ("measure", *self.models, *ratios, "unit"), rows, caption)

    def _changes(self, most: int) -> Table:
        rows = [(d.part, d.name, *(x or "(absent)" for x in d.definitions)) for d in self.differences[:most]]
        rest = Counter(difference.part for difference in self.differences[most:])
        more = ", ".join(f"{count:,} more of the {part}s" for part, count in rest.items())
        caption = more and f"There are differences in {more}; JSON and CSV hold them all."
        return Table("What differs", ("part", "name", *self.models), rows, caption)

    def diagram(self, variant: str | None = None) -> Diagram:
        """One variant drawn over the first model, with what it adds, removes and changes marked.

        `variant` is one of the names in `models`; it can be left out when there are two.
        """
        from .draw import marked

        first, *others = self.models
        if variant not in others and (variant is not None or len(others) > 1):
            raise UsageError(f"a diagram sets one variant against {first}; name only one of {', '.join(others)}")
        model = self.models[variant or others[0]]
        states, transitions = marks(self.models[first], model)
        return marked(model, states, dict(transitions.items()))

    def render(self, format: str) -> bytes:
        format = format_of(f"result.{format}", self.formats)
        return self.diagram().render(format) if format in PICTURE_FORMATS else super().render(format)


def _ratio(value: float | None, base: float | None) -> float | None:
    if value is None or not base or not math.isfinite(value / base):
        return None
    return float(f"{value / base:.12g}")  # equal figures differ in their last digits


def compare(
    model: Model, *others: Model, measures: Iterable[str] | None = None, names: Sequence[str] | None = None
) -> Comparison:
    """The measures of several models, and what differs between them. `names` default to those of their files."""
    given = (model, *others)
    if not others or not all(isinstance(other, Model) for other in given):
        raise UsageError("a comparison needs two or more models, each as an argument of its own")
    labels = _labels(given) if names is None else list(names)
    if len(set(labels)) != len(given) or len(labels) != len(given):
        raise UsageError(f"{len(given)} models need {len(given)} different names")
    requests = measure_requests(measures)
    models, notes = _with_measures(dict(zip(labels, given)), requests)
    named = [request.partition("=")[0].strip() for request in requests]
    narrow = any("=" not in request for request in requests)
    found = {}
    for label, one in models.items():
        chosen = [name for name in (named if narrow else one.measures) if name in one.measures]
        solution = solve(one, chosen)
        found[label] = {name: solution.measures[name] for name in chosen}
        notes += [f"{label}: {note}" for note in solution.notes]
    if len(units := {one.time_unit: None for one in given if one.time_unit}) > 1:
        notes.append(f"the models count time in different units ({', '.join(units)}), and no figure is converted")
    result = Comparison(models, found, tuple(notes), given)
    if not result.differences:
        return Comparison(models, found, (*notes, "the models do not differ"), given)
    return result


def _with_measures(given: Mapping[str, Model], requests: list[str]) -> tuple[dict[str, Model], list[str]]:
    """Each model with those of the measures that it can have, and notes on the others. One that none has is a fault."""
    models, notes, lacking = dict(given), [], Counter[str]()
    for label, model in given.items():
        try:
            models[label] = choose_measures(model, requests)[0]
        except SojournError:
            for request in sorted(set(requests), key=lambda request: ("=" not in request, requests.index(request))):
                try:
                    models[label] = choose_measures(models[label], [request])[0]
                except SojournError as error:
                    lacking[request] += 1
                    if lacking[request] == len(given):
                        raise error from None
                    name, defined, _ = request.partition("=")
                    notes.append(f"{label} has no {name.strip()}" + f": {reason(error)}" * bool(defined))
    return models, notes


def _labels(models: Sequence[Model]) -> list[str]:
    """The files' names, with their folders or else a number where those are the same."""
    paths = [PurePath(model.name) for model in models]
    for labels in ([p.stem for p in paths], [PurePath(p.parent.name, p.name).as_posix() for p in paths]):
        if len(set(labels)) == len(labels):
            return labels
    return [f"{path.stem} ({i})" for i, path in enumerate(paths, 1)]
