"""Watches the length of the step, so that no run crawls in silence. It never changes the solution."""

from typing import NamedTuple

from mpisgi.errors import Notice, SimulationError
from mpisgi.model.disk import Disk
from mpisgi.solver.faults import Place, is_at_wall, short_step_advice
from mpisgi.solver.integrators.protocol import Integrator

# The step is averaged over this many implicit steps, so that a few short ones raise no warning.
_WINDOW = 512
# Each pair is how many times shorter than usual the step is, and how many steps the run still needs.
_WARNING = (30, 5e4)
_HOPELESS = (1000, 3e6)
_HOPELESS_AT_WALL = (200, 5e4)  # a pile against a wall only grows, and is no physics
_VANISHING = 1e-7  # of the usual step


class Limit(NamedTuple):
    """What sets the step, and the cell where it does, if there is one."""

    name: str
    place: Place | None = None

    def __str__(self) -> str:
        place = self.place
        return f"{self.name}, in the {place.fluid} at {place.radius:.4g} au" if place else self.name


class Pace:
    """Every rank has the same steps and limits, so all warn and stop together."""

    def __init__(self, disk: Disk, integrator: Integrator) -> None:
        self._disk, self._usual_step, self._cheapness = disk, integrator.usual_step, integrator.cheapness
        self.shortest_step = _VANISHING * integrator.usual_step
        self._steps, self._time_allowed = 0, 0.0
        self._warn_at = float(_WARNING[0])

    def count(self, allowed_step: float) -> None:
        """Note a step, by the length that its limits allowed."""
        self._steps += 1
        self._time_allowed += allowed_step

    def judge(self, time: float, limit: Limit) -> list[Notice]:
        """Any warning that is due. Raise if the run will plainly never finish."""
        if self._steps < _WINDOW * self._cheapness:
            return []
        step, settings = self._time_allowed / self._steps, self._disk.config.time
        self._steps, self._time_allowed = 0, 0.0
        slowdown, steps_left = self._usual_step / step, (settings.end - time) / step

        def is_past(bounds: tuple[float, float]) -> bool:
            return slowdown >= bounds[0] and steps_left >= bounds[1] * self._cheapness

        outlook = (
            f" That is {slowdown:.0f} times shorter than the disk allowed at the start, and the rest "
            f"of the run would take {steps_left:.1e} steps."
        )
        at_wall = limit.place is not None and is_at_wall(self._disk, limit.place.radius)
        # A collapse that is meant to end at a given contrast may get there long before time.end.
        if is_past(_HOPELESS_AT_WALL if at_wall else _HOPELESS) and not settings.stop_at_contrast:
            raise SimulationError(f"the {self._account(time, step, limit, outlook)}")
        if not is_past((self._warn_at, _WARNING[1])):
            return []
        self._warn_at = 30 * slowdown
        return [Notice("short-step", account=self._account(time, step, limit, outlook))]

    def vanished(self, time: float, step: float, limit: Limit) -> SimulationError:
        """The error for a step below `shortest_step`."""
        return SimulationError(f"the {self._account(time, step, limit, '')}")

    def _account(self, time: float, step: float, limit: Limit, outlook: str) -> str:
        where = f", {limit.place}" if limit.place else ""
        advice = f" {short_step_advice(self._disk, limit.place)}" if limit.place else ""
        return (
            f"time step fell to {step:.3g} yr at t = {time:.6g} yr{where}.{outlook} "
            f"It is set by {limit.name}.{advice}"
        )
