import math

import pytest

import sojourn

PUMP = "state Up up\nstate Down down\nUp -> Down rate 1\nDown -> Up rate 3\n"


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


def solved(text, *measures):
    return sojourn.solve(sojourn.parse(text), measures)


def shares(text):
    return {name: state.share for name, state in solved(text).states.items()}


@pytest.mark.parametrize(
    "text, value",
    [
        ("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("1 - 2 - 3", -4), ("8 / 4 / 2", 1), ("2 * -3 + .5", -5.5),
        ("min(3, 1, 2) + max(1, 4) + abs(-2) + sqrt(9)", 10), ("log(exp(2))", 2), ("expm1(1e-30)", 1e-30),
        ("1 - 0.999999999999", 1e-12), ("1 - exp(-1e-15)", 1e-15), ("2 × 3 − 1 · 4", 2), ("later * 2", 14),
        ("(expm1(1e-21) - 1e-21 - 5e-43) * 6e63", 1),
    ],
)  # fmt: skip
def test_expressions(text, value):
    assert sojourn.parse(f"param x = {text}\nparam later = 7\n{PUMP}").parameters["x"] == close(value)


@pytest.mark.parametrize("name", ["lambda", "None", "rate", "state", "for", "at", "exp", "gamma", "cost", "λ", "Н1"])
def test_a_keyword_is_an_ordinary_name(name):
    text = f"param {name} = 3\nstate {name} up\nstate B down\n{name} -> B rate 1\nB -> {name} rate {name}"
    assert solved(text, f"m = share({name}) * {name}").measures["m"] == close(2.25)


def test_families_and_nested_loops_keep_their_order():
    model = sojourn.parse(
        "param n = 2\nfor i in 1..n {\n for j in i..n { state S[i, j] }\n}\nfor i in 3..n { state T[i] }"
    )
    assert model.states == ("S[1,1]", "S[1,2]", "S[2,2]")
    assert model.with_parameters(n=3).states[-2:] == ("S[3,3]", "T[3]")


def test_two_texts_on_one_line():
    node = sojourn.parse(r'state A "a \"new\" one # 1" as "\alpha"').graph.nodes["A"]
    assert (node["description"], node["label"]) == ('a "new" one # 1', r"\alpha")


def test_parallel_transitions_add():
    assert shares(PUMP + "Up -> Down rate 2")["Down"] == close(0.5)


def test_sets_and_statistics():
    text = """state A up\nstate B[1] up\nstate B[2] down\nset Late = B\nset Some = A, B[2]\ncycle A
    A -> B[1] rate 1\nB[1] -> B[2] rate 1 / 2\nB[2] -> A rate 1 / 5
    measure late = share(Late)\nmeasure other = share(not Some)\nmeasure enter = frequency(B)
    measure edge = frequency(B[2] -> A)\nmeasure stay = dwell(B)\nmeasure reach = time_to(down) * visits(Late)"""
    found = solved(text).measures
    expected = {"late": 7 / 8, "other": 2 / 8, "enter": 1 / 8, "edge": 1 / 8, "stay": 7, "reach": 3, "cycle_time": 8}
    assert {name: found[name] for name in expected} == close(expected)


def test_a_rate_between_states_of_one_clock_leaves_it_running():
    text = "clock c = 2\nstate Up up\nstate Down down\nUp -> Down rate 1\nUp -> Up at c\nDown -> Up at c"
    assert shares(text)["Up"] == close(-math.expm1(-2) / 2)
    restarted = text.replace("Down -> Up at c", "clock d = 2\nDown -> Up at d")
    assert shares(restarted)["Up"] == close(1 / 3)


def test_a_rate_preempts_a_stay():
    text = (
        "state A lasts 2\nstate B lasts 1\nstate C lasts 1\nA -> B prob 1\nA -> C rate 1\nB -> A prob 1\nC -> A prob 1"
    )
    assert shares(text)["B"] == close(math.exp(-2) / (2 - math.exp(-2)))


def test_an_instant_loop_with_a_way_out():
    text = "state A\nstate X\nstate Y\nA -> X rate 2\nX -> Y prob 1\nY -> X prob 1 - 1e-14\nY -> A prob rest"
    assert solved(text).states["X"].frequency == close(2e14)


def test_probabilities_may_be_rounded():
    assert shares("state A lasts 1\nstate B lasts 1\nA -> A prob 0.06\nA -> B prob 0.94\nB -> A prob 1")["A"] > 0.5


def test_discrete_time_keeps_missing_probability_and_may_be_periodic():
    assert shares("time discrete\nstate A\nstate B\nA -> B prob 1e-20\nB -> A prob 0.5")["B"] == close(2e-20)
    assert shares("time discrete\nstate A\nstate B lasts 3\nA -> B prob 1\nB -> A prob 1")["B"] == close(0.75)


def test_several_closed_classes_are_averaged_with_a_note():
    solution = sojourn.solve(sojourn.load("two-fates"))
    assert solution.states["Scrap"].share == close(0.25)
    assert "2 closed classes" in solution.notes[0]


def test_a_zero_changes_the_partition():
    model = sojourn.load("periodic-checks")
    assert model.partition.transient == ()
    assert model.partition.V == ("FalseRepair", "Repair")
    assert model.with_parameters(beta=0).partition.transient == ("Missed", "CheckMissed")
    assert sojourn.load("two-fates").partition.absorbing == ("Scrap",)


def test_a_variant_replaces_in_place_and_removes(tmp_path):
    (tmp_path / "base.sjn").write_text(
        PUMP + "state Spare\nUp -> Spare rate 1\nSpare -> Up rate 1\nDown -> Down rate 1"
    )
    (tmp_path / "sub").mkdir()
    variant = 'extends "../base.sjn"\nstate New\nstate Up check\nremove state Spare\nremove Down -> Down\n'
    (tmp_path / "sub" / "v.sjn").write_text(variant + "Up -> Down rate 9")
    model = sojourn.load(tmp_path / "sub" / "v.sjn")
    assert model.states == ("Up", "Down", "New")
    assert (model.graph.nodes["Up"]["role"], model.graph.number_of_edges()) == ("check", 2)
    assert sojourn.solve(model).states["Down"].share == close(0.75)


def test_the_builder_makes_the_same_model_as_text():
    built = (
        sojourn.Builder(unit="hour").param("T", 2).clock("c", "erlang(2, 1 / T)").state("Up", "up")
        .state("Down", "down").state("Fix", "maintenance", lasts=1).rate("Up", "Down", 0.1).at("Up", "Up", "c")
        .at("Down", "Fix", "c", 0.9).at("Down", "Down", "c", "rest").prob("Fix", "Up", 1).set("Bad", "not Up")
        .cycle("Down").measure("bad", "share(Bad)").build()
    )  # fmt: skip
    text = """param T = 5\nclock c = erlang(2, 1 / T)\nstate Up up\nstate Down down\nstate Fix maintenance lasts 1
    Up -> Down rate 0.1\nUp -> Up at c\nDown -> Fix at c prob 0.9\nDown -> Down at c prob rest\nFix -> Up prob 1
    set Bad = not Up\ncycle Down\nmeasure bad = share(Bad)"""
    assert sojourn.solve(built.with_parameters(T=5)).measures == close(dict(solved(text).measures))


def test_a_measure_that_cancels_is_flagged_and_a_complement_is_not():
    tiny = PUMP.replace("rate 1", "rate 3e-25")
    solution = solved(tiny, "x = 1 - availability")
    assert (solution.measures["x"], solution.notes) == (close(1e-25), ())
    assert "may be off" in solved(tiny, "x = frequency(Up) * (1 + 1e-13) - frequency(Down)").notes[0]


def test_figures_past_the_range_of_floats_are_flagged():
    solution = sojourn.solve(sojourn.load("k-out-of-n", {"n": 200, "k": 1}), ["life = time_to(down)"])
    assert solution.measures["life"] == math.inf
    assert any("1e250" in note for note in solution.notes)
    assert any("below 1e-300" in note for note in solution.notes)
