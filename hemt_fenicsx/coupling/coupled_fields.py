"""The fields that are coupled to drift-diffusion, taken together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.heat.self_heating import SelfHeating
from hemt_fenicsx.physics.solution import CoupledField, Modifier, Stage
from hemt_fenicsx.quantum.confinement import Confinement
from hemt_fenicsx.transport.equations import TransportEquations
from hemt_fenicsx.transport.hot_phonons import HotPhonons
from hemt_fenicsx.transport.joule import JouleHeat

type Contribution = Mapping[Modifier, Array]
type Offsets = Mapping[CoupledField, Array | float]


def _self_heating(system: TransportEquations) -> SelfHeating | None:
    geometry = system.network.structure.grid.geometry
    if geometry.is_cut or geometry.device.thermal is None:
        return None
    return SelfHeating(system.network, JouleHeat(system))


# Each returns None for a device that does not need it.
FIELDS: list[Callable[[TransportEquations], CoupledField | None]] = [
    Confinement.of,
    HotPhonons.of,
    _self_heating,
]


class CoupledFields(list[CoupledField]):
    def __init__(self, system: TransportEquations, classical: bool) -> None:
        super().__init__(field for make in FIELDS if not classical and (field := make(system)))
        count = 1 + max((modifier for field in self for modifier in field.modifies), default=0)
        self.zero = np.zeros((count, *system.network.site_shape))
        self._latest: dict[CoupledField, Contribution] = {}
        self._held: list[CoupledField] = []

    def find[Field](self, kind: type[Field]) -> Field | None:
        return next((field for field in self if isinstance(field, kind)), None)

    @property
    def has_slow(self) -> bool:
        """Whether any slow field still follows the solution."""
        return not self._held and any(field.is_slow for field in self)

    @property
    def following(self) -> list[CoupledField]:
        """Those that are not held."""
        return [field for field in self if field not in self._held]

    @property
    def offsets(self) -> Offsets:
        """They belong to one solution, and would mislead the cheap models at a distant one."""
        return {field: field.offset for field in self}

    def restore(self, offsets: Offsets) -> None:
        for field in self:
            field.offset = offsets.get(field, 0.0)

    def hold_slow(self) -> None:
        """Keep the slow fields as they are, until `release`."""
        self._held = [field for field in self if field.is_slow]

    def release(self) -> None:
        self._held = []

    def update(self, stage: Stage) -> Array:
        self._latest |= {field: field.update(stage) for field in self.following}
        return self._sum(self._latest.values())

    def of_held(self) -> Array:
        """The modifiers of the held fields alone."""
        return self._sum(self._latest[field] for field in self._held)

    def guess(self) -> Array:
        """Modifiers for a solution that is itself a guess, and has no current to heat with yet."""
        own = (field.update(Stage()) for field in self if not field.is_slow)
        return self._sum(own) + self.of_held()

    def respond(self, u: Array, modifiers: Array) -> Array:
        return self._sum(field.respond(u, modifiers) for field in self.following)

    def _sum(self, contributions: Iterable[Contribution]) -> Array:
        total = self.zero.copy()
        for contribution in contributions:
            for modifier, values in contribution.items():
                total[modifier] += values
        return total
