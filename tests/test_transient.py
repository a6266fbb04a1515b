import csv
import json
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sojourn
from sojourn.diagrams.plots import time_plot
from sojourn.solvers.transient.horizon import samples

PUMP = """
param lambda = 1e-3
param mu = 0.2
state Up up
state Down down
Up -> Down rate lambda
Down -> Up rate mu
"""
CHECKED = """
param T = 0.1
param lambda = 2
clock period = T
state Up up
state Down down
Up -> Down rate lambda
Up -> Up at period
Down -> Up at period
"""


@pytest.fixture
def drawn(monkeypatch):
    """The traces that reach the painter: the pairs of measures, and the states."""

    def traces(result):
        seen = []
        monkeypatch.setattr(time_plot, "transient_plot", lambda *given, **_: seen.extend(given) or b"")
        result.render("svg")
        return seen[:2]

    return traces


@pytest.mark.parametrize(("failing", "mending"), [(1e-3, 0.2), (1e-20, 1e6), (1e9, 1e-9)])
def test_point_and_interval_figures_at_any_stiffness(failing, mending):
    times = [0, 1e-12, 1e-3, 7.5, 1e4, 1e18]
    result = sojourn.transient(sojourn.parse(PUMP, {"lambda": failing, "mu": mending}), times)
    with mp.workdps(80):
        rate = mp.mpf(failing) + mending
        point = [-failing / rate * mp.expm1(-rate * t) for t in times]
        interval = [0] + [failing / rate - u / (rate * t) for u, t in zip(point[1:], times[1:])]
        for name, values in (("", point), ("interval_", interval)):
            assert_allclose(result.measures[name + "unavailability"], [float(u) for u in values], rtol=1e-12)
            assert_allclose(result.measures[name + "availability"], [float(1 - u) for u in values], rtol=1e-12)
    assert result.errors is None and not result.notes


def test_tiny_probabilities_agree_with_high_precision():
    result = sojourn.transient(sojourn.load("k-out-of-n"), [0.01, 30])
    with mp.workdps(90):
        rates = mp.zeros(9)
        for i in range(8):
            rates[i, i + 1], rates[i + 1, i] = (8 - i) * mp.mpf("1e-5"), 0.25
        rates -= mp.diag([sum(rates[i, :]) for i in range(9)])
        exact = [[float(p) for p in mp.expm(rates * t)[0, :]] for t in result.times]
    assert_allclose(np.array(list(result.states.values())).T, exact, rtol=1e-12)
    assert "1 - 6.26133e-23" in str(result)


def test_discrete_time_takes_huge_step_counts():
    model = sojourn.parse("time discrete\nstate A up\nstate B down\nA -> B prob 1e-18\nB -> A prob 3e-18")
    result = sojourn.transient(model, [0.5, 1, 1e18])
    assert_allclose(result.states["B"], [0, 1e-18, -math.expm1(-4) / 4], rtol=1e-12)
    swing = sojourn.parse("time discrete\nstate A up\nstate B down lasts 2\nA -> B prob 1\nB -> A prob 1")
    result = sojourn.transient(swing, [10**15 - 1, 10**15, 10**15 + 1.5, 10**15 + 2])
    assert result.states["A"] == (1, 0, 0, 1)
    assert_allclose(result.measures["interval_availability"], 1 / 3, rtol=1e-12)


def test_a_time_on_a_check_is_after_it_whatever_the_rounding():
    result = sojourn.transient(sojourn.parse(CHECKED), [0.3, 0.1 * 3, 0.7, 0.1 * 7, 1e11, 0.3 - 1e-12, 1e6 + 0.35])
    assert result.states["Down"][:5] == (0,) * 5
    assert_allclose(result.states["Down"][5:], [-math.expm1(-0.2), -math.expm1(-0.1)], rtol=1e-10)
    assert_allclose(result.measures["interval_availability"][:5], -math.expm1(-0.2) / 0.2, rtol=1e-12)
    assert sojourn.transient(sojourn.parse(CHECKED, {"T": "1/3"}), "1, 5/3, 1000*T").states["Down"] == (0, 0, 0)


def test_missed_failures_follow_their_recurrence():
    result = sojourn.transient(sojourn.load("periodic-checks", {"lambda": 1e-15}), "T:5*T:5")
    assert_allclose(
        result.states["Missed"], [1e-13 * sum(0.05**k for k in range(1, n + 1)) for n in range(1, 6)], 1e-11
    )
    assert result.errors is None and not any(result.states["Repair"])


def test_a_start_in_a_loop_of_instant_states():
    model = sojourn.parse(
        "state I\nstate J\nstate A up\nstate B down\n"
        "I -> J prob rest\nI -> A prob 1e-30\nJ -> I prob rest\nJ -> B prob 3e-30\nA -> I rate 4"
    )
    assert_allclose(sojourn.transient(model, [0, 1]).states["A"], [0.25, 0.25 * math.exp(-3)], rtol=1e-12)


def test_an_erlang_clock_is_exact_and_keeps_running():
    model = sojourn.parse(
        "clock c = erlang(3, 2)\nstate A up\nstate B up\nstate C down\nA -> B rate 5\nA -> C at c\nB -> C at c"
    )
    result = sojourn.transient(model, 1)
    assert result.errors is None
    assert_allclose(result.states["B"], 5 * math.exp(-2) * -math.expm1(-5), rtol=1e-13)


def test_measures_of_ones_own():
    result = sojourn.transient(sojourn.parse(PUMP, {"lambda": 1e-25}), [1e3], ["loss = 4 * (1 - share(up))", "loss"])
    assert list(result.measures) == ["loss", "interval_loss"]
    assert_allclose(result.measures["loss"], 2e-24, rtol=1e-12)
    with pytest.raises(sojourn.UsageError, match="cycle_time has no value at an instant"):
        sojourn.transient(result.model, [1], ["cycle_time"])


def test_default_times_span_what_happens():
    assert sojourn.transient(sojourn.load("periodic-checks")).times == tuple(range(0, 501, 25))
    for mending in (1e-6, 1e6):
        result = sojourn.transient(sojourn.parse(PUMP, {"lambda": mending / 100, "mu": mending}))
        assert result.times[0] == 0 and 3 < result.times[-1] * mending < 10


def test_the_saw_tooth_drops_straight_down(drawn):
    ((point, _),), _ = drawn(sojourn.transient(sojourn.parse(CHECKED), 3.7))
    drops = np.flatnonzero(np.diff(point.values) < 0)
    assert len(drops) == 37 and (point.times[drops] == point.times[drops + 1]).all()
    assert_allclose(point.values[drops], -math.expm1(-0.2), rtol=1e-12)
    assert not point.values[drops + 1].any()


def test_teeth_too_fine_to_draw_become_their_envelope(drawn):
    ((point, _),), _ = drawn(sojourn.transient(sojourn.parse(CHECKED), 1e5))
    assert point.is_band and not point.values.any()
    assert_allclose(point.upper, -math.expm1(-0.2), rtol=1e-9)


def test_brief_checks_are_not_missed_between_samples():
    text = "state A up lasts 1000\nstate B check lasts 0.001\nA -> B prob 1\nB -> A prob 1"
    points = samples(sojourn.transient(sojourn.parse(text), 0)._chain, 0, 2500, False)
    assert set(points.times[points.before]) >= {1000, 1000.001, 2000.001, 2000.002}


def test_the_command_prints_and_saves(cli, tmp_path):
    found = cli("transient", "periodic-checks", "--at", "250,50", "--at", "T", "--set", "beta=0", "--json").json
    assert found["times"] == [250, 50, 100] and found["errors"] is None
    assert_allclose(found["states"]["Hidden"], [-math.expm1(-0.005)] * 2 + [0], rtol=1e-12)
    for name in ("t.csv", "t.json", "t.pdf"):
        assert cli("transient", "terminal-diagnosis", "--at", "0..2", "-o", name).status == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert_allclose([float(row["Testing"]) for row in rows], [0, 0.6, 0.66], rtol=1e-14)
    assert json.loads((tmp_path / "t.json").read_text())["times"] == [0, 1, 2]
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--at", "-1"], "starts at 0"),
        (["--at", "soon"], "soon"),
        (["--at", "1,,2"], "missing"),
        (["--at", "0", "-o", "t.svg"], "after 0"),
        (["-o", "t.doc"], ".svg"),
        (["--summary"], "nothing to show"),
    ],
)
def test_wrong_calls(cli, options, words):
    outcome = cli("transient", "terminal-diagnosis", *options)
    assert outcome.status == 2 and words in outcome.err


def test_a_loop_of_thousands_of_instant_states_is_passed_through():
    text = "state Up up\nstate Down down\nUp -> X[0] rate 1\nDown -> Up rate 3\nfor i in 0..5999 { state X[i] }\n"
    text += "for i in 1..5999 { X[i - 1] -> X[i] prob 1 }\nX[5999] -> X[0] prob 0.5\nX[5999] -> Down prob 0.5"
    result = sojourn.transient(sojourn.parse(text), 1, summary=True)
    assert_allclose(result.measures["unavailability"], -math.expm1(-4) / 4, rtol=1e-12)
