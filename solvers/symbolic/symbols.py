"""A model with symbols in place of its parameters' values."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...graphmodel.arithmetic import digits, evaluate, lookup_in
from ...graphmodel.arrays import Array, scatter
from ...graphmodel.chain import ROUNDING, Chain
from ...graphmodel.durations import Law
from ...graphmodel.errors import Faults, ModelError, UsageError
from ...graphmodel.expressions import ZERO, Expr, Number, names, text
from ...graphmodel.model import Model, require_parameter
from ...graphmodel.names import listing
from ...graphmodel.validation import in_order, parameter_values
from .algebra import Algebra, Point
from .arranging import Arranger, Candidates
from .exact_clocks import ExactTiming
from .factored import Element, Factor
from .writing import Writer


def _behind(model: Model, found: Iterable[str], stop: Collection[str] = ()) -> set[str]:
    """These parameters and all that they are defined from."""
    seen, waiting = set(), list(found)
    while waiting:
        if (name := waiting.pop()) not in seen and name in model.declared:
            seen.add(name)
            waiting += [] if name in stop else [node.name for node in names(model.declared[name].expression)]
    return seen


def choose_symbols(model: Model, keep: Collection[str] | None, small: Collection[str], notes: list[str]) -> list[str]:
    """The parameters that stay symbolic: those in `keep`, else each one that is not defined from others.

    One that decides which states there are cannot. Nor, unless it is kept, does an Erlang or Weibull shape.
    """
    asked = [*(keep or ()), *small]
    structural = _behind(model, model.structural)
    for name in asked:
        require_parameter(name, model.declared)
        if name in structural:
            cause = "shapes the `degradation` block" if model.degradation else "decides which states the model has"
            raise UsageError(f"{name} {cause}, so it cannot stay a symbol")
    if keep is not None:
        return [name for name in model.declared if name in asked]
    s = model.structure
    shapes = np.unique(s.argument_index[np.isin(s.law, (Law.ERLANG, Law.WEIBULL)), 0])
    fixed = structural | _behind(model, (node.name for i in shapes for node in names(s.expression(i))))
    basic = [name for name, p in model.declared.items() if not names(p.expression) or name in asked]
    if numbers := [name for name in basic if name in fixed and name not in asked]:
        values = listing([f"{name} = {text(Number(model.values[name]))}" for name in numbers])
        notes.append(f"the formulas are for {values}: what shapes the model or a clock's law is put in as a number")
    return [name for name in basic if name not in numbers]


def _redefined(model: Model, expressions: Mapping[str, Expr]) -> Model:
    changed = {name: replace(model.declared[name], expression=expr) for name, expr in expressions.items()}
    declared, faults = {**model.declared, **changed}, Faults()
    values = parameter_values(declared, faults)
    faults.raise_if_failed()
    return replace(model, declared=declared, values=values).checked(faults)


@dataclass(frozen=True, eq=False)
class Symbols:
    """The parameters in `free` are symbols, and the others follow from their definitions."""

    model: Model
    free: tuple[str, ...]
    rounding: bool
    notes: list[str] = field(default_factory=list)
    tied: frozenset[str] = frozenset()

    @cached_property
    def algebra(self) -> Algebra:
        return Algebra(self.free, self.rounding)

    @cached_property
    def values(self) -> dict[str, Element]:
        found, declared = dict(self.algebra.symbols), self.model.declared
        for name in in_order(declared, Faults()):
            if name not in found:
                found[name] = evaluate(declared[name].expression, lookup_in(found), self.algebra)
        return found

    @cached_property
    def _written(self) -> tuple[Array, Array, Array]:
        """The weights as written, the sum of each state's probabilities, and the arguments of the laws."""
        s, lookup = self.model.structure, lookup_in(self.values)
        count = len(s.expressions) + len(s.constants)
        table = np.array([evaluate(s.expression(i), lookup, self.algebra) for i in range(count)], object)
        weight = table[s.weight_index]
        for edge in np.flatnonzero(s.is_rest):
            if (weight[edge].constant() or 0) < 0:
                weight[edge] = self.algebra.of(0)
        return weight, scatter(s.source[~s.is_rate], weight[~s.is_rate], s.size), table[s.argument_index]

    @cached_property
    def chain(self) -> Chain:
        s, (weight, sums, arguments) = self.model.structure, self._written
        scales = [1 if s.is_rate[edge] else sums[source].constant() or 1 for edge, source in enumerate(s.source)]
        return Chain(s, weight / np.array(scales, object), arguments)

    @cached_property
    def timing(self) -> ExactTiming:
        return ExactTiming(self.algebra, self.here, self.notes)

    @cached_property
    def here(self) -> Point:
        return Point(self.algebra, self.model.values)

    def _shifted(self, up: bool = False) -> dict[str, Decimal]:
        """Values near the current ones, with none 0 and no two equal."""
        rng, found = random.Random(2), {}
        with digits(30):
            for name in self.free:
                step = Decimal(rng.randrange(20_000, 120_000)) / 10**6
                found[name] = self.model.values[name] * (1 + step if up else 1 - step) or step / 10
        return found

    @cached_property
    def elsewhere(self) -> Model:
        """The model at other values of the symbols, as far as it is valid there."""
        options = [{name: Number(x) for name, x in self._shifted(up).items()} for up in (False, True)]
        model = self.model
        for changes in (options[0], *({name: option[name]} for name in self.free for option in options)):
            if all(model.values[name] == self.model.values[name] for name in changes):
                try:
                    model = _redefined(model, {name: Number(model.values[name]) for name in self.free} | changes)
                except ModelError:
                    continue
        return model

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.algebra, Point(self.algebra, self.elsewhere.values))

    def pinned(self, pins: Mapping[str, Expr]) -> Symbols:
        """With some symbols defined through the others."""
        model = _redefined(self.model, {name: Number(self.model.values[name]) for name in self.free} | dict(pins))
        free = tuple(name for name in self.free if name not in pins)
        return replace(self, model=model, free=free, tied=self.tied | set(pins))

    def defined(self) -> dict[str, Element]:
        """The parameters that the model itself defines from symbols."""
        declared = self.model.declared
        return {
            n: x for n, x in self.values.items() if n not in (*self.tied, *self.free) and names(declared[n].expression)
        }

    def unbalanced(self, spared: Collection[str]) -> tuple[int, dict[str, Expr]] | None:
        """A state whose probabilities sum to 1 only at the current values, and pins that make them always."""
        point = Point(self.algebra, self._shifted())
        for state, total in enumerate(self._written[1]):
            if total and total.constant() is None and abs(float(point.value(total)) - 1) > ROUNDING:
                gap = self.algebra.settle(total - 1)
                factors = [factor for factor, k in gap.parts()[1].items() if k > 0]
                if factors:
                    nearest = min(factors, key=lambda factor: abs(self.here.value(self.algebra.single(factor))))
                    return state, self._pins(nearest, spared, largest=True)
        return None

    def mildest_pins(self, poles: list[Factor], spared: Collection[str]) -> dict[str, Expr]:
        """The pins that cost least, for a denominator that is 0 at the current values or else for a transition,
        a stay or a difference of rates that is. There are none if nothing is special here."""
        elements = (*self.chain.weight, *self.chain.arguments[self.model.chain.instant].flat, *self.timing.gaps)
        found = (f for element in elements for f, k in self.algebra.settle(element).parts()[1].items() if k > 0)
        closing = [factor for factor in dict.fromkeys(found) if self.here.vanishes(factor)]

        def rank(factor: Factor) -> tuple[bool, bool, int]:
            atoms = (self.algebra.atoms[i] for i in self.algebra.places(self.algebra.single(factor)))
            return any(atom.operands for atom in atoms), factor not in poles or len(factor.poly) > 3, len(factor.poly)

        return self._pins(min(poles + closing, key=rank), spared) if poles or closing else {}

    def _pins(self, factor: Factor, spared: Collection[str], largest: bool = False) -> dict[str, Expr]:
        """Definitions that hold the factor at 0: one parameter through the others, or else their values.

        Those in `spared` come last. `largest` takes the largest parameter, as suits a sum that is 1 up to rounding.
        """
        algebra, values = self.algebra, self.model.values
        element = algebra.single(factor)
        atoms = [algebra.atoms[i] for i in algebra.places(element)]
        inside = {name for atom in atoms for operand in atom.operands for name in algebra.parameters(operand)}
        used = algebra.parameters(element)
        used.sort(key=lambda name: (name in spared, -abs(values[name]) * largest, -self.free.index(name)))
        if not largest and (zeros := [name for name in used if not values[name]]):
            return {zeros[0]: ZERO}
        for name in used:
            x = self.free.index(name)
            if name not in inside and factor.poly.degree(x) == 1:
                slope = algebra.element(factor.poly.diff(x))
                if not any(map(self.here.vanishes, slope.parts()[1])):
                    writer = Writer(Arranger(Candidates(algebra, self.here), reader=False), 60)
                    return {name: writer.write(algebra.symbols[name] - element / slope)}
        return {name: Number(values[name]) for name in used}
