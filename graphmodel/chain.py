"""A structure with values put in: what the solvers work on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from . import connectivity
from .arithmetic import DECIMALS, digits, evaluate, lookup_in
from .arrays import Array, Indices, Mask, column, nonzero, scatter, selected
from .durations import Law
from .structure import Structure

ROUNDING = 1e-9  # how far from 1 the probabilities of a state may sum


@dataclass(frozen=True, eq=False)
class Chain:
    """`weight` is each transition's rate or probability, and `arguments` each state's two of its law.

    They hold floats, symbols, or floats with a last axis for a batch whose zeros all lie in the same places.
    """

    structure: Structure
    weight: Array
    arguments: Array

    @cached_property
    def instant(self) -> Mask:
        """The states that take no time."""
        law = self.structure.law
        found: Mask = ((law == Law.FIXED) | (law == Law.UNIFORM)) & ~nonzero(self.arguments)
        return found

    @cached_property
    def live(self) -> Mask:
        """The transitions that can fire at these values."""
        return nonzero(self.weight) & ~(self.structure.is_rate & self.instant[self.structure.source])

    @cached_property
    def keeps_clock(self) -> Mask:
        """The transitions that leave a clock running. An exponential clock has no age to keep."""
        s = self.structure
        if not s.clock_names:
            return np.zeros(len(s.source), bool)
        clock = np.where(s.law == Law.EXPONENTIAL, -1, s.clock)
        found: Mask = s.is_rate & (clock[s.source] >= 0) & (clock[s.source] == clock[s.target])
        return found

    @cached_property
    def edges(self) -> tuple[Indices, Indices]:
        """The sources and targets of the live transitions."""
        source, target = selected(self.live, self.structure.source, self.structure.target)
        return source, target

    @cached_property
    def classes(self) -> Indices:
        """Each state's communicating class."""
        return connectivity.components(self.structure.size, *self.edges)

    @cached_property
    def recurrent(self) -> Mask:
        """The states of the closed classes."""
        return connectivity.closed(self.classes, *self.edges)[self.classes]

    @cached_property
    def reached(self) -> Mask:
        """The states that the initial state leads to."""
        if not self.classes.any():
            return np.ones(self.structure.size, bool)
        return connectivity.reachable(self.structure.size, *self.edges, np.array([self.structure.initial]))

    @cached_property
    def absorbing(self) -> Mask:
        source, target = self.edges
        found: Mask = np.bincount(source[source != target], minlength=self.structure.size) == 0
        return found


def table_of(structure: Structure, values: Mapping[str, Decimal]) -> Array:
    """The value of each of the structure's expressions, then its constants."""
    lookup = lookup_in(values)
    with digits():
        evaluated = [float(evaluate(expr, lookup, DECIMALS)) for expr in structure.expressions]
    return np.concatenate([evaluated, structure.constants]) if evaluated else structure.constants


def raw_weights(structure: Structure, table: Array) -> tuple[Array, Array]:
    """Each transition's weight as written, and the sum of each state's probabilities."""
    weight = table[structure.weight_index]
    weight[structure.is_rest] = np.maximum(weight[structure.is_rest], 0)
    timed = ~structure.is_rate
    with np.errstate(invalid="ignore"):
        return weight, scatter(structure.source[timed], weight[timed], structure.size)


def chain_of(structure: Structure, table: Array) -> Chain:
    """The chain for a table of values, with the rounding taken out of each state's probabilities."""
    weight, sums = raw_weights(structure, table)
    timed = ~structure.is_rate
    with np.errstate(invalid="ignore", divide="ignore"):
        weight[timed] /= sums[structure.source[timed]]
    return Chain(structure, weight, table[structure.argument_index])


def bad_sums(structure: Structure, sums: Array) -> Mask:
    found: Mask = column(structure.law != Law.NONE, sums) & ~(np.abs(sums - 1) <= ROUNDING)
    return found
