"""From dust to light: Mie's spheres, the slab, and the slanted column."""

from math import pi, radians, tan

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import c, h, k_B
from scipy.integrate import quad
from scipy.special import expn, ndtr

from mpisgi.model.species import size_bins
from mpisgi.observing.emission import COARSE, FINE, Column, slanted_depths
from mpisgi.observing.opacity import GrainOpacity, SizeDistribution, efficiencies
from mpisgi.observing.radiation import brightness_temperature, intensity_per_kelvin, planck, slab

MU = np.cos(radians(35))
SLANT = tan(radians(35))


def test_mie_efficiencies():
    """The values are miepython's. The sphere is solved among others, as it is in use."""
    absorption, scattering = efficiencies(2.3 + 0.02j, np.array([0.1, 5.0, 300.0]))
    assert (absorption[1], scattering[1]) == pytest.approx((0.552176, 1.070006), rel=2e-6)


def test_small_spheres_follow_rayleigh():
    index, x = 2.3 + 0.02j, np.array([5e-5, 1e-3])
    polarizability = (index**2 - 1) / (index**2 + 2)
    absorption, scattering = efficiencies(index, x)
    assert absorption == pytest.approx(4 * x * polarizability.imag, rel=1e-4)
    assert scattering == pytest.approx(8 / 3 * x**4 * abs(polarizability) ** 2, rel=1e-3)


def test_opacities_of_a_distribution():
    """From a separate Mie code, which is within 2.5% of optool for the DSHARP mixture."""
    kappas = GrainOpacity()(0.125, np.array([0.1, 1.0]), SizeDistribution())
    assert pytest.approx(np.array([[1.994, 11.81], [1.266, 4.208]]), rel=0.01) == kappas.T


def test_the_mean_radius_by_mass_is_a_third_of_the_largest():
    """For dN/da ~ a^-3.5 from b to a, it is (a + sqrt(ab) + b) / 3."""
    largest = np.array([1e-4, 0.1, 30.0])
    mean = (largest + np.sqrt(largest * 1e-5) + 1e-5) / 3
    assert SizeDistribution().largest(mean) == pytest.approx(largest, rel=1e-4)


@pytest.mark.parametrize(("bins", "slope"), [(2, -3.5), (7, -3.5), (5, -2.0), (3, -5.0)])
def test_bins_add_up_to_their_whole_distribution(bins, slope):
    one_bin, opacity = SizeDistribution(slope, 1000 ** (1 / bins)), GrainOpacity()
    shares, means = np.transpose(size_bins(bins, 0.001, slope))
    total = opacity(0.125, one_bin.largest(0.3 * means), one_bin) @ shares
    whole = opacity(0.125, np.array([0.3]), SizeDistribution(slope, 1000))[:, 0]
    assert total == pytest.approx(whole, rel=3e-3)  # a bin's edge falls between the table's sizes


def slab_by_integral_equation(tau, albedo, mu):
    """S = (1 - w) B + w J on thin layers, where J is the integral of S E_1 / 2."""
    edges = tau * (1 - np.cos(np.linspace(0, pi, 301))) / 2
    distances = edges - (edges[1:, None] + edges[:-1, None]) / 2
    mean = np.diff(np.sign(distances) * (1 - expn(2, abs(distances)))) / 2
    source = np.linalg.solve(np.eye(300) - albedo * mean, np.full(300, 1 - albedo))
    return source @ -np.diff(np.exp(-edges / mu))


@pytest.mark.parametrize("mu", [0.26, 0.5, 1.0])
@pytest.mark.parametrize(
    ("tau", "albedo"), [(0.03, 0.9), (0.3, 0.99), (1, 0.9), (1, 2 / 3), (4, 0.3), (6, 0.95)]
)
def test_a_slab_that_scatters(tau, albedo, mu):
    found = slab(np.array([tau * (1 - albedo)]), np.array([tau * albedo]), mu)
    assert found == pytest.approx(slab_by_integral_equation(tau, albedo, mu), rel=3e-3)


@pytest.mark.parametrize(
    ("tau", "albedo", "mu", "expected"),
    [
        (1e9, 0.9, 1, np.sqrt(0.1) * 1.8501),  # sqrt(1 - w) times Chandrasekhar's H(mu)
        (2, 0, 0.5, 1 - np.exp(-4)),
        (1e-9, 0.9, 0.5, 2e-10),  # a thin slab emits what it absorbs
        (0, 0, 1, 0),
    ],
)
def test_limits_of_the_slab(tau, albedo, mu, expected):
    found = slab(np.array([tau * (1 - albedo)]), np.array([tau * albedo]), mu)
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-100)  # of the table's interpolation


def test_planck_and_brightness_temperatures():
    frequency = c / (1.25 * u.mm)
    exact = 2 * h * frequency**3 / c**2 / np.expm1(h * frequency / (k_B * 15 * u.K)) / u.sr
    assert planck(0.125, 15) == pytest.approx(exact.to_value("Jy / arcsec2"), rel=1e-12)
    assert planck(0.125, 15) == pytest.approx(0.414289, rel=1e-5)
    assert brightness_temperature(0.125, 0.1) == pytest.approx(6.56005, rel=1e-5)
    assert 0.1 / intensity_per_kelvin(0.125) == pytest.approx(2.40745, rel=1e-5)


def absorbing(edges, depths, heights):
    depths = np.asarray(depths, float)
    return Column(np.asarray(edges, float), np.array([depths, 0 * depths]), heights + 0 * depths)


def black_width(columns, fineness):
    edges, depths = slanted_depths(columns, SLANT, fineness)
    return slab(*depths, MU) @ np.diff(edges)


def exact_black_width(*rings):
    """The integral of 1 - exp(-tau / mu) by quadrature. Each ring is (tau, full width, height)."""

    def covered(x):
        tau = sum(
            t * (ndtr((x + w / 2) / (h * SLANT)) - ndtr((x - w / 2) / (h * SLANT))) for t, w, h in rings
        )
        return -np.expm1(-tau / MU)

    return 2 * quad(covered, 0, 30, points=[0.05, 0.3, 1, 3], limit=200)[0]


@pytest.mark.parametrize(
    "column",
    [
        absorbing([99.95, 100.05], [100], 0.3),
        absorbing([60, 99.95, 100.05, 140], [0, 100, 0], 0.3),
        absorbing([60, *np.linspace(99.95, 100.05, 401), 140], [0, *[100] * 400, 0], 0.3),
    ],
    ids=["alone", "between wide gaps", "of many cells"],
)
def test_a_thin_ring_is_seen_as_a_tall_wall(column):
    exact = exact_black_width((100, 0.1, 0.3))
    assert exact == pytest.approx(1.139, abs=5e-4)
    assert black_width([column], FINE) == pytest.approx(exact, rel=1e-4)
    assert black_width([column], COARSE) == pytest.approx(exact, rel=7e-3)


def test_each_fluid_and_each_cell_has_its_own_height():
    settled = absorbing([60, 99.95, 100.05, 140], [0, 100, 0], np.array([5.0, 0.1, 5.0]))
    stirred = absorbing([99, 101], [0.5], 4.0)
    exact = exact_black_width((100, 0.1, 0.1), (0.5, 2, 4.0))
    assert black_width([settled, stirred], FINE) == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize("slant", [0, 1e-3, 0.1, 3.7])
def test_slanting_keeps_the_mass(slant):
    random = np.random.default_rng(3)
    edges = 80 + np.cumsum(10 ** random.uniform(-5, 0, 300))
    column = absorbing(edges, 10 ** random.uniform(-3, 3, 299), 10 ** random.uniform(-2, 0, 299))
    fine_edges, depths = slanted_depths([column], slant, COARSE)
    assert pi * depths[0] @ np.diff(fine_edges**2) == pytest.approx(
        pi * column.depths[0] @ np.diff(edges**2), 1e-4
    )
