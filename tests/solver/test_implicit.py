"""The implicit step's order, its control of errors and its budgets, and the leapfrog beside it."""

import numpy as np
import pytest
from own_terms.planet import Planet
from own_terms.sink import Sink
from own_terms.tracer import Tracer
from solver_support import (
    CASES,
    DRIFTING,
    GM,
    TURBULENT_DISK,
    budget_errors,
    fields,
    peak,
    run_to,
    simulate,
    take_steps,
)

OMEGA = np.sqrt(GM / 100**3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cells", "wide_cells", "expected"),
    # An independent solver, whose cells pull as rings, gives 15.2 with 512 cells and 14.8 with 2048.
    # Strips and the implicit drag have other errors on a coarse grid, so they must give the converged one.
    [
        ("explicit", 512, "rings", 15.2),
        ("explicit", 1024, "strips", 14.8),
        ("implicit", 2048, "strips", 14.8),
    ],
)
def test_both_methods_give_the_ring_of_a_drifting_disk(method, cells, wide_cells, expected):
    simulation = simulate(DRIFTING, time__method=method, grid__cells=cells, gravity__wide_cells=wide_cells)
    assert peak(run_to(simulation, 25_000).dust)[0] == pytest.approx(expected, rel=0.02)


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
    times = np.linspace(20, 100, 161 if method == "explicit" else 5)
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


GRAINS = {"dust__growth": True, "dust__grain_radius": "1 mm", "dust__fragmentation_speed": "30 m/s"}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("spectral-thin", {}),
        ("spectral-turbulent", {}),
        ("spectral-turbulent", GRAINS | {"gas__headwind": "10 m/s"}),
        ("spectral-turbulent", {"dust__bins": 2, "dust__size_range": 0.3, "turbulence__diffuses": "ratio"}),
        ("spectral-turbulent", {"grid__geometry": "disk", "grid__boundary": "fixed", "grid__remesh": False}),
    ],
    ids=["thin", "turbulent", "growth", "bins", "disk"],
)
def test_the_implicit_step_is_of_second_order(name, settings):
    start = simulate(CASES / f"{name}.toml", grid__cells=32, time__step_factor=2, **settings)
    start.integrate(300)

    def density(steps):
        simulation = start.copy()
        for time in np.linspace(300, 340, steps + 1)[1:]:
            simulation.integrate(time)
        assert simulation.steps == start.steps + steps
        return simulation.snapshot().dusts[-1].values("sigma")

    coarse, medium, fine = map(density, (10, 20, 40))
    assert np.abs(coarse - medium).max() / np.abs(medium - fine).max() == pytest.approx(4, abs=0.6)


def test_the_step_does_not_shorten_as_cells_are_added():
    coarse, fine = (simulate("ring-benchmark", grid__cells=cells) for cells in (256, 2048))
    for simulation in (coarse, fine):
        simulation.integrate(5000)
    assert fine.steps <= 1.2 * coarse.steps


def test_a_smooth_disk_takes_steps_of_many_orbits():
    simulation = simulate(CASES / "standard-disk.toml")
    simulation.integrate(100_000)
    assert simulation.steps < 100_000 / 5**1.5 / 20  # an orbit at the inner edge is 5^1.5 yr


# Between them they have every kind of state and account that a step changes.
BUSY = {"grid__cells": 64, "turbulence__alpha": 3e-3, "planetesimals__rule": "midplane"}
BUSY_DISKS = {
    "growth": (TURBULENT_DISK, BUSY | GRAINS | {"dust__inflow": "reservoir", "drag__headwind": "midplane"}),
    "bins": (
        TURBULENT_DISK,
        BUSY | {"dust__bins": 3, "dust__size_range": 0.1, "turbulence__diffuses": "ratio"},
    ),
    "sheet": (CASES / "spectral-turbulent.toml", BUSY | {"gas__headwind": "30 m/s"}),
    "walls": ("ring-benchmark", {"grid__cells": 64, "grid__remesh": True, "perturbation__amplitude": 0.5}),
}


def busy(name):
    config, settings = BUSY_DISKS[name]
    return simulate(config, [Planet(), Sink(), Tracer()], **settings)


@pytest.mark.parametrize("name", BUSY_DISKS)
def test_mass_and_angular_momentum_close_to_round_off(name):
    simulation = busy(name)
    before = simulation.diagnostics()
    take_steps(simulation, 100)
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-13


@pytest.mark.parametrize("too_long", [30, 3000])
@pytest.mark.parametrize("name", BUSY_DISKS)
def test_a_rejected_step_is_undone_whole(name, too_long):
    """One twin tries too long a step first. The other is told at once the length that proved right."""
    rash = busy(name)
    take_steps(rash, 20)
    careful, rejected = rash.copy(), rash.solver.rejected_steps
    rash.solver._next_step *= too_long
    rash.step()
    careful.solver._next_step = rash.solver.time_step
    careful.step()
    assert rash.solver.rejected_steps > rejected and careful.solver.rejected_steps == 0
    assert rash.diagnostics() == careful.diagnostics()
    for ours, theirs in zip(vars(fields(rash)).values(), vars(fields(careful)).values(), strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs))
