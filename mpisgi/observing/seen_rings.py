"""Rings as an observer measures them in a radial profile, whether of data or of a model.

A Gaussian of height A and standard deviation S is fitted within 5 au of each peak. The beam has the standard
deviation b in the plane of the disk, so the ring's own width is sigma = sqrt(S^2 - b^2). With the Planck
function B and the absorption opacity kappa, an observer infers

    tau = -ln(1 - A S / (sigma B))        and, for an optically thin ring,   M = (2 pi)^1.5 r S A / (kappa B)
"""

from dataclasses import dataclass
from itertools import pairwise
from math import log1p, pi, sqrt

import numpy as np
from scipy.optimize import leastsq

from mpisgi.model.fields import Array
from mpisgi.observing.view import FWHM_OVER_SIGMA, View

_WINDOW = 5.0  # au
_GAPS_WITHIN = 0.2  # of a ring's radius
_LEAST_CONTRAST, _MOST_CONTRAST = 1.2, 100.0
_LEAST_SIGNIFICANCE = 5.0  # from trough to peak, noise alone reaches 4 standard deviations


@dataclass(frozen=True)
class SeenRing:
    """Lengths are in au, and the height in Jy/arcsec^2."""

    radius: float
    height: float
    blurred_width: float
    blur: float  # the beam's part of that
    contrast: float  # the peak over the shallower of its two gaps

    @property
    def width(self) -> float:
        """The standard deviation with the beam taken out."""
        return sqrt(max(self.blurred_width**2 - self.blur**2, 0.0))

    @property
    def resolved(self) -> bool:
        """Below half of the beam's width, a 10% error in the beam would account for all of the ring's."""
        return self.width > self.blur / 2

    def optical_depth(self, planck: float) -> float | None:
        """None if the ring is unresolved, or brighter than a black body."""
        filled = self.height * self.blurred_width / (self.width * planck) if self.resolved else 1.0
        return -log1p(-filled) if filled < 1 else None

    def thin_line_mass(self, planck: float, absorption: float) -> float:
        """M / (2 pi r), in g/cm^2 times au."""
        return sqrt(2 * pi) * self.blurred_width * self.height / (absorption * planck)


def find_seen_rings(
    radii: Array, intensity: Array, view: View, span: tuple[float, float], noise: Array | float = 0.0
) -> list[SeenRing]:
    """The rings that peak within `span`, from the inside out."""
    blur = view.resolution / FWHM_OVER_SIGMA
    floor = np.maximum(_LEAST_SIGNIFICANCE * noise + np.zeros_like(radii), 1e-5 * intensity.max())
    peaks = _peaks(radii, intensity, floor, view)
    bounds = [0, *peaks, len(radii) - 1]
    gaps = [low + int(np.argmin(intensity[low : high + 1])) for low, high in pairwise(bounds)]
    window, rings = max(_WINDOW, 1.5 * blur), []
    for (peak, base), (inner, outer) in zip(peaks.items(), pairwise(gaps), strict=True):
        # The fit takes at least three points, but none of the next ring's.
        near = np.arange(inner, outer + 1)
        near = near[(np.abs(radii[near] - radii[peak]) <= window) | (np.abs(near - peak) <= 1)]
        top = intensity[peak]
        height, center, width = _fit_gaussian(radii[near], intensity[near], (top, radii[peak], blur))
        # On a slight bump, a fit that is far wider than its window has measured the disk beneath.
        is_ring = radii[near[0]] < center < radii[near[-1]] and (width < 2 * window or top > 2 * base)
        if is_ring and span[0] <= center <= span[1]:
            gap = max(intensity[inner], intensity[outer], floor[peak] / _LEAST_SIGNIFICANCE)
            rings.append(SeenRing(center, height, width, blur, min(float(top / gap), _MOST_CONTRAST)))
    return rings


def _peaks(radii: Array, intensity: Array, floor: Array, view: View) -> dict[int, float]:
    """The index of each peak that stands out, with the level that it stands on."""
    middle, peaks = intensity[1:-1], {}
    for peak in 1 + np.flatnonzero(
        (middle > intensity[:-2]) & (middle >= intensity[2:]) & (middle > floor[1:-1])
    ):
        # A shoulder on the disk's long outer slope is no ring, so the gaps must be near.
        reach = max(_GAPS_WITHIN * radii[peak], 3 * view.resolution)
        first, end = np.searchsorted(radii, [radii[peak] - reach, radii[peak] + reach])
        top, base = intensity[peak], _base(intensity, int(peak), max(first - 1, 0), end + 1)
        if top > _LEAST_CONTRAST * base and top - base > floor[peak]:
            peaks[int(peak)] = base
    return peaks


def _base(intensity: Array, peak: int, first: int, end: int) -> float:
    """How low the profile falls on the shallower side of a peak, before it rises higher or leaves a range."""
    lowest = []
    for side in (intensity[first : peak + 1][::-1], intensity[peak:end]):
        higher = np.flatnonzero(side > side[0])
        lowest.append(side[: higher[0] if len(higher) else None].min())
    return float(max(lowest))


def _fit_gaussian(r: Array, values: Array, guess: tuple[float, float, float]) -> tuple[float, float, float]:
    def residual(p: Array) -> Array:
        return p[0] * np.exp(-0.5 * ((r - p[1]) / p[2]) ** 2) - values / guess[0]

    height, center, width = leastsq(residual, (1.0, guess[1], 1.5 * guess[2]), full_output=True)[0]
    return float(height * guess[0]), float(center), abs(float(width))
