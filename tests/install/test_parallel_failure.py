"""A failure on one rank reaches all of them."""

import json

import pytest

from support import run_python

SCRIPT = """
import json
from mpi4py import MPI
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.parallel import on_root, together

comm = MPI.COMM_WORLD

class Unportable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")

def fail(error):
    raise error

def fail_on(ranks, error):
    with together(comm):
        if comm.rank in ranks:
            raise error

def outcome(case):
    try:
        return case()
    except Exception as error:
        return f"{type(error).__name__}: {error}"

cases = {
    "value": lambda: on_root(comm, lambda: comm.rank + 7),
    "root fails": lambda: on_root(comm, lambda: fail(InputError("bad file"))),
    "value cannot travel": lambda: on_root(comm, lambda: (i for i in [])),
    "none fails": lambda: fail_on([], None),
    "two fail": lambda: fail_on([1, 2], ValueError(comm.rank)),
    "error cannot travel": lambda: fail_on([2], Unportable("disk", "full")),
}
outcomes = {name: comm.gather(outcome(case)) for name, case in cases.items()}
if comm.rank == 0:
    print(json.dumps(outcomes))
"""


@pytest.fixture(scope="module")
def outcomes():
    return json.loads(run_python("-c", SCRIPT, ranks=3).stdout)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("value", 7),
        ("root fails", "InputError: bad file"),
        ("value cannot travel", "TypeError: cannot pickle 'generator' object"),
        ("none fails", None),
        ("two fail", "ValueError: 1"),
    ],
)
def test_every_rank_has_the_same_outcome(outcomes, case, expected):
    assert outcomes[case] == [expected] * 3


def test_an_error_that_cannot_be_pickled_keeps_its_words(outcomes):
    assert all(text.endswith("Unportable: disk full") for text in outcomes["error cannot travel"])


def test_a_scripts_error_on_one_rank_stops_the_others():
    script = (
        "from hemt_fenicsx.runtime import world\n"
        "if world().rank == 1:\n"
        "    raise KeyError('only here')\n"
        "world().Barrier()\n"
    )
    done = run_python("-c", script, ranks=2, status=None)
    assert done.returncode != 0
    assert "only here" in done.stderr
