"""quantum = "2d": states confined in both directions, in a box around the gate."""

from __future__ import annotations

import numpy as np
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import HBAR2_OVER_2M0
from hemt_fenicsx.mesh.grid import BOX_REACH, quantum_box
from hemt_fenicsx.physics.energy_cut import state_share
from hemt_fenicsx.physics.occupied_states import OccupiedStates
from hemt_fenicsx.physics.smoothstep import smoothstep
from hemt_fenicsx.quantum.higher_states import HigherStates
from hemt_fenicsx.quantum.region import QuantumRegion
from hemt_fenicsx.quantum.slices import SliceDensity, Slices
from hemt_fenicsx.solvers.eigen import EigenError, eigenpairs_between

MAX_STATES = 5_000
MAX_VALUES_PER_RANK = 1.5e8  # nodes times states; about ten such arrays are held

# A barrier raises the cut by at most this many kT; further up, its current is negligible.
_BARRIER_ALLOWANCE = 10.0
_FEWEST_STATES, _HIGHEST_RAISE = 30, 8.0  # the latter in eV


class Box:
    """The 2D Hamiltonian, distributed like the mesh. Nodes with ψ = 0 are left out of it."""

    def __init__(self, region: QuantumRegion, slices: Slices) -> None:
        self.network, self.slices = region.network, slices
        network, structure = region.network, region.network.structure
        geometry, x = structure.grid.geometry, network.columns.lines
        (start, end), (left, right) = quantum_box(geometry)
        self.margin = geometry.device.solver.energy_cut * slices.thermal_energy
        # Where the channel goes on past the box, slices take over.
        self.blend = np.ones(x.size)
        for edge, contact, inward in zip((start, end), geometry.channel, (1, -1), strict=True):
            if edge != contact:
                self.blend *= smoothstep(inward * (x - edge) / (BOX_REACH / 2))
        self.blend *= region.column_weight > 0

        inside = np.zeros(network.shape, dtype=bool)
        inside[(x > left + 1e-6) & (x < right - 1e-6), region.rows] = True
        inside &= network.over_sites(np.logical_and, structure.conducting)
        self.dofs = np.flatnonzero(network.at_dofs(inside)[: network.owned])
        self._nodal = fem.Function(network.space).x
        self.volume = self.collect(network.over_sites(np.add, structure.volume))
        band_edge = structure.electron_edge
        self._lowest_edge = self.gather(network.over_sites(np.minimum, band_edge))
        self.inverse_mass = self.gather(slices.inverse_mass)

        whole = petsc.assemble_matrix(region.hamiltonian(network.width))
        whole.assemble()
        first = network.space.dofmap.index_map.local_range[0]
        kept = PETSc.IS().createGeneral((self.dofs + first).astype(PETSc.IntType), network.comm)
        self.matrix = whole.createSubMatrix(kept, kept)
        self._diagonal = self.matrix.createVecLeft()
        self._diagonal.array_w[:] = self.volume**-0.5
        self.matrix.diagonalScale(self._diagonal, self._diagonal)
        self.matrix.getDiagonal(self._diagonal)
        self._flat_band = self._diagonal.array_r.copy()
        whole.destroy()
        kept.destroy()

    def gather(self, node_values: Array) -> Array:
        """A node array at this rank's rows of the Hamiltonian."""
        return self.network.at_dofs(node_values)[self.dofs]

    def spread(self, values: Array) -> Array:
        """The reverse of `gather`, with zero outside the box."""
        self._nodal.array[:] = 0
        self._nodal.array[self.dofs] = values
        self._nodal.scatter_forward()
        spread = np.zeros(self.network.shape)
        spread.ravel()[self.network.dof_node] = self._nodal.array
        return spread

    def collect(self, node_values: Array) -> Array:
        """The transpose of `spread`."""
        self._nodal.array[:] = self.network.at_dofs(node_values)
        self._nodal.scatter_reverse(la.InsertMode.add)
        return np.asarray(self._nodal.array[self.dofs])

    def shared_product(self, first: Array, second: Array) -> Array:
        """Of two matrices that every rank has, [1, row, column]. Each computes some of its rows."""
        comm = self.network.comm
        own = np.array_split(first[0], comm.size)[comm.rank] @ second[0]
        if comm.size == 1:
            return own[None]
        product = np.empty((1, first.shape[1], second.shape[2]))
        comm.Allgatherv(own, (product, comm.allgather(own.size)))
        return product

    def solve(self, potential: Array, cut: float) -> tuple[Array, Array]:
        """The energies below `cut` (eV), and the orthonormal vectors [row, state]."""
        band_edge = self._lowest_edge - self.gather(potential)
        count = self._count_below(band_edge, np.array([cut]))[0]
        limit = min(MAX_STATES, MAX_VALUES_PER_RANK / self.network.largest(self.dofs.size))
        if count > limit:
            raise EigenError(
                f"about {count:,.0f} states lie below the energy cut, and the limit is "
                f'{limit:,.0f}; quantum = "slices" or a lower drain voltage would fit'
            )
        self._diagonal.array_w[:] = self._flat_band - self.gather(potential)
        self.matrix.setDiagonal(self._diagonal)
        lowest = -self.network.largest(-band_edge.min(initial=np.inf))
        return eigenpairs_between(self.matrix, min(lowest, cut - 0.01), cut)

    def cut(self, sliced: SliceDensity, potential: Array, fermi_level: Array) -> float:
        """The energy (eV) up to which 2D states are found."""
        network, slices, kT = self.network, self.slices, self.slices.thermal_energy
        used = self.blend[slices.columns] > 0
        highest = network.largest(fermi_level[slices.nodes][used].max(initial=-np.inf))
        barrier = network.largest(sliced.energies[used, 0].max(initial=-np.inf))
        base = min(max(barrier, highest), highest + _BARRIER_ALLOWANCE * kT)
        return self._enough_states_below(potential, base) + self.margin

    def _enough_states_below(self, potential: Array, energy: float) -> float:
        """`energy`, raised if too few states lie below it for the rest to be a continuum."""
        energies = energy + np.linspace(0, 1, 17) ** 2 * _HIGHEST_RAISE
        counts = self._count_below(self._lowest_edge - self.gather(potential), energies)
        return float(np.interp(_FEWEST_STATES, counts, energies))

    def _count_below(self, band_edge: Array, energies: Array) -> Array:
        """Weyl's estimate of the number of states; a node has room for one."""
        per_energy = self.volume / (4 * np.pi * HBAR2_OVER_2M0 * self.inverse_mass)
        counts = np.clip((energies[:, None] - band_edge) * per_energy, 0, 1)
        return self.network.total(counts.sum(axis=1))

    def destroy(self) -> None:
        self.matrix.destroy()
        self._diagonal.destroy()


class BoxDensity:
    """n at the sites: the 2D states up to one cut, and the slices' continuum above it."""

    def __init__(
        self, box: Box, sliced: SliceDensity, potential: Array, fermi_level: Array, cut: float
    ) -> None:
        self._box, self._sliced, self.cut = box, sliced, cut
        network, slices, kT = box.network, box.slices, box.slices.thermal_energy
        self.energies, vectors = box.solve(potential, cut)
        self._higher = HigherStates(box.matrix, self.energies, vectors, kT)
        self.states = OccupiedStates(
            self.energies[None],
            vectors[None],
            free_directions=1,
            share=state_share((cut - self.energies[None]) / kT),
            fermi_level=box.gather(fermi_level)[None],
            inverse_mass=box.inverse_mass[None],
            thermal_energy=kT,
            crossing=slices.crossing,
            total=network.total,
            product=box.shared_product,
        )
        subbands = sliced.energies, sliced.vectors
        self._rest = SliceDensity(slices, subbands, fermi_level, counted_below=cut)
        self.density = self._combine(self.states.electrons, self._rest.density, sliced.density)

    def respond(self, potential: Array, fermi_level: Array) -> Array:
        """The change of `density` for small changes of φ and EF, node arrays both."""
        gather = self._box.gather
        electrons = self.states.respond(
            -gather(potential)[None], gather(fermi_level)[None], self._higher.closure
        )
        rest, sliced = (part.respond(potential, fermi_level) for part in (self._rest, self._sliced))
        return self._combine(electrons, rest, sliced)

    def pull_back(self, density: Array) -> tuple[Array, dict[str, Array]]:
        """As that of the slices, but with no terms: twins find their own 2D states."""
        box, network = self._box, self._box.network
        boxed = box.blend[network.columns.line, None] * density
        nodal = self._rest.pull_back(boxed)[0] + self._sliced.pull_back(density - boxed)[0]
        electrons = box.collect(box.slices.pull_walls(boxed)) / box.volume
        pushed, fermi_level, _ = self.states.pull_back(electrons[None], self._higher.sternheimer)
        potential = -np.vecdot(pushed, self.states.vectors)
        nodal.reshape(2, -1)[:, network.dof_node[box.dofs]] += np.r_[potential, fermi_level]
        return nodal, {}

    def _combine(self, electrons: Array, rest: Array, sliced: Array) -> Array:
        box, network = self._box, self._box.network
        density = box.slices.fill_walls(box.spread(electrons[0] / box.volume))
        blend = box.blend[network.columns.line, None]
        return blend * (network.at_sites(density) + rest) + (1 - blend) * sliced
