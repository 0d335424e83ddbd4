"""Users' terms: forces against the terminal drift, sources and fields against what they must conserve."""

import numpy as np
import pytest
from own_terms.planet import Planet
from own_terms.push import Push
from own_terms.sink import Sink
from own_terms.tracer import Tracer
from solver_support import (
    DRIFTING,
    GM,
    ROUND_OFF,
    TURBULENT_DISK,
    budget_errors,
    fields,
    run_to,
    simulate,
    take_steps,
)

import mpisgi

both_methods = pytest.mark.parametrize("method", ["explicit", "implicit"])
OMEGA = np.sqrt(GM / 100**3)
QUIET_SHEET = {
    "grid__geometry": "sheet",
    "grid__cells": 32,
    "gravity__solver": "none",
    "perturbation__kind": "none",
}
# Rings form, so cells are split and merged, between walls or between open edges.
REMESHED = {"grid__cells": 128, "grid__remesh": True, "grid__split_above": 1.6, "grid__merge_below": 0.4}


@both_methods
@pytest.mark.parametrize("stokes", [0.001, 0.1, 10])
@pytest.mark.parametrize("to_gas", [1e-6, 0.5])
def test_a_push_gives_the_terminal_drift(method, stokes, to_gas):
    """Drag shares a push a so that the dust slips through the gas at a t_s (1 + eps) / ((1 + eps)^2 + St^2).

    The sudden push also starts an epicycle of the two together, which never fades, so the slip is averaged.
    """
    simulation = simulate(
        terms=[Push()], time__method=method, dust__stokes=stokes, dust__to_gas=to_gas, **QUIET_SHEET
    )
    states = (run_to(simulation, time / OMEGA) for time in np.arange(110, 150, 0.25))
    slip = np.average([state.dust.v_r - state.gas.v_r for state in states], axis=0, weights=np.blackman(160))
    expected = Push.strength * stokes / OMEGA * (1 + to_gas) / ((1 + to_gas) ** 2 + stokes**2)
    np.testing.assert_allclose(slip, expected, rtol=5e-3)


@both_methods
@pytest.mark.parametrize("stokes", [0.001, 0.1, 10])
def test_a_torque_on_the_dust_gives_its_terminal_drift(method, stokes):
    """Drag leaves the dust St^2 / (1 + St^2) of the speed 2 T / (Omega r) that it would have alone."""

    class Torque(mpisgi.Term):
        acts_on = "dust"

        def torque(self, nodes, time):
            return 1e-6

    simulation = simulate(
        terms=[Torque()], time__method=method, dust__stokes=stokes, dust__to_gas=1e-12, **QUIET_SHEET
    )
    expected = 2e-6 / (OMEGA * 100) * stokes**2 / (1 + stokes**2)
    np.testing.assert_allclose(run_to(simulation, 150 / OMEGA).dust.v_r, expected, rtol=5e-3)


@both_methods
@pytest.mark.parametrize("drag", ["balanced", "none"])
def test_a_torque_opens_a_gap_and_its_angular_momentum_is_booked(method, drag):
    settings = {"grid__cells": 64, "gas__toomre_q": 30, "dust__to_gas": 0.01, "perturbation__kind": "none"}
    simulation = simulate(terms=[Planet()], time__method=method, drag__method=drag, **settings)
    before, gas = simulation.diagnostics(), run_to(simulation, 20_000).gas
    after = simulation.diagnostics()
    assert gas.contrast.min() < 0.6
    assert gas.centers[gas.contrast.argmin()] == pytest.approx(100, abs=2)
    assert after["angular_momentum_from_terms"] > 1e-5 * before["angular_momentum"]
    assert max(budget_errors(before, after)) < ROUND_OFF


@both_methods
def test_a_sink_follows_its_exponential_through_splits_and_merges(method):
    class SlowSink(Sink):
        lifetime = 1e5

    simulation = simulate(
        "ring-benchmark", [SlowSink()], time__method=method, perturbation__amplitude=0.5, **REMESHED
    )
    before, dust = simulation.diagnostics(), run_to(simulation, 15_000).dust
    after = simulation.diagnostics()
    assert dust.id.max() > 128 and len(set(range(129)) - set(dust.id)) > 0
    assert after["dust_mass_g"] / before["dust_mass_g"] == pytest.approx(np.exp(-0.15), rel=1e-11)
    assert after["dust_mass_from_terms_g"] == pytest.approx(after["dust_mass_g"] - before["dust_mass_g"])
    assert max(budget_errors(before, after)) < ROUND_OFF


@both_methods
def test_a_source_that_varies_in_time_adds_its_integral(method):
    class Infall(mpisgi.Term):
        acts_on = "both"

        def mass_source(self, cells, time):
            return 1e-8 * time

    simulation = simulate(terms=[Infall()], time__method=method, **QUIET_SHEET)
    before, state = simulation.diagnostics(), run_to(simulation, 5000)
    for fluid in (state.gas, state.dust):
        np.testing.assert_allclose(fluid.sigma - fluid.sigma0, 0.5e-8 * 5000**2, rtol=1e-9)
    assert max(budget_errors(before, simulation.diagnostics())) < ROUND_OFF


@both_methods
def test_a_cell_s_values_come_through_splits_and_merges(method):
    simulation = simulate(
        "ring-benchmark", [Tracer()], time__method=method, perturbation__amplitude=0.5, **REMESHED
    )
    start = fields(simulation).dust
    moment, dust = start.mass @ start.birthplace, run_to(simulation, 15_000).dust
    assert dust.id.max() > 128 and len(set(range(129)) - set(dust.id)) > 0
    np.testing.assert_allclose(dust.age, 15_000, rtol=1e-11)
    assert dust.mass @ dust.birthplace == pytest.approx(moment, rel=1e-13)
    assert np.all(np.diff(dust.birthplace) >= 0)  # Lagrangian cells keep their order
    assert dust.tokens.sum() == pytest.approx(128, rel=1e-13)


@both_methods
def test_both_come_through_open_edges_and_a_restart(method, tmp_path):
    whole = simulate(DRIFTING, [Sink(), Tracer()], time__method=method, **REMESHED)
    before = whole.diagnostics()
    whole.integrate(4000)
    whole.save(tmp_path / "state.h5")
    restarted = mpisgi.Simulation.load(tmp_path / "state.h5", terms=[Tracer(), Sink()])
    dust, again = run_to(whole, 10_000).dust, run_to(restarted, 10_000).dust
    for name in ("mass", "r", "age", "birthplace", "tokens"):
        np.testing.assert_array_equal(getattr(again, name), getattr(dust, name))
    assert restarted.diagnostics() == whole.diagnostics()
    assert max(budget_errors(before, whole.diagnostics())) < ROUND_OFF
    # Dust that came in is younger than the run, and was born at the outer edge.
    entered = dust.age < 9999
    assert entered.sum() > 5 and np.all(np.diff(dust.age[entered]) <= 0)
    np.testing.assert_allclose(dust.birthplace[entered], 204, atol=4)  # it waits 2% beyond the edge


def test_a_branch_may_add_a_term_and_starts_its_fields(tmp_path):
    simulate("ring-benchmark", grid__cells=64).save(tmp_path / "state.h5")
    dust = fields(mpisgi.Simulation.load(tmp_path / "state.h5", {"dust.to_gas": 0.05}, [Tracer()])).dust
    np.testing.assert_allclose(dust.birthplace, dust.centers)


@both_methods
def test_a_term_limits_the_step_and_is_named_for_it(method):
    class Hurried(Push):
        def longest_step(self, nodes, time):
            return 0.25 + np.abs(nodes.r - 100)

    simulation = simulate(terms=[Hurried()], time__method=method, **QUIET_SHEET)
    take_steps(simulation, 10)
    assert simulation.time_yr == pytest.approx(2.5, rel=1e-3)
    assert simulation.solver.step_limit == "the term Hurried"


def test_a_term_sees_the_fluid_as_the_snapshot_has_it():
    seen = {}

    class Spy(mpisgi.Term):
        acts_on = "dust"

        def acceleration(self, nodes, time):
            seen.update(
                {name: getattr(nodes, name).copy() for name in ("r", "l", "v_r", "stokes", "gas_sigma")}
            )
            nodes.r[:] = 0  # only a copy
            return 0.0

    dust = fields(simulate("ring-benchmark", [Spy()], grid__cells=64)).dust
    for name in ("r", "l", "v_r"):
        np.testing.assert_array_equal(seen[name], getattr(dust, name))
    # Section 3.2 of Tominaga et al. (2018), with c_0 = 186.6 m/s.
    np.testing.assert_allclose(seen["stokes"], 0.2338, rtol=5e-4)
    np.testing.assert_allclose(seen["gas_sigma"], 9.645, rtol=5e-4)


@both_methods
@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("ring-benchmark", {"grid__cells": 128}),
        (TURBULENT_DISK, {"grid__cells": 128, "grid__remesh": False}),
        (DRIFTING, REMESHED),
    ],
    ids=["walls", "turbulent", "open-remeshed"],
)
def test_a_dust_fluid_split_in_two_behaves_as_the_whole(method, preset, settings):
    one, two = (
        run_to(simulate(preset, [Push()], time__method=method, **settings | bins), 3000)
        for bins in ({}, {"dust__bins": 2, "dust__size_range": 1})
    )
    # Round-off alone separates them; 1e-10 leaves room for the instability to amplify it.
    for whole, part, share in (
        (one.gas, two.gas, 1),
        (one.dust, two.dust_0, 0.5),
        (one.dust, two.dust_1, 0.5),
    ):
        np.testing.assert_allclose(part.r, whole.r, rtol=1e-10)
        np.testing.assert_allclose(part.sigma, share * whole.sigma, rtol=1e-10)
        np.testing.assert_allclose(part.l, whole.l, rtol=1e-10)
