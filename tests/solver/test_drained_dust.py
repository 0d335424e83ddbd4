"""Where the dust ends: behind a closed edge, behind a trap, and when it has all gone."""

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
    [{}, DIFFUSING, pytest.param(DIFFUSING | {"time__method": "explicit"}, marks=pytest.mark.slow)],
    ids=["plain", "diffusing", "explicit"],
)
def test_a_run_goes_on_at_full_pace_after_its_dust_has_left(settings):
    simulation = simulate(DRIFTING, **DRAINING | settings)
    before = simulation.diagnostics()
    simulation.integrate(22_000)
    drained_at = simulation.steps
    dust, after = run_to(simulation, 44_000).dust, simulation.diagnostics()
    assert after["dust_mass_g"] < 1e-6 * before["dust_mass_g"]
    assert after["dust_mass_in_g"] == 0
    assert max(budget_errors(before, after)) < 1e-12
    # What is left spans the grid to within a first cell, is far from underflow, and costs no more steps.
    assert dust.r[0] <= 42.5 and dust.r[-1] >= 197.5 and len(dust.sigma) <= 128
    assert dust.contrast.min() > 1e-18
    assert simulation.steps - drained_at <= 1.1 * drained_at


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
