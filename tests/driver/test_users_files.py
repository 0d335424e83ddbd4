"""A run never loses a file of the user's, nor a row of its own history."""

import shutil

import h5py
import numpy as np
import pytest
from runs import assert_same_run, checkpoints, snapshots

import mpisgi

MINE = {
    "config.toml": "# my notes\n[grid]\ncells = 64\n",
    "history.csv": "date,observer\n2024-03-01,Ada\n",
    "run.log": "2024-03-01 12:00:00  my own program began\n",
    "status.json": '{"status": "finished", "paper": "submitted"}\n',
}


def copies(out):
    return {path.name: path.read_bytes().decode() for path in out.glob("*.original*")}


def copy_name(name, mark=""):
    return name.replace(".", f".original{mark}.")


@pytest.mark.parametrize("option", [[], ["--overwrite"], ["--restart"]], ids=str)
def test_a_new_run_keeps_the_users_files_that_have_its_names(small, reference, out, cli, option):
    out.mkdir()
    for name, text in MINE.items():
        (out / name).write_text(text)
    job = cli(small, "--out", out, *option)
    assert copies(out) == {copy_name(name): text for name, text in MINE.items()}
    assert all(copy_name(name) in job.stdout for name in MINE)
    assert "my own program" not in (out / "run.log").read_text()
    assert_same_run(out, reference)


@pytest.mark.parametrize("name", MINE)
def test_overwrite_keeps_a_runs_file_that_the_user_has_added_to(small, finished, cli, name):
    edited = (finished / name).read_text() + "# this is the run of figure 3\n"
    (finished / name).write_text(edited)
    (finished / copy_name(name)).write_text("an older copy")
    assert cli(small, "--out", finished, "--overwrite", "--max-steps", 0).returncode == 0
    assert copies(finished) == {copy_name(name): "an older copy", copy_name(name, "-2"): edited}


def test_a_runs_own_files_are_not_copied(small, finished, cli):
    assert cli("--out", finished, "--restart", "--set", "time.end=1100 yr").returncode == 0
    assert cli(small, "--out", finished, "--overwrite", "--set", "grid.cells=64").returncode == 0
    assert copies(finished) == {}


def test_a_restart_keeps_the_comments_in_an_edited_configuration(finished, cli):
    edited = (finished / "config.toml").read_text().replace('"1000 yr"', '"1100 yr"  # the referee asked')
    (finished / "config.toml").write_text(edited)
    assert cli("--out", finished, "--restart").returncode == 0
    assert copies(finished) == {"config.original.toml": edited}
    assert mpisgi.open(finished)[-1].time.value == 1100


def test_a_link_to_the_users_file_is_not_written_through(small, out, tmp_path, cli):
    out.mkdir()
    for name, text in MINE.items():
        (tmp_path / name).write_text(text)
        (out / name).symlink_to(tmp_path / name)
    assert cli(small, "--out", out, "--max-steps", 1).returncode == 0
    assert {name: (tmp_path / name).read_text() for name in MINE} == MINE


@pytest.fixture(scope="module")
def stopped(small, tmp_path_factory):
    return mpisgi.run(small, tmp_path_factory.mktemp("stopped"), max_steps=40, quiet=True)


def test_a_history_that_an_editor_saved_again_loses_no_row(stopped, reference, out, cli):
    history = shutil.copytree(stopped.path, out) / "history.csv"
    history.write_bytes(resaved := history.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert np.array_equal(mpisgi.open(out).history["energy"], stopped.history["energy"])
    assert "Warning: history.csv was changed" in cli("--out", out, "--restart").stdout
    assert (out / "history.original.csv").read_bytes() == resaved
    assert_same_run(out, reference)


UNREADABLE = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "remarks": lambda text: text.replace("\n", ",remark\n").encode(),
    "sorted": lambda text: "\n".join([text.split()[0], *text.split()[:0:-1], ""]).encode(),
}


@pytest.mark.parametrize("resave", UNREADABLE.values(), ids=UNREADABLE)
def test_a_history_that_cannot_be_read_is_kept_aside(stopped, reference, out, cli, resave):
    history = shutil.copytree(stopped.path, out) / "history.csv"
    history.write_bytes(resaved := resave(history.read_text()))
    with pytest.raises(mpisgi.InputError, match="history.csv is not as a run writes it"):
        _ = mpisgi.open(out).history
    assert "the history begins anew" in cli("--out", out, "--restart").stdout
    assert (out / "history.original.csv").read_bytes() == resaved
    assert history.read_text().splitlines()[-1] == (reference / "history.csv").read_text().splitlines()[-1]


def test_a_row_that_a_kill_cut_short_needs_no_copy(stopped, reference, out, cli):
    with (shutil.copytree(stopped.path, out) / "history.csv").open("a") as history:
        history.write("812.25,4")
    assert "history" not in cli("--out", out, "--restart").stdout
    assert copies(out) == {}
    assert_same_run(out, reference)


def test_a_history_that_has_gone_is_reported(stopped, out, cli):
    (shutil.copytree(stopped.path, out) / "history.csv").unlink()
    assert "history.csv has no rows" in cli("--out", out, "--restart").stdout


CHANGES = {
    "a value": lambda file: file["dust/sigma"].write_direct(np.ones(1), dest_sel=np.s_[:1]),
    "a field": lambda file: file["dust"].create_dataset("mine", data=[1.0]),
    "a group": lambda file: file.create_group("mine"),
    "a remark": lambda file: file.attrs.create("remark", "figure 3"),
    "a field's remark": lambda file: file["gas/r"].attrs.create("remark", "figure 3"),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_overwrite_removes_only_the_files_that_are_as_the_run_wrote_them(small, finished, cli, change):
    edited, checkpoint = finished / "snapshots" / "snapshot_00001.h5", checkpoints(finished)[0]
    with h5py.File(edited, "r+") as file:
        change(file)
    checkpoint.write_text("another code's")
    (finished / "snapshots" / "snapshot_003.h5").write_text("another code's")
    expected = {edited.read_bytes(), b"another code's"}
    job = cli(small, "--out", finished, "--overwrite", "--max-steps", 0)
    kept = [path.with_suffix(".h5.original") for path in (edited, checkpoint)]
    assert {path.read_bytes() for path in kept} == expected
    assert all(path.name in job.stdout for path in kept)
    assert [path.name for path in snapshots(finished)] == [
        "snapshot_00000.h5",
        "snapshot_003.h5",
    ]
