"""Splits and merges on arbitrary grids, and the rule for the cells' widths in a run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_support import node_masses, random_columns, random_radii
from mpi4py import MPI
from solver_support import GM, configure, run_to, simulate

from mpisgi.analysis import find_rings
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Field, Remap, Role
from mpisgi.solver.mesh.domain import Domain, HaloWidth
from mpisgi.solver.mesh.fluid import CARRIED, NEW_NODE, blank_columns
from mpisgi.solver.mesh.remesh import Remeshing
from mpisgi.solver.physics.pressure import Profiles

FIELDS = {**CARRIED, "size": Field("size", "au", True, Role.STATE, "of the grains", Remap.PER_MASS)}


def remeshed(columns, wanted_cells):
    """The dust's columns after one change of grid, towards so many even cells from 60 to 140 au."""
    disk = Disk(configure(grid__cells=wanted_cells, grid__remesh=True))
    shares = {"gas": columns, "dust": columns}
    [dust] = Domain(disk, MPI.COMM_SELF, shares, HaloWidth(8, False), {"dust": FIELDS}).dusts
    Profiles(disk).cells(dust).update()
    return Remeshing(disk, dust, {}).share(0, len(dust.r))


def radii(columns):
    return columns["initial_radius"] + columns["displacement"]


def totals(columns):
    cells, nodes = columns["cell_mass"][:-1], node_masses(columns["cell_mass"][:-1])
    specific_l = np.sqrt(GM * columns["initial_radius"]) + columns["excess_l"]
    return cells.sum(), nodes @ specific_l, cells @ columns["size"][:-1], nodes @ columns["v_r"]


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), cells=st.integers(20, 100))
def test_splits_and_merges_keep_mass_angular_momentum_mean_size_and_momentum(seed, cells):
    rng = np.random.default_rng(seed)
    columns = random_columns(rng, random_radii(rng, cells, 2)) | {"size": rng.uniform(1, 9, cells + 1)}
    columns["displacement"][:] = 3 * np.sin(columns["initial_radius"] / 10)
    changed = remeshed(columns, cells)
    assert NEW_NODE in changed["id"] or len(changed["id"]) <= cells
    assert np.all(np.diff(radii(changed)) > 0)
    before, after = totals(columns), totals(changed)
    assert after[:3] == pytest.approx(before[:3], rel=1e-14)
    assert after[3] == pytest.approx(before[3], abs=1e-17 * before[0])


def smooth_state(r):
    """The exact masses, mean sizes and speeds of one smooth disk, on these nodes."""
    points, weights = np.polynomial.legendre.leggauss(6)
    x = r[:-1, None] + np.diff(r)[:, None] * (points + 1) / 2
    masses = np.pi * x * np.exp(np.sin(x / 5)) * weights * np.diff(r)[:, None]
    columns = blank_columns(len(r), FIELDS)
    columns["id"][:], columns["initial_radius"][:], columns["rest_width"][:] = np.arange(len(r)), r, 1
    columns["cell_mass"][:-1] = masses.sum(axis=1)
    columns["size"][:-1] = np.average(2 + np.cos(x / 6), axis=1, weights=masses)
    columns["v_r"][:], columns["excess_l"][:] = 1e-3 * np.sin(r / 7), 0.1 * np.cos(r / 8)
    return columns


@pytest.mark.parametrize("wanted", [2, 0.25], ids=["splits", "merges"])
def test_splits_and_merges_are_of_second_order(wanted):
    def errors(cells):
        changed = remeshed(smooth_state(np.linspace(60, 140, cells + 1)), round(wanted * cells))
        assert len(changed["id"]) - 1 == cells * max(wanted, 0.5)
        exact, inside = smooth_state(radii(changed)), np.abs(radii(changed) - 100) < 30
        return {
            key: np.abs(changed[key] - exact[key])[inside].max() / np.abs(exact[key]).max()
            for key in ("cell_mass", "size", "v_r", "excess_l")
        }

    coarse, fine = errors(128), errors(512)
    # Four times the cells divide an error of second order by 16, and one of first order by 4.
    assert {key for key in fine if fine[key] > max(coarse[key] / 12, 1e-12)} == set()


NARROW_RING = {"grid__cells": 128, "grid__remesh": True, "perturbation__amplitude": 0.5}
NARROW_RING |= {"dust__velocity_dispersion": 0.05, "gravity__softening": "0.2 au"}


@pytest.fixture(scope="module")
def narrow_ring():
    simulation = simulate("ring-benchmark", **NARROW_RING)
    return run_to(simulation, 12_000), find_rings(simulation.snapshot())[0]


def test_a_ring_thinner_than_the_first_cells_is_resolved_in_the_dust_and_in_the_gas(narrow_ring):
    state, ring = narrow_ring
    assert ring.fwhm < 0.5 * 80 / 128 and ring.resolved
    # The rule wants a third of sigma = FWHM / 2.355, and splits a cell at 1.5 times that.
    for fluid in (state.gas, state.dust):
        assert np.diff(fluid.r)[fluid.r.searchsorted(ring.radius) - 1] < 0.5 * ring.fwhm / 2.355 * 1.15


def test_no_cell_grows_wide_and_nodes_keep_distinct_ids(narrow_ring):
    for fluid in vars(narrow_ring[0]).values():
        assert np.diff(fluid.r).max() <= 1.5 * 80 / 128
        assert len(set(fluid.id)) == len(fluid.id)


def test_twice_the_cells_give_the_same_ring_with_twice_as_many_across_it(narrow_ring):
    finer, ring = simulate("ring-benchmark", **NARROW_RING | {"grid__cells": 256}), narrow_ring[1]
    finer.integrate(12_000)
    again = find_rings(finer.snapshot())[0]
    assert (ring.sigma, ring.fwhm) == pytest.approx((again.sigma, again.fwhm), rel=0.05)
    assert again.cells_across > 1.4 * ring.cells_across


def test_softening_does_not_depend_on_remeshing():
    wave = {"grid__cells": 512, "perturbation__amplitude": 0.9, "gravity__softening": "cell"}
    plain, changed = (
        run_to(simulate("ring-benchmark", grid__remesh=remesh, **wave), 1e-3).dust for remesh in (False, True)
    )
    assert np.diff(changed.r).max() < 0.8 * np.diff(plain.r).max()
    np.testing.assert_allclose(changed.softening, np.interp(changed.r, plain.r, plain.softening), rtol=0.02)
