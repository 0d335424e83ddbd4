"""Linear theory with drift, the disk's own pull, softening, grain growth and many sizes.

The rates are held to those of reference_sheet.py, or to formulae.
"""

from math import pi, sqrt

import numpy as np
import pytest
from reference_sheet import fastest_eigenvalue
from support import ROOT

from mpisgi.config import load, parse_overrides
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.growth import growth_speed
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.linear.conditions import patch_at
from mpisgi.model.linear.dispersion import matrices
from mpisgi.model.linear.eigenvalues import growth_rates
from mpisgi.model.linear.modes import fastest_mode, mode_at
from mpisgi.model.linear.radial_scan import LocalTheory, growth_step_limit
from mpisgi.model.own_pull import own_pull

TURBULENT = "turbulence.alpha=1e-4 turbulence.diffusion=true dust.velocity_dispersion=turbulent"


def disk(settings="", source="paper-fast"):
    return BoundedDisk(load(source, parse_overrides(settings.split())))


def sheet(settings="", stokes=0.1, headwind=0.0):
    """Epstein drag with this St, and a headwind in units of c_s. Q is 3 unless the settings change it."""
    settings = (
        f"grid.geometry=sheet gas.eos=isothermal dust.epstein=paper dust.grain_density=1.67g/cm^3 {settings}"
    )
    plain = disk(settings)
    size = stokes * float(plain.surface_density("gas", 100)) / (sqrt(2 * pi) * 1.67)
    speed = headwind * float(plain.sound_speed(100))
    return disk(f"{settings} dust.grain_radius={size}cm gas.headwind={speed}au/yr")


def eigenvalue(mode, of):
    return complex(mode.growth_rate, -mode.frequency) / float(of.omega(100))


@pytest.mark.parametrize(
    ("radius", "wavelength", "expected"),
    [
        (100, 7.5, (0.07069, 0.07018, 0.06428, 0.03638, 0.03046)),
        (92.075, 4.3368, (0.07330, 0.07289, 0.06836, 0.00473, 0.00059)),
    ],
)
def test_each_effect_in_the_example_disk(radius, wavelength, expected):
    theory = LocalTheory(disk(source=ROOT / "tests" / "cases" / "release" / "disk.toml"), radius)
    rates = np.array(list(theory.rates_by_effect(2 * pi / wavelength).values())) / theory.patch.omega
    assert rates == pytest.approx(expected, abs=1e-5)  # the last digit given


def test_the_pull_of_mestels_disk():
    """Sigma ~ 1/r pulls with 2 pi G Sigma. Ending it at 100 times the outer edge costs under 1e-4."""
    mestel, r = disk("grid.boundary=open gas.density_slope=-1"), np.linspace(60, 140, 5)
    density = mestel.surface_density("gas", r) + mestel.surface_density("dust", r)
    assert own_pull(mestel)(r) == pytest.approx(-2 * pi * GRAVITATIONAL_CONSTANT * density, rel=2e-3)


@pytest.mark.parametrize(
    ("cells", "correction", "share"),
    [
        (128, "none", 0.850),
        (64, "none", 0.70),
        (128, "paper", 0.97),
        (64, "slope", 0.993),
        (32, "slope", 0.973),
    ],
)
def test_quarter_cell_softening_as_an_independent_solver_measured_it(cells, correction, share):
    settings = f"grid.wavelengths=1 grid.cells={cells} gravity.correction={correction} dust.stokes=1"
    patch = disk(f"grid.geometry=sheet gravity.softening=quarter-cell perturbation.kind=eigenmode {settings}")
    fastest = fastest_mode(patch, 100)
    in_run, _ = LocalTheory(patch, 100, fastest.wavenumber).in_run
    assert in_run / fastest.growth_rate == pytest.approx(share, abs=0.01)


def test_drift_through_gas_whose_density_sets_the_stopping_time():
    drifting = sheet(headwind=0.05)
    mode = mode_at(drifting, 100, 4 / float(drifting.thickness("gas", 100)))
    assert eigenvalue(mode, drifting) == pytest.approx(
        fastest_eigenvalue(4, 0.1, 0.1, headwind=0.05), rel=1e-6
    )
    assert mode.kind == "secular GI"


def test_settled_dust_drifts_and_clumps_under_the_midplanes_headwind():
    """Sigma ~ 1/r and T ~ r^-1/2, so the headwind is 3/4 of c_s H / r, and H ~ r^(5/4)."""
    slopes = "gas.eos=isothermal gas.density_slope=-1 gas.temperature_slope=-0.5"
    flared = disk(f"{TURBULENT} {slopes} drag.headwind=midplane dust.stokes=0.1")
    height = float(flared.thickness("gas", 100))
    lift = -1.25 * height / 100 * (1 - 1 / (1 + 1e3 * 1.2 / 1.1))
    expected = fastest_eigenvalue(
        20, 0.1, 0.1, 3, 1e-4, 0.75 * height / 100, lift, drag_law=lambda gas, size: 1
    )
    assert eigenvalue(mode_at(flared, 100, 20 / height), flared) == pytest.approx(expected, rel=1e-6)


GROWING = f"{TURBULENT} dust.growth=true gas.temperature=20K gravity.solver=none dust.to_gas=0.01"


@pytest.mark.parametrize(
    ("settings", "epstein"),
    [
        ("gas.surface_density=10g/cm^2 dust.fragmentation_speed=1e3m/s", True),
        ("gas.surface_density=10g/cm^2 dust.fragmentation_speed=7m/s turbulence.diffuses=ratio", True),
        ("gas.surface_density=1e5g/cm^2 dust.fragmentation_speed=1e3m/s", False),
    ],
)
def test_growing_grains_under_epstein_and_stokes_drag(settings, epstein):
    growing = sheet(f"{GROWING} {settings}", headwind=0.05)
    gas, size = growing.surface_density("gas", 100), growing.initial_grain_radius(100)
    speed, omega = growing.sound_speed(100), growing.omega(100)

    def growth(gas_share, dust, size_share, headwind):
        radius = size * size_share
        return (
            growth_speed(growing, 100, gas * gas_share, gas * dust, radius, headwind * speed) / radius / omega
        )

    options = {"growth": growth, "evens_ratio": "ratio" in settings}
    options |= {} if epstein else {"drag_law": lambda gas, size: size**2}
    expected = fastest_eigenvalue(10, growing.stokes(100), 0.01, np.inf, 1e-4, 0.05, **options)
    mode = mode_at(growing, 100, float(10 * omega / speed))
    assert (size < growing.largest_epstein_radius(100, gas)) == epstein
    assert eigenvalue(mode, growing) == pytest.approx(expected, rel=1e-5)
    assert mode.kind == ("coagulation instability" if expected.real > 0 else "stable")


@pytest.mark.parametrize("bins", [2, 8, 32])
@pytest.mark.parametrize(("thick", "headwind"), [(False, 0), (True, 0), (False, 0.05)])
def test_a_size_distribution(bins, thick, headwind):
    sizes = sheet(f"{TURBULENT} dust.bins={bins}" + " gravity.softening=thickness" * thick, headwind=headwind)
    loads = [0.1 * each.mass_fraction for each in sizes.species.values()]
    mode = fastest_mode(sizes, 100)
    expected = fastest_eigenvalue(mode.k_h, sizes.stokes_of_each(100), loads, 3, 1e-4, headwind, thick=thick)
    assert eigenvalue(mode, sizes) == pytest.approx(expected, rel=1e-5)
    assert list(mode.eigenvector) == ["gas", *(f"dust_{index}" for index in range(bins))]


@pytest.mark.parametrize("settings", ["", "gas.frozen=true gas.toomre_q=1.5", "turbulence.viscosity=true"])
@pytest.mark.parametrize(("stokes", "headwind"), [(0.1, 0.02), (0.1, 0.05), (3, 0.05)])
def test_the_quick_solver_of_many_fluids_finds_the_fastest_eigenvalue(settings, stokes, headwind):
    patch = patch_at(sheet(f"{TURBULENT} dust.bins=24 {settings}", stokes, headwind), 100)
    k = np.geomspace(2, 30, 6) / patch.length
    whole = np.maximum(np.linalg.eigvals(matrices(patch, k)).real.max(axis=1), 0)
    assert growth_rates(patch, k).max() == pytest.approx(whole.max(), rel=1e-5)


def test_dust_in_frozen_gas():
    """With St << 1, n = t_s (2 pi G Sigma_d k - c_d^2 k^2), which peaks at t_s (pi G Sigma_d / c_d)^2."""
    mode = fastest_mode(disk("gas.frozen=true dust.stokes=1e-3"), 100)
    dust_q = 3 * 0.1 / 0.1
    assert (mode.growth_rate_over_omega, mode.k_h) == pytest.approx((1e-3 / dust_q**2, 10 / dust_q), rel=1e-4)
    assert mode.eigenvector["gas"] == (0, 0, 0)


def test_waves_longer_than_the_radius_make_no_disk_unstable():
    drifting = disk(source=ROOT / "tests" / "cases" / "disks" / "quarter-cell-zigzag.toml")
    assert mode_at(drifting, 100, 2 * pi / 300).kind == "drift instability"
    assert fastest_mode(drifting, 100) is None


def test_the_step_follows_the_fastest_growth():
    """Toomre's instability at Q = 1/2 has n = sqrt(3) Omega, and the step is 0.05 / sqrt(n^2 + Omega^2)."""
    gas = disk("grid.geometry=sheet dust.to_gas=0 gas.toomre_q=0.5")
    assert growth_step_limit(gas) * gas.omega(100) == pytest.approx(0.05 / 2, rel=0.02)
    assert growth_step_limit(disk("gas.toomre_q=9")) == np.inf
