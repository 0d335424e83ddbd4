"""The `nodes` and `cells` that a user's term is given. Each array is a copy, made on first use."""

from functools import cached_property

import numpy as np

from mpisgi.model import turbulence
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import CARRIED, Fluid, mean_on_nodes, on_cells
from mpisgi.solver.physics import drag


class _Places:
    def __init__(self, domain: Domain, fluid: Fluid) -> None:
        self.fluid = fluid.name
        self._domain, self._arrays, self._present = domain, fluid, domain.present

    def _from_nodes(self, values: Array) -> Array:
        raise NotImplementedError

    def _from_cells(self, values: Array) -> Array:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.r)

    def __getitem__(self, name: str) -> Array:
        own = [key for key, field in self._arrays.fields.items() if key not in CARRIED and field.on_cells]
        if name not in own:
            raise KeyError(f"the {self.fluid} carries no field {name!r}; it has {', '.join(own) or 'none'}")
        return self._from_cells(self._arrays.state[name][:-1])

    @cached_property
    def r(self) -> Array:
        return self._from_nodes(self._arrays.r)

    @cached_property
    def sigma(self) -> Array:
        return self._from_cells(self._arrays.sigma[:-1])

    @cached_property
    def v_r(self) -> Array:
        return self._from_nodes(self._arrays.v_r)

    @cached_property
    def l(self) -> Array:  # noqa: E743
        return self._from_nodes(
            self._domain.geometry.kepler_l(self._arrays.initial_radius) + self._arrays.excess_l
        )

    @cached_property
    def omega(self) -> Array:
        return self._domain.disk.omega(self.r)

    @cached_property
    def gas_sigma(self) -> Array:
        gas = self._domain.gas
        return self.sigma if self._arrays is gas else np.interp(self.r, on_cells(gas.r), gas.sigma[:-1])

    @cached_property
    def stokes(self) -> Array:
        if self._arrays is self._domain.gas:
            raise AttributeError("the gas has no Stokes number")
        stopping_time = drag.stopping_times(self._domain, [self._arrays])[self.fluid]
        return self._from_nodes(stopping_time * self._domain.disk.omega(self._arrays.r))

    @cached_property
    def dust_sigma(self) -> Array:
        total = np.zeros_like(self.r)
        for dust in self._domain.dusts:
            total += (
                self.sigma if dust is self._arrays else np.interp(self.r, on_cells(dust.r), dust.sigma[:-1])
            )
        return total

    @cached_property
    def temperature(self) -> Array:
        return self._present.temperature(self.r)

    @cached_property
    def sound_speed(self) -> Array:
        return self._present.sound_speed(self.r)

    @cached_property
    def alpha(self) -> Array:
        return self._present.alpha(self.r)

    @property
    def dust_alpha(self) -> Array:
        factors = self._arrays.factors.get("dust_alpha")
        built_in = self._present.dust_alpha(self.r)
        return built_in if factors is None else built_in * self._from_cells(factors[:-1])

    @cached_property
    def gas_scale_height(self) -> Array:
        return self._present.thickness("gas", self.r)

    @property
    def scale_height(self) -> Array:
        if self._arrays is self._domain.gas:
            return self.gas_scale_height
        if not self._present.config.turbulence.stirs_dust:
            return self._present.dust_thickness_at(self.r, self.stokes)
        return turbulence.dust_thickness(self.stokes, self.dust_alpha, self.sound_speed, self.omega)


class Nodes(_Places):
    """A fluid's nodes. What lives on cells is the mean of a node's two."""

    def _from_nodes(self, values: Array) -> Array:
        return values.copy()

    def _from_cells(self, values: Array) -> Array:
        return mean_on_nodes(values)


class Cells(_Places):
    """A fluid's cells. What lives on nodes is the mean of a cell's two."""

    def _from_nodes(self, values: Array) -> Array:
        return on_cells(values)

    def _from_cells(self, values: Array) -> Array:
        return values.copy()


class ClosureCells(Cells):
    """The cells as a closure sees them: under the closures that come before it, and none that come after.

    Its result must follow from what a checkpoint holds. The velocities change again later in a step.
    """

    def __init__(self, domain: Domain, fluid: Fluid, present: Disk, closure: str) -> None:
        super().__init__(domain, fluid)
        self._present, self._is_own = present, closure == "dust_alpha"

    @property
    def v_r(self) -> Array:
        raise AttributeError("a closure cannot read v_r or l. Keep what it needs of them in a CellField")

    l = v_r  # noqa: E741

    @cached_property
    def stokes(self) -> Array:
        if self._arrays is self._domain.gas:
            raise AttributeError("the gas has no Stokes number")
        sizes = self._arrays.state.get("grain_radius")
        return self._present.stokes_in(
            self.fluid, self.r, self.gas_sigma, None if sizes is None else sizes[:-1]
        )

    @property
    def dust_alpha(self) -> Array:
        return self._present.dust_alpha(self.r) if self._is_own else super().dust_alpha

    @property
    def fragmentation_speed(self) -> Array:
        return self._present.fragmentation_speed(self.r)

    @property
    def stopping_time(self) -> Array:
        return self.stokes / self.omega
