"""A run whose step collapses gets through, or says where, why and which key would help."""

import pytest
from own_terms.blow import Blow
from solver_support import (
    CASES,
    DRIFTING,
    budget_errors,
    run_to,
    simulate,
    take_steps,
)

from mpisgi.config import load
from mpisgi.errors import SimulationError
from mpisgi.model.disk import Disk
from mpisgi.solver.faults import Place, short_step_advice

AT_THE_WALL = r'r = 60(\.\d+)? au, where a dust cell .* fixed edge there: set grid.boundary = "open"'


def test_cold_dust_against_a_wall_stops_the_run_with_both_cures():
    with pytest.raises(SimulationError, match=AT_THE_WALL + ".* dust.velocity_dispersion"):
        run_to(simulate(CASES / "cold-dust-breaks.toml"), 10_000)


@pytest.mark.parametrize("cure", [{"grid__remesh": True}, {"grid__boundary": "open"}], ids=["remesh", "open"])
def test_cold_dust_gets_through_with_remeshing_or_an_open_edge(cure):
    simulation = simulate(CASES / "cold-dust-breaks.toml", time__end="10 kyr", **cure)
    simulation.advance(1000)
    assert simulation.time_yr == 10_000


@pytest.mark.slow
def test_a_pile_against_a_wall_is_warned_of_and_then_stops_the_run():
    simulation = simulate(CASES / "fixed-edge-crawl.toml", time__end="60 kyr")
    with pytest.raises(SimulationError, match=r"time step fell to .*" + AT_THE_WALL):
        take_steps(simulation, 10_000)
    [warning] = simulation.take_warnings()
    assert "times shorter" in warning and 'grid.boundary = "open"' in warning


def test_a_collapse_that_nothing_softens_names_the_softening():
    settings = {"grid__cells": 64, "gravity__softening": "quarter-cell", "dust__velocity_dispersion": 0.02}
    simulation = simulate("ring-benchmark", perturbation__amplitude=0.5, time__end="1 Myr", **settings)
    with pytest.raises(SimulationError, match=r'own gravity\. Set gravity.softening = "cell"'):
        take_steps(simulation, 20_000)


def test_dust_from_a_deep_gap_catches_up_with_its_wall_and_the_run_goes_on():
    simulation = simulate(CASES / "deep-gap.toml", time__end="5 kyr")
    simulation.advance(500)
    assert simulation.time_yr == 5000


@pytest.mark.slow
def test_the_step_follows_gas_that_collapses():
    simulation = simulate(grid__cells=256, gas__toomre_q=1.2, gas__eos="isothermal")
    before = simulation.diagnostics()
    assert run_to(simulation, 13_000).gas.contrast.max() > 10
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12


def test_a_step_that_would_cross_cells_is_taken_again_shorter():
    simulation = simulate(
        terms=[Blow(1000)], grid__cells=128, perturbation__kind="none", gravity__solver="none"
    )
    before = simulation.diagnostics()
    run_to(simulation, 999.999)
    assert run_to(simulation, 1100).dust.contrast.max() > 5
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12


@pytest.mark.parametrize(
    "settings, cure",
    [
        ({"gravity.correction": "slope", "grid.remesh": True}, 'Set gravity.correction = "none"'),
        ({"grid.remesh": False}, "there: set grid.remesh = true"),
        ({"grid.remesh": True}, "there: weaken what pushes it"),
    ],
)
def test_compressed_gas_gets_a_cure_that_is_not_already_in_use(settings, cure):
    place = Place("gas", radius=100.0, width=1.0, tide=0.0)
    assert cure in short_step_advice(Disk(load(DRIFTING, settings)), place)
