"""Turbulent viscosity of the gas, nu = alpha c_s H, which Tominaga et al. (2018) leave to future work.

    Sigma du/dt = [d(r s_rr)/dr - s_pp] / r        Sigma dl/dt = d(r^3 nu Sigma dOmega/dr)/dr / r

s_rr and s_pp are the Navier-Stokes stresses with no bulk viscosity. cython_kernels/hydro/viscosity.pxi has
them on the grid. The torque that passes through an edge is booked there.

A gap lasts if the torque is smooth across it. `Structure.viscosity` divides nu by a held gap's shape, which
makes nu Sigma smooth. But the gap's pressure and gravity also change dOmega/dr, by about (H / width)^2, so
here nu is divided by that change too. planets.py adds the torque that opens a planet's gap.
"""

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.own_pull import own_pull
from mpisgi.model.profiles import Radial, gradient
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import on_cells
from mpisgi.solver.physics.planets import PlanetTorques
from mpisgi.solver.physics.pressure import tabulate
from mpisgi.solver.physics.term import SolverTerm, ViscousStress

_LEAST_SHEAR = 0.2  # of the smooth disk's; a gap that leaves less is too narrow to be held by viscosity
_STEP = 2e-3  # in ln r, for the slope of Omega, which is itself made of slopes and tables


class GasViscosity(SolverTerm):
    name = "viscosity"

    def __init__(self, disk: Disk, planets: PlanetTorques) -> None:
        self._viscosity, self._planets = tabulate(disk, _holding_gaps(disk)), planets

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        rates = domain.gas.zeros(), domain.gas.zeros(), np.zeros(2)
        self._kernel = kernels.Viscosity(domain.gas.nodes, self._viscosity, *rates)
        self.stress = ViscousStress(self._kernel, *rates)
        self._domain, gas = domain, domain.gas
        if self._planets.acts:
            self._extra, self._extra_rate, self._log_slope = gas.zeros(), gas.zeros(), gas.zeros()
            self._kernel.add_torque(self._extra, self._extra_rate, self._log_slope, self._planets.is_fed)
        if gas.factors:
            self._factor = gas.zeros()
            self._kernel.scale(self._factor)

    def follow_background(self, time: float) -> None:
        gas = self._domain.gas
        if self._planets.acts:
            disk = self._domain.present
            extra, slope = self._planets.at(disk, time, np.append(on_cells(gas.r), (disk.inner, disk.outer)))
            self._extra[:-1], self._log_slope[:-1] = extra[:-2], slope[:-2]
            self._kernel.edge_extra = max(*extra[-2:], 0.0)
        if gas.factors:
            self._factor[:] = np.prod(list(gas.factors.values()), axis=0)

    def foresee(self, time: float, end_time: float) -> None:
        if self._planets.acts:
            domain = self._domain
            self._extra_rate[:-1] = self._planets.rate(domain.present, time, end_time, on_cells(domain.gas.r))


def _holding_gaps(disk: Disk) -> Radial:
    """The viscosity under which the torque is that of the disk without its held gaps."""
    gaps = disk.config.gas.gaps
    if not any(gap.held for gap in gaps):
        return disk.viscosity
    others = [
        {
            "radius": f"{gap.radius:.17g} au",
            "width": f"{gap.width:.17g} au",
            "depth": gap.depth,
            "held": False,
        }
        for gap in gaps
        if not gap.held
    ]
    smooth = BoundedDisk(disk.config.with_overrides({"gas.gaps": others}))

    def viscosity(r: Array) -> Array:
        within = np.clip(r, disk.inner, disk.outer)
        return disk.viscosity(r) / np.maximum(_shear(disk, within) / _shear(smooth, within), _LEAST_SHEAR)

    return viscosity


def _shear(disk: BoundedDisk, r: Array) -> Array:
    """dOmega/dr of the unperturbed gas."""
    pull = own_pull(disk) or np.zeros_like

    def omega(r: Array) -> Array:
        kepler = disk.omega(r)
        return np.sqrt(np.abs(kepler * (kepler - 2 * disk.headwind(r) / r) - pull(r) / r))

    return gradient(omega, r, _STEP)
