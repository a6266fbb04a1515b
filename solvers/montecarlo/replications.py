"""Long-run totals from many short replications, without the bias of their start.

Every replication begins on entering one `home` state with a fresh clock and, when the time is used up, goes
on until it enters it again. The stretches between such entries are independent and alike, so by Wald's
identity the ratio of two expected totals is the long-run ratio exactly, however short the replications are.

Where no state is entered often enough for that, a few long replications are run instead: their first fifth
is thrown away, and the two halves of the rest are compared for drift.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.errors import UsageError, fault
from ...graphmodel.names import listing
from .events import Replications, Rules, generator
from .loops import LARGEST_LOOP

GROUPS = 128  # replications are pooled in this many groups, whose scatter gives the intervals
MOST_EVENTS = 1e13
_WIDTH = 8192  # replications side by side: their arrays stay in the processor's cache
_SCOUTS = 64
_PATIENCE = 20_000  # the events within which every scout must come home
_MOST_TASKS = 2000


@dataclass(frozen=True, eq=False)
class Ledger:
    """What is added up. Moves of one kind count alike; the first column is time itself."""

    kind: Indices
    timed: Array  # kinds by columns: what a unit of time before such a move adds
    counted: Array  # what the move itself adds
    rewards: dict[int, Array]  # columns that gain at a rate of each move's own


def ledger_of(columns: Sequence[tuple[bool, Array]]) -> Ledger:
    """Each column is whether it adds up time or moves, and what each move adds: a mask, a count or a gain."""
    kind, sample = np.zeros(len(columns[0][1]), np.intp), np.zeros(1, np.intp)
    rewards = {i: values for i, (is_time, values) in enumerate(columns) if is_time and values.dtype != bool}
    for _, values in (column for i, column in enumerate(columns) if i not in rewards):
        level = values if values.dtype == bool else np.unique(values, return_inverse=True)[1]
        _, sample, kind = np.unique((int(level.max()) + 1) * kind + level, return_index=True, return_inverse=True)
    table = np.array([values[sample] * (i not in rewards) for i, (_, values) in enumerate(columns)], float).T
    timed = np.array([is_time for is_time, _ in columns])
    return Ledger(kind, table * timed, table * ~timed, rewards)


@dataclass(frozen=True)
class Totals:
    """`sums` is groups by columns. `settled` is false if a run without regeneration was seen to drift."""

    sums: Array
    events: int
    regenerative: bool = True
    settled: bool = True

    @property
    def groups(self) -> int:
        """How many groups had a replication."""
        return int(self.sums.any(axis=1).sum())


@dataclass(frozen=True, eq=False)
class Task:
    """Replications that share `time` between them, and stop short after `steps` events each."""

    rules: Rules
    ledger: Ledger
    home: int
    stream: tuple[int, ...]
    count: int = _SCOUTS
    time: float = math.inf
    steps: int = 200
    first_group: int = 0


Runner = Callable[[Callable[[Task], list[Totals]], Sequence[Task]], Iterator[list[Totals]]]


class _Run:
    """A task under way."""

    def __init__(self, task: Task) -> None:
        self.task, self.events = task, 0
        self.lanes = Replications(task.rules, task.home, task.count, generator(*task.stream))
        self.group = (task.first_group + np.arange(task.count)) % GROUPS
        self.time, self.count = np.zeros((2, len(task.ledger.timed) * GROUPS))
        self.gains = {column: np.zeros(GROUPS) for column in task.ledger.rewards}
        self.cell = task.ledger.kind * GROUPS

    def step(self) -> tuple[Indices, Array]:
        move, stay = self.lanes.step()
        cell = self.cell[move]
        cell += self.group
        np.add.at(self.time, cell, stay)
        np.add.at(self.count, cell, 1.0)
        for column, gain in self.task.ledger.rewards.items():
            np.add.at(self.gains[column], self.group, stay * gain[move])
        self.events += len(move)
        return move, stay

    def spend(self, time: float, steps: int) -> Indices:
        """At least one event each. Gives the last moves."""
        while True:
            move, stay = self.step()
            time, steps = time - stay.sum(), steps - 1
            if time <= 0 or steps <= 0:
                return move

    def return_home(self, move: Indices, steps: int) -> bool:
        """Whether all came home within so many events."""
        rules = self.task.rules
        away = (rules.target != self.task.home) | rules.keeps
        for _ in range(steps):
            out = away[move]
            if not out.all():
                self.lanes.keep(out)
                self.group = self.group[out]
                if not len(self.group):
                    return True
            move = self.step()[0]
        return False

    def collect(self) -> Totals:
        """The totals since the last call."""
        ledger = self.task.ledger
        sums = np.einsum("kg,kc->gc", self.time.reshape(-1, GROUPS), ledger.timed)
        sums += np.einsum("kg,kc->gc", self.count.reshape(-1, GROUPS), ledger.counted)
        for column, gained in self.gains.items():
            sums[:, column], gained[:] = gained, 0
        totals = Totals(sums, self.events)
        self.time[:], self.count[:], self.events = 0, 0, 0
        return totals

    def busiest(self, steps: int) -> tuple[int, Mask]:
        """The state that is most often entered afresh from here on, and the replications whose time stood still."""
        rules, entered, passed = self.task.rules, [np.array([self.task.home])], np.zeros(len(self.group))
        for _ in range(steps):
            move, stay = self.lanes.step()
            entered.append(rules.target[move[~rules.keeps[move]]])
            passed += stay
        return int(np.bincount(np.concatenate(entered[steps // 3 :] + entered[:1])).argmax()), passed == 0


def whole_cycles(task: Task) -> list[Totals]:
    """The task's totals; none if some replication did not come home."""
    run = _Run(task)
    last = run.spend(task.time, task.steps)
    return (
        [run.collect()] if run.return_home(last, max(100_000, min(task.steps, 10 * run.events // task.count))) else []
    )


def after_warm_up(task: Task) -> list[Totals]:
    """The totals of the first fifth of the task, and of each half of the rest."""
    run, parts = _Run(task), []
    for turn in range(32):  # staggered starts, or replications of a nearly periodic model would all end in one phase
        run.spend(task.time / 320, math.ceil(task.steps / 320))
        run.lanes.restart(run.group % 32 == turn, task.home)
    for part in (0.1, 0.4, 0.4):
        run.spend(task.time * part, math.ceil(task.steps * part))
        parts.append(run.collect())
    return parts


@dataclass(frozen=True)
class _Pace:
    """What a short trial showed. The way home is the mean for one replication, if all found it."""

    home: int
    events: int
    sums: Array
    way_home: tuple[float, float] | None  # events and time


def _scout(task: Task, names: Sequence[str]) -> _Pace:
    """Choose the home state. The trial is not part of the result, so the choice cannot bias it."""
    run = _Run(task)
    for attempt in range(2):
        run = _Run(replace(task, home=run.busiest(300)[0], stream=(*task.stream, attempt)))
        last = run.spend(math.inf, task.steps)
        main, arrived, tail = run.collect(), run.return_home(last, _PATIENCE), run.collect()
        pace = _Pace(run.task.home, main.events + tail.events, (main.sums + tail.sums).sum(axis=0), None)
        if arrived:
            return replace(pace, way_home=(tail.events / task.count, tail.sums[:, 0].sum() / task.count))
    if run.busiest(1000)[1].any() and (frozen := run.busiest(30_000)[1]).mean() > 0.5:
        raise _timeless(names, run.lanes.state[frozen])
    return pace


def _timeless(names: Sequence[str], states: Indices) -> Exception:
    return fault(
        f"the simulation is caught in a loop of instant states at {listing([names[i] for i in np.unique(states)], 4)}, "
        f"which is left too seldom to be played out, and has more than the {LARGEST_LOOP} states that can be skipped",
        hint="`solve` has no such limit; to simulate, replace the loop by a transition to where it leads",
    )


def long_run_totals(task: Task, names: Sequence[str], run_tasks: Runner, enough: float = math.inf) -> Totals:
    """Totals over about `task.time` from the closed class of `task.home`, or until column 1 reaches `enough`."""
    pace = _scout(replace(task, stream=(*task.stream, 0)), names)
    with np.errstate(divide="ignore"):
        events = float(min(task.time / pace.sums[0], enough / pace.sums[1]) * pace.events)
    if not math.isfinite(events) and not pace.sums[0]:
        raise _timeless(names, np.array([pace.home]))
    if events > MOST_EVENTS:
        raise UsageError(f"this would take about {events:.0e} events, past the limit of 1e13; simulate a shorter time")
    capped = events < 0.999 * task.time * pace.events / max(pace.sums[0], 1e-290)
    task, leeway = replace(task, home=pace.home), 1 if capped else 20
    least = 100 * len(task.rules.edge)  # a task must be worth sending the model to a worker
    if pace.way_home:
        steps = max(300, 10 * pace.way_home[0], events / _WIDTH / _MOST_TASKS, least / _WIDTH)
        count = int(max(2, events / steps, min(GROUPS, events / (3 * pace.way_home[0] + 3))))
        time = max(task.time - count * pace.way_home[1], task.time / 4)
        tasks = _divided(task, 1, count, _WIDTH, time, leeway * events)
        total = Totals(np.zeros((GROUPS, len(pace.sums))), 0)
        for parts in run_tasks(whole_cycles, tasks):
            if not parts:
                break
            total = Totals(total.sums + parts[0].sums, total.events + parts[0].events)
        else:
            return total
    count = int(max(32, min(events / 200_000, 512 * _MOST_TASKS)))
    sums, played = np.zeros((3, GROUPS, len(pace.sums))), 0
    for parts in run_tasks(after_warm_up, _divided(task, 2, count, 512, task.time, leeway * events)):
        sums += [part.sums for part in parts]
        played += sum(part.events for part in parts)
    return Totals(sums[1] + sums[2], played, regenerative=False, settled=not _drifts(sums[1], sums[2]))


def _divided(task: Task, stream: int, count: int, width: int, time: float, most_events: float) -> list[Task]:
    """Tasks of like size. How they are cut depends on the model and the seed, never on who runs them."""
    edges = np.linspace(0, count, math.ceil(count / width) + 1).round().astype(int).tolist()
    return [
        replace(
            task, stream=(*task.stream, stream, i), count=high - low, time=time * (high - low) / count,
            steps=math.ceil(most_events / count), first_group=low,
        )
        for i, (low, high) in enumerate(pairwise(edges))
    ]  # fmt: skip


def _drifts(early: Array, late: Array) -> bool:
    """Whether some total for each unit of time differs between the halves by more than chance would make it."""
    if not early[:, 0].any() or not late[:, 0].any():
        return True
    rates = [half.sum(axis=0) / half[:, 0].sum() for half in (early, late)]
    first, second = ((half - half[:, :1] * rate) / half[:, 0].sum() for half, rate in zip((early, late), rates))
    error = np.sqrt(((first - second) ** 2).sum(axis=0))
    return bool((abs(rates[0] - rates[1]) > 4 * error + 1e-9 * abs(rates[0])).any())
