import ast
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sojourn
from sojourn.api.timeline import story, timeline
from sojourn.solvers.montecarlo import events, fleet, loops, replications, simulation

TWO_STATES = "state Up up\nstate Down down\nUp -> Down rate 0.1\nDown -> Up rate 1\n"
TOO_RARE = {"k-out-of-n"}


def near(x, truth):
    """Within four standard errors, which a seeded run of a right simulator always is here."""
    return x.estimate - 2 * (x.estimate - x.low) <= truth <= x.estimate + 2 * (x.high - x.estimate)


def ring(size):
    body = f"for i in 0..{size - 1} {{\nstate S[i] up\nS[i] -> S[i + 1] rate 1\n}}\n"
    return sojourn.parse(f"{body}state S[{size}] down\nS[{size}] -> S[0] rate {10 / size}")


@pytest.mark.parametrize("name", sorted(set(sojourn.examples().titles) - TOO_RARE))
def test_agrees_with_the_solver_on_the_examples(name):
    model = sojourn.load(name)
    if not model.states:
        pytest.skip("a process diagram has no states")
    pace = sojourn.simulate(model, 1e4)
    result = sojourn.simulate(model, 1e6 * pace.time / pace.events, seed=1)
    trusted = [x for x in result.measures.values() if x.trusted]
    assert trusted
    assert all(near(x, x.exact) for x in trusted if math.isfinite(x.exact))
    assert not any("than chance explains" in note for note in result.notes)


@pytest.mark.parametrize(
    ("duration", "mean"),
    [
        ("2", 2),
        ("exponential(0.5)", 2),
        ("erlang(3, 2)", 1.5),
        ("gamma(0.5, 2)", 0.25),
        ("uniform(1, 4)", 2.5),
        ("weibull(2, 3)", 3 * math.gamma(1.5)),
        ("lognormal(0.5, 0.8)", math.exp(0.82)),
    ],
)
def test_each_law_has_its_mean(duration, mean):
    model = sojourn.parse(f"state A up\nstate B down lasts {duration}\nA -> B rate 1\nB -> A prob 1")
    found = sojourn.simulate(model, 2e5, ["down_time"]).measures["down_time"]
    assert near(found, mean)
    assert found.high - found.low < 0.04 * mean


def test_a_failure_does_not_move_the_check():
    rho, model = 1.0, sojourn.load("periodic-checks", {"lambda": 0.01, "beta": 0})
    found = sojourn.simulate(model, 1e7).measures
    assert near(found["unavailability"], 1 + math.expm1(-rho) / rho)
    assert found["check_frequency"].estimate == pytest.approx(0.01, rel=1e-12)


def test_many_way_branches_have_their_chances():
    lines = [f"state B{i}\nA -> B{i} prob {i / 21}\nB{i} -> A rate 1\nmeasure m{i} = share(B{i})" for i in range(1, 7)]
    found = sojourn.simulate(sojourn.parse("state A\n" + "\n".join(lines)), 2e5).measures
    assert all(near(found[f"m{i}"], i / 21) for i in range(1, 7))


def test_short_replications_have_no_start_up_bias():
    # The start is in the rare state, and each replication is only a few cycles long.
    model = sojourn.parse(TWO_STATES.replace("Down down", "Down down initial"))
    runs = [sojourn.simulate(model, 3000, ["unavailability"], seed=s).measures["unavailability"] for s in range(120)]
    values = np.array([x.estimate for x in runs])
    assert abs(values.mean() - 1 / 11) < 3 * values.std() / math.sqrt(len(runs))
    assert 0.9 <= np.mean([x.low <= 1 / 11 <= x.high for x in runs]) <= 0.99


def test_closed_classes_are_averaged_by_their_chances():
    found = sojourn.simulate(sojourn.load("two-fates"), 1e5).measures["utilization"]
    assert near(found, 0.75 * 0.5 / 0.51)


def test_many_absorbing_states_reached_in_no_time():
    text = "state S\nstate G up\nS -> G prob 0.25\nfor i in 1..500 {\nstate F[i] down\nS -> F[i] prob 0.0015\n}"
    assert near(sojourn.simulate(sojourn.parse(text), 10).measures["utilization"], 0.25)


def test_time_to():
    states = "state A up\nstate B up\nstate D down\nstate E\n"
    model = sojourn.parse(states + "A -> B rate 0.01\nB -> A rate 1\nB -> D rate 0.01\nE -> A rate 1")
    found = sojourn.simulate(model, 3e7, ["life = time_to(D)", "now = time_to(A)", "never = time_to(E)"]).measures
    assert near(found["life"], 1.02 / 1e-4)
    assert found["life"].trusted
    assert (found["now"].estimate, found["never"].estimate, found["utilization"].estimate) == (0, math.inf, 0)


def test_instant_loops():
    text = "param p = 0.9\nstate A up lasts 1\nstate X\nA -> X prob 1\nX -> X prob p\nX -> A prob rest\n"
    found = sojourn.simulate(sojourn.parse(text), 2e4, ["loops = frequency(X -> X)"]).measures["loops"]
    assert near(found, 9)


@pytest.mark.parametrize("leak", [1e-4, 1e-12, 1e-40])
def test_an_instant_loop_that_is_seldom_left(leak):
    text = f"""
        param q = {leak}
        state A up lasts exponential(1)
        state X check
        state Y
        state D down lasts 2
        A -> X prob 1
        X -> Y prob rest
        X -> A prob 3 * q
        Y -> X prob rest
        Y -> D prob q
        D -> A prob 1
    """
    asked = ["unavailability", "check_frequency", "first = time_to(down)", "looped = time_to(Y)"]
    found = sojourn.simulate(sojourn.parse(text), 1e5, asked).measures
    passes = 1 / (4 * leak - 3 * leak**2)  # through X, for each entry into the loop
    fails = passes * (1 - 3 * leak) * leak
    truths = 2 * fails / (1 + 2 * fails), passes / (1 + 2 * fails), 1 / fails, 1 / (1 - 3 * leak)
    assert all(near(x, truth) and x.trusted and x.high < 1.1 * x.low for x, truth in zip(found.values(), truths))


def test_a_long_instant_loop_that_is_seldom_left_is_refused():
    text = "state A up lasts 1\nA -> X[0] prob 1\nfor i in 0..100 { state X[i] }\n"
    text += "for i in 1..100 { X[i - 1] -> X[i] prob 1 }\nX[100] -> A prob 1e-12\nX[100] -> X[0] prob rest"
    with pytest.raises(sojourn.ModelError, match=r"loop of instant states at X.*100 states"):
        sojourn.simulate(sojourn.parse(text), 100)


def test_a_long_cycle_is_finished():
    found = sojourn.simulate(ring(300), 1e5).measures
    assert near(found["utilization"], 1 / 1.1)
    assert found["utilization"].trusted


def test_a_part_of_the_model_that_was_never_reached_spoils_trust():
    text = "state A up\nstate B up\nstate C down\nstate D down\n"
    text += "A -> B rate 1\nB -> A rate 1\nC -> D rate 1\nD -> C rate 1\n"
    result = sojourn.simulate(sojourn.parse(text + "B -> C rate 1e-9\nD -> A rate 1e-9"), 1e5, ["a", "a = share(A)"])
    assert not result.measures["a"].trusted
    assert "too few events" in result.notes[-1]


def test_drift_is_seen_in_a_run_without_regeneration():
    steady = np.random.default_rng(0).normal(100, 1, (2, 32, 2))
    assert not replications._drifts(*steady)
    assert replications._drifts(steady[0], steady[1] * [1, 1.02])


def test_a_cycle_too_long_to_finish_gets_a_warm_up(monkeypatch):
    monkeypatch.setattr(replications, "_PATIENCE", 5)
    long, short = (sojourn.simulate(ring(300), time, ["utilization"]) for time in (3e5, 11000))
    assert near(long.measures["utilization"], 1 / 1.1) and "first fifth" in long.notes[0]
    assert not short.measures["utilization"].trusted and "drifting" in " ".join(short.notes)


def test_too_few_events_are_said(cli):
    outcome = cli("simulate", "k-out-of-n", "--time", "1e6", "--json")
    row = outcome.json["measures"]["unavailability"]
    assert (row["estimate"], row["low"], row["high"], row["trusted"]) == (0, 0, 1, False)
    assert "too few events" in outcome.err


def test_an_imported_chain(tmp_path):
    sojourn.export(sojourn.parse(TWO_STATES), tmp_path / "m.drn")
    found = sojourn.simulate(sojourn.load(tmp_path / "m.drn"), 1e5, ["u = share(down)"]).measures["u"]
    assert near(found, 1 / 11)


def test_the_seed_alone_decides():
    model = sojourn.parse(TWO_STATES)
    alone = sojourn.simulate(model, 3e7, seed=5)
    assert alone.events > 2 * 300 * replications._WIDTH  # several tasks
    assert sojourn.simulate(model, 3e7, seed=5, jobs=2).to_dict() == alone.to_dict()
    assert sojourn.simulate(model, 1e4, seed=6).measures != sojourn.simulate(model, 1e4, seed=5).measures


def test_memory_does_not_grow_with_the_horizon():
    model, peaks, done = sojourn.parse(TWO_STATES), [], []
    for time in (1.3e7, 8e7):
        tracemalloc.start()
        sojourn.simulate(model, time, ["availability"], progress=done.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    assert len(done) > 5 and done[-1] == 1


def test_shares_no_numerics_with_the_solver():
    own = {"events", "fleet", "loops", "replications", "simulation", "intervals"}
    for module in (events, fleet, loops, replications, simulation):
        nodes = ast.walk(ast.parse(Path(module.__file__).read_text("utf-8")))
        assert {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 1} <= own


def test_timeline_tells_the_events_apart():
    run = story(sojourn.load("periodic-checks", {"lambda": 0.003, "alpha": 0.2, "beta": 0.4}), 2, math.inf)
    marks = {kind: set(times) for kind, times in run.events.items()}
    assert all(marks.values())
    assert marks["false alarm"] < marks["repair"] < marks["check"]
    assert marks["missed fault"] <= marks["check"] - marks["repair"]
    assert len(marks["failure"]) - len(marks["repair"] - marks["false alarm"]) in (0, 1)
    assert all(time % 100 == pytest.approx(0) or time % 100 == pytest.approx(100) for time in marks["check"])


def test_timeline_files(cli):
    assert "Simulated measures" in cli("simulate", "two-fates", "--time", "1000", "-o", "run.svg").out
    assert b"<svg" in Path("run.svg").read_bytes()
    assert "отказ" in timeline(sojourn.load("two-fates"), "svg", lang="ru").decode()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--time", "0"],
        ["--time", "nan"],
        ["--time", "1e40"],
        ["--time", "9", "--log", "a.txt"],
        ["--time", "9", "--record", "Up"],
        ["--time", "9", "--log", "a.csv", "--counts", "a.csv"],
        ["--time", "9", "--log", "a.csv", "--record", "check", "--record", "CheckUp"],
    ],
)
def test_wrong_calls(cli, arguments):
    Path("a.csv").write_text("kept")
    assert cli("simulate", "periodic-checks", *arguments).status == 2
    assert Path("a.csv").read_text() == "kept"
