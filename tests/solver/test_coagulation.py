"""Smoluchowski's equation against its exact solutions, and the kernels against their twins in NumPy."""

import numpy as np
import pytest
from scipy.special import i1e
from solver_support import CASES, budget_errors, fields, run_to, simulate, take_steps

import mpisgi
from mpisgi import kernels
from mpisgi.constants import AU_IN_CM
from mpisgi.model.coagulation import mixture
from mpisgi.model.coagulation.collisions import Conditions, collision_rates, stokes_numbers, terminal_speeds
from mpisgi.model.coagulation.smoluchowski import TOLERANCE, Outcomes, collide
from mpisgi.model.turbulence import diffusivity

STANDARD = CASES / "standard-disk.toml"
COAGULATION = {"dust__growth": "coagulation"}
# Few bins, of grains that move and break from the start.
PEBBLES = COAGULATION | {"dust__smallest_radius": "30 um", "dust__grain_radius": "1 mm", "grid__cells": 48}
PEBBLES |= {"grid__inner": "20 au", "grid__outer": "100 au", "gas__mass": "0.025 Msun"}


def grown(kernel, time):
    """Masses, and their shares at this time. At first dN/dm = exp(-m), whose moments are 1, 1 and 2."""
    masses = 10 ** (np.arange(98) / 7 - 4)
    shares = masses**2 * np.exp(-masses)
    shares /= shares.sum()
    rates = kernel(masses[:, np.newaxis], masses) * np.ones((98, 98))
    solver = kernels.Smoluchowski(Outcomes(98, 7), np.cbrt(masses), masses, TOLERANCE)
    solver.advance_at(rates, np.zeros_like(rates), shares, time)
    return masses, shares


def additive_solution(m, time):
    """Golovin's (1963)."""
    root = np.sqrt(-np.expm1(-time))
    return np.exp(-time - m * (1 - root) ** 2) * i1e(2 * m * root) / (m * root)


@pytest.mark.parametrize(
    ("kernel", "time", "second_moment", "solution"),
    [
        (lambda a, b: 1.0, 1998, 2000, lambda m, time: 1e-6 * np.exp(-m / 1000)),
        (lambda a, b: a + b, np.log(1000), 2e6, additive_solution),
    ],
    ids=["constant", "additive"],
)
def test_the_mean_mass_grows_a_thousandfold_as_in_the_exact_solution(kernel, time, second_moment, solution):
    masses, shares = grown(kernel, time)
    assert shares @ masses == pytest.approx(second_moment, rel=0.05)
    assert (shares / masses).sum() == pytest.approx(1e-3, rel=0.02)
    assert shares.sum() == pytest.approx(1, abs=1e-12) and shares.min() >= 0
    assert abs(shares - masses**2 * solution(masses, time) * np.log(10) / 7).sum() < 0.03


def test_the_product_kernel_has_its_exact_second_moment_before_it_gels():
    masses, shares = grown(lambda a, b: a * b, 0.4)
    assert shares @ masses == pytest.approx(2 / (1 - 2 * 0.4), rel=0.05)


def conditions_in_cgs(gas, temperature, speed, omega, push, alpha=1e-3, breaking=1e3, lift=0.0):
    eddy = min(np.sqrt(2 * 2.3 * 1.6726e-24 / (alpha * gas * 2e-15)), 1)
    thermal, stirring = 8 * 1.380649e-16 * temperature / np.pi, 1.5 * alpha * speed**2
    path = 4 / 9 * 2e-15 * gas * omega / (np.sqrt(np.pi) * 2.3 * 1.6726e-24 * speed)
    per_size = np.pi / 2 * 1.67 / gas
    return Conditions(
        per_size, path, alpha, speed, omega, 0, push, lift, thermal, stirring, eddy, breaking, 1
    )


def grains_in_cgs(count, per_decade):
    masses = 1e-12 * 10 ** (np.arange(count) / per_decade)
    return np.cbrt(masses / (4 / 3 * np.pi * 1.67)), masses


def test_grains_meet_as_often_as_in_dustpy():
    """DustPy 1.0.9's kernel, in cgs units, in its standard disk at 80 au."""
    at = conditions_in_cgs(3.9119, 24.787, 29826, 2.7959e-10, -10854)
    rates = sum(collision_rates(at, *grains_in_cgs(57, 7)))
    for pair, expected in {
        (0, 3): 8.759e-23,
        (0, 30): 9.477e-19,
        (25, 35): 8.089e-18,
        (10, 55): 1.754e-15,
        (50, 55): 7.389e-15,
    }.items():
        assert rates[pair] == pytest.approx(expected, rel=0.03, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_collides_as_its_twin_does(seed):
    rng = np.random.default_rng(seed)
    per_decade = [4, 5, 7, 7, 9, 12][seed]
    radii, masses = grains_in_cgs(56, per_decade)
    radii, masses = 300 * radii, 300**3 * masses
    gas, alpha, breaking = 10 ** rng.uniform([0, -4, 2], [3, -2, 3])
    at = conditions_in_cgs(gas, 50, 4e4, 1e-8, -8e3, alpha, breaking, -3e3)._replace(gas_speed=-5.0)
    shares = rng.random(56) * (np.arange(56) < rng.integers(20, 57))
    shares /= shares.sum()
    row = np.concatenate([np.pad(at, (0, kernels.CONDITIONS_OF_CELL - len(at))), shares])[np.newaxis]
    outcomes, dt = Outcomes(56, per_decade), gas / at.omega
    kernels.Smoluchowski(outcomes, radii, masses, TOLERANCE).advance(row, dt)
    expected = collide(outcomes, *collision_rates(at, radii, masses), shares, masses, dt)
    assert abs(expected - shares).sum() > 0.05
    np.testing.assert_allclose(row[0, -56:], expected, atol=1e-8)
    assert row[0, -56:].sum() == pytest.approx(1, abs=1e-12)


def test_one_very_long_step_ends_in_the_balance_that_many_short_ones_reach():
    radii, masses = grains_in_cgs(96, 7)
    at = conditions_in_cgs(20, 50, 4e4, 1e-9, -8e3, breaking=300)
    rows = np.zeros((2, kernels.CONDITIONS_OF_CELL + 96))
    rows[:, : len(at)], rows[:, -96] = at, 1.0
    solver = kernels.Smoluchowski(Outcomes(96, 7), radii, masses, TOLERANCE)
    solver.advance(rows[:1], 1e20)
    for _ in range(400):
        solver.advance(rows[1:], 1e10)
    assert rows[0, -96:] @ radii == pytest.approx(rows[1, -96:] @ radii, rel=0.02)


def term_of(simulation):
    return next(term for term in simulation.solver._physics.terms if term.name == "coagulation")


def conditions_on_cells(term):
    term.begin_step()
    term._mixture.fill_conditions(term._rows, 0.0)
    return [Conditions(*row[: len(Conditions._fields)]) for row in term._rows]


def test_the_fluid_has_the_closures_of_its_mixture():
    sheet = {"grid__geometry": "sheet", "grid__cells": 16, "perturbation__kind": "none"}
    simulation = simulate({}, **COAGULATION, **sheet, dust__grain_radius="3 mm")
    term, dust = term_of(simulation), fields(simulation).dust
    at, values = conditions_on_cells(term)[5], term._surroundings.values["dust"]
    expected = mixture.closures(at, term._bins.radii, dust.size_shares[5])
    assert 0.1 < expected.stokes < 1
    found = at.omega / values.stopping_rate, values.thickness, values.diffusivity, term._dust.sound_speed2
    assert [each[5] for each in found] == pytest.approx(expected[:4], rel=1e-9)


def test_the_kernel_sorts_as_its_twin_does():
    settings = {"grid__geometry": "sheet", "grid__boundary": "fixed", "grid__cells": 21}
    simulation = simulate({}, **COAGULATION, **settings, dust__grain_radius="1 mm", perturbation__kind="none")
    term, dt = term_of(simulation), 3e4
    dust, bins = term._dust, term._bins
    term._shares[:-1] = old = bins.power_law(np.random.default_rng(0).uniform(0.02, 2, 21) / AU_IN_CM)
    dust.g[:] = 1e-6
    at = conditions_on_cells(term)[0]
    term._sort(dt, has_collided=False)

    stokes, sigma = stokes_numbers(at, bins.radii), dust.sigma[0]
    share = 1 - 0.5 / np.hypot(1, dt * at.omega * sigma / fields(simulation).gas.sigma[0])
    sweep = share * dt * dust.cell_mass[0] / dust.widths[0]
    spreads = diffusivity(stokes, at.alpha, at.sound_speed, at.omega)
    lags = 1 / term._surroundings.values["dust"].stopping_rate[1:-1, np.newaxis]
    faces = mixture.Faces(
        sweep, terminal_speeds(at, stokes), spreads, at.alpha * at.sound_speed**2 / at.omega, lags
    )
    expected = mixture.sort(old, dust.cell_mass[:-1], dust.widths, faces)
    assert abs(expected - old).max() > 0.01
    np.testing.assert_allclose(term._shares[:-1], expected, atol=1e-9)


def test_mass_closes_and_the_fields_agree_with_each_other():
    simulation = simulate(STANDARD, **PEBBLES, gravity__solver="multipole", dust__inflow=True)
    before = simulation.diagnostics()
    assert fields(simulation).dust.grain_radius * AU_IN_CM == pytest.approx(0.1, rel=1e-12)
    simulation.integrate(3e4)
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12
    assert simulation.diagnostics()["dust_mass_in_g"] > 0
    dust = simulation.snapshot().dust
    by_size = dust.sigma_by_size
    assert by_size.shape == (len(dust.sigma), len(dust.sizes)) and by_size.min() >= 0
    np.testing.assert_allclose(by_size.sum(axis=1), dust.sigma, rtol=1e-12)
    np.testing.assert_allclose(by_size @ dust.sizes / dust.sigma, dust.grain_radius, rtol=1e-12)


class Brittle(mpisgi.Term):
    acts_on = "dust"

    def fragmentation_speed(self, cells, time, value):
        return 0.2 * value


def test_a_closure_acts_as_its_key_does():
    closed = run_to(simulate(STANDARD, [Brittle()], **PEBBLES), 3e3).dust
    keyed = run_to(simulate(STANDARD, **PEBBLES, dust__fragmentation_speed="2 m/s"), 3e3).dust
    assert keyed.grain_radius[5] * AU_IN_CM < 0.05
    np.testing.assert_allclose(closed.grain_radius, keyed.grain_radius, rtol=0.01)


DENSE_SHEET = COAGULATION | {"grid__geometry": "sheet", "grid__cells": 8, "perturbation__kind": "none"}
DENSE_SHEET |= {"gravity__solver": "none", "dust__to_gas": 0.5, "dust__grain_radius": "1 mm"}
DENSE_SHEET |= {"planetesimals__rule": "midplane", "dust__smallest_radius": "10 um"}


def test_planetesimals_take_each_size_at_the_rate_of_its_stokes_number():
    simulation = simulate({}, **DENSE_SHEET)
    term, [sink] = term_of(simulation), simulation.solver._physics.terms[2]._sinks
    at, old = conditions_on_cells(term)[3], term._dust.cell_mass[3] * term._shares[3]
    simulation.solver._physics.terms[2].evolve(0.0, 2e3)
    expected = old * np.exp(-0.1 * stokes_numbers(at, term._bins.radii) * at.omega * 2e3)
    assert expected.sum() < 0.9 * old.sum()
    np.testing.assert_allclose(sink.dust.cell_mass[3] * term._shares[3], expected, rtol=1e-8)


def test_the_midplane_rule_stops_at_the_sum_over_the_layers_of_all_sizes():
    simulation, loads = simulate({}, **DENSE_SHEET, planetesimals__efficiency=1), []
    for _ in range(14):
        take_steps(simulation, 1)
        gas, dust = simulation.snapshot().gas, simulation.snapshot().dust
        loads.append(float(dust.sigma[0] / dust.scale_height[0] * gas.scale_height[0] / gas.sigma[0]))
    assert loads[0] > 2 and min(loads) == pytest.approx(1, rel=1e-3)


def test_the_user_is_told_once_when_the_largest_bin_fills():
    sheet = {
        "grid__geometry": "sheet",
        "grid__cells": 8,
        "perturbation__kind": "none",
        "gravity__solver": "none",
    }
    dense = {
        "grid__reference_radius": "1 au",
        "gas__surface_density": "1000 g/cm^2",
        "turbulence__alpha": 1e-6,
    }
    grains = {"dust__smallest_radius": "1 cm", "dust__grain_radius": "5 m", "dust__bins_per_decade": 4}
    simulation = simulate({}, **COAGULATION, **sheet, **dense, **grains)
    with pytest.warns(UserWarning, match="grown to the largest bin") as told:
        simulation.integrate(1e4)
    assert len(told) == 1
    assert fields(simulation).dust.size_shares.sum(axis=1) == pytest.approx(1, abs=1e-12)
