"""Node-by-node damping of a Newton step in (φ, EF)."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.mesh.axis import Array

import os
_POTENTIAL_SCALE = float(os.environ.get("PS", 0.5))  # V
EMPTY = float(os.environ.get("EMPTY", -23))
M = os.environ.get("M", "k")
EPS = float(os.environ.get("EPS", 0.1))
KK = float(os.environ.get("KK", 1))


def damp(step: Array, level: Array, thermal_energy: float, ratio=None) -> None:
    rise = step[:, 0] + step[:, 1]
    scale = np.maximum(thermal_energy, level / 2)
    if M == "s":
        rise = np.copysign(scale * np.log1p(abs(rise) / scale), rise)
    elif M == "f":
        size = abs(rise)
        headroom = EMPTY * thermal_energy - level
        free = np.where(rise > 0, np.clip(headroom, 0, size), size * (headroom > 0))
        rise = np.copysign(free + scale * np.log1p((size - free) / scale), rise)
    else:
        r = np.exp(np.clip(level / thermal_energy - EMPTY, -600, 30))
        if M == "d": r = np.maximum(ratio, r*1e-6)
        a = r / (1 + r)
        d = rise / scale
        ad = np.maximum(a * d, EPS - 1)
        x = np.log1p(ad) / a
        x = np.where(d > 0, np.minimum(x, np.log1p(abs(d) / a)), x - KK*np.log1p(ad - a * d) / a)
        rise = x * scale
    step[:, 0] = np.copysign(_POTENTIAL_SCALE * np.log1p(abs(step[:, 0]) / _POTENTIAL_SCALE), step[:, 0])
    step[:, 1] = rise - step[:, 0]
