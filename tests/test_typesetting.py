from decimal import Decimal

import pytest

from sojourn.diagrams.fonts import typeface
from sojourn.diagrams.lettering import Setter
from sojourn.diagrams.phrases import formula, label, quantity, words
from sojourn.diagrams.simplify import proportions, tidied
from sojourn.dsl.parser import parse_expression
from sojourn.graphmodel.arithmetic import value_of
from sojourn.graphmodel.expressions import text
from sojourn.graphmodel.latex import name_parts
from sojourn.output.numbers import NearOne

CASES = [
    ("(1 - beta) * mu_c", "(1−β)μc", r"(1-\beta)\mu_{c}"),
    ("(3 - 1) * lambda", "2λ", r"2\lambda"),
    ("(n - 0) * 1 * lambda", "nλ", r"n\lambda"),
    ("lambda * 2^3", "8λ", r"8\lambda"),
    ("1 / 8", "1/8", "1/8"),
    ("a / b / T", "a/(bT)", "a/(bT)"),
    ("a / (b / T)", "a/(b/T)", "a/(b/T)"),
    ("(a / b) * T", "(a/b)T", "(a/b)T"),
    ("a - (b - T)", "a−(b−T)", "a-(b-T)"),
    ("a * (0 - 2)", "(−2)a", "(-2)a"),
    ("(0 - a)^2", "(−a)^2", "(-a)^{2}"),
    ("(a^b)^T", "(a^b)^T", "(a^{b})^{T}"),
    ("1 - exp(-lambda * T)", "1−e^−λT", r"1-\mathrm{e}^{-\lambda T}"),
    ("2 * expm1(a)", "2(e^a−1)", r"2(\mathrm{e}^{a}-1)"),
    ("ccf * lambda", "ccf·λ", r"\mathrm{ccf}\cdot\lambda"),
    ("a / 2.5e-7", "a/(2.5×10^−7)", r"a/(2.5{\times}10^{-7})"),
    ("sqrt(a)^b", "(√(a))^b", r"(\sqrt{a})^{b}"),
    ("λ_ск", "λск", r"\lambda_{\textrm{ск}}"),
]


def expression(source):
    return parse_expression(source, "<test>")


@pytest.mark.parametrize(("source", "plain", "latex"), CASES)
def test_a_formula_reads_as_in_print(source, plain, latex):
    phrase = formula(expression(source), {})
    assert (phrase.plain.replace(" ", ""), phrase.latex.replace(r"\,", "")) == (plain, latex)


@pytest.mark.parametrize("source", [case[0] for case in CASES] + ["1 - a - 1", "2 - a + 3", "0 * a + b", "3 / 3 / a"])
def test_tidying_keeps_the_value(source):
    names = "a", "b", "T", "n", "beta", "mu_c", "lambda", "ccf", "λ_ск"
    values = {name: Decimal(i + 2) / 7 for i, name in enumerate(names)}
    before, after = (float(value_of(expr, values)) for expr in (expression(source), tidied(expression(source))))
    assert after == pytest.approx(before, rel=1e-14)


def test_letters_are_italic_and_subscripts_are_small_and_low():
    runs = {run.text: run for run in formula(expression("(1 - beta) * mu_c"), {}).runs}
    assert [runs[text].italic for text in "1βμc"] == [False, True, True, True]
    assert runs["c"].rise < 0 and runs["c"].scale < 1 == runs["μ"].scale


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        (1e-5, "10^−5"), (2.5e-300, "2.5×10^−300"), (0.0025, "0.0025"), (0, "0"), (87600, "87600"),
        (0.99999, "0.99999"), (Decimal("0.9999999"), "1−10^−7"), (NearOne(1.0, 3e-20), "1−3×10^−20"),
    ],
)  # fmt: skip
def test_a_number_is_never_rounded_to_0_or_1(value, plain):
    assert quantity(value).plain == plain


@pytest.mark.parametrize(
    ("written", "latex"),
    [
        ("S_0", "$S_{0}$"), (r"$\mu_{c}^*$", r"$\mu_{c}^{*}$"), ("S_0'", "$S'_{0}$"), ("lambda1", r"$\lambda_{1}$"),
        ("Under repair", "Under repair"), (r"\input{x}", r"\textbackslash{}input\{x\}"),
    ],
)  # fmt: skip
def test_a_label_is_a_symbol_or_else_text(written, latex):
    assert label(written).text_latex == latex


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (["a * m", "(1 - a) * m"], ["a", "1 - a"]),
        (["a", "b"], ["a / (a + b)", "b / (a + b)"]),
        (["m", "3 * m"], ["1 / 4", "3 / 4"]),
    ],
)
def test_proportions_cancel_what_the_weights_share(weights, expected):
    assert list(map(text, proportions(list(map(expression, weights))))) == expected


@pytest.mark.parametrize("font", ["serif", "sans"])
def test_the_bundled_fonts_have_greek_and_cyrillic(font):
    setter = Setter(typeface(font))
    setter.block(words("αβγλμΩ ЖёЩїўґ − × ⋯ √ ∼"), 9)
    assert setter.unset == set()


def test_wrapping_loses_no_letter():
    setter, source = Setter(typeface("serif")), "A well-known " + "x" * 60 + " word"
    lines = setter.wrapped(source, 8, 50)
    assert max(setter.width(line, 8) for line in lines) <= 50
    assert "".join(line.plain for line in lines).replace(" ", "") == source.replace(" ", "")


@pytest.mark.parametrize(
    ("name", "parts"),
    [("λс", ("λ", "с")), ("Tпр", ("T", "пр")), ("tв_1", ("t", "в,1")), ("Oба", ("Oба", "")), ("Тк", ("Тк", ""))],
)
def test_a_russian_subscript_needs_no_underscore(name, parts):
    assert name_parts(name) == parts
