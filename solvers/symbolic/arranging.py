"""The search for the shortest way to write a polynomial, as a sum of products of shorter ones.

The candidates are its plain expansion, the sums that gave it during the elimination, its terms with and
without each generator, and its terms that hold the denominator of some formula.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from .algebra import Algebra, Point
from .factored import Element, Factor, Poly

Terms = list[Element]

_BRACKETS = 0.6
_THOROUGH = 6000  # terms split in every way; after so many, each polynomial is split in one way only
_HASTY = 60_000  # and after so many, in none


@dataclass
class Candidates:
    """`landmarks` are the sums that are likely to get a name: denominators, and those `titled` by the model."""

    algebra: Algebra
    point: Point
    landmarks: list[Factor] = field(default_factory=list)
    titled: list[Factor] = field(default_factory=list)
    _known: dict[Factor, list[Terms]] = field(default_factory=dict)
    _work: int = 0

    def positive(self, element: Element) -> bool:
        scale, powers = element.parts()
        return (scale > 0) != sum(k for factor, k in powers.items() if self.point.negative(factor)) % 2

    def of(self, factor: Factor) -> list[Terms]:
        if factor not in self._known:
            algebra, poly = self.algebra, factor.poly
            found = [[Element(algebra, Fraction(int(c)), dict(zip(algebra.generators, m))) for m, c in poly.items()]]
            if len(poly) > 2:
                # Where the expansion subtracts nothing, no other form may.
                plain = min(poly.values()) > 0
                found += [terms for terms in factor.origins if not plain or all(t.parts()[0] > 0 for t in terms)]
                for part in self._parts(poly):
                    found.append([algebra.element(half) for half in (part, poly - part)])
                    self._work += len(poly)
            self._known[factor] = [[algebra.settle(term, most=3) for term in terms] for terms in found]
        return self._known[factor]

    def _parts(self, poly: Poly) -> Iterator[Poly]:
        """Some of the terms, in each way that is worth trying."""
        if self._work > _HASTY:
            return
        holding = [[m for m in poly if m[x]] for x, degree in enumerate(poly.degrees()) if degree]
        holding.sort(key=len, reverse=True)
        thorough = self._work < _THOROUGH
        chosen = holding[: 1 if not thorough or len(poly) > 100 else 2 if len(poly) > 24 else 8]
        if thorough and len(poly) <= 100:
            chosen += [self._multiples(poly, f.poly) for f in self.landmarks[:20] if len(f.poly) < len(poly)]
        for monomials in dict.fromkeys(tuple(sorted(monomials)) for monomials in chosen):
            if 0 < len(monomials) < len(poly):
                yield self.algebra.poly({m: poly[m] for m in monomials})

    def _multiples(self, poly: Poly, divisor: Poly) -> list[tuple[int, ...]]:
        """The terms of `poly` that make up whole multiples of `divisor`."""
        ring, left = self.algebra.ring, dict(poly)
        (lead, unit), *_ = divisor.items()
        for monomial, c in poly.items():
            if (shift := ring.monomial_div(monomial, lead)) is not None:
                wanted = {ring.monomial_mul(m, shift): k * c for m, k in divisor.items()}
                if all(left.get(m, 0) * unit == k for m, k in wanted.items()):
                    left = {m: k for m, k in left.items() if m not in wanted}
        return [m for m in poly if m not in left]


@dataclass
class Arranger:
    """Picks among the candidates by length. For a `reader`, a landmark will have a name and so is short.
    For a computer it has none, and a subtraction costs digits."""

    candidates: Candidates
    reader: bool
    _best: dict[Factor, tuple[float, Terms]] = field(default_factory=dict)
    _wholes: dict[object, Terms] = field(default_factory=dict)

    def terms(self, factor: Factor) -> Terms:
        """The shortest sum that equals the factor."""
        return self._arranged(factor)[1]

    def _arranged(self, factor: Factor) -> tuple[float, Terms]:
        if factor not in self._best:
            self._best[factor] = float("inf"), []  # a sum cannot be written through itself
            sign = self.candidates.positive(self.candidates.algebra.single(factor))
            costs = [(self._sum_cost(terms, sign), terms) for terms in self.candidates.of(factor)]
            self._best[factor] = min(costs, key=lambda pair: pair[0])
        return self._best[factor]

    def _sum_cost(self, terms: Terms, sign: bool) -> float:
        subtracted = sum(self.candidates.positive(term) != sign for term in terms)
        found = sum(map(self.cost, terms))
        factors = [factor for term in terms for factor in term.parts()[1]]
        if len(terms) == 2 and subtracted and len(factors) == 1 and factors[0].place is not None:
            return found - 1  # 1 - x and 1 - exp(-x) read as one thing, and lose no digits
        return found + subtracted * (0.1 if self.reader else 2.5)

    def cost(self, element: Element) -> float:
        scale, powers = element.parts()
        found = float(abs(scale) != 1 or min(powers.values(), default=-1) == max(powers.values(), default=-1) < 0)
        for factor, k in powers.items():
            if factor.place is not None:
                found += 2 if self.candidates.algebra.atoms[factor.place].operands else 1
            else:
                inner = self._arranged(factor)[0] + _BRACKETS
                if self.reader and inner < float("inf") and factor in self.candidates.landmarks:
                    inner = 1 if factor in self.candidates.titled else 2 if inner > 4 else inner
                found += inner
            found += 0.3 * (abs(k) != 1)
        return found

    def whole(self, element: Element, depth: int = 3) -> Terms:
        """A formula as one fraction or, where that is clearly shorter, as a sum of fractions."""
        scale, powers = element.parts()
        key = scale, frozenset(powers.items()), depth
        if key not in self._wholes:
            self._wholes[key] = self._whole(element, depth)
        return self._wholes[key]

    def _whole(self, element: Element, depth: int) -> Terms:
        algebra, powers = self.candidates.algebra, element.parts()[1]
        options = [[element]]
        sums = [factor for factor, k in powers.items() if k == 1 and factor.place is None]
        if depth and sums and min(powers.values()) < 0 and all(len(factor.poly) <= 200 for factor in sums):
            longest = max(sums, key=lambda factor: len(factor.poly))
            rest = element * Element(algebra, Fraction(1), {longest: -1})
            for terms in self.candidates.of(longest):
                # Splitting can pay only if a term cancels something below the line.
                if len(terms) == 2 and any(powers.get(f, 0) < 0 for term in terms for f in term.parts()[1]):
                    options.append([part for term in terms for part in self.whole(term * rest, depth - 1)])
            if depth == 3 and 0.5 < float(self.candidates.point.value(element)) < 1:
                options.append([algebra.of(1), algebra.settle(element - 1)])
        sign = self.candidates.positive(element)
        return min(options, key=lambda terms: self._sum_cost(terms, sign) * (1 if len(terms) == 1 else 1.15))
