"""Tests on many points, segments and boxes at once. Points are complex, and arguments broadcast."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..graphmodel.arrays import Array


def cross(a: Any, b: Any) -> Any:
    return a.real * b.imag - a.imag * b.real


def unit(z: Any) -> Any:
    return z / np.maximum(np.abs(z), 1e-12)


def segments_cross(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Whether ab and cd cross at a point inside both."""
    first, second, apart = b - a, d - c, c - a
    turn, p, q = cross(first, second), cross(first, apart), cross(second, apart)
    return (p * (p + turn) < -1e-9) & (q * (q + turn) < -1e-9)


def distance_to_segment(point: Any, a: Any, b: Any) -> Any:
    along, apart = b - a, point - a
    share = (apart * np.conj(along)).real / np.maximum(np.abs(along) ** 2, 1e-12)
    return np.abs(apart - np.clip(share, 0, 1) * along)


def gap_to_segment(centre: Any, half: Any, a: Any, b: Any) -> Any:
    """At least how far a box is from a segment; negative if they meet. `half` is half of the box's size."""
    arm, apart = (b - a) / 2, (a + b) / 2 - centre
    x, y = np.abs(arm.real), np.abs(arm.imag)
    across = (np.abs(cross(arm, apart)) - half.real * y - half.imag * x) / np.maximum(np.abs(arm), 1e-9)
    return np.maximum(np.maximum(np.abs(apart.real) - half.real - x, np.abs(apart.imag) - half.imag - y), across)


def gap_between(apart: Any, half: Any) -> Any:
    """The distance between two boxes whose centres are `apart` and whose half sizes sum to `half`."""
    x, y = np.abs(apart.real) - half.real, np.abs(apart.imag) - half.imag
    return np.hypot(np.maximum(x, 0), np.maximum(y, 0)) + np.minimum(np.maximum(x, y), 0)


def extent(points: Array) -> tuple[complex, complex]:
    """The centre and half the size of the box around the points."""
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    return (low + high) / 2, (high - low) / 2


def near(centres: Array, halves: Any, centre: complex, half: complex) -> Array:
    """The indices of the boxes that meet one box."""
    apart, reach = centres - centre, halves + half
    return np.flatnonzero((np.abs(apart.real) <= reach.real) & (np.abs(apart.imag) <= reach.imag))


class Segments:
    """Polylines of equally many pieces, each in a numbered slot, found by their boxes."""

    def __init__(self, slots: int, pieces: int) -> None:
        self.tracks = np.zeros((slots, pieces + 1), complex)
        self.centres = np.full(slots, 1e12, complex)
        self.halves = np.zeros(slots, complex)

    def put(self, slot: int, track: Array) -> None:
        self.tracks[slot] = track
        self.centres[slot], self.halves[slot] = extent(track)

    def clear(self, slot: int) -> None:
        self.centres[slot] = 1e12

    def within(self, centre: complex, half: complex) -> tuple[Array, Array, Array]:
        """The starts, ends and slots of the pieces that come into a box."""
        slots = near(self.centres, self.halves, centre, half)
        a, b = self.tracks[slots, :-1].ravel(), self.tracks[slots, 1:].ravel()
        inside = np.flatnonzero(gap_to_segment(centre, half, a, b) <= 0)
        return a[inside], b[inside], slots[inside // (self.tracks.shape[1] - 1)]
