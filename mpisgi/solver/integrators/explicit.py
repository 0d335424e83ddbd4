"""The symplectic leapfrog of Tominaga et al. (2018, App. A), with drag and the terms inside its kicks.

    half kick of v_r and l  ->  drift of r  ->  new pressure and gravity  ->  half kick of l and v_r

Diffusion is part of the drift, and viscosity acts for half a step on either side of it, so the step stays
symmetric and of second order.

Each rank steps its whole subdomain as if that were the disk. The error creeps in from the subdomain's ends,
but the ghosts are refreshed before it reaches an owned node, so one exchange a step is enough.
"""

from collections.abc import Mapping, MutableSequence, Sequence
from typing import Protocol

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import initial_width
from mpisgi.solver.boundary.steering import Steering
from mpisgi.solver.integrators.super_steps import SuperSteps
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.selection import Physics


class Leapfrog:
    """The step is `time.cfl` times the time in which a signal crosses the thinnest cell (section 3.1)."""

    limits: Sequence[str] = ("a signal crossing a cell", "the orbit at the inner edge")
    is_implicit = False
    cheapness = 32
    advice = "Lower time.cfl or time.step"

    def __init__(self, disk: Disk, stored: Mapping[str, float]) -> None:
        self._fixed_step, self._cfl = disk.config.time.step, disk.config.time.cfl or 1.0
        # On a grid much coarser than the scale height, epicycles set the step rather than sound.
        self._epicyclic_rate = 2 * float(disk.omega(disk.inner))
        crossing_time = float(initial_width(disk, "gas", disk.inner) / disk.sound_speed(disk.inner))
        self.usual_step = self._fixed_step or self._cfl / max(1 / crossing_time, self._epicyclic_rate)
        self._kind_of_kicks = _KICKS[disk.config.drag.method if disk.has_dust else "none"]

    def bind(self, domain: Domain, physics: Physics) -> None:
        self._domain, self._physics = domain, physics
        self._nodes = [fluid.nodes for fluid in domain.moving]
        self._steering = Steering(domain, physics.edges, physics.budgets)
        self._kicks = self._kind_of_kicks(domain)
        self._diffusion = [
            SuperSteps(
                domain, each.kernel, each.kernel.find_node_speeds, [(each.fluid.displacement, each.speed)]
            )
            for each in physics.motions
        ]
        diffusing = [each.fluid for each in physics.motions]
        self._drifting = [fluid.nodes for fluid in domain.moving if fluid not in diffusing]
        self._viscosity = None
        if stress := physics.stress:
            pairs = [(domain.gas.v_r, stress.acceleration), (domain.gas.excess_l, stress.torque)]
            if domain.geometry.period is None:
                pairs.append((physics.budgets.account("gas", "torque"), stress.edge_torques))
            self._viscosity = SuperSteps(domain, stress.kernel, stress.kernel.find_rates, pairs)

    def step(self, dt: float, end_time: float) -> None:
        physics, tau = self._physics, 0.5 * dt
        physics.begin_step()
        physics.forces.find(end_time - dt, tau)
        self._kicks.before_drift(tau)
        if self._viscosity:
            self._domain.refresh_ghosts()
            self._viscosity.apply(tau)
        for nodes in self._drifting:
            nodes.drift(dt)
        self._domain.refresh_ghosts()
        for diffusion in self._diffusion:
            diffusion.apply(dt)
        physics.evolve(end_time, dt)
        self._steering.steer(dt)
        physics.gravity.update(end_time)
        if self._viscosity:
            self._viscosity.apply(tau)
        physics.forces.find(end_time, tau)
        self._kicks.after_drift(tau)

    def find_rates(self, time: float, rates: MutableSequence[float]) -> None:
        rates[0] = max(map(kernels.fastest_rate, self._nodes)) / self._cfl
        rates[1] = self._epicyclic_rate / self._cfl

    def rates_by_cell(self, limit: int, fluid: Fluid) -> Array | None:
        if limit or self._fixed_step:
            return None
        signal = np.sqrt(fluid.sound_speed2[:-1]) + np.sqrt(np.abs(fluid.widths * fluid.g[1:]))
        return np.maximum(np.where(fluid.drained, 0.0, signal), -np.diff(fluid.v_r)) / fluid.widths

    def longest_step(self, fastest_rate: float) -> float:
        return self._fixed_step or 1 / fastest_rate

    def fit(self, dt: float, remaining: float) -> float:
        return dt

    def scalars(self) -> dict[str, float]:
        return {}


class _Kicks(Protocol):
    """The two half kicks, each of length tau, with one way of putting drag into them."""

    def __init__(self, domain: Domain) -> None: ...

    def before_drift(self, tau: float) -> None: ...

    def after_drift(self, tau: float) -> None: ...


class PlainKicks:
    """No drag: the symplectic scheme of App. A."""

    def __init__(self, domain: Domain) -> None:
        self._nodes = [fluid.nodes for fluid in domain.moving]

    def before_drift(self, tau: float) -> None:
        for nodes in self._nodes:
            nodes.kick(tau)
            nodes.apply_torque(tau)

    def after_drift(self, tau: float) -> None:
        for nodes in self._nodes:
            nodes.apply_torque(tau)
            nodes.kick(tau)


class OverlapKicks(PlainKicks):
    """The paper's drag (section 2.3), split off after the rest of the step."""

    def __init__(self, domain: Domain) -> None:
        super().__init__(domain)
        self._drag = drag.overlap(domain)

    def after_drift(self, tau: float) -> None:
        super().after_drift(tau)
        self._drag.exchange(2 * tau)


class BalancedKicks:
    """Drag inside each half kick, in an order that is symmetric about the drift."""

    def __init__(self, domain: Domain) -> None:
        self._drag = drag.balanced(domain)

    def before_drift(self, tau: float) -> None:
        self._drag.prepare(tau)
        self._drag.kick()
        self._drag.exchange_angular_momentum()

    def after_drift(self, tau: float) -> None:
        self._drag.locate()
        self._drag.prepare(tau)
        self._drag.exchange_angular_momentum()
        self._drag.kick()


_KICKS: dict[str, type[_Kicks]] = {"none": PlainKicks, "overlap": OverlapKicks, "balanced": BalancedKicks}
