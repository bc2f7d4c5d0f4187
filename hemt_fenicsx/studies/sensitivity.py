"""The derivatives of a point's numbers by the device's, in the units of the output."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from mpi4py import MPI

import numpy as np

from hemt_fenicsx import constants
from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.simulation import Simulation, strip_network
from hemt_fenicsx.coupling.unbiased import Unbiased, solve_unbiased
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.gradients import outputs
from hemt_fenicsx.gradients.directions import Direction
from hemt_fenicsx.gradients.gradients import Gradients, Wanted
from hemt_fenicsx.gradients.perturbations import perturb, set_apart
from hemt_fenicsx.gradients.unbiased import calibration_slopes
from hemt_fenicsx.mesh.calibration import Calibration
from hemt_fenicsx.mesh.grid import Grid, device_grid, stack_grid
from hemt_fenicsx.parallel import on_root
from hemt_fenicsx.studies.point import Point
from hemt_fenicsx.transport.bias import DRAIN, GATE

type Differentiate = Callable[[Point, State], Point]
type Combination = dict[Wanted, float]

_EMPTY_CM2 = 1e-100
# Of MPICH's 2,048 communicators, those that the twins may take: MPI aborts when none is left.
_COMMUNICATORS = 1550
# Measured on a shared mesh: what a twin holds, what heat and 2D states each add, and how many
# twins a device that is solved apart is worth.
_PER_TWIN, _PER_FIELD, _TWINS_APART = 31, 14, 6


class Sensitivity:
    """Along `directions`, of those `keys` of a point that it has; by default of all.

    Making it is collective, and raises `ConvergenceError` if the unbiased wafer does.
    """

    def __init__(
        self,
        directions: Sequence[Direction],
        keys: Collection[str] | None,
        grid: Grid,
        calibration: Calibration,
        comm: MPI.Intracomm,
    ) -> None:
        self._names, self._keys = [direction.name for direction in directions], keys
        self._on_grid: list[Direction] = []
        self._apart: list[tuple[Grid, Unbiased, Sensitivity]] = []
        for direction in directions:
            if apart := set_apart(grid, direction):
                device, geometry = apart[0], grid.geometry
                own = (
                    stack_grid(device, geometry.is_bare) if geometry.is_cut else device_grid(device)
                )
                unbiased = solve_unbiased(own, comm)
                there = Sensitivity([apart[1]], keys, own, unbiased.calibration, comm)
                self._apart.append((own, unbiased, there))
            else:
                self._on_grid.append(direction)
        self._perturbations = each = perturb(grid, self._on_grid)
        self._calibrations = (
            on_root(comm, lambda: list(calibration_slopes(grid, calibration, each))) if each else []
        )

    @contextmanager
    def of(self, simulation: Simulation) -> Iterator[Differentiate]:
        """A function that adds `sensitivity` to the point of the state that was solved last."""
        self._require_communicators(simulation)
        with ExitStack() as held:
            comm, gradients, others = simulation.comm, None, []
            if self._on_grid:
                build = partial(strip_network, comm=comm)
                changes = self._perturbations, self._calibrations
                gradients = held.enter_context(
                    Gradients(simulation.manager, simulation.grid, build, *changes)
                )
            for grid, unbiased, sensitivity in self._apart:
                other = held.enter_context(Simulation(grid, comm, unbiased=unbiased))
                others.append((other, held.enter_context(sensitivity.of(other))))

            def differentiate(point: Point, state: State) -> Point:
                slopes = self._slopes(gradients, point, state) if gradients else {}
                for other, there in others:
                    solved = other.start(state.bias, simulation.snapshot(state))
                    # Its thin cell magnifies every error, so it is solved once more.
                    solved = other.move(solved, state.bias)
                    slopes |= there(point, solved).sensitivity or {}
                in_order = {name: slopes[name] for name in self._names}
                return replace(point, sensitivity=in_order)

            yield differentiate

    def _require_communicators(self, simulation: Simulation) -> None:
        device = simulation.grid.geometry.device
        fields = bool(device.thermal) + (device.model.quantum == "2d")
        most = _COMMUNICATORS // (_PER_TWIN + _PER_FIELD * fields)
        twins = len(self._perturbations) + sum(slopes.any() for _, slopes in self._calibrations)
        if simulation.comm.size > 1 and twins + _TWINS_APART * len(self._apart) > most:
            raise InputError(
                f"the gradients by these {len(self._names)} keys need more of MPI's communicators "
                "than there are when ranks share a mesh. Give fewer keys, or run on one rank."
            )

    def _slopes(
        self, gradients: Gradients, point: Point, state: State
    ) -> dict[str, dict[str, float]]:
        combinations = {
            key: combination
            for key, combination in _combinations(point, state)
            if getattr(point, key) is not None and (self._keys is None or key in self._keys)
        }
        found = gradients.at(state, [each for parts in combinations.values() for each in parts])
        slopes: dict[str, Array] = {
            key: np.sum([factor * found[each] for each, factor in parts.items()], axis=0) + 0.0
            for key, parts in combinations.items()
        }
        return {
            direction.name: {key: float(values[column]) for key, values in slopes.items()}
            for column, direction in enumerate(self._on_grid)
        }


def _combinations(point: Point, state: State) -> Iterator[tuple[str, Combination]]:
    """The change of each key of a point, as a sum of gradients. See `observables.py`."""
    per_current, per_charge = 1 / constants.MA_PER_MM, 1 / constants.PC_PER_MM
    yield "id_mA_per_mm", {Wanted(outputs.CURRENT): per_current}
    yield "gm_mS_per_mm", {Wanted(outputs.CURRENT, GATE): per_current}
    yield "gds_mS_per_mm", {Wanted(outputs.CURRENT, DRAIN): per_current}
    by_gate, by_drain = (Wanted(outputs.GATE_CHARGE, along, fast=True) for along in (GATE, DRAIN))
    yield "cgs_pF_per_mm", {by_gate: per_charge, by_drain: per_charge}
    yield "cgd_pF_per_mm", {by_drain: -per_charge}
    if point.ft_GHz is not None:
        capacitance, gm = (
            state.fast[GATE].terminals.gate_charge,
            Wanted(outputs.CURRENT, GATE, True),
        )
        yield "ft_GHz", {gm: 1 / (2e9 * np.pi * capacitance), by_gate: -point.ft_GHz / capacitance}
    sheet = Wanted(outputs.SHEET_DENSITY)
    yield "sheet_density_cm2", {sheet: 1 / constants.PER_CM2}
    yield "capacitance_uF_per_cm2", {sheet._replace(along=GATE): 1 / constants.UF_PER_CM2}
    if (ns := point.sheet_density_cm2 or 0.0) > _EMPTY_CM2 and point.effective_thickness_nm:
        thickness = point.effective_thickness_nm
        per_peak = thickness / (ns * constants.PER_CM2)
        peak = Wanted(outputs.PEAK_DENSITY)
        yield "effective_thickness_nm", {sheet: per_peak, peak: -thickness * per_peak}
    if resistance := point.sheet_resistance_ohm_per_sq:
        factor = -(resistance**2) * constants.ELEMENTARY_CHARGE / constants.PER_CM2
        yield "sheet_resistance_ohm_per_sq", {Wanted(outputs.SHEET_CONDUCTANCE): factor}
    yield "peak_temperature_K", {Wanted(outputs.PEAK_TEMPERATURE): 1.0}
