"""Anderson acceleration of a fixed-point iteration x → x + r(x)."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from hemt_fenicsx.array_types import Array


class Anderson:
    """Combines the last iterates so that the weighted residual is least.

    Args:
        total: sums an array over the ranks, which each hold a part of x.
    """

    def __init__(self, total: Callable[[Array], Array], depth: int = 6) -> None:
        self._total = total
        self._secants: deque[tuple[Array, Array]] = deque(maxlen=depth)
        self._last: tuple[Array, Array] | None = None

    def next_problem(self) -> None:
        """Start on a problem with the same slope: what was learnt about that still serves."""
        self._last = None

    def forget(self) -> None:
        """Drop the history, but for the last iterate."""
        self._secants.clear()

    def advance(self, x: Array, residual: Array, weight: Array) -> Array:
        """The next x."""
        image, r = (x + residual).ravel(), residual.ravel()
        if self._last is not None:
            self._secants.append((image - self._last[0], r - self._last[1]))
        self._last = image, r
        if not self._secants:
            return x + residual
        images, residuals = (np.array(part) for part in zip(*self._secants, strict=True))
        weighted = np.vstack([residuals, r]) * weight.ravel()
        gram = self._total(weighted[:-1] @ weighted.T)
        if not np.isfinite(gram).all():
            self._secants.clear()
            return x + residual
        scale = 1 / np.sqrt(gram.diagonal() + 1e-300)
        normal = gram[:, :-1] * scale * scale[:, None] + 1e-8 * np.eye(scale.size)
        mix = scale * np.linalg.solve(normal, scale * gram[:, -1])
        return np.reshape(image - mix @ images, x.shape)
