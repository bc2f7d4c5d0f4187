"""Classical drain currents against DEVSIM's, extrapolated to a fine mesh (data/iv)."""

import csv

import pytest

import hemt_fenicsx as hemt
from support import DATA

DEFAULT, FINER = {"on": 0.015, "threshold": 0.15}, {"on": 0.01, "threshold": 0.06}


@pytest.mark.parametrize(
    ("name", "refine", "tolerances"),
    [
        ("A-constant", 1, DEFAULT),
        ("A-saturating", 1, DEFAULT),
        ("B-nitride-200K", 1, DEFAULT),
        ("C-nitride-short", 1, DEFAULT),
        ("D-arsenide-constant", 1, DEFAULT),
        ("E-arsenide-short", 1, DEFAULT),
        ("F-alloy-channel", 1, DEFAULT),
        pytest.param("A-constant", 2, FINER, marks=pytest.mark.slow),
        pytest.param("A-saturating", 2, FINER, marks=pytest.mark.slow),
    ],
)
def test_drain_current(name, refine, tolerances):
    device = hemt.load_device(DATA / "iv" / f"{name}.toml", {"mesh.refine": refine})
    with (DATA / "iv" / f"{name}.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert {row["regime"] for row in rows} == set(tolerances)
    for row in rows:
        point = hemt.solve(device, float(row["vg_V"]), float(row["vd_V"])).points[0]
        expected = pytest.approx(float(row["id_mA_per_mm"]), rel=tolerances[row["regime"]])
        assert point.id_mA_per_mm == expected, row
        if row["regime"] == "on":
            assert point.is_mA_per_mm == pytest.approx(-point.id_mA_per_mm, rel=1e-6), row
