import mpmath as mp
import numpy as np
import pytest
from scipy import sparse

from sojourn.solvers.uniformisation import Weights, evolve, mix, poisson, uniformise


def chance(k, mean):
    with mp.workdps(40):
        return float(mp.exp(k * mp.log(mean) - mean - mp.loggamma(k + 1)))


@pytest.mark.parametrize("mean", [1e-120, 1e-3, 1, 37.5, 800, 1e7])
def test_poisson_weights_are_accurate_to_both_ends(mean):
    weights = poisson(mean)
    for k in np.linspace(weights.first, weights.end - 1, 9).astype(int).tolist():
        assert weights.between(k, k + 1)[0] == pytest.approx(chance(k, mean), rel=1e-11, abs=0)
    assert chance(weights.end, mean) < 1e-300
    assert weights.integral(2).remaining(0) == pytest.approx(mean / 2, rel=1e-12, abs=0)


def test_a_birth_chain_keeps_its_smallest_probabilities():
    chain = uniformise(sparse.diags_array(np.full(119, 2.0), offsets=1), np.r_[np.zeros(119), 2.0])
    at, spent = evolve(chain, np.eye(120)[0], [0, 0.5, 200])
    assert at[0].tolist() == np.eye(120)[0].tolist() and not spent[0].any()
    for row, mean in ((1, 1), (2, 400)):
        np.testing.assert_allclose(at[row], [chance(k, mean) for k in range(120)], rtol=1e-12)
        later = [float(mp.gammainc(k + 1, 0, mean, regularized=True)) / 2 for k in range(120)]
        np.testing.assert_allclose(spent[row], later, rtol=1e-12)


def test_geometric_weights_give_an_exponential_duration():
    rates, exits = np.array([[0, 3.0], [1e-9, 0]]), np.array([0.5, 0])
    chain = uniformise(sparse.csr_array(rates), exits)
    ends = 2 / (2 + chain.rate)
    found = mix(chain, np.eye(2), [Weights(ends * (1 - ends) ** np.arange(500))])[0]
    np.testing.assert_allclose(found.T, 2 * np.linalg.inv(np.diag(2 + rates.sum(1) + exits) - rates), rtol=1e-13)


def test_without_rates_nothing_moves():
    at, spent = evolve(uniformise(sparse.csr_array((2, 2))), np.array([0.25, 0.75]), [8.0])
    np.testing.assert_allclose([at[0], spent[0]], [[0.25, 0.75], [2, 6]], rtol=1e-14)
