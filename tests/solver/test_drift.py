"""Disks with gradients: their equilibrium, the steady drift, and open edges."""

import numpy as np
import pytest
from solver_support import (
    DRIFTING,
    GM,
    budget_errors,
    fields,
    run_to,
    simulate,
)

from mpisgi.errors import InputError

POWER_LAW = {
    "grid__cells": 512,
    "grid__boundary": "open",
    "gas__eos": "isothermal",
    "gas__sound_speed": "100 m/s",
    "gas__density_slope": -1,
    "gas__temperature_slope": -0.5,
    "dust__velocity_dispersion": 0,
    "gravity__solver": "none",
    "perturbation__kind": "none",
}
STOKES_AND_DUST_CELLS = [(1e-3, 512), *((stokes, cells) for stokes in (0.01, 1, 10) for cells in (512, 360))]


@pytest.mark.parametrize("to_gas", [0.01, 1])
@pytest.mark.parametrize(("stokes", "dust_cells"), STOKES_AND_DUST_CELLS)
def test_nakagawa_s_four_velocities_last(stokes, dust_cells, to_gas):
    simulation = simulate(dust__stokes=stokes, dust__to_gas=to_gas, dust__cells=dust_cells, **POWER_LAW)
    delta = (1 + to_gas) ** 2 + stokes**2
    for time in (250, 500, 1000):
        state = run_to(simulation, time)
        for fluid, radial, azimuthal in (
            (state.dust, -2 * stokes / delta, -(1 + to_gas) / delta),
            (state.gas, 2 * to_gas * stokes / delta, -1 + to_gas * (1 + to_gas) / delta),
        ):
            inside = np.abs(fluid.r - 100) < 16  # which sound from the edges has not reached
            r = fluid.r[inside]
            headwind = 0.75 * (100 / 4740.47) ** 2 * (r / 100) ** -0.5 / np.sqrt(GM / r)
            np.testing.assert_allclose(fluid.v_r[inside], radial * headwind, rtol=0.01)
            np.testing.assert_allclose(fluid.w[inside] / r, azimuthal * headwind, rtol=0.01)


@pytest.mark.parametrize("boundary", ["fixed", "open"])
@pytest.mark.parametrize("background", [False, True])
def test_a_tapered_gas_disk_stays_still(boundary, background):
    settings = {"grid__cells": 128, "grid__spacing": "log", "dust__to_gas": 0, "perturbation__kind": "none"}
    simulation = simulate(DRIFTING, grid__boundary=boundary, gravity__background=background, **settings)
    gas = run_to(simulation, 1000).gas
    assert np.abs(gas.v_r).max() < 1e-13 * 0.04
    assert np.abs(gas.contrast - 1).max() < 1e-13


@pytest.mark.parametrize(
    "settings",
    [{}, {"dust__inflow": False}, {"dust__cells": 100}, {"grid__remesh": True, "gravity__background": True}],
    ids=["inflow", "no-inflow", "coarse-dust", "remeshed"],
)
def test_half_the_dust_leaves_with_closed_budgets_and_no_false_ring(settings):
    stable = {"grid__cells": 160, "gas__toomre_q": 5, "dust__stokes": 1, "perturbation__kind": "none"}
    simulation = simulate(DRIFTING, **stable | settings)
    before = simulation.diagnostics()
    for time in range(5000, 30_001, 5000):
        assert run_to(simulation, time).dust.contrast.max() < 1.1
    after = simulation.diagnostics()
    assert after["dust_mass_out_g"] > 0.5 * before["dust_mass_g"]
    assert (after["dust_mass_in_g"] > 0) == settings.get("dust__inflow", True)
    assert max(budget_errors(before, after)) < 1e-12


def test_dust_flows_in_at_the_steady_rate():
    simulation = simulate(**POWER_LAW | {"dust__stokes": 1, "gas__sound_speed": "200 m/s"})
    dust = fields(simulation).dust
    headwind = 0.75 * (200 / 4740.47) ** 2 * 1.4**-0.5 / np.sqrt(GM / 140)
    rate = 2 * np.pi * 140 * dust.sigma0[-1] * 2 * headwind / (1.1**2 + 1) * 1.495978707e13**2
    simulation.integrate(2000)  # by now the dust that waits beyond the edge has been booked
    waiting = simulation.diagnostics()["dust_mass_in_g"]
    simulation.integrate(12_000)
    assert simulation.diagnostics()["dust_mass_in_g"] - waiting == pytest.approx(10_000 * rate, rel=0.02)


@pytest.mark.parametrize("background", [False, True])
def test_entering_dust_keeps_its_flux_with_no_boundary_layer(background):
    settings = {"grid__cells": 128, "grid__inner": "120 au", "dust__stokes": 1, "perturbation__kind": "none"}
    dust = run_to(
        simulate(DRIFTING, gas__toomre_q=4, gravity__background=background, **settings), 60_000
    ).dust
    # The steady flux grows inward in this disk, so a constant one thins out all the way in.
    contrast = dust.contrast[dust.centers > 170]
    assert np.all(contrast > np.maximum.accumulate(contrast) - 0.02)
    assert contrast[-1] == pytest.approx(1, abs=0.03)


def test_rings_drift_out_through_the_edge_without_sticking_there():
    simulation = simulate(DRIFTING, grid__cells=256, grid__inner="70 au")
    assert run_to(simulation, 25_000).dust.contrast.max() > 5
    dust = run_to(simulation, 70_000).dust
    assert dust.contrast[dust.centers < 72].max() < 10
    assert simulation.diagnostics()["peak_dust_contrast"] < 20


def test_a_disk_too_hot_to_orbit_is_refused():
    with pytest.raises(InputError, match="pressure outweighs gravity"):
        simulate(DRIFTING, grid__cells=64, gas__sound_speed="3 km/s")
