"""The quantum half of the coupling loop: from φ and EF to states, their density, and Λ."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.coupling.box import Box, BoxDensity
from hemt_fenicsx.coupling.drift_diffusion import DriftDiffusion
from hemt_fenicsx.coupling.quantum_region import QuantumRegion
from hemt_fenicsx.coupling.slices import SliceDensity, Slices
from hemt_fenicsx.mesh.axis import Array
from hemt_fenicsx.physics.quantum_potential import QuantumPotential


class Confinement:
    """Λ at the system's present solution, and its response to small changes.

    Slices are cheap and close to the 2D states, so they do most of the work for those too:
    between two 2D solves, Λ is the slices' plus the last difference between the two.
    """

    def __init__(self, system: DriftDiffusion, in_2d: bool) -> None:
        self._system = system
        self.region = QuantumRegion(system.network)
        self.slices = Slices(self.region)
        self.box = Box(self.region, self.slices) if in_2d else None
        self.boxed: BoxDensity | None = None
        self.difference = np.zeros(system.network.site_shape)

    def update(self, in_2d: bool) -> Array:
        """Solve for the states, and return their Λ."""
        potential, fermi_level = self._system.nodal(self._system.u)
        self.boxed = None
        self.sliced = SliceDensity(self.slices, self.slices.solve(potential), fermi_level)
        self._sliced_shift = self._potential_of(self.sliced.density)
        if in_2d and self.box is not None:
            self.boxed = BoxDensity(self.box, self.sliced, potential, fermi_level)
            self._boxed_shift = self._potential_of(self.boxed.density)
            self.difference = self._boxed_shift.shift - self._sliced_shift.shift
        return self._sliced_shift.shift + self.difference

    def respond(self, change: Array) -> Array:
        """The change of Λ for a small change of u."""
        nodal, level = self._system.nodal(change), self._system.level(change)
        if self.boxed is not None:
            return self._boxed_shift.respond(self.boxed.respond(*nodal), level)
        return self._sliced_shift.respond(self.sliced.respond(*nodal), level)

    def levels(self, column: int) -> Array:
        """The subband energies of one of the slices' columns, in eV."""
        return self.sliced.energies[column, : np.count_nonzero(self.slices.inner[column])]

    def destroy(self) -> None:
        if self.box is not None:
            self.box.destroy()

    def _potential_of(self, density: Array) -> QuantumPotential:
        system = self._system
        level = system.level(system.u) - system.network.structure.material.conduction_band
        return QuantumPotential(
            density, level, system.log_states, self.region.weight, system.thermal_energy
        )
