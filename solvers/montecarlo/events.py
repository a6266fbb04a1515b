"""The language's rules of time, played out one event after another in many replications at once.

A replication is a state and the time left on its clock. Its rates race that clock; the winner picks a
transition. The clock goes on if a rate led to a state that runs it too, and is drawn afresh otherwise.
Nothing here comes from the solver, so that each checks the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.chain import Chain
from ...graphmodel.durations import Law
from .loops import Loop

NEVER = 1e300  # the mean wait for a rate in a state that has none


@dataclass(frozen=True, eq=False)
class Rules:
    """The moves are the transitions that can fire, by race: 2 * state for the rates, and one more for the clock.

    Each race sells 2 ** `bits` tickets, most of them to its first move.
    """

    edge: Indices  # for each move: its transition, or -1 for the idling of an absorbing state
    source: Indices
    target: Indices
    keeps: Mask  # it leaves the clock running
    wound: Array  # the duration that it puts on the clock, if that is fixed
    draws: Array  # or else the law to draw one from
    sold: Array  # the tickets of this move and of all before it
    beyond: Array  # the same as a share of its own race's
    first: Indices  # for each race: its first move
    bits: int
    wait: Array  # for each state: the mean wait for a rate
    law: Array
    arguments: Array
    random_laws: tuple[int, ...]
    clocked: bool
    rated: bool
    loops: Sequence[Loop]  # those that are crossed in one move


def _moves(chain: Chain, inside: Mask, loops: Sequence[Loop]) -> list[Array]:
    """The transitions, sources and weights. Each state of the `loops` goes straight to their ways out."""
    s, plain, parts = chain.structure, inside.copy(), []
    for loop in loops:
        plain[loop.states] = False
        exits, chances = loop.edges[loop.leaves], loop.firings[:, loop.leaves]
        parts.append((np.tile(exits, len(loop.states)), loop.states.repeat(len(exits)), chances.ravel()))
    edge = np.flatnonzero(chain.live & plain[s.source])
    return list(map(np.concatenate, zip((edge, s.source[edge], chain.weight[edge]), *parts)))


def firings(rules: Rules, edges: Mask) -> Array:
    """How many of the `edges` fire in each move."""
    own = np.append(edges, False)[rules.edge]
    if not rules.loops:
        return own
    skipped = np.zeros(len(rules.wait))
    for loop in rules.loops:
        skipped[loop.states] = loop.firings @ (edges[loop.edges] & ~loop.leaves)
    return np.asarray(own + skipped[rules.source])


def rules_of(chain: Chain, inside: Mask, loops: Sequence[Loop] = ()) -> Rules:
    """The rules for the states `inside`. A move that would leave them starts over from the initial state."""
    s = chain.structure
    edge, source, weight = _moves(chain, inside, loops)
    idle = np.flatnonzero(inside & (np.bincount(source, minlength=s.size) == 0))
    source, target = np.r_[source, idle], np.r_[s.target[edge], idle]
    weight = np.r_[weight, np.full(len(idle), 1 / NEVER)]
    race = 2 * source + np.r_[~s.is_rate[edge], np.zeros(len(idle), bool)]
    order = np.lexsort((-weight, race))
    edge = np.r_[edge, np.full(len(idle), -1)][order]
    source, target, weight, race = source[order], target[order], weight[order], race[order]

    keeps = (race % 2 == 0) & (s.clock[source] >= 0) & (s.clock[source] == s.clock[target]) & inside[target]
    target = np.where(inside[target], target, s.initial)
    total = np.bincount(race, weight, 2 * s.size)
    first = np.minimum(np.searchsorted(race, np.arange(2 * s.size)), len(race) - 1)
    bits = min(53, 62 - (2 * s.size).bit_length())
    tickets = (weight / total[race] * 2.0**bits).astype(np.int64)
    heads = np.flatnonzero(np.diff(race, prepend=-1))
    tickets[heads] += 2**bits - np.add.reduceat(tickets, heads)
    sold, law = np.cumsum(tickets), s.law[target]
    draws = np.where(keeps | (law <= Law.FIXED), 0, law).astype(np.int8)
    return Rules(
        edge, source, target, keeps, np.where(law == Law.FIXED, chain.arguments[target, 0], np.inf), draws,
        sold, ((sold - 1) % 2**bits + 1) / 2.0**bits, first, bits, 1 / np.maximum(total[::2], 1 / NEVER),
        s.law, chain.arguments, tuple(np.unique(draws[draws > 0]).tolist()), bool(s.law[inside].any()),
        bool(total[::2].any()), loops,
    )  # fmt: skip


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Random numbers that depend on the seed and on the stream's name alone."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def durations(random: np.random.Generator, law: int, arguments: Array) -> Array:
    first, second = arguments.T
    match law:
        case Law.NONE:
            return np.full(len(first), np.inf)
        case Law.FIXED:
            return np.array(first)
        case Law.EXPONENTIAL:
            drawn = random.standard_exponential(len(first)) / first
        case Law.ERLANG | Law.GAMMA:
            drawn = random.standard_gamma(first) / second
        case Law.UNIFORM:
            drawn = first + (second - first) * random.random(len(first))
        case Law.WEIBULL:
            drawn = second * random.standard_exponential(len(first)) ** (1 / first)
        case _:
            drawn = np.exp(first + second * random.standard_normal(len(first)))
    return np.asarray(drawn)


class Replications:
    """Independent copies of the process, each just entering `start` with a fresh clock."""

    def __init__(self, rules: Rules, start: int, count: int, random: np.random.Generator) -> None:
        self.rules, self.random = rules, random
        self.state = np.full(count, start)
        self.left = durations(random, int(rules.law[start]), rules.arguments[self.state])

    def step(self) -> tuple[Indices, Array]:
        """Take each to its next event. Gives the move that each made, and the time that it waited for it."""
        rules, count = self.rules, len(self.state)
        race = self.state + self.state
        if rules.rated:
            stay = self.random.standard_exponential(count)
            stay *= rules.wait[self.state]
            if rules.clocked:
                race += self.left <= stay
                np.minimum(stay, self.left, out=stay)
        else:
            stay, race = self.left, race + 1
        move, luck = rules.first[race], self.random.random(count)
        move += luck >= rules.beyond[move]  # most races are settled by their two likeliest moves, with no search
        others = (luck >= rules.beyond[move]).nonzero()[0]
        if len(others):
            ticket = (luck[others] * 2.0**rules.bits).astype(np.int64)
            ticket += (rules.sold[move[others]] - 1) & -(1 << rules.bits)
            move[others] = rules.sold.searchsorted(ticket, "right")
        self.state = rules.target[move]
        if rules.clocked:
            self._wind(move, stay)
        return move, stay

    def _wind(self, move: Indices, stay: Array) -> None:
        rules = self.rules
        left, kept = rules.wound[move], rules.keeps[move].nonzero()[0]
        left[kept] = self.left[kept] - stay[kept]
        for law in rules.random_laws:
            drawing = (rules.draws[move] == law).nonzero()[0]
            if len(drawing):
                left[drawing] = durations(self.random, law, rules.arguments.take(self.state[drawing], axis=0))
        self.left = left

    def restart(self, chosen: Mask, start: int) -> None:
        self.state[chosen] = start
        self.left[chosen] = durations(self.random, int(self.rules.law[start]), self.rules.arguments[self.state[chosen]])

    def keep(self, chosen: Mask) -> None:
        self.state, self.left = self.state[chosen], self.left[chosen]
