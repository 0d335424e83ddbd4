"""A user's script that calls mpisgi.run: signals reach it, and its ranks end together."""

import signal
import sys
import textwrap

import pytest
import support

import mpisgi
from mpisgi.driver.run.output import Output

TWO_RUNS = """
import sys
import mpisgi
from mpi4py import MPI

for seed in (1, 2):
    if seed == {before} and MPI.COMM_WORLD.rank == {rank}:
        {fault}
    mpisgi.run("quickstart", f"seed{{seed}}", set={{"grid.cells": 64}}, quiet=True, max_steps=2)
"""


def run_on_two_ranks(script, folder):
    return support.mpirun(2, sys.executable, "-c", textwrap.dedent(script), cwd=folder, timeout=60)


@pytest.mark.parametrize(
    "before, rank, fault, words",
    [
        (2, 0, "mpisgi.open('seed1').history['peak_contrast']", "KeyError"),
        (1, 1, "mpisgi.open('nowhere')", "does not exist"),
        (2, 1, "sys.exit()", "1 of the 2 ranks left the script"),
    ],
    ids=["between runs", "before the first", "sys.exit"],
)
def test_one_rank_that_leaves_the_script_ends_all(tmp_path, before, rank, fault, words):
    job = run_on_two_ranks(TWO_RUNS.format(before=before, rank=rank, fault=fault), tmp_path)
    assert (job.returncode, job.stderr.count("Traceback")) == (1, 1)
    assert words in job.stderr


def test_an_error_of_all_ranks_can_be_caught_and_is_otherwise_printed_once(tmp_path):
    script = """
        import mpisgi
        try:
            mpisgi.run("quickstart", set={"grid.cells": 1})
        except mpisgi.InputError:
            mpisgi.run("quickstart", max_steps=-7)
    """
    job = run_on_two_ranks(script, tmp_path)
    assert (job.returncode, job.stderr.count("max_steps is -7")) == (1, 1)


@pytest.mark.parametrize("then", ["nothing", "SIGUSR1", "a failure"])
def test_a_sigterm_during_the_last_checkpoint_reaches_the_script(small, out, monkeypatch, then):
    checkpoint, statuses = Output.checkpoint, []

    def signalled(output, finished=False):
        if finished:
            signal.raise_signal(signal.SIGTERM)
            if then == "SIGUSR1":
                signal.raise_signal(signal.SIGUSR1)
            if then == "a failure":
                raise mpisgi.MpisgiError("a fault")
        checkpoint(output, finished=finished)

    def handler(number, frame):
        statuses.append(mpisgi.open(out).status)
        sys.exit()

    monkeypatch.setattr(Output, "checkpoint", signalled)
    usual = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(SystemExit):
            mpisgi.run(small, out, set={"time.end": "50 yr"}, quiet=True)
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert statuses == ["failed" if then == "a failure" else "finished"]
