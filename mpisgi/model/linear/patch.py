"""The conditions at one radius, which are the coefficients of the linear equations."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from mpisgi.model.drift import local_flow
from mpisgi.model.fields import FluidName
from mpisgi.model.growth import GrowthDerivatives
from mpisgi.model.linear.softening import GridEffects

# A number for one radius, or an array for many radii at once.
Local = Any
Flow = tuple[Local, Local]  # a steady velocity, radial and azimuthal


@dataclass(frozen=True)
class DustPatch:
    """One dust fluid, in code units."""

    name: FluidName
    dust_to_gas: Local
    speed: Local  # c_d
    drag_rate: Local  # 1 / t_s
    diffusivity: Local = 0.0
    thickness: Local = 0.0
    lift: Local = 0.0  # the acceleration that stands for the midplane's headwind
    epstein: Local = 0.0  # 1 under Epstein drag, and 0 under Stokes drag or with a fixed Stokes number


@dataclass(frozen=True)
class Patch:
    """The gas and its dust fluids, in code units. An effect that is off has its default here."""

    omega: Local  # Keplerian
    sound_speed: Local
    gas_gravity: Local  # 2 pi G Sigma
    dusts: tuple[DustPatch, ...] = ()
    viscosity: Local = 0.0
    gas_thickness: Local = 0.0
    headwind: Local = 0.0  # eta v_Kepler
    spin: Local = 1.0  # Omega over the Keplerian value
    vorticity: Local = 1.0  # kappa^2 / Omega over the Keplerian value
    radius: Local = inf  # over which the conditions change; a sheet has none
    evens_ratio: bool = False  # diffusion acts on the dust-to-gas ratio, and not on the dust's density
    frozen: bool = False
    growth: GrowthDerivatives | None = None
    grid: GridEffects | None = None

    @property
    def length(self) -> Local:
        """H or, without rotation, the inverse of the Jeans wavenumber."""
        if np.all(self.omega):
            return self.sound_speed / self.omega
        return self.sound_speed**2 / (self.gas_gravity if np.all(self.gas_gravity) else self.sound_speed**2)

    @property
    def oort_b(self) -> Local:
        """B = kappa^2 / 2 Omega."""
        return self.omega * self.vorticity / 2

    @cached_property
    def coupled(self) -> bool:
        """Whether there is dust that feels drag."""
        return any(np.any(dust.drag_rate) for dust in self.dusts)

    @cached_property
    def drifts(self) -> bool:
        """Whether a headwind makes the dust drift."""
        return self.coupled and bool(np.any(self.headwind))

    @cached_property
    def flows(self) -> list[Flow]:
        """The steady velocity of the gas and then of each dust fluid, as the headwind alone drives them.

        Viscous inflow is smaller by H/r than the viscous terms of a wave, so a local theory leaves it out.
        """
        if not self.drifts:
            return [(0.0, 0.0)] * (1 + len(self.dusts))
        zero = np.zeros_like(self.omega)
        gas, dusts = local_flow(
            (2 * self.headwind + zero, zero),
            [(dust.lift / self.omega + zero, zero) for dust in self.dusts],
            [dust.dust_to_gas for dust in self.dusts],
            [self.omega / dust.drag_rate for dust in self.dusts],
            self.spin,
            self.vorticity,
            self.frozen,
        )
        return [gas, *dusts]

    def with_dusts(self, **changes: Any) -> "Patch":
        """A copy with these changes to every dust fluid."""
        return replace(self, dusts=tuple(replace(dust, **changes) for dust in self.dusts))

    def merged(self, most: int) -> "Patch":
        """An approximation with at most this many dust fluids, each the mean of neighbouring sizes."""
        if len(self.dusts) <= most:
            return self
        ends = np.linspace(0, len(self.dusts), most + 1).round().astype(int)
        return replace(
            self, dusts=tuple(_mean(self.dusts[a:b]) for a, b in zip(ends, ends[1:], strict=False))
        )


def _mean(dusts: tuple[DustPatch, ...]) -> DustPatch:
    total = sum(dust.dust_to_gas for dust in dusts)

    def by_mass(values: Iterable[Local]) -> Local:
        return sum(dust.dust_to_gas * value for dust, value in zip(dusts, values, strict=True)) / total

    coupled = np.all(dusts[0].drag_rate)
    return DustPatch(
        name=dusts[-1].name,
        dust_to_gas=total,
        speed=by_mass(dust.speed for dust in dusts),
        drag_rate=1 / by_mass(1 / dust.drag_rate for dust in dusts) if coupled else 0.0,
        diffusivity=by_mass(dust.diffusivity for dust in dusts),
        thickness=by_mass(dust.thickness for dust in dusts),
        lift=by_mass(dust.lift for dust in dusts),
        epstein=by_mass(dust.epstein for dust in dusts),
    )
