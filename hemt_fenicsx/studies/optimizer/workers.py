"""Share the solving of designs among the ranks, while rank 0 decides what to solve.

A task is one part of one design's gate voltages, and one rank solves it alone. Neither the parts
nor their first guesses depend on the number of ranks, so no number does.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import batched
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from hemt_fenicsx.errors import InputError
from hemt_fenicsx.gradients.directions import Direction
from hemt_fenicsx.gradients.perturbations import MOST_PERTURBATIONS, perturb
from hemt_fenicsx.mesh.grid import Grid
from hemt_fenicsx.parallel import led_by_root, together
from hemt_fenicsx.studies.optimizer.space import Space
from hemt_fenicsx.studies.optimizer.variables import Position
from hemt_fenicsx.studies.results import Point, Result

if TYPE_CHECKING:
    from mpi4py import MPI

    from hemt_fenicsx.coupling.simulation import Snapshot
    from hemt_fenicsx.studies.sweep import SharedSetup

NO_GRADIENT = "there is no gradient"


class Gradient(NamedTuple):
    """Asks for the derivatives of `outputs` at `position`, on the grid of `anchor`."""

    position: Position
    anchor: Position
    outputs: tuple[str, ...]  # none for the grid alone


@dataclass(frozen=True)
class Task:
    design: str  # the same in every run of this search
    part: str
    changes: dict[str, Any]  # not the device, whose mobility law may be unable to travel
    vg: tuple[float, ...]
    vd: tuple[float, ...]
    guess: Snapshot | None
    gradient: Gradient | None = None

    @property
    def name(self) -> str:
        return f"{self.design}-{self.part}"


@dataclass(frozen=True)
class Solved:
    points: tuple[Point, ...]
    warnings: tuple[str, ...]
    snapshot: Snapshot | None


class Journal(Protocol):
    """Where solved tasks outlive the process: see `store.journal`."""

    def solution(self, name: str) -> tuple[tuple[Point, ...], tuple[str, ...], Any] | None: ...
    def add_solution(
        self, name: str, points: Sequence[Point], warnings: Sequence[str], arrays: dict[str, Any]
    ) -> None: ...
    def add_evaluation(self, evaluation: Any, points: Sequence[Point]) -> None: ...


class Workers:
    """The ranks of `comm`, which each hold the same variables."""

    def __init__(self, comm: MPI.Intracomm, space: Space, journal: Journal) -> None:
        self._comm, self._space, self._journal = comm, space, journal

    def coordinate[T](self, work: Callable[[], T]) -> T:
        """Collective: rank 0 runs `work`, and the others serve its calls of `solve`."""
        return led_by_root(self._comm, work, lambda: self._solve_share(self._comm.scatter(None)))

    def solve(self, tasks: Sequence[Task]) -> list[Solved]:
        """On rank 0, within `coordinate`: solve the tasks that the journal does not hold."""
        solved = {task.name: found for task in tasks if (found := self._stored(task))}
        # Sorting by bias gives each rank its share of the costly parts below threshold.
        if pending := sorted((t for t in tasks if t.name not in solved), key=lambda t: t.vg):
            size = self._comm.size
            shares = [pending[rank::size] for rank in range(size)]
            self._comm.bcast(())  # each rank then gets its own share
            for part in self._solve_share(self._comm.scatter(shares)):
                solved.update(part)
        return [solved[task.name] for task in tasks]

    def _solve_share(self, tasks: Sequence[Task]) -> list[dict[str, Solved]]:
        solved = {}
        with together(self._comm):
            from hemt_fenicsx.studies.sweep import SharedSetup

            setups: dict[str, SharedSetup] = defaultdict(SharedSetup)
            for task in tasks:
                done = solved[task.name] = solve_task(self._space, task, setups[task.design])
                arrays = vars(done.snapshot) if done.snapshot else {}
                present = {name: array for name, array in arrays.items() if array is not None}
                self._journal.add_solution(task.name, done.points, done.warnings, present)
        return self._comm.gather(solved) or []

    def _stored(self, task: Task) -> Solved | None:
        from hemt_fenicsx.coupling.simulation import Snapshot
        from hemt_fenicsx.transport.bias import Bias

        if stored := self._journal.solution(task.name):
            points, warnings, arrays = stored
            with suppress(KeyError, TypeError):  # other arrays than a snapshot's: solve it again
                snapshot = (
                    Snapshot(Bias(*arrays.pop("bias").tolist()), **arrays) if arrays else None
                )
                return Solved(points, warnings, snapshot)
        return None


def solve_task(space: Space, task: Task, setup: SharedSetup) -> Solved:
    """Solve a task on this rank alone."""
    from mpi4py import MPI

    from hemt_fenicsx.studies.sweep import WarmStart, sweep

    design, warm = space.device.with_values(task.changes), WarmStart()

    def solve(**options: Any) -> Result:
        warm.snapshot = task.guess
        options |= {"with_fields": False, "warm": warm, "setup": setup}
        return sweep(design, task.vg, task.vd, comm=MPI.COMM_SELF, **options)

    notes: tuple[str, ...] = ()
    if task.gradient is None:
        results = [solve()]
    else:
        position, anchor, outputs = task.gradient
        grid = setup.grid or space.grid(design, anchor)
        try:
            batches = _batches(grid, space.directions(design, position) if outputs else [])
            results = [solve(grid=grid, directions=each, outputs=outputs) for each in batches]
        except InputError as error:  # at the very edge of what is valid, it may still be the best
            results, notes = [solve(grid=grid)], (f"{NO_GRADIENT}: {error}",)
    points = tuple(map(_joined, zip(*(result.points for result in results), strict=True)))
    return Solved(points, results[0].warnings + notes, warm.snapshot)


def _batches(grid: Grid, directions: list[Direction]) -> list[Sequence[Direction]]:
    """All at once, unless the knots cannot share their work, as with 2D states."""
    if len(directions) > MOST_PERTURBATIONS:
        try:
            perturb(grid, directions)
        except InputError:
            return list(batched(directions, MOST_PERTURBATIONS))
    return [directions]


def _joined(copies: Sequence[Point]) -> Point:
    """One point with the derivatives of all its batches."""
    if failed := next((point for point in copies if point.status == "failed"), None):
        return failed
    slopes = {name: by for point in copies for name, by in (point.sensitivity or {}).items()}
    return replace(copies[0], sensitivity=slopes or None)
