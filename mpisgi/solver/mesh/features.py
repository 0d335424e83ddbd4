"""The lengths of the background, which the grid must resolve: gaps, dead zones, snow lines and hot fronts.

Where the logarithm L of such a profile changes, its length is the lesser of |L''|^(-1/2) and 2 / |L'|. The
gas has no pattern much finer than its own thickness, so no length counts as less than half of that.
"""

from collections.abc import Sequence
from math import ceil, log

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.planets import PlanetGap

_CELLS_IN_LENGTH, _COARSE_GRID = 3, 128  # as for the dust's own lengths, in scales.py
_SPACING = 0.006  # in ln r, of the radii at which the profiles are looked at
_SHORTEST = 0.5  # of H


def feature_demands(disk: Disk, gaps: Sequence[PlanetGap]) -> Array:
    """A row of a radius and a width wherever the cells must be thinner than at the start."""
    r = np.geomspace(disk.inner, disk.outer, ceil(log(disk.outer / disk.inner) / _SPACING) + 3)
    profiles = [disk.temperature(r), disk.alpha(r), disk.dust_alpha(r), disk.fragmentation_speed(r)]
    logarithms = np.log(np.array(profiles + [gap(r) for gap in gaps]) + 1e-30)
    slopes = np.diff(logarithms) / np.diff(r)
    bends = 2 * np.diff(slopes) / (r[2:] - r[:-2])
    sharpness = np.maximum(np.sqrt(np.abs(bends)), np.abs(slopes[:, 1:] + slopes[:, :-1]) / 4).max(axis=0)
    r = r[1:-1]
    lengths = np.maximum(1 / (sharpness + 1e-30), _SHORTEST * disk.thickness("gas", r))
    widths = lengths / (_CELLS_IN_LENGTH * max(disk.config.grid.cells / _COARSE_GRID, 1))
    return np.column_stack([r, widths])[widths < initial_width(disk, "gas", r)]
