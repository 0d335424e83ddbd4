"""Rings as an observer measures them in a radial profile, of data or of a model, and as they truly are.

A ring is a peak that stands clear of the noise, and a tenth above the dips that part it from higher peaks.
Only the whole profile and the beam decide that. A column of errors does not, since some are errors of the
mean and others the scatter round an ellipse, which is ten times as large.

A Gaussian of height A and standard deviation S is fitted round each peak. The beam has the standard
deviation b in the plane of the disk, so the ring's own width is sigma = sqrt(S^2 - b^2). With the Planck
function B and the absorption opacity kappa, an observer infers

    tau = -ln(1 - A S / (sigma B))        and, for an optically thin ring,   M = (2 pi)^1.5 r S A / (kappa B)
"""

from dataclasses import dataclass
from itertools import pairwise
from math import exp, log1p, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit

from mpisgi.analysis.peaks import prominent_peaks
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.rings import Ring, rings_of
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G, MASS_UNIT_IN_G, RESOLVED_CELLS
from mpisgi.model.fields import Array
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.opacity import Opacity
from mpisgi.observing.radiation import planck
from mpisgi.observing.records import Record
from mpisgi.observing.view import FWHM_OVER_SIGMA
from mpisgi.storage.snapshot import Snapshot

_LEAST_CONTRAST, _MOST_CONTRAST = 1.1, 100.0
# In standard deviations. Noise on a flat shelf spans 4 to 6 of them, and an image's zero is off by 1 or 2.
_LEAST_PROMINENCE, _LEAST_HEIGHT = 7.0, 8.0
_LEAST_NOISE = 1e-5  # of the brightest point; a computed profile is no smoother
_MOST_ROUGHNESS = 0.03  # likewise; a rougher profile that stays above zero is crowded with rings
_FIT_WINDOW = 5.0  # au
_GAPS_WITHIN = 4.0  # half widths, by which a Gaussian has fallen to 1e-5
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_MEASURED = "radius_au width_au mass_earth line_mass_g_per_cm line_mass_over_critical optical_depth"
RING_KEYS = (*_MEASURED.split(), "albedo", "detected", "blended", "resolved")
RING_KEYS += tuple(f"inferred_{key}" for key in _MEASURED.split())
# Softening weakens the gravity of a wave by about kh, which is a third for a ring ten softening lengths wide.
_SOFTENED_BELOW = 10.0


@dataclass(frozen=True)
class SeenRing:
    """Lengths are in au, and the height in Jy/arcsec^2."""

    radius: float
    height: float
    blurred_width: float
    blur: float  # the beam's part of that
    contrast: float  # the peak over the shallower of the gaps beside it
    significance: float  # its height above its dips, in standard deviations of the noise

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


class LeftOutPeak(NamedTuple):
    """A peak that is not counted as a ring."""

    radius_au: float
    significance: float
    reason: str


def find_seen_rings(
    radii: Array, intensity: Array, resolution: float, noise: Array | float = 0.0
) -> tuple[list[SeenRing], list[LeftOutPeak]]:
    """The rings and all other peaks, from the inside out. `resolution` is the beam's FWHM in au."""
    least = max(_LEAST_NOISE * intensity.max(), 1e-300)
    noise = np.maximum(noise + np.zeros_like(radii), least)
    peaks, left_out = {}, []
    for peak, base in zip(*prominent_peaks(intensity, 1.0), strict=True):
        # The dip may be a trough of the stronger noise further in.
        dip = min(np.flatnonzero(intensity == base), key=lambda place: abs(place - peak))
        top, spread = intensity[peak], max(noise[peak], noise[dip])
        significance = float((top - base) / spread)
        if significance < _LEAST_PROMINENCE or top < _LEAST_HEIGHT * noise[peak]:
            reason = "within the noise"
        elif top < _LEAST_CONTRAST * base:
            reason = f"a contrast under {_LEAST_CONTRAST}"
        else:
            peaks[peak] = base, spread
            continue
        if top - base > least:
            left_out.append(LeftOutPeak(float(radii[peak]), significance, reason))

    bounds = [0, *peaks, len(radii) - 1]
    gaps = [low + int(np.argmin(intensity[low : high + 1])) for low, high in pairwise(bounds)]
    rings = []
    for (peak, (base, spread)), (inner, outer) in zip(peaks.items(), pairwise(gaps), strict=True):
        own = slice(inner, outer + 1)
        rings.append(_measure(radii[own], intensity[own], peak - inner, base, resolution, spread))
    return rings, left_out


def _measure(r: Array, intensity: Array, peak: int, base: float, resolution: float, noise: float) -> SeenRing:
    """The ring at a peak, from the profile between the gaps that part it from its neighbours."""
    top, offset, blur = float(intensity[peak]), r - r[peak], resolution / FWHM_OVER_SIGMA

    def around(distance: float) -> np.ndarray:
        return (np.abs(offset) <= distance) | (np.abs(np.arange(len(r)) - peak) <= 1)

    # The steeper side gives the half width, since the other may end in a shelf.
    half_width = float(np.abs(offset[intensity <= (top + base) / 2]).min())
    near = around(_GAPS_WITHIN * half_width)
    gap = max(intensity[near & (offset < 0)].min(), intensity[near & (offset > 0)].min(), noise)

    def gaussian_within(window: float) -> tuple[float, float, float]:
        # A Gaussian is a parabola in the logarithm, and these weights make its errors those of the intensity.
        fitted = around(max(window, half_width / 2))
        values = np.maximum(intensity[fitted] / top, 1e-3)
        level, slope, curvature = polyfit(offset[fitted], np.log(values), 2, w=values).tolist()
        # A top may be too flat or too ragged for a fit. Even the faintest ring has S under three half widths.
        if max(abs(slope) * half_width, 1 / 9) >= -2 * curvature * half_width**2:
            return top, 0.0, 2 * half_width / FWHM_OVER_SIGMA
        shift = -slope / (2 * curvature)
        return top * exp(level + slope * shift / 2), shift, sqrt(-0.5 / curvature)

    # A wide window would move the radius towards the ring's gentler side.
    (height, _, width), (_, shift, _) = gaussian_within(max(_FIT_WINDOW, 1.5 * blur)), gaussian_within(blur)
    contrast = float(min(top / gap, _MOST_CONTRAST))
    return SeenRing(float(r[peak] + shift), height, width, blur, contrast, float((top - base) / noise))


def estimate_noise(radii: Array, intensity: Array, resolution: float) -> Array:
    """The standard deviation of a profile's noise at each radius, from the fainter half of the profile.

    Fourth differences over a beam or half of one cancel a smooth disk, but not its noise. Rings add to them,
    so the smaller serves. Intensities below zero are noise whatever its scale. Inward of where it is measured
    the noise rises as r^-1/2, since an ellipse there holds fewer beams.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and only data need it

    profile, step = CubicSpline(radii, intensity), float(np.median(np.diff(radii)))
    estimates, where = [], float(np.median(radii))
    # The shorter differences are less certain, and fall steeply if the noise is a little wider than the beam.
    for beams, margin in ((0.5, 2.0), (1.0, 1.0)):
        lag = step * max(round(beams * resolution / step), 1)
        middles = radii[(radii - 2 * lag >= radii[0]) & (radii + 2 * lag <= radii[-1])]
        if len(middles) < len(_FOURTH_DIFFERENCE):
            continue
        samples = profile(middles[:, None] + lag * np.arange(-2, 3))
        faint = np.argsort(samples.mean(axis=1))[: len(middles) // 2 + 1]
        correlation = 4.0 ** -np.square(lag / resolution * np.subtract.outer(range(5), range(5)))
        gain = sqrt(_FOURTH_DIFFERENCE @ correlation @ _FOURTH_DIFFERENCE)
        estimates.append(margin * _scatter(samples[faint] @ _FOURTH_DIFFERENCE) / gain)
        where = float(np.median(middles[faint]))
    rise = np.sqrt(np.maximum(where / np.maximum(radii, resolution), 1.0))
    roughness = np.minimum(rise * min(estimates, default=0.0), _MOST_ROUGHNESS * intensity.max())
    return np.maximum(roughness, rise * _scatter(intensity[intensity < 0]))


def _scatter(values: Array) -> float:
    """The standard deviation about zero, unmoved by a few large values."""
    from astropy.stats import biweight_scale

    return float(biweight_scale(np.append(values, -values), M=0.0)) if len(values) else 0.0


def true_rings(snapshot: Snapshot) -> list[Ring]:
    """From the inside out. Unlike `find_rings`, this takes a snapshot that fails its checksums."""
    return sorted(rings_of(Profile(snapshot, "dust")), key=lambda ring: ring.radius)


def ring_records(
    rings: list[Ring], seen: list[SeenRing], dust: DustDisk, opacity: Opacity, wavelength: float
) -> list[Record]:
    """One record for each true ring. Rings that the beam blends share one inference."""
    matches = [_match(ring, seen) for ring in rings]
    records = []
    for ring, match in zip(rings, matches, strict=True):
        sigma, absorption, scattering = _column_at(dust, opacity, wavelength, ring.radius)
        record: Record = dict.fromkeys(RING_KEYS) | {
            "radius_au": ring.radius,
            "width_au": ring.fwhm / FWHM_OVER_SIGMA,
            "mass_earth": ring.mass_earth,
            "line_mass_g_per_cm": ring.line_mass,
            "line_mass_over_critical": ring.line_mass_over_critical,
            "optical_depth": absorption,
            "albedo": scattering / (absorption + scattering),
            "detected": match is not None,
            "blended": match is not None and matches.count(match) > 1,
            "resolved": match is not None and match.resolved,
        }
        if match is not None:
            source = float(planck(wavelength, dust.temperature(match.radius)))
            line_mass = match.thin_line_mass(source, absorption / sigma)
            per_critical = (ring.line_mass_over_critical or 0.0) / ring.line_mass
            record |= {
                "inferred_radius_au": match.radius,
                "inferred_width_au": match.width,
                "inferred_mass_earth": 2 * pi * match.radius * line_mass * MASS_UNIT_IN_G / EARTH_MASS_IN_G,
                "inferred_line_mass_g_per_cm": line_mass * AU_IN_CM,
                "inferred_line_mass_over_critical": line_mass * AU_IN_CM * per_critical or None,
                "inferred_optical_depth": match.optical_depth(source),
            }
        records.append(record)
    return records


def _match(ring: Ring, seen: list[SeenRing]) -> SeenRing | None:
    """The nearest ring of the light that holds this one. A broad plateau does not hold all that is on it."""
    reach = [min(each.blurred_width, max(_FIT_WINDOW, 1.5 * each.blur, ring.fwhm)) for each in seen]
    near = [each for each, far in zip(seen, reach, strict=True) if abs(each.radius - ring.radius) < 1.2 * far]
    return min(near, key=lambda each: abs(each.radius - ring.radius), default=None)


def _column_at(dust: DustDisk, opacity: Opacity, wavelength: float, radius: float) -> list[float]:
    """The surface density of all the dust, and its vertical depths of absorption and scattering."""
    total = np.zeros(3)
    for layer in dust.layers:
        after = int(np.searchsorted(layer.edges, radius, "right"))
        cell = slice(max(after - 1, 0), after)  # empty beyond the layer
        if len(sigma := layer.sigma[cell]):
            total += sigma * np.append(1.0, opacity(wavelength, layer.largest[cell], layer.sizes))
    return total.tolist()


def width_warnings(snapshot: Snapshot, rings: list[Ring]) -> list[str]:
    """Say so if numerics set the widths of rings. A black ring's flux is in proportion to its width."""
    gravity, warnings = snapshot.config.gravity, []
    if rings and gravity.solver != "none" and gravity.softening != "thickness":
        fluid = snapshot.dusts[-1]
        lengths = np.interp([ring.radius for ring in rings], fluid.values("r"), fluid.values("softening"))
        softened = [ring for ring, h in zip(rings, lengths, strict=True) if ring.fwhm < _SOFTENED_BELOW * h]
        if softened:
            warnings.append(
                f"The softening, not physics, sets the width and so the flux of {_listed(softened)}. For "
                'widths to compare with observations, use turbulence and gravity.softening = "thickness".'
            )
    if coarse := [ring for ring in rings if not ring.resolved]:
        warnings.append(
            f"Fewer than {RESOLVED_CELLS} cells lie across {_listed(coarse)}, so the grid sets the width and "
            "the flux there. Run with more cells, or a smaller grid.merge_below."
        )
    return warnings


def _listed(rings: list[Ring]) -> str:
    radii = ", ".join(f"{ring.radius:.4g}" for ring in rings)
    return f"the ring{'s' * (len(rings) > 1)} at {radii} au"
