"""The unperturbed disk as smooth functions of radius. A sheet has those of the reference radius."""

from collections.abc import Callable
from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config import Config
from mpisgi.config.units import Measure
from mpisgi.constants import AU_IN_CM, GRAVITATIONAL_CONSTANT, SOLAR_GM, SPEED_UNIT_IN_CM_PER_S
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.profiles import PowerLaw, Tabulated

BOLTZMANN_OVER_PROTON_MASS = 1.380649e-16 / 1.67262192369e-24 / SPEED_UNIT_IN_CM_PER_S**2


class Structure:
    """What a configuration says of the disk itself, apart from its edges and its perturbation."""

    def __init__(self, config: Config) -> None:
        self.config = config
        gas, dust = config.gas, config.dust
        self.gm = SOLAR_GM * config.star.mass
        self.sheet = config.grid.geometry == "sheet"
        self.periodic = config.grid.boundary == "periodic"
        self.reference_radius = float(config.grid.reference_radius)
        self.has_dust = config.has_dust
        self.fluids: tuple[FluidName, ...] = ("gas", "dust") if self.has_dust else ("gas",)
        self.uniform = not (
            gas.density_slope or gas.temperature_slope or gas.taper_radius or gas.table or dust.table
        )
        self.epstein_column = (
            None
            if dust.grain_radius is None
            else sqrt(2 * pi) * dust.grain_density * dust.grain_radius * AU_IN_CM
        )
        self._gas_speed = self._gas_speed_profile()
        self._gas_density = self._gas_density_profile()
        self._dust_density = Tabulated(dust.table.radius, dust.table.surface_density) if dust.table else None

    def _gas_speed_profile(self) -> Callable[[Array], Array]:
        gas = self.config.gas
        speed_squared_per_kelvin = BOLTZMANN_OVER_PROTON_MASS / gas.mean_molecular_weight
        if gas.table is not None and gas.table.temperature is not None:
            speeds = np.sqrt(speed_squared_per_kelvin * np.array(gas.table.temperature))
            return Tabulated(gas.table.radius, speeds)
        speed = gas.sound_speed or sqrt(speed_squared_per_kelvin * (gas.temperature or 0))
        return PowerLaw(speed, self.reference_radius, (gas.temperature_slope or 0) / 2)

    def _gas_density_profile(self) -> Callable[[Array], Array]:
        gas, radius = self.config.gas, self.reference_radius
        if gas.table is not None:
            return Tabulated(gas.table.radius, gas.table.surface_density)
        density = gas.surface_density or float(
            self.sound_speed(radius)
            * self.omega(radius)
            / (pi * GRAVITATIONAL_CONSTANT * (gas.toomre_q or 0))
        )
        return PowerLaw(density, radius, gas.density_slope or 0, gas.taper_radius)

    def local_radius(self, r: ArrayLike) -> Array:
        """The radius whose conditions hold at `r`."""
        r = np.asarray(r, dtype=np.float64)
        return np.full_like(r, self.reference_radius) if self.sheet else r

    def omega(self, r: ArrayLike) -> Array:
        r = self.local_radius(r)
        return np.sqrt(self.gm / r) / r

    def surface_density(self, fluid: FluidName, r: ArrayLike) -> Array:
        r = self.local_radius(r)
        if fluid == "gas":
            return self._gas_density(r)
        if self._dust_density is not None:
            return self._dust_density(r)
        return (self.config.dust.to_gas or 0.0) * self._gas_density(r)

    def isothermal_speed(self, fluid: FluidName, r: ArrayLike) -> Array:
        """c_0 of the gas, or c_d of the dust."""
        r = self.local_radius(r)
        if fluid == "gas":
            return self._gas_speed(r)
        dispersion = self.config.dust.velocity_dispersion
        if isinstance(dispersion, Measure):
            return np.full_like(r, dispersion)
        if dispersion != "turbulent":
            return dispersion * self.sound_speed(r)
        stokes = self.stokes(r)
        stirring = self.config.turbulence.alpha * (1 + 2 * stokes + 1.25 * stokes * stokes * stokes)
        return self.sound_speed(r) * np.sqrt(stirring) / (1 + stokes * stokes)

    def sound_speed(self, r: ArrayLike) -> Array:
        """c_s, the speed of small waves in the gas."""
        return (sqrt(8 / 3) if self.config.gas.eos == "piecewise" else 1.0) * self.isothermal_speed("gas", r)

    def pressure(self, fluid: FluidName, r: ArrayLike) -> Array:
        """Unperturbed, each of the piecewise equation of state's two terms is c_0^2 Sigma_0."""
        terms = 2 if fluid == "gas" and self.config.gas.eos == "piecewise" else 1
        return terms * np.square(self.isothermal_speed(fluid, r)) * self.surface_density(fluid, r)

    def stokes(self, r: ArrayLike) -> Array:
        if self.epstein_column is None:
            return np.full_like(self.local_radius(r), self.config.dust.stokes)
        return self.epstein_column / self.surface_density("gas", r)

    def toomre_q(self, r: ArrayLike) -> Array:
        return (
            self.sound_speed(r)
            * self.omega(r)
            / (pi * GRAVITATIONAL_CONSTANT * self.surface_density("gas", r))
        )

    def thickness(self, fluid: FluidName, r: ArrayLike) -> Array:
        """H or H_d; without turbulence H_d is c_d / Omega. Without rotation both are infinite."""
        if self.gm == 0:
            return np.full_like(self.local_radius(r), np.inf)
        if fluid == "gas":
            return self.sound_speed(r) / self.omega(r)
        alpha, stokes = self.config.turbulence.alpha, self.stokes(r)
        if alpha == 0:
            return self.isothermal_speed("dust", r) / self.omega(r)
        return self.thickness("gas", r) / np.sqrt(1 + stokes / alpha * (1 + 2 * stokes) / (1 + stokes))

    def viscosity(self, r: ArrayLike) -> Array:
        return self._mixing(r, self.config.turbulence.viscosity)

    def diffusivity(self, r: ArrayLike) -> Array:
        stokes = self.stokes(r)
        coupling = (1 + stokes + 4 * stokes * stokes) / np.square(1 + stokes * stokes)
        return coupling * self._mixing(r, self.config.turbulence.diffusion)

    def _mixing(self, r: ArrayLike, switched_on: bool) -> Array:
        if not switched_on:
            return np.zeros_like(self.local_radius(r))
        return self.config.turbulence.alpha * self.sound_speed(r) * self.thickness("gas", r)
