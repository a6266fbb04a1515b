import gzip

import numpy as np
import pytest

import sojourn
from sojourn.dsl.foreign import scanning

HEAD = "// a comment\n@type: {}\n@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{}\n@model\n"
PAIR = HEAD.format("CTMC", "output repairs ", 2, 2) + (
    'state 0 !0.25 [10, 0] init fine "x = 1"\n//[x=1]\n\taction 0 [0, 0]\n\t\t1 : 0.25\n'
    "state 1 !2 [-1, 0] broken\n\taction mend [0, 1]\n\t\t0 : 2\n"
)
LABELS = '0="init" 1="deadlock" 2="up"\n1: 0 2\n'


@pytest.fixture
def load(tmp_path):
    def read(name, content, **beside):
        for extension, text in beside.items():
            (tmp_path / f"{name.partition('.')[0]}.{extension}").write_text(text)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sojourn.load(tmp_path / name)

    return read


def refusal(load, *arguments, **beside):
    with pytest.raises(sojourn.ModelError) as caught:
        load(*arguments, **beside)
    return caught.value.messages[0].position.line, str(caught.value)


SAVED = {
    "plain": str.encode,
    "packed": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "pasted": lambda text: text.replace("\t", "\u00a0\u00a0").rstrip().encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_labels_become_sets_and_rewards_measures(load, saved):
    model = load("m.drn.gz", SAVED[saved](PAIR))
    measures = sojourn.solve(model, ["a = share(not fine)", "b = share(x_1)", "c = share(S[1])"]).measures
    assert measures == pytest.approx({"output": 79 / 9, "repairs": 2 / 9, "a": 1 / 9, "b": 8 / 9, "c": 1 / 9}, 1e-14)
    assert "x_1" in model.warnings[0].text


def test_a_discrete_chain_with_fractions_and_placeholders(load):
    head = HEAD.format("DTMC", " ", 2, 2).replace("@reward", "@placeholders\n$0 : 2/3\n@reward")
    body = "state 0 [3] up\naction 0\n0 : 1/3\n1 : $0\nstate 1 [0] init\naction 0 [1]\n0 : 1\n"
    model = load("m.drn", head + body)
    measures = sojourn.solve(model).measures
    assert (measures["availability"], measures["reward"]) == pytest.approx((0.6, 2.2), 1e-14)
    assert model.discrete and model.structure.initial == 1


def test_overlapping_labels_cannot_both_be_roles(load):
    model = load("m.drn", PAIR.replace("fine", "up check").replace("broken", "down"))
    assert sojourn.solve(model, ["a = share(check_1)"]).measures["a"] == pytest.approx(8 / 9)


@pytest.mark.parametrize("block", [64, 1000, scanning.BLOCK])
def test_numbers_are_read_exactly_wherever_a_block_ends(load, monkeypatch, block):
    monkeypatch.setattr(scanning, "BLOCK", block)
    random, size = np.random.default_rng(1), 120
    forms = ["{!r}", "{:.3e}", "{:.14f}", "{:.6g}", "{:.0f}", "{:.60f}"]
    rates = [forms[i % 6].format(float(10 ** random.uniform(-3, 4))) for i in range(size)]
    lines = (f"state {i} !{r} [{i}] l{i % 3}\n\taction 0\n\t\t{(i + 7) % size} : {r}\n" for i, r in enumerate(rates))
    model = load("m.drn", HEAD.format("CTMC", "r", size, size) + "".join(lines))
    assert model.chain.weight.tolist() == list(map(float, rates))
    assert model.structure.target.tolist() == [(i + 7) % size for i in range(size)]
    assert model.rewards["r"].tolist() == list(range(size))
    assert np.flatnonzero(model.labels["l2"]).tolist() == list(range(2, size, 3))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("CTMC", "MDP", 2, "MDP is not supported"),
        ("CTMC", "Markov Automaton", 2, "not supported"),
        ("@parameters\n", "@parameters\np q", 4, "parametric"),
        ("@nr_states\n2", "@nr_states\n5000001", 8, "limit of 5,000,000"),
        ("@nr_states\n2", "@nr_states\nmany", 8, "number of states"),
        ("@nr_states\n2", "@nr_states\n3", 18, "truncated"),
        ("1 : 0.25", "2 : 0.25", 15, "no state 2"),
        ("1 : 0.25", "1 : -0.25", 15, "negative"),
        ("1 : 0.25", "1 : nan", 15, "not a finite number"),
        ("1 : 0.25", "1 : 0,25", 15, "decimal point"),
        ("1 : 0.25", "1 : 0.2", 12, "exit rate"),
        ("1 : 0.25", "1 : 0.25\naction 1", 16, "second action"),
        ("state 1", "state 0", 16, "state 1 is expected"),
        ("!2 ", "", 16, "exit rate is missing"),
        ("[-1, 0]", "[-1]", 16, "must hold 2"),
    ],
)
def test_a_fault_in_drn_names_its_line(load, old, new, line, words):
    found, text = refusal(load, "m.drn", PAIR.replace(old, new))
    assert found == line and words in text


def test_no_truncated_drn_is_taken_for_whole(load):
    for length in range(len(PAIR) - 1):
        assert refusal(load, "m.drn", PAIR[:length])[0] >= PAIR[:length].count("\n")
    packed = gzip.compress(PAIR.encode())
    for length in range(2, len(packed), 7):
        assert "truncated" in refusal(load, "m.drn.gz", packed[:length])[1]


@pytest.mark.parametrize(
    "text", ["2 2\n0 1 2 mend\n1 0 .25\n", "# Transitions (CTMC)\n2 2\n0 2:1:mend\n1 2.5e-1:0\n"], ids=["list", "rows"]
)
def test_prism_files_beside_the_transitions(load, text):
    rewards = {
        "srew": '# Reward structure "r"\n# State rewards\n2 1\n1 9\n',
        "trew": '# Reward structure "r"\n2 1\n0 1 9\n',
    }
    model = load("m.tra", text, lab=LABELS, **rewards, **{"other.srew": "2 1\n0 18\n"})
    measures = sojourn.solve(model).measures
    assert (measures["unavailability"], measures["r"], measures["other"]) == pytest.approx((1 / 9, 10, 2), 1e-14)
    assert model.structure.initial == 1 and not model.discrete and not model.warnings


def test_the_type_of_a_tra_file_is_stated_or_its_guess_is_told(load):
    text = "3 3\n0 1 0.5\n0 2 0.5\n1 0 1\n"
    assert load("m.tra", text).discrete and "discrete-time" in load("m.tra", text).warnings[0].text
    assert not load("m.tra", "# Transitions (CTMC)\n" + text).discrete
    assert sojourn.solve(load("m.tra", "# Transitions (DTMC)\n" + text)).states["S[2]"].share == 1
    assert "truncated" in load("m.tra", "2 2\n0 1 2\n1 0 0.2").warnings[0].text


@pytest.mark.parametrize(
    ("text", "labels", "line", "words"),
    [
        ("4 5 7\n0 0 1 1\n", LABELS, 1, "MDP"),
        ("# Transitions (POMDP)\n4 5 7 2\n", LABELS, 1, "POMDP is not supported"),
        ("6000000 1\n0 1 1\n", LABELS, 1, "limit of 5,000,000"),
        ("2 3\n0 1 2\n1 0 3\n", LABELS, 3, "truncated"),
        ("2 2\n0 1 2\n1 0", LABELS, 3, "truncated"),
        ("2 1\n0 1 2\n1 0 3\n", LABELS, 3, "announces 1"),
        ("2 2\n0 1 2\n1 0 0,5\n", LABELS, 3, "write 0.5"),
        ("# Transitions (DTMC)\n2 2\n0 1 0.9\n1 0 1\n", LABELS, 3, "sum to 0.9"),
        ("2 2\n0 1 2\n1 0 3\n", LABELS + "0: 5\n", 3, "no label 5"),
        ("2 2\n0 1 2\n1 0 3\n", '0="init" 1="dead', 1, "list of labels"),
        ("", LABELS, 1, "no data"),
    ],
)
def test_a_fault_in_prism_files_names_its_line(load, text, labels, line, words):
    found, message = refusal(load, "m.tra", text, lab=labels)
    assert found == line and words in message


@pytest.mark.parametrize("kind", ["ctmc", "dtmc"])
def test_storms_own_export_gives_storms_figures(tmp_path, kind):
    stormpy = pytest.importorskip("stormpy", "2")
    (tmp_path / "m.prism").write_text(
        f"{kind}\nmodule m x : [0..6];\n[go] x<6 -> 0.3 : (x'=x+1) + 0.7 : (x'=max(x-1,0));\n"
        f"[back] x=6 -> {'4' if kind == 'ctmc' else '1'} : (x'=0);\nendmodule\n"
        'label "high" = x>3;\nrewards "r" x>1 : x; [back] true : 50; endrewards\n'
    )
    program = stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compatibility=True)
    exact = stormpy.environments.exact()
    chain = stormpy.build_model[stormpy.Rational](program)
    stormpy.io.export_to_drn(chain, str(tmp_path / "m.drn"))
    asked = stormpy.parse_properties('LRA=? ["high"]; R{"r"}=? [LRA]', program)
    expected = [float(stormpy.model_checking(chain, query, environment=exact).get_value(0)) for query in asked]
    measures = sojourn.solve(sojourn.load(tmp_path / "m.drn"), ["high = share(high)"]).measures
    assert [measures["high"], measures["r"]] == pytest.approx(expected, 1e-12)
