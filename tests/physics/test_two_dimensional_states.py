"""quantum = "2d" on the paper's double heterojunction (Table 2), with a coarse mesh."""

import numpy as np
import pytest

import hemt_fenicsx as hemt

PAPER = hemt.example("paper-double").with_values({"mesh.refine": 0.5})


@pytest.fixture(scope="module")
def biased():
    return hemt.solve(PAPER, 0.25, 1)


def integral(fields, values):
    """Over the cross-section, by the trapezoid rule."""
    return np.trapezoid(np.trapezoid(np.nan_to_num(values), fields.y_nm), fields.x_nm)


def test_it_takes_at_most_10_rounds_and_conserves_current(biased):
    (point,) = biased.points
    assert point.status == "converged"
    assert 2 <= point.iterations <= 10
    assert point.is_mA_per_mm == pytest.approx(-point.id_mA_per_mm, rel=1e-6)


def test_the_current_density_adds_up_to_the_terminal_current(biased):
    fields = biased.fields
    across = np.trapezoid(np.nan_to_num(fields.current_density_A_per_cm2[..., 0]), fields.y_nm)
    between_contacts = (fields.x_nm > 30) & (fields.x_nm < 60)
    expected = -biased.points[0].id_mA_per_mm
    assert across[between_contacts] * 1e-5 == pytest.approx(expected, rel=1e-3)


def test_the_wavefunctions_are_orthonormal(biased):
    fields = biased.fields
    overlaps = [
        [integral(fields, a * b) for a in fields.wavefunctions] for b in fields.wavefunctions
    ]
    assert overlaps == pytest.approx(np.eye(4), abs=1e-5)
    assert (np.diff(fields.energies_eV) > 0).all()
    assert 0 < fields.electron_shares.sum() < 1


def test_raising_the_energy_cut_by_4_kt_moves_the_answer_by_under_2_per_mille(biased):
    raised = hemt.solve(
        PAPER, 0.25, 1, overrides={"solver.energy_cut": PAPER.solver.energy_cut + 4}
    )
    for key in ("sheet_density_cm2", "id_mA_per_mm"):
        assert raised.column(key) == pytest.approx(biased.column(key), rel=2e-3)
        assert raised.column(key) != biased.column(key)


def test_under_a_70_nm_gate_slices_give_the_same_density():
    long = PAPER.with_values({"layout.gate": "70 nm"})
    boxed, sliced, classical = (
        hemt.solve(long, 0.25, 0, overrides={"model.quantum": model, "mesh.refine": refine}).points[
            0
        ]
        for model, refine in (("2d", 0.5), ("slices", 1), ("none", 0.5))
    )
    assert boxed.sheet_density_cm2 == pytest.approx(sliced.sheet_density_cm2, rel=0.015)
    assert boxed.effective_thickness_nm == pytest.approx(sliced.effective_thickness_nm, rel=0.015)
    assert boxed.effective_thickness_nm > 1.5 * classical.effective_thickness_nm


@pytest.mark.parametrize("model", ["none", "slices", "2d"])
def test_without_drain_bias_the_fermi_level_is_flat_and_no_current_flows(model):
    result = hemt.solve(PAPER, 0.25, 0, overrides={"model.quantum": model})
    assert np.nanmax(abs(result.fields.fermi_level_eV)) < 1e-12
    assert abs(result.points[0].id_mA_per_mm) < 1e-9
