import pytest

import sojourn
from sojourn.api.differences import marks

BASE = sojourn.load("periodic-checks")
VARIANT = """
extends "periodic-checks"
param beta = 0
param mu = 0.5
remove state FalseRepair
state Repair maintenance lasts 8
state Waiting down
CheckUp -> Up prob 1
Repair -> Waiting prob 1
remove Repair -> Up
Waiting -> Up rate mu
"""


def test_fixed_against_random_periods(cli):
    found = cli("compare", "periodic-checks", "random-period", "--set", "beta=0", "--json").json
    fixed, random = (model["measures"]["unavailability"] for model in found["models"])
    assert random == pytest.approx(0.01 / 1.01, rel=1e-13)
    assert random / fixed == pytest.approx(2, rel=0.01)
    assert found["differences"][0] == {"part": "clock", "name": "period", "definitions": ["T", "exponential(1 / T)"]}
    assert [difference["part"] for difference in found["differences"]] == ["clock", *["transition"] * 3]


def test_what_a_variant_adds_removes_and_changes():
    variant = sojourn.parse(VARIANT)
    states, transitions = marks(BASE, variant)
    assert states == {"FalseRepair": "removed", "Repair": "changed", "Waiting": "added"}
    by_mark = {mark: {edge[:2] for edge, m in transitions.items() if m == mark} for mark in transitions.values()}
    assert by_mark["added"] == {("Repair", "Waiting"), ("Waiting", "Up")}
    assert by_mark["removed"] == {("CheckUp", "FalseRepair"), ("FalseRepair", "Up"), ("Repair", "Up")}
    assert {source for source, _ in by_mark["changed"]} == {"CheckUp", "CheckHidden", "CheckMissed"}
    result = sojourn.compare(BASE, variant)
    shown = {difference.name: difference.definitions for difference in result.differences}
    assert (shown["beta"], shown["mu"]) == (("0.05", "0"), (None, "0.5"))
    assert shown["CheckHidden -> Missed"] == ("prob beta = 0.05", "prob beta = 0")
    assert set(result.diagram().places) == {*BASE.states, "Waiting"}


def test_another_spelling_is_no_difference():
    same = sojourn.parse(
        'extends "periodic-checks"\nparam T = 1e2\nCheckUp -> Up prob rest\nstate Repair maintenance lasts 0'
    )
    result = sojourn.compare(BASE, same)
    assert (result.differences, result.notes) == ((), ("the models do not differ",))


def test_settings_and_measures_go_to_the_models_that_can_have_them(cli):
    arguments = "explicit-failures", "hidden-failures", "--set", "T=10", "--measure", "h = share(Hidden)", "--json"
    done = cli("compare", *arguments)
    first, second = done.json["models"]
    assert ("h" in first["measures"], "h" in second["measures"], second["parameters"]["T"]) == (False, True, 10)
    assert "explicit-failures has no h" in done.err
    assert cli("compare", *arguments, "--set", "nothing=1").status == 2
    assert cli("compare", *arguments, "--measure", "nothing").status == 2


def test_a_diagram_takes_two_models(cli, tmp_path):
    assert cli("compare", "periodic-checks", "random-period", "-o", "two.svg").status == 0
    assert "<svg" in (tmp_path / "two.svg").read_text("utf-8")
    assert cli("compare", "periodic-checks", "random-period", "costed-checks", "-o", "three.svg").status == 2


def test_names_are_kept_apart_and_stay_text():
    other = BASE.with_parameters(T=50)
    assert list(sojourn.compare(BASE, other).models) == ["periodic-checks (1)", "periodic-checks (2)"]
    result = sojourn.compare(BASE, other, names=["=1+1", "<b>"])
    assert b",'=1+1," in result.render("csv")
    assert "<b>" not in result._repr_html_()


def test_a_long_list_is_cut_only_in_print():
    model = sojourn.load("k-out-of-n")
    result = sojourn.compare(model, model.with_parameters(n=60))
    assert "more of the transitions" in str(result)
    assert len(result.to_dict()["differences"]) == len(result.tables()[1].rows) > 150
