"""The rings that pull: their radii, and their masses dm = m - 2 pi r dr Sigma_0.

Each node is a ring with half the excess mass of its two cells (Tominaga et al. 2018, section 2.1). A wide
cell is a strip instead, made of rings about an initial cell apart. So is the space that the fluid has left
at either end of the grid, which pulls as missing mass.
"""

from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import cell_count, width_law
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.pressure import tabulate

# Between these widths, in initial widths, a cell changes from two rings into a strip. Excess masses grow with
# the width, and would soon leave scallops in the gas. Whole masses do not, and can wait.
_BLEND_OF_EXCESS, _BLEND_OF_WHOLE = (2.0, 3.0), (4.0, 8.0)


class Rings(NamedTuple):
    """The rings of one fluid's subdomain. This rank answers for those that are `owned`."""

    r: Array
    mass: Array
    owned: slice
    at_nodes: np.ndarray  # the index of each node's ring
    unspread: Array  # the share of each cell that pulls from its two nodes, and not as a strip


class RingMaker:
    """Turns one fluid into rings. Their masses are scaled by `taper`, if there is one."""

    def __init__(self, disk: Disk, name: FluidName, taper: "kernels.Table | None") -> None:
        self._disk, self._taper = disk, taper
        # An even, endless sheet does not pull, so there thin layers of dust can do without negative masses.
        self._is_whole = disk.periodic and name != "gas" and disk.config.gravity.softening == "thickness"
        self._density = tabulate(disk, partial(disk.surface_density, name))
        self._width_law = width_law(disk, name)
        self._strips = disk.config.gravity.wide_cells == "strips"
        self._blend = _BLEND_OF_WHOLE if self._is_whole else _BLEND_OF_EXCESS
        self._most_parts = 2 * cell_count(disk, name)  # only a broken state has a wider cell

    def __call__(self, fluid: Fluid) -> Rings:
        inner = self._disk.inner if fluid.at_edge[0] else inf
        outer = self._disk.outer if fluid.at_edge[1] else -inf
        grid = kernels.RingGrid(
            fluid.nodes,
            self._density,
            *self._width_law,
            self._strips,
            self._blend,
            inner,
            outer,
            self._most_parts,
        )
        r, mass, reference, at_nodes = grid.r, grid.mass, grid.reference_mass, grid.at_nodes
        if not self._is_whole:
            mass -= reference
        if self._taper:
            mass *= self._taper(r)
        first, stop = fluid.owned.start, fluid.owned.stop
        owned = slice(at_nodes[first] if first else 0, at_nodes[stop] if stop < len(at_nodes) else len(r))
        return Rings(r, mass, owned, at_nodes, grid.unspread)
