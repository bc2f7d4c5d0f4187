"""One device on one group of ranks: from its grid to a first solution at any bias."""

from __future__ import annotations

from dataclasses import dataclass
from types import TracebackType

from mpi4py import MPI

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.continuation import Continuation, State
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.manager import CouplingManager, Report
from hemt_fenicsx.coupling.unbiased import Unbiased, solve_unbiased
from hemt_fenicsx.mesh.calibration import Calibration
from hemt_fenicsx.mesh.grid import Grid, device_grid
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.mesh.structure import build_structure
from hemt_fenicsx.transport.bias import Bias

_FINE_MESH = 4_000  # nodes: a larger mesh starts from the solution on a coarser one
_SERIAL_MESH = 10_000  # nodes: each rank solves a coarse mesh up to this size by itself


@dataclass(frozen=True)
class Snapshot:
    """φ and EF, [column, row, 2], on a whole grid: a start for another mesh or a similar device."""

    bias: Bias
    x: Array
    y: Array
    u: Array

    def on(self, x: Array, y: Array) -> Array:
        """Bilinear interpolation to another tensor grid."""
        u = self.u
        for old, new in ((self.x, x), (self.y, y)):
            place = np.interp(new, old, np.arange(old.size))
            below = place.astype(np.intp)
            share = (place - below)[:, None, None]
            u = (1 - share) * u[below] + share * u[np.minimum(below + 1, old.size - 1)]
            u = u.transpose(1, 0, 2)
        return u


def strip_network(grid: Grid, calibration: Calibration, comm: MPI.Intracomm) -> Network:
    """That of this rank's strip of the grid. Collective."""
    strip = grid.strip(comm.rank, comm.size)
    first_column = grid.columns.nearest(strip.x[0])
    return Network(build_structure(strip, calibration), comm, first_column)


class Simulation:
    """A context manager, collective on `comm`, whose ranks each take a strip of the grid."""

    def __init__(
        self,
        grid: Grid,
        comm: MPI.Intracomm,
        report: Report | None = None,
        unbiased: Unbiased | None = None,
    ) -> None:
        self.grid, self.comm, self._report = grid, comm, report
        calibration = (unbiased or solve_unbiased(grid, comm)).calibration
        self.manager = CouplingManager(strip_network(grid, calibration, comm), report)
        self.network, self.system = self.manager.network, self.manager.system
        self._path = Continuation(self.manager)
        self.move = self._path.move
        self._quiescent: Bias | None = None

    def __enter__(self) -> Simulation:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        # Freeing is collective, and after any other error the ranks may not be together.
        if self.comm.size == 1 or kind is None or kind is ConvergenceError:
            self.manager.destroy()

    def start(self, bias: Bias, guess: Snapshot | None = None, rough: bool = False) -> State:
        """Solve at `bias`, from the guess if it serves, and otherwise from equilibrium."""
        try:
            if guess is None and self.grid.nodes > _FINE_MESH:
                guess = self._coarse_solution(bias)
            if guess is not None:
                network = self.network
                nodal = guess.on(network.columns.lines, network.rows.lines).reshape(-1, 2)
                arrived = guess.bias == bias
                state = self._path.from_guess(
                    guess.bias, nodal[network.dof_node], rough or not arrived
                )
                return state if arrived else self.move(state, bias, rough)
        except ConvergenceError:
            pass  # the way from equilibrium is slower, but surer
        if bias.drain == 0:
            return self._path.equilibrium(bias.gate, rough)
        gate = max(bias.gate, 0.0)
        try:
            return self._ramp(gate, bias, rough)
        except ConvergenceError as failure:
            if failure.final:
                raise
            try:
                return self._ramp(bias.gate if gate != bias.gate else gate - 1, bias, rough)
            except ConvergenceError:
                raise failure from None  # the direct way is the one to explain

    def hold_at(self, quiescent: Bias) -> None:
        """Solve this bias, and keep every slow part as it is there: later biases are pulses."""
        self.start(quiescent)
        self.system.charges.hold_slow()
        self.manager.fields.hold_slow()
        self._quiescent = quiescent

    def snapshot(self, state: State) -> Snapshot:
        strip = state.u[self.network.node_dof]
        strips = self.comm.allgather(strip if self.comm.rank == 0 else strip[1:])
        return Snapshot(state.bias, self.grid.x, self.grid.y, np.concatenate(strips))

    def _ramp(self, gate: float, bias: Bias, rough: bool) -> State:
        """Raise the drain voltage at this gate voltage, then move the gate."""
        state = self._path.equilibrium(gate, rough=True)
        if gate != bias.gate:
            state = self.move(state, Bias(gate, bias.drain), rough=True)
        return self.move(state, bias, rough)

    def _coarse_solution(self, bias: Bias) -> Snapshot | None:
        device = self.grid.geometry.device
        refine = device.mesh.refine, device.mesh.refine * device.mesh.refine_x
        if self.grid.geometry.is_cut or max(refine) < 1.5:
            return None
        in_depth, along = (max(min(each, 1.0), each / 3) for each in refine)
        changes: dict[str, object] = {"mesh.refine": in_depth, "mesh.refine_x": along / in_depth}
        if device.model.quantum == "2d":
            changes["model.quantum"] = "slices"
        grid = device_grid(device.with_values(changes))
        alone = grid.nodes <= _SERIAL_MESH or grid.most_strips < self.comm.size
        with Simulation(grid, MPI.COMM_SELF if alone else self.comm, self._report) as coarse:
            if self._quiescent is not None:
                coarse.hold_at(self._quiescent)
            return coarse.snapshot(coarse.start(bias, rough=True))
