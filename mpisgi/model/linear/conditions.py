"""From a disk, initial or evolved, to the coefficients of the linear equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, pi

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.drift import Orbits
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.growth import growth_derivatives
from mpisgi.model.linear.patch import DustPatch, Patch
from mpisgi.model.own_pull import own_pull
from mpisgi.model.stopping_time import stopping_rate
from mpisgi.model.structure import Structure


@dataclass(frozen=True)
class Conditions:
    """What may change as a disk evolves, at the radii `r`. The dust's lists have an entry for each fluid."""

    r: Array
    gas: Array  # Sigma
    headwind: Array
    names: Sequence[FluidName]
    dusts: Sequence[Array]  # Sigma_d
    stokes: Sequence[Array]
    grain_radius: Array | None = None  # of grains that grow

    def at(self, r: ArrayLike) -> "Conditions":
        """The same, interpolated to other radii."""
        radii = np.asarray(r, dtype=np.float64)

        def read(values: Array) -> Array:
            return np.asarray(np.interp(radii, self.r, values))

        return replace(
            self,
            r=radii,
            gas=read(self.gas),
            headwind=read(self.headwind),
            dusts=[read(each) for each in self.dusts],
            stokes=[read(each) for each in self.stokes],
            grain_radius=None if self.grain_radius is None else read(self.grain_radius),
        )


def initial_conditions(disk: Structure, radius: ArrayLike) -> Conditions:
    """Those of the unperturbed disk at the start."""
    r = np.asarray(radius, dtype=np.float64)
    dust = disk.surface_density("dust", r)
    return Conditions(
        r=r,
        gas=disk.surface_density("gas", r),
        headwind=disk.headwind(r),
        names=disk.dusts,
        dusts=[each.mass_fraction * dust for each in disk.species.values()],
        stokes=list(disk.stokes_of_each(r)) if disk.has_dust else [],
        grain_radius=disk.initial_grain_radius(r) if disk.config.dust.growth else None,
    )


def evolved_headwind(disk: Structure, r: Array, gas: Array) -> Array:
    """eta v_Kepler of gas with this surface density. Only its change from the start is differenced."""
    if disk.sheet:
        return disk.headwind(r)
    contrast = gas / disk.surface_density("gas", r)
    change = np.square(disk.sound_speed(r)) * np.gradient(np.log(contrast).round(12), r)
    return disk.headwind(r) - change / (2 * disk.omega(r))


def patch_at(disk: Structure, radius: ArrayLike) -> Patch:
    """The coefficients of the initial disk, at one radius or at an array of them."""
    return patch_of(disk, initial_conditions(disk, radius))


def patch_of(disk: Structure, now: Conditions) -> Patch:
    """The coefficients under these conditions. The temperature and the own pull are the initial disk's."""
    config, r = disk.config, now.r
    omega, thick = disk.omega(r), config.gravity.softening == "thickness"
    dusts: tuple[DustPatch, ...] = ()
    if now.dusts:
        stokes = np.array(now.stokes)
        nothing = np.zeros_like(stokes)
        columns = (
            np.array(now.dusts) / now.gas,
            disk.dust_speed_at(r, stokes),
            nothing if config.drag.method == "none" else stopping_rate(omega, stokes),
            disk.diffusivity_at(r, stokes),
            disk.dust_thickness_at(r, stokes) if thick else nothing,
            disk.lift_at(r, stokes),
            nothing + _feels_epstein_drag(disk, now, stokes),
        )
        dusts = tuple(DustPatch(*each) for each in zip(now.names, *columns, strict=True))
    growth = None
    if now.grain_radius is not None:
        growth = growth_derivatives(disk, r, now.gas, now.dusts[0], now.grain_radius, now.headwind)
    orbits = None if (pull := own_pull(disk)) is None else Orbits(disk.gm, pull)
    return Patch(
        omega=omega,
        sound_speed=disk.sound_speed(r),
        gas_gravity=2 * pi * GRAVITATIONAL_CONSTANT * now.gas * (config.gravity.solver != "none"),
        dusts=dusts,
        viscosity=disk.viscosity(r),
        gas_thickness=disk.thickness("gas", r) if thick else 0.0,
        headwind=now.headwind,
        spin=1.0 if orbits is None else orbits.spin(r),
        vorticity=1.0 if orbits is None else orbits.vorticity(r),
        radius=inf if disk.sheet else r,
        evens_ratio=config.turbulence.diffuses == "ratio",
        frozen=config.gas.frozen,
        growth=growth,
    )


def _feels_epstein_drag(disk: Structure, now: Conditions, stokes: Array) -> np.ndarray | bool:
    if disk.config.dust.stokes is not None:
        return False
    return disk.grain_radius_at(now.r, now.gas, stokes) < disk.largest_epstein_radius(now.r, now.gas)
