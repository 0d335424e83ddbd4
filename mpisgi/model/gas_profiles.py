"""The gas's sound speed and surface density, from whichever keys describe them.

c_0^2 = k T / (mu m_p)          H = c_s / Omega          Q = c_s Omega / (pi G Sigma)

Where no key gives a temperature, starlight at the flaring angle phi does: T^4 = phi L / (8 pi sigma r^2).
"""

from dataclasses import replace
from math import pi, sqrt

import numpy as np

from mpisgi.config import Config
from mpisgi.config.points import Points
from mpisgi.constants import AU_IN_CM, GRAVITATIONAL_CONSTANT, SOLAR_GM, SPEED_UNIT_IN_CM_PER_S
from mpisgi.model import eos
from mpisgi.model.profiles import Joined, PowerLaw, Radial, gap_shape, mass_between
from mpisgi.model.tabulated import Tabulated

PROTON_MASS_IN_G = 1.67262192369e-24
BOLTZMANN_OVER_PROTON_MASS = 1.380649e-16 / PROTON_MASS_IN_G / SPEED_UNIT_IN_CM_PER_S**2
_SOLAR_LUMINOSITY, _STEFAN_BOLTZMANN = 3.828e33, 5.670374419e-5  # in erg/s, and erg/(s cm^2 K^4)


def isothermal_speed_profile(config: Config, omega: float) -> Radial:
    """c_0 as a function of radius. `omega` is the angular speed at the reference radius."""
    gas, radius = config.gas, float(config.grid.reference_radius)
    speed_squared_per_kelvin = BOLTZMANN_OVER_PROTON_MASS / gas.mean_molecular_weight
    if gas.table is not None and gas.table.temperature is not None:
        return Tabulated(
            gas.table.radius, np.sqrt(speed_squared_per_kelvin * np.array(gas.table.temperature))
        )
    if isinstance(gas.temperature, Points):
        return Joined([(r, sqrt(speed_squared_per_kelvin * kelvins)) for r, kelvins in gas.temperature])
    if gas.aspect_ratio is not None:
        speed = gas.aspect_ratio * radius * omega / float(eos.sound_speed(gas.eos, 1.0))
    else:
        speed = gas.sound_speed or sqrt(
            speed_squared_per_kelvin * (gas.temperature or _heated(config, radius))
        )
    return PowerLaw(speed, radius, (gas.temperature_slope or 0) / 2)


def _heated(config: Config, radius: float) -> float:
    """The temperature, in K, at which the disk radiates the starlight that it takes in."""
    light = (config.gas.flaring_angle or 0) * (config.star.luminosity or 0) * _SOLAR_LUMINOSITY
    return float((light / (8 * pi * _STEFAN_BOLTZMANN * (radius * AU_IN_CM) ** 2)) ** 0.25)


def smooth_density_profile(config: Config, omega: float, sound_speed: float) -> Radial:
    """Sigma as a function of radius, before gaps are cut. The arguments are at the reference radius."""
    gas, grid = config.gas, config.grid
    if gas.table is not None:
        return Tabulated(gas.table.radius, gas.table.surface_density)
    shape = PowerLaw(
        1.0, float(grid.reference_radius), gas.density_slope or 0, gas.taper_radius, gas.taper_exponent or 1
    )
    if gas.mass is not None and grid.inner and grid.outer:
        # Scaled at the inner edge, a taper cannot overflow however far away the reference radius is.
        shape = replace(shape, radius=float(grid.inner))
        with np.errstate(all="ignore"):
            mass = mass_between(lambda r: shape(r) * gap_shape(gas.gaps, r), grid.inner, grid.outer)
        return replace(shape, value=gas.mass * SOLAR_GM / GRAVITATIONAL_CONSTANT / mass)
    density = gas.surface_density or sound_speed * omega / (pi * GRAVITATIONAL_CONSTANT * (gas.toomre_q or 0))
    return replace(shape, value=density)
