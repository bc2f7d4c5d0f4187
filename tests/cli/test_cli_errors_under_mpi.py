"""Whatever goes wrong, and on whichever rank, the whole job ends."""

import pytest

from support import DATA, hemt, run_python

DEVICE = DATA / "iv" / "A-constant.toml"

# Rank 1 raises while rank 0 waits for it in a collective call.
ONE_RANK_RAISES = """
import sys
from mpi4py import MPI
from hemt_fenicsx import InputError
from hemt_fenicsx.cli import process

def command():
    if MPI.COMM_WORLD.rank == 1:
        raise {error}("only on rank 1")
    MPI.COMM_WORLD.allreduce(1)

process._WAIT_FOR_RANKS_S = 0.2
sys.exit(process.run_command(command, own_process=True))
"""


@pytest.mark.parametrize(("error", "status"), [("ZeroDivisionError", 3), ("InputError", 2)])
def test_an_error_on_one_rank_ends_them_all(error, status):
    done = run_python("-c", ONE_RANK_RAISES.format(error=error), ranks=2, status=None)
    assert done.returncode in (status, 9, 137)  # the launcher may report the rank that it killed
    assert "only on rank 1" in done.stderr


def test_a_refused_folder_is_reported_once(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    done = hemt("solve", DEVICE, "--json", "--out", tmp_path, ranks=2, status=2)
    assert done.stderr.count("other files") == 1
    assert done.stdout == ""
