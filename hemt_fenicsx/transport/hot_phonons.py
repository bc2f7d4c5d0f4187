"""The saturation velocity of a nitride channel, which falls as its gas gets denser."""

from __future__ import annotations

from typing import Self

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import PER_CM2
from hemt_fenicsx.device import Device
from hemt_fenicsx.physics.cotangent import Cotangent, Term, Terms
from hemt_fenicsx.physics.solution import CoupledField, Modifier, Solution, Stage

# Bajaj et al., Appl. Phys. Lett. 107 (2015), doi:10.1063/1.4933181, Eq. 1, as read in kpenvelope.
_VELOCITY_CM_PER_S, _OFFSET, _DENSITY, _EXPONENT = 1e7, 0.38, 1.8e13 * PER_CM2, 0.45


def saturation_velocity(sheet_density_cm2: float) -> float:
    """The law of `HotPhonons` at one density, in cm/s."""
    return _VELOCITY_CM_PER_S / (_OFFSET + (sheet_density_cm2 * PER_CM2 / _DENSITY) ** _EXPONENT)


def takes_saturation_velocity(device: Device) -> bool:
    """Whether its mobility law does; the others have none as such."""
    return device.model.mobility == "caughey-thomas" or callable(device.model.mobility)


class HotPhonons(CoupledField):
    """v_sat = 1e7 cm/s / (0.38 + (ns / 1.8e13 cm⁻²)^0.45), with the ns of each column.

    Electrons shed their energy as optical phonons faster than those decay, and the more electrons
    there are, the more of these phonons scatter them. It replaces the library's velocity only.
    """

    modifies = (Modifier.LOG_VELOCITY,)

    @classmethod
    def of(cls, solution: Solution) -> HotPhonons | None:
        network, geometry = solution.network, solution.network.structure.grid.geometry
        if geometry.is_cut or not takes_saturation_velocity(geometry.device):
            return None
        share = network.structure.material.screened_velocity * network.structure.conducting
        return cls(solution, share) if network.largest(share.max()) else None

    def __init__(self, solution: Solution, share: Array) -> None:
        self._solution, structure = solution, solution.network.structure
        self._log_ratio = np.log(_VELOCITY_CM_PER_S / structure.material.saturation_velocity)
        rows = structure.grid.rows
        # A gas deep in the buffer neither shares the channel's phonons nor adds to them.
        is_active = rows.inside < structure.grid.geometry.active_depth
        self._share, self._height = share * is_active, rows.width * is_active

    def update(self, stage: Stage) -> dict[Modifier, Array]:
        electrons = self._electrons()
        sheet = electrons.sum(axis=1, keepdims=True)
        crowding = (sheet / _DENSITY) ** _EXPONENT
        # ∂ ln v / ∂(EF - Ec - Λ), through each site's part of ns
        self._slope = -_EXPONENT * crowding / (_OFFSET + crowding) * electrons / sheet
        self._slope *= self._solution.log_slope
        self._slowing = np.log(_OFFSET + crowding)
        self._per_electron = -_EXPONENT * crowding / (_OFFSET + crowding) / sheet
        return {Modifier.LOG_VELOCITY: self._share * (self._log_ratio - self._slowing)}

    def respond(self, u: Array, modifiers: Array) -> dict[Modifier, Array]:
        rise = self._solution.level(u) - modifiers[Modifier.SHIFT]
        return {Modifier.LOG_VELOCITY: self._share * np.vecdot(self._slope, rise)[:, None]}

    def pull_back(self, cotangent: Array, into: Cotangent) -> None:
        own = cotangent[Modifier.LOG_VELOCITY]
        by_sheet = np.vecdot(self._share, own)[:, None] * self._per_electron
        electrons = self._electrons()
        self._solution.pull_log_density(by_sheet * electrons, into)
        into.terms |= {"electrons": np.broadcast_to(by_sheet, own.shape), "hot phonons": own}

    def terms(self, original: Self) -> Terms:
        rows = self._solution.network.rows.line
        return {
            "electrons": Term(self._electrons(), rows),
            "hot phonons": Term(self._share * (self._log_ratio - original._slowing), rows),
        }

    def _electrons(self) -> Array:
        """Each site's part of its column's ns."""
        return np.asarray(self._solution.density * self._height)
