"""The disk beyond an open edge, which is known only by its slopes in ln r.

At first they are those of the initial disk at the edge. Viscosity then flattens nu Sigma, as it does in the
similarity solution of Lynden-Bell & Pringle (1974). With s = d ln(nu Sigma)/d ln r and nu ~ r^gamma,

    s(t) = s_0 / (1 + 3 (2 - gamma) |s_0| nu t / r^2)

So the inner edge tends to steady accretion, and the outer one follows a spreading taper. The pressure falls
outward across both for as long as it did at the start, and so neither can trap dust. The dust-to-gas ratio
and the temperature keep their slopes. What closures make of the viscosity and the temperature just inside an
edge holds beyond it too, and so does the slope of a planet's gap.
"""

from collections.abc import Callable, Mapping
from math import log

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.solver.mesh.domain import Domain

_STEP = 1e-4  # in ln r, into the grid, since a table may end at the edge
_LEADS = ("viscous_lead_inner", "viscous_lead_outer")
_CLOSURE_DEPTHS = np.array([0.03, 0.1])  # likewise; a closure is known only from cell to cell

GapSlopes = Callable[[Disk, float], list[float]]  # at both edges, for the present disk and time


class DiskBeyond:
    """Each list has an entry for the inner edge and one for the outer, if those are open."""

    def __init__(self, disk: Disk, stored: Mapping[str, float], gap_slopes: GapSlopes) -> None:
        self._gap_slopes = gap_slopes
        # The years by which closures have put viscosity's work at each edge ahead of the time.
        self._leads = [stored.get(name, 0.0) for name in _LEADS]
        self._edges = [_Edge(disk, side) for side in (0, 1) if disk.config.grid.boundary == "open"]
        self._changes = any(edge.flattening for edge in self._edges) or bool(disk.config.planets)
        self.gas_slopes: list[float] = []
        self.torque_slopes = [0.0, 0.0]

    def bind(self, domain: Domain, time: float) -> None:
        """Tell this domain's fluids of the slopes, from now on."""
        self._domain = domain
        self._apply(time)

    def advance(self, time: float) -> None:
        """Bring the slopes to this time."""
        if self._changes or self._domain.gas.factors:
            self._apply(time)

    def age(self, dt: float, present: Disk) -> None:
        """Count a step that was taken under this background."""
        for side, edge in enumerate(self._edges if present.background.factors else ()):
            self._leads[side] += (edge.changes(present)[0] - 1) * dt

    def scalars(self) -> dict[str, float]:
        """What a checkpoint must hold."""
        return {name: lead for name, lead in zip(_LEADS, self._leads, strict=True) if lead}

    def _apply(self, time: float) -> None:
        self.gas_slopes, of_gaps = [], self._gap_slopes(self._domain.present, time)
        for side, edge in enumerate(self._edges):
            _, steepening, warming = edge.changes(self._domain.present)
            initial = edge.excess + steepening
            flattening = edge.flattening * (abs(initial / edge.excess) if edge.excess else 1.0)
            excess = initial / (1 + flattening * (time + self._leads[side]))
            self.gas_slopes.append(slope := edge.density + (excess - initial) + of_gaps[side])
            self.torque_slopes[side] = 0.5 + excess
            self._domain.gas.nodes.open_edge(side, slope, slope + edge.temperature + warming)
            for dust in self._domain.dusts:
                dust.nodes.open_edge(side, slope + edge.ratio, slope + edge.ratio + edge.dispersion)


class _Edge:
    """The slopes of the initial disk at one edge."""

    def __init__(self, disk: Disk, side: int) -> None:
        radius, step = (disk.outer, -_STEP) if side else (disk.inner, _STEP)
        r = radius * np.exp([0.0, step])
        self._inside = radius * np.exp(np.sign(step) * _CLOSURE_DEPTHS)

        def slope(function: Callable[[Array], Array]) -> float:
            here, inside = function(r).tolist()
            return log(inside / here) / step if here else 0.0

        self.density = slope(lambda r: disk.surface_density("gas", r))
        self.temperature = 2 * slope(lambda r: disk.isothermal_speed("gas", r))
        self.ratio = slope(lambda r: disk.surface_density("dust", r)) - self.density
        self.dispersion = 2 * slope(lambda r: disk.isothermal_speed("dust", r))
        gamma = slope(disk.viscosity)
        self.excess = self.density + gamma
        self.flattening = (
            3 * max(2 - gamma, 0.5) * abs(self.excess) * float(disk.viscosity(radius)) / radius**2
        )

    def changes(self, present: Disk) -> tuple[float, float, float]:
        """The closures' factor of the viscosity, and the slopes of that and of the temperature's."""
        factors = present.background.factors
        if not factors:
            return 1.0, 0.0, 0.0
        warming, stirring = (
            factors.get(name, np.ones_like)(self._inside) for name in ("temperature", "alpha")
        )
        viscosity, span = np.maximum(warming * stirring, 1e-30), log(self._inside[1] / self._inside[0])
        # A steeper change is a front that happens to lie at the edge, and says nothing of the disk beyond.
        slopes = [min(max(log(far / near) / span, -2), 2) for near, far in (viscosity, warming)]
        return float(viscosity[0]), slopes[0], slopes[1]
