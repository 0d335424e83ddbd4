"""The steady flow of gas and dust, to first order in the pressure gradient (Nakagawa et al. 1986).

With forces a (radial) and f (azimuthal) on each fluid, and velocities relative to Keplerian rotation,

    0 = 2 Omega u_y + a_g + eps (v_x - u_x) / t_s      0 = -Omega u_x / 2 + f_g + eps (v_y - u_y) / t_s
    0 = 2 Omega v_y + a_d + (u_x - v_x) / t_s          0 = -Omega v_x / 2 + f_d + (u_y - v_y) / t_s

Drag drops out of the centre of mass's motion, which leaves two equations for the relative velocity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

_RELATIVE_STEP = 1e-5


class Drift(NamedTuple):
    """In au/yr. The azimuthal speeds are less the Keplerian one; `dust_radial` leaves out diffusion."""

    gas_radial: Array
    dust_radial: Array
    gas_azimuthal: Array
    dust_azimuthal: Array


def _gradient(function: Callable[[Array], Array], r: Array) -> Array:
    step = _RELATIVE_STEP * r
    return (function(r + step) - function(r - step)) / (2 * step)


def steady_drift(disk: Structure, radius: ArrayLike) -> Drift:
    r = disk.local_radius(radius)
    if disk.sheet:
        return Drift(*(np.zeros_like(r) for _ in Drift._fields))
    omega, gas = disk.omega(r), disk.surface_density("gas", r)

    def viscous_torque(r: Array) -> Array:
        return -1.5 * disk.viscosity(r) * disk.surface_density("gas", r) * r * r * disk.omega(r)

    # The forces are divided by Omega, which makes them speeds.
    a_gas = -_gradient(lambda r: disk.pressure("gas", r), r) / (gas * omega)
    f_gas = _gradient(viscous_torque, r) / (gas * r * r * omega)
    if not disk.has_dust:
        return Drift(2 * f_gas, np.zeros_like(r), -a_gas / 2, np.zeros_like(r))

    dust = disk.surface_density("dust", r)
    a_dust = -_gradient(lambda r: disk.pressure("dust", r), r) / (dust * omega)
    # Diffusing dust carries its angular momentum to other orbits, which acts as a torque.
    f_dust = disk.diffusivity(r) * _gradient(lambda r: disk.surface_density("dust", r), r) / (2 * dust)
    if disk.config.drag.method == "none":
        return Drift(2 * f_gas, 2 * f_dust, -a_gas / 2, -a_dust / 2)

    gas_share, dust_share = gas / (gas + dust), dust / (gas + dust)
    mean_x = 2 * (gas_share * f_gas + dust_share * f_dust)
    mean_y = -(gas_share * a_gas + dust_share * a_dust) / 2
    coupling = 1 / (gas_share * disk.stokes(r))
    relative_x = (coupling * (a_dust - a_gas) + 2 * (f_dust - f_gas)) / (1 + coupling * coupling)
    relative_y = (coupling * (f_dust - f_gas) - (a_dust - a_gas) / 2) / (1 + coupling * coupling)
    return Drift(
        mean_x - dust_share * relative_x,
        mean_x + gas_share * relative_x,
        mean_y - dust_share * relative_y,
        mean_y + gas_share * relative_y,
    )
