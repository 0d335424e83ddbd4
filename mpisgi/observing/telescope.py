"""What an interferometer measures of a disk: its visibilities, and its radial profile under a beam.

With radii r in radians, the deprojected baseline q in wavelengths, k = 2 pi q and mu = cos(inclination),

    V(q) = mu sum over cells of I [r J_1(k r) / q], taken between the cell's edges
    P(r) = mean over phi of the integral of (V_phi / mu) exp(-k^2 s_phi^2 / 2) J_0(k r) k dk / 2 pi

V_phi is V for the intensity at the azimuth phi, and s_phi^2 is the beam's variance across a ring there.
P is the azimuthal mean of the image. Neither involves pixels, so a ring may be as thin as it likes.
"""

from math import ceil, pi

import numpy as np
from scipy.special import j0, j1, jn_zeros

from mpisgi.model.fields import Array
from mpisgi.observing.emission import AZIMUTHS, Emission
from mpisgi.observing.radiation import ARCSEC
from mpisgi.observing.view import View

_BASELINES_AT_ONCE = 256


class VisibilitySampler:
    """Gives V at fixed deprojected `baselines`, in wavelengths, of any emission inside `outer` au."""

    def __init__(self, view: View, baselines: Array, outer: float) -> None:
        k = 2 * pi * baselines * ARCSEC / view.distance
        self._step = 0.25 / max(k.max(), 1 / outer)
        self._count = Emission.disks_needed(outer, self._step)
        self._forward = _disk_transforms(self._step * np.arange(self._count), k) * view.mu / view.distance**2

    def __call__(self, emission: Emission) -> Array:
        """In Jy, averaged round the circles of the baselines."""
        return emission.as_disks(self._step, self._count).mean(axis=0) @ self._forward


def visibilities(emission: Emission, view: View, baselines: Array) -> Array:
    """V of one emission, for which a sampler's whole matrix need not be in memory at once."""
    parts = np.array_split(baselines, ceil(len(baselines) / _BASELINES_AT_ONCE))
    return np.concatenate([VisibilitySampler(view, part, emission.outer)(emission) for part in parts])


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
