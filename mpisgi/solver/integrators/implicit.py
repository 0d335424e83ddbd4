"""The implicit step, whose length is set by the physics and not by sound crossing a cell.

It has the leapfrog's order, with half kicks of length tau = dt / 2. docs/method.md explains it at length.

    M, m, a_g, a_d     the masses of gas and dust nodes, and all their accelerations but drag
    U, V               the speeds at which they really move: v_r, plus any diffusion
    W, W'              interpolation from gas nodes to dust nodes, and its transpose
    I, kappa theta     the impulse of drag on the dust, and the share of the gas's change of speed that the
                       dust follows (cython_kernels/drag/balanced.pxi)
    (L[c] x)_j         c_(j-1) (x_j - x_(j-1)) - c_j (x_(j+1) - x_j), for a coefficient c on cells

The radial kick gives short waves and epicycles extra inertia, so that they cannot oscillate faster than the
step. That inertia resists only changes of speed, so it leaves a steady flow as it is. A cell's pressure has
the stiffness k = m (c dt / width)^2, and one that closes has the shock viscosity s = m dt |dV| / width.
With beta = 0.5 and gamma = 0.03, the changes of speed du and dv follow from

    [M (1 + beta Omega^2 dt^2) + W'(m kappa theta) + L[beta k + s]] du
        = tau M a_g - W'(m I) - L[gamma k + s] U
    [m (1 + beta Omega^2 dt^2) + L[beta k + s]] dv = m (tau a_d + I + kappa theta W du) - L[gamma k + s] V

The exchange of w = l - l_Kepler is balanced against every torque, and against the rate e = -(Omega r / 2) V
at which the drift changes w. That makes the steady drift right at any Omega dt. Viscosity joins the gas's
systems.

Diffusion goes into the drift, so that a ring in which it balances infall is at rest:

    [m + L[0.6 dt D m / width^2]] V = m (v_r - D d(ln Sigma_d)/dr)        r <- r + dt V
"""

from collections.abc import Mapping, MutableSequence, Sequence
from math import ceil, inf, sqrt

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, Field, FluidName, Role
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.linear.radial_scan import growth_step_limit
from mpisgi.parallel.collectives import Maxima
from mpisgi.solver.integrators.tridiagonal import LinearSystems
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.selection import Physics

_DIFFUSIVE_SPEED = Field("diffusive_speed", "au / yr", False, Role.RESTART, "V - v_r in the last drift")
_LONGEST_TURN = 0.25  # radians of the middle orbit; secular growth rates are then right to 0.2%
_MOST_STRAIN = 0.2  # the fraction by which a cell's width may change in a step
_MOST_LENGTHENING = 1.2  # from one step to the next
# If the first kick leaves speeds that would close a cell by more than this, the step is begun again.
_MOST_CLOSING = 0.75
_TIDE, _STRAIN, _EDGE, _DISK = range(4)


class Implicit:
    """cython_kernels/implicit/step.pxi sets up the systems above."""

    sums_gravity_every_step = True
    cheapness = 1
    advice = "Lower time.step_factor"

    def __init__(self, disk: Disk, stored: Mapping[str, float]) -> None:
        self._factor = disk.config.time.step_factor
        diffusing = disk.dusts if disk.config.turbulence.diffusion else ()
        self.fields: Mapping[FluidName, Sequence[Field]] = dict.fromkeys(diffusing, [_DIFFUSIVE_SPEED])
        longest, reason = _longest_step(disk)
        self._disk_rate = 1 / longest
        self.limits: Sequence[str] = (
            "the tide of self-gravity across a cell",
            "a cell's change of width",
            "the motion of an open edge",
            reason,
        )
        self.usual_step = self._factor * longest
        # The first step is as short as an explicit one, so that the seed's own sound waves are followed as
        # they fade.
        crossing_time = float(initial_width(disk, "gas", disk.inner) / disk.sound_speed(disk.inner))
        self._last_allowed = stored.get(
            "allowed_step", 0.5 * self._factor * crossing_time / _MOST_LENGTHENING
        )
        self._allowed = self._last_allowed
        self._fastest = np.zeros(2)

    def bind(self, domain: Domain, physics: Physics) -> None:
        self._domain, self._physics = domain, physics
        self._closing = Maxima(domain.comm, 1)
        self._gas_system = None if domain.disk.config.gas.frozen else LinearSystems(domain, [domain.gas])
        self._dust_systems = LinearSystems(domain, domain.dusts)
        systems = [*(self._gas_system.systems if self._gas_system else ()), *self._dust_systems.systems]
        by_name = {
            fluid.name: kernels.ImplicitFluid(fluid.nodes, system, fluid.state.get("diffusive_speed"))
            for fluid, system in zip(domain.moving, systems, strict=True)
        }
        self._fluids, self._gas = list(by_name.values()), by_name.get("gas")
        self._dusts = [by_name[dust.name] for dust in domain.dusts]
        self._diffusing = [(by_name[motion.fluid.name], motion.kernel) for motion in physics.motions]
        self._drag = drag.balanced(domain)
        self._viscosity = physics.stress.kernel if physics.stress else None
        self._kicks = kernels.ImplicitKicks(self._drag, self._gas, self._dusts, self._viscosity)
        has_edges = domain.geometry.period is None
        self._edge_torques = physics.budgets.account("gas", "torque") if has_edges else np.zeros(2)

    def step(self, dt: float, end_time: float) -> float | None:
        tau = 0.5 * dt
        self._physics.begin_step()
        for fluid in self._fluids:
            fluid.keep_speeds()
        self._prepare_kick(end_time - dt, tau)
        self._kick_radially(dt)
        self._physics.edges.follow_kick(dt)
        closing = dt * self._find_speeds(dt)
        if _MOST_CLOSING < closing < inf:
            for fluid in self._fluids:
                fluid.restore_speeds()
            self._physics.budgets.cancel()
            self._allowed = dt * max(_MOST_STRAIN / closing, 0.1)
            return self._allowed
        self._last_allowed = self._allowed
        self._exchange_w()
        for fluid in self._fluids:
            fluid.take_back_drift_torque(tau)
            fluid.drift(dt)
        self._domain.refresh_ghosts()
        self._physics.follow_drift(end_time, dt)
        self._drag.locate()
        self._prepare_kick(end_time, tau)
        for fluid in self._fluids:
            fluid.take_back_drift_torque(tau)
        self._exchange_w()
        self._kick_radially(dt)
        return None

    def _prepare_kick(self, time: float, tau: float) -> None:
        self._physics.forces.find(time, tau)
        self._drag.prepare(tau)
        if self._viscosity:
            self._viscosity.prepare()

    def _kick_radially(self, dt: float) -> None:
        self._kicks.set_up_gas_kick(dt)
        if self._gas_system:
            self._gas_system.solve()
        self._kicks.set_up_dust_kicks(dt)
        self._dust_systems.solve()
        for fluid in self._fluids:
            fluid.finish_kick()

    def _find_speeds(self, dt: float) -> float:
        """Fix V, and return the fastest rate at which it closes a cell on any rank."""
        if self._diffusing:
            for dust, diffusion in self._diffusing:
                diffusion.prepare()
                diffusion.find_rates()
                dust.set_up_drift(dt, diffusion)
            self._dust_systems.solve()
            for dust, _ in self._diffusing:
                dust.take_diffusive_speed()
        self._closing.values[0] = max([fluid.fix_speeds() for fluid in self._fluids])
        self._closing.reduce()
        return self._closing.values[0]

    def _exchange_w(self) -> None:
        for fluid in self._fluids:
            fluid.find_torque()
        if self._viscosity and self._gas_system:
            self._kicks.set_up_viscous_exchange()
            self._gas_system.solve()
            self._kicks.finish_viscous_exchange(self._edge_torques)
        else:
            self._drag.exchange_angular_momentum()

    def find_rates(self, rates: MutableSequence[float]) -> None:
        self._fastest[:] = 0.0
        for fluid in self._fluids:
            fluid.fastest_rates(self._fastest)
        tide, strain = self._fastest.tolist()
        rates[_TIDE], rates[_STRAIN] = sqrt(tide), strain / _MOST_STRAIN
        rates[_EDGE], rates[_DISK] = self._physics.edges.fastest_rate(), self._disk_rate

    def rates_by_cell(self, limit: int, fluid: Fluid) -> Array | None:
        if limit == _EDGE:
            return self._physics.edges.rates_by_cell(fluid)
        if limit == _DISK:
            return None
        values = fluid.g if limit == _TIDE else fluid.v_r + fluid.state.get("diffusive_speed", 0.0)
        change = np.diff(values)
        ignored = fluid.drained & ((limit == _TIDE) | (change > 0))
        return np.where(ignored, 0.0, np.abs(change)) / fluid.widths

    def longest_step(self, fastest_rate: float) -> float:
        self._allowed = min(self._factor / fastest_rate, _MOST_LENGTHENING * self._last_allowed)
        return self._allowed

    def fit(self, dt: float, remaining: float) -> float:
        # Equal steps up to a snapshot, since a sliver of a step would let short waves ring.
        return dt if remaining == inf else remaining / max(ceil(remaining / dt - 1e-6), 1)

    def scalars(self) -> dict[str, float]:
        return {"allowed_step": self._last_allowed}


def _longest_step(disk: Disk) -> tuple[float, str]:
    """The limit that the unperturbed disk sets, and what it is."""
    middle = sqrt(abs(disk.inner * disk.outer))
    if disk.gm == 0:
        return 0.002 * disk.length / float(disk.sound_speed(middle)), "sound crossing the sheet"
    growth_step, radius = growth_step_limit(disk)
    return min(
        (
            _LONGEST_TURN / float(disk.omega(middle)),
            f"the orbit at {float(disk.local_radius(middle)):.4g} au",
        ),
        (growth_step, f"the fastest linear growth, at {radius:.4g} au"),
    )
