"""The look that all plots share: a journal's page in black on white, with the fonts that matplotlib carries."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

MM = 1 / 25.4
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "x")

_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"], "mathtext.fontset": "stix", "font.size": 9, "text.usetex": False,
    "axes.linewidth": 0.6, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=["black"] * len(DASHES), linestyle=DASHES),
    "axes.formatter.use_mathtext": True, "axes.formatter.limits": (-3, 5), "lines.linewidth": 0.9,
    "lines.markersize": 3.5, "xtick.major.width": 0.6, "ytick.major.width": 0.6, "xtick.labelsize": 8,
    "ytick.labelsize": 8, "legend.fontsize": 8, "legend.frameon": False, "legend.handlelength": 2.8,
    "pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "sojourn",
}  # fmt: skip
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings and its parser of mathematics are global
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def literal(text: str) -> str:
    """Users' text for a label: a dollar sign in it starts no mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def tick_text(value: float, largest: float) -> str:
    """In full, so that no common factor or offset has to be looked for. `largest` picks one form for an axis."""
    if not value or 1e-3 <= largest < 1e6:
        return f"{value:.13g}".replace("-", "−")
    mantissa, exponent = f"{value:.12e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return f"$10^{{{int(exponent)}}}$" if mantissa == "1" else rf"${mantissa}{{\times}}10^{{{int(exponent)}}}$"


def chart(paint: Callable[[Figure], None], format: str, width: float = 85, height: float = 62, dpi: int = 300) -> bytes:
    """The file that `paint` draws: `svg`, `pdf` or `png`, sized in millimetres, and the same on every run."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width * MM, height * MM), layout="constrained")
        paint(figure)
        out = io.BytesIO()
        figure.savefig(out, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return out.getvalue()
