"""Where the dust ends.

Behind a closed edge or a trap, cells stretch and are split, and each split halves their mass. A cell that has
become a million times lighter than any at the start is *drained*. Drained cells keep the grid whole from edge
to edge. Under the explicit step a node between two of them rests, so that they carry no pressure waves and do
not limit the step. The implicit step moves them along with the dust on either side (implicit/dust_aids.pxi).
"""

from functools import lru_cache

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.fields import FluidName
from mpisgi.model.initial.grid import cell_count, initial_width, node_radii

_TRACE = 1e-6
# A split stops halving masses at this share of the lightest initial cell, so that they cannot underflow. The
# mass that this makes is below the round-off of the budgets.
_LEAST = 1e-15
_SAMPLES = 257


@lru_cache(maxsize=256)
def trace_mass(disk: Disk, name: FluidName) -> float:
    """The mass below which a cell is drained. It is zero for the gas, and on a grid that never changes."""
    grid = disk.config.grid
    can_drain = name != "gas" and (grid.remesh or grid.boundary == "open")
    return _TRACE * _light_cell(disk, name) if can_drain else 0.0


@lru_cache(maxsize=256)
def least_mass(disk: Disk, name: FluidName) -> float:
    """The mass below which both halves of a split cell keep the whole."""
    return _LEAST * _light_cell(disk, name)


def _light_cell(disk: Disk, name: FluidName) -> float:
    """The lightest initial cell's mass, leaving out those where a profile has all but ended."""
    r = node_radii(disk, name, np.linspace(0, cell_count(disk, name), _SAMPLES))
    masses = 2 * np.pi * r * initial_width(disk, name, r) * disk.surface_density(name, r)
    return float(max(masses.min(), _TRACE * masses.mean()))
