"""Where a solution shows that the model does not describe the device."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.simulation import Simulation


def model_warnings(simulation: Simulation, state: State) -> list[str]:
    """Where the valence band reaches EF, and the gate voltage does not explain it. Collective."""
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
