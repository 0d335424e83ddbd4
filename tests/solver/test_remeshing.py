"""Splitting and merging on arbitrary grids, and in a run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_support import (
    node_masses,
    random_columns,
    random_radii,
)
from mpisgi.solver.mesh.remap import remove_nodes, split_cells
from solver_support import (
    GM,
    configure,
    fields,
    run_to,
    simulate,
)

from mpisgi.model.disk import Disk
from mpisgi.solver.mesh.fluid import CARRIED
from mpisgi.solver.mesh.geometry import Annulus


def totals(columns):
    mass = node_masses(columns["cell_mass"][:-1])
    return (
        mass.sum(),
        mass @ columns["v_r"],
        mass @ (np.sqrt(GM * columns["initial_radius"]) + columns["excess_l"]),
    )


@settings(derandomize=True, deadline=None, max_examples=50)
@given(seed=st.integers(0, 2**32), cells=st.integers(8, 100), splitting=st.booleans())
def test_a_remap_keeps_mass_momentum_and_angular_momentum(seed, cells, splitting):
    rng, disk = np.random.default_rng(seed), Disk(configure())
    columns = random_columns(rng, random_radii(rng, cells, 2))
    columns["displacement"][:] = 3 * np.sin(columns["initial_radius"] / 10)
    chosen = np.flatnonzero(rng.random(cells) < 0.6)
    chosen = chosen if splitting else chosen[chosen % 2 == 1]
    changed = (split_cells if splitting else remove_nodes)(Annulus(disk), CARRIED, columns, chosen)
    assert len(changed["initial_radius"]) == cells + 1 + (len(chosen) if splitting else -len(chosen))
    assert np.all(np.diff(changed["initial_radius"] + changed["displacement"]) > 0)
    before, after = totals(columns), totals(changed)
    assert after[0] == pytest.approx(before[0], rel=1e-14)
    assert after[1] == pytest.approx(before[1], abs=1e-17 * before[0])
    assert after[2] == pytest.approx(before[2], rel=1e-14)


def test_cells_stay_within_their_bounds_and_nodes_keep_distinct_ids():
    bounds = {"grid__split_above": 2, "grid__merge_below": 0.25}
    dust = run_to(simulate("ring-benchmark", grid__cells=128, grid__remesh=True, **bounds), 25_000).dust
    widths = np.diff(dust.r) / (80 / 128)
    assert widths.min() >= 0.25 and widths.max() <= 2
    assert dust.contrast.max() > 4 and dust.contrast.min() < 0.5
    assert len(set(dust.id)) == len(dust.id)


def test_softening_does_not_depend_on_remeshing():
    wave = {"grid__cells": 512, "perturbation__amplitude": 0.9, "gravity__softening": "cell"}
    bounds = {"grid__remesh": True, "grid__split_above": 1.3, "grid__merge_below": 0.3}
    plain, remeshed = (fields(simulate("ring-benchmark", **wave | extra)).dust for extra in ({}, bounds))
    assert np.diff(remeshed.r).max() < 0.7 * np.diff(plain.r).max()
    np.testing.assert_allclose(remeshed.softening, np.interp(remeshed.r, plain.r, plain.softening), rtol=0.02)


NARROW_RING = {"grid__cells": 128, "grid__remesh": True, "perturbation__amplitude": 0.5}
NARROW_RING |= {"dust__velocity_dispersion": 0.05, "gravity__softening": "0.2 au"}


def test_a_narrow_ring_stays_resolved_unless_merge_below_forbids_it():
    simulation = simulate("ring-benchmark", **NARROW_RING)
    unmerged = simulate("ring-benchmark", grid__merge_below=1e-9, **NARROW_RING)
    ring, reference = (ring_shape(run_to(each, 12_000).dust) for each in (simulation, unmerged))
    assert ring.width < 0.5 * 80 / 128 and ring.cells >= 10
    assert ring.width == pytest.approx(reference.width, rel=0.1)
    assert not simulation.take_warnings()

    merged = simulate("ring-benchmark", grid__merge_below=0.1, **NARROW_RING)
    assert ring_shape(run_to(merged, 12_000).dust).cells < 10
    [warning] = merged.take_warnings()
    assert "grid.merge_below = 0.1" in warning


@pytest.mark.parametrize("cells", [256, pytest.param(512, marks=pytest.mark.slow)])
def test_a_remeshed_ring_migrates_as_in_an_eulerian_solution(cells):
    """That solution, on 768 cells, moves in at 0.306e-4 and then 0.226e-4 au/yr."""
    simulation = simulate("ring-benchmark", grid__cells=cells, grid__remesh=True)
    radii = [ring_shape(run_to(simulation, time).dust).radius for time in (30_000, 35_000, 40_000)]
    np.testing.assert_allclose(-np.diff(radii) / 5000, [0.306e-4, 0.226e-4], rtol=0.1)
