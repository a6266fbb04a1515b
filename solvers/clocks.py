"""What happens while one clock runs: F = E[exp(QX)], the state at its firing, and L, the time in each state.

`rates` holds the transitions that leave the clock running, and `exits` each state's sum of the others.
Axes past the first two run over groups of states of the same size, and over a batch.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.durations import Law, mean
from .elimination import dot, fundamental, identity
from .exponential import exponential, with_sink
from .quadrature import averaged, log_density

Timing = Callable[[int, Array, Array, Array, Array], tuple[Array, Array]]


def erlang(phases: int, rate: Array, rates: Array, exits: Array) -> tuple[Array, Array]:
    """F and L over `phases` exponential phases, composed by doubling."""
    time = fundamental(rates, exits + rate)
    phase = time * rate
    fired, spent = phase, time
    for bit in bin(phases)[3:]:
        fired, spent = dot(fired, fired), spent + dot(fired, spent)
        if bit == "1":
            fired, spent = dot(fired, phase), spent + dot(fired, time)
    return fired, spent


def timing(law: int, first: Array, second: Array, rates: Array, exits: Array) -> tuple[Array, Array]:
    """F and L in floats, for a duration with these two arguments."""
    n = len(rates)
    if n == 1 and not exits.any():
        return identity(rates), identity(rates) * mean(law, first, second)
    if n == 1 and law == Law.FIXED:
        return np.exp(-exits * first)[None], (-np.expm1(-exits * first) / exits)[None]
    phases = first.flat[0]
    if law in (Law.ERLANG, Law.GAMMA) and phases == int(phases) <= 1000 and (first == phases).all():
        return erlang(int(phases), second, rates, exits)
    whole = with_sink(rates, exits)
    if law == Law.FIXED:
        fired, spent = exponential(whole, first)
    elif law == Law.UNIFORM:
        width = np.maximum(second - first, 1e-30 * second)
        (start, before), (_, once, twice) = exponential(whole, first), exponential(whole, width, integrals=2)
        fired, spent = dot(start, once) / width, before + dot(start, twice) / width
    else:
        fired, spent = averaged(whole, log_density(law, first, second))
    return fired[:n, :n], spent[:n, :n]
