"""Every fault and warning of a model file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..graphmodel import Message, Model, ModelError
from ..graphmodel.advice import advise
from ..graphmodel.model import Value
from ..output.result import Result
from ..output.tables import Table
from .loading import FilePath, load


@dataclass(frozen=True, repr=False)
class Findings(Result):
    """`model` is None if there are faults."""

    messages: tuple[Message, ...]
    model: Model | None

    @property
    def ok(self) -> bool:
        return self.model is not None

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "messages": [message.to_dict() for message in self.messages]}

    def tables(self) -> list[Table]:
        rows = [(str(m.position or ""), m.severity, m.text, m.hint) for m in self.messages]
        return [Table("", ("place", "severity", "message", "hint"), rows)]


def check(source: Model | FilePath, parameters: Mapping[str, Value] | None = None) -> Findings:
    """The faults of a file, or the warnings of a valid model. Faults are returned, not raised."""
    try:
        model = source.with_parameters(parameters) if isinstance(source, Model) else load(source, parameters)
    except ModelError as error:
        return Findings(error.messages, None)
    return Findings(advise(model), model)
