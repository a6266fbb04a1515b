from pathlib import Path

import pytest
from figures import collisions, edge_texts, edges, nodes, scene, table_model, texts

import sojourn
from sojourn.api.draw import marked

TWO = "state A up\nstate B down\nA -> B rate 1e-5\nB -> A rate 2\n"


def draw(source, **options):
    return sojourn.draw(sojourn.parse(source) if "\n" in source else sojourn.load(source), **options)


def test_roles_and_kinds_differ_without_colour():
    diagram = draw('extends "hidden-failures"\nstate Idle\nUp -> Idle rate 1\nIdle -> Up rate 1')
    outlines = {(shape.pen.width, shape.pen.dash, shape.pen.double) for shape in nodes(diagram).values()}
    assert (len(outlines), len({line.pen.dash for line in edges(diagram)})) == (5, 3)
    colours = [c for item in (*scene(diagram).shapes, *edges(diagram)) for c in (item.pen.colour, item.pen.fill) if c]
    assert all(len(set(bytes.fromhex(colour[1:]))) == 1 for colour in colours)
    assert [line.ends for line in scene(diagram).lines if line.pen.name == "start"] == [("", "Up")]


def test_colour_tells_the_roles_apart():
    assert len({shape.pen.fill for shape in nodes(draw("hidden-failures", colour=True)).values()}) == 4


def test_symbols_values_or_nothing_on_the_edges():
    symbols, values, none = (edge_texts(draw("cyrillic-names", edges=e)) for e in ("symbols", "values", "none"))
    assert [symbols[ends] for ends in (("Р", "Н"), ("ПР", "Р"), ("Н", "Н"))] == ["λ", "1−α", "T: 0.1"]
    assert [values[ends] for ends in (("Р", "Н"), ("ПР", "Р"), ("Р", "ПР"))] == ["2.5×10^−5", "0.97", "168"]
    assert set(none.values()) == {None}


def test_stays_and_random_clocks_are_shown():
    assert "τ∼lognormal(2, 0.5)" in texts(draw("costed-checks"))
    assert "repair∼weibull(1.5, 40)" in texts(draw("cold-standby"))


def test_parameters_that_would_look_alike_keep_their_names():
    diagram = draw("param T1 = 1\nparam T_1 = 2\nstate A\nstate B\nA -> B rate T1\nB -> A rate T_1")
    assert set(edge_texts(diagram).values()) == {"T1", "T_1"}


def test_a_long_formula_moves_under_the_figure():
    diagram = draw("param a = 1\nstate A\nstate B\nA -> B rate " + " * ".join(f"(a + {i})" for i in range(1, 7)))
    assert edge_texts(diagram) == {("A", "B"): "q1"}
    assert "q1=(a+1)(a+2)(a+3)(a+4)(a+5)(a+6)" in texts(diagram)


@pytest.mark.parametrize("states", ["auto", "names"])
def test_a_long_name_does_not_enlarge_the_circles(states):
    name = "Неработоспособное_состояние_после_скрытого_отказа"
    diagram = draw(TWO.replace("B", name), states=states)
    assert nodes(diagram)[name].size == nodes(draw(TWO, states="numbers"))["B"].size
    assert nodes(diagram)[name].labels[0].block.plain == "2"
    assert name in "".join(texts(diagram)).replace(" ", "")
    assert collisions(diagram) == []


def test_a_long_family_name_is_cut_to_its_initial():
    diagram = draw("for i in 1..2 {\nstate Повреждённость[i]\n}\nПовреждённость[1] -> Повреждённость[2] rate 1")
    assert [shape.labels[0].block.phrases[0].plain for shape in nodes(diagram).values()] == ["П1", "П2"]
    assert "Повреждённость" in texts(diagram)


def test_the_legend_gives_the_descriptions_in_the_models_language():
    assert {"failure rate", "working", "maintenance", "clock"} <= set(texts(draw("periodic-checks", legend=True)))
    assert {"скрытый отказ", "контроль"} <= set(texts(draw("cyrillic-names", legend=True)))
    assert "check" in texts(draw("cyrillic-names", legend=True, lang="en"))


def test_shares_stand_in_the_states():
    shown = [shape.labels[0].block.phrases[-1].plain for shape in nodes(draw(TWO, shares=True)).values()]
    assert shown == ["0.999995", "5×10^−6"]


def test_elision_keeps_the_ends_and_where_the_role_changes():
    diagram = sojourn.draw(sojourn.load("k-out-of-n", {"n": 600, "k": 300}), elide=1)
    assert list(diagram.places) == ["Failed[0]", "Failed[300]", "Failed[301]", "Failed[600]"]
    assert (len(nodes(diagram)), len(edges(diagram))) == (6, 10)
    assert edge_texts(diagram)["Failed[1]…", "Failed[300]"] == "(n−299)λ"


def test_elision_works_along_both_indices_and_drops_labels_that_differ():
    diagram = sojourn.draw(table_model(7), elide=1)
    assert (len(diagram.places), len(nodes(diagram))) == (4, 9)
    assert edge_texts(diagram)["S[7,1]…", "S[1,1]…"] == "7μ"
    source = "for i in 1..6 {\nstate S[i]\nS[i] -> End rate i\n}\nstate End"
    assert edge_texts(draw(source, elide=1)) == {("S[1]", "End"): "1", ("S[2]…", "End"): None, ("S[6]", "End"): "6"}


def test_hidden_transitions_are_owned_up_to():
    diagram = draw(TWO, hide_below=0.001)
    assert list(edge_texts(diagram)) == [("B", "A")]
    assert "Transitions below 0.001 are not drawn." in texts(diagram)


def test_a_drifting_value_is_a_row_in_which_every_state_is_entered_and_left():
    diagram = draw("gain-drift")
    assert [diagram.places[f"Level[{i}]"] for i in range(10)] == [(i, diagram.places["Level[0]"][1]) for i in range(10)]
    moves = [ends for ends in edge_texts(diagram) if ends[0] != ends[1]]
    assert {a for a, _ in moves} == {b for _, b in moves} == set(diagram.places)


def test_the_width_is_met_and_small_lettering_is_noted():
    assert draw(TWO, width=85).size[0] == pytest.approx(85)
    assert "lettering is about" in draw("hidden-failures", width=20).notes[0]


def test_marks_show_what_a_variant_changes():
    states = {"B": "changed", "Gone": "removed"}
    diagram = marked(sojourn.parse(TWO), states, {("A", "B", "rate"): "added", ("A", "Gone", "prob"): "removed"})
    assert edge_texts(diagram) == {("A", "B"): "10^−5 [+]", ("B", "A"): "2", ("A", "Gone"): "[−]"}
    assert {"added", "removed", "changed", "[∗]"} <= set(texts(diagram))


def test_one_state_alone_can_be_drawn():
    assert [texts(draw("state Only\n", style=style))[0] for style in ("state", "ostn", "pfdd")] == ["Only"] * 3


def test_too_many_states_are_refused_and_the_file_is_kept(cli):
    Path("a.svg").write_text("old")
    done = cli("draw", "k-out-of-n", "--set", "n=500", "-o", "a.svg")
    assert (done.status, Path("a.svg").read_text()) == (1, "old")
    assert "501 states is past the limit of 500" in done.err and "--elide" in done.err


def test_too_many_transitions_or_pixels_are_refused():
    dense = "for i in 1..60 {\nstate S[i]\nfor j in 1..60 {\nS[i] -> S[j] rate 1\n}\n}"
    with pytest.raises(sojourn.ModelError, match="3,600 transitions"):
        draw(dense)
    with pytest.raises(sojourn.ModelError, match="use --dpi"):
        draw(TWO, width=3000, dpi=2400).render("png")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "-o figure.svg"), (["-o", "a.jpg"], ".svg, .pdf"), (["-o", "a.svg", "--width", "nan"], "width must be"),
        (["-o", "a.svg", "--elide", "0"], "elide must be"),
        (["-o", "a.svg", "--font", "no.ttf"], "cannot read the font"),
        (["-o", "a.svg", "--font", "sanz"], "did you mean sans"), (["-o", "a.svg", "--style", "uml"], "uml"),
        (["-o", "a.svg", "--style", "pfdd", "--shares"], "do not apply"), (["-o", "a.svg", "--process", "1"], "pfdd"),
    ],
)  # fmt: skip
def test_a_wrong_call_is_explained(cli, arguments, complaint):
    done = cli("draw", "two-fates", *arguments)
    assert (done.status, complaint in done.err, list(Path().iterdir())) == (2, True, [])


def test_the_command_saves_what_the_function_renders(cli):
    done = cli("draw", "two-fates", "--color", "--edges", "values", "--fragment", "-o", "a.SVG", "-o", "a.tex")
    diagram = draw("two-fates", colour=True, edges="values", fragment=True)
    assert (done.status, done.out, done.err) == (0, "", "")
    assert (Path("a.SVG").read_bytes(), Path("a.tex").read_bytes()) == (diagram.render("svg"), diagram.render("tex"))
