"""The unperturbed disk as smooth functions of radius. A sheet has those of the reference radius.

A `fluid` is "gas" or the name of a dust fluid. With several of those, "dust" stands for their total, or for
their mean by mass.
"""

from collections.abc import Callable, Mapping
from copy import copy
from math import pi
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config import Config
from mpisgi.config.units import Measure
from mpisgi.constants import GRAVITATIONAL_CONSTANT, SOLAR_GM
from mpisgi.model import eos, turbulence
from mpisgi.model.background import Background
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.gas_profiles import smooth_density_profile
from mpisgi.model.profiles import Radial, gap_shape, gradient
from mpisgi.model.species import DustSpecies, dust_species
from mpisgi.model.stopping_time import epstein_column, free_path_column
from mpisgi.model.tabulated import Tabulated


class Structure:
    """What a configuration says of the disk itself, apart from its edges and its perturbation."""

    def __init__(self, config: Config) -> None:
        self.config = config
        gas, dust = config.gas, config.dust
        self.gm = SOLAR_GM * config.star.mass
        self.sheet = config.grid.geometry == "sheet"
        self.periodic = config.grid.boundary == "periodic"
        self.reference_radius = radius = float(config.grid.reference_radius)
        self.has_dust = config.has_dust
        self.feels_midplane = (
            config.drag.headwind == "midplane" and config.drag.method != "none" and not self.sheet
        )
        self.mixes_sizes = config.turbulence.diffusion and config.turbulence.diffuses == "ratio"
        slopes = gas.density_slope or gas.temperature_slope or config.turbulence.alpha_slope
        features = gas.gaps or gas.table or dust.table or config.has_points or config.planets
        self.uniform = not (slopes or gas.taper_radius or features)

        omega = float(self.omega(radius))
        self.background = Background(config, omega)
        self._smooth_density = smooth_density_profile(config, omega, float(self.sound_speed(radius)))
        self._dust_density = Tabulated(dust.table.radius, dust.table.surface_density) if dust.table else None

        self._sizes: Radial | None = None
        grain_radius = dust.grain_radius
        if dust.table and config.starting_sizes:
            self._sizes = Tabulated(dust.table.radius, config.starting_sizes)
            grain_radius = float(self._sizes(np.clip(radius, *dust.table.extent)))
        # These exist without dust too, so that one can ask what its Stokes number would be.
        self._bins = dust_species(dust, grain_radius)
        self.species: dict[FluidName, DustSpecies] = {each.name: each for each in self._bins if self.has_dust}
        self.dusts: tuple[FluidName, ...] = tuple(self.species)
        self.fluids: tuple[FluidName, ...] = ("gas", *self.dusts)
        columns = [each.mass_fraction * each.epstein_column for each in self._bins if each.epstein_column]
        self.epstein_column = sum(columns) if columns else None

    def with_factors(self, factors: Mapping[str, Radial]) -> Self:
        """The same disk under a background that closures have changed by these factors."""
        present = copy(self)
        present.background = self.background.scaled(factors)
        return present

    def local_radius(self, r: ArrayLike) -> Array:
        """The radius whose conditions hold at `r`."""
        r = np.asarray(r, dtype=np.float64)
        return np.full_like(r, self.reference_radius) if self.sheet else r

    def omega(self, r: ArrayLike) -> Array:
        """The Keplerian angular speed."""
        r = self.local_radius(r)
        return np.sqrt(self.gm / r) / r

    def surface_density(self, fluid: FluidName, r: ArrayLike) -> Array:
        """Sigma_0. Dust that is given as a ratio follows the gas, gaps included."""
        r = self.local_radius(r)
        if fluid == "gas":
            gaps = self.config.gas.gaps
            return self._smooth_density(r) * gap_shape(gaps, r) if gaps else self._smooth_density(r)
        if fluid != "dust":
            return self.species[fluid].mass_fraction * self.surface_density("dust", r)
        if self._dust_density is not None:
            return self._dust_density(r)
        return (self.config.dust.to_gas or 0.0) * self.surface_density("gas", r)

    def isothermal_speed(self, fluid: FluidName, r: ArrayLike) -> Array:
        """c_0 of the gas, or c_d of the dust."""
        if fluid == "gas":
            return self.background.isothermal_speed(r)
        return self._mean_of_dust(fluid, r, lambda stokes: self.dust_speed_at(r, stokes))

    def sound_speed(self, r: ArrayLike) -> Array:
        """c_s, the speed of small waves in the gas."""
        return eos.sound_speed(self.config.gas.eos, self.isothermal_speed("gas", r))

    def temperature(self, r: ArrayLike) -> Array:
        """The gas's temperature in K."""
        return self.background.temperature(r)

    def pressure(self, fluid: FluidName, r: ArrayLike) -> Array:
        """The vertically integrated pressure."""
        density = self.surface_density(fluid, r)
        if fluid == "gas":
            return eos.pressure(self.config.gas.eos, self.isothermal_speed("gas", r), density)
        return self._mean_of_dust(
            fluid, r, lambda stokes: eos.pressure("isothermal", self.dust_speed_at(r, stokes), density)
        )

    def headwind(self, r: ArrayLike) -> Array:
        """eta v_Kepler = -(dP/dr) / (2 Sigma Omega): how far gas alone would lag a Keplerian orbit."""
        r = self.local_radius(r)
        if self.sheet:
            return np.full_like(r, self.config.gas.headwind)
        slope = gradient(lambda r: self.pressure("gas", r), r)
        return -slope / (2 * self.surface_density("gas", r) * self.omega(r))

    def flaring(self, r: ArrayLike) -> Array:
        """d ln H/dr, by which the midplane's pressure falls faster than the column's, if dust feels that."""
        r = self.local_radius(r)
        if not self.feels_midplane:
            return np.zeros_like(r)
        speed = self.background.isothermal_speed
        return gradient(speed, r) / speed(r) + 1.5 / r

    def lift_at(self, r: ArrayLike, stokes: Array) -> Array:
        """The radial acceleration that gives grains of this Stokes number the headwind of their own layer."""
        if not self.feels_midplane:
            return np.zeros(np.broadcast_shapes(np.shape(r), np.shape(stokes)))
        flatness = self.dust_thickness_at(r, stokes) / self.thickness("gas", r)
        return -np.square(self.sound_speed(r)) * self.flaring(r) * np.maximum(1 - flatness * flatness, 0)

    def toomre_q(self, r: ArrayLike) -> Array:
        """Q = c_s Omega / (pi G Sigma) of the gas."""
        weight = pi * GRAVITATIONAL_CONSTANT * self.surface_density("gas", r)
        return self.sound_speed(r) * self.omega(r) / weight

    def initial_grain_radius(self, r: ArrayLike, fluid: FluidName = "dust") -> Array:
        """The grains' radius in au at the start, and in dust that flows in. NaN if St is held fixed."""
        r = self.local_radius(r)
        if self._sizes is not None:
            return self._sizes(r)
        return np.full_like(r, sum(share * (each.grain_radius or np.nan) for share, each in self._mix(fluid)))

    def stokes(self, r: ArrayLike, fluid: FluidName = "dust") -> Array:
        """St = t_s Omega at the start."""
        return self._mean_of_dust(fluid, r, lambda stokes: stokes)

    def stokes_of_each(self, r: ArrayLike) -> Array:
        """St of every dust fluid, along a new first axis."""
        gas, size = self.surface_density("gas", r), self._varying_size(r)
        return np.array([self._stokes_of(each, r, gas, size) for each in self._bins])

    def stokes_in(
        self, fluid: FluidName, r: ArrayLike, gas_density: ArrayLike, grain_radius: ArrayLike | None = None
    ) -> Array:
        """St of one dust fluid in gas of this surface density. `grain_radius` is for grown grains."""
        return self._stokes_of(self.species[fluid], r, gas_density, grain_radius)

    def largest_epstein_radius(self, r: ArrayLike, gas_density: ArrayLike) -> Array:
        """9 lambda / 4 in au. Larger grains feel Stokes drag."""
        column = free_path_column(self.config.gas.mean_molecular_weight)
        return column * self.thickness("gas", r) / np.asarray(gas_density)

    def grain_radius_at(self, r: ArrayLike, gas_density: ArrayLike, stokes: ArrayLike) -> Array:
        """The radius in au of grains that have this Stokes number."""
        dust = self.config.dust
        epstein = np.multiply(stokes, gas_density) / epstein_column(dust.epstein, dust.grain_density, 1.0)
        return np.minimum(epstein, np.sqrt(epstein * self.largest_epstein_radius(r, gas_density)))

    def alpha(self, r: ArrayLike) -> Array:
        """The strength of the turbulence, as the gas's viscosity has it."""
        return self.background.alpha(r)

    def dust_alpha(self, r: ArrayLike) -> Array:
        """The strength of the turbulence, as the dust feels it."""
        return self.background.dust_alpha(r)

    def fragmentation_speed(self, r: ArrayLike) -> Array:
        """The speed at which collisions break grains."""
        return self.background.fragmentation_speed(r)

    def thickness(self, fluid: FluidName, r: ArrayLike) -> Array:
        """H or H_d. Without rotation both are infinite."""
        if self.gm == 0:
            return np.full_like(self.local_radius(r), np.inf)
        if fluid == "gas":
            return self.sound_speed(r) / self.omega(r)
        return self._mean_of_dust(fluid, r, lambda stokes: self.dust_thickness_at(r, stokes))

    def viscosity(self, r: ArrayLike) -> Array:
        """nu, or zero where it is off. Held gaps divide it, so that nu Sigma is smooth and they last."""
        r, gas = self.local_radius(r), self.config.gas
        if not self.config.turbulence.viscosity or gas.frozen:
            return np.zeros_like(r)
        held = gap_shape((gap for gap in gas.gaps if gap.held), r)
        return turbulence.viscosity(self.alpha(r), self.sound_speed(r), self.omega(r)) / held

    def diffusivity(self, r: ArrayLike, fluid: FluidName = "dust") -> Array:
        """D, or zero where diffusion is off."""
        return self._mean_of_dust(fluid, r, lambda stokes: self.diffusivity_at(r, stokes))

    def diffused_density(self, r: ArrayLike) -> Array:
        """What diffusion evens out: the dust-to-gas ratio, or the dust's own density."""
        evens_ratio = self.config.turbulence.diffuses == "ratio"
        return self.surface_density("dust", r) / (self.surface_density("gas", r) if evens_ratio else 1.0)

    def dust_speed_at(self, r: ArrayLike, stokes: Array) -> Array:
        """c_d of grains with this Stokes number."""
        dispersion = self.config.dust.velocity_dispersion
        if dispersion == "turbulent":
            return turbulence.velocity_dispersion(stokes, self.dust_alpha(r), self.sound_speed(r))
        scale = np.ones(np.shape(r)) if isinstance(dispersion, Measure) else self.sound_speed(r)
        return dispersion * scale * np.ones_like(stokes)

    def dust_thickness_at(self, r: ArrayLike, stokes: Array) -> Array:
        """H_d of grains with this Stokes number. Without turbulence it is c_d / Omega."""
        if not self.config.turbulence.stirs_dust:
            return self.dust_speed_at(r, stokes) / self.omega(r)
        return turbulence.dust_thickness(stokes, self.dust_alpha(r), self.sound_speed(r), self.omega(r))

    def diffusivity_at(self, r: ArrayLike, stokes: Array) -> Array:
        """D of grains with this Stokes number, or zero where diffusion is off."""
        if not self.config.turbulence.diffusion:
            return np.zeros(np.broadcast_shapes(np.shape(r), np.shape(stokes)))
        return turbulence.diffusivity(stokes, self.dust_alpha(r), self.sound_speed(r), self.omega(r))

    def _stokes_of(
        self, species: DustSpecies, r: ArrayLike, gas_density: ArrayLike, grain_radius: ArrayLike | None
    ) -> Array:
        gas = np.asarray(gas_density, dtype=np.float64)
        if species.grain_radius is None or species.epstein_column is None:
            return np.full_like(gas, species.stokes)
        size = np.asarray(species.grain_radius if grain_radius is None else grain_radius)
        epstein = species.epstein_column * (size / species.grain_radius) / gas
        return epstein * np.maximum(size / self.largest_epstein_radius(r, gas), 1)

    def _varying_size(self, r: ArrayLike) -> Array | None:
        return None if self._sizes is None else self._sizes(self.local_radius(r))

    def _mix(self, fluid: FluidName) -> list[tuple[float, DustSpecies]]:
        """The species that a name stands for, each with its share of their mass."""
        if fluid == "dust":
            return [(each.mass_fraction, each) for each in self._bins]
        return [(1.0, self.species[fluid])]

    def _mean_of_dust(self, fluid: FluidName, r: ArrayLike, quantity: Callable[[Array], Array]) -> Array:
        """The mean by mass of a function of the Stokes number."""
        gas, size = self.surface_density("gas", r), self._varying_size(r)
        first, *rest = (
            share * quantity(self._stokes_of(each, r, gas, size)) for share, each in self._mix(fluid)
        )
        return sum(rest, first)
