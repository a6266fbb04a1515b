"""How long `sojourn draw` takes, as a multiple of `sojourn solve` on the same model: python benchmarks/drawing.py

Each figure is the least of several whole runs of the command: processor time where the system reports it for child
processes, and otherwise elapsed time.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 5


def tangle(states, transitions):
    """A ring with random chords."""
    chance, pairs = random.Random(1), {(i, (i + 1) % states) for i in range(states)}
    while len(pairs) < transitions:
        pairs.add(tuple(chance.sample(range(states), 2)))
    lines = ["param lambda = 1e-4", "param mu = 2", *(f"state S{i} up" for i in range(states))]
    return "\n".join([*lines, *(f"S{a} -> S{b} rate {chance.choice(['lambda', 'mu'])}" for a, b in sorted(pairs))])


CASES = [
    ("8 states, periodic-checks", 'extends "periodic-checks"', ("svg",)),
    ("10 states in a chain", 'extends "k-out-of-n"\nparam n = 9', ("svg",)),
    ("10 states, 18 random arrows", tangle(10, 18), ("svg", "pdf", "png", "tex", "dot")),
    ("100 states in a chain", 'extends "k-out-of-n"\nparam n = 99', ("svg",)),
    ("100 states, 200 random arrows", tangle(100, 200), ("svg",)),
    ("500 states in a chain", 'extends "k-out-of-n"\nparam n = 499', ("svg",)),
]


def clock():
    times = os.times()
    return time.perf_counter() if os.name == "nt" else times.children_user + times.children_system


def seconds(*arguments):
    spent = []
    for _ in range(RUNS):
        start = clock()
        subprocess.run([sys.executable, "-m", "sojourn", *map(str, arguments)], check=True, capture_output=True)
        spent.append(clock() - start)
    return min(spent)


def main():
    print(f"{'model':32}{'format':8}{'solve, s':>9}{'draw, s':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.sjn")
        for title, text, formats in CASES:
            model.write_text(text, "utf-8")
            solving = seconds("solve", model)
            for format in formats:
                drawing = seconds("draw", model, "-o", Path(folder, f"figure.{format}"))
                print(f"{title:32}{format:8}{solving:9.2f}{drawing:9.2f}{drawing / solving:7.2f}", flush=True)


if __name__ == "__main__":
    main()
