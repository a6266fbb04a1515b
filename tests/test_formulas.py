"""Formulas against the papers', and against the solver at values that the derivation has not seen."""

import math
import threading
import time
from itertools import product

import pytest
import sympy
from sympy import exp

import sojourn
from sojourn.solvers.symbolic import exact_clocks

lam, T, alpha, beta, gamma, lam_h, lam_e = sympy.symbols("lambda T alpha beta gamma lambda_h lambda_e")
E = exp(-lam * T)
DELTA = 1 - (1 - alpha) * E

TWO_FAILURES = """
param a = 0.002
param b = 0.003
param T = 50
param p = 0.9
clock test = LAW
state Both up
state One up
state Neither down
Both -> One rate a
One -> Neither rate b
Both -> Both at test
One -> Both at test prob p
One -> One at test prob rest
Neither -> Both at test
measure mttf = time_to(down)
"""


def same(found, wanted):
    return sympy.cancel((found - wanted).subs(E, sympy.Symbol("e"))) == 0


def two_failures(law="T", more="", **values):
    return sojourn.parse(TWO_FAILURES.replace("LAW", law) + more, values)


def assert_holds(model, result, **values):
    """Each formula, read back as a measure, gives what the solver gives."""
    copies = [f"copy_{name} = {formula.text}" for name, formula in result.measures.items()]
    solved = sojourn.solve(model.with_parameters(values), copies).measures
    assert result.measures
    for name in result.measures:
        assert solved[f"copy_{name}"] == pytest.approx(solved[name], rel=1e-10, abs=0), name


@pytest.fixture(scope="module")
def regular():
    false_share = "false_share = frequency(FalseRepair) / frequency(maintenance)"
    return sojourn.formulas(sojourn.load("periodic-checks"), [false_share], small=["lambda"])


def test_regular_checks(regular):
    found = {name: formula.sympy for name, formula in regular.measures.items()}
    checks = (1 - beta * E) / ((1 - beta) * DELTA)
    assert same(found["checks_per_cycle"], checks) and same(found["cycle_time"], T * checks)
    assert same(found["unavailability"], 1 - (1 - beta) * (1 - E) / (lam * T * (1 - beta * E)))
    assert same(found["false_share"], alpha * E / DELTA)
    text = regular.measures["unavailability"].text
    assert "alpha" not in text and len(text) < 250


def test_the_denominator_is_named_as_in_the_paper(regular):
    cycle = regular.measures["cycle_time"]
    assert cycle.short == "T * (1 - beta * E) / ((1 - beta) * Δ1)"
    assert {name: part.short for name, part in cycle.parts.items()} == {
        "E": "exp(-lambda * T)",
        "Δ1": "1 - (1 - alpha) * E",
    }
    assert r"\Delta_{1} = 1 - (1 - \alpha) E" in cycle.latex and "Δ" not in cycle.text


def test_leading_terms(regular):
    small = lam * T * (1 + beta) / (2 * (1 - beta))
    assert same(regular.leading["unavailability"].sympy, small)
    assert same(regular.leading["availability"].sympy, 1 - small)
    a, b = sympy.symbols("a b")
    both = sojourn.formulas(two_failures(p=1), ["unavailability"], keep=["T"], small=["a", "b"])
    assert same(both.leading["unavailability"].sympy, a * b * T**2 / 6)


def test_a_leading_term_that_does_not_exist_is_explained():
    result = sojourn.formulas(
        sojourn.load("explicit-failures"), ["x = log(lambda_e * cycle_time - 1)", "x"], small=["lambda_e"]
    )
    assert "x" in result.measures and not result.leading and "no power series" in result.notes[0]


@pytest.mark.parametrize("values", [{"lambda": 1e-22, "beta": 0, "alpha": 0}, {"lambda": 3, "T": 2, "beta": 0.7}])
def test_the_text_reads_back_far_from_where_it_was_derived(regular, values):
    assert_holds(regular.model, regular, **values)


def test_the_first_row_of_the_fundamental_matrix():
    result = sojourn.matrices(sojourn.load("periodic-checks"), symbolic=True)
    missed = beta * (1 - E) / (1 - beta)
    for found, wanted in zip(result["N_U"].sympy.row(0), (1, 1 - E, missed, E, 1 - E, missed), strict=True):
        assert same(found, wanted / DELTA)
    assert result.to_dict()["N_U"][2][2] == result["N_U"]["Missed", "Missed"].text == "1 / (1 - beta)"


def test_field_monitoring():
    kinds = "False", "Explicit", "Hidden", "Both"
    result = sojourn.formulas(sojourn.load("field-monitoring"), [f"p{k} = visits(Repair{k})" for k in kinds])
    first, second = lam_h + lam_e + alpha * gamma, lam_e + (1 - beta) * gamma
    wanted = alpha * gamma, lam_e, (1 - beta) * lam_h * gamma / second, lam_h * lam_e / second
    for kind, share in zip(kinds, wanted):
        assert same(result.measures[f"p{kind}"].sympy, share / first)
    unavailability = result.measures["unavailability"]
    assert same(unavailability.sympy, lam_h / (lam_h + second)) and len(unavailability.text) < 250


def test_the_diagnosis_shares():
    a1, a2, a3, a4, a5 = sympy.symbols("alpha_1:6")
    weights = (a2 + a3) * a4 * a5, a1 * a4 * a5, a1 * a2 * a4, a1 * a3 * a5
    shares = sojourn.formulas(sojourn.load("terminal-diagnosis")).states
    for found, weight in zip(shares.values(), weights, strict=True):
        assert same(found.sympy, weight / sum(weights))


@pytest.mark.parametrize(
    "law", ["T", "exponential(1 / T)", "erlang(3, 3 / T)", "erlang(40, 1 / T)", "gamma(p, 1 / T)", "uniform(T, 2 * T)"]
)
@pytest.mark.parametrize("b", ["0.003", "a"])
def test_each_law_over_distinct_and_repeated_rates(law, b):
    model = two_failures(law, b=b)
    assert_holds(model, sojourn.formulas(model, ["unavailability", "mttf"]), a=0.04, T=7, p=0.3)


def test_an_erlang_clock_over_a_loop_of_rates():
    model = two_failures("erlang(2, 1 / T)", "One -> Both rate 0.5")
    assert_holds(model, sojourn.formulas(model, ["unavailability"]), a=0.04, b=1)


def test_rates_that_are_equal_only_by_value():
    model = two_failures(b=0.002)
    result = sojourn.formulas(model, ["unavailability"])
    assert result.measures["unavailability"].conditions == {"b": "a"} and "b = a" in result.notes[0]
    assert_holds(model, result, a=0.1, b=0.1, p=0.5)


def test_a_parameter_at_zero_stays_unless_the_model_changes_with_it():
    model = sojourn.load("periodic-checks", {"beta": 0, "alpha": 0})
    assert_holds(model, sojourn.formulas(model), beta=0.3, alpha=0.2)
    model = two_failures(more="param loss = 0\nstate Lost down\nBoth -> Lost rate loss")
    result = sojourn.formulas(model, ["availability"])
    assert result.measures["availability"].conditions == {"loss": "0"}
    assert_holds(model, result, a=0.1)


def test_probabilities_that_sum_to_one_only_by_value():
    model = sojourn.parse(
        "param x = 0.25\nparam y = 0.75\nstate A up lasts 1\nstate B down lasts 2\n"
        "A -> A prob y\nA -> B prob x\nB -> A prob 1"
    )
    result = sojourn.formulas(model)
    assert "y = 1 - x" in result.notes[0]
    assert_holds(model, result, x=0.9, y=0.1)


def test_defined_parameters_and_keep():
    model = sojourn.load("explicit-failures", {"mu": "1 / (8 + 2000 * lambda_e)"})
    assert sojourn.formulas(model).measures["cycle_time"].sympy.free_symbols == {lam_e}
    assert sojourn.formulas(model, keep=["mu"]).measures["cycle_time"].text == "2000 + 1 / mu"
    model = sojourn.load("periodic-checks")
    kept = sojourn.formulas(model, keep=["T", "beta"])
    assert kept.measures["cycle_time"].sympy.free_symbols == {T, beta}
    assert_holds(model, kept, T=3000, beta=0.6)


@pytest.mark.parametrize("name", ["costed-checks", "proof-test-1oo2", "cyrillic-names", "k-out-of-n", "two-fates"])
def test_the_examples(name):
    model = sojourn.load(name)
    values = {key: value * 0.37 for key, value in model.parameters.items() if key not in ("n", "k")}
    assert_holds(model, sojourn.formulas(model), **values)


def test_names_that_mean_something_elsewhere():
    names = ["lambda", "gamma", "E", "I", "S", "None", "Δ", "exp", "t", "ставка"]
    lines = [f"param {name} = {i + 1}" for i, name in enumerate(names)]
    model = sojourn.parse("\n".join([
        *lines, "state A up", "state B down lasts ставка", f"A -> B rate {' + '.join(names[:-1])}", "B -> A prob 1",
        "B -> A rate E * I",
    ]))  # fmt: skip
    result = sojourn.formulas(model)
    assert {symbol.name for symbol in result.measures["availability"].sympy.free_symbols} == set(names)
    assert result.parts and not set(result.parts) & set(names)
    assert_holds(model, result, E=0.3, I=0.2)


def test_no_closed_form_is_explained_and_keep_gets_round_it(cli):
    outcome = cli("formulas", "cold-standby")
    assert outcome.status == 1 and "the clock repair is weibull" in outcome.err and "cold-standby.sjn:" in outcome.err
    assert "integral" in cli("formulas", "cold-standby", "--equations").out
    model = two_failures(more="One -> Both rate 0.5")
    with pytest.raises(sojourn.ModelError, match=r"(?s)Both and One form a loop.*--keep p"):
        sojourn.formulas(model)
    assert_holds(model, sojourn.formulas(model, keep=["p"]), p=0.1)


def test_a_wrong_formula_is_never_shown(monkeypatch):
    right = exact_clocks.ExactTiming._group

    def wrong(*arguments):
        fired, spent = right(*arguments)
        spent[0, 0] *= 1.000001
        return fired, spent

    monkeypatch.setattr(exact_clocks.ExactTiming, "_group", wrong)
    with pytest.raises(sojourn.ModelError, match="disagrees with the numeric solver"):
        sojourn.formulas(two_failures(), ["unavailability"])


def units(count, one_crew):
    lines = [f"param {kind}{i} = {i + 1}" for i in range(count) for kind in "lm"]
    for bits in map("".join, product("01", repeat=count)):
        lines.append(f"state S{bits} {'up' if '0' in bits else 'down'}")
        for i, bit in enumerate(bits):
            if not (one_crew and bit == "1" and "1" in bits[:i]):
                lines.append(f"S{bits} -> S{bits[:i]}{1 - int(bit)}{bits[i + 1 :]} rate {'lm'[int(bit)]}{i}")
    return sojourn.parse("\n".join(lines))


def test_independent_units_give_their_product():
    found = sojourn.formulas(units(5, one_crew=False), ["unavailability"]).measures["unavailability"].sympy
    assert found == math.prod(x / (x + m) for x, m in zip(sympy.symbols("l:5"), sympy.symbols("m:5")))


def test_the_time_limit_holds_in_a_thread_and_stops_the_work():
    model, errors, before = units(5, one_crew=True), [], threading.active_count()

    def call():
        try:
            sojourn.formulas(model, time_limit=0.5)
        except sojourn.ModelError as error:
            errors.append(str(error))

    thread = threading.Thread(target=call)
    thread.start()
    thread.join(60)
    assert "time limit of 0.5 s" in errors[0] and "--keep" in errors[0]
    end = time.monotonic() + 60
    while threading.active_count() > before and time.monotonic() < end:
        time.sleep(0.05)
    assert threading.active_count() <= before


def test_json_and_wrong_calls(cli):
    data = cli("formulas", "explicit-failures", "--measure", "never = time_to(down)", "--states", "--json").json
    assert data["measures"]["up_time"] == {"text": "1 / lambda_e", "latex": r"\frac{1}{\lambda_{e}}", "value": 2000}
    assert data["measures"]["never"]["text"] is None and data["states"]["Up"]["text"] == "mu / (lambda_e + mu)"
    for wrong in (["--keep", "lamda"], ["--keep", "n"], ["--small", "k"], ["--time-limit", "0"], ["-o", "x.png"]):
        assert cli("formulas", "k-out-of-n", *wrong).status == 2


def test_a_formula_that_floats_would_spoil_says_so():
    result = sojourn.formulas(two_failures(a=1e-9, b=2e-9), ["unavailability"])
    assert "16-digit" in result.notes[0]
