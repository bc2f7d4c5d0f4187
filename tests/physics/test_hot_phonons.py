"""The library's nitride velocity, against the law of Bajaj et al. (2015) in a long resistor."""

from mpi4py import MPI

import pytest
from sample_devices import layer
from scipy.constants import e

import hemt_fenicsx as hemt
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.physics.solution import Modifier
from hemt_fenicsx.transport.bias import Bias


def saturated_velocity(thickness, donors, **channel):
    """I / q ns in cm/s of a uniformly doped bar at 200 kV/cm, and its ns."""
    gaps = {"source_gate": "5 um", "gate_drain": "5 um", "source": "1 um", "drain": "1 um"}
    device = hemt.Device.from_dict(
        {
            "layer": [
                layer(
                    "GaN", thickness, donors=f"{donors} cm^-3", mobility="1e4 cm^2/V/s", **channel
                )
            ],
            "layout": gaps,
            "ohmic": {"material": "GaN", "depth": f"{thickness} nm", "donors": "1e20 cm^-3"},
            "model": {"quantum": "none"},
        }
    )
    (point,) = hemt.solve(device, 0, 20).points
    sheet = point.sheet_density_cm2
    return 1e-2 * point.id_mA_per_mm / (e * sheet), sheet


# The last two hold the same electrons, gathered and spread out.
@pytest.mark.parametrize(("thickness", "donors"), [(10, 1e18), (10, 1e19), (100, 1e18)])
def test_the_velocity_follows_the_sheet_density_however_the_gas_is_spread(thickness, donors):
    velocity, sheet = saturated_velocity(thickness, donors)
    assert velocity == pytest.approx(1e7 / (0.38 + (sheet / 1.8e13) ** 0.45), rel=0.02)


def test_a_velocity_of_the_users_is_used_as_given():
    velocity, _ = saturated_velocity(10, 1e19, saturation_velocity="1.5e7 cm/s")
    assert velocity == pytest.approx(1.5e7, rel=0.02)


@pytest.mark.parametrize(("thickness", "donors"), [(20, 3e18), (30, 1e18), (10, 3e19)])
def test_a_bar_that_is_saturated_from_end_to_end_converges(thickness, donors):
    """There the flux's correction toward mid-edge would give several solutions, did it not fade."""
    velocity, sheet = saturated_velocity(thickness, donors)
    assert velocity == pytest.approx(1e7 / (0.38 + (sheet / 1.8e13) ** 0.45), rel=0.02)


def test_the_channel_does_not_set_the_velocity_deep_in_the_buffer():
    changes = {"model.quantum": "none", "mesh.refine": 0.4, "thermal": "none"}
    grid = device_grid(hemt.example("algan-gan").with_values(changes))
    with Simulation(grid, MPI.COMM_SELF) as simulation:
        log_factor = simulation.start(Bias(0, 0.1)).modifiers[Modifier.LOG_VELOCITY]
    assert log_factor[:, grid.rows.inside < 100].min() < -0.5
    assert abs(log_factor[:, grid.rows.inside > 800]).max() == 0
