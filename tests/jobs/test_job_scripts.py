"""The scripts of jobs/, as shipped, under a real SLURM."""

import csv
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import support
from local_slurm import running_slurm
from other_mpi import install_mpich
from runs import ENDLESS, assert_same_run, checkpoints, snapshots

import mpisgi

pytestmark = pytest.mark.slurm

# 600 all-pairs sums take seconds on any machine, so a signal sent at the start finds the run going.
LONG = """
preset = "paper-fast"
[grid]
cells = 1024
[gravity]
solver = "ring"
[time]
step = "0.1 yr"
end = "60 yr"
[output]
snapshot_every = "25 yr"
"""


@pytest.fixture(scope="module")
def slurm():
    # Not pytest's own folder, whose path can be too long for the daemons' sockets.
    with tempfile.TemporaryDirectory(prefix="slurm-") as folder, running_slurm(Path(folder)) as running:
        yield running


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "long run.toml"
    path.write_text(LONG)
    return path


@pytest.fixture(scope="module")
def never_stopped(config):
    """Seeds 1 and 2, run outside SLURM."""
    out = config.with_name("never stopped")
    result = support.mpisgi(
        "sweep", config, "--vary", "perturbation.seed=1,2", "--out", out, ranks=2, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return {seed: out / "cases" / f"perturbation.seed={seed}" for seed in (1, 2)}


@pytest.fixture(autouse=True)
def show_output_and_clear_queue(slurm, tmp_path):
    yield
    slurm.cancel_all()
    print(output(tmp_path))


def output(folder):
    return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


def endings(tasks):
    return [(task["JobState"], task["ExitCode"], int(task["Restarts"])) for task in tasks]


@pytest.mark.parametrize("env", [{}, {"MPISGI_LAUNCHER": "mpirun"}], ids=["srun", "mpirun"])
def test_a_signalled_job_requeues_itself_and_ends_with_the_same_bits(
    slurm, config, never_stopped, tmp_path, env
):
    out = tmp_path / "runs" / "long run"
    job = slurm.submit("run.sbatch", config, options=["--ntasks=2"], cwd=tmp_path, env=env)
    slurm.wait_for("the first snapshot", lambda: snapshots(out))
    slurm.command("scancel", "--batch", "--signal=USR1", job)
    assert endings(slurm.finish(job)) == [("COMPLETED", "0:0", 1)]
    assert "Stopped by SIGUSR1" in output(tmp_path)
    assert "wall time allowed" in output(tmp_path)
    assert_same_run(out, never_stopped[1])


def test_a_signalled_task_of_a_sweep_requeues_itself_alone(slurm, config, never_stopped, tmp_path):
    out = tmp_path / "my sweep"
    cases = {seed: out / "cases" / f"perturbation.seed={seed}" for seed in (1, 2)}
    arguments = [config, "--vary", "perturbation.seed=1..2", "--out", out]
    job = slurm.submit("sweep.sbatch", *arguments, options=["--array=1-2"], cwd=tmp_path)
    slurm.wait_for("the first snapshot", lambda: snapshots(cases[2]))
    slurm.command("scancel", "--batch", "--signal=USR1", f"{job}_2")
    tasks = sorted(slurm.finish(job), key=lambda task: task["ArrayTaskId"])
    assert endings(tasks) == [("COMPLETED", "0:0", 0), ("COMPLETED", "0:0", 1)]
    for seed, path in cases.items():
        assert_same_run(path, never_stopped[seed])
    with (out / "summary.csv").open() as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["finished"] * 2
    assert (out / "summary.csv").read_text() == (never_stopped[1].parents[1] / "summary.csv").read_text()


@pytest.mark.parametrize(
    ("array", "cases"), [("1,3,5", [1, 3, 5]), ("4", [4]), ("1-5:2", [1, 2, 3, 4, 5, 6])]
)
def test_a_range_covers_a_sweep_and_any_other_array_names_cases(slurm, tmp_path, array, cases):
    arguments = ["quickstart", "--set", "time.end=1 yr", "--vary", "perturbation.seed=1..6", "--out", "sweep"]
    slurm.finish(slurm.submit("sweep.sbatch", *arguments, options=[f"--array={array}"], cwd=tmp_path))
    assert sorted(int(path.name[-1]) for path in (tmp_path / "sweep" / "cases").iterdir()) == cases


def test_the_default_launcher_suits_the_mpich_wheel(slurm, tmp_path):
    env = {"PATH": f"{install_mpich(tmp_path / 'mpich')}:{os.environ['PATH']}", "UCX_TLS": "self,sm"}
    arguments = ["quickstart", "--set", "time.end=1 yr"]
    job = slurm.submit("run.sbatch", *arguments, options=["--ntasks=2"], cwd=tmp_path, env=env)
    assert endings(slurm.finish(job)) == [("COMPLETED", "0:0", 0)]
    assert ["ranks", "2"] in map(str.split, output(tmp_path).splitlines())


def test_steps_started_from_an_interactive_shell_are_told_from_the_shell(slurm, tmp_path):
    (tmp_path / "ask.py").write_text("from mpisgi.parallel.launchers import *\nprint(launched_as())")
    ask = f"{sys.executable} ask.py"
    (tmp_path / "typed").write_text(f"{ask} >shell; srun --overlap -n 2 sh -c '{ask}; true' >step\n")
    on_a_terminal = "import pty; pty.spawn(['srun', '--pty', '-n', '2', 'sh', '-c', '[ -t 0 ] && sh typed'])"
    slurm.command(sys.executable, "-c", on_a_terminal, cwd=tmp_path)
    assert (tmp_path / "shell").read_text() == "(0, 1)\n"
    assert sorted((tmp_path / "step").read_text().splitlines()) == ["(0, 2)", "(1, 2)"]


def test_a_named_chain_waits_only_for_itself(slurm, tmp_path):
    def submit(name):
        options = ["--ntasks=1", f"--job-name={name}", "--dependency=singleton"]
        return slurm.submit(
            "run.sbatch", "quickstart", *ENDLESS, "--out", name, options=options, cwd=tmp_path
        )

    jobs = [submit(name) for name in ("a", "a", "b")]
    slurm.wait_for("both runs", lambda: all(snapshots(tmp_path / name) for name in "ab"))
    assert [slurm.describe(job)[0]["JobState"] for job in jobs] == ["RUNNING", "PENDING", "RUNNING"]


def test_the_default_job_runs_the_paper_on_64_tasks(slurm, tmp_path):
    job = slurm.submit("run.sbatch", "--set", "time.end=0.5 yr", cwd=tmp_path)
    assert endings(slurm.finish(job)) == [("COMPLETED", "0:0", 0)]
    assert ["ranks", "64"] in map(str.split, output(tmp_path).splitlines())
    run = mpisgi.open(tmp_path / "runs" / "paper")
    assert (run.status, len(run[-1].dust.sigma)) == ("finished", 2048)


@pytest.mark.parametrize(("way", "state"), [("STOP", "FAILED"), ("scancel", "CANCELLED")])
def test_a_job_that_the_user_stops_is_not_requeued(slurm, tmp_path, way, state):
    out = tmp_path / "run"
    job = slurm.submit("run.sbatch", "quickstart", *ENDLESS, f"--out={out}", options=["-n1"], cwd=tmp_path)
    slurm.wait_for("the first snapshot", lambda: snapshots(out))
    if way == "STOP":
        (out / "STOP").touch()
    else:
        slurm.command("scancel", job)
    ((found, _, restarts),) = endings(slurm.finish(job))
    assert (found, restarts) == (state, 0)
    assert "Stopped on request" in output(tmp_path)
    assert mpisgi.open(out).status == "resumable"
    assert checkpoints(out)


@pytest.mark.parametrize(
    ("script", "arguments", "exit_code"),
    [
        ("run.sbatch", ["--set", "gas.toomre_q=-1"], "2:0"),
        ("run.sbatch", ["--set", "time.step=900 yr"], "1:0"),
        ("sweep.sbatch", ["--vary", "time.step=900 yr", "--out", "sweep"], "1:0"),
    ],
)
def test_a_failure_is_not_requeued(slurm, tmp_path, script, arguments, exit_code):
    options = ["--ntasks=1", "--array=1"] if script == "sweep.sbatch" else ["--ntasks=1"]
    job = slurm.submit(script, "quickstart", *arguments, options=options, cwd=tmp_path)
    assert endings(slurm.finish(job)) == [("FAILED", exit_code, 0)]


def test_the_scaling_job_measures_each_rank_count(slurm, tmp_path):
    shutil.copytree(support.ROOT / "benchmarks", tmp_path / "benchmarks")
    job = slurm.submit("scaling.sbatch", 1024, 256, 3, options=["--ntasks=3"], cwd=tmp_path)
    assert endings(slurm.finish(job)) == [("COMPLETED", "0:0", 0)]
    for kind, cells in {"strong": [1024] * 3, "weak": [256, 512, 768]}.items():
        lines = (tmp_path / "runs" / f"scaling-{job}" / f"{kind}.jsonl").read_text().splitlines()
        measured = [(line["ranks"], line["cells"]) for line in map(json.loads, lines)]
        assert measured == list(zip([1, 2, 3], cells, strict=True))
