"""Positive, smooth functions of radius."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array


@dataclass(frozen=True)
class PowerLaw:
    """r^slope exp(-r / taper_radius), scaled to `value` at `radius`."""

    value: float
    radius: float
    slope: float
    taper_radius: float | None = None

    def __call__(self, r: Array) -> Array:
        exponent = self.slope * np.log(r / self.radius) if self.slope else np.zeros_like(r)
        if self.taper_radius is not None:
            exponent = exponent - (r - self.radius) / self.taper_radius
        return self.value * np.exp(exponent)


class Tabulated:
    """A cubic spline in log-log, exact for a power law, and continued beyond the table as a tapered one.

    The slopes are limited as by Hyman (1983): a spline would ring beside a sharp feature, and dust
    collects in every false pressure bump.
    """

    def __init__(self, radius: ArrayLike, values: ArrayLike) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        x, y = np.log(radius), np.log(values)
        secants = np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
        left, right = secants[:-1], secants[1:]
        bound = 3 * np.minimum(np.abs(left), np.abs(right))
        low = np.where((left > 0) & (right > 0), 0, -bound)
        high = np.where((left < 0) & (right < 0), 0, bound)
        unlimited = CubicSpline(x, y)
        slopes = np.clip(unlimited(x, 1), low, high)
        self._spline = CubicHermiteSpline(x, y, slopes)
        self._ends, self._end_slopes = x[[0, -1]], slopes[[0, -1]]
        # A taper exp(-r / r_c) adds -r / r_c to both slope and curvature. The bounds tame noise.
        self._end_tapers = np.clip(unlimited(self._ends, 2), np.minimum(self._end_slopes, 0), 0)

    def __call__(self, r: Array) -> Array:
        x = np.log(r)
        inside = np.clip(x, *self._ends)
        beyond = x - inside
        slope, taper = np.where(beyond < 0, *self._end_slopes), np.where(beyond < 0, *self._end_tapers)
        return np.exp(self._spline(inside) + slope * beyond + taper * (np.expm1(beyond) - beyond))
