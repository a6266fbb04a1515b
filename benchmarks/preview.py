"""How soon the preview answers a slider, against writing the whole report again for the new value.

The slider is timed over HTTP, once with the server idle and once while it is drawing a plot.
Usage: python benchmarks/preview.py
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from statistics import median
from urllib.parse import urlsplit

import sojourn

MOVES = 15


def seconds_to_answer(preview, path, period):
    connection, start = HTTPConnection(urlsplit(preview.url).netloc), time.perf_counter()
    connection.request("POST", path, json.dumps({"T": str(period)}), {"Content-Type": "application/json"})
    response = connection.getresponse()
    assert response.status == 200 and response.read()
    connection.close()
    return time.perf_counter() - start


def while_drawing(preview, pool, period):
    drawing = pool.submit(seconds_to_answer, preview, "/parts/transient", period)
    time.sleep(0.15)
    seconds = seconds_to_answer(preview, "/figures", period + 0.5)
    drawing.result()
    time.sleep(0.2)
    return seconds


def main():
    model = sojourn.load("periodic-checks")
    sojourn.report(model)  # so that imports are not counted
    start = time.perf_counter()
    sojourn.report(model.with_parameters(T=99))
    whole = time.perf_counter() - start
    with sojourn.preview(model, port=0) as preview, ThreadPoolExecutor(1) as pool:
        idle = median(seconds_to_answer(preview, "/figures", 101 + i) for i in range(MOVES))
        busy = median(while_drawing(preview, pool, 201 + i) for i in range(MOVES))
    print(f"the whole report          {1000 * whole:7.0f} ms")
    for name, seconds in (("a slider", idle), ("a slider, during a plot", busy)):
        print(f"{name:26}{1000 * seconds:7.1f} ms  {whole / seconds:5.0f} times as fast")


if __name__ == "__main__":
    main()
