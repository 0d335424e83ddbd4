"""Restarting, extending, branching and overwriting."""

import json
import re

import numpy as np
import pytest
import support
from runs import (
    assert_same_run,
    checkpoints,
    contents,
    every_file,
    flip_byte_in,
    snapshots,
    truncate,
    with_fault,
)

import mpisgi


@pytest.mark.parametrize("rank_counts", [(2, 3), pytest.param((7, 2), marks=pytest.mark.slow)], ids=str)
def test_restarts_on_other_rank_counts_change_no_bit(small, reference, out, cli, rank_counts):
    for ranks, steps in zip(rank_counts, (37, 60), strict=True):
        job = support.mpisgi(small, "--out", out, "--restart", "--max-steps", steps, ranks=ranks)
        assert job.returncode == 0, job.stderr
        assert job.stdout.count("Stopped by --max-steps") == 1
    state = json.loads(cli("info", out, "--json").stdout)
    assert (state["status"], state["reason"], state["step"]) == ("resumable", "max-steps", 97)
    assert cli("--out", out, "--restart").returncode == 0
    assert_same_run(out, reference)


def test_serial_h5py_writes_the_same_run(small, reference, out, tmp_path):
    job = support.execute(*with_fault("serial-hdf5", small, "--out", out, ranks=3), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert re.search("HDF5 +serial", job.stdout)
    assert_same_run(out, reference)


def test_ranks_that_each_write_a_large_piece_make_the_same_files(out, tmp_path, cli):
    support.require_parallel_hdf5()
    arguments = ["ring-benchmark", "--set", "grid.cells=40000", "--max-steps", 2]
    job = support.mpisgi(*arguments, "--out", out, ranks=2)
    assert job.returncode == 0, job.stderr
    assert cli(*arguments, "--out", tmp_path / "alone").returncode == 0
    assert_same_run(out, tmp_path / "alone")


@pytest.mark.parametrize(
    "settings",
    [
        [
            "gravity.solver=ring",
            "drag.method=overlap",
            "perturbation.kind=noise",
            "perturbation.amplitude=1e-3",
        ],
        ["grid.boundary=open", "grid.remesh=true", "grid.split_above=1.02", "gas.density_slope=-1"],
        ["time.stop_at_contrast=1.1", "perturbation.amplitude=0.05", "time.end=20000 yr"],
    ],
    ids=["paper's methods", "open and remeshed", "stop at contrast"],
)
def test_restart_is_exact_with_other_physics(small, out, tmp_path, cli, settings):
    options = [small, "--set=output.snapshot_every=700 yr", *(f"--set={setting}" for setting in settings)]
    assert cli(*options, "--out", tmp_path / "whole").returncode == 0
    for limit in (["--max-steps", 0], ["--max-steps", 1], ["--max-steps", 130], []):
        assert cli(*options, "--out", out, "--restart", *limit).returncode == 0
    assert_same_run(out, tmp_path / "whole")
    before = every_file(out)
    remedy = "higher time.stop_at_contrast" if "contrast" in settings[0] else "later time.end"
    assert f"finished already. A {remedy}" in cli(*options, "--out", out, "--restart").stdout
    assert every_file(out) == before


def test_the_same_command_restarts_after_its_profile_has_gone(small, out, tmp_path, cli):
    profile = tmp_path / "disk.csv"
    profile.write_text("r [au], Sigma [g/cm^2]\n25, 40\n50, 20\n100, 10\n200, 5\n")
    options = [small, "--set", f"gas.profile={profile}", "--restart", "--max-steps"]
    assert cli(*options, 10, "--out", tmp_path / "whole").returncode == 0
    assert cli(*options, 5, "--out", out).returncode == 0
    profile.unlink()
    assert cli(*options, 5, "--out", out).returncode == 0
    assert_same_run(out, tmp_path / "whole")
    assert "no file" in cli(*options, 5, "--out", tmp_path / "new").stderr


def test_how_often_checkpoints_are_written_changes_nothing(small, reference, out, cli):
    every_step = ["--set", "output.checkpoint_every=0 s", "--max-steps", 20]
    assert cli(small, "--out", out, *every_step).returncode == 0
    assert [contents(path)["step"] for path in checkpoints(out)] == [19, 20]
    assert cli(small, "--out", out, "--restart").returncode == 0
    assert_same_run(out, reference)


def test_a_later_end_extends_a_finished_run(small, reference, out, cli):
    cli(small, "--out", out, "--set", "time.end=600 yr")
    assert cli("--out", out, "--restart", "--set", "time.end=1 kyr").returncode == 0
    assert_same_run(out, reference)
    assert mpisgi.open(out).config.time.end == 1000
    before = every_file(out)
    assert cli(small, "--out", out, "--restart", "--set", "time.end=600 yr").returncode == 0
    assert every_file(out) == before


def test_a_lowered_contrast_finishes_a_run_where_it_is(small, out, cli):
    cli(small, "--out", out, "--max-steps", 32)
    for _ in range(2):
        assert cli("--out", out, "--restart", "--set", "time.stop_at_contrast=1.01").returncode == 0
        run = mpisgi.open(out)
        assert (run.status, [snapshot.step for snapshot in run]) == ("finished", [0, 32])
        assert list(run.history["step"]) == list(range(33))
        (out / "status.json").unlink()  # as if killed just after the last checkpoint


def test_changed_physics_is_refused_with_the_differences(finished, cli):
    before = every_file(finished)
    job = cli("--out", finished, "--restart", "--set", "gas.toomre_q=4", "--set", "dust.to_gas=0.05")
    assert job.returncode == 2
    assert all(word in job.stderr for word in ("gas.toomre_q", "dust.to_gas", "--from"))
    assert every_file(finished) == before


@pytest.mark.parametrize(
    "damage",
    [
        truncate,
        lambda path: flip_byte_in(path, "dust/displacement"),
        lambda path: flip_byte_in(path, "solver/config"),
    ],
    ids=["cut short", "flipped field", "flipped configuration"],
)
def test_a_damaged_checkpoint_yields_to_the_one_before(small, reference, out, cli, damage):
    for steps in (100, 200):
        cli(small, "--out", out, "--restart", "--max-steps", steps)
    older, newest = checkpoints(out)
    damage(newest)
    assert cli("info", out).returncode == 0
    job = cli("--out", out, "--restart", "--max-steps", 0)
    assert f"{newest} is damaged" in job.stdout
    assert f"Restarting from {older}" in job.stdout
    assert all(contents(path)["step"] <= 100 for path in snapshots(out))
    assert cli("--out", out, "--restart").returncode == 0
    assert_same_run(out, reference)


def test_with_every_checkpoint_damaged_nothing_is_touched(finished):
    older, newest = checkpoints(finished)
    truncate(older)
    flip_byte_in(newest, "gas/v_r")
    before = every_file(finished)
    job = support.mpisgi("--out", finished, "--restart", ranks=2)
    assert job.returncode == 2
    assert job.stderr.count("every checkpoint is damaged") == 1
    assert every_file(finished) == before


def test_a_branch_starts_from_its_parent_and_leaves_it_alone(finished, out, tmp_path, cli):
    before, start = every_file(finished), snapshots(finished)[2]
    options = ["--from", start, "--out", tmp_path / "branch", "--restart", "--set", "dust.stokes=0.01"]
    assert "dust.stokes" in cli(*options, "--max-steps", 10).stdout
    assert cli(*options).returncode == 0
    parent, branch = mpisgi.open(finished), mpisgi.open(tmp_path / "branch")
    assert list(branch.times.value) == [600, 900, 1000]
    assert branch[0].step == parent[2].step == branch.history["step"][0]
    assert np.array_equal(branch[0].dust.r, parent[2].dust.r)
    assert not np.array_equal(branch[-1].dust.r, parent[-1].dust.r)
    assert every_file(finished) == before


def test_a_branch_to_less_dust_keeps_the_contrast(reference, out, cli):
    job = cli("--from", snapshots(reference)[2], "--out", out, "--set", "dust.to_gas=0.025", "--max-steps", 0)
    assert "dust's masses are scaled" in job.stdout
    parent, branch = mpisgi.open(reference)[2], mpisgi.open(out)[0]
    assert np.array_equal(branch.gas.sigma, parent.gas.sigma)
    for name in ("sigma", "sigma0"):
        assert branch.dust.values(name) == pytest.approx(parent.dust.values(name) / 4, rel=1e-14)


@pytest.mark.parametrize(
    "setting", ["grid.cells=100", "grid.outer=150 au", "grid.boundary=open", "dust.to_gas=0", "dust.bins=3"]
)
def test_a_branch_keeps_its_grids(reference, out, cli, setting):
    job = cli("--from", snapshots(reference)[2], "--out", out, "--set", setting)
    assert job.returncode == 2
    assert setting.partition("=")[0] in job.stderr
    assert not out.exists()


def test_overwrite_removes_only_what_a_run_wrote(small, finished, cli):
    own = [finished / "notes.txt", finished / "snapshots" / "keep.hdf5", finished / "checkpoints" / "best.h5"]
    for path in own:
        path.write_text("mine")
    assert cli(small, "--out", finished, "--overwrite", "--set", "time.end=100 yr").returncode == 0
    run = mpisgi.open(finished)
    assert list(run.times.value) == [0, 100]
    assert run.history["time_yr"][-1] == 100
    assert all(path.read_text() == "mine" for path in own)


def test_the_stored_configuration_reruns_the_run(reference, out, cli):
    assert cli(reference / "config.toml", "--out", out).returncode == 0
    assert_same_run(out, reference)


def test_a_users_own_config_in_the_folder_is_kept(small, out, cli):
    out.mkdir()
    (out / "config.toml").write_text("# my notes\n" + small.read_text())
    assert cli(out / "config.toml", "--out", out, "--max-steps", 1).returncode == 0
    assert (out / "config.original.toml").read_text().startswith("# my notes")


@pytest.mark.slow
def test_the_bare_command_runs_on_64_ranks_and_restarts_on_2(tmp_path, cli):
    support.require_parallel_hdf5()
    for preset in ([], ["paper-fast"]):
        out = tmp_path / "runs" / (preset[0] if preset else "paper")
        first = support.mpisgi(*preset, "--max-steps", 3, ranks=64, cwd=tmp_path, timeout=900)
        assert first.returncode == 0, first.stderr
        assert "parallel, version" in first.stdout
        second = support.mpisgi(*preset, "--restart", "--max-steps", 3, ranks=2, cwd=tmp_path)
        assert second.returncode == 0, second.stderr
        assert cli(*preset, "--max-steps", 6, "--out", tmp_path / "whole", "--overwrite").returncode == 0
        assert_same_run(out, tmp_path / "whole")


class Push(mpisgi.Term):
    acts_on = "dust"

    def acceleration(self, nodes, time):
        return np.full_like(nodes.r, 1e-7)


@pytest.mark.parametrize("max_steps", [5, None], ids=["stopped", "finished"])
def test_a_restart_needs_the_runs_terms_and_a_branch_warns_of_their_loss(small, out, cli, max_steps):
    options = {"set": {"time.end": "100 yr"}, "restart": True, "quiet": True, "terms": [Push()]}
    mpisgi.run(small, out, max_steps=max_steps, **options)
    before = every_file(out)
    job = cli("--out", out, "--restart")
    assert (job.returncode, "Push" in job.stderr) == (2, True)
    assert every_file(out) == before
    assert mpisgi.run(small, out, **options).status == "finished"
    assert "without its parent's term Push" in cli("--from", snapshots(out)[0], "--max-steps", 0).stdout


def test_a_branch_scales_each_of_several_dust_fluids(small, out, tmp_path, cli):
    parent = mpisgi.run(small, out, set={"dust.bins": 3, "time.end": "400 yr"}, quiet=True)[1]
    job = cli("--from", parent.path, "--set", "dust.to_gas=0.025")
    assert (job.returncode, job.stdout.count("masses are scaled")) == (0, 1)
    branch = mpisgi.open(tmp_path / "runs" / "branch")[0]
    for ours, theirs in zip(branch.dusts, parent.dusts, strict=True):
        assert ours.values("sigma") == pytest.approx(theirs.values("sigma") / 4, rel=1e-14)


@pytest.fixture(scope="module")
def growing(small, tmp_path_factory):
    """A snapshot of the small run with grains that have grown, and with planetesimals."""
    settings = {"dust.growth": True, "turbulence.alpha": 1e-4, "planetesimals.rule": "midplane"}
    settings |= {"dust.to_gas": 0.02, "time.end": "400 yr", "time.step_factor": 1}
    return mpisgi.run(small, tmp_path_factory.mktemp("growing"), set=settings, quiet=True)[1]


def test_a_branch_keeps_grain_sizes_and_planetesimals(growing, out, cli):
    job = cli("--from", growing.path, "--out", out, "--set", "dust.grain_radius=1 mm")
    assert "the grains keep the sizes" in job.stdout
    assert "Earth masses of planetesimals have formed" in job.stdout
    branch = mpisgi.open(out)[0]
    assert np.array_equal(branch.dust.grain_radius, growing.dust.grain_radius)
    assert np.array_equal(branch.planetesimals.mass, growing.planetesimals.mass)
    assert growing.planetesimals.mass.sum() > 0


def test_a_branch_may_turn_growth_and_a_rule_on_but_not_drop_planetesimals(growing, reference, out, cli):
    job = cli("--from", growing.path, "--out", out, "--set", "planetesimals.rule=none")
    assert (job.returncode, "would vanish" in job.stderr, out.exists()) == (2, True, False)
    more = ["dust.growth=true", "turbulence.alpha=1e-4", "planetesimals.rule=midplane", "time.step_factor=1"]
    job = cli("--from", snapshots(reference)[-2], "--out", out, *(f"--set={each}" for each in more))
    assert job.returncode == 0, job.stderr
    branch = mpisgi.open(out)
    assert branch[0].dust.grain_radius.to_value("mm") == pytest.approx(3)  # the default
    assert branch.history["planetesimal_mass_g"][0] == 0 < branch.history["planetesimal_mass_g"][-1]
