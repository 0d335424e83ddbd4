import csv
import json

import numpy as np
import pytest
from astropy import units as u
from PIL import Image
from synthetic import SHEET, SyntheticRun, rings

import mpisgi
from mpisgi.analysis import export_tables, summarize
from mpisgi.analysis.plots import NAMES, draw, plot_run
from mpisgi.analysis.plots.maps import binned
from mpisgi.analysis.plots.scene import outline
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


def test_a_ring_that_has_gone_is_listed_as_it_was_at_its_densest():
    heights = dict(zip(TIMES, [0, 10, 50, 20, 0, 0], strict=True))
    summary = summarize(SyntheticRun(TIMES, lambda r, t: rings(r, (100, heights[t], 1))))
    (ring,) = summary["earlier_rings"]
    assert summary["rings"] == []
    assert (ring["time_yr"], ring["last_seen_yr"], ring["contrast"]) == pytest.approx(
        (2000, 3000, 50), rel=1e-3
    )


def test_the_disks_mass_and_size_are_those_of_a_uniform_annulus():
    disk = summarize(SyntheticRun([0]))["disk"]
    gas = 9.645 * u.g / u.cm**2 * np.pi * (140**2 - 60**2) * u.au**2
    assert disk["gas_mass_earth"] == pytest.approx(gas.to_value(u.M_earth), rel=1e-3)
    assert disk["dust_radius_au"] == pytest.approx(np.sqrt(60**2 + 0.9 * (140**2 - 60**2)))


@pytest.mark.parametrize("times", [[1000, 3000], [1, 3] * u.kyr, "1 kyr, 0.003 Myr"], ids=str)
def test_a_picture_takes_the_chosen_times_and_limits(times):
    run = SyntheticRun(TIMES, one_ring)
    figure = draw(run, "profiles", times=times, radii=(90 * u.au, 110 * u.au), limits="0.1,80")
    assert [text.get_text() for text in figure.legends[0].texts] == ["1 kyr", "3 kyr"]
    assert (figure.axes[0].get_xlim(), figure.axes[0].get_ylim()) == ((90, 110), (0.1, 80))
    assert draw(run, "face_on", times=times).axes[0].get_title() == "3 kyr"
    assert draw(run, "radius_time", time_range=times).axes[0].get_ylim() == (1, 3)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"times": "1,3 kyr"}, "a unit on every value or on none"),
        ({"times": [1] * u.Myr}, "within the run"),
        ({"times": "3,000"}, "thousands"),
        ({"times": "3 au"}, "not a time"),
        ({"time_range": (1e4, 2e4)}, "misses the run"),
        ({"radii": (110, 90)}, "the lower first"),
        ({"radii": (1, 2)}, "misses the grid"),
        ({"limits": (0, 1)}, "logarithmic scale"),
        ({"limits": (1, np.nan)}, "must be numbers"),
    ],
)
def test_a_choice_that_cannot_be_drawn_is_refused_by_its_name(choice, message):
    with pytest.raises(InputError, match=f"^{next(iter(choice))}.*{message}"):
        draw(SyntheticRun(TIMES, cells=50), **choice)


def test_a_simulations_snapshots_are_measured_and_drawn_with_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation, snapshots = mpisgi.Simulation("quickstart", set={"grid.cells": 128}), []
    for time in (20_000, 25_000):
        simulation.integrate(time)
        snapshots.append(simulation.snapshot())
    (ring,) = mpisgi.analysis.find_rings(snapshots[-1])
    dust = snapshots[-1].dust
    assert ring.radius == pytest.approx(dust.centers[dust.sigma.argmax()].value, abs=0.1)
    assert ring.origin == "instability"
    assert [track.rings[-1] for track in mpisgi.analysis.follow_rings(snapshots)] == [ring]
    assert draw(snapshots[-1], "face_on").axes[0].get_title() == "25 kyr"
    assert draw(snapshots, "rings")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no folder"):
        plot_run(snapshots)
    assert not list(tmp_path.iterdir())
