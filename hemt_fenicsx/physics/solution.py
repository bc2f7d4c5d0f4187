"""The solution as the coupled fields see it, and the one protocol through which they change it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.physics.cotangent import Cotangent, Terms
from hemt_fenicsx.physics.statistics import band_states, fermi_integral

if TYPE_CHECKING:
    from hemt_fenicsx.mesh.network import Network

POTENTIAL, FERMI = 0, 1
_FEWEST = -150  # ln n is held above the range in which floating point is slow


def density_of(log_density: Array) -> Array:
    return np.asarray(np.exp(np.maximum(log_density, _FEWEST)))


class Modifier(IntEnum):
    """What a coupled field can change in drift-diffusion, at each site. Contributions add up."""

    SHIFT = 0  # the quantum potential Λ, in eV
    LOG_VELOCITY = 1  # the logarithm of a factor on the saturation velocity
    LOG_MOBILITY = 2  # likewise, on the low-field mobility


class Solution:
    """u = (φ, EF) at each node, [dof, 2] with ghosts, where n = Nc F_1/2((EF - Ec - Λ)/kT).

    `modifiers` is indexed [modifier, x site, y site], and ends with the last one that is in use.
    """

    def __init__(self, network: Network, u: Array) -> None:
        self.network, self.u, structure = network, u, network.structure
        self.thermal_energy = structure.thermal_energy
        self.log_states = np.log(band_states(3, structure.material.mass, self.thermal_energy))
        self.modifiers = np.zeros((1, *network.site_shape))

    def nodal(self, u: Array) -> tuple[Array, Array]:
        """φ and EF, or changes of them, as node arrays."""
        return u[:, POTENTIAL].take(self.network.node_dof), u[:, FERMI].take(self.network.node_dof)

    def level(self, u: Array) -> Array:
        """φ + EF at the sites, which is EF - Ec + Ec0."""
        return (u[:, POTENTIAL] + u[:, FERMI]).take(self.network.site_dof)

    def pull_level(self, cotangent: Array, into: Cotangent) -> None:
        """The transpose of `level`."""
        into.u += self.network.sum_at_dofs(self.network.site_dof, cotangent)[:, None]

    def pull_log_density(self, cotangent: Array, into: Cotangent) -> None:
        """Turn a derivative by ln n into those by u and by Λ."""
        self.pull_level(self.log_slope * cotangent, into)
        into.modifiers[Modifier.SHIFT] -= self.log_slope * cotangent

    def log_density_with(self, shift: Array) -> tuple[Array, Array]:
        """ln n at the sites for this Λ, and its derivative by φ + EF."""
        band_edge = self.network.structure.electron_edge + shift
        log, slope = fermi_integral(0.5).log((self.level(self.u) - band_edge) / self.thermal_energy)
        return log + self.log_states, slope / self.thermal_energy

    def update_density(self) -> None:
        self.log_density, self.log_slope = self.log_density_with(self.modifiers[Modifier.SHIFT])
        self.density = density_of(self.log_density)

    def transport_change(self, modifiers: Array) -> Array:
        """The changes of ln n, ln v_sat and ln μ0 for a small change of the modifiers."""
        change = modifiers.copy()
        change[Modifier.SHIFT] *= -self.log_slope
        return change

    def pull_transport(self, cotangent: Array, into: Cotangent) -> None:
        """The transpose of `transport_change`."""
        into.modifiers += self.transport_change(cotangent)


class Stage(NamedTuple):
    """How far the coupling loop has got."""

    exact: bool = False  # a field that has a cheap model must now use its exact one
    stalled: bool = False  # it should smooth whatever may keep the loop from converging


class CoupledField(ABC):
    """Something that is solved for in turn with drift-diffusion. Its methods are collective."""

    modifies: tuple[Modifier, ...]
    has_cheap_model = False
    offset: Array | float = 0.0  # the exact model less the cheap one, when both were last solved
    is_slow = False  # a slow field follows neither a small signal nor a pulse

    @abstractmethod
    def update(self, stage: Stage) -> Mapping[Modifier, Array]:
        """Solve for the field at the present solution, and return what it contributes."""

    @abstractmethod
    def respond(self, u: Array, modifiers: Array) -> Mapping[Modifier, Array]:
        """The change of that for small changes of the solution's u and modifiers."""

    # Only gradients need the next three.

    def pull_back(self, cotangent: Array, into: Cotangent) -> None:
        """The transpose of `respond`: add what follows from a derivative by the contributions."""
        raise self._lacks("pull_back")

    def terms(self, original: Self) -> Terms:
        """What the device's numbers change here, at the solution that `original` was updated at.

        That is this field itself, or the same one of a device that differs very slightly.
        `pull_back` gives the derivative by each term under the same name.
        """
        raise self._lacks("terms")

    def follow(self, original: Self, u: Array, modifiers: Array) -> None:
        """Update at the present solution, which differs from `original`'s by this small step."""
        self.update(Stage(exact=True))

    def destroy(self) -> None:  # noqa: B027
        """Free PETSc's objects."""

    def _lacks(self, method: str) -> InputError:
        return InputError(
            f"--sensitivity: the coupled field {type(self).__name__} has no method {method}, so "
            "it cannot be differentiated."
        )
