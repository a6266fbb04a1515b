"""Exact rational functions, kept as products of polynomials.

A product only adds exponents. A sum expands just what its terms do not share, and is then divided by the
factors already known, so no greatest common divisor of large polynomials is ever taken. Each factor carries
its value at one large random point: a factor can divide a polynomial only if that value divides the other's.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from sympy import ZZ, Symbol
from sympy.polys.rings import PolyRing

Poly = Any  # sympy's PolyElement: a dict from exponents to integers
Powers = dict["Factor", int]
Outcome = TypeVar("Outcome")

_MOST_BITS = 200_000  # arithmetic on one integer cannot be interrupted, so it must stay quick
_HIGHEST_POWER = 2000
_HIGHEST_SPLIT = 16  # degree of a polynomial that is factored in full


class OutOfReach(Exception):
    """There is no closed form; the text says why."""


@dataclass(eq=False)
class Factor:
    """A primitive polynomial. `origins` are sums that gave it, and `pieces` is set once it has come apart."""

    poly: Poly
    mark: int
    place: int | None = None  # of a generator, in the ring
    tried: int = 0  # the highest degree at which it has been searched for divisors
    pieces: Element | None = None
    origins: list[list[Element]] = field(default_factory=list)


def _coerced(operation: Callable[[Element, Element], Outcome]) -> Callable[[Element, Any], Outcome]:
    def method(self: Element, other: Any) -> Any:
        if isinstance(other, Element | int | float | Fraction):
            return operation(self, self.field.of(other))
        return NotImplemented

    return method


class Element:
    """`scale` times each factor to its power. It mixes with Python's numbers."""

    __slots__ = ("_powers", "_scale", "field")

    def __init__(self, field: Field, scale: Fraction, powers: Powers) -> None:
        if scale.numerator.bit_length() + scale.denominator.bit_length() > _MOST_BITS:
            raise OutOfReach("its exact numbers grow past 60,000 digits")
        self.field, self._scale = field, scale
        self._powers = {factor: k for factor, k in powers.items() if k} if scale else {}

    def parts(self) -> tuple[Fraction, Powers]:
        """The scale and the powers, with each factor that has come apart replaced by its pieces."""
        if any(factor.pieces is not None for factor in self._powers):
            whole = Element(self.field, self._scale, {f: k for f, k in self._powers.items() if f.pieces is None})
            for factor, k in self._powers.items():
                if factor.pieces is not None:
                    whole *= factor.pieces**k
            self._scale, self._powers = whole.parts()
        return self._scale, self._powers

    def constant(self) -> Fraction | None:
        scale, powers = self.parts()
        return None if powers else scale

    def __bool__(self) -> bool:
        return bool(self._scale)

    def __neg__(self) -> Element:
        return Element(self.field, -self._scale, self._powers)

    def __pow__(self, k: int) -> Element:
        if k < 0:
            self.field.settle(self, only_above=True)
        scale, powers = self.parts()
        if abs(k) * (scale.numerator.bit_length() + scale.denominator.bit_length() - 2) > _MOST_BITS:
            raise OutOfReach("its exact numbers grow past 60,000 digits")
        return Element(self.field, scale**k, {factor: power * k for factor, power in powers.items()})

    def _times(self, other: Element) -> Element:
        (a, left), (b, right) = self.parts(), other.parts()
        return Element(self.field, a * b, left | {f: k + left.get(f, 0) for f, k in right.items()})

    def _plus(self, other: Element) -> Element:
        return self.field.total((self, other))

    def _equals(self, other: Element) -> bool:
        (a, left), (b, right) = self.parts(), other.parts()
        if (a, left) == (b, right):
            return True
        ratio = left | {f: left.get(f, 0) - k for f, k in right.items()}
        marked = a * math.prod(Fraction(f.mark) ** k for f, k in ratio.items())
        return marked == b and not self - other

    __add__ = __radd__ = _coerced(_plus)
    __mul__ = __rmul__ = _coerced(_times)
    __sub__ = _coerced(lambda a, b: a._plus(-b))
    __rsub__ = _coerced(lambda a, b: b._plus(-a))
    __truediv__ = _coerced(lambda a, b: a._times(b**-1))
    __rtruediv__ = _coerced(lambda a, b: b._times(a**-1))
    __eq__ = _coerced(_equals)


class Field:
    """The generators, and every factor met so far."""

    def __init__(self, room: int) -> None:
        self.generators: list[Factor] = []
        self._factors: dict[int, Factor] = {}
        self._random = random.Random(1)
        self.ring = _ring(room)

    def of(self, value: Element | int | float | Fraction) -> Element:
        if isinstance(value, Element):
            return value
        return Element(self, Fraction(repr(float(value))) if isinstance(value, float) else Fraction(value), {})

    def single(self, factor: Factor) -> Element:
        return Element(self, Fraction(1), {factor: 1})

    def generator(self) -> Element:
        place = len(self.generators)
        if place == self.ring.ngens:
            self.ring = _ring(place + 4)
            for factor in (*self.generators, *self._factors.values()):
                factor.poly = self.poly({(*powers, 0, 0, 0, 0): c for powers, c in factor.poly.items()})
        self.generators.append(
            Factor(self.ring.gens[place], self._random.getrandbits(40) | 1 << 40, place, _HIGHEST_SPLIT)
        )
        return self.single(self.generators[-1])

    def poly(self, terms: Any) -> Poly:
        return self.ring.zero.new(terms)

    def total(self, terms: Iterable[Element | int]) -> Element:
        """The sum, with what the terms share kept as a product."""
        parts = [self.of(term).parts() for term in terms if term]
        if len(parts) < 2:
            return Element(self, *parts[0]) if parts else self.of(0)
        shared = {f: min(powers.get(f, 0) for _, powers in parts) for _, powers in parts for f in powers}
        unit = Fraction(math.gcd(*(s.numerator for s, _ in parts)), math.lcm(*(s.denominator for s, _ in parts)))
        rests = [Element(self, s / unit, {f: powers.get(f, 0) - k for f, k in shared.items()}) for s, powers in parts]
        poly, mark = self.ring.zero, 0
        for rest in rests:
            scale, powers = rest.parts()
            if max(powers.values(), default=0) > _HIGHEST_POWER:
                raise OutOfReach(f"it holds powers above {_HIGHEST_POWER}")
            product = self.ring(int(scale))
            for factor in sorted(powers, key=lambda factor: len(factor.poly)):
                product *= factor.poly ** powers[factor]
            poly, mark = poly + product, mark + int(scale) * math.prod(f.mark**k for f, k in powers.items())
        found = self.element(poly, mark)
        scale, powers = found.parts()
        if list(powers.values()) == [1] and (only := next(iter(powers))).place is None and len(only.origins) < 3:
            only.origins.append([rest * (1 / scale) for rest in rests])
        return found * Element(self, unit, shared)

    def element(self, poly: Poly, mark: int | None = None) -> Element:
        """A polynomial as a product of known factors and at most one new one."""
        if not poly:
            return self.of(0)
        if mark is None:
            marks = [generator.mark for generator in self.generators]
            mark = sum(int(c) * math.prod(map(pow, marks, powers)) for powers, c in poly.items())
        scale = math.gcd(*map(int, poly.values())) * (1 if poly.LC > 0 else -1)
        lowest = tuple(map(min, zip(*poly)))
        powers = {generator: k for generator, k in zip(self.generators, lowest) if k}
        if scale != 1 or powers:
            poly = self.poly({self.ring.monomial_ldiv(m, lowest): c // scale for m, c in poly.items()})
            mark //= scale * math.prod(generator.mark**k for generator, k in powers.items())
        if len(poly) > 1 and mark not in self._factors:
            for factor in self._factors.values():
                while factor.pieces is None and not mark % factor.mark:
                    quotient, left = poly.div(factor.poly)
                    if left:
                        break
                    poly, mark, powers[factor] = quotient, mark // factor.mark, powers.get(factor, 0) + 1
        if len(poly) > 1:
            factor = self._register(poly, mark)
            powers[factor] = powers.get(factor, 0) + 1
        return Element(self, Fraction(scale), powers)

    def _register(self, poly: Poly, mark: int) -> Factor:
        if mark in self._factors and self._factors[mark].poly == poly:
            return self._factors[mark]
        if not mark or mark in self._factors:
            raise OutOfReach("two of its factors cannot be told apart")
        multiples = [other for other in self._factors.values() if other.pieces is None and not other.mark % mark]
        new = self._factors[mark] = Factor(poly, mark)
        for other in multiples:
            if other.pieces is None:
                quotient, left = other.poly.div(poly)
                if not left:
                    other.pieces = self.single(new) * self.element(quotient, other.mark // mark)
        return new

    def settle(self, element: Element, only_above: bool = False, most: int = _HIGHEST_SPLIT) -> Element:
        """Break the element's factors, or those of its numerator, into irreducible ones as far as is quick."""
        while waiting := [f for f, k in element.parts()[1].items() if f.tried < most and (k > 0 or not only_above)]:
            waiting[0].tried = most
            self._split(waiting[0], most)
        return element

    def _split(self, factor: Factor, most: int) -> None:
        """Meet any proper divisor of the factor. Meeting it is enough to take the factor apart."""
        poly = factor.poly
        degree, x = min((degree, x) for x, degree in enumerate(poly.degrees()) if degree)
        coefficients: dict[int, dict[tuple[int, ...], int]] = {}
        for powers, c in poly.items():
            coefficients.setdefault(powers[x], {})[(*powers[:x], 0, *powers[x + 1 :])] = c
        # A divisor that lacks x divides every coefficient, and so the shortest.
        self.settle(self.element(self.poly(min(coefficients.values(), key=len))), most=most)
        if factor.pieces is not None or degree == 1 or degree > most or len(poly) > 600:
            return
        if max(abs(int(c)) for c in poly.values()).bit_length() > 128:
            return
        # Any other divisor shows in the polynomial of x alone that is left when the others are given values.
        point = [self._random.randrange(2, 200) for _ in self.generators]
        image = {(k,): sum(c * math.prod(map(pow, point, m)) for m, c in t.items()) for k, t in coefficients.items()}
        if [k for _, k in _ring(1)(image).factor_list()[1]] == [1]:
            return
        used = [i for i, k in enumerate(poly.degrees()) if k]
        narrow = _ring(len(used))({tuple(powers[i] for i in used): c for powers, c in poly.items()})
        spread = [
            {tuple(dict(zip(used, m)).get(i, 0) for i in range(self.ring.ngens)): c for m, c in piece.items()}
            for piece, _ in narrow.factor_list()[1]
        ]
        for piece in spread:
            for known in self.element(self.poly(piece)).parts()[1]:
                known.tried = _HIGHEST_SPLIT


def _ring(size: int) -> Any:
    return PolyRing([Symbol(f"x{i}") for i in range(max(size, 1))], ZZ)
