import chains
import numpy as np
import pytest

from sojourn.solvers.regenerative import long_run, passage
from sojourn.solvers.sparse import large

CASES = {
    "long birth-death chain": (chains.birth_death, 50_000, -0.005),
    "shares that span 1e-40000": (chains.birth_death, 50_000, 2),
    "two wells behind a barrier of 1e-868": (chains.double_well, 20_001, 2000),
    "the same in a small chain": (chains.double_well, 301, 2000),
    "slowly mixing grid": (chains.tilted_grid, (80, 80), -0.01),
    "grid whose first state is the least likely": (chains.tilted_grid, (90, 90), 6),
    "hypercube": (chains.tilted_grid, (2,) * 13, -3),
    "nearly decomposable grid": (chains.walled_grid, (80, 80), 1e-13),
    "nearly decomposable with no small cut": (chains.tangle, 4, 5000, 1e-14),
    "period 7": (chains.carousel, 7, 2000),
    "period 300": (chains.carousel, 300, 60),
}


@pytest.mark.parametrize("case", CASES)
def test_every_share_has_a_small_relative_error(case):
    build, *arguments = CASES[case]
    model, shares = build(*arguments)
    run = long_run(model.chain)
    held = shares > 1e-280
    assert not run.notes
    np.testing.assert_allclose(run.time[held], shares[held], rtol=1e-9)
    assert (run.time[~held] < 1e-270).all()


def test_passage_along_a_long_chain():
    model, shares = chains.birth_death(20_000, -0.002)
    mean, _ = passage(model.chain, np.arange(20_000) == 19_999)
    assert mean == pytest.approx((np.cumsum(shares) / (shares * np.exp(-0.002)))[:-1].sum(), rel=1e-9)


@pytest.mark.parametrize("left_out", ["krylov", "multilevel"])
def test_a_slow_chain_too_wide_to_eliminate(monkeypatch, left_out):
    monkeypatch.setattr(large, "plan", lambda *_: None)
    monkeypatch.setattr(large, left_out, lambda *parts: large.Method(parts[-1], most=40))
    model, shares = chains.tilted_grid((60, 60, 2), -0.01) if left_out == "multilevel" else chains.tangle(3, 1500, 1e-3)
    run = long_run(model.chain)
    assert not run.notes
    np.testing.assert_allclose(run.time, shares, rtol=1e-9)


def test_an_iteration_that_is_not_confirmed_says_so(monkeypatch):
    monkeypatch.setattr(large, "plan", lambda *_: None)
    monkeypatch.setattr(large, "multilevel", lambda _, sweep: large.krylov(sweep))
    model, _ = chains.tangle(2, 2000, 1e-16)
    (note,) = long_run(model.chain).notes
    assert "may be wrong" in note
