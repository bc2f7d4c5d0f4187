"""The ramp by which one model fades into another."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array


def smoothstep(t: Array) -> Array:
    """0 below t = 0 and 1 above t = 1, with no kink."""
    t = np.clip(t, 0, 1)
    return t * t * (3 - 2 * t)
