"""A large mesh is factorised strip by strip. The expected values are those of a single rank."""

import json

import pytest
from sample_devices import transistor

import hemt_fenicsx
from support import DATA, hemt

REFINE = 3.5  # 15,000 nodes
HEAT = {
    "materials.Barrier.thermal_conductivity": "30 W/m/K",
    "materials.Channel.thermal_conductivity": "130 W/m/K",
    "materials.Channel.mobility_exponent": 2,
}


@pytest.fixture(scope="module")
def alone():
    return hemt_fenicsx.solve(transistor(refine=REFINE), -2, 5, fields=False).points[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "last_solver"), [("", "asm"), ("-hemt_newton_pc_asm_overlap 0", "lu")]
)
def test_strips_agree_with_one_rank_or_hand_over_to_mumps(alone, tmp_path, options, last_solver):
    if options:  # too few iterations for strips that do not overlap
        options += " -hemt_newton_ksp_max_it 6"
    done = hemt(
        *("solve", DATA / "iv" / "A-saturating.toml", "--vg=-2", "--vd=5", "--json", "--no-report"),
        *(f"--set=mesh.refine={REFINE}", "--out", tmp_path / "out"),
        f"--petsc={options} -hemt_newton_snes_view",
        ranks=2,
    )
    view = done.stderr.rpartition("PC Object: (hemt_newton_) 2 MPI")[2]
    assert view.splitlines()[1].split() == ["type:", last_solver]
    point = json.loads(done.stdout)["points"][0]
    for key in ("id_mA_per_mm", "gm_mS_per_mm", "gds_mS_per_mm", "cgd_pF_per_mm"):
        assert point[key] == pytest.approx(getattr(alone, key), rel=1e-4)


@pytest.mark.slow
def test_a_coarse_space_joins_three_strips_with_heat_and_gradients(tmp_path):
    changes = HEAT | {"thermal": {"substrate": "SiC", "thickness": "2 um"}}
    device = transistor(refine=1.45, changes=changes)
    (tmp_path / "device.toml").write_text(device.to_toml())
    done = hemt(
        *("solve", "device.toml", "--vg=-1", "--vd=0.5", "--json", "--no-report"),
        *("--sensitivity=gate.barrier", "--petsc=-hemt_newton_snes_view"),
        cwd=tmp_path,
        ranks=3,
    )
    view = done.stderr.rpartition("PC Object: (hemt_newton_) 3 MPI")[2]
    assert view.splitlines()[1].split() == ["type:", "mg"]
    point = json.loads(done.stdout)["points"][0]
    expected = hemt_fenicsx.solve(device, -1, 0.5, sensitivity="gate.barrier").points[0]
    for key in ("id_mA_per_mm", "gm_mS_per_mm", "peak_temperature_K"):
        assert point[key] == pytest.approx(getattr(expected, key), rel=1e-3)
        slope = expected.sensitivity["gate.barrier"][key]
        assert point["sensitivity"]["gate.barrier"][key] == pytest.approx(slope, rel=0.01)
