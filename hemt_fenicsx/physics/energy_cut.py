"""The split of the 2D spectrum into states below a cut, and the slices' continuum above it.

A state counts in full up to 4 kT below the cut, and then fades out; the continuum takes the rest.
The density is therefore smooth in the potential, and independent of the cut. Both shares are
given as shifts of η = (EF - E)/kT, which is exact where they act: in the Boltzmann tail.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.smoothstep import smoothstep

_FADE = 4.0  # kT
_DEPTHS = np.linspace(0, 40, 401)


def state_share(depth: Array) -> tuple[Array, Array]:
    """ln w and its derivative, for a state that lies `depth` kT below the cut."""
    t = np.clip(depth / _FADE, 1e-9, 1)
    return np.log(smoothstep(t)), 6 * (1 - t) / (t * (3 - 2 * t) * _FADE)


def continuum_share(depth: Array) -> tuple[Array, Array]:
    """ln G and its derivative, for a 1D band whose bottom lies `depth` kT below the cut.

    G = ∫ (1 - w(depth - ε)) exp(-ε) / sqrt(π ε) dε is the part of its electrons left uncounted.
    """
    log, slope = _continuum_table()
    beyond = np.maximum(depth - _DEPTHS[-1], 0)
    return np.interp(depth, _DEPTHS, log) + slope[-1] * beyond, np.interp(depth, _DEPTHS, slope)


@cache
def _continuum_table() -> tuple[Array, Array]:
    step = 0.025
    energy = (step * (np.arange(300) + 0.5)) ** 2
    left = 1 - smoothstep((_DEPTHS[:, None] - energy) / _FADE)
    log = np.log(left @ np.exp(-energy) * 2 * step / np.sqrt(np.pi))
    slope = np.gradient(log, _DEPTHS)
    slope[0] = 0.0
    return log, slope
