"""Syntax highlighting for `.sjn` files, registered with Pygments as `sojourn` and `sjn`.

Few words of the language are reserved, so a word is a keyword by its place: at the start of a statement, or
where an operator could stand. In `A -> B rate rate` only the first `rate` is one.
"""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, default, include, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from ..graphmodel.declarations import ROLES
from ..graphmodel.durations import ARGUMENTS
from ..graphmodel.expressions import FUNCTIONS, STATISTICS

__all__ = ["SojournLexer"]

_NAME = r"[^\W\d][\w\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0981-\u0eff]*"
_STRING = r'"(?:\\"|[^"\n])*"|[“„”][^“”"\n]*[”“"]|«(?:[^«»\n]|«[^«»\n]*»)*»'
_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?"
_ARROW = r"[-−–—]>|[→⟶]"
_GAP = r"[^\S\n]"
_PAIRS = (
    "remove state", "time discrete", "time continuous", "warn above", "warn below", "fails above", "fails below",
    "cost check", "cost preventive", "cost emergency", "within midpoint", "within uniform",
)  # fmt: skip
_JOINING = ("rate", "prob", "at", "via", "as", "lasts", "in", "to", "step", "number", "ref", "type", "on")
_MARKS = (*ROLES, "initial", "and", "or", "xor", "sync", "async")


class SojournLexer(RegexLexer):
    """The model language of Sojourn."""

    name = "Sojourn"
    aliases: ClassVar[Any] = ["sojourn", "sjn"]
    filenames: ClassVar[Any] = ["*.sjn"]
    mimetypes: ClassVar[Any] = ["text/x-sojourn"]

    tokens: ClassVar[Any] = {
        "blank": [(rf"(?:{_GAP}|[\u200b\u200e\u200f\u2060\ufeff])+", Whitespace), (r"#.*", Comment.Single)],
        "root": [
            include("blank"),
            (r"\n", Whitespace),
            (r"[{}]", Punctuation),
            (rf"{_NAME}(?={_GAP}*(?:\[|{_ARROW}|--|[–—]))", Name, "operator"),
            (rf"(?:{'|'.join(_PAIRS).replace(' ', _GAP + '+')})\b(?!{_GAP}*(?:\[|{_ARROW}))", Keyword, "operand"),
            (_NAME, Keyword, "operand"),
            default("operand"),
        ],
        "anywhere": [
            include("blank"),
            (r"\n", Whitespace, "#pop"),
            (r"[{}]", Punctuation, "#pop"),
            (_STRING, String, ("#pop", "operator")),
            (_NUMBER, Number, ("#pop", "operator")),
            (rf"{_ARROW}|\.\.|[-+−–—*/×·⋅∙^=…]", Operator, ("#pop", "operand")),
            (r"[(\[,]", Punctuation, ("#pop", "operand")),
            (r"[)\]]", Punctuation, ("#pop", "operator")),
            (_NAME, Name, ("#pop", "operator")),
            (r".", Text),
        ],
        "operand": [
            (r"not\b", Operator.Word),
            (words((*ROLES, "rest"), suffix=r"\b"), Keyword.Type, ("#pop", "operator")),
            (words((*FUNCTIONS, *STATISTICS, *ARGUMENTS, "normal", "reward"), suffix=rf"(?={_GAP}*\()"), Name.Builtin),
            include("anywhere"),
        ],
        "operator": [
            (words(_JOINING, suffix=r"\b"), Keyword, ("#pop", "operand")),
            (words(_MARKS, suffix=r"\b"), Keyword.Type),
            include("anywhere"),
        ],
    }
