from pathlib import Path

import pytest

import sojourn

PLOTS = [
    ("transient hidden-failures", "unavailability", "коэффициент неготовности"),
    ("passage hidden-failures", "reliability", "вероятность безотказной работы"),
    ("risk terminal-diagnosis", "out of reach", "недостижимо"),
    ("tolerance gain-drift", "Warning limit", "Упреждающий допуск"),
    ("simulate periodic-checks --time 1e5", "time, hour", "время, ч"),
    ("sweep periodic-checks --vary T=10,20 --measure check_frequency", "(per hour)", "средняя частота проверок (1/ч)"),
]


@pytest.mark.parametrize(("command", "english", "russian"), PLOTS)
def test_a_plot_in_russian(cli, command, english, russian):
    for options, said, unsaid in (([], english, russian), (["--lang", "ru"], russian, english)):
        assert cli(*command.split(), "-o", "plot.svg", *options).status == 0
        picture = Path("plot.svg").read_text("utf-8")
        assert said in picture and unsaid not in picture


def test_a_plot_follows_the_language_of_the_model():
    model = sojourn.load("cyrillic-names")
    assert "время" in sojourn.passage(model, at=10).render("svg").decode()
    assert "время" not in sojourn.passage(model, at=10, lang="en").render("svg").decode()


def test_an_unknown_language_is_refused_before_the_work():
    with pytest.raises(sojourn.UsageError, match="choose from en, ru"):
        sojourn.transient(sojourn.load("hidden-failures"), lang="de")
