import pytest
import reference

import sojourn

CLOSED = ["fixed", "fixed", "exponential", "erlang", "gamma", "uniform"]


def compare(sketch):
    states = sojourn.solve(sojourn.parse(sketch.text())).states.values()
    shares, entries = reference.long_run(sketch)
    assert [state.share for state in states] == pytest.approx(shares, rel=1e-10, abs=1e-55), sketch.text()
    assert [state.frequency for state in states] == pytest.approx(entries, rel=1e-10, abs=1e-55), sketch.text()


@pytest.mark.parametrize("seed", range(80))
def test_rates_ten_decades_apart(seed):
    compare(reference.sketch(seed, CLOSED))


@pytest.mark.parametrize("seed", range(10))
def test_durations_that_need_quadrature(seed):
    compare(reference.sketch(seed, ["weibull", "lognormal"], decades=5))
