import networkx as nx
import numpy as np
import pytest
import scipy.io

import sojourn

EXAMPLES = list(sojourn.examples().titles)
LOOPED = """
state Start initial
state A up
state B down lasts erlang(3, 2)
state min check
state Again check
state Spare up lasts exponential(0.5)
Start -> A prob 0.25
Start -> B prob rest
A -> min rate 0.1
min -> Again prob 0.6
min -> min prob 0.3
min -> A prob 0.1
Again -> min prob 0.5
Again -> B prob 0.2
Again -> Spare prob 0.3
B -> A prob 1
B -> Spare rate 0.2
Spare -> A prob 1
measure cost = 2 + 3 * frequency(Again -> min) / 4 + frequency(min -> min) + 10 * share(down)
"""
STEPPED = """
time discrete
state A up
state T check lasts 0
state B down lasts 3
A -> T prob 0.2
T -> B prob 0.4
T -> A prob rest
B -> A prob 0.5
measure cost = 7 * frequency(T -> B) + share(B)
"""
SHARED = """
clock c = erlang(4, 0.1)
state A up
state H down
state R maintenance
A -> H rate 0.01
A -> A at c
H -> R at c prob 0.9
H -> H at c prob rest
R -> A rate 0.5
measure cost = frequency(A -> A)
"""
EXACT = {"looped": LOOPED, "stepped": STEPPED, "shared clock": SHARED, "drift": 'extends "gain-drift"'}
SHARES = ["u = share(up)", "d = share(down)", "cost"]


def written(model, path, **options):
    sojourn.export(model, path, **options)
    return sojourn.load(path)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("format", ["prism", "drn"])
def test_storm_reads_the_export_and_agrees(tmp_path, name, format):
    stormpy = pytest.importorskip("stormpy", "2")
    model, path = sojourn.parse(EXACT[name]), str(tmp_path / f"m.{format}")
    sojourn.export(model, path)
    if format == "drn":
        chain = stormpy.build_model_from_drn(path)
    else:
        chain = stormpy.build_model(stormpy.parse_prism_program(path, prism_compatibility=True))
    direct = stormpy.Environment()
    direct.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.ELIMINATION)
    asked = stormpy.parse_properties('LRA=? ["up"]; LRA=? ["down"]; R{"cost"}=? [LRA]')
    found = [
        stormpy.model_checking(chain, query, environment=direct).get_value(chain.initial_states[0]) for query in asked
    ]
    assert found == pytest.approx(list(sojourn.solve(model, SHARES).measures.values()), 1e-9)


def test_storm_takes_the_names_of_every_example(tmp_path):
    stormpy = pytest.importorskip("stormpy", "2")
    for name in EXAMPLES:
        result = sojourn.export(sojourn.load(name), tmp_path / "m.prism", phases=3)
        program = stormpy.parse_prism_program(str(result.path), prism_compatibility=True)
        assert stormpy.build_model(program).nr_states == result.states


@pytest.mark.parametrize("name", EXACT)
def test_drn_reads_back_exactly(tmp_path, name):
    model = sojourn.parse(EXACT[name])
    again = written(written(model, tmp_path / "m.drn.gz"), tmp_path / "m.sjn")
    asked = [*SHARES, "check_frequency"] if name != "shared clock" else SHARES
    assert sojourn.solve(again, asked).measures == pytest.approx(sojourn.solve(model, asked).measures, 1e-13)


def test_a_loop_that_is_rarely_left_loses_no_digits(tmp_path):
    text = "state A up\nstate I\nstate J\nstate B down\nA -> I rate 1\nI -> J prob rest\nI -> A prob 1e-20\n"
    model = sojourn.parse(text + "J -> I prob rest\nJ -> B prob 1e-45\nB -> A rate 1")
    found = sojourn.solve(written(model, tmp_path / "m.drn")).measures["unavailability"]
    assert found == pytest.approx(1e-25, 1e-13, 0)


def test_a_fixed_clock_is_refused_and_the_old_file_kept(cli, tmp_path):
    (tmp_path / "m.drn").write_text("old")
    outcome = cli("export", "periodic-checks", "-o", "m.drn")
    assert outcome.status == 1 and "the clock period is fixed" in outcome.err and "--phases" in outcome.err
    assert (tmp_path / "m.drn").read_text() == "old"
    assert "only approximate" in cli("export", "periodic-checks", "-o", "m.drn", "--phases", 5).err


def test_phases_are_an_erlang_clock_and_approach_the_fixed_one(tmp_path):
    def unavailability(model):
        return sojourn.solve(model).measures["unavailability"]

    model = sojourn.load("periodic-checks")
    erlang = sojourn.parse('extends "periodic-checks"\nclock period = erlang(7, 7 / T)')
    assert unavailability(written(model, tmp_path / "m.drn", phases=7)) == pytest.approx(unavailability(erlang), 1e-11)
    assert unavailability(written(model, tmp_path / "m.drn", phases=200)) == pytest.approx(unavailability(model), 6e-3)


def test_matrix_market_holds_the_generator(tmp_path):
    text = "state A\nstate I\nstate B\nA -> I rate 0.3\nI -> B prob 1/3\nI -> A prob rest\nB -> A rate 1e-30"
    sojourn.export(sojourn.parse(text), tmp_path / "m.mtx")
    assert scipy.io.mmread(tmp_path / "m.mtx").toarray() == pytest.approx(
        np.array([[-0.1, 0.1], [1e-30, -1e-30]]), 1e-15, 0
    )


def test_graphml_keeps_clocks_and_text(tmp_path):
    model = sojourn.parse('extends "periodic-checks"\nstate Up up initial "<b> & \x01 λ"')
    sojourn.export(model, tmp_path / "m.graphml")
    graph = nx.read_graphml(tmp_path / "m.graphml", force_multigraph=True)
    assert tuple(graph) == model.states and graph.number_of_edges() == model.graph.number_of_edges()
    assert graph.nodes["Up"]["description"] == "<b> &   λ" and graph.graph["clock period"] == "T"
    (edge,) = graph["CheckUp"]["Up"].values()
    assert (edge["kind"], edge["expression"], edge["weight"]) == ("prob", "1 - alpha", 0.99)


AWKWARD = r"""
extends "k-out-of-n"
model "A \"quoted\" # title"
param lambda = -(-2)^2 / (1 - 3) * 1e-3 «ends in \» as "λ"
remove state Failed[8]
remove Failed[1] -> Failed[0]
state rate down lasts weibull(2, 3) "odd" as "r"
Failed[1] -> rate rate mu via "a «b»"
rate -> Failed[0] prob 1
for i in 1..0 {
  state Never[i]
}
set Gone = Failed[8], Never
cycle not up
measure m = share(Gone, Failed[n - 7]) + frequency(Failed[1] -> Failed[0]) + time_to(not up)
risk r = not Gone, down
place rate (1, -2)
process "Flow" {
  uob A "First" ref "7"
  junction J xor
  uob B
  uob C
  referent R "See" on B
  note "why" on C
  A -> J
  J -> B prob 0.25 "yes"
  J -> C prob 0.75
  B -- C
}
frame {
  author "Someone"
}
"""


@pytest.mark.parametrize(
    "text", [*(f'extends "{name}"' for name in EXAMPLES), LOOPED, STEPPED, AWKWARD], ids=lambda t: t[:30]
)
def test_the_flat_file_reads_back_to_the_same_figures(tmp_path, text):
    model = sojourn.parse(text)
    again = written(model, tmp_path / "m.sjn")
    first, second = sojourn.solve(model), sojourn.solve(again)
    assert second.measures == pytest.approx(first.measures, 1e-13, 0, nan_ok=True)
    assert (again.states, again.title, again.unit) == (model.states, model.title, model.unit)
    assert (again.parameters, list(again.risks)) == (model.parameters, list(model.risks))
    sojourn.export(again, tmp_path / "twice.sjn")
    once, twice = ((tmp_path / name).read_text("utf-8") for name in ("m.sjn", "twice.sjn"))
    assert [line.split("  # ")[0] for line in twice.split("\n")] == [line.split("  # ")[0] for line in once.split("\n")]
    assert len(again.sources) == 1 and again.degradation is None and len(again.processes) == len(model.processes)


def test_wrong_calls(cli, tmp_path):
    (tmp_path / "m.sjn").write_text(STEPPED)
    for arguments in (
        ["-o", "m.sjn"],
        ["-o", "m.doc"],
        ["-o", "n.sjn", "--phases", 2],
        ["-o", "m.drn", "--phases", 0],
        [],
    ):
        assert cli("export", "m.sjn", *arguments).status == 2
    assert (tmp_path / "m.sjn").read_text() == STEPPED
    assert "limit of 5,000,000" in cli("export", "periodic-checks", "-o", "m.drn", "--phases", 10**7).err
