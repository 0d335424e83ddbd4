"""The pull of planetesimals, whose belts are as wide and as thick as their own stirring makes them.

Planetesimals stir each other until their layer is stable, at about Toomre's Q = 2. They then have the speed
c_p = 2 pi G Sigma_p / Omega, and stray by c_p / Omega in radius and in height. So the mass that formed in a
bin is spread over that length on either side of it, with the Sigma_p that this spreading leaves:

    length^2 = pi G (mass for each unit of circumference within that length) / Omega^2

Close encounters go on stirring a light belt past that, so the length is at least half the gas's scale height.
A narrower belt would gather the dust that feeds it, and break into stripes as thin as the grid allows.
"""

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.solver.mesh.fluid import on_cells
from mpisgi.solver.physics.gravity.solvers import AllPairs, Sum

_LEAST_LENGTH = 0.5  # in scale heights
_NEAR = 3.0  # in lengths; farther from a belt, its thickness hardly changes its pull
_ROUNDS = 4  # each at least halves the error in the logarithm of a length


class Belts:
    """The spreading of what has formed between fixed `edges`. Nothing spreads past the grid's ends."""

    def __init__(self, disk: Disk, edges: Array) -> None:
        self.edges, self.centres = edges, on_cells(edges)
        r = disk.local_radius(self.centres)
        self._period = float(edges[-1] - edges[0]) if disk.periodic else None
        self._least = np.maximum(_LEAST_LENGTH * disk.thickness("gas", r), 0.5 * np.diff(edges))
        self._scale = GRAVITATIONAL_CONSTANT / (2 * r * np.square(disk.omega(r)))

    def lengths(self, formed: Array) -> Array:
        """How far the planetesimals of each bin stray."""
        inside = np.append(0.0, np.cumsum(formed))
        length = np.maximum(np.sqrt(self._scale * inside[-1]), self._least)
        for _ in range(_ROUNDS if (length > self._least).any() else 0):
            near = self._read(inside, self.centres + length) - self._read(inside, self.centres - length)
            length = np.maximum(np.sqrt(self._scale * np.maximum(near, 0)), self._least)
        return length

    def spread(self, amounts: Array, lengths: Array) -> Array:
        """The amount in each bin, once that of each is laid evenly over its length on either side."""
        low, high = self.centres - lengths, self.centres + lengths
        if self._period is None:
            low, high = np.maximum(low, self.edges[0]), np.minimum(high, self.edges[-1])
        return kernels.spread_over_bins(self.edges, low, high, amounts, self._period is not None)

    def _read(self, inside: Array, r: Array) -> Array:
        """The mass inside each radius, with the images of a periodic sheet."""
        laps = 0.0 if self._period is None else (r - self.edges[0]) // self._period
        return np.interp(r - laps * (self._period or 0.0), self.edges, inside) + laps * inside[-1]


class BeltGravity:
    """Every rank has all the bins. Their pull is summed at the bins' edges, and interpolated to the nodes."""

    def __init__(self, disk: Disk, belts: Belts, solver: AllPairs, taper: "kernels.Table | None") -> None:
        self._belts, self._solver, self._is_periodic = belts, solver, disk.periodic
        self._taper = taper(belts.centres) if taper else np.ones(len(belts.centres))
        self._pull: Array | None = None

    def take(self, formed: Array) -> None:
        """From now on, pull with these masses."""
        belts = self._belts
        lengths = belts.lengths(formed)
        mass = belts.spread(formed, lengths) * self._taper
        if len(filled := np.flatnonzero(mass)):
            # The sum takes a softening for each target, which must be that of the belts near it.
            near, moment = (belts.spread(each, _NEAR * lengths) for each in (formed, formed * lengths))
            some = near > 0
            softening = np.interp(belts.edges, belts.centres[some], moment[some] / near[some])[None]
            problem = Sum(belts.centres[filled], mass[filled], belts.edges, softening, np.ones(1))
            self._pull = self._solver.on_one_rank(problem)

    def pull(self, r: Array) -> Array | float:
        """The acceleration at these radii."""
        edges = self._belts.edges
        if self._pull is None:
            return 0.0
        if self._is_periodic:
            r = edges[0] + (r - edges[0]) % (edges[-1] - edges[0])
        return kernels.values_at(r, edges, self._pull)
