"""A solution's numbers, in the units of the output. Each function is collective on the mesh."""

from __future__ import annotations

from typing import Any

import numpy as np

from hemt_fenicsx import constants
from hemt_fenicsx.array_types import Array
from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.heat.self_heating import SelfHeating
from hemt_fenicsx.mesh.dimensions import within
from hemt_fenicsx.physics.solution import Modifier
from hemt_fenicsx.quantum.confinement import Confinement
from hemt_fenicsx.studies.results import Point
from hemt_fenicsx.transport.bias import DRAIN, GATE

_SUBBANDS = 6
_LEAST_W_PER_MM = 1e-4
_NEAR_FERMI_LEVEL, _FEW_CM2 = 0.2, 1e9  # the former in eV
_EMPTY = 1e-100  # cm⁻²: near where densities underflow


def density(simulation: Simulation) -> Array:
    """n at the sites, nm⁻³."""
    return np.exp(np.maximum(simulation.system.log_density, -600))


def stack_point(simulation: Simulation, state: State, vg: float | None) -> Point:
    system, height = simulation.system, simulation.network.rows.width
    electrons, tangent = density(simulation), state.tangents[GATE]
    rise = system.level(tangent.u) - tangent.modifiers[Modifier.SHIFT]
    capacitance = np.sum(electrons * system.log_slope * rise * height)
    mobility = simulation.network.structure.material.mobility
    conductance = np.sum(electrons * mobility * height) / constants.PER_CM2
    resistance = float(1 / (constants.ELEMENTARY_CHARGE * conductance))
    confinement = simulation.manager.fields.find(Confinement)
    levels = np.empty(0) if confinement is None else confinement.levels(0)[:_SUBBANDS]
    sheet, thickness = _mid_gate(simulation)
    return Point(
        vg,
        iterations=state.rounds,
        sheet_density_cm2=sheet,
        effective_thickness_nm=thickness,
        subbands_eV=tuple(float(level) for level in levels),
        capacitance_uF_per_cm2=None
        if vg is None
        else float(capacitance / constants.UF_PER_CM2) * (sheet > 0),
        sheet_resistance_ohm_per_sq=resistance if sheet > _EMPTY else None,
        **_carriers(simulation),
    )


def operating_point(simulation: Simulation, state: State) -> Point:
    """Cgd = -∂Qg/∂Vd, Cgs = ∂Qg/∂Vg - Cgd and fT = gm / 2π (Cgs + Cgd), all quasi-static.

    gm and gds are those of the DC curves. The capacitances and fT hold the traps and the
    temperature still.
    """
    # EF is near zero at the source, so its current has the less rounding.
    gm, gds = (-state.tangents[direction].terminals.source for direction in (GATE, DRAIN))
    by_gate, by_drain = state.fast[GATE].terminals, state.fast[DRAIN].terminals
    sheet, thickness = _mid_gate(simulation)
    values = {
        "sheet_density_cm2": sheet,
        "effective_thickness_nm": thickness,
        "id_mA_per_mm": state.terminals.drain / constants.MA_PER_MM,
        "is_mA_per_mm": state.terminals.source / constants.MA_PER_MM,
        "noise_floor_mA_per_mm": _noise_floor(simulation, state) / constants.MA_PER_MM,
        "gds_mS_per_mm": gds / constants.MA_PER_MM,
        "peak_field_MV_per_cm": _peak_field(simulation, state) / constants.MV_PER_CM,
    }
    if simulation.grid.geometry.has_gate:
        values |= {
            "gm_mS_per_mm": gm / constants.MA_PER_MM,
            "cgs_pF_per_mm": (by_gate.gate_charge + by_drain.gate_charge) / constants.PC_PER_MM,
            "cgd_pF_per_mm": -by_drain.gate_charge / constants.PC_PER_MM,
            "ft_GHz": -by_gate.source / (2e9 * np.pi * by_gate.gate_charge),
            "gate_charge_pC_per_mm": state.terminals.gate_charge / constants.PC_PER_MM,
        }
    if (layout := simulation.grid.geometry.device.layout) and layout.total_width_mm:
        values["id_mA"] = values["id_mA_per_mm"] * layout.total_width_mm
    if heating := simulation.manager.fields.find(SelfHeating):
        values |= _heat(simulation, heating)
    numbers: dict[str, Any] = {key: value + 0.0 for key, value in values.items()}  # no "-0.0"
    return Point(
        state.bias.gate,
        state.bias.drain,
        iterations=state.rounds,
        **numbers,
        **_carriers(simulation),
    )


def dc_values(state: State | ConvergenceError) -> dict[str, Any]:
    """What a pulsed point keeps of the steady state at its bias."""
    if isinstance(state, ConvergenceError):
        return {"message": f"its DC values are missing: {state}"}
    return {
        "dc_id_mA_per_mm": state.terminals.drain / constants.MA_PER_MM + 0.0,
        "dc_gds_mS_per_mm": -state.tangents[DRAIN].terminals.source / constants.MA_PER_MM,
    }


def _mid_gate(simulation: Simulation) -> tuple[float, float]:
    """ns (cm⁻²) and ns over the peak density (nm), at mid-gate."""
    network = simulation.network
    here = simulation.grid.geometry.at_middle(network.columns.position)
    # In logarithms, as a pinched-off channel's density can underflow.
    log_density = simulation.system.log_density[here]
    peak = network.largest(log_density.max(initial=-np.inf))
    shape = np.exp(np.maximum(log_density - peak, -200))
    thickness = network.largest((shape @ network.rows.width).max(initial=0))
    return float(np.exp(peak)) * thickness / constants.PER_CM2, thickness


def _carriers(simulation: Simulation) -> dict[str, Any]:
    """At mid-gate: the holes, and the electrons that a forward-biased gate draws to its metal."""
    network, system, geometry = simulation.network, simulation.system, simulation.grid.geometry
    here, structure = geometry.at_middle(network.columns.position), network.structure
    holes, at_metal, height = system.charges.of_kind("holes"), 0.0, network.rows.width
    band_edge = structure.electron_edge - system.level(system.u)
    for column in np.flatnonzero(here):
        above = np.flatnonzero(structure.on_gate_level[column] & structure.conducting[column])
        if above.size and band_edge[column, above[0]] < _NEAR_FERMI_LEVEL and not geometry.is_bare:
            behind_barrier = above[: band_edge[column, above].argmax()]
            at_metal = density(simulation)[column, behind_barrier] @ height[behind_barrier]
    sheet = 0.0 if holes is None else (holes[here] @ height).max(initial=0)
    at_metal = network.largest(at_metal) / constants.PER_CM2
    return {
        "hole_density_cm2": network.largest(sheet) / constants.PER_CM2,
        "electrons_at_gate_cm2": at_metal if at_metal > _FEW_CM2 else None,
    }


def _heat(simulation: Simulation, heating: SelfHeating) -> dict[str, float]:
    """The peak temperature, and its rise for each W/mm where there is heat to speak of."""
    network, power = simulation.network, heating.power / constants.W_PER_MM
    peak = network.largest(heating.temperature[network.structure.semiconductor].max())
    rise = peak - simulation.grid.geometry.device.temperature
    resistance = {"thermal_resistance_K_mm_per_W": rise / power} if power > _LEAST_W_PER_MM else {}
    return {"peak_temperature_K": peak, **resistance}


def _noise_floor(simulation: Simulation, state: State) -> float:
    """The current that the density floor leaks, from the power that it takes, plus rounding."""
    if state.bias.drain == 0:
        return 0.0
    network, system = simulation.network, simulation.system
    power = network.total(system.currents.floor_conductance @ system.currents.rise**2)
    return float(power) / abs(state.bias.drain) + system.current_rounding()


def _peak_field(simulation: Simulation, state: State) -> float:
    """The largest |∂φ/∂x| at the top of the channel, between the contacts, V/nm."""
    network = simulation.network
    row = network.structure.channel_row
    present = network.structure.conducting[network.columns.links, network.rows.first_site[row]]
    present &= within(
        network.columns.inside[network.columns.links], simulation.grid.geometry.channel
    )
    field = np.diff(state.u[network.node_dof[:, row], 0]) / np.diff(network.columns.lines)
    return network.largest(abs(field[present]).max(initial=0))
