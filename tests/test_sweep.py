import csv
import math
import shutil
import subprocess
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest

import sojourn
from sojourn.api import points
from sojourn.solvers.exponential import exponential

CHECKS = sojourn.load("periodic-checks")
TABLE_1 = "periodic-checks", "--set", "T=1", "--vary", "lambda=log:1e-6:1:7", "--vary", "beta=0,0.001,0.01,0.3"
BOTH = "--measure", "published_unavailability", "--measure", "unavailability"
CLOCKED = """
param a = 2
param b = 3
param fails = 0.01
clock c = {}
state A up
state B up
state C down
A -> B rate fails
B -> C rate fails
B -> A rate 0.1
A -> A at c
B -> A at c
C -> A at c
measure first_failure = time_to(down)
"""
TWO_STATES = "state Up up\nstate Down down\nDown -> Up rate 1\n"


def closed_forms(rho, beta):
    """The correct unavailability under regular checks, and the published one."""
    with mpmath.workdps(80):
        rho, beta = mpmath.mpf(repr(rho)), mpmath.mpf(repr(beta))
        e = mpmath.exp(-rho)
        below = rho * (1 - beta * e)
        return float(1 - (1 - beta) * (1 - e) / below), float((1 - e) * (rho - (1 - beta) * (1 - e)) / below)


@pytest.fixture
def single_solutions(monkeypatch):
    calls, solve = [], points.solve
    monkeypatch.setattr(points, "solve", lambda *arguments: calls.append(1) or solve(*arguments))
    return calls


def test_batches_match_the_closed_forms_also_where_a_zero_changes_the_graph(single_solutions):
    grid = {"lambda": "log:1e-20:30:40", "beta": [0, 1e-9, 0.3, 0.999999999999], "alpha": [0, 0.1, 1]}
    rows = sojourn.sweep(CHECKS.with_parameters(T=1), grid).rows
    found = [(row["unavailability"], row["published_unavailability"]) for row in rows]
    np.testing.assert_allclose(found, [closed_forms(row["lambda"], row["beta"]) for row in rows], rtol=1e-13)
    assert len(rows) == 480
    assert not single_solutions


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (CHECKS, {"lambda": "0,1e-300,1e-3,1e300", "T": "1e-30,1,1e30", "beta": "0.5,1"}),
        (sojourn.load("proof-test-1oo2"), {"T": "1,1e6", "ccf": "0,0.5,1", "mu": "1e-3,1e3"}),
        (sojourn.load("k-out-of-n"), {"lambda": "1e-9,0.1", "n": "3,8", "k": "1..2"}),
        (sojourn.load("gain-drift"), {"sigma": "0,0.05"}),
        (sojourn.parse(CLOCKED.format("erlang(a, b)")), {"a": "1..3", "b": "0.1,9", "fails": "0,1e-9,1"}),
        (sojourn.parse(CLOCKED.format("uniform(a, b)")), {"a": "0,3", "b": "3,9", "fails": "1e-9,1"}),
        (sojourn.parse(CLOCKED.format("weibull(a, b)")), {"a": "0.5,2,3", "fails": "1e-9,1"}),
        (sojourn.parse(CLOCKED.format("lognormal(a, b)")), {"a": "-1,0", "b": "0,0.5"}),
    ],
)
def test_each_point_is_what_solve_gives(model, grid):
    result = sojourn.sweep(model, grid)
    assert not result.failures
    for row in result.rows:
        alone = sojourn.solve(model.with_parameters({name: row[name] for name in grid})).measures
        assert {name: row[name] for name in alone} == pytest.approx(alone, rel=1e-11, abs=0, nan_ok=True)


def test_one_fast_member_of_a_batch_does_not_spoil_the_others():
    rates = np.zeros((2, 2, 2))
    rates[0, 1] = 1e300, 1e-3
    assert exponential(rates, np.array([1e300, 1e-3]))[0][0, 1, 1] == pytest.approx(-math.expm1(-1e-6), rel=1e-14)


def test_cancellation_in_parameters_and_measures_costs_no_digits():
    text = "param p = 0.5\nparam q = 1 - p\nparam r = q - 0.00199999\nUp -> Down rate r * (1 - exp(-1e-15))\n"
    row = sojourn.sweep(sojourn.parse(TWO_STATES + text), {"p": [0.998, 0.5]}, ["u = 1 - availability"]).rows[0]
    assert (row["q"], row["r"], row["u"]) == pytest.approx((0.002, 1e-8, 1e-23), rel=1e-12, abs=0)


def test_a_measure_that_cancels_is_flagged():
    model = sojourn.parse(TWO_STATES + "param x = 1\nUp -> Down rate x\nmeasure d = share(Up) - share(Down)")
    [note] = sojourn.sweep(model, {"x": [2, 1 + 1e-12]}).notes
    assert "d subtracts nearly equal figures" in note


def test_a_figure_near_one_is_not_printed_as_one(cli):
    assert "1 - 8.25555e-23" in cli("sweep", "k-out-of-n", "--vary", "mu=0.25,1", "--measure", "availability").out


def test_bad_points_are_reported_and_the_others_kept(cli):
    done = cli("sweep", "k-out-of-n", "--vary", "lambda=-1,1e-3", "--vary", "n=3.5,4", "--json")
    assert [row["unavailability"] is None for row in done.json["rows"]] == [True, True, True, False]
    assert [failure["row"] for failure in done.json["failures"]] == [0, 1, 2]
    assert "no result at lambda = -1, n = 4: the rate of Failed[0] -> Failed[1]" in done.err
    assert "whole number" in done.err


def test_a_sweep_with_no_good_point_fails_and_leaves_the_file(cli, tmp_path):
    (tmp_path / "old.csv").write_text("kept")
    done = cli("sweep", "periodic-checks", "--vary", "beta=2,3", "-o", "old.csv")
    assert (done.status, (tmp_path / "old.csv").read_text()) == (1, "kept")
    assert "at beta = 2" in done.err


def test_one_note_stands_for_all_the_points_that_share_it():
    [note] = sojourn.sweep(CHECKS, {"beta": "0.5,1", "T": "1..40"}).notes
    assert note.startswith("at beta = 1, T = 1 (and 39 more): in the long run no cycle ends")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2,5", [1, 2, 5]),
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("3:1:3", [3, 2, 1]),
        ("2..4", [2, 3, 4]),
        ("0, log:1e-6:1e-3:4", [0, 1e-6, 1e-5, 1e-4, 1e-3]),
        ("1/8,min(2, 3),T/2", [0.125, 2, 50]),
        ("10,100", [10, 100]),
    ],
)
def test_forms_of_values(text, values):
    assert sojourn.sweep(CHECKS, {"lambda": text}).varied["lambda"].tolist() == values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary T=1:5", "LOW:HIGH:COUNT"), ("--vary T=0:1:0.1", "not a step"), ("--vary T=log:0:1:5", "above 0"),
        ("--vary beta=0,05", "0.05"), ("--vary T=1,,2", "missing"), ("--vary T=abc", "abc"), ("--vary T=5..1", "empty"),
        ("--vary bta=1", "did you mean beta"), ("--vary T=1 --vary T=2", "twice"), ("--vary T=1/0", "finite"),
        ("--vary T=1:2:1e12", "limit"), ("--vary T=1..2000 --vary lambda=1..2000", "limit"),
        ("--vary T=1 --pivot", "two"), ("--vary T=1 --log z", "xy"), ("--vary T=1 -o x.doc", ".csv"),
        ("--vary T=1..9 --vary beta=0:1:5 --vary alpha=0:1:5 -o x.svg", "12 curves"),
    ],
)  # fmt: skip
def test_wrong_calls(cli, arguments, words):
    done = cli("sweep", "periodic-checks", *arguments.split())
    assert done.status == 2
    assert words in done.err


def test_the_last_parameter_runs_fastest_in_json_and_csv(cli, tmp_path):
    rows = cli("sweep", *TABLE_1, *BOTH, "--json", "-o", "out.csv").json["rows"]
    assert [(row["lambda"], row["beta"]) for row in rows[3:5]] == [(1e-6, 0.3), (1e-5, 0)]
    saved = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [{name: float(x) for name, x in line.items()} for line in saved] == [
        {name: row[name] for name in saved[0]} for row in rows
    ]


def test_two_parameters_pivot_into_the_papers_table(cli, tmp_path):
    text = " ".join(cli("sweep", *TABLE_1, *BOTH, "--digits", "3").out.split())
    assert "0.1 published_unavailability 4.60e-3 4.70e-3 5.56e-3 4.36e-2 0.1 unavailability 4.84e-2" in text
    cli("sweep", *TABLE_1, *BOTH[:2], "--pivot", "-o", "out.csv")
    head, first, *rest = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert (head[1:], len(rest)) == (["0", "0.001", "0.01", "0.3"], 6)
    assert float(first[1]) == pytest.approx(closed_forms(1e-6, 0)[1], rel=1e-13, abs=0)


def test_latex_keeps_text_as_text_and_compiles(tmp_path):
    model = sojourn.parse(
        TWO_STATES + 'unit "50% $x"\nparam a_1 = 1 as "\\input{x}#"\nparam beta = 1\nUp -> Down rate a_1'
    )
    parts = [
        sojourn.sweep(model, {"a_1": "1e-12,-1", "beta": "1,2"}, pivot=pivot).render("tex").decode()
        for pivot in (True, False)
    ]
    assert all(r"\input" not in part and r"50\% \$x" in part and r"$\beta$" in part for part in parts)
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex")
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{''.join(parts)}\end{{document}}")
    assert not subprocess.run(["pdflatex", "-interaction=batchmode", "t.tex"], cwd=tmp_path).returncode


@pytest.mark.parametrize(
    ("grid", "log", "scales"),
    [
        ({"beta": "0,0.1", "lambda": "log:1e-8:1e-2:9"}, None, ("log", "log")),
        ({"T": "50:100:9"}, None, ("linear", "linear")),
        ({"T": "50:100:9"}, "y", ("linear", "log")),
        ({"T": "log:1:1e3:20", "beta": "0:0.5:15"}, None, ("log", "linear")),
    ],
)
def test_plots_choose_their_axes(monkeypatch, grid, log, scales):
    from matplotlib.figure import Figure

    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **k: figures.append(figure) or save(figure, *a, **k))
    picture = sojourn.sweep(CHECKS, grid, ["unavailability"], log=log).render("svg")
    [plot] = figures[0].axes
    assert (plot.get_xscale(), plot.get_yscale()) == scales
    assert ElementTree.fromstring(picture).tag.endswith("svg")


def test_a_plot_takes_any_text_and_undefined_figures():
    model = sojourn.parse(
        TWO_STATES + 'unit "$"\nparam ж_1 = 1 "$\\frac{ <b>"\nUp -> Down rate ж_1\nmeasure no = 0 / 0'
    )
    assert sojourn.sweep(model, {"ж_1": "0,1,-1"}, ["no", "up_time"]).render("png").startswith(b"\x89PNG")


def test_pandas_gets_a_row_for_each_point():
    pytest.importorskip("pandas")
    frame = sojourn.sweep(CHECKS, {"T": [1, 2], "beta": [0, 0.1]}, ["up_time"], digits=2).to_pandas()
    assert (list(frame), frame["T"].tolist()) == (["T", "beta", "up_time"], [1, 1, 2, 2])
    assert frame["up_time"].dtype == float
