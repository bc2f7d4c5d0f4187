"""The DC studies: the 1D cut, one operating point and a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hemt_fenicsx.api.points import DERIVED, LIST, VARY, PointStudy
from hemt_fenicsx.errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

    from hemt_fenicsx.api.study import PathLike
    from hemt_fenicsx.device import Device
    from hemt_fenicsx.studies.arguments import Voltages
    from hemt_fenicsx.studies.point import Progress
    from hemt_fenicsx.studies.request import Keys, Request, Split, Vary
    from hemt_fenicsx.studies.results import Result

_SPLITS = ("auto", "mesh", "curves")


def stack(
    device: Device | PathLike,
    vg: Voltages | None = None,
    *,
    ungated: bool = False,
    vary: Vary | None = None,
    sensitivity: Keys | None = None,
    mesh_error: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | bool | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool | Progress = False,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve the 1D cut under the gate: bands, subbands, sheet density and capacitance.

    `vg` defaults to the device file's, or else 0 V. `ungated` solves the bare wafer instead. The
    other arguments are those of `sweep`. The band diagrams are in the result's `profiles`.
    """
    return Stack.perform(**locals())


class Stack(PointStudy):
    summary = "the 1D cut under the gate: bands, subbands, ns(Vg) and C-V"
    options = {
        "--vg": {"metavar": "LIST", "help": f"gate voltages: {LIST}, or 0"},
        "--ungated": {"action": "store_true", "help": "solve the bare wafer instead"},
        **VARY,
        **DERIVED,
    }
    resumes = False

    def check(self, device: Device, **given: Any) -> Request:
        from hemt_fenicsx.studies.request import stack_request

        request = stack_request(device, given["vg"], ungated=given["ungated"], vary=given["vary"])
        return self.with_derived(request, **given)

    def solve(self, device: Device, *, with_fields: bool, **callbacks: Any) -> Result:
        from hemt_fenicsx.studies.stack import stack

        vg = self.request.vg
        return stack(device, vg, ungated=not vg, comm=self.comm, **callbacks)


def solve(
    device: Device | PathLike,
    vg: float | str | None = None,
    vd: float | str | None = None,
    *,
    sensitivity: Keys | None = None,
    mesh_error: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | bool | None = None,
    overwrite: bool = False,
    report: bool = True,
    fields: bool = True,
    progress: bool | Progress = False,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve one operating point, with all its fields. It ramps to the bias by itself.

    A voltage that is not given is the device file's if that names just one, or else 0 V. The other
    arguments are those of `sweep`.
    """
    return Solve.perform(**locals())


class Solve(PointStudy):
    summary = "one operating point with all its fields"
    options = {
        "--vg": {"metavar": "V", "help": "gate voltage; default: [sweep]'s only one, or 0"},
        "--vd": {"metavar": "V", "help": "drain voltage, likewise"},
        **DERIVED,
    }
    resumes = False

    def check(self, device: Device, **given: Any) -> Request:
        from hemt_fenicsx.studies.request import solve_request

        self.fields = given["fields"]
        return self.with_derived(solve_request(device, given["vg"], given["vd"]), **given)

    def solve(self, device: Device, **callbacks: Any) -> Result:
        from hemt_fenicsx.studies.sweep import sweep

        vg, vd = self.request.vg, self.request.vd
        return sweep(device, vg, vd, comm=self.comm, split="mesh", **callbacks)


def sweep(
    device: Device | PathLike,
    vg: Voltages | None = None,
    vd: Voltages | None = None,
    *,
    quiescent: Voltages | None = None,
    vary: Vary | None = None,
    measured: PathLike | None = None,
    width: str | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    split: Split = "auto",
    sensitivity: Keys | None = None,
    mesh_error: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | bool | None = None,
    overwrite: bool = False,
    report: bool = True,
    fields: bool = True,
    progress: bool | Progress = False,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve every gate voltage with every drain voltage, and find the figures of merit.

    A point that fails is marked and the sweep goes on, so check the result's `converged`.

    Args:
        device: A device, or the path of its file.
        vg: Volts: a number, numbers, or a LIST such as "-4:0:0.5". Default: the device file's.
        vd: Likewise.
        quiescent: (vg, vd) or "vg,vd". The points are then pulses from this bias, which hold the
            traps and the temperature as they are there. Each also has its DC current.
        vary: Values for keys of the device file; every combination is solved.
        measured: A file of measured curves to compare with: CSV, a workbook or an instrument's.
        width: The measured gate's width, such as "100 um", if that file is in amperes.
            Default: the device's layout.width times its fingers.
        columns: Its columns by number or heading: "vg=1,vd=2,id=3", or {"id": "I2"}.
        split: Whether the MPI ranks share the mesh or the curves.
        sensitivity: Keys of the device file, such as ["gate.barrier", "layer.barrier.Al"]. Each
            point's `sensitivity` then has the derivatives of its numbers by them.
        mesh_error: Solve again on finer meshes, for each point's `mesh_error_percent`.
        overrides: Values that replace the device's, such as {"layer.barrier.thickness": "25 nm"}.
        out: The result folder, or True for one under ./results. Without it nothing is written.
            Points that it already holds are not solved again.
        overwrite: Delete the earlier results in `out`, even another device's.
        report: Write report.html and its figures to `out`.
        fields: Join the fields on rank 0 for the result. False saves that rank's memory.
        progress: True for a bar on standard error, or a function of (done, total, text).
        comm: The MPI communicator. Default: all ranks.

    Raises:
        InputError: An argument or file is wrong. Nothing has been solved or overwritten.
        SetupError: DOLFINx or MPI is not usable, or the results cannot be written.
    """
    return Sweep.perform(**locals())


class Sweep(PointStudy):
    summary = "output and transfer characteristics, with figures of merit"
    options = {
        "--vg": {"metavar": "LIST", "help": f"gate voltages: {LIST}"},
        "--vd": {"metavar": "LIST", "help": "drain voltages, likewise"},
        "--quiescent": {"metavar": "VG,VD", "help": "pulse every point from this bias: -4,25"},
        **VARY,
        **DERIVED,
        "--measured": {"metavar": "DATA", "help": "draw these curves over the simulated ones"},
        "--width": {
            "metavar": "LENGTH",
            "help": 'the measured gate\'s width, for amperes: "100 um"',
        },
        "--columns": {
            "metavar": "NAMES",
            "help": "its columns, by number or heading: vg=1,vd=2,id=3",
        },
        "--split": {
            "choices": _SPLITS,
            "default": "auto",
            "help": "what the MPI ranks share out; default: whichever is faster",
        },
    }

    def check(self, device: Device, measured: PathLike | None, **given: Any) -> Request:
        from hemt_fenicsx.studies.request import sweep_request

        self.split, self.fields = given["split"], given["fields"]
        if self.split not in _SPLITS:
            raise InputError(f'split is "auto", "mesh" or "curves", not {self.split!r}.')
        request = sweep_request(device, given["vg"], given["vd"], given["vary"], given["quiescent"])
        if measured is not None:
            from hemt_fenicsx.measured import read_measured
            from hemt_fenicsx.studies.comparison import measured_width

            width = measured_width(given["width"], device)
            self.measured = read_measured(Path(measured), width, given["columns"])
        elif given["width"] is not None:
            raise InputError("--width is the measured gate's width, so it needs --measured.")
        elif given["columns"] is not None:
            raise InputError("--columns names a measured file's columns, so it needs --measured.")
        return self.with_derived(request, **given)

    def solve(self, device: Device, **callbacks: Any) -> Result:
        from hemt_fenicsx.studies.sweep import sweep

        vg, vd, quiescent = self.request.vg, self.request.vd, self.request.quiescent
        return sweep(
            device, vg, vd, comm=self.comm, split=self.split, quiescent=quiescent, **callbacks
        )
