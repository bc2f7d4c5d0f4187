"""The answer at a bias does not depend on the way there."""

import numpy as np
import pytest
from sample_devices import transistor

import hemt_fenicsx as hemt

PAPER = hemt.example("paper-double").with_values({"mesh.refine": 0.5})


@pytest.mark.parametrize("model", ["none", "slices"])
def test_any_order_and_sign_of_bias_agrees_with_cold_starts(model):
    device = transistor(model, 0.5)
    gates, drains = [-1, 2, -3.3, 0], [3, -2, 0, 8, -0.1, 3]
    result = hemt.sweep(device, gates, drains)
    assert result.converged
    assert [(p.vg_V, p.vd_V) for p in result.points] == [(g, d) for g in gates for d in drains]
    assert (np.sign(result.column("id_mA_per_mm")) == np.sign(result.column("vd_V"))).all()
    for point in result.points[::5]:
        cold = hemt.solve(device, point.vg_V, point.vd_V).points[0]
        assert cold.id_mA_per_mm == pytest.approx(point.id_mA_per_mm, rel=1e-3)
        assert cold.sheet_density_cm2 == pytest.approx(point.sheet_density_cm2, rel=1e-3)


def test_a_sweep_with_2d_states_agrees_with_a_cold_start():
    result = hemt.sweep(PAPER, [0.25, -0.25], [-0.1, 0.2])
    assert result.column("iterations").max() <= 10
    cold, swept = hemt.solve(PAPER, -0.25, 0.2).points[0], result.points[-1]
    assert cold.id_mA_per_mm == pytest.approx(swept.id_mA_per_mm, rel=1e-3)
    assert cold.sheet_density_cm2 == pytest.approx(swept.sheet_density_cm2, rel=1e-3)


@pytest.mark.parametrize("model", ["none", "slices"])
def test_source_and_drain_of_a_symmetric_device_can_swap(model):
    # The mesh is finer toward the drain, so a coarse one breaks the symmetry.
    device = PAPER.with_values({"model.quantum": model, "mesh.refine": 1.5})
    forward = hemt.solve(device, 0.25, 0.75).points[0]
    reverse = hemt.solve(device, 0.25 - 0.75, -0.75).points[0]
    assert reverse.id_mA_per_mm == pytest.approx(-forward.id_mA_per_mm, rel=5e-3)
    assert reverse.cgs_pF_per_mm == pytest.approx(forward.cgd_pF_per_mm, rel=0.02)
