import math
from itertools import pairwise

import pytest
from figures import collisions, edge_texts, edges, nodes, scene, texts

import sojourn


def process(*lines):
    """Units A to E are declared when the links mention them. A line may hold a path: `A -> B -> C`."""
    links = [f"{a} -> {b}" for line in lines if " -> " in line for a, b in pairwise(line.split(" -> "))]
    body = [*(line for line in lines if " -> " not in line), *links]
    units = [f"uob {name}" for name in "ABCDE" if any(name in line.split() for line in body)]
    return sojourn.parse("\n".join(["process {", *units, *body, "}"]))


def flow(model, **options):
    return sojourn.draw(sojourn.load(model) if isinstance(model, str) else model, style="pfdd", **options)


def test_the_object_view_ties_a_numbered_referent_to_each_arrow():
    diagram = sojourn.draw(sojourn.load("terminal-diagnosis"), style="ostn", frame=False)
    boxes = [[label.block.plain for label in s.labels] for s in scene(diagram).shapes if s.pen.name == "referent"]
    assert boxes[0] == ["UOB/Apply the control", "1"]
    assert len(boxes) == sum(line.pen.name == "rule" for line in scene(diagram).lines) == 5


def test_activities_become_the_units_and_states_name_the_links():
    diagram = flow("terminal-diagnosis", frame=False)
    title = {name: shape.labels[0].block.plain for name, shape in nodes(diagram).items()}
    assert {(title[a], title[b], text) for (a, b), text in edge_texts(diagram).items()} == {
        ("X", "Apply the control", "Ready"), ("Apply the control", "X", "Testing"),
        ("X", "Reach the end state", "α2/(α2+α3)"), ("X", "Abort the test", "α3/(α2+α3)"),
        ("Reach the end state", "Record the verdict", "Deciding"), ("Abort the test", "Reset the system", "Stopped"),
        ("Record the verdict", "X", None), ("Reset the system", "X", None),
    }  # fmt: skip


def test_without_activities_the_states_are_the_units():
    shown = edge_texts(flow("periodic-checks"))
    assert float(shown["out of Up", "Hidden"]) == pytest.approx(-math.expm1(-0.01), rel=1e-3)
    assert (shown["out of CheckUp", "FalseRepair"], shown["out of CheckUp", "into Up"]) == ("α", "1−α")


@pytest.mark.parametrize("onward", ["B -> A rate 1", ""])
def test_two_ways_to_one_state_share_its_probability(onward):
    source = 'clock c = 1\nstate A\nstate B\nA -> B rate 2 via "Fail"\nA -> B at c via "Retire"\n'
    shown = edge_texts(flow(sojourn.parse(source + onward)))
    found = [float(shown["out of A", unit]) for unit in ("A 1", "A 2")]
    assert found == pytest.approx([1 - math.exp(-2), math.exp(-2)], rel=1e-3)


def test_a_written_process_has_all_its_symbols():
    diagram = flow("terminal-procedure")
    at = nodes(diagram)
    assert [(at[j].labels[0].block.plain, len(at[j].rules)) for j in ("Split", "Join", "Outcome")] == [
        ("&", 1), ("&", 2), ("X", 1),
    ]  # fmt: skip
    assert {"J1", "J3", "1.1.6", "1.1.6/N1", "GO-TO/Reach the end state", "1−q", "one clock"} <= set(texts(diagram))
    assert [line.ends for line in edges(diagram) if line.pen.dash] == [("Zero", "Arm")]
    for line in edges(diagram):
        assert all(min(abs((b - a).real), abs((b - a).imag)) < 1e-6 for a, b in pairwise(line.points))
        assert not line.arrow or at[line.ends[0]].centre.real < at[line.ends[1]].centre.real


@pytest.mark.parametrize("direction", ["down", "left", "up"])
def test_a_flow_can_run_any_way(direction):
    assert collisions(flow("terminal-procedure", direction=direction)) == []


def test_the_frame_has_its_fields_and_grows_to_hold_them():
    author = "Проектная группа отдела надёжности и технической диагностики"
    model = sojourn.parse(f'extends "two-fates"\nframe {{\nauthor "{author}"\nreader "Someone Else"\nrev 3\n}}')
    diagram = sojourn.draw(model, style="ostn")
    assert {f"AUTHOR: {author}", "REV: 3", "USED AT:", "RECOMMENDED", f"TITLE: {model.title}"} <= set(texts(diagram))
    assert collisions(diagram) == []
    assert "NODE:" not in texts(sojourn.draw(model)) + texts(sojourn.draw(model, style="ostn", frame=False))


def test_a_process_is_chosen_by_title_or_number():
    model = sojourn.parse('state S\nprocess "One" {\nuob A\n}\nprocess "Two" {\nuob B\n}')
    assert [list(nodes(flow(model, process=c))) for c in (None, "Two", "2", "derived")] == [["A"], ["B"], ["B"], ["S"]]
    with pytest.raises(sojourn.UsageError, match='1 or "One", 2 or "Two", derived'):
        flow(model, process="Three")
    with pytest.raises(sojourn.ModelError, match="--style pfdd"):
        sojourn.draw(process("A -> B"))


def test_rest_takes_what_the_other_links_leave():
    assert (
        edge_texts(flow(process("junction J xor", "A -> J", "J -> B prob 0.25", "J -> C prob rest")))["J", "C"]
        == "0.75"
    )


@pytest.mark.parametrize(
    "lines",
    [
        ("junction J or", "junction K or sync", "A -> J -> B -> K -> D", "J -> C -> K"),
        ("junction K and", "A -> K -> C", "B -> K"),
        # a loop inside one branch of an `and`
        ("junction J and", "junction K and", "junction In xor", "junction Out xor",
         "A -> J -> In -> B -> Out -> K -> D", "Out -> In", "J -> C -> K"),
    ],
)  # fmt: skip
def test_matched_junctions_pass(lines):
    model = process(*lines)
    assert model.warnings == ()
    assert collisions(flow(model)) == []


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (("junction J xor", "A -> J -> B"), "neither splits nor joins"),
        (
            ("junction J xor", "junction K and", "A -> J -> B -> K", "J -> C -> K"),
            "does not match the `xor` junction J",
        ),
        (("junction J and", "junction K xor", "A -> J -> B -> K", "J -> C -> K"), "make it `and`"),
        (("junction K and", "A -> B -> K", "A -> C -> K"), "no junction opens"),
        (("junction K and", "A -> K -> B -> K"), "a loop is joined by `xor`"),
        (("junction J xor", "J -> A prob 0.5", "J -> B prob 0.6"), "sum to 1.1"),
        (("junction J or", "J -> A prob 2", "J -> B"), "from 0 to 1"),
        (("junction J xor", "J -> A prob rest", "J -> B prob rest"), "rest"),
        (("A -> B prob 1",), "leaves an `xor` or `or`"),
        (("junction J xor sync", "A -> J"), "cannot be synchronous"),
        (("uob Test", "A -> Tset"), "did you mean Test"),
        (("uob X number 2", "uob Y number 2"), "both have the number 2"),
        (("A -> B", 'referent R "x" on R'), "attached to itself"),
    ],
)
def test_a_faulty_process_is_pointed_at(lines, complaint):
    with pytest.raises(sojourn.ModelError, match=rf"(?s)<text>:\d+:\d+: error.*{complaint}"):
        process(*lines)


@pytest.mark.parametrize("joined", [(), ("B -> D", "C -> D")])
def test_parallel_branches_that_no_junction_joins_get_a_warning(joined):
    (warning,) = process("junction J and", "A -> J -> B", "J -> C", *joined).warnings
    assert "J is unmatched" in warning.text


@pytest.mark.parametrize(
    ("line", "complaint"), [('autor "x"', "did you mean author"), ("status final", "draft"), ("notes 11", "0 to 10")]
)
def test_a_faulty_frame_is_pointed_at(line, complaint):
    with pytest.raises(sojourn.ModelError, match=rf"(?s)<text>:3:1.*{complaint}"):
        sojourn.parse(f"state A\nframe {{\n{line}\n}}")
