"""What a piece of physics can give to the step. Each integrator asks for these things in its own way.

A user's `mpisgi.Term` reaches the solver as a `UserTerm`, which is one of these.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mpisgi import kernels
from mpisgi.errors import Notice
from mpisgi.model.fields import Array, Field, FluidName, FluidPart, FrameSource
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain, Shares
from mpisgi.solver.mesh.fluid import Fluid


@dataclass(frozen=True)
class DiffusiveMotion:
    """A speed, beside v_r, at which a fluid's nodes move. It may be too stiff for one explicit step."""

    fluid: Fluid
    kernel: "kernels.Diffusion"
    speed: Array  # the kernel writes it


@dataclass(frozen=True)
class ViscousStress:
    """Forces on the gas that depend on its own shear. They may be too stiff for one explicit step."""

    kernel: "kernels.Viscosity"
    # The kernel writes these three.
    acceleration: Array
    torque: Array
    edge_torques: Array


class SolverTerm:
    """One for a whole run. Every method does nothing until a subclass overrides it.

    Methods are collective unless they say otherwise. Each finds the ghosts true, and must leave them so.
    """

    name = ""
    fields: Mapping[FluidName, Sequence[Field]] = {}  # which these fluids then carry in `Fluid.state`
    accelerates: Sequence[FluidName] = ()  # the fluids to which `add_forces` adds an acceleration
    torques: Sequence[FluidName] = ()  # and a torque
    notes: Sequence[str] = ()  # for the banner
    halo_nodes = 0  # how many more gas nodes it needs as ghosts
    motions: Sequence[DiffusiveMotion] = ()  # set by `bind`
    stress: ViscousStress | None = None  # set by `bind`
    failure: str | None = None  # once any rank sets this, the run ends with it after the step
    notices: Sequence[Notice] = ()  # what the user is to be told, the same on every rank

    def perturb(self, shares: Shares) -> None:
        """Add the initial perturbation to this term's own fields."""

    def restore(self, source: FrameSource) -> None:
        """Take up what `output` and `scalars` left in a file, if they left anything. Not collective."""

    def settle(self, domain: Domain) -> None:
        """Make this term's fields agree with each other on a new domain, before anything reads them."""

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        """Work on this domain from now on. It comes after every change of grid, so keep it quick."""

    def follow_background(self, time: float) -> None:
        """Read what depends on the time, or on `Domain.present`. It comes just before each `derive`."""

    def derive(self) -> None:
        """Work out whatever follows from the state alone, after the cells have been updated."""

    def conclude(self) -> None:
        """Work out what follows from a finished state: after `bind`, and once every term has evolved."""

    def begin_step(self) -> None:
        """Note whatever `evolve` needs to know of the state from which the step starts."""

    def foresee(self, time: float, end_time: float) -> None:
        """Find how the term will change by itself, from now to the end of an implicit step."""

    def look_ahead(self, dt: float) -> None:
        """Bring the fields that the motion depends on roughly to the middle of a step, on trial."""

    def go_back(self) -> None:
        """Undo `look_ahead`, since the step is to be taken again."""

    def add_forces(
        self, time: float, accelerations: Mapping[str, Array], torques: Mapping[str, Array]
    ) -> None:
        """Add to these arrays, by fluid, on the owned nodes at least. They act in the next half kick."""

    def evolve(self, time: float, dt: float) -> bool:
        """Change masses or fields over the step that ends at `time`, once the nodes have moved.

        Return whether the cells must be updated again. The answer must be the same on every rank.
        """
        return False

    def fastest_rate(self, time: float) -> float:
        """One over the longest step that the owned nodes allow. Not collective."""
        return 0.0

    def holdings(self) -> tuple[float, float]:
        """The mass and angular momentum that this term has taken from the dust and keeps in the disk."""
        return 0.0, 0.0

    def output(self) -> dict[str, FluidPart]:
        """Groups of its own for a snapshot or checkpoint."""
        return {}

    def scalars(self) -> dict[str, float]:
        """Numbers of its own for a snapshot or checkpoint."""
        return {}
