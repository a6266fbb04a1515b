"""Slips that are easy to make: each loses nothing, and gets a right answer or a clear message."""

from pathlib import Path

import pytest

import sojourn

ITEM = "param mu = 2\nstate Up up\nstate Down down\nUp -> Down rate 1\n"
DRIFT = """
param limit = 0.6
param slope = 0.03
degradation {
  range 0 to 1 step 0.1
  new 0.15
  warn above limit
  fails above 0.8
  drift slope
  spread 0.08
  cost preventive 20
  cost emergency 300
}
"""


@pytest.mark.parametrize(
    "command",
    [
        "tolerance wear.txt -o steps.csv",
        "matrices wear.txt -o steps.csv",
        "solve wear.txt -o wear.txt",
        "simulate wear.txt --time 100 --log steps.csv",
        "simulate wear.txt --time 100 --counts steps.csv",
        "compare gain-drift wear.txt -o wear.txt",
    ],
)
def test_a_result_never_replaces_a_file_of_its_model(cli, command):
    files = {
        "steps.csv": "0.5,0.5,0\n0,0.5,0.5\n0,0,1\n",
        "wear.txt": 'degradation {\nrange 0 to 3 step 1\nnew 0\nfails above 2\nsteps "steps.csv"\n'
        "cost preventive 1\ncost emergency 9\n}\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    outcome = cli(*command.split())
    assert outcome.status == 2 and "was read from" in outcome.err
    assert {name: Path(name).read_text() for name in files} == files


def test_the_search_for_a_warning_limit_tries_the_boundaries():
    model = sojourn.parse(DRIFT)
    best, found = sojourn.tolerance(model).best, sojourn.optimize(model, {"limit": (0.2, 0.8)}, minimize="cost")
    assert (found.parameters["limit"], found.value) == pytest.approx((best.warn_above, best.cost), rel=1e-9)
    assert not found.on_bounds


def test_a_range_that_moves_a_limit_off_the_boundaries_is_refused():
    with pytest.raises(sojourn.UsageError, match="list its values"):
        sojourn.optimize(sojourn.parse(DRIFT.replace("above limit", "above 1.2 - limit")), {"limit": (0.4, 1)},
                         minimize="cost")  # fmt: skip


def test_a_warning_limit_has_no_derivative():
    found = sojourn.sensitivity(sojourn.parse(DRIFT), ["cost"])
    assert found.to_json().count('"limit": null') == 2 and found.elasticities["cost"]["slope"] > 0
    assert "whole levels" in found.notes[0]


@pytest.mark.parametrize(
    "line", ["clock fix = exp(mu)\nDown -> Up at fix", "state Wait lasts exp(mu)\nWait -> Up prob 1"]
)
def test_exp_as_a_duration_gets_a_warning(line):
    (warning,) = sojourn.parse(ITEM + line).warnings
    assert "exponential(RATE)" in warning.hint and warning.position.line == 5
    assert not sojourn.parse(ITEM + line.replace("exp(", "exponential(")).warnings


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Down -> Up mu", "expected `rate` or `prob` or `at`\n"),
        ("// repair", "a comment starts with #"),
        ("Down -> Up rate mu // repair", "a comment starts with #"),
        ("clock fix = fixed(3)", "plain value"),
        ("clock fix = normal(3, 1)", "cannot be negative"),
        ("state Old lasts weibull(2, 9)\nclock age = 5\nOld -> Down prob 1\nOld -> Up at age", "at most one"),
    ],
)
def test_habits_from_other_tools_get_their_cure(line, words):
    with pytest.raises(sojourn.ModelError) as caught:
        sojourn.parse(ITEM + line)
    assert words in str(caught.value)


@pytest.mark.parametrize(("name", "words"), [("chain.prism", ".tra"), ("chain.lab", "beside it"), ("a.csv", ".sjn")])
def test_a_file_of_another_kind_gets_one_message(cli, name, words):
    Path(name).write_text("ctmc\nmodule chain\n")
    outcome = cli("solve", name)
    assert outcome.status == 1 and outcome.err.count("error") == 1 and words in outcome.err


@pytest.mark.parametrize("command", ["solve", "solve --sensitivity", "compare random-period"])
def test_measures_can_be_listed_with_commas(cli, command):
    call = [*command.split(), "periodic-checks", "--json", "--measure"]
    assert cli(*call, "up_time, down_time").json == cli(*call, "up_time", "--measure", "down_time").json


def test_one_example_as_json(cli):
    assert cli("examples", "two-fates", "--json").json["text"] == sojourn.examples().texts["two-fates"]


@pytest.mark.parametrize("request_", ["availability", "loss = 1 - availability"])
def test_a_built_in_measure_asks_for_an_up_state(request_):
    with pytest.raises(sojourn.SojournError, match="role `up`"):
        sojourn.solve(sojourn.parse("state A"), [request_])


def test_an_empty_summary_says_why():
    assert "no measures" in str(sojourn.solve(sojourn.parse("state A"), summary=True))


@pytest.mark.parametrize("function", [sojourn.solve, sojourn.matrices, sojourn.formulas, sojourn.tolerance])
def test_a_path_in_place_of_a_model(function):
    with pytest.raises(sojourn.UsageError, match="a model is needed"):
        function("periodic-checks")


def test_an_export_keeps_instant_checks_or_says_that_cycles_change(tmp_path):
    text = ITEM + "state Look check\nDown -> Look rate mu\nLook -> Down prob 0.2\nLook -> Fix prob rest\n"
    model, path = sojourn.parse(text + "state Fix maintenance\nFix -> Up rate 3"), tmp_path / "item.drn"
    assert not any("cycle" in note for note in sojourn.export(model, path).notes)
    assert sojourn.solve(sojourn.load(path)).measures["checks_per_cycle"] == pytest.approx(1 / 0.8, rel=1e-12)
    instant = sojourn.parse(text + "state Fix maintenance\nFix -> Up prob 1")
    assert any("where a cycle ends" in note for note in sojourn.export(instant, path).notes)


def test_latex_wraps_the_meanings():
    lines = sojourn.solve(sojourn.load("periodic-checks")).render("tex").decode().splitlines()
    assert r"\parbox" in next(line for line in lines if line.startswith("availability"))


@pytest.mark.parametrize("format", ["svg", "tex", "dot"])
def test_a_figure_does_not_give_away_the_authors_folders(tmp_path, format):
    (tmp_path / "private").mkdir()
    (tmp_path / "private" / "item.sjn").write_text(ITEM)
    assert b"private" not in sojourn.draw(sojourn.load(tmp_path / "private" / "item.sjn")).render(format)


def test_a_gamma_law_is_not_drawn_as_a_greek_letter():
    text = sojourn.draw(sojourn.parse("state A lasts gamma(2, 5)\nA -> A prob 1")).render("svg").decode()
    assert "gamma" in text and "γ" not in text


def test_interval_measures_can_be_listed_with_commas():
    found = sojourn.transient(sojourn.load("periodic-checks"), [50], ["utilization,interval_unavailability"])
    assert {"utilization", "interval_unavailability"} <= set(found.measures)
