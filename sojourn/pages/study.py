"""One model as a page studies it, and the blocks that the page's parts are written in.

Every block is `Markup`, and whatever is put into one as a plain string is escaped.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from markupsafe import Markup, escape

from ..api.deriving import labels_of
from ..api.language import Language
from ..api.loading import choose_measures, measure_requests
from ..api.solve import Solution, solve
from ..graphmodel import Model, UsageError
from ..graphmodel.declarations import Measure
from ..graphmodel.expressions import Name, Ref, Statistic, text
from ..graphmodel.measures import BUILT_IN
from ..output.mathml import MathML
from ..output.numbers import DIGITS, number_text
from ..solvers.measures import time_dimension
from .embedding import inline_svg, least_width, math_width
from .words import Words, words_for

Blocks = Iterator[Markup]
Cell = str | float | None
_KEPT_TOGETHER = 16  # rows
_BY_ROLE = {"check": ("check_frequency", "checks_per_cycle"), "maintenance": ("maintenance_frequency",)}

MTTF = Measure("mttf", Statistic("time_to", Ref("down")))


class LeftOut(Exception):
    """A part does not apply. The argument says why, in the page's language."""


@dataclass
class Study:
    """`chosen` are the measures to show, and `asked` those that were named. One part may take `seconds`."""

    model: Model
    say: Words
    chosen: Sequence[str]
    asked: Sequence[str]
    seconds: float
    seed: int
    _solution: Solution | None = field(default=None, init=False)

    def solution(self) -> Solution:
        if self._solution is None:
            self._solution = solve(self.model, self.chosen)
        return self._solution

    def left_out(self, key: str, /, **values: object) -> LeftOut:
        return LeftOut(self.say.plain(f"omitted.{key}", **values))

    def require_at_most(self, most: int) -> None:
        if self.model.structure.size > most:
            raise self.left_out("large", count=self.count(self.model.structure.size), most=self.count(most))

    def leading_measures(self) -> list[str]:
        """Those that sum the model up: the ones asked for, or else the usual ones that it has."""
        model = self.model
        fails = (model.role("down") & ~model.chain.instant).any()
        usual = ["cost"] * bool(model.degradation) + (["unavailability", "availability"] if fails else ["utilization"])
        names = dict.fromkeys(
            [
                *self.asked,
                *[MTTF.name] * (model.measures.get(MTTF.name) is MTTF),
                *usual,
                "cycle_time",
                *model.own_measures,
            ]
        )
        return [name for name in names if name in self.chosen]

    # Words and figures inside a line.

    def count(self, value: int) -> str:
        return f"{value:,}".replace(",", self.say.plain("page.thousands"))

    def number(self, value: float, digits: int = DIGITS) -> Markup:
        if not math.isfinite(value):
            return self.say("page.undefined") if math.isnan(value) else Markup("∞" if value > 0 else "−∞")
        shown = re.sub(r"e(-?\d+)", r"×10<sup>\1</sup>", _digits(value, digits)).replace("-", "−")
        return Markup(f'<span class="figure">{shown}</span>')

    def symbol(self, parameter: str) -> Markup:
        return Markup(f"<math>{MathML(labels_of(self.model)).expression(Name(parameter))}</math>")

    def names(self, names: Sequence[str], most: int = 14) -> Markup:
        shown = Markup(", ").join(map(state, names[:most]))
        return self.say("page.and_more", names=shown, count=self.count(len(names) - most)) if names[most:] else shown

    def unit(self, power: int | None = 1) -> str:
        return self.say.power_of(self.model.time_unit, power)

    def with_unit(self, text: str, power: int | None = 1) -> Markup:
        unit = Markup('<span class="figure">{}</span>').format(self.unit(power))
        return self.say("page.with_unit", text=text, unit=unit) if self.unit(power) else escape(text)

    def amount(self, value: float, power: int | None = 1, digits: int = DIGITS) -> Markup:
        if not math.isfinite(value) or not self.unit(power):
            return self.number(value, digits)
        unit = self.say.unit(self.model.time_unit, _digits(value, digits)) if power == 1 else self.unit(power)
        return Markup('<span class="figure">{} <span class="unit">{}</span></span>').format(
            self.number(value, digits), unit
        )

    def power(self, measure: str) -> int | None:
        """The power of time in a measure's unit."""
        return 0 if measure == "left_running" and self._known(measure) else time_dimension(self.model, measure)

    def _known(self, name: str) -> bool:
        """Whether Sojourn defined the measure, and so has its own words for it."""
        measure = self.model.measures[name]
        own = self.model.degradation and measure.position is None
        return bool(own or measure is BUILT_IN.get(name) or measure is MTTF) and name in self.say.group("terms")

    def term(self, measure: str) -> str:
        return self.say.plain(f"terms.{measure}") if self._known(measure) else measure

    def is_renamed(self, measure: str) -> bool:
        """Whether the term says more than the name does."""
        return self.term(measure).replace(" ", "_") != measure

    def meaning(self, name: str) -> Markup:
        measure = self.model.measures[name]
        if self._known(name):
            return self.say(f"meanings.{name}")
        return escape(measure.description) or code(text(measure.expression))

    def measure(self, name: str) -> Markup:
        """Its term, over the name that a model or a command knows it by."""
        return Markup("{}<br>{}").format(self.term(name), code(name)) if self.is_renamed(name) else code(name)

    # Blocks.

    def paragraph(self, key: str, /, **values: object) -> Markup:
        return Markup("<p>{}</p>").format(self.say(key, **values))

    def subheading(self, key: str, /, **values: object) -> Markup:
        return Markup("<h3>{}</h3>").format(self.say(key, **values))

    def aside(self, text: str) -> Markup:
        return Markup('<p class="aside">{}</p>').format(text)

    def message(self, text: str) -> Markup:
        """A solver's own words. One that has no translation is still shown, since it may be a doubt about a figure."""
        translated = self.say.translated(text)
        shown = Markup(re.sub("`(.+?)`", r"<code>\1</code>", escape(translated or text)))
        return shown if translated else Markup('<span lang="en">{}</span>').format(shown)

    def notes(self, notes: Iterable[str]) -> Blocks:
        for note in dict.fromkeys(notes):
            yield Markup('<p class="note"><b>{}</b> {}.</p>').format(self.say("page.note"), self.message(note))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Cell]], digits: int = DIGITS) -> Markup:
        """A header is a key of the `columns` group, or `Markup`. A column with nothing in it is left out."""
        shown = [i for i in range(len(header)) if any(row[i] is not None and row[i] != "" for row in rows)]
        numeric = {i for i in shown if any(isinstance(row[i], int | float) for row in rows)}
        titles = [title if isinstance(title, Markup) else self.say(f"columns.{title}") for title in header]
        body = [
            [self.number(x, digits) if isinstance(x, int | float) else escape(x or "") for x in row] for row in rows
        ]
        width = sum(least_width([titles[i], *(row[i] for row in body)]) for i in shown)

        def line(cells: Sequence[Markup], tag: str) -> str:
            kinds = {i: ' class="number"' * (i in numeric) for i in shown}
            return "<tr>" + "".join(f"<{tag}{kinds[i]}>{cells[i]}</{tag}>" for i in shown) + "</tr>"

        head, lines = line(titles, "th"), "".join(line(row, "td") for row in body)
        return Markup(
            f'<div class="table{" short" * (len(rows) <= _KEPT_TOGETHER)}"><table style="--ems:{width:.1f}">'
            f"<thead>{head}</thead><tbody>{lines}</tbody></table></div>"
        )

    def figure(self, name: str, caption: Markup, *pictures: bytes) -> Markup:
        """SVG pictures side by side. `name` is unique in the page."""
        shown = []
        for i, picture in enumerate(pictures):
            svg, width = inline_svg(picture.decode(), f"{name}-{i}", caption.striptags())
            shown.append(Markup('<div style="--mm:{:.1f}">{}</div>').format(width, svg))
        block = Markup('<figure><div class="pictures">{}</div><figcaption><b>{}</b> {}</figcaption></figure>')
        return block.format(Markup().join(shown), self.say("page.figure"), caption)

    def display(self, *formulas: str) -> Markup:
        """MathML from `output.mathml`, which has escaped users' text. Each shrinks until it fits the column."""
        shown = (f'<div style="--ems:{math_width(formula):.1f}">{formula}</div>' for formula in formulas if formula)
        return Markup(f'<div class="display">{"".join(shown)}</div>')


def check_time_limit(seconds: float) -> None:
    if not isinstance(seconds, int | float) or not seconds > 0:
        raise UsageError(f"the time limit must be above 0 seconds, not {seconds}")


def study_of(model: Model, measures: Iterable[str] | None, lang: Language, seconds: float, seed: int = 0) -> Study:
    check_time_limit(seconds)
    say, requests = words_for(lang), measure_requests(measures)
    model, chosen = choose_measures(model, requests)
    asked = [request.partition("=")[0].strip() for request in requests]
    if model.structure.size and all("=" in request for request in requests):
        idle = [name for role, names in _BY_ROLE.items() if not model.role(role).any() for name in names]
        chosen = [name for name in chosen if name not in idle or name in model.own_measures]
        if _fails_for_good(model) and MTTF.name not in {*model.measures, *model.declared}:
            model, chosen = replace(model, own_measures={**model.own_measures, MTTF.name: MTTF}), [MTTF.name, *chosen]
    return Study(model, say, chosen, asked, seconds, seed)


def _fails_for_good(model: Model) -> bool:
    """Then the long-run availability is 0, and what tells about the item is its time to failure."""
    chain, down = model.chain, model.role("down")
    return bool(down[chain.recurrent & chain.reached].all() and not down[model.structure.initial])


def _digits(value: float, digits: int) -> str:
    """Up to a million in full, and past it with a power of ten."""
    if isinstance(value, int):
        return str(value)
    if abs(value) >= 1e6:
        return re.sub(r"\.?0*e\+0*", "e", f"{value:.{digits - 1}e}")
    return f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else number_text(value, digits)


def code(text: str) -> Markup:
    return Markup("<code>{}</code>").format(text)


def state(name: str) -> Markup:
    return Markup('<span class="state">{}</span>').format(name)
