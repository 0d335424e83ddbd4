"""A whole distribution of grain sizes in each dust cell, which sticks, breaks, drifts and diffuses.

`mpisgi.model.coagulation` has the equations. The dust stays one fluid, whose nodes move as the mixture does,
and each cell carries the share of its mass that is in each bin.

A step has two halves. In each, the sizes move through the nodes for a share 1 - e of the time, then collide,
and then move for the rest. The collisions have the conditions of a share e before its end. With Z the time in
units of Sigma / (Sigma_d Omega), in which grains grow by about an e-fold,

    e = 1 / (2 sqrt(1 + Z^2))

Where collisions are slow, that is Strang's splitting, which is of second order. Where they are fast, it
leaves the distribution in balance with the present conditions, however long the step. The sorting changes
only shares, so it spreads no dust by itself.
"""

from collections.abc import Mapping
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from mpisgi import kernels
from mpisgi.constants import AU_IN_CM
from mpisgi.errors import Notice
from mpisgi.model.coagulation.bins import SizeBins, starting_shares
from mpisgi.model.coagulation.smoluchowski import TOLERANCE, Outcomes
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, Field, Remap, Role
from mpisgi.model.growth import growth_constants
from mpisgi.parallel.collectives import maxima, sharing
from mpisgi.parallel.dealing import Dealing
from mpisgi.parallel.world import Comm
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.physics.growth import size_field
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import SolverTerm

_FULL = 0.01  # of a cell's mass in the largest bin, at which the user is told


class MixtureConstants(NamedTuple):
    """The factors of `Conditions` that are the same everywhere. c_s is the speed of sound waves."""

    thermal: float  # 8 k T / pi over c_s^2
    stirring: float  # 1.5 c^2 over c_s^2
    eddy: float  # the square of the smallest eddies' Stokes number, times alpha Sigma
    evens_ratio: bool


class Coagulation(SolverTerm):
    name = "coagulation"
    accelerates = ("dust",)

    def __init__(self, disk: Disk, comm: Comm, surroundings: DustSurroundings) -> None:
        config, law = disk.config, growth_constants(disk)
        self._comm, self._surroundings = comm, surroundings
        self._has_overflowed = False
        self._bins = bins = SizeBins(config)
        thermal = law.brownian * bins.masses[0] / (2 * bins.radii[0] ** 3)
        self._constants = MixtureConstants(
            thermal, law.stirring, law.eddy, config.turbulence.diffuses == "ratio"
        )
        tolerance = TOLERANCE * min(config.time.step_factor or 1, 1) ** 2
        self._collisions = kernels.Smoluchowski(
            Outcomes(bins.count, bins.per_decade), bins.radii, bins.masses, tolerance
        )
        shares = Field(
            "size_shares",
            "",
            on_cells=True,
            role=Role.RESULT | Role.STATE,
            meaning="share of the cell's mass in each bin of grain size",
            remap=Remap.SHARES,
            initial=partial(starting_shares, disk),
            inherited=True,
            row=(bins.count,),
        )
        drag_radius = size_field(disk, "drag_radius", "the one radius that drifts as the grains do together")
        self.fields = {"dust": [shares, size_field(disk), drag_radius]}

    def settle(self, domain: Domain) -> None:
        self._dust = domain.fluids["dust"]
        self._shares = self._dust.state["size_shares"]
        self._find_mean_radii()

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        dust, bins, comm = self._dust, self._bins, self._comm
        flow = dust.zeros(), dust.zeros()
        around = self._surroundings.of_fluid["dust"]
        self._mixture = kernels.Mixture(around, self._shares, bins.radii, flow, self._constants)
        self._refresh_flow = domain.exchange_of({"dust": flow})
        self._refresh_shares = domain.exchange_of({"dust": [self._shares]})

        cells = dust.total - (domain.geometry.period is None)
        held = [range(run.start, min(run.stop, cells)) for run in domain.layouts["dust"].owned]
        tiles = [ceil(len(run) / kernels.TILE) for run in held]
        span = kernels.SORTING_SPAN_ROWS * bins.count
        spans = kernels.aligned_zeros(sum(tiles) * span)
        self._sorting = kernels.Sorting(self._mixture, spans, sum(tiles[: comm.rank]), dust.at_edge)
        self._share_spans = sharing(comm, spans, [count * span for count in tiles])
        self._dealing = Dealing(comm, held)
        self._rows = np.empty((len(held[comm.rank]), kernels.CONDITIONS_OF_CELL + bins.count))
        self._mixture.find_means()
        self._surroundings.conclude()

    def derive(self) -> None:
        self._mixture.find_means()

    def conclude(self) -> None:
        self._mixture.correct_closures()
        self._dust.cells.find_pressure()

    def add_forces(
        self, time: float, accelerations: Mapping[str, Array], torques: Mapping[str, Array]
    ) -> None:
        self._mixture.sample_flow()
        self._mixture.correct_drift(accelerations["dust"])

    def begin_step(self) -> None:
        self._at_start, self._advanced = self._shares.copy(), 0.0
        self._sample_flow()
        self._mixture.note_conditions()

    def look_ahead(self, dt: float) -> None:
        self._advance(dt)
        self._advanced = dt

    def go_back(self) -> None:
        self._shares[:] = self._at_start
        self._find_mean_radii()

    def evolve(self, time: float, dt: float) -> bool:
        self._advance(dt - self._advanced)
        self._watch_largest_bin(time)
        return False

    def find_loss(self, sink: "kernels.Sink", dt: float, drop: Array) -> None:
        """Find what a planetesimal rule could take, if each bin gives at the rate of its own St."""
        self._mixture.find_loss(sink, dt, drop)

    def share_loss(self, sink: "kernels.Sink", dt: float, masses_before: Array) -> None:
        """Let the bins give what the rule has then taken."""
        self._mixture.share_loss(sink, dt, masses_before)
        self._find_mean_radii()
        self._mixture.find_means()

    def _watch_largest_bin(self, time: float) -> None:
        dust = self._dust
        is_full = self._shares[dust.owned_cells, -1] > _FULL
        [radius] = maxima(self._comm, dust.r[dust.owned_cells][is_full].max(initial=-np.inf))
        if radius > -np.inf and not self._has_overflowed:
            self._has_overflowed, metres = True, self._bins.radii[-1] * AU_IN_CM / 100
            self.notices = [Notice("largest-bin", radius=radius, time=time, metres=metres)]

    def _advance(self, dt: float) -> None:
        mixture, rows = self._mixture, self._rows
        owned, dealt = self._shares[self._dust.owned_cells], rows[:, kernels.CONDITIONS_OF_CELL :]
        self._sample_flow()
        self._sort(dt, has_collided=False)
        mixture.fill_conditions(rows, dt)
        dealt[:] = owned
        self._dealing.apply(lambda cells: self._collisions.advance(cells, dt), rows)
        owned[:] = dealt
        self._refresh_shares()
        self._sort(dt, has_collided=True)
        self._refresh_shares()
        self._find_mean_radii()
        mixture.find_means()
        mixture.note_conditions()

    def _sample_flow(self) -> None:
        self._mixture.sample_flow()
        self._refresh_flow()

    def _sort(self, dt: float, has_collided: bool) -> None:
        self._sorting.reduce(dt, has_collided)
        self._share_spans()
        self._sorting.expand()

    def _find_mean_radii(self) -> None:
        kernels.find_mean_radii(self._shares, self._bins.radii, self._dust.state["grain_radius"][:-1])
