"""Grains that grow: against the NumPy twin, DustPy's set-ups, and linear theory."""

from math import e, pi

import numpy as np
import pytest
from dust_support import AU_IN_CM, GAS, MICRON, SHEET, complex_rate, eigenmode_sheet, radius_for
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from solver_support import (
    configure,
    run_to,
    simulate,
)

from mpisgi.model.disk import Disk
from mpisgi.model.growth import growth_speed
from mpisgi.model.linear.modes import mode_at

GROWING = {"dust__growth": True, "dust__to_gas": 0.01, "gas__frozen": True, "turbulence__alpha": 1e-3}
IN_PLACE = SHEET | GROWING | {"gas__headwind": "18 m/s", "dust__grain_radius": "0.7324 um"}
TURBULENT = {"dust__velocity_dispersion": "turbulent", "turbulence__diffusion": True}


def twin(settings, times):
    """ln a on a uniform sheet at these times, from the NumPy law and SciPy's stiff integrator."""
    disk = Disk(configure(**settings))
    gas, dust = disk.surface_density("gas", 100), disk.surface_density("dust", 100)

    def rate(time, log_size):
        return growth_speed(disk, 100, gas, dust, np.exp(log_size), disk.headwind(100)) / np.exp(log_size)

    start = [np.log(disk.initial_grain_radius(100))]
    return solve_ivp(rate, (0, times[-1]), start, "LSODA", times, rtol=1e-8, atol=1e-8).y[0]


@pytest.mark.parametrize("eos", ["isothermal", "piecewise"])
@pytest.mark.parametrize("radius", ["0.01 um", "3 um", "0.1 mm", "5 mm", "10 cm", "30 m"])
def test_the_kernel_has_the_rate_of_its_twin(radius, eos):
    """The sizes cover Brownian motion, each regime of turbulence, fragmentation, and St far above 1."""
    settings = GAS | GROWING | {"grid__cells": 256, "gravity__solver": "none", "gas__eos": eos}
    settings |= {"gas__density_slope": -1, "gas__temperature_slope": -0.5, "turbulence__alpha_slope": 1}
    settings |= {"dust__to_gas": 0.3, "dust__grain_radius": radius}
    disk, simulation = Disk(configure(**settings)), simulate(**settings)
    years = 1e-7 if radius == "0.01 um" else 1e-4  # too short for the rate to change
    size, dust = disk.initial_grain_radius(100), run_to(simulation, years).dust
    r = dust.centers
    expected = growth_speed(disk, r, disk.surface_density("gas", r), dust.sigma, size, disk.headwind(r))
    # The change of size in so short a step has only some five digits for the largest bodies.
    # Within a few H_d of a wall, the mean of the headwind is one-sided.
    np.testing.assert_allclose(
        ((dust.grain_radius - size) / years)[12:-12],
        expected[12:-12],
        rtol=1e-4,
        atol=1e-5 * np.abs(expected).max(),
    )


# From an independent program for this law. DustPy's own values are in docs/dust.md.
@pytest.mark.parametrize(
    ("alpha", "fragmentation", "kyr_to_10_and_100_microns", "final_mm"),
    [(1e-3, 10, (113.1, 164.7), 2.707), (1e-3, 3, (113.1, 165.6), 0.3496), (1e-4, 1, (232.9, 374.0), 0.2573)],
)
def test_growth_at_a_fixed_radius(alpha, fragmentation, kyr_to_10_and_100_microns, final_mm):
    settings = {"turbulence__alpha": alpha, "dust__fragmentation_speed": f"{fragmentation} m/s"}
    simulation, kyr = simulate(**IN_PLACE | settings), np.arange(3, 601, 3)
    microns = [run_to(simulation, 1000.0 * time).dust.grain_radius[0] / MICRON for time in kyr]
    reached = np.interp(np.log([10, 100]), np.log(microns), kyr)
    assert reached == pytest.approx(kyr_to_10_and_100_microns, rel=1e-3)
    assert microns[-1] == pytest.approx(1000 * final_mm, rel=1e-3)


# From the same program, which has its own grid; 1% covers the difference.
@pytest.mark.parametrize(
    ("fragmentation", "left", "sigma_at_50_au", "mm_at_50_au"),
    [(10, (0.659, 0.436), 0.0446, 1.94), (3, (0.926, 0.841), 0.1071, 0.303)],
)
def test_growth_in_a_drifting_disk(fragmentation, left, sigma_at_50_au, mm_at_50_au):
    settings = {
        "grid__inner": "20 au",
        "grid__outer": "400 au",
        "grid__cells": 256,
        "grid__spacing": "log",
        "grid__boundary": "open",
        "grid__remesh": True,
        "gas__surface_density": f"{10 / e} g/cm^2",
        "gas__density_slope": -1,
        "gas__taper_radius": "100 au",
        "gas__temperature_slope": -0.5,
        "gravity__solver": "none",
        "dust__grain_radius": "0.7121 um",
        "dust__fragmentation_speed": f"{fragmentation} m/s",
        "dust__velocity_dispersion": 0,
        "dust__inflow": False,
        # Without diffusion, the coagulation instability amplifies the ripples that long steps leave.
        "time__step_factor": 0.1,
    }
    simulation = simulate(**GAS | GROWING | settings)
    start, dust = simulation.diagnostics()["dust_mass_g"], run_to(simulation, 200_000).dust
    assert dust.mass.sum() / start == pytest.approx(left[0], rel=0.01)
    assert np.interp(50, dust.centers, dust.sigma) == pytest.approx(sigma_at_50_au, rel=0.01)
    assert np.interp(50, dust.centers, dust.grain_radius) == pytest.approx(
        1000 * MICRON * mm_at_50_au, rel=0.01
    )
    assert run_to(simulation, 400_000).dust.mass.sum() / start == pytest.approx(left[1], rel=0.01)


@pytest.mark.parametrize("radius", ["1 um", "10 cm"])
def test_growth_far_faster_than_the_step_follows_its_twin_without_shortening_the_step(radius):
    """With 30 times more dust than gas, a step spans many e-folds. 10 cm grains break."""
    settings = IN_PLACE | {"dust__to_gas": 30, "dust__grain_radius": radius, "time__step_factor": 10}
    settings["gas__headwind"] = "0 m/s"  # or the coagulation instability would rightly set the step
    simulation, plain = simulate(**settings), simulate(**settings | {"dust__growth": False})
    times = 400.0 * np.arange(1, 9)
    sizes = [run_to(simulation, time).dust.grain_radius[0] for time in times]
    for time in times:
        plain.integrate(time)
    assert simulation.steps == plain.steps
    assert abs(np.log(sizes[0] / Disk(configure(**settings)).initial_grain_radius(100))) > 3
    assert np.log(sizes) == pytest.approx(twin(settings, times), abs=0.01)


def test_grains_rest_at_the_fragmentation_limit():
    settings = IN_PLACE | {"dust__to_gas": 30, "time__step_factor": 10}
    disk = Disk(configure(**settings))
    limit = brentq(
        lambda microns: growth_speed(disk, 100, 10, 300, microns * MICRON, disk.headwind(100)),
        100,
        1e4,
        xtol=1e-10,
    )
    assert run_to(simulate(**settings), 10_000).dust.grain_radius / MICRON == pytest.approx(limit, rel=1e-9)


def test_grains_are_never_ground_below_a_micron():
    settings = {"dust__to_gas": 30, "dust__grain_radius": "10 um", "dust__fragmentation_speed": "0.001 m/s"}
    assert run_to(simulate(**IN_PLACE | settings), 20_000).dust.grain_radius == pytest.approx(
        MICRON, abs=1e-24
    )


def test_drag_and_thickness_follow_the_size():
    settings = IN_PLACE | TURBULENT | {"dust__to_gas": 0.1, "gravity__softening": "thickness"}
    disk, simulation = Disk(configure(**settings)), simulate(**settings)
    dust = run_to(simulation, 60_000).dust
    stokes = np.full(17, pi / 2 * 1.67 * dust.grain_radius[0] * AU_IN_CM / 10)
    assert stokes[0] > 0.05
    assert dust.stopping_time * disk.omega(100) == pytest.approx(stokes)
    assert dust.v_r == pytest.approx(-2 * disk.config.gas.headwind * stokes / (1 + stokes**2), rel=1e-4)
    assert dust.softening == pytest.approx(disk.dust_thickness_at(100, stokes))


def test_a_branch_that_turns_growth_on_starts_from_the_given_size():
    parent = simulate(**IN_PLACE | {"dust__growth": False})
    parent.integrate(1000)
    branch = parent.copy(set={"dust.growth": True})
    grown = run_to(branch, 21_000).dust.grain_radius
    assert np.log(grown) == pytest.approx(twin(IN_PLACE, [20_000])[0], abs=1e-4)


# The linear theory of tests/model holds c_d and D fixed, which the run does not. That and 64 cells get 3%.
GROWN = TURBULENT | {"dust__growth": True, "turbulence__alpha": 1e-4}
MODES = {
    "no growth": (3, 4, {"dust__grain_radius": radius_for(0.1)}),
    "coagulation instability": (
        None,
        10,
        GROWN
        | {
            "dust__grain_radius": radius_for(0.1),
            "dust__to_gas": 0.01,
            "dust__fragmentation_speed": "9 km/s",
        },
    ),
    "breaking grains": (
        3,
        10,
        GROWN
        | {
            "dust__grain_radius": radius_for(0.1),
            "dust__fragmentation_speed": "2 m/s",
            "gas__headwind": "0 m/s",
        },
    ),
}


@pytest.mark.parametrize("method", ["implicit", pytest.param("explicit", marks=pytest.mark.slow)])
@pytest.mark.parametrize("mode", MODES)
def test_an_eigenmode_of_a_drifting_sheet_grows_at_its_linear_rate(mode, method):
    toomre_q, kh, settings = MODES[mode]
    settings = eigenmode_sheet(toomre_q, kh) | settings | {"time__method": method}
    rate, disk = complex_rate(simulate(**settings), settings), Disk(configure(**settings))
    theory = mode_at(disk, 100, 2 * pi / disk.length)
    expected = complex(theory.growth_rate, -theory.frequency) / float(disk.omega(100))
    assert (rate.real, rate.imag) == pytest.approx((expected.real, expected.imag), rel=0.03, abs=1e-5)
