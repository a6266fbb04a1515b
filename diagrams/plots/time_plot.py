"""Plots over time: point and interval measures, state probabilities, and the reliability curve.

A jump is two values at one time, and so a vertical line. A saw-tooth too fine to draw is a grey band.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...graphmodel.arrays import Array
from ...graphmodel.errors import UsageError
from .charts import DASHES, chart, literal, tick_text
from .sweep_plot import symbol

# `words` may replace any of these, as well as the name of a measure or of the unit of time.
WORDS = (
    "time", "point", "interval", "range over a period", "availability", "unavailability", "utilization",
    "probability", "state probabilities", "probabilities of the likeliest states", "reliability",
    "chance of failure", "chance of no entry", "chance of entry", "mean",
)  # fmt: skip
_MOST_PANELS = 12

Say = Callable[[str], str]


@dataclass(frozen=True)
class Trace:
    """A curve; with `upper`, the band between two curves."""

    name: str
    times: Array
    values: Array
    upper: Array | None = None

    @property
    def peak(self) -> float:
        return float(np.nanmax(self.values if self.upper is None else self.upper, initial=0))

    @property
    def is_band(self) -> bool:
        """Whether the band is wide enough to be seen, other than in a first rise."""
        if self.upper is None:
            return False
        span = self.peak - np.nanmin(self.values, initial=self.peak)
        wide = self.upper - self.values > 0.02 * span + 1e-12 * self.peak
        return bool(wide.sum() > 0.2 * np.sum(self.upper > self.values) > 0)


def _speaker(words: Mapping[str, str] | None) -> Say:
    return lambda text: literal((words or {}).get(text, text.replace("_", " ")))


def _draw(plot: Axes, trace: Trace, label: str = "", dash: Any = "-", band: str = "") -> None:
    if trace.upper is not None and trace.is_band:
        plot.fill_between(trace.times, trace.values, trace.upper, fc="0.85", lw=0, label=band or label)
        plot.plot(trace.times, trace.values, "k-", trace.times, trace.upper, "k-", linewidth=0.5)
        return
    values = trace.values if trace.upper is None else (trace.values + trace.upper) / 2
    shown = np.isfinite(values) | (np.isnan(values).mean() > 0.05)  # a moment with no value does not break a drop
    plot.plot(trace.times[shown], values[shown], color="black", linestyle=dash, label=label, zorder=3, clip_on=False)


def _frame(plot: Axes, traces: Sequence[Trace], logarithmic: bool, ticks: int = 6, decades: bool = False) -> None:
    """Scales and limits. The values' axis starts at 0 unless that would flatten the curves.

    With `decades`, it is logarithmic too if the time is, and the values span several powers of ten.
    """
    low, high = min(t.times[0] for t in traces), max(t.times[-1] for t in traces)
    values = np.concatenate([part for t in traces for part in (t.values, t.upper) if part is not None])
    least, most = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    if logarithmic:
        plot.set_xscale("log")
    else:
        count = ticks - 2 if low else max(ticks - (high > 2e4), 4 - (high > 2e4))
        plot.xaxis.set_major_locator(MaxNLocator(max(count, 2), steps=[1, 2, 2.5, 5, 10], integer=high - low >= 5))
        plot.xaxis.set_major_formatter(FuncFormatter(lambda x, _: tick_text(x, 1 if low else high)))
    plot.set_xlim(low, high)
    if logarithmic and decades and least > 0 and most > 300 * least and not any(t.is_band for t in traces):
        plot.set_yscale("log")
        return
    plot.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], min_n_ticks=2))
    plot.yaxis.set_major_formatter(FuncFormatter(lambda y, _: tick_text(y, max(most, -least))))
    if not math.isfinite(least) or least == most == 0:
        plot.set_ylim(-0.03, 1)
    elif least >= 0 and (least < most / 2 or most - least < 1e-11 * most):
        plot.set_ylim(0, 1.06 * most)
    else:
        plot.margins(y=0.08)


def _time_label(unit: str, say: Say) -> str:
    return f"{say('time')}, $t$" + f" ({say(unit)})" * bool(unit)


def _legend(plot: Axes, columns: int, **entries: Any) -> None:
    plot.legend(
        **entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.4
    )


def _measure(plot: Axes, point: Trace, interval: Trace, logarithmic: bool, say: Say) -> None:
    _draw(plot, point, say("point"), band=say("range over a period"))
    middle = interval.values if interval.upper is None else (interval.values + interval.upper) / 2
    _draw(plot, Trace("", interval.times, middle), say("interval"), DASHES[1])
    _frame(plot, [point, interval], logarithmic, decades=True)
    plot.set_ylabel(say(point.name))
    _legend(plot, 2)
    if point.name == "unavailability" and point.peak > 1e-5 and plot.get_yscale() == "linear":
        other = plot.secondary_yaxis("right")
        ticks = [float(tick) for tick in plot.get_yticks()]
        other.set_yticks(ticks, [tick_text(round(1 - tick, 12), 1) for tick in ticks])
        other.set_ylabel(say("availability"))
        other.spines["right"].set_visible(True)


def _share_a_scale(states: Sequence[Trace]) -> bool:
    peaks = [trace.peak for trace in states]
    return len(states) <= len(DASHES) and min(peaks) > 0.08 * max(peaks) and not any(t.is_band for t in states)


def _together(plot: Axes, states: Sequence[Trace], logarithmic: bool) -> None:
    for trace, dash in zip(states, DASHES):
        _draw(plot, trace, dash=dash)
    _frame(plot, states, logarithmic)
    widest = max(len(trace.name) for trace in states)
    _legend(
        plot,
        1 if widest > 22 else 2 if len(states) == 4 or widest > 11 else 3,
        handles=plot.get_lines(),
        labels=[symbol(t.name) for t in states],
    )


def _strips(figure: FigureBase, states: Sequence[Trace], columns: int, logarithmic: bool) -> list[Axes]:
    """A small panel for each state. Returns the lowest row."""
    plots = [figure.add_subplot(math.ceil(len(states) / columns), columns, i + 1) for i in range(len(states))]
    for plot, trace in zip(plots, states):
        _draw(plot, trace)
        _frame(plot, [trace], logarithmic, ticks=3 if columns > 1 else 4, decades=True)
        plot.set_title(symbol(trace.name), loc="left", fontsize=8, pad=2.5)
        plot.tick_params(labelbottom=plot in plots[-columns:])
    return plots[(len(plots) - 1) // columns * columns :]


def transient_plot(
    measures: Sequence[Sequence[Trace]], states: Sequence[Trace], format: str, *, unit: str = "",
    logarithmic: bool = False, partial: bool = False, words: Mapping[str, str] | None = None,
) -> bytes:  # fmt: skip
    """A panel for each pair of a point and an interval measure, with the states beside or under them.

    States whose probabilities differ in size get a strip each. `partial` says that some states are left out.
    """
    if len(measures) > _MOST_PANELS:
        raise UsageError(f"a plot shows at most {_MOST_PANELS} measures, not {len(measures)}; choose with --measure")
    say, together = _speaker(words), bool(states) and _share_a_scale(states)
    columns = 1 if together or len(states) < 4 else 2 if len(states) == 4 else 3
    beside, across = len(measures) == 1 and columns == 1, 1 + (len(measures) > 1)
    down = math.ceil(len(measures) / across)
    heights = 58 * down, bool(states) * (62 if columns == 1 else 12 + 22 * math.ceil(len(states) / columns))
    title = say("probabilities of the likeliest states" if partial else "state probabilities")

    def paint(figure: Figure) -> None:
        parts: Any = figure, figure
        if measures and states:
            parts = figure.subfigures(1, 2, wspace=0.04) if beside else figure.subfigures(2, height_ratios=heights)
        first, second = parts
        plots = [first.add_subplot(down, across, i + 1) for i in range(len(measures))]
        for plot, (point, interval) in zip(plots, measures):
            _measure(plot, point, interval, logarithmic, say)
        if together:
            plots.append(second.add_subplot(ylabel=title if partial else say("probability")))
            _together(plots[-1], states, logarithmic)
        elif states:
            plots += _strips(second, states, columns, logarithmic)
            second.supylabel(title, fontsize=9)
        for plot in plots:
            plot.set_xlabel(_time_label(unit, say))

    wide = columns > 1 or len(measures) + bool(states) > 1
    return chart(paint, format, 174 if wide else 85, 62 if beside else sum(heights))


def passage_plot(
    survival: Trace | None, reached: Trace | None, format: str, *, unit: str = "",
    logarithmic: tuple[bool, bool] = (False, False), mean: float = math.inf, failure: bool = True,
    words: Mapping[str, str] | None = None,
) -> bytes:  # fmt: skip
    """R(t) with its mean marked, and 1 - R(t) beside it or in its place. `failure` says that the set is `down`."""
    say = _speaker(words)
    names = ("reliability", "chance of failure") if failure else ("chance of no entry", "chance of entry")
    labels = f"{say(names[0])}, $R(t)$", f"{say(names[1])}, $1 - R(t)$"
    panels = [(trace, label, log) for trace, label, log in zip((survival, reached), labels, logarithmic) if trace]

    def paint(figure: Figure) -> None:
        for i, (trace, label, log) in enumerate(panels):
            plot = figure.add_subplot(1, len(panels), i + 1)
            _draw(plot, trace)
            _frame(plot, [trace], log, decades=trace is reached)
            plot.set(xlabel=_time_label(unit, say), ylabel=label)
            plot.grid(color="0.88", linewidth=0.4)
            if trace is survival and trace.times[0] < mean < trace.times[-1]:
                plot.axvline(mean, color="black", linewidth=0.6, linestyle=DASHES[2])
                plot.text(
                    mean, 1.01, say("mean"), ha="center", va="bottom", size=8, transform=plot.get_xaxis_transform()
                )

    return chart(paint, format, 85 if len(panels) == 1 else 174)
