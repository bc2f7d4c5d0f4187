"""Holes and traps on the default mesh, against independent solvers (data/wafer, data/effects)."""

import csv
import json
from functools import cache

import numpy as np
import pytest
from sample_devices import stored_device, transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.constants import PER_CM3
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.transport.floor import density_floor
from support import DATA

DEVICES = {
    "holes": stored_device("effects/holes"),
    "traps": stored_device("effects/traps"),
    "iron": stored_device(
        "effects/traps", {"layer.buffer.traps.1.below_conduction_band": "0.6 eV"}
    ),
}
STRESS = -4, 25


def reference(name, quiescent):
    """DEVSIM's currents by (Vg, Vd)."""
    wanted = [str(volts) for volts in quiescent or ("", "")]
    with (DATA / "effects" / f"{name}.csv").open(newline="") as stream:
        return {
            (float(row["vg_V"]), float(row["vd_V"])): float(row["id_mA_per_mm"])
            for row in csv.DictReader(stream)
            if [row.get(f"quiescent_{key}_V", "") for key in ("vg", "vd")] == wanted
        }


@cache
def currents(name, quiescent, floor_factor=None):
    device = DEVICES[name]
    biases = reference(name.replace("iron", "traps"), quiescent)
    if floor_factor:
        floor = density_floor(device) / PER_CM3
        device = device.with_values({"solver.density_floor": floor_factor * floor})
    vg, vd = (sorted(set(volts)) for volts in zip(*biases, strict=True))
    result = hemt.sweep(device, vg, vd, quiescent=quiescent, fields=False)
    assert result.converged
    return {(p.vg_V, p.vd_V): p.id_mA_per_mm for p in result.points if (p.vg_V, p.vd_V) in biases}


@pytest.mark.parametrize("name", ["hole_gas", "iron_buffer", "p_gate"])
def test_electrons_and_holes_of_the_cut(name):
    expected = json.loads((DATA / "wafer" / f"{name}.json").read_text())["points"]
    result = hemt.stack(stored_device(f"wafer/{name}"), [point["vg_V"] for point in expected])
    assert result.warnings == ()
    for point, profile, wanted in zip(result.points, result.profiles, expected, strict=True):
        for key in ("sheet_density_cm2", "hole_density_cm2"):
            tolerance = 0.01 if wanted[key] > 1e12 else 0.03
            assert (getattr(point, key) or 0) == pytest.approx(wanted[key], rel=tolerance, abs=1)
        bottom = profile.conduction_band_eV[-1]
        assert bottom == pytest.approx(wanted["bottom_band_edge_eV"], abs=0.01)


@pytest.mark.parametrize(
    ("name", "quiescent"), [("holes", None), ("traps", None), ("traps", (0, 0)), ("traps", STRESS)]
)
def test_drain_current(name, quiescent):
    assert currents(name, quiescent) == pytest.approx(reference(name, quiescent), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "quiescent"),
    [("holes", None), ("traps", None), ("traps", STRESS), ("iron", None), ("iron", STRESS)],
)
def test_a_floor_100_times_lower_changes_nothing(name, quiescent):
    assert currents(name, quiescent, 0.01) == pytest.approx(currents(name, quiescent), rel=0.005)


@pytest.mark.slow
def test_a_floor_that_is_too_high_does_change_the_pulses():
    assert currents("traps", STRESS, 1e6) != pytest.approx(currents("traps", STRESS), rel=0.005)


def test_a_buffer_of_2_um_gives_the_currents_of_one_of_500_nm():
    thick = DEVICES["holes"].with_values({"layer.buffer.thickness": "1940 nm"})
    result = hemt.sweep(thick, [0, -1], [0.5, 4, 10], fields=False)
    found = {(point.vg_V, point.vd_V): point.id_mA_per_mm for point in result.points}
    assert found == pytest.approx(currents("holes", None), rel=0.01)
    assert result.nodes < 1.2 * device_grid(DEVICES["holes"]).nodes


@pytest.mark.parametrize("model", ["none", "slices"])
def test_nothing_changes_in_a_wafer_without_holes_at_equilibrium(model):
    gaps = {"materials.Channel.band_gap": "3.44 eV", "materials.Barrier.band_gap": "3.95 eV"}
    allowed, left_out = (
        hemt.sweep(transistor(model, 0.5, gaps | {"model.holes": holes}), [-15, 0], 1, fields=False)
        for holes in (True, False)
    )
    assert allowed.converged
    for key in ("id_mA_per_mm", "cgs_pF_per_mm", "cgd_pF_per_mm", "gate_charge_pC_per_mm"):
        assert allowed.column(key) == pytest.approx(left_out.column(key), rel=1e-6, abs=1e-9)


def test_without_holes_the_numbers_are_those_of_the_first_release():
    """It had no holes, so these are its results for the same file without the keys for them."""
    device = DEVICES["holes"].with_values(
        {"layer.buffer.thickness": "200 nm", "model.holes": False}
    )
    point = hemt.solve(device, 0, 4).points[0]
    # Its currents were up to 1.1% above DEVSIM's, as its flux took the density upstream.
    assert point.id_mA_per_mm == pytest.approx(1006.8, rel=0.01)
    # Its mesh had other rows in the buffer, which moves a little between Cgs and Cgd.
    assert point.cgs_pF_per_mm + point.cgd_pF_per_mm == pytest.approx(0.9172, rel=0.005)
    assert hemt.stack(device, 0).points[0].sheet_density_cm2 == pytest.approx(5.2049e12, rel=0.002)


@pytest.mark.parametrize("name", ["holes", "traps"])
def test_with_slices_the_middle_of_a_long_gate_holds_what_the_cut_does(name):
    changes = {"model.quantum": "slices", "mesh.refine": 0.5, "layout.gate": "3 um"}
    device = DEVICES[name].with_values(changes)
    cut, section = hemt.stack(device, -1).points[0], hemt.solve(device, -1, 0).points[0]
    assert section.sheet_density_cm2 == pytest.approx(cut.sheet_density_cm2, rel=0.01)
    assert (section.hole_density_cm2 or 0) == pytest.approx(cut.hole_density_cm2 or 0, rel=0.02)


def test_2d_states_over_holes_and_traps_give_what_slices_do():
    """Under a gate much longer than the well is deep, the two models describe the same states."""
    tiny = {
        "layer.barrier.thickness": "8 nm",
        "layer.channel.thickness": "10 nm",
        "layer.buffer.thickness": "60 nm",
        "layer.buffer.acceptors": "2e18 cm^-3",
        "layer.buffer.traps": [
            {"kind": "donor", "density": "5e17 cm^-3", "below_conduction_band": "0.6 eV"}
        ],
        "materials.Barrier.polarization": "-0.03 C/m^2",
        "layout": dict.fromkeys(["source", "source_gate", "gate_drain", "drain"], "30 nm")
        | {"gate": "40 nm"},
        "ohmic.depth": "14 nm",
        "solver.energy_cut": 4,
        "mesh.refine": 0.5,
    }
    boxed, sliced = (
        hemt.solve(DEVICES["holes"], -0.5, 0.05, overrides=tiny | {"model.quantum": model})
        for model in ("2d", "slices")
    )
    assert boxed.points[0].hole_density_cm2 > 1e12
    assert np.nanmax(boxed.fields.trapped_charge_cm3) == pytest.approx(5e17, rel=1e-3)
    for key in ("sheet_density_cm2", "hole_density_cm2", "id_mA_per_mm"):
        assert boxed.column(key) == pytest.approx(sliced.column(key), rel=0.05)
