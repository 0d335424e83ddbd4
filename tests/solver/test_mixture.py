"""Sizes that do not collide move through one fluid as they would as fluids of their own."""

import numpy as np
import pytest
from solver_support import CASES, altered, configure, run_to, simulate

from mpisgi.model.coagulation.bins import SizeBins
from mpisgi.model.disk import Disk
from mpisgi.model.linear import mode_at
from mpisgi.parallel.dealing import Dealing

SIZES = {"dust__growth": "coagulation", "dust__bins_per_decade": 4}
TRAP = {"grid__inner": "20 au", "grid__outer": "100 au", "grid__cells": 96, "gas__mass": "0.025 Msun"}
TRAP |= {"gas__gaps": [{"radius": "40 au", "width": "6 au", "depth": 0.7}], "dust__to_gas": 1e-12}
SHEET = {"grid__geometry": "sheet", "grid__wavelengths": 1, "grid__cells": 24, "turbulence__alpha": 1e-4}
WINDY = SHEET | {"gravity__solver": "none", "gas__frozen": True, "gas__surface_density": "1 g/cm^2"}
WINDY |= {"gas__headwind": "30 m/s", "perturbation__wavelength": "10 au", "perturbation__amplitude": 1e-4}
HEADWIND = 30 / 4740.47  # au/yr


@pytest.fixture(autouse=True)
def no_collisions(monkeypatch):
    monkeypatch.setattr(Dealing, "apply", lambda *arguments: None)


@pytest.mark.parametrize(
    ("chosen", "edges"),
    [
        ({2: 0.2, 14: 0.4, 20: 0.4}, np.geomspace(24, 96, 13)),
        ({2: 0.5, 66: 0.5}, np.geomspace(24, 96, 13)),
        # In a trap, boulders spread as far as the pebbles among them, so only the ring's mass is compared.
        ({2: 0.3, 30: 0.3, 46: 0.4}, np.array([24, 34, 44, 58, 76, 96.0])),
    ],
    ids=["St from 0.001 to 0.04", "St of 0.001 and 300", "St from 0.001 to 6"],
)
def test_each_size_drifts_into_a_trap_as_a_fluid_of_that_size_would(chosen, edges):
    disk = CASES / "standard-disk.toml"
    start = simulate(disk, **TRAP, **SIZES, dust__smallest_radius="30 um", dust__grain_radius="1 mm")
    radii = SizeBins(start.config).radii

    def mix(contents):
        contents["dust"]["size_shares"][:] = np.bincount(list(chosen), list(chosen.values()), len(radii))

    together = altered(start, mix)
    together.integrate(3e4)
    found = together.snapshot().dust.between("sigma_by_size", edges)
    for size, share in chosen.items():
        alone = simulate(disk, **TRAP, dust__growth=False, dust__grain_radius=f"{radii[size]} au")
        alone.integrate(3e4)
        expected = share * alone.snapshot().dust.between("sigma", edges)
        assert abs(found[:, size] - expected).max() < 0.05 * expected.max()


def windy(largest_stokes):
    """A power law over a factor of 300 in size. A grain of 1 cm has St = 2.63."""
    largest = largest_stokes / 2.63
    sizes = {"dust__smallest_radius": f"{largest / 300} cm", "dust__grain_radius": f"{0.35 * largest} cm"}
    return simulate({}, **WINDY, **SIZES, **sizes)


@pytest.mark.parametrize("largest_stokes", [0.1, 3, 10])
def test_the_fluid_drifts_as_fast_as_its_sizes_do_together(largest_stokes):
    simulation = windy(largest_stokes)
    dust = run_to(simulation, 3e3).dust
    stokes = simulation.snapshot().dust.values("stokes_by_size")[0]
    assert dust.v_r == pytest.approx(
        -2 * HEADWIND * dust.size_shares[0] @ (stokes / (1 + stokes**2)), rel=2e-3
    )


def test_sizes_that_stream_through_each_other_make_no_rings():
    """Each carries its part of a wave away at its own speed, so the wave can only fade."""
    simulation = windy(100)
    sigma = run_to(simulation, 6e3).dust.sigma
    assert np.ptp(sigma) / sigma.mean() < 2e-4


@pytest.mark.parametrize("headwind", [0, 0.02, 0.05])
def test_a_spread_of_sizes_slows_the_secular_instability_as_in_the_theory_of_many_fluids(headwind):
    sheet = SHEET | {"gas__eos": "isothermal", "gas__toomre_q": 3, "gas__headwind": f"{186.6 * headwind} m/s"}
    sheet |= {"dust__to_gas": 0.1, "dust__epstein": "paper", "dust__velocity_dispersion": "turbulent"}
    sheet |= {
        "turbulence__diffusion": True,
        "gravity__softening": "quarter-cell",
        "gravity__correction": "slope",
    }
    sheet |= {
        "perturbation__kind": "wave",
        "perturbation__wavelength": "3 au",
        "perturbation__amplitude": 1e-6,
    }
    fluids = Disk(configure(**sheet, dust__bins=64, dust__grain_radius="1.28 mm", dust__size_range=1e-3))
    expected = mode_at(fluids, 100.0, 2 * np.pi / 3).growth_rate_over_omega
    simulation = simulate(**sheet, **SIZES, dust__smallest_radius="1.28 um", dust__grain_radius="0.4406 mm")
    early, late = (run_to(simulation, time).dust.sigma.std() for time in (2e4, 3e4))
    rate = np.log(late / early) / (1e4 * 2 * np.pi / 1000)
    # One size, with the same mean, grows at 0.027 in any headwind.
    assert max(rate, 0) == pytest.approx(expected, abs=0.0015)
