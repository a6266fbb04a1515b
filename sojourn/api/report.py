"""One page that teaches a model, from its text to a simulated run."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..graphmodel import Model, UsageError
from ..output.files import format_of
from ..output.result import Result
from ..output.tables import Table
from .language import Language


@dataclass(frozen=True, repr=False)
class Report(Result):
    """`html` is the whole page. `parts` names those that it has, and `omitted` says why it lacks each other."""

    formats: ClassVar[tuple[str, ...]] = ("html", "htm")

    model: Model
    html: str
    parts: tuple[str, ...]
    omitted: Mapping[str, str]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"parameters": self.model.parameters, "parts": list(self.parts), "omitted": dict(self.omitted)}

    def heading(self) -> str:
        return self.model.caption

    def tables(self) -> list[Table]:
        rows = [*((name, "") for name in self.parts), *self.omitted.items()]
        return [Table("Parts of the report", ("part", "why it is left out"), rows)]

    def render(self, format: str) -> bytes:
        format_of(f"report.{format}", self.formats)
        return self.html.encode()

    def _repr_html_(self) -> str:
        from ..pages.embedding import framed

        return framed(self.html)


def report(
    model: Model, measures: Iterable[str] | None = None, *, lang: Language = "en", seed: int = 0,
    time_limit: float = 20.0, progress: Callable[[float], None] | None = None,
) -> Report:  # fmt: skip
    """A self-contained HTML page on the model, in English or Russian.

    `measures` is as for `solve`, and `seed` is that of the simulated run. A part that does not apply, is too large,
    or takes over `time_limit` seconds is left out, and the page says why.
    """
    from ..pages.assembly import page, title_of, write_all
    from ..pages.study import study_of

    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise UsageError(f"the seed must be a whole number from 0, not {seed}")
    study = study_of(model, measures, lang, time_limit, int(seed))
    sections = write_all(study, progress)
    omitted = {name: section.reason for name, section in sections.items() if section.reason}
    notes = tuple(f"{name} is left out. {section.reason}" for name, section in sections.items() if section.unforeseen)
    html = page("page.html", study.say, title_of(model), sections, live=False)
    return Report(study.model, html, tuple(name for name in sections if name not in omitted), omitted, notes)
