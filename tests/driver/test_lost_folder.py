"""A job whose folder was deleted, and then used by another."""

import shutil

import pytest
from runs import every_file

from mpisgi.driver.sweep import summary
from mpisgi.solver import Solver


@pytest.fixture
def replace_folder(out, monkeypatch):
    """Makes `out` a copy of another folder, with a lock in it, after 300 yr. Returns the copy's files."""
    advance, files = Solver.advance, {}

    def arrange(other):
        def advance_and_replace(simulation, *args):
            if simulation.time > 300 and not files:
                shutil.rmtree(out)
                (shutil.copytree(other, out) / ".lock").write_text("process 1 on node2; beat 3")
                files.update(every_file(out))
            advance(simulation, *args)

        monkeypatch.setattr(Solver, "advance", advance_and_replace)
        return files

    return arrange


def test_a_run_stops_and_leaves_the_new_run_alone(small, reference, out, cli, replace_folder):
    files = replace_folder(reference)
    job = cli(small, "--out", out)
    assert (job.returncode, job.stderr.count("\n")) == (1, 1)
    assert "was removed, moved or replaced" in job.stderr
    assert every_file(out) == files


def test_a_sweep_stops_and_leaves_the_new_sweep_alone(small, out, tmp_path, cli, replace_folder, monkeypatch):
    monkeypatch.setattr(summary, "_draw", lambda sweep, rows: b"")
    command = ["sweep", small, "--vary", "perturbation.seed=1,2"]
    assert cli(*command, "--set", "time.end=10 yr", "--out", tmp_path / "other").returncode == 0
    files = replace_folder(tmp_path / "other")
    job = cli(*command, "--out", out)
    assert job.returncode == 1
    assert f"{out} was removed, moved or replaced" in job.stderr
    assert every_file(out) == files
