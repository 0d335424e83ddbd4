"""`analyze` and `plot` go on past a snapshot that is cut short or corrupted, and read each file once."""

import json
import shutil
from collections import Counter

import h5py
import pytest
import support

import mpisgi
from mpisgi.analysis import SkippedSnapshotWarning, find_rings, summarize
from mpisgi.cli import main
from mpisgi.storage import reader
from mpisgi.storage.stored_frame import StoredFrame


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    out = tmp_path_factory.mktemp("damage") / "run"
    settings = ("grid.cells=128", "output.snapshot_every=2500 yr")
    result = support.mpisgi("ring-benchmark", *(f"--set={each}" for each in settings), "--out", out)
    assert result.returncode == 0, result.stderr
    return out


@pytest.fixture
def files(sound, tmp_path):
    return sorted((shutil.copytree(sound, tmp_path / "run") / "snapshots").iterdir())


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def emptied(path):
    path.write_bytes(b"")


def one_bit_flipped(path):
    with h5py.File(path) as file:
        place = file["dust/sigma"].id.get_offset() + 8 * 40
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def without_a_field(path):
    with h5py.File(path, "r+") as file:
        del file["dust/sigma"]


@pytest.mark.parametrize("damage", [cut_short, emptied, one_bit_flipped, without_a_field])
@pytest.mark.parametrize("index", [0, 8, -1])
def test_a_damaged_snapshot_counts_as_a_missing_one(files, damage, index, capsys):
    folder = files[0].parent.parent
    damage(files[index])
    assert main(["analyze", str(folder), "--json"]) == 0
    output = capsys.readouterr()
    summary = json.loads(output.out)
    (warning,) = output.err.splitlines()
    assert "warning" in warning and files[index].name in warning
    assert files[index].name in summary["notes"].pop(0)

    files[index].unlink()
    assert summary == summarize(mpisgi.open(folder))
    assert summary["rings"]


def test_plot_and_find_rings_fall_back_on_the_last_sound_snapshot(files, capsys):
    folder = files[0].parent.parent
    one_bit_flipped(files[-1])
    assert main(["plot", str(folder), "--only", "radius_time"]) == 0
    assert files[-1].name in capsys.readouterr().err
    with pytest.warns(SkippedSnapshotWarning, match=files[-1].name):
        assert find_rings(mpisgi.open(folder))[0].time == 22500


def test_a_run_with_no_sound_snapshot_is_one_error(files, capsys):
    for path in files:
        cut_short(path)
    assert main(["analyze", str(files[0].parent.parent)]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "is damaged" in message


def test_a_snapshot_that_its_user_has_compressed_is_sound(files, sound):
    with h5py.File(files[-1], "r+") as file:
        values, attributes = file["dust/sigma"][:], dict(file["dust/sigma"].attrs)
        del file["dust/sigma"]
        file.create_dataset("dust/sigma", data=values, compression="gzip").attrs.update(attributes)
    assert summarize(mpisgi.open(files[0].parent.parent)) == summarize(mpisgi.open(sound))


def test_each_file_is_opened_once(files, monkeypatch):
    opened, open_frame = Counter(), StoredFrame.__init__

    def counted(frame, path, **options):
        opened[path.name] += 1
        open_frame(frame, path, **options)

    monkeypatch.setattr(StoredFrame, "__init__", counted)
    assert main(["analyze", str(files[0].parent.parent), "--csv"]) == 0
    # The last one is also asked for its configuration, and the first for the rings that the run began with.
    assert [opened[path.name] for path in files[1:-1]] == [1] * (len(files) - 2)


def test_a_run_too_large_to_hold_gives_the_same_results(sound, monkeypatch):
    held = summarize(mpisgi.open(sound))
    monkeypatch.setattr(reader, "_HELD_BYTES", 100_000)  # about three of the eleven snapshots
    assert summarize(mpisgi.open(sound)) == held
