"""Chooses the physics that a configuration asks for, and keeps it bound to the present domain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, Field, FluidName, Role
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm
from mpisgi.solver.boundary.beyond import DiskBeyond
from mpisgi.solver.boundary.open import OpenEdges
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.features import feature_demands
from mpisgi.solver.mesh.fluid import CARRIED, FieldTable
from mpisgi.solver.mesh.scales import DustScales
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.background import PresentBackground
from mpisgi.solver.physics.coagulation import Coagulation
from mpisgi.solver.physics.diffusion import DustDiffusion
from mpisgi.solver.physics.forces import TermForces
from mpisgi.solver.physics.gravity import SelfGravity
from mpisgi.solver.physics.growth import GrainGrowth
from mpisgi.solver.physics.headwind import Headwind
from mpisgi.solver.physics.planetesimals import Planetesimals
from mpisgi.solver.physics.planets import PlanetTorques
from mpisgi.solver.physics.pressure import Profiles
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import SolverTerm
from mpisgi.solver.physics.user import user_terms
from mpisgi.solver.physics.viscosity import GasViscosity

_RECENT_SPEED = Field("recent_speed", "au / yr", False, Role.RESTART, "speed of the node in the last steps")


def built_in_terms(
    disk: Disk, comm: Comm, surroundings: DustSurroundings, gravity: SelfGravity, planets: PlanetTorques
) -> Iterator[SolverTerm]:
    """The terms that keys turn on, in the order in which they are bound and applied. List a new one here."""
    config = disk.config
    if _follows_surroundings(disk):
        yield surroundings
        mixture = Coagulation(disk, comm, surroundings) if config.dust.coagulates else None
        if mixture:
            yield mixture
        elif config.dust.growth:
            yield GrainGrowth(disk, surroundings)
        if config.planetesimals.rule != "none":
            yield Planetesimals(disk, comm, surroundings, gravity, mixture)
        if config.turbulence.diffusion and config.time.method == "explicit":
            yield DustDiffusion(surroundings, config.turbulence.diffuses == "ratio")
    if config.turbulence.viscosity and not config.gas.frozen:
        yield GasViscosity(disk, planets)
    if config.gas.headwind and not config.gas.frozen:
        yield Headwind(disk)


def _follows_surroundings(disk: Disk) -> bool:
    """Whether anything but explicit drag, which has a kernel of its own, needs the gas at the dust."""
    config = disk.config
    is_layered = config.turbulence.stirs_dust or disk.feels_midplane or config.planetesimals.rule != "none"
    return disk.has_dust and (is_layered or config.time.method == "implicit" or config.grid.remesh)


class Physics:
    """Pressure, gravity, the edges and the terms, for a whole run. Drag belongs to the integrator."""

    def __init__(self, disk: Disk, comm: Comm, stored: Mapping[str, float], users: Sequence[Term]) -> None:
        self.planets = planets = PlanetTorques(disk)
        self.profiles, self.beyond = Profiles(disk), DiskBeyond(disk, stored, planets.edge_slopes)
        self.budgets = Budgets(comm, disk.fluids, stored)
        self.edges = OpenEdges(disk, self.profiles, self.beyond, self.budgets)
        self.gravity = SelfGravity(disk, stored, every_step=disk.config.time.method == "implicit")
        self.surroundings = DustSurroundings(disk)
        self.scales = DustScales(disk, self.surroundings, self.gravity)
        own_terms = user_terms(disk, users)
        self.background = PresentBackground(disk, own_terms)
        self.terms = [*built_in_terms(disk, comm, self.surroundings, self.gravity, planets), *own_terms]
        self._settled_demands: Array | None = None
        self._has_scales = _follows_surroundings(disk)
        halo = drag.halo_width(disk)
        self.halo = replace(halo, nodes=halo.nodes + max((term.halo_nodes for term in self.terms), default=0))
        own = {"recent_speed": _RECENT_SPEED} if disk.config.time.method == "implicit" else {}
        self.fields: dict[FluidName, FieldTable] = {
            name: {
                **CARRIED,
                **(own if name != "gas" else {}),
                **{each.attribute: each for term in self.terms for each in term.fields.get(name, ())},
            }
            for name in disk.fluids
        }

    def bind(self, domain: Domain, time: float) -> None:
        """Work on this domain from now on, and derive all that follows from its state."""
        self._time = time
        self.background.bind(domain)
        self.beyond.bind(domain, time)
        for term in self.terms:
            term.settle(domain)
        for fluid in domain.fluids.values():
            fluid.cells = self.profiles.cells(fluid)
            fluid.cells.update()
        self._moving_cells = [fluid.cells for fluid in domain.moving]
        self._apply_closures(time)
        for term in self.terms:
            term.bind(domain, self.budgets)
            term.follow_background(time)
            term.derive()
            term.conclude()
        self.forces = TermForces(domain, self.terms, self.budgets)
        self.motions = [motion for term in self.terms for motion in term.motions]
        self.stress = next((term.stress for term in self.terms if term.stress), None)
        self.edges.bind(domain)
        self.gravity.bind(domain)
        self.scales.bind(domain, domain.dusts if self._has_scales else [])
        self.gravity.carry_to(time)

    def steady_step(self, dt: float) -> float:
        """The next step, of at most `dt`, in which no closure jumps or planet appears. Collective."""
        return self.background.steady_step(self._time, self.planets.step_to_start(self._time, dt))

    def demands(self) -> dict[str, Array]:
        """Where the cells must be thin: by dust fluid, and under "all" for the background."""
        demands, disk, planets = self.scales.demands(), self.background.disk, self.planets
        if disk.background.factors or self._time < planets.settled:
            demands["all"] = feature_demands(disk, planets.gaps(disk, self._time))
        elif planets.acts or disk.background.has_features:
            if self._settled_demands is None:
                self._settled_demands = feature_demands(disk, planets.gaps(disk, self._time))
            demands["all"] = self._settled_demands
        return demands

    def begin_step(self) -> None:
        """Let the terms note the state from which a step starts."""
        for term in self.terms:
            term.begin_step()

    def foresee(self, time: float, end_time: float) -> None:
        """Let the terms find how they will change from the present `time` to the end of an implicit step."""
        for term in self.terms:
            term.foresee(time, end_time)

    def look_ahead(self, time: float, dt: float) -> None:
        """Derive everything for nodes that have moved on trial, over the `dt` that ends at `time`."""
        self._derive(time)
        for term in self.terms:
            term.look_ahead(dt)
        if self.background.changes:  # a closure may depend on the grains' size
            self._derive(time)
        self._conclude()
        self.gravity.look_ahead(time)

    def go_back(self) -> None:
        """Derive everything again, once the state is back at the start of the step."""
        self.budgets.cancel()
        for term in self.terms:
            term.go_back()
        self._derive(self._time)
        self._conclude()
        self.gravity.carry_to(self._time)

    def evolve(self, time: float, dt: float) -> None:
        """Bring all but the velocities and gravity to the end of a step, once the nodes have moved."""
        self.beyond.age(dt, self.background.disk)
        self._time = time
        self._derive(time)
        if self.terms and sum([term.evolve(time, dt) for term in self.terms], self.background.changes):
            self._derive(time)
        self._conclude()

    def _derive(self, time: float) -> None:
        self._update_cells(time)
        self._apply_closures(time)
        for term in self.terms:
            term.follow_background(time)
            term.derive()

    def _update_cells(self, time: float) -> None:
        self.beyond.advance(time)
        for cells in self._moving_cells:
            cells.update()

    def _apply_closures(self, time: float) -> None:
        if self.background.changes:
            self.background.update(time)
            self._update_cells(time)

    def _conclude(self) -> None:
        for term in self.terms:
            term.conclude()
