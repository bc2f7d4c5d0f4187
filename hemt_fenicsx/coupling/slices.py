"""quantum = "slices": confinement in depth alone, column by column. Ranks need not talk."""

from __future__ import annotations

import numpy as np
from dolfinx import fem

from hemt_fenicsx.coupling.quantum_region import QuantumRegion
from hemt_fenicsx.mesh.axis import Array
from hemt_fenicsx.physics.energy_cut import FADE, continuum_share, state_share
from hemt_fenicsx.physics.occupied_states import OccupiedStates
from hemt_fenicsx.physics.statistics import band_states, fermi_integral
from hemt_fenicsx.solvers.eigen import tridiagonal_eigenpairs

# n = 0 on a hard wall would need an infinite Λ; it gets this share of its neighbour's instead.
_WALL_SHARE = 1e-4
_OUT_OF_REACH = 1e3  # eV: the energy of a node that is no part of its column's problem


class Slices:
    """The tridiagonal Hamiltonian of each quantum column on this rank."""

    def __init__(self, region: QuantumRegion) -> None:
        self.network = network = region.network
        structure = network.structure
        self.thermal_energy = structure.thermal_energy
        self.margin = structure.grid.geometry.device.solver.energy_cut * self.thermal_energy
        self.columns = np.flatnonzero(region.column_weight)
        self.nodes = self.columns, region.rows

        # Each column has unit width, shared among the edges that run down it side by side.
        upper = network.site_node.ravel()[network.ends[:, 0]]
        down = network.width * ~network.lateral * network.at_ends(structure.semiconductor)[:, 0]
        below = np.bincount(upper, down, network.node_dof.size)
        share = down / np.maximum(below[upper], 1e-300)
        has_below = below.reshape(network.shape) > 0
        inner = has_below & np.roll(has_below, 1, axis=1)
        self._walls = np.flatnonzero(has_below != np.roll(has_below, 1, axis=1))
        self._beside_walls = self._walls + np.where(has_below.take(self._walls), 1, -1)
        self.inner = inner[self.nodes]
        self.height = np.add.reduceat(network.rows.width, network.rows.first_site)[region.rows]

        matrix = fem.assemble_matrix(region.hamiltonian(share))
        row = network.dof_node[np.repeat(np.arange(network.dof_node.size), np.diff(matrix.indptr))]
        offset = network.dof_node[matrix.indices % network.dof_node.size] - row
        bands = [np.bincount(row, matrix.data * (offset == k), below.size) for k in (0, 1)]
        diagonal, coupling = (band.reshape(network.shape)[self.nodes] for band in bands)
        self._diagonal = diagonal / self.height
        self._coupling = coupling[:, :-1] / np.sqrt(self.height[1:] * self.height[:-1])
        self._coupling *= self.inner[:, 1:] & self.inner[:, :-1]

        volume = structure.volume * structure.semiconductor
        per_mass = network.over_sites(np.add, volume / structure.material.mass)
        self.inverse_mass = per_mass / np.maximum(network.over_sites(np.add, volume), 1e-300)
        self.log_states = np.log(band_states(3, structure.material.mass, self.thermal_energy))
        self.lowest_edge = network.over_sites(np.minimum, structure.material.conduction_band)

    def solve(self, potential: Array) -> tuple[Array, Array]:
        """The energies [column, state] and orthonormal vectors [column, row, state]."""
        diagonal = self._diagonal - potential[self.nodes]
        return tridiagonal_eigenpairs(np.where(self.inner, diagonal, _OUT_OF_REACH), self._coupling)

    def spread(self, per_node: Array) -> Array:
        """A node array of densities, from each column's electrons per unit area at its nodes."""
        density = np.zeros(self.network.shape)
        density[self.nodes] = per_node / self.height
        return self.fill_walls(density)

    def fill_walls(self, density: Array) -> Array:
        """Give the nodes on hard walls a trace of their neighbour's density, in place."""
        density.ravel()[self._walls] += _WALL_SHARE * density.take(self._beside_walls)
        return density


class SliceDensity:
    """n at the sites: each column's subbands up to its cut, and classical electrons above that.

    With `counted_below` (eV), it leaves out the states below that energy, which 2D ones replace.
    """

    def __init__(
        self,
        slices: Slices,
        subbands: tuple[Array, Array],
        potential: Array,
        fermi_level: Array,
        counted_below: float | None = None,
    ) -> None:
        self._slices, network, kT = slices, slices.network, slices.thermal_energy
        self.energies, self.vectors = subbands
        # The cut follows the Fermi level where the column has electrons, not where it is empty.
        deficit = np.maximum(slices.lowest_edge - potential - fermi_level, 0)
        filled = (fermi_level - 2 * deficit)[slices.nodes]
        self._fullest = slices.columns, slices.nodes[1].start + filled.argmax(axis=1)
        self._has_deficit = deficit[self._fullest] > 0
        self._follows_column = counted_below is None
        self.filled_to = filled.max(axis=1)
        cut = np.maximum(self.filled_to, self.energies[:, 0]) + slices.margin
        if counted_below is not None:
            cut = np.maximum(cut, counted_below + FADE * kT)
        count = int((self.energies < cut[:, None]).sum(axis=1).max(initial=1))
        log_share, rate = state_share((cut[:, None] - self.energies[:, :count]) / kT)
        rate = -rate
        if counted_below is not None:
            log_rest, rest_rate = continuum_share((counted_below - self.energies[:, :count]) / kT)
            log_share, rate = log_share + log_rest, rate - rest_rate
        # States past the cut are padding, and must stay empty whatever the local Fermi level.
        log_share[self.energies[:, :count] >= cut[:, None]] = -1e9
        self.states = OccupiedStates(
            self.energies,
            self.vectors,
            free_directions=2,
            share=(log_share, rate),
            fermi_level=fermi_level[slices.nodes],
            inverse_mass=slices.inverse_mass[slices.nodes],
            thermal_energy=kT,
        )

        column_cut = np.full(network.shape[0], -np.inf)
        column_cut[slices.columns] = cut
        band_edge = network.structure.material.conduction_band - network.at_sites(potential)
        depth = np.maximum(column_cut[network.columns.line, None] - band_edge, 0) / kT
        log_rest, self._rest_rate = continuum_share(depth)
        eta = (network.at_sites(fermi_level) - band_edge) / kT + log_rest
        log, slope = fermi_integral(0.5).log(eta)
        continuum = np.exp(np.maximum(log + slices.log_states, -200))
        self._continuum_slope = continuum * slope / kT
        self.density: Array = network.at_sites(slices.spread(self.states.electrons)) + continuum

    def respond(self, potential: Array, fermi_level: Array) -> Array:
        """The change of `density` for small changes of φ and EF, node arrays both."""
        slices, at_sites = self._slices, self._slices.network.at_sites
        if self._follows_column:  # count energies from the cut, which moves too
            rise = self._cut_change(potential, fermi_level)
            potential, fermi_level = potential + rise, fermi_level - rise
        electrons = self.states.respond(-potential[slices.nodes], fermi_level[slices.nodes])
        level = at_sites(fermi_level) + (1 + self._rest_rate) * at_sites(potential)
        return at_sites(slices.spread(electrons)) + self._continuum_slope * level

    def _cut_change(self, potential: Array, fermi_level: Array) -> Array:
        slices, at = self._slices, self._fullest
        filled_to = fermi_level[at] + 2 * self._has_deficit * (potential[at] + fermi_level[at])
        lowest = -(self.vectors[..., 0] ** 2 * potential[slices.nodes]).sum(axis=1)
        change = np.zeros((potential.shape[0], 1))
        change[slices.columns, 0] = np.where(self.filled_to > self.energies[:, 0], filled_to, lowest)
        return change
