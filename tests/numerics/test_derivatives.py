"""Newton's Jacobian and the states' linear response, against central differences."""

from mpi4py import MPI

import numpy as np
import pytest
from petsc4py import PETSc
from sample_devices import EVERY_OPTION, MOBILITY_LAWS, transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.mesh.grid import device_grid, stack_grid
from hemt_fenicsx.physics.solution import Stage
from hemt_fenicsx.transport.bias import Bias


@pytest.mark.parametrize("law", MOBILITY_LAWS)
def test_jacobian(law):
    device = transistor("none", 0.5, EVERY_OPTION | {"model.mobility": MOBILITY_LAWS[law]})
    with Simulation(device_grid(device), MPI.COMM_SELF) as simulation:
        simulation.start(Bias(-1.0, 2.0))
        system, random = simulation.system, np.random.default_rng(0)
        # Off the solution, so that no edge sits on the kink at zero field.
        x = system.u.ravel() + 2e-3 * random.standard_normal(system.u.size)

        def residual(at):
            out = np.empty(at.size)
            system.residual(at, out)
            return out

        residual(x)
        matrix = system.balance.pattern()
        for _ in range(2):  # the first call lags the mobility, because the field has just moved
            system.jacobian(matrix)
        jacobian = matrix.convert(PETSc.Mat.Type.DENSE).getDenseArray()
        for unknown in ([1, 0], [0, 1]):
            step = 1e-7 * (random.standard_normal(system.u.shape) * unknown).ravel()
            difference = (residual(x + step) - residual(x - step)) / 2
            error = abs(jacobian @ step - difference) / (1e-7 * abs(jacobian).sum(axis=1))
            assert error.max() < 1e-7


@pytest.mark.parametrize(
    ("model", "tolerance"),
    # The 2D response takes the states above the cut at their mean energy, so is not exact.
    [("cut", 1e-3), ("slices", 1e-3), ("2d", 0.02)],
)
def test_response_of_the_quantum_potential(model, tolerance):
    device = hemt.example("paper-double").with_values(
        {"mesh.refine": 0.5, "model.quantum": "2d" if model == "2d" else "slices"}
    )
    grid, drain = (stack_grid(device), 0.0) if model == "cut" else (device_grid(device), 0.2)
    with Simulation(grid, MPI.COMM_SELF) as simulation:
        state = simulation.start(Bias(0.25, drain))
        system, network = simulation.system, simulation.network
        confinement, electrons = simulation.manager.fields[0], np.exp(system.log_density)
        x, y = grid.x[:, None], grid.y
        waves = np.sin(x / 9 + y / 5), 0.3 * np.cos(x / 7 - y / 11)
        change = np.column_stack([network.at_dofs(wave) for wave in waves])

        def shift(step):
            system.u[:] = state.u + step * change
            system.update_density()
            return confinement.update(Stage(exact=True))[0]

        difference = (shift(1e-5) - shift(-1e-5)) / 2e-5
        shift(0)
        weight = np.sqrt(electrons * network.structure.volume)
        error = np.linalg.norm(weight * (confinement.respond(change, None)[0] - difference))
        assert error < tolerance * np.linalg.norm(weight * difference)
