"""A simulated fleet as the event log and the count table that `estimate` reads."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping

import numpy as np

from ..dsl.workshop.observations import OBSERVED
from ..graphmodel import UsageError
from ..graphmodel.arrays import Mask
from ..graphmodel.chain import Chain
from ..solvers.montecarlo.fleet import Stays, episodes, totals
from .tables import Cell, Table, as_csv, csv_cell


def _marked(header: str, names: Mapping[str, Mask]) -> str:
    return header if "".join(names).isascii() else "\ufeff" + header  # Excel needs the mark


def _time(value: float) -> str:
    """In full, and never with just three decimals, which some countries would read as thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def log_text(
    chain: Chain, pieces: Iterator[Stays], sets: Mapping[str, Mask], units: int, horizon: float
) -> Iterator[str]:
    """The log, a piece at a time: a row for each unit's time under observation, and one for each stay in a set."""
    label, names = np.full(chain.structure.size, -1), list(sets)
    for i, (name, members) in enumerate(sets.items()):
        if (label[members] >= 0).any():
            other = names[label[members].max()]
            raise UsageError(f"{name} and {other} share a state, but a log has a unit in one of its sets at a time")
        label[members] = i
    events, announced = [csv_cell(name) for name in names], 0
    yield _marked("unit,event,start,end\n", sets)
    for stays in episodes(pieces, label, units):
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        for unit, event, start, end in zip(*(a.tolist() for a in (stays.unit, stays.state, stays.start, stays.end))):
            if unit >= announced:
                writer.writerows((other + 1, OBSERVED, 0, _time(horizon)) for other in range(announced, unit + 1))
                announced = unit + 1
            writer.writerow((unit + 1, events[event], _time(start), _time(end)))
        yield out.getvalue()
    yield from (f"{unit + 1},{OBSERVED},0,{_time(horizon)}\n" for unit in range(announced, units))


def counts_text(chain: Chain, pieces: Iterator[Stays], sets: Mapping[str, Mask], units: int, horizon: float) -> str:
    """The table of counts. A set that takes no time gets no column for its time."""
    time, count = totals(pieces, list(sets.values()), units)
    lasting = np.array([not chain.instant[members].all() for members in sets.values()])
    header = ["unit", "time", *(f"time({name})" for name, lasts in zip(sets, lasting) if lasts)]
    rows: list[list[Cell]] = [
        [str(unit + 1), *map(_time, [horizon, *time[unit, lasting].tolist()]), *map(int, count[unit])]
        for unit in range(units)
    ]
    return _marked(as_csv([Table("", [*header, *(f"count({name})" for name in sets)], rows)]), sets)
