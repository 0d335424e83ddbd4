"""The light that leaves a uniform slab of dust, which absorbs, emits and scatters isotropically.

The slab has the optical depth tau = (kappa_abs + kappa_sca) Sigma and the albedo w. Along directions with the
cosines m_i and the Gaussian weights g_i, the mean d_i of 1 - I/B upward and downward obeys

    m_i^2 d_i'' = d_i - w sum of g_j d_j

That is a sum of modes cosh(k z), fixed by the darkness outside (Chandrasekhar's discrete ordinates). Their
source, integrated along the line of sight with t = tau / cos(inclination) and s = k tau, gives

    I/B = 1 - exp(-t) - w t sum over modes of c [E(s + t) + exp(-min(s, t)) E(|s - t|)] / [1 + exp(-s)]

where E(x) = (1 - exp(-x)) / x, and c is a mode's mean over the directions at the surface.
Intensities are in Jy/arcsec^2, wavelengths in cm, and temperatures in K.
"""

from functools import lru_cache
from math import pi

import numpy as np
from astropy.constants import c, h, k_B
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy.special import exprel

from mpisgi.model.fields import Array

ARCSEC = pi / 648_000  # in radians
LIGHT_SPEED, _PLANCK, _BOLTZMANN = (float(constant.cgs.value) for constant in (c, h, k_B))
_JANSKY = 1e-23  # erg/s/cm^2/Hz
_DIRECTIONS = 10
# The slab is solved on even steps of ln tau and of ln(1 - w). Beyond them scattering changes no more.
_STEP, _ALBEDOS = 0.2, 51
_LOG_DEPTHS = np.arange(-12, 12, _STEP)


def slab(absorption: Array, scattering: Array, mu: float) -> Array:
    """I/B of a slab with these vertical optical depths, seen at the cosine `mu`."""
    absorption = np.maximum(absorption, 1e-300)
    log_tau = np.log(absorption + scattering)
    rows = np.minimum((log_tau - np.log(absorption)) / _STEP, _ALBEDOS - 2)
    columns = np.clip((log_tau - _LOG_DEPTHS[0]) / _STEP, 0, len(_LOG_DEPTHS) - 1.001)
    row, column = rows.astype(int), columns.astype(int)
    table = np.array([_log_gain(albedo, mu) for albedo in range(row.max() + 2)])
    left, right = (table[row + np.array([[0], [1]]), column + step] for step in (0, 1))
    below, above = left + (right - left) * (columns - column)
    gain = below + (above - below) * (rows - row)
    return -np.expm1(-absorption / mu) * np.exp(gain)


@lru_cache(maxsize=16 * _ALBEDOS)
def _log_gain(albedo: int, mu: float) -> Array:
    """ln of I over what it would be without scattering, at each depth and at this step of the albedo."""
    m, weights = (np.array(leggauss(_DIRECTIONS)) + [[1], [0]]) / 2
    tau, absorbed = np.exp(_LOG_DEPTHS)[:, None], np.exp(-_STEP * albedo)
    squares, modes = np.linalg.eig((np.eye(len(m)) - (1 - absorbed) * weights) / m[:, None] ** 2)
    k, modes = np.sqrt(squares.real), modes.real
    s, t = k * tau, tau / mu
    # No light enters, so d + m d' = 1 at the surface.
    entering = modes * (1 + m[:, None] * (k * np.tanh(s / 2))[:, None])
    means = np.linalg.solve(entering, np.ones(len(m))) * (weights @ modes)
    along = (exprel(-s - t) + np.exp(-np.minimum(s, t)) * exprel(-np.abs(s - t))) / (1 + np.exp(-s))
    intensity = -np.expm1(-t) - (1 - absorbed) * t * (means * along).sum(axis=1, keepdims=True)
    return np.log(intensity / -np.expm1(-absorbed * t))[:, 0]


def intensity_per_kelvin(wavelength: float) -> float:
    """The intensity of a Rayleigh-Jeans temperature of 1 K."""
    return 2 * _BOLTZMANN / wavelength**2 / _JANSKY * ARCSEC**2


def _photon_temperature(wavelength: float) -> float:
    return _PLANCK * LIGHT_SPEED / (_BOLTZMANN * wavelength)


def planck(wavelength: float, temperature: ArrayLike) -> Array:
    """The intensity of a black body."""
    photon = _photon_temperature(wavelength)
    with np.errstate(over="ignore", divide="ignore"):
        return intensity_per_kelvin(wavelength) * photon / np.expm1(np.divide(photon, temperature))


def brightness_temperature(wavelength: float, intensity: ArrayLike) -> Array:
    """The temperature of the black body that has this intensity."""
    photon = _photon_temperature(wavelength)
    with np.errstate(divide="ignore", over="ignore"):
        return photon / np.log1p(photon * intensity_per_kelvin(wavelength) / np.maximum(intensity, 0.0))
