"""Sojourn and Storm side by side on large chains: time, peak memory and error.

Usage: python benchmarks/storm.py [FILE ...] [--label NAME] [--hours T] [--only NAME] [--limit SECONDS]

Each tool gets a fresh process and its default settings. The two questions are the long-run share of the states
without the label, and the chance of entering one within T. The built-in models have known answers. For a
further DRN file, the error column is Storm's distance from Sojourn. Needs the `storm` extra, and Linux or macOS.
"""

import argparse
import gzip
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OWN = ("plant-100k", "slow-group-100k", "birth-death-100k", "plant-1M")


def with_sojourn(path, question, label, hours):
    import sojourn

    model = sojourn.load(path)
    begun = time.perf_counter()
    if question == "long run":
        return begun, sojourn.solve(model, [f"x = share(not {label})", "x"], summary=True).measures["x"]
    return begun, sojourn.passage(model, f"not {label}", [hours]).reached[0]


def with_storm(path, question, label, hours):
    import stormpy

    model = stormpy.build_model_from_drn(path)
    begun = time.perf_counter()
    query = f'LRA=? [!"{label}"]' if question == "long run" else f'P=? [F<={hours:g} !"{label}"]'
    result = stormpy.model_checking(model, stormpy.parse_properties(query)[0], only_initial_states=True)
    return begun, result.get_value(model.initial_states[0])


def child(tool, path, question, label, hours):
    begun, value = {"Sojourn": with_sojourn, "Storm": with_storm}[tool](path, question, label, float(hours))
    solving = time.perf_counter() - begun
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps({"solve": solving, "peak": peak, "value": value}))


def measured(limit, *arguments):
    """The child's figures, or the reason that there are none."""
    begun = time.perf_counter()
    try:
        command = [sys.executable, __file__, "--child", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return f"no answer in {limit:g} s"
    if done.returncode:
        return f"failed: {done.stderr.strip().splitlines()[-1:]}"
    return json.loads(done.stdout.splitlines()[-1]) | {"whole": time.perf_counter() - begun}


def side_by_side(name, path, label, truths, options):
    for question, truth in truths.items():
        runs = {t: measured(options.limit, t, path, question, label, options.hours) for t in ("Sojourn", "Storm")}
        ours = runs["Sojourn"]
        for tool, run in runs.items():
            line = f"{name:20} {question:9} {tool:8}"
            if isinstance(run, str):
                print(line, run, flush=True)
                continue
            against = tool == "Storm" and not isinstance(ours, str)
            reference = truth or (ours["value"] if against else None)
            error = f"{abs(run['value'] / reference - 1):.0e}" if reference else "-"
            line += f"{run['solve']:8.2f} {run['whole']:9.2f} {run['peak']:8.0f} {run['value']:13.6e} {error:>6}"
            if against:
                line += f"  {run['solve'] / ours['solve']:.1f} solving, {run['whole'] / ours['whole']:.1f} in all"
            print(line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="further .drn or .drn.gz files")
    parser.add_argument("--label", default="minimum", help="the label of the good states in those files")
    parser.add_argument("--hours", type=float, default=2000)
    parser.add_argument("--only", action="append", choices=(*OWN, "files"))
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run")
    options = parser.parse_args()
    print(f"{'model':20} {'question':9} {'tool':8} solve, s  in all, s  peak, MB      value  error  Storm / Sojourn")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.drn"
        for name in [name for name in options.only or OWN if name in OWN]:
            maker = [sys.executable, Path(__file__).with_name("large_models.py"), name, path, str(options.hours)]
            side_by_side(name, path, "good", json.loads(subprocess.check_output(maker)), options)
        for file in options.files:  # unpacked first, since Storm reads no gzip
            with (gzip.open if file.suffix == ".gz" else open)(file, "rb") as packed, path.open("wb") as plain:
                shutil.copyfileobj(packed, plain)
            side_by_side(file.name, path, options.label, {"long run": None, "passage": None}, options)


if __name__ == "__main__":
    child(*sys.argv[2:]) if sys.argv[1:2] == ["--child"] else main()
