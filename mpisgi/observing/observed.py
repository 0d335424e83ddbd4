"""An observed radial profile, and how one is taken from an image."""

from dataclasses import dataclass, replace
from math import ceil, pi
from typing import Any, Self

import numpy as np
from astropy import units as u
from scipy import fft
from scipy.ndimage import binary_erosion, map_coordinates

from mpisgi.config.units import parse_unit
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing import options
from mpisgi.observing.fits_image import SkyImage
from mpisgi.observing.radiation import intensity_per_kelvin, planck
from mpisgi.observing.telescope import PixelGrid
from mpisgi.observing.view import Beam, View, along_and_across

RAYLEIGH_JEANS, PLANCK = "K_RJ", "K_Planck"
INTENSITY_UNITS = f"Jy/sr, Jy/arcsec2, mJy/beam, {RAYLEIGH_JEANS} or {PLANCK}"
_POINTS_PER_BEAM = 10
_LEAST_COVERAGE = 0.25  # of an ellipse, by pixels that are in the image and not blank
_SYMMETRIC = 0.95  # noise moves the middle of a featureless disk, but gains it less symmetry than this
_WIDEST_PROFILE = 200  # beams, unless the run is wider still


@dataclass(frozen=True)
class ObservedProfile:
    """Rising radii in au. The intensity and its error, that of a mean over one beam, are in Jy/arcsec^2."""

    radii: Array
    intensity: Array
    error: Array | None
    source: str  # what was read, for the record
    from_image: bool = False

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


def parse_noise(noise: Any, view: View, wavelength: float) -> float:
    """In Jy/arcsec^2, from text or a quantity."""
    value, unit = options.split_value(noise)
    if not 0 < value < np.inf:
        options.refuse("noise", noise, "must be a number above zero")
    try:
        return float(to_intensity(np.array(value), unit, view.beam, wavelength))
    except ValueError as fault:
        raise InputError(f'{argument("noise", noise)}: the unit "{unit}" {fault}.') from None


@dataclass(frozen=True)
class ObservedImage:
    """The part of an image round its star, under the beam and in Jy/arcsec^2. Blank pixels are NaN."""

    pixels: Array
    grid: PixelGrid
    source: str  # what was read, for the record

    def profile(self, view: View) -> ObservedProfile:
        """Means round ellipses. An error is the scatter round one, over the root of its beams.

        A spline interpolates the image. Sorting pixels into annuli would widen rings and favour some angles.
        """
        grid, view = self.grid, view.turned(self.grid.angle)
        outer = view.distance * max(np.abs(grid.east).max(), np.abs(grid.north).max())
        radii = (
            np.arange(0.5, _POINTS_PER_BEAM * outer / view.resolution) * view.resolution / _POINTS_PER_BEAM
        )
        count = 4 * int(np.clip(2 * outer / view.finest_blur, 16, 512))
        azimuths = np.linspace(0, 2 * pi, count, endpoint=False)
        east, north = view.to_sky(np.outer(radii, np.cos(azimuths)), np.outer(radii, np.sin(azimuths)))
        places = np.array([grid.star[0] + north / grid.size, grid.star[1] - east / grid.size])
        finite = np.isfinite(self.pixels)
        values = map_coordinates(
            np.where(finite, self.pixels, 0), places, order=3, mode="mirror", output=float
        )
        # The spline feels a blank pixel from some way off.
        clear = binary_erosion(finite, iterations=2, border_value=1)
        known = map_coordinates(clear.astype(np.uint8), places, order=0) > 0
        coverage = known.mean(axis=1)
        if not (kept := coverage >= _LEAST_COVERAGE).any():
            raise InputError(f"{self.source} is blank around the star. Check the {argument('offset')}.")
        radii, values, known = radii[kept], values[kept], known[kept]
        mean, scatter = values.mean(axis=1, where=known), values.std(axis=1, where=known)
        beams = np.maximum(2 * pi * radii * coverage[kept] / view.resolution, 1.0)
        source = f"{self.source}: azimuthal means, with errors from the scatter"
        return ObservedProfile(radii, mean, scatter / np.sqrt(beams), source, from_image=True)

    def miscentering(self, beam: Beam) -> tuple[float, float] | None:
        """The middle of the light in arcsec east and north of the star, if they are plainly apart.

        An image's convolution with itself peaks at twice the point about which it is most symmetric.
        """
        grid, stride = self.grid, max(int(beam.minor / self.grid.size / 4), 1)
        pixels = np.nan_to_num(self.pixels[::stride, ::stride], posinf=0, neginf=0)
        shape = [fft.next_fast_len(2 * side, real=True) for side in pixels.shape]
        overlap = fft.irfft2(fft.rfft2(pixels / max(pixels.max(), 1e-30), shape) ** 2, shape)
        up, right = grid.size * (stride * np.divide(np.unravel_index(overlap.argmax(), shape), 2) - grid.star)
        at_star = overlap[tuple(int(2 * place / stride + 0.5) for place in grid.star)]
        if np.hypot(up, right) < beam.minor / 2 or at_star >= _SYMMETRIC * overlap.max():
            return None
        east, north = along_and_across(up, -right, grid.angle)
        return float(east), float(north)


def observed_image(
    image: SkyImage, grid: PixelGrid, view: View, wavelength: float, unit: Any, outer: float
) -> ObservedImage:
    """Cut to the field that can matter to a model which ends at `outer` au. `unit` overrides the header's."""
    # A radio image in K has Rayleigh-Jeans temperatures, by convention.
    unit = unit or (RAYLEIGH_JEANS if parse_unit(image.unit or "") == u.K else image.unit)
    if unit is None:
        cure = f"Give one, as in {argument('units', 'Jy/beam')}"
        raise InputError(f"{image.path} has no unit: its header lacks BUNIT. {cure}.")
    half = max(outer + view.margin, _WIDEST_PROFILE * view.resolution) / view.distance
    rows, columns = (np.flatnonzero(np.abs(axis) <= half + grid.size) for axis in (grid.north, grid.east))
    star = grid.star[0] - rows[0], grid.star[1] - columns[0]
    grid, source = replace(grid, shape=(len(rows), len(columns)), star=star), str(image.path)
    try:
        pixels = to_intensity(
            image.pixels[np.ix_(rows, columns)], str(unit), view.beam, wavelength, grid.size
        )
    except ValueError as error:
        raise InputError(f'{source}: the unit "{unit}" {error}, with {argument("units")}.') from None
    if (parse_unit(str(unit)) or u.one).is_equivalent(u.Jy / u.pix):
        if "beam" in image.stated:
            source += ", taken to have met its header's beam already"
        else:
            pixels = _convolved(np.nan_to_num(pixels), grid.size, view.turned(grid.angle).beam)
            source += ", convolved with the beam"
    return ObservedImage(pixels, grid, source)


def _convolved(pixels: Array, size: float, beam: Beam) -> Array:
    rows, columns = (side + min(ceil(2 * beam.major / size), side) for side in pixels.shape)
    east, north = -fft.rfftfreq(columns, size), fft.fftfreq(rows, size)[:, None]
    transform = fft.rfft2(pixels, (rows, columns)) * np.exp(-2 * pi**2 * beam.variance(east, north))
    return fft.irfft2(transform, (rows, columns))[: len(pixels), : pixels.shape[1]]
