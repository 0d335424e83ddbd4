"""Linear theory against an independent solver's rates, and against limits that have formulae."""

from math import sqrt

import numpy as np
import pytest
from reference_sheet import fastest_eigenvalue

from mpisgi.config import load, parse_overrides
from mpisgi.model.linear.modes import fastest_mode, mode_at
from mpisgi.model.structure import Structure


def disk(settings=""):
    return Structure(load("paper-fast", parse_overrides(settings.split())))


@pytest.mark.parametrize(
    ("stokes", "rate"),
    [
        (1e-4, 3.9932e-6),
        (1e-3, 3.9932e-5),
        (0.01, 3.9928e-4),
        (0.1, 3.9589e-3),
        (0.2338, 8.9149e-3),
        (1, 2.1787e-2),
        (10, 4.9844e-3),
        (100, 5.0530e-4),
    ],
)
def test_secular_rates(stokes, rate):
    mode = fastest_mode(disk(f"dust.stokes={stokes}"), 100)
    assert mode.growth_rate_over_omega == pytest.approx(rate, rel=5e-5)
    assert mode.k_h == pytest.approx(3.636, rel=3e-4)
    assert (mode.kind, mode.frequency) == ("secular GI", 0)
    assert fastest_eigenvalue(3.636, stokes, 0.1) == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize("diffuses", ["density", "ratio"])
@pytest.mark.parametrize(
    ("q", "stokes", "alpha", "viscous", "thick", "kind"),
    [
        (3, 0.01, 1e-4, False, False, "secular GI"),
        (3, 0.01, 1e-4, True, False, "viscous GI"),
        (3, 0.1, 1e-4, False, False, "secular GI"),
        (3, 0.1, 1e-4, False, True, "secular GI"),
        (5, 0.3, 1e-3, False, False, None),
        (5, 0.3, 1e-3, True, False, "viscous GI"),
    ],
)
def test_turbulent_rates(q, stokes, alpha, viscous, thick, kind, diffuses):
    settings = (
        f"gas.toomre_q={q} dust.stokes={stokes} turbulence.alpha={alpha} turbulence.diffuses={diffuses}"
    )
    settings += " dust.velocity_dispersion=turbulent turbulence.diffusion=true"
    settings += " turbulence.viscosity=true" * viscous + " gravity.softening=thickness" * thick
    mode = fastest_mode(disk(settings), 100)
    options = {"viscous": viscous, "thick": thick, "evens_ratio": diffuses == "ratio"}

    def rate(k):
        return fastest_eigenvalue(k, stokes, 0.1, q, alpha, **options).real

    assert (mode and mode.kind) == kind
    fastest = mode.growth_rate_over_omega if mode else 1e-9
    assert max(map(rate, np.geomspace(0.5, 100, 30))) < fastest
    if mode:
        assert rate(mode.k_h) == pytest.approx(fastest, rel=1e-5)
        assert max(rate(0.99 * mode.k_h), rate(1.01 * mode.k_h)) < fastest


@pytest.mark.parametrize("q", [0.3, 0.999, 0.99999])
def test_toomres_instability(q):
    mode = fastest_mode(disk(f"dust.to_gas=0 gas.toomre_q={q}"), 100)
    assert (mode.k_h, mode.growth_rate_over_omega) == pytest.approx((1 / q, sqrt(1 / q**2 - 1)), rel=1e-5)
    assert mode.kind == "ordinary GI"


def test_cold_dust_without_drag_has_the_ordinary_instability():
    mode = fastest_mode(disk("drag.method=none dust.velocity_dispersion=0.001"), 100)
    dust_q = 3 * 0.001 / 0.1
    assert mode.growth_rate_over_omega == pytest.approx(sqrt(1 / dust_q**2 - 1), rel=1e-3)
    assert mode.kind == "ordinary GI"


@pytest.mark.parametrize(
    "settings", ["dust.to_gas=0 gas.toomre_q=1.001", "drag.method=none", "gravity.solver=none"]
)
def test_stable_disks(settings):
    assert fastest_mode(disk(settings), 100) is None


@pytest.mark.parametrize("stokes", [1e-3, 0.3, 100])
@pytest.mark.parametrize(("ratio", "speed"), [(0.1, 0.1), (0.01, 0.02), (1, 0.5)])
def test_the_threshold_does_not_depend_on_drag(stokes, ratio, speed):
    """A static wave has equal forces on both fluids, so delta = c_d^2 delta_d. Its potential vorticity then
    leaves (1 + eps)(2 (c_d^2 + eps) k / Q - c_d^2 k^2) = c_d^2 + eps, which has a root only up to this Q."""
    critical = sqrt((1 + ratio) * (speed**2 + ratio)) / speed
    settings = f"dust.stokes={stokes} dust.to_gas={ratio} dust.velocity_dispersion={speed} gas.toomre_q="
    assert fastest_mode(disk(f"{settings}{0.99 * critical}"), 100) is not None
    assert fastest_mode(disk(f"{settings}{1.001 * critical}"), 100) is None


def test_long_waves_in_a_viscous_gas_are_overstable():
    """An epicycle gains (3/2) nu k^2 from the stress that follows the density, and loses (7/6) nu k^2."""
    gas = disk("dust.to_gas=0 gravity.solver=none turbulence.alpha=1e-3 turbulence.viscosity=true")
    assert mode_at(gas, 100, 1e-3).growth_rate == pytest.approx(
        gas.viscosity(100) * 1e-6 / 3, rel=1e-2, abs=0
    )
    assert fastest_mode(gas, 100).kind == "viscous overstability"


def test_across_the_papers_disk():
    times = [1e-3 / fastest_mode(disk(), r).growth_rate for r in (100, 110, 120, 130)]
    assert times == pytest.approx([17.9, 8.8, 5.9, 4.4], abs=0.06)
    assert fastest_mode(disk(), 89) is None


def test_the_fastest_wavelength_is_a_maximum():
    for q in np.linspace(1.3, 3.3, 21):
        patch = disk(f"gas.toomre_q={q}")
        mode = fastest_mode(patch, 100)
        beside = [mode_at(patch, 100, mode.wavenumber * factor).growth_rate for factor in (0.999, 1.001)]
        assert max(beside) < mode.growth_rate


def test_a_stable_gas_has_a_wave_that_travels_outward():
    gas, q = disk("dust.to_gas=0 gas.toomre_q=1.001"), 1.001
    mode = mode_at(gas, 100, 1 / (q * float(gas.thickness("gas", 100))))
    assert (mode.growth_rate, mode.kind) == (0, "stable")
    assert mode.frequency / gas.omega(100) == pytest.approx(sqrt(1 - 1 / q**2))


def test_the_eigenvector_obeys_the_dusts_equations():
    patch = disk("dust.stokes=1")
    mode, omega = fastest_mode(patch, 100), float(patch.omega(100))
    gas, dust, n = mode.eigenvector["gas"], mode.eigenvector["dust"], mode.growth_rate
    assert (dust.density, gas.density) == pytest.approx((1, 0.0133), abs=5e-5)
    assert n * dust.density == pytest.approx(-1j * mode.wavenumber * dust.radial)
    assert n * dust.azimuthal == pytest.approx(omega * (-dust.radial / 2 + gas.azimuthal - dust.azimuthal))
