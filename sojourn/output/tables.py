"""A table, and its forms as text, CSV, LaTeX and HTML. Users' text stays text in each."""

from __future__ import annotations

import csv
import html
import io
import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..graphmodel.latex import latex_text
from .numbers import number_latex, number_text

Cell = str | float | None
_LONGEST_LINE = 32  # in a LaTeX cell


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, or None for an empty one. `caption` says how to read the table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""

    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(isinstance(row[i], int | float) for row in self.rows) for i in range(len(self.header))]


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell or "")
    return str(cell) if isinstance(cell, int) else number_text(cell)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def as_text(table: Table) -> str:
    """Aligned columns. A column with nothing in it is left out."""
    lines = [list(map(cell_text, row)) for row in (table.header, *table.rows)]
    shown = [i for i in range(len(table.header)) if any(line[i] for line in lines[1:]) or not table.rows]
    widths = {i: max(_width(line[i]) for line in lines) for i in shown}
    numeric = table.numeric()

    def padded(text: str, i: int) -> str:
        space = " " * (widths[i] - _width(text))
        return space + text if numeric[i] else text + space

    body = ["  ".join(padded(line[i], i) for i in shown).rstrip() for line in lines]
    body.insert(1, "  ".join("-" * widths[i] for i in shown))
    return "\n".join(filter(None, (cell_text(table.title), *body, textwrap.fill(cell_text(table.caption), 100))))


def csv_cell(cell: Cell) -> str:
    """A number in full, or text that a spreadsheet will not take for a formula."""
    if cell is None or isinstance(cell, str):
        return f"'{cell}" if cell and cell.lstrip()[:1] in ("=", "+", "-", "@") else cell or ""
    return str(cell) if isinstance(cell, int) else "" if math.isnan(cell) else repr(float(cell))


def as_csv(tables: Sequence[Table]) -> str:
    """Several tables are each put under their title, with an empty line between them."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for i, table in enumerate(tables):
        lead: list[list[str]] = [[]] * (i > 0) + [[table.title]] * (len(tables) > 1)
        writer.writerows(map(csv_cell, row) for row in (*lead, table.header, *table.rows))
    return out.getvalue()


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package. Long text is wrapped, so that the table stays on the page."""

    def cell(value: Cell) -> str:
        if value is None or isinstance(value, str):
            text = latex_text(value or "")
            is_prose = len(value or "") > _LONGEST_LINE and " " in text
            return rf"\parbox[t]{{14em}}{{\raggedright {text}\strut}}" if is_prose else text
        return f"${value if isinstance(value, int) else number_latex(value)}$"

    rows = [
        "{}" * str(row[0]).startswith(("[", "*")) + " & ".join(map(cell, row)) + r" \\"
        for row in (table.header, *table.rows)
    ]
    columns = "".join("r" if numeric else "l" for numeric in table.numeric())
    comments = [f"% {cell_text(text)}" for text in (table.title, table.caption) if text]
    return "\n".join(
        [
            *comments,
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            rows[0],
            r"\hline",
            *rows[1:],
            r"\hline",
            r"\end{tabular}",
        ]
    )


def as_html(table: Table) -> str:
    numeric = table.numeric()

    def row(cells: Sequence[Cell], tag: str) -> str:
        parts = []
        for value, is_number in zip(cells, numeric):
            text = html.escape(cell_text(value))
            if isinstance(value, float):
                text = re.sub(r"(?<=\d)e(-?\d+)", r"×10<sup>\1</sup>", text).replace("-", "−")
            parts.append(f'<{tag} style="text-align:{"right" if is_number else "left"}">{text}</{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    title = f"<caption>{html.escape(table.title)}</caption>" if table.title else ""
    caption = f'<p class="caption">{html.escape(table.caption)}</p>' if table.caption else ""
    body = "".join(row(cells, "td") for cells in table.rows)
    return f"<table>{title}<thead>{row(table.header, 'th')}</thead><tbody>{body}</tbody></table>{caption}"
