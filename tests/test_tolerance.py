import itertools
import math
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest

import sojourn
from sojourn.graphmodel.degradation import Rules
from sojourn.solvers.tolerance import policies, renewal, shortcuts

LINES = {
    "range": "0 to 1 step 0.1", "new": "0.35", "warn above": "0.6", "fails above": "0.8", "drift": "0.03",
    "spread": "0.08", "error": "normal(0, 0.05)", "cost check": "1", "cost preventive": "20", "cost emergency": "300",
}  # fmt: skip
TWO_SIDED = {"new": "0.55", "warn_above": None, "fails_below": "0.2", "fails_above": "0.9", "drift": "0.02 * x"}
PRICES = (1, 20, 300)


def block(**changes):
    lines = LINES | {name.replace("_", " "): value for name, value in changes.items()}
    return "degradation {\n" + "".join(f"{name} {value}\n" for name, value in lines.items() if value) + "}\n"


def model_with(**changes):
    return sojourn.parse(block(**changes))


def costs(result):
    return np.array([candidate.cost for candidate in result.candidates])


def dense(steps, new, keep, preventive, emergency):
    """The cost and the distribution, straight from the definition."""
    chain = keep[:, None] * steps + np.outer(preventive + emergency, steps[new])
    system = np.vstack([(chain.T - np.eye(len(steps)))[:-1], np.ones(len(steps))])
    shares = np.linalg.solve(system, np.eye(len(steps))[-1])
    return 1 + shares @ (20 * preventive + 300 * emergency), shares


def test_the_papers_vectors_and_decision_matrix():
    result = sojourn.tolerance(sojourn.load("gain-drift"))
    assert result.preventive.round(4).tolist() == [0, 0, 0, 0, 0.0042, 0.1952, 0.8005, 0.8005, 0.1952, 0.0042]
    assert result.emergency.round(4).tolist() == [0, 0, 0, 0, 0, 0, 0.0042, 0.1952, 0.8048, 0.9958]
    published = np.diag([1, 1, 1, 1, 0.9958, 0.8048, 0.1952, 0.0042, 0, 0])
    published[4:, 3] = [0.0042, 0.1952, 0.8048, 0.9958, 1, 1]
    assert result.decision.round(4).tolist() == published.tolist()
    assert result.cost == pytest.approx(4.35414883622456, 1e-12)
    assert result.preventive[0] == pytest.approx(3.7372801265644e-25, 1e-10, 0)


@pytest.mark.parametrize(
    ("error", "above"),
    [
        (
            "normal(0.01 - 0.02 * x, 0.02 + 0.05 * x)",
            lambda x: mpmath.ncdf(1.0 * x - 0.02 * x + 0.01, 0.8, 0.02 + 0.05 * x),
        ),
        ("normal(0, 0.1 * x)", lambda x: mpmath.ncdf(x, 0.8, 0.1 * x)),
        ("uniform(-0.07, 0.1 * x)", lambda x: min(1, max(0, (1.1 * x - 0.8) / (0.1 * x + 0.07)))),
    ],
)
def test_errors_that_depend_on_the_value(error, above):
    found = sojourn.tolerance(model_with(error=error)).emergency
    for level in range(4, 10):
        points = [
            *np.linspace(level / 10, level / 10 + 0.1, 9),
            *(x for x in (0.8 / 1.1, 0.87) if int(10 * x) == level),
        ]
        expected = 10 * mpmath.quad(above, sorted(points), method="gauss-legendre")
        assert found[level] == pytest.approx(float(expected), 1e-9, 0)


def test_errors_with_closed_forms():
    def emergency(error, **more):
        return sojourn.tolerance(model_with(error=error, **more)).emergency[6:]

    assert emergency("normal(0, 1e-9)")[1] == pytest.approx(1e-8 / math.sqrt(2 * math.pi), 1e-6, 0)
    assert emergency("normal(0.03, 0)") == pytest.approx([0, 0.3, 1, 1], 1e-12, 0)
    assert emergency("uniform(-0.1, 0.1)") == pytest.approx([0, 0.25, 0.75, 1], 1e-13, 0)
    expected = [float(mpmath.ncdf(z)) for z in (-3, -1, 1, 3)]
    assert emergency("normal(0, 0.05)", within="midpoint") == pytest.approx(expected, 1e-13)


def test_the_figures_agree_with_a_simulated_item():
    result = sojourn.tolerance(model_with(error="normal(0, 0.15)", warn_below="0.2", fails_below="0.1"))
    random, level, totals = np.random.default_rng(5), np.full(4000, 3), np.zeros(2)
    for step in range(300):
        reading = (level + random.random(len(level))) / 10 + random.normal(0, 0.15, len(level))
        urgent, repaired = (reading > 0.8) | (reading < 0.1), (reading > 0.6) | (reading < 0.2)
        if step >= 50:
            totals += (
                np.mean(1 + np.where(urgent, 300, 20 * repaired)),
                np.mean(((level > 7) | (level < 1)) & ~repaired),
            )
        moved = np.where(repaired, 3, level) + 0.5 + random.normal(0.3, 0.8, len(level))
        level = np.clip(np.floor(moved), 0, 9)
    assert totals[0] / 250 == pytest.approx(result.cost, 0.015)
    assert totals[1] / 250 == pytest.approx(result.left_running, 0.12)


@pytest.mark.parametrize("error", [None, "normal(0.01, 0.05 * x)"])
def test_a_mirrored_model_costs_the_same(error):
    upper = sojourn.tolerance(model_with(error=error, drift="0.06 * x"))
    lower = sojourn.tolerance(
        model_with(
            range="-1 to 0 step 0.1", new="-0.35", warn_above=None, fails_above=None, warn_below="-0.6",
            fails_below="-0.8", drift="0.06 * x", error=error and "normal(-0.01, -0.05 * x)",
        )
    )  # fmt: skip
    assert costs(lower)[::-1] == pytest.approx(costs(upper), 1e-11)
    assert lower.distribution[::-1] == pytest.approx(upper.distribution, 1e-10)
    assert (lower.best.warn_below, lower.best.warn_above) == (-upper.best.warn_above, None)


@pytest.mark.parametrize(
    "changes",
    [
        {"range": "0 to 1 step 0.005", "warn_above": None},
        {"range": "0 to 1 step 0.005", "spread": "0.004", "drift": "0.002", "error": "uniform(-0.05, 0.02)"},
        {"range": "0 to 1 step 0.005", "spread": "0.001", "drift": "0.05"},
        {"range": "0 to 1 step 0.005", "error": None},
        {"range": "0 to 1 step 0.02", **TWO_SIDED},
        {"range": "0 to 1 step 0.02", "error": None, **TWO_SIDED},
    ],
)
def test_every_candidate_against_a_dense_solve(changes, monkeypatch):
    model, calls, solve = model_with(**changes), [], renewal.distribution
    monkeypatch.setattr(renewal, "distribution", lambda *given: calls.append(1) or solve(*given))
    result, drift = sojourn.tolerance(model), model.degradation
    rules = Rules(drift, *drift.candidates())
    expected = [dense(drift.steps, drift.new, *row)[0] for row in zip(*rules.outcomes(np.arange(len(rules))))]
    assert costs(result) == pytest.approx(expected, 1e-11)
    assert result.best.cost == costs(result).min()
    assert len(calls) <= 1, "the quick solves were not trusted"


def test_a_cost_that_rests_on_a_tiny_chance_is_not_left_to_the_quick_solve():
    changes = {"range": "0 to 1 step 0.01", "drift": "0.5 * (0.35 - x)", "spread": "0.02", "error": "normal(0, 0.01)"}
    model = model_with(**changes, cost_check="0", warn_above=None)
    drift, result = model.degradation, sojourn.tolerance(model)
    for candidate in result.candidates[::11]:
        other = model_with(**changes, cost_check="0", warn_above=candidate.warn_above)
        assert candidate.cost == pytest.approx(sojourn.solve(other).measures["cost"], 1e-9, 0)
    chances = drift.outcomes(drift.fails)
    repairs = renewal.repair_costs(chances, PRICES)[None]
    assert result.best.cost < 1e-50
    assert np.isnan(shortcuts.quick_costs(drift.steps, drift.new, 50)(chances.keep[None], repairs, 0, 300))


@pytest.mark.parametrize("changes", [{}, {"error": None}, {"warn_above": "0.7", "warn_below": "0.4"}])
def test_the_expanded_model_is_an_ordinary_one(changes):
    model = model_with(**(TWO_SIDED if "warn_below" in changes else {}) | changes)
    result, solution, drift = sojourn.tolerance(model), sojourn.solve(model), model.degradation
    assert [state.share for state in solution.states.values()][:10] == pytest.approx(result.distribution, 1e-12, 0)
    assert result.distribution @ result.decision @ drift.steps == pytest.approx(result.distribution, 1e-12, 0)
    assert solution.measures["cost"] == pytest.approx(result.cost, 1e-13)
    assert solution.measures["left_running"] == pytest.approx(result.left_running, 1e-12, 0)
    assert solution.measures["unavailability"] == pytest.approx(result.zones["failed"], 1e-12, 0)


def test_parameters_reach_the_block():
    text = "param w = 0.6\nparam price = 300\n" + block(warn_above="w", cost_emergency="price")
    changed = sojourn.parse(text).with_parameters(w="0.1 * 7", price=50)
    expected = sojourn.tolerance(model_with(warn_above="0.7", cost_emergency="50")).cost
    assert sojourn.solve(changed).measures["cost"] == pytest.approx(expected, 1e-13)
    assert sojourn.tolerance(changed.with_parameters(price=50.0)).cost == expected
    assert not sojourn.check(changed).messages


def test_ignoring_the_error():
    result = sojourn.tolerance(sojourn.load("gain-drift", {"sigma": 0.15}))
    assert result.best == pytest.approx((None, 0.5, 10.2970208167523))
    assert result.ignoring_error == pytest.approx((None, 0.6, 11.4966321101593))


def test_an_item_that_is_never_repaired():
    result = sojourn.tolerance(model_with(drift="-0.1", spread="0", error=None))
    assert result.distribution.tolist() == [1] + [0] * 9
    assert result.cost == 1 and result.best.warn_above == 0.8 and "never repaired" in result.notes[0]


@pytest.mark.parametrize("changes", [{}, TWO_SIDED, {"range": "0 to 1 step 0.02"}])
def test_the_three_methods_agree(changes):
    model = model_with(error=None, **changes)
    drift, best = model.degradation, sojourn.tolerance(model).best
    middle, failed = (drift.edges[1:] + drift.edges[:-1]) / 2, drift.outside(drift.fails)
    expected = ((middle > best.warn_above) | (middle < (best.warn_below or 0))) & ~failed
    for method, accuracy in ((policies.policy_iteration, 1e-12), (policies.linear_program, 1e-5)):
        repair, cost = method(drift.steps, drift.new, failed, PRICES)
        assert repair.tolist() == expected.tolist() and cost == pytest.approx(best.cost, accuracy)
    assert sojourn.tolerance(model, method="linear-programming").policy.is_threshold


@pytest.mark.parametrize("method", ["policy-iteration", "linear-programming"])
def test_a_best_policy_that_is_no_threshold(method):
    model = model_with(error=None, drift="0.01 + 0.7 * exp(-((x - 0.15) / 0.03)^2)")
    result, steps, failed = sojourn.tolerance(model, method=method), model.degradation.steps, np.arange(10) > 7
    every = {
        repair: dense(steps, 3, *policies.outcomes(np.array([*repair, 0, 0], bool), failed))[0]
        for repair in itertools.product((0, 1), repeat=8)
    }
    assert result.policy.repair == tuple(np.flatnonzero(min(every, key=every.get)))
    assert result.policy.cost == pytest.approx(min(every.values()), 1e-12)
    assert not result.policy.is_threshold and "not a threshold" in result.notes[0]


MATRIX = [[0.7, 0.2, 0.1, 0], [0, 0.6, 0.3, 0.1], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]
SHEETS = {
    "bare": "0.7,0.2,0.1,0\n0,0.6,0.3,0.1\n0,0,0.5,0.5\n0,0,0,1\n",
    "russian": "Шаги за 2024 год;;;;\r\n;0;1;2;3\r\n0;0,700;0,200;0,100;\r\n1;;0,600;0,300;0,100\r\n"
    "2;;;0,500;0,500\r\n3;;;;1,000\r\n;;;;\r\n",
    "totals": "from\tA\tB\tC\tD\tsum\nA\t70%\t20%\t10%\t-\t100%\nB\t-\t60%\t30%\t10%\t100%\n"
    "C\t-\t-\t50%\t50%\t100%\nD\t-\t-\t-\t100%\t100%\n",
    "remarks": ",.7,.2,,.1,0,new\n,0,.6,,.3,.1,\n,0,0,,.5,.5,worn\n,0,0,,0,1,\nTotal,.7,.8,,.9,1.6\n",
    "values": "x,0.125,0.375,0.625,0.875\n0.125,.7,.2,.1,0\n0.375,0,.6,.3,.1\n0.625,0,0,.5,.5\n0.875,0,0,0,1\n",
}


def measured(folder, content):
    (folder / "q.csv").write_bytes(content.encode("cp1251"))
    lines = {"range": "0 to 1 step 0.25", "new": "0.1", "warn_above": "0.5", "fails_above": "0.75"}
    (folder / "m.sjn").write_text(block(**lines, drift=None, spread=None, steps='"q.csv"'))
    return sojourn.load(folder / "m.sjn")


@pytest.mark.parametrize("form", SHEETS)
def test_a_measured_matrix_as_spreadsheets_save_it(tmp_path, form):
    assert measured(tmp_path, SHEETS[form]).degradation.steps == pytest.approx(np.array(MATRIX), 1e-14, 0)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.6", "0.5", "q.csv:2:1: error: row 2: the steps from level 1 sum to 0.9, not 1"),
        ("0.6", "-0.6", "q.csv:2:3: error: row 2: a probability cannot be -0.6"),
        ("0.6", "six", "q.csv:2:3: error: row 2: this probability is not a number"),
        ("0,0,0,1\n", "", "3 rows and 4 columns, but the range has 4 levels"),
    ],
)
def test_a_fault_in_the_matrix_names_its_place(tmp_path, old, new, words):
    with pytest.raises(sojourn.ModelError) as caught:
        measured(tmp_path, SHEETS["bare"].replace(old, new))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "line", "words"),
    [
        ({"warn_above": "0.63"}, 4, "nearest are 0.6 and 0.7"),
        ({"warn_above": "0.9"}, 4, "wrong order"),
        ({"warn_above": "0.3"}, 4, "wrong order"),
        ({"fails_below": "0.9"}, 12, "wrong order"),
        ({"warn_below": "0.2"}, 12, "no failure limit"),
        ({"fails_above": "1.5"}, 5, "outside the range"),
        ({"spread": "-0.08"}, 7, "spread is negative"),
        ({"spread": "0.5 - x"}, 7, "negative at x = 0.55"),
        ({"drift": "log(x - 0.5)"}, 6, "not a finite number"),
        ({"drift": "speed"}, 6, "no parameter named speed"),
        ({"error": "normal(0, -1)"}, 8, "negative"),
        ({"error": "uniform(0.1, -0.1)"}, 8, "low <= high"),
        ({"cost_check": "x"}, 9, "cannot depend on the value"),
        ({"range": "0 to 1 step 0.3"}, 2, "0.9 or 1.2"),
        ({"range": "1 to 0 step 0.1"}, 2, "low to high"),
        ({"range": "0 to 1 step 1e-9"}, 2, "limit of 3,000"),
        ({"new": None}, 1, "no `new` line"),
    ],
)
def test_a_fault_in_the_block_names_its_line(changes, line, words):
    with pytest.raises(sojourn.ModelError) as caught:
        sojourn.parse(block(**changes) + "measure m = cost + share(Level[3])\n")
    (message,) = caught.value.messages
    assert message.position.line == line and words in str(message)


def test_the_command(cli, tmp_path):
    assert cli("tolerance", "gain-drift", "--json").json["best"] == pytest.approx({"warn_above": 0.6, "cost": 4.354149})
    refused = cli("tolerance", "gain-drift", "--method", "policy-iteration")
    assert refused.status == 1 and "does not show that level" in refused.err
    assert "no `degradation` block" in cli("tolerance", "two-fates").err
    (tmp_path / "m.sjn").write_text(block(**TWO_SIDED, range="0 to 1 step 0.02"))
    assert "The 20 cheapest of 324 pairs" in cli("tolerance", "m.sjn").out
    assert cli("tolerance", "m.sjn", "-o", "plot.svg").status == 0
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_levels_joined_by_a_neglected_chance_are_flagged():
    assert any("may be wrong" in note for note in sojourn.tolerance(model_with(drift="0", spread="0.0017")).notes)
    assert not sojourn.tolerance(model_with(drift="0", spread="0.01")).notes
