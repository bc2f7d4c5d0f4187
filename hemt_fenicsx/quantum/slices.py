"""quantum = "slices": confinement in depth alone, column by column. Ranks need not talk."""

from __future__ import annotations

import numpy as np
from dolfinx import fem

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.cotangent import Term, Terms
from hemt_fenicsx.physics.energy_cut import continuum_share
from hemt_fenicsx.physics.occupied_states import OccupiedStates
from hemt_fenicsx.quantum.region import QuantumRegion
from hemt_fenicsx.solvers.eigen import tridiagonal_eigenpairs

# n = 0 on a hard wall would need an infinite Λ; it gets this share of its neighbour's instead.
_WALL_SHARE = 1e-4
# Subbands this many kT above a column's highest EF would add under 1e3 cm⁻³, so need no closure.
_EMPTY_ABOVE = 36.0
# Free motion parts two levels of different mass by about this many kT, and no less than this in eV.
_CROSSING, _NARROWEST_CROSSING = 0.4, 0.002
_OUT_OF_REACH = 1e5  # eV: the energy of a node that is no part of its column's problem


class Slices:
    """The tridiagonal Hamiltonian of each quantum column on this rank."""

    def __init__(self, region: QuantumRegion) -> None:
        self.network = network = region.network
        structure = network.structure
        self.thermal_energy = structure.thermal_energy
        self.columns = np.flatnonzero(region.column_weight)
        self.nodes = self.columns, region.rows

        # Each column has unit width, shared among the edges that run down it side by side.
        upper = network.site_node.ravel()[network.ends[:, 0]]
        down = network.width * ~network.lateral * network.by_end(structure.conducting)[0]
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

        volume = structure.volume * structure.conducting
        per_mass = network.over_sites(np.add, volume / structure.material.mass)
        self.inverse_mass = per_mass / np.maximum(network.over_sites(np.add, volume), 1e-300)

    def smooth_crossings(self, wanted: bool) -> None:
        """See `StateMass`."""
        self.crossing = wanted * max(_CROSSING * self.thermal_energy, _NARROWEST_CROSSING)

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

    def pull_walls(self, cotangent: Array) -> Array:
        """The transpose of `at_sites` after `fill_walls`."""
        nodal = self.network.over_sites(np.add, cotangent)
        np.add.at(nodal.ravel(), self._beside_walls, _WALL_SHARE * nodal.take(self._walls))
        return nodal

    def terms(self) -> Terms:
        rows = np.arange(self.network.shape[1])[self.nodes[1]]
        return {
            "diagonal of H": Term(self._diagonal, rows),
            "coupling of H": Term(self._coupling, rows[:-1]),
            "inverse mass": Term(self.inverse_mass[self.nodes], rows),
            "height": Term(self.height, rows),
        }


class SliceDensity:
    """n at the sites, from each column's subbands.

    With `counted_below` (eV), it leaves out the states below that energy, which 2D ones replace.
    """

    def __init__(
        self,
        slices: Slices,
        subbands: tuple[Array, Array],
        fermi_level: Array,
        counted_below: float | None = None,
    ) -> None:
        self._slices, kT = slices, slices.thermal_energy
        self.energies, self.vectors = subbands
        local = fermi_level[slices.nodes]
        highest = np.where(slices.inner, local, -np.inf).max(axis=1, keepdims=True)
        count = int((self.energies < highest + _EMPTY_ABOVE * kT).sum(axis=1).max(initial=1))
        share = np.zeros((2, slices.columns.size, count))
        if counted_below is not None:
            share[:] = continuum_share((counted_below - self.energies[:, :count]) / kT)
        self.states = OccupiedStates(
            self.energies,
            self.vectors,
            free_directions=2,
            share=(share[0], share[1]),
            fermi_level=local,
            inverse_mass=slices.inverse_mass[slices.nodes],
            thermal_energy=kT,
            crossing=slices.crossing,
        )
        self.density: Array = slices.network.at_sites(slices.spread(self.states.electrons))

    def respond(self, potential: Array, fermi_level: Array) -> Array:
        """The change of `density` for small changes of φ and EF, node arrays both."""
        slices = self._slices
        electrons = self.states.respond(-potential[slices.nodes], fermi_level[slices.nodes])
        return slices.network.at_sites(slices.spread(electrons))

    def pull_back(self, density: Array) -> tuple[Array, dict[str, Array]]:
        """From a derivative by `density`, those by φ and EF, [2, column, row], and by the terms."""
        slices, vectors = self._slices, self.states.vectors
        electrons = slices.pull_walls(density)[slices.nodes] / slices.height
        pushed, fermi_level, inverse_mass = self.states.pull_back(electrons)
        diagonal, nodal = np.vecdot(pushed, vectors), np.zeros((2, *slices.network.shape))
        nodal[:, *slices.nodes] = -diagonal, fermi_level
        return nodal, {
            "diagonal of H": diagonal,
            "coupling of H": np.vecdot(pushed[:, 1:], vectors[:, :-1])
            + np.vecdot(pushed[:, :-1], vectors[:, 1:]),
            "inverse mass": inverse_mass,
            "height": -np.vecdot(electrons.T, self.states.electrons.T) / slices.height,
        }
