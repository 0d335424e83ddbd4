"""The gravitational acceleration at one instant (Tominaga et al. 2018, section 2.1).

    g(r) = taper(r) sum over fluids [ sum over rings dm Green(r, a, h) + correction(r) ] + g_0(r)

The rings, of radius a and excess mass dm, are in sources.py, the softening h is in softening.py, and the sum
is in solvers.py. A node's own ring is left out. g_0 is the fixed pull of the initial disk, and the taper
falls to zero before an open edge.

Gas and dust pull on each other's nodes directly. Between dust fluids, the field of each is summed on its own
rings and interpolated to the nodes of the others. The cost then grows with the nodes and not with the pairs
of fluids, no fluid sticks to another's nodes, and a fluid that is split in two pulls as it did whole. The gas
is treated in the same way with thickness, or if the softening is much less than its cells.
"""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.own_pull import own_pull
from mpisgi.parallel.world import Comm
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.mesh.piecewise import add_up
from mpisgi.solver.physics.gravity.belts import BeltGravity, Belts
from mpisgi.solver.physics.gravity.corrections import CORRECTIONS
from mpisgi.solver.physics.gravity.edge_taper import gravity_taper, tapers_gravity
from mpisgi.solver.physics.gravity.exterior import DrivenExterior
from mpisgi.solver.physics.gravity.softening import RazorThin, shows_single_rings, softening_for
from mpisgi.solver.physics.gravity.solvers import Sum, solver_for
from mpisgi.solver.physics.gravity.sources import RingMaker, Rings
from mpisgi.solver.physics.pressure import tabulate


class Source(NamedTuple):
    """One fluid as a source of gravity, at one instant."""

    fluid: Fluid
    rings: Rings
    # Each fluid that it pulls on directly, itself first, and the radii there. Those are the owned nodes, or
    # else all of `rings.r` if the field is to be interpolated.
    targets: list[tuple[Fluid, Array]]
    problem: Sum
    own_rings_pull: Array  # on the first target, which must not feel it


class Acceleration:
    """Everything about gravity that a configuration fixes. It holds nothing of any one domain."""

    def __init__(self, disk: Disk) -> None:
        config, settings = disk.config, disk.config.gravity
        self._disk, self._solver, background = disk, solver_for(disk), own_pull(disk)
        self._background = np.array([background.radii, background.values]) if background else None
        self._correction = CORRECTIONS[settings.correction]
        self.softening = softening_for(disk)
        # The softening is then physical and may be far less than a cell, on a grid whose widths vary.
        is_length = not isinstance(settings.softening, str) and settings.correction == "none"
        self._corrects_near_field = settings.softening == "thickness" or (is_length and config.grid.remesh)
        self._taper = taper = None
        if tapers_gravity(disk):
            self._taper = taper = tabulate(disk, partial(gravity_taper, disk))

        # Frozen gas has no excess mass, and no use for g.
        moving = disk.dusts if config.gas.frozen else disk.fluids
        self._names: tuple[FluidName, ...] = () if settings.solver == "none" else tuple(moving)
        self.is_off = not (self._names or background)
        gas_too = self._corrects_near_field or (settings.wide_cells == "strips" and shows_single_rings(disk))
        interpolated = [name for name in self._names if gas_too or name != "gas"]
        self._interpolated = (
            set(interpolated) if len(interpolated) > 1 or self._corrects_near_field else set()
        )
        self._rings = {name: RingMaker(disk, name, taper) for name in self._names}
        driven = self._names if config.perturbation.driven_exterior else ()
        self._exteriors = {name: DrivenExterior(disk, name) for name in driven}
        self._belts: BeltGravity | None = None

    def take_planetesimals(self, belts: Belts, formed: Array) -> None:
        """From now on add the pull of the masses `formed` in the bins of these belts."""
        if self._names:
            self._belts = self._belts or BeltGravity(self._disk, belts, self._solver, self._taper)
            self._belts.take(formed)

    def __call__(self, domain: Domain, time: float) -> dict[FluidName, Array]:
        """g on each fluid's owned nodes. Collective."""
        radii = {name: fluid.r[fluid.owned] for name, fluid in domain.fluids.items()}
        g = {name: np.zeros(len(r)) for name, r in radii.items()}
        if self._names:
            # A broken state gives NaNs here; the end of the step says where.
            with np.errstate(all="ignore"):
                self._add_fluids(domain, time, radii, g)
            if self._belts:
                for name in self._names:
                    g[name] += self._belts.pull(radii[name])
        for name, r in radii.items():
            if self._taper:
                g[name] *= self._taper(r)
            if self._background is not None:
                g[name] += kernels.values_at(r, *self._background)
        return g

    def _add_fluids(
        self, domain: Domain, time: float, radii: dict[FluidName, Array], g: dict[FluidName, Array]
    ) -> None:
        fluids = [domain.fluids[name] for name in self._names]
        self.softening.follow(fluids)
        sources = (self._source(fluid, fluids, radii) for fluid in fluids)
        to_interpolate = []
        for source, field in self._solve(domain.comm, sources):
            for (target, r), part in zip(
                source.targets, self._finish(source, field, domain, time), strict=True
            ):
                if r is source.rings.r:
                    to_interpolate.append((r, part))
                else:
                    g[target.name] += part
            del source, field, part  # before the next is made
        if to_interpolate:
            self._add_interpolated(domain, to_interpolate, radii, g)

    def _add_interpolated(
        self,
        domain: Domain,
        fields: list[tuple[Array, Array]],
        radii: dict[FluidName, Array],
        g: dict[FluidName, Array],
    ) -> None:
        """Add these fields, each given at its own fluid's rings."""
        names, total, gas = self._interpolated, add_up(fields), domain.gas
        if self._corrects_near_field and "gas" in names and domain.dusts:
            # A ring of dust may be thinner than a gas cell, and would stick to a node that felt it at a
            # point.
            of_dust = add_up(fields[1:])
            g["gas"] += kernels.values_at(radii["gas"], *fields[0])
            g["gas"] += kernels.means_around(gas.r, gas.owned.start, gas.owned.stop, *of_dust)
            names = names - {"gas"}
        for name in names:
            g[name] += kernels.values_at(radii[name], *total)

    def _solve(self, comm: Comm, sources: Iterator[Source]) -> Iterator[tuple[Source, Array]]:
        """Several ranks sum all sources at once, to save messages. One takes them in turn, to save memory."""
        if comm.size == 1:
            return map(self._solve_alone, sources)
        together = list(sources)
        fields = self._solver.on_all_ranks(comm, [source.problem for source in together])
        return zip(together, fields, strict=True)

    def _solve_alone(self, source: Source) -> tuple[Source, Array]:
        return source, self._solver.on_one_rank(source.problem)

    def _source(self, fluid: Fluid, fluids: list[Fluid], radii: dict[FluidName, Array]) -> Source:
        rings, interpolated = self._rings[fluid.name](fluid), self._interpolated
        if fluid.name not in interpolated:
            targets = [
                (other, radii[other.name]) for other in (fluid, *(f for f in fluids if f is not fluid))
            ]
        elif fluids[0].name == "gas" and "gas" not in interpolated:
            targets = [(fluid, rings.r), (fluids[0], radii["gas"])]
        else:
            targets = [(fluid, rings.r)]
        lengths = [self._lengths(other, r, rings) for other, r in targets]
        problem = Sum(
            rings.r[rings.owned],
            rings.mass[rings.owned],
            np.concatenate([r for _, r in targets]),
            np.concatenate(lengths, axis=1),
            self.softening.weights,
        )
        own_r = targets[0][1]
        own_mass = rings.mass if own_r is rings.r else rings.mass[rings.at_nodes[fluid.owned]]
        on_itself = own_mass * self._solver.on_itself(own_r, lengths[0], problem.weights)
        return Source(fluid, rings, targets, problem, on_itself)

    def _lengths(self, target: Fluid, r: Array, rings: Rings) -> Array:
        if isinstance(self.softening, RazorThin) and r is not rings.r:
            return self.softening.on_owned_nodes(target)
        return self.softening.on_rings(target, r)

    def _finish(self, source: Source, field: Array, domain: Domain, time: float) -> list[Array]:
        """Add to a source's summed field all that the sum lacks, and cut it up by target."""
        fluid, problem = source.fluid, source.problem
        if exterior := self._exteriors.get(fluid.name):
            outside = problem._replace(ring_r=exterior.r, mass=exterior.excess_masses(time))
            field += self._solver.on_one_rank(outside)
        if self._correction:
            lengths = self.softening.on_nodes(fluid)
            correction = self._correction(
                domain.geometry, self._solver, fluid, lengths, source.rings.unspread
            )
            field += kernels.values_at(problem.r, fluid.r, correction)
        ends = accumulate((len(r) for _, r in source.targets), initial=0)
        parts = [field[first:stop] for first, stop in pairwise(ends)]
        parts[0] -= source.own_rings_pull
        if self._corrects_near_field:
            rings, radius = source.rings, domain.geometry.flat_radius
            parts[0] += kernels.near_field_correction(
                rings.r, rings.mass, problem.lengths, problem.weights, radius, GRAVITATIONAL_CONSTANT
            )
        return parts
