"""Where a solution shows that the model does not describe the device."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.constants import CM2_PER_VS, OHM_MM
from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.mesh.geometry import Region

_POOR_CONTACT = 2.0  # ohm mm


def model_warnings(simulation: Simulation, state: State) -> list[str]:
    """Collective; the simulation must hold `state`."""
    return [*_holes(simulation, state), *_blocked_contact(simulation)]


def _holes(simulation: Simulation, state: State) -> list[str]:
    """The valence band reaches EF, at a place where the gate voltage does not explain it."""
    network, grid, geometry = simulation.network, simulation.grid, simulation.grid.geometry
    structure = network.structure
    valence_band = structure.material.conduction_band - structure.material.band_gap
    reached = (structure.region >= 0) & (valence_band > simulation.system.level(state.u))
    if not geometry.is_cut:
        source_gap = geometry.channel[0] + min(geometry.gate[0], geometry.channel[1])
        reached[network.columns.position != grid.x[grid.columns.nearest(source_gap / 2)]] = False
    elif state.bias.gate < 0:
        # Only electrons in the channel shield the buffer from the gate.
        shielded = simulation.system.log_density.max() > np.log(1e-4)
        reached &= shielded & (network.rows.line > structure.channel_row)
    names = [layer.name for layer in geometry.device.layers]
    layers = set().union(*network.comm.allgather(set(structure.region[reached].tolist())))
    return [
        f'the valence band reaches the Fermi level in layer "{names[index]}". '
        "Holes would gather there, and the model has none, so it overstates the band bending"
        for index in sorted(layers)
    ]


def _blocked_contact(simulation: Simulation) -> list[str]:
    """Electrons cannot tunnel, so a tall barrier inside an ohmic region holds them back."""
    network, geometry = simulation.network, simulation.grid.geometry
    structure, resistance = network.structure, 0.0
    if geometry.is_cut:
        return []
    if network.comm.rank == 0:
        above = (structure.region[0] == Region.OHMIC) & (network.rows.line <= structure.channel_row)
        density = np.exp(np.maximum(simulation.system.log_density[0, above], -200))
        conductivity = density * structure.material.mobility[0, above] * CM2_PER_VS
        resistance = np.sum(network.rows.width[above] / conductivity) / geometry.channel[0] / OHM_MM
    if network.largest(resistance) < _POOR_CONTACT:
        return []
    return [
        "a barrier inside the ohmic regions adds more than "
        f"{_POOR_CONTACT:g} ohm mm to each contact, because the model has no tunnelling. Give "
        "ohmic.material, as for regrown or alloyed contacts, or more donors or longer contacts"
    ]
