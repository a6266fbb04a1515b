"""F and L of a clock in closed form.

Over rates with no loop, each entry of exp(Qt) is a sum of terms t^m exp(-a t) / m!, with m above 0 where
rates repeat. F and L then need only the mean of such a term at the firing. An Erlang clock is a chain of
phases, and so is rational over any rates.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ...graphmodel.arrays import Array
from ...graphmodel.durations import Law
from ..clocks import erlang, timing
from .algebra import Algebra, Point
from .factored import Element, OutOfReach

Terms = dict[tuple[int, int], Element]  # the coefficient of t^m exp(-a t) / m!, by the number of a and by m
_FEW_PHASES = 4  # past this, (r / (r + a))^k reads better than its expansion


class NoClosedClock(OutOfReach):
    """A clock with this law and these arguments has no closed form: over a loop of rates, or over any rates."""

    def __init__(self, law: Law, arguments: tuple[Element, Element], looped: bool) -> None:
        self.law, self.arguments, self.looped = law, arguments, looped


@dataclass(frozen=True)
class ExactTiming:
    """The solver's `Timing` for symbols. `gaps` collects the differences that it has taken not to be 0."""

    algebra: Algebra
    point: Point
    notes: list[str]
    gaps: list[Element] = field(default_factory=list)

    def __call__(self, law: int, first: Array, second: Array, rates: Array, exits: Array) -> tuple[Array, Array]:
        exact: Callable[[Array], Any] = np.frompyfunc(self.algebra.of, 1, 1)
        first, second, rates, exits = map(exact, (first, second, rates, exits))
        groups = [self._group(Law(law), first[g], second[g], rates[..., g], exits[:, g]) for g in range(len(first))]
        fired, spent = (np.stack(part, axis=-1) for part in zip(*groups))
        return exact(fired), exact(spent)

    def _group(self, law: Law, first: Element, second: Element, rates: Array, exits: Array) -> tuple[Array, Array]:
        shape, order = first.constant(), _in_order(rates)
        if law == Law.WEIBULL and shape == 1:
            law, second = Law.ERLANG, 1 / second
        phased = law in (Law.ERLANG, Law.GAMMA) and shape is not None and shape.denominator == 1
        if phased and shape and (shape <= _FEW_PHASES or order is None):
            return erlang(int(shape), np.array(second, object), rates, exits)
        leaving = exits + rates.sum(axis=1)
        if order is not None and not (law in (Law.WEIBULL, Law.LOGNORMAL) and any(leaving)):
            return self._acyclic(law, first, second, rates, leaving, order)
        if any(value.constant() is None for value in (first, second, *rates.flat, *exits)):
            raise NoClosedClock(law, (first, second), order is None)
        self.algebra.decimal = True
        self.notes.append(
            f"what happens under the {law.name.lower()} clock has no closed form, and is put in as numbers"
        )
        numbers = np.vectorize(lambda value: float(value.constant()), otypes=[float])
        fired, spent = timing(law, *(numbers(np.array(part)[..., None]) for part in (first, second, rates, exits)))
        return fired[..., 0], spent[..., 0]

    def _acyclic(
        self, law: Law, first: Element, second: Element, rates: Array, leaving: Array, order: list[int]
    ) -> tuple[Array, Array]:
        algebra, decays = self.algebra, [self.algebra.of(0)]
        for rate in sorted(leaving, key=lambda rate: float(self.point.value(rate))):
            decays += [rate] * (rate not in decays)
        gap = cache(lambda a, b: self._gap(decays[a], decays[b]))

        def convolved(terms: Terms, b: int) -> Terms:
            """With exp(-b t), by partial fractions."""
            found: dict[tuple[int, int], list[Element]] = {}
            for (a, m), c in terms.items():
                if a == b:
                    found.setdefault((a, m + 1), []).append(c)
                    continue
                for lower in range(m, -1, -1):
                    c = c / gap(a, b)
                    found.setdefault((a, lower), []).append(-c)
                found.setdefault((b, 0), []).append(c)
            return {key: algebra.total(parts) for key, parts in found.items()}

        mean = cache(self._mean(law, first, second, decays, convolved))
        fired, spent = np.zeros((2, *rates.shape), object)
        for start in order:
            chances: dict[int, Terms] = {start: {(decays.index(leaving[start]), 0): algebra.of(1)}}
            for j in order[order.index(start) + 1 :]:
                inflow: Terms = {}
                for k in (k for k in chances if rates[k, j]):
                    for key, c in chances[k].items():
                        inflow[key] = inflow.get(key, 0) + c * rates[k, j]
                chances[j] = convolved(inflow, decays.index(leaving[j]))
            for j, terms in chances.items():
                fired[start, j] = algebra.total(c * mean(*key) for key, c in terms.items())
                spent[start, j] = algebra.total(c * mean(*key) for key, c in convolved(terms, 0).items())
        return fired, spent

    def _gap(self, left: Element, right: Element) -> Element:
        self.gaps.append(left - right)
        return self.gaps[-1]

    def _mean(
        self, law: Law, first: Element, second: Element, decays: list[Element], convolved: Callable[[Terms, int], Terms]
    ) -> Callable[[int, int], Element]:
        """The mean of X^m exp(-a X) / m! for a duration X of this law."""
        algebra = self.algebra

        def at(time: Element, a: int, m: int) -> Element:
            return time**m / math.factorial(m) * algebra.exp(-decays[a] * time)

        def uniform(a: int, m: int) -> Element:
            integral = convolved({(a, m): algebra.of(1)}, 0).items()
            return algebra.total(c * (at(second, *key) - at(first, *key)) for key, c in integral) / self._gap(
                second, first
            )

        def gamma(a: int, m: int) -> Element:
            found, rate = algebra.of(1), second + decays[a]
            for i in range(m):
                found *= (first + i) / (i + 1) / rate
            return found * algebra.atom("^", second / rate, first) if a else found

        def heavy(a: int, m: int) -> Element:
            if law == Law.LOGNORMAL:
                return algebra.exp(m * first + (m * second) ** 2 / 2)
            if (shape := first.constant()) is None:
                raise OutOfReach("the mean of a Weibull law needs the gamma function of its shape; do not keep that")
            return second**m * algebra.number(_factorial(m / shape))

        if law in (Law.FIXED, Law.UNIFORM):
            for time in (first, second):
                algebra.expect([-decay * time for decay in decays])
            return uniform if law == Law.UNIFORM and first != second else lambda a, m: at(first, a, m)
        return gamma if law in (Law.ERLANG, Law.GAMMA) else heavy


def _factorial(x: Fraction) -> Decimal:
    import mpmath

    context = mpmath.mp.clone()
    context.dps = 40
    return Decimal(str(context.factorial(context.mpf(x.numerator) / x.denominator)))


def _in_order(rates: Array) -> list[int] | None:
    """The states, each before those it leads to; None if the rates form a loop."""
    sources = {j: np.flatnonzero(column.astype(bool)).tolist() for j, column in enumerate(rates.T)}
    try:
        return list(graphlib.TopologicalSorter(sources).static_order())
    except graphlib.CycleError:
        return None
