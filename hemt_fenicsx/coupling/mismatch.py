"""How far two sets of modifiers differ, judged by the electrons that they would move."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.continuity import DENSITY_FLOOR
from hemt_fenicsx.physics.solution import Modifier, density_of
from hemt_fenicsx.transport.drift_diffusion import DriftDiffusion


class Mismatch:
    """Compares the system's modifiers with the fields' `target`.

    Each column counts alike, however few its electrons: below threshold, the emptiest one
    decides the current.

    Attributes:
        misplaced: the electrons that would move at each site, as a share of its column's.
        worst: the largest sum of that over a column.
        heating: the same for the mobility alone, which only the temperature changes.
        share: each site's share of its column's electrons.
        weight: turns a small change of them into such shares, for least squares.
    """

    def __init__(self, system: DriftDiffusion, target: Array) -> None:
        self._network = network = system.network
        height = network.rows.width
        present = system.density * height
        wanted = density_of(system.log_density_with(target[Modifier.SHIFT])[0]) * height
        either = (present + wanted) / 2
        column = either.sum(axis=1, keepdims=True) + DENSITY_FLOOR * height.sum()
        # A change of speed counts like one of density, since both change the current.
        errors = abs(target - system.modifiers)
        slowed, self.heating = errors[Modifier.LOG_VELOCITY :].sum(axis=0), 0.0
        if len(target) > Modifier.LOG_MOBILITY:
            heating = either * errors[Modifier.LOG_MOBILITY] / column
            self.heating = network.largest(heating.sum(axis=1).max())
        self.misplaced: Array = (abs(wanted - present) + either * slowed) / column
        self.worst = network.largest(self.misplaced.sum(axis=1).max())
        self.share: Array = either / column
        self.weight: Array = np.tile(np.sqrt(self.share), (len(target), 1, 1))
        self.weight[Modifier.SHIFT] *= system.log_slope
        if network.comm.rank < network.comm.size - 1:
            self.weight[:, -1] = 0  # the next rank counts the column that both have
        self._norm = float(network.total(np.vdot(self.weight[0], self.weight[0]))) + 1e-300

    def size(self, modifiers: Array) -> float:
        """The root mean square over the electrons, as the change of Λ that does as much."""
        weighted = self.weight[: len(modifiers)] * modifiers
        return float(np.sqrt(self._network.total(np.vdot(weighted, weighted)) / self._norm))
