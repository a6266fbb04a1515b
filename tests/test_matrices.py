import csv
import math
import random

import mpmath
import numpy as np
import pytest

import sojourn


def chain(*lines):
    return sojourn.parse("\n".join(lines))


def test_regular_checks_match_the_paper():
    found = sojourn.matrices(sojourn.load("periodic-checks", {"lambda": 1e-12, "alpha": 1e-15}))
    failed, beta = -math.expm1(-1e-10), 0.05
    missed, delta = beta * failed / (1 - beta), failed + 1e-15 * (1 - failed)
    row = np.array([1, failed, missed, 1 - failed, failed, missed]) / delta
    assert found["N_U"].values[0] == pytest.approx(row, rel=1e-12, abs=0)
    assert found["entry_V"]["FalseRepair"] == pytest.approx(1e-15 * (1 - failed) / delta, rel=1e-12, abs=0)
    assert found["theta"]["Hidden"] == pytest.approx(50, rel=1e-9)  # the mean given a failure, not over all periods
    assert "Q" not in found.matrices


@pytest.mark.parametrize("seed", range(4))
def test_every_entry_of_a_stiff_chain_keeps_its_digits(seed):
    rng, n, h = random.Random(seed), 9, 6
    rates = {(i, j): 10 ** rng.uniform(-14, 2) for i in range(n) for j in ((i + 1) % n, rng.randrange(n)) if i != j}
    states = (f"state S{i} {'up' if i < h else 'down'}" for i in range(n))
    found = sojourn.matrices(chain(*states, *(f"S{i} -> S{j} rate {q!r}" for (i, j), q in rates.items())))
    with mpmath.workdps(250):
        q = mpmath.zeros(n)
        for (i, j), rate in rates.items():
            q[i, j], q[i, i] = rate, q[i, i] - rate
        t_u, t_v = -(q[:h, :h] ** -1), -(q[h:, h:] ** -1)
        there, back = t_u * q[:h, h:], t_v * q[h:, :h]
        n_u = t_u * mpmath.diag([-q[i, i] for i in range(h)])
    wanted = {"Q": q, "T_U": t_u, "T_V": t_v, "N_U": n_u, "B_UV": there, "A_U": there * back, "A_V": back * there}
    for name, matrix in wanted.items():
        assert found[name].values == pytest.approx(np.array(matrix.tolist(), float), rel=1e-11, abs=1e-170), name
    entry = found["entry_U"].values
    assert entry @ found["A_U"].values == pytest.approx(entry, rel=1e-11, abs=0)


@pytest.mark.parametrize("name", ["proof-test-1oo2", "cold-standby", "costed-checks", "cyrillic-names", "gain-drift"])
def test_figures_for_a_cycle_are_exact_though_clocks_run_on(name):
    model = sojourn.load(name)
    found, solved = sojourn.matrices(model), sojourn.solve(model).states
    for subset in "UV":
        entry, states = found[f"entry_{subset}"].values, getattr(found, subset)
        assert entry @ found[f"T_{subset}"].values == pytest.approx([solved[s].dwell for s in states], rel=1e-9, abs=0)
        assert entry @ found[f"N_{subset}"].values == pytest.approx([solved[s].visits for s in states], rel=1e-9, abs=0)


def test_transient_and_unreached_states_under_a_clock():
    found = sojourn.matrices(chain(
        "clock c = 2", "state A up", "state B up", "state Never up", "state End down", "state Other down",
        "A -> B rate 1", "A -> Other at c", "B -> End at c", "Never -> B rate 3", "Never -> End at c",
    ))  # fmt: skip
    failed = -math.expm1(-2)
    assert found["theta"]["B"] == pytest.approx(2 / failed - 1)
    assert found["P"]["Never", "End"] == pytest.approx(math.exp(-6))
    assert found["absorption"]["A", "End"] == pytest.approx(failed)
    assert found["absorption_time"]["A"] == pytest.approx(2)


def test_a_subset_that_is_never_left_is_named(cli):
    outcome = cli("matrices", "two-fates", "--json")
    data = outcome.json
    assert "V is never left from Scrap" in outcome.err
    assert (data["N_V"], data["A_U"], data["N_U"]) == (None, None, [[1, 0.75], [0, 1]])
    assert (data["closed"], data["transient"]) == ([["Working", "Broken"], ["Scrap"]], ["New"])
    assert (data["absorption"], data["absorption_time"], data["theta"][3]) == ([[0.75, 0.25]], [0.25], None)
    refused = cli("matrices", "two-fates", "--only", "N_V")
    assert refused.status == 1 and "Scrap" in refused.err


def test_cycle_picks_the_partition(cli):
    assert "--cycle" in cli("matrices", "terminal-diagnosis").err
    data = cli("matrices", "terminal-diagnosis", "--cycle", "Deciding, Stopped", "--json").json
    assert data["U"] == ["Ready", "Testing"]
    assert data["B_UV"][0] == pytest.approx([0.25 / 0.3, 0.05 / 0.3])
    assert data["P_step"][0] == pytest.approx([0.4, 0.6, 0, 0])
    assert "did you mean Stopped" in cli("matrices", "terminal-diagnosis", "--cycle", "Stoped").err
    assert cli("matrices", "terminal-diagnosis", "--only", "NU").status == 2


@pytest.mark.parametrize(("lasts", "chance", "period"), [(1, 1, 3), (1, 0.5, 1), (4, 1, 6)])
def test_the_period_counts_steps(lasts, chance, period):
    ring = "A -> B prob 1", f"B -> C prob {chance}", "C -> A prob 1"
    assert (
        sojourn.matrices(chain("time discrete", f"state A lasts {lasts}", "state B", "state C", *ring)).period == period
    )


def test_files_and_pandas_carry_the_names(cli):
    for name in ("m.csv", "m.tex"):
        assert cli("matrices", "cyrillic-names", "--only", "B_UV", "-o", name).status == 0
    with open("m.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["state", "ВР", "ВН"] and rows[2] == ["Н", "0.0", "1.0"]
    with open("m.tex", encoding="utf-8") as file:
        assert r"\textrm{ВР}" in file.read()
    frame = sojourn.matrices(sojourn.load("field-monitoring"))["P"].to_pandas()
    assert frame.loc["CheckHidden", "Hidden"] == pytest.approx(0.1)


def test_a_chance_near_one_is_not_printed_as_one():
    model = chain("state A up", "state B up", "state C down", "A -> B rate 1", "A -> C rate 1e-20", "B -> A rate 1")
    assert "1 - 1e-20" in str(sojourn.matrices(model, only=["P"]))


def test_what_floats_cannot_hold_is_said():
    found = sojourn.matrices(sojourn.load("k-out-of-n", {"n": 120, "lambda": 1e-8}), only=["T_U"])
    assert "floating point" in found.notes[0] and "null" in found.to_json()


def test_a_huge_model_is_refused_with_a_way_forward(cli):
    outcome = cli("matrices", "k-out-of-n", "--set", "n=2100")
    assert outcome.status == 1 and "2,000" in outcome.err and "sojourn solve" in outcome.err
