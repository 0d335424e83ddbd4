import numpy as np
import pytest
from astropy import constants, units
from scipy.signal import find_peaks
from scipy.special import erf
from synthetic import FWHM_OVER_SIGMA, SHEET, SyntheticRun, fixed_grid, gaussian, rings

from mpisgi.analysis import NotMeasurable, find_rings, summarize
from mpisgi.analysis.peaks import prominent_peaks


@pytest.mark.parametrize("contrast", [1, 1.2, 2])
def test_peaks_and_their_bases_are_scipys(contrast):
    values = np.exp(0.2 * np.random.default_rng(1).normal(size=2000).cumsum()).repeat([1, 3] * 1000)
    tops, found = find_peaks(values, prominence=0)
    bases = values[tops] - found["prominences"]
    prominent = values[tops] > contrast * bases
    np.testing.assert_allclose(prominent_peaks(values, contrast), (tops[prominent], bases[prominent]))


def test_a_gaussian_ring_has_its_analytic_measures():
    run = SyntheticRun([0], lambda r, t: rings(r, (120.01, 50, 0.8), floor=0.04), gas=lambda r, t: 1.25)
    (ring,) = find_rings(run)

    gas_sigma = 9.645 * units.g / units.cm**2
    width = 0.8 * units.au / FWHM_OVER_SIGMA
    line_mass = 50 * 0.1 * gas_sigma * np.sqrt(2 * np.pi) * width * erf(np.sqrt(np.log(2)))
    critical = 2 * (0.1 * np.sqrt(8 / 3) * 186.6 * units.m / units.s) ** 2 / constants.G
    assert (ring.radius, ring.center) == pytest.approx((120.01, 120.01), abs=1e-6)
    assert ring.contrast == pytest.approx(50, rel=1e-3)
    assert ring.fwhm == pytest.approx(0.8, rel=1e-3)
    assert ring.line_mass == pytest.approx(line_mass.to_value("g / cm"), rel=2e-3)
    assert ring.line_mass_over_critical == pytest.approx((line_mass / critical).to_value(""), rel=2e-3)
    assert ring.dust_to_gas == pytest.approx(50 * 0.1 / 1.25, rel=1e-3)
    assert ring.gap_depth == pytest.approx(25)


@pytest.mark.parametrize("sizes", [1, 2])
@pytest.mark.parametrize("cells_in_sigma", [2, 3, 4.5])
@pytest.mark.parametrize("phase", [0, 0.3, 0.5])
def test_a_ring_is_measured_between_its_cells(sizes, cells_in_sigma, phase):
    """The cells hold a Gaussian's exact means, and widen by up to 15% each away from its crest."""

    def nodes(phase, cells):
        offsets = np.sinh(0.14 * (np.arange(-60, 61) + phase)) / (0.14 * cells) / FWHM_OVER_SIGMA
        return np.concatenate([[60], 100 + offsets[abs(offsets) < 35], [140]])

    def means(r):
        enclosed = erf((r - 100) * FWHM_OVER_SIGMA / np.sqrt(2)) * np.sqrt(np.pi / 2) / FWHM_OVER_SIGMA
        return lambda centers, t: 1e-3 + 50 * np.diff(enclosed) / np.diff(r)

    grids = [nodes(phase + 0.37, 1.2 * cells_in_sigma), nodes(phase, cells_in_sigma)][-sizes:]
    run = SyntheticRun(
        [0], list(map(means, grids)), settings={"dust.bins": sizes}, grid=list(map(fixed_grid, grids))
    )
    (ring,) = find_rings(run)
    tolerance = 0.002 if sizes == 1 else 0.01
    assert (ring.contrast, ring.fwhm) == pytest.approx((50, 1), rel=tolerance)
    assert ring.radius == pytest.approx(100, abs=tolerance)
    assert ring.resolved


def test_rings_come_densest_first_each_with_its_own_gaps():
    def dust(r, t):
        floor = np.select([r < 80, r < 100, r < 120], [0.5, 0.25, 0.2], 0.1)
        return rings(r, (80, 5, 1), (100, 30, 1), (120, 9, 1), (130, 1.9, 1), floor=floor)

    found = find_rings(SyntheticRun([0], dust))
    assert [ring.center for ring in found] == pytest.approx([100, 120, 80])
    assert [ring.gap_depth for ring in found] == pytest.approx([5, 10, 4])


def test_ripples_on_a_ring_are_not_rings():
    run = SyntheticRun([0], lambda r, t: rings(r, (100, 40, 3)) * (1 + 0.1 * np.cos(30 * r)))
    assert len(find_rings(run)) == 1


def test_a_flat_or_twin_top_is_one_ring():
    def dust(r, t):
        return np.minimum(rings(r, (80, 40, 2), (119.4, 40, 1), (120.6, 40, 1)), 20)

    assert sorted(ring.center for ring in find_rings(SyntheticRun([0], dust))) == pytest.approx([80, 120])


@pytest.mark.parametrize(("center", "edge"), [(140, "outer"), (139, "outer"), (60, "inner"), (60.3, "inner")])
def test_a_pile_up_at_an_edge_is_no_ring(center, edge):
    summary = summarize(SyntheticRun([0], lambda r, t: rings(r, (center, 90, 0.2), (136, 10, 0.5))))
    assert [ring["radius_au"] for ring in summary["rings"]] == pytest.approx([136], abs=0.02)
    assert any(f"piled up at the {edge} edge" in note for note in summary["notes"])


def test_a_steep_profile_has_rings_only_where_it_is_perturbed():
    settings = {"gas.density_slope": -2}
    assert find_rings(SyntheticRun([0], settings=settings)) == []
    (ring,) = find_rings(SyntheticRun([0], lambda r, t: 1 + gaussian(r, 130.01, 2, 1), settings=settings))
    assert ring.contrast == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("center", [90.0025, 109.9025, 100.0025])
def test_a_ring_may_lie_across_a_periodic_edge(center):
    def dust(r, t):
        return rings(r, *((center + lap, 20, 1) for lap in (-20, 0, 20)))

    (ring,) = find_rings(SyntheticRun([0], dust, settings=SHEET))
    assert (ring.radius, ring.center, ring.fwhm) == pytest.approx((center, center, 1), abs=1e-3)


def test_the_average_over_a_ring_is_by_mass_on_an_uneven_grid():
    r = 100 + 40 * np.linspace(-1, 1, 301) ** 3
    run = SyntheticRun([0], lambda r, t: rings(r, (103, 20, 2)), grid=lambda t: (r, np.arange(301)))
    (ring,) = find_rings(run)
    assert ring.average(3 * r) == pytest.approx(3 * 103, abs=0.02)


def test_gas_alone_has_no_rings_to_find():
    with pytest.raises(NotMeasurable, match="no dust"):
        find_rings(SyntheticRun([0], settings={"dust.to_gas": 0}))
