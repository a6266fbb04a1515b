import math

import mpmath
import pytest

import sojourn

CHECKS = sojourn.load("periodic-checks")
PLAIN = sojourn.parse(
    "param x = 1\nparam y = 1\nparam z = 1\nstate Up up\nstate Down down\nUp -> Down rate 1\nDown -> Up rate 1"
)


def unavailability(period, rate=1e-4, beta=0.05):
    rho, beta = rate * period, mpmath.mpf(beta)
    return 1 + (1 - beta) * mpmath.expm1(-rho) / (rho * (1 - beta * mpmath.exp(-rho)))


def test_an_inner_optimum_matches_the_closed_form():
    best = sojourn.optimize(CHECKS, {"T": (1, 5000)}, minimize="loss = 40 * check_frequency + 150 * unavailability")
    with mpmath.workdps(40):
        period = mpmath.findroot(lambda t: mpmath.diff(lambda t: 40 / t + 150 * unavailability(t), t), 70)
    assert best.parameters["T"] == pytest.approx(float(period), rel=1e-6)
    assert best.value == best.measures["loss"] == pytest.approx(float(40 / period + 150 * unavailability(period)))
    assert not (best.on_bounds or best.binding or best.notes)


@pytest.mark.parametrize(
    ("limit", "most"),
    [("unavailability <= 1e-3", 1e-3), ("availability ≥ 0.999999999999999999", 1e-18), ("1e-9 > share(down)", 1e-9)],
)
def test_a_binding_constraint_is_met_exactly(limit, most):
    best = sojourn.optimize(CHECKS, {"T": "1e-16:1000"}, maximize="T", subject_to=[limit])
    assert most * (1 - 1e-8) < best.measures["unavailability"] <= most
    with mpmath.workdps(60):
        assert float(unavailability(mpmath.mpf(best.value))) == pytest.approx(most, rel=1e-8, abs=0)
    assert len(best.binding) == 1


@pytest.mark.parametrize(
    ("objective", "vary", "limits", "want"),
    [
        ("100 * (y - x^2)^2 + (1 - x)^2", {"x": "-2:2", "y": "-1:3"}, [], (1, 1)),
        ("x + y", {"x": "0:10", "y": "0:10"}, ["x * y >= 4"], (2, 2)),
        ("x + 2 * y + 4 * z", {"x": "0.01:100", "y": "0.01:100", "z": "0.01:100"}, ["x * y * z >= 8"], (4, 2, 1)),
        ("abs(x - 0.3) + abs(y - 7)", {"x": "0:1", "y": "1:20"}, [], (0.3, 7)),
        ("min((x - 2)^2 + 1, 50 * (x - 9)^2 + 0.9)", {"x": "1:10"}, [], (9,)),
        ("x / 1e-9 + 1e-9 / x", {"x": "0:1"}, [], (1e-9,)),
        ("1000 + 1e-3 * (x - 3)^2", {"x": "1:10"}, [], (3,)),
        ("x", {"x": "0:100"}, ["41.99 <= x <= 42"], (41.99,)),
        ("(x - 2.4)^2 + (y - x / 3)^2", {"x": "0..9", "y": "0:5"}, [], (2, 2 / 3)),
        ("-x", {"x": range(10)}, ["0.1 * x <= 0.3"], (3,)),
        ("-x", {"x": range(10)}, ["0.1 * x < 0.3"], (2,)),
        ("(x - 1234)^2 + (y - 77)^2", {"x": "1..5000", "y": "1..5000"}, [], (1234, 77)),
    ],
)
def test_known_problems(objective, vary, limits, want):
    best = sojourn.optimize(PLAIN, vary, minimize=objective, subject_to=limits)
    assert [best.parameters[name] for name in vary] == pytest.approx(want, rel=1e-4, abs=0)
    assert any("too many choices" in note for note in best.notes) == (vary["x"] == "1..5000")


def test_a_count_of_states_is_searched_in_whole_numbers():
    model = sojourn.load("k-out-of-n", {"lambda": 1e-3})
    best = sojourn.optimize(
        model, {"n": "3:7", "mu": "0.01:10"}, minimize="n + 4 * mu", subject_to="unavailability <= 1e-6"
    )

    def least_mu(n):
        def down(mu):
            weights = [mpmath.ff(n, i) * (1e-3 / mu) ** i for i in range(n + 1)]
            return sum(weights[n - 2 :]) / sum(weights)

        return float(mpmath.exp(mpmath.findroot(lambda u: mpmath.log(down(mpmath.exp(u)) / 1e-6), 0)))

    n = min(range(3, 8), key=lambda n: n + 4 * least_mu(n))
    assert (best.parameters["n"], best.parameters["mu"]) == pytest.approx((n, least_mu(n)), rel=1e-7)


def test_an_availability_that_floats_round_to_one_is_still_maximised():
    best = sojourn.optimize(sojourn.load("k-out-of-n"), {"mu": (1, 10)}, maximize="availability")
    assert (best.parameters["mu"], best.on_bounds) == (10, {"mu": "upper"})


def test_bounds_idle_parameters_and_faulty_parts_are_named(cli):
    done = cli(
        "optimize", "periodic-checks", "--vary=T=10:100", "--vary=alpha=0:1.01", "--minimize=unavailability", "--json"
    )
    assert (done.json["parameters"]["T"], done.json["on_bounds"]) == (10, {"T": "lower"})
    for words in ("T lies on its lower bound", "does not depend on alpha", "part of the ranges was left out"):
        assert words in done.err


def test_nothing_feasible(cli):
    done = cli(
        "optimize", "costed-checks", "--vary", "T=1:9", "--minimize", "cost", "--subject-to", "unavailability<=1e-9"
    )
    assert (done.status, done.out) == (1, "")
    assert "nothing is feasible" in done.err
    assert "The closest is T = 1," in done.err


def test_an_endless_objective_can_be_the_greatest():
    assert sojourn.optimize(CHECKS, {"lambda": "0:1e-3"}, maximize="time_to(down)").value == math.inf


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--vary T=1:9", 2, "one objective"),
        ("--vary T=1:9 --minimize cost --maximize cost", 2, "one objective"),
        ("--vary T=9:1 --minimize cost", 2, "lower end first"),
        ("--vary T=1:9 --minimize cots", 2, "did you mean cost"),
        ("--vary T=1:9 --minimize cost --subject-to cost=3", 2, "<="),
        ("--vary T=1:9 --minimize cost --subject-to share(Nowhere)<1", 2, "Nowhere"),
        ("--vary beta=2:3 --minimize cost", 1, "no point in the ranges"),
        ("--vary T=1:9 --minimize 0/0", 1, "undefined"),
    ],
)
def test_wrong_calls(cli, arguments, status, words):
    done = cli("optimize", "costed-checks", *arguments.split())
    assert done.status == status
    assert words in done.err
