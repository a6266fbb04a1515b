"""A derivative from a few values near a point, with an estimate of its error."""

from __future__ import annotations

import numpy as np

from ...graphmodel.arrays import Array

OFFSETS = np.array([0, 1, 2, 3, 4, -1, -2, -3, -4])  # in steps

_ROUNDING = 4e-15  # of one solution, relative to its size
# The places among the offsets that each rule uses, its weights, and those of a rule of lower order as a check.
_FORWARD = np.array([[-25, 48, -36, 16, -3], [-22, 36, -18, 4, 0]]) / 12
_RULES = (
    ([1, 2, 3, 5, 6, 7], np.array([[45, -9, 1, -45, 9, -1], [40, -5, 0, -40, 5, 0]]) / 60),
    ([0, 1, 2, 3, 4], _FORWARD),
    ([0, 5, 6, 7, 8], -_FORWARD),
)


def slope(values: Array, step: float) -> tuple[float, float, float]:
    """From the values at `OFFSETS`: the derivative, the error of the rule, and the error from rounding.

    The rule is central, or one-sided if the other side is undefined. NaN if both are.
    """
    for places, weights in _RULES:
        if np.isfinite(values[[0, *places]]).all():
            fine, coarse = weights @ (values[places] - values[0]) / step
            return (
                float(fine),
                float(abs(fine - coarse)),
                float(_ROUNDING * abs(weights[0]) @ abs(values[places]) / step),
            )
    return np.nan, np.inf, 0


def has_kink(values: Array, step: float) -> bool:
    """Whether the derivatives from the left and from the right differ, as at the corner of `min` or `abs`."""
    if not np.isfinite(values).all():
        return False
    right, left = (slope(np.where(side * OFFSETS >= 0, values, np.nan), step) for side in (1, -1))
    return abs(right[0] - left[0]) > 10 * (sum(right[1:]) + sum(left[1:])) + 1e-6 * abs(right[0])
