"""How long `sojourn formulas` takes on the papers' models, as a multiple of importing sympy. The target is 5.

Each figure is the best of several fresh processes, so it includes starting Python and every import.
"""

import os
import subprocess
import sys
import time

MODELS = (
    "explicit-failures", "hidden-failures", "explicit-and-hidden", "periodic-checks", "random-period",
    "field-monitoring", "gain-drift", "terminal-diagnosis",
)  # fmt: skip
RUNS = 3


def used() -> float:
    """The CPU time of finished child processes; Windows does not report it, so there the wall time."""
    times = os.times()
    return time.perf_counter() if os.name == "nt" else times.children_user + times.children_system


def seconds(*arguments: str) -> float:
    found = []
    for _ in range(RUNS):
        start = used()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        found.append(used() - start)
    return min(found)


def main() -> None:
    baseline = seconds("-c", "import sympy")
    print(f"import sympy: {baseline:.2f} s\n{'model':22}{'formulas':>10}{'matrices --symbolic':>22}")
    for model in MODELS:
        commands = ("formulas", model), ("matrices", model, "--symbolic")
        first, second = (seconds("-m", "sojourn", *command) / baseline for command in commands)
        print(f"{model:22}{first:9.1f}x{second:21.1f}x")


if __name__ == "__main__":
    main()
