"""Pressure (App. A), and the fixed functions of radius that it depends on.

A cell's pressure P follows from its density by `mpisgi.model.eos`, and node j is accelerated by

    -2 pi r_j (P_j - P_(j-1)) / m_j

cython_kernels/hydro/cells.pxi computes both.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from mpisgi import kernels
from mpisgi.config.units import Measure
from mpisgi.model import eos
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.solver.mesh.fluid import Fluid, on_cells


def tabulate(disk: Disk, function: Callable[[Array], Array]) -> "kernels.Table":
    """A table that reaches past the edges, where the last cell of an open disk may hang."""
    inner, outer = disk.local_radius([disk.inner, disk.outer])
    return kernels.Table(function, inner / 2, 2 * outer)


def profile(disk: Disk, function: Callable[[Array], Array]) -> "kernels.Table | float":
    """A function of radius as the kernels read it: one number in a uniform disk, or else a table."""
    if disk.sheet or disk.uniform:
        return float(function(np.array(disk.reference_radius)))
    return tabulate(disk, function)


@lru_cache(maxsize=4)
def sound_speed_profile(disk: Disk) -> "kernels.Table | float":
    """c_s, which several kernels share."""
    return profile(disk, disk.sound_speed)


class Profiles:
    """Sigma_0 and c_0^2 of each fluid, as the kernels read them."""

    def __init__(self, disk: Disk) -> None:
        self._gas_eos = disk.config.gas.eos
        dispersion = disk.config.dust.velocity_dispersion  # a plain number is a share of the sound speed
        self._dust_follows_sound = not isinstance(dispersion, Measure | str)

        def speed2(fluid: FluidName, r: Array) -> Array:
            return np.square(disk.isothermal_speed(fluid, r))

        self._density = {fluid: profile(disk, partial(disk.surface_density, fluid)) for fluid in disk.fluids}
        self._speed2 = {fluid: profile(disk, partial(speed2, fluid)) for fluid in disk.fluids}

    def cell_density(self, fluid: FluidName, r: Array) -> Array:
        """Sigma_0 of the cells between these nodes."""
        return _read(self._density[fluid], r)

    def internal_energy(self, fluid: Fluid) -> Array:
        """Per mass, in each cell: the work that it took to compress the fluid from Sigma_0."""
        speed = np.sqrt(_read(self._speed2[fluid.name], fluid.r))
        if "temperature" in fluid.factors:
            speed *= np.sqrt(fluid.factors["temperature"][:-1])
        return eos.internal_energy(self._eos(fluid.name), speed, fluid.sigma[:-1] / fluid.sigma0[:-1])

    def cells(self, fluid: Fluid) -> "kernels.Cells":
        """The kernel that finds this fluid's density and pressure."""
        name = fluid.name
        cells = kernels.Cells(
            fluid.nodes, self._density[name], self._speed2[name], self._eos(name) == "piecewise"
        )
        if fluid.node_factors and (name == "gas" or self._dust_follows_sound):
            cells.scale_speeds(fluid.node_factors["warming"])
        return cells

    def _eos(self, fluid: FluidName) -> eos.EquationOfState:
        return self._gas_eos if fluid == "gas" else "isothermal"


def _read(profile: "kernels.Table | float", r: Array) -> Array:
    return np.full(len(r) - 1, profile) if isinstance(profile, float) else profile(on_cells(r))
