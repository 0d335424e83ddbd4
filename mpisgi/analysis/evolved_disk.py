"""The conditions in a snapshot, smoothed so that linear theory can take them as its background."""

import numpy as np

from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.linear.conditions import Conditions, evolved_headwind
from mpisgi.storage.snapshot import Snapshot

_BINS_PER_SCALE_HEIGHT = 2
_EMPTY = 1e-30  # the dust-to-gas ratio that stands for no dust


def evolved_conditions(disk: BoundedDisk, snapshot: Snapshot) -> Conditions:
    """Averages over half a scale height, or over the whole of a sheet."""
    nodes = snapshot.gas.values("r")
    edges = nodes[[0, -1]] if disk.sheet else _bin_edges(disk, float(nodes[0]), float(nodes[-1]))
    r = disk.local_radius((edges[:-1] + edges[1:]) / 2)
    gas = snapshot.gas.between("sigma", edges)
    dusts = [np.maximum(each.between("sigma", edges), _EMPTY * gas) for each in snapshot.dusts]
    size = None
    if disk.config.dust.growth:
        size = snapshot.dusts[0].between("grain_radius", edges)
        size = np.where(np.isfinite(size), size, disk.initial_grain_radius(r))
    stokes = [disk.stokes_in(name, r, gas, size) for name in disk.dusts]
    return Conditions(r, gas, evolved_headwind(disk, r, gas), disk.dusts, dusts, stokes, size)


def _bin_edges(disk: BoundedDisk, inner: float, outer: float) -> Array:
    r = np.geomspace(inner, outer, 513)
    heights = np.append(0, np.cumsum(np.diff(r) / disk.thickness("gas", r[1:])))
    count = max(round(_BINS_PER_SCALE_HEIGHT * heights[-1]), 4)
    return np.interp(np.linspace(0, heights[-1], count + 1), heights, r)
