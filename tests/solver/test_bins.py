"""A size distribution, as several dust fluids."""

import numpy as np
import pytest
from dust_support import SHEET, complex_rate, eigenmode_sheet, radius_for
from model.reference_sheet import fastest_eigenvalue
from solver_support import (
    TURBULENT_DISK,
    budget_errors,
    configure,
    fields,
    run_to,
    simulate,
    take_steps,
)

from mpisgi.model import species
from mpisgi.model.disk import Disk

TURBULENT = {
    "dust__velocity_dispersion": "turbulent",
    "turbulence__alpha": 1e-4,
    "turbulence__diffusion": True,
}
THICK = {"gravity__softening": "thickness", "gravity__correction": "none"}


@pytest.mark.parametrize("from_rest", [False, True])
@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_four_fluids_keep_their_steady_drift_and_find_it_from_rest(monkeypatch, method, from_rest):
    # No power law has these masses: Sigma_d / Sigma = 0.1 to 0.4 at St = 0.001 to 1.
    monkeypatch.setattr(species, "size_bins", lambda *_: [(0.1, 0.001), (0.2, 0.01), (0.3, 0.1), (0.4, 1)])
    settings = SHEET | {"dust__bins": 4, "dust__stokes": 1, "dust__to_gas": 1, "gas__headwind": "10 m/s"}
    disk, simulation = Disk(configure(**settings)), simulate(time__method=method, **settings)
    if from_rest:
        # The epicycle of the centre of mass feels no drag, so that is left as it is.
        fluids = simulation.solver._domain.fluids.values()
        for field in ("v_r", "excess_l"):
            mean = sum(each.node_mass[2] * each.state[field][2] for each in fluids)
            mean /= sum(each.node_mass[2] for each in fluids)
            for each in fluids:
                each.state[field][:] = mean
    now = run_to(simulation, 30 / float(disk.omega(100)))
    speeds = [getattr(now, name).v_r.mean() / disk.config.gas.headwind for name in disk.fluids]
    # U_x = 2 A / (A^2 + C^2) and V_x = (U_x + 2 St U_y) / (1 + St^2), in units of the headwind.
    assert speeds == pytest.approx([0.141215, 0.140120, 0.130255, 0.031426, -0.476765], rel=0.005)


@pytest.mark.parametrize("method", ["implicit", pytest.param("explicit", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("headwind", "settings"), [(0, {}), (0, TURBULENT), (0, TURBULENT | THICK), (0.05, TURBULENT)]
)
def test_the_fastest_mode_of_four_bins_grows_at_its_linear_rate(headwind, settings, method):
    alpha, thick = settings.get("turbulence__alpha", 0), "gravity__softening" in settings
    settings = eigenmode_sheet(3, None, headwind) | settings
    settings |= {"dust__bins": 4, "dust__grain_radius": radius_for(0.1), "time__method": method}
    disk = Disk(configure(**settings))
    k_h = 2 * np.pi * float(disk.thickness("gas", 100)) / disk.length
    loads = [0.1 * each.mass_fraction for each in disk.species.values()]
    expected = fastest_eigenvalue(k_h, disk.stokes_of_each(100), loads, 3, alpha, headwind, thick=thick)
    assert complex_rate(simulate(**settings), settings).real == pytest.approx(expected.real, rel=0.03)


@pytest.mark.parametrize(
    ("bins", "method", "steps"),
    [pytest.param(64, "implicit", 30, marks=pytest.mark.slow), (5, "implicit", 60), (5, "explicit", 300)],
)
def test_many_fluids_keep_the_budgets_with_open_edges_remeshing_and_turbulence(bins, method, steps):
    settings = {"grid__cells": 48, "dust__stokes": 1, "gas__sound_speed": "400 m/s", "grid__remesh": True}
    simulation = simulate(TURBULENT_DISK, dust__bins=bins, time__method=method, **settings)
    before = simulation.diagnostics()
    take_steps(simulation, steps)
    after = simulation.diagnostics()
    assert after["dust_mass_out_g"] > 0 and after["dust_mass_in_g"] > 0
    assert max(budget_errors(before, after)) < 1e-12


def test_the_history_has_the_peak_of_all_the_dust():
    settings = {"grid__cells": 256, "dust__bins": 3, "dust__size_range": 0.1, "gas__density_slope": -1}
    simulation = simulate("ring-benchmark", perturbation__amplitude=0.3, **settings)
    run_to(simulation, 2000)
    dusts, r = list(vars(fields(simulation)).values())[1:], np.linspace(60, 140, 20_001)
    sigma = sum(np.interp(r, dust.centers, dust.sigma) for dust in dusts)
    sigma0 = Disk(configure("ring-benchmark", **settings)).surface_density("dust", r)
    row = simulation.diagnostics()
    # The samples are 1/80 of a cell apart.
    assert row["peak_dust_sigma"] == pytest.approx(sigma.max(), rel=1e-3)
    assert row["peak_dust_contrast"] == pytest.approx((sigma / sigma0).max(), rel=1e-3)
