"""The model language's arithmetic over exact rational functions.

What is not rational, such as exp(-lambda T) or sqrt(x), becomes a further generator: an atom.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from ...graphmodel.arithmetic import DECIMALS, digits
from .factored import Element, Factor, Field

_CONSTANT_DIGITS = 80
_HIGHEST_MULTIPLE = 40  # exp(-2x) is the square of exp(-x); past this it is an atom of its own


@dataclass(frozen=True, eq=False)
class Atom:
    """A parameter if it has no operands; else the function `name` of them, or `^`."""

    name: str
    operands: tuple[Element, ...] = ()


class Algebra(Field):
    """With `rounding`, a function of plain numbers is a number too. `decimal` says that any is fractional."""

    def __init__(self, parameters: Iterable[str], rounding: bool) -> None:
        names = list(parameters)
        super().__init__(len(names) + 2)
        self.atoms = [Atom(name) for name in names]
        self.symbols = {name: self.generator() for name in names}
        self.rounding = self.decimal = rounding
        self._exponentials: list[tuple[Element, Element]] = []

    def number(self, value: Decimal) -> Element:
        if not value.is_finite():
            raise ZeroDivisionError
        exact = Fraction(value if value.adjusted() > -330 else 0)
        self.decimal |= exact.denominator != 1
        return self.of(exact)

    def add(self, left: Element, right: Element) -> Element:
        return self.total((left, right))

    def power(self, base: Element, exponent: Element) -> Element:
        k = exponent.constant()
        if k is not None and k.denominator == 1 and abs(k) <= _HIGHEST_MULTIPLE:
            return base ** int(k)
        return base if base == 1 or not base else self.atom("^", base, exponent)

    def call(self, function: str, operands: list[Element]) -> Element:
        if function in ("exp", "expm1"):
            return self.total((self.exp(operands[0]), -(function == "expm1")))
        constants = [value for operand in operands if (value := operand.constant()) is not None]
        if len(constants) == len(operands):
            exact = {"min": min(constants), "max": max(constants), "abs": abs(constants[0])}
            if function in exact:
                return self.of(exact[function])
        return self.atom(function, *operands)

    def exp(self, argument: Element) -> Element:
        """As a power or a product of exponentials already met, where it can be."""
        if not argument:
            return self.of(1)
        found = self._known_exp(argument)
        if found is None:
            found = self.atom("exp", argument)
        if all(argument != other for other, _ in self._exponentials):
            self._exponentials.append((argument, found))
        return found

    def _known_exp(self, argument: Element) -> Element | None:
        for other, value in self._exponentials:
            k = (argument / other).constant()
            if k is not None and k.denominator == 1 and abs(k) <= _HIGHEST_MULTIPLE and (value or k > 0):
                return value ** int(k)
        for other, value in self._exponentials:
            left = argument - other
            for third, factor in self._exponentials:
                if left == third:
                    return value * factor
        return None

    def expect(self, arguments: list[Element]) -> None:
        """Meet these exponentials in turn, each group of proportional ones through its common divisor."""
        for argument in filter(None, arguments):
            ratios = [k for other in arguments if other and (k := (other / argument).constant()) is not None]
            divisor = Fraction(math.gcd(*(k.numerator for k in ratios)), math.lcm(*(k.denominator for k in ratios)))
            if max(map(abs, ratios)) / divisor <= _HIGHEST_MULTIPLE // 4 + len(ratios):
                self.exp(argument * divisor)
            self.exp(argument)

    def atom(self, name: str, *operands: Element) -> Element:
        if all(operand.constant() is not None for operand in operands):
            with digits(_CONSTANT_DIGITS):
                values = [Point(self, {}, _CONSTANT_DIGITS).value(operand) for operand in operands]
                value = _apply(name, values)
            if self.rounding or (name != "exp" and len(value.as_tuple().digits) < 10):
                return self.number(value)
        for atom, generator in zip(self.atoms, self.generators):
            if atom.name == name and atom.operands == operands:
                return self.single(generator)
        self.atoms.append(Atom(name, operands))
        return self.generator()

    def places(self, element: Element) -> list[int]:
        """The generators that the element's own factors hold."""
        return sorted({i for factor in element.parts()[1] for i, k in enumerate(factor.poly.degrees()) if k})

    def parameters(self, element: Element) -> list[str]:
        """The parameters that it depends on, also through atoms."""
        found: set[str] = set()
        for atom in (self.atoms[i] for i in self.places(element)):
            found.update(*map(self.parameters, atom.operands), () if atom.operands else (atom.name,))
        return [name for name in self.symbols if name in found]


def _apply(name: str, values: list[Decimal]) -> Decimal:
    return DECIMALS.power(*values) if name == "^" else DECIMALS.call(name, values)


class Point:
    """The values of elements where the parameters have given values."""

    def __init__(self, algebra: Algebra, values: Mapping[str, Decimal], precision: int = 400) -> None:
        self._algebra, self._values, self._precision = algebra, values, precision
        self._known: dict[Factor, tuple[Decimal, Decimal]] = {}
        self._powers: dict[tuple[int, int], Decimal] = {}

    def value(self, element: Element) -> Decimal:
        scale, powers = element.parts()
        with digits(self._precision):
            found = Decimal(scale.numerator) / scale.denominator
            for factor, k in powers.items():
                found *= self._factor(factor)[0] ** k
            return found

    def negative(self, factor: Factor) -> bool:
        if factor not in self._known:
            with digits(self._precision):
                self._factor(factor)
        return self._known[factor][0].is_signed()

    def vanishes(self, factor: Factor) -> bool:
        """Whether the factor is 0, up to the rounding of the parameters."""
        with digits(self._precision):
            value, size = self._factor(factor)
            return value.is_nan() or abs(value) <= size * Decimal("1e-56")

    def _power(self, place: int, k: int) -> Decimal:
        if (place, k) not in self._powers:
            self._powers[place, k] = self._factor(self._algebra.generators[place])[0] ** k
        return self._powers[place, k]

    def _factor(self, factor: Factor) -> tuple[Decimal, Decimal]:
        """Its value, and the size of its largest term."""
        if factor in self._known:
            return self._known[factor]
        if factor.place is not None:
            atom = self._algebra.atoms[factor.place]
            operands = [self.value(operand) for operand in atom.operands]
            terms = [_apply(atom.name, operands) if operands else self._values[atom.name]]
        else:
            terms = [
                math.prod((self._power(x, k) for x, k in enumerate(powers) if k), start=Decimal(int(c)))
                for powers, c in factor.poly.items()
            ]
        self._known[factor] = sum(terms, Decimal(0)), max(map(abs, terms))
        return self._known[factor]
