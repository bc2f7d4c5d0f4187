"""One device's coupled equations, evaluated but not solved, and their Lagrangian.

They are F(u, m) = 0 for drift-diffusion and m = G(u, m) for the fields' modifiers. For an output
g, the Lagrangian is L = g + λ·F + ν·(G - m).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.coupled_fields import CoupledFields
from hemt_fenicsx.gradients.outputs import Output
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.cotangent import Cotangent, Term, Terms
from hemt_fenicsx.transport.bias import Bias
from hemt_fenicsx.transport.derivatives import Derivatives
from hemt_fenicsx.transport.equations import TransportEquations


class Multipliers(NamedTuple):
    transport: Array  # λ, [equation, node]
    fields: Array  # ν, shaped as the modifiers


class Lagrangian:
    """Every method is collective."""

    def __init__(self, system: TransportEquations, fields: CoupledFields) -> None:
        self.system, self.fields, self.network = system, fields, system.network
        self.flat = self.network.structure.grid.geometry.is_cut
        self._rows = self.network.dof_node[: self.network.owned] % self.network.shape[1]

    def on(self, network: Network) -> Lagrangian:
        """The same equations for another mesh. The caller destroys its system and fields."""
        system = TransportEquations(network)
        return Lagrangian(system, CoupledFields(system, classical=not self.fields))

    def place(self, bias: Bias, u: Array, modifiers: Array) -> None:
        """Evaluate drift-diffusion here."""
        owned = u[: self.network.owned].flatten()
        self.system.set_modifiers(modifiers)
        self.system.set_bias(bias, self.flat)
        self.system.residual(owned, np.empty(owned.size))

    @contextmanager
    def holding_slow(self) -> Iterator[None]:
        """Within the block, the slow parts stay as they are at the present place."""
        system = self.system
        system.contacts.held_at = system.bias
        system.charges.hold_slow()
        self.fields.hold_slow()
        try:
            yield
        finally:
            system.contacts.held_at = None
            system.charges.release()
            self.fields.release()

    def terms(self, original: Lagrangian, outputs: Iterable[Output]) -> Terms:
        """Where the device's numbers enter L. See `CoupledField.terms`."""
        system, owned = self.system, self.network.owned
        conditions = system.rows.times(system.u[:owned]) - system.applied.reshape(-1, 2)
        terms = {
            "residual": Term(system.raw.reshape(-1, 2).T.copy(), self._rows),
            "conditions": Term(conditions.T, self._rows),
        }
        for output in outputs:
            if (parts := output.parts(system)) is not None:
                terms[output.name] = Term(parts, self.network.rows.line)
        for field, same in zip(self.fields.following, original.fields.following, strict=True):
            terms |= field.terms(same)
        return terms

    def derivatives(self, output: Output, multipliers: Multipliers | None = None) -> Cotangent:
        """Of g, or with `multipliers` of L, less its parts that are linear in u and m."""
        total = Cotangent.zero(self.system.u, self.fields.zero)
        output.seed(self.system, self.fields, total)
        total.terms[output.name] = np.ones(self.network.site_shape)
        if multipliers is not None:
            self.add_fields(multipliers.fields, total)
            self.add_transport_terms(multipliers.transport, total)
        if "residual" in total.terms:
            by_u, by_transport = Derivatives(self.system).pull_residual(total.terms["residual"].T)
            total.u += by_u
            self.system.pull_transport(by_transport, total)
        return total

    def add_fields(self, multipliers: Array, into: Cotangent) -> None:
        """Add all the derivatives of ν·G."""
        for field in self.fields.following:
            field.pull_back(multipliers, into)

    def add_transport_terms(self, multipliers: Array, into: Cotangent) -> None:
        """Add the derivatives of λ·F by its two terms."""
        kept = self.system.rows.keep.T * multipliers
        into.terms["residual"] = kept + into.terms.get("residual", 0.0)
        into.terms["conditions"] = multipliers
