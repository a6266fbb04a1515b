"""The leading term of a formula as some parameters become small together.

Each of them is multiplied by one epsilon, and every factor is expanded in its powers until a coefficient
does not cancel.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from ...graphmodel.names import listing
from .algebra import Algebra, Atom, Point
from .factored import Element, Factor, OutOfReach

Series = list[Element]  # the first coefficients, as many as are known

_LENGTHS = (1, 2, 3, 5, 8, 13, 21, 34)


class _Cancelled(Exception):
    """Every known coefficient is 0."""


def leading_term(algebra: Algebra, point: Point, element: Element, small: Collection[str]) -> Element:
    """The first term of the series. `point` gives signs."""
    if not element:
        return element
    found = algebra.of(element.parts()[0])
    for factor, k in dict(element.parts()[1]).items():
        for length in _LENGTHS:
            try:
                found *= _Expansion(algebra, point, small, length).element(algebra.single(factor))[1][0] ** k
                break
            except _Cancelled:
                continue
        else:
            raise OutOfReach(f"it falls or grows faster than the first {_LENGTHS[-1]} powers")
    return found


@dataclass
class _Expansion:
    algebra: Algebra
    point: Point
    small: Collection[str]
    length: int
    _known: dict[tuple[int, int], Series] = field(default_factory=dict)

    def element(self, element: Element) -> tuple[int, Series]:
        """The lowest power of epsilon, and the coefficients from there on."""
        scale, powers = element.parts()
        lowest, found = 0, self._constant(self.algebra.of(scale))
        for factor, k in list(powers.items()):
            zeros, series = self._factor(factor)
            while series and not series[0]:
                zeros, series = zeros + 1, series[1:]
            if not series:
                raise _Cancelled
            lowest, found = lowest + k * zeros, self._product(found, self._power(series, self.algebra.of(k)))
        return lowest, found

    def _constant(self, value: Element) -> Series:
        return [value] + [self.algebra.of(0)] * (self.length - 1)

    def _varies(self, element: Element) -> bool:
        return any(name in self.small for name in self.algebra.parameters(element))

    def _factor(self, factor: Factor) -> tuple[int, Series]:
        algebra = self.algebra
        places = algebra.places(algebra.single(factor))
        varying = [i for i in places if self._varies(algebra.single(algebra.generators[i]))]
        plain, atoms = ([i for i in varying if bool(algebra.atoms[i].operands) == kind] for kind in (False, True))
        grouped: dict[tuple[int, tuple[int, ...]], dict[tuple[int, ...], int]] = {}
        for powers, c in factor.poly.items():
            others = tuple(0 if i in atoms else k for i, k in enumerate(powers))
            grouped.setdefault((sum(powers[i] for i in plain), tuple(powers[i] for i in atoms)), {})[others] = c
        lowest = min(degree for degree, _ in grouped)
        # Expanding an atom may add generators, so the polynomials become elements first.
        groups = [
            (key, algebra.element(algebra.poly(t))) for key, t in grouped.items() if key[0] < lowest + self.length
        ]
        rows = []
        for (degree, exponents), coefficient in groups:
            series = self._constant(coefficient)
            for place, k in zip(atoms, exponents):
                series = self._product(series, self._atom_power(place, k)) if k else series
            rows.append(([algebra.of(0)] * (degree - lowest) + series)[: self.length])
        return lowest, [algebra.total(column) for column in zip(*rows)]

    def _atom_power(self, place: int, k: int) -> Series:
        if (place, k) not in self._known:
            self._known[place, k] = (
                self._atom(self.algebra.atoms[place])
                if k == 1
                else self._product(self._atom_power(place, k - 1), self._atom_power(place, 1))
            )
        return self._known[place, k]

    def _atom(self, atom: Atom) -> Series:
        algebra, zero = self.algebra, self.algebra.of(0)
        lowest, first = self.element(atom.operands[0]) if atom.operands[0] else (0, self._constant(zero))
        if atom.name == "exp" and lowest < 0 and self.point.value(first[0]).is_signed():
            return self._constant(zero)  # exp(-1 / epsilon) is below every power
        if atom.name == "exp" and lowest >= 0:
            return self._exp(([zero] * lowest + first)[: self.length])
        if atom.name in ("^", "sqrt") and not lowest:
            exponent = atom.operands[1] if atom.name == "^" else algebra.of(0.5)
            if not self._varies(exponent):
                return self._power(first, exponent)
        if atom.name == "log" and not lowest:
            slope = self._product([n * c for n, c in enumerate(first)], self._power(first, algebra.of(-1)))
            return [algebra.call("log", first[:1]), *(c / n for n, c in enumerate(slope) if n)]
        what = "a power" if atom.name == "^" else f"`{atom.name}`"
        raise OutOfReach(f"it holds {what}, which has no power series in {listing(list(self.small))} here")

    def _product(self, left: Series, right: Series) -> Series:
        count = min(len(left), len(right))
        return [self.algebra.total(left[j] * right[n - j] for j in range(n + 1)) for n in range(count)]

    def _power(self, series: Series, k: Element) -> Series:
        if k == 1:
            return series
        found = [self.algebra.power(series[0], k)]
        for n in range(1, len(series)):
            terms = ((k * j - (n - j)) * series[j] * found[n - j] for j in range(1, n + 1))
            found.append(self.algebra.total(terms) / (n * series[0]))
        return found

    def _exp(self, series: Series) -> Series:
        found = [self.algebra.exp(series[0])]
        for n in range(1, len(series)):
            found.append(self.algebra.total(j * series[j] * found[n - j] for j in range(1, n + 1)) / n)
        return found
