"""How many jumps a uniformised chain makes in one duration: the weights of its powers, for every law."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...graphmodel.arrays import Array
from ...graphmodel.durations import Law
from ..quadrature import log_density
from ..uniformisation import Weights, poisson

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def jump_counts(law: int, first: float, second: float, rate: float, cap: int) -> tuple[Weights, Weights]:
    """The chance of k jumps by the firing, and the mean time before it with k made. `cap` stands for all past it."""
    chances, beyond = np.zeros(cap + 1), 0.0
    for share, counts in _mixture(law, first, second, rate, cap):
        if isinstance(counts, float):
            chances[cap] += share
            beyond += share * (counts - cap)
            continue
        kept = counts.values[: max(cap - counts.first, 0)]
        chances[counts.first : counts.first + len(kept)] += share * kept
        cut = counts.values[len(kept) :]
        chances[cap] += share * cut.sum()
        beyond += share * float(cut @ np.arange(counts.end - len(cut) - cap, counts.end - cap))
    times = np.r_[np.cumsum(chances[::-1])[::-1][1:], beyond] / rate
    end, total = int(np.flatnonzero(chances)[-1]) + 1, chances.sum()
    return Weights(chances[:end] / total), Weights(times[:end] / total)


def _mixture(law: int, first: float, second: float, rate: float, cap: int) -> Iterator[tuple[float, Weights | float]]:
    """Shares of the duration, each with its count of jumps; or with just the mean, if all of it is past `cap`."""

    def counts(mean: float) -> Weights | float:
        return float(mean) if mean - 40 * math.sqrt(mean) > cap else poisson(mean)

    if law == Law.FIXED or (law == Law.UNIFORM and first == second):
        yield 1, counts(rate * first)
    elif law == Law.UNIFORM:
        yield from _uniform(counts(rate * first), rate * (second - first), cap)
    else:
        for share, duration in zip(*_nodes(law, first, second, rate, cap)):
            yield share, counts(rate * duration)


def _uniform(before: Weights | float, width: float, cap: int) -> Iterator[tuple[float, Weights | float]]:
    """The jumps before the range begins, plus those in a uniform part of its `width`, counted in jumps."""
    if isinstance(before, float):
        yield 1, before + width / 2
        return
    near = min(width, 2.0 * cap)
    inside = poisson(near).integral(near)
    yield near / width, Weights(np.convolve(before.values, inside.between(0, inside.end)), before.first)
    if near < width:
        yield 1 - near / width, float(before.values @ np.arange(before.first, before.end)) + (near + width) / 2


def _nodes(law: int, first: float, second: float, rate: float, cap: int) -> tuple[Array, Array]:
    """Gauss-Legendre panels in the log of the duration, each narrow beside the density and a Poisson peak."""
    density = log_density(law, np.float64(first), np.float64(second))
    jumps = rate * float(density.scale)
    edges, high = [density.reach(-1, max(density.at(-math.log1p(jumps)) - 45, -700))], density.reach(1, -300, 1)
    while (u := edges[-1]) < high:
        mean = jumps * math.exp(u)
        step = min(1, 2 * density.width, 2 / math.sqrt(mean) if 4 < mean < 4 * cap else 1) if mean > 1e-20 else 4
        while abs(density.at(u + step) - density.at(u)) > 6 or step > 40 * density.width:
            step /= 2
        edges.append(u + step)
    half = np.diff(edges)[:, None] / 2
    points = np.array(edges[:-1])[:, None] + half * (1 + _NODES)
    return (half * _NODE_WEIGHTS * np.exp(density.at(points))).ravel(), density.scale * np.exp(points).ravel()
