"""Adds and removes nodes between steps: at open edges, and by remeshing."""

from collections.abc import Mapping

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.initial.grid import cell_count
from mpisgi.parallel.collectives import from_everyone, maxima
from mpisgi.solver.boundary.open import Crossings
from mpisgi.solver.boundary.periodic import wrapped_shares
from mpisgi.solver.mesh.domain import Domain, Shares
from mpisgi.solver.mesh.fluid import NEW_NODE, Columns
from mpisgi.solver.mesh.remesh import Remeshing
from mpisgi.solver.physics.selection import Physics


class GridChanges:
    """Every kind of change that a run makes, and the ids that it gives to new nodes."""

    def __init__(self, disk: Disk, physics: Physics, stored: Mapping[str, float]) -> None:
        self._disk, self._physics, grid = disk, physics, disk.config.grid
        self._adds_nodes = grid.remesh or grid.boundary == "open"
        self.are_possible = self._adds_nodes or disk.periodic
        self._next_id = {
            name: int(stored.get(f"{name}_next_id", cell_count(disk, name) + 1)) for name in disk.fluids
        }

    def changed_shares(self, domain: Domain) -> Shares | None:
        """The state after all changes that are due, or None if none is. Collective.

        With `grid.remesh`, the dust's scales must have been measured.
        """
        if self._disk.periodic:
            return wrapped_shares(domain, self._physics.budgets)
        if not self._adds_nodes:
            return None
        edges = self._physics.edges
        demands = self._physics.demands() if self._disk.config.grid.remesh else {}
        plans, is_due = [], False
        for fluid in domain.moving:
            remeshing, (first, stop) = Remeshing(self._disk, fluid, demands), edges.nodes_that_stay(fluid)
            additions = edges.cells_to_add(fluid)
            changes = remeshing.is_due or first > 0 or stop < len(fluid.r) or any(additions)
            plans.append((fluid, remeshing, first, stop, additions))
            is_due |= changes
        if not maxima(domain.comm, is_due)[0]:
            return None
        crossings: Crossings = {}
        shares = {"gas": domain.gas.columns(domain.gas.owned)} if self._disk.config.gas.frozen else {}
        for fluid, remeshing, first, stop, additions in plans:
            edges.note_leaving(fluid, first, stop, crossings)
            share = remeshing.share(first, stop)
            for side, count in enumerate(additions):
                if count:
                    share = edges.with_new_cells(fluid, share, side, count, crossings)
            shares[fluid.name] = share
        self._settle(domain, shares, crossings)
        return shares

    def _settle(self, domain: Domain, shares: dict[str, Columns], crossings: Crossings) -> None:
        """Book what crossed the edges on any rank, and number the new nodes from the inside out."""
        new = [(share["id"] == NEW_NODE).nonzero()[0] for share in shares.values()]
        counts, everyones = zip(*from_everyone(domain.comm, (list(map(len, new)), crossings)), strict=True)
        self._physics.edges.book(everyones)
        for (name, share), nodes, by_rank in zip(shares.items(), new, zip(*counts, strict=True), strict=True):
            if len(nodes):
                first = self._next_id[name] + sum(by_rank[: domain.comm.rank])
                share["id"][nodes] = np.arange(first, first + len(nodes))
            self._next_id[name] += sum(by_rank)

    def scalars(self) -> dict[str, float]:
        """What a checkpoint must hold."""
        return {f"{name}_next_id": float(next_id) for name, next_id in self._next_id.items()}
