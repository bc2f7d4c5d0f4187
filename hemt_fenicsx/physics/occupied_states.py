"""The electron density of a set of confined states, and its first-order response."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hemt_fenicsx.physics.statistics import band_states, occupation

Array = NDArray[np.float64]

# In kT. Two states that cross exchange their masses within microvolts, which is a spike in the
# derivative and nothing in the density. The response looks past gaps smaller than this.
_BLUR = 0.03


class OccupiedStates:
    """n = Σ |ψ_i|² N_d(m_i) F_(d/2-1)((EF - E_i)/kT), with 1/m_i = <ψ_i|1/m|ψ_i> and the local EF.

    d is the number of free directions: 2 for a slice's subbands, 1 for 2D states. Arrays are
    indexed [problem, node, state], with one problem for each column or one in all.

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
        total: Callable[[Array], Array] = lambda local: local,
    ) -> None:
        self._count = count = share[0].shape[1]
        self._energies, self._basis, self._total = energies, vectors, total
        self._directions, self._inverse_mass = free_directions, inverse_mass
        self.vectors = np.ascontiguousarray(vectors[..., :count])
        probability = self.vectors**2
        self._state_inverse_mass = total(inverse_mass[:, None, :] @ probability)
        mass = 1 / np.maximum(self._state_inverse_mass, 1e-3)
        level = (share[0] - energies[:, :count] / thermal_energy)[:, None, :]
        filling, slope = occupation(free_directions, fermi_level[..., None] / thermal_energy + level)
        states = band_states(free_directions, mass, thermal_energy)
        self._filling = filling * states
        self._by_state = probability * self._filling
        self._by_fermi_level = probability * slope * (states / thermal_energy)
        self._blur = _BLUR * thermal_energy
        self._level_rate = 1 + share[1]
        self.electrons: Array = self._by_state.sum(axis=2)
        self._prepared: tuple[Array, Array, Array] | None = None

    def state_electrons(self) -> Array:
        """(problem, state): each state's electrons."""
        return self._total(self._by_state.sum(axis=1))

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
        inverse_gaps, weighted, capacity = self._prepare()
        pushed = band_edge[..., None] * self.vectors
        elements = self._total(self._basis.transpose(0, 2, 1) @ pushed)
        bent = self._basis @ (elements * inverse_gaps)
        if remainder is not None:
            bent += remainder(pushed - self._basis @ elements)
        raised = np.diagonal(elements, axis1=1, axis2=2) * self._level_rate
        lighter = 2 * self._total(self._inverse_mass[:, None, :] @ (bent * self.vectors))
        heavier = -self._directions / 2 * lighter / np.maximum(self._state_inverse_mass, 1e-3)
        change = self._by_state @ heavier.transpose(0, 2, 1)
        change -= self._by_fermi_level @ raised[..., None]
        return change[..., 0] + capacity * fermi_level + np.einsum("pns,pns->pn", weighted, bent)

    def _prepare(self) -> tuple[Array, Array, Array]:
        if self._prepared is None:
            gaps = self._energies[:, None, : self._count] - self._energies[:, :, None]
            self._prepared = (
                gaps / (gaps * gaps + self._blur**2),
                2 * self.vectors * self._filling,
                self._by_fermi_level.sum(axis=2),
            )
        return self._prepared
