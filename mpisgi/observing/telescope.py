"""What an interferometer measures of a disk: its visibilities, and its profile and image under a beam.

With radii r in radians, the deprojected baseline q in wavelengths, k = 2 pi q and mu = cos(inclination),

    V(q) = mu sum over cells of I [r J_1(k r) / q], taken between the cell's edges
    P(r) = mean over phi of the integral of (V_phi / mu) exp(-k^2 s_phi^2 / 2) J_0(k r) k dk / 2 pi

V_phi is V for the intensity at the azimuth phi, and s_phi^2 is the beam's variance across a ring there.
P is the azimuthal mean of the image. Neither involves pixels, so a ring may be as thin as it likes.

For the same reason the image never samples the intensity on its pixels. Instead the flux of each
annulus is laid round its ellipse and shared among pixels with bilinear weights. In Fourier space the image
is then multiplied by the beam, and divided by the sinc^2 with which those weights blur each axis.
"""

from dataclasses import dataclass
from math import ceil, pi, sqrt

import numpy as np
from scipy import fft
from scipy.special import j0, j1, jn_zeros

from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing.emission import AZIMUTHS, Emission
from mpisgi.observing.radiation import ARCSEC
from mpisgi.observing.view import FWHM_OVER_SIGMA, View, along_and_across

MAX_PIXELS = 8192  # along a side
PIXELS_PER_BEAM = 7
# Points this far apart, in pixels, leave no moire pattern that the beam lets through.
_POINT_SPACING = 1 / sqrt(2)
_ANNULI_AT_ONCE, _ROWS_AT_ONCE, _BASELINES_AT_ONCE = 24, 64, 256


class VisibilitySampler:
    """Gives V at fixed deprojected `baselines`, in wavelengths, of any emission inside `outer` au.

    Several rows of baselines give the sum over the rows, each times its `shares`.
    """

    def __init__(self, view: View, baselines: Array, outer: float, shares: Array | float = 1.0) -> None:
        k = 2 * pi * baselines * ARCSEC / view.distance
        self._step = 0.25 / max(k.max(), 1 / outer)
        self._count = Emission.disks_needed(outer, self._step)
        radii, scales = (
            self._step * np.arange(self._count),
            shares * np.ones_like(k) * view.mu / view.distance**2,
        )
        rows = zip(np.atleast_2d(k), np.atleast_2d(scales), strict=True)
        self._forward = sum(_disk_transforms(radii, row) * scale for row, scale in rows)

    def __call__(self, emission: Emission) -> Array:
        """In Jy, averaged round the circles of the baselines."""
        return emission.as_disks(self._step, self._count).mean(axis=0) @ self._forward


def visibilities(emission: Emission, view: View, baselines: Array) -> Array:
    """V of one emission, for which a sampler's whole matrix need not be in memory at once."""
    parts = np.array_split(baselines, ceil(len(baselines) / _BASELINES_AT_ONCE))
    return np.concatenate([VisibilitySampler(view, part, emission.outer)(emission) for part in parts])


def deprojected(view: View, u: Array, v: Array) -> Array:
    """The baseline q of a face-on disk that has the same visibility."""
    along, across = along_and_across(u, v, view.position_angle)
    return np.hypot(along, across * view.mu)


def phase_of(offset: tuple[float, float], u: Array, v: Array) -> np.ndarray:
    """What multiplies V if the star lies `offset` arcsec east and north of the phase centre."""
    return np.exp(2j * pi * ARCSEC * (offset[0] * u + offset[1] * v))


class BeamProfiler:
    """Gives the profile at fixed `radii` of any emission that ends inside `outer`, both in au.

    The integral over k is a Fourier-Bessel series, which is exact for light that ends at a known radius.
    """

    def __init__(self, view: View, radii: Array, outer: float) -> None:
        end = outer + view.margin
        zeros = jn_zeros(0, ceil(6 * end / (pi * view.finest_blur)))
        k = zeros / end
        self._step = view.finest_blur / 6
        self._count = Emission.disks_needed(outer, self._step)
        self._forward = _disk_transforms(self._step * np.arange(self._count), k)
        # The emission is the same at phi and -phi, but the beam is not.
        variances = view.radial_variance(np.array([AZIMUTHS, -AZIMUTHS]))
        self._beam = np.exp(-0.5 * variances[..., None] * k**2).mean(axis=0)
        self._backward = (radii[:, None] < end) * j0(np.outer(radii, k)) / (pi * (end * j1(zeros)) ** 2)

    def __call__(self, emission: Emission) -> Array:
        """In Jy/arcsec^2."""
        transforms = emission.as_disks(self._step, self._count) @ self._forward
        return self._backward @ (transforms * self._beam).mean(axis=0)


def _disk_transforms(radii: np.ndarray, k: Array) -> Array:
    """The Fourier transforms of uniform disks of unit intensity, a row for each."""
    x = np.maximum(np.outer(radii, k), 1e-30)
    return 2 * pi * radii[:, None] ** 2 * j1(x) / x


@dataclass(frozen=True)
class PixelGrid:
    """Square pixels of `size` arcsec. The star is at a (row, column) from zero.

    East is to the left and north is up, except that the columns may point to the position angle `angle`.
    """

    shape: tuple[int, int]
    size: float
    star: tuple[float, float]
    angle: float = 0.0

    @property
    def east(self) -> Array:
        """The offset of each column from the star, in arcsec."""
        return (self.star[1] - np.arange(self.shape[1])) * self.size

    @property
    def north(self) -> Array:
        """The offset of each row."""
        return (np.arange(self.shape[0]) - self.star[0]) * self.size


def check_size(side: float, cure: str) -> None:
    """Refuse an image that has too many pixels along a side."""
    if side > MAX_PIXELS:
        raise InputError(
            f"The image would have {side:,.0f} pixels along a side, and the limit is {MAX_PIXELS}. {cure}."
        )


def check_beam(view: View, outer: float) -> None:
    """Refuse a beam so small that no image could hold the disk, or so large that the disk is a point."""
    beams = 2 * outer / (view.distance * view.beam.minor)
    hint = f"The beam is {view.distance * view.beam.minor:.3g} au across at {view.distance:.4g} pc"
    check_size(
        PIXELS_PER_BEAM * beams,
        f"{hint}: give a larger {argument('beam')}, in arcsec, or check the {argument('distance')}",
    )
    if beams < 0.1:
        raise InputError(f"{hint}, over ten times the whole disk. Give it in arcsec, not in mas.")


def render(emission: Emission, view: View, grid: PixelGrid) -> np.ndarray:
    """The image in Jy/beam. Each pixel has the value at its centre."""
    view = view.turned(grid.angle)
    # Pixels that are too coarse for the beam are cut into parts, and only those that light reaches are drawn.
    parts = ceil(PIXELS_PER_BEAM * grid.size / view.beam.minor * (1 - 1e-9))
    size, blur = grid.size / parts, 5 * view.beam.major / FWHM_OVER_SIGMA
    lit = [
        np.flatnonzero(np.abs(axis) < emission.outer / view.distance + blur)
        for axis in (grid.north, grid.east)
    ]
    image = np.zeros(grid.shape, np.float32)
    if not all(map(len, lit)):
        return image
    # The border takes the light that the beam brings in from outside, and keeps it from wrapping round.
    border = ceil(blur / size)
    check_size(border, f"Give a larger {argument('pixel_size')}: the beam alone is that large")
    rows, columns = (fft.next_fast_len(parts * (len(each) - 1) + 2 * border + 2, real=True) for each in lit)
    star = [border + parts * (place - each[0]) for place, each in zip(grid.star, lit, strict=True)]
    fine = _convolved(emission, view, PixelGrid((rows, columns), size, (star[0], star[1])))
    image[np.ix_(*lit)] = fine[border::parts, border::parts][: len(lit[0]), : len(lit[1])]
    return image


def render_model(emission: Emission, view: View, grid: PixelGrid) -> np.ndarray:
    """The image before any beam, in Jy/pixel. Each annulus has its exact flux, so no pixel is negative."""
    view, step = view.turned(grid.angle), _POINT_SPACING * grid.size * view.distance
    bounds = step * np.arange(_reach(emission, view, grid) / step + 1)
    inside = [
        np.interp(bounds**2, edges**2, np.cumsum(np.append(0, intensity * np.diff(edges**2))))
        for edges, intensity in emission.cuts
    ]
    return _lay_flux(np.diff(inside) / np.diff(bounds**2), view, grid, step)


def _reach(emission: Emission, view: View, canvas: PixelGrid) -> float:
    """The radius beyond which no light falls on the canvas."""
    farthest = float(view.radius(canvas.east[[0, -1]], canvas.north[[0, -1], None]).max())
    return min(emission.outer, farthest + view.margin)


def _convolved(emission: Emission, view: View, canvas: PixelGrid) -> np.ndarray:
    (rows, columns), size = canvas.shape, canvas.size
    step = _POINT_SPACING * size * view.distance
    disks = emission.as_disks(step, emission.disks_needed(_reach(emission, view, canvas), step))
    intensities = np.cumsum(disks[:, :0:-1], axis=1)[:, ::-1]
    transform = fft.rfft2(_lay_flux(intensities, view, canvas, step), overwrite_x=True)
    east, all_north = -fft.rfftfreq(columns, size), fft.fftfreq(rows, size)[:, None]
    for start in range(0, rows, _ROWS_AT_ONCE):
        north = all_north[start : start + _ROWS_AT_ONCE]
        beam = np.exp(-np.minimum(2 * pi**2 * view.beam.variance(east, north), 40.0), dtype=np.float32)
        along, across = along_and_across(east, north, view.position_angle)
        # Each annulus was laid as a line, so its width is given back here.
        annulus = np.sinc(np.hypot(along, across * view.mu, dtype=np.float32) * (step / view.distance))
        bilinear = (np.sinc(north * size) * np.sinc(east * size)) ** 2
        transform[start : start + _ROWS_AT_ONCE] *= beam * annulus / bilinear * (view.beam.area / size**2)
    return fft.irfft2(transform, canvas.shape, overwrite_x=True)


def _lay_flux(intensities: Array, view: View, canvas: PixelGrid, step: float) -> np.ndarray:
    """The flux in each pixel in Jy, from the intensities at each azimuth of annuli `step` au wide."""
    rows, columns = canvas.shape
    radii = step * (np.arange(intensities.shape[1]) + 0.5)
    fluxes = intensities * (2 * pi * radii * step * view.mu / view.distance**2)

    flat = np.zeros(rows * columns, np.float32)
    for start in range(0, len(radii), _ANNULI_AT_ONCE):
        if not fluxes[:, (band := slice(start, start + _ANNULI_AT_ONCE))].any():
            continue
        quadrant = len(AZIMUTHS) * ceil(pi / 2 * radii[band][-1] / step / len(AZIMUTHS))
        azimuths = (np.arange(4 * quadrant) + 0.5) * pi / (2 * quadrant)
        folded = np.arcsin(np.abs(np.sin(azimuths)))
        shares = np.array([np.interp(folded, AZIMUTHS, one) for one in np.eye(len(AZIMUTHS))])
        flux = (fluxes[:, band].T @ shares / len(azimuths)).astype(np.float32)
        east, north = view.to_sky(np.cos(azimuths), np.sin(azimuths))
        row = canvas.star[0] + np.outer(radii[band], north / canvas.size)
        column = canvas.star[1] - np.outer(radii[band], east / canvas.size)
        inside = (row >= 0) & (row < rows - 1) & (column >= 0) & (column < columns - 1)
        row, column, flux = row[inside], column[inside], flux[inside]
        below, left = row.astype(np.intp), column.astype(np.intp)
        upper, right = flux * (row - below).astype(np.float32), (column - left).astype(np.float32)
        pixel = below * columns + left
        for offset, part in ((0, flux - upper), (columns, upper)):
            np.add.at(flat[offset:], pixel, part * (1 - right))
            np.add.at(flat[offset + 1 :], pixel, part * right)
    return flat.reshape(canvas.shape)
