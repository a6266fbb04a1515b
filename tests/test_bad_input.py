import random

import pytest

import sojourn

PUMP = "state Up up\nstate Down down\nUp -> Down rate 1\nDown -> Up rate 3\n"
EXAMPLES = sojourn.examples().texts


def refusal(text):
    with pytest.raises(sojourn.ModelError) as caught:
        sojourn.parse(text, name="m.sjn")
    return caught.value


def test_a_message_shows_the_place_and_the_cure():
    assert str(refusal("state Up\nstate Hidden\nUp -> Hiden rate 1")).splitlines() == [
        "m.sjn:3:7: error: there is no state named Hiden",
        "    3 | Up -> Hiden rate 1",
        "      |       ^^^^^ did you mean Hidden?",
    ]


@pytest.mark.parametrize(
    "line, words",
    [
        ("param x = 0,001", "write 0.001"),
        ("param x = 1 / 0", "not a finite number"),
        ("param x = x + 1", "circular"),
        ("param rest = 1", "reserved"),
        ("param x = share(up)", "only in a `measure`"),
        ("param x = 2 ** 3", "^"),
        ("Up -> Down rate 1 - 3", "-2"),
        ("Uр -> Down rate 1", "Cyrillic"),
        ("Up -> Down at nightly", "no clock named nightly"),
        ("clock c = erlang(1.5, 1)", "whole number"),
        ("clock c = uniform(3, 1)", "low <= high"),
        ("state Up", "declared twice"),
        ("state S[0.5]", "whole number"),
        ("measure m = share(Nowhere)", "Nowhere"),
        ("set S = S", "S"),
        ("remove state Gone", "no state Gone"),
        ("for i in 1..3 {", "never closed"),
        ('extends "absent.sjn"', "absent.sjn"),
        ('param x = __import__("os")', "unexpected"),
        ("param x = " + "(" * 101 + "1" + ")" * 101, "limit of 100"),
        ("for i in 1..10^9 { state S[i] }", "limit of 1,000,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_names_its_line_and_cause(line, words):
    (message,) = refusal(PUMP + line).messages
    assert message.position.line == 5
    assert words in message.text + message.hint


def test_all_faults_come_in_one_run():
    error = refusal(PUMP + "param a = 1 +\nUp -> Nowhere rate 1\nstate X\nX -> Up rate -1\nmeasure m = typo")
    assert [message.position.line for message in error.messages] == [5, 6, 8, 9]


def test_text_past_the_size_limit(tmp_path):
    (tmp_path / "big.sjn").write_text("#" * 20_000_001)
    with pytest.raises(sojourn.ModelError, match="20 MB"):
        sojourn.load(tmp_path / "big.sjn")


def mangled(text, dice):
    pieces = [*'{}[]()",.#=^*/-\n\\\0 ', "->", "..", "1e308", "0", "-1", "rest", "not ", "at ", "lasts ", "for ", "é"]
    text = "\n".join(line for line in text.splitlines() if not line.startswith("#"))
    for _ in range(dice.randint(1, 3)):
        at, other = dice.randrange(len(text)), dice.randrange(len(text))
        insert = dice.choice([dice.choice(pieces), text[other : other + dice.randint(1, 30)], ""])
        text = text[:at] + insert + text[at + dice.choice((0, 0, 1, 4)) :]
    return text


@pytest.mark.parametrize("name", EXAMPLES)
def test_mangled_text_gives_a_positioned_message_or_a_result(name):
    dice, refused = random.Random(name), 0
    for _ in range(60):
        try:
            assert str(sojourn.solve(sojourn.parse(mangled(EXAMPLES[name], dice))))
        except sojourn.ModelError as error:
            refused += 1
            assert all(message.position for message in error.messages), str(error)
    assert refused > 15


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1251 with CRLF": lambda text: text.replace("\n", "\r\n").encode("cp1251"),
    "tabs and hard spaces": lambda text: text.replace(" rate ", "\trate\xa0").encode(),
    "pasted from a paper": lambda text: (
        text.replace("->", "→").replace(" - ", " − ").replace("*", "×").replace('"Насос"', "«Насос»").encode()
    ),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it(tmp_path, how):
    text = (
        'model "Насос"\nstate Работа up\nstate Отказ down\nРабота -> Отказ rate 2 * (1 - 0.5)\nОтказ -> Работа rate 3\n'
    )
    (tmp_path / "m.sjn").write_bytes(SAVED[how](text))
    model = sojourn.load(tmp_path / "m.sjn")
    assert (model.title, model.states) == ("Насос", ("Работа", "Отказ"))
    assert sojourn.solve(model).measures["availability"] == pytest.approx(0.75)


def test_a_western_code_page(tmp_path):
    (tmp_path / "m.sjn").write_bytes(f"model “Pompe à débit réglé”\n{PUMP}".encode("cp1252"))
    assert sojourn.load(tmp_path / "m.sjn").title == "Pompe à débit réglé"
