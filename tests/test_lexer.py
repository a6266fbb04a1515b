import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String, Text

import sojourn
from sojourn.output.lexer import SojournLexer


def tokens(text):
    return [(kind, word) for kind, word in SojournLexer().get_tokens(text) if word.strip()]


def test_the_entry_point_names_the_lexer():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
    (target,) = project["entry-points"]["pygments.lexers"].values()
    lexer = EntryPoint("sojourn", target, "pygments.lexers").load()
    assert lexer is SojournLexer and "sjn" in lexer.aliases and "*.sjn" in lexer.filenames


@pytest.mark.parametrize("text", sojourn.examples().texts.values(), ids=sojourn.examples().texts)
def test_every_character_of_an_example_is_known_and_kept(text):
    assert "".join(word for _, word in SojournLexer().get_tokens(text)) == text
    assert not {Error, Text} & {kind for kind, _ in tokens(text)}


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ("state -> rate rate rate * at", ["rate"]),
        ("state state up lasts lasts", ["state", "lasts"]),
        ("param gamma = cost as “γ”", ["param", "as"]),
        ("Н[i] → Н at период prob 1 − β via «ремонт»", ["at", "prob", "via"]),
        ("for in in 1..to { remove state A[in] }", ["for", "in", "remove state"]),
        ("remove state -> A", ["remove"]),
        (
            "degradation {\n range 0 to 1 step step\n cost check cost\n}",
            ["degradation", "range", "to", "step", "cost check"],
        ),
    ],
)
def test_a_word_is_a_keyword_by_its_place(line, keywords):
    assert [word for kind, word in tokens(line) if kind is Keyword] == keywords


def test_kinds_of_token():
    found = tokens('measure m = gamma * share(not up) / 1.5e-3 "a # b" # c')
    for token in (Name, "gamma"), (Name.Builtin, "share"), (Operator.Word, "not"), (Keyword.Type, "up"):
        assert token in found
    assert found[-3:] == [(Number, "1.5e-3"), (String, '"a # b"'), (Comment.Single, "# c")]


def test_a_broken_line_does_not_spoil_the_next():
    assert tokens('param a = ("never closed @\nstate A')[-2:] == [(Keyword, "state"), (Name, "A")]
