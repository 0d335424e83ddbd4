"""The one finder of rings in light, on profiles whose rings are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import mpisgi
from mpisgi.observing.fit import Target
from mpisgi.observing.observed import ObservedProfile
from mpisgi.observing.rings import estimate_noise, find_seen_rings
from mpisgi.observing.view import Beam, View

CASES = Path(__file__).with_name("cases")
VIEW = View(140.0, 0.0, 0.0, Beam(0.04, 0.04))
BEAM = 5.6  # au
RADII = np.arange(0.5, 250)


def gaussian(radius, width):
    return np.exp(-0.5 * ((RADII - radius) / width) ** 2)


def noise(seed, correlated=True):
    """Of unit standard deviation. Smoothing over s points divides the variance by 2 sqrt(pi) s."""
    white, blur = np.random.default_rng(seed).normal(size=len(RADII)), BEAM / 2.3548
    return (
        gaussian_filter1d(white, blur, mode="wrap") * np.sqrt(2 * np.sqrt(np.pi) * blur)
        if correlated
        else white
    )


@pytest.mark.parametrize("radii", ["50,140", "10,200", "60,135"])
@pytest.mark.parametrize(
    ("name", "rings"),
    [
        ("ring_on_a_shelf", [(75, 3.0)]),
        ("ring_with_scatter_column", [(85, 3.4)]),
        ("broad_ring", [(133, 2.1)]),
        ("zero_error_at_centre", [(75, 31)]),
        ("smooth_disk_with_noise", []),
    ],
)
def test_each_case_gives_its_rings_whatever_the_range(disks, name, rings, radii):
    sky = {"distance": "140 pc", "inclination": 0, "beam": 0.04}
    found = mpisgi.compare(disks / "smooth", CASES / f"{name}.csv", **sky, radii=radii).observed_rings
    assert list(found["radius"].value) == pytest.approx([radius for radius, _ in rings], abs=0.5)
    assert list(found["contrast"]) == pytest.approx([contrast for _, contrast in rings], rel=0.02)


def test_neither_the_errors_nor_the_range_change_a_ring():
    """The outer ring has a hundredth of the inner one's brightness. Only the innermost error is zero."""
    intensity = 3 * gaussian(0, 12) + gaussian(60, 5) + 0.01 * gaussian(130, 6) + 4e-4 * noise(1)
    errors = None, np.full_like(RADII, 4e-4), 4e-4 * np.sqrt(2 * np.pi * (RADII - 0.5) / BEAM)
    targets = [
        Target(ObservedProfile(RADII, intensity, error, ""), VIEW, span, 250)
        for error in errors
        for span in ((0, 250), (55, 135))
    ]
    assert [ring.radius for ring in targets[0].rings] == pytest.approx([60, 130], abs=1.0)
    assert all(target.rings == targets[0].rings and target.error.all() for target in targets)


def test_every_peak_is_a_ring_or_is_listed_with_its_reason():
    disk = (1 + 0.05 * gaussian(25, 4) + gaussian(60, 4) + gaussian(100, 4)) / (1 + np.exp((RADII - 130) / 3))
    intensity = disk + 1e-3 * noise(2)
    target = Target(ObservedProfile(RADII, intensity, None, ""), VIEW, (10, 80), 250)
    reasons = {round(peak.radius_au): peak.reason for peak in target.left_out if peak.significance > 10}
    assert reasons == {24: "a contrast under 1.1", 100: "beyond the compared radii"}
    peaks = (intensity[1:-1] > intensity[:-2]) & (intensity[1:-1] > intensity[2:])
    assert (len(target.rings), len(target.left_out)) == (1, peaks.sum() - 1)


@pytest.mark.parametrize("correlated", [True, False])
def test_noise_is_estimated_and_makes_no_rings(correlated):
    """Fourth differences over a beam take white noise for sqrt(70 / 42) = 1.29 times what it is."""
    estimates = []
    for seed in range(40):
        intensity = gaussian(0, 20) + 1e-3 * noise(seed, correlated)
        estimates.append(estimate_noise(RADII, intensity, BEAM))
        assert not find_seen_rings(RADII, intensity, BEAM, estimates[-1])[0]
    assert np.median(estimates, axis=0)[-1] == pytest.approx(1e-3 if correlated else 1.29e-3, rel=0.2)


@pytest.mark.parametrize("end", [150, np.inf])
def test_noise_on_a_faint_shelf_makes_no_rings_and_hides_no_clear_one(end):
    """The noise falls outward, as that of means round ellipses does. It is 1.2e-3 at the ring."""
    disk = gaussian(0, 10) + 0.015 / (1 + np.exp((RADII - end) / 3))
    for seed in range(40):
        shelf = disk + 1e-3 * noise(seed) * np.sqrt(175 / np.maximum(RADII, BEAM))
        for intensity, radii in ((shelf, []), (shelf + 0.025 * gaussian(120, 5), [120])):
            rings, _ = find_seen_rings(RADII, intensity, BEAM, estimate_noise(RADII, intensity, BEAM))
            assert [ring.radius for ring in rings] == pytest.approx(radii, abs=BEAM / 2)


def test_a_ring_in_a_coarse_profile_is_found():
    intensity = (gaussian(0, 15) + 0.3 * gaussian(90, 8))[::8]
    (ring,), _ = find_seen_rings(RADII[::8], intensity, BEAM, estimate_noise(RADII[::8], intensity, BEAM))
    assert (ring.radius, ring.blurred_width, ring.height) == pytest.approx((90, 8, 0.3), rel=1e-3)
