"""Simulated histories of single units, each from the initial state: what a workshop would write down."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.chain import Chain
from ...graphmodel.errors import fault
from .events import Replications, generator, rules_of

_FLEET, _SINGLE = 1_000_001, 1_000_002  # streams of random numbers apart from those of the long run
_WIDTH, _STEPS = 256, 1024
_MOST_IDLE_STEPS = 300_000


@dataclass(frozen=True)
class Stays:
    """Parallel arrays: a unit stayed in `state` from `start` to `end`, then went to `next`, or -1 at the horizon."""

    unit: Indices
    state: Indices
    next: Indices
    start: Array
    end: Array


def histories(
    chain: Chain, units: int, horizon: float, seed: int, progress: Callable[[float], None] | None = None
) -> Iterator[Stays]:
    """Every stay of every unit, in pieces of bounded size. A piece is sorted by unit, then by time."""
    rules = rules_of(chain, chain.reached)
    for first in range(0, units, _WIDTH):
        unit = np.arange(first, min(first + _WIDTH, units))
        width, now, idle = len(unit), np.zeros(len(unit)), 0
        lanes = Replications(rules, chain.structure.initial, width, generator(seed, _FLEET, first))
        steps = 16
        while len(unit):
            moves, stays = (np.array(part).T for part in zip(*(lanes.step() for _ in range(steps))))
            times = np.cumsum(np.c_[now, stays], axis=1)
            start, end, begun = times[:, :-1], times[:, 1:], times[:, :-1] <= horizon
            target = np.where(end > horizon, -1, rules.target[moves])
            yield Stays(
                unit.repeat(begun.sum(axis=1)), rules.source[moves[begun]], target[begun], start[begun],
                np.minimum(end[begun], horizon),
            )  # fmt: skip
            idle = idle + steps if (end[:, -1] == now).all() else 0
            if idle > _MOST_IDLE_STEPS:
                raise fault(
                    f"time stands still at {chain.structure.names[lanes.state[0]]}: its loop is left too seldom"
                )
            going = end[:, -1] <= horizon
            lanes.keep(going)
            unit, now, steps = unit[going], end[going, -1], min(2 * steps, _STEPS)
            if progress:
                progress((first + width - (1 - now / horizon).sum()) / units)


def episodes(pieces: Iterator[Stays], label: Indices, units: int) -> Iterator[Stays]:
    """Stays in states of one label joined into one, with labels for states. Those labelled -1 are left out."""
    since = np.zeros(units)
    for stays in pieces:
        own = label[stays.state]
        ends = (stays.next < 0) | (label[stays.next] != own)
        unit, end = stays.unit[ends], stays.end[ends]
        is_first = np.diff(unit, prepend=-1) != 0
        start = np.where(is_first, since[unit], np.roll(end, 1))
        np.maximum.at(since, unit, end)
        kept = own[ends] >= 0
        yield Stays(unit[kept], own[ends][kept], stays.next[ends][kept], start[kept], end[kept])


def totals(pieces: Iterator[Stays], sets: list[Mask], units: int) -> tuple[Array, Array]:
    """For each unit and set: the time spent in it, and the entries into it."""
    time, count = np.zeros((2, len(sets), units))
    for stays in pieces:
        for i, members in enumerate(sets):
            inside = members[stays.state]
            np.add.at(time[i], stays.unit[inside], (stays.end - stays.start)[inside])
            np.add.at(count[i], stays.unit[~inside & (stays.next >= 0) & members[stays.next]], 1.0)
    return time.T, count.T


def single_run(chain: Chain, seed: int, horizon: float, most_events: int) -> Stays:
    """One unit's history, up to the horizon or to so many events."""
    rules = rules_of(chain, chain.reached)
    lane = Replications(rules, chain.structure.initial, 1, generator(seed, _SINGLE))
    moves, times = list[int](), [0.0]
    while len(moves) < most_events and times[-1] <= horizon:
        move, stay = lane.step()
        moves.append(int(move[0]))
        times.append(times[-1] + float(stay[0]))
    start, end = np.array(times[:-1]), np.array(times[1:])
    target = np.where(end > horizon, -1, rules.target[moves])
    return Stays(np.zeros(len(moves), np.intp), rules.source[moves], target, start, np.minimum(end, horizon))
