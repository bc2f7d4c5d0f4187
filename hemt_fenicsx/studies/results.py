"""What the studies return. This module imports no FEniCS, so results load anywhere."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from hemt_fenicsx.device import Device

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Point:
    """One bias. A failed point has a message and no values; so has a key of another command."""

    vg_V: float | None
    vd_V: float | None = None
    status: Literal["converged", "failed"] = "converged"
    iterations: int = 0
    message: str | None = None
    sheet_density_cm2: float | None = None
    effective_thickness_nm: float | None = None
    # stack
    subbands_eV: tuple[float, ...] | None = None
    capacitance_uF_per_cm2: float | None = None
    sheet_resistance_ohm_per_sq: float | None = None
    # solve and sweep
    id_mA_per_mm: float | None = None
    is_mA_per_mm: float | None = None
    noise_floor_mA_per_mm: float | None = None
    gm_mS_per_mm: float | None = None
    gds_mS_per_mm: float | None = None
    cgs_pF_per_mm: float | None = None
    cgd_pF_per_mm: float | None = None
    ft_GHz: float | None = None
    gate_charge_pC_per_mm: float | None = None
    peak_field_MV_per_cm: float | None = None
    # The value of each key of --vary.
    varied: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Profile:
    """The 1D cut at one gate voltage. A depth appears twice where the material jumps.

    Energies count from the Fermi level. Band edges are NaN outside the semiconductor, and the
    valence band also where a material has no band gap.
    """

    vg_V: float | None
    depth_nm: Array
    conduction_band_eV: Array
    valence_band_eV: Array
    density_cm3: Array
    energies_eV: Array  # (state,); empty for quantum = "none"
    wavefunctions: Array  # (state, depth), nm^-1/2
    varied: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Fields:
    """Fields at one bias on a tensor grid, indexed [x, y]; y is depth below the wafer's surface.

    A grid line appears twice where the material jumps, so each side keeps its own value.
    Semiconductor quantities are NaN elsewhere. Energies count from the source's Fermi level.

    For quantum = "2d" the wavefunctions (nm^-1) are the lowest states of the 2D problem. For
    "slices" they (nm^-1/2) are each column's lowest subbands, with their energies at mid-gate.
    """

    vg_V: float
    vd_V: float
    x_nm: Array
    y_nm: Array
    region: NDArray[np.int32]  # (x - 1, y - 1): each cell's index into region_names
    region_names: tuple[str, ...]
    region_kinds: tuple[str, ...]  # "semiconductor", "insulator", "metal" or "void"
    potential_V: Array
    conduction_band_eV: Array
    fermi_level_eV: Array
    density_cm3: Array
    current_density_A_per_cm2: Array  # (x, y, 2)
    energies_eV: Array  # (state,); empty for quantum = "none"
    wavefunctions: Array  # (state, x, y)
    electron_shares: Array  # (state,): its share of the electrons in the quantum region


@dataclass(frozen=True)
class Result:
    """The outcome of `stack`, `solve` or `sweep`."""

    command: Literal["stack", "solve", "sweep"]
    device: Device
    points: tuple[Point, ...]
    nodes: int
    ranks: int
    seconds: float
    profiles: tuple[Profile, ...] = ()
    fields: Fields | None = None
    warnings: tuple[str, ...] = ()
