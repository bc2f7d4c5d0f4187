"""What PETSc, MUMPS and MPI do when they fail, or run short, does not outlast the failure."""

import json

import numpy as np
import pytest
from petsc4py import PETSc
from sample_devices import bar

import hemt_fenicsx
from hemt_fenicsx.solvers import methods, newton
from hemt_fenicsx.solvers.options import explaining_errors
from support import ROOT, hemt, run_python

BAR = bar(10, 10, donors=1e18, contact=5)
PYTHON_BAR = f"import sys; sys.path.append('{ROOT}/tests'); from sample_devices import bar\n"


class Diagonal:
    """F(x) = diag(d) x - 1."""

    def __init__(self):
        self.diagonal = np.arange(1.0, 9.0)

    def residual(self, x, out):
        self.x, out[:] = x.copy(), self.diagonal * x - 1

    def jacobian(self, out):
        for row, value in enumerate(self.diagonal):
            out[row, row] = value
        out.assemble()

    def damp(self, step):
        return abs(step).max()

    def is_solved(self, error):
        return abs(error).max() < 1e-12


@pytest.fixture
def with_mumps(monkeypatch):
    monkeypatch.setattr(methods, "_LARGE", 0)
    problem, matrix = Diagonal(), PETSc.Mat().createAIJ(8, nnz=1, comm=PETSc.COMM_SELF)
    problem.jacobian(matrix)
    return problem, newton.Newton(problem, matrix, np.arange(8))


def test_mumps_factorises_again_after_a_singular_matrix(with_mumps):
    problem, solver = with_mumps
    problem.diagonal[3] = 0
    assert not solver.solve(np.zeros(8), 5)
    problem.diagonal[3] = 4
    assert solver.solve(np.zeros(8), 5)
    assert problem.x == pytest.approx(1 / problem.diagonal)


def test_a_shortage_of_memory_in_mumps_is_called_that(tmp_path):
    (tmp_path / "bar.toml").write_text(bar().to_toml())
    one_megabyte = "-hemt_newton_pc_factor_mat_solver_type mumps -hemt_newton_mat_mumps_icntl_23 1"
    options = ("--vd", 1, "--set", "mesh.refine=8", "--petsc", one_megabyte)
    done = hemt("solve", "bar.toml", *options, cwd=tmp_path, status=3)
    assert "out of memory" in done.stderr and "mesh.refine = 2" not in done.stderr


def test_petscs_own_shortage_of_memory_is_called_that():
    with pytest.raises(MemoryError), explaining_errors():
        raise SystemError from PETSc.Error(55)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_mistyped_slepc_option_is_bad_input(ranks, tmp_path):
    (tmp_path / "bar.toml").write_text(BAR.with_values({"model.quantum": "2d"}).to_toml())
    mistyped = ("--petsc", "-hemt_states_eps_type nonsense")
    done = hemt("solve", "bar.toml", *mistyped, cwd=tmp_path, ranks=ranks, status=2)
    assert "PETSc refuses" in done.stderr and "nonsense" in done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_manuals_superlu_dist_gives_the_same_current(ranks, tmp_path):
    (tmp_path / "bar.toml").write_text(bar().to_toml())
    chosen = ("--petsc", "-hemt_newton_pc_factor_mat_solver_type superlu_dist")
    options = ("--vd", 0.1, "--json", "--no-report", *chosen)
    done = hemt("solve", "bar.toml", *options, cwd=tmp_path, ranks=ranks)
    expected = hemt_fenicsx.solve(bar(), 0, 0.1).points[0].id_mA_per_mm
    assert json.loads(done.stdout)["points"][0]["id_mA_per_mm"] == pytest.approx(expected, rel=1e-4)


def test_a_petsc_without_mumps_works_and_says_what_it_costs():
    script = PYTHON_BAR + (
        "import hemt_fenicsx as hemt; from hemt_fenicsx.runtime import world; world()\n"
        "from hemt_fenicsx.solvers import methods; methods.has_package = lambda name: False\n"
        "current = hemt.solve(bar(), 0, 0.1).points[0].id_mA_per_mm\n"
        "world().rank or print(current)"
    )
    done = run_python("-c", script, ranks=2)
    expected = hemt_fenicsx.solve(bar(), 0, 0.1).points[0].id_mA_per_mm
    assert float(done.stdout) == pytest.approx(expected, rel=1e-4)
    assert done.stderr.count("petsc+mumps") == 1


@pytest.mark.slow
def test_many_simulations_do_not_use_up_the_communicators():
    # With all but 600 taken, forty simulations would run out if each kept its own.
    script = PYTHON_BAR + (
        "import gc, hemt_fenicsx as hemt; from hemt_fenicsx.runtime import world\n"
        "comm = world(); gc.disable(); taken = [comm.Dup() for _ in range(1448)]\n"
        "donors = {'layer.bar.donors': [f'{n}e16 cm^-3' for n in range(1, 41)]}\n"
        "device = bar().with_values({'mesh.refine': 0.3})\n"
        "assert hemt.sweep(device, 0, 0, vary=donors, split='mesh').converged"
    )
    run_python("-c", script, ranks=2)
