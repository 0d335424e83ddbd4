"""A small run, and ways to start it, watch it and compare it."""

import sys
import time
from pathlib import Path

import h5py
import pytest

# A prime number of cells, and steps so short that there are about 200 to stop at.
SMALL = """
preset = "paper-fast"
[grid]
cells = 211
[gravity]
softening = "0.5 au"
[perturbation]
kind = "wave"
amplitude = 0.2
[time]
end = "1000 yr"
step_factor = 0.06
[output]
snapshot_every = "300 yr"
"""
ENDLESS = ["--set", "time.end=1e8 yr", "--set", "output.snapshot_every=1e4 yr", "--set", "time.step=0.01 yr"]


def with_fault(fault, *args, ranks=None):
    """The command line of `mpisgi ARGS` in a process that meets one of the faults in faults.py."""
    launcher = [] if ranks is None else ["mpirun", "-n", ranks]
    return [*launcher, sys.executable, Path(__file__).with_name("faults.py"), fault, *args]


def wait_for(condition, process):
    deadline = time.monotonic() + 100
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            process.terminate()
            pytest.fail("the run ended or hung first:\n" + "\n".join(process.communicate()))
        time.sleep(0.001)


def checkpoints(out):
    return sorted((out / "checkpoints").glob("*.h5"))


def snapshots(out):
    return sorted((out / "snapshots").glob("*.h5"))


def every_file(out):
    """Each file's bytes and time of last change."""
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in out.rglob("*") if path.is_file()}


def contents(path):
    """A file's time, step and the bytes of its fields, read without mpisgi."""
    with h5py.File(path) as file:
        fields = {
            f"{fluid}/{name}": dataset[:].tobytes()
            for fluid in ("gas", "dust")
            for name, dataset in file[fluid].items()
        }
        return {"time": file.attrs["time"], "step": file.attrs["step"], **fields}


def assert_same_run(out, reference):
    assert [path.name for path in snapshots(out)] == [path.name for path in snapshots(reference)]
    pairs = [
        *zip(snapshots(out), snapshots(reference), strict=True),
        (checkpoints(out)[-1], checkpoints(reference)[-1]),
    ]
    for ours, theirs in pairs:
        found, expected = contents(ours), contents(theirs)
        assert [name for name in expected if found[name] != expected[name]] == [], ours
    assert (out / "history.csv").read_text() == (reference / "history.csv").read_text()
    assert list(out.rglob(".*")) == []


def flip_byte_in(path, dataset):
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset() + 80  # in a field, the last bit of the eleventh value
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
