"""The reference for every gradient: central differences of converged solves on a frozen mesh."""

from dataclasses import replace

from mpi4py import MPI

import pytest

from hemt_fenicsx.coupling import continuation, unbiased
from hemt_fenicsx.coupling.policy import Accuracy
from hemt_fenicsx.gradients.directions import key_directions
from hemt_fenicsx.gradients.perturbations import perturb
from hemt_fenicsx.heat import conduction
from hemt_fenicsx.mesh.grid import device_grid, stack_grid
from hemt_fenicsx.studies.stack import stack
from hemt_fenicsx.studies.sweep import sweep

TIGHT = Accuracy(potential=1e-5, mismatch=1e-7, tangent=1e-6)
NOISE = 2e-6  # of a number that was solved for so tightly
STEPS = 100  # of a direction's own: 0.1% of most keys


def point_of(device, vg, vd, comm=MPI.COMM_SELF, **more):
    """Without `vd` it is the cut's, and without `vg` too that of the bare wafer."""
    if vd is None:
        result = stack(device, [vg or 0.0], ungated=vg is None, comm=comm, **more)
    else:
        result = sweep(device, [vg], [vd], comm=comm, split="mesh", with_fields=False, **more)
    (point,) = result.points
    assert result.converged, point.message
    # The source's current has the less rounding.
    return point if vd is None else replace(point, id_mA_per_mm=-point.is_mA_per_mm)


def assert_agrees(device, keys, vg, vd=None, *, outputs=None, within=0.01, steps=STEPS):
    """The gradient is taken at the default tolerances, and only the reference more tightly."""
    directions = key_directions(device, keys.split())
    found = point_of(device, vg, vd, directions=directions, outputs=outputs).sensitivity
    grid = stack_grid(device, vg is None) if vd is None else device_grid(device)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(continuation, "RESULT", TIGHT)
        patch.setattr(unbiased, "_BISECTIONS", 30)
        patch.setattr(conduction, "_TOLERANCE", 1e-9)
        patch.setattr(conduction, "_KEEP_JACOBIAN", 1e-6)
        for direction in directions:
            moves = [perturb(grid, [direction], sign * steps)[0] for sign in (1, -1)]
            above, below = (point_of(move.device, vg, vd, grid=move.moved) for move in moves)
            width, clear = 2 * moves[0].steps[0], []
            for output, slope in found[direction.name].items():
                change = getattr(above, output) - getattr(below, output)
                noise = NOISE * abs(getattr(above, output))
                expected = pytest.approx(change, rel=within, abs=noise)
                assert slope * width == expected, (direction.name, output)
                clear.append(abs(change) * within > noise)
            assert any(clear), f"{direction.name} changes nothing clearly"
