"""The coupling manager: drift-diffusion and the coupled fields in turn, until they agree."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.anderson import Anderson
from hemt_fenicsx.coupling.coupled_fields import CoupledFields
from hemt_fenicsx.coupling.failure import ConvergenceError, coupling_failure, newton_failure
from hemt_fenicsx.coupling.mismatch import Mismatch
from hemt_fenicsx.coupling.policy import LARGEST_HEATING, ROUGH, Accuracy, Schedule, trust_radius
from hemt_fenicsx.coupling.response import LinearResponse, Tangent
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.solution import Stage
from hemt_fenicsx.solvers.eigen import EigenError
from hemt_fenicsx.transport.bias import UNCHANGED, Bias
from hemt_fenicsx.transport.drift_diffusion import DriftDiffusion

type Report = Callable[[str], None]

_ATTEMPTS = 4  # at a solution whose corrected currents cancel
_PREDICTION_ERROR = 0.06
_NEGLIGIBLE = 200  # a mismatch this many times below the one allowed needs no correction
_LARGEST_CORRECTION = 3  # of the current, in allowed mismatches: more is no longer linear
_SMALLEST_PART = 0.05  # of a step of the modifiers


class Convergence(NamedTuple):
    rounds: int
    newton_steps: int  # of the first round
    correction: Tangent  # what is left to the exact solution, to first order


class CouplingManager:
    """Solves one device at one bias after another, each from the state that the system is in.

    Every method raises `ConvergenceError`, on all ranks, if it does not converge.
    """

    def __init__(self, network: Network, report: Report | None = None, classical: bool = False):
        self.network, self._report = network, report
        self.system = DriftDiffusion(network)
        self.fields = CoupledFields(self.system, classical)
        self.max_rounds = network.structure.grid.geometry.device.solver.max_iterations
        self._has_junction = network.structure.calibration.turn_on < np.inf
        self._response = LinearResponse(self.system, self.fields)

    def converge(self, bias: Bias, accuracy: Accuracy) -> Convergence:
        system, rounds, steps = self.system, 0, 0
        for _ in range(_ATTEMPTS):
            before = system.newton.steps
            self._solve_transport(bias, accuracy)
            steps += system.newton.steps - before
            if self.fields:
                rounds = self._couple(bias, accuracy, rounds)
            if correction := self._correction(accuracy):
                return Convergence(max(rounds, 1), steps, correction)
            if rounds == self.max_rounds:
                break
            system.newton.doubt()
        raise newton_failure(system)

    def _correction(self, accuracy: Accuracy) -> Tangent | None:
        """What further rounds would change, to first order; None if one of them is needed."""
        system, modifiers = self.system, self.fields.zero
        u, terminals = system.next_step
        if accuracy is ROUGH:
            return Tangent(u, modifiers, terminals, True)
        if self.fields and self._mismatch.worst > accuracy.mismatch / _NEGLIGIBLE:
            left = self._target - system.modifiers + self.fields.respond(u, modifiers)
            end = self._response.solve(UNCHANGED, left, left, self._mismatch, _PREDICTION_ERROR)
            u, modifiers, terminals = u + end.u, end.modifiers, terminals.plus(end.terminals)
            share = _LARGEST_CORRECTION * max(accuracy.mismatch, self._mismatch.worst)
            if not (end.converged and system.can_correct(terminals, share)):
                return None
        return Tangent(u, modifiers, terminals, True)

    def _couple(self, bias: Bias, accuracy: Accuracy, rounds: int) -> int:
        """The loop of Fig. 6 in arXiv:1102.4070. Returns `rounds` with its own added."""
        has_cheap_model = any(field.has_cheap_model for field in self.fields)
        is_cut = self.network.structure.grid.geometry.is_cut
        schedule = Schedule(accuracy, self.max_rounds - rounds, has_cheap_model, is_cut)
        for stage in schedule:
            # Schrödinger's equation gives the electrons' density ...
            target = self._update_fields(stage, rounds + schedule.rounds)
            # ... and if that is not yet the one in Poisson's and the continuity equation ...
            if schedule.is_converged(self._mismatch.worst):
                return rounds + schedule.rounds
            if not schedule.goes_on(self._mismatch.worst, self._mismatch.heating):
                break
            # ... they are solved again with it.
            self._advance(bias, *self._next_iterate(target, schedule), schedule.newton)
        raise coupling_failure(self.system, self._mismatch, rounds + schedule.rounds)

    def tangents(
        self, guesses: Mapping[Bias, Tangent | None], accuracy: Accuracy
    ) -> dict[Bias, Tangent]:
        """The response of the last solution to each direction of bias, the fields' included."""
        system, zero, tangents = self.system, self.fields.zero, {}
        flat = system.bias.drain == 0 and not any(direction.drain for direction in guesses)
        system.linearise(flat, for_many=bool(self.fields))
        for direction, guess in guesses.items():
            if not self.fields:
                tolerance = min(accuracy.potential**2 / 2, 0.01)  # that of the corrected solution
                u, terminals = system.tangent(
                    direction, None, tolerance, guess=guess.u if guess else None
                )
                tangent = Tangent(u, zero, terminals, bool(np.isfinite(terminals).all()))
            else:
                start = guess.modifiers if guess else zero
                # In saturation gds is a small difference, so it needs the tighter tolerance.
                tight = direction.drain and accuracy is not ROUGH
                tolerance = accuracy.tangent / (3 if tight else 1)
                tangent = self._response.solve(direction, zero, start, self._mismatch, tolerance)
            if not tangent.converged and accuracy is not ROUGH:
                advice = "the solution may be about to jump. Try a slightly different bias"
                raise ConvergenceError(system.bias, "the small-signal response", advice)
            tangents[direction] = tangent
        return tangents

    def fast_tangents(
        self, dc: Mapping[Bias, Tangent], accuracy: Accuracy
    ) -> Mapping[Bias, Tangent]:
        """The response to a signal too fast for traps, heat and gate leakage, given that at DC."""
        if not self.has_slow:
            return dc
        if self._has_junction:  # the error is judged by the electrons, but its charge is holes
            accuracy = replace(accuracy, tangent=accuracy.tangent / 10)
        with self.at_high_frequency():
            return self.tangents(dc, accuracy)

    @property
    def has_slow(self) -> bool:
        return self.system.charges.has_slow or self.fields.has_slow or self._has_junction

    @contextmanager
    def at_high_frequency(self) -> Iterator[None]:
        """Within the block, the slow parts do not respond."""
        system = self.system
        slow = [part for part in (system.charges, self.fields) if part.has_slow]
        system.contacts.held_at = system.bias
        for part in slow:
            part.hold_slow()
        if system.charges in slow:
            system.update_charges()
            system.newton.changed()
        try:
            yield
        finally:
            system.contacts.held_at = None
            for part in slow:
                part.release()

    def destroy(self) -> None:
        for part in (self.system, *self.fields):
            part.destroy()

    def _update_fields(self, stage: Stage, rounds: int) -> Array:
        bias = self.system.bias
        try:
            target = self._target = self.fields.update(stage)
        except EigenError as error:
            equation = "the 2D Schrödinger problem"
            raise ConvergenceError(bias, equation, str(error), True, rounds) from error
        self._mismatch = Mismatch(self.system, target)
        if self._report is not None:
            self._report(f"{bias}, round {rounds}: mismatch {self._mismatch.worst:.1e}")
        if self._mismatch.heating > LARGEST_HEATING:
            advice = "the temperature runs away. Lower the bias, or widen thermal.pitch"
            raise ConvergenceError(bias, "the heat equation", advice, rounds=rounds)
        return target

    def _next_iterate(self, target: Array, schedule: Schedule) -> tuple[Array, Array]:
        """The modifiers to solve with next, and a guess at the change of u."""
        system, kT = self.system, self.system.thermal_energy
        residual = target - system.modifiers
        if schedule.restart:
            self._mixer = Anderson(self.network.total)
        if schedule.predict:  # where the loop would end if it were linear
            end = self._response.solve(
                UNCHANGED, residual, residual, self._mismatch, _PREDICTION_ERROR
            )
            modifiers = np.where(
                np.isfinite(end.modifiers), system.modifiers + end.modifiers, target
            )
            change = np.where(abs(end.u).max(axis=1, keepdims=True) < 2 * kT, end.u, 0.0)
        else:
            modifiers = self._mixer.advance(system.modifiers, residual, self._mismatch.weight)
            change = 0 * system.u
        # Extrapolation is not to be trusted where there are too few electrons to guide it.
        radius = trust_radius(4 * kT + 0.02, len(target))
        return np.clip(modifiers, target - radius, target + radius), change

    def _advance(self, bias: Bias, modifiers: Array, change: Array, accuracy: Accuracy) -> None:
        """Move to these modifiers and solve; in up to 64 parts, if Newton cannot follow at once."""
        system, left, part = self.system, 1.0, 1.0
        step = modifiers - system.modifiers
        while left > 0:
            before, start = system.u.copy(), system.modifiers
            system.set_modifiers(start + part * step)
            system.u += part * change
            try:
                self._solve_transport(bias, accuracy if part == left else ROUGH)
                left -= part
            except ConvergenceError:
                if part < _SMALLEST_PART:
                    raise
                system.u[:] = before
                system.set_modifiers(start)
                part, change = part / 4, 0 * change

    def _solve_transport(self, bias: Bias, accuracy: Accuracy) -> None:
        is_final = accuracy is not ROUGH
        # The fields' response takes a linear solve for each of its steps.
        if not self.system.solve(
            bias, accuracy.potential, is_final, is_final and bool(self.fields)
        ):
            raise newton_failure(self.system)
