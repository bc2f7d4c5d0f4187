"""How fine the rows must be in each layer, and at each interface."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.constants import BOLTZMANN, HBAR2_OVER_2M0, PER_CM3, VACUUM_PERMITTIVITY
from hemt_fenicsx.device import Device, Properties, layer_properties, layer_traps, shallow_donors
from hemt_fenicsx.mesh.axis import Zone
from hemt_fenicsx.mesh.geometry import Geometry


@dataclass(frozen=True)
class Resolution:
    """Spacings at a heterointerface, in units of the length over which ψ or n varies there."""

    interface: float
    growth: float
    cells_in_layer: int
    barrier_growth: float  # on the side that has the fewer electrons


CLASSICAL = Resolution(interface=0.65, growth=0.42, cells_in_layer=2, barrier_growth=0.7)
SLICES = Resolution(interface=0.45, growth=0.38, cells_in_layer=3, barrier_growth=0.57)
FINE = Resolution(interface=0.36, growth=0.33, cells_in_layer=3, barrier_growth=0.33)
CUT = Resolution(interface=0.09, growth=0.06, cells_in_layer=16, barrier_growth=0.06)
_TYPICAL_WELL, _BARRIER = 0.35, 0.05  # eV
_NARROW_WELL = 10.0  # nm
_GRADED_BUFFER = 300.0  # nm: a thicker grade holds no channel


def wavelength(mass: float, energy: float) -> float:
    """ħ / sqrt(2 m E) in nm, for a mass in m0 and an energy in eV."""
    return float(np.sqrt(HBAR2_OVER_2M0 / (mass * energy)))


def depth_zones(geometry: Geometry, resolution: Resolution) -> list[Zone]:
    device, growth, bottom = geometry.device, resolution.growth, geometry.bottom
    layers = [layer_properties(device, i, np.linspace(0, 1, 9)) for i in range(len(device.layers))]
    top = 0.0 if geometry.has_air else geometry.top
    zones = [Zone(top, bottom, bottom / resolution.cells_in_layer, 1.0)]
    for index, own in enumerate(layers):
        # Far below the channel only the charge counts, and the box scheme keeps that on any mesh.
        is_deep = geometry.interfaces[index] > geometry.active_depth
        if is_deep and resolution is not CUT:
            continue
        chosen = CLASSICAL if is_deep else resolution
        zones += _in_layer(geometry, index, own, chosen)
        zones += _in_depletion_layers(geometry, index, own, chosen)
        if index:
            zones += _at_interface(geometry, index, layers[index - 1], own, chosen)
    surface = 6 * resolution.interface * wavelength(float(layers[0].mass[0]), _TYPICAL_WELL)
    if geometry.insulator:
        surface /= 4  # electrons can gather under an insulator
    if resolution is CUT:  # near threshold they can spread to the wall at the bottom
        zones.append(Zone(bottom, bottom, 4 * surface, 3 * growth))
    return [*zones, Zone(geometry.recess_depth, geometry.recess_depth, surface, growth)]


def _in_layer(
    geometry: Geometry, index: int, own: Properties, resolution: Resolution
) -> Iterator[Zone]:
    device, layer, growth = geometry.device, geometry.device.layers[index], resolution.growth
    top, bottom = geometry.interfaces[index : index + 2]
    # The extent of the lowest state in a typical well.
    well = resolution.interface * wavelength(float(own.mass.min()), _TYPICAL_WELL)
    spacing = layer.thickness / resolution.cells_in_layer
    if resolution is SLICES and top == geometry.channel_top and layer.thickness < _NARROW_WELL:
        spacing = layer.thickness / 8  # ψ is then as narrow as the well
    if np.ptp(own.conduction_band) > 0 or np.ptp(own.polarization) > 0:
        # A grade of many knots is a smooth curve, and two cells between knots follow it.
        pieces = max(1, len(layer.material) - 1)
        cells = 2 * max(resolution.cells_in_layer * min(pieces, 3), pieces)
        spacing = layer.thickness / cells
        if layer.thickness < _GRADED_BUFFER or resolution is CUT:
            spacing = min(spacing, max(6 * well, spacing / 10))
        yield from (Zone(y, y, 3 * well, growth) for y in (top, bottom))
    if (donors := shallow_donors(device, index) - layer.acceptors) > 0:
        screening = resolution.interface * _debye_length(device, donors)
        spacing = min(spacing, max((3 if resolution is CLASSICAL else 5) * screening, spacing / 6))
        yield from (Zone(y, y, 3 * screening, growth) for y in (top, bottom))
    yield Zone(top, bottom, spacing, 2 * growth)
    if layer.sheet_donors or layer.sheet_charge or layer.sheet_traps:
        yield Zone(top, top, 1.5 * well, growth)


def _in_depletion_layers(
    geometry: Geometry, index: int, own: Properties, resolution: Resolution
) -> Iterator[Zone]:
    """Acceptors and traps are charged only until they have bent the bands to their level.

    By the depletion approximation that takes a width w, with N w (w/2 + d) = ε V, in a layer that
    starts a distance d from the channel.
    """
    device, layer, gap = geometry.device, geometry.device.layers[index], float(own.band_gap.mean())
    top, bottom = geometry.interfaces[index : index + 2]
    steps = [
        (level.density, gap - level.energy if level.from_valence_band else level.energy)
        for level in layer_traps(device, index)
        if not level.sheet and (level.acceptor or not level.is_shallow_dopant)
    ]
    if device.model.holes and layer.acceptors > layer.donors and np.isfinite(gap):
        steps.append((layer.acceptors - layer.donors, gap))
    is_above = top < geometry.channel_top
    distance = geometry.channel_top - bottom if is_above else top - geometry.channel_top
    for density, volts in steps:
        reach = (
            2 * own.permittivity[0] * VACUUM_PERMITTIVITY * max(volts, 0.1) / (density * PER_CM3)
        )
        width = float(np.sqrt(distance**2 + reach) - distance)
        if width < layer.thickness:
            spacing = resolution.growth * max(width / 2, distance / 12)
            span = (bottom - width, bottom) if is_above else (top, top + width)
            yield Zone(*span, spacing, resolution.growth)


def _at_interface(
    geometry: Geometry, index: int, above: Properties, own: Properties, resolution: Resolution
) -> Iterator[Zone]:
    top, mass, growth = geometry.interfaces[index], float(own.mass.min()), resolution.growth
    step = abs(float(own.conduction_band[0] - above.conduction_band[-1]))
    if step <= 1e-3 and abs(own.polarization[0] - above.polarization[-1]) <= 1e-5:
        return
    # ψ decays into a tall barrier faster than it varies in the well.
    well = resolution.interface * wavelength(mass, _TYPICAL_WELL)
    decay = resolution.interface * wavelength(mass, max(step, _TYPICAL_WELL))
    finest = np.sqrt(well * decay)
    if resolution is CLASSICAL:
        # A classical gas clings to the interface, and a close gate feels where its centroid lies.
        finest = min(0.75 * well, max(geometry.channel_top - geometry.gate_foot, 4.0) / 35)
    is_step_down = own.conduction_band[0] < above.conduction_band[-1]
    growths = (growth, resolution.barrier_growth) if step > _BARRIER else (growth, growth)
    yield Zone(top, top, finest, *(growths if is_step_down else growths[::-1]))
    if resolution is CUT:  # near threshold, electrons spread over many thermal wavelengths
        thermal = wavelength(mass, 0.026)
        yield Zone(top, top + 20 * thermal, 0.35 * thermal, 3 * growth)
    if width := geometry.device.model.interface_width:
        yield Zone(top - width, top + width, max(finest, growth * width), growth)


def _debye_length(device: Device, density: float) -> float:
    """The screening length (nm), no shorter than a degenerate gas's."""
    energy = max(BOLTZMANN * device.temperature, 0.026)
    return float(np.sqrt(10 * VACUUM_PERMITTIVITY * energy / (density * PER_CM3)))
