"""How a command meets the process: its streams, Ctrl-C, and errors as messages and statuses."""

from __future__ import annotations

import errno
import faulthandler
import gc
import logging
import os
import re
import signal
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TextIO

from hemt_fenicsx.cli.streams import reserve_stdout
from hemt_fenicsx.errors import InputError, SetupError
from hemt_fenicsx.runtime import launcher_rank, limit_threads
from hemt_fenicsx.runtime.memory import is_out_of_memory

FAILED_POINT, BAD_INPUT, CRASH, INTERRUPTED = 1, 2, 3, 130
_WAIT_FOR_RANKS_S = 10.0
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Outcome(NamedTuple):
    """What a command has to say on standard output, and its exit status."""

    text: str = ""
    status: int = 0


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        _tell(label + record.getMessage())


def run_command(command: Callable[[], Outcome], *, own_process: bool) -> int:
    """Run `command` and print its outcome. No error leaves another MPI rank waiting."""
    limit_threads()
    output = _take_over_process() if own_process else sys.stdout
    logger, handler = logging.getLogger("hemt_fenicsx"), _Messages()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        outcome = command()
        _print(outcome.text, output)
        return outcome.status
    except (InputError, SetupError) as error:
        ranks = _ranks()
        if (ranks.rank if ranks else launcher_rank()) == 0:
            _tell(f"hemt: error: {error}")
        if ranks and not _all_arrive(ranks):
            _tell(f"hemt: error on rank {ranks.rank}: {error}")
            ranks.Abort(BAD_INPUT)
        return BAD_INPUT
    except Exception as error:
        _tell(_describe_crash(error))
        return _abort(CRASH)
    finally:
        logger.removeHandler(handler)
        if own_process:
            gc.freeze()  # or Python would search everything for garbage as it ends


def _describe_crash(error: Exception) -> str:
    if is_out_of_memory(error):
        detail = f"\n{error}" if isinstance(error, MemoryError) and str(error) else ""
        return f"hemt: error: out of memory. Lower mesh.refine, or use more machines.{detail}"
    import traceback

    return f"{traceback.format_exc()}hemt: internal error; the points solved so far are kept."


def _take_over_process() -> TextIO:
    """Return standard output, which from now on only the outcome reaches."""
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)
    faulthandler.enable(2)  # a crash inside a library says where it happened
    gc.set_threshold(100_000)  # loading modules makes many objects, and no garbage
    return reserve_stdout()


def _interrupt(*_: object) -> None:
    """Leave at once. An exception could surface inside a PETSc callback, as a failed point."""
    message = b"\nInterrupted. Solved points are kept; the same command finishes the rest.\n"
    if launcher_rank() == 0:
        with suppress(OSError):
            os.write(2, message)
    os._exit(INTERRUPTED)


def _print(text: str, output: TextIO) -> None:
    if not text:
        return
    try:
        print(_printable(text.rstrip("\n")), file=output, flush=True)
    except OSError as error:
        # `| head` has seen enough, or the terminal has closed; but a file must be whole.
        is_file = stat.S_ISREG(os.fstat(output.fileno()).st_mode)
        reader_left = not is_file and error.errno in (errno.EPIPE, errno.EIO, errno.ECONNRESET)
        os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
        if not reader_left:
            raise SetupError(f"Cannot write to standard output: {error.strerror}.") from None


def _tell(message: str) -> None:
    over_progress_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(over_progress_bar + _printable(message), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    """Users' text may not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def _ranks() -> Any:
    """All ranks' communicator, if MPI is running with more than one."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi and running and mpi.COMM_WORLD.size > 1 else None


def _all_arrive(ranks: Any) -> bool:
    """Whether every rank has met the error too, as it should have."""
    barrier, deadline = ranks.Ibarrier(), time.monotonic() + _WAIT_FOR_RANKS_S
    while not barrier.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _abort(status: int) -> int:
    if ranks := _ranks():
        time.sleep(0.2)  # the launcher drops what it has not yet passed on
        ranks.Abort(status)
    return status
