"""Ending all the ranks of a user's script when one of them ends. Importing this module starts nothing.

A rank that leaves Python waits in MPI_Finalize for the others, while they wait for it in their next run.
"""

import atexit
import functools
import sys
import time
from array import array
from types import TracebackType

from mpisgi.errors import MpisgiError
from mpisgi.parallel.world import Comm

_SECONDS_FOR_FIRST_RANK = 10.0

_aborting = False
_left_to_first_rank: BaseException | None = None


@functools.cache
def abort_on_uncaught_exceptions() -> None:
    """From now on an exception that ends this script ends all its ranks, as under `python -m mpi4py`."""
    previous_hook = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        global _aborting
        if error is _left_to_first_rank:
            time.sleep(_SECONDS_FOR_FIRST_RANK)  # unless it has caught the error, it ends us meanwhile
        previous_hook(kind, error, traceback)
        if "mpi4py.MPI" in sys.modules:
            from mpi4py.run import set_abort_status

            _aborting = True
            set_abort_status(1)

    sys.excepthook = hook


def print_once_if_uncaught(error: MpisgiError, comm: Comm) -> None:
    """All ranks of `comm` are raising `error`. Should it end the script, only the first need print it."""
    global _left_to_first_rank
    if comm.rank > 0:
        _left_to_first_rank = error


def require_all_ranks(comm: Comm) -> None:
    """Collective. Raise if a rank of the world has left the script, as by sys.exit, since the last call."""
    from mpi4py import MPI

    if comm == MPI.COMM_WORLD and (left := _count_leaving(leaving=False)):
        raise MpisgiError(
            f"{left} of the {comm.size} ranks left the script before this call of mpisgi. "
            "Every rank must make the call, or pass those that do as comm="
        )


@functools.cache
def _roll_call_comm() -> Comm:
    from mpi4py import MPI

    atexit.register(_answer_until_all_leave)
    return MPI.COMM_WORLD.Dup()


def _count_leaving(*, leaving: bool) -> int:
    """Each rank takes part either as it begins a run or as it leaves Python."""
    own, total = array("i", [leaving]), array("i", [0])
    request = _roll_call_comm().Iallreduce(own, total)
    while not request.Test():
        time.sleep(0.002)  # the others may be at work on the same cores
    return total[0]


def _answer_until_all_leave() -> None:
    from mpi4py import MPI

    while not (_aborting or MPI.Is_finalized()) and _count_leaving(leaving=True) < MPI.COMM_WORLD.size:
        pass
