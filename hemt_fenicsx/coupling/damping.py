"""Node-by-node damping of a Newton step in (φ, EF)."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.mesh.axis import Array

import os
_POTENTIAL_SCALE = float(os.environ.get("PS", 0.5))  # V
EMPTY = float(os.environ.get("EMPTY", -22))
KS = float(os.environ.get("KS", 1))
KD = float(os.environ.get("KD", 1))


def damp(step: Array, level: Array, thermal_energy: float) -> None:
    """Shorten `step`, [node, (φ, EF)], in place. `level` is each node's EF - Ec - Λ in eV.

    The density is exponential in the level, so a change w of it becomes s ln(1 + |w|/s): the
    change that gives the density that Newton asked for. s is kT, or the level itself in a
    degenerate gas. Where a node is empty its level moves freely.
    """
    rise = step[:, 0] + step[:, 1]
    size = abs(rise)
    headroom = EMPTY * thermal_energy - level
    free = np.where(rise > 0, np.clip(headroom, 0, size), size * (headroom > 0))
    scale = np.maximum(np.where(rise > 0, KS, KD) * thermal_energy, level / 2)
    rise = np.copysign(free + scale * np.log1p((size - free) / scale), rise)
    step[:, 0] = np.copysign(_POTENTIAL_SCALE * np.log1p(abs(step[:, 0]) / _POTENTIAL_SCALE), step[:, 0])
    step[:, 1] = rise - step[:, 0]
