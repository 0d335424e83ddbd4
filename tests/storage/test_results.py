"""The writer of results loses nothing that is in its folder, and writes all of its files or none."""

import errno
import os
import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mpisgi.errors import InputError, MpisgiError
from mpisgi.storage.results import RECORD, write_results


def texts(folder):
    return {
        path.name: path.read_text() for path in folder.iterdir() if path.is_file() and path.name != RECORD
    }


def test_own_results_are_replaced_in_silence_and_stale_ones_go(tmp_path, capsys):
    write_results(tmp_path, "export", {"gas.csv": "1", "dust_0.csv": "1", "dust_1.csv": "1", "log": "1"})
    write_results(tmp_path, "export", {"gas.csv": "2", "dust_0.csv": b"2"}, stale=["dust*.csv"])
    assert texts(tmp_path) == {"gas.csv": "2", "dust_0.csv": "2", "log": "1"}
    assert capsys.readouterr().err == ""


def test_unknown_and_changed_files_are_kept_and_named(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("mine")
    (tmp_path / "a.original.csv").write_text("also mine")
    write_results(tmp_path, "analyze", {"a.csv": "1", "b.csv": "1", "c.csv": "1"})
    for name in ("b.csv", "c.csv"):
        (tmp_path / name).write_text("edited")
    write_results(tmp_path, "analyze", {"a.csv": "2", "b.csv": "2"}, stale=["c.csv"])
    kept = {"a.original-2.csv": "mine", "b.original.csv": "edited", "c.csv": "edited"}
    assert texts(tmp_path) == kept | {"a.csv": "2", "b.csv": "2", "a.original.csv": "also mine"}
    said = capsys.readouterr().err
    assert all(str(tmp_path / name) in said for name in kept)


def test_an_unrecorded_file_with_the_same_bytes_needs_no_copy(tmp_path):
    (tmp_path / "a.csv").write_text("1")
    write_results(tmp_path, "analyze", {"a.csv": "1"})
    assert texts(tmp_path) == {"a.csv": "1"}


@pytest.mark.parametrize("through_link", [False, True])
def test_an_input_stays_even_if_it_was_a_result(tmp_path, through_link):
    out, link = tmp_path / "out", tmp_path / "link"
    image = write_results(out, "observe", {"image.fits": "data"})["image.fits"]
    link.symlink_to(image)
    for model in ("1", "2"):
        inputs = [link if through_link else image]
        paths = write_results(out, "observe", {"image.fits": model}, inputs=inputs, stale=["*.fits"])
        assert texts(out) == {"image.fits": "data", "image.observe.fits": model}
        assert paths == {"image.fits": out / "image.observe.fits"}


def test_nothing_is_written_through_a_link_or_over_a_folder(tmp_path):
    out = tmp_path / "out"
    write_results(out, "plot", {"hard": "old"})
    os.link(out / "hard", tmp_path / "backup")
    (tmp_path / "figure").write_text("mine")
    (out / "soft").symlink_to("../figure")
    (out / "dangling").symlink_to("../nothing")
    (out / "folder").mkdir()
    paths = write_results(out, "plot", dict.fromkeys(["hard", "soft", "dangling", "folder"], "new"))
    assert [path.read_text() for path in paths.values()] == ["new"] * 4
    assert texts(tmp_path) == {"backup": "old", "figure": "mine"}
    assert (out / "soft.original").readlink() == Path("../figure")
    assert (out / "folder").is_dir()


def test_commands_that_share_a_folder_keep_the_latest_of_each(tmp_path):
    for command, text in [("observe", "o1"), ("compare", "c1"), ("observe", "o2"), ("compare", "c2")]:
        write_results(tmp_path, command, {"summary.json": text})
    assert texts(tmp_path) == {"summary.json": "c2", "summary.observe.json": "o2"}


def test_commands_at_once_each_keep_their_results(tmp_path):
    def work(command):
        for number in range(10):
            write_results(tmp_path, command, {"summary.json": f"{command}{number}"})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, "abcd"))
    assert sorted(texts(tmp_path).values()) == ["a9", "b9", "c9", "d9"]


def test_a_record_that_cannot_be_read_is_kept_and_proves_nothing(tmp_path):
    write_results(tmp_path, "plot", {"a": "1"})
    (tmp_path / RECORD).write_text("mine")
    write_results(tmp_path, "plot", {"a": "2"})
    assert sorted(texts(tmp_path).values()) == ["1", "2", "mine"]


def test_a_file_that_does_not_fit_changes_nothing(tmp_path):
    write_results(tmp_path, "observe", {"summary": "old", "image": "old"})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        for folder in (tmp_path, tmp_path / "new" / "folder"):
            with pytest.raises(MpisgiError, match="File too large") as failure:
                write_results(folder, "observe", {"summary": "new", "image": 2000 * "x"})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failure.value.exit_status == 1
    assert texts(tmp_path) == {"summary": "old", "image": "old"}
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("failing", range(7))
def test_a_failure_at_any_rename_is_undone(tmp_path, monkeypatch, failing):
    write_results(tmp_path, "plot", {"a": "old", "stale": "old"})
    (tmp_path / "b").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    calls, rename = iter(range(100)), Path.rename

    def rename_or_fail(old, new):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return rename(old, new)

    monkeypatch.setattr(Path, "rename", rename_or_fail)
    with pytest.raises(MpisgiError, match="No space left"):
        write_results(tmp_path, "plot", {"a": "new", "b": "new"}, stale=["stale"])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_in_place_of_the_folder_is_bad_input(tmp_path):
    (tmp_path / "out").write_text("mine")
    for folder in (tmp_path / "out", tmp_path / "out" / "below"):
        with pytest.raises(InputError, match="[Nn]ot a (folder|directory)"):
            write_results(folder, "plot", {"a": "1"})
