"""The printed equations, solved by other means."""

import numpy as np
import pytest
import sympy
from scipy.linalg import expm

import sojourn

t, x, n = sympy.symbols("t x n")


def equations(model):
    result = sojourn.formulas(model, equations_only=True)
    values = {sympy.Symbol(name): sympy.Rational(str(value)) for name, value in model.parameters.items()}
    return result.system, [(e.sympy.lhs.subs(values), e.sympy.rhs.subs(values)) for e in result.equations]


def test_kolmogorov_equations_fold_in_the_instant_states():
    model = sojourn.load("random-period")
    system, (*rows, start) = equations(model)
    unknowns = [left.expr for left, _ in rows]
    assert system == "differential" and start == (sympy.Function("P_Up")(0), 1) and len(rows) == 3
    rates = np.array([[float(right.coeff(unknown)) for unknown in unknowns] for _, right in rows])
    shares = [sojourn.solve(model).states[name].share for name in ("Up", "Hidden", "Missed")]
    assert expm(rates * 1e5)[:, 0] == pytest.approx(shares, rel=1e-9)


def test_the_recurrence_is_the_one_step_matrix():
    system, rows = equations(sojourn.load("terminal-diagnosis"))
    ready, deciding, stopped = (sympy.Function(f"P_{name}") for name in ("Ready", "Deciding", "Stopped"))
    assert system == "recurrence"
    assert rows[0] == (ready(n + 1), (4 * ready(n) + 7 * deciding(n) + 3 * stopped(n)) / 10)


def test_stays_of_several_steps():
    model = sojourn.parse("time discrete\nstate A up\nstate B down lasts 3\nA -> B prob 0.25\nB -> A prob 1")
    system, rows = equations(model)
    known = {left.subs(n, step): 0 for left, _ in rows for step in range(-3, 0)}
    for step in range(5):
        for left, right in rows:
            known[left.subs(n, step)] = right.subs(n, step).subs(known)
    down = [float(known[sympy.Function("P_B")(step)]) for step in range(5)]
    assert system == "renewal" and down == [0, 0.25, 1 - 0.75**2, 1 - 0.75**3, 0.75 - 0.75**4]


def test_the_long_run_of_regular_checks_solves_the_equations_of_age():
    system, rows = equations(sojourn.load("periodic-checks"))
    rate, beta = sympy.Rational(1, 10_000), sympy.Rational(1, 20)
    missed = beta * (1 - sympy.exp(-100 * rate)) / (1 - beta)
    densities = {"Up": sympy.exp(-rate * x), "Hidden": 1 - sympy.exp(-rate * x), "Missed": missed}
    known = {sympy.Function(f"p_{name}"): sympy.Lambda((t, x), density) for name, density in densities.items()}
    laws = [left - right for left, right in rows if not isinstance(right, sympy.Integral)]
    assert system == "aging" and len(laws) == 6
    assert all(law.subs(sympy.DiracDelta(t), 0).subs(known).doit().expand() == 0 for law in laws)
