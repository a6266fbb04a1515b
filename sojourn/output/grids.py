"""Figures over a grid of parameter values, as a list of points or as a pivot table, in text and in LaTeX."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from ..graphmodel.latex import latex_name, latex_text
from .breaking import PAGE, panels
from .numbers import DIGITS, number_latex, number_text
from .tables import Cell, Table

_PIVOT_LATEX_DIGITS = 3  # seven columns of these fit a page
_BETWEEN = "\n\\medskip\n"


@dataclass(frozen=True)
class Grid:
    """`cells` holds each measure at every point, the last of the `axes` running fastest; None where it failed."""

    axes: Mapping[str, Sequence[float]]
    cells: Mapping[str, Sequence[float | None]]
    labels: Mapping[str, str]
    units: Mapping[str, str]
    pivot: bool
    digits: int | None

    def tables(self) -> list[Table]:
        if not self.pivot:
            caption = "; ".join(f"{name}: {unit}" for name, unit in self.units.items() if unit)
            header = [*self.axes, *self.cells]
            return [self._table("", header, list(self._points()), len(self.axes), caption and f"Units. {caption}.")]
        (down, _), (across, values) = self.axes.items()
        tables = []
        for names in self._blocks():
            lead = [f"{down} \\ {across}", *["measure"] * (len(names) > 1)]
            header = [*lead, *(number_text(x, _enough_digits(values)) for x in values)]
            tables.append(self._table(self._title(names), header, list(self._lines(names)), len(lead)))
        return tables

    def latex(self) -> str:
        """`tabular`s that need no package, with the parameters as symbols."""
        symbols = [f"${latex_name(self.labels[name])}$" for name in self.axes]
        precision = [_enough_digits(values) for values in self.axes.values()]
        digits = self.digits or (_PIVOT_LATEX_DIGITS if self.pivot else DIGITS)

        def line(row: Sequence[Cell], given: int) -> list[str]:
            cells = [_latex_cell(cell, digits) for cell in row[given:]]
            return [*(_latex_value(x, needed) for x, needed in zip(row[:given], precision)), *cells]

        if not self.pivot:
            return self._listed(symbols, [line(row, len(self.axes)) for row in self._points()])
        values = list(self.axes.values())[1]
        across = rf"\multicolumn{{{len(values)}}}{{c}}"
        heads = [["", f"{across}{{{symbols[1]}}}"], [symbols[0], *(_latex_value(x, precision[1]) for x in values)]]

        def part(name: str) -> list[list[str]]:
            title = latex_text(self._title([name]).replace("_", " "))
            return [["", rf"{across}{{\textit{{{title}}}}}"], *(line(row, 1) for row in self._lines([name]))]

        return _BETWEEN.join(
            _tabular("l" + "c" * len(values), heads, list(map(part, names))) for names in self._blocks()
        )

    def _listed(self, symbols: list[str], rows: list[list[str]]) -> str:
        """A row for each point, in as many tables as the width of a page needs."""
        lead, names = len(symbols), [name.replace("_", " ") for name in self.cells]
        units = [f"({self.units[name]})" * bool(self.units[name]) for name in self.cells]
        heads = [[*symbols, *map(latex_text, names)], [""] * lead + list(map(latex_text, units))][: 1 + any(units)]
        widths = [
            2.5 + max(len(re.sub(r"\\[a-z]+|[${}^]", "", cell)) for cell in column) for column in zip(*heads, *rows)
        ]
        tables = []
        for part in panels(widths[lead:], PAGE + 4 - sum(widths[:lead])):
            head, body = ([[*row[:lead], *row[lead:][part]] for row in lines] for lines in (heads, rows))
            tables.append(_tabular("r" * len(head[0]), head, [body]))
        return _BETWEEN.join(tables)

    def _points(self) -> Iterator[tuple[Cell, ...]]:
        return ((*point, *row) for point, row in zip(product(*self.axes.values()), zip(*self.cells.values())))

    def _blocks(self) -> list[list[str]]:
        """Two measures share one table, to be compared. More get a table each."""
        return [list(self.cells)] if len(self.cells) <= 2 else [[name] for name in self.cells]

    def _lines(self, names: list[str]) -> Iterator[tuple[Cell, ...]]:
        down, across = self.axes.values()
        for (i, value), name in product(enumerate(down), names):
            yield value, *[name] * (len(names) > 1), *self.cells[name][i * len(across) : (i + 1) * len(across)]

    def _title(self, names: list[str]) -> str:
        return " and ".join(f"{name} ({self.units[name]})" if self.units[name] else name for name in names)

    def _table(
        self, title: str, header: list[str], rows: list[tuple[Cell, ...]], lead: int, caption: str = ""
    ) -> Table:
        if self.digits is None:
            return Table(title, header, rows, caption)
        texts = [[_rounded(x, self.digits) if isinstance(x, float) else "" for x in row[lead:]] for row in rows]
        widths = [max(map(len, column)) for column in zip(header[lead:], *texts)]
        body = [(*row[:lead], *map(str.rjust, text, widths)) for row, text in zip(rows, texts)]
        return Table(title, [*header[:lead], *map(str.rjust, header[lead:], widths)], body, caption)


def _enough_digits(values: Sequence[float]) -> int:
    """The fewest digits, from the usual number, that tell the values apart."""
    distinct = set(values)
    return next((n for n in range(DIGITS, 17) if len({number_text(x, n) for x in distinct}) == len(distinct)), 17)


def _rounded(value: float, digits: int) -> str:
    """With its trailing zeros, and small figures in powers of ten, so that a column lines up."""
    if not math.isfinite(value) or value == 0 or 0.999 < value <= 1:
        return number_text(value, max(digits, 3))
    text = f"{value:.{digits - 1}e}" if abs(value) < 0.1 else f"{value:#.{digits}g}"
    if value < 1 and float(text) == 1:
        return _rounded(value, digits + 1)
    return re.sub(r"\.?e\+?(-?)0*", r"e\1", text).rstrip(".")


def _latex_cell(cell: Cell, digits: int) -> str:
    if cell is None or isinstance(cell, str):
        return latex_text((cell or "").replace("_", " "))
    return _mathematics(_rounded(cell, digits)) if math.isfinite(cell) else f"${number_latex(cell)}$"


def _latex_value(cell: Cell, digits: int) -> str:
    assert isinstance(cell, float)
    return _mathematics(number_text(cell, digits)).replace(r"$1{\times}", "$")


def _mathematics(number: str) -> str:
    return "$" + re.sub(r"e(-?\d+)", r"{\\times}10^{\1}", number) + "$"


def _tabular(columns: str, heads: list[list[str]], parts: list[list[list[str]]]) -> str:
    def rows(lines: list[list[str]]) -> str:
        return "\n".join(" & ".join(cells) + r" \\" for cells in lines)

    gap = r"\noalign{\smallskip}"
    body = f"\n{gap}\n".join(map(rows, parts))
    lines = [rf"\begin{{tabular}}{{{columns}}}", rf"\hline{gap}", rows(heads), rf"\hline{gap}", body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])
