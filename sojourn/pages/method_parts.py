"""The parts that derive: the equations, the matrices of the semi-Markov method, and the closed formulas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from markupsafe import Markup, escape

from ..api.formulas import formulas as derive_formulas
from ..api.matrices import matrices as derive_matrices
from ..graphmodel import ModelError
from ..graphmodel.expressions import Number, names
from ..output.algebraic import Formula, parts_of
from ..output.mathml import equations_mathml, formulas_mathml, matrix_mathml
from ..output.matrix import Matrix
from .embedding import math_width
from .study import Blocks, Study, state

_MOST_EQUATIONS, _MOST_DERIVED = 24, 60
_MOST_COLUMNS, _MOST_ROWS, _MOST_SOLVED = 14, 30, 60
_WIDE, _WIDEST = 66, 78  # ems of a matrix: shrunk to the page, its type is then 7.5 and 6.5 points
_MOST_REPEATED = 10  # states; past this the blocks of P are not printed again
_LONGEST = 2500  # letters in a formula with its parts
_SHARE_OF_TIME = 0.4  # of a part's time limit, for the search for a closed form
_BLOCKS = ("P_UU", "P_UV", "P_VU", "P_VV")  # their numbers are those of P
_ORDER = (
    "Q", "P_step", "P", "theta", *_BLOCKS, "N_U", "N_V", "T_U", "T_V", "B_UV", "B_VU", "A_U",
    "A_V", "entry_U", "entry_V", "absorption", "absorption_time",
)  # fmt: skip


def _require_symbols(study: Study) -> None:
    if study.model.degradation:
        raise study.left_out("levels")
    if not study.model.declared:
        raise study.left_out("no_symbols")


def equations(study: Study) -> Blocks:
    if study.model.degradation:
        raise study.left_out("levels")
    study.require_at_most(_MOST_EQUATIONS)
    found = derive_formulas(study.model, equations_only=True, time_limit=study.seconds)
    mentioned = (node.name for equation in found.equations for node in names(equation._left))
    t, x, *_ = *dict.fromkeys(name for name in mentioned if name not in study.model.declared), "t", "x"
    yield study.paragraph(f"equations.{found.system}", t=Markup("<i>{}</i>").format(t), x=Markup("<i>{}</i>").format(x))
    yield Markup('<div class="system">')
    for equation in found.equations:  # each in a block of its own, so that a page can break between them
        yield study.display(equations_mathml([equation]))
    yield Markup("</div>")
    yield study.paragraph("equations.start", state=state(study.model.states[study.model.structure.initial]))


def _fits(matrix: Matrix) -> bool:
    return len(matrix.rows) <= _MOST_ROWS and len(matrix.columns) <= _MOST_COLUMNS


def _cells(matrix: Matrix) -> list[Formula]:
    return [] if matrix.formulas is None else [cell for cell in matrix.formulas.flat if cell]


def _in_symbols(study: Study, wanted: list[str]) -> tuple[Mapping[str, Matrix], Mapping[str, Formula], list[str]]:
    """The matrices that have short closed forms, their named parts, and the conditions under which they hold."""
    model = study.model
    if model.degradation or not model.declared or model.structure.size > _MOST_COLUMNS:
        return {}, {}, []
    try:
        found = derive_matrices(model, only=wanted, symbolic=True, time_limit=_SHARE_OF_TIME * study.seconds)
    except ModelError:
        return {}, {}, []
    short = {
        name: matrix for name, matrix in found.matrices.items()
        if math_width(_typeset(matrix, _numbers(study))) <= _WIDEST
        and sum(len(part.short) for part in parts_of(_cells(matrix), found.parts).values()) <= _LONGEST
    }  # fmt: skip
    return short, found.parts, _binding(found.notes)


def _binding(notes: tuple[str, ...]) -> list[str]:
    """The notes that limit where a formula holds. The page says in its own words which formulas are missing."""
    return [note for note in notes if any(phrase in note for phrase in ("holds only", "put in", "16-digit"))]


def _numbers(study: Study) -> dict[str, str]:
    first = 0 if study.model.states[0].endswith("[0]") else 1
    return {name: str(i) for i, name in enumerate(study.model.states, first)}


def _typeset(matrix: Matrix, numbers: Mapping[str, str]) -> str:
    """With `numbers` in place of the states' names, if those are what makes the matrix wide."""
    named = matrix_mathml(matrix)
    if math_width(named) <= _WIDE:
        return named
    rows, columns = (tuple(numbers.get(name, name) for name in axis) for axis in (matrix.rows, matrix.columns))
    numbered = matrix_mathml(replace(matrix, rows=rows, columns=columns))
    return numbered if math_width(numbered) < 0.95 * math_width(named) else named


def _in_numbers(matrix: Matrix, numbers: Mapping[str, str]) -> str:
    """Four digits, or fewer if the matrix is wide; but all where they would show a figure near 1 as 1."""
    values, shown = matrix.values, ""
    for digits, tiny in ((4, 4), (3, 2), (2, 1)):
        rounded = [float(f"{x:.{digits if abs(x) > 1e-3 else tiny}g}") for x in values.flat]
        short = np.reshape(rounded, values.shape)
        shown = _typeset(replace(matrix, values=np.where(short == 1, values, short)), numbers)
        if math_width(shown) <= _WIDEST:
            break
    return shown


def _example(study: Study, matrix: Matrix) -> Markup:
    """One entry read aloud: the largest off the diagonal that is not 0 or 1, from the initial state if it has one."""
    if matrix.name not in study.say.group("examples"):
        return Markup()
    grid = matrix.values.reshape(len(matrix.rows), -1)
    columns = matrix.columns or ("",)
    telling = np.isfinite(grid) & (grid > 0) & (np.abs(grid - 1) > 1e-9)
    if matrix.name in ("P", "P_step", "Q", "N_U"):
        telling &= np.not_equal.outer(np.array(matrix.rows), np.array(columns))
    if not telling.any():
        return Markup()
    start = study.model.structure.names[study.model.structure.initial]
    i = int((telling.any(axis=1) * (1 + np.equal(matrix.rows, start))).argmax())
    j = int(np.where(telling[i], grid[i], 0).argmax())
    power = -1 if matrix.name == "Q" else int(matrix.name in ("theta", "T_U", "absorption_time"))
    value = study.amount(matrix._cells()[i][j], power, 4)
    return " " + study.say(f"examples.{matrix.name}", row=state(matrix.rows[i]), column=state(columns[j]), value=value)


def matrices(study: Study) -> Blocks:
    study.require_at_most(_MOST_SOLVED)
    found = derive_matrices(study.model)
    shown = [name for name in _ORDER if name in found.matrices and _fits(found[name])]
    if not any(found[name].columns and name != "P_VV" for name in shown):
        raise study.left_out("wide")
    if study.model.structure.size > _MOST_REPEATED:
        shown = [name for name in shown if name not in _BLOCKS or "P" not in shown]
    symbolic, named, conditions = _in_symbols(study, shown)
    yield study.paragraph("matrices.lead_symbolic" if symbolic else "matrices.lead")
    numbers, forms = _numbers(study), dict[str, list[str]]()
    for name in shown:
        general = name in symbolic and not all(isinstance(cell._short, Number) for cell in _cells(symbolic[name]))
        forms[name] = [_typeset(symbolic[name], numbers)] if general else []
        if not general or name not in _BLOCKS:
            forms[name].append(_in_numbers(found[name], numbers))
    if any(f">{escape(found[name].rows[0])}<" not in form for name in shown for form in forms[name]):
        key = (Markup("{}\N{NO-BREAK SPACE}{}").format(number, state(name)) for name, number in numbers.items())
        yield study.paragraph("matrices.numbered", states=Markup(", ").join(key))
    defined: set[str] = set()
    for name in shown:
        yield Markup('<div class="matrix">') + study.subheading(f"matrix_names.{name}")
        yield Markup("<p>{}{}</p>").format(study.say(f"matrix_meanings.{name}"), _example(study, found[name]))
        yield study.display(*forms[name]) + Markup("</div>")
        used = parts_of(_cells(symbolic[name]), named) if name in symbolic else {}
        yield from _where(study, {part: formula for part, formula in used.items() if part not in defined})
        defined.update(used)
    if wide := [name for name in _ORDER if name in found.matrices and not _fits(found[name])]:
        yield study.aside(study.say("matrices.wide", names=", ".join(wide)))
    if found.U and found.V and "A_U" not in found.matrices:
        yield study.aside(study.say("matrices.trapped"))
    elif not found.U or not found.V:
        yield study.aside(study.say("matrices.no_subsets"))
    yield from study.notes([*conditions, *(note for note in found.notes if "never left" not in note)])


def _where(study: Study, parts: Mapping[str, Formula]) -> Blocks:
    if parts:
        yield Markup('<div class="system"><p class="where">{}</p>').format(study.say("page.where"))
        yield from (study.display(formulas_mathml({name: part})) for name, part in parts.items())
        yield Markup("</div>")


def formulas(study: Study) -> Blocks:
    _require_symbols(study)
    study.require_at_most(_MOST_DERIVED)
    try:
        found = derive_formulas(study.model, study.chosen, time_limit=_SHARE_OF_TIME * study.seconds)
    except ModelError as error:
        late = "time limit" in error.messages[0].text
        raise study.left_out("late_formula" if late else "no_formula") from None
    every = {**found.measures, **{f"share({name})": formula for name, formula in found.states.items()}}
    short = {name: f for name, f in every.items() if sum(len(p.short) for p in (f, *f.parts.values())) <= _LONGEST}
    if all(isinstance(formula._short, Number) for formula in short.values()):
        raise study.left_out("long_formula" if len(short) < len(every) else "constant")
    yield study.paragraph("formulas.lead")
    for name, formula in short.items():
        if name in study.model.measures:
            title = study.term(name) if study.is_renamed(name) else study.meaning(name)
            value = study.amount(formula.value, study.power(name))
        else:
            title, value = study.say("formulas.share", state=state(name[6:-1])), study.number(formula.value)
        row = Markup('<div class="formula"><p><span>{}</span><span>{}</span></p>{}</div>')
        yield row.format(title, value, study.display(formulas_mathml({name: formula})))
    yield from _where(study, parts_of(short.values(), found.parts))
    if missing := [name for name in study.chosen if name not in short]:
        yield study.aside(study.say("formulas.missing", names=", ".join(missing)))
    yield from study.notes(_binding(found.notes))
