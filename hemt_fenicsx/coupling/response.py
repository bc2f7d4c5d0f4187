"""The linear response of a solution, with the coupled fields following it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.anderson import Anderson
from hemt_fenicsx.coupling.coupled_fields import CoupledFields
from hemt_fenicsx.coupling.mismatch import Mismatch
from hemt_fenicsx.physics.solution import Modifier
from hemt_fenicsx.transport.bias import UNCHANGED, Bias
from hemt_fenicsx.transport.drift_diffusion import DriftDiffusion
from hemt_fenicsx.transport.terminals import Terminals

_MOST_ITERATIONS = 60
# The iteration gains a digit a step, so terminals that change by this share are ten times as good.
_STEADY = 0.02


@dataclass(frozen=True)
class Tangent:
    """The change of u, of the modifiers and at the terminals, for one volt of bias."""

    u: Array
    modifiers: Array
    terminals: Terminals
    converged: bool

    def beyond(self, earlier: Tangent, ratio: float) -> Tangent:
        """A guess at the one that lies `ratio` times as far ahead as the `earlier` lies behind."""
        u = self.u + ratio * (self.u - earlier.u)
        modifiers = self.modifiers + ratio * (self.modifiers - earlier.modifiers)
        return Tangent(u, modifiers, self.terminals, converged=False)


class LinearResponse:
    """Solves δm = offset + (∂m/∂u) δu for the modifiers m; the Jacobian gives δu from δm."""

    def __init__(self, system: DriftDiffusion, fields: CoupledFields) -> None:
        self._system, self._fields = system, fields
        # The slope of the iteration changes little from one problem to the next.
        self._mixer = Anderson(system.network.total, depth=8)

    def solve(
        self, direction: Bias, offset: Array, start: Array, metric: Mismatch, tolerance: float
    ) -> Tangent:
        """Iterate until the error of δm is a share `tolerance` of the change of EF - Ec - Λ."""
        system, modifiers, last_error = self._system, start, np.inf
        self._mixer.next_problem()
        u, terminals = system.tangent(direction, modifiers, tolerance / 10)
        # In saturation a terminal's change is a small difference, which the error does not show.
        watches_terminals = direction != UNCHANGED and tolerance <= _STEADY
        for iteration in range(_MOST_ITERATIONS):
            residual = offset + self._fields.respond(u, modifiers) - modifiers
            error = metric.size(residual)
            allowed = tolerance * metric.size(system.level(u) - modifiers[: Modifier.SHIFT + 1])
            if error <= allowed / (30 if watches_terminals else 1) or not np.isfinite(error):
                break
            if iteration <= 3 and error > 0.7 * last_error:
                self._mixer.forget()
            step = self._mixer.advance(modifiers, residual, metric.weight) - modifiers
            # The smaller a correction, the more roughly it may be solved for.
            roughly = min(max(tolerance, allowed / error) / 10, 0.03)
            more_u, more = system.tangent(UNCHANGED, step, roughly)
            modifiers, u, terminals = modifiers + step, u + more_u, terminals.plus(more)
            if error <= allowed and _is_steady(terminals, more):
                return Tangent(u, modifiers, terminals, converged=True)
            last_error = error
        return Tangent(u, modifiers + residual, terminals, bool(error <= allowed))


def _is_steady(terminals: Terminals, change: Terminals) -> bool:
    pairs = (change.source, terminals.source), (change.gate_charge, terminals.gate_charge)
    return all(abs(part) <= _STEADY * abs(whole) for part, whole in pairs)
