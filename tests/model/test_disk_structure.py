"""The unperturbed disk, its drift and its grid."""

import numpy as np
import pytest

from mpisgi.config import load
from mpisgi.model.disk import Disk
from mpisgi.model.initial.grid import initial_width, node_radii
from mpisgi.model.tabulated import Tabulated

R = np.linspace(45, 195, 7)
COLUMN = {"gas.taper_radius": None, "drag.headwind": "column", "turbulence.diffuses": "density"}
POWER_LAW = {**COLUMN, "dust.velocity_dispersion": 0}


def test_ten_kelvin_gives_the_papers_disk():
    disk = Disk(load("paper", {"gas.temperature": "10 K"}))
    assert disk.isothermal_speed("gas", 100) * 4740.47 == pytest.approx(186.6, abs=0.05)
    assert disk.surface_density("gas", R) == pytest.approx(9.645, rel=2e-4)
    assert disk.stokes(R) == pytest.approx(0.2338, rel=4e-4)
    assert disk.thickness("gas", 100) == pytest.approx(10.23, rel=4e-4)
    assert disk.uniform and not np.any(disk.drift(R))


def test_a_tapered_disk_has_its_values_at_the_reference_radius():
    disk = Disk(load("drifting"))
    assert disk.toomre_q(100) == pytest.approx(2.5)
    shape = disk.surface_density("dust", R) / disk.surface_density("gas", 100)
    assert shape == pytest.approx(0.1 * 100 / R * np.exp((100 - R) / 150))
    assert disk.sound_speed(R) / disk.sound_speed(100) == pytest.approx((R / 100) ** -0.25)


@pytest.mark.parametrize("stokes", [1e-3, 0.3, 10])
@pytest.mark.parametrize(("ratio", "eos", "terms"), [(0.01, "isothermal", 1), (1, "piecewise", 2)])
def test_nakagawas_drift(stokes, ratio, eos, terms):
    disk = Disk(load("drifting", {**POWER_LAW, "dust.stokes": stokes, "dust.to_gas": ratio, "gas.eos": eos}))
    headwind = 1.5 * terms * disk.isothermal_speed("gas", R) ** 2 / (2 * R * disk.omega(R))
    delta = (1 + ratio) ** 2 + stokes**2
    expected = [2 * ratio * stokes, -2 * stokes, ratio * (1 + ratio) - delta, -(1 + ratio)]
    assert np.array(disk.drift(R)) == pytest.approx(np.outer(expected, headwind / delta), rel=1e-8)


def test_settled_dust_drifts_with_the_midplanes_headwind():
    """Sigma goes as 1/r, c^2 as r^-0.5 and H as r^1.25, so the midplane's pressure falls as r^-2.75."""
    disk = Disk(load("drifting", {**POWER_LAW, "drag.headwind": "midplane", "dust.to_gas": 1e-9}))
    headwind = 2.75 * disk.sound_speed(R) ** 2 / (2 * R * disk.omega(R))
    assert disk.drift(R).dust_radial == pytest.approx(-2 * 0.3 * headwind / (1 + 0.3**2), rel=1e-7)


def test_viscous_flow_of_the_similarity_solution():
    settings = {"dust.to_gas": 0, "turbulence.alpha": 1e-2, "turbulence.viscosity": True}
    disk = Disk(load("drifting", settings))
    assert disk.drift(R).gas_radial == pytest.approx(-1.5 * disk.viscosity(R) / R * (1 - 2 * R / 150))


def test_drift_balances_every_force_with_turbulence():
    settings = {"turbulence.alpha": 1e-2, "turbulence.viscosity": True, "turbulence.diffusion": True}
    disk = Disk(load("drifting", {**COLUMN, **settings}))
    u_x, v_x, u_y, v_y = disk.drift(R)
    omega, drag = disk.omega(R), disk.omega(R) / 0.3
    push = 1.5 * disk.sound_speed(R) ** 2 / R
    residuals = [
        2 * omega * u_y + push + 0.1 * drag * (v_x - u_x),
        -omega * u_x / 2 - 0.75 * disk.viscosity(R) * omega / R + 0.1 * drag * (v_y - u_y),
        2 * omega * v_y + 0.07**2 * push + drag * (u_x - v_x),
        -omega * (v_x + disk.diffusivity(R) / R) / 2 + drag * (u_y - v_y),
    ]
    assert np.abs(residuals / push).max() < 1e-8


def test_drift_balances_the_forces_where_rotation_is_not_keplerian():
    settings = {"turbulence.alpha": 1e-2, "turbulence.viscosity": True, "turbulence.diffusion": True}
    disk = Disk(load("drifting", {**POWER_LAW, **settings, "dust.stokes": 1.2}))

    def spin(r):  # as r^-1.3, so the vorticity is 0.7 of it and the viscous torque goes as r^0.7
        return 1.1 * (r / 100) ** 0.2 * disk.omega(r)

    u_x, v_x, *azimuthal = disk.drift(R, pull=lambda r: r * (disk.omega(r) ** 2 - spin(r) ** 2))
    omega, drag = spin(R), disk.omega(R) / 1.2
    u_y, v_y = azimuthal - R * (omega - disk.omega(R))
    push = 1.5 * disk.sound_speed(R) ** 2 / R
    residuals = [
        2 * omega * u_y + push + 0.1 * drag * (v_x - u_x),
        -0.7 * omega * (u_x + 1.3 * disk.viscosity(R) / R) + 0.1 * drag * (v_y - u_y),
        2 * omega * v_y + drag * (u_x - v_x),
        -0.7 * omega * (v_x + disk.diffusivity(R) / R) + drag * (u_y - v_y),
    ]
    assert np.abs(residuals / push).max() < 1e-5


def test_no_drag_no_drift():
    drift = Disk(load("drifting", {"drag.method": "none"})).drift(R)
    assert not drift.gas_radial.any() and not drift.dust_radial.any() and (drift.gas_azimuthal < 0).all()


def test_interpolation_makes_no_false_bump_beside_a_step():
    r = np.geomspace(10, 100, 20)
    values = Tabulated(r, np.where(r < 40, 100, 1) / r)(np.geomspace(5, 200, 2000))
    assert (np.diff(values) <= 0).all()


def test_a_table_goes_on_as_the_tapered_power_law_that_it_samples():
    r, beyond = np.geomspace(30, 250, 100), np.array([1, 10, 500])
    continued = Tabulated(r, np.exp(-r / 150) / r)(beyond)
    assert continued == pytest.approx(np.exp(-beyond / 150) / beyond, rel=1e-3)


@pytest.mark.parametrize("spacing", ["uniform", "log"])
def test_grid(spacing):
    settings = {"grid.spacing": spacing, "grid.inner": "40.1 au", "grid.outer": "199.7 au", "dust.cells": 211}
    disk = Disk(load("drifting", settings))
    r = node_radii(disk, "dust", np.arange(-2, 214))
    assert (r[2], r[-3]) == (40.1, 199.7)
    assert initial_width(disk, "dust", r[1:-1]) == pytest.approx((r[2:] - r[:-2]) / 2)
    assert np.ptp(np.diff(np.log(r) if spacing == "log" else r)) < 1e-12
    assert [node_radii(disk, "dust", np.array([i]))[0] for i in range(-2, 214)] == r.tolist()
