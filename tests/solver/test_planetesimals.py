"""The sink that turns dust into planetesimals, its budgets, and the pull of what it has made."""

from math import pi, sqrt

import numpy as np
import pytest
from dust_support import AU_IN_CM, SHEET, SOUND_SPEED, radius_for, total_dust
from references.eulerian_disk import ring_pull
from scipy.integrate import solve_ivp
from solver_support import (
    DRIFTING,
    GM,
    G,
    altered,
    budget_errors,
    configure,
    fields,
    run_to,
    simulate,
)

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.planetesimals import initial_excess

OMEGA, ALPHA = sqrt(GM / 100**3), 1e-3
PAPER_SOUND_SPEED = sqrt(8 / 3) * 186 / 4740.47  # in au/yr, with the piecewise law at s = 1
TURBULENT = SHEET | {"turbulence__alpha": ALPHA}


def thickness_ratio(stokes):
    """H_d / H, after Youdin & Lithwick (2007)."""
    return 1 / np.sqrt(1 + stokes / ALPHA * (1 + 2 * stokes) / (1 + stokes))


# Sigma_d at which each rule begins to hold, for St = 0.1, c_d = 0.1 c_s and 10 g/cm^2 of gas.
THRESHOLDS = {
    "midplane": 10 * thickness_ratio(0.1),
    "roche": 9 * OMEGA**2 / (4 * pi * G) * sqrt(2 * pi) * thickness_ratio(0.1) * SOUND_SPEED / OMEGA,
    "toomre": 0.1 * SOUND_SPEED * OMEGA / (pi * G),
}


@pytest.mark.parametrize("method", ["implicit", "explicit"])
@pytest.mark.parametrize("grains", [{"dust__stokes": 0.1}, {"dust__grain_radius": radius_for(0.1)}])
@pytest.mark.parametrize("rule", THRESHOLDS)
def test_a_sheet_at_twice_the_threshold_decays_to_it_and_stops(rule, grains, method):
    least = float(THRESHOLDS[rule])
    settings = TURBULENT | grains | {"dust__to_gas": 2 * least / 10, "time__method": method}
    simulation = simulate(planetesimals__rule=rule, **settings)
    for turn in (10, 40, 69, 70, 100):
        now = run_to(simulation, turn / OMEGA)
        expected = least * max(1, 2 * np.exp(-0.1 * 0.1 * turn))  # efficiency St Omega t
        # The scheme is exact here. The margin is for the constants, which the test takes from astropy.
        assert now.dust.sigma == pytest.approx(expected, rel=1e-6)
        assert now.planetesimals.sigma == pytest.approx(2 * least - expected, rel=1e-5)


def test_dust_below_the_threshold_runs_as_it_does_with_no_rule():
    settings = TURBULENT | {"dust__stokes": 0.1, "dust__to_gas": 0.05, "perturbation__kind": "wave"}
    ruled, plain = (
        run_to(simulate(planetesimals__rule=rule, **settings), 3000) for rule in ("midplane", "none")
    )
    np.testing.assert_array_equal(ruled.dust.sigma, plain.dust.sigma)
    assert not ruled.planetesimals.mass.any()


def test_several_fluids_reach_the_threshold_together_and_each_gives_at_its_own_rate():
    """No fluid is over the threshold alone. The reference integrates the rule until the sum falls to 1."""
    settings = TURBULENT | {
        "dust__stokes": 0.5,
        "dust__bins": 3,
        "dust__size_range": 0.1,
        "dust__to_gas": 0.085,
    }
    disk, simulation = Disk(configure(**settings)), simulate(planetesimals__rule="midplane", **settings)
    stokes = np.array([species.stokes for species in disk.species.values()])
    start = np.array(
        [fluid.sigma[0] for name, fluid in vars(fields(simulation)).items() if name in disk.dusts]
    )
    limits = 10 * thickness_ratio(stokes)
    assert (start / limits).max() < 1 < (start / limits).sum()

    def over(turn, sigma):
        return (sigma / limits).sum() - 1

    over.terminal = True
    expected = solve_ivp(lambda turn, sigma: -0.1 * stokes * sigma, (0, 50), start, events=over, rtol=1e-10)
    assert expected.status == 1
    left = [getattr(run_to(simulation, 50 / OMEGA), name).sigma[0] for name in disk.dusts]
    assert left == pytest.approx(expected.y[:, -1], rel=0.01)


def test_a_fluid_cut_into_equal_parts_makes_the_planetesimals_of_the_whole():
    settings = TURBULENT | {"grid__cells": 64, "dust__stokes": 0.1, "dust__to_gas": 0.09}
    settings |= {
        "perturbation__kind": "wave",
        "perturbation__amplitude": 0.4,
        "planetesimals__rule": "midplane",
    }
    whole, cut = (
        run_to(simulate(dust__bins=bins, dust__size_range=1, **settings), 2000).planetesimals
        for bins in (1, 3)
    )
    assert whole.cell_mass.any() and not whole.cell_mass.all()
    np.testing.assert_allclose(cut.mass, whole.mass, atol=1e-9 * whole.mass.max())


def test_the_rule_follows_the_size_of_growing_grains():
    """Micron grains are far below the threshold. They settle as they grow, and then stay on it."""
    settings = TURBULENT | {"dust__growth": True, "dust__grain_radius": "1 um", "dust__to_gas": 0.3}
    simulation = simulate(planetesimals__rule="midplane", planetesimals__efficiency=1, **settings)
    assert not run_to(simulation, 2000).planetesimals.mass.any()
    now = run_to(simulation, 100_000)
    stokes = pi / 2 * 1.67 * now.dust.grain_radius * AU_IN_CM / 10
    assert now.dust.sigma == pytest.approx(10 * thickness_ratio(stokes), rel=1e-6)
    assert total_dust(simulation) < 0.5 * 3


def test_dust_with_no_pressure_is_always_unstable_but_keeps_a_trace():
    settings = {"dust__stokes": 10, "dust__velocity_dispersion": 0, "planetesimals__efficiency": 1}
    now = run_to(simulate(planetesimals__rule="toomre", **SHEET | settings), 20 / OMEGA)
    assert now.planetesimals.sigma == pytest.approx(1.0)
    assert now.dust.sigma == pytest.approx(1e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize("rule", THRESHOLDS)
def test_planetesimals_first_form_where_the_model_says_that_the_rule_holds(rule):
    to_gas = {"midplane": 0.08, "roche": 1.0, "toomre": 0.1}[rule]
    settings = {"grid__cells": 128, "dust__bins": 2, "dust__to_gas": to_gas, "planetesimals__rule": rule}
    settings |= {"turbulence__alpha": ALPHA, "turbulence__alpha_slope": -1, "gravity__solver": "none"}
    settings |= {
        "dust__velocity_dispersion": "turbulent",
        "perturbation__kind": "none",
        "dust__size_range": 0.1,
    }
    made = run_to(simulate(**settings), 1e-3).planetesimals
    excess = initial_excess(Disk(configure(**settings)), made.centers)
    assert excess.min() < 1 < excess.max()
    clear = np.abs(excess - 1) > 1e-3
    formed = made.cell_mass  # `mass` is that after the belts have spread
    np.testing.assert_array_equal((formed > 1e-3 * formed.max())[clear], (excess > 1)[clear])


BUDGETS = {
    "open": (DRIFTING, {"dust__to_gas": 0.1, "grid__remesh": True, "dust__stokes": 0.3}),
    "bins": (DRIFTING, {"dust__to_gas": 0.15, "grid__remesh": True, "dust__stokes": 1, "dust__bins": 3}),
    "growth": (DRIFTING, {"dust__to_gas": 0.2, "dust__growth": True, "dust__grain_radius": "0.3 mm"}),
    "explicit": (DRIFTING, {"dust__to_gas": 0.1, "dust__stokes": 0.3, "time__method": "explicit"}),
    "wrapping": (
        "paper-fast",
        {
            "grid__geometry": "sheet",
            "grid__inner": "90 au",
            "grid__outer": "110 au",
            "gas__headwind": "60 m/s",
        }
        | {"dust__stokes": 0.3, "perturbation__kind": "wave", "planetesimals__efficiency": 0.01},
    ),
}


@pytest.mark.parametrize("case", BUDGETS)
def test_dust_planetesimals_and_the_edges_close_the_budgets(case):
    preset, settings = BUDGETS[case]
    common = {"grid__cells": 64, "turbulence__alpha": ALPHA, "gravity__solver": "none"}
    simulation = simulate(preset, planetesimals__rule="midplane", **common | settings)
    before, made = simulation.diagnostics(), run_to(simulation, 12_000).planetesimals
    after = simulation.diagnostics()
    assert made.mass.sum() == pytest.approx(after["planetesimal_mass_g"], rel=1e-14)
    assert after["planetesimal_mass_g"] > 0.05 * before["dust_mass_g"]
    assert max(budget_errors(before, after)) < 1e-12
    if case != "wrapping":
        # They formed on orbits that are Keplerian but for the headwind, which is under 1%.
        # The first and the last bin also take what formed just beyond the edges.
        kepler = made.cell_mass * np.sqrt(GM * made.centers)
        np.testing.assert_allclose(made.cell_angular_momentum[1:-1], kepler[1:-1], rtol=0.02)
        assert made.angular_momentum.sum() == pytest.approx(kepler.sum() * AU_IN_CM**4 / 31557600.0, rel=0.02)


@pytest.mark.parametrize(
    ("periodic", "parcel", "expected"),
    [
        (False, (0.5, 2.5), [0.25, 0.5, 0.25, 0]),
        (False, (1.2, 1.3), [0, 1, 0, 0]),
        (False, (-2, -1), [1, 0, 0, 0]),
        (False, (2.5, 4.5), [0, 0, 0.25, 0.75]),
        (True, (3.5, 5.5), [0.5, 0.25, 0, 0.25]),
        (True, (-4.5, -3.5), [0.5, 0, 0, 0.5]),
    ],
)
def test_a_parcel_is_shared_among_the_bins_that_it_covers(periodic, parcel, expected):
    mass, angular_momentum = np.zeros((2, 4))
    kernels.Bins(np.arange(5.0), mass, angular_momentum, periodic).deposit(np.array([[*parcel, 1.0, 3.0]]))
    assert mass == pytest.approx(expected)
    assert angular_momentum == pytest.approx(3 * mass)


def with_a_belt(line_mass, radius, cells, **settings):
    """An unperturbed disk in which so many g/cm^2 au of planetesimals have formed in one bin."""
    settings |= {"grid__cells": cells, "perturbation__kind": "none", "turbulence__alpha": ALPHA}

    def add_belt(state):
        belt = state["planetesimals"]
        belt["cell_mass"][belt["r"].searchsorted(radius) - 1] = 2 * pi * 100 * line_mass

    return fields(altered(simulate(planetesimals__rule="roche", **settings), add_belt))


@pytest.mark.parametrize("cells", [256, 1024])
@pytest.mark.parametrize("line_mass", [10, 100, 300])
def test_a_belt_spreads_until_it_has_a_toomre_q_of_two(line_mass, cells):
    """It strays by c_p / Omega to either side, with c_p = 2 pi G Sigma_p / Omega, or by H / 2."""
    belt = with_a_belt(line_mass, 100.01, cells).planetesimals
    half_width = max(sqrt(pi * G * line_mass), 0.5 * PAPER_SOUND_SPEED) / OMEGA
    assert belt.mass.sum() == pytest.approx(2 * pi * 100 * line_mass * AU_IN_CM**2, rel=1e-12)
    assert np.interp(100, belt.centers, belt.sigma) == pytest.approx(line_mass / (2 * half_width), rel=0.02)
    assert not belt.mass[np.abs(belt.centers - 100) > half_width + 2 * 80 / cells].any()


@pytest.mark.parametrize("cells", [256, 1024])
def test_a_belt_pulls_as_a_strip_that_is_as_thick_as_it_is_wide(cells):
    state, half_width = with_a_belt(100, 100.01, cells), sqrt(pi * G * 100) / OMEGA
    rings = 100 + 40 / cells + half_width * np.linspace(-0.995, 0.995, 200)
    for fluid in (state.gas, state.dust):
        expected = G * 2 * pi * 100 * 100 * ring_pull(fluid.r[:, None], rings, half_width).mean(axis=1)
        np.testing.assert_allclose(fluid.g, expected, atol=0.02 * expected.max())


def test_a_belt_goes_round_the_end_of_a_periodic_sheet():
    at_end, in_middle = (with_a_belt(30, radius, 64, grid__geometry="sheet") for radius in (60.1, 100.1))
    np.testing.assert_allclose(
        np.roll(at_end.planetesimals.sigma, 32), in_middle.planetesimals.sigma, atol=1e-9
    )
