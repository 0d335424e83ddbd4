"""The implicit step against its equations in NumPy, the leapfrog, and independent solutions."""

import numpy as np
import pytest
import support
from mpi4py import MPI
from solver_support import GM, budget_errors, fields, node_masses, peak, run_to, simulate

from mpisgi import kernels
from mpisgi.solver import Solver
from mpisgi.storage.configuration import load

OMEGA = np.sqrt(GM / 100**3)


def link_matrix(links, count):
    """L[c], in which link j joins node j to the next round a ring."""
    differences = (np.roll(np.eye(count), 1, axis=1) - np.eye(count))[: len(links)]
    return differences.T @ (links[:, None] * differences)


def solve_in_parts(diagonal, links, source, cuts):
    """As ranks would, that own the nodes between these cuts."""
    owned = list(map(range, cuts[:-1], cuts[1:]))
    offsets = np.cumsum([0, *(kernels.subtree_count(run.start, run.stop) for run in owned)]).tolist()
    spans, solutions, systems = np.zeros(offsets[-1] * kernels.SPAN_DOUBLES), [], []
    for rank, run in enumerate(owned):
        arrays = [values[run.start : run.stop].copy() for values in (diagonal, links, source)]
        systems.append(kernels.Tridiagonal(*arrays, 0, owned, rank, spans, offsets))
        solutions.append(arrays[-1])
        systems[-1].reduce()
    for system in systems:
        system.expand()
    return np.concatenate(solutions)


@pytest.mark.parametrize("count", [8, 9, 61, 256, 701, 4096, 7001])
@pytest.mark.parametrize("periodic", [False, True])
def test_tridiagonal_solves_are_right_and_the_same_however_they_are_cut(count, periodic):
    rng = np.random.default_rng(count)
    diagonal, links, expected = (
        10 ** rng.uniform(-1, 1, count),
        10 ** rng.uniform(-3, 5, count),
        rng.normal(size=count),
    )
    links[-1] *= periodic
    flux = links * (expected - np.roll(expected, -1))
    source = diagonal * expected + flux - np.roll(flux, 1)
    whole = solve_in_parts(diagonal, links, source, [0, count])
    # Forming the source loses 1e-16 of the stiffest link, 1e5.
    np.testing.assert_allclose(whole, expected, atol=1e-9)
    for _ in range(5):
        cuts = np.unique([0, *(8 * rng.integers(0, count // 8, 6)), count]).tolist()
        np.testing.assert_array_equal(solve_in_parts(diagonal, links, source, cuts), whole)


def test_the_first_half_of_a_step_is_its_equations():
    """With no diffusion, the nodes drift at the speeds that the first radial kick gives them."""
    settings = {
        "grid__cells": 40,
        "perturbation__amplitude": 0.2,
        "dust__stokes": 0.05,
        "gas__eos": "isothermal",
    }
    simulation = simulate(**settings)
    simulation.advance(np.inf, 12)
    gas, dust = (
        {key: np.copy(value) for key, value in vars(f).items()} for f in vars(fields(simulation)).values()
    )
    simulation.advance(np.inf, 1)
    dt, after = simulation.time_step, fields(simulation)

    def on_nodes(sigma):
        return np.convolve(np.pad(sigma, 1, "edge"), [0.5, 0.5], "valid")

    def kick(fluid, speed, load, momentum):
        mass, widths = fluid["cell_mass"], np.diff(fluid["r"])
        stiffness = mass * (speed * dt / widths) ** 2
        shock = dt * mass * np.maximum(-np.diff(fluid["v_r"]), 0) / widths
        inertia = node_masses(mass) * (1 + 0.5 * GM / fluid["r"] ** 3 * dt**2) + load
        matrix = np.diag(inertia) + link_matrix(0.5 * stiffness + shock, 41)
        source = momentum - link_matrix(0.03 * stiffness + shock, 41) @ fluid["v_r"]
        return np.pad(np.linalg.solve(matrix[1:-1, 1:-1], source[1:-1]), 1)

    weights = np.column_stack([np.interp(dust["r"], gas["r"], unit) for unit in np.eye(41)])
    big_m, m, tau = node_masses(gas["cell_mass"]), node_masses(dust["cell_mass"]), dt / 2
    a_g, a_d = (
        f["l"] ** 2 / f["r"] ** 3 - GM / f["r"] ** 2 + f["pressure_force"] + f["g"] for f in (gas, dust)
    )
    x = tau * np.sqrt(GM / dust["r"] ** 3) / 0.05
    z = x * (1 + on_nodes(dust["sigma"]) / (weights @ on_nodes(gas["sigma"])))
    theta = -1 / np.expm1(-z) - 1 / z
    kappa = x / (1 + theta * x)
    impulse = kappa * (weights @ gas["v_r"] - dust["v_r"] - theta * tau * a_d)
    c = 186.6 / 4740.470463533
    du = kick(gas, c, weights.T @ (m * kappa * theta), tau * big_m * a_g - weights.T @ (m * impulse))
    dv = kick(dust, 0.1 * c, 0, m * (tau * a_d + impulse + kappa * theta * (weights @ du)))
    for old, change, new in ((gas, du, after.gas), (dust, dv, after.dust)):
        speed = (new.displacement - old["displacement"]) / dt
        np.testing.assert_allclose(speed, old["v_r"] + change, atol=1e-8 * np.abs(change).max())


def test_the_step_does_not_shorten_as_cells_are_added():
    steps = []
    for cells in (256, 2048):
        simulation = simulate("ring-benchmark", grid__cells=cells)
        simulation.advance(5000, 10**9)
        steps.append(simulation.step)
    # 0.25 / Omega at sqrt(60 x 140) au is 34.9 yr. Each run takes some steps to lengthen to that.
    assert 5000 / 34.9 < steps[0] < steps[1] < 5000 / 34.9 + 25
    assert simulation.step_limit == "the orbit at 91.65 au"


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
        peak(run_to(simulate("drifting", time__method=method, **settings), 25_000).dust)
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
        settings = {"grid.cells": 32, "time.step": f"{step} yr"}
        settings |= {"gravity.refresh": "every-step", "gravity.softening": "0.5 au"}
        config = load(support.ROOT / "tests/cases/disks/spectral-turbulent.toml", settings)
        return run_to(Solver(config, MPI.COMM_SELF), 600).dust.sigma

    coarse, medium, fine = map(density, (3, 1.5, 0.75))
    # Halving the step divides a second-order error by 4, and a first-order one by 2.
    assert np.abs(coarse - medium).max() / np.abs(medium - fine).max() == pytest.approx(4, abs=0.6)


def test_turbulence_and_open_edges_keep_the_budgets():
    simulation = simulate("turbulent", grid__cells=128, turbulence__alpha=1e-2)
    before = simulation.diagnostics()
    simulation.advance(10_000, 10**9)
    assert simulation.diagnostics()["gas_mass_out_g"] > 0
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12
