"""Start mpisgi and MPI programs as a user would, with a time limit and no process left behind."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# A configuration with the paper's disk and equations, and no further times for snapshots.
PAPER = 'preset = "paper-fast"\noutput.times = []\n'


def mpisgi(*args, ranks=None, **options):
    """Run `python -m mpisgi ARGS`, under mpirun if `ranks` is given. The options are those of `execute`."""
    return execute(*mpisgi_command(*args, ranks=ranks), **options)


def mpirun(ranks, *argv, **options):
    """Run `mpirun -n RANKS ARGV`. The options are those of `execute`."""
    return execute("mpirun", "-n", ranks, *argv, **options)


def mpisgi_command(*args, ranks=None):
    launcher = [] if ranks is None else ["mpirun", "-n", ranks]
    return [*launcher, sys.executable, "-m", "mpisgi", *args]


def execute(*argv, timeout=120, env=None, cwd=None):
    """Run a command to its end and capture its output as text. `env` adds variables; a None removes one."""
    with started(*argv, env=env, cwd=cwd) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            _end(process)
            pytest.fail(f"{process.args} took over {timeout} s:\n" + "\n".join(process.communicate()))
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


@contextmanager
def started(*argv, env=None, cwd=None):
    """A command running in the background, as a Popen. It is ended on the way out if it still runs."""
    # Passed explicitly: starting MPI in this process adds variables, unseen by os.environ, that stop mpirun.
    variables = {**os.environ, **(env or {})}
    with subprocess.Popen(
        [str(arg) for arg in argv],
        env={name: str(value) for name, value in variables.items() if value is not None},
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            _end(process)


def require_parallel_hdf5():
    """Skip the calling test if h5py is serial, or fail it where MPISGI_REQUIRE_PARALLEL_HDF5=1."""
    import h5py

    if not h5py.get_config().mpi:
        required = os.environ.get("MPISGI_REQUIRE_PARALLEL_HDF5") == "1"
        (pytest.fail if required else pytest.skip)("h5py was built without MPI")


def _end(process):
    # SIGTERM first: mpirun's ranks have process groups of their own, and only mpirun knows them.
    for ending in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, ending)
                process.wait(timeout=10)
