"""Strips, space that the dust has left, several dust fluids and uneven grids as sources."""

import numpy as np
import pytest
from references.eulerian_disk import ring_pull
from solver_support import (
    G,
    altered,
    fields,
    run_to,
    simulate,
)
from support import ROOT

THICK = {"gravity__softening": "thickness", "turbulence__alpha": 1e-3}


class State:
    """The paper's disk, unperturbed but for dust fluids that are given as their nodes and their contrasts."""

    def __init__(self, *dusts, **settings):
        simulation = simulate("ring-benchmark", grid__cells=400, perturbation__kind="none", **settings)
        self.disk = disk = simulation.snapshot().structure
        self.sigma0 = float(disk.surface_density("dust", 100.0))

        def replace_dust(state):
            for name, (r, contrast) in zip(disk.dusts, dusts, strict=True):
                radius, at_rest = disk.local_radius(0.5 * (r[:-1] + r[1:])), np.zeros(len(r))
                mass = contrast * disk.surface_density(name, radius) * 2 * np.pi * radius * np.diff(r)
                state[name] = {"r": r, "home": r, "id": np.arange(len(r)), "cell_mass": mass}
                state[name] |= dict.fromkeys(["displacement", "v_r", "excess_l"], at_rest)
                state[name]["rest_width"] = np.full(len(mass), 0.2)

        self.fluids = list(vars(fields(altered(simulation, replace_dust))).values())

    def g(self):
        return [fluid.g for fluid in self.fluids]


def strip_pull(r, inner, outer, h, sheet):
    """The pull of a strip of unit surface density: in closed form if flat, or else by Gaussian quadrature."""
    if sheet:
        return -G * np.log(((r - inner) ** 2 + h * h) / ((r - outer) ** 2 + h * h))
    points, weights = np.polynomial.legendre.leggauss(400)
    a = inner + (outer - inner) * (points + 1) / 2
    return G * ring_pull(r[:, None], a, h) @ (np.pi * a * weights * (outer - inner))


def nodes(inner, outer):
    return np.linspace(inner, outer, round(5 * (outer - inner)) + 1)


@pytest.mark.parametrize(
    "settings", [{}, {"gravity__solver": "ring"}, {"grid__geometry": "sheet", "grid__boundary": "fixed"}]
)
@pytest.mark.parametrize("empty", [(90, 110), (100, 140), (60, 85)])
def test_one_empty_cell_or_space_beyond_the_last_node_pulls_as_a_strip(settings, empty):
    r = np.concatenate([nodes(*part) for part in ((60, empty[0]), (empty[1], 140)) if part[0] < part[1]])
    state = State((r, np.where(np.diff(r) > 1, 1e-30, 1)), gravity__softening="0.6 au", **settings)
    for fluid, g in zip(state.fluids, state.g(), strict=True):
        expected = -state.sigma0 * strip_pull(fluid.r, *empty, 0.6, "grid__geometry" in settings)
        # The trapezoid rule misses (spacing / h)^2 / 12 of 2 G Sigma at the ends, where g is 7 G Sigma.
        np.testing.assert_allclose(g, expected, atol=4e-3 * np.abs(expected).max())


def test_as_rings_a_wide_cell_pulls_from_its_two_nodes():
    r = np.append(nodes(60, 90), nodes(110, 140))
    state = State((r, np.where(np.diff(r) > 1, 1e-30, 1)), gravity__wide_cells="rings")
    half = -state.sigma0 * np.pi * (110**2 - 90**2) / 2
    expected = G * half * ring_pull(state.fluids[0].r[:, None], np.array([90, 110]), 0.3).sum(axis=1)
    np.testing.assert_allclose(state.g()[0], expected, atol=1e-5 * np.abs(expected).max())


def test_the_force_changes_gently_where_a_cell_becomes_a_strip():
    forces = []
    for width in np.linspace(0.3, 0.8, 26):  # from 1.5 to 4 initial widths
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
    np.testing.assert_allclose(on_even[in_gap], np.interp(r, state.fluids[0].r, on_gas)[in_gap], rtol=0.15)


def graded_nodes():
    """Cells from 0.05 to 0.3 au wide, whose neighbours differ by up to 15%, as remeshing leaves them."""
    widths = np.resize(1.15 ** np.abs(np.arange(-13, 13)), 572)
    return 60 + 80 * np.append(0, np.cumsum(widths)) / widths.sum()


# The layer is 0.02 au thick, so that a plain sum over such rings would be wrong by several per cent.
SETTLED = {"gravity__softening": "thickness", "turbulence__alpha": 1e-6}


WALLED_SHEET = {"grid__geometry": "sheet", "grid__boundary": "fixed"}


def test_even_dust_on_an_uneven_grid_pulls_as_one_strip():
    state = State((r := graded_nodes(), 2.0), **SETTLED | WALLED_SHEET)
    expected, middle = state.sigma0 * strip_pull(r, 60, 140, 0.02, True), np.abs(r - 100) < 30
    np.testing.assert_allclose(
        state.g()[1][middle], expected[middle], atol=0.01 * 2 * np.pi * G * state.sigma0
    )


@pytest.mark.parametrize(
    ("r", "tolerance"), [(nodes(60, 140), 0.01), (graded_nodes(), 0.025)], ids=["even", "uneven"]
)
def test_a_wave_pulls_as_the_exact_layer_although_its_cells_are_wider_than_it_is_thick(r, tolerance):
    """A plain sum leaves out each node's own ring, which is k dr / 2 pi = 4% of the force."""
    k = 2 * np.pi / 5
    state = State((r, 1 + 0.5 * np.diff(np.sin(k * (r - 100))) / (k * np.diff(r))), **SETTLED | WALLED_SHEET)
    strength = np.pi * G * state.sigma0 / (1 + k * state.disk.thickness("dust", 100.0))
    errors = (state.g()[1] / strength + np.sin(k * (r - 100)))[np.abs(r - 100) < 15]
    assert np.sqrt(np.mean(errors**2)) < tolerance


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


@pytest.mark.slow
def test_wide_cells_leave_no_scallops_in_the_gas():
    state = run_to(simulate(grid__cells=512, perturbation__seed=77), 54_689)
    in_gaps = np.interp(state.gas.centers, state.dust.centers, state.dust.contrast) < 0.3
    kinks = np.abs(np.diff(state.gas.contrast, 4))[in_gaps[:-4] & in_gaps[2:-2] & in_gaps[4:]]
    # Gas follows the potential. A line mass L, softened by one cell, bends ln Sigma by G L / c^2 from cell to
    # cell, and that is 2e-3 for the missing mass of a cell 2 au wide.
    assert np.diff(state.dust.r).max() > 2
    assert kinks.max() < 1e-3
