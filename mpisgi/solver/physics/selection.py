"""Chooses the physics that a configuration asks for, and keeps it bound to the present domain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Field, FluidName
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm
from mpisgi.solver.boundary.open import OpenEdges
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import CARRIED, FieldTable
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.diffusion import DustDiffusion
from mpisgi.solver.physics.forces import TermForces
from mpisgi.solver.physics.gravity import SelfGravity
from mpisgi.solver.physics.growth import GrainGrowth
from mpisgi.solver.physics.headwind import Headwind
from mpisgi.solver.physics.planetesimals import Planetesimals
from mpisgi.solver.physics.pressure import Profiles
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import SolverTerm
from mpisgi.solver.physics.user import user_terms
from mpisgi.solver.physics.viscosity import GasViscosity


def built_in_terms(disk: Disk, comm: Comm, gravity: SelfGravity) -> Iterator[SolverTerm]:
    """The terms that keys turn on, in the order in which they are bound and applied. List a new one here."""
    config = disk.config
    makes_planetesimals = config.planetesimals.rule != "none"
    is_layered = config.turbulence.alpha > 0 or disk.feels_midplane
    if disk.has_dust and (is_layered or makes_planetesimals):
        yield (surroundings := DustSurroundings(disk))
        if config.dust.growth:
            yield GrainGrowth(disk, surroundings)
        if makes_planetesimals:
            yield Planetesimals(disk, comm, surroundings, gravity)
        if config.turbulence.diffusion:
            yield DustDiffusion(surroundings, config.turbulence.diffuses == "ratio")
    if config.turbulence.viscosity and not config.gas.frozen:
        yield GasViscosity(disk)
    if config.gas.headwind and not config.gas.frozen:
        yield Headwind(disk)


class Physics:
    """Pressure, gravity, the edges and the terms, for a whole run. Drag belongs to the integrator's kicks."""

    def __init__(
        self,
        disk: Disk,
        comm: Comm,
        stored: Mapping[str, float],
        users: Sequence[Term],
        gravity_every_step: bool,
        integrator_fields: Mapping[FluidName, Sequence[Field]],
    ) -> None:
        self.profiles = Profiles(disk)
        self.budgets = Budgets(comm, disk.fluids, stored)
        self.gravity = SelfGravity(disk, self.profiles, stored, gravity_every_step)
        self.terms = [*built_in_terms(disk, comm, self.gravity), *user_terms(disk, users)]
        halo = drag.halo_width(disk)
        self.halo = replace(halo, nodes=halo.nodes + max((term.halo_nodes for term in self.terms), default=0))
        tables = [integrator_fields, *(term.fields for term in self.terms)]
        self.fields: dict[FluidName, FieldTable] = {
            name: {**CARRIED, **{field.attribute: field for table in tables for field in table.get(name, ())}}
            for name in disk.fluids
        }

    def bind(self, domain: Domain, time: float) -> None:
        """Work on this domain from now on, and derive all that follows from its state."""
        for fluid in domain.fluids.values():
            fluid.cells = self.profiles.cells(fluid)
            fluid.cells.update()
        self._moving_cells = [fluid.cells for fluid in domain.moving]
        for term in self.terms:
            term.bind(domain, self.budgets)
            term.derive()
            term.conclude()
        self.forces = TermForces(domain, self.terms, self.budgets)
        self.motions = [motion for term in self.terms for motion in term.motions]
        self.stress = next((term.stress for term in self.terms if term.stress), None)
        self.edges = OpenEdges(domain, self.profiles, self.budgets)
        self.gravity.bind(domain)
        self.gravity.carry_to(time)

    def begin_step(self) -> None:
        """Let the terms note the state from which a step starts."""
        for term in self.terms:
            term.begin_step()

    def follow_drift(self, time: float, dt: float) -> None:
        """Bring all but the velocities to the end of a step, once the nodes and their ghosts have moved."""
        self._update_cells()
        if self.terms and sum(term.evolve(time, dt) for term in self.terms):
            self._update_cells()
        for term in self.terms:
            term.conclude()
        self.edges.steer(dt)
        self.gravity.update(time)

    def _update_cells(self) -> None:
        for cells in self._moving_cells:
            cells.update()
        for term in self.terms:
            term.derive()
