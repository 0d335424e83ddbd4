"""Whole disks with a size distribution: beside DustPy 1.0.9, and through the files and commands."""

import functools
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units as u

import mpisgi
from mpisgi.analysis.plots import draw
from mpisgi.analysis.plots.sizes import growth_limits
from mpisgi.errors import InputError
from mpisgi.observing.opacity import GrainOpacity, SizeDistribution
from mpisgi.observing.radiation import planck

STANDARD, TABLES = Path(__file__).parent / "disks/standard-disk.toml", Path(__file__).parent / "tables"
COAGULATION = {"dust.growth": "coagulation"}
GAP = {"grid.inner": "10 au", "grid.outer": "300 au", "gas.mass": "0.03812 Msun"}
GAP |= {"gas.gaps": [{"radius": "40 au", "width": "5 au", "depth": 0.7, "held": True}]}
SMALL = COAGULATION | {
    "grid.cells": 32,
    "grid.inner": "20 au",
    "grid.outer": "150 au",
    "gas.mass": "0.03 Msun",
}
SMALL |= {"dust.smallest_radius": "3 um", "dust.grain_radius": "0.3 mm", "dust.bins_per_decade": 5}
SMALL |= {"time.end": "20 kyr", "output.times": ["10 kyr"]}
RADII, TIMES = np.arange(10.0, 101, 10), (1e5, 3e5)


def earths(dust, inner, outer):
    return (dust.between("mass", np.array([inner, outer]))[0] * u.g).to_value(u.Mearth)


@functools.cache
def standard(**settings):
    """At each of the TIMES: the dust's mass, and its mean size in cm and share below 100 um at the RADII."""
    simulation, rows = mpisgi.Simulation(STANDARD, set=COAGULATION | settings), []
    for time in TIMES:
        simulation.integrate(time)
        dust = simulation.snapshot().dust
        r, sizes = dust.values("centers"), np.log(dust.sizes.to_value("cm"))
        small = dust.values("size_shares") @ np.clip(
            (np.log(0.01) - sizes) / (sizes[1] - sizes[0]) + 0.5, 0, 1
        )
        size = np.exp(np.interp(RADII, r, np.log(dust.grain_radius.to_value("cm"))))
        rows.append((earths(dust, 5, 400), size, np.interp(RADII, r, small)))
    return [np.array(each) for each in zip(*rows, strict=True)]


def dustpy(column):
    table = np.loadtxt(TABLES / "dustpy-standard.csv", delimiter=",", skiprows=1)
    profiles = (table[table[:, 0] == time] for time in TIMES)
    return np.exp([np.interp(RADII, rows[:, 1], np.log(rows[:, column])) for rows in profiles])


def test_the_standard_disk_is_dustpys_wherever_that_has_converged():
    """It has not in the front of growth, nor in the fragments behind that: see docs/coagulation.md."""
    mass, size, small = standard(**{"grid.cells": 48})
    assert mass == pytest.approx([93.9, 43.8], rel=0.1)
    is_behind_front = np.array([[40], [100]]) >= RADII
    assert (size / dustpy(4))[is_behind_front] == pytest.approx(1, abs=0.25)
    is_settled = RADII <= 20
    assert (small / dustpy(5))[:, is_settled] == pytest.approx(1, abs=0.15)
    assert abs(np.log(small / dustpy(5))).max() < np.log(1.8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "finer", [{"dust.bins_per_decade": 14}, {"grid.cells": 300}, {"time.step_factor": 0.5}]
)
def test_the_standard_disk_has_converged(finer):
    for found, expected in zip(standard(**finer), standard(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0.05)


@pytest.mark.slow
def test_a_gap_leaks_as_much_as_dustpys():
    simulation = mpisgi.Simulation(STANDARD, set=COAGULATION | GAP)
    simulation.integrate(1e5)
    dust = simulation.snapshot().dust
    assert [earths(dust, 10, 40), earths(dust, 10, 300)] == pytest.approx([4.9, 82.4], rel=0.1)
    assert dust.values("sigma")[dust.values("centers") > 40].max() == pytest.approx(0.368, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"dust.bins": 4}, "has bins of its own"),
        ({"dust.stokes": 0.1}, "changes the Stokes number"),
        ({"dust.smallest_radius": "5 um"}, "cannot be less than"),
        ({"dust.smallest_radius": "1e-9 um"}, "between 1 nm and 1 cm"),
        ({"dust.grain_radius": "50 m"}, "under 10 m"),
        ({"dust.bins_per_decade": 2}, "bins_per_decade"),
        ({"drag.method": "none"}, "speeds of collisions"),
        ({"turbulence.alpha": 0}, "strength of the turbulence"),
    ],
)
def test_what_cannot_coagulate_is_refused_with_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        mpisgi.Simulation({}, set=COAGULATION | settings)


def test_check_says_that_its_linear_theory_is_that_of_one_size():
    assert "for one size, the mean" in str(mpisgi.check(STANDARD, set=SMALL | {"time.end": "100 yr"}))


def test_the_smallest_radius_gives_way_to_smaller_grains():
    dust = mpisgi.Simulation({}, set=COAGULATION | {"dust.grain_radius": "0.02 um"}).snapshot().dust
    assert dust.grain_radius.to_value("um") == pytest.approx(0.02)


@pytest.mark.parametrize("per_decade", [7, 10])
def test_a_dump_gives_the_starting_distribution(tmp_path, per_decade):
    edges, sizes = np.geomspace(10, 300, 31), 5e-5 * 10 ** (np.arange(100) / 21)
    r = (edges[1:] + edges[:-1]) / 2
    # A quarter of the mass is in micron grains, and the rest in pebbles that shrink outward.
    small, large = (np.exp(-2 * np.log(sizes / peak) ** 2) for peak in (3e-4, 3 / r[:, np.newaxis]))
    shares = 0.25 * small / small.sum() + 0.75 * large / large.sum(axis=1, keepdims=True)
    with h5py.File(tmp_path / "data.hdf5", "w") as file:
        file["grid/r"], file["grid/ri"] = r * u.au.to("cm"), edges * u.au.to("cm")
        file["gas/Sigma"], file["dust/Sigma"] = 800 / r, shares * 8 / r[:, np.newaxis]
        file["dust/a"] = np.tile(sizes, (30, 1))
    settings = {"gas.profile": tmp_path / "data.hdf5", "dust.profile": tmp_path / "data.hdf5"}
    simulation = mpisgi.Simulation({}, set=COAGULATION | settings | {"dust.bins_per_decade": per_decade})
    dust = simulation.snapshot().dust
    inside = (dust.values("centers") > 15) & (dust.values("centers") < 200)
    below = dust.values("size_shares")[inside] @ (dust.sizes < 20 * u.um)
    assert below == pytest.approx(0.25, rel=1e-3)
    expected = np.interp(dust.values("centers"), r, shares @ sizes)
    assert dust.grain_radius.to_value("cm")[inside] == pytest.approx(expected[inside], rel=0.02)
    assert mpisgi.Simulation({}, set=settings).config.dust.table.size_shares is None


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("coagulation") / "run"
    mpisgi.run(STANDARD, out=out, set=SMALL, quiet=True)
    return mpisgi.open(out)


def test_a_run_goes_on_from_its_folder_to_the_same_bits(run, tmp_path):
    mpisgi.run(STANDARD, out=tmp_path, set=SMALL | {"time.end": "10 kyr"}, quiet=True)
    mpisgi.run(STANDARD, out=tmp_path, set=SMALL, restart=True, quiet=True)
    np.testing.assert_array_equal(mpisgi.open(tmp_path)[-1].dust.sigma_by_size, run[-1].dust.sigma_by_size)


def test_a_branch_turns_a_single_size_into_a_distribution_with_its_mean(run, tmp_path):
    single = {key: SMALL[key] for key in SMALL if "smallest" not in key and "bins" not in key}
    mpisgi.run(STANDARD, out=tmp_path / "single", set=single | {"dust.growth": True}, quiet=True)
    later, parent = SMALL | {"time.end": "20.01 kyr"}, max(tmp_path.glob("single/snapshots/*"))
    mpisgi.run(STANDARD, out=tmp_path / "branch", set=later, branch_from=parent, quiet=True)
    before, after = mpisgi.open(tmp_path / "single")[-1].dust, mpisgi.open(tmp_path / "branch")[0].dust
    np.testing.assert_allclose(after.grain_radius, before.grain_radius, rtol=1e-9)
    parent = max(run.path.glob("snapshots/*"))
    with pytest.raises(InputError, match="bins_per_decade"):
        mpisgi.run(STANDARD, out=tmp_path / "x", set=later | {"dust.bins_per_decade": 6}, branch_from=parent)


def test_thin_dust_shines_with_the_opacity_of_each_of_its_bins():
    simulation = mpisgi.Simulation(STANDARD, set=SMALL | {"dust.to_gas": 1e-6})
    snapshot = simulation.snapshot()
    dust, sizes = snapshot.dust, snapshot.dust.sizes.to_value("cm")
    ratio = sizes[1] / sizes[0]
    kappa = GrainOpacity()(0.125, sizes * np.sqrt(ratio), SizeDistribution(-4, ratio))[0]
    source = planck(0.125, snapshot.structure.temperature(dust.values("centers")))
    expected = (
        (source * (dust.values("sigma_by_size") @ kappa)) @ np.diff(np.pi * dust.values("r") ** 2) / 140**2
    )
    seen = mpisgi.observe(snapshot, distance=140 * u.pc, beam=0.1, inclination=0)
    assert seen.flux.to_value("Jy") == pytest.approx(expected, rel=0.03)


def test_export_holds_the_distribution(run, tmp_path):
    mpisgi.export(run, "csv", tmp_path)
    r, size, sigma = np.loadtxt(tmp_path / "dust_sizes.csv", delimiter=",", skiprows=1).T
    cell, dust = np.unique(r, return_inverse=True)[1], run[-1].dust
    np.testing.assert_allclose(np.bincount(cell, sigma), dust.values("sigma"), rtol=1e-5)
    mean = np.bincount(cell, sigma * size) / np.bincount(cell, sigma)
    np.testing.assert_allclose(mean, dust.grain_radius.to_value("cm"), rtol=1e-5)


def test_the_picture_has_the_limits_of_birnstiel_and_others():
    snapshot = mpisgi.Simulation(STANDARD, set=COAGULATION | {"dust.fragmentation_speed": "1 m/s"}).snapshot()
    labels = [line.get_label() for line in draw(snapshot, "size_distribution").axes[0].lines]
    assert labels == ["Drift limit", "Fragmentation limit", "St = 1"]
    r = snapshot.dust.values("centers")[70]
    drift, breaking, unity = growth_limits(snapshot.dust)[:, 70]
    speed, orbital = 281.9 * (r / 100) ** -0.25, 29785 / np.sqrt(r)
    assert breaking / unity == pytest.approx(1 / (3e-3 * speed**2), rel=0.01)
    assert drift / unity == pytest.approx(0.01 * (orbital / speed) ** 2 / (2.75 + r / 60), rel=0.01)
