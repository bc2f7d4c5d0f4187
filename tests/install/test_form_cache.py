"""The form cache under the conditions of a cluster, with real processes and a real compiler."""

import os
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from support import finish, run_python, start_python

SCRIPT = Path(__file__).with_name("integrate_x.py")
NO_COMPILER = {"CC": "no-such-compiler"}


@pytest.fixture
def env(tmp_path):
    (tmp_path / "tmp").mkdir()
    return {"HEMT_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}


@pytest.fixture(scope="module")
def filled_cache(tmp_path_factory):
    cache = tmp_path_factory.mktemp("filled")
    folders = {"HEMT_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path_factory.mktemp("tmp"))}
    run_python(SCRIPT, env=folders)
    return cache


@pytest.fixture
def cache(filled_cache, env):
    return shutil.copytree(filled_cache, Path(env["HEMT_CACHE_DIR"]))


def answers(*arguments, env, ranks=2):
    return run_python(SCRIPT, *arguments, ranks=ranks, env=env).stdout.splitlines()


def answers_with_read_only(folder, env):
    """Run two ranks that cannot write to `folder`, even when the tests run as root."""
    paths = [folder, *folder.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    command = [sys.executable, SCRIPT]
    if os.geteuid() == 0:
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    try:
        become = "import os, sys; os.execvp(sys.argv[1], sys.argv[1:])"
        return run_python("-c", become, *command, ranks=2, env=env).stdout.splitlines()
    finally:
        for path in paths:
            path.chmod(0o755)


def libraries(folder):
    return list(Path(folder).rglob("*.so"))


def test_two_jobs_of_two_ranks_share_an_empty_cache(env):
    jobs = [start_python([SCRIPT], ranks=2, env=env) for _ in range(2)]
    done = [finish(job) for job in jobs]
    assert [job.stdout for job in done] == ["0.5\n0.5\n"] * 2
    assert max(job.stderr.count("Compiling") for job in done) == 1
    assert len(libraries(env["HEMT_CACHE_DIR"])) == len(os.listdir(env["HEMT_CACHE_DIR"])) == 1


def test_ranks_with_meshes_of_their_own_ask_at_once(env):
    assert answers("alone", env=env) == ["0.5"] * 2
    assert len(libraries(env["HEMT_CACHE_DIR"])) == 1


def test_ranks_that_share_no_disk_each_get_the_form(env):
    assert answers("split-disk", env=env) == ["0.5"] * 2
    assert len(libraries(env["HEMT_CACHE_DIR"])) == 2


def test_a_killed_compile_blocks_nothing_and_is_swept_up(env, tmp_path):
    started, compiler = tmp_path / "started", tmp_path / "slow-cc"
    compiler.write_text(f"#!/bin/sh\ntouch '{started}'\nsleep 60\n")
    compiler.chmod(0o755)
    job = start_python([SCRIPT], env=env | {"CC": str(compiler)})
    while not started.exists():
        assert job.poll() is None, job.communicate()
        time.sleep(0.05)
    os.killpg(job.pid, signal.SIGKILL)
    finish(job)
    (leftover,) = Path(env["HEMT_CACHE_DIR"]).iterdir()
    last_week = time.time() - 7 * 24 * 3600
    os.utime(leftover, (last_week, last_week))

    assert answers(env=env) == ["0.5"] * 2
    assert not leftover.exists()


def test_a_read_only_home_falls_back_to_a_temporary_folder(env, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    env |= {"HOME": str(home), "HEMT_CACHE_DIR": "", "XDG_CACHE_HOME": ""}
    assert answers_with_read_only(home, env) == ["0.5"] * 2
    assert not libraries(home)
    assert len(libraries(env["TMPDIR"])) == 1
    assert answers(env=env | NO_COMPILER, ranks=1) == ["0.5"]


def test_a_filled_read_only_cache_needs_no_compiler(cache, env):
    assert answers_with_read_only(cache, env | NO_COMPILER) == ["0.5"] * 2


def test_a_temporary_folder_that_others_can_write_is_not_trusted(filled_cache, env):
    shutil.copytree(filled_cache, Path(env["TMPDIR"], f"hemt-fenicsx-{os.getuid()}")).chmod(0o777)
    home = Path(env["HEMT_CACHE_DIR"])
    home.mkdir()
    first, second = answers_with_read_only(home, env)
    assert first == second
    assert "Set HEMT_CACHE_DIR" in first


def test_a_partly_purged_entry_is_rebuilt(cache, env):
    (library,) = libraries(cache)
    library.unlink()
    assert answers(env=env) == ["0.5"] * 2
    assert library.exists()


def test_a_damaged_library_is_named_on_every_rank(cache, env):
    (library,) = libraries(cache)
    library.write_text("damaged")
    first, second = answers(env=env)
    assert first == second
    assert f"{library.parent} do not load" in first


@pytest.mark.parametrize(
    ("compiler", "advice"), [("no-such-compiler", "apt install gcc"), ("false", "compiler failed")]
)
def test_without_a_working_compiler_every_rank_gets_advice(env, compiler, advice):
    first, second = answers(env=env | {"CC": compiler})
    assert first == second
    assert advice in first
    assert not list(Path(env["HEMT_CACHE_DIR"]).glob("*"))


def test_missing_python_headers_get_advice(env, tmp_path):
    without_headers = (
        "import runpy, sys, sysconfig; sysconfig.get_path = lambda name: sys.argv[2];"
        "runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    assert "python3-dev" in run_python("-c", without_headers, SCRIPT, tmp_path, env=env).stdout
