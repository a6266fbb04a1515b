"""The risk plane with its six regions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

from matplotlib.figure import Figure

from .charts import MARKERS, chart, literal

_NUMERALS = {
    "I": (0.33, 0.13), "II": (0.14, 0.34), "III": (0.66, 0.15),
    "IV": (0.15, 0.66), "V": (0.84, 0.66), "VI": (0.66, 0.84),
}  # fmt: skip
_SHADE = "0.9"


def risk_plot(points: Sequence[tuple[Sequence[str], float, float]], beyond: str, format: str) -> bytes:
    """A point is the lines of its caption, x and y. `beyond` is said of the shaded half, where x + y > 1."""

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        ticks = 0, 0.25, 0.5, 0.75, 1
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="$x$")
        axes.set_ylabel("$y$", rotation=0, va="center", labelpad=6)
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.spines[:].set_visible(True)
        for xs, ys in (((0, 1), (0, 1)), ((0.5, 0.5), (0, 1)), ((0, 1), (0.5, 0.5))):
            axes.plot(xs, ys, linestyle="-", linewidth=0.5)
        for numeral, (x, y) in _NUMERALS.items():
            places = [
                (x + dx, y + dy) for dx, dy in ((0, 0), (0.06, -0.06), (-0.06, 0.06), (0.07, 0.07), (-0.06, -0.06))
            ]
            free = (p for p in places if all(abs(complex(*p) - complex(*q[1:])) > 0.07 for q in points))
            axes.text(*next(free, (x, y)), numeral, ha="center", va="center", fontsize=11)
        handles, captions = [], ["\n".join(map(literal, lines)) for lines, _, _ in points]
        for i, ((_, x, y), marker) in enumerate(zip(points, cycle(MARKERS))):
            foot = (x + y) / 2
            axes.plot((x, foot), (y, foot), linestyle=(0, (1, 1.5)), linewidth=0.7)
            face = ("black", "white", "0.6")[(i + i // len(MARKERS)) % 3]
            handles += axes.plot(x, y, marker=marker, markersize=5, mfc=face, linestyle="none", clip_on=False, zorder=4)
        shade = axes.fill((0, 1, 1), (1, 1, 0), facecolor=_SHADE, linewidth=0, zorder=0)
        captions.append(f"$x + y > 1$: {beyond}")
        figure.legend([*handles, *shade], captions, loc="outside lower center", handlelength=1.4)

    return chart(paint, format, 85, 86 + 4.3 * (sum(len(lines) for lines, _, _ in points) + 1))
