"""What is saved as LaTeX stays on the page, and a formula that is broken over lines keeps its meaning."""

import random
import re
import shutil
import subprocess

import pytest

import sojourn
from sojourn.graphmodel.expressions import Name, Product, Sum
from sojourn.output.breaking import lines
from sojourn.output.typeset import Latex


class Python(Latex):
    def name(self, name):
        return name

    def sign(self, character):
        return {"−": "-", "×": "*"}.get(character, character)

    def fraction(self, above, below):
        return f"(({above}) / ({below}))"

    def fenced(self, inner, pair="()", tall=False):
        return f"({inner})"

    def _factors(self, factors, inline):
        return " * ".join(self.bracket(factor) for factor in factors)


def tree(dice, depth):
    if not depth:
        return Name(f"x{dice.randrange(1000)}")
    operands = tuple(tree(dice, dice.randrange(depth)) for _ in range(dice.randint(2, 4)))
    return dice.choice((Sum, Product))(operands, tuple(dice.random() < 0.4 for _ in operands))


@pytest.mark.parametrize("seed", range(30))
def test_a_broken_formula_has_the_same_value(seed):
    expr = Product((tree(dice := random.Random(seed), 5), tree(dice, 5), Name("x0")), (False, True, seed % 2 == 0))
    broken, values = lines(Python(), expr, 6), {f"x{i}": dice.uniform(1, 2) for i in range(1000)}
    assert len(broken) > 1
    assert eval(" ".join(broken), values) == pytest.approx(eval(str(expr), values), rel=1e-9)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_nothing_runs_into_the_margin(tmp_path):
    model = sojourn.load("field-monitoring")
    results = (
        sojourn.formulas(model),
        sojourn.formulas(sojourn.load("proof-test-1oo2")),
        sojourn.matrices(model),
        sojourn.matrices(model, symbolic=True),
        sojourn.sweep(model, {"gamma": "0.01,0.02"}),
    )
    body = "\n".join(result.render("tex").decode() for result in results)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0
    assert re.findall(rb"Overfull \\hbox \(\d+", done.stdout) == []
