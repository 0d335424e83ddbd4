"""DustPy's output files, with the boundary cells and floor values that real ones have, and other cliffs."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units
from scipy.interpolate import CubicSpline
from support import PAPER

import mpisgi
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.tabulated import Tabulated
from mpisgi.storage.configuration import loads

AU = units.au.to("cm")
EDGES = np.geomspace(10, 300, 41)
CENTERS = (EDGES[1:] + EDGES[:-1]) / 2
SAVED = Path(__file__).parents[1] / "cases" / "tables" / "dustpy-last-cell.hdf5"
TRIPOD = SAVED.with_name("two_populations.hdf5")


@pytest.fixture
def dump(tmp_path):
    """Sigma = 800 / r, with a hundredth of it in dust out to cell 35, in bins of 1 and 5 mm at 3 to 1."""
    gas, dust, floor = 800 / CENTERS, np.outer(8 / CENTERS, [0.75, 0.25]), np.full((40, 2), 1e-20)
    gas[0], gas[-1], dust[36:] = 2 * gas[0], 1e-100, 0.1 * floor[36:]
    with h5py.File(tmp_path / "data0020.hdf5", "w") as file:
        file["grid/r"], file["grid/ri"], file["star/M"] = CENTERS * AU, EDGES * AU, units.Msun.to("g") / 2
        file["gas/Sigma"], file["gas/T"], file["gas/SigmaFloor"] = (
            gas,
            220 / CENTERS**0.5,
            np.full(40, 1e-100),
        )
        file["dust/Sigma"], file["dust/SigmaFloor"], file["dust/a"] = (
            dust,
            floor,
            np.tile([0.1, 0.5], (40, 1)),
        )
        file["dust/eps"], file["pebbles/Sigma"] = np.full(40, 0.03), 4 / CENTERS
    return tmp_path / "data0020.hdf5"


def disk_of(settings):
    base = {"grid.inner": "10 au", "grid.outer": "200 au", "grid.cells": 16, "perturbation.kind": "none"}
    return Disk(loads(PAPER, base | settings))


def test_boundary_cells_are_left_out_and_the_grid_may_reach_the_edges(dump):
    disk, r = disk_of({"gas.profile": dump, "grid.outer": "300 au"}), np.geomspace(10, 300, 99)
    assert disk.surface_density("gas", r) == pytest.approx(800 / r, rel=1e-9)
    with pytest.raises(InputError, match="ends at 300 au"):
        disk_of({"gas.profile": dump, "grid.outer": "301 au"})


def test_floor_values_are_left_out(dump):
    disk, r = disk_of({"dust.profile": dump}), np.geomspace(10, EDGES[36], 99)
    assert disk.surface_density("dust", r) == pytest.approx(8 / r, rel=1e-9)
    # 0.75 x 1 mm + 0.25 x 5 mm
    assert disk.config.dust.table.grain_radius == pytest.approx([0.2 / AU] * 35, rel=1e-12, abs=0)
    with pytest.raises(InputError, match=f"ends at {EDGES[36]:.6g} au"):
        disk_of({"dust.profile": dump, "grid.outer": "250 au"})


@pytest.mark.parametrize(
    ("columns", "at_100"), [({"density": "pebbles/Sigma"}, 0.04), ({"dust_to_gas": "/dust/eps"}, 0.24)]
)
def test_other_datasets(dump, columns, at_100):
    disk = disk_of({"dust.profile": dump, "dust.profile_columns": columns})
    assert disk.surface_density("dust", 100) == pytest.approx(at_100)


def test_tripods_mean_size_is_that_of_its_two_populations():
    disk = disk_of({"gas.profile": TRIPOD, "dust.profile": TRIPOD, "grid.outer": "100 au"})
    assert [disk.surface_density(fluid, 50) for fluid in ("gas", "dust")] == pytest.approx([10, 0.1])
    # A fifth of the mass has the first of the five sizes, 0.001 cm, and the rest the third, 0.05 cm.
    assert disk.config.dust.table.grain_radius[0] * AU == pytest.approx(0.0402)


def test_the_star_and_the_porous_grains_of_a_dump_are_the_defaults(dump):
    with h5py.File(dump, "r+") as file:
        file["dust/rhos"], file["dust/fill"] = np.full((40, 2), 1.67), np.full((40, 2), 0.1)
    config = loads("", {"gas.profile": dump, "dust.profile": dump})
    assert (config.star.mass, config.dust.grain_density) == (0.5, 0.167)
    assert loads(config.to_toml()) == config
    assert config.with_overrides({"star.mass": "2 Msun"}).star.mass == 2


def test_damaged_dumps(dump):
    with h5py.File(dump, "r+") as file:
        file["gas/Sigma"][5] = np.nan
        file["short"] = np.ones(39)
    with pytest.raises(InputError, match='data0020.hdf5, row 5: the surface density is "nan"'):
        disk_of({"gas.profile": dump})
    with pytest.raises(InputError, match=r"short has the shape \(39,\)"):
        disk_of({"dust.profile": dump, "dust.profile_columns": {"density": "short"}})
    dump.write_bytes(dump.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read as HDF5"):
        disk_of({"gas.profile": dump})


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, False, True, "best-effort"])
def test_a_dump_that_is_open(dump, mode, locking):
    with h5py.File(dump, mode, locking=locking) as file:
        assert disk_of({"gas.profile": dump}).surface_density("gas", 100) == pytest.approx(8)
        assert len(file["grid/r"]) == 40


def test_a_smooth_dump_makes_no_ring(tmp_path):
    settings = {"gas.eos": "isothermal", "gas.profile": SAVED, "dust.profile": SAVED, "dust.stokes": 0.1}
    grid = {"grid.inner": "40 au", "grid.outer": "250 au", "grid.cells": 256, "grid.boundary": "open"}
    config = disk_of(settings | grid | {"time.end": "6000 yr"}).config
    mpisgi.run(config, out=tmp_path / "run", quiet=True)
    history = np.genfromtxt(tmp_path / "run" / "history.csv", delimiter=",", names=True)
    # A smooth disk changes little in a fourteenth of its drift time, while a false trap piles dust up.
    assert history["peak_dust_contrast"].max() < 1.05


@pytest.mark.parametrize("cliff", [[1e-100], [1e3], [1e-2, 1e-5, 1e-9, 1e-20, 1e-20, 1e-20], [0.5] * 9])
@pytest.mark.parametrize("side", [1, -1])
def test_a_power_law_is_exact_up_to_a_cliff(cliff, side):
    r = np.geomspace(10, 300, 40)
    factors = np.concatenate([np.ones(40 - len(cliff)), cliff])[::side]
    between = np.geomspace(*r[factors == 1][[0, -1]], 999)
    assert Tabulated(r, factors / r)(between) == pytest.approx(1 / between, rel=1e-12)


@pytest.mark.parametrize("side", [1, -1])
def test_no_ledge_at_the_top_of_a_cliff(side):
    r = np.geomspace(10, 300, 40) ** side
    values = np.concatenate([np.ones(36), [0.95, 1e-3, 1e-6, 1e-9]]) * r ** (-3.0 * side)
    x = np.geomspace(r[0], r[36], 2000)
    slope = side * np.diff(np.log(Tabulated(r[::side], values[::side])(x))) / np.diff(np.log(x))
    assert slope.max() == pytest.approx(-3)


def test_a_tapered_disk_keeps_its_slope_up_to_a_cliff():
    r = np.geomspace(10, 300, 60)
    x = np.geomspace(10, r[-2], 5000)
    profile = Tabulated(r, np.append(np.exp(-r[:-1] / 100) / r[:-1], 1e-100))
    # A cubic's slope errs by about h^3 / 4 times the fourth derivative, 3, with h = 0.058.
    assert np.gradient(np.log(profile(x)), np.log(x), edge_order=2) == pytest.approx(-1 - x / 100, abs=3e-4)


@pytest.mark.parametrize("rows", [5, 12, 200])
def test_a_smooth_table_has_one_spline(rows):
    r, x = np.geomspace(10, 300, rows), np.geomspace(10, 300, 99)
    values = np.exp(-r / 100) / r
    assert Tabulated(r, values)(x) == pytest.approx(
        np.exp(CubicSpline(np.log(r), np.log(values))(np.log(x))), rel=1e-13
    )
