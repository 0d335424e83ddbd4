"""`python faults.py FAULT ARGS...` is `mpisgi ARGS...` in a process that meets a fault.

Each process also leaves its id in the working directory, as `pid.RANK`, for tests that signal one rank.
"""

import ctypes
import os
import resource
import sys
from pathlib import Path

import numpy as np

from mpisgi.cli import main
from mpisgi.parallel.world import world
from mpisgi.solver import Solver
from mpisgi.storage import hdf5, writer


def after_500_years(action):
    advance = Solver.advance

    def faulty_advance(simulation, *args):
        if simulation.time > 500:
            action()
        advance(simulation, *args)

    Solver.advance = faulty_advance


def fill_the_disk(largest_file=20_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def make_the_folder_read_only():
    out = Path(sys.argv[sys.argv.index("--out") + 1])
    for folder in (out, out / "snapshots", out / "checkpoints"):
        folder.chmod(0o555)
    if os.geteuid() == 0:  # permissions bind root only once it has given up its capabilities
        this_process, no_capabilities = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(this_process, no_capabilities) == 0


def fail_on_the_last_rank():
    if comm.rank == comm.size - 1:
        raise ZeroDivisionError("a fault on one rank")


def write_wrong_values():
    writer.gathered = lambda parts, comm: (np.zeros_like(part.values) for part in parts)


FAULTS = {
    "full-disk": fill_the_disk,
    "read-only": make_the_folder_read_only,
    "one-rank": fail_on_the_last_rank,
    "bad-disk": write_wrong_values,
}

if __name__ == "__main__":
    comm = world()
    Path(f"pid.{comm.rank}").write_text(str(os.getpid()))
    for fault in sys.argv[1].split(","):
        if fault == "serial-hdf5":
            hdf5.PARALLEL = False
        elif fault == "no-room-at-all":
            fill_the_disk(0)
        elif fault != "none":
            after_500_years(FAULTS[fault])
    sys.exit(main(sys.argv[2:]))
