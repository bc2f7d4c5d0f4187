"""The gradients of a solution's outputs, and of their slopes along the bias.

With the multipliers of `Adjoint`, dg/dp = ∂L/∂p whatever the number of directions p. A slope such
as gm is the change DL of L along the bias's tangent, with the multipliers held. That is an output
in its turn, whose derivatives are differences of L's between two linearisations.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.manager import CouplingManager
from hemt_fenicsx.gradients.adjoint import Adjoint
from hemt_fenicsx.gradients.lagrangian import Lagrangian
from hemt_fenicsx.gradients.outputs import Output
from hemt_fenicsx.gradients.perturbations import STEP_FACTOR_2D, Perturbation
from hemt_fenicsx.gradients.twin import Build, Twin
from hemt_fenicsx.mesh.calibration import Calibration
from hemt_fenicsx.mesh.grid import Grid
from hemt_fenicsx.physics.cotangent import Cotangent, Terms
from hemt_fenicsx.transport.bias import Bias

_NUDGE = 1e-3  # in kT/q: the step of bias between the two linearisations


class Wanted(NamedTuple):
    """An output, or its slope `along` the bias; with `fast`, with the slow parts held still."""

    output: Output
    along: Bias | None = None
    fast: bool = False


class _Partial(NamedTuple):
    """∂L/∂p; or for a slope ∂DL/∂p, and the derivatives of DL by the solution."""

    gradient: Array
    seed: Cotangent | None = None


class Gradients:
    """Of the solutions of one manager. A context manager, and collective.

    Args:
        grid: the whole of that of which the manager has a strip.
        build: makes another such mesh.
        calibrations: the manager's, each with one number changed, and the slopes of that number
            along the directions, over that change.
    """

    def __init__(
        self,
        manager: CouplingManager,
        grid: Grid,
        build: Build,
        perturbations: Sequence[Perturbation],
        calibrations: Sequence[tuple[Calibration, Array]] = (),
    ) -> None:
        self._adjoint = Adjoint(manager)
        self._base = base = self._adjoint.lagrangian
        self._grid, self._build = grid, build
        self._probe: Lagrangian | None = None
        count = sum(len(perturbation.columns) for perturbation in perturbations)
        self._twins = [Twin.along(each, base, grid, build, count) for each in perturbations]
        for calibration, slopes in calibrations:
            if slopes.any():
                twin = base.on(build(grid, calibration))
                # All but the junction's turn-on add a fixed charge or voltage.
                is_constant = calibration.turn_on == base.network.structure.calibration.turn_on
                self._twins.append(Twin(twin, np.tile(slopes, (grid.y.size, 1)), is_constant))
        # A twin may have the first traps.
        self._has_slow = manager.has_slow or any(c.system.charges.has_slow for c in self._copies())

    def at(self, state: State, wanted: Collection[Wanted]) -> dict[Wanted, Array]:
        """The gradients at the state that the manager has just solved."""
        base, adjoint = self._base, self._adjoint
        meant = {each: each._replace(fast=each.fast and self._has_slow) for each in wanted}
        distinct = list(dict.fromkeys(meant.values()))
        base.place(state.bias, state.u, state.modifiers)
        adjoint.move()
        differences = self._differences(base, distinct)
        partials: dict[Wanted, _Partial] = {}
        if fast := [each for each in distinct if each.fast]:
            self._spare().place(state.bias, state.u, state.modifiers)
            with ExitStack() as held:
                for lagrangian in (base, *self._copies()):
                    held.enter_context(lagrangian.holding_slow())
                partials |= self._partials(state, fast, differences)
        partials |= self._partials(state, [w for w in distinct if not w.fast], differences)
        found = {}
        for each, (gradient, seed) in partials.items():
            # Whatever a signal holds still, the solution that it starts from follows as at DC.
            follows = self._gradient(adjoint.solve(seed, each)[1], differences) if seed else 0.0
            found[each] = gradient + follows
        return {each: found[same] for each, same in meant.items()}

    def __enter__(self) -> Gradients:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Freeing is collective, and after any other error the ranks may not be together.
        if self._base.network.comm.size == 1 or kind in (None, ConvergenceError):
            for copy in self._copies():
                for part in (copy.system, *copy.fields):
                    part.destroy()

    def _partials(
        self, state: State, wanted: list[Wanted], differences: list[Terms]
    ) -> Iterator[tuple[Wanted, _Partial]]:
        """Of outputs that are all fast, or all not."""
        base, fast = self._base, any(each.fast for each in wanted)
        self._adjoint.linearise()
        multipliers, gradients = {}, {}
        for output in dict.fromkeys(each.output for each in wanted):
            seed = base.derivatives(output)
            multipliers[output], total = self._adjoint.solve(seed, (output, fast))
            gradients[output] = self._gradient(total, differences)
            yield Wanted(output, None, fast), _Partial(gradients[output])
        slopes = [each for each in wanted if each.along]
        sloping = dict.fromkeys(each.output for each in slopes)
        at_state = {output: base.derivatives(output, multipliers[output]) for output in sloping}
        for along in dict.fromkeys(each.along for each in wanted if each.along):
            probe, volts = self._nudged(state, along, fast)
            own = [each for each in slopes if each.along == along]
            beside = self._differences(probe, own)
            for each in own:
                here = at_state[each.output]
                there = probe.derivatives(each.output, multipliers[each.output])
                change = self._gradient(there, beside) - gradients[each.output]
                by_u, by_modifiers = there.u - here.u, there.modifiers - here.modifiers
                yield each, _Partial(change / volts, Cotangent(by_u / volts, by_modifiers / volts))

    def _nudged(self, state: State, along: Bias, fast: bool) -> tuple[Lagrangian, float]:
        """The equations a little way along a tangent, and that way in volts."""
        probe, tangent = self._spare(), (state.fast if fast else state.tangents)[along]
        fields = self._base.fields
        volts = _NUDGE * probe.system.thermal_energy * (-1 if state.bias.dot(along) < 0 else 1)
        volts *= STEP_FACTOR_2D**0.5 if any(field.has_cheap_model for field in fields) else 1
        u, modifiers = volts * tangent.u, volts * tangent.modifiers
        probe.place(state.bias.moved(along, volts), state.u + u, state.modifiers + modifiers)
        for field, original in zip(probe.fields.following, fields.following, strict=True):
            field.follow(original, u, modifiers)
        return probe, volts

    def _spare(self) -> Lagrangian:
        """The same device once more, so that the manager can stay at its solution."""
        if self._probe is None:
            calibration = self._base.network.structure.calibration
            self._probe = self._base.on(self._build(self._grid, calibration))
        return self._probe

    def _copies(self) -> list[Lagrangian]:
        return [twin.lagrangian for twin in self._twins] + ([self._probe] if self._probe else [])

    def _differences(self, original: Lagrangian, wanted: list[Wanted]) -> list[Terms]:
        outputs = list(dict.fromkeys(each.output for each in wanted))
        terms = original.terms(original, outputs)
        return [twin.differences(original, terms, outputs) for twin in self._twins]

    def _gradient(self, total: Cotangent, differences: list[Terms]) -> Array:
        pairs = zip(self._twins, differences, strict=True)
        return self._base.network.total(sum(twin.gradient(total, own) for twin, own in pairs))
