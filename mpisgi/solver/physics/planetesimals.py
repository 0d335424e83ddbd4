"""Dust that turns into planetesimals, which stay where they form and go on pulling.

    dSigma_d/dt = -efficiency St Omega Sigma_d        while E >= 1

E is the sum over the dust fluids of Sigma_d over its threshold (`mpisgi.model.planetesimals`). In a step, a
cell may lose the fraction f = 1 - exp(-efficiency St Omega dt) of its mass, and that would lower E by

    F = sum over the fluids of f Sigma_d / threshold

The cell loses f min(1, (E - 1) / F), so the dust stops at the threshold, and each fluid gives in proportion
to its own rate. The cell keeps its speeds and its grain size. What it lost is booked in bins at fixed radii,
from which the belts spread (see gravity/belts.py). Every rank keeps all the bins and fills them in the same
order, so they do not depend on the ranks.
"""

from functools import cached_property
from math import fsum

import numpy as np

from mpisgi import kernels
from mpisgi.constants import ANGULAR_MOMENTUM_UNIT, GRAVITATIONAL_CONSTANT, MASS_UNIT_IN_G
from mpisgi.model.disk import Disk
from mpisgi.model.fields import FIELDS, PLANETESIMALS, Array, Field, FluidPart, FrameSource, Role
from mpisgi.model.initial.grid import cell_count, node_radii
from mpisgi.parallel.collectives import concatenate, gather_rows
from mpisgi.parallel.decomposition import even_share
from mpisgi.parallel.world import Comm
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.mesh.geometry import geometry_of
from mpisgi.solver.mesh.totals import totals_on_cells
from mpisgi.solver.physics.coagulation import Coagulation
from mpisgi.solver.physics.gravity import SelfGravity
from mpisgi.solver.physics.gravity.belts import Belts
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import SolverTerm

_FIELDS = {
    field.name: field
    for field in (
        *(FIELDS[name] for name in ("r", "sigma", "mass", "cell_mass")),
        Field("angular_momentum", "g cm2 / s", True, Role.RESULT, "angular momentum at formation"),
        Field("cell_angular_momentum", "g au4 / (cm2 yr)", True, Role.STATE, "the same in the solver's unit"),
    )
}
_NEARLY_ONE = 1 - 1e-9  # so that round-off in a bound on E cannot hide a cell that is over the threshold
_PARCEL = 4  # the numbers in a row of what `Sink.convert` returns


class Planetesimals(SolverTerm):
    """The bins are the cells that the dust starts with."""

    name = "planetesimals"

    def __init__(
        self,
        disk: Disk,
        comm: Comm,
        surroundings: DustSurroundings,
        gravity: SelfGravity,
        mixture: Coagulation | None,
    ) -> None:
        self._mixture = mixture
        self._comm, self._surroundings, self._geometry = comm, surroundings, geometry_of(disk)
        self._gravity, count = gravity, cell_count(disk, "dust")
        self._edges = self._geometry.on_lattice(node_radii(disk, "dust", np.arange(count + 1)))
        self._mass, self._angular_momentum = np.zeros((2, count))
        self._state = {"cell_mass": self._mass, "cell_angular_momentum": self._angular_momentum}
        self._span = (-np.inf, np.inf) if disk.periodic else (disk.inner, disk.outer)
        self._belts = Belts(disk, self._edges)
        self._bins = kernels.Bins(self._edges, self._mass, self._angular_momentum, disk.periodic)

    def restore(self, source: FrameSource) -> None:
        if source.field_names(PLANETESIMALS):
            for name, values in self._state.items():
                values[:] = source.read(PLANETESIMALS, name, 0, len(values))
            self._gravity.take_planetesimals(self._belts, self._mass)

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        self._sinks = [_Sink(domain, dust, self._surroundings.of_fluid[dust.name]) for dust in domain.dusts]
        self._refresh_masses = domain.exchange_of({dust.name: [dust.cell_mass] for dust in domain.dusts})

    def evolve(self, time: float, dt: float) -> bool:
        before = self._sinks[0].dust.cell_mass.copy() if self._mixture else np.empty(0)
        parcels = self._share(self._convert(dt))
        if len(parcels):
            self._bins.deposit(parcels)
            self._gravity.take_planetesimals(self._belts, self._mass)
            self._refresh_masses()
            for sink in self._sinks:  # no node has moved, so this is all that must be derived again
                sink.dust.settle()
                sink.dust.cells.find_pressure()
            if self._mixture:
                self._mixture.share_loss(self._sinks[0].kernel, dt, before)
        return False

    def _convert(self, dt: float) -> list[Array]:
        """The parcels that each fluid's owned cells lose. The list is empty if none can."""
        sinks = self._sinks
        if not sum(sink.kernel.find_excess() for sink in sinks) > _NEARLY_ONE:
            return []
        for sink in sinks:
            if self._mixture:
                self._mixture.find_loss(sink.kernel, dt, sink.drop)
            else:
                sink.kernel.find_loss(dt, sink.drop)
        dusts = [sink.dust for sink in sinks]
        excesses = totals_on_cells(dusts, [sink.excess for sink in sinks])
        drops = totals_on_cells(dusts, [sink.drop for sink in sinks])
        return [
            sink.kernel.convert(excess, drop, sink.circular_l, *self._span)
            for sink, excess, drop in zip(sinks, excesses, drops, strict=True)
        ]

    def _share(self, own: list[Array]) -> Array:
        """Every rank's parcels, fluid by fluid and from the inside out."""
        parcels = np.concatenate(own) if own else np.empty((0, _PARCEL))
        if self._comm.size == 1:
            return parcels
        counts = gather_rows(self._comm, np.array(list(map(len, own)) or [0] * len(self._sinks)))
        if not counts.any():
            return parcels
        everyone = concatenate(self._comm, parcels.ravel(), (_PARCEL * counts.sum(axis=1)).tolist())
        fluid = np.repeat(np.tile(np.arange(len(self._sinks)), self._comm.size), counts.ravel())
        return everyone.reshape(-1, _PARCEL)[np.argsort(fluid, kind="stable")]

    def holdings(self) -> tuple[float, float]:
        return fsum(self._mass), fsum(self._angular_momentum)

    def output(self) -> dict[str, FluidPart]:
        lengths = self._belts.lengths(self._mass)
        spread, angular_momentum = (self._belts.spread(each, lengths) for each in self._state.values())
        whole = self._state | {
            "r": self._edges,
            "mass": spread * MASS_UNIT_IN_G,
            "sigma": spread / self._geometry.areas(self._edges),
            "angular_momentum": angular_momentum * ANGULAR_MOMENTUM_UNIT,
        }
        share = even_share(len(self._edges), self._comm.rank, self._comm.size)
        part = {name: values[share.start : share.stop] for name, values in whole.items()}
        return {PLANETESIMALS: FluidPart(share.start, len(self._edges), part, _FIELDS)}


class _Sink:
    """One dust fluid's kernel, and the cell arrays that it fills: its own parts of E and of F."""

    def __init__(self, domain: Domain, dust: Fluid, surroundings: "kernels.Surroundings") -> None:
        self.dust, self._geometry, settings = dust, domain.geometry, domain.disk.config.planetesimals
        self.excess, self.drop = dust.zeros(), dust.zeros()
        self.kernel = kernels.Sink(
            surroundings, settings.rule, GRAVITATIONAL_CONSTANT, settings.efficiency, self.excess
        )

    @cached_property
    def circular_l(self) -> Array:
        """What `excess_l` counts from. An image has its node's, since that is what the history sums."""
        dust = self.dust
        laps = np.arange(dust.indices.start, dust.indices.stop) // dust.total
        return self._geometry.kepler_l(dust.initial_radius - laps * (self._geometry.period or 0.0))
