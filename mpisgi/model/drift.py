"""The steady flow of gas and dust, to first order in the pressure gradient (Nakagawa et al. 1986).

With forces a (radial) and f (azimuthal) on each fluid, and velocities relative to circular orbits, the gas
(u) and each dust fluid (v) obey

    0 = 2 Omega u_y + a_g + sum eps (v_x - u_x) / t_s      0 = -B u_x + f_g + sum eps (v_y - u_y) / t_s
    0 = 2 Omega v_y + a_d + (u_x - v_x) / t_s              0 = -B v_x + f_d + (u_y - v_y) / t_s

where B = d(r^2 Omega)/dr / r, which is Omega / 2 unless the disk's own pull adds to the star's. Each dust
fluid's slip v - u follows from the gas's motion, which leaves two equations for the gas.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array, FluidName
from mpisgi.model.profiles import Radial, gradient
from mpisgi.model.structure import Structure

Vector = tuple[Array, Array]  # the radial and the azimuthal part

_PULL_STEP = 1e-2  # a pull is interpolated, so its slope is smooth only over many entries of its table


class Drift(NamedTuple):
    """In au/yr. The azimuthal speeds are less the Keplerian one; `dust_radial` leaves out diffusion."""

    gas_radial: Array
    dust_radial: Array
    gas_azimuthal: Array
    dust_azimuthal: Array


class Orbits(NamedTuple):
    """Circular orbits under the star and `pull`. Each method gives a ratio to the Keplerian value."""

    gm: float
    pull: Radial

    def spin(self, r: Array) -> Array:
        """The angular speed."""
        return np.sqrt(1 - self.pull(r) * r * r / self.gm)

    def vorticity(self, r: Array) -> Array:
        """d(r^2 Omega)/dr / r."""
        return self.spin(r) + 2 * r * gradient(self.spin, r, _PULL_STEP)

    def shear(self, r: Array) -> Array:
        """r dOmega/dr."""
        return (4 * self.spin(r) - self.vorticity(r)) / 3


def local_flow(
    gas_force: Vector,
    dust_forces: Sequence[Vector],
    dust_to_gas: Sequence[Array],
    stokes: Sequence[Array],
    spin: Array | float = 1.0,
    vorticity: Array | float = 1.0,
    frozen: bool = False,
) -> tuple[Vector, list[Vector]]:
    """The velocities of the gas and of each dust fluid, relative to circular orbits.

    Forces are divided by the Keplerian Omega, which makes them speeds. `spin` and `vorticity` are ratios to
    their Keplerian values. An infinite Stokes number means no drag. Frozen gas only orbits.
    """
    a_gas, f_gas = gas_force[0], (0 * gas_force[1] if frozen else gas_force[1])
    coriolis, oort = 2 * spin, vorticity / 2

    def slip(rate: Array, a: Array, f: Array) -> Vector:
        """That of dust whose force exceeds what keeps the gas moving by (a, f)."""
        stiffness = rate * rate + coriolis * oort
        return (rate * a + coriolis * f) / stiffness, (rate * f - oort * a) / stiffness

    rates = [1 / each for each in stokes]
    excesses = [(a - a_gas, f - f_gas) for a, f in dust_forces]
    # The drag (x, y) on the gas is what the excess forces give, less the dust's response to that drag itself.
    direct, cross, push_x, push_y = np.ones_like(a_gas), *np.zeros((3, *np.shape(a_gas)))
    for load, rate, excess in () if frozen else zip(dust_to_gas, rates, excesses, strict=True):
        weight, (slip_x, slip_y) = load * rate / (rate * rate + coriolis * oort), slip(rate, *excess)
        direct, cross = direct + weight * rate, cross + weight
        push_x, push_y = push_x + load * rate * slip_x, push_y + load * rate * slip_y
    determinant = direct * direct + coriolis * oort * cross * cross
    drag_x = (direct * push_x - coriolis * cross * push_y) / determinant
    drag_y = (direct * push_y + oort * cross * push_x) / determinant

    gas_x, gas_y = (f_gas + drag_y) / oort, -(a_gas + drag_x) / coriolis
    slips = [slip(rate, a - drag_x, f - drag_y) for rate, (a, f) in zip(rates, excesses, strict=True)]
    return (gas_x, gas_y), [(gas_x + x, gas_y + y) for x, y in slips]


def steady_drifts(disk: Structure, radius: ArrayLike, pull: Radial | None = None) -> dict[FluidName, Drift]:
    """The flow of each dust fluid with that of the gas, and under "dust" their mean by mass.

    `pull` is a fixed radial acceleration of all fluids, besides the star's.
    """
    r = disk.local_radius(radius)
    zero = np.zeros_like(r)
    if disk.sheet and not disk.config.gas.headwind:
        return {name: Drift(zero, zero, zero, zero) for name in ("dust", *disk.dusts)}
    orbits = Orbits(disk.gm, np.zeros_like if pull is None or disk.sheet else pull)
    spin, vorticity = orbits.spin(r), orbits.vorticity(r)
    shares = [each.mass_fraction for each in disk.species.values()]
    load = disk.surface_density("dust", r) / disk.surface_density("gas", r)
    stokes = list(disk.stokes_of_each(r)) if disk.has_dust else []
    (gas_x, gas_y), dusts = local_flow(
        (2 * disk.headwind(r), _viscous_force(disk, orbits, r)),
        _dust_forces(disk, r, vorticity) if disk.has_dust else [],
        [share * load for share in shares],
        [zero + np.inf for _ in stokes] if disk.config.drag.method == "none" else stokes,
        spin,
        vorticity,
        disk.config.gas.frozen,
    )
    circular = r * disk.omega(r) * (spin - 1)
    flows = {name: (x, circular + y) for name, (x, y) in zip(disk.dusts, dusts, strict=True)}
    parts = list(zip(shares, flows.values(), strict=True))
    flows["dust"] = (
        sum((share * x for share, (x, _) in parts), zero),
        sum((share * y for share, (_, y) in parts), zero),
    )
    return {name: Drift(gas_x, x, circular + gas_y, y) for name, (x, y) in flows.items()}


def steady_drift(
    disk: Structure, radius: ArrayLike, pull: Radial | None = None, fluid: FluidName = "dust"
) -> Drift:
    """The flow of the gas and of one dust fluid, with all of them acting on the gas."""
    return steady_drifts(disk, radius, pull)["dust" if fluid == "gas" else fluid]


def _viscous_force(disk: Structure, orbits: Orbits, r: Array) -> Array:
    if disk.sheet:
        return np.zeros_like(r)

    def keplerian_torque(r: Array) -> Array:
        return -1.5 * disk.viscosity(r) * disk.surface_density("gas", r) * r * r * disk.omega(r)

    torque_slope = gradient(keplerian_torque, r) * orbits.shear(r)
    torque_slope = torque_slope + keplerian_torque(r) * gradient(orbits.shear, r, _PULL_STEP)
    return torque_slope / (disk.surface_density("gas", r) * r * r * disk.omega(r))


def _dust_forces(disk: Structure, r: Array, vorticity: Array) -> list[Vector]:
    """Those on each dust fluid. All have profiles of one shape, so the total's serves for each."""

    def density(r: Array) -> Array:
        return disk.surface_density("dust", r)

    def pressures(r: Array) -> Array:
        return np.square(disk.dust_speed_at(r, disk.stokes_of_each(r))) * density(r)

    stokes = disk.stokes_of_each(r)
    radial = (disk.lift_at(r, stokes) - gradient(pressures, r) / density(r)) / disk.omega(r)
    # Diffusing dust carries its angular momentum to other orbits, which acts as a torque.
    slope = gradient(disk.diffused_density, r) / disk.diffused_density(r)
    azimuthal = vorticity * disk.diffusivity_at(r, stokes) * slope / 2
    return list(zip(radial, azimuthal, strict=True))
