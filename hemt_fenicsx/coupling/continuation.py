"""From one bias to the next: a predictor, adaptive steps and rollback."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.coupling.bias import DRAIN, GATE, Bias
from hemt_fenicsx.coupling.drift_diffusion import Terminals
from hemt_fenicsx.coupling.manager import CouplingManager, Tangent
from hemt_fenicsx.coupling.trouble import Trouble
from hemt_fenicsx.mesh.axis import Array
import os
V = os.environ.get("V")

_FIRST_STEP = float(os.environ.get("FS", 0.5))  # V
_WIDE_STEP, _TIGHTEST = 0.4, 0.05
_SMALLEST_STEP = 1e-4  # V
_EASY, _HARD = int(os.environ.get("EASY", 6)), int(os.environ.get("HARD", 12))  # Newton steps


@dataclass(frozen=True)
class State:
    """A solution to come back to, with its tangents along the gate and the drain voltage."""

    bias: Bias
    u: Array
    shift: Array
    terminals: Terminals
    tangents: dict[Bias, Tangent]
    rounds: int
    stride: float  # V: the next step that is likely to converge


class Continuation:
    """After each call that returns, the manager holds the solution of the returned state."""

    def __init__(self, manager: CouplingManager) -> None:
        self._manager, self._system = manager, manager.system
        is_cut = manager.network.structure.grid.geometry.is_cut
        self._directions = [GATE] if is_cut else [GATE, DRAIN]
        self.fails = 0

    def equilibrium(self, gate: float, rough: bool) -> State:
        """Solve from nothing at zero drain bias."""
        system, network = self._system, self._manager.network
        band_edge = network.structure.material.conduction_band
        # With electrons everywhere at first, Newton's method descends monotonically.
        system.u[:] = -network.largest(-band_edge.min()) + system.thermal_energy, 0
        system.set_shift(np.zeros(network.site_shape))
        system.newton.moved(np.inf)
        return self._settle(Bias(gate, 0.0), None, rough, _FIRST_STEP)

    def from_guess(self, bias: Bias, u: Array, rough: bool) -> State:
        """Solve from φ and EF that are near the solution."""
        self._system.u[:] = u
        if (confinement := self._manager.confinement) is not None:
            self._system.update_density()
            self._system.set_shift(confinement.update(in_2d=False))
        self._system.newton.moved(np.inf)
        return self._settle(bias, None, rough, _FIRST_STEP)

    def move(self, state: State, target: Bias, rough: bool = False, previous: State | None = None) -> State:
        """Go straight to `target`. A `previous` state on the same line sharpens the predictor."""
        stride = state.stride
        slack = _TIGHTEST if previous is None else float(np.clip(abs(np.subtract(target, state.bias)).max() / _WIDE_STEP, _TIGHTEST, 1))
        while True:
            way = np.subtract(target, state.bias)
            distance = float(abs(way).max())
            steps = 1 if target.drain == state.bias.drain == 0 else np.ceil(distance / stride - 0.3)
            last = steps <= 1
            bias = target if last else Bias(*map(float, state.bias + way / steps))
            taken = distance / max(steps, 1)
            if V: print(f"\n{bias.gate:.2f} {bias.drain:.2f}", "L:" if last else ":", end=" ")
            try:
                self._predict(state, bias, previous)
                reached = self._settle(bias, state, rough or not last, max(stride, taken) if last else taken, slack)
            except Trouble as trouble:
                self.fails += 1
                if V: print("FAILED", end="")
                if trouble.final or taken < _SMALLEST_STEP or bias.drain == state.bias.drain == 0:
                    raise
                stride, previous = taken / 3, None
                continue
            if last:
                return reached
            previous, state, stride = state, reached, reached.stride

    def _predict(self, state: State, bias: Bias, previous: State | None) -> None:
        system = self._system
        way = Bias(bias.gate - state.bias.gate, bias.drain - state.bias.drain)
        u, shift = self._along(state, way)
        if previous is not None and (mode:=os.environ.get("PRED", "2")) != "0":
            back = np.subtract(state.bias, previous.bias)
            ratio = float(np.dot(way, back) / np.dot(back, back))
            if 0 < ratio < 2.6 and np.allclose(ratio * back, way, atol=1e-9):
                # The change of the tangent gives the curvature.
                old_u, old_shift = self._along(previous, way)
                if mode == "1":
                    bend = (u - old_u) * ratio / 2
                else:
                    bend = ratio * (u - ratio * (state.u - previous.u))
                u = u + bend * (abs(bend).max(axis=1, keepdims=True) < float(os.environ.get("BL", 0.1)) * abs(np.array(way)).max())
                shift = shift + (shift - old_shift) * ratio / 2
        limit = 0.1 + 4 * system.thermal_energy
        system.u[:] = state.u + np.nan_to_num(u)
        system.set_shift(state.shift + np.clip(np.nan_to_num(shift), -limit, limit))
        system.newton.moved(np.inf)

    def _along(self, state: State, way: Bias) -> tuple[Array, Array]:
        u, shift = np.zeros_like(state.u), np.zeros_like(state.shift)
        for direction, tangent in state.tangents.items():
            if volts := float(np.dot(way, direction)):
                u += volts * tangent.u
                if tangent.shift is not None:
                    shift += volts * tangent.shift
        return u, shift

    def _settle(self, bias: Bias, origin: State | None, rough: bool, stride: float, slack: float = _TIGHTEST) -> State:
        system, manager = self._system, self._manager
        rounds = manager.converge(bias, None if rough else slack)
        effort = manager.first_steps
        if bias.drain != 0:
            stride *= 2 if effort <= _EASY else 1 if effort <= _HARD else 0.6
        guesses = [origin.tangents[d] if origin else None for d in self._directions]
        tangents = manager.tangents(self._directions, guesses, rough)
        by_direction = dict(zip(self._directions, tangents, strict=True))
        terminals = system.terminals()
        return State(bias, system.u.copy(), system.shift, terminals, by_direction, rounds, stride)
