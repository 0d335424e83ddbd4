"""The pull of planetesimals, whose belts are as wide and as thick as their own stirring makes them.

Planetesimals stir each other until their layer is stable, at about Toomre's Q = 2. They then have the speed
c_p = 2 pi G Sigma_p / Omega, and stray by c_p / Omega in radius and in height. So the mass that formed in a
bin is spread over that length on either side of it, with the Sigma_p that this spreading leaves:

    length^2 = pi G (mass for each unit of circumference within that length) / Omega^2
"""

from typing import NamedTuple

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.solver.mesh.fluid import on_cells
from mpisgi.solver.physics.gravity.solvers import AllPairs, Sum

_ROUNDS = 6  # each at least halves the error in the logarithm of a length


class Belts(NamedTuple):
    """For each bin: the planetesimals' mass once they have spread, and how far they stray."""

    mass: Array
    length: Array


def stirred(disk: Disk, edges: Array, formed: Array) -> Belts:
    """The belts that the masses `formed` between these `edges` make. None reaches past the edges."""
    filled, centres, widths = np.flatnonzero(formed), on_cells(edges), np.diff(edges)
    if not len(filled):
        return Belts(formed, widths)
    r, mass, least = centres[filled], formed[filled], 0.5 * widths[filled]
    inside = np.append(0.0, np.cumsum(formed))
    scale = GRAVITATIONAL_CONSTANT / (2 * disk.local_radius(r) * np.square(disk.omega(r)))
    length = np.sqrt(scale * inside[-1])
    for _ in range(_ROUNDS):
        near = np.interp(r + length, edges, inside) - np.interp(r - length, edges, inside)
        length = np.maximum(np.sqrt(scale * np.maximum(near, 0)), least)
    # Each bin's mass now lies evenly between two radii, so the mass inside a radius is piecewise linear.
    low, high = np.maximum(r - length, edges[0]), np.minimum(r + length, edges[-1])
    corners, steps = np.concatenate([low, high]), np.concatenate([mass, -mass]) / np.tile(high - low, 2)
    order = np.argsort(corners, kind="stable")
    corners, density = corners[order], np.cumsum(steps[order])[:-1]
    density[np.cumsum(np.sign(steps[order]))[:-1] == 0] = 0.0  # between belts, whatever the round-off
    inside = np.append(0.0, np.cumsum(np.maximum(density, 0) * np.diff(corners)))
    return Belts(np.diff(np.interp(edges, corners, inside)), np.interp(centres, r, length))


class BeltGravity:
    """Every rank has all the bins. Their pull is summed at the bins' edges, and interpolated to the nodes."""

    def __init__(self, disk: Disk, edges: Array, solver: AllPairs, taper: "kernels.Table | None") -> None:
        self._disk, self._edges, self._solver, self._centres = disk, edges, solver, on_cells(edges)
        self._taper = taper(self._centres) if taper else np.ones(len(self._centres))
        self._pull: Array | None = None

    def take(self, formed: Array) -> None:
        """From now on, pull with these masses."""
        belts = stirred(self._disk, self._edges, formed)
        if len(filled := np.flatnonzero(belts.mass)):
            lengths = np.interp(self._edges, self._centres, belts.length)[None]
            mass = (belts.mass * self._taper)[filled]
            self._pull = self._solver.on_one_rank(
                Sum(self._centres[filled], mass, self._edges, lengths, np.ones(1))
            )

    def pull(self, r: Array) -> Array | float:
        """The acceleration at these radii."""
        if self._pull is None:
            return 0.0
        if self._disk.periodic:
            r = self._edges[0] + (r - self._edges[0]) % (self._edges[-1] - self._edges[0])
        return kernels.values_at(r, self._edges, self._pull)
