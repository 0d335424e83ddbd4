"""The one rule for the width of a cell, and the splits and merges that keep to it.

A cell should be as wide as the least of

  - the initial cells at its radius;
  - the dust's own length there, over the number of cells that resolve one (see scales.py);
  - the same for the background, at a planet's gap or a dead zone's edge (see features.py);
  - that width anywhere else, plus 15% of the distance, so that neighbours are alike.

Each dust fluid follows its own lengths, and the gas follows those of them all. A cell is split at 1.5 times
its width, and two are merged when together they are under 0.9 of it. cython_kernels/grid/ does both.

Without `grid.remesh`, a grid with open edges only splits cells above `grid.split_above`, and merges drained
ones.

Each rank works on its whole subdomain, so that neighbours make the same choices, and keeps what it owns.
"""

from collections.abc import Mapping, Sequence

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, Remap
from mpisgi.solver.mesh.drained import least_mass
from mpisgi.solver.mesh.fluid import NEW_NODE, Columns, Fluid


class Remeshing:
    """One fluid's splits and merges, chosen for these `demands` of the dust fluids, and on "all"."""

    def __init__(self, disk: Disk, fluid: Fluid, demands: Mapping[str, Array]) -> None:
        grid, self._disk, self._fluid = disk.config.grid, disk, fluid
        self._widths = kernels.Widths(fluid.nodes, grid.split_above, grid.remesh)
        own: Sequence[Array] = [
            rows for name, rows in demands.items() if fluid.name in ("gas", name) or name == "all"
        ]
        self.is_due = self._widths.choose(own, fluid.indices.start)

    def share(self, first: int, stop: int) -> Columns:
        """This rank's share of the nodes from `first` to `stop`, after the change."""
        fluid = self._fluid
        remap = kernels.Remap(self._widths, first, stop, least_mass(self._disk, fluid.name))
        share = {"cell_mass": remap.masses()}
        share["id"], share["initial_radius"], share["displacement"] = remap.places(fluid.id, NEW_NODE)
        share["v_r"], share["excess_l"] = remap.speeds()
        ways = {Remap.AMOUNT: remap.amounts, Remap.PER_MASS: remap.per_mass, Remap.SAMPLE: remap.samples}
        ways[Remap.SHARES] = remap.shares
        for key, field in fluid.fields.items():
            if key not in share:
                share[key] = ways[field.remap](fluid.state[key])
        return share
