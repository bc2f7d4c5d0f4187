"""The error of simulated drain currents against measured ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from hemt_fenicsx.array_types import Array, Indices
from hemt_fenicsx.device import Device
from hemt_fenicsx.measured import Measured, bias_tolerance
from hemt_fenicsx.studies.results import Point, Result


def measured_width[Given](given: Given | None, device: Device) -> Given | str | None:
    """The value of --width, which defaults to that of the device's layout."""
    own = device.layout and device.layout.total_width_mm
    return f"{1e3 * own:.12g} um" if own and given is None else given


def compare(result: Result, measured: Measured) -> dict[str, Any]:
    """The RMS error of the simulation, interpolated linearly to the measured biases.

    Measured points outside the sweep, or beside a failed point, are counted and left out. With
    `vary`, "variants" holds each variant's error, and the top level the closest variant's.
    """
    notes = list(measured.notes)
    for name, biases, swept in (
        ("gate", measured.vg_V, result.vg_V),
        ("drain", measured.vd_V, result.vd_V),
    ):
        if np.isnan(biases).any() and len(swept) == 1:
            notes.append(
                f"The file gives no {name} voltage; the simulated {swept[0]:g} V is assumed."
            )
        elif np.isnan(biases).any() and len(swept) > 1:
            notes.append(
                f"The file gives no {name} voltage, and the sweep has {len(swept)}: "
                "add that column, or sweep only the one that was measured."
            )
    variants: dict[tuple[tuple[str, str], ...], list[Point]] = {}
    for point in result.points:
        variants.setdefault(tuple(point.varied.items()), []).append(point)
    errors = [_error(points, measured) for points in variants.values()]
    closest = min(errors, key=lambda error: (-error["compared"], error["rms_mA_per_mm"] or 0.0))
    if not closest["compared"]:
        notes.append("No measured point lies among converged biases, so there is no RMS error.")
    comparison = {"file": measured.name, "points": len(measured.id_mA_per_mm), **closest}
    if len(errors) > 1:
        comparison["variants"] = errors
    return comparison | {"notes": notes}


def _error(points: list[Point], measured: Measured) -> dict[str, Any]:
    # A gateless device has one row, and no gate voltage to match.
    gateless = points[0].vg_V is None
    vg, row = np.unique([point.vg_V or 0.0 for point in points], return_inverse=True)
    vd, column = np.unique([point.vd_V or 0.0 for point in points], return_inverse=True)
    current = np.full((len(vg), len(vd)), np.nan)
    current[row, column] = np.array([point.id_mA_per_mm for point in points], dtype=float)

    rows, row_weights = _bracket(vg, np.zeros_like(measured.vg_V) if gateless else measured.vg_V)
    columns, column_weights = _bracket(vd, measured.vd_V)
    weights = row_weights[:, None] * column_weights[None, :]
    corners = current[rows[:, None], columns[None, :]]
    simulated = np.where(weights == 0, 0.0, weights * corners).sum(axis=(0, 1))

    outside = np.isnan(weights).any(axis=(0, 1))
    used = np.isfinite(simulated)
    rms, percent = rms_error(measured.id_mA_per_mm, simulated)
    return {
        "rms_mA_per_mm": rms,
        "rms_percent_of_peak": percent,
        "compared": int(used.sum()),
        "interpolated": int((used & (weights.max(axis=(0, 1)) < 1)).sum()),
        "outside_sweep": int(outside.sum()),
        "beside_failed_points": int((~used & ~outside).sum()),
        "varied": points[0].varied,
    }


def _bracket(swept: Array, biases: Array) -> tuple[Indices, Array]:
    """The two swept biases around each measured one, and their weights; NaN outside the sweep."""
    if len(swept) == 1:
        biases = np.where(np.isnan(biases), swept[0], biases)
    last = len(swept) - 1
    position = np.interp(biases, swept, np.arange(len(swept)))
    nearest = np.rint(np.nan_to_num(position)).astype(np.intp)
    position[~((swept[0] <= biases) & (biases <= swept[-1]))] = np.nan
    position = np.where(
        np.abs(biases - swept[nearest]) <= bias_tolerance(biases), nearest, position
    )
    lower = np.nan_to_num(position).astype(np.intp)
    fraction = position - lower
    return np.array([lower, np.minimum(lower + 1, last)]), np.array([1 - fraction, fraction])


def rms_error(measured: Array, simulated: Array) -> tuple[float | None, float | None]:
    """Over the currents that were simulated: in their unit, and in percent of the measured peak."""
    used = np.isfinite(simulated)
    if not used.any():
        return None, None
    rms = float(np.sqrt(np.mean((simulated - measured)[used] ** 2)))
    peak = float(abs(measured[used]).max())
    return rms, 100 * rms / peak if peak else None
