"""The plot of a sweep: a panel for each measure, with a curve for each value of the other parameters.

Two parameters that both have many values give a contour map.
"""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...graphmodel.arrays import Array
from ...graphmodel.errors import UsageError
from ...graphmodel.latex import name_parts
from .charts import DASHES, MARKERS, chart, literal, tick_text

_MOST_CURVES = 12
_MOST_PANELS = 24
_MOST_MARKED = 15  # with more points than this, a curve is a line alone


@dataclass(frozen=True)
class Axis:
    name: str
    description: str
    values: Array


@dataclass(frozen=True)
class Panel:
    """`dimension` is the power of time in the unit, if it is known. `values` has an axis for each parameter."""

    name: str
    unit: str
    dimension: int | None
    values: Array


def sweep_plot(axes: Sequence[Axis], panels: Sequence[Panel], log: str | None, format: str) -> bytes:
    """The parameter with the most values runs along x. `log` names the logarithmic axes; None lets the data choose."""
    along = max(range(len(axes)), key=lambda i: len(axes[i].values))
    x, others = axes[along], [axis for i, axis in enumerate(axes) if i != along and len(axis.values) > 1]
    curves = math.prod(len(axis.values) for axis in others)
    if curves > _MOST_CURVES and len(others) > 1:
        raise UsageError(
            f"a plot shows at most {_MOST_CURVES} curves, not {curves}; vary fewer values, or save a table"
        )
    if len(panels) > _MOST_PANELS:
        raise UsageError(f"a plot shows at most {_MOST_PANELS} measures, not {len(panels)}; choose with --measure")
    order = np.argsort(x.values, kind="stable")
    data = [np.moveaxis(panel.values, along, -1).reshape(curves, -1)[:, order] for panel in panels]
    data = [np.where(np.isfinite(values), values, np.nan) for values in data]
    log_x = _is_geometric(x.values) if log is None else "x" in log
    log_y = [(_spans_decades(values) if log is None else "y" in log) and bool((values > 0).any()) for values in data]
    across = 2 if len(panels) in (2, 4) else min(3, len(panels))
    down = math.ceil(len(panels) / across)
    mapped = curves > _MOST_CURVES
    legend_columns = min(curves, max(1, (3 if across == 1 else 6) // max(1, len(others))))
    legend_columns = math.ceil(curves / math.ceil(curves / legend_columns))
    legend_height = 4.5 * math.ceil(curves / legend_columns) if others and not mapped else 0

    def paint(figure: Figure) -> None:
        plots = [figure.add_subplot(down, across, i + 1) for i in range(len(panels))]
        for plot, panel, values, logarithmic in zip(plots, panels, data, log_y):
            title = literal(panel.name.replace("_", " ") + f" ({panel.unit})" * bool(panel.unit))
            title = textwrap.fill(title, 29 if across == 3 else 34, break_long_words=False)
            plot.set_xlabel(_axis_label(x))
            if log_x and (x.values > 0).any():
                plot.set_xscale("log", nonpositive="mask")
            if mapped:
                _contours(plot, x.values[order], others[0], values, logarithmic, log is None)
                plot.set_title(title)
            else:
                _curves(plot, x.values[order], others, values, logarithmic)
                (plot.set_ylabel if len(panels) < 3 else plot.set_title)(title)
        if not mapped and len(panels) == 2 and all(log_y) and _comparable(panels, data):
            plots[1].sharey(plots[0])
            plots[0].autoscale()
        if legend_height:
            figure.legend(handles=plots[0].get_lines(), loc="outside upper center", ncols=legend_columns)

    return chart(paint, format, 85 if across == 1 else 174, down * (62 if across < 3 else 48) + legend_height)


def _curves(plot: Axes, x: Array, others: Sequence[Axis], values: Array, logarithmic: bool) -> None:
    for i, point in enumerate(product(*(axis.values for axis in others))):
        label = ", ".join(f"{symbol(axis.name)} = {_number(value)}" for axis, value in zip(others, point))
        marked = len(x) <= _MOST_MARKED or i >= len(DASHES)
        plot.plot(
            x, values[i], label=label, color="black", linestyle=DASHES[i % len(DASHES)],
            marker=MARKERS[i % len(MARKERS)] if marked else "", markevery=max(1, len(x) // _MOST_MARKED),
            markerfacecolor="white" if i < len(DASHES) else "black", markeredgewidth=0.6,
        )  # fmt: skip
    finite = values[np.isfinite(values)]
    if logarithmic:
        plot.set_yscale("log", nonpositive="mask")
    elif not len(finite):
        plot.text(0.5, 0.5, "undefined", ha="center", transform=plot.transAxes)
    elif not finite.any():
        plot.set_ylim(-0.03, 1)
    else:
        if np.ptp(finite) <= 1e-12 * abs(finite[0]):  # or the plot would magnify rounding
            plot.set_ylim(*sorted((0.9 * finite[0], 1.1 * finite[0])))
        plot.yaxis.set_major_formatter(FuncFormatter(lambda y, _: tick_text(y, abs(finite).max())))
    if plot.get_xscale() == "linear" and (x == np.round(x)).all():
        plot.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    plot.grid(color="0.88", linewidth=0.4)


def _contours(plot: Axes, x: Array, y: Axis, values: Array, logarithmic: bool, automatic: bool) -> None:
    order = np.argsort(y.values, kind="stable")
    plot.set_ylabel(_axis_label(y))
    if automatic and _is_geometric(y.values):
        plot.set_yscale("log")
    with np.errstate(all="ignore"):
        heights: Any = np.ma.masked_invalid(np.log10(values[order]) if logarithmic else values[order])
    if not heights.count() or np.ptp(heights.compressed()) <= 1e-12 * abs(heights.max()):
        text = f"{_number(np.nanmax(values))} throughout" if heights.count() else "undefined"
        plot.text(0.5, 0.5, text, ha="center", transform=plot.transAxes)
        plot.set(xlim=(x[0], x[-1]), ylim=(y.values.min(), y.values.max()))
        return
    levels = _levels(values[order][~np.ma.getmaskarray(heights)], logarithmic)
    lines = plot.contour(
        x, y.values[order], heights, np.log10(levels) if logarithmic else levels,
        colors="black", linewidths=0.7, linestyles="solid",
    )  # fmt: skip
    plot.clabel(lines, fontsize=7, fmt=lambda level: _number(10.0**level if logarithmic else level, 13))


def _levels(values: Array, logarithmic: bool) -> Array:
    """Round figures that cut the map into bands of about one area, so that a shallow valley shows too."""
    cuts = np.unique(np.quantile(values, np.linspace(0, 1, 17)[1::2]))
    if len(cuts) < 3:
        cuts = np.linspace(values.min(), values.max(), 6)[1:-1]
    room = np.minimum(np.r_[np.diff(cuts), np.inf], np.r_[np.inf, np.diff(cuts)])
    units = 10 ** np.floor(np.log10(np.minimum(room, cuts) if logarithmic else room))
    return np.unique(np.round(cuts / units) * units)


def _is_geometric(values: Array) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis than on a linear one."""
    values = np.unique(values)
    if values[0] <= 0 or values[-1] < 20 * values[0] or len(values) < 3:
        return False
    linear, logarithmic = (np.diff(scale).max() / np.ptp(scale) for scale in (values, np.log(values)))
    return bool(logarithmic < linear)


def _spans_decades(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 100 * finite.min())


def _comparable(panels: Sequence[Panel], data: Sequence[Array]) -> bool:
    """Two measures share a scale if they have one unit and their ranges meet."""
    alike = panels[0].dimension is not None and panels[0].dimension == panels[1].dimension
    return alike and max(map(np.nanmin, data)) <= min(map(np.nanmax, data))


def symbol(name: str) -> str:
    """A letter in italics with its subscript, or else the name as it is."""
    base, subscript = name_parts(name)
    if not re.fullmatch(r"[A-Za-zΑ-Ωα-ωА-я]", base) or not re.fullmatch(r"[A-Za-z0-9α-ωА-я,]*", subscript):
        return literal(name)
    lower = subscript if len(subscript) == 1 else rf"\mathrm{{{subscript}}}"
    return f"${base}_{{{lower}}}$" if subscript else f"${base}$"


def _axis_label(axis: Axis) -> str:
    return f"{literal(axis.description)}, {symbol(axis.name)}" if 0 < len(axis.description) <= 36 else symbol(axis.name)


def _number(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return f"${mantissa}$"
    return f"$10^{{{int(exponent)}}}$" if mantissa == "1" else rf"${mantissa}\times10^{{{int(exponent)}}}$"
