"""The search for the best warning limit, against one dense solve for each candidate.

Usage: python benchmarks/tolerance.py [--levels N] [--all]

The search is timed from the model's text to the whole result. The baseline is timed only inside
numpy.linalg.solve. Times are processor time; set OPENBLAS_NUM_THREADS=1 to keep idle threads out of them.
"""

import argparse
import sys
import time

import numpy as np

import sojourn
from sojourn.graphmodel.degradation import Rules

MODEL = """
degradation {{
  range 0 to 1 step 1 / {levels}
  new 0.35
  fails above 0.8
  drift {0}
  spread {1}
  error {2}
  cost check 1
  cost preventive 20
  cost emergency 300
}}
"""
CASES = {
    "gain-drift": ("0.03", "0.08", "normal(0, 0.05)"),
    "exact readings": ("0.03", "0.08", "none"),
    "all depend on x": ("0.01 + 0.04 * x", "0.05 + 0.05 * x", "normal(0, 0.02 + 0.05 * x)"),
    "uniform error": ("0.03", "0.08", "uniform(-0.1, 0.1)"),
    "narrow steps": ("0.001", "0.003", "normal(0, 0.05)"),
    "middling steps": ("0.005", "0.015", "normal(0, 0.05)"),
}


def dense_costs(model):
    """The seconds in the solves alone, and the costs."""
    drift = model.degradation
    rules = Rules(drift, *drift.candidates())
    steps = np.where(drift.steps > 1e-100, drift.steps, 0)  # products that underflow would slow it unfairly
    seconds, costs, last = 0.0, [], np.eye(1, drift.size, drift.size - 1)[0]
    for keep, preventive, emergency in zip(*rules.outcomes(np.arange(len(rules)))):
        chain = keep[:, None] * steps + np.outer(preventive + emergency, steps[drift.new])
        system = (np.eye(drift.size) - chain).T
        system[-1] = 1
        start = time.process_time()
        shares = np.linalg.solve(system, last)
        seconds += time.process_time() - start
        costs.append(1 + shares @ (20 * preventive + 300 * emergency))
    return seconds, np.array(costs)


def peak_memory():
    try:
        import resource
    except ImportError:
        return "not measured on this system"
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--levels", type=int, default=1000, help="a multiple of 5")
    parser.add_argument("--all", action="store_true", help="also other kinds of step and error")
    options = parser.parse_args()
    sojourn.tolerance(sojourn.parse(MODEL.format(*CASES["gain-drift"], levels=100)))  # loads the libraries
    print(f"{'case':16} {'candidates':>10} {'search (s)':>10} {'dense (s)':>10} {'ratio':>6} {'difference':>10}")
    for name, lines in list(CASES.items())[: None if options.all else 1]:
        start = time.process_time()
        model = sojourn.parse(MODEL.format(*lines, levels=options.levels))
        costs = np.array([candidate.cost for candidate in sojourn.tolerance(model).candidates])
        search = time.process_time() - start
        dense, reference = dense_costs(model)
        gap = np.abs(costs / reference - 1).max()
        print(f"{name:16} {len(costs):10} {search:10.2f} {dense:10.2f} {dense / search:6.1f} {gap:10.1e}", flush=True)
    print(f"peak memory of the whole run: {peak_memory()}")


if __name__ == "__main__":
    main()
