"""Pairs of long-run shares on the risk plane."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..dsl.parser import parse_part
from ..graphmodel import Model
from ..graphmodel.errors import Faults, Position, fault
from ..graphmodel.expressions import set_text
from ..output.files import format_of
from ..output.numbers import NearOne
from ..output.result import PICTURE_FORMATS, TABLE_FORMATS, Result
from ..output.tables import Table
from ..solvers.risk import point
from .language import Language, check_language
from .lists import one_or_many
from .solve import heading, solve

_CAPTION = (
    "x and y are long-run shares of time. Risk is low when both are at most 0.5 (regions I and II), uncertain when "
    "one is above (III and IV), and high when both are (V and VI). In I, III and V, x is at least y. The distance "
    "from the diagonal says how far one of them dominates."
)


class RiskPoint(NamedTuple):
    x: float
    y: float
    sum: float
    region: str
    level: str
    distance: float


@dataclass(frozen=True, repr=False)
class Risks(Result):
    """`risks` are by name. A `level` is `low`, `uncertain` or `high`."""

    model: Model
    risks: Mapping[str, RiskPoint]
    notes: tuple[str, ...]
    _overlapping: bool = False
    _lang: Language | None = None

    formats: ClassVar[tuple[str, ...]] = (*PICTURE_FORMATS, *TABLE_FORMATS)

    def to_dict(self) -> dict[str, Any]:
        return {"risks": {name: found._asdict() for name, found in self.risks.items()}}

    def heading(self) -> str:
        return heading(self.model)

    def _sets(self, name: str) -> tuple[str, str]:
        return set_text(self.model.risks[name].x), set_text(self.model.risks[name].y)

    def tables(self) -> list[Table]:
        header = "risk", "set of x", "set of y", "x", "y", "x + y", "region", "level", "distance"
        rows = [(name, *self._sets(name), *found) for name, found in self.risks.items()]
        return [Table("Risk plane", header, rows, _CAPTION)]

    def render(self, format: str) -> bytes:
        format = format_of(f"result.{format}", self.formats)
        return self._plot(format) if format in PICTURE_FORMATS else super().render(format)

    def _plot(self, format: str) -> bytes:
        from ..diagrams.key import vocabulary
        from ..diagrams.plots.risk_plot import risk_plot

        points = [
            (textwrap.wrap("{}: ({}, {})".format(name, *self._sets(name)), 48), found.x, found.y)
            for name, found in self.risks.items()
        ]
        beyond = "reached only by sets that overlap" if self._overlapping else "out of reach"
        return risk_plot(points, vocabulary(self.model, self._lang)(beyond), format)


def risk(model: Model, risks: Iterable[str] | None = None, *, lang: Language | None = None) -> Risks:
    """Where each of the model's `risk` pairs lies. In `risks`, `"NAME = SET, SET"` adds a pair or replaces one.

    `lang` is the language of the plot, as for `draw`.
    """
    check_language(lang)
    requests = one_or_many(risks)
    added = {pair.name: pair for pair in (parse_part(f"risk {text}", "<risk>", "statement") for text in requests)}
    if added:
        model = replace(model, risks={**model.risks, **added}).checked(Faults())
    if not model.risks:
        hint = 'add a line `risk NAME = SET, SET`, or give one as --risk "NAME = SET, SET"'
        raise fault("the model declares no risk", Position(model.name), hint)
    solution = solve(replace(model, own_measures={}), summary=True)
    shares = np.array([figures.share for figures in solution.states.values()])
    found, overlapping = {}, False
    for name, pair in model.risks.items():
        first, second = model.scope.members(pair.x), model.scope.members(pair.y)
        at = point(shares, first, second)
        x, y = NearOne(at.x, shares[~first].sum()), NearOne(at.y, shares[~second].sum())
        total = at.x + at.y if (first & second).any() else NearOne(min(1, at.x + at.y), shares[~(first | second)].sum())
        found[name] = RiskPoint(x, y, total, at.region, at.level, at.distance)
        overlapping |= bool((first & second).any())
    return Risks(model, found, tuple(note for note in solution.notes if "cycle" not in note), overlapping, lang)
