"""The renewal equation u = e + u * K for sequences of matrices, at any distance. Lags run along the last axis.

Near the beginning, the solution U of U = I + U * K is doubled in length by convolutions. Further on, all that
matters of the past is where the first start after a given tick falls. That distribution for 2n ticks follows
from the one for n, so the work grows as the logarithm of the time. Every term is non-negative, and the rounding
of a transform is small beside the largest value of its own entry, however rare that entry is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...graphmodel.arrays import Array, Indices, groups
from ..elimination import dot, fundamental

_NOISE = 1e-15
_BATCH = 100_000  # numbers in the outlooks that are carried forward together


def product(a: Array, b: Array, low: int, high: int) -> Array:
    """The lags from `low` to `high` - 1 of a * b. What is no more than rounding is set to 0."""
    a, b = a[..., :high], b[..., :high]
    size = fft.next_fast_len(max(a.shape[-1] + b.shape[-1] - 1 - low, high), real=True)
    whole = fft.irfft(dot(fft.rfft(a, size), fft.rfft(b, size)), size)
    part = whole[..., low:high]
    return np.where(part > _NOISE * whole.max(axis=-1, keepdims=True), part, 0)


def resolvent(kernel: Array, length: int) -> Array:
    """The first lags of U."""
    at_once, later = kernel[..., 0], kernel[..., 1:].sum(axis=(1, 2))
    cut_off = 1 - at_once.sum(axis=1) - later  # what the end of the grid took from a long duration
    found = fundamental(at_once, later + np.where(cut_off > 1e-11, cut_off, 0))[..., None]
    lengths = [length]
    while lengths[-1] > 1:
        lengths.append((lengths[-1] + 1) // 2)
    for longer in lengths[-2::-1]:
        known = found.shape[-1]
        recent = found[..., -kernel.shape[-1] :]
        pending = product(recent, kernel, recent.shape[-1], recent.shape[-1] + min(longer - known, kernel.shape[-1]))
        found = np.concatenate([found, product(pending, found, 0, longer - known)], axis=-1)
    return found


@dataclass(frozen=True)
class Outlook:
    """At some tick: where the first start from there on falls, and how many starts have gone before."""

    pending: Array
    count: Array


def _joined(first: Outlook, second: Outlook, kernel: Array, solution: Array) -> Outlook:
    """The outlook after both distances, and twice the kernel's length more."""
    memory = kernel.shape[-1]
    starts = product(product(first.pending, second.pending, 0, 2 * memory), solution, 0, 2 * memory)
    pending = product(starts[..., memory:], kernel, memory, 2 * memory)
    count = first.count + first.pending.sum(axis=-1) @ second.count + starts.sum(axis=-1)
    return Outlook(pending / pending.sum(axis=(1, 2), keepdims=True), count)  # or rounding would double each time


@dataclass(frozen=True)
class Windows:
    """Stretches of u along the first axis of `values`, and the sums of u `before` each.

    The tick number `served[i]` lies in the stretch `stretch[i]`, at the lag `place[i]`.
    """

    served: Indices
    stretch: Indices
    place: Indices
    values: Array
    before: Array


def windows(first: Array, kernel: Array, ticks: Indices) -> Iterator[Windows]:
    """Stretches of u that cover the ascending `ticks`, each with a kernel's length of past."""
    size, memory, last = len(kernel), kernel.shape[-1], int(ticks[-1])
    now = Outlook(first[None], np.zeros((1, size)))
    if last < 4 * memory:
        values = product(now.pending, resolvent(kernel, last + 1), 0, last + 1)
        yield Windows(np.arange(len(ticks)), np.zeros(len(ticks), np.intp), ticks.astype(np.intp), values, now.count)
        return
    solution, position = resolvent(kernel, 3 * memory), 0
    ladder = [Outlook(np.eye(size)[..., None], np.zeros((size, size)))]
    blocks = np.maximum(ticks - memory, 0) // (2 * memory)
    served, batch = groups(blocks), max(1, _BATCH // (size * memory))
    for parts in (served[low : low + batch] for low in range(0, len(served), batch)):
        distances = [int(blocks[part[0]]) - position for part in parts]
        pending, count = np.zeros((len(parts), size, memory)), np.tile(now.count, (len(parts), 1))
        pending[:] = now.pending
        while len(ladder) < distances[-1].bit_length():
            ladder.append(_joined(ladder[-1], ladder[-1], kernel, solution))
        for bit, leap in enumerate(ladder):
            if rows := [row for row, distance in enumerate(distances) if distance >> bit & 1]:
                later = _joined(Outlook(pending[rows], count[rows]), leap, kernel, solution)
                pending[rows], count[rows] = later.pending, later.count
        own, stretch = np.concatenate(parts), np.arange(len(parts)).repeat(list(map(len, parts)))
        place = (ticks[own] - 2 * memory * blocks[own]).astype(np.intp)
        yield Windows(own, stretch, place, product(pending, solution, 0, 3 * memory), count)
        now, position = Outlook(pending[-1:], count[-1:]), position + distances[-1]
