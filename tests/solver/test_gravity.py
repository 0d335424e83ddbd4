"""The whole of g against sums and fields that are worked out independently."""

import numpy as np
import pytest
from kernel_support import (
    node_masses,
)
from references.eulerian_disk import ring_pull
from scipy.special import i0, i1, k0, k1
from solver_support import (
    G,
    fields,
    simulate,
)

WAVE = {"grid__cells": 96, "dust__cells": 75, "perturbation__amplitude": 0.6, "gravity__solver": "ring"}


def excess_masses(fluid):
    return np.pi * np.diff(fluid.r**2) * (fluid.sigma - fluid.sigma0)


@pytest.mark.parametrize("rule", ["cell", "quarter-cell", "0.3 au"])
def test_g_is_the_softened_sum_over_all_other_nodes(rule):
    wide_cells = "rings" if rule == "quarter-cell" else "strips"  # no cell here is wide enough for a strip
    state = fields(
        simulate("ring-benchmark", gravity__softening=rule, gravity__wide_cells=wide_cells, **WAVE)
    )
    for target in (state.gas, state.dust):
        width, initial = np.gradient(target.r), 80 / len(target.sigma)
        h = {"cell": np.maximum(width, initial), "quarter-cell": np.minimum(width, initial) / 4}.get(
            rule, 0.3
        )
        np.testing.assert_allclose(target.softening, h, rtol=1e-9)
        expected = 0
        for source in (state.gas, state.dust):
            pulls = ring_pull(target.r[:, None], source.r, target.softening[:, None])
            if source is target:
                np.fill_diagonal(pulls, 0)
            expected += G * pulls @ node_masses(excess_masses(source))
        np.testing.assert_allclose(target.g, expected, atol=1e-7 * np.abs(expected).max())


def test_paper_correction_is_appendix_b():
    plain, corrected = (
        fields(simulate("ring-benchmark", gravity__correction=kind, **WAVE)) for kind in ("none", "paper")
    )
    dust, expected = plain.dust, np.zeros(76)
    excess, r = dust.sigma - dust.sigma0, dust.r
    for node in range(76):
        for cell, far in ((node - 1, node - 1), (node, node + 1)):
            if 0 <= cell < 75:
                centre = dust.centers[cell]
                m_a, m_b = (np.pi * abs(r[end] ** 2 - centre**2) * excess[cell] for end in (node, far))
                expected[node] += G * (m_a + m_b / 2) * ring_pull(r[node], centre, 0.3)
                expected[node] += G * (m_b - (m_a + m_b)) / 2 * ring_pull(r[node], r[far], 0.3)
    tolerance = 1e-6 * np.abs(expected).max()
    np.testing.assert_allclose(corrected.dust.g - dust.g, expected, atol=tolerance)
    on_gas = np.interp(plain.gas.r, r, expected)
    np.testing.assert_allclose(corrected.gas.g - plain.gas.g, on_gas, atol=tolerance)


def wave_force_over_thin_disk_s(wavelength, **settings):
    state = fields(
        simulate(
            "ring-benchmark",
            grid__geometry="sheet",
            grid__wavelengths=1,
            grid__cells=256,
            perturbation__wavelength=f"{wavelength} au",
            perturbation__amplitude=1e-5,
            **settings,
        )
    )
    return state.dust.g.max() / (2 * np.pi * G * 1e-5 * state.dust.sigma0[0]), state


def test_slope_correction_restores_the_razor_thin_force():
    ratio, _ = wave_force_over_thin_disk_s(20, gravity__softening="quarter-cell", gravity__correction="slope")
    assert ratio == pytest.approx(1, abs=3e-4)


@pytest.mark.parametrize("wavelength", [2, 10, 40])
def test_a_thick_layer_pulls_with_one_over_one_plus_k_h(wavelength):
    ratio, state = wave_force_over_thin_disk_s(
        wavelength, gravity__softening="thickness", turbulence__alpha=2e-3
    )
    assert ratio == pytest.approx(1 / (1 + 2 * np.pi / wavelength * state.dust.softening[0]), rel=0.01)


def test_thick_dust_pulls_alike_on_a_sheet_and_in_a_narrow_disk():
    settings = {
        "gravity__softening": "thickness",
        "turbulence__alpha": 1e-3,
        "perturbation__envelope": "2 au",
    }
    settings |= {"grid__inner": "92 au", "grid__outer": "108 au", "perturbation__wavelength": "2 au"}
    disk, sheet = (
        fields(simulate("ring-benchmark", grid__geometry=geometry, perturbation__crest="100 au", **settings))
        for geometry in ("disk", "sheet")
    )
    for name in ("gas", "dust"):
        on_sheet = getattr(sheet, name).g[:-1]
        np.testing.assert_allclose(getattr(disk, name).g[:-1], on_sheet, atol=0.02 * on_sheet.max())


@pytest.mark.parametrize(("inner", "outer"), [(1, 600), (40, 200)])
def test_background_is_freeman_s_exponential_disk(inner, outer):
    gas = fields(
        simulate(
            grid__inner=f"{inner} au",
            grid__outer=f"{outer} au",
            grid__spacing="log",
            grid__cells=128,
            gas__sound_speed="50 m/s",
            gas__surface_density="1 g/cm^2",
            gas__taper_radius="50 au",
            gravity__background=True,
            perturbation__kind="none",
        )
    ).gas
    y, central = gas.r / 100, 1.1 * np.exp(100 / 50)
    np.testing.assert_allclose(
        gas.g, -2 * np.pi * G * central * y * (i0(y) * k0(y) - i1(y) * k1(y)), rtol=1e-4
    )
