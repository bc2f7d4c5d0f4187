"""The coupling manager: Schrödinger and drift-diffusion in turn, until they agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.coupling.anderson import Anderson
from hemt_fenicsx.coupling.bias import UNCHANGED, Bias
from hemt_fenicsx.coupling.confinement import Confinement
from hemt_fenicsx.coupling.drift_diffusion import DriftDiffusion, Terminals
from hemt_fenicsx.coupling.trouble import Trouble, coupling_trouble, newton_trouble
from hemt_fenicsx.mesh.axis import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.continuity import DENSITY_FLOOR
from hemt_fenicsx.solvers.eigen import EigenError
import os
V = os.environ.get("V")

# The share of any column's electrons that the states may place otherwise than Newton's solution.
_AGREEMENT = float(os.environ.get("AG", 2e-4))
_ROUGH_AGREEMENT = 0.05
_NEARLY_LINEAR = float(os.environ.get("NL", 0.3))
# Newton's last step, in kT.
_STEP, _ROUGH_STEP = float(os.environ.get("ST", 0.004)), float(os.environ.get("RS", 0.2))
_NEWTON_STEPS, _FLAT_NEWTON_STEPS = int(os.environ.get("NS", 20)), 300
_ROUGH_ROUNDS = 4


@dataclass(frozen=True)
class Tangent:
    """The self-consistent change of u, of Λ and at the terminals, for one volt of bias."""

    u: Array
    shift: Array | None
    terminals: Terminals


class CouplingManager:
    """Solves one device at one bias after another, each from the state that it is given.

    A round is: Newton with Λ frozen → states → n → Λ. Far from the solution Anderson's method
    mixes the Λ's. Near it, the states' linear response predicts where the loop would end.
    """

    def __init__(self, network: Network, report: Callable[[str], None] | None = None) -> None:
        self.network, self._report = network, report
        geometry = network.structure.grid.geometry
        self.system = DriftDiffusion(network)
        self.max_rounds = geometry.device.solver.max_iterations
        model = geometry.device.model.quantum
        in_2d = model == "2d" and not geometry.is_cut
        self.confinement = None if model == "none" else Confinement(self.system, in_2d)
        self._linear = Anderson(network.total, int(os.environ.get("AD", 8)))
        self.eigen = self.lin = 0

    def converge(self, bias: Bias, slack: float | None) -> int:
        """Solve, and return the number of rounds. `rough` serves for a step on the way.

        Raises:
            Trouble: on every rank, if it does not converge.
        """
        before, rough, self._slack = self.system.newton.steps, slack is None, slack or 1.0
        self._newton(bias, rough, balanced=self.confinement is None and not rough)
        self.first_steps = self.system.newton.steps - before
        if self.confinement is None:
            return 1
        system, mixer = self.system, Anderson(self.network.total)
        needs_2d, in_2d = self.confinement.box is not None and not rough, False
        polished, previous = False, np.inf
        rounds = _ROUGH_ROUNDS if rough else self.max_rounds
        for done in range(1, rounds + 1):
            try:
                target = self.confinement.update(in_2d); self.eigen += 1
            except EigenError as error:
                raise Trouble(bias, "the 2D Schrödinger problem", str(error), final=True) from error
            misplaced = self._compare(target)
            mismatch = self.network.largest(misplaced.sum(axis=1).max())
            if V: print(f"    round {done} {mismatch:.2e} 2d={in_2d}")
            if self._report is not None:
                self._report(f"{bias}, round {done}: mismatch {mismatch:.1e}")
            if rough and (mismatch < _ROUGH_AGREEMENT or done == rounds):
                return done
            if mismatch < _AGREEMENT * self._slack and polished and in_2d == needs_2d:
                return done
            if not np.isfinite(mismatch) or done == rounds:
                break
            residual, change = target - system.shift, None
            if mismatch < min(_NEARLY_LINEAR, previous):
                system.linearise(bias.drain == 0, float(os.environ.get('LW', 1)) * system.thermal_energy)
                tangent = self._linear_response(UNCHANGED, residual, None, float(os.environ.get("LT", 0.03)))
                assert tangent.shift is not None
                residual, change = tangent.shift, tangent.u
                mixer = Anderson(self.network.total)
                shift = system.shift + residual
            else:
                shift = mixer.advance(system.shift, residual, self._weight)
            previous = mismatch
            # Extrapolation is not to be trusted where there are too few electrons to guide it.
            leash = 4 * system.thermal_energy + 0.02
            shift = np.clip(shift, target - leash, target + leash)
            polished = not rough and mismatch < float(os.environ.get('PO', 0.3))
            self._apply(bias, shift, change, polished)
            if needs_2d and not in_2d and (mismatch < 0.3 or done == 3):
                in_2d, previous, mixer = True, np.inf, Anderson(self.network.total)
        raise coupling_trouble(system, misplaced, mismatch, rounds)

    def tangents(
        self, directions: list[Bias], guesses: list[Tangent | None], rough: bool = False
    ) -> list[Tangent]:
        """The response of the last solution to each direction of bias, the states' included."""
        system = self.system
        system.linearise(system.bias.drain == 0 and not any(d.drain for d in directions), (1 if rough else float(os.environ.get('TW', 0.004))) * system.thermal_energy)
        if self.confinement is None:
            changes = (system.tangent(d, None, 1e-2 if rough else float(os.environ.get("CT", 1e-5))) for d in directions)
            return [Tangent(u, None, terminals) for u, terminals in changes]
        return [
            self._quantum_tangent(direction, guess, 0.05 if rough else float(os.environ.get("TT", 3e-3)))
            for direction, guess in zip(directions, guesses, strict=True)
        ]

    def destroy(self) -> None:
        self.system.destroy()
        if self.confinement is not None:
            self.confinement.destroy()

    def _newton(self, bias: Bias, rough: bool, balanced: bool = False) -> None:
        tolerance = (_ROUGH_STEP if rough else _STEP * self._slack) * self.system.thermal_energy
        if bias.drain == 0:
            tolerance /= 10
        steps = _FLAT_NEWTON_STEPS if bias.drain == 0 else _NEWTON_STEPS
        if not self.system.solve(bias, tolerance, steps, balanced):
            raise newton_trouble(self.system)

    def _apply(self, bias: Bias, shift: Array, change: Array | None, polish: bool) -> None:
        """Move Λ to `shift` and solve; in parts, if Newton cannot follow at once."""
        system, left, part = self.system, 1.0, 1.0
        step = shift - system.shift
        system.newton.moved(self._size(step))
        while left > 0:
            before, start = system.u.copy(), system.shift
            system.set_shift(start + part * step)
            if change is not None and part == 1:
                system.u += change * (abs(change).max(axis=1, keepdims=True) < float(os.environ.get('CL', 2)) * system.thermal_energy)
            try:
                self._newton(bias, rough=not polish or part < left, balanced=polish and part == left)
            except Trouble:
                if part < 0.05:
                    raise
                system.u[:] = before
                system.set_shift(start)
                part /= 4
            else:
                left -= part

    def _compare(self, target: Array) -> Array:
        """The electrons that `target` would move at each site, as a share of its column's.

        Also sets the weight that turns a change of Λ into such shares, for least squares.
        """
        network, height = self.network, self.network.rows.width
        log, slope = self.system.log_density, self.system.log_slope
        present = np.exp(np.maximum(log, -200)) * height
        wanted = np.exp(np.maximum(self.system.log_density_with(target)[0], -200)) * height
        either = (present + wanted) / 2
        column = either.sum(axis=1, keepdims=True) + DENSITY_FLOOR * height.sum()
        self._weight = np.sqrt(either / column) * slope
        if network.comm.rank < network.comm.size - 1:
            self._weight[-1] = 0  # the next rank counts the column that both have
        return abs(wanted - present) / column

    def _size(self, site_values: Array) -> float:
        """The root mean square over the electrons, in the unit of the values."""
        sums = self.network.total([np.sum((self._weight * v) ** 2) for v in (site_values, 1.0)])
        return float(np.sqrt(sums[0] / (sums[1] + 1e-300)))

    def _quantum_tangent(self, direction: Bias, guess: Tangent | None, tolerance: float) -> Tangent:
        return self._linear_response(direction, 0.0, None if guess is None else guess.shift, tolerance)

    def _linear_response(
        self, direction: Bias, offset: Array | float, start: Array | None, tolerance: float
    ) -> Tangent:
        """Solve δΛ = offset + (∂Λ/∂u) δu, where δu follows from δΛ and the bias `direction`."""
        assert self.confinement is not None
        shift = offset + np.zeros(self.network.site_shape) if start is None else start
        self._linear.next_problem()
        last = None
        for _ in range(40):
            self.lin += 1
            u, terminals = self.system.tangent(direction, shift, tolerance / float(os.environ.get("IT", 10)))
            residual = offset + self.confinement.respond(u) - shift
            if V: print("        lin", direction, self._size(residual) / self._size(self.system.level(u) - shift))
            now = np.array([terminals.source, terminals.gate_charge])
            steady = direction == UNCHANGED or tolerance > 0.04 or (last is not None and not (abs(now - last) > float(os.environ.get("SD", 0.02)) * abs(now)+ 1e-300).any())
            if self._is_small(residual, u, shift, tolerance if not steady else tolerance*float(os.environ.get("SK", 1))) and (steady or self._is_small(residual, u, shift, tolerance / 30)):
                break
            last = now
            size = self._size(residual)
            if os.environ.get('FG','1')=='1' and _ in (1,2,3) and size > 0.7*before: self._linear.forget()
            before = size
            shift = self._linear.advance(shift, residual, self._weight)
        return Tangent(u, shift + residual, terminals)

    def _is_small(self, error: Array, u: Array, shift: Array | None, tolerance: float) -> bool:
        """Whether an error of δΛ is small beside the change of EF - Ec - Λ; or NaN, and hopeless."""
        return not self._size(error) > tolerance * self._size(self.system.level(u) - shift)
