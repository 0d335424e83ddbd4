"""Rings in disks that are not uniform, where the ratio to the initial profile misleads.

The dust starts as 0.1 g/cm^2 (100 au / r), so a contrast of `density(r) * r / 10` gives it `density`.
"""

import numpy as np
import pytest
from astropy import constants, units
from synthetic import FWHM_OVER_SIGMA, SLOPING, SyntheticRun, fixed_grid, gaussian, squeeze

from mpisgi.analysis import find_rings, follow_rings, summarize

GAP = {"gas.gaps": [{"radius": "100 au", "width": "10 au", "depth": 0.6}]}
OMEGA = 2 * np.pi / 1000.02  # at 100 au


def evolved(density, settings=SLOPING, times=(0, 1e4), **options):
    """A run that starts unperturbed, and whose dust later has this surface density."""
    initial = SyntheticRun([], settings=settings).disk

    def contrast(r, t):
        return density(r, t) / initial.surface_density("dust", r) if t else 1

    return SyntheticRun(times, contrast, settings=settings, **options)


def test_a_ring_has_the_mass_and_width_of_its_surface_density():
    (ring,) = summarize(evolved(lambda r, t: 1e-6 + gaussian(r, 120.02, 5, 2)))["rings"]
    mass = (
        2
        * np.pi
        * 120.02
        * np.sqrt(2 * np.pi)
        * 2
        / FWHM_OVER_SIGMA
        * 5
        * units.au**2
        * units.g
        / units.cm**2
    )
    # Within 1.5 FWHM of its centre a Gaussian has all but 0.04% of its mass.
    assert ring["mass_earth"] == pytest.approx((mass / constants.M_earth).to_value(""), rel=1e-3)
    assert (ring["radius_au"], ring["sigma_g_per_cm2"], ring["fwhm_au"]) == pytest.approx(
        (120.02, 5, 2), rel=1e-3
    )
    assert ring["contrast"] == pytest.approx(5 * 12.002, rel=1e-3)
    assert ring["cells_across"] in (49, 50, 51)  # of 0.04 au
    assert ring["resolved"]


def test_a_ring_fainter_than_the_initial_dust_is_found_on_a_drained_background():
    def density(r, t):
        return 0.2 / r * (1 + gaussian(r, 80, 9, 1) - gaussian(r, 84, 0.8, 1))

    (ring,) = find_rings(evolved(density))
    assert ring.contrast == pytest.approx(0.2, rel=0.01)
    # From 60 au to the gap at 84 au, the ring less half the gap adds (9 - 0.4) * 1.064 au to the mean.
    assert ring.gap_depth == pytest.approx((1 + 8.6 * 1.064 / 24) / 0.2, rel=0.01)


@pytest.mark.parametrize(
    ("density", "settings"),
    [
        pytest.param(lambda r, t: 10 / r, SLOPING | GAP, id="a gap that has filled"),
        pytest.param(lambda r, t: 1e-9 * (1.1 + np.cos(r)), SLOPING, id="ripples in drained dust"),
        pytest.param(lambda r, t: 1e-9 + gaussian(r, 120.02, 0.002, 0.1), SLOPING, id="a wisp"),
        pytest.param(lambda r, t: 10 / r + gaussian(r, 41.5, 9, 0.5), SLOPING, id="a pile near an edge"),
        pytest.param(lambda r, t: 1e-9 + gaussian(r, 100, 0.2, 80), SLOPING, id="what is left of the disk"),
        pytest.param(lambda r, t: 1e-9 + gaussian(r, 100, 0.2, 40), SLOPING, id="the last dust to drift in"),
        pytest.param(lambda r, t: 10 / r * (1 + 0.6 * np.cos(r)), SLOPING, id="a wave below twice its mean"),
    ],
)
def test_what_is_no_ring(density, settings):
    assert find_rings(evolved(density, settings)) == []


@pytest.mark.parametrize(("height", "radii"), [(100, [100]), (5, [100, 104])])
def test_the_brink_beside_a_heavy_ring_is_its_wing(height, radii):
    run = evolved(lambda r, t: 1e-3 + gaussian(r, 100, height, 0.3) + gaussian(r, 104, 1, 5))
    assert [ring.radius for ring in find_rings(run)] == pytest.approx(radii, abs=0.05)


def test_the_rim_of_a_gap_in_a_steep_taper_is_no_ring_until_dust_gathers_there():
    deep = {"gas.gaps": [{"radius": "100 au", "width": "10 au", "depth": 0.9}], "gas.taper_radius": "40 au"}
    run = SyntheticRun([0, 1e4], lambda r, t: 1 + gaussian(r, 114, 3e-4 * t, 4), settings=SLOPING | deep)
    assert find_rings(run, 0) == []
    assert [ring.origin for ring in find_rings(run)] == ["trap"]


@pytest.mark.parametrize(("depth", "origin"), [(0.02, "drift"), (0.1, "trap")])
def test_a_gap_too_shallow_to_stop_the_dust_can_still_jam_it(depth, origin):
    """At its outer wall -d ln P / d ln r falls from 1 by about 0.61 depth r / width: to 0.87, or to 0.3."""
    settings = SLOPING | {"gas.gaps": [{"radius": "100 au", "width": "10 au", "depth": depth}]}
    run = evolved(lambda r, t: 10 / r + gaussian(r, 110, 5, 12), settings)
    assert [ring.origin for ring in find_rings(run)] == [origin]


def test_a_wave_becomes_a_ring_when_it_would_in_a_uniform_disk():
    def contrast(r, t):  # the mean of exp(a cos x) is I_0(a)
        return np.exp(t / 1000 * np.cos(2 * np.pi * (r - 120) / 10)) / np.i0(t / 1000)

    tracks = follow_rings(SyntheticRun(np.arange(0, 1201, 50), contrast, settings=SLOPING))
    middle = min(tracks, key=lambda track: abs(track.centers[-1] - 120))
    assert middle.formed_at == pytest.approx(877, rel=0.01)  # exp(a) / I_0(a) = 2 at a = 0.877


def test_dust_that_is_all_in_one_ring_needs_no_cells_around_it():
    """Its first and last nodes are free surfaces, at which it is still above half its height."""
    run = evolved(
        lambda r, t: gaussian(r, 120, 5, 2), times=[1e4], grid=fixed_grid(np.linspace(119.5, 120.5, 21))
    )
    summary = summarize(run)
    (ring,) = summary["rings"]
    assert ring["fwhm_au"] == pytest.approx(1, rel=0.02)
    assert ring["gap_depth"] == 1000
    assert any("all but empty" in note for note in summary["notes"])
    assert not any("piled up" in note for note in summary["notes"])


def test_a_ring_of_one_cell_between_emptied_gaps_is_as_wide_as_that_cell_and_is_flagged():
    grid = fixed_grid([40, 50, 119.98, 120.02, 190, 200])
    summary = summarize(evolved(lambda r, t: np.where(abs(r - 120) < 1, 50, 1e-8), times=[1e4], grid=grid))
    (ring,) = summary["rings"]
    assert ring["fwhm_au"] == pytest.approx(0.04)
    assert (ring["cells_across"], ring["resolved"]) == (1, False)
    assert any("120 au is unresolved" in note and "grid.cells" in note for note in summary["notes"])


def test_a_ring_at_rest_does_not_migrate_while_its_background_drains():
    def density(r, t):
        return gaussian(r, 120.02, 5, 2) + 10 / r * np.exp(-t / 2000 * r / 100)

    (track,) = follow_rings(evolved(density, times=np.arange(11) * 2000))
    assert abs(track.migration_speed) < 1e-7  # under a thousandth of its width over the run


def test_a_ring_that_grows_out_of_a_plateau_migrates_with_its_peak():
    def density(r, t):
        peak = 120 - 1e-4 * t
        plateau = 1 / (1 + np.exp(2 * (r - peak))) / (1 + np.exp(peak - 12 - r))
        return 0.02 + plateau + gaussian(r, peak, 1 + t / 30_000, 2)

    (track,) = follow_rings(evolved(density, times=np.arange(11) * 2000))
    assert track.rings[5].fwhm > 3 * track.rings[-1].fwhm  # it leaves the plateau while its speed is measured
    assert track.migration_speed == pytest.approx(-1e-4, rel=0.2)  # the plateau's brink shifts the peak


def test_drift_that_fills_the_inner_disk_is_no_pile_at_the_edge():
    def notes(density):
        return " ".join(summarize(evolved(density))["notes"])

    assert "piled up" not in notes(lambda r, t: 50 / r)
    assert "piled up at the inner edge" in notes(lambda r, t: 50 / r + gaussian(r, 40, 9, 1))


@pytest.mark.parametrize("share_of_drift, is_pile", [(1, False), (0.1, True)])
def test_the_last_dust_to_drift_out_of_an_open_edge_is_no_pile(share_of_drift, is_pile):
    settings = SLOPING | {"grid.boundary": "open"}
    drift = SyntheticRun([], settings=settings).disk.drift(40.0).dust_radial
    run = evolved(
        lambda r, t: 1e-9 + gaussian(r, 40, 1, 6),
        settings,
        nodes=lambda r, t: {"v_r": share_of_drift * drift},
    )
    assert ("piled up at the inner edge" in " ".join(summarize(run)["notes"])) == is_pile


@pytest.mark.parametrize(
    ("gravity", "rotation", "origin"),
    [
        # Pressure takes a squeeze of (c_d / 0.85 au)^2 = 6e-5 / yr^2 to hold.
        (squeeze(1e-4), squeeze(-3e-5), "instability"),  # gas that gravity drew in turns against it
        (squeeze(1e-5), squeeze(-3e-6), "drift"),  # gravity is too weak to hold the ring
        (squeeze(1e-4), squeeze(1e-6, fwhm=30), "trap"),  # a ring in a trap that has grown heavy
        (squeeze(1e-6), squeeze(1e-5), "trap"),  # a pressure maximum
        (squeeze(1e-6), lambda r: gaussian(r, 100, 3e-5, 3) - 4e-5, "trap"),  # the headwind only slackens
    ],
)
def test_the_origin_is_the_force_that_gathers_the_dust(gravity, rotation, origin):
    run = evolved(
        lambda r, t: 10 / r + gaussian(r, 100, 1, 2),
        nodes=lambda r, t: {"g": gravity(r)},
        gas_nodes=lambda r, t: {"g": gravity(r), "w": r * rotation(r) / (2 * OMEGA * (r / 100) ** -1.5)},
    )
    assert [ring.origin for ring in find_rings(run)] == [origin]


@pytest.mark.parametrize(("time", "origin"), [(1e4, "drift"), (1e6, "instability")])
def test_gravity_must_have_had_time_to_make_a_ring_in_cold_dust(time, origin):
    """It compresses the dust at the rate St s / (Omega (1 + St^2)), which is once in 160 kyr."""
    settings = {"dust.velocity_dispersion": 0, "dust.stokes": 1}
    run = evolved(
        lambda r, t: 1 + gaussian(r, 100, 9, 1),
        settings,
        (0, time),
        nodes=lambda r, t: {"g": squeeze(8e-8)(r)},
    )
    assert [ring.origin for ring in find_rings(run)] == [origin]


@pytest.mark.parametrize(("fwhm", "origin"), [(6, "initial"), (0.5, "instability")])
def test_a_ring_that_the_run_began_with_is_initial_until_it_collapses(fwhm, origin):
    def grid(t):  # the dust moves inward by 20 au
        r = np.linspace(40, 200, 4001) - 2e-3 * t
        return r[r >= 40], np.flatnonzero(r >= 40)

    def contrast(r, t):
        return 1 + gaussian(r, 130 - 2e-3 * t, 20, fwhm if t else 8)

    gravity = squeeze(3e-3, 110, 1)
    run = SyntheticRun([0, 1e4], contrast, settings=SLOPING, grid=grid, nodes=lambda r, t: {"g": gravity(r)})
    assert [ring.origin for ring in find_rings(run)] == [origin]
