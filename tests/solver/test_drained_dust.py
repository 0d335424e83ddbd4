"""Where the dust ends: behind a closed edge, behind a trap, and when it has all gone."""

import numpy as np
import pytest
from solver_support import (
    CASES,
    DRIFTING,
    budget_errors,
    run_to,
    simulate,
)

from mpisgi.analysis import find_rings

DRAINING = {
    "grid__cells": 64,
    "gas__toomre_q": 10,
    "dust__to_gas": 0.02,
    "dust__stokes": 1,
    "gas__sound_speed": "400 m/s",
    "dust__inflow": False,
    "perturbation__kind": "none",
}
DIFFUSING = {"turbulence__alpha": 1e-3, "turbulence__diffusion": True, "grid__remesh": True}


@pytest.mark.parametrize(
    "settings",
    [{}, DIFFUSING, DIFFUSING | {"time__method": "explicit"}],
    ids=["plain", "diffusing", "explicit"],
)
def test_a_run_goes_on_at_full_pace_after_its_dust_has_left(settings):
    simulation = simulate(DRIFTING, **DRAINING | settings)
    before = simulation.diagnostics()
    early = run_to(simulation, 22_000).dust.r.copy()
    dust, after = run_to(simulation, 24_000).dust, simulation.diagnostics()
    assert after["dust_mass_g"] < 1e-6 * before["dust_mass_g"]
    assert after["dust_mass_in_g"] == 0
    assert max(budget_errors(before, after)) < 1e-12
    # What is left rests, spans the grid, and is far from underflow.
    np.testing.assert_array_equal(dust.r, early)
    assert dust.r[0] <= 40 and dust.r[-1] >= 200 and 56 <= len(dust.sigma) <= 80
    assert dust.contrast.min() > 1e-18
    assert "dust" not in simulation.solver.step_limit


def test_a_closed_edge_costs_no_more_steps_than_an_open_one():
    """The outer disk holds next to no gas, so its dust is loosely coupled and easily set ringing."""
    steps = {}
    for inflow in (True, False, "reservoir"):
        simulation = simulate(
            CASES / "young-disk.toml", grid__cells=96, grid__inner="40 au", dust__inflow=inflow
        )
        run_to(simulation, 10_000)
        steps[inflow] = simulation.steps
    assert max(steps[False], steps["reservoir"]) <= 1.5 * steps[True]


@pytest.mark.slow
def test_a_trap_s_ring_is_resolved_and_converged_once_the_disk_has_drained():
    rings = []
    for cells in (128, 256):
        simulation = simulate(CASES / "draining-gap.toml", grid__cells=cells)
        simulation.integrate(130_000)
        rings.append(find_rings(simulation.snapshot())[0])
        assert rings[-1].resolved
    assert rings[0].fwhm == pytest.approx(rings[1].fwhm, rel=0.05)
    assert rings[0].mass_earth == pytest.approx(rings[1].mass_earth, rel=0.05)
