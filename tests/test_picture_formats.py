import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pygraphviz
import pytest
from figures import nodes
from PIL import Image, ImageFilter

import sojourn

AWKWARD = r"""
model "A <b> & \"q\" % $x$ ]]>"
param a = 0.1 "50% of <script> & \input{x} $" as "\mu_{c}^*"
param λ_ск = 1e-7 "[интенсивность] #1 ~ ^"
state node up "d:\x {y}" as "a<b>&\N"
state Отказ down lasts weibull(2, 3) "скрытый отказ"
state graph check as "S_0'"
node -> Отказ rate λ_ск via "50% <go> \G"
Отказ -> graph prob 1 - a
Отказ -> Отказ prob rest
graph -> node rate sqrt(a)^2 / a^2
"""
SVG = "{http://www.w3.org/2000/svg}"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    return done.stdout.decode(errors="replace")


def figure(**options):
    return sojourn.draw(sojourn.parse(AWKWARD), style="ostn", legend=True, groups="uv", width=85, dpi=200, **options)


@pytest.fixture(scope="module")
def diagram():
    return figure()


def test_svg_keeps_text_as_text_and_needs_nothing_outside_it(diagram):
    root = ElementTree.fromstring(diagram.render("svg"))
    shown = {element.text for element in root.iter(f"{SVG}text")}
    assert {r"50% of <script> & \input{x} $", r"a<b>&\N", "Отказ", "λск"} <= shown
    assert root.find(f"{SVG}title").text == 'A <b> & "q" % $x$ ]]>'
    assert root.get("width") == "85mm"
    assert {e.tag.removeprefix(SVG) for e in root.iter()} == {
        "svg",
        "title",
        "defs",
        "path",
        "rect",
        "g",
        "use",
        "text",
    }
    used = {value[1:] for use in root.iter(f"{SVG}use") for key, value in use.items() if key.endswith("href")}
    assert used == {path.get("id") for path in root.find(f"{SVG}defs")}


def test_two_figures_in_one_page_share_no_id(diagram):
    first, second = (set(re.findall(r' id="(.*?)"', d._repr_svg_())) for d in (diagram, figure(colour=True)))
    assert first and not first & second


def test_png_has_the_width_and_the_resolution(diagram):
    image = Image.open(io.BytesIO(diagram.render("png")))
    assert (image.width, round(image.info["dpi"][0]), image.mode) == (round(85 / 25.4 * 200), 200, "L")
    assert Image.open(io.BytesIO(figure(colour=True).render("png"))).mode == "RGB"


def likeness(first, second):
    size = first.width // 3, first.height // 3
    a, b = (np.ravel(i.convert("L").resize(size).filter(ImageFilter.GaussianBlur(1.5))) for i in (first, second))
    return np.corrcoef(a, b)[0, 1]


@needs("pdftoppm")
def test_pdf_embeds_its_fonts_and_looks_like_the_png(diagram, tmp_path):
    diagram.save(tmp_path / "a.pdf")
    fonts = run("pdffonts", "a.pdf", folder=tmp_path).splitlines()[2:]
    assert len(fonts) == 2 and all("yes yes yes" in line for line in fonts)
    text = run("pdftotext", "-enc", "UTF-8", "a.pdf", "-", folder=tmp_path)
    assert "скрытый отказ" in text and "λ" in text and r"\input{x}" in text
    run("pdftoppm", "-r", "200", "-png", "-singlefile", "a.pdf", "a", folder=tmp_path)
    assert likeness(Image.open(tmp_path / "a.png"), Image.open(io.BytesIO(diagram.render("png")))) > 0.95


def test_the_pdf_index_points_at_its_objects(diagram):
    data = diagram.render("pdf")
    table = data[int(data.split()[-2]) :]
    offsets = re.findall(rb"(\d{10}) 00000 n \n", table)
    assert table.startswith(b"xref\n0 %d\n" % (len(offsets) + 1))
    assert all(data[int(offset) :].startswith(b"%d 0 obj" % i) for i, offset in enumerate(offsets, 1))


@needs("rsvg-convert")
def test_svg_looks_like_the_png(diagram, tmp_path):
    diagram.save(tmp_path / "a.svg")
    run("rsvg-convert", "-d", "200", "-p", "200", "-b", "white", "-o", "a.png", "a.svg", folder=tmp_path)
    assert likeness(Image.open(tmp_path / "a.png"), Image.open(io.BytesIO(diagram.render("png")))) > 0.95


def test_graphviz_reads_the_dot_back(diagram):
    graph = pygraphviz.AGraph(string=diagram.render("dot").decode())
    assert (graph.number_of_nodes(), graph.number_of_edges(), len(graph.subgraphs())) == (4, 5, 2)
    drawn = ElementTree.fromstring(graph.draw(format="svg", prog="dot"))
    shown = {element.text for element in drawn.iter(f"{SVG}text")}
    assert {r"a<b>&\N", "Отказ", "ск", r"50% <go> \G"} <= shown


def test_tikz_names_its_nodes_and_uses_real_mathematics():
    diagram = sojourn.draw(sojourn.load("field-monitoring"), fragment=True)
    source = diagram.render("tex").decode()
    assert r"\documentclass" not in source and source.isascii()
    assert all(f"({name}) at (" in source for name in nodes(diagram))
    assert re.search(r"\(CheckHidden\) to.*\{\$\(1-\\beta\)\\mu_\{c\}\$\} \(RepairHidden\);", source)


@needs("pdflatex")
@needs("pdftotext")
def test_tikz_compiles_alone_and_as_a_fragment(diagram, tmp_path):
    if not all(subprocess.run(["kpsewhich", f], capture_output=True).stdout for f in ("standalone.cls", "t2aenc.def")):
        pytest.skip("LaTeX lacks the standalone class or Cyrillic")
    sojourn.draw(sojourn.load("terminal-procedure"), style="pfdd", colour=True, fragment=True).save(
        tmp_path / "part.tex"
    )
    source = diagram.render("tex").decode().replace(r"\end{document}", r"\input{part}\end{document}")
    (tmp_path / "a.tex").write_text(source, "utf-8")
    assert "Missing character" not in run("pdflatex", "-interaction=nonstopmode", "a.tex", folder=tmp_path)
    text = run("pdftotext", "-enc", "UTF-8", "a.pdf", "-", folder=tmp_path)
    assert "input{x}" in text and "sensors" in text


def test_letters_that_a_format_cannot_set_are_noted(cli, tmp_path):
    (tmp_path / "m.sjn").write_text("state תקין\nstate B\nתקין -> B rate 1", "utf-8")
    assert cli("draw", "m.sjn", "-o", "a.svg").err == ""
    assert re.search(r"<text [^>]*\">תקין</text>", (tmp_path / "a.svg").read_text("utf-8"))
    done = cli("draw", "m.sjn", "-o", "a.pdf", "-o", "a.tex")
    assert "cannot be set properly in PDF" in done.err and "XeLaTeX" in done.err
