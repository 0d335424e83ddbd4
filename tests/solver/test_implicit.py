"""The implicit step against its equations in NumPy, the leapfrog, and independent solutions."""

import numpy as np
import pytest
from solver_support import (
    CASES,
    DRIFTING,
    GM,
    TURBULENT_DISK,
    budget_errors,
    peak,
    run_to,
    simulate,
)

OMEGA = np.sqrt(GM / 100**3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "wide_cells", "expected"),
    # An independent solver, whose cells pull as rings, gives 15.2 with 512 cells and 14.8 with 2048.
    # Strips have another error on a coarse grid, so they are held to the converged value.
    [(512, "rings", 15.2), (1024, "strips", 14.8)],
)
def test_the_two_methods_agree_on_a_drifting_disk(cells, wide_cells, expected):
    settings = {"grid__cells": cells, "gravity__wide_cells": wide_cells}
    explicit, implicit = (
        peak(run_to(simulate(DRIFTING, time__method=method, **settings), 25_000).dust)
        for method in ("explicit", "implicit")
    )
    assert explicit[0] == pytest.approx(expected, rel=0.02)
    # The two methods' errors in time are each under a per cent.
    assert implicit == pytest.approx(explicit, rel=0.015)


@pytest.mark.parametrize("method", [pytest.param("explicit", marks=pytest.mark.slow), "implicit"])
@pytest.mark.parametrize(
    ("stokes", "expected"),
    # The eigenvalues of the local linear equations, from an independent calculation, at kH = 3.636.
    [
        (1e-4, 3.9932e-6),
        (1e-3, 3.9932e-5),
        (0.01, 3.9928e-4),
        (0.1, 3.9589e-3),
        (1, 2.1787e-2),
        (10, 4.9844e-3),
        (100, 5.0530e-4),
    ],
)
def test_secular_growth_rates_on_the_sheet(method, stokes, expected):
    settings = {"grid__geometry": "sheet", "grid__wavelengths": 1, "grid__cells": 128, "dust__stokes": stokes}
    settings |= {"gravity__softening": "quarter-cell", "gravity__correction": "slope", "time__method": method}
    simulation = simulate(perturbation__kind="eigenmode", perturbation__amplitude=1e-6, **settings)
    # The explicit step keeps the seed's faint sound wave, which fewer samples would take for slow growth.
    times = np.linspace(20, 100, 161 if method == "explicit" else 41)
    amplitudes = [abs(np.fft.rfft(run_to(simulation, time / OMEGA).dust.contrast)[1]) for time in times]
    assert np.polyfit(times, np.log(amplitudes), 1)[0] == pytest.approx(expected, rel=0.01)


def test_the_explicit_step_is_of_second_order_with_turbulence():
    def density(step):
        settings = {"grid__cells": 32, "gravity__refresh": "every-step", "gravity__softening": "0.5 au"}
        simulation = simulate(CASES / "spectral-turbulent.toml", time__step=f"{step} yr", **settings)
        return run_to(simulation, 600).dust.sigma

    coarse, medium, fine = map(density, (3, 1.5, 0.75))
    # Halving the step divides a second-order error by 4, and a first-order one by 2.
    assert np.abs(coarse - medium).max() / np.abs(medium - fine).max() == pytest.approx(4, abs=0.6)


def test_turbulence_and_open_edges_keep_the_budgets():
    simulation = simulate(TURBULENT_DISK, grid__cells=128, turbulence__alpha=1e-2)
    before = simulation.diagnostics()
    simulation.integrate(10_000)
    assert simulation.diagnostics()["gas_mass_out_g"] > 0
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12
