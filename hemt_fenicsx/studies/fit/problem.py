"""What the user asks of a fit, checked in full before anything is solved or written."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.device import Device, parse_quantity, parse_voltage
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.measured import bias_tolerance, read_measured
from hemt_fenicsx.measured.capacitance import read_capacitance
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.reading.text import prefixed, quoted
from hemt_fenicsx.reading.units import as_plain_data, parse_number
from hemt_fenicsx.reading.values import Number
from hemt_fenicsx.studies.comparison import measured_width
from hemt_fenicsx.studies.fit import data as rows
from hemt_fenicsx.studies.fit.data import Data, thinned
from hemt_fenicsx.studies.fit.freeing import free_parameters, usual_keys
from hemt_fenicsx.studies.fit.parameters import Free, Parameters
from hemt_fenicsx.studies.mesh_error import NEEDS_FINER_MESH, finer

MOST_POINTS = 120
_MOST_CV_POINTS = 24
# Assumptions: the error of a Hall measurement, and of a C-V curve's height and its voltage.
_HALL_ERROR, _CV_ERROR, _CV_ERROR_V = 0.02, 0.02, 0.05


@dataclass(frozen=True)
class Problem:
    device: Device  # as it was given
    parameters: Parameters
    data: Data
    notes: tuple[str, ...]
    mesh_error: bool

    def identity(self) -> dict[str, Any]:
        """What a folder must share with this fit to be resumed by it."""
        numbers = np.array([self.data.vg, self.data.vd, self.data.measured, self.data.stated])
        return {
            "choice of --free": {p.key: f"{p.low:g}:{p.high:g}" for p in self.parameters.each},
            "set of measurements": hashlib.sha256(numbers.tobytes()).hexdigest()[:16],
        }


def define_problem(
    device: Device,
    *,
    measured: Any,
    free: Free | None = None,
    width: Any = None,
    columns: Any = None,
    hall_density: float | str | None = None,
    sheet_resistance: float | str | None = None,
    cv: str | os.PathLike[str] | None = None,
    cv_area: str | None = None,
    max_points: int | str | None = None,
    mesh_error: bool = False,
) -> Problem:
    """The arguments are those of `hemt_fenicsx.fit`."""
    device.require_layout()
    if mesh_error:
        with prefixed(NEEDS_FINER_MESH):
            device_grid(finer(device))
    with prefixed("--max-points"):
        most = Number("200", 4, 10_000, whole=True).read(
            MOST_POINTS if max_points is None else max_points
        )
    notes: list[str] = []
    everything = Data.joined(list(_currents(device, measured, width, columns, notes)))
    parts = [everything[thinned(everything, int(most))]]
    if len(parts[0]) < len(everything):
        notes.append(
            f"{len(parts[0])} of the {len(everything)} measured currents are fitted, spread along "
            "the curves; --max-points takes more."
        )
    if hall_density is not None:
        parts.append(_of_the_wafer("--hall-density", rows.DENSITY, hall_density, "cm^-2", 1e9))
    if sheet_resistance is not None:
        text = re.sub(r"\s*(/|per)\s*(sq(uare|\.)?|□)", "", str(as_plain_data(sheet_resistance)))
        parts.append(_of_the_wafer("--sheet-resistance", rows.RESISTANCE, text, "ohm", 1.0))
    if cv is not None:
        device.require_gate()
        parts.append(_capacitances(Path(cv), cv_area))
    elif cv_area is not None:
        raise InputError("--cv-area is the area of a C-V curve's gate, so it needs --cv.")
    if free is None:
        free = usual_keys(device)
        notes.append(f"No key was named with --free, so the usual ones are: {', '.join(free)}.")
    parameters, remarks = free_parameters(device, free)
    if (count := int(parts[0].informs.sum())) <= len(parameters.each):
        raise InputError(
            f"{count} measured currents away from Vd = 0 cannot give {len(parameters.each)} values "
            "and their errors. Give more points than keys, or name fewer keys with --free."
        )
    return Problem(device, parameters, Data.joined(parts), (*notes, *remarks), mesh_error)


def _currents(
    device: Device, measured: Any, width: Any, columns: Any, notes: list[str]
) -> Iterator[Data]:
    files = _several(measured) if measured is not None else []
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError("a fit needs one or more files of drain currents: give --measured DATA.")
    paths = [Path(file).expanduser() for file in files]
    width = measured_width(width, device)
    settings = _for_each("--width", width, paths), _for_each("--columns", columns, paths)
    readings = [(path.resolve(), own) for path, own in zip(paths, settings[1], strict=True)]
    for index, (path, *own_settings) in enumerate(zip(paths, *settings, strict=True)):
        if readings[index] in readings[:index]:
            raise InputError(f"--measured names {path} twice, which would count its points twice.")
        read, is_namesake = (
            read_measured(path, *own_settings),
            [p.name for p in paths].count(path.name) > 1,
        )
        name = path.name + f" ({index + 1})" * is_namesake
        remarks = list(read.notes)
        with prefixed(name):
            gate = (0.0,) if device.gate is None else device.sweep.vg
            vg = _filled("vg", read.vg_V, gate, remarks if device.gate else [])
            vd = _filled("vd", read.vd_V, device.sweep.vd, remarks)
            _require_transistor(vd, read.id_mA_per_mm)
        notes += [f"{name}: {remark}" for remark in remarks]
        yield rows.currents(name, vg, vd, read.id_mA_per_mm)


def _several(given: Any) -> list[Any]:
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Sequence | Iterator)
    return [given] if is_one else list(given)


def _for_each(flag: str, given: Any, paths: list[Path]) -> list[Any]:
    values = _several(given)
    if len(values) not in (1, len(paths)):
        raise InputError(
            f"{flag} is given {len(values)} times for {len(paths)} measured files. Give it once "
            "for all, or once for each in their order."
        )
    return values * len(paths) if len(values) == 1 else values


def _filled(name: str, volts: Array, listed: tuple[float, ...] | None, notes: list[str]) -> Array:
    """A voltage that the file leaves out is the device's own, if that names just one."""
    if np.isnan(volts).any():
        if listed is None or len(listed) != 1:
            raise InputError(f"it does not give {name}. State it, as in --columns {name}=1V.")
        notes.append(f"It gives no {name}, so the device file's {listed[0]:g} V is assumed.")
        volts = np.where(np.isnan(volts), listed[0], volts)
    parse_voltage(float(abs(volts).max()))
    return np.round(volts, 12) + 0.0


def _require_transistor(vd: Array, current: Array) -> None:
    power = (vd * current)[abs(vd) > bias_tolerance(np.zeros(1))]
    if not power.any():
        raise InputError("it has no current at a drain voltage other than 0, so nothing to fit.")
    if np.sign(power) @ np.sqrt(abs(power)) < 0:
        raise InputError(
            "the current flows against the drain voltage. Is it the source's? Name the drain's "
            "column with --columns."
        )


def _of_the_wafer(flag: str, key: str, given: float | str, unit: str, least: float) -> Data:
    """From "VALUE", "VALUE +- ERROR" or "VALUE +- 3%"."""
    with prefixed(flag):
        text, *error = re.split(r"\+/?-|±", str(as_plain_data(given)), maxsplit=1)
        value = parse_quantity(text.strip(), unit, bare=True)
        stated = _HALL_ERROR * value
        if error and (written := error[0].strip()).endswith("%"):
            stated = value * parse_number(written[:-1].strip()) / 100
        elif error:
            stated = parse_quantity(written, unit, bare=True)
        if not (least <= value <= 1e6 * least and stated > 0):
            raise InputError(
                f"expected {least:g} to {1e6 * least:g} {unit}, and after +- a positive error, "
                f"not {quoted(given)}."
            )
    return rows.of_the_cut(flag, key, *np.array([[np.nan], [value], [stated]]))


def _capacitances(path: Path, area: str | None) -> Data:
    vg, capacitance = read_capacitance(path.expanduser(), area)
    levels, place = np.unique(np.round(vg, 12) + 0.0, return_inverse=True)
    mean = np.bincount(place, capacitance) / np.bincount(place)
    below, above = (np.interp(levels + way * _CV_ERROR_V, levels, mean) for way in (-1, 1))
    stated = np.hypot(_CV_ERROR * mean.max(), (above - below) / 2)
    curve = rows.of_the_cut(f"--cv {path.name}", rows.CAPACITANCE, levels, mean, stated)
    return curve[thinned(curve, _MOST_CV_POINTS)]
