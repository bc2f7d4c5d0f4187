"""Poisson's and the continuity equation of one device, with its charges and its contacts."""

from __future__ import annotations

import numpy as np
from dolfinx import fem

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.charges.charge import Levels
from hemt_fenicsx.charges.space_charge import SpaceCharge
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL, Modifier, Solution
from hemt_fenicsx.transport.balance import CHARGE, CURRENT, RISE, Balance
from hemt_fenicsx.transport.bias import UNCHANGED, Bias
from hemt_fenicsx.transport.contacts import Contacts
from hemt_fenicsx.transport.currents import EdgeCurrents
from hemt_fenicsx.transport.terminals import Terminals, TerminalSums


class TransportEquations(Solution):
    """They can be evaluated at any u; `DriftDiffusion` solves them.

    Attributes:
        errors: the last residual.
        raw: the same without boundary conditions, which gives the terminals' values.
        flat: whether EF = 0 takes the place of the continuity equation.
    """

    def __init__(self, network: Network) -> None:
        self.contacts = Contacts(network)
        self.balance, self.currents = Balance(network), EdgeCurrents(network, self.contacts.metal)
        self._ghosted = fem.Function(self.balance.space).x
        super().__init__(network, np.zeros((network.dof_node.size, 2)))
        self.bias = UNCHANGED
        self.flat: bool | None = None
        self.charges, self.sums = SpaceCharge(network), TerminalSums(network, self.contacts)

    def set_modifiers(self, modifiers: Array) -> None:
        self.modifiers = modifiers
        if len(modifiers) > Modifier.LOG_VELOCITY:
            self.currents.set_speeds(modifiers[Modifier.LOG_VELOCITY :])

    def set_bias(self, bias: Bias, flat: bool) -> None:
        self.bias = bias
        if flat != self.flat:
            self._choose_rows(flat)
        self.applied = (self.rows.fixed + self.contacts.applied(self.rows, bias)).ravel()
        if self.charges:
            self.hole_level = self.contacts.hole_level(bias)

    def residual(self, x: Array, out: Array) -> None:
        """Move to x, this rank's part of u, and evaluate the equations with their conditions."""
        self.u[:] = self.with_ghosts(x)
        self.update_density()
        self.currents.move_to(self.u[:, FERMI], self.log_density)
        if self.charges:
            self.update_charges()
        network, z = self.network, np.empty((len(self.network.ends), 4))
        charge = network.structure.fixed_charge + self.charges.density.value - self.density
        z[:, RISE], z.T[CHARGE] = network.rise(self.u[:, POTENTIAL]), network.by_end(charge)
        z[:, CURRENT] = 0.0 if self.flat else self.currents.total
        self.raw = self.balance.residual(z)
        conditions = self.rows.times(x.reshape(-1, 2)).ravel() - self.applied
        out[:] = self.errors = self.rows.keep.ravel() * self.raw + conditions

    def update_charges(self) -> None:
        """Evaluate the charges at the present u. It is also due after holding or releasing any."""
        self.charges.update(Levels(*self.at_sites(self.u), self.hole_level))

    def charge_change(self, u: Array) -> Array:
        """Of the charges at the sites, for a small change of u."""
        slopes, (potential, fermi_level) = self.charges.density, self.at_sites(u)
        return slopes.by_potential * potential + slopes.by_fermi_level * fermi_level

    def terminals(self) -> Terminals:
        space_charge = self.charges.density.value + self.network.structure.doping
        return self.sums(self.raw, space_charge)

    def metal_charge(self) -> float:
        return self.sums(self.raw).gate_charge

    def with_ghosts(self, owned: Array) -> Array:
        """An array shaped as u, from this rank's part of it."""
        if self.network.comm.size == 1:
            return owned.reshape(-1, 2)
        self._ghosted.array[: owned.size] = owned
        self._ghosted.scatter_forward()
        return np.array(self._ghosted.array).reshape(-1, 2)

    def at_sites(self, u: Array) -> tuple[Array, Array]:
        """φ and EF, or changes of them, as site arrays."""
        return u[:, POTENTIAL].take(self.network.site_dof), u[:, FERMI].take(self.network.site_dof)

    def between_contacts(self, fermi_level: Array) -> Array:
        """By the maximum principle, EF lies between its values at the source and the drain."""
        low, high = sorted((0.0, -self.bias.drain))
        return np.minimum(np.maximum(fermi_level, low), high)

    def destroy(self) -> None:
        self.balance.destroy()

    def _choose_rows(self, flat: bool) -> None:
        self.flat, self.rows = flat, self.contacts.rows(flat)
