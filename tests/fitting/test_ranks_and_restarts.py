"""A fit has the same numbers on any ranks, and however it was stopped."""

import json
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import support
from mocks import DEPTH, FLAGS, SKY, TRAP
from runs import wait_for

import mpisgi

FREE = {DEPTH: (0.1, 0.7)}
SHORT = {"starts": 2, "walkers": 4, "quiet": True, **SKY}


def arguments(profile, out, steps=3):
    options = [f"--free={DEPTH}=0.1..0.7", "--starts=2", "--walkers=4", f"--sample={steps}", "--json"]
    return [TRAP, profile, *FLAGS, *options, "--out", out]


@pytest.fixture(scope="module")
def alone(profile):
    return json.loads(json.dumps(mpisgi.fit(TRAP, profile, FREE, sample=3, **SHORT).summary()))


@pytest.mark.parametrize("ranks", [2, pytest.param(7, marks=pytest.mark.slow)])
def test_any_ranks_give_the_same_numbers(profile, alone, tmp_path, ranks):
    done = support.mpisgi("fit", *arguments(profile, tmp_path), ranks=ranks, timeout=600)
    assert done.returncode == 0, done.stderr
    assert (
        json.loads(done.stdout.replace("--sample ", "sample=")) == alone
        and not alone["sampling"]["long_enough"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_fit_that_was_ended_goes_on_to_the_same_numbers(profile, tmp_path, ending):
    def steps():
        with np.load(tmp_path / "fit-checkpoint.npz") as file:
            return len(file.get("chain", ())) - 1

    with support.started(*support.mpisgi_command("fit", *arguments(profile, tmp_path, 10_000))) as job:
        wait_for(lambda: (tmp_path / "fit-checkpoint.npz").exists() and steps() > 0, job)
        job.send_signal(ending)
        assert job.wait(60) == (75 if ending == signal.SIGTERM else -ending)
    longer = {"sample": steps() + 2, **SHORT}
    resumed = mpisgi.fit(TRAP, profile, FREE, tmp_path, **longer)
    assert resumed.summary() == mpisgi.fit(TRAP, profile, FREE, **longer).summary()


def test_a_folder_keeps_its_fit_until_it_is_overwritten(profile, alone, tmp_path):
    (tmp_path / "best.toml").write_text("mine")
    (tmp_path / "STOP").touch()
    with pytest.raises(mpisgi.MpisgiError, match="once the file STOP is removed"):
        mpisgi.fit(TRAP, profile, FREE, tmp_path, **SHORT)
    with pytest.raises(mpisgi.InputError, match="differs in its free parameters"):
        mpisgi.fit(TRAP, profile, {DEPTH: (0.1, 0.6)}, tmp_path, **SHORT)
    with pytest.raises(mpisgi.InputError, match="differs in its data"):
        mpisgi.fit(TRAP, profile, FREE, tmp_path, **SHORT | {"beam": 0.06})
    (tmp_path / "STOP").unlink()
    (tmp_path / "fit-checkpoint.npz").write_text("mine too")
    with pytest.raises(mpisgi.InputError, match="no checkpoint of a fit"):
        mpisgi.fit(TRAP, profile, FREE, tmp_path, **SHORT)
    mpisgi.fit(TRAP, profile, FREE, tmp_path, sample=1, overwrite=True, **SHORT)
    mpisgi.fit(TRAP, profile, FREE, tmp_path, sample=3, **SHORT)
    assert json.loads((tmp_path / "summary.json").read_text()) == alone
    assert sorted(path.read_text() for path in tmp_path.glob("*.original.*")) == ["mine", "mine too"]


def test_a_fit_does_not_go_on_with_a_term_that_was_edited(profile, tmp_path):
    class Stirring(mpisgi.Term):
        acts_on, factor = "dust", 1.1

        def dust_alpha(self, cells, time, value):
            return self.factor * value

    def fit():
        return mpisgi.fit(TRAP, profile, FREE, tmp_path, terms=[Stirring()], **SHORT | {"starts": 1})

    assert fit().summary() == fit().summary()
    Stirring.factor = 2
    with pytest.raises(mpisgi.InputError, match="terms gave other disks"):
        fit()


@pytest.mark.slow
def test_the_job_script_requeues_a_fit_until_it_is_done(profile, tmp_path):
    for name, text in {
        "wrapper": '"$@"\nexit 0',
        "squeue": "echo 4:00:00",
        "scontrol": "touch requeued",
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    path = f"{tmp_path}:{Path(sys.executable).parent}:/usr/bin:/bin"
    place = {"env": {"PATH": path, "MPISGI_LAUNCHER": "wrapper", "SLURM_JOB_ID": 7}, "cwd": tmp_path}
    script, out = ["bash", support.ROOT / "jobs/fit.sbatch"], tmp_path / "out"
    with support.started(*script, *arguments(profile, out, 10_000), **place) as job:
        wait_for((out / "fit-checkpoint.npz").exists, job)
        job.send_signal(signal.SIGUSR1)
        assert job.wait(100) == 0
    (tmp_path / "requeued").unlink()
    assert support.execute(*script, *arguments(profile, out), **place).returncode == 0
    assert (out / "summary.json").exists() and not (tmp_path / "requeued").exists()
    assert support.execute(*script, *arguments(profile, out), "--free=x=1..2", **place).returncode != 0
    assert not (tmp_path / "requeued").exists()
