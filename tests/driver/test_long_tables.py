"""A long profile is not repeated in every snapshot, and outlasts its file."""

import shutil

import numpy as np
import pytest
from runs import assert_same_run, checkpoints, snapshots

import mpisgi
from mpisgi.driver.sweep import summary

ROWS = 3000


def write_profile(path):
    radii = np.geomspace(40, 200, ROWS)
    np.savetxt(path, np.c_[radii, 1000 / radii], delimiter=",", header="r [au], Sigma [g/cm^2]", comments="")
    return path


@pytest.fixture(scope="module")
def run(small, tmp_path_factory):
    """A finished run, whose profile's file has gone."""
    profile = write_profile(tmp_path_factory.mktemp("table") / "disk.csv")
    run = mpisgi.run(small, profile.with_name("run"), set={"gas.profile": profile}, quiet=True)
    profile.unlink()
    return run


def test_a_snapshot_is_no_larger_for_a_long_table(run, reference):
    # The two columns would take over 30 bytes a row.
    assert run[1].path.stat().st_size < snapshots(reference)[1].stat().st_size + 2 * ROWS
    assert len(run[1].config.gas.table.radius) == ROWS


@pytest.mark.parametrize("lost", ["config.toml", "checkpoints"])
def test_a_snapshot_finds_its_table_in_either_place(run, out, tmp_path, cli, lost):
    (shutil.copytree(run.path, out) / lost).rename(tmp_path / "elsewhere")
    assert cli("--from", snapshots(out)[1], "--max-steps", 0).returncode == 0
    assert mpisgi.open(tmp_path / "runs" / "branch").config.gas.table == run.config.gas.table


def test_a_checkpoint_is_enough_by_itself(run, tmp_path, cli):
    alone = shutil.copy(checkpoints(run.path)[0], tmp_path)
    assert cli("--from", alone).returncode == 0
    branch = mpisgi.open(tmp_path / "runs" / "branch")
    assert branch[-1].dust.values("sigma") == pytest.approx(run[-1].dust.values("sigma"), rel=1e-9)


def test_a_snapshot_by_itself_says_what_it_lacks_unless_config_has_it(run, tmp_path, cli):
    alone = shutil.copy(run[1].path, tmp_path)
    job = cli("--from", alone)
    assert job.returncode == 2
    assert all(words in job.stderr for words in ("lacks the long profile table", "config.toml", "checkpoint"))
    assert not (tmp_path / "runs" / "branch").exists()
    assert cli(run.path / "config.toml", "--from", alone, "--max-steps", 0).returncode == 0


def test_a_sweep_resumes_after_its_profile_has_gone(small, run, out, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(summary, "_draw", lambda sweep, rows: b"")
    profiles = [write_profile(tmp_path / name) for name in ("disk.csv", "other.csv")]
    command = ["sweep", small, "--vary", "gas.profile=disk.csv,other.csv", "--out", out]
    assert cli(*command, "--share", "1/2").returncode == 0
    for profile in profiles:
        profile.unlink()
    assert cli(*command).returncode == 0
    for profile in profiles:
        assert_same_run(out / "cases" / f"gas.profile={profile.name}", run.path)
