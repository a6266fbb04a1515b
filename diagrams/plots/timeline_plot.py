"""One run as a timeline: the state above, and a lane for each kind of event below."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...graphmodel.arrays import Array
from .charts import chart, literal

WORDS = (
    "time", "state", "event", "failure", "check", "missed fault", "false alarm", "repair",
    "up", "down", "maintenance", "other states", "step",
)  # fmt: skip
_MARKS: dict[str, dict[str, Any]] = {
    "failure": {"marker": "x", "markersize": 4.5, "markeredgewidth": 0.9},
    "check": {"marker": "|", "markersize": 6, "markeredgewidth": 0.4},
    "missed fault": {"marker": "o", "markersize": 4, "markerfacecolor": "white", "markeredgewidth": 0.7},
    "false alarm": {"marker": "^", "markersize": 4.5, "markerfacecolor": "white", "markeredgewidth": 0.7},
    "repair": {"marker": "s", "markersize": 3.5, "markeredgewidth": 0},
}
_ROW = 4.6  # millimetres


@dataclass(frozen=True)
class Timeline:
    """From `start[i]` the unit is in the row `row[i]`. `events` holds the times of each kind of event."""

    rows: Sequence[str]
    row: Array
    start: Array
    end: float
    events: Mapping[str, Array]
    unit: str = ""


def timeline_plot(run: Timeline, format: str, words: Mapping[str, str] | None = None) -> bytes:
    """`words` gives other text for any of `WORDS`."""

    def said(text: str) -> str:
        text = (words or {}).get(text, text) if text in WORDS else text
        return literal(text if len(text) <= 28 else text[:27] + "…")

    def lanes(axes: Axes, names: Sequence[str], title: str) -> None:
        axes.set_yticks(range(len(names)), list(map(said, names)))
        axes.set(ylim=(max(1, len(names)) - 0.4, -0.6), xlim=(0, run.end), ylabel=said(title))
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="y", color="0.88", linewidth=0.4)
        axes.set_axisbelow(True)

    def paint(figure: Figure) -> None:
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        lanes(panels[0], run.rows, "state")
        if len(run.row):
            edges = np.r_[run.start, run.end]
            panels[0].stairs(run.row, edges, baseline=None, color="0.45", linewidth=0.35)
            panels[0].hlines(run.row, edges[:-1], edges[1:], color="black", linewidth=1.8, capstyle="butt", zorder=3)
            brief = np.diff(edges) < run.end / 600  # too short to show as a bar
            panels[0].plot(run.start[brief], run.row[brief], "k|", markersize=1.8, markeredgewidth=0.7)
        if run.events:
            lanes(panels[1], list(run.events), "event")
            for i, (kind, times) in enumerate(run.events.items()):
                panels[1].plot(
                    times, np.full(len(times), i), linestyle="", color="black", clip_on=False, **_MARKS[kind]
                )
            figure.align_ylabels(panels)
        panels[-1].set_xlabel(", ".join(map(said, filter(None, ("time", run.unit)))))

    heights = [max(2, len(run.rows)), *[max(2, len(run.events))] * bool(run.events)]
    return chart(paint, format, width=170, height=14 + _ROW * sum(heights))
