"""What the live page asks for: the state of the file, the figures at once, and the slower parts one by one.

The sliders' values are kept by the page and come with each question, so two tabs do not disturb each other.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from markupsafe import Markup

from ..api.language import Language
from ..graphmodel import Model, ModelError, SojournError
from ..graphmodel.expressions import text
from ..solvers.deadline import within
from .assembly import PARTS, Section, late, page, title_of, write_part
from .sliders import slider
from .study import Study, study_of
from .watching import Reading, Watched
from .words import words_for

AT_ONCE = ("summary", "parameters", "measures")
_MOST_SLIDERS, _MOST_FIGURES = 40, 6

Values = tuple[tuple[str, str], ...]


class Live:
    def __init__(self, watched: Watched, measures: Sequence[str], lang: Language, seconds: float) -> None:
        self.say = words_for(lang)
        self._watched, self._measures, self._seconds = watched, measures, seconds
        self._study = lru_cache(8)(self._new_study)
        self._controls = lru_cache(1)(self._new_controls)
        self._written = lru_cache(200)(self._write)
        self._one_at_a_time = threading.Lock()
        self._stop = threading.Event()
        if model := watched.current().model:
            self._study(model, ())

    def _new_study(self, model: Model, values: Values) -> Study:
        if values:
            model = within(self._seconds, lambda: model.with_parameters(dict(values)))
        return study_of(model, self._measures, self.say.lang, self._seconds)

    def _complaint(self, error: Exception) -> str:
        if not isinstance(error, ModelError):
            return self.say.translated(str(error)) or str(error)
        translate = self.say.translated
        messages = (
            replace(m, text=translate(m.text) or m.text, hint=translate(m.hint) or m.hint) for m in error.messages
        )
        return str(ModelError(messages)).replace(": error: ", f": {self.say.plain('preview.error')}: ")

    def _fault(self, reading: Reading) -> dict[str, str] | None:
        if reading.fault is None:
            return None
        lead = self.say.plain("preview.fault" if reading.model else "preview.first_fault")
        return {"lead": lead, "text": self._complaint(reading.fault)}

    def _new_controls(self, model: Model) -> list[dict[str, Any]]:
        study = study_of(model, (), self.say.lang, self._seconds)
        return [
            {
                "name": name, "symbol": study.symbol(name), "description": parameter.description,
                "label": self.say.plain("preview.value_of", name=name), "written": text(parameter.expression),
                "value": float(model.values[name]), **slider(model, name)._asdict(),
            }
            for name, parameter in list(model.declared.items())[:_MOST_SLIDERS]
        ]  # fmt: skip

    def state(self, known_edition: int | None) -> dict[str, Any]:
        reading = self._watched.current()
        found: dict[str, Any] = {"edition": reading.edition, "fault": self._fault(reading)}
        if reading.model and reading.edition != known_edition:
            found |= {"title": title_of(reading.model), "sliders": self._controls(reading.model)}
        return found

    def figures(self, values: Values) -> dict[str, Any]:
        """Drops the slow part that is being written: it is for values that the page has left behind."""
        self._stop.set()
        reading = self._watched.current()
        if reading.model is None:
            return {}
        try:
            study = self._study(reading.model, values)
        except (SojournError, TimeoutError) as error:
            complaint = (
                late(self._study(reading.model, ())).reason
                if isinstance(error, TimeoutError)
                else self._complaint(error)
            )
            return {"fault": {"lead": self.say.plain("preview.value_fault"), "text": complaint}}
        model, sections = study.model, self._at_once(study)
        shaping = model.values if model.degradation else sorted(model.structural)
        return {
            "parameters": model.parameters,
            "shape": repr((reading.edition, [model.parameters[name] for name in shaping])),
            "figures": "" if sections["measures"].reason else _figures(study),
            "parts": {name: _as_data(section) for name, section in sections.items()},
        }

    def _at_once(self, study: Study) -> dict[str, Section]:
        sections = {name: write_part(study, name) for name in AT_ONCE[:2]}
        return sections | {
            "measures": sections["summary"] if sections["summary"].reason else write_part(study, "measures")
        }

    def _write(self, model: Model, values: Values, name: str) -> Section:
        section = write_part(self._study(model, values), name, stop := self._stop)
        if stop.is_set() and section.unforeseen:
            raise TimeoutError  # so that it is not remembered
        return section

    def part(self, name: str, values: Values) -> dict[str, Any]:
        """Empty if the part was dropped, or the values do not suit the model: the page asks again."""
        model = self._watched.current().model
        with self._one_at_a_time:
            self._stop = threading.Event()
            try:
                return _as_data(self._written(model, values, name)) if model else {}
            except (SojournError, TimeoutError):
                return {}

    def page(self) -> str:
        """With the parts that are quick to write. The script fetches the others."""
        reading = self._watched.current()
        sections = dict.fromkeys(PARTS, Section())
        if reading.model:
            try:
                study = self._study(reading.model, ())
                sections |= {"source": write_part(study, "source"), **self._at_once(study)}
            except SojournError as error:
                reading = replace(reading, fault=error)
        title = title_of(reading.model) if reading.model else PurePath(self._watched.name).name
        return page("preview.html", self.say, title, sections, fault=self._fault(reading), live=True)


def _as_data(section: Section) -> dict[str, Any]:
    return {"html": section.html, "reason": section.reason}


def _figures(study: Study) -> Markup:
    """The figures that stand beside the sliders: the measures, or else the states' shares."""
    if not study.model.structure.size:
        return Markup()
    solution = study.solution()
    names = dict.fromkeys([*study.leading_measures(), *solution.measures])
    rows = [(name, study.term(name), solution.measures[name]) for name in names] or [
        (name, study.say.plain("formulas.share", state=name), row.share) for name, row in solution.states.items()
    ]
    row = Markup('<div data-name="{}"><dt>{}</dt><dd>{}</dd></div>')
    return Markup().join(row.format(name, term, study.number(x)) for name, term, x in rows[:_MOST_FIGURES])
