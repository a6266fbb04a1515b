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
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..graphmodel.arrays import Array
from ..graphmodel.errors import UsageError
from .charts import DASHES, chart, literal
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
        return bool(np.mean(self.upper - self.values > 0.02 * span + 1e-12 * self.peak) > 0.2)


def _speaker(words: Mapping[str, str] | None) -> Say:
    return lambda text: literal((words or {}).get(text, text.replace("_", " ")))


def _draw(plot: Axes, trace: Trace, label: str = "", dash: Any = "-", band: str = "") -> None:
    if trace.upper is not None and trace.is_band:
        plot.fill_between(trace.times, trace.values, trace.upper, fc="0.85", ec="black", lw=0.5, label=band or label)
        return
    values = trace.values if trace.upper is None else (trace.values + trace.upper) / 2
    plot.plot(trace.times, values, color="black", linestyle=dash, label=label, solid_joinstyle="miter", zorder=3)


def _tick(value: float, _: Any = None) -> str:
    """In full, so that no common factor or offset has to be looked for."""
    if not value or 1e-3 <= abs(value) < 1e6:
        return f"{value:.13g}".replace("-", "−")
    mantissa, exponent = f"{value:.12e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return f"$10^{{{int(exponent)}}}$" if mantissa == "1" else rf"${mantissa}{{\times}}10^{{{int(exponent)}}}$"


def _frame(plot: Axes, traces: Sequence[Trace], logarithmic: bool, ticks: int = 6) -> None:
    """Scales and limits. The values' axis starts at 0 unless that would flatten the curves."""
    low, high = min(t.times[0] for t in traces), max(t.times[-1] for t in traces)
    values = np.concatenate([part for t in traces for part in (t.values, t.upper) if part is not None])
    least, most = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    if logarithmic:
        plot.set_xscale("log")
        low = low or float(traces[0].times[1])
    else:
        whole = high - low >= 5
        plot.xaxis.set_major_locator(MaxNLocator(6 if low == 0 else 4, steps=[1, 2, 2.5, 5, 10], integer=whole))
        if low or high < 1e6:
            plot.xaxis.set_major_formatter(FuncFormatter(_tick))
    plot.set_xlim(low, high)
    if (
        logarithmic
        and least >= 0
        and most > 1000 * values[values > 0].min(initial=np.inf)
        and most < 0.5 + 1e9 * (len(traces) > 1)
    ):
        plot.set_yscale("log", nonpositive="clip")
        plot.set_ylim(max(values[values > 0].min() / 2, most * 1e-30), most * 2)
        return
    plot.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], min_n_ticks=2))
    plot.yaxis.set_major_formatter(FuncFormatter(_tick))
    if not math.isfinite(least) or least == most == 0:
        plot.set_ylim(-0.03, 1)
    elif 0 <= least < most / 2 or 0 < most - least < 1e-11 * most or 0 < least == most:
        plot.set_ylim(0, 1.06 * most)
    else:
        plot.margins(y=0.08)


def _time_label(unit: str, say: Say) -> str:
    return f"{say('time')}, $t$" + f" ({say(unit)})" * bool(unit)


def _legend(plot: Axes, columns: int) -> None:
    plot.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.4)


def _measure(plot: Axes, point: Trace, interval: Trace, logarithmic: bool, say: Say) -> None:
    _draw(plot, point, say("point"), band=say("range over a period"))
    middle = interval.values if interval.upper is None else (interval.values + interval.upper) / 2
    _draw(plot, Trace("", interval.times, middle), say("interval"), DASHES[1])
    _frame(plot, [point, interval], logarithmic)
    plot.set_ylabel(say(point.name))
    _legend(plot, 2)
    if point.name == "unavailability" and point.peak > 1e-5 and plot.get_yscale() == "linear":
        other = plot.secondary_yaxis("right")
        ticks = [float(tick) for tick in plot.get_yticks()]
        other.set_yticks(ticks, [_tick(round(1 - tick, 12)) for tick in ticks])
        other.set_ylabel(say("availability"))
        other.spines["right"].set_visible(True)


def _share_a_scale(states: Sequence[Trace]) -> bool:
    peaks = [trace.peak for trace in states]
    return len(states) <= len(DASHES) and min(peaks) > 0.08 * max(peaks) and not any(t.is_band for t in states)


def transient_plot(
    measures: Sequence[Sequence[Trace]], states: Sequence[Trace], format: str, *, unit: str = "",
    logarithmic: bool = False, partial: bool = False, words: Mapping[str, str] | None = None,
) -> bytes:  # fmt: skip
    """A panel for each pair of a point and an interval measure, and the states beside them.

    States whose probabilities differ in size get a strip each. `partial` says that some states are left out.
    """
    if len(measures) > _MOST_PANELS:
        raise UsageError(f"a plot shows at most {_MOST_PANELS} measures, not {len(measures)}; choose with --measure")
    say, together = _speaker(words), bool(states) and _share_a_scale(states)
    across = 1 if states or len(measures) < 2 else 2
    down = math.ceil(len(measures) / across)
    title = say("probabilities of the likeliest states" if partial else "state probabilities")

    def paint(figure: Figure) -> None:
        left, right = figure.subfigures(1, 2, wspace=0.04) if measures and states else (figure, figure)
        plots = [left.add_subplot(down, across, i + 1) for i in range(len(measures))]
        for plot, (point, interval) in zip(plots, measures):
            _measure(plot, point, interval, logarithmic, say)
        if together:
            plots.append(plot := right.add_subplot())
            for trace, dash in zip(states, DASHES):
                _draw(plot, trace, "\u200b" * trace.name.startswith("_") + symbol(trace.name), dash)
            _frame(plot, states, logarithmic)
            plot.set_ylabel(title if partial else say("probability"))
            widest = max(len(trace.name) for trace in states)
            _legend(plot, 1 if widest > 22 else 2 if len(states) == 4 or widest > 11 else 3)
        elif states:
            strips = right.subplots(len(states), sharex=True, squeeze=False)[:, 0]
            for strip, trace in zip(strips, states):
                _draw(strip, trace)
                _frame(strip, [trace], logarithmic, ticks=3 if len(states) > 2 else 4)
                strip.set_title(symbol(trace.name), loc="left", fontsize=8, pad=2.5)
            right.supylabel(title, fontsize=9)
            plots.append(strips[-1])
        for plot in plots:
            plot.set_xlabel(_time_label(unit, say))

    height = max(62, 55 * down, 0 if together else 12 + 17 * len(states))
    return chart(paint, format, 174 if across > 1 or (measures and states) else 85, height)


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
            _draw(plot, Trace("", trace.times, trace.values if trace.upper is None else trace.upper))
            _frame(plot, [trace] * (1 + (trace is reached)), log)
            plot.set(xlabel=_time_label(unit, say), ylabel=label)
            plot.grid(color="0.88", linewidth=0.4)
            if trace is survival and trace.times[0] < mean < trace.times[-1]:
                plot.axvline(mean, color="black", linewidth=0.6, linestyle=DASHES[2])
                plot.text(
                    mean, 1.01, say("mean"), ha="center", va="bottom", size=8, transform=plot.get_xaxis_transform()
                )

    return chart(paint, format, 85 if len(panels) == 1 else 174)
