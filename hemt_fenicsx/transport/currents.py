"""The current along each edge, and its derivatives, from one UFL form for each mobility law."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import ufl
from dolfinx import fem

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import CM2_PER_VS, V_PER_CM
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.continuity import edge_electrons, evening
from hemt_fenicsx.physics.edge import Edge, Expr
from hemt_fenicsx.solvers.assembler import Assembler
from hemt_fenicsx.transport.doubt import cautious
from hemt_fenicsx.transport.floor import density_floor
from hemt_fenicsx.transport.mobility_law import Law, depends_on_velocity, mobility_law

# The rows of the results: the current; its derivatives by the rise of EF, by ln n at both ends and
# by ln v_sat and ln μ0; and the parts of the first three that Newton's method may lag.
_CURRENT, _BY_STATE, _BY_SPEEDS, _LAGGING, _ROWS = 0, slice(1, 4), slice(4, 6), slice(6, 9), 9


class EdgeCurrents:
    """In q/(s nm), at the place of the last `move_to`. They are evaluated on demand.

    Attributes:
        rise: of EF along each edge.
    """

    def __init__(self, network: Network, metal_conductance: Array) -> None:
        self._network, structure, material = network, network.structure, network.structure.material
        self._section = network.width * network.by_end(structure.conducting)[0]
        mobility = network.edge_mean(material.mobility)
        self.density_floor = density_floor(structure.grid.geometry.device)
        per_density = self._section * mobility * CM2_PER_VS / network.length
        self.floor_conductance = per_density * self.density_floor
        self._ohmic = self.floor_conductance + metal_conductance
        self._unmodified = np.c_[network.edge_mean(material.saturation_velocity), mobility]
        self._state = np.zeros((len(mobility), 3))
        self.set_speeds(np.empty((0, *network.site_shape)))

    def move_to(self, fermi_level: Array, log_density: Array) -> None:
        """EF is given at the dofs, and ln n at the sites."""
        self.rise = self._state[:, 0] = self._network.rise(fermi_level)
        self._state[:, 1], self._state[:, 2] = self._network.by_end(log_density)
        self._latest: Array | None = None

    def set_speeds(self, log_factors: Array) -> None:
        """Multiply v_sat, and μ0 if there is a second, by the exponentials of these site arrays."""
        self._speeds = speeds = self._unmodified.copy()
        for column, logs in enumerate(log_factors):
            speeds[:, column] *= np.exp(self._network.edge_mean(logs))
        self._latest, self._speeds_are_set = None, False

    @property
    def total(self) -> Array:
        """With what the floor and the contacts' metal carry."""
        return np.asarray(self._results()[_CURRENT] + self._ohmic * self.rise)

    @property
    def density(self) -> Array:
        """J / q of the electrons alone, in nm⁻² s⁻¹."""
        return np.asarray(self._results()[_CURRENT] / self._network.width)

    def by_state(self, doubt: Array | None = None) -> Array:
        """[3, edge]: by the rise and by ln n at each end; exact unless the edge is in `doubt`."""
        results = self._results()
        if doubt is None:
            slopes = results[_BY_STATE].copy()
        else:
            secant = results[_CURRENT] / (self.rise + (self.rise == 0))
            slopes = cautious(results[_BY_STATE], results[_LAGGING], secant, doubt)
        slopes[0] += self._ohmic
        return np.asarray(slopes)

    @property
    def by_log_density(self) -> Array:
        return self._results()[_BY_STATE][1:]

    @property
    def by_speeds(self) -> Array:
        """[2, edge]: by ln v_sat and by ln μ0."""
        return self._results()[_BY_SPEEDS]

    def _results(self) -> Array:
        if self._latest is None:
            assembler, state, speeds, results = self._form
            assembler.set(state, self._state)
            if not self._speeds_are_set:
                assembler.set(speeds, self._speeds)
            assembler.vector(results.x)
            self._latest = np.array(results.x.array.reshape(-1, _ROWS).T, order="C")
            self._speeds_are_set = True
        return self._latest

    @cached_property
    def _form(self) -> tuple[Assembler, fem.Function, fem.Function, fem.Function]:
        """With its two changing coefficients and its result. A 1D cut never needs it."""
        network, edge = self._network, Edge(self._network.mesh)
        state, speeds = network.edge_function(self._state), network.edge_function(self._speeds)
        results = network.edge_function(np.zeros((len(self._state), _ROWS)))
        section = network.edge_function(self._section)
        kT = fem.Constant(network.mesh, network.structure.thermal_energy)
        rows = partial(_current_and_slopes, edge, state, speeds, network, mobility_law(network), kT)
        # Vertical edges see no field, and are much the cheaper for a kernel of their own.
        cells = [np.flatnonzero((self._section > 0) & (network.lateral == way)) for way in (0, 1)]
        ds = edge.ds(subdomain_data=[(way, own.astype(np.int32)) for way, own in enumerate(cells)])
        each = section * ufl.TestFunction(results.function_space) / edge.length
        vertical, lateral = (ufl.dot(rows(lateral=bool(way)), each) * ds(way) for way in (0, 1))
        return Assembler(vertical + lateral, network.comm, cells), state, speeds, results


def _current_and_slopes(
    edge: Edge, state: Expr, speeds: Expr, network: Network, law: Law, kT: Expr, lateral: bool
) -> Expr:
    """J / q = μ(F) n ∂EF/∂x along an edge, and UFL's derivatives of it: the rows of the results."""
    rise, first, second = variables = [ufl.variable(part) for part in state]
    velocity, low_field = (ufl.variable(part) for part in speeds)
    slope = abs(rise) / edge.length / V_PER_CM if lateral else ufl.as_ufl(0.0)
    saturates = depends_on_velocity(network.structure.grid.geometry.device)
    saturation = low_field * slope / velocity if saturates else 0.0
    evened = ufl.variable(evening(second - first, rise / kT, saturation) * int(lateral))
    density, share = edge_electrons(rise, (first + evened, second - evened), kT)
    field = ufl.variable(share * slope)
    current = law(field, low_field, velocity) * CM2_PER_VS * density * rise / edge.length

    by_field = ufl.diff(current, field)
    by_evening = ufl.diff(current, evened) - by_field * ufl.diff(field, evened)
    return ufl.as_vector(
        [
            current,
            *(ufl.diff(current, part) for part in variables),
            *(ufl.diff(current, speed) * speed for speed in (velocity, low_field)),
            *(by_field * ufl.diff(field, v) + by_evening * ufl.diff(evened, v) for v in variables),
        ]
    )
