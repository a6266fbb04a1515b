"""The matrices of the semi-Markov method, in numbers or in symbols."""

from __future__ import annotations

import html
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..graphmodel import Model, ModelError, UsageError
from ..graphmodel.arrays import groups
from ..graphmodel.errors import fault
from ..graphmodel.names import listing, suggestion
from ..output.algebraic import Formula, formulas_latex
from ..output.files import format_of
from ..output.mathml import formulas_mathml, matrix_mathml
from ..output.matrix import Matrix
from ..output.result import Result, plain
from ..output.tables import Table, as_html, as_latex, as_text
from ..output.typeset import preface
from ..solvers.subsets import NAMES, Subsets, period
from .lists import name_list
from .loading import choose_states, require_model
from .solve import heading

if TYPE_CHECKING:
    from ..solvers.symbolic.derivation import Derivation
    from ..solvers.symbolic.symbols import Symbols

_MOST_STATES, _MOST_SYMBOLIC, _MOST_PRINTED = 2000, 100, 60

_MEANINGS = {
    "Q": "transition rates",
    "P_step": "chance of each state after one step",
    "P": "share of the departures from each state that go to each other",
    "theta": "mean stay",
    "absorption": "chance of ending in each closed class",
    "absorption_time": "mean time until a closed class is entered",
    **{f"P_{a}{b}": f"jumps from {a} to {b}" if a != b else f"jumps within {a}" for a in "UV" for b in "UV"},
    **{f"N_{a}": f"mean entries into each state before {a} is left" for a in "UV"},
    **{f"T_{a}": f"mean time in each state before {a} is left" for a in "UV"},
    **{f"B_{a}{b}": f"chance of arriving in {b} at each state" for a, b in ("UV", "VU")},
    **{f"A_{a}": f"chance that the next cycle enters {a} at each state" for a in "UV"},
    **{f"entry_{a}": f"long-run share of the entries into {a}" for a in "UV"},
}


@dataclass(frozen=True, repr=False)
class Matrices(Result):
    """`result["N_U"]` is one of `matrices`; those that the model does not have are left out.

    `periods` are those of the `closed` classes. `parts` are what the printed forms of symbolic entries name.
    """

    model: Model
    U: tuple[str, ...]
    V: tuple[str, ...]
    classes: tuple[tuple[str, ...], ...]
    closed: tuple[tuple[str, ...], ...]
    periods: tuple[int, ...]
    transient: tuple[str, ...]
    matrices: Mapping[str, Matrix]
    parts: Mapping[str, Formula]
    notes: tuple[str, ...]
    _chosen: bool = field(default=False, compare=False)

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.states

    @property
    def period(self) -> int:
        """The least common multiple of the closed classes' periods."""
        return math.lcm(*self.periods)

    def __getitem__(self, name: str) -> Matrix:
        return self.matrices[name]

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {"parameters": self.model.parameters, "period": self.period}
        found |= plain(
            {key: getattr(self, key) for key in ("states", "U", "V", "classes", "closed", "periods", "transient")}
        )
        for name in NAMES:
            if matrix := self.matrices.get(name):
                texts = np.frompyfunc(lambda formula: formula and formula.text, 1, 1)
                found[name] = (matrix.values if matrix.formulas is None else texts(matrix.formulas)).tolist()
            elif not self._chosen and name not in ("Q", "P_step"):
                found[name] = None
        return found

    def to_json(self) -> str:
        """With each row of a matrix on one line."""

        def line(value: Any) -> str:
            try:
                return json.dumps(value, ensure_ascii=False, allow_nan=False)
            except ValueError:
                return json.dumps(plain(value), ensure_ascii=False)

        def block(value: Any) -> str:
            nested = isinstance(value, list) and value and isinstance(value[0], list)
            return "[\n    " + ",\n    ".join(map(line, value)) + "\n  ]" if nested else line(value)

        data = self.to_dict() | ({"notes": list(self.notes)} if self.notes else {})
        return "{\n" + ",\n".join(f'  "{key}": {block(value)}' for key, value in data.items()) + "\n}"

    def heading(self) -> str:
        return heading(self.model)

    def _summary(self) -> list[Table]:
        if self._chosen:
            return []
        periods, restoring = dict(zip(self.closed, self.periods)), set(self.V)
        rows = [
            (state, "UV"[state in restoring], i, "closed" if members in periods else "transient", periods.get(members))
            for i, members in enumerate(self.classes, 1) for state in members
        ]  # fmt: skip
        rows.sort(key=lambda row: self.model.structure.index[row[0]])
        return [Table("Subsets and classes", ("state", "subset", "class", "kind", "period"), rows)]

    def _where(self) -> list[Table]:
        rows = [(name, part.short) for name, part in self.parts.items()]
        return [Table("where", ("part", "formula"), rows)] * bool(rows)

    def tables(self) -> list[Table]:
        return [*self._summary(), *(matrix._table() for matrix in self.matrices.values()), *self._where()]

    def _shown(self) -> tuple[list[Matrix], str]:
        """The matrices that are small enough to look at, and a remark on the others."""
        shown = [m for m in self.matrices.values() if self._chosen or len(m.columns) <= _MOST_PRINTED]
        wide = [name for name, matrix in self.matrices.items() if matrix not in shown]
        return shown, f"Too wide to show: {listing(wide, 20)}. Use --only, --json or -o FILE.csv." * bool(wide)

    def _text(self) -> str:
        shown, remark = self._shown()
        tables = *self._summary(), *(panel for matrix in shown for panel in matrix._panels()), *self._where()
        return "\n\n".join(filter(None, (self.heading(), *map(as_text, tables), remark)))

    def render(self, format: str) -> bytes:
        if format_of(f"result.{format}", self.formats) != "tex":
            return super().render(format)
        blocks = [preface(self.heading(), self.notes), *(f"\\[\n{as_latex(t)}\n\\]" for t in self._summary())]
        blocks += [f"% {name}: {matrix.meaning}\n{matrix.latex}" for name, matrix in self.matrices.items()]
        return "\n".join((*blocks, f"where\n{formulas_latex(self.parts)}\n" if self.parts else "")).encode()

    def _repr_html_(self) -> str:
        shown, remark = self._shown()
        blocks = [*map(as_html, self._summary()), *(f"<p>{m.name}: {m.meaning}</p>{matrix_mathml(m)}" for m in shown)]
        blocks += [f"<p>where</p>{formulas_mathml(self.parts)}"] * bool(self.parts)
        remarks = filter(None, (remark, *(f"Note: {note}" for note in self.notes)))
        return "".join((*blocks, *(f"<p>{html.escape(text)}</p>" for text in remarks)))


def matrices(
    model: Model, *, cycle: str | None = None, only: Iterable[str] | None = None, symbolic: bool = False,
    keep: Iterable[str] | None = None, time_limit: float = 20.0,
) -> Matrices:  # fmt: skip
    """The jump matrix, the mean stays and the matrices of the subsets U and V, with the classes and absorption.

    `cycle` is the set V, such as `"down"` or `"A, B"`; by default it is the model's. `only` names the matrices
    wanted. With `symbolic` or `keep` the entries are also formulas, as `formulas` derives them.
    """
    require_model(model)
    s, symbolic = model.structure, symbolic or keep is not None
    if s.size > (most := _MOST_SYMBOLIC if symbolic else _MOST_STATES):
        kind = "symbolic" if symbolic else "dense"
        raise fault(
            f"the model has {s.size:,} states, and {kind} matrices are for at most {most:,}",
            hint="`sojourn solve` gives each state's stay, entries and time for a cycle at any size, "
            "and `sojourn export` writes the sparse chain",
        )
    subsets = Subsets(model.chain, model.restoring if cycle is None else choose_states(model, cycle, "cycle"))
    asked = name_list(only)
    for name in asked:
        if name not in NAMES:
            raise UsageError(
                f"there is no matrix named {name}; {suggestion(name, NAMES, 'there are ' + listing(NAMES, 30))}"
            )
    notes = _never_left(subsets) if not asked or any(n[-1] in "UV" and n not in subsets.names for n in asked) else []
    if lacking := [name for name in asked if name not in subsets.names]:
        raise fault(
            f"this model has no {listing(lacking)}", hint="; ".join(notes) or f"it has {listing(subsets.names, 30)}"
        )
    with np.errstate(all="ignore"):
        values = {name: subsets.matrix(name) + 0.0 for name in asked or subsets.names}
    if spoiled := [
        n for n, x in values.items() if not np.isfinite(x[~model.chain.absorbing] if n == "theta" else x).all()
    ]:
        notes.append(f"some entries of {listing(spoiled, 20)} lie past what floating point holds, and are not given")
    cells, parts = _symbolic(model, subsets, list(values), keep, time_limit, notes) if symbolic else ({}, {})
    found = {
        name: Matrix(
            name, _MEANINGS[name], *_axes(subsets, name), x,
            np.array(cells[name], object).reshape(x.shape) if name in cells else None,
        )
        for name, x in values.items() if name in cells or not symbolic
    }  # fmt: skip

    def named(states: Any) -> tuple[str, ...]:
        return tuple(s.named(states))

    return Matrices(
        model, named(~subsets.restoring), named(subsets.restoring), tuple(map(named, groups(model.chain.classes))),
        tuple(map(named, subsets.closed)), tuple(period(model.chain, c, model.discrete) for c in subsets.closed),
        named(~model.chain.recurrent), found, parts, tuple(dict.fromkeys(notes + subsets.notes)), bool(asked),
    )  # fmt: skip


def _axes(subsets: Subsets, name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of a matrix's rows and columns."""
    s, (kind, _, sides) = subsets.chain.structure, name.partition("_")
    rows = columns = list(s.names)
    if kind == "absorption":
        rows = s.named(~subsets.chain.recurrent)
        columns = [s.names[c[0]] if len(c) == 1 else f"{{{listing(s.named(c), 2)}}}" for c in subsets.closed]
    elif name[-1] in "UV":
        rows, columns = (s.named(subsets.members(side)) for side in (sides[0], sides[-1]))
    return tuple(rows), () if kind in ("theta", "entry") or name == "absorption_time" else tuple(columns)


def _never_left(subsets: Subsets) -> list[str]:
    s, restoring = subsets.chain.structure, subsets.restoring
    if restoring.all() or not restoring.any():
        whole, empty = "VU" if restoring.any() else "UV"
        return [
            f"{empty} is empty, so {whole} ({listing(s.names)}) is never left and there are no subset matrices; "
            "choose the states of V with --cycle"
        ]
    return [
        f"{inside} is never left from {listing(s.named(trapped), 20)}, so there is no N_{inside}, T_{inside}, "
        f"B_{inside}{other}, A_U or A_V; add a transition from there to {other}, or choose another V with --cycle"
        for inside, other in ("UV", "VU")
        if (trapped := subsets.trapped(inside)).any()
    ]


def _symbolic(
    model: Model, subsets: Subsets, names: list[str], keep: Iterable[str] | None, seconds: float, notes: list[str]
) -> tuple[dict[str, list[Formula | None]], dict[str, Formula]]:
    from ..solvers.symbolic.derivation import KEEP_FEWER
    from ..solvers.symbolic.questions import matrix_question
    from .deriving import derive, written

    def work(derivation: Derivation, symbols: Symbols) -> tuple[dict[str, list[Formula | None]], dict[str, Formula]]:
        derivation.run(symbols, matrix_question(names, subsets.restoring))
        if not derivation.answers:
            raise ModelError(dict.fromkeys(derivation.failures.values()))
        for name, answer in derivation.answers.items():
            if any(cell.computed is None and cell.value.is_finite() for cell in answer.cells):
                raise fault(f"an entry of {name} is too long to show", hint=f"{KEEP_FEWER}, or choose with --only")
        forms = written(model, derivation, names)
        notes.extend((*derivation.notes, *derivation.remarks()))
        return forms.cells, forms.parts

    return derive(model, keep, None, seconds, work)
