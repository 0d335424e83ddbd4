"""The gas as the dust finds it, and all that follows from the dust's present Stokes number.

That is the stopping time, the layer's thickness, the diffusivity and a turbulent c_d, by the closures of
`mpisgi.model.turbulence`. Settled dust also feels the headwind of the midplane, and not that of the whole
column. It is given the difference as an acceleration, called the lift here:

    a = -c_s^2 (d ln H/dr) (1 - H_d^2 / H^2)
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.profiles import Radial
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.pressure import sound_speed_profile, tabulate
from mpisgi.solver.physics.term import SolverTerm


class _Laws(NamedTuple):
    alpha: "kernels.Table | float"
    sound_speed: "kernels.Table | float"
    flaring: "kernels.Table | float"
    fragmentation_speed: "kernels.Table | float"
    is_turbulent: bool
    is_stirred: bool
    diffuses: bool


class NodeValues(NamedTuple):
    """What the kernel writes on one dust fluid's nodes. The first three are the gas's.

    The last four are the present background, with what the user's closures make of it.
    """

    log_sigma: Array
    log_slope: Array
    headwind: Array
    stopping_rate: Array
    thickness: Array
    diffusivity: Array
    lift: Array
    dust_alpha: Array
    sound_speed: Array
    flaring: Array
    fragmentation_speed: Array


class DustSurroundings(SolverTerm):
    """List it before the terms that read it."""

    name = "surroundings"
    gas: "kernels.GasOnNodes"
    of_fluid: "dict[FluidName, kernels.Surroundings]"
    values: dict[FluidName, NodeValues]

    def __init__(self, disk: Disk) -> None:
        config, turbulence = disk.config, disk.config.turbulence
        self._sheet_headwind = config.gas.headwind
        alpha_varies = turbulence.alpha_slope or disk.background.has_features
        self._laws = _Laws(
            _law(disk, disk.dust_alpha, bool(alpha_varies)),
            sound_speed_profile(disk),
            tabulate(disk, disk.flaring) if disk.feels_midplane else 0.0,
            _law(disk, disk.fragmentation_speed, config.has_points),
            turbulence.stirs_dust,
            config.dust.velocity_dispersion == "turbulent",
            turbulence.diffusion,
        )
        self.accelerates = disk.dusts if disk.feels_midplane else ()

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        self.gas = kernels.GasOnNodes(domain.gas.nodes, self._sheet_headwind)
        self.of_fluid, self.values = {}, {}
        for dust in domain.dusts:
            self.values[dust.name] = values = NodeValues(*(dust.zeros() for _ in NodeValues._fields))
            law = drag.stopping_rate(domain.disk, dust)
            self.of_fluid[dust.name] = kernels.Surroundings(self.gas, dust.nodes, law, self._laws, values)
            dust.scale_height = values.thickness
            if self._laws.is_stirred:
                dust.cells.use_own_speeds()
        self._scaled = [dust for dust in domain.dusts if dust.node_factors]
        self._stirred = [dust.cells for dust in domain.dusts] if self._laws.is_stirred else []
        # A wide ghost cell may lie beyond this rank's gas. With its owner's gas, it evolves as its owner's.
        self._refresh_ghosts = domain.exchange_of({name: each[:3] for name, each in self.values.items()})

    def derive(self) -> None:
        self.gas.update()
        for each in self.of_fluid.values():
            each.sample_gas()
        self._refresh_ghosts()
        for each in self.of_fluid.values():
            each.read_background()
        for dust in self._scaled:
            values, factors = self.values[dust.name], dust.node_factors
            for name in ("dust_alpha", "sound_speed", "fragmentation_speed"):
                getattr(values, name)[:] *= factors[name]
            values.flaring[:] += factors["flaring"]

    def conclude(self) -> None:
        for each in self.of_fluid.values():
            each.follow_size()
        for cells in self._stirred:
            cells.find_pressure()

    def add_forces(
        self, time: float, accelerations: Mapping[str, Array], torques: Mapping[str, Array]
    ) -> None:
        for name in self.accelerates:
            accelerations[name][:] += self.values[name].lift


def _law(disk: Disk, function: Radial, varies: bool) -> "kernels.Table | float":
    return tabulate(disk, function) if varies else float(function(np.array(disk.reference_radius)))
