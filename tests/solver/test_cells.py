"""The cell, pressure and time-step kernels against their formulae in NumPy."""

import numpy as np
import pytest
from kernel_support import (
    node_masses,
    random_domain,
)
from solver_support import (
    GM,
)

from mpisgi import kernels

C0 = 186.6 / 4740.470463533


@pytest.mark.parametrize("eos", ["piecewise", "isothermal"])
@pytest.mark.parametrize("slope", [0, -1])
def test_kick_follows_the_equation_of_motion(eos, slope):
    settings = {"gas__eos": eos, "gas__surface_density": "9 g/cm^2", "gas__density_slope": slope}
    gas = random_domain(1, 101, 64, gas__temperature_slope=slope / 2, **settings).gas
    r, mass = gas.r, gas.cell_mass[:-1]
    centres = (r[:-1] + r[1:]) / 200
    sigma, sigma0, c2 = mass / (np.pi * np.diff(r**2)), 9 * centres**slope, C0**2 * centres ** (slope / 2)
    pressure = c2 * sigma0 * (sigma / sigma0 + (eos == "piecewise") * (sigma / sigma0) ** (5 / 3))
    gas.g[:] = 1e-4
    rotation = (np.sqrt(GM * r) + gas.excess_l) ** 2 / r**3 - GM / r**2
    expected = (rotation + 1e-4)[1:-1] - 2 * np.pi * r[1:-1] * np.diff(pressure) / node_masses(mass)[1:-1]

    before = gas.v_r.copy()
    gas.nodes.kick(2.0)
    np.testing.assert_allclose((gas.v_r - before)[1:-1] / 2, expected, rtol=1e-5 if slope else 1e-9)
    assert gas.v_r[0] == gas.v_r[-1] == 0


def test_time_step_is_the_paper_s():
    gas = random_domain(2, 101, 64, gas__surface_density="9 g/cm^2").gas
    gas.g[:] = np.random.default_rng(0).normal(scale=1e-2, size=102)
    widths = np.diff(gas.r)
    sound = C0 * np.sqrt(1 + 5 / 3 * (gas.sigma[:-1] / 9) ** (2 / 3))
    expected = np.max((sound + np.sqrt(np.abs(widths * gas.g[1:]))) / widths)
    assert kernels.fastest_rate(gas.nodes) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("displacement", [np.nan, 30.0, -30.0])
def test_a_crossed_or_nan_node_is_never_overlooked(displacement):
    gas = random_domain(3, 101, 64).gas
    gas.displacement[50] = displacement
    assert kernels.fastest_rate(gas.nodes) == np.inf
