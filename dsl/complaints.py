"""Turns the parser's refusal of a statement into a message that says how to mend it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace

from ..graphmodel.errors import ModelError, Position, fault
from ..graphmodel.names import suggestion

FORMS = {
    "model": 'model "Title"',
    "extends": 'extends "base.sjn"',
    "unit": "unit hour",
    "time": "time discrete",
    "param": 'param NAME = EXPR ["description"] [as "label"]',
    "clock": "clock NAME = DURATION",
    "state": 'state NAME [up|down|check|maintenance] [initial] [lasts DURATION] ["description"]',
    "set": "set NAME = A, B",
    "cycle": "cycle SET",
    "measure": "measure NAME = EXPR",
    "risk": "risk NAME = SET, SET",
    "place": "place NAME (X, Y)",
    "for": "for i in FIRST..LAST {",
    "remove": "remove A -> B`, or `remove state A",
    "degradation": "degradation {",
    "process": 'process "Title" {',
    "frame": "frame {",
}
_TRANSITION = "write `A -> B rate EXPR`, `A -> B prob EXPR` or `A -> B at CLOCK`"
_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "text in quotes", "DOTTED": "a number such as 1.2"}
_SIGNS = {"_ARROW": "->", "_DOTS": "..", "_DASHES": "--", "RPAR": ")", "RSQB": "]", "EQUAL": "=", "LBRACE": "{"}
_UNLISTED = {"ADD", "MULTIPLY", "CIRCUMFLEX", "LPAR", "LSQB", "COMMA", "$END", "<END-OF-FILE>"}
_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]+(?:[eE][-+−]?[0-9]+)?")


def decimal_comma(span: Position, near: int | None = None) -> None:
    """Raise if the span holds a number with a comma; with `near`, only one that covers that column."""
    for match in _COMMA.finditer(span.text, span.column - 1, span.column - 1 + span.length):
        if near is None or match.start() < near <= match.end():
            hint = f"write {match[0].replace(',', '.')}"
            if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", match[0]):
                hint += f", or {match[0].replace(',', '')} if the comma marks thousands"
            place = replace(span, column=match.start() + 1, length=len(match[0]))
            raise fault(f"{match[0]} has a decimal comma, but numbers take a point", place, hint)


def complaint(span: Position, offset: int | None, expected: Collection[str], top_level: bool) -> ModelError:
    """`offset` is where in the statement the parser stopped, or None at its end."""
    text = span.text[span.column - 1 :][: span.length]
    start = len(text) if offset is None else offset
    match = re.match(r"\w+|\S", text[start:])
    found = match[0] if match else ""
    here = replace(span, column=span.column + start, length=len(found))
    decimal_comma(span, here.column)
    first = re.match(r"\s*(\w*)", text)[1]  # type: ignore[index]
    is_transition = bool(re.search("[-−–—]>|[→⟶]", text)) and first not in ("measure", "remove")
    if top_level and first and first not in FORMS and not is_transition:
        hint = suggestion(first, FORMS, f"for a parameter write `param {first} = ...`" if "=" in text else _TRANSITION)
        return fault(f"no statement begins with `{first[:40]}`", replace(span, length=len(first)), hint)
    if found and found in '"“„«' and "STRING" in expected:
        return fault("this quotation is never closed", here, "close it on the same line")
    keywords = sorted(name.lower() for name in expected if name not in {*_WORDS, *_SIGNS, *_UNLISTED})
    options = [word for name, word in _WORDS.items() if name in expected]
    options += [f"`{sign}`" for name, sign in _SIGNS.items() if name in expected]
    if "MULTIPLY" in expected:
        options = ["an operator", *(["`)`"] if text[:start].count("(") > text[:start].count(")") else [])]
    elif len(keywords) < 12:
        options += [f"`{word}`" for word in keywords]
    form = _TRANSITION if is_transition else f"the form is `{FORMS[first]}`" if first in FORMS else ""
    if is_transition and {"RATE", "LASTS"} <= set(expected):
        options = ["`rate`", "`prob`", "`at`"]  # after a name, the parser's table offers what follows one anywhere
    hint = _specific_hint(text, start, found, expected, keywords) or (form if top_level else "")
    wanted = f"; expected {' or '.join(options)}" if options else ""
    if not found:
        return fault(f"the statement ends too early{wanted}", here, hint)
    shown = f"`{found[:40]}`" if found.isprintable() else f"character U+{ord(found[0]):04X}"
    return fault(f"unexpected {shown}{wanted}", here, hint)


def _specific_hint(text: str, start: int, found: str, expected: Collection[str], keywords: list[str]) -> str:
    before = text[:start].rstrip()
    if (found == "/" and "//" in text) or (found == "%" and not before):
        return "a comment starts with #"
    if found == "*" and before.endswith("*"):
        return "a power is written with ^"
    if found == "%":
        return "write a fraction: 0.05 for 5 %"
    if found in ("'", "‘"):
        return 'text goes in double quotes: "..."'
    if found == ";":
        return "one statement a line; arguments are separated by commas"
    if found[:1].isalnum() and (close := suggestion(found, keywords)):
        return close
    if "MULTIPLY" in expected and (found[:1].isalnum() or found == "("):
        if found.isdigit() and before[-1:].isdigit():
            return "write a number without spaces"
        if re.fullmatch(r"[еЕ][0-9]*", found):
            return f"this {found[0]} is {unicodedata.name(found[0]).split()[0].title()}; an exponent takes a Latin e"
        return "a product needs a *, and a description needs quotes"
    return ""
