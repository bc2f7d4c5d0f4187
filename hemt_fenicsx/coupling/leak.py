"""A leaky device as a detour: with a high conductivity floor, no electrons are cut off.

Pockets that fill and empty at a touch, above all in the cold, can make the bias crawl.
"""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.constants import PER_CM3
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.manager import CouplingManager
from hemt_fenicsx.coupling.policy import ROUGH
from hemt_fenicsx.transport.bias import Bias

LEAKY_FLOOR = 1e15 * PER_CM3
_FIRST_DECADES, _EASY = 2.0, 10  # of the floor; Newton steps
_MOST_STEPS, _MOST_REJECTED = 60, 8


def change_floor(manager: CouplingManager, bias: Bias, floor: float) -> None:
    """Take the present solution at `bias`, roughly, to this floor in nm⁻³."""
    system, currents = manager.system, manager.system.currents
    decades, rejected = _FIRST_DECADES, 0
    for _ in range(_MOST_STEPS):
        start, u, modifiers = currents.density_floor, system.u.copy(), system.modifiers
        left = np.log10(floor / start)
        is_last = abs(left) < 1.3 * decades
        currents.set_floor(floor if is_last else start * 10 ** np.copysign(decades, left))
        try:
            steps = manager.converge(bias, ROUGH).newton_steps
        except ConvergenceError:
            decades, rejected = decades / 3, rejected + 1
            if rejected > _MOST_REJECTED:
                raise
            system.u[:] = u
            system.set_modifiers(modifiers)
            currents.set_floor(start)
        else:
            if is_last:
                return
            decades *= 1.5 if steps <= _EASY else 1
    raise ConvergenceError(bias, "the detour through a leaky device", "it took too long")
