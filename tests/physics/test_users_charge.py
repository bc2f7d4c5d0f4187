"""`model.charge`, against closed forms and against the built-in charges."""

import math

import numpy as np
import pytest
import ufl
from sample_devices import EVERY_OPTION, layer, material, transistor, wafer

import hemt_fenicsx as hemt

KT = 8.617333e-5 * 300
EPSILON = 9.5 * 8.854188e-14 / 1.602177e-19  # q/(V cm)
NUMBERS = ("id_mA_per_mm", "gm_mS_per_mm", "gds_mS_per_mm", "gate_charge_pC_per_mm")


def empty_wafer(law):
    """Ec0 = 2 eV under a barrier of 1.5 eV: no electrons, and φ = 0.5 V + Vg at the gate."""
    model = {"quantum": "none", "charge": law}
    materials = {"Plain": material(conduction_band=2)}
    return wafer([layer("Plain", 100)], 1.5, materials=materials, model=model, mesh={"refine": 4})


def acceptors(x, y, potential, fermi_level):
    """5e17 cm⁻³ in the channel of `transistor`, 0.3 eV below its band edge."""
    filled = 1 / (1 + ufl.exp((-0.3 - potential - fermi_level) / KT))
    return ufl.conditional(y > 20, -5e17 * filled, 0)


@pytest.mark.parametrize("density", [0, -3e16, -(10**20)])
def test_a_uniform_charge_bends_the_band_into_a_parabola(density):
    (profile,) = hemt.stack(empty_wafer(lambda *_: density), 0).profiles
    y = profile.depth_nm * 1e-7
    expected = 1.5 - density / EPSILON * y * (100e-7 - y / 2)
    assert profile.conduction_band_eV == pytest.approx(expected, rel=1e-4)
    assert profile.custom_charge_cm3 == pytest.approx(density)


def test_a_charge_that_is_linear_in_the_potential_screens_as_debye_and_hueckel_say():
    length = 30
    device = empty_wafer(lambda x, y, potential, _: -EPSILON * potential / (length * 1e-7) ** 2)
    (profile,) = hemt.stack(device, -1).profiles
    expected = -0.5 * np.cosh((100 - profile.depth_nm) / length) / np.cosh(100 / length)
    assert 2 - profile.conduction_band_eV == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("ungated", "x"), [(False, 625), (True, 300)])
def test_a_cut_stands_at_mid_gate_or_in_the_gap_before_it(ungated, x):
    device = transistor(changes={"model.charge": lambda x, *_: -1e13 * x})
    (profile,) = hemt.stack(device, None if ungated else 0, ungated=ungated).profiles
    assert profile.custom_charge_cm3 == pytest.approx(-1e13 * x)


def test_a_fermi_function_is_the_built_in_trap():
    """The mesh adapts only to the built-in one, so both need a fine mesh."""
    trap = {"kind": "acceptor", "density": "5e17 cm^-3", "below_conduction_band": "0.3 eV"}
    own, built_in = (
        hemt.solve(transistor(refine=3, changes=changes), -1, 2).points[0]
        for changes in ({"model.charge": acceptors}, {"layer.channel.traps": [trap]})
    )
    for key in NUMBERS:
        assert getattr(own, key) == pytest.approx(getattr(built_in, key), rel=1e-3)


@pytest.mark.parametrize("quantum", ["none", "slices"])
def test_gm_and_capacitance_are_the_slopes_of_current_and_charge(quantum):
    device = transistor(quantum, 0.5, {"model.charge": acceptors})
    low, point, high = hemt.sweep(device, [-1.02, -1, -0.98], 1, fields=False).points
    gm = (high.id_mA_per_mm - low.id_mA_per_mm) / 0.04
    capacitance = (high.gate_charge_pC_per_mm - low.gate_charge_pC_per_mm) / 0.04
    assert point.gm_mS_per_mm == pytest.approx(gm, rel=5e-3)
    assert point.cgs_pF_per_mm + point.cgd_pF_per_mm == pytest.approx(capacitance, rel=5e-3)


def test_it_fills_layers_and_dielectrics_but_not_the_ohmic_regions():
    device = transistor(refine=0.5, changes=EVERY_OPTION | {"model.charge": lambda *_: -1e16})
    fields = hemt.solve(device, 0, 0).fields
    cells = np.outer(np.diff(fields.x_nm) > 0, np.diff(fields.y_nm) > 0)
    for name, expected in {"channel": -1e16, "passivation": -1e16, "ohmic": 0}.items():
        inside = cells & (fields.region == fields.region_names.index(name))
        assert np.unique(fields.custom_charge_cm3[:-1, :-1][inside]) == pytest.approx([expected])


@pytest.mark.filterwarnings("ignore:Couldn't map")
@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda x, y, potential, _: np.exp(potential), "ufunc"),
        (lambda x, y, potential, _: math.exp(potential), "float"),
        (lambda x, y, *_: 1e16 if y > 3 else 0, "bool"),
        (lambda x, y, *_: 1e16 * (y > 3), "condition"),
        (lambda x: 0, "argument"),
        (lambda *_: None, "None"),
        (lambda *_: math.nan, "number nan"),
        (lambda x, *_: math.inf * x, "number inf"),
        (lambda x, *_: 1j * x, "number 1j"),
        (lambda x, y, *_: ufl.as_vector([x, y]), "not a scalar"),
        (lambda x, *_: ufl.SpatialCoordinate(ufl.domain.extract_unique_domain(x))[0], "mesh"),
    ],
)
def test_a_mistake_is_named(law, cause):
    with pytest.raises(hemt.InputError, match=f"model.charge must .* but: .*{cause}"):
        hemt.stack(empty_wafer(law), 0)


def test_a_charge_without_a_value_fails_the_point_and_names_the_place():
    (point,) = hemt.stack(empty_wafer(lambda x, y, *_: ufl.ln(y - 10)), 0).points
    assert point.status == "failed"
    assert "no finite value at depth" in point.message


def test_its_folder_loads_and_resumes_only_with_the_same_function(tmp_path):
    def run(density):
        device = transistor(refine=0.5, changes={"model.charge": lambda *_: density})
        return hemt.sweep(device, 0, [0, 0.1], out=tmp_path, report=False)

    first, loaded = run(-1e16), hemt.load_results(tmp_path)
    assert loaded.points == first.points == run(-1e16).points
    np.testing.assert_array_equal(loaded.fields.custom_charge_cm3, first.fields.custom_charge_cm3)
    with pytest.raises(hemt.InputError, match="overwrite"):
        run(-2e16)
    for device in (loaded.device, tmp_path / "device.toml"):
        with pytest.raises(hemt.InputError, match=r'\{"model.charge": function\}'):
            hemt.stack(device, 0)
