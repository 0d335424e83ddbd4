"""The steady flow of gas and dust, to first order in the pressure gradient (Nakagawa et al. 1986).

With forces a (radial) and f (azimuthal) on each fluid, and velocities relative to circular orbits,

    0 = 2 Omega u_y + a_g + eps (v_x - u_x) / t_s      0 = -B u_x + f_g + eps (v_y - u_y) / t_s
    0 = 2 Omega v_y + a_d + (u_x - v_x) / t_s          0 = -B v_x + f_d + (u_y - v_y) / t_s

where B = d(r^2 Omega)/dr / r, which is Omega / 2 unless the disk's own pull adds to the star's.
Drag drops out of the centre of mass's motion, which leaves two equations for the relative velocity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

Radial = Callable[[Array], Array]

_RELATIVE_STEP = 1e-5
_PULL_STEP = 1e-2  # a pull is interpolated, so its slope is smooth only over many entries of its table


class Drift(NamedTuple):
    """In au/yr. The azimuthal speeds are less the Keplerian one; `dust_radial` leaves out diffusion."""

    gas_radial: Array
    dust_radial: Array
    gas_azimuthal: Array
    dust_azimuthal: Array


def _gradient(function: Radial, r: Array, relative_step: float = _RELATIVE_STEP) -> Array:
    step = relative_step * r
    return (function(r + step) - function(r - step)) / (2 * step)


class _Orbits(NamedTuple):
    """Circular orbits under the star and `pull`. Each method gives a ratio to the Keplerian value."""

    gm: float
    pull: Radial

    def spin(self, r: Array) -> Array:
        return np.sqrt(1 - self.pull(r) * r * r / self.gm)

    def vorticity(self, r: Array) -> Array:
        return self.spin(r) + 2 * r * _gradient(self.spin, r, _PULL_STEP)

    def shear(self, r: Array) -> Array:
        return (4 * self.spin(r) - self.vorticity(r)) / 3


def steady_drift(disk: Structure, radius: ArrayLike, pull: Radial | None = None) -> Drift:
    """`pull` is a fixed radial acceleration of both fluids, besides the star's."""
    r = disk.local_radius(radius)
    if disk.sheet:
        return Drift(*(np.zeros_like(r) for _ in Drift._fields))
    omega, gas = disk.omega(r), disk.surface_density("gas", r)
    orbits = _Orbits(disk.gm, pull or np.zeros_like)
    spin, vorticity = orbits.spin(r), orbits.vorticity(r)

    def alone(a: Array, f: Array) -> tuple[Array, Array]:
        return 2 * f / vorticity, r * omega * (spin - 1) - a / (2 * spin)

    def keplerian_torque(r: Array) -> Array:
        return -1.5 * disk.viscosity(r) * disk.surface_density("gas", r) * r * r * disk.omega(r)

    # The forces are divided by the Keplerian Omega, which makes them speeds.
    a_gas = -_gradient(lambda r: disk.pressure("gas", r), r) / (gas * omega)
    f_gas = (
        _gradient(keplerian_torque, r) * orbits.shear(r)
        + keplerian_torque(r) * _gradient(orbits.shear, r, _PULL_STEP)
    ) / (gas * r * r * omega)
    gas_x, gas_y = alone(a_gas, f_gas)
    if not disk.has_dust:
        return Drift(gas_x, np.zeros_like(r), gas_y, np.zeros_like(r))

    dust = disk.surface_density("dust", r)
    a_dust = -_gradient(lambda r: disk.pressure("dust", r), r) / (dust * omega)
    # Diffusing dust carries its angular momentum to other orbits, which acts as a torque.
    dust_slope = _gradient(lambda r: disk.surface_density("dust", r), r)
    f_dust = vorticity * disk.diffusivity(r) * dust_slope / (2 * dust)
    if disk.config.drag.method == "none":
        dust_x, dust_y = alone(a_dust, f_dust)
        return Drift(gas_x, dust_x, gas_y, dust_y)

    gas_share, dust_share = gas / (gas + dust), dust / (gas + dust)
    mean_x, mean_y = alone(gas_share * a_gas + dust_share * a_dust, gas_share * f_gas + dust_share * f_dust)
    coupling = 1 / (gas_share * disk.stokes(r))
    stiffness = spin * vorticity + coupling * coupling
    relative_x = (coupling * (a_dust - a_gas) + 2 * spin * (f_dust - f_gas)) / stiffness
    relative_y = (coupling * (f_dust - f_gas) - vorticity * (a_dust - a_gas) / 2) / stiffness
    return Drift(
        mean_x - dust_share * relative_x,
        mean_x + gas_share * relative_x,
        mean_y - dust_share * relative_y,
        mean_y + gas_share * relative_y,
    )
