"""Every output's gradient against differences of converged solves on a frozen mesh."""

import pytest
import ufl
from frozen_mesh import assert_agrees, point_of
from sample_devices import (
    EVERY_OPTION,
    WHOLE_WAFER,
    p_gate,
    stored_device,
    transistor,
    users_law,
)

import hemt_fenicsx as hemt
from hemt_fenicsx.gradients import colouring
from hemt_fenicsx.gradients.directions import key_directions
from hemt_fenicsx.gradients.perturbations import perturb
from hemt_fenicsx.mesh.grid import device_grid

KNOTS = ["layer.channel.material.*.Al"]


def graded(knots, refine=0.5):
    """The example has heat, traps, holes, hot phonons and a pinned surface."""
    alloys = [f"Al{0.1 - 0.09 * knot / (knots - 1):.5f}GaN" for knot in range(knots)]
    changes = {"layer.channel.material": alloys, "mesh.refine": refine}
    return hemt.example("graded-channel").with_values(changes)


@pytest.mark.parametrize(
    ("keys", "vg", "vd"),
    [("gate.recess.depth ohmic.resistance", 0, 3), ("surface.pinning", -3.4, 3)],
    ids=["on", "below threshold"],
)
def test_a_recessed_insulated_gate_with_a_field_plate(keys, vg, vd):
    assert_agrees(transistor("none", 0.5, EVERY_OPTION), keys, vg, vd)


def test_slices_without_drain_bias():
    assert_agrees(transistor("slices", 0.5), "layer.barrier.thickness", -1, 0)


def test_a_knot_with_self_heating():
    assert_agrees(graded(4), "layer.channel.material.2.Al", 0, 4)


@pytest.mark.parametrize(("keys", "vg"), [("temperature", -1), ("layer.barrier.Al", None)])
def test_the_cut(keys, vg):
    assert_agrees(graded(2), keys, vg)


@pytest.mark.parametrize("knots", [4, 32, 64])
def test_any_number_of_knots_takes_three_devices(knots):
    device = graded(knots, refine=1)
    assert len(perturb(device_grid(device), key_directions(device, KNOTS))) == 3


def test_knots_that_share_a_device_have_the_gradients_of_each_alone(monkeypatch):
    device = graded(7)
    directions = key_directions(device, KNOTS)
    shared = point_of(device, -1, None, directions=directions).sensitivity
    monkeypatch.setattr(colouring, "_is_local", lambda *_: False)
    alone = point_of(device, -1, None, directions=directions).sensitivity
    assert len(alone) == 7
    for key, slopes in alone.items():
        assert shared[key] == pytest.approx(slopes, rel=2e-3), key


def test_a_velocity_that_the_layer_leaves_to_its_material():
    key = "layer.channel.saturation_velocity"
    given = transistor("none", 0.5, {key: "1.5e7 cm/s"})
    assert_agrees(given, key, -1, 3)
    left, expected = (
        point_of(device, -1, 3, directions=key_directions(device, [key])).sensitivity[key]
        for device in (transistor("none", 0.5), given)
    )
    assert left == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_first_traps_are_held_for_the_capacitances():
    """A density of zero gives the gradient of one too small to matter."""

    def slopes(density):
        level = {"kind": "acceptor", "below_conduction_band": "0.1 eV", "density": density}
        device = transistor("none", 0.5, {"layer.channel.traps": [level]})
        device = device.with_values({"solver.density_floor": "1e6 cm^-3"})
        key = "layer.channel.traps.1.density"
        return point_of(device, -1, 1, directions=key_directions(device, [key])).sensitivity[key]

    assert slopes("0 cm^-3") == pytest.approx(slopes("1e12 cm^-3"), rel=0.01, abs=0)


def test_an_edge_that_parts_from_another_gets_the_one_sided_derivative():
    """The reference is the gradient of a very short plate, which has its own grid line."""

    def plated(length):
        passivation = {"material": "Si3N4", "thickness": "20 nm"}
        changes = {"gate.field_plate": f"{length} nm", "surface.passivation": passivation}
        return transistor("none", 0.5, changes)

    key = "gate.field_plate"
    found = hemt.solve(plated(0), 0, 1, sensitivity=key, fields=False).points[0].sensitivity[key]
    short = plated(0.03)
    expected = point_of(short, 0, 1, directions=key_directions(short, [key])).sensitivity[key]
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_thermal_keys():
    assert_agrees(graded(2), "thermal.boundary_resistance temperature", 0, 4)


@pytest.mark.slow
def test_a_p_gate_past_turn_on_with_every_charge_and_metal():
    assert_agrees(p_gate("none", WHOLE_WAFER), "layer.barrier.Al", 4, 2)


@pytest.mark.slow
def test_traps():
    keys = "layer.3.traps.1.density layer.3.traps.1.below_conduction_band"
    assert_agrees(stored_device("effects/traps", {"mesh.refine": 0.5}), keys, -1, 4)


@pytest.mark.slow
def test_a_users_charge_and_mobility_law():
    def implant(x, y, potential, fermi_level):
        filled = 1 / (1 + ufl.exp(-(potential + fermi_level + 0.2) / 0.05))
        return -1e17 * ufl.exp(-(((y - 30) / 15) ** 2)) * filled

    device = transistor("none", 0.5, {"model.mobility": users_law, "model.charge": implant})
    assert_agrees(device, "layer.barrier.thickness materials.Channel.saturation_velocity", -1, 3)


@pytest.mark.slow
def test_two_dimensional_states():
    """The states above the energy cut respond only roughly, so gm's gradient is good to 2%."""
    device = hemt.example("paper-double").with_values({"mesh.refine": 0.5})
    outputs = ["id_mA_per_mm", "gm_mS_per_mm", "cgs_pF_per_mm", "effective_thickness_nm"]
    assert_agrees(device, "gate.barrier", 0.25, 0.5, outputs=outputs, steps=30, within=0.02)
