"""The graded tensor grid of a device: how fine it must be, and where. Needs no FEniCS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import BOLTZMANN
from hemt_fenicsx.device import Device, lightest_mass
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.mesh.axis import Axis, Grading, Zone
from hemt_fenicsx.mesh.depth_zones import CLASSICAL, CUT, FINE, SLICES, depth_zones, wavelength
from hemt_fenicsx.mesh.dimensions import Span
from hemt_fenicsx.mesh.geometry import Geometry

MAX_NODES = 20_000_000
MAX_COLUMN_NODES = 5_000  # a quantum column keeps this number squared
MAX_SLICE_VALUES = 2e9
MAX_BOX_NODES = 150_000

# The 2D Schrödinger problem is used this far (nm) beside the gate, and slices beyond.
BOX_REACH = 16.0
BOX_WALL = 8.0
# Fewer than any HEMT's cut has. A plain well needs them too, for its higher levels.
_FEWEST_CUT_ROWS = 140


@dataclass(frozen=True)
class Grid:
    geometry: Geometry
    columns: Axis
    rows: Axis

    @property
    def x(self) -> Array:
        return self.columns.lines

    @property
    def y(self) -> Array:
        return self.rows.lines

    @property
    def nodes(self) -> int:
        return self.x.size * self.y.size

    @property
    def most_strips(self) -> int:
        """The most ranks that can share this grid."""
        return max(1, int(np.count_nonzero(~self.columns.split[1:-1])) // 2)

    def strip(self, index: int, count: int) -> Grid:
        """One of `count` strips of whole columns. Neighbours share a line inside one material."""
        plain = np.flatnonzero(~self.columns.split[1:-1]) + 1
        cuts = [0, *plain[np.arange(1, count) * plain.size // count], self.x.size - 1]
        return Grid(self.geometry, self.columns.part(cuts[index], cuts[index + 1]), self.rows)

    def cut_through(self, geometry: Geometry) -> Grid:
        """A 1D cut on this grid's own rows, so that both share one discretisation error."""
        first = self.rows.nearest(geometry.top)
        split = self.rows.split[first:].copy()
        split[0] = False
        return Grid(geometry, Axis.single(), Axis(self.y[first:], split))

    def moved_to(self, geometry: Geometry) -> Grid:
        """The same lines, stretched between the edges of a slightly different geometry.

        A new grid would differ by whole cells, and that noise would hide a derivative.
        """
        old = self.geometry
        rows = self.rows.moved(old.y_edges, geometry.y_edges)
        if old.is_cut:
            return Grid(geometry, self.columns, rows)
        return Grid(geometry, self.columns.moved(_x_stops(old), _x_stops(geometry)), rows)


def stack_grid(device: Device, ungated: bool = False) -> Grid:
    """The grid of the 1D cut under the gate, or through the bare wafer."""
    bare = ungated or device.gate is None
    geometry = Geometry.bare_wafer(device) if bare else Geometry.under_gate(device)
    zones = depth_zones(geometry, CUT)
    boost = max(1.0, _FEWEST_CUT_ROWS / Grading(geometry.y_edges, zones, 1).size)
    rows = Grading(geometry.y_edges, zones, boost * device.mesh.refine)
    _check_size(device, 1, rows.size)
    return Grid(geometry, Axis.single(), rows.axis(geometry.y_edges))


def device_grid(device: Device) -> Grid:
    """The grid of the cross-section."""
    geometry, refine = Geometry.cross_section(device), device.mesh.refine
    resolution = {"none": CLASSICAL, "slices": SLICES, "2d": FINE}[device.model.quantum]
    if device.model.charge is not None:  # nothing says where it varies
        resolution = FINE
    x_zones = _lateral_zones(geometry)
    columns = Grading(_x_stops(geometry), x_zones, refine * device.mesh.refine_x)
    y_zones = depth_zones(geometry, resolution) + [
        zone for shape in geometry.shapes for zone in shape.rows
    ]
    rows = Grading(geometry.y_edges, y_zones, refine)
    _check_size(device, columns.size, rows.size)
    grid = Grid(geometry, columns.axis(geometry.x_edges()), rows.axis(geometry.y_edges))
    if device.model.quantum == "2d":
        _check_box(grid)
    return grid


def quantum_box(geometry: Geometry) -> tuple[Span, Span]:
    """Where the 2D states are used, and where their side walls stand."""
    left, right = geometry.gate if geometry.has_gate else geometry.channel
    used = max(left - BOX_REACH, geometry.channel[0]), min(right + BOX_REACH, geometry.channel[1])
    return used, (max(used[0] - BOX_WALL, 0.0), min(used[1] + BOX_WALL, geometry.length))


def _x_stops(geometry: Geometry) -> list[float]:
    return [0.0, *geometry.x_edges(of_all=True), geometry.middle, geometry.length]


def _lateral_zones(geometry: Geometry) -> list[Zone]:
    source, drain = geometry.channel
    zones = [Zone(source, drain, (drain - source) / 8, 2.0)]
    zones += [zone for shape in geometry.shapes for zone in shape.columns]
    if geometry.device.model.quantum == "2d":
        device = geometry.device
        used, walls = quantum_box(geometry)
        spacing = 0.25 * wavelength(
            lightest_mass(device), max(0.035, BOLTZMANN * device.temperature)
        )
        zones += [Zone(*used, spacing, 1.0), Zone(*walls, 1.5 * spacing, 1.0)]
    return zones


def _check_size(device: Device, columns: float, rows: float) -> None:
    quantum = device.model.quantum != "none"
    excess = np.sqrt(columns * rows / MAX_NODES) if columns > 1 else rows / MAX_NODES
    limit = f"{MAX_NODES:,} nodes"
    if quantum:
        slices = max(rows / MAX_COLUMN_NODES, np.cbrt(columns * rows**2 / MAX_SLICE_VALUES))
        if slices > excess:
            excess = slices
            limit = (
                f"{MAX_COLUMN_NODES:,} rows, and {MAX_SLICE_VALUES:.0e} for columns x rows², "
                f'with quantum = "{device.model.quantum}" ("none" takes {limit})'
            )
    if excess > 1:
        raise InputError(
            f"the mesh would have {columns:,.0f} x {rows:,.0f} nodes; the limit is {limit}. "
            f"mesh.refine = {0.9 * device.mesh.refine / excess:.2g} would fit"
        )


def _check_box(grid: Grid) -> None:
    _, (left, right) = quantum_box(grid.geometry)
    nodes = int(np.count_nonzero((grid.x >= left) & (grid.x <= right))) * grid.y.size
    if nodes > MAX_BOX_NODES or right - left > 400:
        raise InputError(
            f'quantum = "2d" would solve for states in a box {right - left:.0f} nm long with '
            f'{nodes:,} nodes; the limits are 400 nm and {MAX_BOX_NODES:,} nodes. "slices" fits '
            "this device, and agrees with it under gates longer than about 50 nm"
        )
