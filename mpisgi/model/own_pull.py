"""The pull of the unperturbed disk on itself, razor thin.

A ring of mass m and radius s pulls on the radius r with

    g = -(G m / pi r) [K(q) / (r + s) + E(q) / (r - s)],      q^2 = 4 r s / (r + s)^2,

where K and E are the complete elliptic integrals. For the ring m = 2 pi s^2 Sigma d(ln s), that depends on
the radii only through s / r. So the sum over a disk is a convolution in ln r, which one FFT gives.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import log, pi

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

_LOG_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class OwnPull:
    """The radial acceleration in au/yr^2, found once and then read at any radius."""

    radii: Array
    values: Array

    def __call__(self, r: ArrayLike) -> Array:
        return np.interp(np.asarray(r, dtype=np.float64), self.radii, self.values)


@lru_cache(maxsize=2)
def own_pull(disk: Structure) -> OwnPull | None:
    """The pull of the initial gas and dust, or None unless `gravity.background` is on.

    The profiles are continued far beyond the edges, since a disk that ended there would pull on them without
    limit. The targets lie midway between the rings, which takes the integral's principal value.
    """
    if not disk.config.gravity.background:
        return None
    inner, outer = _span(disk)
    bounds = np.exp(np.arange(log(inner / 1000), log(100 * outer), _LOG_STEP))
    density = _whole_disk(disk, np.sqrt(bounds[:-1] * bounds[1:]))
    wanted = np.flatnonzero((bounds > inner / 2) & (bounds < 2 * outer))

    # Target i and ring j are j - i + 1/2 steps apart.
    offsets = np.arange(-wanted[-1], len(density) - wanted[0])
    kernel = _ring_kernel((offsets + 0.5) * _LOG_STEP)
    size = 1 << len(kernel).bit_length()
    sums = np.fft.irfft(np.fft.rfft(kernel, size) * np.fft.rfft(density, size).conj(), size)
    radii, sums = bounds[wanted], sums[wanted[-1] - wanted]
    # The midpoint rule misses this much of the kernel's logarithmic peak.
    missed = log(2) * _whole_disk(disk, radii)
    return OwnPull(radii, GRAVITATIONAL_CONSTANT * _LOG_STEP * (sums - missed))


def _ring_kernel(log_ratio: Array) -> Array:
    """g over G Sigma d(ln s), for a ring at s = r exp(log_ratio)."""
    ratio, gap = np.exp(log_ratio), -np.expm1(log_ratio)
    first_kind, second_kind = _elliptic_integrals(np.abs(gap) / (1 + ratio))
    return -2 * ratio * ratio * (first_kind / (1 + ratio) + second_kind / gap)


def _elliptic_integrals(complement: Array) -> tuple[Array, Array]:
    """K and E for the complementary modulus, by the arithmetic-geometric mean. Importing SciPy for them
    would take longer than a short run."""
    arithmetic, geometric = np.ones_like(complement), complement
    deficit = (1 - complement * complement) / 2
    for power in range(7):
        deficit = deficit + 2.0**power * np.square((arithmetic - geometric) / 2)
        arithmetic, geometric = (arithmetic + geometric) / 2, np.sqrt(arithmetic * geometric)
    first_kind = pi / (2 * arithmetic)
    return first_kind, first_kind * (1 - deficit)


def _span(disk: Structure) -> tuple[float, float]:
    """The grid's edges. A grid sized in wavelengths takes them from linear theory, which needs the pull."""
    grid = disk.config.grid
    return float(grid.inner or 0.5 * disk.reference_radius), float(grid.outer or 1.5 * disk.reference_radius)


def _whole_disk(disk: Structure, r: Array) -> Array:
    """Where neither the grid nor a table says otherwise, Sigma neither rises outward nor outruns 1 / r^2."""
    total = np.zeros_like(r)
    for name in ("gas", "dust") if disk.has_dust else ("gas",):
        table = getattr(disk.config, name).table or disk.config.gas.table
        known = [*_span(disk), *(table.radius if table else ())]
        nearest = np.clip(r, min(known), max(known))
        ceiling = disk.surface_density(name, nearest) * np.maximum(np.square(nearest / r), 1)
        with np.errstate(over="ignore"):
            total += np.minimum(disk.surface_density(name, r), ceiling)
    return total
