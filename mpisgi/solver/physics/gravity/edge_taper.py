"""How self-gravity fades towards open edges."""

from math import pi

import numpy as np

from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk


def gravity_taper(disk: BoundedDisk, r: Array) -> Array:
    """A factor on what pulls and what is pulled, which falls to 0 at the edges.

    A ring cut short by an edge would otherwise hold itself back, and a wave cut short would grow into a pile.
    The taper is two scale heights long. Where that is much of the grid, it gives way down to one, or less.
    """
    factor = np.ones_like(r)
    for inward, radius in ((1, disk.inner), (-1, disk.outer)):
        height = float(disk.thickness("gas", radius))
        reach = max(min(2 * height, 0.1 * disk.length), min(height, 0.15 * disk.length))
        depth = np.clip(inward * (r - radius) / reach, 0, 1)
        factor *= np.square(np.sin(0.5 * pi * depth))
    return factor


def tapers_gravity(disk: BoundedDisk) -> bool:
    """Whether `gravity_taper` applies."""
    return disk.has_dust and disk.config.grid.boundary == "open"
