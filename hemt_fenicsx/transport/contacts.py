"""Boundary conditions, as linear rows that replace or join the assembled ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hemt_fenicsx.array_types import Array, Indices, Mask
from hemt_fenicsx.constants import CM2_PER_VS, OHM_MM, PER_CM3
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.mesh.shapes import Region
from hemt_fenicsx.physics.gate_junction import junction_voltage
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL
from hemt_fenicsx.physics.statistics import band_states, fermi_integral
from hemt_fenicsx.transport.bias import DRAIN, GATE, TERMINALS, UNCHANGED, Bias

# A contact's metal conducts this much better than its resistance, so it is one equipotential.
_METAL_RATIO = 1e4
# Electrons cannot tunnel, so a barrier inside a doped ohmic region would cut the contact off. Such
# a region conducts downward at least as if this share of its donors were free, as an alloyed one.
_ALLOYED_SHARE = 0.1
# The weight of every equation for φ. A conductance is 1e20 times a capacitance in our units, so LU
# would otherwise take its pivot for φ from the continuity equation, and round Poisson's away.
_POTENTIAL_WEIGHT = 2.0**80


@dataclass(frozen=True)
class Electrode:
    """One piece of metal, with this rank's nodes on it."""

    terminal: str
    region: Region
    nodes: Indices

    @property
    def is_ohmic(self) -> bool:
        return self.region == Region.CONTACT


@dataclass(frozen=True)
class BoundaryConditions:
    """keep · F(u) + blocks u = fixed + Σ V per_volt over the electrodes; [node, unknown]."""

    keep: Array
    blocks: Array
    fixed: Array
    per_volt: Array

    def times(self, u: Array) -> Array:
        product = u * self.blocks.reshape(-1, 4)[:, ::3]
        product[:, POTENTIAL] += self.blocks[:, POTENTIAL, FERMI] * u[:, FERMI]
        return product

    def hold_potential(self, u: Array, applied: Array) -> None:
        """Set φ in `u` where it is prescribed, given the right-hand side. EF must be zero."""
        held = np.flatnonzero(self.keep[:, POTENTIAL] == 0)
        u[held, POTENTIAL] = applied[2 * held] / self.blocks[held, POTENTIAL, POTENTIAL]


class Contacts:
    """The electrodes and their conditions.

    An ohmic one is neutral, with EF = -V; behind a resistance R, its current is (EF + V) / R
    instead. Any other passes no current, and has Ec = barrier - V for the layer under the gate.
    """

    def __init__(self, network: Network) -> None:
        self._network, structure = network, network.structure
        grid, geometry = structure.grid, structure.grid.geometry
        metals = [shape for shape in geometry.shapes if shape.terminal]
        owner = np.full(network.dof_node.size, -1)
        for index, shape in enumerate(metals):
            owner[network.at_dofs(geometry.covers(shape, grid.x, grid.y))] = index
        # The bias about which a fast signal swings. That reaches a gate's junction whole.
        self.held_at: Bias | None = None
        self._owner = owner[: network.owned]
        self._row_owner = np.c_[self._owner, self._owner] % (len(metals) + 1)
        self.electrodes = [
            Electrode(shape.terminal, shape.region, np.flatnonzero(self._owner == i))
            for i, shape in enumerate(metals)
        ]
        conducting = network.at_dofs(network.over_sites(np.logical_or, structure.conducting))
        self.conducting = conducting[: network.owned]
        ohmic = geometry.device.ohmic
        self.resistance = 0.0 if geometry.is_cut or not ohmic else ohmic.resistance * OHM_MM
        self._counts = network.total([self.conducting[e.nodes].sum() for e in self.electrodes])
        self._every_owner = owner
        self.metal = self._metal_conductance()

    def top_edges(self, terminal: str) -> Mask:
        """The semiconductor's edges along the metal of an ohmic contact."""
        network = self._network
        own = [i for i, e in enumerate(self.electrodes) if e.is_ohmic and e.terminal == terminal]
        on_metal = np.isin(self._every_owner, own)[network.edge_dofs].all(axis=1)
        return np.asarray(on_metal & network.by_end(network.structure.conducting)[0])

    def nodes(self, terminal: str, ohmic: bool) -> Indices:
        own = (e.nodes for e in self.electrodes if (e.terminal, e.is_ohmic) == (terminal, ohmic))
        return np.concatenate([np.empty(0, np.intp), *own])

    def applied(self, rows: BoundaryConditions, bias: Bias, direction: Bias | None = None) -> Array:
        """The bias's share of the right-hand side, or the change of that along a `direction`."""
        volts = [
            self._gate_voltage(bias, direction)
            if electrode.region == Region.GATE
            else (direction or bias).dot(TERMINALS[electrode.terminal])
            for electrode in self.electrodes
        ]
        return np.asarray(rows.per_volt * np.array([*volts, 0.0]).take(self._row_owner))

    def hole_level(self, bias: Bias, direction: Bias | None = None) -> Array:
        """EFp at the sites, or its change along a `direction`."""
        source = (direction or bias).dot(_lower_contact(bias))
        on_gate_level = self._network.structure.on_gate_level
        return -np.where(on_gate_level, self._gate_voltage(bias, direction), source)

    def junction_overshoot(self, bias: Bias, way: Bias) -> Array | float:
        """At each dof, by how much a p-type gate's φ ends below its tangent after this step."""
        network, structure = self._network, self._network.structure
        if not structure.calibration.gate_layers:
            return 0.0
        tangent = self._gate_voltage(bias, None) + self._gate_voltage(bias, way)
        in_gate = network.over_sites(np.logical_or, structure.semiconductor & ~structure.conducting)
        return network.at_dofs(in_gate) * (tangent - self._gate_voltage(bias.moved(way, 1), None))

    def _gate_voltage(self, bias: Bias, direction: Bias | None) -> float:
        """What is left of Vg once a p-type gate's junction conducts, or the change of that."""
        steady = self.held_at or bias
        structure, lower = self._network.structure, _lower_contact(steady)
        junction, slope = junction_voltage(
            steady.dot(GATE - lower), structure.calibration.turn_on, structure.thermal_energy
        )
        if direction is None:
            return steady.dot(lower) + junction + (bias - steady).gate
        return direction.dot(lower) + (1.0 if self.held_at else slope) * direction.dot(GATE - lower)

    def rows(self, flat: bool) -> BoundaryConditions:
        """With `flat`, EF = 0 everywhere takes the place of the continuity equation."""
        owned = self._network.owned
        keep = np.c_[self._owner < 0, self.conducting & (not flat)].astype(float)
        blocks, fixed, per_volt = (
            np.zeros((owned, 2, 2)),
            np.zeros((owned, 2)),
            np.zeros((owned, 2)),
        )
        for electrode, count in zip(self.electrodes, self._counts, strict=True):
            nodes = electrode.nodes
            if not electrode.is_ohmic:
                fixed[nodes, POTENTIAL] = self._flat_band(electrode)
                per_volt[nodes, POTENTIAL] = 1
            elif nodes.size:
                keep[nodes, FERMI] *= bool(self.resistance)
                if self.resistance:
                    blocks[nodes, FERMI, FERMI] = keep[nodes, FERMI] / (self.resistance * count)
                blocks[nodes, POTENTIAL, FERMI], fixed[nodes, POTENTIAL] = 1, self._neutral_level()
                per_volt[nodes, FERMI] = keep[nodes, FERMI] - 1 - blocks[nodes, FERMI, FERMI]
        blocks[:, [0, 1], [0, 1]] += 1 - keep
        for part in (keep, blocks, fixed, per_volt):
            part[:, POTENTIAL] *= _POTENTIAL_WEIGHT
        return BoundaryConditions(keep, blocks, fixed, per_volt)

    def _metal_conductance(self) -> Array:
        """Along each edge, of an alloyed region and of the metal on top of a contact."""
        network, structure = self._network, self._network.structure
        metal, ohmic = np.zeros(len(network.ends)), structure.grid.geometry.device.ohmic
        if ohmic and ohmic.material is None:
            inside = ~network.lateral & (network.by_end(structure.region)[0] == Region.OHMIC)
            mobility = network.edge_mean(structure.material.mobility) * CM2_PER_VS
            conductivity = mobility * _ALLOYED_SHARE * ohmic.donors * PER_CM3
            metal += inside * conductivity * network.width / network.length
        if self.resistance:
            nodes = self._counts[[electrode.is_ohmic for electrode in self.electrodes]].max()
            on_top = self.top_edges("source") | self.top_edges("drain")
            metal[on_top] = _METAL_RATIO * nodes / self.resistance
        return metal

    def _flat_band(self, electrode: Electrode) -> float:
        """φ on metal that passes no current, when its terminal is at zero."""
        structure, geometry = self._network.structure, self._network.structure.grid.geometry
        if electrode.region != Region.BACK or (back := geometry.device.back) is None:
            return structure.gate_band_edge - geometry.barrier
        if back.barrier is None:  # at 0 V it leaves the wafer as it was
            return structure.calibration.back_potential + back.voltage
        return float(structure.material.conduction_band[0, -1]) - back.barrier + back.voltage

    def _neutral_level(self) -> float:
        """φ + EF at which the top of an ohmic region has n = ND - NA."""
        structure = self._network.structure
        top = tuple(np.argwhere(structure.region == Region.OHMIC)[:1].T)
        states = band_states(3, structure.material.mass[top], structure.thermal_energy)
        eta, _ = fermi_integral(0.5).inverse(np.log(structure.doping[top] / states))
        return float((structure.material.conduction_band[top] + structure.thermal_energy * eta)[0])


def _lower_contact(bias: Bias) -> Bias:
    """The change with the bias of the lower ohmic contact's voltage, which a buffer follows."""
    return DRAIN if bias.drain < 0 else UNCHANGED
