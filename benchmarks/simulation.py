"""The simulator's events a second against a plain Python event loop, and its memory as the horizon grows.

Run: python benchmarks/simulation.py
"""

import math
import random
import time
import tracemalloc

import sojourn
from sojourn.graphmodel.durations import Law

MODELS = {"field-monitoring": 1e9, "periodic-checks": 1e9, "cold-standby": 5e9, "terminal-diagnosis": 2e7}


def plain_loop(model, events):
    """One replication of any model, as it would be written by hand, with all that can be worked out beforehand."""
    chain, s = model.chain, model.structure
    rated, timed = ([[] for _ in s.names] for _ in range(2))
    for edge, (source, target, weight) in enumerate(zip(s.source.tolist(), s.target.tolist(), chain.weight.tolist())):
        (rated if s.is_rate[edge] else timed)[source].append((weight, target, bool(chain.keeps_clock[edge]), edge))
    total = [sum(move[0] for move in moves) for moves in rated]
    draw = [
        {
            Law.NONE: lambda: math.inf,
            Law.FIXED: lambda a=a: a,
            Law.WEIBULL: lambda a=a, b=b: random.weibullvariate(b, a),
        }[law]
        for law, (a, b) in zip(s.law.tolist(), chain.arguments.tolist())
    ]
    spent, fired, state = [0.0] * s.size, [0] * len(s.source), s.initial
    left = draw[state]()
    for _ in range(events):
        wait = random.expovariate(total[state]) if total[state] else math.inf
        if wait < left:
            moves, luck = rated[state], random.random() * total[state]
        else:
            moves, luck, wait = timed[state], random.random(), left
        for move in moves:
            luck -= move[0]
            if luck < 0:
                break
        spent[state] += wait
        _, state, keeps, edge = move
        fired[edge] += 1
        left = left - wait if keeps else draw[state]()
    return events


def pace(work):
    """The best of three, in events for each second of processor time."""
    rates = []
    for _ in range(3):
        began = time.process_time()
        rates.append(work() / (time.process_time() - began))
    return max(rates)


def main():
    print(f"{'model':20}{'plain loop':>14}{'simulate':>14}{'ratio':>8}   (events a second)")
    for name, horizon in MODELS.items():
        model = sojourn.load(name)
        plain = pace(lambda model=model: plain_loop(model, 1_000_000))
        ours = pace(lambda model=model, horizon=horizon: sojourn.simulate(model, horizon).events)
        print(f"{name:20}{plain:14,.0f}{ours:14,.0f}{ours / plain:8.1f}")
    for horizon in (2e8, 2e9):
        tracemalloc.start()
        events = sojourn.simulate(sojourn.load("field-monitoring"), horizon).events
        print(f"{events:,} events: peak memory {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
