"""Open edges: what they let in, and that no false ring forms at them."""

import numpy as np
import pytest
from solver_support import (
    CASES,
    DRIFTING,
    budget_errors,
    fields,
    run_to,
    simulate,
)

import mpisgi
from mpisgi.constants import MASS_UNIT_IN_G

# A disk that self-gravity leaves alone, whose dust crosses the grid in some 20,000 yr.
STABLE = {
    "grid__cells": 96,
    "gas__toomre_q": 10,
    "dust__to_gas": 0.02,
    "dust__stokes": 1,
    "perturbation__kind": "none",
}


@pytest.mark.parametrize("config", [CASES / "young-disk-thin-ring.toml", DRIFTING], ids=["young", "drifting"])
def test_the_last_cell_does_not_swing_when_sound_crosses_many_cells_in_a_step(config):
    """These disks change over many steps, so a swing from step to step is the edge's own."""
    simulation = simulate(config, grid__cells=512, perturbation__kind="none")
    simulation.integrate(5000)
    ends = []
    for _ in range(4):
        simulation.step()
        ends.append(fields(simulation).gas.contrast[[0, 1, -2, -1]])
    steps_at_edges = np.diff(ends, axis=1)[:, [0, 2]]
    assert np.abs(np.diff(steps_at_edges, 2, axis=0)).max() < 1e-3


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_gas_that_may_not_enter_does_not(method):
    settings = STABLE | {"dust__to_gas": 0.2, "time__method": method}
    entered = {}
    for inflow in (True, False):
        simulation = simulate(DRIFTING, gas__inflow=inflow, **settings)
        before = simulation.diagnostics()
        gas, after = run_to(simulation, 8000).gas, simulation.diagnostics()
        entered[inflow] = after["gas_mass_in_g"]
        assert max(budget_errors(before, after)) < 1e-12
    assert entered[True] > 0 == entered[False]
    # The dust pushes the gas away from the inner edge, and nothing takes its place.
    assert gas.r[0] <= 41 and gas.contrast[0] < 0.9


def test_a_reservoir_lets_in_what_the_profile_holds_and_no_more():
    settings = STABLE | {"gas__taper_radius": "40 au"}
    simulation = simulate(DRIFTING, dust__inflow="reservoir", **settings)
    before, dust = simulation.diagnostics(), fields(simulation).dust
    # Outside r, Sigma = A exp(-r / r_c) / r holds 2 pi A r_c exp(-r / r_c).
    scale = dust.sigma0[0] * dust.centers[0] * np.exp(dust.centers[0] / 40)
    held = 2 * np.pi * scale * 40 * np.exp(-200 / 40) * MASS_UNIT_IN_G
    entered = []
    for time in (5000, 10_000, 60_000):
        simulation.integrate(time)
        entered.append(simulation.diagnostics()["dust_mass_in_g"] / held)
    assert 0 < entered[0] < entered[1] < entered[2] <= 1 + 1e-6
    assert entered[2] == pytest.approx(1, rel=1e-3)
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12


@pytest.mark.parametrize("case", ["open-inner-false-ring", "open-outer-pile"])
def test_unperturbed_disks_form_no_ring_at_an_edge(case):
    """A ring is a contrast of 2. The first release reached 17 and 47 in these disks."""
    simulation = simulate(CASES / f"{case}.toml")
    for time in np.linspace(0, simulation.config.time.end, 5)[1:]:
        assert run_to(simulation, time).dust.contrast.max() < 1.5


@pytest.mark.parametrize(
    "settings",
    [
        {"dust__to_gas": 0.25, "dust__stokes": 0.4, "time__step_factor": 2},
        {"gas__frozen": True},
        {"dust__bins": 3, "turbulence__alpha": 3e-3, "turbulence__diffusion": True},
    ],
    ids=["heavy-dust-long-step", "frozen-gas", "three-sizes"],
)
def test_dust_leaves_as_if_the_disk_went_on(settings):
    """The same disk with its edge much further in shows what the dust does where there is no edge."""
    settings = STABLE | {"grid__spacing": "log", "gravity__solver": "none"} | settings
    near = run_to(simulate(DRIFTING, **settings), 10_000)
    far = run_to(simulate(DRIFTING, **settings | {"grid__inner": "25 au", "grid__cells": 124}), 10_000)
    for name in set(vars(near)) - {"gas"}:
        dust, other = getattr(near, name), getattr(far, name)
        np.testing.assert_allclose(
            dust.contrast, np.interp(dust.centers, other.centers, other.contrast), rtol=0.2
        )


class Outward(mpisgi.Term):
    """Three times the pull that makes the dust drift inward at the outer edge."""

    acts_on = "dust"

    def acceleration(self, nodes, time):
        return 4e-5 * (nodes.r / 200) ** -1.5


def test_dust_that_a_term_turns_round_leaves_by_the_edge_that_it_should_have_entered():
    simulation = simulate(DRIFTING, terms=[Outward()], **STABLE)
    before = simulation.diagnostics()
    dust, after = run_to(simulation, 10_000).dust, simulation.diagnostics()
    assert dust.v_r[-5:].min() > 0
    assert dust.contrast[-1] < 1.1 * dust.contrast[-6]
    assert dust.r[0] <= 40 and dust.contrast[0] == pytest.approx(1, abs=0.1)  # it now enters there
    assert max(budget_errors(before, after)) < 1e-12


def test_grains_that_grow_leave_by_the_inner_edge():
    """Micron grains would enter there, with the gas that viscosity spreads outward."""
    settings = {"grid__cells": 64, "grid__inner": "20 au", "grid__outer": "80 au", "gas__toomre_q": 10}
    settings |= {"gas__density_slope": -2.5, "gas__eos": "isothermal", "grid__boundary": "open"}
    settings |= {"dust__growth": True, "dust__grain_radius": "1 um", "dust__to_gas": 0.01}
    settings |= {"turbulence__alpha": 1e-3, "turbulence__viscosity": True, "perturbation__kind": "none"}
    simulation = simulate(**settings)
    assert fields(simulation).dust.v_r[0] > 0
    dust = run_to(simulation, 30_000).dust
    assert dust.v_r[0] < 0 and simulation.diagnostics()["dust_mass_out_g"] > 0
    assert dust.contrast[0] < 1.2 * dust.contrast[4]


@pytest.mark.parametrize(("held", "background"), [(True, False), (True, True), (False, False)])
def test_only_a_held_gap_lasts_a_viscous_time(held, background):
    """With nu = alpha c_s H = 2.5e-3 au^2/yr, viscosity crosses the gap's width in 26,000 yr."""
    settings = STABLE | {"dust__stokes": 0.01, "turbulence__alpha": 1e-2, "turbulence__viscosity": True}
    settings |= {"gas__gaps": [{"radius": "100 au", "width": "8 au", "depth": 0.5, "held": held}]}
    simulation = simulate(DRIFTING, gravity__background=background, **settings | {"gas__toomre_q": 4})
    gas = run_to(simulation, 26_000).gas
    centre, inside, outside = np.interp([100, 70, 130], gas.centers, gas.contrast)
    depth = 1 - 0.5 * centre / np.sqrt(inside * outside)
    assert depth == pytest.approx(0.5, rel=0.05) if held else depth < 0.25
