"""Make MPI ranks fail together, so that none waits for a rank that has already given up."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from hemt_fenicsx.runtime.memory import is_out_of_memory

if TYPE_CHECKING:
    from mpi4py import MPI


def on_root[T](comm: MPI.Comm, fn: Callable[[], T]) -> T:
    """Run `fn` on rank 0 alone; return its value, or raise its exception, on every rank."""
    if comm.size == 1:
        return fn()
    pickled = None
    with together(comm):
        if comm.rank == 0:
            value = fn()
            pickled = pickle.dumps(value)  # here, so that a value that cannot travel fails on all
    received = comm.bcast(pickled, root=0)
    return value if comm.rank == 0 else pickle.loads(received)


def led_by_root[T](comm: MPI.Comm, lead: Callable[[], T], serve: Callable[..., object]) -> T:
    """Rank 0 runs `lead`, and the others `serve` each tuple of arguments that it broadcasts.

    Every rank returns the value of `lead`, or raises its exception.
    """
    outcome = None
    with together(comm):
        if comm.rank == 0:
            try:
                outcome = lead()
            finally:
                comm.bcast(None)
        else:
            while (job := comm.bcast(None)) is not None:  # `lead` bounds their number
                with suppress(Exception):  # rank 0 has the same one, and ends the work
                    serve(*job)
    return comm.bcast(outcome)


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """After the block, raise on every rank the exception of the lowest rank that had one.

    The block must make no collective call on `comm`: a rank that has failed would skip it.
    """
    if comm.size == 1:
        yield
        return
    own_error = None
    try:
        yield
    except BaseException as error:
        own_error = error
    first_failed = min(comm.allgather(comm.size if own_error is None else comm.rank))
    if first_failed == comm.size:
        return
    if own_error is not None and comm.rank == first_failed:
        comm.bcast(_portable(own_error), root=first_failed)
        raise own_error
    raise comm.bcast(None, root=first_failed) from own_error


def _portable(error: BaseException) -> BaseException:
    """Return `error` if it survives pickling, or else a stand-in with the same words."""
    if isinstance(error, RuntimeError | SystemError) and is_out_of_memory(error):
        return MemoryError()  # pickling drops the cause, which may be all that says so
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
