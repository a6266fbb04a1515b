import math

import mpmath
import pytest

import sojourn

TWO_STATES = "state Up up\nstate Down down\nDown -> Up rate 1\nUp -> Down rate 1\n"


def unavailability(rate, period, beta):
    rho = rate * period
    return 1 + (1 - beta) * mpmath.expm1(-rho) / (rho * (1 - beta * mpmath.exp(-rho)))


@pytest.mark.parametrize(("rate", "beta"), [(1e-4, 0.05), (1e-15, 0.3), (1e-4, 0), (1e-4, 0.9999)])
def test_derivatives_match_the_closed_form(rate, beta):
    result = sojourn.sensitivity(sojourn.load("periodic-checks", {"lambda": rate, "beta": beta}), ["unavailability"])
    with mpmath.workdps(80):
        at = [mpmath.mpf(x) for x in (rate, 100, beta)]
        slopes = [mpmath.diff(unavailability, at, order) for order in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        want = dict(zip(("lambda", "T", "beta"), map(float, slopes)), alpha=0)
        value = float(unavailability(*at))
    assert result.derivatives["unavailability"] == pytest.approx(want, rel=1e-7, abs=0)
    ranked = result.elasticities["unavailability"]
    assert ranked == pytest.approx({name: x * result.parameters[name] / value for name, x in want.items()}, rel=1e-7)
    assert list(map(abs, ranked.values())) == sorted(map(abs, ranked.values()), reverse=True)
    assert not result.notes


def test_a_measure_near_one_keeps_its_digits_and_counts_are_left_out(cli):
    done = cli(
        "solve", "k-out-of-n", "--sensitivity", "--measure", "availability", "--measure", "unavailability", "--json"
    )
    slopes = done.json["derivatives"]
    assert slopes["availability"]["mu"] == pytest.approx(-slopes["unavailability"]["mu"], rel=1e-7, abs=0)
    *moving, n, k = done.json["elasticities"]["unavailability"].values()
    assert (moving, n, k) == (pytest.approx([6, -6], rel=1e-3), None, None)
    assert "whole number" in done.err


def test_a_derived_parameter_follows_and_also_has_its_own_row():
    model = sojourn.parse(TWO_STATES + "param x = 3\nparam y = x^2\nmeasure m = x * y")
    assert sojourn.sensitivity(model, "m").elasticities["m"] == pytest.approx({"x": 3, "y": 1})


def test_steep_measures_and_the_edge_of_the_valid_range():
    text = "state A up\nstate B down\nparam p = 1\nparam x = 600\nA -> B rate sqrt(1 - p) + 1\nB -> A rate 1\n"
    result = sojourn.sensitivity(sojourn.parse(text), ["m = exp(-x) * p^2"])
    assert result.elasticities["m"] == pytest.approx({"x": -600, "p": 2}, rel=1e-7)


def test_a_corner_and_a_zero_get_notes():
    result = sojourn.sensitivity(sojourn.parse(TWO_STATES + "param x = 2"), ["corner = min(x, 2)", "zero = x - 2"])
    assert math.isnan(result.elasticities["corner"]["x"])
    assert result.derivatives["zero"]["x"] == pytest.approx(1)
    assert "left and to the right" in result.notes[0]
    assert "zero is 0" in result.notes[1]


def test_a_corner_nearby_is_stepped_around_and_an_endless_slope_is_flagged():
    model = sojourn.parse(TWO_STATES + "param x = 2.001")
    result = sojourn.sensitivity(model, ["flat = min(x, 2)", "steep = 2 + sqrt(x - 2.001)"])
    assert result.derivatives["flat"]["x"] == 0
    [note] = result.notes
    assert "steep by x did not settle" in note


def test_a_model_without_parameters(cli):
    done = cli("solve", "two-fates", "--sensitivity")
    assert done.status == 1
    assert "no parameters" in done.err
