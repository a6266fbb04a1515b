"""The model: its graph, expressions, durations, validation and partitions. Imports no other part of Sojourn."""

from .chain import Chain
from .errors import Message, ModelError, Position, SojournError, UsageError
from .model import Model, Partition

__all__ = ["Chain", "Message", "Model", "ModelError", "Partition", "Position", "SojournError", "UsageError"]
