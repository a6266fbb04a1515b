"""What every result can do: print, show in a notebook, and turn into JSON, pandas or a file."""

from __future__ import annotations

import json
import math
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from ..graphmodel import Model, SojournError, UsageError
from .files import format_of, spare_sources, write_file
from .tables import Table, as_csv, as_html, as_latex, as_text

TABLE_FORMATS = ("txt", "csv", "json", "tex")
PICTURE_FORMATS = ("svg", "pdf", "png")


def plain(value: Any) -> Any:
    """Nested data as JSON holds it: arrays become lists, and undefined or infinite numbers None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(value.tolist()) if hasattr(value, "tolist") else value


class Result(ABC):
    """A subclass gives `to_dict` and `tables`. One with a plot adds to `formats` and extends `render`.

    A result with remarks, such as a doubt about accuracy, has them in a field named `notes`.
    """

    formats: ClassVar[tuple[str, ...]] = TABLE_FORMATS

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The figures, under the keys of the command's JSON."""

    @abstractmethod
    def tables(self) -> list[Table]: ...

    def heading(self) -> str:
        return ""

    def to_json(self) -> str:
        notes = {"notes": list(self._notes())} if self._notes() else {}
        return json.dumps(plain(self.to_dict() | notes), ensure_ascii=False, indent=2, allow_nan=False)

    def to_pandas(self, table: int = 0) -> Any:
        """One of the tables as a DataFrame, indexed by its first column if that holds names."""
        try:
            import pandas
        except ImportError:
            raise SojournError("this needs pandas: `pip install pandas`") from None
        tables = self.tables()
        if not -len(tables) <= table < len(tables):
            titles = "; ".join(f"{i}: {other.title}" for i, other in enumerate(tables))
            raise UsageError(f"there is no table {table}; this result has {titles}")
        chosen = tables[table]
        frame = pandas.DataFrame([list(row) for row in chosen.rows], columns=list(chosen.header))
        return frame if chosen.numeric()[0] else frame.set_index(chosen.header[0])

    def render(self, format: str) -> bytes:
        """The content of a file with this extension."""
        format = format_of(f"result.{format}", self.formats)
        if format == "csv":
            text = as_csv(self.tables())
            return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark
        if format == "tex":
            return ("\n\n".join(map(as_latex, self.tables())) + "\n").encode()
        return ((self.to_json() if format == "json" else str(self)) + "\n").encode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, in the format that its extension picks."""
        format = format_of(path, self.formats)
        spare_sources(path, self._models())
        write_file(path, self.render(format))

    def _models(self) -> list[Model]:
        return [model] if isinstance(model := getattr(self, "model", None), Model) else []

    def _notes(self) -> tuple[str, ...]:
        return tuple(getattr(self, "notes", ()))

    def _text(self) -> str:
        """The printed form without the notes, which commands send to standard error."""
        return "\n\n".join(filter(None, (self.heading(), *map(as_text, self.tables()))))

    def __str__(self) -> str:
        return "\n".join((self._text(), *(f"note: {note}" for note in self._notes())))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        from html import escape

        shown = [
            t if len(t.rows) <= 200 else Table(t.title, t.header, t.rows[:200], f"The first 200 of {len(t.rows)} rows.")
            for t in self.tables()
        ]
        return "".join(map(as_html, shown)) + "".join(f"<p>Note: {escape(note)}</p>" for note in self._notes())
