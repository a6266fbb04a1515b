"""How often the 95 % intervals of `estimate` and `simulate` cover the truth. The aim is 90 to 99 %.

Run: python benchmarks/interval_coverage.py [FLEETS [STUDY...]]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import sojourn

LIFE_TEST = """
param shape = 1.5
param scale = 900
state Working up lasts weibull(shape, scale)
state Failed down
Working -> Failed prob 1
measure life = time_to(down)
"""
# The model, the parameters to fit, the fleet's time in all, its units, and the measures to watch.
FLEETS = {
    "field-monitoring": ("field-monitoring", "lambda_h,lambda_e,gamma,alpha,beta,mu,mu_c", 1e6, 20, ["unavailability"]),
    "periodic-checks": ("periodic-checks", "lambda,alpha", 1e6, 10, ["unavailability"]),
    "few-events": ("periodic-checks", "lambda,alpha", 5e4, 2, ["cycle_time"]),
    "life-test": (LIFE_TEST, "shape,scale", 1e5, 100, ["life"]),
}
RUNS = {"field-monitoring": 1e6, "periodic-checks": 1e6, "cold-standby": 1e6, "two-fates": 1e4, "gain-drift": 1e5}


def show(title, covered, total):
    print(title)
    for name, count in total.items():
        share = covered[name] / count
        print(f"  {name:28}{share:7.1%} of {count}{'' if 0.9 <= share <= 0.99 else '   <- outside 90 to 99 %'}")


def fleets(study, count, path):
    source, names, time, units, measures = FLEETS[study]
    model = sojourn.parse(source) if "\n" in source else sojourn.load(source)
    truth = model.parameters | dict(sojourn.solve(model, measures).measures)
    wrong = model.with_parameters({name: 2 * truth[name] for name in names.split(",")})  # no start at the answer
    covered, total = Counter(), Counter()
    for seed in range(count):
        sojourn.simulate(model, time, measures, seed=seed).save_counts(path, units=units)
        fit = sojourn.estimate(wrong, path, names, measures)
        found = {name: x.low <= truth[name] <= x.high for name, x in {**fit.parameters, **fit.measures}.items()}
        found |= {"goodness of fit, p > 0.05": fit.goodness.p_value > 0.05} if fit.goodness else {}
        total.update(found.keys())
        covered.update(name for name in found if found[name])
    show(f"estimate, {study}: {units} units, time {time:g}", covered, total)


def runs(name, count):
    model, covered, total = sojourn.load(name), Counter(), Counter()
    for seed in range(count):
        for measure, x in sojourn.simulate(model, RUNS[name], seed=seed).measures.items():
            if x.high - x.low > 1e-9 * x.exact and x.estimate and (x.trusted or measure in total):
                total[measure] += 1
                covered[measure] += x.low <= x.exact <= x.high
    show(f"simulate, {name}: time {RUNS[name]:g}", covered, total)


def main():
    count, studies = int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or [*FLEETS, "simulate"]
    with tempfile.TemporaryDirectory() as folder:
        for study in (study for study in studies if study != "simulate"):
            fleets(study, count, Path(folder, "counts.csv"))
    for name in RUNS if "simulate" in studies else ():
        runs(name, count)


if __name__ == "__main__":
    main()
