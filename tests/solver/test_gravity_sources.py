"""Strips, space that the dust has left, several dust fluids, growing grains and planetesimals as sources."""

import numpy as np
import pytest
from kernel_support import (
    domain_of,
    exact_ring_pull,
)
from mpi4py import MPI
from solver_support import (
    G,
    configure,
    fields,
    run_to,
    simulate,
)
from support import ROOT

from mpisgi.model.disk import Disk
from mpisgi.solver.mesh.fluid import blank_columns
from mpisgi.solver.physics.gravity import SelfGravity
from mpisgi.solver.physics.pressure import Profiles

THICK = {"gravity__softening": "thickness", "turbulence__alpha": 1e-3}


class State:
    """The paper's disk, unperturbed but for dust fluids that are given as their nodes and their contrasts."""

    def __init__(self, *dusts, **settings):
        config = configure("ring-benchmark", **{"grid__cells": 400} | settings)
        self.disk = disk = Disk(config)
        gas = (np.linspace(60, 140, config.grid.cells + 1), 1.0)
        shares = {}
        for name, (r, contrast) in zip(disk.fluids, (gas, *dusts), strict=True):
            shares[name] = columns = blank_columns(len(r))
            columns["initial_radius"][:], columns["rest_width"][:] = r, 80 / config.grid.cells
            metric_radius = disk.local_radius(0.5 * (r[:-1] + r[1:]))
            areas = 2 * np.pi * metric_radius * np.diff(r)
            columns["cell_mass"][:-1] = contrast * disk.surface_density(name, metric_radius) * areas
        self.domain = domain_of(config, shares, MPI.COMM_SELF)
        self.gravity = SelfGravity(disk, Profiles(disk), {}, every_step=True)
        self.gravity.bind(self.domain)
        self.sigma0 = float(disk.surface_density("dust", 100.0))

    def g(self):
        self.gravity.recompute(0.0)
        return [fluid.g.copy() for fluid in self.domain.fluids.values()]


def strip_pull(r, inner, outer, h, sheet):
    """The pull of a strip of unit surface density: in closed form if flat, or else by Gaussian quadrature."""
    if sheet:
        return -G * np.log(((r - inner) ** 2 + h * h) / ((r - outer) ** 2 + h * h))
    points, weights = np.polynomial.legendre.leggauss(400)
    a = inner + (outer - inner) * (points + 1) / 2
    return G * exact_ring_pull(r[:, None], a, h) @ (np.pi * a * weights * (outer - inner))


def nodes(inner, outer):
    return np.linspace(inner, outer, round(5 * (outer - inner)) + 1)


@pytest.mark.parametrize(
    "settings", [{}, {"gravity__solver": "ring"}, {"grid__geometry": "sheet", "grid__boundary": "fixed"}]
)
@pytest.mark.parametrize("empty", [(90, 110), (100, 140), (60, 85)])
def test_one_empty_cell_or_space_beyond_the_last_node_pulls_as_a_strip(settings, empty):
    r = np.concatenate([nodes(*part) for part in ((60, empty[0]), (empty[1], 140)) if part[0] < part[1]])
    state = State((r, np.where(np.diff(r) > 1, 1e-30, 1)), gravity__softening="0.6 au", **settings)
    for fluid, g in zip(state.domain.fluids.values(), state.g(), strict=True):
        expected = -state.sigma0 * strip_pull(fluid.r, *empty, 0.6, "grid__geometry" in settings)
        # The trapezoid rule misses (spacing / h)^2 / 12 of 2 G Sigma at the ends, where g is 7 G Sigma.
        np.testing.assert_allclose(g, expected, atol=4e-3 * np.abs(expected).max())


def test_as_rings_a_wide_cell_pulls_from_its_two_nodes():
    r = np.append(nodes(60, 90), nodes(110, 140))
    state = State((r, np.where(np.diff(r) > 1, 1e-30, 1)), gravity__wide_cells="rings")
    half = -state.sigma0 * np.pi * (110**2 - 90**2) / 2
    expected = G * half * exact_ring_pull(state.domain.gas.r[:, None], np.array([90, 110]), 0.3).sum(axis=1)
    np.testing.assert_allclose(state.g()[0], expected, atol=1e-5 * np.abs(expected).max())


def test_the_force_changes_gently_where_a_cell_becomes_a_strip():
    forces = []
    for width in np.linspace(0.3, 0.8, 51):  # from 1.5 to 4 initial widths
        r = np.append(nodes(60, 100), np.linspace(100 + width, 140, 200))
        forces.append(State((r, np.where(np.arange(400) == 200, 0.2 / width, 1))).g()[0])
    # The force grows steadily with the missing mass. No jump may exceed what a sixth of a cell more adds.
    changes = np.abs(np.diff(forces, axis=0)).max(axis=1)
    assert changes.max() < 3 * np.median(changes)


def ring_and_gap():
    r = np.concatenate([nodes(60, 90)[:-1], np.linspace(90, 91, 40), np.linspace(99, 140, 160)])
    return r, 0.2 / np.diff(r)


@pytest.mark.parametrize(
    "settings",
    [
        {"gravity__softening": "cell"},
        {"gravity__softening": "quarter-cell", "gravity__correction": "slope"},
        {"gravity__correction": "paper", "gravity__solver": "ring"},
        {"grid__geometry": "sheet", "grid__boundary": "fixed"},
        THICK,
    ],
)
@pytest.mark.parametrize("bins", [2, 5])
def test_dust_that_is_split_into_equal_fluids_pulls_as_before(settings, bins):
    gas, dust = State(ring_and_gap(), **settings).g()
    split = State(*[ring_and_gap()] * bins, dust__bins=bins, dust__size_range=1, **settings).g()
    for g, whole in zip(split, [gas] + bins * [dust], strict=True):
        # Only round-off differs, and the fixed point of the sum over all pairs, which is about 1e-12.
        np.testing.assert_allclose(g, whole, atol=1e-10 * np.abs(dust).max(), rtol=0)


def test_each_dust_fluid_pulls_on_the_others_with_its_own_thickness():
    r, other = nodes(60, 140), np.linspace(60, 140, 378)
    centres, k = 0.5 * (r[:-1] + r[1:]), 2 * np.pi / 16
    settings = THICK | {"grid__geometry": "sheet", "grid__boundary": "fixed", "dust__bins": 2}
    for waving in (0, 1):
        dusts = [(other, 1.0), (other, 1.0)]
        dusts[waving] = (r, 1 + np.cos(k * (centres - 100)) * np.exp(-(((centres - 100) / 20) ** 2)) / 2)
        state = State(*dusts, dust__size_range=0.01, **settings)
        name = state.disk.dusts[waving]
        # The exact layer, by a Fourier transform on a line long enough to stand for an endless one.
        x = (np.arange(2**15) - 2**14) * 0.05
        wavenumbers = 2 * np.pi * np.fft.rfftfreq(len(x), 0.05)
        excess = np.fft.rfft(np.cos(k * x) * np.exp(-((x / 20) ** 2)) / 2)
        pull = np.fft.irfft(1j * excess / (1 + wavenumbers * state.disk.thickness(name, 100.0)))
        expected = 2 * np.pi * G * state.disk.surface_density(name, 100.0) * np.interp(other - 100, x, pull)
        found = (
            state.g()[2 - waving]
            - State((other, 1.0), (other, 1.0), dust__size_range=0.01, **settings).g()[1]
        )
        # Four softenings give the layer to 0.6%, and leaving out the own ring loses k dr / 2 pi = 1.3%.
        np.testing.assert_allclose(found[40:-40], expected[40:-40], atol=0.025 * expected.max())


def test_a_gap_in_one_dust_fluid_does_not_hide_its_pull_from_another():
    even = (np.linspace(60, 140, 378), 1.0)
    settings = {"gravity__softening": "cell", "dust__bins": 2, "dust__size_range": 1}
    state = State(ring_and_gap(), even, **settings)
    on_gas, _, on_even = state.g()
    r = even[0]
    in_gap = (r > 93) & (r < 97)
    # The gas feels the same rings directly. At 2 au or more from the ring, softening of 0.8 au in place of
    # 0.2 au takes at most 13% off its pull, where the gap's own 4 au would take up to 80%.
    np.testing.assert_allclose(on_even[in_gap], np.interp(r, state.domain.gas.r, on_gas)[in_gap], rtol=0.15)


@pytest.mark.parametrize("solver", ["ring", "multipole"])
def test_a_layer_that_has_settled_pulls_like_one_that_started_thin(solver):
    settings = {"gravity__softening": "thickness", "gravity__solver": solver}
    thin = State(ring_and_gap(), turbulence__alpha=1e-4, **settings)
    settled = State(ring_and_gap(), turbulence__alpha=1e-2, **settings)
    [dust] = settled.domain.dusts
    dust.scale_height = thin.disk.thickness("dust", dust.r)
    for g, expected in zip(settled.g(), thin.g(), strict=True):
        # The initial profile's pull is interpolated between thicknesses a factor sqrt(2) apart.
        np.testing.assert_allclose(g, expected, atol=3e-3 * 2 * np.pi * G * thin.sigma0)


@pytest.mark.parametrize("settings", [{}, {"gravity__softening": "cell"}, THICK, {"grid__geometry": "sheet"}])
def test_dust_that_turns_into_planetesimals_pulls_as_before(settings):
    r = nodes(60, 140)
    bump = 5 * np.exp(-(((0.5 * (r[:-1] + r[1:]) - 100) / 4) ** 2))
    before, after = State((r, 1 + bump), **settings), State((r, 1.0), **settings)
    mass = np.zeros(400)
    after.gravity.set_fixed_rings(r, mass)
    mass += bump * after.sigma0 * 2 * np.pi * after.disk.local_radius(0.5 * (r[:-1] + r[1:])) * 0.2
    for g, expected in zip(after.g(), before.g(), strict=True):
        # Only the dust leaves out its own ring: k dr / 2 pi of the force, or 1.6% with k = 0.5 / au.
        np.testing.assert_allclose(g, expected, atol=0.016 * np.abs(expected).max())


@pytest.mark.parametrize("settings", [{}, THICK, THICK | {"dust__bins": 3, "dust__cells": 171}])
def test_an_unperturbed_disk_feels_no_force(settings):
    state = fields(simulate(grid__cells=256, perturbation__kind="none", **settings))
    for fluid in vars(state).values():
        assert np.abs(fluid.g).max() < 1e-13 * 2 * np.pi * G * state.gas.sigma0[0]


def test_quarter_cell_softening_leaves_drifting_dust_smooth():
    """Dust that felt the gas's nodes one by one would gather at each, with a zigzag of 30% by this time."""
    dust = run_to(simulate(ROOT / "tests/cases/disks/quarter-cell-zigzag.toml"), 5000).dust
    inside = (dust.centers > 36) & (dust.centers < 130)  # away from the pile at the wall
    assert np.abs(np.diff(np.log(dust.sigma[inside]), 4)).max() / 16 < 1e-3


def test_wide_cells_leave_no_scallops_in_the_gas():
    state = run_to(simulate(grid__cells=512, perturbation__seed=77), 54_689)
    in_gaps = np.interp(state.gas.centers, state.dust.centers, state.dust.contrast) < 0.3
    kinks = np.abs(np.diff(state.gas.contrast, 4))[in_gaps[:-4] & in_gaps[2:-2] & in_gaps[4:]]
    # Gas follows the potential. A line mass L, softened by one cell, bends ln Sigma by G L / c^2 from cell to
    # cell, and that is 2e-3 for the missing mass of a cell 2 au wide.
    assert np.diff(state.dust.r).max() > 2
    assert kinks.max() < 1e-3


@pytest.mark.parametrize(
    ("cells", "remesh", "tolerance"),
    [(512, False, 0.2), (512, True, 0.1), pytest.param(1024, False, 0.2, marks=pytest.mark.slow)],
)
def test_a_ring_between_wide_gaps_migrates_as_in_an_eulerian_solver(cells, remesh, tolerance):
    simulation = simulate("ring-benchmark", grid__cells=cells, grid__remesh=remesh, time__end="40 kyr")
    radii = []
    for time in (30_000, 35_000, 40_000):
        dust = run_to(simulation, time).dust
        contrast = dust.contrast * (np.abs(dust.centers - 130) < 5)
        radii.append(
            np.average(dust.centers, weights=np.maximum(contrast - contrast.max() / 2, 0) * np.diff(dust.r))
        )
    # An independent Eulerian solver with 768 cells gives these speeds, in au/yr.
    np.testing.assert_allclose(-np.diff(radii) / 5000, [0.306e-4, 0.226e-4], rtol=tolerance)
