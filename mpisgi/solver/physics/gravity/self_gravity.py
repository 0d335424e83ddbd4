"""Keeps the gravitational acceleration g up to date on every node, ghosts included."""

from collections.abc import Mapping

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.parallel.collectives import maxima
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.gravity.acceleration import Acceleration
from mpisgi.solver.physics.gravity.belts import Belts
from mpisgi.solver.physics.gravity.softening import RazorThin
from mpisgi.solver.physics.gravity.subcycling import Subcycling


class SelfGravity:
    """One for a whole run. With `every_step`, g is summed at each `update` and never extrapolated.

    Every call that may sum is collective, and needs the cells and the ghosts to be up to date.
    """

    def __init__(self, disk: Disk, stored_scalars: Mapping[str, float], every_step: bool) -> None:
        settings = disk.config.gravity
        self._acceleration = Acceleration(disk)
        self._subcycling = Subcycling(disk, stored_scalars)
        may_wait = settings.solver != "ring" and settings.refresh == "auto"
        self._subcycles = may_wait and not every_step and not self._acceleration.is_off
        self.notes = []
        if disk.sheet and settings.solver == "multipole":
            self.notes.append("On a sheet, gravity sums all pairs in place of multipole.")

    def bind(self, domain: Domain) -> None:
        """Work on this domain from now on. Follow it with `carry_to` or `recompute`, which fill in g."""
        self._domain = domain
        fields = ("g_refreshed", "g_rate") if self._subcycles else ("g_refreshed",)
        self._refresh_ghosts = domain.ghost_exchange(*fields)
        self._refresh_g = domain.exchange_of({name: [fluid.g] for name, fluid in domain.fluids.items()})

    def take_planetesimals(self, belts: Belts, formed: Array) -> None:
        """Let the planetesimals pull that have formed in the bins of these belts. All ranks have them all."""
        self._acceleration.take_planetesimals(belts, formed)

    def look_ahead(self, time: float) -> None:
        """Sum g for a state on trial. `carry_to` brings back that of the last true state."""
        if not self._acceleration.is_off:
            for name, g in self._acceleration(self._domain, time).items():
                fluid = self._domain.fluids[name]
                fluid.g[fluid.owned] = g
            self._refresh_g()

    def update(self, time: float) -> None:
        """Bring g to `time`, once the nodes have moved."""
        if not self._subcycles:
            self.recompute(time)
        elif time - self._subcycling.refreshed_at >= self._subcycling.wait:
            self._refresh(time)
        else:
            self.carry_to(time)

    def carry_to(self, time: float) -> None:
        """Extrapolate g from the last sum, with no communication."""
        age = time - self._subcycling.refreshed_at
        for fluid in self._domain.fluids.values():
            fluid.nodes.carry_gravity(age)

    def recompute(self, time: float) -> None:
        """Sum g afresh and leave its rate alone, as after a change of grid, whose jump is no trend."""
        if not self._acceleration.is_off:
            for name, g in self._acceleration(self._domain, time).items():
                fluid = self._domain.fluids[name]
                fluid.g_refreshed[fluid.owned] = g
            self._publish(time)

    def catch_up(self, time: float) -> None:
        """Call this before a change of grid, so that frequent changes cannot keep g's rate from renewal."""
        if self._subcycles and time - self._subcycling.refreshed_at > 0.25 * self._subcycling.wait:
            self._refresh(time)

    def reset(self) -> None:
        """Forget how long the last sums lasted, as a new run or a branch must."""
        self._subcycling.wait = 0.0

    def scalars(self) -> dict[str, float]:
        """What a checkpoint must hold."""
        return self._subcycling.scalars()

    def softening_lengths(self, fluid: Fluid) -> Array:
        """The softening length at each node, or the fluid's thickness."""
        return self._acceleration.softening.on_nodes(fluid)

    def softening_at_rest(self, fluid: Fluid) -> Array:
        """The same for cells as wide as at the start, where gravity is razor thin."""
        return RazorThin(self._domain.disk).at_rest(fluid.name, fluid.initial_radius)

    def _refresh(self, time: float) -> None:
        domain, age = self._domain, time - self._subcycling.refreshed_at
        g = self._acceleration(domain, time)
        found = [fluid.nodes.take_gravity(g[name], age) for name, fluid in domain.fluids.items()]
        miss, largest = maxima(domain.comm, *map(max, zip(*found, strict=True)))
        self._subcycling.adapt(age, miss / largest if largest else 0.0)
        self._publish(time)

    def _publish(self, time: float) -> None:
        self._subcycling.refreshed_at = time
        self._refresh_ghosts()
        self.carry_to(time)
