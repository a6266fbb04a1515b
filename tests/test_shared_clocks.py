import numpy as np
import pytest
from scipy import stats

import sojourn
from sojourn.solvers import regenerative
from sojourn.solvers.regenerative import long_run, passage
from sojourn.solvers.sparse import shared_clocks

QUEUE = "S[i] -> S[i + 1] rate {arrivals}\n S[i + 1] -> S[i] at c"
MISSED_CHECKS = """S[i] -> S[i + 1] rate 0.002 * (n - i)
S[i + 1] -> S[i] rate 0.01
S[i + 1] -> S[0] at c prob 0.3
S[i + 1] -> S[i + 1] at c prob rest"""


def family(n, law, body, more=""):
    states = "for i in 0..n { state S[i] }"
    return sojourn.parse(f"param n = {n}\nclock c = {law}\n{states}\nfor i in 0..n - 1 {{\n{body}\n}}\n{more}").chain


def test_thousands_of_states_under_one_check_period():
    """Faults arrive at a steady rate, and each check clears them all."""
    run = long_run(family(5000, 100, "S[i] -> S[i + 1] rate 30\n S[i] -> S[0] at c", "S[n] -> S[0] at c"))
    shares = stats.poisson.sf(np.arange(4500), 3000) / 3000
    assert not run.notes
    np.testing.assert_allclose(run.time[:4500], shares, rtol=1e-9)


@pytest.mark.parametrize("law, square", [("10", 100), ("uniform(2, 18)", 100 + 256 / 12), ("gamma(0.5, 0.05)", 300)])
def test_a_long_queue_has_the_pollaczek_khinchine_mean(law, square):
    run = long_run(family(4000, law, QUEUE.format(arrivals=0.08)))
    assert not run.notes
    assert run.time @ np.arange(4001) == pytest.approx(0.8 + 0.08**2 * square / 0.4, rel=1e-9)


@pytest.mark.parametrize("law", ["10", "uniform(2, 18)", "erlang(3, 0.3)", "weibull(2, 11)", "lognormal(2, 0.5)"])
def test_rounds_agree_with_the_dense_exponential(monkeypatch, law):
    chain, goal = family(30, law, MISSED_CHECKS, "S[0] -> S[0] at c"), np.arange(31) == 25
    dense, mean = long_run(chain), passage(chain, goal)[0]
    monkeypatch.setattr(regenerative, "_ALWAYS_DENSE", 5)
    monkeypatch.setattr(shared_clocks, "_LARGEST_DENSE", 5)
    run = long_run(chain)
    assert not run.notes
    np.testing.assert_allclose(run.time, dense.time, rtol=1e-9)
    np.testing.assert_allclose(run.flow, dense.flow, rtol=1e-9)
    assert passage(chain, goal)[0] == pytest.approx(mean, rel=1e-9)


def test_rounds_that_do_not_settle_say_so(monkeypatch):
    monkeypatch.setattr(shared_clocks, "_MOST_ROUNDS", 3)
    (note,) = long_run(family(4000, 10, QUEUE.format(arrivals=0.09))).notes
    assert "may be wrong" in note
