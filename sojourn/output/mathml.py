"""Formulas, equations and matrices as MathML, which browsers typeset with no script. Users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from ..graphmodel.latex import name_parts
from .algebraic import Equation, Formula, parts_of
from .breaking import lines
from .matrix import Matrix, matrix_symbol, typeset_cell
from .typeset import Notation

# Chromium ignores MathML's own attributes for alignment and spacing in tables.
_CELL = '<mtd style="text-align:{0};text-align:-webkit-{0};padding:{1}">{2}</mtd>'


def _face(text: str) -> str:
    """Fonts for mathematics have no Cyrillic, and a browser's own stand-in has no serifs."""
    return ' style="font-family:serif"' if max(text, default="") > "\u03ff" else ""


class MathML(Notation):
    def name(self, name: str) -> str:
        base, lower = name_parts(name)
        upright = ' mathvariant="normal"' * (base in tuple("ΓΔΘΛΞΠΣΦΨΩ"))
        head = f"<mi{upright}{_face(base)}>{escape(base)}</mi>"
        tag = "mn" if lower.isdigit() else "mi"
        return self.scripts(head, f"<{tag}{_face(lower)}>{escape(lower)}</{tag}>") if lower else head

    def word(self, text: str) -> str:
        return f"<mtext{_face(text)}>{escape(text)}</mtext>"

    def digits(self, text: str) -> str:
        return f"<mn>{text}</mn>"

    def sign(self, character: str) -> str:
        if character in "/()":
            return f'<mo stretchy="false" lspace="0" rspace="0">{character}</mo>'
        spelled = {" ": '<mspace width="0.17em"/>', "∞": "<mi>∞</mi>"}
        return spelled.get(character, f"<mo>{character}</mo>")

    def row(self, *pieces: str) -> str:
        return f"<mrow>{''.join(pieces)}</mrow>"

    def fraction(self, above: str, below: str) -> str:
        return f"<mfrac>{above}{below}</mfrac>"

    def scripts(self, base: str, lower: str = "", upper: str = "") -> str:
        tag = "msubsup" if lower and upper else "msub" if lower else "msup"
        return f"<{tag}>{base}{lower}{upper}</{tag}>" if lower or upper else base

    def fenced(self, inner: str, pair: str = "()", tall: bool = False) -> str:
        left, right = (f'<mo stretchy="{str(tall).lower()}">{character}</mo>' for character in pair)
        return self.row(left, inner, right)

    def root(self, inner: str) -> str:
        return f"<msqrt>{inner}</msqrt>"


def _math(inner: str) -> str:
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML" display="block">{inner}</math>'


def _aligned(rows: Iterable[tuple[str, str, Sequence[str]]]) -> str:
    found = []
    for left, relation, right in rows:
        for i, line in enumerate(right):
            lead = '<mspace width="1.5em"/>' if i else f'<mo form="infix">{relation}</mo>'
            cells = _CELL.format("right", "0.3em 0", "" if i else left), _CELL.format("left", "0.3em 0", lead + line)
            found.append(f"<mtr>{''.join(cells)}</mtr>")
    return _math(f'<mtable displaystyle="true" columnalign="right left">{"".join(found)}</mtable>') if found else ""


def formulas_mathml(formulas: Mapping[str, Formula], *, approximate: bool = False) -> str:
    """Rows of `name = formula`, in their printed forms. Give it a result's `parts` for the definitions."""
    rows = []
    for name, formula in formulas.items():
        notation = MathML(formula._labels)
        rows.append((notation.title(name), "≈" if approximate else "=", lines(notation, formula._short)))
    return _aligned(rows)


def equations_mathml(equations: Iterable[Equation]) -> str:
    notations = ((equation, MathML(equation._labels)) for equation in equations)
    return _aligned((notation.expression(e._left), "=", lines(notation, e._right)) for e, notation in notations)


def matrix_mathml(matrix: Matrix) -> str:
    """With state names along its edges. Named parts are not defined here."""
    notation, last = MathML(), len(matrix.rows) - 1

    def cell(inner: str, side: str = "center") -> str:
        return _CELL.format(side, "0.25em 0.55em", inner)

    def label(name: str, side: str = "center") -> str:
        return cell(f'<mrow style="font-size:80%">{notation.word(name)}</mrow>', side)

    def bracket(side: str, i: int) -> str:
        """A stretched sign could not leave the names outside, so the brackets are drawn as borders."""
        edges = side, *["top"] * (i == 0), *["bottom"] * (i == last)
        return f'<mtd style="padding:0.15em;{"".join(f"border-{edge}:1px solid;" for edge in edges)}"></mtd>'

    lines = ["<mtd></mtd>" * 2 + "".join(map(label, matrix.columns))] if matrix.columns else []
    for i, (name, row) in enumerate(zip(matrix.rows, matrix._cells())):
        entries = "".join(cell(typeset_cell(entry, MathML)) for entry in row)
        lines.append(label(name, "right") + bracket("left", i) + entries + bracket("right", i))
    table = '<mtable displaystyle="true">' + "".join(f"<mtr>{line}</mtr>" for line in lines) + "</mtable>"
    return _math(matrix_symbol(matrix.name, notation) + notation.sign("=") + table)


def mathml(item: Formula | Equation | Matrix) -> str:
    """One item that stands alone: it is followed by the definitions of the parts that it names."""
    if isinstance(item, Equation):
        return equations_mathml([item])
    if isinstance(item, Formula):
        return _math(MathML(item._labels).expression(item._short)) + formulas_mathml(item.parts)
    cells = [cell for row in item._cells() for cell in row if isinstance(cell, Formula)]
    return matrix_mathml(item) + formulas_mathml(parts_of(cells, cells[0]._named) if cells else {})
