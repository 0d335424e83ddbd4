import csv
import json

import numpy as np
import pytest
from PIL import Image
from synthetic import SHEET, SyntheticRun, rings

from mpisgi.analysis import export_tables, summarize
from mpisgi.analysis.plots import NAMES, plot_run
from mpisgi.analysis.plots.density import outline
from mpisgi.analysis.plots.maps import binned
from mpisgi.analysis.profile import Profile
from mpisgi.errors import InputError

TIMES = np.arange(6) * 1000.0


def one_ring(r, t):
    return rings(r, (100 - 1e-4 * t, 50, 1))


SPARSE_RUNS = {
    "No rings at 5000 yr": lambda: SyntheticRun(TIMES),
    "only one snapshot": lambda: SyntheticRun([0], one_ring),
    "no dust": lambda: SyntheticRun(TIMES, settings={"dust.to_gas": 0}),
    "Too little growth": lambda: SyntheticRun(
        TIMES, lambda r, t: 1 + 1e-3 * np.cos(np.pi * r), settings=SHEET
    ),
    "no critical line mass": lambda: SyntheticRun(TIMES, one_ring, settings={"dust.velocity_dispersion": 0}),
}


@pytest.mark.parametrize("statement", SPARSE_RUNS)
def test_what_a_run_cannot_give_is_stated_and_is_no_number(statement):
    summary = summarize(SPARSE_RUNS[statement]())
    assert any(statement in note for note in summary["notes"])
    assert summary["growth"] is None
    assert summary["collapse"] is None
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_one_snapshot_gives_a_ring_without_a_history():
    (ring,) = summarize(SyntheticRun([0], one_ring))["rings"]
    assert ring["fwhm_au"] == pytest.approx(1, rel=1e-3)
    assert ring["migration_au_per_yr"] is None
    assert ring["formed_at_yr"] is None


def test_a_run_without_snapshots_and_a_senseless_threshold_are_refused():
    with pytest.raises(InputError, match="list of snapshots"):
        summarize(SyntheticRun([]))
    with pytest.raises(InputError, match="above 1"):
        summarize(SyntheticRun([0]), min_contrast=float("nan"))


def test_tables_hold_the_tracks_and_none_outlives_its_rings(tmp_path):
    export_tables(SyntheticRun(TIMES, one_ring), tmp_path)
    with (tmp_path / "tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["center_au"]) for row in rows] == pytest.approx(100 - 1e-4 * TIMES)

    written = export_tables(SyntheticRun(TIMES), tmp_path)
    assert sorted(tmp_path.glob("*.csv")) == written == [tmp_path / "disk.csv", tmp_path / "forces.csv"]


def test_a_ring_thinner_than_a_pixel_shows_in_the_maps():
    run = SyntheticRun([0], lambda r, t: rings(r, (100.11, 100, 0.04)))
    dust = Profile(run[0], "dust")
    pixels = binned(*outline(dust, dust.contrast, 0.0), np.linspace(60, 140, 81))
    assert pixels[39:42] == pytest.approx([0.05, 100, 0.05])


@pytest.mark.parametrize(
    ("statement", "drawn"),
    [
        ("only one snapshot", {"profiles", "face_on", "gravity_split", "drift"}),
        ("no dust", {"overview", "profiles", "radius_time", "face_on", "cell_tracks", "animation"}),
    ],
)
def test_each_picture_is_drawn_or_explained(statement, drawn, tmp_path):
    pictures = plot_run(SPARSE_RUNS[statement](), tmp_path)
    assert set(pictures.written) == drawn
    assert set(pictures.left_out) == set(NAMES) - drawn
    assert set(tmp_path.glob("[!.]*")) == set(pictures.written.values())
    assert any(statement in reason for reason in pictures.left_out.values())


def test_the_animation_has_a_frame_for_each_snapshot(tmp_path):
    pictures = plot_run(SyntheticRun(TIMES, one_ring, settings=SHEET), tmp_path, ["animation"])
    with Image.open(pictures.written["animation"]) as animation:
        assert animation.n_frames == len(TIMES)


def test_a_folder_that_cannot_be_made_is_one_message(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        plot_run(SyntheticRun([0]), tmp_path / "file", ["profiles"])
