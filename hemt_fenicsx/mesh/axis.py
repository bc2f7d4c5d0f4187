"""One direction of the tensor grid: graded lines, and the boxes that surround them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hemt_fenicsx.array_types import Array, Indices, Mask
from hemt_fenicsx.errors import InputError

# Edges closer than this (nm) are one edge: sums of lengths differ by rounding.
COINCIDENT = 1e-6

_NEAR_END = np.geomspace(1e-7, 0.5, 160)
_SAMPLES = np.sort(np.r_[np.linspace(0, 1, 200), _NEAR_END, 1 - _NEAR_END[:-1]])


class Zone(NamedTuple):
    """A request for `spacing` between `start` and `end`, growing by `growth` nm per nm outside.

    Before `start` it grows by `growth_before` instead, if that is given.
    """

    start: float
    end: float
    spacing: float
    growth: float
    growth_before: float | None = None


@dataclass(frozen=True)
class Axis:
    """Grid lines (nm), each in a box that reaches halfway to its neighbours.

    A line on a material edge is `split`: it has two *sites*, one for each half of its box. Every
    other line has one. Potentials live on lines; material data and densities live on sites.
    """

    lines: Array
    split: Mask

    @classmethod
    def single(cls) -> Axis:
        """The x axis of a 1D cut: one line of unit width."""
        return cls(np.zeros(1), np.zeros(1, dtype=bool))

    def part(self, first: int, last: int) -> Axis:
        """Lines `first` to `last`, both included; the boxes at the ends are cut in half."""
        return Axis(self.lines[first : last + 1], self.split[first : last + 1])

    def moved(self, stops: Sequence[float], to: Sequence[float]) -> Axis:
        """The axis with each of its `stops` at a new place, and the lines between in proportion."""
        order = np.argsort(stops)
        if len(stops) == len(to):
            old, new = np.take(stops, order), np.take(to, order)
            together = np.diff(old) <= COINCIDENT
            if (np.where(together, abs(np.diff(new)), -np.diff(new)) <= COINCIDENT / 8).all():
                return Axis(self.lines + np.interp(self.lines, old, new - old), self.split)
        raise InputError("it moves one edge of the device across another.")

    @cached_property
    def line(self) -> Indices:
        """The line of each site."""
        return np.repeat(np.arange(self.lines.size), 1 + self.split)

    @cached_property
    def first_site(self) -> Indices:
        """The first site of each line."""
        return np.searchsorted(self.line, np.arange(self.lines.size))

    @cached_property
    def position(self) -> Array:
        return self.lines[self.line]

    @cached_property
    def faces(self) -> Array:
        """The ends of the sites' boxes."""
        at = self.position
        if at.size == 1:
            return at + np.array([-0.5, 0.5])
        return np.r_[at[0], (at[1:] + at[:-1]) / 2, at[-1]]

    @cached_property
    def width(self) -> Array:
        return np.diff(self.faces)

    @cached_property
    def inside(self) -> Array:
        """A point strictly inside each site's box, which decides its material."""
        return (self.faces[1:] + self.faces[:-1]) / 2

    @cached_property
    def links(self) -> Indices:
        """For each pair of neighbouring lines, the site that faces the next line."""
        return np.flatnonzero(np.diff(self.line))

    def nearest(self, position: float) -> int:
        return int(np.argmin(abs(self.lines - position)))


class Grading:
    """Graded lines through every stop, counted before they are laid."""

    def __init__(self, stops: Iterable[float], zones: Sequence[Zone], refine: float) -> None:
        ordered = np.sort(np.fromiter(stops, float))
        self.stops = ordered[np.r_[True, np.diff(ordered) > COINCIDENT]]
        self._at = self.stops[:-1, None] + np.diff(self.stops)[:, None] * _SAMPLES
        spacing = np.full(self._at.shape, np.inf)
        for start, end, finest, growth, before in zones:
            grown = np.maximum((before or growth) * (start - self._at), growth * (self._at - end))
            spacing = np.minimum(spacing, finest + np.maximum(grown, 0))
        cells = np.diff(self._at) * 2 / (spacing[:, 1:] + spacing[:, :-1])
        self._cells = np.c_[np.zeros(len(cells)), np.cumsum(cells, axis=1)]
        unrefined = np.maximum(1, np.ceil(self._cells[:, -1] - 0.3))
        self._counts = np.maximum(1, np.rint(unrefined * refine))

    @property
    def size(self) -> float:
        """The number of lines."""
        return float(self._counts.sum()) + 1

    def axis(self, material_edges: Iterable[float]) -> Axis:
        lines = [self.stops[:1]]
        for at, cells, count in zip(self._at, self._cells, self._counts, strict=True):
            lines.append(np.interp(np.linspace(0, cells[-1], int(count) + 1)[1:], cells, at))
        joined = np.concatenate(lines)
        split = np.zeros(joined.size, dtype=bool)
        for edge in material_edges:
            split[1:-1] |= abs(joined[1:-1] - edge) <= 2 * COINCIDENT
        return Axis(joined, split)
