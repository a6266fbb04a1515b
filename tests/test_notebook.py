"""What Jupyter asks of a model and of each kind of result, and their conversion to pandas."""

import math
import sys
from pathlib import Path

import pytest
from pages import PUMP, text, tree

import sojourn

MARKUP = "<img src=x>"
MODEL = sojourn.parse(
    PUMP.replace("A pump", MARKUP).replace("failure rate", MARKUP).replace("hour", f'"{MARKUP}"')
    + f'risk r = Up, Down\nmeasure m = 2 * share(Down) "{MARKUP}"\n'
)
COUNTS = Path(sojourn.__file__).parent / "examples" / "field-counts.csv"
RESULTS = {
    "Comparison": lambda: sojourn.compare(MODEL, MODEL.with_parameters(mu=1)),
    "Examples": sojourn.examples,
    "Export": lambda: sojourn.export(MODEL, "pump.drn"),
    "Findings": lambda: sojourn.check(Path(__file__).parent / "cases" / "faulty" / "negative-rate.sjn"),
    "Fit": lambda: sojourn.estimate(sojourn.load("field-monitoring"), COUNTS, ["alpha"]),
    "Formulas": lambda: sojourn.formulas(MODEL),
    "Matrices": lambda: sojourn.matrices(MODEL),
    "Optimum": lambda: sojourn.optimize(MODEL, {"mu": "0.1:1"}, minimize="unavailability"),
    "Passage": lambda: sojourn.passage(MODEL),
    "Report": lambda: sojourn.report(sojourn.parse(f'model "{MARKUP}"\nprocess {{\nuob A\n}}')),
    "Risks": lambda: sojourn.risk(MODEL),
    "Sensitivity": lambda: sojourn.sensitivity(MODEL),
    "Simulation": lambda: sojourn.simulate(MODEL, 1e5),
    "Solution": lambda: sojourn.solve(MODEL),
    "Sweep": lambda: sojourn.sweep(MODEL, {"mu": [0.1, 1]}),
    "Tolerance": lambda: sojourn.tolerance(sojourn.load("gain-drift")),
    "Transient": lambda: sojourn.transient(MODEL),
}


def test_every_kind_of_result_is_tried():
    assert set(RESULTS) == {name for name in sojourn.__all__ if hasattr(getattr(sojourn, name), "tables")}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_shows_as_html_and_converts_to_pandas(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = RESULTS[kind]()
    tags = {node.tag for node in tree(result._repr_html_()).iter()}
    assert type(result).__name__ == kind and tags & {"table", "math", "iframe"} and "img" not in tags
    pytest.importorskip("pandas")
    assert len(result.to_pandas()) == len(result.tables()[0].rows) > 0


def test_a_model_shows_as_its_diagram():
    picture = tree(MODEL._repr_svg_()).find("svg")
    assert {"Up", "Down"} <= {text(label) for label in picture.iter("text")}


def test_a_matrix_is_typeset_and_keeps_its_names_in_pandas():
    times = sojourn.matrices(MODEL, symbolic=True)["T_U"]
    assert text(tree(times._repr_html_()).find(".//mfrac")) == "1λ"
    pytest.importorskip("pandas")
    assert sojourn.matrices(MODEL)["T_U"].to_pandas().loc["Up", "Up"] == pytest.approx(1000)


def test_a_frame_holds_numbers_in_full():
    pytest.importorskip("pandas")
    frame = sojourn.solve(MODEL.with_parameters({"lambda": 1e-20})).to_pandas()
    assert math.isclose(frame.loc["unavailability", "value"], 1e-19, rel_tol=1e-14)


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(sojourn.SojournError, match="pip install pandas"):
        sojourn.solve(MODEL).to_pandas()
