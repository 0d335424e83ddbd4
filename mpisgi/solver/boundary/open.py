"""Open edges: cells are dropped as they leave, and added as room opens.

The gas ends within a cell of each edge. The dust reaches a little farther, since gas that it did not cover
would move without its torque. What crosses is booked as a cell is added or dropped.

A reservoir of dust empties as one whole. The dust that enters has the initial Sigma_d times the share M of
the reservoir that is left, so the flow fades away and leaves no front. Grains of a given size drift as
1 / Sigma, so beyond the outer edge they also crowd together. In an exponential taper that makes the factor
M (1 - ln M).
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, expm1, fsum, inf, log

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.reservoir import dust_beyond_edges
from mpisgi.solver.boundary.beyond import DiskBeyond
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import NEW_NODE, Columns, Fluid, initial_values, on_cells
from mpisgi.solver.physics.pressure import Profiles

_WIDEST_NEW_CELL = 0.1  # as a share of the edge's radius
_OVERHANG = 1.5  # of the dust, in gas cells
# Dust that enters at the outer edge must last a step, so there it also reaches this share of the radius.
_OUTER_OVERHANG = 0.02
_LEAST_CONTRAST = 1e-12  # with which cells are added where nothing supplies them
_EMPTY = 1e-6  # a reservoir with less than this share left lets nothing in
_MOST_TAKEN = 10.0  # cells with so many times a reservoir's mass at the start leave nothing of it

# What has crossed, under its fluid, its entry in the budgets and its side.
Crossings = dict[tuple[FluidName, str, int], list[float]]


@dataclass(frozen=True)
class _Edge:
    side: int
    radius: float
    inward: int  # the direction into the grid
    width: float  # of a new cell
    overhang: float
    supply: float  # the mass that lies beyond it at the start
    contracts: bool  # whether that dust drifts the faster the farther out it is


class OpenEdges:
    """Those of every fluid that moves. There are none unless the grid is open."""

    def __init__(self, disk: Disk, profiles: Profiles, beyond: DiskBeyond, budgets: Budgets) -> None:
        self._profiles, self._beyond, self._budgets = profiles, beyond, budgets
        moving = disk.dusts if disk.config.gas.frozen else disk.fluids
        self._edges = {name: _edges_of(disk, name) for name in moving if disk.config.grid.boundary == "open"}

    def bind(self, domain: Domain) -> None:
        """Work on this domain from now on."""
        self._domain = domain
        comm = domain.comm
        self._own_sides = [side for side in (0, 1) if comm.rank == side * (comm.size - 1)]
        # How far each edge node of the dust may move in one step, before it would uncover the gas.
        self.reaches = [
            (name, side, edges[side].overhang)
            for name, edges in self._edges.items()
            for side in self._own_sides
            if name != "gas"
        ]

    def enters(self, name: FluidName) -> list[bool]:
        """Whether anything may come in, at the inner edge and at the outer."""
        return [self._share_left(name, edge) > _EMPTY for edge in self._edges.get(name, ())] or [False, False]

    def nodes_that_stay(self, fluid: Fluid) -> tuple[int, int]:
        """The first of the subdomain's nodes that stays, and the end of those."""
        if fluid.name not in self._edges:
            return 0, len(fluid.r)
        inner, outer = self._edges[fluid.name]
        first = int(fluid.r.searchsorted(inner.radius - inner.overhang, "right")) - 1
        return max(first, 0), min(int(fluid.r.searchsorted(outer.radius + outer.overhang)) + 1, len(fluid.r))

    def cells_to_add(self, fluid: Fluid) -> list[int]:
        """How many this rank must add, at the inner edge and at the outer."""
        counts = [0, 0]
        for side in self._own_sides if fluid.name in self._edges else ():
            edge = self._edges[fluid.name][side]
            room = edge.inward * (fluid.r[-side] - edge.radius)
            is_entering = edge.overhang and edge.inward * fluid.v_r[-side] > 0
            if is_entering and self._share_left(fluid.name, edge) > _EMPTY:
                room += edge.overhang + 0.5 * edge.width
            counts[side] = max(ceil(room / edge.width - 0.5), 0)
        return counts

    def note_leaving(self, fluid: Fluid, first: int, stop: int, crossings: Crossings) -> None:
        """Note the owned cells that lie outside these nodes."""
        start, end = fluid.owned.start, fluid.owned_cells.stop
        for side, cells in enumerate((slice(start, min(first, end)), slice(max(stop - 1, start), end))):
            if cells.start < cells.stop:
                self._note(fluid.name, "out", side, fluid.state, cells, crossings)

    def with_new_cells(
        self, fluid: Fluid, share: Columns, side: int, count: int, crossings: Crossings
    ) -> Columns:
        """This rank's share of a fluid, with so many more cells beyond one edge."""
        edge, node, cell = self._edges[fluid.name][side], -side, -2 * side
        radii = fluid.r[node] - edge.inward * edge.width * np.arange(count + 1.0)
        radii = radii[:: -edge.inward].copy()
        total = len(share["id"]) + count
        new_nodes = slice(total - count, total) if side else slice(0, count)
        new_cells = slice(new_nodes.start - side, new_nodes.stop - side)
        new_radii = radii[1:] if side else radii[:-1]
        unperturbed = self._profiles.cell_density(fluid.name, radii) * self._domain.geometry.areas(radii)
        mass = self._entering_masses(fluid, edge, radii, unperturbed)
        # Grains grow at a rate that goes as their density, so dust that is thinner has changed less.
        likeness = min(mass.sum() / unperturbed.sum() * fluid.sigma0[cell] / fluid.sigma[cell], 1.0)
        joined = {}
        for key, field in fluid.fields.items():
            values = share[key]
            padding = np.full((count, *field.row), values[node])
            joined[key] = np.concatenate([values, padding] if side else [padding, values])
            if field.initial is not None:
                initial = initial_values(field, radii)[-count:]
                if field.inherited:
                    initial = (1 - likeness) * initial + likeness * values[cell]
                joined[key][new_cells if field.on_cells else new_nodes] = initial
            elif field.on_cells:
                joined[key][new_cells] = values[cell]
        joined["id"][new_nodes], joined["displacement"][new_nodes] = NEW_NODE, 0.0
        joined["initial_radius"][new_nodes] = new_radii
        joined["excess_l"][new_nodes] = fluid.w[node] * new_radii / fluid.r[node]
        joined["cell_mass"][new_cells], joined["rest_width"][new_cells] = (
            mass,
            edge.width * mass / unperturbed,
        )
        self._note(fluid.name, "in", side, joined, new_cells, crossings)
        return joined

    def _entering_masses(self, fluid: Fluid, edge: _Edge, radii: Array, unperturbed: Array) -> Array:
        cell = -2 * edge.side
        if fluid.name == "gas":  # a step in its density would be a pressure bump
            last_middle = 0.5 * (fluid.r[cell] + fluid.r[cell + 1])
            shape = (on_cells(radii) / last_middle) ** self._beyond.gas_slopes[edge.side]
            return fluid.sigma[cell] * shape * self._domain.geometry.areas(radii)
        contrast = self._share_left(fluid.name, edge)
        if 0 < edge.supply < inf:
            # The reservoir thins as these cells leave it, so they can never hold more than it has.
            taken = unperturbed.sum() / edge.supply
            e_folds = taken
            if edge.contracts:
                e_folds = (1 - log(min(max(contrast, _EMPTY), 1))) * expm1(min(taken, _MOST_TAKEN))
            contrast *= -expm1(-e_folds) / taken
            if not edge.side:  # the dust inside the inner edge drains at least as fast as that just outside
                contrast = min(contrast, fluid.sigma[cell] / fluid.sigma0[cell])
        return max(contrast, _LEAST_CONTRAST) * unperturbed

    def _share_left(self, name: FluidName, edge: _Edge) -> float:
        """Of what lay beyond the edge. Dust that leaves by the outer edge joins that, and may come back."""
        if not 0 < edge.supply < inf:
            return float(edge.supply > 0)
        entered = self._budgets.account(name, "mass_in")[edge.side]
        returned = self._budgets.account(name, "mass_out")[1] if edge.side else 0.0
        return max(1 + float(returned - entered) / edge.supply, 0.0)

    def _note(
        self, name: FluidName, way: str, side: int, columns: Columns, cells: slice, crossings: Crossings
    ) -> None:
        nodes, mass = slice(cells.start, cells.stop + 1), columns["cell_mass"][cells]
        specific = (
            self._domain.geometry.kepler_l(columns["initial_radius"][nodes]) + columns["excess_l"][nodes]
        )
        crossings[name, f"mass_{way}", side] = mass.tolist()
        crossings[name, f"angular_momentum_{way}", side] = (mass * on_cells(specific)).tolist()

    def book(self, everyones: Iterable[Crossings]) -> None:
        """Add what every rank has noted to the budgets."""
        amounts: Crossings = defaultdict(list)
        for crossings in everyones:
            for key, values in crossings.items():
                amounts[key] += values
        for (name, entry, side), values in amounts.items():
            self._budgets.account(name, entry)[side] += fsum(values)


def new_cell_width(disk: Disk, name: FluidName, radius: float) -> float:
    """That of a cell which is added beyond the edge at this radius."""
    return min(float(initial_width(disk, name, radius)), _WIDEST_NEW_CELL * radius)


def _edges_of(disk: Disk, name: FluidName) -> list[_Edge]:
    inflow = disk.config.gas.inflow if name == "gas" else disk.config.dust.inflow
    supplies = dust_beyond_edges(disk, name) if inflow == "reservoir" else [inf if inflow else 0.0] * 2
    edges = []
    for side, radius in enumerate((disk.inner, disk.outer)):
        overhang = max(_OVERHANG * new_cell_width(disk, "gas", radius), side * _OUTER_OVERHANG * radius)
        width = new_cell_width(disk, name, radius)
        overhang, contracts = overhang * (name != "gas"), side == 1 and disk.config.dust.stokes is None
        edges.append(_Edge(side, radius, 1 - 2 * side, width, overhang, supplies[side], contracts))
    return edges
