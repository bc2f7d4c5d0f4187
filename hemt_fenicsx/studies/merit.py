"""Figures of merit of a sweep or a stack, each left out with a reason where it cannot be had."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from hemt_fenicsx.constants import PER_CM2, UF_PER_CM2
from hemt_fenicsx.studies.results import Merit, Point
from hemt_fenicsx.studies.transfer import (
    PINCH_OFF_MA_PER_MM,
    TransferCurve,
    Unavailable,
    above_noise,
    still_open,
)

_DEPLETED_CM2 = 1e11
_FORMED_CM2 = 5e11
_OHMIC_SHARE = 0.9  # gds over Id/Vd; an output curve that bends more is not a resistor
_CLOSED_MS_PER_MM = 0.1

type _Reading = tuple[float, str]  # a value, and the bias at which it was read


class _Figure(NamedTuple):
    key: str
    label: str
    unit: str
    definition: str
    read: Callable[[Sequence[Point]], _Reading]


def figures_of_merit(command: str, points: Sequence[Point]) -> tuple[Merit, ...]:
    """The figures of merit of one variant's points; failed points are passed over."""
    converged = [point for point in points if point.status == "converged"]
    failures = len(points) - len(converged)
    caveat = f" ({failures} of {len(points)} points failed)" if failures else ""
    varied = points[0].varied
    merits = []
    for key, label, unit, definition, read in _FIGURES[command]:
        try:
            if not converged:
                raise Unavailable("no point converged")
            value, where = read(converged)
            merit = Merit(key, label, unit, f"{definition}, {where}{caveat}", value, None, varied)
        except Unavailable as reason:
            merit = Merit(key, label, unit, definition, None, f"{reason}{caveat}", varied)
        merits.append(merit)
    return tuple(merits)


def _on_each_curve(
    points: Sequence[Point], read: Callable[[TransferCurve], float]
) -> list[tuple[float, float]]:
    """(Vd, value) of every curve that gives a value; if none does, the first one's reason."""
    curves = [curve for curve in TransferCurve.family(points) if len(curve.vg) > 1]
    if not curves:
        raise Unavailable("needs several gate voltages at a positive drain voltage")
    values, reasons = [], []
    for curve in curves:
        try:
            values.append((curve.vd, read(curve)))
        except Unavailable as reason:
            reasons.append(reason)
    if not values:
        raise reasons[0]
    return values


def _at_lowest_drain(
    read: Callable[[TransferCurve], float],
) -> Callable[[Sequence[Point]], _Reading]:
    def reading(points: Sequence[Point]) -> _Reading:
        vd, value = _on_each_curve(points, read)[0]
        return value, f"at Vd = {vd:g} V"

    return reading


def _dibl(points: Sequence[Point]) -> _Reading:
    values = _on_each_curve(points, TransferCurve.pinch_off)
    if len(values) < 2:
        raise Unavailable("needs the pinch-off voltage at two positive drain voltages")
    (low_vd, low), (high_vd, high) = values[0], values[-1]
    return 1e3 * (low - high) / (high_vd - low_vd), f"from Vd = {low_vd:g} to {high_vd:g} V"


def _on_resistance(points: Sequence[Point]) -> _Reading:
    point = max(points, key=lambda p: (p.vg_V or 0.0, -abs(p.vd_V or 0.0)))
    gds = point.gds_mS_per_mm or 0.0
    conductance = (point.id_mA_per_mm or 0.0) / point.vd_V if point.vd_V else gds
    if conductance < _CLOSED_MS_PER_MM:
        raise Unavailable(f"the channel is closed at the highest gate voltage, {point.vg_V:g} V")
    if not _OHMIC_SHARE <= gds / conductance <= 1 / _OHMIC_SHARE:
        raise Unavailable(f"Vd = {point.vd_V:g} V is beyond the linear region; include Vd = 0")
    return 1e3 / conductance, _bias(point)


def _peak(key: str) -> Callable[[Sequence[Point]], _Reading]:
    def reading(points: Sequence[Point]) -> _Reading:
        forward = [point for point in points if (point.vd_V or 0.0) > 0]
        if not forward:
            raise Unavailable("needs a positive drain voltage")
        clear = [point for point in forward if above_noise(point)]
        if not clear:
            raise Unavailable("every current is near the noise floor")
        peak = max(clear, key=lambda point: getattr(point, key) or 0.0)
        if (getattr(peak, key) or 0.0) <= 0:
            raise Unavailable("the gate does not control the current")
        return getattr(peak, key), _bias(peak)

    return reading


def _stack_threshold(points: Sequence[Point]) -> _Reading:
    gated = _by_gate_voltage(points)
    if len(gated) < 2:
        raise Unavailable("needs several gate voltages")
    vg, density, capacitance = gated[0]
    if density > _DEPLETED_CM2:
        distance = _volts_to_empty(density, capacitance) if capacitance > 0 else math.inf
        raise still_open(f"{density:.3g} cm^-2 remain at Vg = {vg:g} V", vg, distance)
    # The first such point, since a parallel channel in the barrier steepens the curve further up.
    for vg, density, capacitance in gated:
        if density >= _FORMED_CM2 and capacitance > 0:
            return vg - _volts_to_empty(density, capacitance), f"from Vg = {vg:g} V"
    raise Unavailable(f"never turns on in this range: {density:.3g} cm^-2 at Vg = {vg:g} V")


def _volts_to_empty(density_cm2: float, capacitance_uF_per_cm2: float) -> float:
    return density_cm2 * PER_CM2 / (capacitance_uF_per_cm2 * UF_PER_CM2)


def _by_gate_voltage(points: Iterable[Point]) -> list[tuple[float, float, float]]:
    return sorted(
        (point.vg_V, point.sheet_density_cm2 or 0.0, point.capacitance_uF_per_cm2 or 0.0)
        for point in points
        if point.vg_V is not None
    )


def _bias(point: Point) -> str:
    return f"at Vg = {point.vg_V:g} V, Vd = {point.vd_V:g} V"


_FIGURES: dict[str, tuple[_Figure, ...]] = {
    "solve": (),
    "stack": (
        _Figure(
            "threshold_V",
            "Threshold voltage",
            "V",
            "linear extrapolation of ns(Vg) to zero",
            _stack_threshold,
        ),
    ),
    "sweep": (
        _Figure(
            "threshold_V",
            "Threshold voltage",
            "V",
            "linear extrapolation of Id(Vg) from the peak of gm",
            _at_lowest_drain(TransferCurve.extrapolated_threshold),
        ),
        _Figure(
            "pinch_off_V",
            "Pinch-off voltage",
            "V",
            f"Vg for a constant current of {PINCH_OFF_MA_PER_MM:g} mA/mm",
            _at_lowest_drain(TransferCurve.pinch_off),
        ),
        _Figure(
            "subthreshold_swing_mV_per_dec",
            "Subthreshold swing",
            "mV/dec",
            "least ln(10) Id/gm below threshold",
            _at_lowest_drain(TransferCurve.subthreshold_swing),
        ),
        _Figure("dibl_mV_per_V", "DIBL", "mV/V", "fall of the pinch-off voltage", _dibl),
        _Figure("on_resistance_ohm_mm", "On-resistance", "Ω·mm", "Vd/Id as Vd → 0", _on_resistance),
        _Figure("peak_id_mA_per_mm", "Peak current", "mA/mm", "largest Id", _peak("id_mA_per_mm")),
        _Figure("peak_gm_mS_per_mm", "Peak gm", "mS/mm", "largest gm", _peak("gm_mS_per_mm")),
        _Figure("peak_ft_GHz", "Peak fT", "GHz", "largest gm / 2π(Cgs + Cgd)", _peak("ft_GHz")),
    ),
}
