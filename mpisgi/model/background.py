"""The temperature, both alphas and the fragmentation speed, as functions of radius.

The keys give those at the start. A term's closures may change them as the run goes on, and `scaled` then
gives the background of that moment: the keys' values times the closures' factors.
"""

from collections.abc import Mapping
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config import Config
from mpisgi.config.points import Points
from mpisgi.model.fields import Array
from mpisgi.model.gas_profiles import BOLTZMANN_OVER_PROTON_MASS, isothermal_speed_profile
from mpisgi.model.profiles import Joined, PowerLaw, Radial
from mpisgi.model.tabulated import Tabulated

# Dust that no turbulence stirs would have no thickness. So it keeps this share, where the gas's alpha is 0.
LEAST_STIRRING = 1e-6


class Background:
    """`omega` is the angular speed at the reference radius."""

    def __init__(self, config: Config, omega: float) -> None:
        gas, turbulence, radius = config.gas, config.turbulence, float(config.grid.reference_radius)
        self.factors: Mapping[str, Radial] = {}
        self._speed = isothermal_speed_profile(config, omega)
        self._weight = gas.mean_molecular_weight
        self._alpha: Radial
        if isinstance(turbulence.alpha, str):
            assert gas.table and gas.table.alpha
            self._alpha = Tabulated(gas.table.radius, gas.table.alpha)
        else:
            self._alpha = _profile(turbulence.alpha, radius, turbulence.alpha_slope)
        self.dust_follows_gas = turbulence.dust_alpha is None
        self._dust_alpha = (
            self._alpha if turbulence.dust_alpha is None else _profile(turbulence.dust_alpha, radius)
        )
        self._fragmentation_speed = _profile(config.dust.fragmentation_speed, radius)
        # Whether the gas's alpha is more than a power law, and whether any of the four is.
        self.has_dead_zones = not isinstance(self._alpha, PowerLaw)
        self.has_features = self.has_dead_zones or config.has_points

    def scaled(self, factors: Mapping[str, Radial]) -> "Background":
        """The background whose values are those of the keys times these factors, by the closures' names."""
        present = copy(self)
        present.factors = factors
        return present

    def isothermal_speed(self, r: ArrayLike) -> Array:
        """c_0 of the gas."""
        r = np.asarray(r, dtype=np.float64)
        factor = self.factors.get("temperature")
        return self._speed(r) * np.sqrt(factor(r)) if factor else self._speed(r)

    def temperature(self, r: ArrayLike) -> Array:
        """In K, as c_0 and the mean molecular weight imply it."""
        r = np.asarray(r, dtype=np.float64)
        kelvins = np.square(self._speed(r)) * self._weight / BOLTZMANN_OVER_PROTON_MASS
        return self._times("temperature", kelvins, r)

    def alpha(self, r: ArrayLike) -> Array:
        """That of the viscosity."""
        r = np.asarray(r, dtype=np.float64)
        return self._times("alpha", self._alpha(r), r)

    def dust_alpha(self, r: ArrayLike) -> Array:
        """That of the dust's diffusion, thickness, dispersion and collisions."""
        r = np.asarray(r, dtype=np.float64)
        alpha = self._dust_alpha(r)
        if self.dust_follows_gas and "alpha" in self.factors:
            alpha = alpha * np.maximum(self.factors["alpha"](r), LEAST_STIRRING)
        return self._times("dust_alpha", alpha, r)

    def fragmentation_speed(self, r: ArrayLike) -> Array:
        """In au/yr."""
        r = np.asarray(r, dtype=np.float64)
        return self._times("fragmentation_speed", self._fragmentation_speed(r), r)

    def _times(self, name: str, values: Array, r: Array) -> Array:
        return values * self.factors[name](r) if name in self.factors else values


def _profile(value: float | Points, radius: float, slope: float = 0.0) -> Radial:
    return Joined(value) if isinstance(value, Points) else PowerLaw(value, radius, slope)
