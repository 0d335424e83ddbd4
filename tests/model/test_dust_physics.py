"""Size bins, the drift of several fluids, grain growth and the planetesimal rules."""

from math import pi, sqrt

import numpy as np
import pytest
from astropy import constants, units
from reference_sheet import stirred
from scipy.integrate import quad
from scipy.optimize import brentq
from support import PAPER

from mpisgi.config import loads
from mpisgi.constants import AU_IN_CM
from mpisgi.model.disk import Disk
from mpisgi.model.drift import local_flow
from mpisgi.model.growth import growth_derivatives, growth_speed
from mpisgi.model.planetesimals import initial_excess
from mpisgi.model.species import size_bins

MM = 0.1 / AU_IN_CM
SHEET = {"grid.geometry": "sheet", "gas.eos": "isothermal"}
GROWING = SHEET | {
    "gas.surface_density": "10 g/cm^2",
    "gas.temperature": "20 K",
    "gas.mean_molecular_weight": 2.3,
    "dust.grain_density": "1.67 g/cm^3",
    "dust.growth": True,
    "turbulence.alpha": 1e-4,
}


def make(settings):
    return Disk(loads(PAPER, settings))


@pytest.mark.parametrize("slope", [-3.5, -4, -5, 0])
def test_bins_hold_the_mass_and_mean_size_of_their_part_of_the_distribution(slope):
    edges = np.geomspace(1e-3, 1, 6)
    mass, moment = (
        np.array([quad(lambda a, p=power: a**p, *edges[i : i + 2])[0] for i in range(5)])
        for power in (slope + 3, slope + 4)
    )
    expected = np.transpose([mass / mass.sum(), moment / mass])
    assert np.array(size_bins(5, 1e-3, slope)) == pytest.approx(expected, rel=1e-9)


def test_bins_of_one_size_are_the_single_fluid_cut_up():
    settings = {"gas.density_slope": -1, "turbulence.alpha": 1e-3, "turbulence.diffusion": True}
    whole, cut = make(settings), make(settings | {"dust.bins": 2, "dust.size_range": 1})
    r = np.array([70.0, 130.0])
    assert cut.fluids == ("gas", "dust_0", "dust_1")
    for name in cut.dusts:
        assert np.array_equal(2 * cut.surface_density(name, r), whole.surface_density("dust", r))
        assert np.array_equal(cut.stokes(r, name), whole.stokes(r))
        assert np.array(cut.drift(r, fluid=name)) == pytest.approx(np.array(whole.drift(r)), rel=1e-13)


def test_the_two_epstein_constants():
    paper, dustpy = (make({"dust.epstein": name}).stokes(100) for name in ("paper", "dustpy"))
    # 3 mm grains of 3 g/cm^3 in the 9.645 g/cm^2 of the default disk.
    assert (paper, dustpy) == pytest.approx((sqrt(2 * pi) * 0.9 / 9.645, pi / 2 * 0.9 / 9.645), rel=5e-4)


@pytest.mark.parametrize("stokes", [1e-3, 0.1, 0.3, 1, 30])
def test_the_turbulent_closures_solve_their_lyapunov_equation(stokes):
    turbulent = {
        "turbulence.alpha": 1e-3,
        "turbulence.diffusion": True,
        "dust.velocity_dispersion": "turbulent",
    }
    disk = make(SHEET | turbulent | {"dust.stokes": stokes})
    found = disk.isothermal_speed("dust", 100) ** 2, disk.diffusivity(100) * disk.omega(100)
    assert found / disk.sound_speed(100) ** 2 == pytest.approx(1e-3 * np.array(stirred(stokes)), rel=1e-9)


@pytest.mark.parametrize("size_over_path", [1, 2.25, 20])
def test_grains_larger_than_the_mean_free_path_feel_stokes_drag(size_over_path):
    gas, speed = 1e5 * units.g / units.cm**2, 200 * units.m / units.s
    height = speed / np.sqrt(constants.GM_sun / (100 * units.au) ** 3)
    molecules = gas / (sqrt(2 * pi) * height * 2.3 * constants.m_p)
    size = (size_over_path / (sqrt(2) * molecules * 2e-15 * units.cm**2)).to_value("cm")
    settings = {
        "gas.surface_density": "1e5 g/cm^2",
        "gas.sound_speed": "200 m/s",
        "gas.mean_molecular_weight": 2.3,
    }
    disk = make(SHEET | settings | {"dust.grain_radius": f"{size} cm"})
    assert disk.stokes(100) == pytest.approx(
        sqrt(2 * pi) * 3 * size / 1e5 * max(1, size_over_path / 2.25), rel=1e-6
    )
    assert disk.grain_radius_at(100, 1e5, disk.stokes(100)) * AU_IN_CM == pytest.approx(size)


def test_settled_dust_feels_the_midplanes_pressure_gradient():
    """For Sigma ~ 1/r and T ~ r^-1/2, the column's pressure goes as r^-3/2 and the midplane's as r^-11/4."""
    settings = {
        "gas.eos": "isothermal",
        "gas.density_slope": -1,
        "gas.temperature_slope": -0.5,
        "dust.stokes": 0.1,
    }
    settings |= {"dust.to_gas": 1e-9, "dust.velocity_dispersion": 0}
    for headwind, slope in (("column", 1.5), ("midplane", 2.75)):
        disk = make(settings | {"drag.headwind": headwind})
        expected = -slope * disk.sound_speed(100) ** 2 / (100 * disk.omega(100)) * 0.1 / 1.01
        assert disk.drift(100.0).dust_radial == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("diffuses", "slope"), [("ratio", 0), ("density", -1)])
def test_only_dust_that_diffuses_takes_its_angular_momentum_elsewhere(diffuses, slope):
    """Diffusion moves dust at V - v = -D slope / r. Its angular momentum pulls it back."""
    settings = {"gas.eos": "isothermal", "gas.density_slope": -1, "gas.frozen": True, "dust.stokes": 1}
    settings |= {"turbulence.alpha": 1e-3, "turbulence.diffuses": diffuses}
    on, off = (make(settings | {"turbulence.diffusion": each}) for each in (True, False))
    change = on.drift(100.0).dust_radial - off.drift(100.0).dust_radial
    assert change == pytest.approx(
        on.diffusivity(100) * slope / 100 / 2, abs=1e-12
    )  # St^2 / (1 + St^2) of it


def test_four_fluids_drift_as_the_closed_form_says():
    zero, stokes = np.zeros(()), np.array([0.001, 0.01, 0.1, 1])
    gas, dusts = local_flow((zero + 2, zero), [(zero, zero)] * 4, [0.1, 0.2, 0.3, 0.4], list(stokes))
    # U_x = 2 A / (A^2 + C^2) and V_x = (U_x + 2 St U_y) / (1 + St^2), in units of eta v_Kepler.
    assert gas[0] == pytest.approx(0.141215, abs=1e-6)
    assert [x for x, _ in dusts] == pytest.approx([0.140120, 0.130255, 0.031426, -0.476765], abs=1e-6)


def test_every_fluid_balances_its_forces_on_a_sheet_with_a_headwind():
    disk = make(SHEET | {"gas.headwind": "20 m/s", "dust.bins": 5, "dust.stokes": 2, "dust.to_gas": 0.7})
    u_x, _, u_y, _ = disk.drift(100.0)
    on_gas = np.array([2 * u_y + 2 * disk.config.gas.headwind, -u_x / 2])
    for name, species in disk.species.items():
        _, v_x, _, v_y = disk.drift(100.0, fluid=name)
        drag = np.array([u_x - v_x, u_y - v_y]) / species.stokes
        assert drag + [2 * v_y, -v_x / 2] == pytest.approx(0, abs=1e-14)
        on_gas -= 0.7 * species.mass_fraction * drag
    assert u_x > 0 and on_gas == pytest.approx(0, abs=1e-14)


def test_dust_drifts_through_frozen_gas_as_test_particles_do():
    settings = {"gas.density_slope": -1, "gas.frozen": True, "dust.to_gas": 1, "dust.velocity_dispersion": 0}
    disk = make(settings | {"dust.stokes": 0.5, "turbulence.alpha": 0.01, "turbulence.viscosity": True})
    headwind = disk.isothermal_speed("gas", 100) ** 2 / (100 * disk.omega(100))  # P = 2 c_0^2 Sigma ~ 1/r
    assert disk.drift(100.0) == pytest.approx(headwind * np.array([0, -1 / 1.25, -1, -1 / 1.25]), rel=1e-8)


# From an independent integration of the same law: kyr to 10 um, kyr to 100 um, and the final size in mm.
@pytest.mark.parametrize(
    ("alpha", "speed", "expected"),
    [(1e-3, 10, (113.1, 164.7, 2.707)), (1e-3, 3, (113.1, 165.6, 0.3496)), (1e-4, 1, (232.9, 374.0, 0.2573))],
)
def test_growth_at_a_fixed_radius(alpha, speed, expected):
    settings = {"turbulence.alpha": alpha, "dust.fragmentation_speed": f"{speed} m/s"}
    disk = make(GROWING | settings | {"gas.headwind": "18 m/s"})

    def rate(size):
        return float(growth_speed(disk, 100, 10, 0.1, size * MM, disk.headwind(100))) / MM

    def kyr_to(size):
        return (
            quad(lambda x: np.exp(x) / rate(np.exp(x)), np.log(0.7324e-3), np.log(size), epsrel=1e-4)[0] / 1e3
        )

    assert (kyr_to(0.01), kyr_to(0.1), brentq(rate, 0.1, 10)) == pytest.approx(expected, rel=5e-3)


# From the same independent program, at Pi = 0.05: without fragmentation, and at its limit for 5 m/s.
@pytest.mark.parametrize(
    ("ratio", "stokes", "speed", "expected"),
    [
        (0.01, 0.1, "1e6 m/s", (0.0099635, -0.0114535, 0.0014918)),
        (0.1, 0.071855, "5 m/s", (0.012902, 0.147521, -0.160436)),
    ],
)
def test_derivatives_of_growth(ratio, stokes, speed, expected):
    headwind = 0.05 * float(make(GROWING).sound_speed(100))
    disk = make(GROWING | {"gas.headwind": f"{headwind} au/yr", "dust.fragmentation_speed": speed})
    size = stokes * 10 / (pi / 2 * 1.67) / AU_IN_CM
    derivatives = np.array(growth_derivatives(disk, 100, 10, 10 * ratio, size, headwind)[:3])
    assert derivatives / disk.omega(100) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("rule", ["roche", "midplane", "toomre"])
def test_planetesimal_rules_in_cgs(rule):
    settings = {"gas.surface_density": "10 g/cm^2", "gas.sound_speed": "200 m/s", "dust.stokes": 0.1}
    disk = make(SHEET | settings | {"turbulence.alpha": 1e-3, "planetesimals.rule": rule})
    omega = np.sqrt(constants.GM_sun / (100 * units.au) ** 3)
    dust, speed = 1 * units.g / units.cm**2, 200 * units.m / units.s
    settling = sqrt(1 + 100 * 1.2 / 1.1)  # H / H_d
    expected = {
        "roche": dust * settling / (sqrt(2 * pi) * speed / omega) / (9 * omega**2 / (4 * pi * constants.G)),
        "midplane": 0.1 * settling * units.one,
        "toomre": pi * constants.G * dust / (0.1 * speed * omega),
    }
    assert initial_excess(disk, 100.0) == pytest.approx(expected[rule].to_value(units.one), rel=1e-6)
    halves = Disk(disk.config.with_overrides({"dust.bins": 2, "dust.size_range": 1}))
    assert initial_excess(halves, 100.0) == pytest.approx(initial_excess(disk, 100.0))
