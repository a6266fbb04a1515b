"""`sojourn solve` from text to answer: a small model against importing its libraries, and a family as it grows.

Usage: python benchmarks/solving.py     on Linux or macOS
"""

import os
import statistics
import subprocess
import sys
import time

SOLVE = ["-m", "sojourn", "solve"]


def run(arguments):
    """Seconds, and peak memory in MB."""
    begun = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - begun, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def compare(title, work, baseline, repeats):
    runs = [(*run(work), *run(baseline)) for _ in range(repeats)]
    seconds, memory, base_seconds, base_memory = map(statistics.median, zip(*runs))
    print(
        f"{title}: {seconds:.2f} s against {base_seconds:.2f} s, {seconds / base_seconds:.2f} times; "
        f"{memory:.0f} MB against {base_memory:.0f} MB, {memory / base_memory:.1f} times"
    )


def family(states):
    return [*SOLVE, "k-out-of-n", "--summary", "--set", f"n={states - 1}", "--set", "k=n-20", "--set", "lambda=0.1/n"]


if __name__ == "__main__":
    imports = ["-c", "import numpy, scipy.sparse, networkx, lark"]
    compare("periodic-checks against the imports", [*SOLVE, "periodic-checks"], imports, 11)
    compare("100,000 states against 10,000", family(100_000), family(10_000), 3)
