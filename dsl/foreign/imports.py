"""Markov chains that Storm and PRISM have exported, read straight to arrays."""

from __future__ import annotations

from pathlib import Path

from ...graphmodel.errors import Faults
from ...graphmodel.model import Model
from .drn import read_drn
from .explicit import read_explicit
from .listed import as_model


def read_chain(path: Path) -> Model:
    """A `.drn` or `.tra` file, perhaps gzipped. Labels become sets, and rewards become measures."""
    faults = Faults()
    is_drn = path.name.lower().removesuffix(".gz").endswith(".drn")
    return as_model(read_drn(path) if is_drn else read_explicit(path, faults), path, faults)
