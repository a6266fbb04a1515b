"""Zelentsov and Trofimov's Table 1, as published, and the correct unavailability beside it."""

import mpmath as mp
import pytest

import sojourn

BETAS = (0, 0.001, 0.01, 0.05, 0.1, 0.2, 0.3)
TABLE = {
    1e-6: (5.00e-13, 1.00e-9, 1.01e-8, 5.26e-8, 1.11e-7, 2.50e-7, 4.29e-7),
    1e-5: (5.00e-11, 1.01e-8, 1.01e-7, 5.26e-7, 1.11e-6, 2.50e-6, 4.29e-6),
    1e-4: (5.00e-9, 1.05e-7, 1.02e-6, 5.27e-6, 1.11e-5, 2.50e-5, 4.29e-5),
    1e-3: (5.00e-7, 1.50e-6, 1.06e-5, 5.31e-5, 1.12e-4, 2.50e-4, 4.29e-4),
    1e-2: (4.96e-5, 5.95e-5, 1.50e-4, 5.73e-4, 1.15e-3, 2.53e-3, 4.30e-3),
    0.1: (4.60e-3, 4.70e-3, 5.56e-3, 9.56e-3, 1.50e-2, 2.77e-2, 4.36e-2),
    1: (2.33e-1, 2.33e-1, 2.37e-1, 2.57e-1, 2.83e-1, 3.37e-1, 3.96e-1),
}
MODEL = sojourn.load("periodic-checks")


def measures(rho, beta, alpha=0.01):
    return sojourn.solve(MODEL.with_parameters({"lambda": rho / 100, "T": 100, "beta": beta, "alpha": alpha})).measures


def correct(rho, beta):
    with mp.workdps(80):
        rho, beta, e = mp.mpf(rho), mp.mpf(beta), mp.exp(-mp.mpf(rho))
        return float(1 - (1 - beta) * (1 - e) / (rho * (1 - beta * e)))


@pytest.mark.parametrize("rho", TABLE)
@pytest.mark.parametrize("beta", BETAS)
def test_published_and_correct(rho, beta):
    found = measures(rho, beta)
    assert float(f"{found['published_unavailability']:.2e}") == TABLE[rho][BETAS.index(beta)]
    assert found["unavailability"] == pytest.approx(correct(rho, beta), rel=1e-12, abs=0)


@pytest.mark.parametrize("rho", [1e-25, 1e-15, 30, 1e5])
@pytest.mark.parametrize("alpha", [0, 0.4, 1])
def test_false_alarms_leave_availability_alone_at_any_scale(rho, alpha):
    assert measures(rho, 0.05, alpha)["unavailability"] == pytest.approx(correct(rho, 0.05), rel=1e-12, abs=0)


def test_with_perfect_checks_only_the_correct_up_time_is_the_mean_life():
    found = measures(0.1, 0, alpha=0)
    assert found["up_time"] == pytest.approx(1000, rel=1e-12)
    assert found["cycle_time"] - found["published_down_time"] > 1040
