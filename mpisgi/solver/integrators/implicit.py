"""The implicit step, whose length is set by its error, and not by sound or by the orbit.

It is built from linearly implicit Euler steps, each of which finds the velocities at its end and moves the
nodes with them:

    implicit    the Coriolis force; drag; pressure, diffusion and the viscous torque, linearised in the nodes'
                motion; the change of the gas along the dust's path, where it pulls back as a trap does
    explicit    self-gravity, the terms' forces, and all coefficients

A step takes one whole Euler step and two halves. Twice the halves less the whole is of second order, and the
difference between the two in ln Sigma is the error, which sets the next step.

An Euler step needs no large system. Each dust fluid is solved with the gas held, then the gas with each dust
node's own answer to it, and then the dust again. cython_kernels/implicit/ has the equations.
"""

from collections.abc import Callable, Mapping, MutableSequence, Sequence
from math import ceil, inf, pi, sqrt

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.linear.radial_scan import growth_step_limit
from mpisgi.parallel.collectives import Maxima
from mpisgi.solver.boundary.open import new_cell_width
from mpisgi.solver.integrators.protocol import Retry
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.mesh.tridiagonal import LinearSystems
from mpisgi.solver.physics.selection import Physics

# The tolerances are of the whole Euler step's error in ln Sigma. That of the result is far smaller. A sheet
# is cheap, and is there to be compared with theory.
_TOLERANCE, _SHEET_TOLERANCE = 3e-3, 1e-3
# A weak wave is below any tolerance, so a step is also at most this many of its e-folding times.
_MOST_GROWTH, _SHEET_GROWTH = 0.09, 0.06
# The estimate of that growth errs high. A wave that had so many e-folds in the disk's age would not be weak.
_MOST_E_FOLDS = 300.0
_LONGEST_MOVE = 0.6  # of a node's radius, so that the coefficients still mean something where it arrives
# With steps longer than this many times the usual, the estimate of the error would itself be wrong.
_LARGEST_FACTOR = 1.5
_SAFETY, _MOST_LENGTHENING, _MOST_SHORTENING = 0.8, 2.0, 0.2
# The error gives no warning that cells are about to cross. So steps stay below the last one that failed,
# under a ceiling that rises by this factor with each.
_RECOVERY, _NO_CEILING = 1.05, 1e30
_CROSSED = 8.0  # the error, in tolerances, that stands for cells that have crossed
_WHOLE, _FIRST_HALF, _SECOND_HALF = range(3)
_ERROR, _WAVES, _DISK = range(3)


class Implicit:
    """`time.step_factor` scales every limit, and so the tolerance by its square."""

    limits: Sequence[str] = ("its error", "the growth of weak waves", "the fastest linear growth")
    is_implicit = True
    cheapness = 1
    advice = "Lower time.step_factor"

    def __init__(self, disk: Disk, stored: Mapping[str, float]) -> None:
        self._disk, self._factor = disk, min(disk.config.time.step_factor, _LARGEST_FACTOR)
        middle = sqrt(abs(disk.inner * disk.outer))
        crossing_rate = float(disk.sound_speed(middle)) / disk.length
        self.usual_step = 0.25 / float(disk.omega(middle)) if disk.gm else 0.002 / crossing_rate
        self._tolerance = (_SHEET_TOLERANCE if disk.sheet else _TOLERANCE) * self._factor**2
        self._most_growth = (_SHEET_GROWTH if disk.sheet else _MOST_GROWTH) * self._factor
        self._disk_rate = 1 / (self._factor * growth_step_limit(disk))
        self._allowed = stored.get("allowed_step", 0.1 * self._factor * self.usual_step)
        # The errors of cells that are leaving by an open edge do no harm.
        self._span = (-inf, inf)
        if disk.config.grid.boundary == "open":
            inner, outer = (2 * new_cell_width(disk, "gas", radius) for radius in (disk.inner, disk.outer))
            self._span = (disk.inner + inner, disk.outer - outer)
        # The cushion beside a ring is made for the last long steps, since it would collapse in a short one.
        self._cushion_time = stored.get("cushion_time", 0.0)
        self._is_retry = False
        self._ceiling = stored.get("step_ceiling", _NO_CEILING)
        self._pull = 2 * pi * GRAVITATIONAL_CONSTANT * disk.config.grid.remesh
        self._length = disk.length if disk.sheet else inf
        self._gas_mass = float(2 * pi * middle * middle * disk.surface_density("gas", middle))

    def bind(self, domain: Domain, physics: Physics) -> None:
        self._domain, self._physics, disk = domain, physics, self._disk
        self._findings = Maxima(domain.comm, 2)
        self._refresh_ghosts = domain.ghost_exchange(
            "displacement", "v_r", "excess_l", "g_rate", "recent_speed"
        )
        gas_kind = kernels.SteppedGas
        if physics.planets.acts:  # then a step also changes the masses of the gas's cells
            gas_kind, self._refresh_ghosts = (
                kernels.GasWithThroughflow,
                _with_masses(domain, self._refresh_ghosts),
            )
        self._gas_system = self._gas = None
        self._stepped: dict[str, kernels.Stepped] = {}
        if not disk.config.gas.frozen:
            self._gas_system = LinearSystems(domain, [domain.gas], 2)
            self._remainder = LinearSystems(domain, [domain.gas], 1)
            viscosity, grid = physics.stress.kernel if physics.stress else None, disk.config.grid
            self._stepped["gas"] = self._gas = gas_kind(
                domain.gas.nodes,
                self._gas_system.systems[0],
                physics.edges.enters("gas"),
                viscosity,
                grid.remesh or grid.boundary == "open",
            )
            self._gas.mass_scale = self._gas_mass
        self._dust_systems, self._dusts = LinearSystems(domain, domain.dusts, 1), []
        for dust, system in zip(domain.dusts, self._dust_systems.systems, strict=True):
            self._stepped[dust.name] = stepped = kernels.SteppedDust(
                physics.surroundings.of_fluid[dust.name],
                system,
                physics.edges.enters(dust.name),
                disk.config.drag.method != "none",
                disk.config.turbulence.diffuses == "ratio",
                disk.species[dust.name].mass_fraction,
                self._pull,
                disk.inner if disk.config.grid.boundary == "open" else -inf,
                dust.state["recent_speed"],
            )
            self._dusts.append(stepped)
        on_nodes = physics.surroundings.gas if self._dusts else None
        self._euler = kernels.EulerStep(domain.gas.nodes, on_nodes, self._gas, self._dusts)
        self._sizes = [dust.state["grain_radius"] for dust in domain.dusts if "grain_radius" in dust.state]
        self._edge_torques = np.zeros(2) if disk.periodic else physics.budgets.account("gas", "torque")

    def step(self, dt: float, end_time: float) -> Retry | None:
        physics, start_time, fluids = self._physics, end_time - dt, self._stepped.values()
        sizes = [values.copy() for values in self._sizes]
        for dust in self._domain.dusts:
            self._stepped[dust.name].mass_scale = physics.scales.mass_of(dust.name)
        for stepped in fluids:
            stepped.begin()
        physics.begin_step()
        self._find_rings()
        self._prepare(start_time, dt, is_start=True)
        self._take_euler_step(_WHOLE, dt)
        self._take_euler_step(_FIRST_HALF, 0.5 * dt)
        error, lacks_ghosts = self._agree(_CROSSED * bool(sum(stepped.go_to_middle() for stepped in fluids)))
        if not (error or lacks_ghosts):
            self._refresh_ghosts()
            physics.look_ahead(end_time - 0.5 * dt, 0.5 * dt)
            self._prepare(end_time - 0.5 * dt, dt, is_start=False)
            self._take_euler_step(_SECOND_HALF, 0.5 * dt)
            for stepped in self._dusts:
                stepped.weigh_errors(dt)
            crossed = sum(stepped.go_to_end() for stepped in fluids)
            error, lacks_ghosts = self._agree(_CROSSED if crossed else self._error())
        for values, old in zip(self._sizes, sizes, strict=True):
            values[:] = old
        ideal = dt * max(_SAFETY / sqrt(error + 1e-30), _MOST_SHORTENING)
        if error > 1 or lacks_ghosts:
            for stepped in fluids:
                stepped.go_back()
            physics.go_back()
            if error <= 1:
                return Retry(None)
            self._allowed = ideal
            if not self._is_retry:  # later tries fail on what the last long step left, which soon passes
                self._ceiling = max(ideal, _SAFETY * _SAFETY * dt)
            self._is_retry = True
            return Retry(ideal)
        self._is_retry = False
        self._cushion_time = max(dt, self._cushion_time / _RECOVERY)
        self._ceiling = min(_RECOVERY * self._ceiling, _NO_CEILING)
        self._allowed = min(
            ideal, self._ceiling, _MOST_LENGTHENING * max(dt, min(self._allowed, self._planned))
        )
        for dust_step in self._dusts:
            dust_step.note_speed(dt)
        if self._gas:
            [remainder] = self._remainder.systems
            self._euler.accept(dt, remainder, self._edge_torques)
            self._remainder.solve()
            self._domain.gas.excess_l += remainder.unknowns[0, : len(self._domain.gas.r)]
        self._refresh_ghosts()
        physics.evolve(end_time, dt)
        return None

    def _find_rings(self) -> None:
        """Find the density and the speed of the densest dust near each cell."""
        for stepped in self._dusts:
            stepped.set_up_ring_density()
        self._dust_systems.solve()
        for stepped in self._dusts:
            stepped.set_up_ring_speed()
        self._dust_systems.solve()
        for stepped in self._dusts:
            stepped.take_ring_speed()

    def _prepare(self, time: float, dt: float, is_start: bool) -> None:
        # Only the forces at the middle are left in the result, so they are booked for the whole step.
        self._physics.forces.find(time, 0.0 if is_start else dt)
        self._physics.foresee(time, time + (dt if is_start else 0.5 * dt))
        if self._gas:
            self._gas.set_torque_slopes(*self._physics.beyond.torque_slopes)
        self._euler.prepare(max(dt, self._cushion_time), is_start)

    def _take_euler_step(self, stage: int, h: float) -> None:
        euler = self._euler
        euler.set_up_dust(h)
        self._dust_systems.solve()
        if self._gas_system:
            euler.set_up_gas(stage, h)
            self._gas_system.solve()
            euler.correct_dust(stage, h)
            self._dust_systems.solve()
        euler.finish(stage, h)

    def _error(self) -> float:
        """This rank's largest error, in tolerances. A move that is too long counts as one."""
        fluids, factor = self._stepped.values(), self._factor
        error = max([each.error(*self._span, self._length) for each in fluids]) / self._tolerance
        move = max([each.longest_move(self._disk.inner, self._length) for each in fluids])
        move /= _LONGEST_MOVE * min(factor, 1)
        for name, side, reach in self._physics.edges.reaches:
            move = max(move, self._stepped[name].edge_move(side) / reach)
        return max(error, move * move)

    def _agree(self, error: float) -> tuple[float, float]:
        """The largest error of any rank, and whether the nodes have outrun the ghosts of one."""
        found = self._findings.values
        found[0], found[1] = error if error == error else _CROSSED, not self._domain.halo_suffices()
        self._findings.reduce()
        return found[0], found[1]

    def find_rates(self, time: float, rates: MutableSequence[float]) -> None:
        rates[_ERROR], rates[_DISK] = 1 / self._allowed, self._disk_rate
        growth = min(self._physics.scales.measure(), _MOST_E_FOLDS / time if time else inf)
        rates[_WAVES] = growth / self._most_growth

    def rates_by_cell(self, limit: int, fluid: Fluid) -> Array | None:
        return self._stepped[fluid.name].errors_by_cell() if limit == _ERROR else None

    def longest_step(self, fastest_rate: float) -> float:
        self._planned = 1 / fastest_rate
        return self._planned

    def fit(self, dt: float, remaining: float) -> float:
        # Equal steps up to a snapshot, since a sliver of a step would be wasted.
        return dt if remaining == inf else remaining / max(ceil(remaining / dt - 1e-6), 1)

    def scalars(self) -> dict[str, float]:
        return {
            "allowed_step": self._allowed,
            "step_ceiling": self._ceiling,
            "cushion_time": self._cushion_time,
        }


def _with_masses(domain: Domain, refresh_ghosts: Callable[[], None]) -> Callable[[], None]:
    refresh_masses = domain.exchange_of({"gas": [domain.gas.cell_mass]})

    def refresh() -> None:
        refresh_ghosts()
        refresh_masses()
        domain.gas.settle()

    return refresh
