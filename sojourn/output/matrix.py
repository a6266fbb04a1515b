"""A matrix whose rows and columns have names, and its forms as a table and as LaTeX."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphmodel import SojournError
from ..graphmodel.arrays import Array
from .algebraic import Formula
from .breaking import PAGE, panels
from .breaking import lines as broken
from .numbers import NearOne, number_text
from .tables import Cell, Table, as_text, cell_text
from .typeset import Latex, Notation, width

_PAGE_ROWS, _WIDEST_CELL = 24, 44
_STOCHASTIC = ("P", "P_step", "B_UV", "B_VU", "A_U", "A_V", "absorption")


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """`values` are at the model's current parameters. A vector has no `columns`, and `values` of one axis.

    A symbolic matrix also has `formulas`, in the same shape, with None for an endless time.
    """

    name: str
    meaning: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: Array
    formulas: Array | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def __getitem__(self, key: str | tuple[str, str]) -> Any:
        """The entry at a row's and a column's name: a `Formula` if the matrix is symbolic."""
        keys, axes = (key,) if isinstance(key, str) else key, (self.rows, self.columns)[: self.values.ndim]
        if not isinstance(keys, tuple) or len(keys) != len(axes) or any(k not in axis for k, axis in zip(keys, axes)):
            raise KeyError(key)
        place = tuple(axis.index(name) for name, axis in zip(keys, axes))
        return float(self.values[place]) if self.formulas is None else self.formulas[place]

    @property
    def sympy(self) -> Any:
        import sympy

        cells = [[c.sympy if isinstance(c, Formula) else sympy.Float(c) for c in row] for row in self._cells()]
        return sympy.Matrix(cells)

    @property
    def latex(self) -> str:
        """One display, or several if it would not fit a page. Named parts are not defined here."""
        notation, cells = Latex(), self._cells()
        labels = [rf"\hfill\scriptstyle{notation.word(name)}" for name in self.rows]
        widths = [
            1.8 + max(0.75 * len(name), *(_width(row[j]) for row in cells)) for j, name in enumerate(self._header())
        ]
        displays: list[str] = []
        for columns in panels(widths, PAGE - 7 - 0.75 * max(map(len, self.rows))):
            for first in range(0, len(cells), _PAGE_ROWS):
                head = [rf"\scriptstyle{notation.word(name)}" for name in self.columns[columns]] or [""]
                lines = [" & ".join(["", *head]) + r" \cr"]
                body = [list(map(_latex_cell, row[columns])) for row in cells[first : first + _PAGE_ROWS]]
                tall = any(r"\frac" in entry for row in body for entry in row)
                for label, row in zip(labels[first:], body):
                    entries = (r"\displaystyle " * (r"\frac" in entry) + entry for entry in row)
                    lines.append(" & ".join([label, *entries]) + r" \cr" + r"\noalign{\vskip 6pt}" * tall)
                lead = matrix_symbol(self.name, notation) + (r"\ \textrm{(cont.)}\quad" if displays else " =")
                displays.append(f"\\[ {lead} \\bordermatrix{{\n" + "\n".join(lines) + "\n} \\]")
        return "\n".join(displays)

    def to_pandas(self) -> Any:
        """A DataFrame, or a Series for a vector: of floats, or of sympy expressions."""
        try:
            import pandas
        except ImportError:
            raise SojournError("this needs pandas: `pip install pandas`") from None
        data = self.values if self.formulas is None else np.array(self.sympy.tolist(), object)
        if not self.columns:
            return pandas.Series(data.ravel(), list(self.rows), name=self.name)
        return pandas.DataFrame(data, list(self.rows), list(self.columns))

    def _header(self) -> tuple[str, ...]:
        return self.columns or (self.name,)

    def _cells(self) -> list[list[Any]]:
        """Rows of formulas or floats. A chance near 1 knows its distance from 1."""
        grid = self.values.reshape(len(self.rows), -1)
        cells: list[list[Any]] = grid.tolist()
        if self.formulas is not None:
            return [[f or x for f, x in zip(*pair)] for pair in zip(self.formulas.reshape(grid.shape), cells)]
        if self.name in _STOCHASTIC:
            for i, j in np.argwhere(grid > 0.999):
                cells[i][j] = NearOne(min(1.0, grid[i, j]), np.delete(grid[i], j).sum())
        return cells

    def _table(self) -> Table:
        body = [(name, *map(_plain, row)) for name, row in zip(self.rows, self._cells())]
        return Table(f"{self.name}: {self.meaning}", ("state", *self._header()), body)

    def _panels(self, room: int = 118) -> Iterator[Table]:
        """The table in as many pieces as a console needs."""
        whole = self._table()
        widths = [2.0 + max(len(cell_text(cell)) for cell in column) for column in zip(whole.header, *whole.rows)]
        for i, part in enumerate(panels(widths[1:], room - widths[0])):
            header, *rows = ((row[0], *row[1:][part]) for row in (whole.header, *whole.rows))
            yield Table(f"{self.name}, continued" if i else whole.title, list(map(str, header)), rows)

    def __repr__(self) -> str:
        return "\n\n".join(map(as_text, self._panels())) if len(self.rows) <= 60 else f"<Matrix {self.name}>"

    def _repr_html_(self) -> str | None:
        from .mathml import mathml

        return mathml(self) if max(len(self.rows), len(self.columns)) <= 60 else None


def _plain(cell: Formula | float) -> Cell:
    return cell.short if isinstance(cell, Formula) else cell


def _width(cell: Formula | float) -> float:
    if isinstance(cell, Formula):
        return min(width(cell._short), _WIDEST_CELL)
    shown = number_text(cell)
    return len(shown) + 3 * ("e" in shown)


def _latex_cell(cell: Formula | float) -> str:
    if _width(cell) < _WIDEST_CELL or not isinstance(cell, Formula):
        return typeset_cell(cell, Latex)
    body = r" \\ {} ".join(broken(Latex(cell._labels), cell._short, _WIDEST_CELL))
    return rf"\begin{{gathered}} {body} \end{{gathered}}"


def typeset_cell(cell: Formula | float, kind: type[Notation]) -> str:
    if isinstance(cell, Formula):
        return kind(cell._labels).expression(cell._short)
    return kind().number(number_text(cell)) if math.isfinite(cell) else kind().sign("∞" if cell > 0 else "?")


def matrix_symbol(name: str, notation: Notation) -> str:
    letter, _, lower = name.partition("_")
    symbols = {"absorption": ("B", "abs"), "absorption_time": ("t", "abs")}
    letter, lower = symbols.get(name, ({"entry": "π", "theta": "θ"}.get(letter, letter), lower))
    return notation.scripts(notation.name(letter), notation.word(lower) if lower else "")
