"""Exact rational functions as expressions of the model language, in the form that a paper would print.

Every bracket is turned so that it is positive: 1 - beta, never beta - 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from ...graphmodel.arithmetic import digits
from ...graphmodel.expressions import ONE, ZERO, Call, Expr, Name, Number, Power, Product, Sum
from .arranging import Arranger, Terms
from .factored import Element, Factor

Signed = tuple[Fraction, list[Expr], list[Expr]]  # a coefficient, and the factors above and below the line
_ROUNDED = 12


@dataclass
class Writer:
    """A number that came from decimals is rounded to `precision` digits."""

    arranger: Arranger
    precision: int = 15
    _sums: dict[Factor, tuple[Fraction, Expr]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._algebra = self.arranger.candidates.algebra

    def write(self, *elements: Element) -> Expr:
        """Their sum, with no two of them merged."""
        terms = [t for element in elements if element for t in self.arranger.whole(self._algebra.settle(element))]
        return self._sum([self._product(term) for term in self._ordered(terms, fractions=True)]) if terms else ZERO

    def _ordered(self, terms: Terms, fractions: bool = False) -> Terms:
        """A constant first, then by rising degree, then in the order of the parameters."""

        def key(term: Element) -> tuple[object, ...]:
            powers = term.parts()[1]
            lead = [0] * self._algebra.ring.ngens
            for factor, k in powers.items():
                lead = [a + k * b for a, b in zip(lead, max(factor.poly, key=lambda m: (sum(m), m)))]
            return bool(powers), 0 if fractions else sum(lead), [-k for k in lead]

        return sorted(terms, key=key)

    def _product(self, element: Element) -> Signed:
        scale, powers = element.parts()
        sides: tuple[list[Expr], list[Expr]] = [], []
        exponents = []
        for factor in sorted(powers, key=self._rank):
            k = powers[factor]
            if factor.place is None:
                unit, base = self._bracket(factor)
                scale *= unit**k
            elif (atom := self._algebra.atoms[factor.place]).name == "exp" and atom.operands:
                exponents.append(k * atom.operands[0])
                continue
            else:
                operands = tuple(map(self._plain if atom.name == "^" else self.write, atom.operands))
                base = Name(atom.name) if not operands else Call(atom.name, operands)
                if atom.name == "^":
                    base = Power((operands[0], operands[1]))
            sides[k < 0].append(base if abs(k) == 1 else Power((base, Number(Decimal(abs(k))))))
        if exponent := self._algebra.total(exponents):
            sides[0].append(Call("exp", (self._plain(exponent),)))
        return scale, *sides

    def _plain(self, element: Element) -> Expr:
        """The argument of a function."""
        return self._sum([self._product(self._algebra.settle(element))]) if element else ZERO

    def _rank(self, factor: Factor) -> tuple[object, ...]:
        if factor.place is None:
            return 1, len(factor.poly), sum(factor.poly.degrees()), [-k for k in factor.poly.degrees()]
        return 2 * bool(self._algebra.atoms[factor.place].operands), factor.place

    def _bracket(self, factor: Factor) -> tuple[Fraction, Expr]:
        """The factor as a number times a positive sum."""
        if factor not in self._sums:
            terms = [self._product(term) for term in self._ordered(self._flattened(factor))]
            unit = self._unit([abs(term[0]) for term in terms])
            if not self.arranger.candidates.positive(self._algebra.single(factor)):
                unit = -unit
            self._sums[factor] = unit, self._sum([(scale / unit, above, below) for scale, above, below in terms])
        return self._sums[factor]

    def _flattened(self, factor: Factor) -> Terms:
        """Its terms, with a bare bracket opened unless that may get a name or is 1 - exp(x)."""
        found = []
        for term in self.arranger.terms(factor):
            scale, powers = term.parts()
            inner = next(iter(powers), None)
            bare = inner is not None and inner.place is None and list(powers.values()) == [1]
            if inner and bare and (abs(scale) == 1 or self._algebra.decimal) and not self._stands_alone(inner):
                found += [part * scale for part in self._flattened(inner)]
            else:
                found.append(term)
        return found

    def _stands_alone(self, factor: Factor) -> bool:
        return factor in self.arranger.candidates.landmarks or len(factor.poly) == 2

    def _unit(self, sizes: list[Fraction]) -> Fraction:
        """What to take out of a sum: 20 - x reads better as 1 - 0.05 x if it came from decimals."""
        whole = Fraction(math.gcd(*(s.numerator for s in sizes)), math.lcm(*(s.denominator for s in sizes)))
        if not self._algebra.decimal or max(sizes) / whole < 5:
            return whole
        units = sizes[0], *[whole] * (max(sizes) / whole < 1000), *sizes[1:8]
        return min(units, key=lambda unit: sum(_length(size / unit) for size in sizes))

    def _sum(self, terms: list[Signed]) -> Expr:
        terms = sorted(terms, key=lambda term: term[0] < 0)
        operands = [self._term(abs(scale), above, below) for scale, above, below in terms]
        negated = [scale < 0 for scale, _, _ in terms]
        if negated == [False]:
            return operands[0]
        if not self.arranger.reader and len(terms) == 2 and negated == [False, True] and ONE in operands:
            other = operands[operands[0] == ONE]
            if isinstance(other, Call) and other.function == "exp":
                change = Call("expm1", other.operands)
                return Sum((change,), (True,)) if operands[0] == ONE else change
        return Sum(tuple(operands), tuple(negated))

    def _term(self, size: Fraction, above: list[Expr], below: list[Expr]) -> Expr:
        top, bottom = Decimal(size.numerator), Decimal(size.denominator)
        if self._algebra.decimal and size != Fraction(1, 2):
            with digits(self.precision):
                if _length(size) < _ROUNDED or max(top, bottom) > 1000:
                    top, bottom = top / bottom, Decimal(1)
                elif _length(1 / size) < _ROUNDED and (above or below):
                    top, bottom = Decimal(1), bottom / top
        above, below = _literal(top) + above or [ONE], _literal(bottom) + below
        inverted = [Product(tuple(below), (False,) * len(below))] if len(below) > 1 else below
        operands = (*above, *inverted)
        return Product(operands, (False,) * len(above) + (True,) * len(inverted)) if operands[1:] else operands[0]


def _length(value: Fraction) -> int:
    """The digits that it takes as a decimal: none for 1, and `_ROUNDED` if it has to be."""
    with digits(_ROUNDED):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    return len(decimal.as_tuple().digits) - (value == 1) if decimal == value else _ROUNDED


def _literal(value: Decimal) -> list[Expr]:
    """No factor for 1, and two for a number past the range that the language reads."""
    if abs(power := value.adjusted()) < 300:
        return [Number(value)] * (value != 1)
    with digits(len(value.as_tuple().digits)):
        return [Number(value.scaleb(-power)), Power((Number(Decimal(10)), Number(Decimal(power))))]
