"""The laws that a clock or a stay can follow: their arguments, valid ranges and means."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .expressions import Call, Expr


class Law(IntEnum):
    NONE = 0
    FIXED = 1
    EXPONENTIAL = 2
    ERLANG = 3
    GAMMA = 4
    UNIFORM = 5
    WEIBULL = 6
    LOGNORMAL = 7


ARGUMENTS = {
    "exponential": ("rate",),
    "erlang": ("k", "rate"),
    "gamma": ("shape", "rate"),
    "uniform": ("low", "high"),
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
}

REQUIREMENTS = {
    Law.FIXED: "a duration cannot be negative",
    Law.EXPONENTIAL: "the rate must be above 0",
    Law.ERLANG: "k must be a whole number from 1, and the rate above 0",
    Law.GAMMA: "the shape and the rate must be above 0",
    Law.UNIFORM: "it needs 0 <= low <= high",
    Law.WEIBULL: "the shape and the scale must be above 0",
    Law.LOGNORMAL: "sigma cannot be negative",
}


@dataclass(frozen=True, slots=True)
class Duration:
    law: Law
    arguments: tuple[Expr, ...]

    @property
    def expression(self) -> Expr:
        """The duration as it is written."""
        return self.arguments[0] if self.law == Law.FIXED else Call(self.law.name.lower(), self.arguments)


def is_valid(law: int, first: Any, second: Any) -> Any:
    """Whether the arguments, numbers or arrays, meet the law's requirement."""
    finite = np.isfinite(first) & np.isfinite(second)
    match law:
        case Law.FIXED:
            return finite & (first >= 0)
        case Law.EXPONENTIAL:
            return finite & (first > 0)
        case Law.ERLANG:
            return finite & (first >= 1) & (first == np.round(first)) & (second > 0)
        case Law.UNIFORM:
            return finite & (first >= 0) & (second >= first)
        case Law.LOGNORMAL:
            return finite & (second >= 0)
    return finite & (first > 0) & (second > 0)


def mean(law: int, first: Any, second: Any) -> Any:
    match law:
        case Law.FIXED:
            return first
        case Law.EXPONENTIAL:
            return 1 / first
        case Law.ERLANG | Law.GAMMA:
            return first / second
        case Law.UNIFORM:
            return (first + second) / 2
        case Law.WEIBULL:
            return second * np.exp(np.vectorize(math.lgamma)(1 + 1 / first))
    return np.exp(first + second**2 / 2)
