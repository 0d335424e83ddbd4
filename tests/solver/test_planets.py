"""Planets, dead zones and snow lines, against Duffell's formula, steady accretion and DustPy."""

import numpy as np
import pytest
from solver_support import CASES, GM, ROUND_OFF, budget_errors, fields, run_to, simulate
from support import ROOT

import mpisgi
from mpisgi.model.planets import PlanetGap

JUPITER, NEPTUNE = 9.546e-4, 5.15e-5
# Sigma ~ 1 / r with T ~ r^-1/2 accretes steadily, so the disk without a planet stays as it is.
STEADY = {
    "dust__to_gas": 0,
    "gravity__solver": "none",
    "perturbation__kind": "none",
    "gas__density_slope": -1,
    "grid__inner": "10 au",
    "grid__outer": "150 au",
    "grid__reference_radius": "40 au",
    "time__end": "100 Myr",
}


def planet(mass_ratio, radius=40, **keys):
    return {"mass": f"{mass_ratio!r} Msun", "radius": f"{radius!r} au", **keys}


def duffell(x, q, h, alpha):
    """Equations 8, 9, 18 and 19 of Duffell (2020), at r = x a."""
    mach = 1 / h
    q = q / (1 + (7 * mach**1.5 / alpha**0.25) ** 3 * (x ** (1 / 6) - 1) ** 6) ** (1 / 3)
    q_nl = 1.04 / mach**3
    delta = np.minimum(1, np.sqrt(q_nl / q)) + (q / (34 * q_nl * np.sqrt(alpha * mach))) ** 3
    return 1 / (1 + 0.45 / (3 * np.pi) * q * q * mach**5 * delta / alpha)


def at(r, fluid, name="contrast"):
    return np.exp(np.interp(r, fluid.centers, np.log(getattr(fluid, name))))


@pytest.mark.parametrize(
    ("q", "h", "alpha"),
    [
        (NEPTUNE, 0.05, 1e-3),
        (NEPTUNE, 0.05, 1e-4),
        (3e-4, 0.05, 1e-3),
        (JUPITER, 0.07, 1e-3),
        (JUPITER, 0.033, 1e-3),
    ],
)
def test_a_steady_gap_is_duffells(q, h, alpha):
    simulation = simulate(
        {},
        planets=[planet(q)],
        gas__aspect_ratio=h,
        turbulence__alpha=alpha,
        output__snapshot_every="1000 Myr",
        **STEADY,
    )
    before, start = simulation.diagnostics(), fields(simulation).gas
    assert start.contrast == pytest.approx(1, abs=1e-12)
    gas, r = run_to(simulation, 200 / (alpha * h * h)).gas, np.geomspace(12, 140, 60)
    assert at(40, gas) == pytest.approx(duffell(1, q, h, alpha), rel=0.03)
    assert at(r, gas) == pytest.approx(duffell(r / 40, q, h, alpha), rel=0.15)
    assert max(budget_errors(before, simulation.diagnostics())) < ROUND_OFF
    assert simulation.steps < 3000  # nodes that crossed the deepest gap with the gas would need millions


@pytest.mark.parametrize(
    ("q", "h", "alpha"), [(JUPITER, 0.05, 1e-3), (JUPITER, 0.07, 1e-4), (3e-4, 0.04, 1e-4)]
)
def test_an_unstable_gap_is_widened_until_it_is_stable(q, h, alpha):
    x, gap = np.geomspace(0.3, 3, 3000), PlanetGap(q, 1.0, h, alpha)

    def least_kappa2(shape):
        """Over Omega^2, from l^2 = r + r^3 c^2 d ln Sigma/dr with c^2 = h^2 / sqrt(r)."""
        return np.gradient(x + h * h * x**2.5 * np.gradient(np.log(shape), x), x).min()

    assert least_kappa2(duffell(x, q, h, alpha)) < -0.3
    assert -0.1 < least_kappa2(1 / gap(x)) < 0.2
    assert gap.depth == pytest.approx(duffell(1, q, h, alpha), rel=0.01)


def test_both_methods_open_the_same_gap():
    settings = {"grid__inner": "15 au", "grid__outer": "100 au", "grid__cells": 64, "gravity__solver": "none"}
    settings |= {"turbulence__alpha": 1e-2, "dust__stokes": 0.02, "planets": [planet(1.5e-3)]}
    one, other = (
        run_to(simulate({}, time__method=each, **settings), 1e4) for each in ("implicit", "explicit")
    )
    r = np.geomspace(25, 80, 30)
    assert at(40, one.gas) < 0.6
    assert at(r, one.gas) == pytest.approx(at(r, other.gas), rel=0.02)
    assert at(r, one.dust) == pytest.approx(at(r, other.dust), rel=0.04)


def test_a_planet_appears_grows_and_migrates():
    path = planet(5e-4, 60, start="1 Myr", growth_time="1 Myr", final_radius="30 au")
    settings = STEADY | {"time__end": "4 Myr", "turbulence__alpha": 1e-2, "gas__aspect_ratio": 0.05}
    simulation, empty = simulate({}, planets=[path], **settings), simulate({}, **settings)
    before = simulation.diagnostics()
    r = np.geomspace(15, 120, 400)
    for time, radius, q in [
        (1e6, 60, 1e-9),
        (1.5e6, 55, 2.5e-4),
        (3e6, 40, 5e-4),
        (4e6, 30, 5e-4),
        (9e6, 30, 5e-4),
    ]:
        shape = at(r, run_to(simulation, time).gas) / at(r, run_to(empty, time).gas)
        expected = duffell(r / radius, q, 0.05 * (radius / 40) ** 0.25, 1e-2)
        assert shape / np.median(shape / expected) == pytest.approx(expected, rel=0.1)
    assert max(budget_errors(before, simulation.diagnostics())) < ROUND_OFF


def test_a_deep_gap_that_outruns_the_viscosity_moves_in_long_and_accurate_steps():
    settings = {"planets": [planet(JUPITER, 60, final_radius="8 au")], "dust__to_gas": 0}
    usual, careful = (simulate({}, time__step_factor=factor, **settings) for factor in (1, 0.4))
    r = np.geomspace(4, 100, 200)
    assert at(r, run_to(usual, 9.5e5).gas) == pytest.approx(at(r, run_to(careful, 9.5e5).gas), rel=0.04)
    assert usual.steps < 400


@pytest.mark.parametrize("edge", [{"grid__inner": "31 au"}, {"grid__outer": "51 au"}])
def test_an_edge_on_the_wall_of_a_gap_keeps_the_gaps_shape(edge):
    settings = {"planets": [planet(JUPITER)], "dust__to_gas": 0, "gas__surface_density": "1 g/cm^2"}
    settings |= {"grid__reference_radius": "100 au", "grid__inner": "5 au", "grid__outer": "400 au"}
    whole, cut = (run_to(simulate({}, **settings | each), 5e5).gas for each in ({}, edge))
    r = np.geomspace(32, 50, 30)
    ratio = at(r, cut, "sigma") / at(r, whole, "sigma")
    assert ratio == pytest.approx(ratio.mean(), rel=0.06)
    assert 1 < ratio.mean() < 1.4  # the gas that leaves the gap has less room


def test_the_smallest_grains_cross_a_gap_with_the_gas():
    state = run_to(simulate({}, planets=[planet(3e-4, 30)], dust__stokes=1e-6), 1e6)
    r = np.geomspace(10, 100, 99)
    assert at(30, state.gas) < 0.15
    assert at(r, state.dust, "sigma") / at(r, state.gas, "sigma") == pytest.approx(0.01, rel=0.03)


@pytest.mark.slow
def test_a_ring_is_a_smooth_function_of_the_planets_mass_and_radius():
    def ring(q, radius):
        dust = run_to(simulate({}, planets=[planet(q, radius)], dust__grain_radius="1 mm"), 2e5).dust
        inside = (dust.centers > radius) & (dust.centers < 80)
        return np.average(dust.centers[inside], weights=dust.mass[inside] * dust.sigma[inside])

    for steps in ([(3e-4 * 1.03**k, 40.0) for k in range(4)], [(3e-4, 40 + 0.2 * k) for k in range(4)]):
        changes = np.diff([ring(*each) for each in steps])
        assert changes == pytest.approx(changes.mean(), rel=0.1)


def test_a_branch_that_adds_a_planet_keeps_its_gas_and_dust():
    parent = simulate({}, dust__grain_radius="1 mm")
    start = parent.diagnostics()
    parent.integrate(2e4)
    branch = parent.copy(set={"planets": [planet(JUPITER)]})
    before = branch.diagnostics()
    assert [before[key] for key in ("gas_mass_g", "dust_mass_g")] == pytest.approx(
        [parent.diagnostics()[key] for key in ("gas_mass_g", "dust_mass_g")], rel=1e-14
    )
    assert at(40, run_to(branch, 1e5).gas) < 0.05
    assert max(budget_errors(start, branch.diagnostics())) < ROUND_OFF


def test_steady_gas_has_a_smooth_torque_across_a_dead_zone():
    settings = STEADY | {"turbulence__alpha": [["20 au", 1e-4], ["30 au", 1e-3]], "grid__outer": "100 au"}
    gas = run_to(simulate({}, output__snapshot_every="1000 Myr", **settings), 2e8).gas
    alpha = mpisgi.Simulation({"turbulence.alpha": settings["turbulence__alpha"]}).snapshot().structure.alpha
    assert at(15, gas, "sigma") * 15 / (at(45, gas, "sigma") * 45) == pytest.approx(10, rel=0.02)
    torque = alpha(gas.centers) * gas.centers * gas.sigma
    assert torque == pytest.approx(np.median(torque), rel=0.02)


def test_grains_shrink_inside_a_snow_line_as_the_square_of_the_fragmentation_speed():
    def sizes(speed):
        settings = {"gas__mass": "0.05 Msun", "turbulence__alpha": 3e-3, "dust__fragmentation_speed": speed}
        return at([4, 6, 15], run_to(simulate({}, **settings), 3e4).dust, "grain_radius")

    ratio = sizes([["8 au", "4 m/s"], ["10 au", "10 m/s"]]) / sizes("10 m/s")
    assert ratio[:2] == pytest.approx(0.16, rel=0.2)
    assert ratio[2] == pytest.approx(1, rel=0.02)


def test_fragile_grains_shrink_likewise_near_the_smallest_eddies():
    def size(speed):
        settings = {"gas__mass": "0.05 Msun", "turbulence__alpha": 1e-2, "dust__fragmentation_speed": speed}
        return at(5, run_to(simulate({}, grid__cells=64, **settings), 2e4).dust, "grain_radius")

    assert size("1 m/s") / size("4 m/s") == pytest.approx(1 / 16, rel=0.15)


def test_the_dust_feels_only_its_own_alpha_and_the_gas_only_the_other():
    def disk(**alphas):
        return run_to(
            simulate({}, dust__to_gas=1e-4, dust__grain_radius="1 mm", grid__cells=128, **alphas), 1e4
        )

    both = disk(turbulence__alpha=1e-2, turbulence__dust_alpha=1e-4)
    r, viscous = np.geomspace(5, 100, 20), disk(turbulence__alpha=1e-2)
    assert at(r, both.gas) == pytest.approx(at(r, viscous.gas), rel=1e-3)
    stokes = both.dust.stopping_time * np.sqrt(GM / both.dust.r**3)
    height = np.interp(both.dust.r, both.gas.r, both.gas.softening)
    inside = slice(5, -5)
    settled = height / np.sqrt(1 + stokes / 1e-4 * (1 + 2 * stokes) / (1 + stokes))
    assert both.dust.softening[inside] == pytest.approx(settled[inside], rel=0.01)


def test_a_held_gap_has_dustpys_ring():
    gap = {"radius": "40 au", "width": "5 au", "depth": 0.7}
    settings = {
        "grid__inner": "10 au",
        "grid__outer": "300 au",
        "gas__mass": "0.03812 Msun",
        "gas__gaps": [gap],
    }
    dust = run_to(simulate(CASES / "standard-disk.toml", **settings), 1e5).dust
    r, sigma = np.loadtxt(CASES.parent / "tables/dustpy-gap-100-kyr.csv", delimiter=",", skiprows=1).T
    beyond = dust.centers > 40
    assert dust.centers[beyond][dust.sigma[beyond].argmax()] == pytest.approx(
        r[r > 40][sigma[r > 40].argmax()], abs=2
    )
    assert dust.mass[beyond].sum() / 5.972e27 == pytest.approx(82.4 - 4.9, rel=0.03)
    far = (r > 60) & (r < 200)
    assert at(r[far], dust, "sigma") == pytest.approx(sigma[far], rel=0.1)


def test_the_gas_of_erikssons_disk_follows_the_similarity_solution():
    simulation = mpisgi.Simulation(ROOT / "examples/disks/eriksson-2026.toml")
    gas, r, age = run_to(simulation, 3e6).gas, np.geomspace(1.5, 500, 40), 1 + 3e6 / 635_965
    # 28.78 g/cm^2 is 4e-8 Msun/yr over 3 pi nu at 50 au, and 635,965 yr is r^2 / 3 nu there.
    assert at(r, gas, "sigma") == pytest.approx(28.78 * age**-1.5 * 50 / r * np.exp(-r / 50 / age), rel=0.02)
    assert simulation.steps < 1500


@pytest.mark.parametrize(("stokes", "alpha"), [(0.01, 1e-4), (0.1, 1e-4), (0.05, 1e-3)])
def test_the_streaming_rule_takes_dust_down_to_lims_threshold(stokes, alpha):
    a, s = np.log10(alpha), np.log10(stokes)
    threshold = 10 ** (0.15 * a * a - 0.24 * s * a - 1.48 * s + 1.18 * a)
    settings = {
        "grid__geometry": "sheet",
        "grid__cells": 16,
        "perturbation__kind": "none",
        "dust__stokes": stokes,
    }
    settings |= {
        "turbulence__alpha": 1e-2,
        "turbulence__dust_alpha": alpha,
        "planetesimals__rule": "streaming",
    }
    for start, end in [(0.95, 0.95), (1.5, 1)]:
        state = run_to(simulate({}, dust__to_gas=start * threshold, gravity__solver="none", **settings), 2e5)
        assert state.dust.sigma / state.gas.sigma == pytest.approx(end * threshold, rel=1e-6)
