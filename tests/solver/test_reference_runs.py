"""Whole runs against an independent solver's figures, and what the scheme conserves."""

import numpy as np
import pytest
from solver_support import (
    configure,
    fields,
    peak,
    run_to,
    simulate,
    take_steps,
)

from mpisgi.errors import InputError, SimulationError
from mpisgi.solver import check_ranks


@pytest.mark.parametrize(
    ("settings", "expected", "tolerance", "radius_tolerance"),
    [
        ({"time__method": "explicit"}, 18.87, 0.003, 0.1),
        ({}, 18.87, 0.005, 0.1),
        ({"drag__method": "overlap"}, 18.86, 0.03, 0.2),
        (
            {
                "gravity__solver": "ring",
                "grid__cells": 256,
                "time__method": "explicit",
                "gravity__wide_cells": "rings",
            },
            18.82,
            0.003,
            0.1,
        ),
        ({"grid__remesh": True, "grid__merge_below": 0.1}, 18.87, 0.02, 0.1),
    ],
    ids=["explicit", "implicit", "overlap", "all-pairs", "remeshed"],
)
def test_ring_benchmark(settings, expected, tolerance, radius_tolerance):
    """The figures are a separate serial solver's, with the explicit scheme, at the same number of cells.

    Its peak moves by 0.3% from 256 to 512 cells, and that bounds the same scheme. The implicit step has 0.2%
    more for its long step, and the wider bounds are for a different drag and for merged cells. The budgets
    are held to the round-off of their sums.
    """
    simulation = simulate("ring-benchmark", **settings)
    before = simulation.diagnostics()
    assert peak(run_to(simulation, 10_000).dust)[0] == pytest.approx(1.452, rel=0.003)
    state, after = run_to(simulation, 25_000), simulation.diagnostics()
    assert peak(state.dust)[0] == pytest.approx(expected, rel=tolerance)
    assert peak(state.dust)[1] == pytest.approx(130.0, abs=radius_tolerance)
    assert peak(state.gas)[0] == pytest.approx(1.07, abs=0.003)
    assert after["angular_momentum"] == pytest.approx(before["angular_momentum"], rel=1e-13)
    assert after["dust_mass_g"] == pytest.approx(before["dust_mass_g"], rel=1e-15)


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
