"""The search's trial devices, solved at the measured biases. The ranks share out the curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Protocol

from mpi4py import MPI

import numpy as np

from hemt_fenicsx.array_types import Array, Mask
from hemt_fenicsx.device import Device
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.parallel import led_by_root, together
from hemt_fenicsx.runtime import one_thread
from hemt_fenicsx.studies.comparison import rms_error
from hemt_fenicsx.studies.fit.local_model import Evaluation
from hemt_fenicsx.studies.fit.outcome import Step
from hemt_fenicsx.studies.fit.problem import Problem
from hemt_fenicsx.studies.fit.solving import Visit, solve_cuts, solve_visits
from hemt_fenicsx.studies.mesh_error import finer
from hemt_fenicsx.studies.point import Point, Progress
from hemt_fenicsx.studies.sweep import WarmStart
from hemt_fenicsx.transport.bias import Bias

_BISECTIONS = 12


class Trial(NamedTuple):
    x: Array | None  # None for the device as it was given
    with_slopes: bool = False
    is_finer: bool = False


class Journal(Protocol):
    """Where solved points outlive the process: see `store.journal`."""

    def add_point(self, point: Point) -> None: ...
    def add_evaluation(self, evaluation: Step, points: tuple[Point, ...]) -> None: ...


class Simulator:
    """Rank 0 asks, within `coordinate`. No point is solved twice, nor one that is `known`."""

    def __init__(
        self,
        problem: Problem,
        comm: MPI.Intracomm,
        journal: Journal,
        known: list[Point],
        progress: Progress,
    ) -> None:
        self._problem, self._comm, self._journal, self._progress = problem, comm, journal, progress
        self._points = {(tuple(p.varied.items()), p.vg_V, p.vd_V): p for p in known}
        self._warm = WarmStart()
        self._solved_at: dict[bytes, list[Point | None]] = {}
        self.history: list[Step] = []
        self.limits: dict[str, str] = {}  # why a key can go no further

    def coordinate[T](self, work: Callable[[], T]) -> T:
        """Collective: rank 0 runs `work`, and the others serve it. All get its value or error."""
        with one_thread():
            return led_by_root(self._comm, work, self._share)

    def evaluate(self, x: Array | None, rows: Mask, with_slopes: bool) -> Evaluation:
        """Without `x`, of the device as it was given."""
        data, parameters = self._problem.data, self._problem.parameters
        values = {} if x is None else parameters.values(x)
        x, given = np.zeros(len(parameters.each)) if x is None else x, x
        numbers, message = np.full((len(data), 3 + x.size), np.nan), None
        try:
            points = self._solve_rows(Trial(given, with_slopes), rows)
        except InputError as error:
            if given is None:
                raise
            points, message = [None] * len(data), str(error)
        for row, (key, point) in enumerate(zip(data.key, points, strict=True)):
            if point and getattr(point, key) is not None:
                by_key = point.sensitivity or {}
                slopes = [by_key.get(name, {}).get(key, 0.0) for name in parameters.keys]
                own = point.gm_mS_per_mm or 0.0, point.noise_floor_mA_per_mm or 0.0
                numbers[row] = getattr(point, key), *own, *slopes
            elif point:
                message = message or point.message
        failed = int((rows & np.isnan(numbers[:, 0])).sum())
        _, rms = rms_error(data.measured[data.is_current], numbers[data.is_current, 0])
        step = Step(len(self.history) + 1, values, int(rows.sum()), failed, rms, message)
        self.history.append(step)
        self._journal.add_evaluation(step, ())
        self._solved_at[b"" if given is None else x.tobytes()] = points
        jacobian = numbers[:, 3:] * parameters.slopes(x) if with_slopes else None
        return Evaluation(x, numbers[:, 0], jacobian, numbers[:, 1], numbers[:, 2])

    def points(self, x: Array | None) -> list[Point | None]:
        """Each row's, from the last evaluation at `x`."""
        return self._solved_at[b"" if x is None else x.tobytes()]

    def on_finer_mesh(self, x: Array) -> Array:
        """Each row's value; NaN where it fails."""
        keys = self._problem.data.key
        points = self._solve_rows(Trial(x, is_finer=True), np.ones(keys.size, bool))
        return np.array([getattr(p, key) for p, key in zip(points, keys, strict=True)], float)

    def narrowed(self, bounds: Array, x: Array, trial: Array) -> Array:
        bounds = bounds.copy()
        for index, key in enumerate(self._problem.parameters.keys if self._fault(trial) else ()):
            valid, invalid = x, np.where(np.arange(x.size) == index, trial, x)
            if fault := self._fault(invalid):
                for _ in range(_BISECTIONS):
                    middle = (valid + invalid) / 2
                    valid, invalid = (valid, middle) if self._fault(middle) else (middle, invalid)
                side, room = int(trial[index] > x[index]), abs(valid[index] - bounds[:, index])
                if room[1 - side] > 1e-4:  # SciPy needs some between the two
                    bounds[side, index], self.limits[key] = valid[index], fault
        return bounds

    def _fault(self, x: Array) -> str | None:
        try:
            device = self._device(Trial(x))
            device.require_layout()
            device_grid(device)
        except InputError as error:
            return str(error)
        return None

    def _device(self, trial: Trial) -> Device:
        problem = self._problem
        device = problem.device if trial.x is None else problem.parameters.device_at(trial.x)
        return finer(device) if trial.is_finer else device

    def _label(self, trial: Trial) -> dict[str, str]:
        """The `varied` of its points, by which the journal tells the trials apart."""
        values = {} if trial.x is None else self._problem.parameters.values(trial.x)
        named = values | {"slopes": trial.with_slopes, "finer": trial.is_finer}
        return {key: repr(value) for key, value in named.items()}

    def _solve_rows(self, trial: Trial, rows: Mask) -> list[Point | None]:
        data, device = self._problem.data, self._device(trial)
        label = tuple(self._label(trial).items())
        biases = [Bias(float(vg), float(vd)) for vg, vd in zip(data.vg, data.vd, strict=True)]
        pending: dict[Bias, int] = {}
        for number, curve in enumerate(data.curves()):
            for row in curve[(rows & data.is_current)[curve]]:
                if (label, *biases[row]) not in self._points:
                    pending.setdefault(biases[row], number)
        if visits := [(number, bias) for bias, number in pending.items()]:
            ends = len(visits) * np.arange(self._comm.size + 1) // self._comm.size
            shares = [visits[first:end] for first, end in pairwise(ends)]
            for point in self._share(*self._comm.bcast((trial, shares))):
                self._points[label, point.vg_V, point.vd_V] = point
        points = [self._points.get((label, *bias)) for bias in biases]
        keys = self._problem.parameters.keys * trial.with_slopes
        for row, point in solve_cuts(device, data, rows, keys):
            points[row] = point
        return [point if is_wanted else None for point, is_wanted in zip(points, rows, strict=True)]

    def _share(self, trial: Trial, shares: list[list[Visit]]) -> list[Point]:
        """Collective. Each rank solves its share."""
        points, visits, total = [], shares[self._comm.rank], sum(map(len, shares))
        with together(self._comm):
            device, keys = self._device(trial), self._problem.parameters.keys * trial.with_slopes
            for point in solve_visits(device, visits, keys, self._warm) if visits else ():
                points.append(replace(point, varied=self._label(trial)))
                self._journal.add_point(points[-1])
                if self._comm.rank == 0:
                    self._progress(total * len(points) // len(visits), total, self._status())
        return [point for part in self._comm.gather(points) or () for point in part]

    def _status(self) -> str:
        errors = [step.rms_percent_of_peak for step in self.history if step.rms_percent_of_peak]
        return f"sweep {len(self.history) + 1}" + (f"; RMS {errors[-1]:.3g}%" if errors else "")
