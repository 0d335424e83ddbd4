"""Which planet holds a trap, and the dust that passes a radius."""

import json

import astropy.units as u
import numpy as np
import pytest

import mpisgi
from mpisgi.analysis import find_rings, pebble_flux
from mpisgi.cli import main
from mpisgi.errors import InputError

PLANETS = [{"mass": "0.5 Mjup", "radius": "70 au"}, {"mass": "0.2 Mjup", "radius": "25 au"}]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = {
        "planets": PLANETS,
        "dust.stokes": 0.03,
        "time.end": "300 kyr",
        "output.snapshot_every": "5 kyr",
    }
    settings |= {
        "gas.gaps": [{"radius": "160 au", "width": "20 au", "depth": 0.8}],
        "gas.taper_radius": "150 au",
    }
    return mpisgi.run(
        settings | {"planetesimals.rule": "streaming"}, out=tmp_path_factory.mktemp("run"), quiet=True
    )


def test_each_trap_names_its_planet_and_a_held_gap_names_none(run):
    rings = sorted(find_rings(run), key=lambda ring: ring.radius)
    assert [(ring.origin, ring.planet) for ring in rings] == [("trap", 2), ("trap", 1), ("trap", None)]


def test_the_flux_of_a_power_law_is_that_of_the_steady_drift():
    settings = {
        "gas.density_slope": -1,
        "grid.outer": "300 au",
        "gas.aspect_ratio": 0.07,
        "gravity.solver": "none",
    }
    settings |= {
        "dust.to_gas": 1e-4,
        "dust.stokes": 0.1,
        "turbulence.alpha": 1e-5,
        "perturbation.kind": "none",
    }
    simulation, snapshots = mpisgi.Simulation(settings), []
    for time in (0, 5e3):
        simulation.integrate(time)
        snapshots.append(simulation.snapshot())
    sigma = np.interp(100 * u.au, snapshots[0].dust.centers, snapshots[0].dust.sigma)
    speed = 2.75 * 0.1 / 1.01 * 0.07**2 * 2 * np.pi * 100 * u.au / u.kyr
    rate = (2 * np.pi * 100 * u.au * sigma * speed).to_value("Mearth / Myr")
    flux = pebble_flux(snapshots, 100 * u.au)
    assert flux.rate_earth_per_myr == pytest.approx(rate, rel=0.01)
    assert flux.passed_earth == pytest.approx([0, rate * 5e-3], rel=0.01)


@pytest.mark.parametrize("radius", [3, 10, 55, 130])
def test_the_rate_adds_up_to_what_has_passed(run, radius):
    flux = pebble_flux(run, radius)
    assert np.trapezoid(flux.rate_earth_per_myr, flux.times / 1e6) == pytest.approx(
        flux.passed_earth[-1], rel=0.05
    )


def test_analyze_reports_both(run, capsys):
    assert main(["analyze", str(run.path), "--flux-at", "10,55 au", "--csv"]) == 0
    text = capsys.readouterr().out
    assert "trap of planet 2" in text and "Pebble flux through 55 au" in text and "pebble_flux.csv" in text
    assert main(["analyze", str(run.path), "--flux-at", "10", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["pebble_flux"][0]["passed_earth"] == pytest.approx(pebble_flux(run, 10).passed_earth[-1])
    assert {ring["planet"] for ring in summary["rings"]} == {1, 2, None}


@pytest.mark.parametrize(("radius", "message"), [(1, "the grid runs from 3"), ("5 yr", "not a length")])
def test_a_flux_needs_a_radius_on_the_grid(run, radius, message):
    with pytest.raises(InputError, match=message):
        pebble_flux(run, radius)
