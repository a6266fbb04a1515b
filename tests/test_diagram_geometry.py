import os
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from figures import collisions, crossings, dots_along, edges, holds, nodes, random_model, scene, table_model, texts

import sojourn

EXAMPLES = list(sojourn.examples().titles)


@cache
def drawn(example, **options):
    return sojourn.draw(sojourn.load(example), **options)


@pytest.mark.parametrize("example", EXAMPLES)
def test_nothing_touches_in_a_bundled_example(example):
    diagram = drawn(example)
    assert collisions(diagram) == []
    assert diagram.size[0] <= 170.01
    assert len({shape.size for shape in nodes(diagram).values()}) == 1


@pytest.mark.parametrize("example", EXAMPLES)
def test_nothing_touches_in_the_process_flow_of_a_bundled_example(example):
    assert collisions(drawn(example, style="pfdd")) == []


@pytest.mark.parametrize("example", ["periodic-checks", "field-monitoring", "proof-test-1oo2", "k-out-of-n"])
def test_a_planar_model_fits_one_column_without_crossings(example):
    assert crossings(drawn(example)) == 0
    assert drawn(example).size[0] <= 85


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("terminal-diagnosis", {"style": "ostn"}),
        ("costed-checks", {"legend": True, "shares": True, "edges": "values"}),
        ("cyrillic-names", {"font": "sans", "groups": "uv", "legend": True}),
        ("field-monitoring", {"states": "numbers", "direction": "down"}),
    ],
)
def test_nothing_touches_with_options(example, options):
    assert collisions(drawn(example, **options)) == []


@pytest.mark.parametrize(("size", "count", "seed"), [(4, 8, 1), (7, 12, 2), (10, 16, 3), (14, 20, 4), (30, 38, 5)])
def test_nothing_touches_in_a_random_model(size, count, seed):
    diagram = sojourn.draw(random_model(size, count, seed))
    assert (collisions(diagram), len(edges(diagram))) == ([], count)


@pytest.mark.parametrize("style", ["state", "ostn", "pfdd"])
def test_a_repair_may_be_written_before_its_failure(style):
    model = sojourn.parse("state Up up\nstate Down down\nDown -> Up rate 2\nUp -> Down rate 1e-3")
    assert collisions(sojourn.draw(model, style=style)) == []


def test_long_chances_fit_between_the_links_of_a_flow():
    model = sojourn.parse("""
        param n = 3
        param lambda = 1e-3
        param mu_r = 0.1
        state Dead
        for i in 0..n { state S[i] }
        S[n] -> Dead rate lambda
        Dead -> S[0] rate mu_r
        for i in 1..n {
          S[i - 1] -> S[i] rate (n - i + 1) * lambda
          S[i] -> S[i - 1] rate min(i, 2) * mu_r
        }
    """)
    assert collisions(sojourn.draw(model, style="pfdd", direction="down")) == []


def test_a_crowded_figure_says_so():
    diagram = sojourn.draw(random_model(40, 230, 1))
    assert collisions(diagram)
    assert "crowded" in diagram.notes[0]


def test_a_family_with_two_indices_is_a_table():
    diagram = sojourn.draw(table_model(5))
    assert diagram.places == {f"S[{i},{j}]": (i, 5 - j) for i in range(6) for j in range(6)}
    assert collisions(diagram) == []


def test_parallel_edges_and_loops_stay_apart():
    model = sojourn.parse("""
        param T = 5
        clock c = T
        state A up
        state B down
        A -> B rate 1e-9
        A -> B rate 2 / T
        A -> B at c prob 0.25
        A -> A at c prob rest
        A -> A rate 3
        B -> A rate 4
    """)
    diagram = sojourn.draw(model)
    middles = np.array([dots_along(line)[300] for line in edges(diagram)])
    assert len(middles) == 6
    assert np.sort(np.abs(middles - middles[:, None]))[:, 1].min() > 8
    assert collisions(diagram) == []


@pytest.mark.parametrize(("direction", "way"), [("right", 1), ("down", 1j), ("left", -1), ("up", -1j)])
def test_the_flow_runs_in_the_direction(direction, way):
    at = nodes(drawn("hidden-failures", direction=direction))
    along = [(at[name].centre / way).real for name in ("Up", "Hidden", "CheckHidden", "Service")]
    assert np.diff(along).min() > 20


@pytest.mark.parametrize(("example", "groups"), [("periodic-checks", "uv"), ("two-fates", "classes")])
def test_each_outline_holds_exactly_its_group(example, groups):
    diagram, partition = drawn(example, groups=groups), sojourn.load(example).partition
    boxes = [(shape.box.low, shape.box.high) for shape in scene(diagram).shapes if shape.pen.name == "group"]
    held = {frozenset(name for name, shape in nodes(diagram).items() if holds(box, shape.centre)) for box in boxes}
    assert held == set(map(frozenset, (partition.U, partition.V) if groups == "uv" else partition.classes))
    assert collisions(diagram) == []


def test_a_group_that_is_placed_around_another_is_split():
    places = "place Up (0, 0)\nplace Service (1, 0)\nplace CheckExplicit (2, 0)"
    diagram = sojourn.draw(sojourn.parse(f'extends "explicit-failures"\n{places}'), groups="uv")
    assert sorted(text for text in texts(diagram) if text in "UV") == ["U", "U", "V"]


def test_place_pins_states_with_y_upwards():
    places = "place Up (0, 0)\nplace Hidden (30, 0)\nplace Service (15, 25)"
    diagram = sojourn.draw(sojourn.parse(f'extends "hidden-failures"\n{places}'))
    at = {name: shape.centre for name, shape in nodes(diagram).items()}
    assert (at["Service"] - at["Up"]) / (at["Hidden"] - at["Up"]) == pytest.approx((15 - 25j) / 30)
    assert collisions(diagram) == []


def test_printed_places_give_the_same_layout(cli):
    printed = cli("draw", "periodic-checks", "--places").out
    assert (
        sojourn.draw(sojourn.parse(f'extends "periodic-checks"\n{printed}')).places == drawn("periodic-checks").places
    )


@pytest.mark.parametrize(
    ("line", "complaint"), [("(0, 0)", "where Up stands"), ("(1 / 0, 0)", "within a million"), ("(far, 0)", "far")]
)
def test_a_place_that_cannot_be_is_pointed_at(line, complaint):
    with pytest.raises(sojourn.ModelError, match=rf"(?s)<text>:3:.*{complaint}"):
        sojourn.draw(sojourn.parse(f'extends "hidden-failures"\nplace Up (0, 0)\nplace Hidden {line}'))


def test_another_process_without_fonts_writes_the_same_files_and_says_nothing(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    command = [sys.executable, "-m", "sojourn", "draw", "cyrillic-names", "-o", "a.svg", "-o", "a.pdf", "-o", "a.tex"]
    environment = {**os.environ, "PYTHONHASHSEED": "7", "FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
    for format in ("svg", "pdf", "tex"):
        assert (tmp_path / f"a.{format}").read_bytes() == drawn("cyrillic-names").render(format)


def test_a_long_chain_with_a_reset_is_compact_and_clear():
    text = "for i in 0..39 { state S[i] }\nS[39] -> S[0] rate 3\n"
    diagram = sojourn.draw(
        sojourn.parse(text + "for i in 1..39 {\nS[i - 1] -> S[i] rate 1\nS[i] -> S[i - 1] rate 2\n}")
    )
    assert (collisions(diagram), crossings(diagram)) == ([], 0)
    assert max(diagram.size) <= 170.01


def test_a_flow_too_tangled_to_wire_is_refused_with_a_way_forward():
    with pytest.raises(sojourn.ModelError, match=r"(?s)too tangled.*--style state"):
        sojourn.draw(random_model(60, 300, 1), style="pfdd")
