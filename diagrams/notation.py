"""How a model's states and transitions are written and drawn: outlines, line styles, names and formulas."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

from ..graphmodel import Model
from ..graphmodel.arithmetic import value_of
from ..graphmodel.declarations import Kind
from ..graphmodel.durations import Duration, Law
from ..graphmodel.expressions import ONE, Expr, Name
from ..graphmodel.latex import name_parts
from . import phrases
from .lettering import Block, Setter
from .phrases import (
    COMMA,
    EQUALS,
    LIKE,
    Phrase,
    Run,
    as_math,
    bracketed,
    formula,
    has_cyrillic,
    joined,
    quantity,
    sign,
    symbol,
    words,
)
from .scene import GREY, WHITE, Pen
from .sketch import Move, Vertex

POINTS, SMALL = 9.0, 8.0
_LONGEST_LABEL, _LONGEST_FORMULA = 110, 330

_COLON = Phrase((Run(": "),), r"{:}\;", ": ")
_OUTLINES = {
    "up": Pen("up", fill=WHITE),
    "down": Pen("down", 1.7, fill="#e6e6e6"),
    "check": Pen("check", dash=(3, 1.7), fill=WHITE),
    "maintenance": Pen("maintenance", 0.55, fill=WHITE, double=True),
    None: Pen("other", 0.9, (0, 1.9), fill=WHITE),
}
_LINES = {Kind.RATE: Pen("rate"), Kind.AT: Pen("clock", dash=(3.8, 2)), Kind.PROB: Pen("prob", 1.05, (0, 2.1))}
# Okabe and Ito's colours, which readers with any colour vision can tell apart, and their tints.
_TINTS = {
    "up": ("#00795a", "#d6f0e8"), "down": ("#d55e00", "#f8dfcc"), "check": ("#0072b2", "#dceffb"),
    "maintenance": ("#a87400", "#fcf4c8"),
}  # fmt: skip
_INKS = {Kind.AT: "#0072b2", Kind.PROB: "#9c4a78"}
MARKS = {"added": "[+]", "removed": "[−]", "changed": "[∗]"}


def outline(role: str | None, has_up: bool, colour: bool) -> Pen:
    """A state without a role is a plain circle, unless that is taken by the `up` states."""
    pen = _OUTLINES[role] if role or has_up else Pen("state", fill=WHITE)
    return replace(pen, colour=_TINTS[role][0], fill=_TINTS[role][1]) if colour and role else pen


def line_style(kind: Kind, is_only_kind: bool, colour: bool) -> Pen:
    pen = _LINES[kind]
    if is_only_kind:
        return Pen(pen.name)
    return replace(pen, colour=_INKS.get(kind, pen.colour)) if colour else pen


def marked_pen(pen: Pen, mark: str, is_line: bool) -> Pen:
    if mark == "removed":
        return replace(pen, name=f"removed {pen.name}", colour=GREY)
    if mark and is_line:
        return replace(pen, name=f"{mark} {pen.name}", width=pen.width + 0.75, dash=tuple(1.4 * x for x in pen.dash))
    return pen


@dataclass
class Notation:
    """`edges` is `symbols`, `values` or `none`. `definitions` gathers the formulas too long for an arrow."""

    model: Model
    setter: Setter
    edges: str
    definitions: dict[Phrase, Phrase] = field(default_factory=dict)
    _formulas: dict[Expr, Phrase] = field(default_factory=dict)

    @cached_property
    def symbols(self) -> dict[str, Phrase]:
        """Each parameter's symbol. Two that would look alike, such as `T1` and `T_1`, keep their names."""
        declared = self.model.declared
        found = {name: as_math(phrases.label(p.label)) if p.label else symbol(name) for name, p in declared.items()}
        looks = [phrase.runs for phrase in found.values()]
        clashing = [name for name, p in found.items() if looks.count(p.runs) > 1 and not declared[name].label]
        return found | {name: as_math(words(name)) for name in clashing}

    def amount(self, expr: Expr, value: float | None = None) -> Phrase:
        if self.edges == "values" or self.model.structure.record is None:
            known = value_of(expr, self.model.values) if value is None else value
            return quantity(known, 2 if self.model.degradation else 4)
        if (shown := self._formulas.get(expr)) is None:
            shown = self._formulas[expr] = formula(expr, self.symbols)
        width = self.setter.width(shown, POINTS)
        if width > _LONGEST_FORMULA:
            return phrases.sign("≈", r"\approx") + quantity(value_of(expr, self.model.values))
        if width <= _LONGEST_LABEL:
            return shown
        taken = {phrase.plain[:1] for phrase in self.symbols.values()}
        letter = next((letter for letter in "qrfgh" if letter not in taken), "ϱ")
        return self.definitions.setdefault(shown, symbol(f"{letter}_{len(self.definitions) + 1}"))

    def law(self, duration: Duration) -> Phrase:
        """With its relation: `= T` or `∼ weibull(k, b)`."""
        arguments = [self.amount(argument) for argument in duration.arguments]
        if duration.law == Law.FIXED:
            return EQUALS + arguments[0]
        name = duration.law.name.lower()  # a word, even where it spells a Greek letter
        return LIKE + sign(name, rf"\mathrm{{{name}}}") + bracketed(joined(arguments, COMMA))

    def stay(self, duration: Duration) -> Phrase:
        return self.stay_symbol + self.law(duration)

    @cached_property
    def stay_symbol(self) -> Phrase:
        taken = {phrase.plain for phrase in self.symbols.values()}
        return symbol(next((letter for letter in "τθtd" if letter not in taken), "stay"))

    def is_plain_clock(self, name: str) -> bool:
        """Whether the clock is shown by its period, and not by its name."""
        duration = self.model.clocks[name].duration
        return duration.law == Law.FIXED and (self.edges == "values" or isinstance(duration.arguments[0], Name))

    def transition(self, move: Move) -> Phrase | None:
        written = move.transition
        if self.edges == "none" or written.expression is None:
            return None
        amount = self.amount(written.expression, move.value)
        if not written.clock:
            return amount
        period = self.model.clocks[written.clock].duration.arguments[0]
        clock = self.amount(period) if self.is_plain_clock(written.clock) else symbol(written.clock)
        return clock if written.expression == ONE else clock + _COLON + amount


def name_words(name: str) -> list[str]:
    """`CheckHidden` and `check_hidden` are two words each."""
    cuts = [i for i in range(1, len(name)) if _starts_word(name, i)]
    return [name[a:b].replace("_", " ") for a, b in zip([0, *cuts], [*cuts, len(name)])]


def _starts_word(name: str, i: int) -> bool:
    before, here, after = name[i - 1], name[i], name[i + 1 : i + 2]
    if before in "_ -":
        return here not in "_ -" and bool(name[:i].strip("_ -"))
    return here.isupper() and (before.islower() or (before.isalnum() and after.islower() and i > 1))


def full_name(vertex: Vertex) -> Phrase:
    """The state's label or name on one line."""
    state = vertex.state
    if state.label:
        return phrases.label(state.label)
    return symbol(state.name) if vertex.family or _is_symbol(state.name) else words(state.name)


def _is_symbol(name: str) -> bool:
    """One letter with a short subscript. A lone Cyrillic letter is an abbreviation, as its neighbours will be."""
    base, low = name_parts(name)
    return (
        len(base) == 1
        and not (name == base and has_cyrillic(name))
        and len(low.replace(",", "")) <= 4 + 4 * name.endswith("]")
    )


def inscription(setter: Setter, vertex: Vertex, points: float, below: Sequence[Phrase], stem: str = "") -> Block:
    """The name on the lines, up to three, that fit the smallest circle. `stem` shortens a family's name."""
    state = vertex.state
    name = state.name.replace(vertex.family or state.name, stem, 1) if stem else state.name
    if phrases.label(state.label).is_math if state.label else _is_symbol(name):
        phrase = phrases.label(state.label) if state.label else symbol(name)
        return setter.block([phrase, *below], points + 1.5 * (not below), state.label or state.name)
    text = state.label or vertex.family or name
    pieces = re.findall(r"[^ -]+[ -]*|[ -]+", text) if state.label else name_words(text)
    index = symbol(f"x{name[len(text) :]}") if vertex.family and not state.label else Phrase()
    low = Phrase(index.runs[1:], index.latex[1:], index.plain[1:])
    blocks = []
    for cuts in (c for count in range(3) for c in combinations(range(1, len(pieces[:8])), count)):
        lines = [words("".join(pieces[a:b]).strip()) for a, b in zip([0, *cuts], [*cuts, len(pieces)])]
        blocks.append(setter.block([*lines[:-1], lines[-1] + low, *below], points, state.label or state.name))
    return min(blocks, key=lambda block: block.reach + 0.8 * len(block.rows))
