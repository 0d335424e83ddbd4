"""One fluid's arrays on one rank."""

from collections.abc import Mapping
from math import prod

import numpy as np

from mpisgi import kernels
from mpisgi.model.fields import FIELDS, Array, Field, FluidName
from mpisgi.solver.mesh.geometry import Geometry

# The fields that a fluid carries from step to step and from rank to rank, by their names in the solver.
FieldTable = Mapping[str, Field]
CARRIED: FieldTable = {field.attribute: field for field in FIELDS.values() if field.is_carried}
# Those fields for a run of nodes. Until it is written to a file, a cell's entry shares its inner node's
# index, and the entry of the disk's last node means nothing.
Columns = dict[str, np.ndarray]
NEW_NODE = -1  # the id of a node until the ranks have agreed on one


class Fluid:
    """The nodes `indices` of a fluid that has `total`. This rank owns the slice `owned`; the rest are ghosts.

    `state` holds an array for each of `fields`. Those that every fluid carries are attributes too.
    """

    id: np.ndarray
    initial_radius: Array
    displacement: Array
    v_r: Array
    excess_l: Array
    cell_mass: Array
    rest_width: Array
    g_refreshed: Array
    g_rate: Array
    cells: "kernels.Cells"  # derives the density and the pressure, once the physics is bound
    scale_height: Array | None = None  # of dust, on its nodes, where a term makes it follow the Stokes number

    def __init__(
        self,
        name: FluidName,
        geometry: Geometry,
        fields: FieldTable,
        indices: range,
        owned: range,
        total: int,
    ) -> None:
        self.name, self.fields, self.indices, self.total = name, fields, indices, total
        self.owned = slice(owned.start - indices.start, owned.stop - indices.start)
        # Whether this rank's nodes end at the fluid's inner edge, and at its outer.
        has_edges = geometry.period is None
        self.at_edge = (has_edges and indices.start == 0, has_edges and indices.stop == total)

        # What the user's closures make of the built-in values, on cells and on nodes (physics/background.py).
        self.factors: dict[str, Array] = {}
        self.node_factors: dict[str, Array] = {}

        zeros = self.zeros
        self.state: Columns = {key: self._allocate(field) for key, field in fields.items()}
        vars(self).update({key: self.state[key] for key in CARRIED})
        # On nodes. w = excess_l - kepler_shift, and rotation accelerates by w (coriolis + curvature w).
        self.node_mass, self.r, self.pressure_force, self.g = zeros(), zeros(), zeros(), zeros()
        self.kepler_shift, self.coriolis, self.curvature = zeros(), zeros(), zeros()
        # On cells.
        self.sigma, self.sigma0, self.sound_speed2 = zeros(), zeros(), zeros()
        self.nodes = kernels.Nodes(self, geometry.gm, geometry.flat_radius)

    def zeros(self) -> Array:
        """A new array with an entry for each node, as the kernels need it."""
        return kernels.aligned_zeros(len(self.indices))

    def _allocate(self, field: Field) -> np.ndarray:
        if field.row:
            return kernels.aligned_zeros(len(self.indices) * prod(field.row)).reshape(-1, *field.row)
        return self.zeros().view(field.dtype)

    def settle(self) -> None:
        """Derive the radii and node masses, once the state is filled in or the masses have changed."""
        self.nodes.settle()

    def columns(self, part: slice = slice(None)) -> Columns:
        """Views of the state."""
        return {key: values[part] for key, values in self.state.items()}

    @property
    def first_owned(self) -> int:
        """The global index of the first owned node."""
        return self.indices.start + self.owned.start

    @property
    def owned_cells(self) -> slice:
        """The cell outside each owned node, where there is one."""
        return slice(self.owned.start, min(self.owned.stop, len(self.indices) - 1))

    @property
    def w(self) -> Array:
        """l - l_Kepler(r)."""
        return self.excess_l - self.kepler_shift

    @property
    def drained(self) -> np.ndarray:
        """Whether each cell is too light to count (see drained.py)."""
        return self.cell_mass[:-1] < self.nodes.trace_mass

    @property
    def widths(self) -> Array:
        """The widths of the cells, to full precision."""
        return np.diff(self.initial_radius) + np.diff(self.displacement)


def on_nodes(per_cell: Array) -> Array:
    """Half of each cell's amount to each of its nodes."""
    result = np.empty(len(per_cell) + 1)
    result[0], result[-1] = per_cell[0], per_cell[-1]
    np.add(per_cell[:-1], per_cell[1:], out=result[1:-1])
    result *= 0.5
    return result


def mean_on_nodes(per_cell: Array) -> Array:
    """Each node takes the mean of its two cells' values, and an edge node the value of its one."""
    result = on_nodes(per_cell)
    result[[0, -1]] *= 2
    return result


def on_cells(per_node: Array) -> Array:
    """Each cell takes the mean of its two nodes' values."""
    return 0.5 * (per_node[:-1] + per_node[1:])


def blank_columns(count: int, fields: FieldTable = CARRIED) -> Columns:
    """Zeros for `count` nodes."""
    return {key: np.zeros((count, *field.row), dtype=field.dtype) for key, field in fields.items()}


def initial_values(field: Field, r: Array) -> Array:
    """A field's initial values on the nodes at `r`, or on the cells between them."""
    places = on_cells(r) if field.on_cells else r
    return np.zeros_like(places) if field.initial is None else field.initial(places)
