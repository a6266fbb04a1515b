"""Ten times the rows of an event log should take about ten times as long.

Run: python benchmarks/log_reading.py
"""

import tempfile
import time
from pathlib import Path

import sojourn
from sojourn.dsl.workshop.records import read_records


def seconds(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def main():
    model, before = sojourn.load("field-monitoring"), None
    print(f"{'rows':>10}{'reading, s':>12}{'ratio':>7}{'estimate, s':>13}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for horizon in (5e5, 5e6, 5e7):
            sojourn.simulate(model, horizon).save_log(path, units=100)
            rows = path.read_bytes().count(b"\n")
            reading = seconds(read_records, path, model)
            whole = seconds(sojourn.estimate, model, path, list(model.parameters), ["unavailability"])
            print(f"{rows:10,}{reading:12.2f}{f'{reading / before:.1f}' if before else '':>7}{whole:13.2f}")
            before = reading


if __name__ == "__main__":
    main()
