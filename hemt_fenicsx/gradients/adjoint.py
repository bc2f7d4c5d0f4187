"""The multipliers that make the Lagrangian stationary, with the coupled fields following."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from dolfinx import fem, la

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.anderson import Anderson
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.manager import CouplingManager
from hemt_fenicsx.coupling.mismatch import Mismatch
from hemt_fenicsx.gradients.lagrangian import Lagrangian, Multipliers
from hemt_fenicsx.physics.cotangent import Cotangent
from hemt_fenicsx.physics.solution import Modifier
from hemt_fenicsx.transport.bias import Bias

_MOST_ITERATIONS = 80
_TOLERANCE, _LINEAR_TOLERANCE = 2e-4, 1e-7
_FEW = 1e-3  # of a column's electrons: a site with fewer is weighed as if it had these


class Adjoint:
    """The transpose of `LinearResponse`: it iterates on ν, and the Jacobian gives λ from that."""

    def __init__(self, manager: CouplingManager) -> None:
        self._system, self._total = manager.system, manager.network.total
        self.lagrangian = Lagrangian(manager.system, manager.fields)
        self._nodal = fem.Function(manager.system.balance.space).x
        self._mixers = {fast: Anderson(self._total, depth=12) for fast in (False, True)}
        self._earlier: dict[Hashable, list[tuple[Bias, Array]]] = {}

    def move(self) -> None:
        """Prepare for the solution where the Lagrangian has been placed."""
        system = self._system
        # ν is in proportion to a site's electrons, so its weight is the inverse of the modifiers'.
        weight = 1 / np.sqrt(Mismatch(system, system.modifiers).share + _FEW)
        self._weight = np.tile(weight, (len(system.modifiers), 1, 1))
        self._weight[Modifier.SHIFT] *= system.thermal_energy

    def linearise(self) -> None:
        """Assemble the Jacobian there. It changes when the slow charges are held or released."""
        system = self._system
        if system.charges:
            system.update_charges()
        system.newton.changed()
        system.linearise(self.lagrangian.flat, for_many=True)

    def solve(self, seed: Cotangent, name: Hashable) -> tuple[Multipliers, Cotangent]:
        """The multipliers for an output with these derivatives, and L's derivatives by the terms.

        It starts from the last solutions of that `name`.
        """
        earlier = self._earlier.get(name, [])
        fields = self._extrapolated(earlier)
        mixer, last_error = self._mixers[self._system.contacts.held_at is not None], np.inf
        mixer.next_problem()
        for iteration in range(_MOST_ITERATIONS):
            transport, total = self._sweep(seed, fields)
            residual = total.modifiers - fields
            error, size = self._size(residual), self._size(total.modifiers)
            if not np.isfinite(error + self._total(transport.sum())):
                break
            if error <= _TOLERANCE * size or not self.lagrangian.fields:
                self._earlier[name] = [*earlier[-1:], (self._system.bias, total.modifiers)]
                return Multipliers(transport, fields), total
            if iteration <= 3 and error > 0.7 * last_error:
                mixer.forget()
            if iteration == 0 and error > size:  # the last solution is worse than none
                fields = 0 * fields
                continue
            fields, last_error = mixer.advance(fields, residual, self._weight), error
        mixer.forget()
        advice = "the solution may be about to jump. Try a slightly different bias"
        raise ConvergenceError(self._system.bias, "the sensitivity", advice)

    def _extrapolated(self, earlier: list[tuple[Bias, Array]]) -> Array:
        """ν at this bias, from that at up to two earlier ones."""
        if len(earlier) < 2:
            return earlier[0][1] if earlier else self.lagrangian.fields.zero
        (first, before), (second, last) = earlier
        return last + min((self._system.bias - second).ratio_to(second - first), 1) * (
            last - before
        )

    def _sweep(self, seed: Cotangent, fields: Array) -> tuple[Array, Cotangent]:
        """For this ν, the λ with ∂L/∂u = 0. The cotangent's modifiers are the next ν."""
        system, lagrangian, total = self._system, self.lagrangian, seed.copy()
        lagrangian.add_fields(fields, total)
        self._nodal.array[:] = -total.u.ravel()
        self._nodal.scatter_reverse(la.InsertMode.add)
        rhs = self._nodal.array[: 2 * system.network.owned]
        transport = (
            system.newton.linear.solve(rhs, _LINEAR_TOLERANCE, transposed=True).reshape(-1, 2).T
        )
        lagrangian.add_transport_terms(transport, total)
        if lagrangian.fields:
            weights = system.rows.keep * transport.T
            system.pull_transport(system.derivatives.pull_transport(weights), total)
        return transport, total

    def _size(self, fields: Array) -> float:
        weighted = self._weight * fields
        return float(np.sqrt(self._total(np.vdot(weighted, weighted))))
