"""A run's solution as it advances. Every call is collective."""

from collections.abc import Sequence
from math import inf

import numpy as np

from mpisgi import kernels
from mpisgi.config import Config
from mpisgi.errors import InputError, SimulationError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Frame, FrameSource
from mpisgi.model.term import Term
from mpisgi.parallel.collectives import Maxima
from mpisgi.parallel.world import Comm, together
from mpisgi.solver import faults, frames
from mpisgi.solver.diagnostics import diagnose, peaks
from mpisgi.solver.grid_changes import GridChanges
from mpisgi.solver.initial import initial_shares
from mpisgi.solver.integrators.explicit import Leapfrog
from mpisgi.solver.integrators.implicit import Implicit
from mpisgi.solver.integrators.protocol import Integrator
from mpisgi.solver.mesh.domain import Domain, Shares, check_ranks
from mpisgi.solver.pace import Limit, Pace
from mpisgi.solver.physics.selection import Physics
from mpisgi.solver.physics.user import check_same_terms

_INTEGRATORS: dict[str, type[Integrator]] = {"explicit": Leapfrog, "implicit": Implicit}
# Measuring the rings, and finding where the step is limited, take messages and some NumPy. So they are done
# only once in this many implicit steps, or in as many explicit ones as count the same.
_STEPS_BETWEEN_LOOKS = 32
_MOST_GRID_CHANGES = 1000  # between two steps; a handful is usual


class Solver:
    """Starts from the configuration, restarts exactly from `source`, or branches from it with new physics.

    `step_limit` is a phrase that says which limit sets the step, and where.
    """

    def __init__(
        self,
        config: Config,
        comm: Comm,
        source: FrameSource | None = None,
        branch: bool = False,
        terms: Sequence[Term] = (),
    ) -> None:
        check_ranks(config, comm.size)
        self._disk = disk = Disk(config)
        self._comm = comm
        stored, restart = dict(source.scalars) if source else {}, source is not None and not branch
        self.time, self.step = (source.time, source.step) if source else (0.0, 0)
        with together(comm):
            self._set_up(stored, restart, terms)
            shares = self._read(source, restart) if source else None
        physics = self._physics
        self.notes = [*physics.gravity.notes, *(note for term in physics.terms for note in term.notes)]
        self.notes += _note_terms(terms)
        self._warnings: list[str] = []
        self._pace = Pace(disk, self._integrator)
        self._grid_changes = GridChanges(disk, comm, stored)
        self._stop_contrast = config.time.stop_at_contrast or inf
        # One message a step carries the rate of each limit, and then whether the grid must change, whether a
        # term has failed, and the peak contrast.
        self._limits = [*self._integrator.limits, *(f"the term {term.name}" for term in physics.terms)]
        self._findings = Maxima(comm, len(self._limits) + 3)

        self._bind(shares or initial_shares(disk, comm, physics))
        del shares
        if not restart:
            physics.gravity.reset()
            physics.gravity.recompute(self.time)
        physics.forces.find(self.time, 0.0)  # so that a faulty term is refused before anything is written
        self._plan_next_step()
        self.step_limit = str(self._find_limit())
        self.time_step = stored["time_step"] if restart else self._next_step

    def _set_up(self, stored: dict[str, float], restart: bool, terms: Sequence[Term]) -> None:
        if not isinstance(terms, list | tuple):
            raise InputError("terms must be a list of mpisgi.Term, even if there is only one.")
        disk = self._disk
        self._integrator = integrator = _INTEGRATORS[disk.config.time.method](disk, stored if restart else {})
        self._physics = Physics(
            disk, self._comm, stored, terms, integrator.sums_gravity_every_step, integrator.fields
        )
        if restart:
            check_same_terms(terms, stored)

    def _read(self, source: FrameSource, restart: bool) -> Shares:
        for term in self._physics.terms:
            term.restore(source)
        return frames.read_shares(self._disk, self._comm, source, self._physics.fields, exactly=restart)

    def advance(self, until: float, max_steps: int) -> None:
        """Step until the time is exactly `until`, or `max_steps` are done, or the contrast is reached."""
        between_looks = _STEPS_BETWEEN_LOOKS * self._integrator.cheapness
        for _ in range(max_steps):
            if self.time >= until or self.reached_contrast:
                return
            dt, end_time = self._take_step(until)
            if self._disk.periodic:
                # An image's radius rounds differently from its node's, and a restart would copy the node's
                # speeds.
                self._domain.refresh_ghosts()
            self._physics.budgets.settle()
            self.time, self.time_step = end_time, dt
            self.step += 1
            is_time_to_look = self.step % between_looks == 0
            if is_time_to_look:
                self._warnings += self._grid_changes.look(self.time)
            self._plan_next_step()
            if is_time_to_look:
                limit = self._find_limit()
                self.step_limit = str(limit)
                self._warnings += self._pace.judge(self.time, limit)

    def _take_step(self, until: float) -> tuple[float, float]:
        """Take the next step, or a shorter one if that proves too long. Return its length and its end."""
        while True:
            dt = self._integrator.fit(self._next_step, until - self.time)
            end_time = self.time + dt
            if end_time >= until - 1e-6 * dt:  # leave no sliver of a step from round-off
                dt, end_time = until - self.time, until
            shorter = self._integrator.step(dt, end_time)
            if shorter is None:
                self._pace.count(self._next_step)
                return dt, end_time
            self._set_next_step(shorter)

    def _set_next_step(self, step: float) -> None:
        if step < self._pace.shortest_step:
            raise self._pace.vanished(self.time, step, self._find_limit())
        self._next_step = step

    def frame(self, checkpoint: bool) -> Frame:
        """This rank's part of a snapshot or a checkpoint, good until the next step."""
        physics = self._physics
        self._domain.refresh_ghosts()
        scalars = {"time_step": self.time_step} | physics.budgets.scalars() | physics.gravity.scalars()
        scalars |= self._integrator.scalars() | self._grid_changes.scalars()
        for term in physics.terms:
            scalars |= term.scalars()
        return Frame(self.time, self.step, frames.output_parts(self._domain, physics, checkpoint), scalars)

    def diagnostics(self) -> dict[str, float]:
        """The totals and peaks of a row of the history."""
        return diagnose(self._domain, self._physics)

    def take_warnings(self) -> list[str]:
        """What the user should be told that they have not been yet. Not collective."""
        warnings, self._warnings = self._warnings, []
        return warnings

    def _bind(self, shares: Shares) -> None:
        physics = self._physics
        self._domain = domain = Domain(self._disk, self._comm, shares, physics.halo, physics.fields)
        physics.bind(domain, self.time)
        self._integrator.bind(domain, physics)
        self._grid_changes.bind(domain, physics)

    def _plan_next_step(self) -> None:
        for _ in range(_MOST_GRID_CHANGES):
            *self._rates, must_regrid, term_failed, contrast = self._survey()
            rate = max(self._rates)
            if term_failed and rate < inf:
                raise self._term_failure()
            if rate == inf:
                raise faults.breakdown(self._domain, self.time, self._integrator.advice)
            if not must_regrid:
                break
            self._regrid()
        else:
            raise SimulationError(
                f"at t = {self.time:.6g} yr, cells are split and merged in turn without end. "
                "Move grid.split_above and grid.merge_below apart, or raise grid.cells."
            )
        self._set_next_step(self._integrator.longest_step(rate))
        self.reached_contrast = contrast >= self._stop_contrast

    def _survey(self) -> Sequence[float]:
        found, terms = self._findings.values, self._physics.terms
        self._integrator.find_rates(found)
        for index, term in enumerate(terms, start=len(self._integrator.limits)):
            found[index] = term.fastest_rate(self.time)
        found[-3] = self._grid_changes.is_due()
        found[-2] = bool(terms) and any(term.failure for term in terms)
        if self._stop_contrast < inf:
            watched = self._domain.dusts or [self._domain.gas]
            found[-1] = (
                peaks(self._domain, watched)[0] if watched[1:] else kernels.peak_contrast(watched[0].nodes)
            )
        self._findings.reduce()
        return found

    def _term_failure(self) -> SimulationError:
        own = next((term.failure for term in self._physics.terms if term.failure), None)
        return SimulationError(next(filter(None, self._comm.allgather(own))))

    def _regrid(self) -> None:
        gravity, change = self._physics.gravity, self._grid_changes.first_due()
        if change is None:  # only the halo has become too narrow
            self._bind(self._domain.shares())
            return
        # A long step would spend most of its time summing gravity again, so new nodes interpolate g instead.
        sums_again = not self._integrator.sums_gravity_every_step
        if sums_again:
            gravity.catch_up(self.time)
        self._bind(self._grid_changes.make(change))
        self._warnings += self._grid_changes.check_inflow(self.time)
        if sums_again:
            gravity.recompute(self.time)

    def _find_limit(self) -> Limit:
        if self._disk.config.time.step:
            return Limit("time.step")
        index, integrator = int(np.argmax(self._rates)), self._integrator
        if index >= len(integrator.limits):
            return Limit(self._limits[index])
        rates = {fluid.name: integrator.rates_by_cell(index, fluid) for fluid in self._domain.moving}
        return Limit(self._limits[index], faults.fastest_cell(self._domain, rates))


def _note_terms(terms: Sequence[Term]) -> list[str]:
    names = ", ".join(term.name for term in terms)
    return [f"Terms of your own: {names}."] if terms else []
