"""What is made on the wafer: rectangles, each with its filling and the mesh that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import inf

from hemt_fenicsx.device import insulator_permittivity
from hemt_fenicsx.device.metal import METAL_THICKNESS
from hemt_fenicsx.mesh.axis import Zone
from hemt_fenicsx.mesh.dimensions import EVERYWHERE, Dimensions, Span
from hemt_fenicsx.mesh.junctions import junction_zones


class Region(IntEnum):
    """What fills a place other than a layer. Layers have their index, from 0 up."""

    OHMIC = -1
    INSULATOR = -2
    PASSIVATION = -3
    GATE = -4
    CONTACT = -5
    VOID = -6
    AIR = -7
    PLATE = -8
    BACK = -9

    @property
    def kind(self) -> str:
        if self in (Region.INSULATOR, Region.PASSIVATION, Region.AIR):
            return "insulator"
        return {Region.OHMIC: "semiconductor", Region.VOID: "void"}.get(self, "metal")


@dataclass(frozen=True)
class Shape:
    """A void is etched and a semiconductor regrown; all else fills only what those left open."""

    region: Region
    x: Span
    y: Span
    permittivity: float = 0.0  # of an insulator
    terminal: str = ""  # of a metal
    columns: Sequence[Zone] = ()
    rows: Sequence[Zone] = ()


def etches(at: Dimensions) -> Iterator[Shape]:
    yield Shape(Region.VOID, EVERYWHERE, (-inf, 0.0))
    if at.surface and not at.is_cut:
        yield Shape(Region.VOID, (-inf, at.gate[0]), (-inf, at.surface))
        yield Shape(Region.VOID, (at.gate[1], inf), (-inf, at.surface))
    if at.recess_depth:
        walls = [Zone(x, x, at.gate_edge_spacing, 0.45) for x in at.recess if not at.is_cut]
        yield Shape(Region.VOID, at.recess, (-inf, at.recess_depth), columns=walls)


def air(at: Dimensions) -> Iterator[Shape]:
    if at.has_air:
        # The sides are mirrors, so above the metal a field decays within length / π.
        highest = max(METAL_THICKNESS, *(metal.top for metal in at.metal.values()))
        yield Shape(Region.AIR, EVERYWHERE, (at.surface - highest - at.length / 2, inf), 1.0)


def dielectrics(at: Dimensions) -> Iterator[Shape]:
    device, top = at.device, min(at.gate_foot, 0.0)
    if (cover := device.surface.passivation) and not at.is_cut:
        permittivity, thickness = insulator_permittivity(device, cover.material), cover.thickness
        if thickness <= at.surface:  # it climbs over the layers under the gate
            yield Shape(
                Region.PASSIVATION,
                at.around_gate(thickness, thickness),
                (-thickness, inf),
                permittivity,
            )
        for key, metal in at.metal.items():  # it buries the plates, and carries the gate's own
            if "field_plate" in key:
                thickness = max(thickness, metal.bottom if key.startswith("gate") else metal.top)
        top = min(top, at.surface - thickness)
        yield Shape(Region.PASSIVATION, EVERYWHERE, (at.surface - thickness, inf), permittivity)
    if at.insulator and device.gate and device.gate.insulator:
        permittivity = insulator_permittivity(device, device.gate.insulator.material)
        yield Shape(Region.INSULATOR, at.liner, (top, at.recess_depth), permittivity)


def ohmic_contacts(at: Dimensions) -> Iterator[Shape]:
    if at.is_cut:
        return
    (source, drain), depth = at.channel, at.ohmic_depth
    metal = at.surface - METAL_THICKNESS if at.has_air else -inf, at.surface
    spans = {"source": (-inf, source), "drain": (drain, inf)}
    for (terminal, span), columns in zip(spans.items(), junction_zones(at), strict=True):
        rows = [Zone(depth, depth, 8.0, 1.0)]
        yield Shape(Region.OHMIC, span, (at.surface, depth), columns=columns, rows=rows)
        yield Shape(Region.CONTACT, span, metal, terminal=terminal)


def field_plates(at: Dimensions) -> Iterator[Shape]:
    """Every piece of metal that overhangs the wafer, a T-gate's head included."""
    for key, metal in at.metal.items():
        if key == "gate":
            continue
        height, underside = metal.bottom, at.surface - metal.bottom
        spacing = max(at.gate_edge_spacing, height / 5)
        columns = [Zone(metal.x1, metal.x1, spacing, 0.4), Zone(metal.x0, metal.x0, spacing, 0.7)]
        rows = [Zone(underside, underside, height / 6, 0.6)]
        top = at.surface - metal.top if at.has_air else -inf
        if at.has_air:
            rows.append(Zone(top, top, max(height, metal.top - height) / 4, 0.8))
        region = Region.GATE if key == "gate.head" else Region.PLATE
        span = metal.x0, metal.x1
        yield Shape(region, span, (top, underside), 0.0, metal.terminal, columns, rows)


def gate_stem(at: Dimensions) -> Iterator[Shape]:
    if not at.has_gate:
        return
    (left, right), foot, edge = at.gate, at.gate_foot, at.gate_edge_spacing
    length = right - left
    # On a grid, metal reaches a third of a cell past its last node, which a short gate feels.
    corner = length / 70
    columns = [
        Zone(left, left, 1.5 * edge, 0.6, growth_before=0.7),
        Zone(left, right, min(length / 12, max(length / 20, 25.0)), 1.0),
        # Cgd and gds ripple as the depletion edge crosses cells, so these grow slowly.
        Zone(right, right, edge, 0.22, growth_before=0.35),
        *(Zone(x, x, corner, 0.8) for x in at.gate),
    ]
    # Below threshold the current passes under the channel, about as deep as the gate is long.
    rows = [
        Zone(foot, foot, 0.7 * min(edge, corner), 0.7),
        Zone(foot, foot + 1.5 * length, length / 5, 0.6),
    ]
    top = at.surface - at.metal["gate"].top if at.has_air else -inf
    yield Shape(Region.GATE, at.gate, (top, foot), 0.0, "gate", columns, rows)


def back_contact(at: Dimensions) -> Iterator[Shape]:
    if at.has_back:
        yield Shape(Region.BACK, EVERYWHERE, (at.bottom, inf), terminal="back")


# In the order of making: a later shape covers an earlier one.
SHAPES: list[Callable[[Dimensions], Iterator[Shape]]] = [
    etches,
    air,
    dielectrics,
    ohmic_contacts,
    field_plates,
    gate_stem,
    back_contact,
]
