"""How often grains of two sizes meet, and whether they stick, as in DustPy (Stammler & Birnstiel 2022).

For radii a, masses m, layers of thickness h, and Stokes numbers S >= s, the rate per column of partners is

    K = pi (a_1 + a_2)^2 V / sqrt(2 pi (h_1^2 + h_2^2))

    V^2 = (8 k T / pi) (1 / m_1 + 1 / m_2)                                   Brownian motion
        + 1.5 alpha c^2 [(S - s) / (S + s) (p(S) - p(s)) + q(S) + q(s)]      turbulence (Ormel & Cuzzi 2007)
        + (D v)^2 + (D (St v) / 2)^2 + (Omega D (h St / (1 + St)))^2         radial drift, azimuthal, settling

D is the difference between the two grains, and `mpisgi.model.growth` has p and q. The terminal speed is

    v = (u + St (push + lift (1 - h^2 / H^2))) / (1 + St^2)

u is the gas's radial speed. Omega `push` is the radial acceleration of a grain that orbits with the gas, and
Omega `lift` is what a thin layer adds, since it feels the midplane's headwind.

The speeds have a Maxwellian distribution, so with x = 1.5 v_frag^2 / V^2 the share (1 + x) exp(-x) of the
collisions break grains, and the rest stick.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from mpisgi.model import turbulence
from mpisgi.model.fields import Array


class Conditions(NamedTuple):
    """What the grains of one cell find, in code units. The kernels keep them in this order."""

    stokes_per_size: float  # St / a, under Epstein drag
    over_free_path: float  # 4 / 9 lambda
    alpha: float
    sound_speed: float
    omega: float
    gas_speed: float  # u
    push: float
    lift: float
    thermal: float  # 8 k T / pi
    stirring: float  # 1.5 alpha c^2
    smallest_eddy: float  # its Stokes number
    fragmentation_speed: float
    dust_density: float


def stokes_numbers(at: Conditions, radii: Array) -> Array:
    """St of grains of these radii."""
    return at.stokes_per_size * radii * np.maximum(at.over_free_path * radii, 1)


def thicknesses(at: Conditions, stokes: Array) -> Array:
    """h of grains with these Stokes numbers."""
    return turbulence.dust_thickness(stokes, *map(np.asarray, (at.alpha, at.sound_speed, at.omega)))


def terminal_speeds(at: Conditions, stokes: Array) -> Array:
    """v of grains with these Stokes numbers."""
    flatness = thicknesses(at, stokes) * at.omega / at.sound_speed
    return (at.gas_speed + stokes * (at.push + at.lift * (1 - flatness * flatness))) / (1 + stokes * stokes)


def collision_rates(at: Conditions, radii: Array, masses: Array) -> tuple[Array, Array]:
    """Sigma_d K for each pair of bins: the part that sticks, and the part that breaks.

    V has a kink where the sizes are equal. A sum over bins gets the integral across it right if the grains
    within one bin differ by a sixth of its width (by the Euler-Maclaurin formula).
    """
    own, partner = np.indices((len(radii), len(radii)))
    larger, smaller = radii[np.maximum(own, partner)], radii[np.minimum(own, partner)]
    within_bin = np.where(own == partner, (radii[0] / radii[1]) ** (1 / 6), 1.0)
    large, small = stokes_numbers(at, larger), stokes_numbers(at, smaller * within_bin)

    def motions(stokes: Array) -> Array:
        radial = terminal_speeds(at, stokes)
        settling = at.omega * thicknesses(at, stokes) * stokes / (1 + stokes)
        return np.array([radial, 0.5 * stokes * radial, settling])

    speed_squared = (
        at.thermal * (1 / masses[own] + 1 / masses[partner])
        + at.stirring * _eddy_share(large, small, at.smallest_eddy)
        + np.square(motions(large) - motions(small)).sum(axis=0)
    )
    layers = 2 * pi * (thicknesses(at, large) ** 2 + thicknesses(at, small) ** 2)
    rates = at.dust_density * pi * np.square(larger + smaller) * np.sqrt(speed_squared / layers)
    x = 1.5 * at.fragmentation_speed**2 / speed_squared
    breaking = rates * np.minimum((1 + x) * np.exp(-x), 1)
    return rates - breaking, breaking


def _eddy_share(large: Array, small: Array, smallest_eddy: float) -> Array:
    boundary = np.clip(1.6 * large, smallest_eddy, 1)

    def slow(x: Array) -> Array:
        return x * x * (1 - boundary) / ((x + boundary) * (x + 1))

    def fast(x: Array) -> Array:
        return (boundary - smallest_eddy) * (1 - x * x / ((x + boundary) * (x + smallest_eddy)))

    return (large - small) / (large + small) * (slow(large) - slow(small)) + fast(large) + fast(small)
