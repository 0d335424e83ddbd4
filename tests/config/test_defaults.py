"""A short file gives the disk that was meant, and a default gives way to what the user sets."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from astropy import constants, units
from hypothesis import given, settings, strategies
from scipy.special import gamma
from support import PAPER, ROOT

import mpisgi
from mpisgi.config import load, loads, physics_differences
from mpisgi.driver.advice import advice
from mpisgi.driver.description import describe_disk
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.initial.grid import node_radii
from mpisgi.model.initial.perturbation import perturb

NEWCOMER = Path(__file__).with_name("newcomer.toml")
SHORT_FILES = [NEWCOMER, *sorted((ROOT / "examples" / "disks").glob("*.toml"))]
each_short_file = pytest.mark.parametrize("path", SHORT_FILES, ids=lambda path: path.stem)


def starlit(luminosity, angle, r):
    flux = angle * units.Quantity(luminosity) / (8 * np.pi * (r * units.au) ** 2)
    return ((flux / constants.sigma_sb) ** 0.25).to_value("K")


def test_an_empty_file_is_a_typical_disk():
    disk = Disk(config := loads(""))
    r = np.array([5.0, 60, 300])
    whole = 0.01 * units.Msun / (2 * np.pi * 60 * r * units.au**2) * np.exp(-r / 60)
    assert disk.surface_density("gas", r) == pytest.approx(whole.to_value("g/cm2"), rel=0.06)
    assert disk.temperature(r) == pytest.approx(starlit("1 Lsun", 0.02, r))
    assert (config.dust.growth, config["dust"]["grain_radius"], config.dust.inflow) == (
        True,
        "1 um",
        "reservoir",
    )
    assert config.turbulence.diffusion and config.turbulence.viscosity and config.grid.remesh
    assert (config.drag.headwind, config.turbulence.diffuses) == ("midplane", "ratio")
    assert not advice(disk)


@each_short_file
def test_a_short_file_gives_the_disk_of_its_numbers(path):
    keys, disk = tomllib.loads(path.read_text()), Disk(load(path))
    gas, r = keys["gas"], np.geomspace(disk.inner, disk.outer, 2001)
    density = disk.surface_density("gas", r) * units.g / units.cm**2
    if "mass" in gas:
        mass = units.Quantity(gas["mass"])
        on_grid = np.trapezoid(2 * np.pi * r * density, r) * units.au**2
        assert (on_grid / mass).to_value("") == pytest.approx(1, rel=1e-3)
    if "taper_radius" in gas and "grid" not in keys and "gaps" not in gas:
        # The grid holds so nearly the whole disk that the density is the published one.
        size, slope, power = (
            units.Quantity(gas["taper_radius"]),
            gas.get("density_slope", -1),
            gas.get("taper_exponent", 1),
        )
        x = r / size.to_value("au")
        whole = (
            mass * power / (2 * np.pi * size**2 * gamma((2 + slope) / power)) * x**slope * np.exp(-(x**power))
        )
        assert (density / whole).to_value("") == pytest.approx(1, rel=0.06)
    elif "taper_radius" not in gas:
        assert np.diff(np.log(density.value)) / np.diff(np.log(r)) == pytest.approx(gas["density_slope"])
    if "luminosity" in keys.get("star", {}):
        expected = starlit(keys["star"]["luminosity"], gas.get("flaring_angle", 0.02), r)
        assert disk.temperature(r) == pytest.approx(expected)
    assert not advice(disk)


@pytest.mark.slow
@each_short_file
def test_check_has_no_warning_for_a_short_file(path):
    assert not mpisgi.check(path).warnings


CHOICES = {
    "grid.geometry": "sheet",
    "grid.boundary": "fixed",
    "turbulence.alpha": 0,
    "dust.to_gas": 0,
    "dust.stokes": 0.1,
    "dust.bins": 3,
    "dust.growth": False,
    "gas.toomre_q": 5,
    "gas.aspect_ratio": 0.05,
    "gas.eos": "piecewise",
    "gravity.solver": "none",
    "gravity.correction": "slope",
    "drag.method": "none",
    "time.cfl": 0.3,
    "time.end": "30 orbits",
    "perturbation.wavelength": "10 au",
}


@settings(max_examples=60)
@given(strategies.sets(strategies.sampled_from(sorted(CHOICES)), max_size=5))
def test_no_choice_is_refused_over_a_default_and_the_stored_text_gives_it_again(paths):
    config = load({path: CHOICES[path] for path in paths})
    Disk(config)
    assert loads(config.to_toml()) == config
    assert config.time.end / config.output.snapshot_every == pytest.approx(100)


@pytest.mark.parametrize(
    "keys",
    [
        {"grid.geometry": "sheet", "star.mass": 0},
        {"grid.wavelengths": 2, "perturbation.wavelength": "10 au"},
        {"grid.inner": "500 au"},
        {"grid.outer": "2 au"},
        {"gas.taper_radius": "none"},
        {"gas.taper_radius": "5 au", "gas.taper_exponent": 0.5},
        {"gas.gaps": [{"radius": "6 au", "width": "0.1 au", "depth": 0.05}]},
        {"drag.method": "overlap", "gas.frozen": False},
        {"time.end": 0},
    ],
)
def test_the_defaults_make_room_for(keys):
    config = load(keys)
    assert describe_disk(Disk(config)) and loads(config.to_toml()) == config


def test_a_table_gives_the_edges_and_the_temperature():
    config = load({"gas": {"profile": ROOT / "examples" / "disk.csv"}})
    assert (config.grid.inner, config.grid.outer) == config.gas.table.extent
    assert config.star.luminosity is None and not advice(Disk(config))


def test_a_luminosity_beside_a_temperature_is_said_to_be_idle():
    config = load({"star.luminosity": 4 * units.Lsun, "gas.temperature": "14 K"})
    assert Disk(config).temperature(25.0) == pytest.approx(28)
    assert config.idle_settings[0].startswith("star.luminosity has no effect")


def test_a_file_changes_only_the_keys_that_it_gives_of_its_preset():
    assert loads('preset = "paper-fast"') == load("paper-fast")
    changed = loads('preset = "Planet_Gap"\n[dust]\nstokes = 0.1\n[gas]\ngaps = "none"')
    assert changed == load("planet-gap", {"dust.stokes": 0.1, "gas.gaps": "none"})
    assert loads("grid.cells = 64", {"preset": "quickstart"}) == load("quickstart", {"grid.cells": 64})
    # Stopping for the times of the paper's figures would change the steps of an older file.
    assert loads('preset = "paper-fast"\ngrid.cells = 64') == loads(PAPER, {"grid.cells": 64})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('preset = "papr"', "Did you mean paper"),
        ('[time]\nend = "1 yr"\npreset = "paper"', "top of the file"),
    ],
)
def test_a_wrong_preset_line_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        loads(text)


def test_a_runs_own_file_keeps_the_physics_of_its_release():
    folder = ROOT / "tests" / "storage" / "format_2"
    assert not physics_differences(load(folder / "config.toml"), mpisgi.open(folder).config)
    assert load(folder / "config.toml").drag.headwind == "column"


def test_the_seed_is_about_a_scale_height_long_and_the_same_on_any_grid():
    def seed(cells):
        disk, index = Disk(load({"grid.cells": cells})), np.arange(cells + 1)
        r = node_radii(disk, "dust", index)
        return disk, r, perturb(disk, "dust", index, r).displacement

    disk, r, shift = seed(4096)
    assert seed(256)[2] == pytest.approx(shift[::16], abs=1e-12) and not shift[[0, -1]].any()
    contrast = -np.diff(shift) / np.diff(r)
    assert contrast.std() == pytest.approx(1e-3, rel=0.2)
    crossings = r[1:-1][np.diff(np.sign(contrast)) != 0]
    in_heights = 2 * np.diff(crossings) / disk.thickness("gas", crossings[1:])
    assert all(1 < np.median(part) < 2 for part in np.array_split(in_heights, 3))


def test_the_banner_says_what_disk_the_defaults_made():
    rows = dict(describe_disk(Disk(load(NEWCOMER))))
    assert rows["Gas"] == "0.02 Msun on the grid, round a star of 0.83 Msun; Sigma ~ r^-1 x exp(-r / 80 au)"
    assert rows["Temperature"] == "14 K x (r / 100 au)^-0.5"
    assert rows["Dust"].startswith("66.6 Earth masses, 0.01 of the gas; held at 1 mm")


def test_a_branch_keeps_the_grid_that_the_defaults_gave_its_parent():
    parent = mpisgi.Simulation({"gas.density_slope": -0.5})
    gap = {"radius": "6 au", "width": "0.3 au", "depth": 0.2}
    assert parent.config.with_overrides({"gas.gaps": [gap]}).grid != parent.config.grid
    branch = parent.copy(set={"gas.gaps": [gap]})
    assert (branch.config.grid, branch.config.gas.taper_radius) == (parent.config.grid, 60)
