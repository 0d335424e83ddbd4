"""Disks as people describe them: by mass, aspect ratio, taper, gaps and a varying alpha."""

import re
from math import inf, pi
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from scipy.integrate import quad
from support import PAPER

from mpisgi.config import load, loads
from mpisgi.errors import InputError
from mpisgi.model import eos
from mpisgi.model.disk import Disk
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.reservoir import dust_beyond_edges

R = np.linspace(45, 195, 31)
CASES = Path(__file__).parents[1] / "cases" / "disks"
SOLAR_MASS = (units.M_sun / (units.g / units.cm**2 * units.au**2)).to(units.one)
GAP = {"radius": "100 au", "width": "12 au", "depth": 0.6}
VISCOUS = {"turbulence.alpha": 1e-3, "turbulence.viscosity": True, "turbulence.diffusion": True}


def make(settings):
    return Disk(load("drifting", settings))


def test_mass_and_taper_give_the_similarity_solution():
    disk = make({"gas.mass": "0.1 Msun", "gas.density_slope": -0.5, "gas.taper_exponent": 1.5})
    # Lynden-Bell & Pringle's profile, whose mass outside r is M exp(-(r / r_c)^1.5).
    whole = 0.1 * SOLAR_MASS / (np.exp(-((40 / 150) ** 1.5)) - np.exp(-((200 / 150) ** 1.5)))
    expected = 1.5 * whole / (2 * pi * 150**2) * (R / 150) ** -0.5 * np.exp(-((R / 150) ** 1.5))
    assert disk.surface_density("gas", R) == pytest.approx(expected, rel=1e-9)
    inside, outside = 1 - np.exp(-((40 / 150) ** 1.5)), np.exp(-((200 / 150) ** 1.5))
    assert dust_beyond_edges(disk) == pytest.approx(0.1 * whole * np.array([inside, outside]), rel=1e-8)


def test_the_mass_counts_the_gaps():
    disk = make({"gas.mass": "0.1 Msun", "gas.gaps": [GAP]})
    mass = quad(lambda r: 2 * pi * r * disk.surface_density("gas", r), 40, 200)[0]
    assert mass == pytest.approx(0.1 * SOLAR_MASS, rel=1e-8)


@pytest.mark.parametrize("name", ["isothermal", "piecewise"])
def test_aspect_ratio(name):
    disk = make({"gas.aspect_ratio": 0.08, "gas.eos": name})
    assert disk.thickness("gas", R) / R == pytest.approx(0.08 * (R / 100) ** 0.25)


@pytest.mark.parametrize("name", ["isothermal", "piecewise"])
def test_sound_speed_and_energy_follow_from_the_pressure(name):
    def pressure(s):
        return eos.pressure(name, np.array(3.0), 7 * s, s)

    slope = (pressure(2 + 1e-6) - pressure(2 - 1e-6)) / (7 * 2e-6)
    assert eos.sound_speed(name, 3, 2) ** 2 == pytest.approx(slope)
    assert eos.internal_energy(name, 3, 2) == pytest.approx(
        quad(lambda s: pressure(s) / (7 * s * s), 1, 2)[0]
    )


def test_a_held_gap_leaves_the_viscous_flux_of_mass_as_it_was():
    def flux(gaps):
        disk = make({**VISCOUS, "dust.to_gas": 0, "gas.gaps": gaps})
        return disk.drift(R).gas_radial * disk.surface_density("gas", R)

    assert flux([GAP]) == pytest.approx(flux([]), abs=1e-8 * np.abs(flux([])).max())
    filling = flux([GAP | {"held": False}]) - flux([])
    assert filling[R == 90] > 0 > filling[R == 110]


def test_a_gap_shapes_both_fluids_but_not_the_dusts_turbulence():
    smooth, gapped = make(VISCOUS), make({**VISCOUS, "gas.gaps": [GAP]})
    for fluid in gapped.fluids:
        shape = gapped.surface_density(fluid, R) / smooth.surface_density(fluid, R)
        assert shape == pytest.approx(1 - 0.6 * np.exp(-((R - 100) ** 2) / 288))
    assert np.array_equal(gapped.diffusivity(R), smooth.diffusivity(R))


def test_rayleighs_limit_on_a_gaps_width():
    def gapped(width):
        gap = {"radius": "100 au", "width": f"{width} au", "depth": -0.5}
        return Disk(loads(PAPER, {"gas.eos": "isothermal", "gas.aspect_ratio": 0.05, "gas.gaps": gap}))

    # On top of a bump, kappa^2 / Omega^2 = 1 + H^2 (ln Sigma)'' = 1 - (H / width)^2 / 3.
    limit = 5 / np.sqrt(3)
    gapped(1.01 * limit)
    with pytest.raises(InputError, match="Gap 1 of gas.gaps.*Rayleigh unstable"):
        gapped(0.99 * limit)


@pytest.mark.parametrize("depth", [0.5, 0.9, 0.99])
def test_the_advised_width_of_a_far_too_narrow_gap_works(depth):
    config = load("planet-gap", {"gas.gaps.depth": depth, "gas.gaps.width": "0.5 au"})
    with pytest.raises(InputError, match="Rayleigh") as refusal:
        Disk(config)
    advised = re.search(r'Widen it to "(.+?)"', str(refusal.value))[1]
    assert Disk(config.with_overrides({"gas.gaps.width": advised})).config.gas.gaps[0].width < 20


def test_alpha_varies_with_radius():
    flat, sloped = make(VISCOUS), make({**VISCOUS, "turbulence.alpha_slope": 0.5})
    assert sloped.viscosity(R) / flat.viscosity(R) == pytest.approx(np.sqrt(R / 100))
    assert sloped.diffusivity(R) / flat.diffusivity(R) == pytest.approx(np.sqrt(R / 100))


@pytest.mark.parametrize(("slope", "expected"), [(-1.9, (10, inf)), (-2, (inf, inf)), (-2.5, (inf, 2))])
def test_the_reservoir_of_a_power_law(slope, expected):
    disk = make({"gas.taper_radius": None, "gas.density_slope": slope, "dust.inflow": "reservoir"})
    edges = np.array([40.0, 200.0])
    scale = 2 * pi * edges**2 * disk.surface_density("dust", edges)  # the mass is this over |slope + 2|
    assert dust_beyond_edges(disk) / scale == pytest.approx(expected)
    assert bool(disk.config.idle_settings) == (expected[1] == inf)


def test_the_preset_young_disk_is_the_tabulated_one():
    described, tabulated = Disk(load("young-disk")), Disk(load(CASES / "young-disk.toml"))
    r = np.geomspace(10, 200, 9)
    # The preset's values have four digits.
    assert described.surface_density("dust", r) == pytest.approx(
        tabulated.surface_density("dust", r), rel=5e-4
    )
    assert described.temperature(r) == pytest.approx(tabulated.temperature(r), rel=5e-4)
    # The table starts at 3 au, so it lacks the dust inside that.
    missing = quad(lambda r: 2 * pi * r * described.surface_density("dust", r), 0, 3)[0]
    assert np.add(dust_beyond_edges(tabulated), [missing, 0]) == pytest.approx(
        dust_beyond_edges(described), rel=5e-4
    )


def test_growth_starts_from_the_sizes_of_a_profile_unless_one_is_given():
    table = 'source = "a"\nradius = [10, 300]\nsurface_density = [1, 1]\ngrain_radius = [3e-14, 1e-15]'
    text = f'{PAPER}[turbulence]\nalpha = 1e-3\n[dust]\ngrowth = true\nprofile = "a"\n[dust.table]\n{table}'
    disk = Disk(loads(loads(text).to_toml()))
    assert disk.initial_grain_radius(R) * R * 1e13 == pytest.approx(3)
    in_cm = 3e-13 / R * units.au.to(units.cm)
    assert disk.stokes(R) == pytest.approx(pi / 2 * 3 * in_cm / disk.surface_density("gas", R))
    for override in ({"dust.grain_radius": "3 mm"}, {"dust.growth": False}):
        assert Disk(loads(text, override)).initial_grain_radius(R) * units.au.to(units.mm) == pytest.approx(3)


def test_a_stable_disk_has_edges_although_it_has_no_eigenmode():
    config = loads(PAPER, {"gas.toomre_q": 9, "grid.wavelengths": 2, "perturbation.kind": "eigenmode"})
    assert BoundedDisk(config).length == 100
    with pytest.raises(InputError, match="stable"):
        Disk(config)
