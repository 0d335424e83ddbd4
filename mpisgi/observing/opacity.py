"""The opacity of dust, in cm^2 per gram of dust. Wavelengths and grain radii are in cm.

A sphere of radius a and density rho has kappa = 3 Q / (4 rho a). Absorption takes Q_abs. Scattering takes
(1 - g) Q_sca, since light that is scattered straight ahead goes on as if nothing had happened.
In Mie's solution, with the size parameter x = 2 pi a / lambda and the coefficients a_n and b_n of the wave,

    Q_ext   = 2/x^2 sum (2n + 1) Re(a_n + b_n)
    Q_sca   = 2/x^2 sum (2n + 1) (|a_n|^2 + |b_n|^2)
    g Q_sca = 4/x^2 sum [(n^2 - 1)/n Re(a_(n-1) a_n* + b_(n-1) b_n*) + (2n + 1)/(n^2 + n) Re(a_n b_n*)]
"""

from dataclasses import dataclass
from functools import lru_cache
from math import inf, log, pi

import numpy as np

from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array

SMALLEST_GRAIN = 1e-5
GRAIN_DENSITY = 1.675
# Mie's resonances need 200 sizes a decade. The table runs from 0.1 micron to 100 m.
_LOG_STEP = log(10) / 200
_LOG_EDGES = log(SMALLEST_GRAIN) + _LOG_STEP * np.arange(9 * 200 + 1)
_RADII = np.exp(_LOG_EDGES[1:] - _LOG_STEP / 2)
# Larger spheres are opaque, and their efficiencies no longer change.
_LARGEST_SIZE_PARAMETER = 1000.0


@dataclass(frozen=True)
class SizeDistribution:
    """dN/da ~ a^slope, from the largest grain down by the factor `span`, but not below 0.1 micron."""

    slope: float = -3.5
    span: float = inf

    def largest(self, mean: Array) -> Array:
        """The radius of the largest grains, given the mean radius by mass."""
        return np.exp(np.interp(np.log(mean), _log_mean_radii(self), _LOG_EDGES[1:]))

    def average(self, values: Array) -> Array:
        """Means by mass of values on the table of sizes, with each of its edges as the largest grain."""
        steps = np.arange(len(values))
        weights = np.clip(max(log(self.span) / _LOG_STEP, 1) - steps, 0, 1)
        weights = weights[weights > 0] * np.exp(-(self.slope + 4) * _LOG_STEP * steps[weights > 0])
        total, mass = (np.convolve(each, weights)[: len(values)] for each in (values, np.ones(len(values))))
        return total / mass


class GrainOpacity:
    """Compact spheres, with m = 2.30 + 0.0177i (lambda / 1.25 mm)^-0.8: a fit to the DSHARP mixture."""

    description = (
        f"Mie spheres of {GRAIN_DENSITY} g/cm3, m = 2.30 + 0.0177i (lambda / 1.25 mm)^-0.8, with scattering"
    )
    wavelengths = np.geomspace(0.06, 1.0, 24)

    def __call__(self, wavelength: float, largest: Array, sizes: SizeDistribution) -> Array:
        _check_range(self, wavelength, "the built-in opacity")
        log_largest = np.log(np.maximum(largest, SMALLEST_GRAIN))
        return np.exp([np.interp(log_largest, _LOG_EDGES[1:], row) for row in _log_means(wavelength, sizes)])


@lru_cache(maxsize=256)
def _log_mean_radii(sizes: SizeDistribution) -> Array:
    return np.log(sizes.average(_RADII))


@lru_cache(maxsize=256)
def _log_means(wavelength: float, sizes: SizeDistribution) -> Array:
    return np.log([sizes.average(row) for row in _single_sizes(wavelength)])


@lru_cache(maxsize=32)
def _single_sizes(wavelength: float) -> Array:
    x = 2 * pi * _RADII / wavelength
    x = x[x < _LARGEST_SIZE_PARAMETER]
    q = efficiencies(complex(2.30, 0.0177 * (wavelength / 0.125) ** -0.8), x)
    return 3 * np.pad(q, ((0, 0), (0, len(_RADII) - len(x))), "edge") / (4 * GRAIN_DENSITY * _RADII)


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
        _check_range(self, wavelength, self.source)
        rows = np.log(np.maximum([self.absorption, self.scattering], 1e-100))
        values = np.exp([np.interp(log(wavelength), np.log(self.wavelengths), row) for row in rows])
        return np.outer(values, np.ones(len(largest)))


# Called with cells' largest grains, an opacity gives a row of absorption and one of scattering.
Opacity = GrainOpacity | TabulatedOpacity


def _check_range(opacity: Opacity, wavelength: float, name: str) -> None:
    low, high = opacity.wavelengths[[0, -1]]
    if not low * (1 - 1e-9) <= wavelength <= high * (1 + 1e-9):
        raise InputError(
            f"The wavelength {10 * wavelength:g} mm is outside the range of {name}, {10 * low:g} to "
            f"{10 * high:g} mm. Choose one in it, or give {argument('opacity')} a value or a wider table."
        )


def efficiencies(index: complex, x: Array) -> tuple[Array, Array]:
    """Q_abs and (1 - g) Q_sca of spheres with the refractive `index`, for size parameters in rising order."""
    terms = (x + 4 * np.cbrt(x) + 2).astype(int)
    derivatives = _log_derivatives(index * x, terms)
    extinction, scattering, forward = np.zeros((3, len(x)))
    # xi_n = x h_n(x) is the outgoing Riccati-Bessel function. Its real part is the regular one, psi_n.
    xi_before, xi = np.exp(1j * x), -1j * np.exp(1j * x)
    a_before = b_before = np.zeros(len(x), complex)
    for n in range(1, terms[-1] + 1):
        # Only the largest spheres need the later terms.
        live = slice(-len(derivatives[n]), None)
        xi_before, xi = xi[live], (2 * n - 1) / x[live] * xi[live] - xi_before[live]
        a, b = (
            (factor * xi.real - xi_before.real) / (factor * xi - xi_before)
            for factor in (derivatives[n] / index + n / x[live], derivatives[n] * index + n / x[live])
        )
        extinction[live] += (2 * n + 1) * (a + b).real
        scattering[live] += (2 * n + 1) * (a * a.conj() + b * b.conj()).real
        neighbours = (a_before[live] * a.conj() + b_before[live] * b.conj()).real
        forward[live] += 2 * ((n * n - 1) / n * neighbours + (2 * n + 1) / (n * n + n) * (a * b.conj()).real)
        a_before, b_before = a, b
    return 2 * (extinction - scattering) / x**2, 2 * (scattering - forward) / x**2


def _log_derivatives(z: np.ndarray, terms: np.ndarray) -> dict[int, np.ndarray]:
    """psi_n'(z) / psi_n(z) for the spheres that need term n. The recurrence is stable only downward."""
    starts = np.maximum(terms, np.abs(z) + 4 * np.cbrt(np.abs(z))).astype(int) + 16
    orders = np.arange(starts[-1] + 1)
    first_started, first_needed = np.searchsorted(starts, orders), np.searchsorted(terms, orders)
    derivative, kept = np.zeros(len(z), complex), {}
    for n in range(starts[-1], 0, -1):
        kept[n] = derivative[first_needed[n] :].copy()
        live = slice(first_started[n], None)
        ratio = n / z[live]
        derivative[live] = ratio - 1 / (derivative[live] + ratio)
    return kept
