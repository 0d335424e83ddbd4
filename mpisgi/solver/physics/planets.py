"""Planets and dead zones, as a further torque that the gas passes outward.

A planet's waves carry angular momentum across its gap, in proportion to the gas that is there. So the torque
through a cell is the viscous one plus X times its Keplerian part,

    T = 2 pi r^3 nu Sigma (dOmega/dr + X dOmega_K/dr)

A steady flow needs the same T as in the smooth disk. With X = 1 / f - 1 that makes Sigma = f Sigma_0, where
f is the gap of `mpisgi.model.planets`. The gas moves there by itself, and keeps its mass and angular
momentum.

The pressure of a gap's walls also changes dOmega/dr, by the share -(H^2 / 3) d^2 ln Sigma/dr^2, and X makes
up for that. It does the same at the edges of a dead zone, so the steady stress is alpha times the pressure.
"""

from functools import lru_cache
from math import inf, prod

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.planets import PlanetGap, gap_of, settled_time
from mpisgi.solver.physics.pressure import tabulate

_STEADY_SLOPE = 1e-3  # of nu Sigma in ln r
_STEP = 0.25  # of H, for the slope and the curvature
_EDGE_STEP = 1e-3  # in ln r


class PlanetTorques:
    """One for a whole run. The methods take the disk with its present background."""

    def __init__(self, disk: Disk) -> None:
        self._initial, self._planets = disk, disk.config.planets
        # A step asks about each of its three times more than once.
        self._gaps, self._edge_slopes = lru_cache(4)(self._find_gaps), lru_cache(4)(self._find_edge_slopes)
        is_viscous = disk.config.turbulence.viscosity and not disk.config.gas.frozen
        self.acts = is_viscous and (bool(self._planets) or disk.background.has_dead_zones)
        self.is_fed = self.acts and _is_steady_beyond(disk)
        # From this time on only a closure can change X. Without one, it is read from a table.
        self.settled = max((settled_time(disk, planet) for planet in self._planets), default=0.0)
        if self.acts:
            self._tables = [
                tabulate(disk, lambda r, part=part: self._find(disk, inf, r)[part])  # type: ignore[misc]
                for part in range(2)
            ]

    def at(self, disk: Disk, time: float, r: Array) -> tuple[Array, Array]:
        """X, and d ln(alpha / f)/dr."""
        if time >= self.settled and not disk.background.factors:
            return self._tables[0](r), self._tables[1](r)
        return self._find(disk, time, r)

    def rate(self, disk: Disk, time: float, end_time: float, r: Array) -> Array | float:
        """The mean of dX/dt between two times, as the planets grow and move."""
        if time >= self.settled:
            return 0.0
        return (self._clearing(disk, end_time, r) - self._clearing(disk, time, r)) / (end_time - time)

    def gaps(self, disk: Disk, time: float) -> list[PlanetGap]:
        """Those of the planets that have appeared."""
        return self._gaps(disk, self._moment(time))

    def edge_slopes(self, disk: Disk, time: float) -> list[float]:
        """d ln f/d ln r at the inner edge and at the outer."""
        return self._edge_slopes(disk, self._moment(time)) if self._planets else [0.0, 0.0]

    def step_to_start(self, time: float, dt: float) -> float:
        """`dt`, or less if a planet appears within it. The error of a step sees only its first half."""
        waits = [planet.start - time for planet in self._planets]
        return min([dt, *(wait for wait in waits if wait > 0.01 * dt)])

    def _moment(self, time: float) -> float:
        """All times after the planets have settled count as one, so that they share what is cached."""
        return inf if time >= self.settled else time

    def _find_gaps(self, disk: Disk, time: float) -> list[PlanetGap]:
        return [gap_of(disk, planet, time) for planet in self._planets if time > planet.start]

    def _find_edge_slopes(self, disk: Disk, time: float) -> list[float]:
        r = np.array([disk.inner, disk.outer])
        inside, outside = np.log(self._clearing(disk, time, np.outer(np.exp([-_EDGE_STEP, _EDGE_STEP]), r)))
        return list(map(float, (inside - outside) / (2 * _EDGE_STEP)))

    def _clearing(self, disk: Disk, time: float, r: Array) -> Array:
        """1 / f."""
        return prod((gap(r) for gap in self.gaps(disk, time)), start=np.ones_like(r))

    def _find(self, disk: Disk, time: float, r: Array) -> tuple[Array, Array]:
        step = _STEP * np.minimum(disk.thickness("gas", r), r)
        radii = np.stack([r - step, r, r + step])
        clearing = self._clearing(disk, time, radii)
        inner, middle, outer = np.log(clearing * self._initial.alpha(radii))
        bend = (2 * middle - inner - outer) / _STEP**2  # H^2 d^2 ln Sigma/dr^2, in the steady flow
        # Beyond about 1 the gas would be held in a shape that is Rayleigh unstable, so it may give way.
        bend /= np.sqrt(np.sqrt(1 + np.square(bend * bend)))
        return clearing[1] - 1 + bend / 3, (outer - inner) / (2 * step)


def _is_steady_beyond(disk: Disk) -> bool:
    """Whether the disk beyond the outer edge accretes steadily. It then sets the rate in the end."""
    r = disk.outer * np.array([0.99, 1.0])
    inside, edge = disk.viscosity(r) * disk.surface_density("gas", r)
    return bool(abs(edge / inside - 1) < 0.01 * _STEADY_SLOPE)
