"""What turbulence of strength alpha does to the gas and to grains of Stokes number St.

With H = c_s / Omega, and the dust's closures after Youdin & Lithwick (2007),

    nu    = alpha c_s H                                                                    viscosity
    D     = nu (1 + St + 4 St^2) / (1 + St^2)^2                                            diffusivity
    c_d^2 = alpha c_s^2 (2 + 4 St + 9 St^2 + 5 St^3) / [2 (1 + St^2) (1 + 2 St + 2 St^2)]  velocity dispersion
    H_d   = H [1 + (St / alpha) (1 + 2 St) / (1 + St)]^(-1/2)                              thickness

D and c_d solve their model exactly: an epicycle with drag, forced by eddies that last 1 / Omega.
"""

import numpy as np

from mpisgi.model.fields import Array


def viscosity(alpha: Array, sound_speed: Array, omega: Array) -> Array:
    """nu of the gas."""
    return alpha * sound_speed * (sound_speed / omega)


def diffusivity(stokes: Array, alpha: Array, sound_speed: Array, omega: Array) -> Array:
    """D of the dust."""
    coupling = (1 + stokes + 4 * stokes * stokes) / np.square(1 + stokes * stokes)
    return coupling * viscosity(alpha, sound_speed, omega)


def velocity_dispersion(stokes: Array, alpha: Array, sound_speed: Array) -> Array:
    """c_d of the dust."""
    stirring = 2 + stokes * (4 + stokes * (9 + 5 * stokes))
    return sound_speed * np.sqrt(
        alpha * stirring / (2 * (1 + stokes * stokes) * (1 + 2 * stokes * (1 + stokes)))
    )


def dust_thickness(stokes: Array, alpha: Array, sound_speed: Array, omega: Array) -> Array:
    """H_d, where settling balances stirring."""
    return sound_speed / omega / np.sqrt(1 + stokes / alpha * (1 + 2 * stokes) / (1 + stokes))
