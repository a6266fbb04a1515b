"""What happens while one clock runs, when the whole process is stopped at a rate s that may be complex.

With Q the rates among the states that run the clock, less s on the diagonal, and A a matrix of gains, the
exponential of [[Q, A, 0], [0, Q, I], [0, 0, 0]] X holds all four figures (Van Loan's method): exp(QX), its
integral, and each of those two with one gain picked up on the way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import expm

from ...graphmodel.arrays import Array
from ...graphmodel.durations import Law

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_SCORES = np.arange(-6.0, 8.0)


@dataclass(frozen=True)
class Stretch:
    """Each has a first axis for s. The last two have a second for the gain, and all a last for pairs of states."""

    fired: Array
    spent: Array
    fired_gaining: Array
    spent_gaining: Array


def duration_nodes(law: int, first: float, second: float, detail: Array) -> tuple[Array, Array]:
    """Durations and their weights, by Gauss panels in the normal score. A panel also ends at each of `detail`."""
    if law == Law.FIXED or (law == Law.UNIFORM and first == second) or (law == Law.LOGNORMAL and not second):
        return np.array([np.exp(first) if law == Law.LOGNORMAL else first]), np.ones(1)
    marks: Array
    if law == Law.LOGNORMAL:
        marks = (np.log(detail) - first) / second
    elif law == Law.WEIBULL:
        marks = -special.ndtri(np.exp(-((detail / second) ** first)))
    elif law == Law.UNIFORM:
        marks = special.ndtri(np.clip((detail - first) / (second - first), 0, 1))
    else:
        marks = special.ndtri(special.gammainc(first, second * detail))
    edges = np.unique(np.r_[_SCORES, np.clip(marks, _SCORES[0], _SCORES[-1])])
    half = np.diff(edges)[:, None] / 2
    score = (edges[:-1, None] + half * (1 + _POINTS)).ravel()
    weight = (half * _WEIGHTS).ravel() * np.exp(-(score**2) / 2)
    if law == Law.LOGNORMAL:
        duration = np.exp(first + second * score)
    elif law == Law.WEIBULL:
        duration = second * (-special.log_ndtr(-score)) ** (1 / first)
    elif law == Law.UNIFORM:
        duration = first + (second - first) * special.ndtr(score)
    else:
        duration = special.gammainccinv(first, special.ndtr(-score)) / second
    return duration, weight / weight.sum()


def memoryless(leaving: Array, rate: Array, gains: Array) -> Stretch:
    """Single states whose clock fires at a `rate`, which may be 0. `leaving` is s by states."""
    spent = 1 / (leaving + rate)
    return Stretch(rate * spent, spent, (rate * spent**2)[:, None] * gains, (spent**2)[:, None] * gains)


def alone(leaving: Array, durations: Array, weights: Array, gains: Array) -> Stretch:
    """Single states. `durations` is nodes, or states by nodes."""
    z = -leaving[..., None] * durations
    small = abs(z) < 1e-3
    safe = np.where(small, 1, z)
    mean = np.where(small, 1 + z / 2 * (1 + z / 3 * (1 + z / 4 * (1 + z / 5))), np.expm1(safe) / safe)
    late = np.where(small, 1 / 2 + z / 3 + z**2 / 8 + z**3 / 30, (np.exp(safe) - mean) / safe)
    parts = np.exp(z), durations * mean, durations * np.exp(z), durations**2 * late
    fired, spent, fired_gaining, spent_gaining = ((part * weights).sum(axis=-1) for part in parts)
    return Stretch(fired, spent, fired_gaining[:, None] * gains, spent_gaining[:, None] * gains)


def shared(rates: Array, stop: Array, durations: Array, weights: Array, gains: Array) -> Stretch:
    """States that run one clock together. `rates` is their generator, and `gains` a stack of matrices."""
    n, eye = len(rates), np.eye(len(rates))
    size = np.maximum(abs(gains).max(axis=(1, 2), initial=0), 1e-300)[:, None, None]
    if len(stop) > 1 and abs(stop).min() * (durations @ weights) > 1e-4:
        return _factored(rates, stop, durations, weights, gains / size, size)
    blocks = np.zeros((len(stop), max(1, len(gains)), 3 * n, 3 * n), stop.dtype)
    blocks[..., :n, :n] = blocks[..., n:-n, n:-n] = rates - stop[:, None, None, None] * eye
    total = np.zeros_like(blocks)
    for duration, weight in zip(durations, weights):
        scaled = blocks * duration  # the couplings are left at size 1, and their scale is put back after
        scaled[:, : len(gains), :n, n:-n], scaled[..., n:-n, -n:] = gains / size, eye
        found = expm(scaled)
        found[..., :n, n:] *= duration
        found[..., -n:] *= duration
        total += weight * found
    gaining = total[:, : len(gains), :n] * size
    return _flat(total[:, 0, n:-n, n:-n], total[:, 0, n:-n, -n:], gaining[..., n:-n], gaining[..., -n:])


def _factored(rates: Array, stop: Array, durations: Array, weights: Array, gains: Array, size: Array) -> Stretch:
    """One exponential serves every s. The integrals come from a subtraction, so sX must not be tiny."""
    n, eye = len(rates), np.eye(len(rates))
    blocks = np.zeros((len(durations), max(1, len(gains)), 2 * n, 2 * n))
    blocks[..., :n, :n] = blocks[..., n:, n:] = rates * durations[:, None, None, None]
    blocks[:, : len(gains), :n, n:] = gains
    found, damped = expm(blocks), weights * np.exp(-stop[:, None] * durations)
    fired = np.einsum("sk,kij->sij", damped, found[:, 0, :n, :n])
    fired_gaining = np.einsum("sk,kaij->saij", damped * durations, found[:, : len(gains), :n, n:])
    resolvent = np.linalg.inv(stop[:, None, None] * eye - rates)
    spent = resolvent @ (eye - fired)
    return _flat(
        fired, spent, fired_gaining * size, resolvent[:, None] @ (gains @ spent[:, None] - fired_gaining) * size
    )


def _flat(*parts: Array) -> Stretch:
    return Stretch(*(part.reshape(*part.shape[:-2], part.shape[-1] ** 2) for part in parts))
