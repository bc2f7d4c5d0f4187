"""--mesh-error against DEVSIM's currents, which are extrapolated to a fine mesh (data/iv)."""

import csv

import pytest
from sample_devices import transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.mesh.grid import device_grid
from hemt_fenicsx.report.mesh_error import mesh_errors
from support import DATA, hemt_json
from support import hemt as command

DEVICE = DATA / "iv" / "A-saturating.toml"
with DEVICE.with_suffix(".csv").open(newline="") as stream:
    REFERENCE = {
        (float(row["vg_V"]), float(row["vd_V"])): float(row["id_mA_per_mm"])
        for row in csv.DictReader(stream)
    }


def test_the_estimate_is_within_a_factor_of_three_of_the_true_error():
    vg, vd = (sorted(set(volts)) for volts in zip(*REFERENCE, strict=True))
    result = hemt.sweep(DEVICE, vg, vd, overrides={"mesh.refine": 0.6}, mesh_error=True)
    points = [point for point in result.points if (point.vg_V, point.vd_V) in REFERENCE]
    assert len(points) == len(REFERENCE)
    for point in points:
        true = 100 * abs(point.id_mA_per_mm / REFERENCE[point.vg_V, point.vd_V] - 1)
        unsure = 0.5  # the reference's own error
        assert true / 3 < point.mesh_error_percent["id_mA_per_mm"] < 3 * (true + unsure), point


@pytest.mark.slow
def test_it_is_added_to_a_finished_sweep_and_stored(tmp_path):
    sweep = ("sweep", DEVICE, "--vg=-1,0", "--vd=0,2", "--vary", "mesh.refine=0.4,0.5")
    plain = hemt_json(*sweep, out=tmp_path)["points"]
    done = command(*sweep, "--mesh-error", "--no-report", "--out", tmp_path, ranks=2)
    assert "8 of 8 points are already" in done.stderr
    assert done.stdout.count("Estimated error of the mesh for mesh.refine") == 2
    points = hemt.load_results(tmp_path).points
    assert [point.id_mA_per_mm for point in points] == [point["id_mA_per_mm"] for point in plain]
    assert ["id_mA_per_mm" in point.mesh_error_percent for point in points] == [False, True] * 4
    assert "mesh_error_percent(gm_mS_per_mm)" in (tmp_path / "points.csv").read_text()


def test_the_report_of_a_cut_shows_it(tmp_path):
    (point,) = hemt.stack(transistor("slices"), 0, mesh_error=True, out=tmp_path).points
    assert 0 < point.mesh_error_percent["sheet_density_cm2"] < 0.1
    assert "Estimated error of the mesh" in (tmp_path / "report.html").read_text()


def test_the_summary_lists_the_current_once():
    device = transistor("none", 0.4, {"layout.width": "100 um"})
    (table,) = mesh_errors(hemt.solve(device, 0, 1, mesh_error=True))
    assert [symbol for symbol, _ in table.rows].count("Id") == 1


def test_a_finer_mesh_that_is_too_large_is_refused_before_any_work():
    with pytest.raises(hemt.InputError, match=r"--mesh-error needs 2 times.*the limit is"):
        hemt.solve(transistor("none", 100), 0, 0, mesh_error=True)


def test_refine_x_adds_columns_and_no_rows():
    plain, wider = (device_grid(transistor(changes={"mesh.refine_x": r})) for r in (1, 2))
    assert (wider.x.size - 1, list(wider.y)) == (2 * (plain.x.size - 1), list(plain.y))
