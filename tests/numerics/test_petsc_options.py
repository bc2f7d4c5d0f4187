"""A user's options reach SNES and SLEPc under the documented prefixes, and beat the defaults."""

import pytest
from petsc4py import PETSc
from sample_devices import bar

import hemt_fenicsx as hemt

DEVICE = bar(10, 10, donors=1e18, contact=5).with_values({"model.quantum": "2d"})


@pytest.fixture
def options():
    database = PETSc.Options()
    before = database.getAll()
    yield database
    for name in database.getAll().keys() - before.keys():
        database.delValue(name)


def test_options_pass_through_and_no_default_stays_behind(options, tmp_path):
    expected = hemt.solve(DEVICE, 0, 0.05).points[0].id_mA_per_mm
    assert not [name for name in options.getAll() if name.startswith("hemt_")]
    options["hemt_newton_pc_factor_mat_solver_type"] = "mumps"
    options["hemt_newton_snes_view"] = f"ascii:{tmp_path / 'snes.txt'}"
    options["hemt_states_eps_tol"] = 3e-9
    options["hemt_states_eps_view"] = f"ascii:{tmp_path / 'eps.txt'}"
    assert hemt.solve(DEVICE, 0, 0.05).points[0].id_mA_per_mm == pytest.approx(expected, rel=1e-4)
    assert "package used to perform factorization: mumps" in (tmp_path / "snes.txt").read_text()
    assert "tolerance: 3e-09" in (tmp_path / "eps.txt").read_text()
