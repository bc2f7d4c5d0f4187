"""How fine the columns must be where the ohmic regions meet the layers."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.constants import BOLTZMANN, PER_CM2, PER_CM3
from hemt_fenicsx.device import channel_index, layer_properties, ohmic_properties, shallow_donors
from hemt_fenicsx.mesh.axis import Zone
from hemt_fenicsx.mesh.dimensions import Dimensions

_HIGH_STEP = 5.0  # kT
_CONDUCTING = 1e12 * PER_CM2  # a layer with more donors can be a second channel


def junction_zones(at: Dimensions) -> tuple[list[Zone], list[Zone]]:
    """The columns at the source's junction, and those at the drain's."""
    source, drain = at.channel
    # Under a fully open gate, the current is what the source's junction and the gap after it pass.
    # Without a limit to the velocity, that junction can be driven far harder.
    spacing = max((drain - source) / 250, 0.5)
    finest = min(spacing, 5.0) / (8 if at.device.model.mobility == "constant" else 1)
    # In a short device, the depleted edge of the source's doping is a large part of the resistance.
    growth = min(max(((drain - source) / 1000) ** 2, 0.3), 1.5)
    at_source = [Zone(source, source, finest, 0.3, growth_before=growth)]
    at_drain = [Zone(drain, drain, min(spacing, 12.0), 2.0, growth_before=1.0)]

    # A step up from a regrown contact leaves a spike in the band edge. No more than n v_sat passes
    # its tip, where n changes e-fold within a fraction of a nanometre.
    behind_a_step = _layers_behind_a_step(at)
    if channel_index(at.device) in behind_a_step:
        at_source.append(Zone(source, source, 0.08, 0.6))
        at_drain.append(Zone(drain, drain, 0.05, 0.7))
    elif any(_donors(at, index) > _CONDUCTING for index in behind_a_step):
        at_source.append(Zone(source, source, 0.05, 0.7, growth_before=1.5))
        at_drain.append(Zone(drain, drain, 0.05, 2.0, growth_before=0.8))
    return at_source, at_drain


def _layers_behind_a_step(at: Dimensions) -> list[int]:
    """Those that touch a regrown contact, and whose band edge is well above its own throughout."""
    device = at.device
    if device.ohmic is None or device.ohmic.material is None:
        return []
    high = ohmic_properties(device).conduction_band + _HIGH_STEP * BOLTZMANN * device.temperature
    return [
        index
        for index, top in enumerate(at.interfaces[:-1])
        if at.surface <= top < at.ohmic_depth
        and (layer_properties(device, index, np.linspace(0, 1, 9)).conduction_band > high).all()
    ]


def _donors(at: Dimensions, index: int) -> float:
    """A layer's donors per nm²."""
    layer = at.device.layers[index]
    volume = shallow_donors(at.device, index) * PER_CM3
    return volume * layer.thickness + layer.sheet_donors * PER_CM2
