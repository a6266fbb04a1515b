import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson

import sojourn


def test_a_remote_failure_keeps_its_digits_at_both_ends():
    result = sojourn.passage(sojourn.load("k-out-of-n"), at=[1e-12, 1e15, 1e25])
    assert result.mean == pytest.approx(4.8461921195003e22, rel=1e-12) and result.chance == 1
    straight_down = math.comb(8, 6) * (1e-5 * 1e-12) ** 6
    assert_allclose(result.reached[:2], [straight_down, -math.expm1(-1e15 / result.mean)], rtol=1e-10)
    assert_allclose(result.survival[2], math.exp(-1e25 / result.mean), rtol=1e-10)


@pytest.mark.parametrize("name", ["cold-standby", "field-monitoring"])
def test_the_area_under_the_curve_is_the_mean(name):
    model = sojourn.load(name)
    times = sojourn.passage(model, at=0).mean * np.linspace(0, 5, 301) ** 2
    result = sojourn.passage(model, at=times)
    assert simpson(result.survival, x=times) == pytest.approx(result.mean, rel=1e-6)


def test_an_instant_state_counts_at_its_instant():
    result = sojourn.passage(sojourn.load("periodic-checks", {"beta": 0}), "maintenance", [99.9, 100, 250])
    passes = 0.99 * math.exp(-0.01)
    assert_allclose(result.survival, [1, passes, passes**2], rtol=1e-13)
    assert result.mean == pytest.approx(100 / (1 - passes)) and result.errors is None


def test_a_set_that_may_never_be_reached(cli):
    found = cli("passage", "two-fates", "--to", "Broken", "--at", "1e9", "--json").json
    assert found["mean"] is None and "never reaches Broken" in found["notes"][0]
    assert_allclose([found["chance"], *found["survival"], *found["reached"]], [0.75, 0.25, 0.75], rtol=1e-13)


def test_a_set_that_cannot_be_reached():
    result = sojourn.passage(sojourn.load("periodic-checks", {"beta": 0}), "Missed")
    assert (result.mean, result.chance, set(result.survival)) == (math.inf, 0, {1})
    assert "cannot be reached" in result.notes[0]


def test_a_set_that_holds_the_initial_state():
    result = sojourn.passage(sojourn.load("cold-standby"), ["Spare", "Outage"], [0, 5])
    assert (result.mean, result.chance, result.survival) == (0, 1, (0, 0))
    assert "initial state Spare" in result.notes[0]


def test_a_weibull_life_far_into_both_tails():
    model = sojourn.parse("state A up lasts weibull(3, 10)\nstate B down\nA -> B prob 1")
    times = np.array([1e-6, 3, 40])
    result = sojourn.passage(model, at=times)
    assert_allclose(result.survival, np.exp(-((times / 10) ** 3)), rtol=1e-7)
    assert_allclose(result.reached, -np.expm1(-((times / 10) ** 3)), rtol=1e-7)


def test_default_times_lead_up_to_the_mean_and_the_plot_shows_both_curves():
    result = sojourn.passage(sojourn.load("k-out-of-n"))
    assert result.times[1] <= 10 and 3 <= result.times[-1] / result.mean < 4 and len(result.times) < 40
    picture = result.render("svg").decode()
    assert "reliability" in picture and "chance of failure" in picture


def test_a_missing_set_is_named(cli):
    outcome = cli("passage", "terminal-diagnosis")
    assert outcome.status == 1 and "--to" in outcome.err
    assert "did you mean Stopped" in cli("passage", "terminal-diagnosis", "--to", "Stoped").err


def test_a_remote_failure_behind_a_random_repair():
    model = sojourn.parse('extends "cold-standby"', {"lambda": 1e-13})
    mean = sojourn.passage(model, at=0).mean
    result = sojourn.passage(model, at=[mean / 1e6, 2 * mean])
    assert mean > 1e24
    assert_allclose([result.reached[0], result.survival[1]], [-math.expm1(-1e-6), math.exp(-2)], rtol=1e-8)
