"""Both drag methods on arbitrary grids: their formulae in NumPy, and what they conserve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_support import (
    node_masses,
    random_domain,
)
from solver_support import (
    GM,
)

from mpisgi import kernels
from mpisgi.solver.integrators.explicit import BalancedKicks
from mpisgi.solver.physics import drag

grids = {"seed": st.integers(0, 2**32), "gas_cells": st.integers(8, 150), "dust_cells": st.integers(8, 150)}
stokes_numbers = st.floats(-4, 2).map(lambda exponent: 10**exponent)
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def interpolation_matrix(gas_r, dust_r):
    return np.column_stack([np.interp(dust_r, gas_r, unit) for unit in np.eye(len(gas_r))])


def averaging_matrix(gas_r, dust_r):
    bounds = np.concatenate([dust_r[:1], (dust_r[:-1] + dust_r[1:]) / 2, dust_r[-1:]])
    rows = []
    for low, high in zip(bounds[:-1], bounds[1:], strict=True):
        points = np.unique(np.clip(np.append(gas_r, [low, high]), low, high))
        rows.append(np.trapezoid(interpolation_matrix(gas_r, points), points, axis=0) / (high - low))
    return np.array(rows)


def density_on_nodes(fluid):
    return np.convolve(np.pad(fluid.sigma[:-1], 1, "edge"), [0.5, 0.5], "valid")


@seeded
@given(**grids, shift=st.floats(-20, 20))
def test_stencils_are_their_matrices_after_the_dust_has_moved(seed, gas_cells, dust_cells, shift):
    domain = random_domain(seed, gas_cells, dust_cells, roughness=2.5)
    gas, dust = domain.gas, domain.dusts[0]
    point, averaged = (
        kernels.PointStencil(gas.nodes, dust.nodes),
        kernels.AveragedStencil(gas.nodes, dust.nodes),
    )
    dust.r += shift
    for stencil, matrix in ((point, interpolation_matrix), (averaged, averaging_matrix)):
        stencil.locate()
        weights = matrix(gas.r, dust.r)
        np.testing.assert_allclose(stencil.to_dust(gas.excess_l), weights @ gas.excess_l, atol=1e-11)
        np.testing.assert_allclose(stencil.to_gas(dust.excess_l), weights.T @ dust.excess_l, atol=1e-11)


@seeded
@given(**grids, stokes=stokes_numbers)
def test_balanced_kick_is_its_formula(seed, gas_cells, dust_cells, stokes):
    domain, tau = random_domain(seed, gas_cells, dust_cells, dust__stokes=stokes), 3.0
    gas, dust = domain.gas, domain.dusts[0]
    weights = (averaging_matrix if dust_cells < gas_cells else interpolation_matrix)(gas.r, dust.r)
    big_m, m = node_masses(gas.cell_mass[:-1]), node_masses(dust.cell_mass[:-1])
    x = tau * np.sqrt(GM / dust.r**3) / stokes
    z = x * (1 + density_on_nodes(dust) / (weights @ density_on_nodes(gas)))
    theta = -1 / np.expm1(-z) - 1 / z
    kappa = x / (1 + theta * x)

    def exchange(u, v, a_g, a_d, edges):
        impulse = kappa * (weights @ u - v - theta * tau * a_d)
        du = (tau * big_m * a_g - weights.T @ (m * impulse)) / (big_m + weights.T @ (m * kappa * theta))
        du[edges] = 0
        dv = tau * a_d + impulse + kappa * theta * (weights @ du)
        dv[edges] = 0
        return u + du, v + dv

    a_g, a_d = (f.w * (2 * np.sqrt(GM * f.r) + f.w) / f.r**3 + f.pressure_force for f in (gas, dust))
    expected = [*exchange(gas.v_r, dust.v_r, a_g, a_d, [0, -1]), *exchange(gas.w, dust.w, 0, 0, [])]
    BalancedKicks(domain).before_drift(tau)
    for found, wanted in zip([gas.v_r, dust.v_r, gas.w, dust.w], expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-9 * np.abs(wanted).max())


def drag_alone(domain, method, stokes, duration):
    gas, dust = domain.gas, domain.dusts[0]
    law = kernels.StoppingRate(0.0, 1 / stokes)
    if method == "overlap":
        kernels.Overlap(gas.nodes, dust.nodes, law).exchange(duration)
        return
    balanced = kernels.Balanced(gas.nodes, [kernels.DustDrag(drag.stencil(domain, dust), law)])
    balanced.locate()
    balanced.prepare(duration)
    balanced.exchange_angular_momentum()
    for fluid in (gas, dust):
        fluid.pressure_force[:] = fluid.coriolis[:] = fluid.curvature[:] = 0
    balanced.kick()


@seeded
@given(**grids, stokes=stokes_numbers, method=st.sampled_from(["balanced", "overlap"]))
def test_drag_conserves_momentum_and_angular_momentum(seed, gas_cells, dust_cells, stokes, method):
    domain = random_domain(seed, gas_cells + 200, dust_cells + 200, roughness=1)
    fluids = domain.fluids.values()
    for fluid in fluids:
        fluid.v_r[np.abs(fluid.r - 100) > 20] = 0  # the walls would take up what reached them

    def totals():
        return [sum(f.node_mass @ getattr(f, name) for f in fluids) for name in ("v_r", "excess_l")]

    before, dust_before = totals(), domain.dusts[0].v_r.copy()
    drag_alone(domain, method, stokes, 3.0)
    assert np.any(domain.dusts[0].v_r != dust_before)
    mass = sum(fluid.node_mass.sum() for fluid in fluids)
    np.testing.assert_allclose(np.subtract(totals(), before) / mass / [1e-3, 0.1], 0, atol=1e-14)


@pytest.mark.parametrize("method", ["balanced", "overlap"])
@pytest.mark.parametrize("stokes", [1e-3, 0.03, 1])
def test_uniform_slip_decays_at_the_exact_rate(method, stokes):
    domain = random_domain(1, 40, 40, roughness=0, grid__geometry="sheet", grid__boundary="fixed")
    gas, dust = domain.gas, domain.dusts[0]
    gas.cell_mass[:], gas.node_mass[:], gas.sigma[:], gas.v_r[:] = 800 * np.pi, 800 * np.pi, 2, 0
    dust.cell_mass[:], dust.node_mass[:], dust.sigma[:], dust.v_r[:] = 200 * np.pi, 200 * np.pi, 0.5, 1
    drag_alone(domain, method, stokes, 3.0)
    expected = np.exp(-1.25 * 3.0 * np.sqrt(GM / 100**3) / stokes)
    np.testing.assert_allclose((dust.v_r - gas.v_r)[3:-3], expected, atol=1e-9)


def test_overlap_leaves_a_shared_linear_flow_alone_on_any_two_grids():
    domain = random_domain(7, 300, 211, roughness=1)
    for fluid in domain.fluids.values():
        # A node's value is the mean over its mass, so put the line through that mass's centroid.
        r, medians = fluid.r, np.sqrt((fluid.r[:-1] ** 2 + fluid.r[1:] ** 2) / 2)
        moments = np.zeros_like(r)
        moments[:-1] += fluid.sigma[:-1] * (medians**3 - r[:-1] ** 3)
        moments[1:] += fluid.sigma[:-1] * (r[1:] ** 3 - medians**3)
        fluid.v_r[:], fluid.excess_l[:] = 2 * np.pi / 3 * moments / fluid.node_mass, 0
    before = domain.dusts[0].v_r.copy()
    drag_alone(domain, "overlap", 0.01, 3.0)
    # Without the slopes, nodes would change by a good part of the 0.3 that the flow changes across a cell.
    assert np.abs(domain.dusts[0].v_r - before)[3:-3].max() < 0.02
    assert not domain.dusts[0].excess_l.any()


@seeded
@given(**grids)
def test_the_kernels_stopping_time_is_epstein_s_in_the_local_gas(seed, gas_cells, dust_cells):
    domain = random_domain(
        seed, gas_cells, dust_cells, dust__grain_radius="2 mm", dust__grain_density="1.5 g/cm^3"
    )
    gas, [dust] = domain.gas, domain.dusts
    weights = (averaging_matrix if dust_cells < gas_cells else interpolation_matrix)(gas.r, dust.r)
    expected = np.sqrt(2 * np.pi) * 1.5 * 0.2 / (weights @ density_on_nodes(gas)) / np.sqrt(GM / dust.r**3)
    np.testing.assert_allclose(drag.stopping_times(domain)["dust"], expected, rtol=1e-10)


class HalfCells:
    """One fluid as App. C of Tominaga et al. (2018) sees it, in plain NumPy."""

    def __init__(self, fluid):
        r, self.sigma, self.mass = fluid.r, fluid.sigma, fluid.node_mass
        self.cuts = np.sort(np.append(r, np.sqrt((r[:-1] ** 2 + r[1:] ** 2) / 2)))
        owners, halves = (np.arange(len(self.cuts) - 1) + 1) // 2, np.repeat(fluid.cell_mass[:-1] / 2, 2)
        self.centroid = np.bincount(owners, halves * centroids(self.cuts)) / self.mass
        inner = np.clip(np.arange(len(r)), 1, len(r) - 2) - 1
        self.lines = [
            (value, (sampled[inner + 2] - sampled[inner]) / (r[inner + 2] - r[inner]))
            for value, sampled in (
                (fluid.v_r, fluid.v_r),
                (fluid.w / np.sqrt(self.centroid), fluid.w / np.sqrt(r)),
            )
        ]

    def at(self, r):
        """The owning node, the density, v_r and w."""
        half = np.searchsorted(self.cuts, r) - 1
        node = (half + 1) // 2
        v_r, spin = (value[node] + slope[node] * (r - self.centroid[node]) for value, slope in self.lines)
        return node, self.sigma[half // 2], v_r, spin * np.sqrt(r)


def centroids(cuts):
    inner, outer = cuts[:-1], cuts[1:]
    return 2 / 3 * (inner * inner + inner * outer + outer * outer) / (inner + outer)


@seeded
@given(**grids)
def test_overlap_drag_is_its_formula(seed, gas_cells, dust_cells):
    domain, dt = random_domain(seed, gas_cells, dust_cells, dust__grain_radius="0.1 mm"), 3.0
    fluids = list(domain.fluids.values())
    halves = [HalfCells(fluid) for fluid in fluids]
    cuts = np.union1d(halves[0].cuts, halves[1].cuts)
    r = centroids(cuts)
    (gas_node, sigma, *of_gas), (dust_node, sigma_d, *of_dust) = (each.at(r) for each in halves)
    rate = np.sqrt(GM / r**3) * sigma / (np.sqrt(2 * np.pi) * 3 * 0.01)
    reduced_mass = np.pi * np.diff(cuts**2) * sigma * sigma_d / (sigma + sigma_d)
    passed = reduced_mass * np.subtract(of_gas, of_dust) * -np.expm1(-(1 + sigma_d / sigma) * rate * dt)
    before = [(fluid.v_r.copy(), fluid.w) for fluid in fluids]

    drag.overlap(domain).exchange(dt)
    for fluid, node, sign, (v_r, w) in zip(fluids, (gas_node, dust_node), (-1, 1), before, strict=True):
        dv, dw = (sign * np.bincount(node, amount) / fluid.node_mass for amount in passed)
        dv[[0, -1]] = 0  # the walls hold the edge nodes
        np.testing.assert_allclose(fluid.v_r - v_r, dv, atol=1e-8 * np.abs(dv).max())
        np.testing.assert_allclose(fluid.w - w, dw, atol=1e-8 * np.abs(dw).max())
