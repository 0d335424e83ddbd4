"""Calls a user's term on each fluid that it acts on, and applies what it returns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from math import inf, pi, sqrt

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, Field, Remap, Role
from mpisgi.model.term import CellField, Term
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid, on_cells
from mpisgi.solver.physics.term import SolverTerm
from mpisgi.solver.physics.user import checks
from mpisgi.solver.physics.user.places import Cells, Nodes

# A sink leaves this much, since a node with no mass would have no velocity.
_LEAST_CONTRAST = {"gas": 1e-6, "dust": 1e-30}
# Below this contrast gas leaves no faster than sound can carry it, at rho c_s = Omega Sigma / sqrt(2 pi).
# Or a hole would have walls of no width, at which the dust that falls in from the gas could not be followed.
_HOLE_CONTRAST, _FASTEST_LOSS = 0.1, 1 / sqrt(2 * pi)
# Nothing is known of how fast a term changes, so a step is at most this turn of the middle orbit, in radians,
# plus this share of the time so far.
_LONGEST_TURN, _SHARE_OF_AGE = 0.25, 0.01
_RATES = {"acceleration", "torque", "mass_source", "update"}
_MOST_MASS_CHANGE = 0.05  # of a cell in a step; one with under a tenth of its initial density counts less


def user_terms(disk: Disk, terms: Sequence[Term]) -> list["UserTerm"]:
    """The terms in the order of their names, so that the order in which they are given changes no bit."""
    checks.check_terms(terms)
    return [UserTerm(disk, term) for term in sorted(terms, key=lambda term: term.name)]


class UserTerm(SolverTerm):
    """A failure is only noted, and the step goes on without the term, so that no rank is left waiting."""

    halo_nodes = 4

    def __init__(self, disk: Disk, term: Term) -> None:
        self._term, self.name = term, term.name
        omega = float(disk.omega(sqrt(abs(disk.inner * disk.outer))))
        self._shortest_time = _LONGEST_TURN / omega if omega else inf
        self._factor = min(disk.config.time.step_factor, 1.0)
        self._is_implicit = disk.config.time.method == "implicit"
        self._acts_on = checks.fluids_of(disk, term)
        self._defined = {method for method in checks.METHODS if checks.defines(term, method)}
        self.closures = checks.closures_of(disk, term)
        self.accelerates = self._acts_on if "acceleration" in self._defined else ()
        self.torques = self._acts_on if "torque" in self._defined else ()
        self.fields = dict.fromkeys(self._acts_on, list(map(self._field, term.fields)))

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        self._domain, self._budgets = domain, budgets
        self._fluids = [domain.fluids[name] for name in self._acts_on]
        self._refresh_masses = domain.ghost_exchange("cell_mass")
        self._refresh_fields = domain.ghost_exchange(*(field.name for field in self._term.fields))

    def add_forces(
        self, time: float, accelerations: Mapping[str, Array], torques: Mapping[str, Array]
    ) -> None:
        for fluid in self._fluids:
            nodes = Nodes(self._domain, fluid)
            for method, totals in (("acceleration", accelerations), ("torque", torques)):
                if method in self._defined:
                    with self._guarded(method, fluid, time):
                        result = getattr(self._term, method)(nodes, time)
                        totals[fluid.name][:] += checks.as_values(result, fluid.r, fluid.owned, "nodes")

    def evolve(self, time: float, dt: float) -> bool:
        # Every source is found before anything changes, so that none sees a state that is half updated.
        has_source = "mass_source" in self._defined
        factors = [self._mass_factors(fluid, time, dt) for fluid in self._fluids] if has_source else []
        if "update" in self._defined:
            for fluid in self._fluids:
                with self._guarded("update", fluid, time):
                    self._update_fields(fluid, time, dt)
            self._refresh_fields()
        if has_source:
            for fluid, factor in zip(self._fluids, factors, strict=True):
                self._scale_masses(fluid, factor)
            self._refresh_masses()
            for fluid in self._fluids:
                before = fluid.node_mass.copy()
                fluid.settle()
                gain = (fluid.node_mass - before) * Nodes(self._domain, fluid).l
                self._budgets.book("angular_momentum", gain[fluid.owned])
        return has_source

    def close(self, name: str, fluid: Fluid, cells: Cells, time: float, value: Array) -> Array:
        """What the term's closure makes of `value` on these cells."""
        with self._guarded(name, fluid, time):
            result = getattr(self._term, name)(cells, time, value.copy())
            return checks.as_closure(name, result, on_cells(fluid.r), fluid.owned_cells)
        return value

    def fastest_rate(self, time: float) -> float:
        # physics/background.py limits the step for closures, and only while they change.
        rate = self._accuracy_rate(time) if self._is_implicit and self._defined & _RATES else 0.0
        for fluid in self._fluids if "longest_step" in self._defined else ():
            with self._guarded("longest_step", fluid, time):
                result = self._term.longest_step(Nodes(self._domain, fluid), time)
                steps = checks.as_values(result, fluid.r, fluid.owned, "nodes", is_step=True)
                rate = max(rate, 1 / float(steps[fluid.owned].min()))
        return rate / self._factor

    def _accuracy_rate(self, time: float) -> float:
        rate = 1 / (self._shortest_time + _SHARE_OF_AGE * time)
        for fluid in self._fluids if "mass_source" in self._defined else ():
            with self._guarded("mass_source", fluid, time):
                result = self._term.mass_source(Cells(self._domain, fluid), time)
                source = checks.as_values(result, on_cells(fluid.r), fluid.owned_cells, "cells")
                # A sink that has emptied a cell has nothing left to change.
                contrast = fluid.sigma[:-1] / fluid.sigma0[:-1]
                weight = np.where(source < 0, contrast / (contrast + 0.1), 1.0) / (contrast + 0.1)
                change = np.abs(source) * weight / fluid.sigma0[:-1]
                rate = max(rate, float(change[fluid.owned_cells].max()) / _MOST_MASS_CHANGE)
        return rate

    def scalars(self) -> dict[str, float]:
        return {checks.NAME_PREFIX + self.name: 1.0}

    @contextmanager
    def _guarded(self, method: str, fluid: Fluid, time: float) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):  # a NaN gets one message, not a warning from every rank
                yield
        except (Exception, SystemExit) as error:
            self.failure = self.failure or (
                f"the term {self.name} failed on the {fluid.name} at t = {time:.6g} yr: "
                f"its {method} {checks.describe_failure(error)}"
            )

    def _field(self, declared: CellField) -> Field:
        remap = Remap.PER_MASS if declared.per_mass else Remap.AMOUNT
        initial = partial(self._initial_values, declared)
        return Field(
            declared.name, str(declared.units), True, Role.RESULT | Role.STATE, self.name, remap, initial
        )

    def _initial_values(self, declared: CellField, r: Array) -> Array:
        try:
            result = declared.initial(r.copy()) if callable(declared.initial) else declared.initial
            return checks.as_values(result, r, slice(None), "cells")
        except Exception as error:
            raise InputError(
                f"the term {self.name} cannot start its field {declared.name}: "
                f"its initial {checks.describe_failure(error)}"
            ) from error

    def _update_fields(self, fluid: Fluid, time: float, dt: float) -> None:
        result = self._term.update(Cells(self._domain, fluid), time, dt)
        own = [field.name for field in self._term.fields]
        if not isinstance(result, Mapping) or not set(result) <= set(own):
            raise checks.BadResultError(
                f"must return a dict of new values for its own fields, which are: {', '.join(own) or 'none'}"
            )
        for name, values in result.items():
            fluid.state[name][:-1] = checks.as_values(values, on_cells(fluid.r), fluid.owned_cells, "cells")

    def _mass_factors(self, fluid: Fluid, time: float, dt: float) -> Array:
        """The new mass of each cell over its old, by the midpoint rule.

        A loss is taken as an exponential decay, so it is exact for a rate in proportion to the density, and
        can never take more than there is.
        """
        sigma, factor = fluid.sigma[:-1], np.ones(len(fluid.r) - 1)
        with self._guarded("mass_source", fluid, time):
            for duration in (0.5 * dt, dt):
                cells = Cells(self._domain, fluid)
                cells.sigma = factor * sigma
                result = self._term.mass_source(cells, time - 0.5 * dt)
                gain = (
                    duration * checks.as_values(result, on_cells(fluid.r), fluid.owned_cells, "cells") / sigma
                )
                least = self._least_factors(fluid, duration)
                factor = np.maximum(np.where(gain < 0, np.exp(gain / factor), 1 + gain), least)
        return factor

    def _least_factors(self, fluid: Fluid, duration: float) -> Array:
        """The share of each cell's mass that any sink leaves after this time."""
        depletion = fluid.sigma0[:-1] / fluid.sigma[:-1]
        least = np.minimum(_LEAST_CONTRAST[fluid.name.partition("_")[0]] * depletion, 1.0)
        if fluid is not self._domain.gas or not self._domain.disk.gm:
            return least
        turn = duration * self._domain.disk.omega(on_cells(fluid.r))
        return np.maximum(least, np.minimum(_HOLE_CONTRAST * depletion, 1.0) * np.exp(-_FASTEST_LOSS * turn))

    def _scale_masses(self, fluid: Fluid, factor: Array) -> None:
        cells, kind = fluid.owned_cells, "gas" if fluid is self._domain.gas else "dust"
        before = fluid.cell_mass[cells].copy()
        fluid.cell_mass[cells] *= factor[cells]
        gain = fluid.cell_mass[cells] - before
        self._budgets.book(f"{kind}_mass_in", np.maximum(gain, 0.0))
        self._budgets.book(f"{kind}_mass_out", np.maximum(-gain, 0.0))
