"""The growth of one grain size by sticking, limited by fragmentation (after Sato, Okuzumi & Ida 2016).

Grains of mass-weighted mean radius a and Stokes number S meet partners with s = S / 2. With
Df = f(S) - f(s), the isothermal sound speed c, and w, which is the headwind that the grains feel over
1 + Sigma_d / Sigma,

    da/dt = Sigma_d V / (2 sqrt(pi) rho H_d) (1 - X) / (1 + X)
    V^2 = B + T + 0.49 P                               the speed of collisions
    X = [(2.1025 T' + 25 P) / v_frag^2 + W]^2          fragmentation takes over at X = 1

    B = 12 mu m_p c^2 / (pi^2 rho a^3)                                              Brownian motion
    P = [2 w D(x / (1 + x^2))]^2 + [w D(1 / (1 + x^2))]^2 + [Omega H_d D(x / (1 + x))]^2
                                                                    radial drift, azimuthal drift, settling
    T = 1.5 alpha c^2 [Dp / 3 + q(S) + q(s)]                        turbulence, after Ormel & Cuzzi (2007)
    p(x) = x^2 (1 - y) / ((x + y) (x + 1))          q(x) = (y - R) [1 - x^2 / ((x + y) (x + R))]

R = min(1, sqrt(2 mu m_p / (alpha Sigma sigma))) is the Stokes number of the smallest eddies, and
y = 1.6 S, kept between R and 1. T' is T with R / 4, since the grains that break first are several times the
mean, and so feel eddies that the others follow. The weights in V and X were fitted to runs of DustPy. With
the midplane's headwind, X has 20 P in the place of 25 P. Grains of a micron or less are monomers, which do
not break.

Drag does not damp the random motion of boulders. A dense layer of them stirs itself by its own gravity, to
about Toomre's Q = 2, and so to z = 2 pi G Sigma_d / (Omega v_frag) times the speed that breaks them:

    W = [S^2 / (1 + S^2)]^2 4 z^2 / (4 + z^2)

It levels off since no collision does more than break its grains. Without W, grains in a calm trap would grow
without end, and gather into a ring of no width.
"""

from math import exp, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import AU_IN_CM, GRAVITATIONAL_CONSTANT
from mpisgi.model import eos
from mpisgi.model.fields import Array
from mpisgi.model.gas_profiles import PROTON_MASS_IN_G
from mpisgi.model.stopping_time import MOLECULAR_CROSS_SECTION_IN_CM2
from mpisgi.model.structure import Structure

# The weight of drift in the speed of collisions, and those of turbulence and drift in fragmentation.
# The last was fitted twice: to runs with the column's headwind, and to one with the midplane's.
DRIFT_WEIGHT, BREAKING_TURBULENCE_WEIGHT = 0.49, 2.1025
BREAKING_DRIFT_WEIGHTS = {"column": 25.0, "midplane": 20.0}

_STRONGEST_WAKES = 4.0
_LARGEST_OVER_MEAN = 4
_MONOMER_RADIUS = 1e-4 / AU_IN_CM
_LOG_STEP = 1e-5


class GrowthDerivatives(NamedTuple):
    """G_d, G_g and G_a in 1/yr: the derivatives of d ln a/dt by ln Sigma_d, ln Sigma and ln a.

    G_w, in 1/au, is its derivative by the headwind.
    """

    by_dust: Array
    by_gas: Array
    by_size: Array
    by_headwind: Array


class GrowthConstants(NamedTuple):
    """The law's factors in code units, which the solver's kernel shares. c_s is the speed of sound waves."""

    sweeping: float  # da/dt = sweeping Sigma_d V / H_d while grains stick
    brownian: float  # B = brownian c_s^2 / a^3
    stirring: float  # T = stirring alpha c_s^2 [...]
    eddy: float  # R^2 = eddy / (alpha Sigma)
    drift_weight: float  # of P in V^2
    breaking_turbulence: float  # the weight of T in the root of X
    breaking_drift: float  # and that of P
    breaking_speed: float  # the v_frag for which those two hold
    wake_speed: float  # z = wake_speed Sigma_d / (Omega v_frag)
    strongest_wakes: float


def growth_constants(disk: Structure) -> GrowthConstants:
    """Those of this disk's gas and grains."""
    gas, dust = disk.config.gas, disk.config.dust
    molecule = gas.mean_molecular_weight * PROTON_MASS_IN_G
    isothermal_share = float(eos.sound_speed(gas.eos, 1.0)) ** -2
    speed = float(disk.fragmentation_speed(disk.reference_radius))
    return GrowthConstants(
        sweeping=1 / (2 * sqrt(pi) * dust.grain_density * AU_IN_CM),
        brownian=12 * molecule * isothermal_share / (pi * pi * dust.grain_density * AU_IN_CM**3),
        stirring=1.5 * isothermal_share,
        eddy=2 * molecule / MOLECULAR_CROSS_SECTION_IN_CM2,
        drift_weight=DRIFT_WEIGHT,
        breaking_turbulence=BREAKING_TURBULENCE_WEIGHT / speed**2,
        breaking_drift=BREAKING_DRIFT_WEIGHTS["midplane" if disk.feels_midplane else "column"] / speed**2,
        breaking_speed=speed,
        wake_speed=2 * pi * GRAVITATIONAL_CONSTANT,
        strongest_wakes=_STRONGEST_WAKES,
    )


def growth_speed(
    disk: Structure,
    r: ArrayLike,
    gas_density: ArrayLike,
    dust_density: ArrayLike,
    grain_radius: ArrayLike,
    headwind: ArrayLike,
) -> Array:
    """da/dt in au/yr, for grains of this radius in au. `headwind` is that of the gas's whole column."""
    gas, dust, size = (
        np.asarray(each, dtype=np.float64) for each in (gas_density, dust_density, grain_radius)
    )
    law, alpha = growth_constants(disk), disk.dust_alpha(r)
    stokes = disk.stokes_in("dust", r, gas, size)
    thickness, speed_squared = disk.dust_thickness_at(r, stokes), np.square(disk.sound_speed(r))

    brownian = law.brownian * speed_squared / (size * size * size)
    felt = np.asarray(headwind) - disk.lift_at(r, stokes) / (2 * disk.omega(r))
    drifting = _drift_squared(stokes, felt / (1 + dust / gas), disk.omega(r) * thickness)
    smallest_eddy = np.minimum(np.sqrt(law.eddy / (alpha * gas)), 1)
    turbulent, of_largest = (
        law.stirring * alpha * speed_squared * _eddy_share(stokes, smallest_eddy / size_ratio)
        for size_ratio in (1, _LARGEST_OVER_MEAN)
    )

    collision_speed = np.sqrt(brownian + turbulent + law.drift_weight * drifting)
    frailty = np.square(law.breaking_speed / disk.fragmentation_speed(r))
    wakes = np.square(law.wake_speed * dust / (disk.omega(r) * disk.fragmentation_speed(r)))
    wakes = np.square(stokes * stokes / (1 + stokes * stokes)) * wakes / (1 + wakes / law.strongest_wakes)
    breaking = np.square(
        frailty * (law.breaking_turbulence * of_largest + law.breaking_drift * drifting) + wakes
    )
    speed = law.sweeping * dust * collision_speed / thickness * (1 - breaking) / (1 + breaking)
    return np.where(size > _MONOMER_RADIUS, speed, np.maximum(speed, 0))


def growth_derivatives(
    disk: Structure,
    r: ArrayLike,
    gas_density: ArrayLike,
    dust_density: ArrayLike,
    grain_radius: ArrayLike,
    headwind: ArrayLike,
) -> GrowthDerivatives:
    """How the relative rate of growth responds to each quantity, by centred differences."""

    speed = disk.sound_speed(r)

    def rate(dust: float, gas: float, size: float, wind: float) -> Array:
        """d ln a/dt, with three logarithms and the headwind over c_s shifted by these amounts."""
        radius = exp(size) * np.asarray(grain_radius)
        densities = exp(gas) * np.asarray(gas_density), exp(dust) * np.asarray(dust_density)
        return growth_speed(disk, r, *densities, radius, np.asarray(headwind) + wind * speed) / radius

    by_dust, by_gas, by_size, by_wind = (
        (rate(*shift) - rate(*-shift)) / (2 * _LOG_STEP) for shift in _LOG_STEP * np.eye(4)
    )
    return GrowthDerivatives(by_dust, by_gas, by_size, by_wind / speed)


def _drift_squared(stokes: Array, headwind: Array, settling_speed: Array) -> Array:
    """P. Each difference is written as one fraction, which keeps its digits for the smallest grains."""
    partner = stokes / 2
    both = (1 + stokes * stokes) * (1 + partner * partner)
    radial = 2 * headwind * partner * (1 - stokes * partner) / both
    azimuthal = headwind * partner * (stokes + partner) / both
    settling = settling_speed * partner / ((1 + stokes) * (1 + partner))
    return radial * radial + azimuthal * azimuthal + settling * settling


def _eddy_share(stokes: Array, smallest_eddy: Array) -> Array:
    """Dp / 3 + q(S) + q(s): eddies slower than y carry the grains along, and faster ones kick them."""
    boundary = np.clip(1.6 * stokes, smallest_eddy, 1)

    def slow(x: Array) -> Array:
        return x * x * (1 - boundary) / ((x + boundary) * (x + 1))

    def fast(x: Array) -> Array:
        return (boundary - smallest_eddy) * (1 - x * x / ((x + boundary) * (x + smallest_eddy)))

    return (slow(stokes) - slow(stokes / 2)) / 3 + fast(stokes) + fast(stokes / 2)
