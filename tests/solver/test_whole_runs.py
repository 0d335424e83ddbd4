"""What whole runs conserve, and how those that break down are reported."""

import numpy as np
import pytest
from solver_support import (
    configure,
    fields,
    run_to,
    simulate,
    take_steps,
)

from mpisgi.errors import InputError, SimulationError
from mpisgi.solver import check_ranks


@pytest.mark.parametrize("preset", ["paper", "paper-fast"])
@pytest.mark.parametrize("geometry", ["disk", "sheet"])
def test_an_unperturbed_disk_stays_exactly_still(preset, geometry):
    settings = {"grid__cells": 101, "dust__cells": 67, "grid__geometry": geometry}
    state = run_to(simulate(preset, perturbation__kind="none", **settings), 1000)
    for fluid in (state.gas, state.dust):
        assert not fluid.v_r.any()
        assert not fluid.displacement.any()


def test_energy_error_does_not_grow_at_a_fixed_step():
    """A symplectic scheme's error only oscillates, by about (omega dt)^2 / 4 of the wave's energy."""
    settings = {"drag__method": "none", "gravity__solver": "none", "time__step": "2 yr", "grid__cells": 128}
    settings |= {"perturbation__kind": "wave", "perturbation__amplitude": 0.003, "dust__to_gas": 0}
    simulation = simulate(**settings)
    start = simulation.diagnostics()["energy"]
    wave_energy = start - simulate(**settings | {"perturbation__kind": "none"}).diagnostics()["energy"]
    errors = []
    for _ in range(300):
        take_steps(simulation, 211)
        errors.append(abs(simulation.diagnostics()["energy"] - start))
    assert max(errors) < 0.01 * abs(wave_energy)
    assert max(errors[200:]) < 1.1 * max(errors[:100])


def test_the_paper_s_stokes_number():
    """Section 3.2 gives 0.234 at 100 au. The fourth digit follows from c_0 = 186.6 m/s."""
    dust = fields(simulate(grid__cells=64, perturbation__kind="none")).dust
    assert dust.stopping_time[32] * 2 * np.pi / 1000 == pytest.approx(0.2338, rel=5e-4)


def test_too_many_ranks_are_refused_with_the_largest_number_that_would_do():
    config = configure(grid__cells=200, dust__cells=101)
    check_ranks(config, 12)
    with pytest.raises(InputError, match=r"dust.cells = 101 .* at most 12 ranks"):
        check_ranks(config, 13)


def test_an_unstable_step_is_reported_with_its_time_and_radius():
    with pytest.raises(SimulationError, match=r"cells crossed at t = \d+ yr, r = [\d.]+ au"):
        run_to(simulate(grid__cells=128, time__step="50 yr"), 10_000)


def test_cold_dust_that_collapses_without_limit_is_reported():
    settings = {"dust__velocity_dispersion": 0, "grid__cells": 64, "perturbation__amplitude": 0.5}
    with pytest.raises(SimulationError, match=r"time step fell to .* r = [\d.]+ au, where a dust cell"):
        run_to(simulate("ring-benchmark", dust__stokes=3, **settings), 100_000)
