"""Newton's method on one saturating edge, x / √(1 + x²) = v, whose root is v / √(1 - v²)."""

import numpy as np
import pytest

from hemt_fenicsx.transport.doubt import cautious, doubt


def newton(x, wanted, trusting):
    x, unsure = np.array([x]), np.zeros(1)
    for _ in range(15):
        secant = 1 / np.hypot(1, x)
        tangent = secant**3
        (slope,) = cautious(tangent[None], (tangent - secant)[None], secant, unsure)
        x = np.clip(x + (wanted - x * secant) / slope, -1e9, 1e9)
        unsure = 0 * unsure if trusting else doubt(np.array([wanted]), x / np.hypot(1, x))
    return x[0]


@pytest.mark.parametrize("start", [30.0, -300.0])
@pytest.mark.parametrize("wanted", [0.1, 0.5])
def test_doubt_finds_the_root_from_the_flat_part_where_the_tangent_does_not(start, wanted):
    root = pytest.approx(wanted / np.sqrt(1 - wanted**2), rel=1e-9)
    assert newton(start, wanted, trusting=True) != root
    assert newton(start, wanted, trusting=False) == root
