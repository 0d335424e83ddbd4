"""Disks with thin rings, restless edges or empty places come out right at the default accuracy."""

from pathlib import Path

import numpy as np
import pytest
from plausible_disks import zigzag

import mpisgi
from mpisgi.analysis import find_rings

DISKS = Path(__file__).parent / "disks"
EARTH_MASS_IN_G = 5.9722e27


def simulate(name, keys=None):
    return mpisgi.Simulation(DISKS / f"{name}.toml", set=keys)


def zigzags(run):
    found = {(each.time_yr, fluid.name): zigzag(fluid) for each in run for fluid in (each.gas, *each.dusts)}
    return {when: radius for when, radius in found.items() if radius is not None}


@pytest.mark.slow
def test_the_young_disk_s_ring_is_the_converged_one():
    """The figures are those of a separate program, in NumPy, with 768 cells and six of them in a sigma."""
    simulation = simulate("young-disk-thin-ring")
    simulation.integrate("100 kyr")
    ring = find_rings(simulation.snapshot())[0]
    assert ring.radius == pytest.approx(48.85, abs=0.3)
    assert (ring.sigma, ring.fwhm) == pytest.approx((54.4, 0.120), rel=0.05)
    assert simulation.diagnostics()["dust_mass_g"] / EARTH_MASS_IN_G == pytest.approx(583.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"dust.epstein": "paper"}, {"dust.to_gas": 0.03}], ids=["slower", "richer"])
def test_the_mass_of_planetesimals_does_not_depend_on_the_grid(keys):
    """As the file stands, its dust drifts away before any ring reaches the Roche density."""
    masses = []
    for cells in (128, 192, 256, 512):
        simulation = simulate("planetesimals-by-grid", {"grid.cells": cells} | keys)
        simulation.integrate()
        masses.append(simulation.diagnostics()["planetesimal_mass_g"] / EARTH_MASS_IN_G)
    assert masses[-1] > 1
    assert masses == pytest.approx([np.mean(masses)] * 4, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("to_gas", [0.01, 0.03])
def test_a_smooth_disk_has_no_ring_at_its_inner_edge(to_gas):
    run = simulate("false-ring-at-edge", {"dust.to_gas": to_gas}).record()
    assert [(ring.time, ring.radius) for snapshot in run for ring in find_rings(snapshot)] == []
    assert zigzags(run) == {}


@pytest.mark.slow
def test_a_trap_in_weak_turbulence_holds_one_smooth_ring():
    run = simulate("trap-one-cell").record()
    assert zigzags(run) == {}
    for snapshot in run:
        if snapshot.time_yr >= 160_000:
            assert [(ring.origin, ring.resolved) for ring in find_rings(snapshot)] == [("trap", True)]


@pytest.mark.slow
def test_rings_in_weak_turbulence_are_smooth_and_resolved():
    run = simulate("weak-turbulence").record()
    assert zigzags(run) == {}
    assert {ring.resolved for ring in find_rings(run)} == {True}


@pytest.mark.slow
def test_grains_in_a_calm_trap_do_not_grow_without_end():
    """Turbulence cannot break these grains, but their own stirring does before St is far above 1."""
    gaps = [{"radius": "30 au", "width": "4 au", "depth": 0.9}]
    simulation = mpisgi.Simulation({"turbulence.alpha": 1e-4, "gas.gaps": gaps})
    simulation.integrate("150 kyr")
    snapshot = simulation.snapshot()
    assert np.asarray(snapshot.dust.stokes)[snapshot.dust.values("sigma").argmax()] < 1
    assert (find_rings(snapshot)[0].origin, find_rings(snapshot)[0].resolved) == ("trap", True)


def test_a_reservoir_stands_for_the_disk_beyond_the_edge():
    near = simulate("reservoir-bump")
    # The mass is that between the edges. For Sigma ~ exp(-r / 80 au) / r it is a difference of exponentials.
    inside = np.exp(-10 / 80) - np.exp(-np.array([300, 600]) / 80)
    wider = {"grid.outer": "600 au", "grid.cells": 154, "gas.mass": f"{0.02 * inside[1] / inside[0]} Msun"}
    far, r = simulate("reservoir-bump", wider), np.geomspace(11, 200, 60)
    # A reservoir is one zone, so its dust comes in only roughly as that of a resolved disk does. That dust
    # passes 200 au at 300 kyr. After 700 kyr the dust ends near there, and is too steep to compare.
    for time, reach, tolerance in ((2e5, 200, 0.02), (4e5, 200, 0.2), (6e5, 200, 0.2), (1e6, 150, 0.2)):
        densities = []
        for simulation in (near, far):
            simulation.integrate(time)
            dust = simulation.snapshot().dust
            densities.append(np.interp(r, dust.values("centers"), dust.values("sigma")))
        errors = np.abs(densities[0] / densities[1] - 1)
        assert errors[r <= reach].max() < tolerance, f"at {time:g} yr"


@pytest.mark.slow
def test_an_inner_edge_at_1_au_at_most_doubles_the_steps():
    usual = simulate("standard-disk")
    further_in = simulate("standard-disk", {"grid.inner": "1 au", "gas.mass": "0.0491 Msun"})
    for simulation in (usual, further_in):
        simulation.integrate()
    assert further_in.steps <= 2 * usual.steps


class Wind(mpisgi.Term):
    acts_on = "gas"

    def mass_source(self, cells, time):
        return -3e-4 * np.exp(-(((cells.r - 100) / 20) ** 2))


@pytest.mark.slow
def test_gas_that_a_wind_empties_leaves_a_hole_and_the_run_goes_on():
    keys = {"grid.cells": 64, "time.end": "30 kyr", "dust.growth": True, "dust.grain_radius": "100 um"}
    simulation = mpisgi.Simulation("planet-gap", set=keys, terms=[Wind()])
    before = simulation.diagnostics()
    simulation.integrate()
    gas, after = simulation.snapshot().gas, simulation.diagnostics()
    assert np.interp(100, gas.values("centers"), gas.values("sigma") / gas.values("sigma0")) < 0.01
    left = before["gas_mass_g"] + after["gas_mass_in_g"] - after["gas_mass_out_g"]
    assert after["gas_mass_g"] == pytest.approx(left, rel=1e-12)
