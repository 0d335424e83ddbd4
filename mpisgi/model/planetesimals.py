"""Where dust turns into planetesimals, and how fast.

While a rule holds, dSigma_d/dt = -efficiency St Omega Sigma_d. Each rule is a threshold of Sigma_d:

    roche       Sigma_d / (sqrt(2 pi) H_d) >= 9 Omega^2 / (4 pi G)     the Roche density in the midplane
    midplane    Sigma_d / H_d >= Sigma / H                             as much dust as gas in the midplane
    toomre      c_d Omega / (pi G Sigma_d) < 1                         the dust layer is unstable by itself
    streaming   Sigma_d / Sigma >= Z                                   the streaming instability clumps it

    log Z = 0.15 (log alpha)^2 - 0.24 log St log alpha - 1.48 log St + 1.18 log alpha

Lim et al. (2024) fitted that for St from 0.01 to 0.1. Far beyond, it would fall without end for boulders, and
rise again as turbulence dies away. So St counts as at most 1, and alpha as at least 1e-5.

Grains that grow can become planetesimals by that alone. So their threshold is divided by 1 + (St / 10)^4.

Midplane densities add up, and so does 1 / Q. So with several dust fluids a rule holds where the sum of
Sigma_d / threshold over the fluids reaches 1.
"""

from math import inf, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

_OUTGROWN_STOKES = 10.0


def threshold(disk: Structure, r: ArrayLike, gas_density: ArrayLike, stokes: Array) -> Array:
    """The Sigma_d above which the disk's rule holds for grains of this Stokes number; infinite with none."""
    outgrown = (stokes / _OUTGROWN_STOKES) ** 4 if disk.config.dust.growth else 0.0
    return _rule_threshold(disk, r, gas_density, stokes) / (1 + outgrown)


def _rule_threshold(disk: Structure, r: ArrayLike, gas_density: ArrayLike, stokes: Array) -> Array:
    rule, omega = disk.config.planetesimals.rule, disk.omega(r)
    if rule == "roche":
        roche_density = 9 * omega * omega / (4 * pi * GRAVITATIONAL_CONSTANT)
        return sqrt(2 * pi) * disk.dust_thickness_at(r, stokes) * roche_density
    if rule == "midplane":
        return np.asarray(gas_density) * disk.dust_thickness_at(r, stokes) / disk.thickness("gas", r)
    if rule == "toomre":
        return disk.dust_speed_at(r, stokes) * omega / (pi * GRAVITATIONAL_CONSTANT)
    if rule == "streaming":
        a, s = np.log10(np.maximum(disk.dust_alpha(r), 1e-5)), np.log10(np.minimum(stokes, 1))
        return np.asarray(gas_density) * 10 ** (0.15 * a * a - 0.24 * s * a - 1.48 * s + 1.18 * a)
    return np.full(np.broadcast_shapes(omega.shape, np.shape(stokes)), inf)


def initial_excess(disk: Structure, r: ArrayLike) -> Array:
    """The unperturbed dust over its threshold. Where this reaches 1, the rule holds from the start."""
    gas, excess = disk.surface_density("gas", r), np.zeros(np.shape(r))
    with np.errstate(divide="ignore"):  # dust without pressure has a threshold of zero under `toomre`
        for name in disk.dusts:
            excess = excess + disk.surface_density(name, r) / threshold(disk, r, gas, disk.stokes(r, name))
    return excess
