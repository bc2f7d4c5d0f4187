"""Where each material and contact lies. x runs from the source, y down from the surface (nm)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import inf

import numpy as np

from hemt_fenicsx.array_types import Array, Indices, Mask
from hemt_fenicsx.device import Device
from hemt_fenicsx.mesh.axis import COINCIDENT

Span = tuple[float, float]

NOWHERE: Span = (inf, inf)
EVERYWHERE: Span = (-inf, inf)


class Region(IntEnum):
    """What fills a place other than a layer. Layers have their index, from 0 up."""

    OHMIC = -1
    INSULATOR = -2
    PASSIVATION = -3
    GATE = -4
    CONTACT = -5
    VOID = -6

    @property
    def kind(self) -> str:
        return ("semiconductor", "insulator", "insulator", "metal", "metal", "void")[-1 - self]


def within(x: Array, span: Span) -> Mask:
    return (x >= span[0] - COINCIDENT / 4) & (x <= span[1] + COINCIDENT / 4)


@dataclass(frozen=True)
class Geometry:
    """A cross-section, or a 1D cut through one, as spans along x and depths."""

    device: Device
    length: float = 0.0
    channel: Span = EVERYWHERE  # between the ohmic regions
    gate: Span = NOWHERE
    barrier: float = 0.0
    recess: Span = NOWHERE
    recess_depth: float = 0.0
    insulator: float = 0.0
    passivation: float = 0.0
    field_plate: float = 0.0

    @classmethod
    def cross_section(cls, device: Device) -> Geometry:
        device.require_layout()
        layout, passivation = device.layout, device.surface.passivation
        assert layout is not None
        order = (layout.source, layout.source_gate, layout.gate, layout.gate_drain, layout.drain)
        source, left, right, drain, length = (float(x) for x in np.cumsum(order))
        cover = passivation.thickness if passivation else 0.0
        if device.gate is None:
            return cls(device, length, (source, drain), passivation=cover)
        cut, recess = cls.under_gate(device), device.gate.recess
        # An insulator lines the recess, which is widened to hold it.
        before = max(recess.source_side, cut.insulator) if recess else 0.0
        after = max(recess.drain_side, cut.insulator) if recess else 0.0
        return cls(
            device,
            length,
            channel=(source, drain),
            gate=(left, right),
            barrier=cut.barrier,
            recess=(max(left - before, source), min(right + after, drain)),
            recess_depth=cut.recess_depth,
            insulator=cut.insulator,
            passivation=cover,
            field_plate=device.gate.field_plate,
        )

    @classmethod
    def under_gate(cls, device: Device) -> Geometry:
        device.require_gate()
        gate = device.gate
        assert gate is not None
        return cls(
            device,
            gate=EVERYWHERE,
            barrier=gate.barrier,
            recess=EVERYWHERE,
            recess_depth=gate.recess.depth if gate.recess else 0.0,
            insulator=gate.insulator.thickness if gate.insulator else 0.0,
        )

    @classmethod
    def bare_wafer(cls, device: Device, etched: float = 0.0) -> Geometry:
        """The free surface. In 1D, pinning acts as a grounded gate with that barrier."""
        pinning = device.surface.pinning
        if pinning is None:
            return cls(device, recess=EVERYWHERE, recess_depth=etched)
        return cls(device, gate=EVERYWHERE, barrier=pinning, recess=EVERYWHERE, recess_depth=etched)

    @property
    def is_cut(self) -> bool:
        return self.length == 0

    @property
    def has_gate(self) -> bool:
        return self.gate != NOWHERE

    @property
    def middle(self) -> float:
        """Mid-gate, or mid-channel without a gate."""
        return 0.0 if self.is_cut else sum(self.gate if self.has_gate else self.channel) / 2

    @cached_property
    def interfaces(self) -> Array:
        """The depth of each layer's top, then of the stack's bottom."""
        return np.cumsum([0.0, *(layer.thickness for layer in self.device.layers)])

    @property
    def bottom(self) -> float:
        return float(self.interfaces[-1])

    @property
    def gate_foot(self) -> float:
        return self.recess_depth - self.insulator

    @property
    def top(self) -> float:
        return self.gate_foot if self.is_cut else min(-self.passivation, self.gate_foot)

    @property
    def ohmic_depth(self) -> float:
        ohmic = self.device.ohmic
        return 0.0 if self.is_cut or ohmic is None else min(ohmic.depth, self.bottom)

    @property
    def liner(self) -> Span:
        """The span of the gate insulator."""
        left, right = self.gate
        return max(left - self.insulator, self.recess[0]), min(
            right + self.insulator, self.recess[1]
        )

    @property
    def x_edges(self) -> list[float]:
        """Where the material changes along x."""
        edges = list(self.channel)
        if self.recess_depth or self.top < 0:
            edges += [*self.gate, *self.recess, *self.liner]
        return [x for x in edges if np.isfinite(x)]

    @property
    def y_edges(self) -> list[float]:
        """Where the material changes with depth, with the top and the bottom."""
        edges = [*self.interfaces, self.recess_depth, self.gate_foot, -self.passivation]
        return [self.top, *(float(y) for y in (*edges, self.ohmic_depth) if y > self.top)]

    def at_middle(self, x: Array) -> Mask:
        """Which of these grid positions lie on the line through `middle`."""
        return abs(x - self.middle) < 2 * COINCIDENT

    def layer_at(self, y: Array) -> Indices:
        return np.clip(np.searchsorted(self.interfaces, y) - 1, 0, len(self.device.layers) - 1)

    def regions(self, x: Array, y: Array) -> Indices:
        """The layer or `Region` at each point of a tensor grid, none of them on an edge."""
        x = x[:, None]
        region = np.tile(self.layer_at(y), (x.size, 1))
        contact = ~within(x, self.channel)
        region[contact & (y < self.ohmic_depth)] = Region.OHMIC
        above = y < np.where(within(x, self.recess), self.recess_depth, 0.0)
        region[above] = Region.VOID
        if self.passivation:
            region[above & (y > -self.passivation)] = Region.PASSIVATION
        if self.insulator:
            region[above & within(x, self.liner)] = Region.INSULATOR
        region[within(x, self.gate) & (y < self.gate_foot)] = Region.GATE
        region[contact & above] = Region.CONTACT
        return region

    def terminals(self, x: Array, y: Array) -> tuple[Mask, Mask, Mask]:
        """Which points of a tensor grid lie on or in the source, gate and drain metals."""
        x = x[:, None]
        gate = within(x, self.gate) & (y <= self.gate_foot + COINCIDENT)
        if self.field_plate:
            plate = (self.gate[1], self.gate[1] + self.field_plate)
            gate |= within(x, plate) & (y <= COINCIDENT - self.passivation)
        surface = y <= COINCIDENT
        source = within(x, (-inf, self.channel[0])) & surface
        drain = within(x, (self.channel[1], inf)) & surface
        return source & ~gate, gate, drain & ~gate
