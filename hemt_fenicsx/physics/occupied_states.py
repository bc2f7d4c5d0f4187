"""The electron density of a set of confined states, and its first-order response."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hemt_fenicsx.physics.statistics import band_states, occupation

Array = NDArray[np.float64]


class OccupiedStates:
    """n = Σ |ψ_i|² N_d(m_i) F_(d/2-1)((EF - E_i)/kT), with 1/m_i = <ψ_i|1/m|ψ_i> and the local EF.

    d is the number of free directions: 2 for a slice's subbands, 1 for 2D states. Arrays are
    indexed [problem, node, state], with one problem for each column or one in all.

    Where two levels cross, their states mix and trade masses, and this sum has a spike only
    microvolts wide. Motion along the free directions would part the levels again, so the spike
    is not physical. The term <ψ_i|1/m|ψ_j> cancels it, and is kept for levels within `crossing`.

    Args:
        energies: E_j of the whole basis, in eV.
        vectors: ψ_j times the square root of each node's volume, so orthonormal.
        share: a shift of η for each occupied state, the first ones of the basis, and its
            derivative by -E_i/kT.
        total: completes a sum over nodes, where ranks share them.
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
    ) -> None:
        self._count = count = share[0].shape[1]
        self._basis, self._total, self._level_rate = vectors, total, 1 + share[1]
        self.vectors = own = np.ascontiguousarray(vectors[..., :count])
        self._gaps = energies[:, None, :count] - energies[:, :, None]
        self._near = crossing**2 / (crossing**2 + self._gaps[:, :count] ** 2 + 1e-300)
        self._near[:, np.arange(count), np.arange(count)] = 0

        overlaps = self._project(inverse_mass[..., None] * own)
        mass = 1 / np.maximum(np.diagonal(overlaps, axis1=1, axis2=2), 1e-3)[:, None, :]
        self._states = band_states(free_directions, mass, thermal_energy)
        # The change of ln N_i as state j is mixed into state i.
        self._heavier = -free_directions * mass * overlaps
        level = (share[0] - energies[:, :count] / thermal_energy)[:, None, :]
        filling, slope = occupation(
            free_directions, fermi_level[..., None] / thermal_energy + level
        )
        probability = own * (own + own @ (self._near * self._heavier[:, :count] / 2))
        self._filling = filling * self._states
        self._by_state = probability * self._filling
        self._by_fermi_level = probability * slope * (self._states / thermal_energy)
        self.electrons: Array = np.maximum(self._by_state @ np.ones(count), 0)

    def state_electrons(self, weight: Array | None = None) -> Array:
        """[problem, state]: each state's electrons, counted with a weight at each node."""
        by_state = self._by_state if weight is None else weight[..., None] * self._by_state
        return self._total(by_state.sum(axis=1))

    def respond(
        self,
        band_edge: Array,
        fermi_level: Array,
        remainder: Callable[[Array], Array] | None = None,
    ) -> Array:
        """The change of `electrons` for small changes of Ec and EF, by perturbation theory:

            δE_i = <i|δEc|i>,    δψ_i = Σ_j ψ_j <j|δEc|i> / (E_i - E_j).

        `remainder` gives the part of δψ_i outside the basis from that part of δEc ψ_i.
        """
        bending, weighting, weighted, capacity = self._linearised
        pushed = band_edge[..., None] * self.vectors
        elements = self._project(pushed)
        bent = self._basis @ (elements * bending)
        if remainder is not None:
            bent += remainder(pushed - self._basis @ elements)
        raised = np.diagonal(elements, axis1=1, axis2=2) * self._level_rate
        change = self._by_state @ np.einsum("pji,pji->pi", elements, weighting)[..., None]
        change -= self._by_fermi_level @ raised[..., None]
        return change[..., 0] + capacity * fermi_level + np.einsum("pni,pni->pn", weighted, bent)

    def _project(self, columns: Array) -> Array:
        return self._total(self._basis.transpose(0, 2, 1) @ columns)

    @cached_property
    def _linearised(self) -> tuple[Array, Array, Array, Array]:
        count = self._count
        bending = self._gaps / (self._gaps**2 + 1e-20)  # zero for the state itself
        weighting = bending * self._heavier
        # Crossing levels act with their mean mass, and keep it as they mix.
        weighting[:, :count] *= 1 - self._near
        ratio = self._states.transpose(0, 2, 1) / self._states
        bending[:, :count] *= 1 + self._near * (ratio - 1) / 2
        capacity = self._by_fermi_level @ np.ones(count)
        return bending, weighting, 2 * self.vectors * self._filling, capacity
