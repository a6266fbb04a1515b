"""A model's measures from simulated totals, with jackknife intervals.

Up to three kinds of run share the simulated time. One in each closed class gives its shares and frequencies.
If there are several, a run that starts over on reaching one gives the chance of each. A run that starts over
on reaching a set gives `time_to` that set, as the time for each arrival.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, partial

import numpy as np
from scipy.special import stdtrit

from ...graphmodel import connectivity
from ...graphmodel.arithmetic import DECIMALS, digits, evaluate
from ...graphmodel.arrays import Array, Indices, Mask
from ...graphmodel.expressions import Arrow, Name, Ref, Statistic, walk
from ...graphmodel.model import Model
from ..intervals import UNKNOWN, Interval, Range, around, measure_ranges
from .events import Rules, firings, rules_of
from .loops import seldom_left
from .replications import GROUPS, Task, Totals, ledger_of, long_run_totals

ENOUGH_EVENTS = 30
_MOST_PASSAGES = 4e6  # a passage may take no time at all, so time alone cannot end these runs

# Takes the work, its tasks, and the part of the whole simulation that they lie in.
Scheduler = Callable[[Callable[[Task], list[Totals]], Sequence[Task], tuple[float, float]], Iterator[list[Totals]]]


@dataclass(frozen=True)
class Sample:
    """A figure from all groups of replications, then with each left out; and the fewest events and groups under it."""

    values: Array
    events: float = math.inf
    groups: int = GROUPS


@dataclass(frozen=True)
class Simulated:
    """`events` counts, for each measure, the rarest kind of event that it rests on."""

    measures: dict[str, Interval]
    events: dict[str, float]
    runs: list[Totals]

    @property
    def time(self) -> float:
        return sum(run.sums[:, 0].sum() / (1 if run.regenerative else 0.8) for run in self.runs)


def _jackknifed(sums: Array) -> Array:
    total = sums.sum(axis=0)
    return np.concatenate([total[None], total - sums])


@dataclass
class _Study:
    model: Model
    statistics: list[Statistic]
    seed: int
    schedule: Scheduler
    runs: list[Totals] = field(default_factory=list)
    done: float = 0.0

    def run(self, rules: Rules, start: int, columns: list[tuple[bool, Array]], time: float, part: float,
            enough: float = math.inf) -> Array:  # fmt: skip
        """Jackknifed totals: the time, then each column. `part` is this run's share of the whole `time`."""
        ledger = ledger_of([(True, np.ones(len(rules.edge), bool)), *columns])
        task = Task(rules, ledger, start, (self.seed, len(self.runs)), time=time * part)
        span, self.done = (self.done, min(1.0, self.done + part)), self.done + part
        names = self.model.structure.names
        self.runs.append(long_run_totals(task, names, lambda work, tasks: self.schedule(work, tasks, span), enough))
        return _jackknifed(self.runs[-1].sums)

    def rules(self, inside: Mask) -> Rules:
        return rules_of(self.model.chain, inside, list(seldom_left(self.model.chain, inside)))

    def entries(self, states: Mask) -> Mask:
        return ~states[self.model.structure.source] & states[self.model.structure.target]

    @cached_property
    def gauges(self) -> dict[object, tuple[bool, Array, Mask]]:
        """For each long-run figure: whether it adds up time, over what, and the events that it rests on."""
        model, found = self.model, dict[object, tuple[bool, Array, Mask]]()
        for node in self.statistics:
            if node.function == "reward" and isinstance(node.subject, Ref):
                gain = model.rewards[node.subject.name]
                found[node] = True, gain.astype(float), gain[model.structure.source] != gain[model.structure.target]
            elif node.function != "time_to":
                mask = model.scope.resolve(node.subject)
                moves = mask if isinstance(node.subject, Arrow) else self.entries(mask)
                found[node] = (True, mask, moves) if node.function in ("share", "dwell") else (False, moves, moves)
            if node.function in ("dwell", "visits"):
                found["cycles"] = False, self.entries(model.restoring), self.entries(model.restoring)
        return found

    @cached_property
    def fate(self) -> Indices:
        """Each state's class. Absorbing states that no figure tells apart share one, however many they are."""
        chain = self.model.chain
        fate, idle = chain.classes.copy(), np.bincount(chain.edges[0], minlength=len(chain.classes)) == 0
        marks = [over[idle] for timed, over, _ in self.gauges.values() if timed]
        alike = np.unique(np.array([np.zeros(idle.sum()), *marks]), axis=1, return_inverse=True)[1]
        fate[idle] = len(fate) + alike.ravel()
        return fate

    def before(self, goal: Mask) -> Mask | None:
        """The states visited before `goal`; None if some of them cannot lead to it."""
        s, (source, target) = self.model.structure, self.model.chain.edges
        source, target = source[~goal[source]], target[~goal[source]]
        visited = connectivity.reachable(s.size, source, target, np.array([s.initial])) & ~goal
        return (
            None if (visited & ~connectivity.reachable(s.size, target, source, np.flatnonzero(goal))).any() else visited
        )

    def time_to(self, goal: Mask, before: Mask, time: float, part: float) -> Sample:
        s = self.model.structure
        rules = self.rules(before)
        sums = self.run(rules, s.initial, [(False, goal[s.target[rules.edge]])], time, part, _MOST_PASSAGES)
        return Sample(sums[:, 0] / sums[:, 1], sums[0, 1], self.runs[-1].groups)

    def fates(self, ends: Indices, time: float, part: float) -> Array:
        """Jackknifed counts of the arrivals in each closed class."""
        chain, s = self.model.chain, self.model.structure
        rules = self.rules(chain.reached & ~chain.recurrent)
        reached = s.target[rules.edge]
        columns = [(False, chain.recurrent[reached]), *((False, self.fate[reached] == end) for end in ends)]
        return self.run(rules, s.initial, columns, time, part, _MOST_PASSAGES)[:, 2:]

    def long_run(self, ends: Indices, arrivals: Array, time: float, part: float) -> dict[object, Sample]:
        chain, gauges = self.model.chain, list(self.gauges.values())
        rules = self.rules(chain.reached & chain.recurrent)
        real, owner = rules.edge >= 0, self.fate[rules.source]
        columns = [(timed, over[rules.source] if timed else firings(rules, over)) for timed, over, _ in gauges]
        columns += [(False, firings(rules, events) != 0) for _, _, events in gauges]
        chances = arrivals / arrivals.sum(axis=1, keepdims=True)
        moving = np.isin(ends, owner[real])
        weights = np.sqrt(np.nan_to_num(chances[0])) * moving
        values, seen = np.zeros((GROUPS + 1, len(gauges))), np.zeros(len(gauges))
        groups = self.runs[-1].groups if len(ends) > 1 else GROUPS  # that run gave the arrivals
        for i, end in enumerate(ends):
            start = int(((owner == end) & ~rules.keeps).argmax())
            if not moving[i]:
                values += chances[:, i, None] * [timed * over[start] for timed, over in columns[: len(gauges)]]
            elif weights[i]:
                sums = self.run(rules, int(rules.target[start]), columns, time, part * weights[i] / weights.sum())
                values += chances[:, i, None] * sums[:, 1 : len(gauges) + 1] / sums[:, :1]
                seen += sums[0, len(gauges) + 1 :]
                groups = min(groups, self.runs[-1].groups) if weights[i] > weights.max() / 3 else groups
        found = {}
        for j, key in enumerate(self.gauges):
            events = seen[j] if columns[len(gauges) + j][1].any() else math.inf
            if len(ends) > 1:
                touched = np.isin(ends, owner[columns[j][1] != 0])
                sides = [arrivals[0, side].sum() for side in (touched, ~touched) if side.any()]
                events = min(events, *sides) if touched.any() else events
            found[key] = Sample(values[:, j], events, groups)
        return found

    def samples(self, time: float) -> dict[object, Sample]:
        chain, found = self.model.chain, dict[object, Sample]()
        passages: dict[bytes, tuple[Mask, Mask, list[Statistic]]] = {}
        for node in (node for node in self.statistics if node.function == "time_to"):
            goal = self.model.scope.resolve(node.subject)
            before = self.before(goal)
            if before is None or chain.instant[before].all():
                found[node] = Sample(np.full(GROUPS + 1, math.inf if before is None else 0.0))
            else:
                passages.setdefault(goal.tobytes(), (goal, before, []))[2].append(node)
        final = chain.reached & chain.recurrent
        ends = np.unique(self.fate[final])
        long_runs = (len(ends) > 1) + bool(final[chain.edges[0]].any()) if self.gauges else 0
        part = 1 / max(1, len(passages) + long_runs)
        for goal, before, nodes in passages.values():
            found |= dict.fromkeys(nodes, self.time_to(goal, before, time, part))
        if self.gauges:
            arrivals = self.fates(ends, time, part) if len(ends) > 1 else np.ones((GROUPS + 1, 1))
            found |= self.long_run(ends, arrivals, time, part)
        for node in (node for node in self.statistics if node.function in ("dwell", "visits")):
            own, cycles = found[node], found["cycles"]
            found[node] = Sample(own.values / cycles.values, min(own.events, cycles.events), own.groups)
        return found


def simulated_measures(model: Model, ordered: list[str], time: float, seed: int, schedule: Scheduler) -> Simulated:
    """`ordered` has each measure after those it uses."""
    leaves = {
        name: [n for n in walk(model.measures[name].expression) if isinstance(n, Name | Statistic)] for name in ordered
    }
    statistics = dict.fromkeys(node for nodes in leaves.values() for node in nodes if isinstance(node, Statistic))
    study = _Study(model, list(statistics), seed, schedule)
    with np.errstate(divide="ignore", invalid="ignore"):
        samples = study.samples(time)
    result, limits = Simulated({}, {}, study.runs), measure_ranges(model, ordered)
    for name in ordered:
        used = [Sample(np.zeros(0)), *(samples[node] for node in leaves[name] if node in samples)]
        events, groups = min(part.events for part in used), min(part.groups for part in used)
        with digits():
            lookups = (partial(_value, model, samples, i) for i in range(GROUPS + 1))
            values = np.array([float(evaluate(model.measures[name].expression, f, DECIMALS)) for f in lookups])
        samples[Name(name)] = Sample(values, events, groups)
        result.events[name] = events
        result.measures[name] = _interval(samples[Name(name)], limits[name])
    return result


def _value(model: Model, samples: dict[object, Sample], i: int, node: Name | Statistic) -> Decimal:
    return (
        model.values[node.name] if node not in samples and isinstance(node, Name) else Decimal(samples[node].values[i])
    )


def _interval(sample: Sample, limits: Range) -> Interval:
    values, events, groups = sample.values, sample.events, max(2, sample.groups)
    value = float(values[0]) + 0.0
    if not math.isfinite(value):
        return Interval(value, value, value) if events >= ENOUGH_EVENTS else UNKNOWN
    value = min(max(value, limits[0]), limits[1])
    if events < 2 or not np.isfinite(values).all():
        return Interval(value, *limits)
    # Groups that stayed empty add nothing to the scatter, so the jackknife's factor is for those that ran.
    margin = float(stdtrit(groups - 1, 0.975) * math.sqrt(1 - 1 / groups) * math.hypot(*(values[1:] - value)))
    rounding = 0 if value == 1 and not margin else 1e-12 * abs(value)  # of the sums, where nothing else varies
    return around(value, margin + rounding, limits)
