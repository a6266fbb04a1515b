"""The numerical method over time, and above all whether the error that it states covers the real one."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

import sojourn

CHECKS = """
clock period = {T}
state Up up
state Hidden down
state CheckUp check lasts {check}
state CheckHidden check lasts {check}
state Repair maintenance lasts gamma({shape}, {mu})
Up -> Hidden rate {rate}
Up -> CheckUp at period
Hidden -> CheckHidden at period
CheckUp -> Up prob 1
CheckHidden -> Repair prob 1
Repair -> Up prob 1
"""


def assert_within_stated_error(result, state, truth, accuracy):
    found, stated = np.array(result.states[state]), np.array(result.errors["states"][state])
    assert (np.abs(found - truth) <= stated + 1e-15 * np.abs(truth)).all()
    assert stated.max() <= accuracy * np.max(truth)


def hidden_at(t, *values):
    """After n periods and m repairs, a period begins at n (T + check) plus a gamma delay."""
    with mp.workdps(40):
        t, T, check, rate, shape, mu = (mp.mpf(repr(x)) for x in (t, *values))
        failing, total = -mp.expm1(-rate * T), 0
        for n in range(int(t / (T + check) + 1e-20) + 1):
            high = max(t - n * (T + check), 0)
            low = max(high - T, 0)
            total += (1 - failing) ** n * -mp.expm1(-rate * high) * (high < T - mp.mpf(1e-20))
            for m in range(1, n + 1):
                begun, tilted = (
                    mp.gammainc(m * shape, min(r * low, 5000), min(r * high, 5000), regularized=True)
                    for r in (mu, mu - rate)
                )
                working = mp.exp(-rate * high) * (mu / (mu - rate)) ** (m * shape) * tilted
                total += mp.binomial(n, m) * failing**m * (1 - failing) ** (n - m) * (begun - working)
        return float(total)


@pytest.mark.parametrize(
    ("values", "accuracy"),
    [
        ((720, 0, 2e-4, 1, 0.1), 1e-8),
        ((720, 0, 1e-14, 1, 0.1), 1e-8),
        ((100, 0.5, 3e-3, 7.3, 0.5), 1e-8),
        ((100, 25, 3e-3, 0.4, 0.05), 1e-4),
        ((8760, 0, 1e-5, 1, 1e3), 1e-4),
        ((1, 0.0123456789, 0.01, 1, 8), 1e-4),
    ],
    ids=["plain", "rare", "timed checks", "infinite density", "stiff", "no common step"],
)
def test_repairs_that_move_the_calendar(values, accuracy):
    text = CHECKS.format(**dict(zip(("T", "check", "rate", "shape", "mu"), values)))
    times = [values[0] * x for x in (1, 2, 3.0371, 5.5, 7)]
    result = sojourn.transient(sojourn.parse(text), times)
    assert_within_stated_error(result, "Hidden", [hidden_at(t, *values) for t in times], accuracy)
    assert "solved numerically" in result.notes[0]


def test_a_fixed_repair_gives_a_poisson_sum():
    model = sojourn.parse("state Up up\nstate Down down lasts 8\nUp -> Down rate 0.3\nDown -> Up prob 1")
    times = [0.001, 8, 8.1, 16, 37.77, 400]

    def available(t):
        return sum(stats.poisson.pmf(n, 0.3 * (t - 8 * n)) for n in range(int(t / 8) + 1))

    result = sojourn.transient(model, times)
    assert_within_stated_error(result, "Up", list(map(available, times)), 1e-7)
    mean = quad(available, 0, 37.77, points=[8, 16, 24, 32], epsabs=1e-13)[0] / 37.77
    stated = result.errors["measures"]["interval_availability"][4]
    assert abs(result.measures["interval_availability"][4] - mean) <= stated < 1e-7


@pytest.mark.parametrize(("rate", "shape"), [(0.02, 0.5), (1e-9, 2.5)])
def test_a_repair_that_outlives_a_failure_against_laplace_inversion(rate, shape):
    text = f'extends "cold-standby"\nclock repair = gamma({shape}, 0.1)'
    result = sojourn.transient(sojourn.parse(text, {"lambda": rate}), [0.5, 30, 1000])

    @mp.extradps(40)  # the inversion sets a precision of its own, too low for these differences
    def outage(s):
        ends, ends_first = ((1 + x / mp.mpf("0.1")) ** -shape for x in (s, s + rate))
        begins = rate / (rate + s)
        repairs = begins / (1 - ends_first * begins - (ends - ends_first))
        return repairs * ((1 - ends) / s - (1 - ends_first) / (s + rate))

    with mp.workdps(45):
        truth = [float(mp.invertlaplace(outage, t, method="talbot", degree=40)) for t in result.times]
    assert_within_stated_error(result, "Outage", truth, 1e-4)
    assert_allclose(result.states["Outage"], truth, rtol=1e-5)


def test_several_fixed_clocks_jump_at_the_right_instants():
    text = "state A up lasts 1\nstate B down lasts {}\nA -> B prob 0.25\nA -> A prob rest\nB -> A prob 1"
    for stay in ("sqrt(2)", "1.4142"):
        result = sojourn.transient(sojourn.parse(text.format(stay)), f"1, 1 + {stay} - 1e-9, 1 + {stay}, 2 + {stay}")
        assert_allclose(result.states["B"], [1 / 4, 7 / 16, 3 / 16, 9 / 64 + 1 / 16], rtol=1e-9)


@pytest.mark.parametrize("name", ["hidden-failures", "cold-standby", "cyrillic-names"])
def test_a_far_horizon_is_the_long_run(name):
    model = sojourn.load(name)
    result, shares = sojourn.transient(model, 1e25), sojourn.solve(model).states
    for state in shares:
        assert result.states[state][0] == pytest.approx(shares[state].share, rel=1e-8, abs=0)
    assert_allclose(*(result.measures[kind + "unavailability"] for kind in ("", "interval_")), rtol=1e-8)


def test_uniform_and_lognormal_stays_in_a_row():
    model = sojourn.parse(
        "state A up lasts uniform(1, 3)\nstate B up lasts lognormal(0, 0.5)\nstate C down\nA -> B prob 1\nB -> C prob 1"
    )
    times = [1.5, 3, math.pi, 9]
    truth = [quad(stats.lognorm(0.5).cdf, max(t - 3, 0), t - 1, epsabs=1e-14)[0] / 2 for t in times]
    assert_within_stated_error(sojourn.transient(model, times), "C", truth, 1e-7)


def test_jumps_that_are_too_many_to_follow_are_owned_up_to():
    model = sojourn.parse("state A up lasts 1\nstate B down lasts sqrt(2)\nA -> B prob 1\nB -> A prob 1")
    result = sojourn.transient(model, [3.5, 1e9])
    assert result.states["B"][0] == pytest.approx(1, abs=1e-9)
    assert "from the time 1e+09 on" in result.notes[1] and "smoothed" in result.notes[1]
