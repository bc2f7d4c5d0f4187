"""The quantum half of the coupling loop: from φ and EF to states, their density, and Λ."""

from __future__ import annotations

from typing import Self

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import PER_CM3
from hemt_fenicsx.physics.cotangent import Cotangent, Term, Terms
from hemt_fenicsx.physics.quantum_potential import QuantumPotential
from hemt_fenicsx.physics.solution import CoupledField, Modifier, Solution, Stage
from hemt_fenicsx.quantum.box import Box, BoxDensity
from hemt_fenicsx.quantum.region import QuantumRegion
from hemt_fenicsx.quantum.slices import SliceDensity, Slices

_DILUTE = np.log(1e11 * PER_CM3)


class Confinement(CoupledField):
    """Λ at the system's present solution, and its response to small changes.

    Slices are cheap and close to the 2D states, so they do most of the work for those too:
    between two 2D solves, Λ is the slices' plus the last difference between the two.
    """

    modifies = (Modifier.SHIFT,)

    @classmethod
    def of(cls, system: Solution) -> Confinement | None:
        geometry = system.network.structure.grid.geometry
        model = geometry.device.model.quantum
        return None if model == "none" else cls(system, model == "2d" and not geometry.is_cut)

    def __init__(self, system: Solution, in_2d: bool) -> None:
        self._system, self.has_cheap_model = system, in_2d
        self.region = QuantumRegion(system.network)
        self.slices = Slices(self.region)
        self.box = Box(self.region, self.slices) if in_2d else None
        self.boxed: BoxDensity | None = None

    def update(self, stage: Stage, cut: float | None = None) -> dict[Modifier, Array]:
        """Solve for the states, and return their Λ. A `cut` replaces that of the 2D ones."""
        self._stage = stage
        # A 1D cut keeps the plain sum over subbands, like other 1D solvers, unless it stalls.
        is_cut = self._system.network.structure.grid.geometry.is_cut
        self.slices.smooth_crossings(stage.stalled or not is_cut)
        potential, fermi_level = self._system.nodal(self._system.u)
        self.boxed = None
        fermi_level += self._fermi_level_lift()
        self._level = self._system.network.at_sites(potential + fermi_level)
        self._level -= self._system.network.structure.electron_edge
        self.sliced = SliceDensity(self.slices, self.slices.solve(potential), fermi_level)
        self._sliced_shift = self._potential_of(self.sliced.density)
        if stage.exact and self.box is not None:
            cut = self.box.cut(self.sliced, potential, fermi_level) if cut is None else cut
            self.boxed = BoxDensity(self.box, self.sliced, potential, fermi_level, cut)
            self._boxed_shift = self._potential_of(self.boxed.density)
            self.offset = self._boxed_shift.shift - self._sliced_shift.shift
        return {Modifier.SHIFT: self._sliced_shift.shift + self.offset}

    def respond(self, u: Array, modifiers: Array) -> dict[Modifier, Array]:
        density, shift = self._latest
        change = density.respond(*self._system.nodal(u))
        return {Modifier.SHIFT: shift.respond(change, self._system.level(u))}

    def pull_back(self, cotangent: Array, into: Cotangent) -> None:
        system, (density, shift), own = self._system, self._latest, cotangent[Modifier.SHIFT]
        by_density, level, log_states = shift.pull_back(own)
        nodal, terms = density.pull_back(by_density)
        system.pull_level(level, into)
        into.u += nodal.reshape(2, -1).T[system.network.dof_node]
        weight = own * shift.shift / np.maximum(self.region.weight, 1e-300)
        into.terms |= terms | {"Λ": own, "Ec": -level, "ln Nc": log_states, "weight": weight}

    def terms(self, original: Self) -> Terms:
        """The slices' coefficients; or where those do not say all, Λ from states of its own."""
        system, rows = self._system, self._system.network.rows.line
        terms = self.slices.terms() | {
            "Ec": Term(system.network.structure.electron_edge, rows),
            "ln Nc": Term(system.log_states, rows),
            "weight": Term(self.region.weight, rows),
        }
        if self is original:
            return terms | {"Λ": Term(self._latest[1].shift, rows)}
        if self.box is None and system.thermal_energy == original._system.thermal_energy:
            return terms
        return {"Λ": Term(self._update_as(original), rows)}

    def follow(self, original: Self, u: Array, modifiers: Array) -> None:
        self._update_as(original)

    def levels(self, column: int) -> Array:
        """The subband energies of one of the slices' columns, in eV."""
        return self.sliced.energies[column, : np.count_nonzero(self.slices.inner[column])]

    def destroy(self) -> None:
        if self.box is not None:
            self.box.destroy()

    @property
    def _latest(self) -> tuple[BoxDensity | SliceDensity, QuantumPotential]:
        return (self.boxed, self._boxed_shift) if self.boxed else (self.sliced, self._sliced_shift)

    def _update_as(self, original: Self) -> Array:
        """With the same energy cut, in kT, since `respond` and `pull_back` hold that still."""
        cut = None
        if self.box and original.box and original.boxed:
            cut = original.boxed.cut + self.box.margin - original.box.margin
        return self.update(original._stage, cut)[Modifier.SHIFT]

    def _fermi_level_lift(self) -> Array | float:
        """How far to raise each column's EF so that it is not empty.

        In a dilute gas Λ does not depend on EF. This finds it without underflow, and keeps it
        from fading with the density, which could make a pinched-off channel bistable.
        """
        system = self._system
        if self.box is not None:  # 2D states tunnel in from columns where the gas is not dilute
            return 0.0
        peak = np.maximum.reduceat(
            system.log_density.max(axis=1), system.network.columns.first_site
        )
        return system.thermal_energy * np.maximum(_DILUTE - peak, 0)[:, None]

    def _potential_of(self, density: Array) -> QuantumPotential:
        system = self._system
        return QuantumPotential(
            density, self._level, system.log_states, self.region.weight, system.thermal_energy
        )
