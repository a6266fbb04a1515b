"""10,000 points of `periodic-checks`: `sojourn.sweep` against a hand-written loop of `expm` and `solve`.

The grid includes alpha = 0 and beta = 0, which change the graph. Errors are against the closed form in 50 digits.
Usage: python benchmarks/sweep.py
"""

import time
from itertools import product

import mpmath
import numpy as np
from scipy.linalg import expm

import sojourn

T = 100.0
GRID = {"lambda": np.geomspace(1e-12, 1e-2, 100), "alpha": [0, 0.001, 0.01, 0.1], "beta": np.linspace(0, 0.6, 25)}


def by_hand(rate, alpha, beta):
    """One `expm` gives a period's end and its times; one `solve` balances the chain of jumps."""
    block = np.zeros((4, 4))
    block[0, 0], block[0, 1], block[0, 2], block[1, 3] = -rate, rate, 1, 1
    survives, fails, up, hidden = expm(block * T)[0]
    jumps = np.zeros((4, 4))  # between Up, Missed, FalseRepair and Repair
    jumps[0] = survives * (1 - alpha), fails * beta, survives * alpha, fails * (1 - beta)
    jumps[1, 1], jumps[1, 3], jumps[2, 0], jumps[3, 0] = beta, 1 - beta, 1, 1
    equations = jumps.T - np.eye(4)
    equations[0] = 1
    starts = np.linalg.solve(equations, [1.0, 0.0, 0.0, 0.0])
    down = starts[0] * hidden + starts[1] * T
    return down / (down + starts[0] * up)


def exact(rate, _alpha, beta):
    with mpmath.workdps(50):
        rho, beta = mpmath.mpf(rate) * T, mpmath.mpf(beta)
        return float(1 + (1 - beta) * mpmath.expm1(-rho) / (rho * (1 - beta * mpmath.exp(-rho))))


def main():
    model, points = sojourn.load("periodic-checks"), list(product(*(map(float, axis) for axis in GRID.values())))
    truth = np.array([exact(*point) for point in points])
    runs = {
        "hand-written loop": lambda: np.array([by_hand(*point) for point in points]),
        "sweep, one measure": lambda: sojourn.sweep(model, GRID, ["unavailability"]).measures["unavailability"],
        "sweep, all measures": lambda: sojourn.sweep(model, GRID).measures["unavailability"],
    }
    seconds, errors = dict.fromkeys(runs, np.inf), {}
    for _ in range(5):
        for name, run in runs.items():
            start = time.process_time()
            values = run()
            seconds[name] = min(seconds[name], time.process_time() - start)
            errors[name] = np.abs(values.ravel() / truth - 1).max()
    print(f"{len(points):,} points; the best CPU time of 5 runs")
    for name, spent in seconds.items():
        ratio = seconds["hand-written loop"] / spent
        print(f"{name:20} {spent * 1e3:7.1f} ms  {ratio:5.1f} x  largest relative error {errors[name]:.1e}")


if __name__ == "__main__":
    main()
