"""A run's solution as it advances. Every call is collective."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from mpisgi import kernels
from mpisgi.config import Config
from mpisgi.errors import InputError, Notice, SimulationError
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
# Finding where the step is limited takes messages and some NumPy. So it is done only once in this many
# implicit steps, or in as many explicit ones as count the same.
_STEPS_BETWEEN_LOOKS = 32
# An explicit step moves no node far, so the grid is looked at only once in so many, or if the step falls
# fast.
_STEPS_BETWEEN_CHANGES, _FALLING_STEP = 16, 0.8
_FIRST_CHANGES = 16  # before the first step; each halves the cells that are too wide
# Once glibc has been given back a block this large, it keeps what a step frees for the next step. Page faults
# would otherwise take a third of the time on a large grid.
_KEPT_BYTES = 31 * 2**20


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
        np.empty(_KEPT_BYTES, np.uint8)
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
        self._warnings: list[Notice] = []
        self.rejected_steps = 0  # by this object
        self._pace = Pace(disk, self._integrator)
        self._grid_changes = GridChanges(disk, physics, stored)
        self._stop_contrast = config.time.stop_at_contrast or inf
        # One message a step carries the rate of each limit, and then whether a rank needs new ghosts, whether
        # a term has failed, and the peak contrast.
        self._limits = [*self._integrator.limits, *(f"the term {term.name}" for term in physics.terms)]
        self._rates: list[float] = []
        self._findings = Maxima(comm, len(self._limits) + 3)

        self._bind(shares or initial_shares(disk, comm, physics))
        del shares
        if not restart:
            physics.gravity.reset()
            physics.gravity.recompute(self.time)
        physics.forces.find(self.time, 0.0)  # so that a faulty term is refused before anything is written
        self._plan_next_step(self._survey())
        self.step_limit = self._limits[int(np.argmax(self._rates))]
        self.time_step = stored["time_step"] if restart else self._next_step

    def _set_up(self, stored: dict[str, float], restart: bool, terms: Sequence[Term]) -> None:
        if not isinstance(terms, list | tuple):
            raise InputError("terms must be a list of mpisgi.Term, even if there is only one.")
        disk = self._disk
        self._integrator = _INTEGRATORS[disk.config.time.method](disk, stored if restart else {})
        self._physics = Physics(disk, self._comm, stored, terms)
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
            if self.step == 0:
                self._lay_out_first_grid()
            dt, end_time = self._take_step(until)
            if self._disk.periodic:
                # An image's radius rounds differently from its node's, and a restart would copy the node's
                # speeds.
                self._domain.refresh_ghosts()
            self._physics.budgets.settle()
            self.time, self.time_step = end_time, dt
            self.step += 1
            rate = self._survey()
            if self.step % between_looks == 0:
                limit = self._find_limit()
                self.step_limit = str(limit)
                self._warnings += self._pace.judge(self.time, limit)
            if self._integrator.is_implicit:
                changed = self._change_grid()
                self._physics.gravity.recompute(self.time)
            else:
                is_due = self.step % _STEPS_BETWEEN_CHANGES == 0 or rate * dt > 1 / _FALLING_STEP
                changed = is_due and self._change_explicit_grid()
            self._plan_next_step(self._survey() if changed else rate)

    def _lay_out_first_grid(self) -> None:
        """The first snapshot has the grid that was asked for. Now it is made to follow the rule."""
        for _ in range(_FIRST_CHANGES):
            if not self._change_grid():
                return
            self._physics.gravity.recompute(self.time)
            self._plan_next_step(self._survey())

    def _take_step(self, until: float) -> tuple[float, float]:
        """Take the next step, or a shorter one if that proves too long. Return its length and its end."""
        while True:
            dt = self._integrator.fit(self._next_step, until - self.time)
            if self._integrator.is_implicit:
                dt = self._physics.steady_step(dt)
            end_time = self.time + dt
            if end_time >= until - 1e-6 * dt:  # leave no sliver of a step from round-off
                dt, end_time = until - self.time, until
            retry = self._integrator.step(dt, end_time)
            if retry is None:
                self._pace.count(self._next_step)
                return dt, end_time
            self.rejected_steps += 1
            if retry.step is None:
                physics = self._physics
                physics.halo = replace(physics.halo, spare=2 * physics.halo.spare)
                self._bind(self._domain.shares())
            else:
                self._rates = [1.0] + [0.0] * (len(self._limits) - 1)
                self._set_next_step(retry.step)

    def _set_next_step(self, step: float) -> None:
        if step < self._pace.shortest_step:
            raise self._pace.vanished(self.time, step, self._find_limit())
        self._next_step = step

    def frame(self, checkpoint: bool) -> Frame:
        """This rank's part of a snapshot or a checkpoint, good until the next step."""
        physics = self._physics
        self._domain.refresh_ghosts()
        scalars = {"time_step": self.time_step} | physics.budgets.scalars() | physics.gravity.scalars()
        scalars |= self._integrator.scalars() | self._grid_changes.scalars() | physics.beyond.scalars()
        for term in physics.terms:
            scalars |= term.scalars()
        return Frame(self.time, self.step, frames.output_parts(self._domain, physics, checkpoint), scalars)

    def diagnostics(self) -> dict[str, float]:
        """The totals and peaks of a row of the history."""
        return diagnose(self._domain, self._physics)

    def take_warnings(self) -> list[Notice]:
        """What the user should be told that they have not been yet. Not collective."""
        warnings, self._warnings = self._warnings, []
        for term in self._physics.terms:
            warnings, term.notices = [*warnings, *term.notices], ()
        return warnings

    def _bind(self, shares: Shares) -> None:
        physics = self._physics
        self._domain = domain = Domain(self._disk, self._comm, shares, physics.halo, physics.fields)
        physics.bind(domain, self.time)
        self._integrator.bind(domain, physics)

    def _plan_next_step(self, fastest_rate: float) -> None:
        if self._needs_ghosts:
            self._bind(self._domain.shares())
        self._set_next_step(self._integrator.longest_step(fastest_rate))

    def _survey(self) -> float:
        """Check the state, and return the fastest rate of any limit."""
        found, terms = self._findings.values, self._physics.terms
        self._integrator.find_rates(self.time, found)
        for index, term in enumerate(terms, start=len(self._integrator.limits)):
            found[index] = term.fastest_rate(self.time)
        found[-3] = not self._domain.halo_will_last()
        found[-2] = bool(terms) and any(term.failure for term in terms)
        if self._stop_contrast < inf:
            watched = self._domain.dusts or [self._domain.gas]
            found[-1] = (
                peaks(self._domain, watched)[0] if watched[1:] else kernels.peak_contrast(watched[0].nodes)
            )
        self._findings.reduce()
        *self._rates, self._needs_ghosts, term_failed, contrast = found
        self.reached_contrast = contrast >= self._stop_contrast
        rate = max(self._rates)
        if rate == inf:
            raise faults.breakdown(self._domain, self.time, self._integrator.advice)
        if term_failed:
            raise self._term_failure()
        return rate

    def _term_failure(self) -> SimulationError:
        own = next((term.failure for term in self._physics.terms if term.failure), None)
        return SimulationError(next(filter(None, self._comm.allgather(own))))

    def _change_grid(self) -> bool:
        """Make the changes that are due, and return whether there were any."""
        if not self._integrator.is_implicit:  # the implicit step has just done these
            self._domain.refresh_ghosts()
            self._physics.scales.measure()
        shares = self._grid_changes.changed_shares(self._domain)
        if shares is not None:
            self._bind(shares)
        return shares is not None

    def _change_explicit_grid(self) -> bool:
        if not self._grid_changes.are_possible:
            return False
        self._physics.gravity.catch_up(self.time)
        if changed := self._change_grid():
            self._physics.gravity.recompute(self.time)
        return changed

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
