"""From light to visibilities, profiles and images."""

from math import pi, radians

import numpy as np
import pytest
from scipy.special import j0

from mpisgi.observing.emission import AZIMUTHS, Emission
from mpisgi.observing.observed import ObservedImage
from mpisgi.observing.radiation import ARCSEC
from mpisgi.observing.rings import find_seen_rings
from mpisgi.observing.telescope import BeamProfiler, PixelGrid, render, visibilities
from mpisgi.observing.view import Beam, View

AS_209 = View(121.0, 35.0, 86.0, Beam(0.038, 0.036, 68.0))
SKEWED = View(100.0, 62.0, 30.0, Beam(0.09, 0.05, 115.0))


def ring(radius, width, lopsided=0.0):
    """Of 1 Jy/arcsec^2 in the mean, and brighter on the minor axis if `lopsided`. Lengths are in au."""
    edges = np.array([radius - width / 2, radius + width / 2])
    return Emission([(edges, np.array([1 - lopsided * np.cos(2 * phi)])) for phi in AZIMUTHS])


def square(view, half, per_beam=7.0):
    size = view.beam.minor / per_beam
    middle = int(half / size)
    return PixelGrid((2 * middle, 2 * middle), size, (middle, middle))


THIN = ring(0.6 * 121, 0.001 * 121)


def test_visibilities_of_a_thin_ring():
    """The values are the closed form with J_1, which frank confirms."""
    found = 1e3 * visibilities(THIN, AS_209, np.array([0, 1e6, 5e6]))
    assert found == pytest.approx([3.088130, 0.117897, -0.225017], rel=1e-4)


def test_profile_of_a_thin_ring():
    """The values are from quadrature of the Hankel integral, with the beam averaged in closed form."""
    found = BeamProfiler(AS_209, 121 * np.array([0.6, 0.62]), THIN.outer)(THIN)
    assert found == pytest.approx([0.0229513, 0.0116078], rel=1e-4)


@pytest.mark.parametrize("view", [AS_209, SKEWED, View(140.0, 0.0, 0.0, Beam(0.05, 0.05))])
@pytest.mark.parametrize("pixels_wide", [0.01, 1.0, 30.0])
def test_image_profile_and_visibility_have_one_flux(view, pixels_wide):
    grid = square(view, 0.95)
    width = pixels_wide * grid.size * view.distance
    emission, exact = ring(50.3, width, 0.3), 2 * pi * 50.3 * width * view.mu / view.distance**2
    radii = np.linspace(0, 130, 600)
    profile = BeamProfiler(view, radii, emission.outer)(emission)
    fluxes = (
        render(emission, view, grid).sum(dtype=float) * grid.size**2 / view.beam.area,
        2 * pi * view.mu * np.trapezoid(profile * radii, radii) / view.distance**2,
        visibilities(emission, view, np.array([0.0, 1e6]))[0],
        emission.flux(view),
    )
    assert fluxes == pytest.approx([exact] * 4, rel=1e-4)


def summed_beams(view, grid, radius, flux, lopsided):
    """An independent image: a Gaussian beam at each of many points round the ring, in plain trigonometry."""
    phi = np.linspace(0, 2 * pi, 720, endpoint=False)
    along, across = radius / view.distance * np.cos(phi), radius / view.distance * np.sin(phi) * view.mu
    angle = radians(view.position_angle) + np.arctan2(across, along)
    image = np.zeros(grid.shape)
    for rho, theta, share in zip(np.hypot(along, across), angle, 1 - lopsided * np.cos(2 * phi), strict=True):
        east, north = grid.east - rho * np.sin(theta), grid.north[:, None] - rho * np.cos(theta)
        turn, squared = np.arctan2(east, north) - radians(view.beam.angle), east**2 + north**2
        form = (np.cos(turn) / view.beam.major) ** 2 + (np.sin(turn) / view.beam.minor) ** 2
        image += flux * share / len(phi) * 16 ** (-squared * form)
    return image


@pytest.mark.parametrize("per_beam", [7.0, 2.5])
def test_the_image_is_a_sum_of_beams(per_beam):
    """The field is off centre, is not square, and cuts the ring."""
    grid, emission = PixelGrid((60, 90), 0.05 / per_beam, (21.3, 50.6)), ring(30.0, 1e-3, 0.3)
    expected = summed_beams(SKEWED, grid, 30.0, emission.flux(SKEWED), 0.3)
    # Where the ring runs along a row, the bilinear weights err by up to 1/(24 sigma^2) = 0.47%, with sigma
    # in pixels. Straight lines between eight azimuths add up to 2% of the lopsided part, or 0.45%.
    assert render(emission, SKEWED, grid) == pytest.approx(expected, abs=9e-3 * expected.max())


@pytest.mark.parametrize("view", [AS_209, SKEWED])
def test_the_profile_is_the_mean_of_the_image_whatever_its_pixels(view):
    """The manual promises 1% of the peak for both."""
    emission, means = ring(60.0, 0.005, 0.3), []
    for grid in (square(view, 0.9, 7), square(view, 0.9, 14)):
        means.append(ObservedImage(render(emission, view, grid) / view.beam.area, grid, "").profile(view))
    for mean in means:
        expected = BeamProfiler(view, mean.radii, emission.outer)(emission)
        assert mean.intensity == pytest.approx(expected, abs=0.01 * expected.max())


def test_an_observer_recovers_a_resolved_thin_ring():
    edges = np.linspace(50, 100, 1001)
    intensity = 1e-3 * np.exp(-0.5 * (((edges[1:] + edges[:-1]) / 2 - 74.2) / 3.38) ** 2)
    emission, radii = Emission([(edges, intensity)] * 8), np.arange(0.5, 130)
    (seen,), _ = find_seen_rings(radii, BeamProfiler(AS_209, radii, 100)(emission), AS_209.resolution)
    # The beam draws a ring inward by b^2 / 2r = 0.03 au.
    assert (seen.radius, seen.width) == pytest.approx((74.17, 3.38), abs=0.02)
    assert seen.optical_depth(planck=0.01) == pytest.approx(-np.log(0.9), rel=5e-3)
    assert seen.thin_line_mass(0.01, absorption=2.0) == pytest.approx(0.05 * 3.38 * np.sqrt(2 * pi), rel=5e-3)


@pytest.mark.slow
def test_visibilities_agree_with_frank():
    hankel = pytest.importorskip("frank.hankel")
    geometry = pytest.importorskip("frank.geometry").FixedGeometry(35.0, 86.0, 0.0, 0.0)

    def brightness(arcsec):
        return 0.1 * np.exp(-0.5 * ((arcsec - 0.6) / 0.03) ** 2) + 0.3 * np.exp(-0.5 * (arcsec / 0.15) ** 2)

    east, north = np.random.default_rng(1).uniform(-4e6, 4e6, (2, 200))
    baselines = np.hypot(*geometry.deproject(east, north)[:2])
    transform = hankel.DiscreteHankelTransform(1.6 * ARCSEC, 400)
    theirs = AS_209.mu * transform.transform(brightness(transform.r / ARCSEC) / ARCSEC**2, baselines)
    edges = np.linspace(0, 1.6, 32001)
    emission = Emission([(121 * edges, brightness((edges[1:] + edges[:-1]) / 2))] * 8)
    assert visibilities(emission, AS_209, baselines) == pytest.approx(
        theirs, abs=1e-6 * emission.flux(AS_209)
    )

    # frank's deprojection must also give the transform of our image, which fixes the sense of the angles.
    grid, view = square(SKEWED, 0.8), SKEWED
    pixels = render(ring(40.0, 0.01), view, grid) * grid.size**2 / view.beam.area
    east, north = east[:20] / 4, north[:20] / 4
    waves = [
        np.cos(2 * pi * ARCSEC * (u * grid.east + v * grid.north[:, None]))
        for u, v in zip(east, north, strict=True)
    ]
    taper = np.exp(-2 * (pi * ARCSEC) ** 2 * view.beam.variance(east, north))
    q = np.hypot(*type(geometry)(62.0, 30.0, 0.0, 0.0).deproject(east, north)[:2])
    expected = taper * j0(2 * pi * q * 0.4 * ARCSEC)
    assert [(pixels * wave).sum() / pixels.sum() for wave in waves] == pytest.approx(expected, abs=1e-3)
