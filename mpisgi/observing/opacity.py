"""The opacity of dust, in cm^2 per gram of dust. Wavelengths and grain radii are in cm.

A sphere of radius a and density rho has kappa = 3 Q / (4 rho a). Absorption takes Q_abs. Scattering takes
(1 - g) Q_sca, since light that is scattered straight ahead goes on as if nothing had happened.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import inf, log, pi
from typing import Protocol

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing.mie import efficiencies

SMALLEST_GRAIN = 1e-5
GRAIN_DENSITY = 1.675
# Mie's resonances need 200 sizes a decade. The table runs from 0.1 micron to 100 m.
_LOG_STEP = log(10) / 200
_LOG_EDGES = log(SMALLEST_GRAIN) + _LOG_STEP * np.arange(9 * 200 + 1)
# Larger spheres are opaque, and their efficiencies no longer change.
_LARGEST_SIZE_PARAMETER = 1000.0


@dataclass(frozen=True)
class SizeDistribution:
    """dN/da ~ a^slope, from the largest grain down by the factor `span`, but not below 0.1 micron."""

    slope: float = -3.5
    span: float = inf

    def largest(self, mean: Array) -> Array:
        """The radius of the largest grains, given the mean radius by mass."""
        means = self.average(np.exp(_LOG_EDGES[1:] - _LOG_STEP / 2))
        return np.exp(np.interp(np.log(mean), np.log(means), _LOG_EDGES[1:]))

    def average(self, values: Array) -> Array:
        """Means by mass of values on the table of sizes, with each of its edges as the largest grain."""
        steps = np.arange(len(values))
        weights = np.clip(max(log(self.span) / _LOG_STEP, 1) - steps, 0, 1)
        weights = weights[weights > 0] * np.exp(-(self.slope + 4) * _LOG_STEP * steps[weights > 0])
        total, mass = (np.convolve(each, weights)[: len(values)] for each in (values, np.ones(len(values))))
        return total / mass


class Opacity(Protocol):
    """A source of opacities."""

    @property
    def description(self) -> str:
        """What it assumes, for the record."""

    @property
    def wavelengths(self) -> Array:
        """Wavelengths that span its range, and resolve it."""

    def __call__(self, wavelength: float, largest: Array, sizes: SizeDistribution) -> Array:
        """Rows of absorption and scattering, for cells whose largest grains have these radii."""


class GrainOpacity:
    """Compact spheres, with m = 2.30 + 0.0177i (lambda / 1.25 mm)^-0.8: a fit to the DSHARP mixture."""

    description = (
        f"Mie spheres of {GRAIN_DENSITY} g/cm3, m = 2.30 + 0.0177i (lambda / 1.25 mm)^-0.8, with scattering"
    )
    wavelengths = np.geomspace(0.06, 1.0, 24)

    def __call__(self, wavelength: float, largest: Array, sizes: SizeDistribution) -> Array:
        _check_range(self, wavelength, "the built-in opacity", ", or give a value or a table with --opacity")
        log_largest = np.log(np.maximum(largest, SMALLEST_GRAIN))
        return np.exp([np.interp(log_largest, _LOG_EDGES[1:], row) for row in _log_means(wavelength, sizes)])


@lru_cache(maxsize=256)
def _log_means(wavelength: float, sizes: SizeDistribution) -> Array:
    return np.log([sizes.average(row) for row in _single_sizes(wavelength)])


@lru_cache(maxsize=32)
def _single_sizes(wavelength: float) -> Array:
    radii = np.exp(_LOG_EDGES[1:] - _LOG_STEP / 2)
    x = 2 * pi * radii / wavelength
    x = x[x < _LARGEST_SIZE_PARAMETER]
    q = efficiencies(complex(2.30, 0.0177 * (wavelength / 0.125) ** -0.8), x)
    return 3 * np.pad(q, ((0, 0), (0, len(radii) - len(x))), "edge") / (4 * GRAIN_DENSITY * radii)


@dataclass(frozen=True)
class GreyOpacity:
    """One absorption opacity for all grains and wavelengths, and no scattering."""

    absorption: float

    @property
    def description(self) -> str:
        return f"{self.absorption:g} cm2/g of absorption for all grains, no scattering"

    @property
    def wavelengths(self) -> Array:
        return np.geomspace(1e-5, 10.0, 61)

    def __call__(self, wavelength: float, largest: Array, sizes: SizeDistribution) -> Array:
        return np.outer([self.absorption, 0.0], np.ones(len(largest)))


@dataclass(frozen=True)
class TabulatedOpacity:
    """A user's opacities for all grains, as power laws between the table's wavelengths."""

    source: str
    wavelengths: Array
    absorption: Array
    scattering: Array

    @property
    def description(self) -> str:
        return f"{self.source} for all grains, {'with' if self.scattering.any() else 'no'} scattering"

    def __call__(self, wavelength: float, largest: Array, sizes: SizeDistribution) -> Array:
        _check_range(self, wavelength, self.source, ", or give a table that covers it")
        rows = np.log(np.maximum([self.absorption, self.scattering], 1e-100))
        values = np.exp([np.interp(log(wavelength), np.log(self.wavelengths), row) for row in rows])
        return np.outer(values, np.ones(len(largest)))


def _check_range(opacity: Opacity, wavelength: float, name: str, other_cure: str) -> None:
    low, high = opacity.wavelengths[[0, -1]]
    if not low * (1 - 1e-9) <= wavelength <= high * (1 + 1e-9):
        raise InputError(
            f"The wavelength {10 * wavelength:g} mm is outside the range of {name}, {10 * low:g} to "
            f"{10 * high:g} mm. Choose a --wavelength in that range{other_cure}."
        )
