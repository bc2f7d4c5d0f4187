"""The mass with which confined states move along their free directions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hemt_fenicsx.array_types import Array

type Product = Callable[[Array, Array], Array]


class StateMass:
    """m^(d/2) for d free directions, as a matrix over the states: [problem, state, state].

    Between well-separated levels it is diagonal, with 1/m_i = <ψ_i|1/m|ψ_i>. But where two levels
    cross, their states mix and would trade masses within microvolts: a spike in the density that
    is not physical, since free motion parts the levels again. So <ψ_i|1/m|ψ_j> is kept for levels
    within `crossing` (eV), and the density no longer depends on how they mix.

    Args:
        overlaps: <ψ_j|1/m|ψ_i> in 1/m0, for every j of the basis and each occupied i.
        product: multiplies two matrices over the states.
    """

    def __init__(
        self,
        overlaps: Array,
        energies: Array,
        free_directions: int,
        crossing: float,
        product: Product,
    ) -> None:
        count, self._product = overlaps.shape[2], product
        self._overlaps, self._crossing = overlaps, crossing**2 + 1e-300
        self._gaps = energies[:, None, :count] - energies[:, :count, None]
        self._near = self._crossing / (self._crossing + self._gaps**2)
        # The last term keeps it invertible where a column has fewer nodes than states.
        inverse = self._near * overlaps[:, :count] + 1e-12 * np.eye(count)
        self._modes: Array | None = None
        if free_directions == 2:
            self.matrix: Array = np.linalg.inv(inverse)
        else:
            values, self._modes = np.linalg.eigh(inverse)
            self._roots = np.sqrt(values)[:, None, :]
            self.matrix = product(self._modes / self._roots, self._modes.mT)

    def respond(self, mixing: Array, level_changes: Array) -> Array:
        """The change of `matrix` when δψ_i = Σ_j ψ_j mixing_ji, and the levels move."""
        # Half of the change of the inverse mass, whose transpose is the other half.
        half = self._near * self._product(self._overlaps.mT, mixing)
        half += self._fading * level_changes[:, None, :]
        return self._through_power(half + half.mT)

    def pull_back(self, matrix: Array) -> tuple[Array, Array, Array]:
        """From a derivative by `matrix`, those by the mixing, the levels and <ψ_j|1/m|ψ_i>."""
        inverse = self._through_power(matrix)
        half = inverse + inverse.mT
        mixing = self._product(self._overlaps, self._near * half)
        return mixing, (self._fading * half).sum(axis=1), self._near * inverse

    def _through_power(self, inverse: Array) -> Array:
        """The change of `matrix` for one of the inverse mass. This map is its own transpose."""
        if self._modes is None:
            return -self.matrix @ inverse @ self.matrix
        modes, times = self._modes, self._product
        change = times(times(modes.mT, inverse), modes) * self._slopes
        return times(times(modes, change), modes.mT)

    @cached_property
    def _slopes(self) -> Array:
        """The divided differences of x^-1/2 between the eigenvalues of the inverse mass."""
        roots = self._roots
        return np.asarray(-1 / (roots * roots.mT * (roots + roots.mT)))

    @cached_property
    def _fading(self) -> Array:
        """The change of each kept term as its two levels part."""
        kept = self._near * self._overlaps[:, : self._near.shape[1]]
        return -2 / self._crossing * kept * self._near * self._gaps
