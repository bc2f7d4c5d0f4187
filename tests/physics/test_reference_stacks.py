"""The cut under the gate on its default mesh, against two independent solvers."""

import json

import numpy as np
import pytest
from reference_stack import Answer, solve_stack
from sample_devices import layer, wafer

import hemt_fenicsx as hemt
from support import DATA

STORED = sorted(path.stem for path in (DATA / "stack").glob("*.toml"))

ALGAN, ALGAAS = "Al0.25Ga0.75N", "Al0.3Ga0.7As"
SINGLE = [layer(ALGAN, 20), layer("GaN", 200, acceptors="1e16 cm^-3")]
TWO_CHANNELS = [layer(ALGAN, 20), layer("GaN", 12), layer(ALGAN, 15), layer("GaN", 100)]
THIN_ALN = [layer("AlN", 3), layer("GaN", 150)]
CAPPED_ALN = [layer("GaN", 1.5), layer("AlN", 2), layer("GaN", 20), layer("Al0.08Ga0.92N", 300)]
DOPED_CAP = [
    layer("GaAs", 10, donors="3e18 cm^-3"),
    layer(ALGAAS, 30, donors="1e18 cm^-3"),
    layer(ALGAAS, 10),
    layer("GaAs", 500, acceptors="1e15 cm^-3"),
]
# Layers, barrier (eV), temperature (K), and gate voltages. The first leaves about 1e11 cm⁻².
HARD = {
    "4 K": (SINGLE, 1.2, 4, [-3.51, 0]),
    "600 K": (SINGLE, 1.2, 600, [-3.75, 0]),
    "two channels": (TWO_CHANNELS, 1.2, 300, [-7.08, -3.5, 0]),
    "two channels at 4 K": (TWO_CHANNELS, 1.2, 4, [-6.96, 0]),
    "3 nm of AlN": (THIN_ALN, 1.9, 300, [-4.35, 0]),
    "2 nm of AlN under a cap at 10 K": (CAPPED_ALN, 1.0, 10, [-1.28, 0]),
    "doped cap at 77 K": (DOPED_CAP, 0.8, 77, [-0.38, 0.6]),
}


def stored(name):
    path = DATA / "stack" / f"{name}.toml"
    points = json.loads(path.with_suffix(".json").read_text())["points"]
    answers = [
        Answer(p["sheet_density_cm2"], p["capacitance_uF_per_cm2"], p["subbands_eV"][0])
        for p in points
    ]
    return hemt.load_device(path), [point["vg_V"] for point in points], answers


def assert_agrees(device, voltages, answers):
    points = hemt.stack(device, voltages).points
    for point, (density, capacitance, level) in zip(points, answers, strict=True):
        share = 0.02 if point is points[0] else 0.005  # the first is near threshold
        assert point.sheet_density_cm2 == pytest.approx(density, rel=share)
        assert point.capacitance_uF_per_cm2 == pytest.approx(capacitance, rel=2 * share)
        assert point.subbands_eV[0] == pytest.approx(level, abs=2e-3)


@pytest.mark.parametrize("name", STORED)
def test_stored_answers(name):
    assert_agrees(*stored(name))


@pytest.mark.parametrize("name", ["algan_gan_77K", "inalas_ingaas_delta"])
def test_the_scipy_solver_reproduces_the_stored_answers(name):
    device, voltages, answers = stored(name)
    for found, answer in zip(solve_stack(device, voltages), answers, strict=True):
        assert found[:2] == pytest.approx(answer[:2], rel=3e-4)
        assert found.lowest_level_eV == pytest.approx(answer.lowest_level_eV, abs=2e-5)


@pytest.mark.parametrize("name", HARD)
def test_against_the_scipy_solver(name):
    layers, barrier, temperature, voltages = HARD[name]
    device = wafer(layers, barrier, temperature=f"{temperature} K")
    assert_agrees(device, voltages, solve_stack(device, voltages, finest_nm=0.03))


@pytest.mark.parametrize("temperature", [4, 77, 300])
def test_it_converges_while_a_parallel_channel_fills_and_levels_cross(temperature):
    layers = [layer(ALGAAS, 35, donors="1.5e18 cm^-3"), layer(ALGAAS, 5), layer("GaAs", 1000)]
    result = hemt.stack(wafer(layers, 0.9, temperature=f"{temperature} K"), "0:1:0.04")
    assert [point.message for point in result.points if point.message] == []
    assert (np.diff(result.column("sheet_density_cm2")) > 0).all()
