import math
import re
import threading
from pathlib import Path

import pytest
from pages import PUMP, browser_page, text, tree, value

import sojourn
from sojourn.pages import assembly
from sojourn.pages.study import study_of
from sojourn.pages.words import words_for

ATTACK = "</title></style><script>alert(1)</script><img src=x> {{7*7}} {0} $x$ &amp;"


@pytest.fixture(scope="module")
def checks():
    return sojourn.report(sojourn.load("periodic-checks"))


@pytest.fixture(autouse=True)
def failures_show(monkeypatch):
    monkeypatch.setenv("SOJOURN_DEBUG", "1")


def part(model, name, lang="en"):
    """One part alone, as a tree, or the reason why it is left out."""
    section = assembly.write_part(study_of(model, None, lang, 120), name)
    return section.reason or tree(section.html)


def rows(node):
    return {text(row[0]): row[1:] for row in node.iter("tr")}


def test_the_parts_stand_in_teaching_order_and_the_rest_have_reasons(checks):
    page = tree(checks.html)
    order = "source parameters diagram equations partition matrices formulas measures transient passage "
    order += "sensitivity simulation"
    assert [section.get("id") for section in page.iter("section")] == order.split() == list(checks.parts[1:])
    assert [link.get("href") for link in page.iter("a")] == [f"#{name}" for name in order.split()]
    assert set(checks.omitted) == {"processes", "risk", "tolerance"}
    assert all(reason in text(page.find(".//aside")) for reason in checks.omitted.values())


def test_the_figures_are_those_of_the_closed_form(checks):
    page, rho, beta = tree(checks.html), 0.01, 0.05
    exact = 1 - (1 - beta) * -math.expm1(-rho) / (rho * (1 - beta * math.exp(-rho)))
    assert value(page.find(".//dl[@class='tiles']//dd")) == pytest.approx(exact, rel=1e-5)
    assert value(rows(page.find(".//section[@id='measures']"))["unavailability"][0]) == pytest.approx(exact, rel=1e-5)
    _, _, low, high = map(value, rows(page.find(".//section[@id='simulation']"))["unavailability"][:4])
    assert 0.8 * exact < low < high < 1.2 * exact


def test_each_matrix_has_a_sentence(checks):
    blocks = tree(checks.html).findall(".//div[@class='matrix']")
    assert len(blocks) == len(sojourn.matrices(checks.model).matrices)
    assert all(len(text(block.find("p"))) > 40 and block.find(".//math") is not None for block in blocks)
    entries = math.exp(-0.01) / (1 - 0.99 * math.exp(-0.01))
    assert f"from Up the mean number of entries into CheckUp is {entries:.4g}." in " ".join(map(text, blocks))


def test_the_page_needs_nothing_else_and_its_pictures_do_not_meet(checks):
    page = tree(checks.html)
    ids = [node.get("id") for node in page.iter() if node.get("id")]
    assert len(ids) == len(set(ids)) and len(list(page.iter("svg"))) >= 6
    assert [node.tag for node in page.iter() if node.tag in ("script", "style") or node.get("src")] == ["style"]
    assert not re.search(r"url\((?!#)|@import|href=\"(?!#|data:)", checks.html)
    for picture in page.iter("svg"):
        values = " ".join(f"{name}={x}" for node in picture.iter() for name, x in node.attrib.items())
        assert set(re.findall(r"(?:href=|url\()#([\w-]+)", values)) == set(re.findall(r"\bid=(\S+)", values))
    assert str(Path(sojourn.__file__).parent) not in checks.html


def test_on_paper_nothing_is_wider_than_the_page_or_too_small(checks):
    russian = sojourn.load("gain-drift")
    more = "".join(assembly.write_part(study_of(russian, None, "ru", 120), n).html for n in ("matrices", "measures"))
    with browser_page(viewport={"width": 665, "height": 1000}) as (page, _):  # A4 within its margins
        page.emulate_media(media="print")
        page.set_content(checks.html.replace("<footer>", f"{more}<footer>"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 665
        sizes = page.eval_on_selector_all("math", "all => all.map(e => parseFloat(getComputedStyle(e).fontSize))")
        assert min(sizes) * 0.75 > 6


def test_users_text_stays_text():
    model = sojourn.parse(
        f'model "{ATTACK}"\nunit "{ATTACK}"\nparam a = 1 "{ATTACK}" as "{ATTACK}"\nstate A up "{ATTACK}"\n'
        f'state B down\nA -> B rate a via "{ATTACK}"\nB -> A rate 2\nmeasure m = share(B) "{ATTACK}" # {ATTACK}\x07'
    )
    html = sojourn.report(model).html
    page = tree(html)
    assert not {"script", "img"} & {node.tag for node in page.iter()} and "\x07" not in html
    assert text(page.find(".//h1")) == text(page.find(".//title")) == ATTACK
    assert ATTACK in text(page.find(".//section[@id='parameters']")) and ATTACK in text(page.find(".//pre"))


def test_in_russian_only_the_users_own_words_are_not(monkeypatch):
    from matplotlib.text import Text

    drawn, draw = set(), Text.draw
    monkeypatch.setattr(Text, "draw", lambda self, renderer: (drawn.add(self.get_text()), draw(self, renderer)))
    model = sojourn.parse(
        "unit hour\nparam λ = 0.01\nclock период = 10\nstate Р up\nstate Н down\nstate П check\n"
        "state В maintenance lasts 1\nР -> Н rate λ\nР -> Р at период\nН -> П at период\nП -> Н prob 0.1\n"
        "П -> В prob rest\nВ -> Р prob 1\nrisk риск = Р, Н",
        name="насос",
    )
    found = sojourn.report(model, lang="ru")
    main = tree(found.html).find(".//main")
    for node in main.iter():
        if node.tag in ("code", "pre", "math") or node.get("class") == "math":
            node[:], node.text = [], ""
    words = re.sub(r"«.*?»|\$.*?\$", "", " ".join([*main.itertext(), *drawn]))
    assert set(re.findall("[A-Za-z]{2,}", words)) <= {"Sojourn", "IDEF", "II", "III", "IV", "VI"}
    for term in ("коэффициент неготовности", "вероятностей прохождений", "ошибка II рода"):
        assert term in words
    assert set(found.omitted) == {"processes", "tolerance"}


def test_both_languages_have_every_sentence():
    english, russian = words_for("en").groups, words_for("ru").groups
    for group in english.keys() - {"units"}:
        assert english[group].keys() == russian[group].keys()
        for key, sentence in english[group].items():
            assert set(re.findall(r"\{(\w+)", sentence)) == set(re.findall(r"\{(\w+)", russian[group][key])), key


def test_every_word_on_a_plot_is_translated():
    from sojourn.diagrams.plots import time_plot, timeline_plot, tolerance_plot

    say = words_for("ru")
    assert {*time_plot.WORDS, *timeline_plot.WORDS} <= {*say.group("plots"), *say.group("units")}
    assert tolerance_plot.WORDS.keys() - {"point"} <= say.group("tolerance_plot").keys()


def test_each_translated_message_is_one_that_sojourn_says():
    """A message that is reworded would otherwise turn English on a Russian page, unnoticed."""
    root, say = Path(__file__).parent.parent, words_for("ru")
    files = (
        path for folder in ("dsl", "graphmodel", "solvers", "sojourn/api") for path in (root / folder).rglob("*.py")
    )
    source = re.sub(r'"\s*\n\s*f?"', "", "".join(path.read_text("utf-8") for path in files))
    for english in say.group("messages"):
        runs = [run for piece in english.split("{}") for run in re.findall(r"(?=\b(\w+ \w+ \w+))", piece)]
        assert 2 * sum(run in source for run in runs) >= len(runs), english
        assert say.translated(english.replace("{}", "X")), english


@pytest.mark.parametrize(("figure", "form"), [("1", "шаг"), ("22", "шага"), ("12", "шагов"), ("2.5", "шага")])
def test_russian_units_agree_with_their_figures(figure, form):
    assert words_for("ru").unit("step", figure) == form


def test_a_large_family_is_elided_and_what_is_too_large_is_left_out():
    model = sojourn.load("k-out-of-n", {"n": 4999, "k": 4990})
    for name in ("equations", "matrices", "formulas", "sensitivity"):
        assert "5,000 states" in part(model, name)
    assert "Dots stand for" in text(part(model, "diagram"))
    assert "of 5,000" in text(part(model, "measures"))
    assert "differs from the file" in text(rows(part(model, "parameters"))["n"][-1])
    assert "меньше 1e-300" in text(part(model, "summary", "ru"))


def test_an_item_that_fails_for_good_is_told_by_its_time_to_failure():
    model = sojourn.parse(PUMP.replace("Down -> Up rate mu", "").replace("param mu = 0.1", ""))
    assert text(part(model, "summary").find(".//dl/div")) == "mean time to failure1000 hours"
    assert "mttf=1λ" in text(part(model, "formulas"))
    assert "absorbing" in text(part(model, "partition")) and "never left" in text(part(model, "matrices"))
    exact, _, low, high = map(value, rows(part(model, "simulation"))["mean time to failure (hour)"][:4])
    assert exact == 1000 and 850 < low < high < 1150


def test_a_degradation_model_has_its_warning_limit():
    model = sojourn.load("gain-drift")
    levels = part(model, "tolerance", "ru").findall(".//table")[1]
    assert [value(rows(levels)[level][4]) for level in "456"] == pytest.approx([0.0042, 0.1952, 0.8005], abs=5e-5)
    assert "only as numbers" in part(model, "formulas")


def test_an_imported_chain_has_no_text_but_has_figures(cli):
    Path("pump.sjn").write_text(PUMP)
    assert cli("export", "pump.sjn", "-o", "pump.drn").status == 0
    model = sojourn.load("pump.drn")
    assert "imported" in part(model, "source")
    assert value(rows(part(model, "measures"))["unavailability"][0]) == pytest.approx(1 / 101, rel=1e-5)


def test_a_built_model_has_no_text():
    assert "built in Python" in part(sojourn.Builder().state("A", "up").build(), "source")


def test_a_wide_matrix_gives_its_states_by_number():
    lines = (
        f"state AVeryLongStateName{i} up\nAVeryLongStateName{i} -> AVeryLongStateName{(i + 1) % 9} rate 1"
        for i in range(9)
    )
    assert "by number: 1 AVeryLongStateName0, 2 " in text(part(sojourn.parse("\n".join(lines)), "matrices"))


def test_the_command_on_a_process_without_states(cli):
    Path("flow.sjn").write_text('process "Test" {\nuob A "Prepare"\nuob B "Run"\nA -> B\n}')
    outcome = cli("report", "flow.sjn", "-o", "flow.html", "--lang", "ru")
    page = tree(Path("flow.html").read_text("utf-8"))
    assert (outcome.status, outcome.out, page[0].get("lang")) == (0, "", "ru")
    assert [section.get("id") for section in page.iter("section")] == ["source", "processes"]
    assert "Prepare" in text(page.find(".//svg")) and "нет состояний" in text(page.find(".//aside"))


def test_a_part_that_is_slow_or_fails_leaves_the_others(monkeypatch):
    release = threading.Event()

    def slow(study):
        while not release.wait(0.01):
            pass
        yield ""

    monkeypatch.delenv("SOJOURN_DEBUG")
    parts = {
        "summary": lambda study: ["ok"],
        "matrices": slow,
        "formulas": lambda study: [1 / 0],
        "risk": lambda study: ["ok"],
    }
    monkeypatch.setattr(assembly, "PARTS", parts)
    found = sojourn.report(sojourn.parse(PUMP), time_limit=1)
    release.set()
    assert found.parts == ("summary", "risk") and len(found.notes) == 2
    assert "time limit of 1 s" in found.omitted["matrices"] and "ZeroDivisionError" in found.omitted["formulas"]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["-o", "page.pdf"], 2),
        (["-o", "page.html", "--lang", "de"], 2),
        (["-o", "page.html", "--time-limit", "0"], 2),
        (["-o", "page.html", "--measure", "nothing"], 2),
        (["-o", "page.html", "--set", "beta=2"], 1),
    ],
)
def test_a_failed_command_keeps_the_old_page(cli, arguments, status):
    Path("page.html").write_text("old")
    assert cli("report", "periodic-checks", *arguments).status == status
    assert Path("page.html").read_text() == "old"
