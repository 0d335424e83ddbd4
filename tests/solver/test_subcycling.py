"""How often the explicit step sums gravity, and what the extrapolation in between costs."""

import numpy as np
import pytest
from solver_support import (
    GM,
    configure,
    fields,
    run_to,
    simulate,
)

from mpisgi.model.disk import Disk
from mpisgi.solver.physics.gravity.subcycling import LONGEST_WAIT, TOLERANCE, Subcycling

OMEGA = np.sqrt(GM / 100**3)
# A sheet's fastest secular mode, which linear theory has growing at 2.1787e-2 Omega.
SECULAR = {
    "grid__geometry": "sheet",
    "grid__wavelengths": 1,
    "grid__cells": 64,
    "dust__stokes": 1,
    "gravity__softening": "quarter-cell",
    "gravity__correction": "slope",
    "perturbation__kind": "eigenmode",
    "perturbation__amplitude": 1e-6,
    "time__method": "explicit",
}


@pytest.mark.parametrize("rate", [0.1, 1.0])
def test_the_wait_settles_where_the_line_misses_by_the_tolerance(rate):
    """A line through two values of exp(n t) that are T apart misses the next by (1 - exp(-n T))^2 of it."""
    subcycling, times = Subcycling(Disk(configure()), {}), [0.0, 1e-3]
    for _ in range(60):
        older, old = times[-2:]
        age = max(subcycling.wait, 1e-3)
        slope = (np.exp(rate * old) - np.exp(rate * older)) / (old - older)
        subcycling.adapt(age, abs(1 - (np.exp(rate * old) + age * slope) / np.exp(rate * (old + age))))
        times.append(old + age)
    assert subcycling.wait == pytest.approx(-np.log(1 - 0.9 * np.sqrt(TOLERANCE)) / rate, rel=1e-3)


def test_a_slow_mode_is_summed_at_the_longest_wait_and_extrapolated_in_between():
    simulation, times, misses = simulate(**SECULAR), [], []
    every_step = simulate(gravity__refresh="every-step", **SECULAR)
    for run in (simulation, every_step):
        run.integrate(1 / OMEGA)
    for _ in range(100):
        for run in (simulation, every_step):
            run.step()
        times.append(simulation.solver.frame(checkpoint=True).scalars["gravity_refreshed_at"])
        g, exact = fields(simulation).dust.g, fields(every_step).dust.g
        misses.append(np.abs(g - exact).max() / np.abs(exact).max())

    disk = Disk(configure(**SECULAR))
    longest, waits = LONGEST_WAIT / float(disk.omega(100.0)), np.diff(np.unique(times))
    assert len(waits) > 3
    # A look at the grid may cut a wait short.
    assert longest <= np.median(waits) <= waits.max() < longest + 1.1 * simulation.solver.time_step
    # Holding g would miss by n T = 1e-3. The line misses by (n T)^2, plus the epicycles that the grid starts.
    assert 0 < max(misses) < 5e-5


def test_subcycling_leaves_the_growth_of_a_mode_alone():
    amplitudes = [
        np.ptp(run_to(simulate(gravity__refresh=refresh, **SECULAR), 20 / OMEGA).dust.contrast)
        for refresh in ("auto", "every-step")
    ]
    # The line falls short by (Omega T)^2 = 2e-3 of an epicycle's force, and far less of the mode's own.
    assert amplitudes[0] == pytest.approx(amplitudes[1], rel=1e-4)
