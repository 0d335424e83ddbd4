"""A rank's part of the disk: its subdomain of each fluid, and the exchanges that keep the ghosts true."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, count

import numpy as np

from mpisgi import kernels
from mpisgi.config import Config
from mpisgi.errors import InputError, SimulationError
from mpisgi.kernels import TILE
from mpisgi.model.disk import Disk
from mpisgi.model.fields import FluidName
from mpisgi.model.initial.grid import width_law
from mpisgi.parallel.collectives import concatenate, gather_rows, maxima
from mpisgi.parallel.decomposition import Layout, Tiling, decompose
from mpisgi.parallel.exchange import Exchange, Transfer
from mpisgi.parallel.world import Comm
from mpisgi.solver.mesh.drained import trace_mass
from mpisgi.solver.mesh.fluid import CARRIED, Columns, FieldTable, Fluid
from mpisgi.solver.mesh.geometry import geometry_of

# Each rank's run of each fluid's state. The runs follow each other in rank order, and may have any lengths.
Shares = Mapping[FluidName, Columns]


@dataclass(frozen=True)
class HaloWidth:
    """How far a step carries influence: so many nodes of the gas, or of whichever fluid is the coarsest.

    A new halo is `spare` nodes wider than that, so that it lasts while the fluids slide past each other.
    """

    nodes: int
    through_dust: bool
    spare: int = 4


def check_ranks(config: Config, ranks: int) -> None:
    """Refuse more ranks than can each own a tile of every fluid."""
    key, cells = "grid.cells", config.grid.cells
    if config.has_dust and config.dust.cells < cells:
        key, cells = "dust.cells", config.dust.cells
    if ranks > cells // TILE:
        raise InputError(
            f"{key} = {cells} is too few for {ranks} ranks, which need {TILE} cells each. "
            f"Use at most {cells // TILE} ranks, or more cells."
        )


class Domain:
    """The gas and the dust fluids, dealt out afresh from `shares`. Building one is collective.

    It changes no value. `fields` gives the fields of any fluid that carries more than the usual ones.
    """

    def __init__(
        self,
        disk: Disk,
        comm: Comm,
        shares: Shares,
        halo: HaloWidth,
        fields: Mapping[FluidName, FieldTable] | None = None,
    ) -> None:
        self.disk, self.comm, self.geometry = disk, comm, geometry_of(disk)
        self.present = disk  # under the background of the moment, which physics/background.py keeps
        self._fields = fields or {}
        self._carriers = len(shares) if halo.through_dust else 1
        if comm.size == 1 and self.geometry.period is None:
            self._keep_whole(shares)
        else:
            self._deal_out(shares, halo)
        self.gas, *self.dusts = self.fluids.values()
        self.moving = self.dusts if disk.config.gas.frozen else [self.gas, *self.dusts]
        self.halo_suffices = self._halo(halo.nodes).suffices if self._has_ghosts else _always
        self.halo_will_last = (
            self._halo(halo.nodes + halo.spare // 2).suffices if self._has_ghosts else _always
        )
        self.refresh_ghosts = self.ghost_exchange("displacement", "v_r", "excess_l")

    def ghost_exchange(self, *fields: str) -> Callable[[], None]:
        """A call that overwrites these fields of every ghost with its owner's, in any fluid that has them."""
        if not self._has_ghosts:
            return _nothing
        return self.exchange_of(
            {
                name: [fluid.state[field] for field in fields if field in fluid.state]
                for name, fluid in self.fluids.items()
            }
        )

    def exchange_of(self, arrays: Mapping[FluidName, Iterable[np.ndarray]]) -> Callable[[], None]:
        """A call that overwrites the ghosts' entries of these arrays with their owners'."""
        if not self._has_ghosts:
            return _nothing
        transfers = []
        for name, some in arrays.items():
            fluid, layout, whole = self.fluids[name], self.layouts[name], list(some)
            owned = [array[fluid.owned] for array in whole]
            transfers.append(Transfer(layout.owned, layout.subdomain, self._wrap(fluid.total), owned, whole))
        return Exchange(self.comm, transfers)

    def shares(self) -> dict[FluidName, Columns]:
        """Views of the state that this rank owns."""
        return {name: fluid.columns(fluid.owned) for name, fluid in self.fluids.items()}

    def _keep_whole(self, shares: Shares) -> None:
        """A short cut for one rank and a grid with edges, which needs no ghosts and no messages."""
        self._has_ghosts = False
        self.layouts, self.fluids = {}, {}
        for name, columns in shares.items():
            nodes = range(len(columns["id"]))
            self._count_tiles(name, len(nodes))
            self.layouts[name] = Layout([nodes], [nodes])
            self.fluids[name] = fluid = self._allocate(name)
            for key, values in fluid.state.items():
                values[:] = columns[key]
            fluid.settle()

    def _deal_out(self, shares: Shares, halo: HaloWidth) -> None:
        self._has_ghosts = True
        lengths = gather_rows(self.comm, np.array([len(columns["id"]) for columns in shares.values()]))
        held = dict(zip(shares, map(_consecutive, lengths.T.tolist()), strict=True))
        tilings = [self._tiling(name, shares[name], held[name]) for name in shares]
        for halo_tiles in count(max((halo.nodes + halo.spare) // (TILE * self._carriers), 2)):
            layouts = decompose(tilings, self.comm.size, self._carriers, halo_tiles)
            self.layouts = dict(zip(shares, layouts, strict=True))
            self.fluids = {name: self._allocate(name) for name in shares}
            self._fetch(shares, held)
            if not maxima(self.comm, not self._halo(halo.nodes + halo.spare).suffices())[0]:
                return

    def _allocate(self, name: FluidName) -> Fluid:
        layout, rank, fields = self.layouts[name], self.comm.rank, self._fields.get(name, CARRIED)
        fluid = Fluid(
            name, self.geometry, fields, layout.subdomain[rank], layout.owned[rank], layout.owned[-1].stop
        )
        fluid.nodes.width_base, fluid.nodes.width_slope = width_law(self.disk, name)
        fluid.nodes.trace_mass = trace_mass(self.disk, name)
        return fluid

    def _wrap(self, total: int) -> int | None:
        return None if self.geometry.period is None else total

    def _count_tiles(self, name: FluidName, nodes: int) -> int:
        tiles = (nodes - (self.geometry.period is None)) // TILE
        if tiles < self.comm.size:
            raise SimulationError(
                f"the {name} has come down to {nodes - 1} cells, too few for {self.comm.size} ranks. "
                + (f"Restart on at most {tiles}." if tiles else "Start with more cells.")
            )
        return tiles

    def _tiling(self, name: FluidName, columns: Columns, held: Sequence[range]) -> Tiling:
        nodes = held[-1].stop
        tiles = self._count_tiles(name, nodes)
        firsts = slice(-held[self.comm.rank].start % TILE, None, TILE)
        counts = [len(range(run.start + -run.start % TILE, run.stop, TILE)) for run in held]
        radii = columns["initial_radius"][firsts] + columns["displacement"][firsts]
        return Tiling(concatenate(self.comm, radii, counts)[:tiles], TILE, nodes, self.geometry.period)

    def _fetch(self, shares: Shares, held: Mapping[FluidName, Sequence[range]]) -> None:
        transfers = [
            Transfer(
                held[name],
                self.layouts[name].subdomain,
                self._wrap(fluid.total),
                [shares[name][key] for key in fluid.state],
                list(fluid.state.values()),
            )
            for name, fluid in self.fluids.items()
        ]
        Exchange(self.comm, transfers)()
        for fluid in self.fluids.values():
            if (period := self.geometry.period) is not None:
                fluid.initial_radius += (
                    np.arange(fluid.indices.start, fluid.indices.stop) // fluid.total * period
                )
            fluid.settle()

    def _halo(self, width: int) -> "kernels.Halo":
        fluids = self.fluids.values()
        cut = [(not fluid.at_edge[0], not fluid.at_edge[1]) for fluid in fluids]
        return kernels.Halo(tuple(fluid.nodes for fluid in fluids), cut, self._carriers, width)


def _always() -> bool:
    return True


def _nothing() -> None:
    """The exchange of a domain that has no ghosts."""


def _consecutive(lengths: Sequence[int]) -> list[range]:
    ends = [0, *accumulate(lengths)]
    return list(map(range, ends[:-1], ends[1:]))
