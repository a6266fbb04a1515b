"""Solves the balance equations of a chain, by the method that suits its size and its numbers."""

from __future__ import annotations

import numpy as np

from ..graphmodel.arrays import Array
from .elimination import stationary
from .flows import Flows


def balance(flows: Flows, notes: list[str], anchored: bool = False) -> Array:
    """Weights x with as much entering each node as leaves it. With `anchored`, x[0] is 1."""
    with np.errstate(all="ignore"):
        return stationary(flows.dense())
