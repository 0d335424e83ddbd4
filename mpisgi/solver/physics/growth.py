"""Grains that grow and break, which Tominaga et al. (2018) leave to future work.

Each dust cell carries the mass-weighted mean radius a of its grains, and

    da/dt = Sigma_d V / (2 sqrt(pi) rho H_d) (1 - X) / (1 + X)

`mpisgi.model.growth` defines the symbols, and cython_kernels/dust/growth.pxi integrates this over a step.
Half of the step is taken under the conditions of its start, and half under those of its end. That is of
second order, and leaves grains that grow fast at the fragmentation limit of the place where they now are.

Diffusion that evens out the dust-to-gas ratio evens out that of each size. So it also mixes the mean radius,

    Sigma_d da/dt = div(Sigma_d D grad a)

Without that, large grains that catch up with small ones would meet them in a front of no width.

The headwind is the present one. Inside a dense ring it is the ring's own pull that drives grains of different
sizes through each other. The stirring that lifts grains through H_d also carries them that far in radius, so
they collide with the root mean square of the headwind over that distance.
"""

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Field, Remap, Role
from mpisgi.model.growth import growth_constants, growth_speed
from mpisgi.model.initial.grid import node_radii
from mpisgi.model.initial.perturbation import initial_size_contrast
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain, Shares
from mpisgi.solver.mesh.tridiagonal import LinearSystems
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import SolverTerm


def size_field(
    disk: Disk, name: str = "grain_radius", meaning: str = "mass-weighted mean radius of the grains"
) -> Field:
    """Dust beyond an open edge has had as long to grow as that inside, so it inherits that growth."""
    role, initial = Role.RESULT | Role.STATE, disk.initial_grain_radius
    return Field(name, "au", True, role, meaning, Remap.PER_MASS, initial, inherited=True)


class GrainGrowth(SolverTerm):
    name = "growth"

    def __init__(self, disk: Disk, surroundings: DustSurroundings) -> None:
        self._disk, self._surroundings = disk, surroundings
        self._constants = growth_constants(disk)
        self.fields = {"dust": [size_field(disk)]}
        self._background_rate = 0.0
        if disk.sheet and disk.config.perturbation.kind == "eigenmode":
            self._background_rate = _unperturbed_rate(disk)
            self.notes = ["An eigenmode needs a steady sheet, so the unperturbed grains do not grow."]

    def perturb(self, shares: Shares) -> None:
        dust = shares["dust"]
        middles = 0.5 * (dust["initial_radius"] + node_radii(self._disk, "dust", dust["id"] + 1))
        dust["grain_radius"] *= np.exp(initial_size_contrast(self._disk, middles))

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        self._kernel = kernels.Growth(
            self._surroundings.of_fluid["dust"], self._constants, self._background_rate
        )
        self._spreading = LinearSystems(domain, domain.dusts, 1)
        [self._system] = self._spreading.systems

    def begin_step(self) -> None:
        self._kernel.begin_step(self._headwind())

    def look_ahead(self, dt: float) -> None:
        self._mix(dt)
        self._kernel.grow(self._headwind(), dt)

    def evolve(self, time: float, dt: float) -> bool:
        self._kernel.grow_as_at_start(0.5 * dt)
        self._mix(dt)
        self._kernel.grow(self._headwind(), 0.5 * dt)
        return False

    def _headwind(self) -> "kernels.Tridiagonal":
        self._kernel.set_up_headwind(self._system)
        self._spreading.solve()
        return self._system

    def _mix(self, dt: float) -> None:
        if self._disk.mixes_sizes:
            self._kernel.set_up_mixing(self._system, dt)
            self._spreading.solve()
            self._kernel.take_mixed(self._system)


def _unperturbed_rate(disk: Disk) -> float:
    """d ln a/dt of a sheet at the start."""
    r = disk.reference_radius
    size = disk.initial_grain_radius(r)
    densities = disk.surface_density("gas", r), disk.surface_density("dust", r)
    speed = growth_speed(disk, r, *densities, size, disk.headwind(r))
    return float(speed / size)
