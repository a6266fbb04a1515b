"""The parser's callbacks for whole statements."""

from __future__ import annotations

from typing import Any

from lark import Token

from ..graphmodel import declarations as declared
from ..graphmodel.errors import fault
from ..graphmodel.expressions import Call, Expr, Name, Ref, StateSet
from ..graphmodel.process import Element, Link
from . import syntax
from .reading import STATEMENT, Expressions, at, chance, duration, onward, plain, unquoted


def new_name(name: str, position: Any) -> str:
    if name in declared.RESERVED:
        raise fault(f"`{name}` is a reserved word, and cannot be a name", position, f"write {name.title()} or {name}_1")
    return str(name)


def _new(token: Token) -> str:
    return new_name(token, at(token))


class Statements(Expressions):
    def title(self, text: Token) -> syntax.Header:
        return syntax.Header("model", unquoted(text), at(text))

    def extends(self, text: Token) -> syntax.Header:
        return syntax.Header("extends", unquoted(text), at(text))

    def unit(self, word: Token) -> syntax.Header:
        return syntax.Header("unit", unquoted(word) if word.type == "STRING" else str(word), at(word))

    def time(self, word: Token) -> syntax.Header:
        if word not in ("discrete", "continuous"):
            raise fault(f"time cannot be `{word}`", at(word), f"write `time discrete`, or for a unit `unit {word}`")
        return syntax.Header("time", str(word), at(word))

    def param(self, name: Token, value: Expr, description: Token | None, label: Token | None) -> declared.Parameter:
        return declared.Parameter(_new(name), plain(value), unquoted(description), unquoted(label), at(name))

    def clock(self, name: Token, value: Expr) -> declared.Clock:
        return declared.Clock(_new(name), duration(value), at(name))

    def attribute(self, word: Token, value: Any = None) -> tuple[Token, str, Any]:
        if word.type == "STRING":
            return word, "description", unquoted(word)
        if word == "as":
            return word, "label", unquoted(value)
        if word == "lasts":
            return word, "lasts", duration(value)
        return (word, "initial", True) if word == "initial" else (word, "role", str(word))

    def state(self, ref: Ref, *attributes: tuple[Token, str, Any]) -> syntax.StateLine:
        given: dict[str, Any] = {}
        for token, key, value in attributes:
            if key in given:
                raise fault(f"the state {ref.name} is given a second {key}", at(token), "keep one")
            given[key] = value
        return syntax.StateLine(ref, declared.State(new_name(ref.name, ref.position), **given, position=ref.position))

    def how(self, word: Token, *rest: Any) -> tuple[Token, Expr | None, Ref | None]:
        if word == "at":
            weight = self.number(Token("NUMBER", "1")) if rest[-1] is None else chance(rest[-1])
            return word, weight, Ref(str(rest[0]), (), at(rest[0]))
        return word, plain(rest[0]) if word == "rate" else chance(rest[0]), None

    def transition(self, source: Ref, target: Ref, how: Any, via: Token | None) -> syntax.TransitionLine:
        word, weight, clock = how
        kind = declared.Kind[word.upper()]
        return syntax.TransitionLine(source, target, kind, weight, clock, unquoted(via), onward(word))

    def named_set(self, name: Token, members: StateSet) -> declared.NamedSet:
        return declared.NamedSet(_new(name), members, at(name))

    def cycle(self, members: StateSet) -> syntax.Cycle:
        return syntax.Cycle(members, STATEMENT.get())

    def measure(self, name: Token, value: Expr, description: Token | None) -> declared.Measure:
        return declared.Measure(_new(name), plain(value, statistics=True), unquoted(description), at(name))

    def risk(self, name: Token, x: StateSet, y: StateSet) -> declared.Risk:
        return declared.Risk(_new(name), x, y, at(name))

    def place(self, ref: Ref, x: Expr, y: Expr) -> syntax.PlaceLine:
        return syntax.PlaceLine(ref, declared.Place(plain(x), plain(y), ref.position))

    def loop(self, variable: Token, first: Expr, last: Expr) -> syntax.Loop:
        return syntax.Loop(_new(variable), plain(first), plain(last), STATEMENT.get(), [])

    def remove_transition(self, source: Ref, target: Ref) -> syntax.Removal:
        return syntax.Removal(source, target, STATEMENT.get())

    def remove_state(self, ref: Ref) -> syntax.Removal:
        return syntax.Removal(ref, None, ref.position)

    def opening(self, name: Token, title: Token | None) -> syntax.Block:
        return syntax.Block(str(name), unquoted(title), at(name), [])

    block = logic = timing = element = Expressions.keyword

    def setting(self, *parts: Any) -> syntax.Setting:
        words = [part for part in parts if isinstance(part, Token)]
        values = tuple(part for part in parts if not isinstance(part, Token))
        if words[0] in ("steps", "within"):
            text = unquoted(words[1]) if words[0] == "steps" else str(words[1])
            return syntax.Setting(str(words[0]), (), text, at(words[1]))
        if words[0] == "error":
            law = values[0]
            if law == Name("none"):
                return syntax.Setting("error", (), "none", STATEMENT.get())
            if not isinstance(law, Call) or law.function not in ("normal", "uniform"):
                raise fault(
                    "this is not a law of error", STATEMENT.get(), "write normal(0, sigma) or uniform(low, high)"
                )
            return syntax.Setting("error", tuple(map(plain, law.operands)), law.function, STATEMENT.get())
        name = "range" if words[0] == "range" else " ".join(words)
        return syntax.Setting(name, tuple(map(plain, values)), "", STATEMENT.get())

    def frame_line(self, name: Token, value: Token) -> syntax.Setting:
        return syntax.Setting(str(name), (), unquoted(value) if value.type == "STRING" else str(value), at(name))

    def uob(self, name: Token, label: Token | None, number: Token | None, reference: Token | None) -> Element:
        cited = unquoted(reference) if reference and reference.type == "STRING" else str(reference or "")
        return Element(str(name), "uob", unquoted(label) or str(name), str(number or ""), cited, position=at(name))

    def junction(self, name: Token, logic: Token, timing: Token | None) -> Element:
        if timing == "sync" and logic == "xor":
            raise fault("an `xor` junction cannot be synchronous", at(timing), "only one of its branches runs")
        return Element(str(name), str(logic), synchronous=timing == "sync", position=at(name))

    def referent(self, name: Token, label: Token, kind: Token | None, on: Token | None) -> Element:
        reference = unquoted(kind) or "UOB"
        return Element(str(name), "referent", unquoted(label), "", reference, False, str(on or ""), at(name))

    def note(self, text: Token, on: Token) -> Element:
        return Element(f"note at {at(text)}", "note", unquoted(text), attached_to=str(on), position=at(on))

    def precedence(self, source: Token, target: Token, weight: Expr | None, label: Token | None) -> Link:
        return Link(str(source), str(target), False, weight and plain(weight), unquoted(label), STATEMENT.get())

    def relation(self, source: Token, target: Token, label: Token | None) -> Link:
        return Link(str(source), str(target), True, None, unquoted(label), STATEMENT.get())
