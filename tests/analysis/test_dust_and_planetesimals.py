"""Several dust fluids, growing grains and planetesimals, in the summary, the tables and the pictures."""

import csv

import numpy as np
import pytest
from astropy import constants, units
from synthetic import SLOPING, SyntheticRun, fixed_grid, gaussian, squeeze

from mpisgi.analysis import export_tables, find_rings, follow_rings, summarize
from mpisgi.analysis.plots import draw, plot_run
from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError

TIMES = np.arange(5) * 1000.0
EARTHS_PER_UNIT = (units.au**2 * units.g / units.cm**2 / constants.M_earth).to_value("")
TURBULENT = SLOPING | {"turbulence.alpha": 1e-3}


@pytest.fixture(scope="module")
def two_sizes():
    """The large grains, which are 85% of the mass, gather at 120 au, and the small ones at 80 au."""
    return SyntheticRun(
        TIMES,
        [
            lambda r, t: 1 + gaussian(r, 80, t / 1000, 4),
            lambda r, t: 1 + gaussian(r, 120 - t / 1e4, t / 100, 2),
        ],
        settings=SLOPING | {"dust.bins": 2},
        grid=[fixed_grid(np.linspace(40, 200, cells + 1)) for cells in (1999, 800)],
    )


def test_rings_are_found_in_the_total_and_in_each_fluid(two_sizes):
    summary = summarize(two_sizes)
    (ring,) = summary["rings"]
    assert ring["radius_au"] == pytest.approx(119.6, abs=0.2)
    assert ring["cells_across"] in (10, 11)  # of the large grains' 0.2 au, not of the total's finer cells
    small, large = summary["dust"]
    assert small["ring_radii_au"] + large["ring_radii_au"] == pytest.approx([80, 119.6], abs=0.2)
    assert large["grain_radius_mm"] / small["grain_radius_mm"] == pytest.approx(np.sqrt(1000))
    assert find_rings(two_sizes, fluid="dust_0")[0].contrast == pytest.approx(5, rel=0.01)
    assert summarize(two_sizes, fluid="dust_0")["rings"][0]["radius_au"] == pytest.approx(80, abs=0.2)


def test_a_ring_of_the_total_is_followed(two_sizes):
    (track,) = follow_rings(two_sizes)
    assert track.migration_speed == pytest.approx(-1e-4, rel=0.1)  # a tenth of a cell over the fitted time


def test_fluids_that_end_a_little_apart_at_an_edge_make_no_ring_of_the_dust_beside_it():
    plateau = [lambda r, t: 1, lambda r, t: 1e-3 + (r < 50) * (1 + gaussian(r, 48, 0.8, 2))]
    grids = [fixed_grid(np.linspace(inner, 200, 801)) for inner in (40, 40.1)]
    assert find_rings(SyntheticRun([0], plateau, settings=SLOPING | {"dust.bins": 2}, grid=grids)) == []


def test_a_fluid_that_the_run_lacks_is_refused_with_those_it_has(two_sizes):
    with pytest.raises(InputError, match="dust_0 to dust_1"):
        summarize(two_sizes, fluid="dust_2")


def test_several_fluids_have_their_pictures(two_sizes, tmp_path):
    names = ["dust_fluids", "grain_size", "cell_tracks"]
    assert list(plot_run(two_sizes, tmp_path, names).written) == names


def test_several_fluids_do_not_drift_in_a_disk_without_a_headwind():
    figure = draw(SyntheticRun([0], settings={"dust.bins": 2}, cells=50), "drift")
    assert [np.nanmax(abs(line.get_ydata())) for line in figure.axes[0].lines] == pytest.approx([0] * 4)


def test_the_map_of_grain_size_is_in_mm_and_blank_where_the_dust_has_gone():
    run = SyntheticRun(
        TIMES,
        settings=TURBULENT | {"dust.growth": True},
        grid=lambda t: (np.linspace(40, 200 - t / 50, 201), np.arange(201)),
        dust_cells=lambda r, t: {"grain_radius": np.full_like(r, (1 + t / 1000) * 0.1 / AU_IN_CM)},
    )
    figure = draw(run, "grain_size")
    image = figure.axes[0].collections[0].get_array()
    assert image[:, 0].tolist() == pytest.approx([1, 2, 3, 4, 5])
    assert image.mask[-1].mean() == pytest.approx(0.5, abs=0.01)  # the dust ends at 120 au
    assert summarize(run)["dust"][0]["grain_radius_mm"] == pytest.approx(5)


def making_planetesimals(density):
    return SyntheticRun(TIMES, settings=TURBULENT | {"planetesimals.rule": "roche"}, planetesimals=density)


def test_planetesimals_are_weighed_placed_tabulated_and_drawn(tmp_path):
    run = making_planetesimals(lambda r, t: (abs(r - 100) < 2) * max(t - 1500, 0) / 2500)
    summary, mass = summarize(run), np.pi * (102**2 - 98**2) * EARTHS_PER_UNIT
    assert summary["planetesimal_mass_earth"] == pytest.approx(mass)
    assert summary["planetesimals"] == {
        "first_seen_yr": 2000,
        "median_radius_au": pytest.approx(np.sqrt(98**2 + 0.5 * 800), abs=1e-4),
        "radii_au": pytest.approx(np.sqrt(98**2 + np.array([0.05, 0.95]) * 800), abs=1e-4),
    }
    export_tables(run, tmp_path)
    with (tmp_path / "planetesimals.csv").open() as file:
        assert sum(float(row["mass_earth"]) for row in csv.DictReader(file)) == pytest.approx(mass)
    assert plot_run(run, tmp_path, ["planetesimals"]).written


@pytest.mark.parametrize(
    ("planetesimals", "origin"),
    [
        (lambda r: gaussian(r, 100, 50, 0.5), "trap"),
        (lambda r: gaussian(r, 100, 0.1, 0.5), "instability"),
        (lambda r: np.full_like(r, 50), "instability"),
    ],
    ids=["a heavy belt", "a light belt", "an even layer"],
)
def test_only_a_belt_that_outweighs_a_ring_is_its_trap(planetesimals, origin):
    run = SyntheticRun(
        [0, 1000],
        lambda r, t: 1 + gaussian(r, 100, t / 100, 0.5),
        settings={"planetesimals.rule": "roche", "turbulence.alpha": 1e-3},
        planetesimals=lambda r, t: planetesimals(r) * t / 1000,
        nodes=lambda r, t: {"g": squeeze(1e-3, fwhm=1)(r)},
    )
    summary = summarize(run)
    assert [ring["origin"] for ring in summary["rings"]] == [origin]


def test_no_planetesimals_weigh_nothing():
    never = summarize(making_planetesimals(lambda r, t: 0 * r))
    assert any('"roche" has held nowhere' in note for note in never["notes"])
    for summary in (never, summarize(SyntheticRun([0]))):
        assert (summary["planetesimal_mass_earth"], summary["planetesimals"]) == (0, None)


@pytest.mark.parametrize(
    ("settings", "shown", "peak"),
    [(SLOPING, "auto", 5), (SLOPING, "contrast", 50), ({}, "auto", 50), ({}, "sigma", 50 * 0.9645)],
)
def test_a_profile_shows_g_per_cm2_unless_the_disk_is_uniform_and_keeps_a_readable_range(
    settings, shown, peak
):
    run = SyntheticRun([1000], lambda r, t: 1e-200 + gaussian(r, 100, 50, 2), settings=settings)
    figure = draw(run, "profiles", quantity=shown)
    dust = figure.axes[0]
    assert dust.lines[-1].get_ydata().max() == pytest.approx(peak, rel=1e-3)
    assert ("cm" in dust.get_ylabel()) == (peak != 50)
    low, high = dust.get_ylim()
    assert 1e-6 * peak < low < peak < high < 3 * peak
