"""Reading, changing and writing a device."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hemt_fenicsx.device import Device, describe, example_names, example_text, load_device

CLEAN = example_text("mis-hemt")
TYPED = CLEAN.replace(" um", " µm").replace("cm^-3", "cm–3").replace("22 nm", "220 Å")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_gives_the_clean_device(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(TYPED.replace("\n", newline).encode(encoding))
    assert load_device(tmp_path / "a.toml") == Device.from_toml(CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        CLEAN.lower(),
        re.sub(r'"(.*?)"', r"“\1”", CLEAN).replace(" = ", "\u00a0= "),
        CLEAN.replace("source_gate", "source-gate").replace("1.2 eV", "1,2eV"),
    ],
    ids=["upper", "lower", "word-processor", "hyphen-and-comma"],
)
def test_typing_habits_give_the_clean_result(text):
    assert Device.from_toml(text).fingerprint() == Device.from_toml(CLEAN).fingerprint()


def test_formula_needs_no_quotes_as_the_name_of_a_table():
    device = Device.from_toml(CLEAN + "[materials.Ga0.75Al0.25N]\nmass = 0.3\n")
    assert describe(device)["layers"][0]["mass"] == pytest.approx([0.3])


def test_own_insulator_and_delta_plane_from_the_file_alone():
    text = CLEAN.replace("Al2O3", "ZrO2").replace('"22 nm"', '"22 nm"\nsheet_donors = "4e12 cm-2"')
    found = describe(Device.from_toml(text + "[materials.ZrO2]\npermittivity = 22\n"))
    assert found["insulators"][0]["permittivity"] == 22
    assert found["layers"][0]["sheet_donors_cm2"] == 4e12


@pytest.mark.parametrize("name", example_names())
def test_example_is_sound(name):
    device = Device.from_toml(example_text(name))
    device.require_layout()
    assert example_text(name).startswith("# ") and device.sweep.vg and device.sweep.vd
    assert json.loads(json.dumps(describe(device), allow_nan=False))["warnings"] == []
    assert Device.from_toml(device.to_toml()) == device == pickle.loads(pickle.dumps(device))


@pytest.mark.parametrize(
    "value", ["0.03 um", '"30 nm"', 30, np.float64(30), pint.Quantity(0.03, "um")], ids=str
)
def test_override_of_a_length(hemt, value):
    assert hemt.with_values({"layer.Barrier.thickness": value}).layers[0].thickness == 30
    assert hemt.layers[0].thickness == 25


def test_overrides_as_the_command_line_gives_them(hemt):
    device = hemt.with_values(
        {
            "layer.1.material": '["GaN","Al0.1Ga0.9N"]',
            "layer.buffer.material": "[GaN, AlN]",
            "gate.recess.depth": "5nm",
            "mesh.refine": "2",
            "model.quantum": "none",
            "ohmic.material": "none",
            "surface.passivation.thickness": "none",
            "sweep.vg": "-1:0:0.5",
            "title": "none",
        }
    )
    assert [layer.material for layer in device.layers] == [("GaN", "Al0.1Ga0.9N"), ("GaN", "AlN")]
    assert (device.substrate, device.gate.recess.depth, device.mesh.refine) == ("AlN", 5, 2)
    assert (device.model.quantum, device.ohmic.material, device.title) == ("none", None, "none")
    assert device.sweep.vg == (-1, -0.5, 0) and device.surface.passivation is None
    assert 'depth = "5nm"' in device.to_toml()


def test_layers_can_be_rearranged_from_python(hemt):
    assert hemt.with_values({"layer": hemt.layers[::-1]}).layers == hemt.layers[::-1]


@given(
    st.text(max_size=20),
    st.lists(
        st.fixed_dictionaries(
            {
                "material": st.lists(
                    st.integers(0, 100).map(lambda x: f"Al{x / 100}GaN"), min_size=1, max_size=3
                ),
                "thickness": st.floats(1e-3, 5).map(lambda x: f"{x} µm"),
            },
            optional={"donors": st.floats(1e10, 1e20).map(lambda x: f"{x} cm⁻³")},
        ),
        min_size=1,
        max_size=4,
    ),
    st.floats(4, 600),
    st.lists(st.floats(-20, 20), min_size=1, max_size=4),
)
def test_written_device_reads_back_equal(title, layers, temperature, volts):
    data = {"layer": layers, "title": title}
    device = Device.from_dict(data, {"temperature": temperature, "sweep.vg": volts})
    again = Device.from_toml(device.to_toml())
    assert again == device and hash(again) == hash(device)
    assert (again.title, again.temperature, again.sweep.vg) == (title, temperature, tuple(volts))
    assert again.fingerprint() == device.fingerprint()


def test_fingerprint_follows_the_physics_only(hemt):
    idle = {"title": "x", "sweep.vd": "1", "layer.1.thickness": "250 Å", "temperature": "300 K"}
    assert hemt.with_values(idle | {"substrate": "GaN"}).fingerprint() == hemt.fingerprint()
    changes = {
        "temperature": 301,
        "layer.1.thickness": 25.001,
        "layer.2.acceptors": 1e15,
        "materials.GaN.mass": 0.21,
        "materials.GaN.valence_band": 0,
        "model.polarization": 0,
        "mesh.refine": 2,
        "ohmic.resistance": 0.1,
        "surface.pinning": 0,
    }
    prints = {hemt.with_values({key: value}).fingerprint() for key, value in changes.items()}
    assert len(prints - {hemt.fingerprint()}) == len(changes)


def test_fingerprint_is_the_one_in_stored_results(hemt):
    # Recorded from the first release. If it changes, users' result folders no longer resume.
    assert hemt.fingerprint() == "06b824db358cb961"


def test_reading_a_device_loads_nothing_heavy():
    script = (
        "import sys, hemt_fenicsx.device as d\n"
        "for name in d.example_names(): d.Device.from_toml(d.example_text(name)).require_layout()\n"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"pint", "scipy", "difflib", "mpi4py", "dolfinx", "ufl"} & set(run.stdout.split())


def test_toml_in_the_manual_is_valid():
    page = (Path(__file__).parents[2] / "docs" / "device-file.md").read_text(encoding="utf-8")
    whole, *additions = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    for addition in ["", *additions]:
        Device.from_toml(whole + addition).require_layout()
