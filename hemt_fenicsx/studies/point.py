"""The numbers of one bias. Files, tables and the terminal all take their keys from `Point`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal, NamedTuple

type OnPoint = Callable[[Point], None]
type Progress = Callable[[int, int, str], None]  # points done, points in all, what is going on
type Spectrum = tuple[tuple[float, float], ...]  # (re, im) at each frequency

# The studies whose every point has a key, null or not: those of the 1D cut, of the cross-section.
_CUT, _SECTION, _ALL = {"1d"}, {"2d"}, {"1d", "2d"}
_AC = {"ac"}


class Quantity(NamedTuple):
    """A number of a point, for people."""

    name: str
    symbol: str
    unit: str
    place: Literal["first", "last", "report only"] = "last"  # among the columns of a table

    @property
    def axis_label(self) -> str:
        """The name and the unit."""
        return f"{self.name} ({self.unit})"


def _key(always: set[str] | None, *quantity: Any, default: Any = None) -> Any:
    """Declare a key. Without `always`, only the points that have a value for it store it.

    With the arguments of a `Quantity`, it is also shown in the terminal and the report.
    """
    return field(default=default, metadata={"always": always or (), "quantity": quantity})


@dataclass(frozen=True)
class Point:
    """One bias. A failed point has a message and no values; so has a key of another command."""

    vg_V: float | None = _key(_ALL, "Gate voltage", "Vg", "V", "first", default=MISSING)
    vd_V: float | None = _key(_SECTION, "Drain voltage", "Vd", "V", "first")
    status: Literal["converged", "failed"] = _key(_ALL, default="converged")
    iterations: int = _key(_ALL, default=0)
    message: str | None = None
    sheet_density_cm2: float | None = _key(_ALL, "Sheet density", "ns", "cm⁻²")
    effective_thickness_nm: float | None = _key(_ALL, "Effective thickness", "Leff", "nm")
    subbands_eV: tuple[float, ...] | None = _key(_CUT)
    capacitance_uF_per_cm2: float | None = _key(_CUT, "Gate capacitance", "C", "µF/cm²")
    sheet_resistance_ohm_per_sq: float | None = _key(_CUT, "Sheet resistance", "Rsh", "Ω/sq")
    id_mA_per_mm: float | None = _key(_SECTION, "Drain current", "Id", "mA/mm", "first")
    is_mA_per_mm: float | None = _key(_SECTION)
    noise_floor_mA_per_mm: float | None = _key(_SECTION)
    gm_mS_per_mm: float | None = _key(_SECTION, "Transconductance", "gm", "mS/mm", "first")
    gds_mS_per_mm: float | None = _key(_SECTION, "Output conductance", "gds", "mS/mm", "first")
    cgs_pF_per_mm: float | None = _key(_SECTION, "Gate-source capacitance", "Cgs", "pF/mm", "first")
    cgd_pF_per_mm: float | None = _key(_SECTION, "Gate-drain capacitance", "Cgd", "pF/mm", "first")
    ft_GHz: float | None = _key(_SECTION, "Cut-off frequency", "fT", "GHz", "first")
    gate_charge_pC_per_mm: float | None = _key(_SECTION)
    peak_field_MV_per_cm: float | None = _key(
        _SECTION, "Peak field", "F(peak)", "MV/cm", "report only"
    )
    varied: dict[str, str] = field(default_factory=dict)  # the value of each key of --vary
    # New keys go here, so that the others keep their positions.
    hole_density_cm2: float | None = _key(_ALL, "Hole density", "ps", "cm⁻²")
    electrons_at_gate_cm2: float | None = _key(None, "Electrons at the gate", "ns(gate)", "cm⁻²")
    dc_id_mA_per_mm: float | None = _key(None, "DC drain current", "Id(DC)", "mA/mm")  # of a pulse
    dc_gds_mS_per_mm: float | None = _key(None)
    peak_temperature_K: float | None = _key(None, "Peak temperature", "Tmax", "K")
    thermal_resistance_K_mm_per_W: float | None = _key(
        None, "Thermal resistance", "Rth", "K·mm/W", "report only"
    )
    id_mA: float | None = _key(None, "Total drain current", "Id", "mA")  # with layout.width
    # For each key of --sensitivity, the derivatives of these keys by one unit of its attribute.
    sensitivity: dict[str, dict[str, float]] | None = _key(None)
    # Of `ac`. Y is without gate.resistance; all the rest includes it.
    ft_ac_GHz: float | None = _key(_AC, "Unity current gain", "fT(h21)", "GHz")
    fmax_GHz: float | None = _key(_AC, "Unity power gain", "fmax", "GHz")
    gain_note: str | None = _key(None)  # why one of these two is missing
    circuit: dict[str, float] | None = _key(_AC)
    frequency_Hz: tuple[float, ...] | None = _key(_AC)
    y11_mS_per_mm: Spectrum | None = _key(_AC)
    y12_mS_per_mm: Spectrum | None = _key(_AC)
    y21_mS_per_mm: Spectrum | None = _key(_AC)
    y22_mS_per_mm: Spectrum | None = _key(_AC)
    s11: Spectrum | None = _key(None)
    s12: Spectrum | None = _key(None)
    s21: Spectrum | None = _key(None)
    s22: Spectrum | None = _key(None)
    h21_dB: tuple[float | None, ...] | None = _key(_AC)
    mason_gain_dB: tuple[float | None, ...] | None = _key(_AC)
    max_gain_dB: tuple[float | None, ...] | None = _key(_AC)
    stability_k: tuple[float | None, ...] | None = _key(_AC)
    # With --mesh-error: the estimated size of the mesh's error in each of these keys.
    mesh_error_percent: dict[str, float] | None = _key(None)

    def steady_state(self) -> Point:
        """A pulsed point with the DC current and output conductance in place of its own."""
        return replace(self, id_mA_per_mm=self.dc_id_mA_per_mm, gds_mS_per_mm=self.dc_gds_mS_per_mm)

    @property
    def lacks_dc(self) -> bool:
        """Whether this is a converged pulse whose steady state failed, as its message says."""
        return self.status == "converged" and bool(self.message) and self.dc_id_mA_per_mm is None


NUMERIC_KEYS = tuple(key.name for key in fields(Point) if key.type in ("float | None", "int"))
COMPLEX_KEYS = tuple(key.name for key in fields(Point) if key.type == "Spectrum | None")
GAIN_KEYS = ("h21_dB", "mason_gain_dB", "max_gain_dB", "stability_k")
_ABSENT: tuple[object, ...] = (None, "", {})
_SHOWN = {
    key.name: Quantity(*key.metadata["quantity"])
    for key in fields(Point)
    if key.metadata.get("quantity")
}
QUANTITIES = dict(sorted(_SHOWN.items(), key=lambda item: item[1].place != "first"))


def point_keys(command: str, *points: Point) -> list[str]:
    """The keys that every point of this command has, and those that any of these points adds."""
    usual, optional = _keys_of(Point, command)
    present = (key for key in optional if any(getattr(p, key) not in _ABSENT for p in points))
    return [*usual, *present]


@cache
def _keys_of(kind: type[Point], command: str) -> tuple[list[str], list[str]]:
    """Those that this command always has, and those that no command always has."""
    kinds = {command, "1d" if command == "stack" else "2d"}
    usual = [key.name for key in fields(kind) if kinds & {*key.metadata.get("always", ())}]
    usual.sort(key=lambda key: key == "subbands_eV")  # the files have the list last
    return usual, [key.name for key in fields(kind) if not key.metadata.get("always")]
