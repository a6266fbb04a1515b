"""The equations that govern a model's state probabilities over time.

Instant states hold no probability, and are folded into the transitions that pass through them. In the trees,
a call such as `P[Up](t)` is a function of a state, and `d/dt`, `d/dx` and `integral` are operators.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...graphmodel.arrays import scatter
from ...graphmodel.durations import Law
from ...graphmodel.expressions import ONE, ZERO, Call, Expr, Name, Product, Sum
from ..elimination import fundamental
from .arranging import Arranger
from .factored import Element
from .naming import flattened
from .symbols import Symbols
from .writing import Writer

System = Literal["differential", "recurrence", "renewal", "aging"]
Terms = dict[Expr, Element]
Equality = tuple[Expr, Expr]

ENDLESS = Name("∞")


@dataclass(frozen=True)
class Equations:
    symbols: Symbols

    @cached_property
    def _lasting(self) -> list[int]:
        return np.flatnonzero(~self.symbols.chain.instant).tolist()

    @cached_property
    def system(self) -> System:
        """`recurrence` if every stay is one step, `renewal` if some are longer, `aging` if a clock has an age."""
        chain, s = self.symbols.chain, self.symbols.chain.structure
        laws, stays = s.law[self._lasting], self.symbols.model.chain.arguments[self._lasting, 0]
        if np.isin(laws, (Law.NONE, Law.EXPONENTIAL)).all():
            return "differential"
        if not self.symbols.model.discrete or (chain.live & s.is_rate).any() or (laws != Law.FIXED).any():
            return "aging"
        if (chain.arguments[self._lasting, 0] == 1).all():
            return "recurrence"
        return "aging" if (stays % 1).any() else "renewal"

    @cached_property
    def variables(self) -> tuple[Name, Name]:
        """Letters for the time and for a clock's age that are not parameters."""

        def free(letters: str) -> Name:
            options = (letter + "_0" * repeats for repeats in range(99) for letter in letters)
            return Name(next(name for name in options if name not in self.symbols.model.declared))

        return free("nkm" if self.system in ("recurrence", "renewal") else "tτs"), free("xau")

    @cached_property
    def _routes(self) -> list[dict[int, Element]]:
        """For an entry into each state, the chance of each lasting state that it leads straight to."""
        chain, s, of = self.symbols.chain, self.symbols.chain.structure, self.symbols.algebra.of
        routes = [{i: of(1)} for i in range(s.size)]
        if (instant := chain.instant).any():
            edges = chain.live & instant[s.source]
            cells = s.source[edges].astype(np.intp) * s.size + s.target[edges]
            rows = scatter(cells, chain.weight[edges], s.size**2).reshape(s.size, s.size)[instant]
            onward = fundamental(rows[:, instant], rows[:, ~instant].sum(axis=1)) @ rows[:, ~instant]
            for i, row in zip(np.flatnonzero(instant), onward):
                routes[i] = {j: of(chance) for j, chance in zip(self._lasting, row) if chance}
        return routes

    @cached_property
    def _writer(self) -> Writer:
        return Writer(Arranger(self.symbols.candidates, reader=True))

    def _of(self, letter: str, state: int, *arguments: Expr) -> Call:
        return Call(f"{letter}[{self.symbols.model.structure.names[state]}]", arguments)

    def _side(self, terms: Terms) -> Expr:
        operands, negated = [], []
        for function, weight in terms.items():
            if weight:
                negated.append(not self.symbols.candidates.positive(weight))
                factor = flattened(self._writer.write(-weight if negated[-1] else weight))
                operands.append(function if factor == ONE else Product((factor, function), (False, False)))
        return ZERO if not operands else operands[0] if negated == [False] else Sum(tuple(operands), tuple(negated))

    def _inflows(self, flux: Callable[[int], tuple[Expr, Element | int] | None]) -> dict[int, Terms]:
        """What enters each state afresh. `flux` gives the function behind a transition, and its factor."""
        chain, s = self.symbols.chain, self.symbols.chain.structure
        found: dict[int, Terms] = defaultdict(dict)
        edges = np.flatnonzero(chain.live & ~chain.instant[s.source])
        for edge in sorted(edges.tolist(), key=lambda edge: s.source[edge]):
            if source := flux(edge):
                for target, chance in self._routes[s.target[edge]].items():
                    found[target][source[0]] = found[target].get(source[0], 0) + source[1] * chain.weight[edge] * chance
        return found

    def _start(self, state: int) -> Element:
        return self._routes[self.symbols.model.structure.initial].get(state, self.symbols.algebra.of(0))

    def equalities(self) -> list[Equality]:
        """The equations, then the starting values that are not 0."""
        found = list(self._steps() if self.system in ("recurrence", "renewal") else self._continuous())
        s = self.symbols.model.structure
        for i in self._lasting:
            plain = self.system == "recurrence" or s.law[i] in (Law.NONE, Law.EXPONENTIAL)
            if plain and self._start(i):
                found.append((self._of("P", i, ZERO), flattened(self._writer.write(self._start(i)))))
        return found

    def _steps(self) -> Iterator[Equality]:
        s, n, one = self.symbols.model.structure, self.variables[0], self.symbols.algebra.of(1)
        if self.system == "recurrence":
            inflows = self._inflows(lambda edge: (self._of("P", s.source[edge], n), 1))
            for i in self._lasting:
                yield self._of("P", i, Sum((n, ONE), (False, False))), self._side(inflows[i])
            return
        stays = {i: self._writer.write(self.symbols.chain.arguments[i, 0]) for i in self._lasting}
        ending = {i: self._of("e", i, Sum((n, stay), (False, True))) for i, stay in stays.items()}
        inflows = self._inflows(lambda edge: (ending[s.source[edge]], 1))
        for i in self._lasting:
            yield self._of("e", i, n), self._side({Call("δ", (n,)): self._start(i), **inflows[i]})
            before = self._of("P", i, Sum((n, ONE), (False, True)))
            yield self._of("P", i, n), self._side({before: one, self._of("e", i, n): one, ending[i]: -one})

    def _continuous(self) -> Iterator[Equality]:
        chain, s, algebra = self.symbols.chain, self.symbols.chain.structure, self.symbols.algebra
        t, x = self.variables
        aging = ~np.isin(s.law, (Law.NONE, Law.EXPONENTIAL))

        def limit(i: int) -> Expr:
            return flattened(self._writer.write(chain.arguments[i, 0])) if s.law[i] == Law.FIXED else ENDLESS

        def ending(i: int) -> Expr:
            return Product((self._of("h", i, x), self._of("p", i, t, x)), (False, False))

        def flux(edge: int) -> tuple[Expr, Element | int] | None:
            i = s.source[edge]
            if s.is_rate[edge]:
                return None if chain.keeps_clock[edge] else (self._of("P", i, t), 1)
            if s.law[i] == Law.EXPONENTIAL:
                return self._of("P", i, t), chain.arguments[i, 0]
            if s.law[i] == Law.FIXED:
                return self._of("p", i, t, limit(i)), 1
            return Call("integral", (ending(i), x, ZERO, ENDLESS)), 1

        inflows = self._inflows(flux)
        for i in self._lasting:
            leaving = algebra.total(chain.weight[s.is_rate & (s.source == i)])
            total, density = self._of("P", i, t), self._of("p", i, t, x)
            if not aging[i]:
                leaving += chain.arguments[i, 0] if s.law[i] == Law.EXPONENTIAL else 0
                own = {total: inflows[i].pop(total, 0) - leaving}
                yield Call(f"d/d{t.name}", (total,)), self._side(own | inflows[i])
                continue
            terms: Terms = {density: -leaving, ending(i): algebra.of(-int(s.law[i] != Law.FIXED))}
            for edge in np.flatnonzero(chain.live & chain.keeps_clock & (s.target == i)):
                source = self._of("p", s.source[edge], t, x)
                terms[source] = terms.get(source, 0) + chain.weight[edge]
            yield Sum(tuple(Call(f"d/d{v.name}", (density,)) for v in (t, x)), (False, False)), self._side(terms)
            yield self._of("p", i, t, ZERO), self._side({Call("δ", (t,)): self._start(i), **inflows[i]})
            yield total, Call("integral", (density, x, ZERO, limit(i)))
