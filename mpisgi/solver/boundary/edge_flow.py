"""How the edge nodes of an open disk move. cython_kernels/hydro/edges.pxi applies the rule.

The disk beyond an edge is taken to move as the disk just inside it does. So an edge node has the speed

    V = v_neighbour + (r_edge - r_neighbour) dV_0/dr + V_diffusion

where V_0 is the unperturbed flow, and V_diffusion the part of it that diffusion gives. Dust comes in no
faster than V_0, so that it enters at its steady rate. Grains that grow have no steady rate, and no such cap.

The gas must also keep the unperturbed pressure gradient, or a bump at the edge would trap a false ring. If
its last cell's contrast exceeds the next one's by an amount d, the node moves out of the grid faster by d c_s
/ 2. Gas that no dust pushes simply keeps its unperturbed flow.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf, pi

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.drift import Drift, steady_drifts
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.own_pull import own_pull
from mpisgi.model.reservoir import dust_beyond_edges

_WIDEST_NEW_CELL = 0.2  # as a share of the edge's radius
# With several dust fluids, an edge adds and drops cells in batches, so that the grid changes seldom. A batch
# is at most this many cells, and this share of the radius.
_BATCH_CELLS, _BATCH_SHARE = 4, 0.03


@dataclass(frozen=True)
class EdgeFlow:
    """The rule for one fluid's node at one edge. Speeds, w and their slopes are the unperturbed flow's."""

    radius: float
    inward: int  # the direction into the grid: 1 at the inner edge, and -1 at the outer
    width: float  # of a new cell
    room: float  # how far the node moves in before cells are added
    slack: float  # how far it moves out before cells are dropped
    supply: float  # the most mass that may come in
    speed: float
    speed_slope: float
    w: float
    w_slope: float
    diffusive_speed: float = 0.0
    gas_w_slope: float = 0.0
    holds_w: bool = False  # at its neighbour's, carried on along `w_slope`
    follows: bool = True  # its neighbour's speed; or else it keeps the unperturbed one
    is_capped: bool = False
    relaxation: float = 0.0  # the speed for each unit of excess contrast

    @property
    def starting_speed(self) -> float:
        """The node's speed at time zero."""
        return self.speed if self.supply or self.inward * self.speed < 0 else 0.0


@lru_cache(maxsize=256)
def edge_flows(disk: Disk, name: FluidName) -> tuple[EdgeFlow, ...]:
    """At the inner and the outer edge; none unless they are open."""
    if disk.config.grid.boundary != "open" or (name == "gas" and disk.config.gas.frozen):
        return ()
    return tuple(_gas_flow(disk, side) if name == "gas" else _dust_flow(disk, name, side) for side in (0, 1))


@lru_cache(maxsize=256)
def waiting_mass(disk: Disk, name: FluidName, side: int) -> float:
    """The most that the cells beyond an edge can hold, which is booked before it has crossed the edge."""
    flow = edge_flows(disk, name)[side]
    return 2 * pi * flow.radius * max(flow.slack, flow.width) * float(disk.surface_density(name, flow.radius))


def _gas_flow(disk: Disk, side: int) -> EdgeFlow:
    r, drifts = _near_edge(disk, "gas", side)
    drift, supply = drifts["dust"], inf if disk.config.gas.inflow else 0.0
    flow = replace(_flow(disk, r, drift.gas_radial, drift.gas_azimuthal, supply), holds_w=True)
    if not disk.has_dust or disk.config.drag.method == "none":
        return replace(flow, follows=False)
    # Any stiffer relaxation would limit the explicit step.
    return replace(flow, relaxation=0.5 * float(disk.sound_speed(flow.radius)))


def _dust_flow(disk: Disk, name: FluidName, side: int) -> EdgeFlow:
    (r, drifts), dust = _near_edge(disk, "dust", side), disk.config.dust
    slope = np.gradient(np.log(disk.diffused_density(r)), r, edge_order=2)
    diffusive = -disk.diffusivity(r, name) * slope
    supply = (
        dust_beyond_edges(disk, name)[side] if dust.inflow == "reservoir" else inf if dust.inflow else 0.0
    )
    flow = _flow(disk, r, drifts[name].dust_radial + diffusive, drifts[name].dust_azimuthal, supply)
    if not dust.growth and flow.inward * flow.speed <= 0:
        flow = replace(flow, supply=0.0)
    if dust.bins > 1 and dust.size_range != 1:  # fluids of one size are all due at once
        flow = replace(
            flow, slack=max(flow.slack, min(_BATCH_CELLS * flow.width, _BATCH_SHARE * flow.radius))
        )
    gas_w = r * drifts[name].gas_azimuthal
    return replace(
        flow,
        room=1e-6 * flow.width,  # the dust must cover the gas, which would otherwise move without its torque
        diffusive_speed=diffusive[0],
        gas_w_slope=(gas_w[1] - gas_w[0]) / (r[1] - r[0]),
        is_capped=not dust.growth,
    )


@lru_cache(maxsize=8)
def _near_edge(disk: Disk, kind: FluidName, side: int) -> tuple[Array, dict[FluidName, Drift]]:
    """Three radii a new cell apart, from the edge into the grid, and the steady flows there."""
    radius, inward = (disk.outer, -1) if side else (disk.inner, 1)
    r = radius + inward * min(
        float(initial_width(disk, kind, radius)), _WIDEST_NEW_CELL * radius
    ) * np.arange(3)
    return r, steady_drifts(disk, r, own_pull(disk))


def _flow(disk: Disk, r: Array, speeds: Array, azimuthal_speeds: Array, supply: float) -> EdgeFlow:
    step, w = float(r[1] - r[0]), r * azimuthal_speeds
    return EdgeFlow(
        radius=float(r[0]),
        inward=1 if step > 0 else -1,
        width=abs(step),
        room=abs(step),
        slack=0.5 * abs(step),
        supply=supply,
        speed=speeds[0],
        speed_slope=(speeds[1] - speeds[0]) / step,
        w=w[0],
        w_slope=(w[1] - w[0]) / step,
    )
