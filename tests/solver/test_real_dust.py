"""What a real disk adds to the paper's dust, by both integrators.

That is the midplane's headwind, diffusion of the dust-to-gas ratio, the exact dispersion, and Stokes drag.
"""

from math import pi, sqrt

import numpy as np
import pytest
from dust_support import AU_IN_CM, YEAR_IN_S
from model.reference_sheet import stirred
from solver_support import CASES, GM, altered, fields, run_to, simulate

from mpisgi.model.growth import growth_speed

both_methods = pytest.mark.parametrize("method", ["implicit", "explicit"])
both_if_slow = pytest.mark.parametrize(
    "method", ["implicit", pytest.param("explicit", marks=pytest.mark.slow)]
)
PROTON_IN_G = 1.67262192e-24
# Sigma ~ 1 / r and T ~ r^(-1/2), so that the column has dlnP/dlnr = -3/2 and the midplane -11/4.
POWER_LAW = {
    "grid__inner": "50 au",
    "grid__outer": "150 au",
    "grid__cells": 96,
    "gas__surface_density": "10 g/cm^2",
    "gas__density_slope": -1,
    "gas__temperature": "15 K",
    "dust__to_gas": 1e-6,
    "turbulence__alpha": 1e-6,
    "gravity__solver": "none",
    "perturbation__kind": "none",
}


def sound_speed(kelvin):
    return sqrt(1.380649e-16 * kelvin / (2.37 * PROTON_IN_G)) * YEAR_IN_S / AU_IN_CM


def drift_speed(stokes, slope, kelvin, r):
    return slope * stokes / (1 + stokes**2) * sound_speed(kelvin) ** 2 / sqrt(GM / r)


@both_if_slow
@pytest.mark.parametrize("ratio", [0.3, 1, 3, 30])
def test_a_trap_s_ring_has_the_width_of_theory(ratio, method):
    settings = {"turbulence__alpha": 3e-3 / ratio, "time__method": method}
    dust = run_to(simulate(CASES / "trap-width.toml", **settings), 1e5 * np.clip(ratio, 1, 10)).dust
    top = dust.sigma > 0.1 * dust.sigma.max()
    width = (-2 * np.polyfit(dust.centers[top], np.log(dust.sigma[top]), 2)[0]) ** -0.5
    assert width == pytest.approx(10 / sqrt(1 + ratio), rel=0.03)


@both_if_slow
def test_a_tracer_keeps_its_ratio_across_a_gap(method):
    simulation, r = simulate(CASES / "tracer-in-gap.toml", time__method=method), np.linspace(52, 148, 193)
    for time in (100_000, 500_000):
        state = run_to(simulation, time)
        dust, gas = (np.interp(r, each.centers, np.log(each.sigma)) for each in (state.dust, state.gas))
        np.testing.assert_allclose(np.exp(dust - gas), 0.01, rtol=0.02)


@both_methods
@pytest.mark.parametrize(("headwind", "slope"), [("midplane", -2.75), ("column", -1.5)])
@pytest.mark.parametrize("stokes", [0.01, 0.1, 2])
def test_settled_dust_drifts_in_the_headwind_that_is_asked_for(stokes, headwind, slope, method):
    simulation = simulate({}, dust__stokes=stokes, drag__headwind=headwind, time__method=method, **POWER_LAW)
    start, dust = fields(simulation).dust, run_to(simulation, 3000).dust
    # With these slopes the speed is the same at every radius.
    expected, node = drift_speed(stokes, slope, 15, 100), start.r.searchsorted(100)
    assert np.interp(100, dust.r, dust.v_r) == pytest.approx(expected, rel=0.01)
    assert dust.r[dust.id == start.id[node]] - start.r[node] == pytest.approx(3000 * expected, rel=0.01)


@both_methods
@pytest.mark.parametrize("radius_in_cm", [5, 50])
def test_grains_larger_than_the_mean_free_path_feel_stokes_drag(radius_in_cm, method):
    settings = POWER_LAW | {"grid__inner": "1.5 au", "grid__outer": "3 au", "grid__reference_radius": "2 au"}
    settings |= {"gas__surface_density": "1000 g/cm^2", "gas__temperature": "200 K", "time__method": method}
    dust = run_to(simulate({}, dust__grain_radius=f"{radius_in_cm} cm", **settings), 10).dust
    omega = sqrt(GM / 2**3)
    molecules = 1000 / (sqrt(2 * pi) * sound_speed(200) / omega * AU_IN_CM) / (2.37 * PROTON_IN_G)
    free_path = 1 / (sqrt(2) * molecules * 2e-15)
    assert 5 < 9 * free_path / 4 < 50 / 3
    stokes = pi / 2 * 1.675 * radius_in_cm / 1000 * max(1, 4 * radius_in_cm / (9 * free_path))
    assert np.interp(2, dust.r, dust.stopping_time) * omega == pytest.approx(stokes, rel=1e-3)
    assert np.interp(2, dust.r, dust.v_r) == pytest.approx(drift_speed(stokes, -2.75, 200, 2), rel=0.01)


@both_methods
@pytest.mark.parametrize("stokes", [0.01, 0.3, 3])
def test_the_dust_s_pressure_is_that_of_a_stirred_epicycle(stokes, method):
    settings = POWER_LAW | {"turbulence__alpha": 1e-3, "dust__stokes": stokes, "time__method": method}
    dust = run_to(simulate({}, **settings), 1).dust
    dispersion_squared = 1e-3 * sound_speed(15) ** 2 * stirred(stokes)[0]
    assert np.interp(100, dust.r, dust.pressure_force) == pytest.approx(
        1.5 * dispersion_squared / 100, rel=2e-3
    )


@both_methods
def test_collisions_feel_the_headwind_of_a_trap_that_the_disk_did_not_begin_with(method):
    """The headwind breaks these grains. Where a bump takes it away, the weak turbulence lets them grow."""
    settings = POWER_LAW | {"grid__cells": 512, "grid__remesh": False, "turbulence__alpha": 1e-4}
    settings |= {"dust__grain_radius": "3 mm", "dust__fragmentation_speed": "3 m/s", "dust__to_gas": 0.01}

    def bump(r):
        return 0.5 * np.exp(-(((r - 100) / 12) ** 2))

    def headwind(r):
        return sound_speed(15) ** 2 / sqrt(GM / 100) / 2 * (1.5 + 2 * r * (r - 100) / 12**2 * bump(r))

    def add_bump(state):
        gas, r = state["gas"], state["gas"]["r"]
        gas["cell_mass"] *= np.exp(bump((r[1:] + r[:-1]) / 2))
        gas["excess_l"] -= r * (headwind(r) - headwind(1e3))

    smooth = simulate({}, time__method=method, **settings)
    trapping = altered(smooth, add_bump)
    disk, size, r = smooth.snapshot().structure, 0.3 / AU_IN_CM, np.linspace(80, 120, 81)
    rates = []
    for simulation in (smooth, trapping):
        dust = run_to(simulation, 0.01).dust
        rates.append(np.interp(r, dust.centers, dust.grain_radius - size) / 0.01)
    expected = growth_speed(disk, r, 1000 / r * np.exp(bump(r)), 10 / r, size, headwind(r))
    assert rates[0].max() < 0 < rates[1].max()
    np.testing.assert_allclose(rates[1], expected, atol=0.02 * np.abs(expected).max())
