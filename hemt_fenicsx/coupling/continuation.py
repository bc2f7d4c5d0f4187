"""From one bias to the next: a predictor, adaptive steps and rollback."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.coupled_fields import Offsets
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.manager import CouplingManager
from hemt_fenicsx.coupling.policy import RESULT, ROUGH, Accuracy, trust_radius
from hemt_fenicsx.coupling.response import Tangent
from hemt_fenicsx.physics.solution import POTENTIAL
from hemt_fenicsx.transport.bias import DRAIN, GATE, UNCHANGED, Bias
from hemt_fenicsx.transport.terminals import Terminals

_FIRST_STEP, _SMALLEST_STEP = 0.5, 1e-4  # V
_MOST_STEPS, _MOST_REJECTED = 1000, 40  # from one bias to the next
_EASY, _HARD = 8, 18  # Newton steps
# Points closer than these steps (V) are solved more tightly, so that their differences are as good
# as the tangents; along the gate, those of gm too. So is a point on its own, and a 1D cut.
_WIDE_STEP, _TIGHTEST = Bias(0.8, 0.1), 0.02


@dataclass(frozen=True)
class State:
    """A solution to come back to, with its tangents along the gate and the drain voltage."""

    bias: Bias
    u: Array
    modifiers: Array
    offsets: Offsets
    terminals: Terminals
    tangents: dict[Bias, Tangent]
    fast: Mapping[Bias, Tangent]  # the same with the slow parts held still
    correction: Tangent  # from u and the modifiers to the exact solution; `terminals` include it
    rounds: int
    step_size: float  # V: the next step that is likely to converge

    @property
    def corrected(self) -> tuple[Array, Array]:
        return self.u + self.correction.u, self.modifiers + self.correction.modifiers

    def change(self, way: Bias) -> tuple[Array, Array]:
        """Of u and of the modifiers, to first order."""
        u, modifiers = np.zeros(self.u.shape), np.zeros(self.modifiers.shape)
        for direction, volts in ((GATE, way.gate), (DRAIN, way.drain)):
            if volts and (tangent := self.tangents[direction]).converged:
                u += volts * tangent.u
                modifiers += volts * tangent.modifiers
        return u, modifiers


class Continuation:
    """After each call that returns, the manager holds the solution of the returned state.

    A `rough` state is only good enough to go on from.
    """

    def __init__(self, manager: CouplingManager) -> None:
        self._manager, self._system = manager, manager.system
        is_cut = manager.network.structure.grid.geometry.is_cut
        self._directions = [GATE] if is_cut else [GATE, DRAIN]

    def equilibrium(self, gate: float, rough: bool) -> State:
        """Solve from nothing at zero drain bias."""
        system, network = self._system, self._manager.network
        band_edge = network.structure.electron_edge
        # With electrons everywhere at first, Newton's method descends monotonically.
        system.u[:] = -network.largest(-band_edge.min()) + system.thermal_energy, 0
        self._manager.fields.restore({})
        system.set_modifiers(self._manager.fields.of_held())
        return self._correct(Bias(gate, 0.0), {}, _accuracy(rough), _FIRST_STEP)

    def from_guess(self, bias: Bias, u: Array, rough: bool) -> State:
        """Solve from φ and EF that are near the solution."""
        self._system.u[:] = u
        self._system.update_density()
        self._manager.fields.restore({})
        self._system.set_modifiers(self._manager.fields.guess())
        return self._correct(bias, {}, _accuracy(rough), _FIRST_STEP)

    def move(
        self,
        state: State,
        target: Bias,
        rough: bool = False,
        previous: State | None = None,
        spacing: Bias = UNCHANGED,
    ) -> State:
        """Go straight to `target`. A `previous` state on the same line sharpens the predictor.

        `spacing` is the step between the target and its neighbour on a curve, if it has one.
        """
        accuracy = _accuracy(rough, spacing if DRAIN in self._directions else UNCHANGED)
        step_size, rejected = state.step_size, 0
        flat = target.drain == state.bias.drain == 0
        for _ in range(_MOST_STEPS):
            way = target - state.bias
            steps = 1 if flat else max(1, int(np.ceil(way.volts / step_size - 0.3)))
            last, taken = steps == 1, way.volts / steps
            bias = target if last else state.bias.moved(way, 1 / steps)
            try:
                guesses = self._predict(state, bias - state.bias, previous)
                if last:
                    return self._correct(bias, guesses, accuracy, max(step_size, taken))
                previous, state = state, self._correct(bias, guesses, ROUGH, taken)
                step_size = state.step_size
            except ConvergenceError as failure:
                rejected += 1
                if failure.final or flat or taken < _SMALLEST_STEP or rejected > _MOST_REJECTED:
                    raise
                step_size, previous = taken / 3, None
        advice = f"it took {_MOST_STEPS} steps to get there. Try a smaller step of bias"
        raise ConvergenceError(state.bias, "the continuation", advice)

    def _predict(self, state: State, way: Bias, previous: State | None) -> dict[Bias, Tangent]:
        """Move the system this way, and return guesses at the tangents there."""
        system, (u, modifiers) = self._system, state.change(way)
        start, start_modifiers = state.corrected
        guesses = {key: tangent for key, tangent in state.tangents.items() if tangent.converged}
        ratio = way.ratio_to(state.bias - previous.bias) if previous else 0.0
        if previous is not None and 0 < ratio < 2.6:
            # The parabola through the previous state; but not at nodes that have just turned.
            before, before_modifiers = previous.corrected
            bend = ratio * (u - ratio * (start - before))
            smooth = np.maximum(abs(bend[:, 0]), abs(bend[:, 1])) < 0.1 * way.volts
            u += bend * smooth.repeat(2).reshape(-1, 2)
            modifiers += ratio * (modifiers - ratio * (start_modifiers - before_modifiers))
            for key, earlier in previous.tangents.items():
                if key in guesses and earlier.converged:
                    guesses[key] = guesses[key].beyond(earlier, ratio)
        u[:, POTENTIAL] -= system.contacts.junction_overshoot(state.bias, way)
        if self._manager.fields:
            self._manager.fields.restore(state.offsets)
            limit = trust_radius(0.1 + 4 * system.thermal_energy, len(modifiers))
            modifiers = np.clip(modifiers, -limit, limit)
            system.set_modifiers(start_modifiers + modifiers)
        system.u[:] = start + u
        if state.bias.drain or way.drain:
            system.limit_prediction(start, start_modifiers)
        return guesses

    def _correct(
        self, bias: Bias, guesses: Mapping[Bias, Tangent], accuracy: Accuracy, step_size: float
    ) -> State:
        system, manager = self._system, self._manager
        rounds, steps, correction = manager.converge(bias, accuracy)
        if bias.drain != 0:
            step_size *= 2 if steps <= _EASY else 1.3 if steps <= _HARD else 0.7
        tangents = manager.tangents({way: guesses.get(way) for way in self._directions}, accuracy)
        u, terminals = system.u.copy(), system.terminals().plus(correction.terminals)
        wanted = accuracy is not ROUGH and DRAIN in self._directions
        fast = manager.fast_tangents(tangents, accuracy) if wanted else {}
        solution = u, system.modifiers, manager.fields.offsets, terminals
        return State(bias, *solution, tangents, fast, correction, rounds, step_size)


def _accuracy(rough: bool, step: Bias = UNCHANGED) -> Accuracy:
    width = max(abs(step.gate) / _WIDE_STEP.gate, abs(step.drain) / _WIDE_STEP.drain)
    return ROUGH if rough else RESULT.tightened(min(max(width, _TIGHTEST), 1.0))
