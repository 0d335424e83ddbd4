"""What a simulation asks of a time integrator."""

from collections.abc import Mapping, MutableSequence, Sequence
from typing import NamedTuple, Protocol

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.selection import Physics


class Retry(NamedTuple):
    """A step that was undone. It is to be taken again with this length, or else with a wider halo."""

    step: float | None


class Integrator(Protocol):
    """One for a whole run. A limit is given as a rate: one over the longest step that it allows."""

    limits: Sequence[str]  # what each limit is, as the log says it
    is_implicit: bool  # then it leaves gravity to be summed once the grid has been changed
    advice: str  # how to make the step safer
    usual_step: float  # that the unperturbed disk allows
    cheapness: int  # how many of its steps count as one implicit step, in judging how long a run will take

    def __init__(self, disk: Disk, stored: Mapping[str, float]) -> None: ...

    def bind(self, domain: Domain, physics: Physics) -> None:
        """Work on this domain, to which the physics has just been bound, from now on."""

    def step(self, dt: float, end_time: float) -> Retry | None:
        """Advance every fluid, or leave all as it was and ask to try again. Collective."""

    def find_rates(self, time: float, rates: MutableSequence[float]) -> None:
        """Write this rank's rate for each limit. One is infinite if a cell has crossed or is NaN."""

    def rates_by_cell(self, limit: int, fluid: Fluid) -> Array | None:
        """One limit's rate in each cell, up to a factor, to say where it binds; None if it has no place."""

    def longest_step(self, fastest_rate: float) -> float:
        """The next step, given the fastest rate on any rank, the terms' included."""

    def fit(self, dt: float, remaining: float) -> float:
        """The step to take, of at most `dt`, when the solution is wanted after exactly `remaining`."""

    def scalars(self) -> dict[str, float]:
        """What a checkpoint must hold."""
