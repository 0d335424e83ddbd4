"""The background as it is now: that of the keys, times what the closures of the user's terms make of it.

A closure's result is kept as a factor of the built-in value, so one that returns that value changes no bit.
The factors follow from the state alone, and are found again whenever it changes. The kernels read them from
`Fluid.factors`. Every rank also has those of the whole gas, so `disk` gives any radius its present values.

A jump in the temperature would throw each cell that crossed it back again. A thin disk has no such detail,
since its heat spreads over at least its thickness, so a closure's jump is spread over that too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, sqrt

import numpy as np

from mpisgi.model.background import LEAST_STIRRING
from mpisgi.model.disk import Disk
from mpisgi.model.fields import CLOSURES, FACTOR_SUFFIX, Array, Field, Role
from mpisgi.model.profiles import Radial, gradient, with_jumps_spread
from mpisgi.parallel.collectives import from_everyone, gather_rows
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid, mean_on_nodes, on_cells
from mpisgi.solver.physics.user.adapter import UserTerm
from mpisgi.solver.physics.user.places import ClosureCells

# In one step, time alone may change a closure by this share in no more than so many cells. So a front can
# move a few cells in a step, and a step that would cross a jump ends just before it.
_MOST_CHANGE, _MOST_CELLS = 0.1, 4
_PROBE_SPACING = 0.01  # that is tested this often, as a share of the time at the step's end
_SHORTEST_TURN = 0.05  # of the middle orbit, in radians; a step this short may cross a jump
_SLOPE_STEP = 5e-3  # in ln r
# What `Fluid.node_factors` holds. The flaring is not a factor, but what is added to d ln H/dr, and the
# warming is the temperature's factor in the cell outside each node.
_ON_NODES = ("warming", "sound_speed", "flaring", "dust_alpha", "fragmentation_speed", "stopping_time")

FACTOR_FIELDS = {
    name: Field(name + FACTOR_SUFFIX, "", True, Role.RESULT, f"`{name}` over its built-in value")
    for name in CLOSURES
}


class PresentBackground:
    """One for a whole run. Without closures, `disk` is the run's own and nothing is done."""

    def __init__(self, disk: Disk, terms: Sequence[UserTerm]) -> None:
        self.disk = self._initial = disk
        by_name = {name: [term for term in terms if name in term.closures] for name in CLOSURES}
        self._closures = {name: some for name, some in by_name.items() if some}
        self.changes = bool(self._closures)
        omega = float(disk.omega(sqrt(abs(disk.inner * disk.outer))))
        self._shortest_step = _SHORTEST_TURN / omega if omega else np.inf

    def bind(self, domain: Domain) -> None:
        """Give the fluids their factors, before any kernel is bound to them."""
        self._domain, self._refresh_ghosts = domain, {}
        domain.present = self.disk
        for name in self._closures:
            fluids = self._fluids(name)
            for fluid in fluids:
                fluid.factors[name] = fluid.zeros() + 1
            self._refresh_ghosts[name] = domain.exchange_of({f.name: [f.factors[name]] for f in fluids})
        if not self.changes:
            return
        for fluid in domain.fluids.values():
            fluid.node_factors = {name: fluid.zeros() + (name != "flaring") for name in _ON_NODES}
        self._refresh_nodes = domain.exchange_of(
            {name: fluid.node_factors.values() for name, fluid in domain.fluids.items()}
        )

    def update(self, time: float) -> None:
        """Apply the closures to the present state, whose cells must be up to date. Collective."""
        domain, profiles = self._domain, dict[str, Radial]()
        self._results: list[tuple[Callable[[float], Array], Array]] = []
        present = self._initial
        for name in self._closures:
            for fluid in self._fluids(name):
                cells = ClosureCells(domain, fluid, present, name)
                find = partial(self._factors, name, fluid, cells, getattr(cells, name).copy())
                fluid.factors[name][:-1] = factors = find(time)
                self._results.append((find, factors))
            if CLOSURES[name] == "gas" and (profile := self._of_whole_gas(name)):
                profiles[name] = profile
                present = self._initial.with_factors(dict(profiles))
            self._refresh_ghosts[name]()
        self.disk = domain.present = present
        for fluid in domain.fluids.values():
            self._carry_to_nodes(fluid, profiles)
        self._refresh_nodes()

    def steady_step(self, time: float, dt: float) -> float:
        """`dt`, halved until the closures change little over it. Collective."""
        while self.changes and dt > self._shortest_step:
            spacing = max(_PROBE_SPACING * (time + dt), self._shortest_step)
            probes = np.linspace(time, time + dt, ceil(dt / spacing) + 1)[1:].tolist()
            counts = gather_rows(self._domain.comm, np.array(list(map(self._cells_changed, probes))))
            if counts.sum(axis=0).max() <= _MOST_CELLS:
                break
            dt /= 2
        return dt

    def _cells_changed(self, time: float) -> int:
        count = 0
        fluids = [fluid for name in self._closures for fluid in self._fluids(name)]
        for fluid, (find, now) in zip(fluids, self._results, strict=True):
            later = find(time)
            count += int(
                (np.abs(later - now) > _MOST_CHANGE * np.maximum(later, now))[fluid.owned_cells].sum()
            )
        return count

    def _fluids(self, name: str) -> list[Fluid]:
        return [self._domain.gas] if CLOSURES[name] == "gas" else self._domain.dusts

    def _factors(self, name: str, fluid: Fluid, cells: ClosureCells, built_in: Array, time: float) -> Array:
        values = built_in
        for term in self._closures[name]:
            values = term.close(name, fluid, cells, time, values)
        with np.errstate(all="ignore"):  # the outermost ghosts may hold anything
            return values / built_in

    def _of_whole_gas(self, name: str) -> Radial | None:
        """None while the factors are all 1, so that the run goes on just as it would without the closure."""
        gas, period = self._domain.gas, self._domain.geometry.period
        own = np.stack([on_cells(gas.r)[gas.owned_cells], gas.factors[name][gas.owned_cells]])
        centers, values = np.concatenate(from_everyone(self._domain.comm, own), axis=1)
        if (values == 1).all():
            return None
        if name == "temperature" and not self._initial.sheet:
            values = with_jumps_spread(centers, values, partial(self._initial.thickness, "gas"))
            gas.factors[name][gas.owned_cells] = np.interp(own[0], centers, values)
        return lambda r: np.interp(r, centers, values, period=period)

    def _carry_to_nodes(self, fluid: Fluid, of_gas: dict[str, Radial]) -> None:
        on_nodes, r = fluid.node_factors, fluid.r
        for name, values in on_nodes.items():
            values[:] = name != "flaring"
        if warming := of_gas.get("temperature"):
            on_nodes["warming"][:-1] = (
                fluid.factors["temperature"][:-1] if fluid.name == "gas" else warming(on_cells(r))
            )
            on_nodes["sound_speed"][:] = np.sqrt(warming(r))
            if self._initial.feels_midplane:
                on_nodes["flaring"][:] = gradient(warming, r, _SLOPE_STEP) / (2 * warming(r))
        if fluid.name == "gas":
            return
        for name, factors in fluid.factors.items():
            on_nodes[name][:] = mean_on_nodes(factors[:-1])
        if "alpha" in of_gas and self._initial.background.dust_follows_gas:
            on_nodes["dust_alpha"] *= np.maximum(of_gas["alpha"](r), LEAST_STIRRING)
