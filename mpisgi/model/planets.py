"""A planet's path, and the gap of Duffell (2020, ApJ 889, 16) that it holds in a steady viscous disk.

With the mass ratio q, and the aspect ratio h and alpha at the planet's radius a, the gap is Sigma / Sigma_0 =
1 / (1 + K), where

    K     = (0.45 / 3 pi) p^2 delta / (h^5 alpha)
    p     = q / (1 + y^6)^(1/3)               y = ((r / a)^(1/6) - 1) sqrt(7 / (h^(3/2) alpha^(1/4)))
    delta = min(1, sqrt(q_NL / p)) + (p / q_w)^3           q_NL = 1.04 h^3      q_w = 34 q_NL sqrt(alpha / h)

The last term of delta holds on both sides of q_NL, as dustpylib corrects the paper. The corner of the minimum
is rounded here, by 1% at most.

Gas is Rayleigh unstable where kappa^2 / Omega^2 = 1 + H^2 d^2 ln Sigma/dr^2 is negative, as on the shoulders
of a deep gap. A real gap then widens, so y is divided by the factor that makes it stable. Its depth stays.

The torque that holds a deep gap would blow a full disk apart. So with t counted from the planet's start,
and tau 30 of its orbits, 1 / K gains alpha / (0.03 (e^(t / tau) - 1)). The floor then sinks no faster than
the gas can leave it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import expm1, inf, log1p, pi, sqrt

import numpy as np

from mpisgi.config.schema import Planet
from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

_OPENING_ALPHA, _OPENING_ORBITS = 0.03, 30
_OPEN = 1e-4  # once the opening changes K by less than this share, it is over
_DEEPEST = 1e-10  # Sigma / Sigma_0; the formula has no floor, and is far beyond its simulations by then
_Y = np.linspace(0, 12, 241)  # out to beyond the shoulders of the deepest gap


@dataclass(frozen=True)
class PlanetGap:
    """The steady gap of a planet of this mass ratio and radius, in gas of this aspect ratio and alpha.

    `age` is t / tau. Only the call depends on it.
    """

    mass_ratio: float
    radius: float
    aspect_ratio: float
    alpha: float
    age: float = inf

    @property
    def depth(self) -> float:
        """Sigma / Sigma_0 at the planet."""
        return float(1 / (1 + self._clearing(np.array(0.0))))

    @property
    def half_width(self) -> float:
        """That of the gap's flat floor, in au."""
        return 6 * self.radius * self.widening / self._steepness

    @cached_property
    def instability(self) -> float:
        """The most of -H^2 d^2 ln Sigma/dr^2 in the gap as Duffell has it. Above 1, it is unstable."""
        x = 6 * np.log1p(
            _Y / self._steepness
        )  # ln(r / a). H grows outward, so the outer shoulder goes first.
        slope = np.diff(np.log1p(self._clearing(_Y))) / np.diff(x)
        bend = 2 * np.diff(slope) / (x[2:] - x[:-2]) + 0.75 * (slope[1:] + slope[:-1])
        return max(float((bend * np.exp(0.5 * x[1:-1])).max()) * self.aspect_ratio**2, 0.0)

    @property
    def widening(self) -> float:
        """The larger of 1 and the root of `instability`, with the corner rounded."""
        return float((1 + self.instability**8) ** (1 / 16))

    def __call__(self, r: Array) -> Array:
        """Sigma_0 / Sigma."""
        y = (np.sqrt(np.cbrt(r / self.radius)) - 1) * (self._steepness / self.widening)
        clearing, most = self._clearing(y), _OPENING_ALPHA / self.alpha * expm1(min(self.age, 100))
        return 1 + clearing / (1 + clearing / most)

    @property
    def _steepness(self) -> float:
        return sqrt(7 / (self.aspect_ratio**1.5 * self.alpha**0.25))

    def _clearing(self, y: Array) -> Array:
        """K."""
        h, square = self.aspect_ratio, y * y
        nonlinear = 1.04 * h**3
        p = self.mass_ratio / np.cbrt(1 + square * square * square)
        delta = (1 + (p / nonlinear) ** 32) ** (-1 / 64) + (p / (34 * nonlinear * sqrt(self.alpha / h))) ** 3
        clearing = 0.45 / (3 * pi * h**5 * self.alpha) * p * p * delta
        return clearing / (1 + _DEEPEST * clearing)


def radius_at(planet: Planet, time: float) -> float:
    """The radius of the planet's orbit, in au."""
    if planet.final_radius is None or planet.migration_time is None:
        return float(planet.radius)
    return planet.radius + (planet.final_radius - planet.radius) * _done(planet, time, planet.migration_time)


def mass_at(planet: Planet, time: float) -> float:
    """The planet's mass, in solar masses."""
    return planet.mass * _done(planet, time, planet.growth_time)


def settled_time(disk: Structure, planet: Planet) -> float:
    """From when the planet's torque no longer changes."""
    gap = gap_of(disk, planet, inf)
    opening = _opening_time(disk, planet) * log1p(gap.alpha / (gap.depth * _OPENING_ALPHA * _OPEN))
    return planet.start + max(opening, planet.growth_time, planet.migration_time or 0.0)


def gap_of(disk: Structure, planet: Planet, time: float) -> PlanetGap:
    """The gap that the planet would hold in the end, if it stayed as it is at this time."""
    radius, mass_ratio = radius_at(planet, time), mass_at(planet, time) / disk.config.star.mass
    aspect_ratio = float(disk.thickness("gas", radius)) / radius
    # A closure may take the viscosity away altogether.
    alpha = max(float(disk.alpha(radius)), 1e-10)
    return PlanetGap(
        mass_ratio, radius, aspect_ratio, alpha, (time - planet.start) / _opening_time(disk, planet)
    )


def gaps_on_path(disk: Structure, planet: Planet) -> list[PlanetGap]:
    """Its fully opened gap at some places along its path, or at its one place."""
    if planet.migration_time is None:
        return [gap_of(disk, planet, inf)]
    times = [*np.linspace(planet.start, planet.start + planet.migration_time, 9), inf]
    return [replace(gap_of(disk, planet, time), age=inf) for time in times]


def _opening_time(disk: Structure, planet: Planet) -> float:
    return _OPENING_ORBITS * 2 * pi * sqrt(planet.radius**3 / disk.gm)


def _done(planet: Planet, time: float, duration: float) -> float:
    age = time - planet.start
    return 1.0 if age >= duration else max(age, 0.0) / (duration or 1.0)
