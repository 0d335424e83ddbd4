"""The scripts of jobs/ with stand-ins for SLURM's commands."""

import re
import signal
import sys
from pathlib import Path

import pytest
import support
from runs import ENDLESS, wait_for

import mpisgi
from mpisgi.storage.results import RECORD


@pytest.mark.parametrize("script", ["run", "sweep"])
def test_a_launcher_that_would_die_of_the_warning_still_leaves_a_checkpoint(tmp_path, script):
    stand_ins = {
        "wrapper": '"$@"\nexit $?',  # as Intel MPI's mpirun starts its mpiexec
        "squeue": "echo 4:00:00",
        "scontrol": 'echo "$@" >requeued',
    }
    for name, text in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    env = {
        "PATH": f"{tmp_path}:{Path(sys.executable).parent}:/usr/bin:/bin",
        "MPISGI_LAUNCHER": "wrapper",
        "SLURM_JOB_ID": 7,
    }
    out = tmp_path / "out"
    options, run = (
        ([], out) if script == "run" else (["--vary", "grid.cells=64"], out / "cases/grid.cells=64")
    )
    command = ["bash", support.ROOT / "jobs" / f"{script}.sbatch", "quickstart", *ENDLESS, *options]
    with support.started(*command, "--out", out, env=env, cwd=tmp_path) as job:
        wait_for((run / "history.csv").exists, job)
        job.send_signal(signal.SIGUSR1)
        _, stderr = job.communicate(timeout=100)
    assert job.returncode == 0, stderr
    assert mpisgi.open(run).describe()["reason"] == "signal"
    assert (tmp_path / "requeued").read_text().startswith("requeue")
    assert {path.name for path in out.glob(".*")} <= {RECORD}


def test_every_chain_that_we_advise_has_a_name_of_its_own():
    """--dependency=singleton waits for all of a user's jobs of the same name."""
    texts = [path.read_text() for pattern in ("jobs/*", "docs/*.md") for path in support.ROOT.glob(pattern)]
    commands = re.findall(r"sbatch [^`\n]*singleton[^`\n]*", "\n".join(texts))
    assert commands
    assert [command for command in commands if "--job-name" not in command] == []
