"""Diffusion, viscosity and thickness against their formulae, exact solutions and linear theory."""

import numpy as np
import pytest
from kernel_support import (
    node_masses,
    random_domain,
)
from model.reference_sheet import fastest_eigenvalue
from solver_support import (
    DRIFTING,
    GM,
    altered,
    budget_errors,
    run_to,
    simulate,
)

from mpisgi import kernels

OMEGA = np.sqrt(GM / 100**3)
SOUND_SPEED = np.sqrt(8 / 3) * 186.6 / 4740.470463533
HEIGHT = SOUND_SPEED / OMEGA
SHEET = {"grid__geometry": "sheet", "grid__wavelengths": 1, "dust__velocity_dispersion": "turbulent"}
THIN = {"gravity__softening": "quarter-cell", "gravity__correction": "slope", "grid__cells": 96}
THICK = {"gravity__softening": "thickness", "grid__cells": 256}


def constant(value):
    return kernels.Table(lambda r: np.full_like(r, value), 30, 280)


def test_diffusion_kernel_is_its_formula():
    dust, speed = random_domain(1, 64, 101).dusts[0], np.zeros(102)
    term = kernels.Diffusion(dust.nodes, dust.zeros() + 0.3, dust.zeros() + 0.02, speed)
    term.prepare()
    term.find_rates()
    mass = dust.cell_mass[:-1]
    sigma = mass / (np.pi * np.diff(dust.r**2))
    expected = 0.3 * 0.02 - 0.3 * 2 * np.pi * dust.r[1:-1] * np.diff(sigma) / node_masses(mass)[1:-1]
    np.testing.assert_allclose(speed, np.pad(expected, 1), rtol=1e-9)


def test_viscous_kernel_is_the_navier_stokes_stress():
    gas = random_domain(1, 800, 64, roughness=0).gas
    r, nu = gas.r, 0.3

    def slope(values):
        return np.gradient(values, r, edge_order=2)

    def density(r):
        return 2 + np.sin(r / 7)

    gas.sigma[:-1] = density((r[:-1] + r[1:]) / 2)
    gas.node_mass[:] = node_masses(gas.sigma[:-1] * np.pi * np.diff(r**2))
    gas.v_r[:], gas.excess_l[:] = np.cos(r / 9), 5 * np.sin(r / 11)
    u, sigma, omega = gas.v_r, density(r), (np.sqrt(GM * r) + gas.excess_l) / r**2
    divergence = slope(r * u) / r
    s_rr, s_pp = (nu * sigma * (2 * strain - 2 / 3 * divergence) for strain in (slope(u), u / r))
    expected = [(slope(r * s_rr) - s_pp) / (r * sigma), slope(r**3 * nu * sigma * slope(omega)) / (r * sigma)]

    rates = [np.zeros(801), np.zeros(801)]
    term = kernels.Viscosity(gas.nodes, constant(nu), *rates, np.zeros(2))
    term.prepare()
    term.find_rates()
    for found, wanted in zip(rates, expected, strict=True):
        np.testing.assert_allclose(found[3:-3], wanted[3:-3], atol=2e-4 * np.abs(wanted).max())


def growth_rate(k_h, last, **settings):
    """Of the dust's Fourier amplitude over the last four fifths of Omega t = 0 to `last`, over Omega."""
    mode = {"perturbation__kind": "eigenmode", "perturbation__wavelength": f"{2 * np.pi * HEIGHT / k_h} au"}
    simulation = simulate(perturbation__amplitude=1e-6, turbulence__diffusion=True, **SHEET | mode | settings)
    times, amplitudes = np.linspace(last / 5, last, 5), []
    for time in times:
        amplitudes.append(abs(np.fft.rfft(run_to(simulation, time / OMEGA).dust.contrast)[1]))
    return np.polyfit(times, np.log(amplitudes), 1)[0]


@pytest.mark.parametrize(
    ("q", "stokes", "alpha", "viscous", "gravity", "k_h"),
    [
        (3, 0.01, 1e-4, False, THIN, 3.604),
        (3, 0.01, 1e-4, True, THIN, 4.050),
        (3, 0.1, 1e-4, False, THIN, 26.80),
        (3, 0.1, 1e-4, False, THICK, 13.54),
        (5, 0.3, 1e-3, True, THIN, 4.239),
    ],
    ids=["diffusion", "viscosity", "fast", "thick", "viscous-instability"],
)
def test_growth_rates_on_the_sheet(q, stokes, alpha, viscous, gravity, k_h):
    physics = {"gas__toomre_q": q, "dust__stokes": stokes, "turbulence__alpha": alpha}
    measured = growth_rate(
        k_h, 160 / k_h / (1 + (gravity is THICK)), turbulence__viscosity=viscous, **physics | gravity
    )
    expected = fastest_eigenvalue(k_h, stokes, 0.1, q, alpha, viscous=viscous, thick=gravity is THICK)
    assert measured == pytest.approx(expected.real, rel=0.03)


def test_without_viscosity_the_last_of_those_disks_does_not_grow():
    assert growth_rate(4.239, 40, gas__toomre_q=5, dust__stokes=0.3, turbulence__alpha=1e-3, **THIN) < 0


def test_a_narrow_ring_of_tracer_dust_spreads_at_the_analytic_rate():
    settings = {"grid__inner": "94 au", "grid__outer": "106 au", "grid__cells": 64, "dust__cells": 600}
    settings |= {"dust__to_gas": 1e-8, "dust__stokes": 1e-3, "dust__velocity_dispersion": 0}
    settings |= {"gravity__solver": "none", "perturbation__kind": "none"}

    def gather(state):
        centres = (state["dust"]["r"][:-1] + state["dust"]["r"][1:]) / 2
        state["dust"]["cell_mass"] *= 1e-3 + np.exp(-0.5 * ((centres - 100) / 0.2) ** 2)

    simulation = altered(simulate(turbulence__alpha=1e-3, turbulence__diffusion=True, **settings), gather)
    before, state = simulation.diagnostics(), run_to(simulation, 300).dust
    width = np.sqrt(0.2**2 + 2 * 1e-3 * SOUND_SPEED * HEIGHT * 300)
    expected = 1e-3 + 0.2 / width * np.exp(-0.5 * ((state.centers - 100) / width) ** 2)
    assert state.contrast.max() == pytest.approx(expected.max(), rel=0.005)
    assert np.abs(state.contrast - expected).max() < 0.01 * expected.max()
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12


def test_a_viscous_disk_follows_lynden_bell_and_pringle():
    settings = {"grid__inner": "10 au", "grid__outer": "400 au", "grid__cells": 192, "grid__spacing": "log"}
    settings |= {"gas__taper_radius": "60 au", "dust__to_gas": 0}
    settings |= {"gravity__solver": "none", "perturbation__kind": "none"}
    simulation = simulate(DRIFTING, turbulence__alpha=0.1, turbulence__viscosity=True, **settings)
    viscous_time = 60**2 / (3 * 0.1 * (186.6 / 4740.47) ** 2 / OMEGA * 0.6)
    before, gas = simulation.diagnostics(), run_to(simulation, 0.5 * viscous_time).gas
    inside = (gas.centers > 30) & (gas.centers < 250)
    expected = 1.5**-1.5 * np.exp(gas.centers / 60 * (1 - 1 / 1.5))
    np.testing.assert_allclose(gas.contrast[inside], expected[inside], rtol=0.02)
    assert max(budget_errors(before, simulation.diagnostics())) < 1e-12
