"""Positive, smooth functions of radius, with their slopes and the mass that they hold."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import log, pi

import numpy as np

from mpisgi.config.schema import Gap
from mpisgi.model.fields import Array

Radial = Callable[[Array], Array]

_CORNER = 0.4  # in ln r: how far the rounding of a corner reaches
_GENTLE_SLOPE = 0.25  # e-folds in a thickness; twice that is all jump
_INTERVALS = 16384  # of Simpson's rule; a gap a thousandth of its radius wide still gets several


@dataclass(frozen=True)
class PowerLaw:
    """r^slope exp(-(r / taper_radius)^taper_exponent), scaled to `value` at `radius`."""

    value: float
    radius: float
    slope: float
    taper_radius: float | None = None
    taper_exponent: float = 1.0

    def __call__(self, r: Array) -> Array:
        exponent = self.slope * np.log(r / self.radius) if self.slope else np.zeros_like(r)
        if self.taper_radius is not None:
            exponent = exponent - self._taper(r, self.taper_radius)
        return self.value * np.exp(exponent)

    def _taper(self, r: Array, taper_radius: float) -> Array:
        if self.taper_exponent == 1:
            return (r - self.radius) / taper_radius
        at_radius = np.power(self.radius / taper_radius, self.taper_exponent)
        return at_radius * np.expm1(self.taper_exponent * np.log(r / self.radius))


class Joined:
    """A smooth curve through points of radius and value, which is constant beyond the first and the last.

    Between two points it is a power law, whose corners are rounded. It never overshoots a point.
    """

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        radii, self._values = np.array(points).T
        self._x = np.log(radii)
        self._lengths = np.append(np.diff(self._x), 1.0)
        self._slopes = np.append(np.diff(np.log(self._values)), 0.0) / self._lengths
        before, after = np.append(0.0, self._slopes[:-1]), self._slopes
        # At a point, the harmonic mean of the slopes beside it, or none at a peak or an end.
        means = 2 * before * after / np.where(before * after > 0, before + after, np.inf)
        self._bends = means - after, np.append(means[1:], 0.0) - after

    def __call__(self, r: Array) -> Array:
        x = np.clip(np.log(r), self._x[0], self._x[-1])
        i = np.searchsorted(self._x, x, "right") - 1
        past, length = x - self._x[i], self._lengths[i]
        reach = np.minimum(length, _CORNER)

        def rounding(distance: Array) -> Array:
            t = np.minimum(distance / reach, 1)
            return distance * (1 - t) ** 3 * (1 + 3 * t)

        corners = self._bends[0][i] * rounding(past) - self._bends[1][i] * rounding(length - past)
        return self._values[i] * np.exp(self._slopes[i] * past + corners)


def with_jumps_spread(r: Array, values: Array, thickness: Radial) -> Array:
    """The values, with each jump spread over about the thickness. A gentle profile is left just as it is."""
    middles, steps = (r[1:] + r[:-1]) / 2, np.diff(np.log(values))
    heights = thickness(middles)
    jumps = steps * np.clip(np.abs(steps) / np.diff(r) * heights / _GENTLE_SLOPE - 1, 0, 1)
    change = np.zeros_like(r)
    for i in np.flatnonzero(jumps):
        x = (r - middles[i]) / (0.7 * heights[i] * max(abs(jumps[i]), 1))
        change += jumps[i] * (np.tanh(x) - np.sign(x)) / 2
    return values * np.exp(change)


def gap_shape(gaps: Iterable[Gap], r: Array) -> Array:
    """The product over the gaps of 1 - depth exp(-(r - radius)^2 / (2 width^2))."""
    shape = np.ones_like(r)
    for gap in gaps:
        shape = shape * (1 - gap.depth * np.exp(-0.5 * np.square((r - gap.radius) / gap.width)))
    return shape


def gradient(function: Radial, r: Array, relative_step: float = 1e-5) -> Array:
    """The derivative by radius, as a centred difference."""
    step = relative_step * r
    return (function(r + step) - function(r - step)) / (2 * step)


def mass_between(surface_density: Radial, inner: float, outer: float) -> float:
    """The integral of 2 pi r Sigma, in the code's unit of mass, by Simpson's rule in ln r."""
    x, step = np.linspace(log(inner), log(outer), _INTERVALS + 1, retstep=True)
    r = np.exp(x)
    y = 2 * pi * r * r * surface_density(r)
    return float(step / 3 * (y[0] + 4 * y[1::2].sum() + 2 * y[2:-1:2].sum() + y[-1]))
