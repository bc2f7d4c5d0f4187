"""What a user meets when the installation, the launcher or the thread settings are not ideal."""

import json
import os
import re
import sysconfig
from importlib.metadata import distributions
from pathlib import Path

import pytest

from support import DATA, ROOT, hemt, run_python

START = "from hemt_fenicsx.runtime import world; comm = world()"
STACK = ("stack", DATA / "stack" / "algan_gan.toml", "--vg", "0", "--no-report")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def assert_advice(done, advice):
    assert done.returncode != 0
    assert advice in done.stderr
    assert "Traceback" not in done.stderr


def test_without_dolfinx_checking_works_and_simulating_gives_advice(tmp_path):
    packages = tmp_path / "packages"
    packages.mkdir()
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.match("dolfinx|fenics|basix|ffcx|ufl|petsc|slepc|mpi", package.name):
            (packages / package.name).symlink_to(package)
    bare = {"cwd": tmp_path, "env": {"PYTHONPATH": f"{ROOT}{os.pathsep}{packages}"}}
    run_python("-S", "-m", "hemt_fenicsx", "new", "algan-gan", **bare)
    run_python("-S", "-m", "hemt_fenicsx", "check", "algan-gan.toml", **bare)
    assert_advice(run_python("-S", "-m", "hemt_fenicsx", *STACK, status=None, **bare), "[fenics]")


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("__version__ = '0.5.2'", "0.5.2 is too old"),
        (
            "__version__ = '0.11.0'; from numpy import complex128 as default_scalar_type",
            "dolfinx-real-mode",
        ),
        ("raise ImportError('libpetsc.so: no such file')", "does not load: libpetsc.so"),
    ],
    ids=["old", "complex", "broken"],
)
def test_an_unfit_dolfinx_gets_advice(tmp_path, source, advice):
    (tmp_path / "dolfinx.py").write_text(source)
    env = {"PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}"}
    assert_advice(hemt(*STACK, cwd=tmp_path, env=env, status=None), advice)


def test_missing_slepc_is_named():
    done = run_python("-c", f"import sys; sys.modules['slepc4py'] = None; {START}", status=1)
    assert "SetupError: Simulating needs slepc4py" in done.stderr


# What a process sees when its launcher speaks to another MPI library than its own.
OPEN_MPI_COPY = {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}
SRUN_COPY = {"SLURM_NTASKS": "4", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize("env", [OPEN_MPI_COPY, SRUN_COPY], ids=["open-mpi", "srun"])
def test_separate_copies_are_refused_before_they_write(tmp_path, env):
    assert_advice(hemt(*STACK, cwd=tmp_path, env=env, status=None), "4 separate copies")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not any(distributions(name="mpich")), reason="needs the wheel's MPICH")
def test_a_pmix_launcher_gets_advice_where_mpich_would_abort(tmp_path):
    env = OPEN_MPI_COPY | {"PMIX_NAMESPACE": "job", "PMIX_RANK": "0"}
    assert_advice(hemt(*STACK, cwd=tmp_path, env=env, status=None), "own mpirun")


@pytest.mark.parametrize(
    "env",
    [
        {"SLURM_JOB_ID": "1", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"},
        SRUN_COPY | {"SLURM_PTY_PORT": "1"},
        SRUN_COPY | {"HEMT_INDEPENDENT_COPIES": "1"},
    ],
    ids=["batch-script", "interactive-shell", "task-farm"],
)
def test_a_serial_run_inside_a_slurm_job_is_allowed(env):
    assert run_python("-c", f"{START}; print(comm.size)", env=env).stdout == "1\n"


def test_the_launcher_rank_is_known_without_heavy_imports():
    script = """
import sys
from hemt_fenicsx.runtime import launcher_rank
rank = launcher_rank()
assert not {"numpy", "mpi4py"} & set(sys.modules)
from mpi4py import MPI
assert rank == MPI.COMM_WORLD.rank
"""
    run_python("-c", script, ranks=2)


def test_petsc_does_not_read_the_command_line():
    script = f"{START}; from petsc4py import PETSc; print(PETSc.Options().hasName('ksp_view'))"
    assert run_python("-c", script, "-ksp_view", "-help").stdout == "False\n"


def test_starting_leaves_the_users_settings_as_they_were():
    script = f"""
import gc, os
os.environ.pop("UCX_TLS", None)
{START}
assert gc.isenabled()
assert os.environ["UCX_MEM_EVENTS"] == "yes"
assert "UCX_TLS" not in os.environ  # a later mpirun would inherit it
"""
    run_python("-c", script, env={"UCX_MEM_EVENTS": "yes"})


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core gives one thread anyway")
@pytest.mark.parametrize(
    ("before", "setting", "threads"),
    [
        ("", {}, 1),
        ("import numpy", {}, 1),
        ("", {"OMP_NUM_THREADS": "2"}, 2),
        ("import numpy", {"OPENBLAS_NUM_THREADS": "2"}, 2),
    ],
    ids=["default", "numpy-first", "user-omp", "user-blas"],
)
def test_a_rank_has_one_thread_unless_the_user_chose(monkeypatch, before, setting, threads):
    for name in THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    script = f"""{before}
{START}
import threadpoolctl
pools = [pool for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"]]
counts = comm.gather([pool["num_threads"] for pool in pools])
if comm.rank == 0:
    print(counts)
"""
    assert json.loads(run_python("-c", script, ranks=2, env=setting).stdout) == [[threads]] * 2
