"""The electron density of a set of confined states, and its first-order response."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.state_mass import Product, StateMass
from hemt_fenicsx.physics.statistics import band_states, occupation

type Higher = Callable[[Array, Array], tuple[Array, Array]]


class OccupiedStates:
    """n = Σ |ψ_i|² N_d(m_i) F_(d/2-1)((EF - E_i)/kT), with 1/m_i = <ψ_i|1/m|ψ_i> and the local EF.

    d is the number of free directions: 2 for a slice's subbands, 1 for 2D states. Arrays are
    indexed [problem, node, state], with one problem for each column or one in all.

    Args:
        energies: E_j of the whole basis, in eV.
        vectors: ψ_j times the square root of each node's volume, so orthonormal.
        share: a shift of η for each occupied state, the first ones of the basis, and its
            derivative by -E_i/kT.
        crossing: see `StateMass`.
        total, product: where ranks share the nodes, these complete a sum over them, and share out
            a product of two matrices that all ranks have.
    """

    def __init__(
        self,
        energies: Array,
        vectors: Array,
        *,
        free_directions: int,
        share: tuple[Array, Array],
        fermi_level: Array,
        inverse_mass: Array,
        thermal_energy: float,
        crossing: float,
        total: Callable[[Array], Array] = lambda local: local,
        product: Product = np.matmul,
    ) -> None:
        count = share[0].shape[1]
        self._energies, self._basis, self._total = energies, vectors, total
        self._thermal_energy = thermal_energy
        self.vectors = own = np.ascontiguousarray(vectors[..., :count])
        overlaps = self._project(inverse_mass[..., None] * own)
        self._mass = StateMass(overlaps, energies, free_directions, crossing, product)
        self._weighted = own @ self._mass.matrix
        level = (share[0] - energies[:, :count] / thermal_energy)[:, None, :]
        filling, slope = occupation(
            free_directions, fermi_level[..., None] / thermal_energy + level
        )
        unit_mass = band_states(free_directions, np.ones(1), thermal_energy)
        self._filling, self._level_rate = filling * unit_mass, 1 + share[1]
        probability = own * self._weighted
        self._by_state = probability * self._filling
        self._by_fermi_level = probability * slope * (unit_mass / thermal_energy)
        self.electrons: Array = np.maximum(self._by_state @ np.ones(count), 0)

    def state_electrons(self, weight: Array | None = None) -> Array:
        """[problem, state]: each state's electrons, counted with a weight at each node."""
        by_state = self._by_state if weight is None else weight[..., None] * self._by_state
        return self._total(by_state.sum(axis=1))

    def respond(
        self,
        band_edge: Array,
        fermi_level: Array,
        higher: Higher | None = None,
    ) -> Array:
        """The change of `electrons` for small changes of Ec and EF, by perturbation theory:

            δE_i = <i|δEc|i>,    δψ_i = Σ_j ψ_j <j|δEc|i> / (E_i - E_j).

        Where the basis is not complete, `higher` adds the other states: see `HigherStates`.
        """
        inverse_gaps, by_bending, by_mass, capacity = self._linearised
        pushed = band_edge[..., None] * self.vectors
        elements = self._project(pushed)
        mixing, raised = elements * inverse_gaps, np.diagonal(elements, axis1=1, axis2=2)
        bent = _expanded(self._basis, mixing, higher, pushed, elements)
        reweighted = self.vectors @ self._mass.respond(mixing, raised)
        emptied = self._by_fermi_level @ (raised * self._level_rate)[..., None]
        reshaped = np.vecdot(by_bending, bent) + np.vecdot(by_mass, reweighted)
        return reshaped + capacity * fermi_level - emptied[..., 0]

    def pull_back(
        self, electrons: Array, higher: Higher | None = None
    ) -> tuple[Array, Array, Array]:
        """The transpose of `respond`, for any change δH of the Hamiltonian.

        From a derivative by `electrons`, it gives those by the columns δH ψ_i, by EF and by 1/m.
        """
        inverse_gaps, by_bending, by_mass, capacity = self._linearised
        bent = electrons[..., None] * by_bending
        projected = self._project(bent)
        matrix = self._total(self.vectors.mT @ (electrons[..., None] * by_mass))
        mixing, raised, overlaps = self._mass.pull_back(matrix)
        emptied = self._total(electrons[:, None, :] @ self._by_fermi_level)[:, 0]
        elements, own = (projected + mixing) * inverse_gaps, np.arange(raised.shape[1])
        elements[:, own, own] += raised - self._level_rate * emptied
        pushed = _expanded(self._basis, elements, higher, bent, projected)
        return pushed, capacity * electrons, np.vecdot(self.vectors @ overlaps, self.vectors)

    def _project(self, columns: Array) -> Array:
        return self._total(self._basis.mT @ columns)

    @cached_property
    def _linearised(self) -> tuple[Array, Array, Array, Array]:
        count = self.vectors.shape[2]
        gaps = self._energies[:, None, :count] - self._energies[:, :, None]
        filled = self._filling * self.vectors
        return (
            gaps / (gaps**2 + 1e-24),  # zero for the state itself
            self._filling * self._weighted + filled @ self._mass.matrix,
            filled,
            self._by_fermi_level @ np.ones(count),
        )


def _expanded(basis: Array, mixing: Array, higher: Higher | None, *source: Array) -> Array:
    """Σ_j ψ_j mixing_j, and the answer of the states outside the basis to the `source`."""
    if higher is None:
        return basis @ mixing
    correction, rest = higher(*source)
    return basis @ (mixing + correction) - rest
