"""Poisson and continuity as one Newton system, with the coupled fields held fixed."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL, Modifier
from hemt_fenicsx.solvers.newton import Newton
from hemt_fenicsx.transport.bias import Bias
from hemt_fenicsx.transport.damping import damp_step, safe_prediction
from hemt_fenicsx.transport.linearised import LinearisedEquations
from hemt_fenicsx.transport.terminals import Terminals

_BALANCE = 5e-7  # of the source and drain currents
_CURRENT_PER_KT = 0.15  # the share of the current that is left to correct, for a tolerance of kT
_FERMI_TOLERANCE_RATIO = 8  # to that of φ: EF is last to settle, where n is lowest
_SAFETY_FACTOR = 2  # two estimates of one error may differ by this factor
_MOST_STEPS, _PATIENCE = 50, 8.0
_RUNAWAY = 100.0  # V: a step from which waiting brings no return
_MOST_FLAT_STEPS = 300  # Poisson's equation alone is sure to converge, so worth waiting for
_ATTEMPTS = 10  # at a solution that the exact Jacobian confirms
_FINEST, _ROUGHEST = 1e-4, 0.03  # the relative error of a correction


class DriftDiffusion(LinearisedEquations):
    """Every method is collective.

    Attributes:
        next_step: the step that Newton's method would have taken next, and its effect on the
            terminals. It is too small to be worth a residual, and leaves an error of its square.
    """

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.last_step = np.zeros((network.owned, 2))
        self._tolerance, self._patience = 0.0, _PATIENCE
        self._weights = np.tile([1, 1 / _FERMI_TOLERANCE_RATIO], network.owned)
        self.set_modifiers(self.modifiers)
        groups = 2 * network.coarse_groups()[:, None] + np.array([POTENTIAL, FERMI], np.intp)
        groups[self.contacts.rows(flat=False).keep == 0] = -1
        self.newton = Newton(self, self._jacobian, groups.ravel())

    def set_modifiers(self, modifiers: Array) -> None:
        super().set_modifiers(modifiers)
        self._lowest_edge = self._lowest_edge_with(modifiers)

    def limit_prediction(self, u: Array, modifiers: Array) -> None:
        """Take back from EF what is unsafe in an extrapolation from there to the present place."""
        before = u[:, POTENTIAL] + u[:, FERMI] - self._lowest_edge_with(modifiers)
        after = self.u[:, POTENTIAL] + self.u[:, FERMI] - self._lowest_edge
        self.u[:, FERMI] += safe_prediction(self, before, after) - after

    def solve(self, bias: Bias, tolerance: float, for_currents: bool, for_many: bool) -> bool:
        """Iterate from the present u until the error of φ is below `tolerance`, in kT.

        With `for_currents`, also until the current is as sure, and `next_step` makes it cancel
        between source and drain. It leaves the system linearised, `for_many` tangents or not.
        Without a drain bias the Fermi level is flat, and Poisson's equation is solved alone.
        """
        flat = bias.drain == 0
        self._tolerance = tolerance * self.thermal_energy / (10 if flat else 1)
        self.newton.changed()
        self._predicted = None
        self.set_bias(bias, flat)
        self.u[:, FERMI] = self.between_contacts(self.u[:, FERMI])
        if self.charges and flat:  # a line search cannot move the boundaries
            self.rows.hold_potential(self.u, self.applied)
        limits = (_MOST_FLAT_STEPS,) if flat else (_MOST_STEPS, self._patience)
        for _ in range(_ATTEMPTS):
            if not self.newton.solve(self.u[: self.network.owned].ravel(), *limits):
                self.multiply_edgewise()
                # Smaller steps of bias do not help where the solution jumps; waiting does.
                is_near = self.network.largest(abs(self.last_step).max()) < _RUNAWAY
                self._patience = min(2 * self._patience, _MOST_STEPS) if is_near else _PATIENCE
                return False
            self.linearise(flat, for_many)
            if self._is_confirmed(_CURRENT_PER_KT * tolerance if for_currents else None):
                self._patience = max(0.9 * self._patience, _PATIENCE)
                return True
            self.newton.doubt()
        return False

    def can_correct(self, change: Terminals, share: float) -> bool:
        """Whether this is at most a `share` of the last solve's current, and makes that cancel."""
        source, drain, *_ = self._solved.plus(change)
        excess = max(
            abs(change.source) - share * abs(source), abs(source + drain) - _BALANCE * abs(drain)
        )
        return excess <= 0 or excess <= self.current_rounding()

    # What Newton's method asks of its problem, besides the residual and the Jacobian.

    def damp(self, step: Array) -> float:
        self.last_step = step.reshape(-1, 2).copy()
        if not self.flat:
            self._predict_currents(step)
        damp_step(self, step.reshape(-1, 2), self._lowest_edge[: self.network.owned])
        # Where there are no electrons EF may leap without harm, so φ shows the progress.
        return self.network.largest(abs(self.last_step[:, POTENTIAL]).max())

    def is_solved(self, error: Array) -> bool:
        return self.network.largest((abs(error) * self._weights).max()) < self._tolerance

    def _is_confirmed(self, current_share: float | None) -> bool:
        """Whether the exact Jacobian agrees that the last solve has converged. Sets `next_step`.

        Newton's method judges by its factors, and those of another place, of a lagged mobility or
        of separate strips are too hopeful.
        """
        self._solved = now = self.terminals()
        enough = _BALANCE * abs(now.drain) / (10 * abs(now.source + now.drain) + 1e-300)
        tolerance = _ROUGHEST if current_share is None else min(max(enough, _FINEST), _ROUGHEST)
        self.next_step = u, change = self._respond(-self.errors, 0.0, 0.0, tolerance)
        is_small = self.is_solved(u[: self.network.owned].ravel() / _SAFETY_FACTOR)
        return is_small and (current_share is None or self.can_correct(change, current_share))

    def _lowest_edge_with(self, modifiers: Array) -> Array:
        """Ec0 + Λ at each dof."""
        network = self.network
        band_edge = network.structure.electron_edge + modifiers[Modifier.SHIFT]
        return network.at_dofs(network.over_sites(np.minimum, band_edge))
