"""The cost of each warning limit, over the long-run distribution of the value in its three zones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...graphmodel.arrays import Array
from .charts import DASHES, chart, literal

WORDS = {
    "limit": "Warning limit", "cost": "Cost per check", "value": "True value at a check", "share": "Share of checks",
    "noisy": "with the error", "exact": "exact readings", "best": "best",
    "working": "working", "warning": "warning", "failed": "failed", "point": ".",
}  # fmt: skip
_FILLS = {"working": "white", "warning": "0.72", "failed": "0.15"}
_MOST_MARKED = 25


class Curve(NamedTuple):
    """The costs as one limit moves, those with exact readings if they differ, and the best point."""

    limits: Array
    costs: Array
    exact: Array | None
    best: tuple[float, float]


def _costs(axes: Axes, curves: Sequence[Curve], words: Mapping[str, str]) -> None:
    marked = sum(len(curve.limits) for curve in curves) <= _MOST_MARKED
    for i, curve in enumerate(curves):
        hidden = "_" * i  # matplotlib leaves such labels out of the legend
        noisy = hidden + words["noisy"] if curve.exact is not None else "_"
        axes.plot(curve.limits, curve.costs, "k", linestyle="-", marker="o" if marked else "", ms=2.6, label=noisy)
        if curve.exact is not None:
            style: dict[str, Any] = {"linestyle": DASHES[1], "marker": "s" if marked else "", "ms": 2.6, "mew": 0.6}
            axes.plot(curve.limits, curve.exact, "k", mfc="white", label=hidden + words["exact"], **style)
        axes.plot(*curve.best, "ko", ms=7, mfc="none", mew=0.8, label=hidden + words["best"], clip_on=False)
    shown = np.concatenate([part for curve in curves for part in (curve.costs, curve.exact) if part is not None])
    if shown.min() > 0 and shown.max() > 12 * shown.min():  # on a linear scale the minimum would be a flat floor
        axes.set_yscale("log")
        if shown.max() < 1000 * shown.min() and shown.min() > 1e-3 and shown.max() < 1e5:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif shown.min() >= 0 and shown.max() > 1.5 * shown.min():
        axes.set_ylim(0, 1.06 * shown.max())
    axes.set(xlabel=words["limit"], ylabel=words["cost"])
    _legend(axes, axes.get_legend_handles_labels()[0])


def _distribution(axes: Axes, edges: Array, shares: Array, zone: Array, words: Mapping[str, str]) -> None:
    handles = []
    for i, (name, fill) in enumerate(_FILLS.items()):
        own = np.flatnonzero(zone == i)
        for run in np.split(own, np.flatnonzero(np.diff(own) > 1) + 1) if len(own) else ():
            style: dict[str, Any] = {"facecolor": fill, "edgecolor": "black", "linewidth": 0.6, "linestyle": "-"}
            if len(shares) <= 2 * _MOST_MARKED:
                axes.bar(edges[run], shares[run], np.diff(edges)[run], align="edge", **style)
            else:
                x = np.r_[edges[run[0]], (edges[run] + edges[run + 1]) / 2, edges[run[-1] + 1]]
                axes.fill_between(x, np.interp(x, (edges[:-1] + edges[1:]) / 2, shares), **style)
        label = f"{words[name]}\n{_percent(shares[own].sum()).replace('.', words['point'])}"
        handles.append(Patch(facecolor=fill, edgecolor="black", linewidth=0.6, label=label))
    for boundary in np.flatnonzero(np.diff(zone)) + 1:
        axes.axvline(edges[boundary], color="black", linewidth=0.5, linestyle=DASHES[2])
    # On a fine grid the tails that are put in the end levels make spikes. Slight ones do not set the scale.
    slight = len(shares) > 2 * _MOST_MARKED and shares[[0, -1]].sum() < 0.02
    highest, margin = (shares[1:-1] if slight else shares).max(), 0 if slight else 0.02 * (edges[-1] - edges[0])
    axes.set(xlabel=words["value"], ylabel=words["share"], ylim=(0, 1.06 * highest))
    axes.set_xlim(edges[0] - margin, edges[-1] + margin)
    axes.locator_params(nbins=6)
    axes.ticklabel_format(axis="y", style="plain")
    _legend(axes, handles)


def _percent(share: float) -> str:
    """Three digits, or more where a share short of all would round to 100."""
    if 0 < share < 1e-5:
        digits, power = f"{100 * share:.1e}".split("e")
        return rf"{digits}$\times 10^{{{int(power)}}}$ %"
    return "≈100 %" if 0.99999 < share < 1 else f"{100 * share:.{5 if share > 0.999 else 3}g} %"


def _legend(axes: Axes, handles: Sequence[Any]) -> None:
    axes.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0.2, borderpad=0.2,
        handlelength=1.9, handletextpad=0.5, columnspacing=1.1,
    )  # fmt: skip


def tolerance_plot(
    curves: Sequence[Curve], edges: Array, shares: Array, zone: Array, format: str, words: Mapping[str, str]
) -> bytes:
    """`zone` is 0, 1 or 2 for each level. `words` replaces entries of `WORDS`."""
    words = {key: literal(text) for key, text in (WORDS | dict(words)).items()}

    def paint(figure: Figure) -> None:
        top, bottom = figure.subplots(2, sharex=True)
        top.tick_params(labelbottom=True)
        _costs(top, curves, words)
        _distribution(bottom, edges, shares, zone, words)
        figure.align_ylabels()

    return chart(paint, format, height=112)
