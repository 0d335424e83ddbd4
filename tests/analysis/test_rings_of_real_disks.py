"""Disks whose rings were once misreported. Each input's opening comment says what is right."""

import numpy as np
import pytest
import support

import mpisgi
from mpisgi.analysis import follow_rings, summarize
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G
from mpisgi.model.disk import Disk

CASES = support.ROOT / "tests" / "cases" / "disks"


def run_case(name, out, *settings):
    result = support.mpisgi(
        CASES / f"{name}.toml", "--out", out, *(f"--set={each}" for each in settings), timeout=900
    )
    assert result.returncode == 0, result.stderr
    return mpisgi.open(out)


def densest_radius(dust, low, high):
    r = dust.values("centers")
    return r[np.argmax(dust.values("sigma") * ((r > low) & (r < high)))]


def pressure_maximum(run, low, high):
    r = np.linspace(low, high, 2001)
    return r[np.argmax(Disk(run.config).pressure("gas", r))]


def test_a_gap_that_viscosity_fills_is_no_ring(tmp_path):
    run = run_case("filled-gap-called-ring", tmp_path)
    dust = run[-1].dust
    assert (dust.sigma / dust.sigma0).max() > 4  # the ratio that was once taken for a ring
    assert summarize(run)["rings"] == []


def test_two_initial_rings_are_where_the_dust_peaks_and_move_with_its_drift(tmp_path):
    run = run_case("two-drifting-rings", tmp_path)
    inner, outer = summarize(run)["rings"]
    disk = Disk(run.config)
    for ring, start, span in ((inner, 80, (50, 95)), (outer, 130, (95, 160))):
        assert ring["origin"] == "initial"
        assert ring["radius_au"] == pytest.approx(densest_radius(run[-1].dust, *span), abs=0.8)  # half a cell
        # Nakagawa's drift, slowed by the ring's own load, halfway along. The bound allows for its gravity.
        stokes, r = disk.stokes(ring["radius_au"]), (start + ring["radius_au"]) / 2
        drift = -2 * disk.headwind(r) * stokes / ((1 + ring["dust_to_gas"]) ** 2 + stokes**2)
        assert ring["migration_au_per_yr"] == pytest.approx(drift, rel=0.25)


def test_dust_at_the_rim_of_a_gap_is_a_traps_ring(tmp_path):
    run = run_case("trap-called-stable", tmp_path, "time.end=40 kyr")
    ring = summarize(run)["rings"][0]
    assert ring["origin"] == "trap"
    assert ring["radius_au"] == pytest.approx(pressure_maximum(run, 100, 200), abs=ring["fwhm_au"])


@pytest.mark.slow
def test_the_front_of_one_drifting_size_is_not_the_instabilitys():
    run = mpisgi.Simulation(CASES / "front-called-instability.toml").record(50_000)
    for fluid in ("dust", "dust_1"):
        origins = {ring.origin for track in follow_rings(run, fluid=fluid) for ring in track.rings}
        assert "trap" in origins and "instability" not in origins


@pytest.mark.slow
def test_the_rings_of_a_loud_seed_are_traps_and_stand_still(tmp_path):
    run = run_case("loud-noise", tmp_path, "time.method=explicit")  # which keeps bumps a few cells wide
    rings, disk = summarize(run)["rings"], Disk(run.config)
    assert len(rings) >= 3  # a fourth and a fifth barely fall to half their height
    assert {ring["origin"] for ring in rings} == {"trap"}
    speeds = [
        ring["migration_au_per_yr"] / disk.drift(ring["radius_au"]).dust_radial
        for ring in rings
        if ring["migration_au_per_yr"]
    ]
    assert np.median(np.abs(speeds)) < 0.2  # the dust flows through them


@pytest.mark.slow
def test_a_draining_gap_leaves_one_resolved_ring_that_holds_the_dust(tmp_path):
    run = run_case("draining-gap", tmp_path)
    (ring,) = summarize(run)["rings"]
    assert (ring["origin"], ring["resolved"]) == ("trap", True)
    assert {each.origin for each in follow_rings(run)[0].rings} == {"trap"}  # however heavy it has grown
    assert ring["radius_au"] == pytest.approx(pressure_maximum(run, 52, 100), abs=1)
    assert ring["fwhm_au"] == pytest.approx(0.042, rel=0.2)  # that of a finer run, as the input says

    # No dust enters, so the ring gains what began outside the gap's floor at 50 au. Its wings keep little.
    r = np.linspace(50, 250, 4001)
    outside = np.trapezoid(2 * np.pi * r * Disk(run.config).surface_density("dust", r), r) * AU_IN_CM**2
    assert ring["mass_earth"] == pytest.approx(outside / EARTH_MASS_IN_G, rel=0.05)
