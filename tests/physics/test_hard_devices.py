"""Devices in which rounding or a pocket of electrons would upset Newton's method.

The expected values are differences of separate solves, or the same bias by another way.
"""

from mpi4py import MPI

import pytest
from sample_devices import layer, transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.transport.bias import DRAIN, GATE, Bias


def layout(source_gate, gate, gate_drain):
    lengths = {"source_gate": source_gate, "gate": gate, "gate_drain": gate_drain}
    return {key: f"{nm} nm" for key, nm in (lengths | {"source": 120, "drain": 120}).items()}


def ohmic(depth):
    return {"material": "GaN", "depth": f"{depth} nm", "donors": "2e19 cm^-3"}


# So good a conductor invites LU to take the wrong pivots.
DENSE_AND_COLD = {
    "temperature": "77 K",
    "layer": [layer("GaN", 2.5), layer("AlN", 5.4), layer("GaN", 750)],
    "gate": {"barrier": "2.2 eV"},
    "surface": {"pinning": "1.5 eV"},
    "layout": layout(3200, 1600, 2000),
    "ohmic": ohmic(25),
    "model": {"quantum": "slices", "mobility": "constant"},
}
# A second gas lies on the AlN, and only the insulating buffer connects it.
FLOATING_SHEET = {
    "polarity": "N",
    "layer": [
        layer("Al0.2GaN", 2.5),
        layer("GaN", 10),
        layer("Al0.2GaN", 10),
        layer(["Al0.2GaN", "GaN"], 27, donors="3e18 cm^-3"),
        layer("GaN", 1360, relaxed=True, donors="3e15 cm^-3", impurities={"Fe": "4e17 cm^-3"}),
        layer("AlN", 28),
    ],
    "gate": {"barrier": "1 eV"},
    "surface": {"pinning": "1.5 eV"},
    "layout": layout(85, 100, 125),
    "ohmic": ohmic(17),
    "model": {"quantum": "none"},
}


@pytest.mark.slow
@pytest.mark.parametrize("refine", [1, 1.4])
def test_cgd_below_threshold_is_the_slope_of_the_gates_charge(refine):
    device = hemt.Device.from_dict(DENSE_AND_COLD | {"mesh": {"refine": refine}})
    low, point, high = (hemt.solve(device, -8, vd).points[0] for vd in (0.09, 0.1, 0.11))
    slope = (high.gate_charge_pC_per_mm - low.gate_charge_pC_per_mm) / 0.02
    assert point.cgd_pF_per_mm == pytest.approx(-slope, rel=0.01)


def test_a_floating_sheet_of_electrons_is_found_by_either_way():
    device = hemt.Device.from_dict(FLOATING_SHEET)
    swept = hemt.sweep(device, [-7, -14.5, -22], 3, fields=False)
    cold = hemt.solve(device, -22, 3, fields=False)
    assert swept.converged
    assert swept.points[-1].id_mA_per_mm == pytest.approx(cold.points[0].id_mA_per_mm, rel=1e-3)


@pytest.mark.slow
def test_a_step_does_not_depend_on_the_2d_states_of_a_distant_bias():
    """Rough steps take Λ from the slices, plus an offset from the last 2D states."""
    grid = device_grid(transistor("2d", 0.4, {"layout.gate": "30 nm"}))
    with Simulation(grid, MPI.COMM_SELF) as simulation:
        start = simulation.start(Bias(0, 0.05))
        simulation.move(start, Bias(0, 0.4), rough=True)
        before = simulation.manager._target
        simulation.move(start, Bias(-6, 0.05))
        simulation.move(start, Bias(0, 0.4), rough=True)
        assert abs(simulation.manager._target - before).max() < 5e-3  # eV


@pytest.mark.parametrize("transposed", [False, True])
def test_the_edgewise_jacobian_is_the_assembled_one(transposed):
    grid = device_grid(transistor("none", 0.4, {"ohmic.resistance": "0.3 ohm mm"}))
    with Simulation(grid, MPI.COMM_SELF) as simulation:
        tangents, system = simulation.start(Bias(-1, 3)).tangents, simulation.system
        assembled = system.newton.linear.operator
        x, expected = assembled.createVecs()
        x.array[:], found = (tangents[GATE].u ** 2 + tangents[DRAIN].u).ravel(), expected.copy()
        system.multiply_edgewise()
        with system.storing(rate=1e11):
            for matrix, product in ((assembled, expected), (system.newton.linear.operator, found)):
                (matrix.multTranspose if transposed else matrix.mult)(x, product)
    for unknown in (0, 1):
        own = expected.array[unknown::2]
        assert found.array[unknown::2] == pytest.approx(own, rel=1e-6, abs=1e-12 * abs(own).max())
