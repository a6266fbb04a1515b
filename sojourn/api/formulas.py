"""Closed forms of a model's measures, and its equations."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..graphmodel import Message, Model, ModelError, UsageError
from ..graphmodel.arithmetic import Floats, evaluate, lookup_in
from ..graphmodel.declarations import Measure
from ..graphmodel.errors import fault
from ..graphmodel.expressions import Ref, Statistic
from ..graphmodel.names import listing
from ..output import breaking
from ..output.algebraic import Equation, Formula, formulas_latex
from ..output.files import format_of
from ..output.mathml import equations_mathml, formulas_mathml
from ..output.numbers import number_text
from ..output.result import Result
from ..output.tables import Table
from ..output.typeset import Latex, aligned, preface, width
from ..solvers.symbolic.derivation import KEEP_FEWER, LONGEST, Derivation
from ..solvers.symbolic.equations import Equations, System
from ..solvers.symbolic.questions import measure_question
from ..solvers.symbolic.symbols import Symbols
from .deriving import derive, labels_of, written
from .loading import choose_measures, require_model
from .solve import heading

_MOST_STATES = 2000
_MOST_EQUATIONS = 100  # states whose equations are given unasked

_LEGENDS = {
    "differential": "P[S]({t}) is the probability of the state S at the time {t}.",
    "recurrence": "P[S]({t}) is the probability of the state S after {t} steps.",
    "renewal": "P[S]({t}) is the probability of the state S after {t} steps, and e[S]({t}) that of entering it then. "
    "δ({t}) is 1 at step 0, and 0 at any other.",
    "aging": "P[S]({t}) is the probability of the state S at the time {t}, and p[S]({t}, {x}) its density in the age "
    "{x} of the clock or stay there. h[S]({x}) is the hazard rate of a random one, and δ is Dirac's delta.",
}


@dataclass(frozen=True, repr=False)
class Formulas(Result):
    """`measures`, `states` (shares of time) and `leading` terms are by name; one with no formula is left out.

    `parts` are what their printed forms name. `system` is the kind of the `equations`.
    """

    model: Model
    measures: Mapping[str, Formula]
    states: Mapping[str, Formula]
    leading: Mapping[str, Formula]
    parts: Mapping[str, Formula]
    small: tuple[str, ...]
    equations: tuple[Equation, ...]
    system: System
    notes: tuple[str, ...]
    _asked: tuple[str, ...] = ()
    _legend: str = field(default="", compare=False)

    def _formulas(self) -> dict[str, Formula]:
        return {**self.measures, **{_share(name): formula for name, formula in self.states.items()}}

    def to_dict(self) -> dict[str, Any]:
        def entry(formula: Formula | None) -> dict[str, Any]:
            return {key: formula and getattr(formula, key) for key in ("text", "latex", "value")}

        def full(name: str) -> dict[str, Any]:
            formula = found.get(name)
            conditions = {"conditions": dict(formula.conditions)} if formula and formula.conditions else {}
            return entry(formula) | conditions | ({"leading": entry(self.leading.get(name))} if self.small else {})

        found = self._formulas()
        states = {name: full(_share(name)) for name in self.model.states if _share(name) in self._asked}
        return {
            "parameters": self.model.parameters,
            "measures": {name: full(name) for name in self._asked if name in self.model.measures},
            **({"states": states} if states else {}),
            "system": self.system,
            "equations": [{"text": equation.text, "latex": equation.latex} for equation in self.equations],
        }

    def heading(self) -> str:
        return heading(self.model)

    def tables(self) -> list[Table]:
        tables = [
            Table(title, ("measure", "formula", "value"), [(name, f.text, f.value) for name, f in formulas.items()])
            for title, formulas in (("Formulas", self._formulas()), (self._leading_title(), self.leading))
            if formulas
        ]
        rows = [equation.text.split(" = ") for equation in self.equations]
        return tables + [Table("Equations", ("left", "right"), rows, self._legend)] * bool(rows or not tables)

    def _leading_title(self) -> str:
        return f"For small {listing(self.small)}"

    def _sections(self) -> list[tuple[str, Mapping[str, Formula], bool]]:
        """Each one's title, its formulas, and whether they are approximate."""
        sections = ("Formulas", self._formulas(), False), (self._leading_title(), self.leading, True)
        return [section for section in (*sections, ("where", self.parts, False)) if section[1]]

    def _text(self) -> str:
        blocks, exact = [self.heading()], self._formulas()
        if self.equations:
            lines = (f"  {equation.text}" for equation in self.equations)
            blocks.append("\n".join(("Equations", *lines, textwrap.fill(self._legend, 100))))
        for title, formulas, approximate in self._sections():
            room, rows = max(map(len, formulas)), [title]
            for name, formula in formulas.items():
                remark = _closeness(formula, exact[name]) if approximate and name in exact else ""
                rows.append(f"  {name:{room}} {'≈' if approximate else '='} {formula.short}{remark}")
            blocks.append("\n".join(rows))
        return "\n\n".join(blocks)

    def render(self, format: str) -> bytes:
        if format_of(f"result.{format}", self.formats) != "tex":
            return super().render(format)
        notation, blocks = Latex(labels_of(self.model)), [preface(self.heading(), self.notes)]
        if self.equations:
            room = max(24, breaking.PAGE - 3 - max(width(e._left) for e in self.equations))
            rows = [
                (notation.expression(e._left), "=", breaking.lines(notation, e._right, room)) for e in self.equations
            ]
            blocks.append(f"% {self._legend}\n{aligned(rows)}")
        for title, formulas, approximate in self._sections():
            small = listing([f"${notation.title(name)}$" for name in self.small])
            lead = f"For small {small}," if approximate else title if title == "where" else f"% {title}"
            blocks.append(f"{lead}\n{formulas_latex(formulas, approximate)}")
        return ("\n".join(blocks) + "\n").encode()

    def _repr_html_(self) -> str:
        blocks = [f"<p>{html.escape(title)}</p>{formulas_mathml(f, approximate=a)}" for title, f, a in self._sections()]
        if self.equations:
            blocks.append(f"<p>Equations. {html.escape(self._legend)}</p>{equations_mathml(self.equations)}")
        return "".join((*blocks, *(f"<p>Note: {html.escape(note)}</p>" for note in self.notes)))


def _share(state: str) -> str:
    return f"share({state})"


def _closeness(leading: Formula, exact: Formula) -> str:
    if leading.text == exact.text:
        return ""
    return f"    # here {number_text(leading.value, 4)}, against {number_text(exact.value, 4)}"


def formulas(
    model: Model, measures: Iterable[str] | None = None, *, keep: Iterable[str] | None = None,
    small: Iterable[str] | None = None, states: bool = False, equations_only: bool = False, time_limit: float = 20.0,
) -> Formulas:  # fmt: skip
    """The measures in closed form, each checked against the numeric solver, and the model's equations.

    `measures` is as for `solve`. `keep` leaves only these parameters symbolic. `small` adds each formula's leading
    term as these parameters tend to 0 together. `states` adds the states' shares of time, as does a model with no
    measures. Where there is no closed form, or none within `time_limit` seconds, a `ModelError` says why.
    """
    require_model(model)
    size = model.structure.size
    if size > _MOST_STATES:
        reason = f"the model has {size:,} states, and formulas are derived for at most {_MOST_STATES:,}"
        raise fault(reason, hint="`sojourn solve` and `sojourn sweep` give numbers for a model of any size")
    if equations_only and (measures or small or states):
        raise UsageError("--equations gives only the equations, so it cannot go with --measure, --small or --states")
    model, chosen = choose_measures(model, measures)
    shares = {_share(name): name for name in model.states} if states or not chosen else {}
    extra = {key: Measure(key, Statistic("share", Ref(name))) for key, name in shares.items()}
    asked = () if equations_only else (*chosen, *shares)

    def work(derivation: Derivation, symbols: Symbols) -> Formulas:
        derivation.stage = "writing the equations"
        system, notes = Equations(symbols), derivation.notes
        equalities = system.equalities() if equations_only or size <= _MOST_EQUATIONS else []
        if not equalities:
            notes.append(f"the equations of more than {_MOST_EQUATIONS} states are given only with --equations")
        derivation.run(symbols, measure_question(asked, extra))
        forms = written(model, derivation, asked)
        found = {name: cells[0] for name, cells in forms.cells.items() if cells[0]}
        _explain(derivation, found, bool(forms.leading))
        notes += _fragile(model, found)
        t, x = (variable.name for variable in system.variables)
        legend = _LEGENDS[system.system].format(t=t, x=x) + " Whatever is not given starts at 0."
        return Formulas(
            model, {name: found[name] for name in chosen if name in found},
            {state: found[key] for key, state in shares.items() if key in found}, forms.leading, forms.parts,
            tuple(derivation.small), tuple(Equation(*sides, labels_of(model)) for sides in equalities), system.system,
            tuple(dict.fromkeys(notes)), asked, legend,
        )  # fmt: skip

    return derive(model, keep, small, time_limit, work)


def _explain(derivation: Derivation, found: Mapping[str, Formula], has_leading: bool) -> None:
    """Say why each missing formula is missing: as an error if nothing worth showing is left."""
    missing = {name: answer.cells[0].value for name, answer in derivation.answers.items() if name not in found}
    long = [name for name, value in missing.items() if value.is_finite()]
    reason = f"the closed form is too long to show: over {LONGEST:,} names and numbers, or nested too deeply"
    derivation.failures |= dict.fromkeys(long, Message("error", reason, None, f"{KEEP_FEWER}, or use --small"))
    if derivation.failures and not has_leading and all(formula.text == "0" for formula in found.values()):
        raise ModelError(dict.fromkeys(derivation.failures.values()))
    derivation.notes += derivation.remarks()
    if undefined := [name for name in missing if name not in long]:
        derivation.notes.append(
            f"{listing(undefined, 12)}: undefined or infinite in this model, so with no formula; "
            'where no cycle ends, try --measure "mttf = time_to(down)"'
        )


def _fragile(model: Model, found: Mapping[str, Formula]) -> list[str]:
    """A note on the formulas that a spreadsheet would evaluate badly."""
    lookup, lost = lookup_in({name: np.float64(value) for name, value in model.parameters.items()}), []
    for name, formula in found.items():
        with np.errstate(all="ignore"):
            rounded = float(evaluate(formula._computed, lookup, Floats()))
        if math.isfinite(formula.value) and not abs(rounded - formula.value) <= 1e-9 * abs(formula.value):
            lost.append(name)
    advice = "evaluate in Sojourn or with more digits, or take the leading term with --small"
    return [f"{listing(lost, 12)}: at these values, 16-digit arithmetic keeps under 9 digits; {advice}"] * bool(lost)
