"""The light that leaves a uniform slab of dust, which absorbs, emits and scatters.

With the optical depth tau = (kappa_abs + kappa_sca) Sigma, the albedo w, and mu = cos(inclination),
the two-stream solution is

    I/B = 1 - exp(-t) - w t [E(s + t) + exp(-min(s, t)) E(|s - t|)] / [1 + e + (1 - e) exp(-s)]

where e = sqrt(1 - w), s = sqrt(3) e tau, t = tau / mu and E(x) = (1 - exp(-x)) / x.
Intensities are in Jy/arcsec^2, wavelengths in cm, and temperatures in K.
"""

from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array

ARCSEC = pi / 648_000  # in radians
LIGHT_SPEED = 2.99792458e10  # cm/s
_PLANCK = 6.62607015e-27  # erg s
_BOLTZMANN = 1.380649e-16  # erg/K
_JANSKY = 1e-23  # erg/s/cm^2/Hz


def slab(absorption: Array, scattering: Array, mu: float) -> Array:
    """I/B of a slab with these vertical optical depths."""
    tau = absorption + scattering
    albedo = scattering / np.maximum(tau, np.finfo(float).tiny)
    e = np.sqrt(1 - albedo)
    s, t = sqrt(3) * e * tau, tau / mu
    lost = _mean_decay(s + t) + np.exp(-np.minimum(s, t)) * _mean_decay(np.abs(s - t))
    return np.maximum(-np.expm1(-t) - albedo * t * lost / (1 + e + (1 - e) * np.exp(-s)), 0)


def _mean_decay(x: Array) -> Array:
    x = np.maximum(x, 1e-100)
    return -np.expm1(-x) / x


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
