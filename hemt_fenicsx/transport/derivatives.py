"""The equations' small changes, by the chain rule through each edge's z, and their transposes.

"Transport" is an array of changes of ln n and, as far as there are modifiers for them, of ln v_sat
and ln μ0, each at the sites; or of derivatives by these.
"""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL
from hemt_fenicsx.transport.balance import CHARGE, CURRENT, RISE
from hemt_fenicsx.transport.equations import TransportEquations


class Derivatives:
    """At the place of the system's last residual, without boundary conditions."""

    def __init__(self, system: TransportEquations) -> None:
        self._system, self._network = system, system.network
        self._balance, self._currents = system.balance, system.currents

    def jacobian(self, out: PETSc.Mat, doubt: Array | None) -> None:
        """It is exact but for the edges in `doubt`."""
        self._balance.chained(self._balance.residual, self._slopes(doubt), out)

    def storage_jacobian(self) -> PETSc.Mat:
        system, slopes = self._system, np.zeros((5, 2, len(self._network.ends)))
        slopes[1:3] = self._network.by_end(system.density * system.log_slope)
        return self._balance.chained(self._balance.stored, slopes)

    def storage_change(self, log_density: Array) -> Array:
        """The change of each node's electrons for a small change of ln n at the sites."""
        z = np.zeros((len(self._network.ends), 4))
        z.T[CHARGE] = self._network.by_end(self._system.density * log_density)
        return self._balance.stored(z)

    def residual_change(self, transport: Array | None, charge: Array | float = 0.0) -> Array:
        """At a fixed u, for small changes of transport and of the other charges at the sites."""
        z = np.zeros((len(self._network.ends), 4))
        if transport is not None:
            charge = charge - self._system.density * transport[0]
            if not self._system.flat:
                z[:, CURRENT] = self._current_change(transport)
        z.T[CHARGE] = self._network.by_end(np.asarray(charge))
        return self._balance.residual(z)

    def power_change(self, u: Array, transport: Array) -> Array:
        """The change of each edge's Joule heat, which is its current times the rise of EF."""
        system, currents = self._system, self._currents
        rise, moved = self._network.rise(u[:, FERMI]), transport.copy()
        moved[0] += system.log_slope * system.level(u)
        current = currents.by_state()[0] * rise + self._current_change(moved)
        return current * currents.rise + currents.total * rise

    def pull_power(self, weights: Array) -> tuple[Array, Array]:
        """The derivatives of the edges' weighted heat, by u and by transport."""
        z = np.zeros((len(weights), 4))
        z[:, CURRENT] = weights * self._currents.rise
        u, transport = self._pull_u(z), self._pull_transport(z)
        u[:, FERMI] += self._pull_rise(weights * self._currents.total)
        return u, transport

    def pull_residual(self, weights: Array) -> tuple[Array, Array]:
        """Likewise of the residual, with weights [owned node, equation]."""
        z = self._balance.residual.transposed(weights).reshape(-1, 4)
        return self._pull_u(z), self._pull_transport(z)

    def pull_transport(self, weights: Array) -> Array:
        """The second part of `pull_residual` alone."""
        return self._pull_transport(self._balance.residual.transposed(weights).reshape(-1, 4))

    def _slopes(self, doubt: Array | None) -> Array:
        """∂z/∂u in the order of `SLOPES`, as [5, end, edge]."""
        system, slopes = self._system, np.zeros((5, 2, len(self._network.ends)))
        charges, electrons = system.charges.density, system.density * system.log_slope
        slopes[0] = [[-1.0], [1.0]]
        slopes[1] = slopes[2] = self._network.by_end(-electrons)
        if system.charges:
            slopes[1] += self._network.by_end(charges.by_potential)
            slopes[2] += self._network.by_end(charges.by_fermi_level)
        if not system.flat:
            current = self._currents.by_state(doubt)
            slopes[3] = current[1:] * self._network.by_end(system.log_slope)
            slopes[4] = slopes[3] + slopes[0] * current[0]
        return slopes

    def _current_change(self, transport: Array) -> Array:
        first, second = self._currents.by_log_density * self._network.by_end(transport[0])
        change = first + second
        for slope, speed in zip(self._currents.by_speeds, transport[1:], strict=False):
            change += slope * self._network.edge_mean(speed)
        return np.asarray(change)

    def _pull_u(self, z: Array) -> Array:
        """From a derivative by z, that by u."""
        network, slopes = self._network, self._slopes(None)
        potential = slopes[0] * z[:, RISE] + slopes[1] * z[:, CHARGE].T + slopes[3] * z[:, CURRENT]
        fermi_level = slopes[2] * z[:, CHARGE].T + slopes[4] * z[:, CURRENT]
        u = np.empty((network.dof_node.size, 2))
        u[:, POTENTIAL] = network.sum_at_dofs(network.edge_dofs.T, potential)
        u[:, FERMI] = network.sum_at_dofs(network.edge_dofs.T, fermi_level)
        return u

    def _pull_transport(self, z: Array) -> Array:
        system, current = self._system, z[:, CURRENT]
        parts = np.zeros((len(system.modifiers), 2, len(z)))
        parts[0] = -z[:, CHARGE].T * self._network.by_end(system.density)
        if not system.flat:
            parts[0] += current * self._currents.by_log_density
            parts[1:] = (current / 2 * self._currents.by_speeds)[: len(parts) - 1, None]
        sites = self._network.ends.T.ravel()
        sums = [np.bincount(sites, part.ravel(), system.density.size) for part in parts]
        return np.reshape(sums, system.modifiers.shape)

    def _pull_rise(self, weights: Array) -> Array:
        return self._network.sum_at_dofs(self._network.edge_dofs.T, np.array([-weights, weights]))
