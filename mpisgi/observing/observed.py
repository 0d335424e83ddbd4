"""An observed radial profile, and how one is taken from an image."""

from dataclasses import dataclass, replace
from math import pi
from typing import Any, Self

import numpy as np
from astropy import units as u
from scipy.ndimage import binary_erosion, map_coordinates

from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing.fits_image import SkyImage
from mpisgi.observing.image import PixelGrid
from mpisgi.observing.options import parse_unit, split_value
from mpisgi.observing.radiation import intensity_per_kelvin, planck
from mpisgi.observing.view import Beam, View

RAYLEIGH_JEANS, PLANCK = "K_RJ", "K_Planck"
INTENSITY_UNITS = f"Jy/sr, Jy/arcsec2, mJy/beam, {RAYLEIGH_JEANS} or {PLANCK}"
_POINTS_PER_BEAM = 10
_LEAST_COVERAGE = 0.25  # of an ellipse, by pixels that are in the image and not blank
# An image without noise has no scatter, and no model is this good.
_LEAST_ERROR = 2e-3


@dataclass(frozen=True)
class ObservedProfile:
    """Rising radii in au. The intensity and its error, that of a mean over one beam, are in Jy/arcsec^2."""

    radii: Array
    intensity: Array
    error: Array | None
    source: str  # what was read, for the record

    def within(self, inner: float, outer: float) -> Self:
        """The part between two radii."""
        kept = (self.radii >= inner) & (self.radii <= outer)
        error = None if self.error is None else self.error[kept]
        return replace(self, radii=self.radii[kept], intensity=self.intensity[kept], error=error)

    def thinned(self, view: View) -> Self:
        """Averaged into annuli, if its points lie far closer than the beam needs."""
        annulus = np.floor(self.radii * _POINTS_PER_BEAM / view.resolution)
        _, first, counts = np.unique(annulus, return_index=True, return_counts=True)
        if len(self.radii) < 4 * len(counts):
            return self

        def mean(values: Array) -> Array:
            return np.add.reduceat(values, first) / counts

        error = None if self.error is None else mean(self.error)
        return replace(self, radii=mean(self.radii), intensity=mean(self.intensity), error=error)


def to_intensity(
    values: Array, unit: str, beam: Beam, wavelength: float, pixel: float | None = None
) -> Array:
    """In Jy/arcsec^2. The message of a ValueError continues "the unit ...". `pixel` is a side in arcsec."""
    if unit.lower() == RAYLEIGH_JEANS.lower():
        return values * intensity_per_kelvin(wavelength)
    if unit.lower() == PLANCK.lower():
        return planck(wavelength, np.maximum(values, 0.0))
    parsed = parse_unit(unit)
    if parsed is not None and parsed.is_equivalent(u.K):
        raise ValueError(
            f"could be either brightness temperature: write {RAYLEIGH_JEANS} (Rayleigh-Jeans) or {PLANCK}"
        )
    areas = [(u.arcsec**2, 1.0), (u.beam, beam.area), *([(u.pix, pixel**2)] if pixel else [])]
    for area, size in areas:
        if parsed is not None and parsed.is_equivalent(u.Jy / area):
            return values * float(parsed.to(u.Jy / area) / size)
    raise ValueError(f"is no intensity: write one such as {INTENSITY_UNITS}")


def intensity_of_image(image: SkyImage, view: View, wavelength: float, given_unit: Any) -> Array:
    """The pixels in Jy/arcsec^2. A radio image in K has Rayleigh-Jeans temperatures, by convention."""
    unit = given_unit or (RAYLEIGH_JEANS if parse_unit(image.unit or "") == u.K else image.unit)
    if unit is None:
        raise InputError(
            f"{image.path} has no unit: its header lacks BUNIT. Give one, as in --units Jy/beam."
        )
    try:
        return to_intensity(image.pixels, str(unit), image.beam or view.beam, wavelength, image.size)
    except ValueError as error:
        raise InputError(f'{image.path}: the unit "{unit}" {error}, with --units.') from None


def profile_of_image(
    pixels: Array, grid: PixelGrid, view: View, outer: float, source: str
) -> ObservedProfile:
    """Means round ellipses out to `outer`. An error is the scatter round one, over the root of its beams.

    A spline interpolates the image. Sorting pixels into annuli would widen rings and favour some azimuths.
    """
    radii = np.arange(0.5, _POINTS_PER_BEAM * outer / view.resolution) * view.resolution / _POINTS_PER_BEAM
    count = 4 * int(np.clip(2 * outer / view.finest_blur, 16, 512))
    azimuths = np.linspace(0, 2 * pi, count, endpoint=False)
    east, north = view.to_sky(np.outer(radii, np.cos(azimuths)), np.outer(radii, np.sin(azimuths)))
    places = [grid.star[0] + north / grid.size, grid.star[1] - east / grid.size]
    finite = np.isfinite(pixels)
    values = map_coordinates(np.where(finite, pixels, 0), places, order=3, mode="mirror", output=float)
    # The spline feels a blank pixel from some way off.
    clear = binary_erosion(finite, iterations=2, border_value=1)
    known = map_coordinates(clear.astype(np.uint8), places, order=0) > 0
    coverage = known.mean(axis=1)
    if not (kept := coverage >= _LEAST_COVERAGE).any():
        raise InputError(f"{source} is blank around the star. Check --offset, or give another image.")
    radii, values, known = radii[kept], values[kept], known[kept]
    mean, scatter = values.mean(axis=1, where=known), values.std(axis=1, where=known)
    beams = np.maximum(2 * pi * radii * coverage[kept] / view.resolution, 1.0)
    floor = _LEAST_ERROR * np.abs(mean[radii > outer / 4]).max(initial=1e-30)
    error = np.maximum(scatter / np.sqrt(beams), floor)
    return ObservedProfile(radii, mean, error, f"{source}: azimuthal means, with errors from the scatter")


def constant_error(noise: Any, profile: ObservedProfile, view: View, wavelength: float) -> ObservedProfile:
    """The profile with one error for all its points, given as text or as a quantity."""
    value, unit = split_value(noise)
    try:
        error = to_intensity(np.full_like(profile.radii, value), unit, view.beam, wavelength)
    except ValueError as fault:
        raise InputError(f'--noise {noise}: the unit "{unit}" {fault}.') from None
    if not 0 < value < np.inf:
        raise InputError(f'--noise {noise} must be a number above zero, as in --noise "0.02 mJy/beam".')
    return replace(profile, error=error, source=f"{profile.source}; all errors taken as {noise}")
