"""From text to statements. Each is parsed alone, so a fault in one does not hide the next."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedCharacters, UnexpectedToken
from lark.lexer import PatternRE, PatternStr, TerminalDef
from platformdirs import user_cache_path

from ..graphmodel.declarations import Source
from ..graphmodel.decoding import tidy
from ..graphmodel.errors import Faults, ModelError, Position, fault
from ..graphmodel.expressions import Expr
from ..graphmodel.sets import MAX_NESTING
from . import syntax
from .complaints import complaint
from .reading import STATEMENT, plain, too_deep
from .statements import Statements

_QUOTED = r'"(?:\\"|[^"])*"|[“„”][^“”"]*[”“"]|«(?:[^«»]|«[^«»]*»)*»'
_CUTS = re.compile(_QUOTED + "|[#{}]")
_BLANK = " \t\v\f\xa0\u2002\u2003\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
_IN_LOOPS = (syntax.StateLine, syntax.TransitionLine, syntax.PlaceLine, syntax.Removal, syntax.Loop)


class _Callbacks:
    """Hands lark the methods of `Statements` in the form it calls: with one list of children."""

    def __getattr__(self, rule: str) -> Any:
        method = getattr(Statements(), rule) if not rule.startswith("_") else object.__getattribute__(self, rule)
        return lambda children: method(*children)


def _whole_word(terminal: TerminalDef) -> None:
    """Keeps the keyword `rate` from matching the start of `rate_1`."""
    if isinstance(terminal.pattern, PatternStr) and terminal.pattern.value.isalpha():
        terminal.pattern, terminal.priority = PatternRE(terminal.pattern.value + r"\b"), 1


def _tables_file(start: str) -> str | bool:
    """Where lark keeps its tables, which take longer to build than a small model does to solve; or False.

    Not in the package: pip would leave the file behind, and its folder would hide a later editable install.
    lark builds the tables again if they are stale or damaged.
    """
    with suppress(OSError, RuntimeError):
        if (folder := user_cache_path("sojourn", appauthor=False)).is_absolute():  # it is not, with no home
            folder.mkdir(0o700, parents=True, exist_ok=True)
            return str(folder / f"{start}.{sys.implementation.cache_tag}.tables")
    return False


@cache
def _parser(start: str) -> Lark:
    files = ["grammar.lark", "blocks.lark"] if start.endswith("_line") else ["grammar.lark"]
    grammar = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in files)
    tables = _tables_file(start)
    return Lark(grammar, parser="lalr", start=start, transformer=_Callbacks(), edit_terminals=_whole_word, cache=tables)


def _parse(span: Position, start: str) -> Any:
    text = span.text[span.column - 1 : span.column - 1 + span.length]
    if len(text) > MAX_NESTING:
        brackets = re.findall(r"[][()]", re.sub(_QUOTED, "", text))
        if max(accumulate(1 if bracket in "([" else -1 for bracket in brackets), default=0) > MAX_NESTING:
            raise too_deep(span)
    STATEMENT.set(span)
    try:
        return _parser(start).parse(text)
    except UnexpectedToken as error:
        offset = None if error.token.type == "$END" else error.token.start_pos
        raise complaint(span, offset, error.expected, start == "statement") from None
    except UnexpectedCharacters as error:
        raise complaint(span, error.pos_in_stream, error.allowed or (), start == "statement") from None


def parse_part(text: str, place: str, rule: str) -> Any:
    """Text given outside a file, read by one rule of the grammar. `place` stands for the file in messages."""
    text = tidy(text).replace("\n", " ")
    return _parse(Position(place, 1, 1, len(text), text), rule)


def parse_expression(text: str, place: str, statistics: bool = False) -> Expr:
    return plain(parse_part(text, place, "sum"), statistics)


def _spans(source: Source) -> Iterator[tuple[Position, str]]:
    """Each statement and each closing brace, without comments. An opening brace stays with its statement."""
    for number, line in enumerate(source.text.split("\n"), 1):
        cuts, end = [0], len(line)
        for match in _CUTS.finditer(line) if "#" in line or "{" in line or "}" in line else ():
            if match[0] == "#":
                end = match.start()
                break
            cuts += [match.end()] if match[0] == "{" else match.span() if match[0] == "}" else []
        for start, stop in zip(cuts, [*cuts[1:], end]):
            piece = line[start:stop].rstrip(_BLANK)
            if text := piece.lstrip(_BLANK):
                yield Position(source.name, number, start + len(piece) - len(text) + 1, len(text), line), text


def parse_file(source: Source, faults: Faults) -> syntax.File:
    top: list[Any] = []
    # For each open brace: the rule for its lines, the list that they go to, and where it was opened.
    stack: list[tuple[str, list[Any], Position | None]] = [("statement", top, None)]
    for span, text in _spans(source):
        rule, body, _ = stack[-1]
        if text == "}":
            if len(stack) > 1:
                stack.pop()
            elif "{" not in faults.spoiled:
                faults.error("this `}` closes nothing", span, "take it away")
            continue
        try:
            statement = _parse(span, rule)
            if len(stack) > 1 and rule == "statement" and not isinstance(statement, _IN_LOOPS):
                raise fault("only states, transitions, `place` and `remove` can stand in a loop", span, "move it out")
        except ModelError as error:
            faults.absorb(error)
            _spoil(text, rule, faults)
            if text.endswith("{"):
                stack.append(("statement", [], span))
            if len(faults.messages) > 1000:
                raise ModelError(faults.ordered()) from None
        else:
            body.append(statement)
            if isinstance(statement, syntax.Loop):
                stack.append(("statement", statement.body, span))
            elif isinstance(statement, syntax.Block):
                stack.append((f"{statement.name}_line", statement.body, span))
        if len(stack) > MAX_NESTING + 1:
            raise fault(f"loops are nested deeper than the limit of {MAX_NESTING}", span)
    for _, _, opened in stack[1:]:
        faults.error("this `{` is never closed", opened, "add a line with `}`")
    return syntax.File(source, tuple(top))


def _spoil(text: str, rule: str, faults: Faults) -> None:
    """Note what a faulty statement was about, so that its absence raises no further messages."""
    words = re.findall(r"\w+", text[:200])
    faults.spoiled.update(words[:2], [rule.removesuffix("_line")])
    if words[:1] in (["for"], ["extends"]) or "{" in text:
        faults.spoiled.update(["*"] if "{" in text or words[0] == "extends" else ["*", "{"])
