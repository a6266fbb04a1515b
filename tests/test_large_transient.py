"""The sparse paths over time, on chains with known answers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sojourn
from sojourn.graphmodel import Model
from sojourn.graphmodel.errors import Faults
from sojourn.graphmodel.structure import numeric_structure
from sojourn.solvers.transient import course, doors, grids, propagation
from sojourn.solvers.transient.implicit import stepped
from sojourn.solvers.transient.timed import timed_chain

QUEUE = """
param n = 12
clock service = {}
state S[0] up
for i in 1..n {{
  state S[i] down
  S[i - 1] -> S[i] rate 0.2
  S[i] -> S[i - 1] at service
}}
"""


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setattr(propagation, "LARGEST_DENSE", 0)


def chain_of(source, target, weight, discrete=False):
    size = int(max(source.max(), target.max())) + 1
    names, lasts = [f"S[{i}]" for i in range(size)], np.ones(size) if discrete else None
    structure = numeric_structure(names, np.zeros(size, int), 0, source, target, weight, lasts)
    return Model(structure, discrete=discrete).checked(Faults())


def units(failing, mending):
    """Independent units; the bits of a state's number say which are down."""
    state, unit = np.divmod(np.arange(len(failing) << len(failing)), len(failing))
    return chain_of(state, state ^ 1 << unit, np.where(state >> unit & 1, mending[unit], failing[unit]))


def product_form(failing, mending, t):
    down, found = -failing / (failing + mending) * np.expm1(-(failing + mending) * t), np.ones(1)
    for chance in down:
        found = np.kron([1 - chance, chance], found)
    return found


def test_every_state_of_a_large_chain_keeps_its_relative_accuracy():
    failing, mending = np.geomspace(1e-7, 1e-3, 12), np.linspace(0.5, 2, 12)
    result = sojourn.transient(units(failing, mending), [0.1, 20, 1e12])
    truth = [product_form(failing, mending, t) for t in result.times]
    assert_allclose(np.array(list(result.states.values())).T, truth, rtol=1e-10)
    assert result.errors is None


def test_a_slow_unit_is_not_taken_for_settled(never_dense):
    failing, mending = np.array([1, 1e-9, 1e-30]), np.array([1, 1e-9, 1e-4])
    result = sojourn.transient(units(failing, mending), 1e4)
    assert_allclose(np.ravel(list(result.states.values())), product_form(failing, mending, 1e4), rtol=1e-10)


def test_a_settled_leak_is_continued_with_its_integral(never_dense):
    model = sojourn.load("k-out-of-n")
    result = sojourn.passage(model, at=[1e15, 1e24])
    assert_allclose(result.reached[0], 1e15 / result.mean, rtol=1e-7)
    assert_allclose(result.survival[1], math.exp(-1e24 / result.mean), rtol=1e-10)
    goal, times = model.role("down"), np.array([1e15, 1e26])
    spent = course.course(timed_chain(model.chain, goal), times, sparse.csr_array(np.c_[goal, ~goal] * 1.0)).spent
    assert_allclose([spent[0, 0], spent[1, 1]], [1e30 / 2 / result.mean, result.mean], rtol=1e-7)


def test_a_periodic_chain_keeps_its_phase(never_dense):
    state = np.arange(21)
    onward = (state // 3 + 1) % 7 * 3
    model = chain_of(np.r_[state, state], np.r_[onward, onward + 2], np.repeat([0.25, 0.75], 21), discrete=True)
    result = sojourn.transient(model, [7e14, 7e14 + 3, 7e14 + 4])
    assert_allclose([result.states["S[0]"], result.states["S[11]"]], [[0.25, 0, 0], [0, 0.75, 0]], rtol=1e-12)


def test_a_calendar_shared_by_thousands_of_states(never_dense):
    model = sojourn.parse(
        "clock c = 10\nstate S[0] up\nS[0] -> S[0] at c\n"
        "for i in 1..2000 {\nstate S[i] down\nS[i - 1] -> S[i] rate 3\nS[i] -> S[0] at c\n}"
    )
    result = sojourn.transient(model, [27, 1e12 + 7])
    assert_allclose(np.array(list(result.states.values()))[:250].T, [stats.poisson(21).pmf(range(250))] * 2, rtol=1e-10)
    assert result.errors is None


@pytest.mark.parametrize("service", ["1", "uniform(0.5, 1.5)"])
def test_marching_agrees_with_convolution(monkeypatch, service):
    model, times = sojourn.parse(QUEUE.format(service), {"n": 3}), [2.3, 4]
    small = sojourn.transient(model, times), sojourn.passage(model, "S[3]", times)
    for name, value in (("_ALWAYS_SMALL", 0), ("_NEVER_SMALL", 0), ("_MARCHING_WORK", 1e8)):
        monkeypatch.setattr(grids, name, value)
    monkeypatch.setattr(grids, "runs_of", lambda *_: None)
    large = sojourn.transient(model, times), sojourn.passage(model, "S[3]", times)
    for name, values in large[0].measures.items():
        stated = np.array(large[0].errors["measures"][name])
        assert (np.abs(np.subtract(values, small[0].measures[name])) <= stated).all() and stated.max() < 1e-3
    assert (np.abs(np.subtract(large[1].reached, small[1].reached)) <= large[1].errors).all()


@pytest.fixture
def never_marched(monkeypatch):
    monkeypatch.setattr(grids, "marched", None)
    monkeypatch.setattr(grids, "_DOOR_WORK", 2e8)


def test_a_long_queue_with_fixed_service_meets_its_closed_forms(never_marched):
    result = sojourn.transient(sojourn.parse(QUEUE.format("1"), {"n": 400}), [0.5, 1e9])
    states, errors = np.array(list(result.states.values())), np.array(list(result.errors["states"].values()))
    assert (abs(states[:8, 0] - stats.poisson(0.1).pmf(range(8))) <= errors[:8, 0]).all()
    assert_allclose(states[:2, 1], [0.8, 0.8 * math.expm1(0.2)], rtol=1e-9)
    assert np.arange(401) @ states[:, 1] == pytest.approx(0.2 + 0.2**2 / (2 * 0.8), rel=1e-9)  # Pollaczek-Khinchine


@pytest.mark.parametrize("narrow", [0, 64])
@pytest.mark.parametrize(
    ("period", "way_back", "repair"),
    [("10", "rate 0.5", ""), ("10", "prob 1", "lasts uniform(1, 3)"), ("weibull(3, 10)", "rate 0.5", "")],
)
def test_an_item_beside_an_idle_bystander_is_the_item_alone(
    never_marched, monkeypatch, period, way_back, repair, narrow
):
    """The bystander's 120 levels share the item's clock, and a repair resets them."""
    monkeypatch.setattr(doors, "_NARROW", narrow)
    passed = "Up[i]" if period == "10" else "Repair"
    text = f"""
        param n = 0
        clock c = {period}
        for i in 0..n {{
          state Up[i] up
          state Hidden[i] down
          Up[i] -> Hidden[i] rate 0.05
          Up[i] -> {passed} at c
          Hidden[i] -> Repair at c
        }}
        for i in 1..n {{
          Up[i - 1] -> Up[i] rate 0.3
          Hidden[i - 1] -> Hidden[i] rate 0.3
        }}
        state Repair maintenance {repair}
        Repair -> Up[0] {way_back}
    """
    small, large = (sojourn.transient(sojourn.parse(text, {"n": n}), [10, 47.3, 1e7], summary=True) for n in (0, 120))
    for name, values in large.measures.items():
        stated = np.add(large.errors["measures"][name], small.errors["measures"][name])
        assert (np.abs(np.subtract(values, small.measures[name])) <= stated).all() and stated.max() < 1e-4


def test_a_passage_through_few_doors(never_marched):
    model = sojourn.parse(QUEUE.format("1").replace("0.2", "2"), {"n": 250})
    result = sojourn.passage(model, "S[250]", np.arange(0, 600, 1.37))  # whole times would alias the service's ripple
    assert np.trapezoid(result.survival, result.times) == pytest.approx(result.mean, rel=1e-6)


def test_implicit_steps_state_their_error():
    failing, mending = np.array([1e3, 1e-4, 1e-9, 1e-6]), np.array([1e4, 1e-3, 1e-6, 1])
    chain, times = timed_chain(units(failing, mending).chain), np.array([1e7, 0, 300])
    found = stepped(chain.rates, chain.start, times, sparse.eye_array(16).tocsr(), 1e-8)
    truth = np.array([product_form(failing, mending, t) for t in times])
    assert (np.abs(found.at - truth) <= found.errors[0]).all() and (found.errors[0] <= 1e-3 * truth).all()


def test_what_is_out_of_reach_is_refused(monkeypatch, never_dense):
    monkeypatch.setattr(course, "flow", lambda *given: propagation.flow(*given[:5], patience=1e7))
    with pytest.raises(sojourn.ModelError, match="out of reach"):
        sojourn.transient(units(np.array([1, 1e-9]), np.array([1, 1e-9])), 1e6)
