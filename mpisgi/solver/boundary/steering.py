"""How the explicit step moves the nodes at open edges. cython_kernels/hydro/edges.pxi applies the rule.

Left to themselves, they would keep up epicycles and reflect sound. So an edge node is given the speed

    V = v_neighbour + (r_edge - r_neighbour) dV_0/dr + V_diffusion

where V_0 is the unperturbed flow, and V_diffusion the part of it that diffusion gives. Dust comes in no
faster than V_0, so that it enters at its steady rate. Grains that grow have no steady rate, and no such cap.

The gas must also keep the unperturbed pressure gradient, or a bump at the edge would trap a false ring. If
its last cell's contrast exceeds the next one's by an amount d, the node moves out of the grid faster by
d c_s / 2. Gas that no dust pushes simply keeps its unperturbed flow.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.drift import Drift, steady_drifts
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.own_pull import own_pull
from mpisgi.solver.boundary.open import OpenEdges, new_cell_width
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain


@dataclass(frozen=True)
class EdgeFlow:
    """The rule for one fluid's node at one edge. The speeds and slopes are the unperturbed flow's."""

    radius: float
    inward: int  # the direction into the grid: 1 at the inner edge, and -1 at the outer
    width: float  # of a new cell
    speed: float
    speed_slope: float
    w_slope: float
    diffusive_speed: float = 0.0
    gas_w_slope: float = 0.0
    holds_w: bool = False  # at its neighbour's, carried on along `w_slope`
    follows: bool = True  # its neighbour's speed; or else it keeps the unperturbed one
    is_capped: bool = False
    relaxation: float = 0.0  # the speed for each unit of excess contrast


class Steering:
    """Every rank that holds an edge node, even as a ghost, steers it."""

    def __init__(self, domain: Domain, edges: OpenEdges, budgets: Budgets) -> None:
        self._gas = domain.gas
        self._held: list[kernels.OpenEdge] = []
        self._beyond_gas: list[kernels.OpenEdge] = []
        for fluid in domain.moving if domain.disk.config.grid.boundary == "open" else ():
            for side, enters in enumerate(edges.enters(fluid.name)):
                if fluid.at_edge[side]:
                    flow, torque = (
                        _edge_flow(domain.disk, fluid.name, side),
                        budgets.account(fluid.name, "torque"),
                    )
                    self._held.append(kernel := kernels.OpenEdge(fluid.nodes, flow, enters, torque[side:]))
                    if fluid is not domain.gas and domain.gas.at_edge[side]:
                        self._beyond_gas.append(kernel)
        self._continue_gas()

    def steer(self, dt: float) -> None:
        """Set the edge nodes' speeds, once the cells have been updated."""
        for kernel in self._held:
            kernel.steer(dt)
        self._continue_gas()

    def _continue_gas(self) -> None:
        for kernel in self._beyond_gas:
            kernel.continue_gas(self._gas.nodes)


@lru_cache(maxsize=256)
def _edge_flow(disk: Disk, name: FluidName, side: int) -> EdgeFlow:
    r, drifts = _near_edge(disk, "gas" if name == "gas" else "dust", side)
    if name == "gas":
        flow = replace(_flow(r, drifts["dust"].gas_radial, drifts["dust"].gas_azimuthal), holds_w=True)
        if not disk.has_dust or disk.config.drag.method == "none":
            return replace(flow, follows=False)
        # Any stiffer relaxation would limit the step.
        return replace(flow, relaxation=0.5 * float(disk.sound_speed(flow.radius)))
    drift = drifts[name]
    diffusive = -disk.diffusivity(r, name) * np.gradient(np.log(disk.diffused_density(r)), r, edge_order=2)
    gas_w = r * drift.gas_azimuthal
    return replace(
        _flow(r, drift.dust_radial + diffusive, drift.dust_azimuthal),
        diffusive_speed=diffusive[0],
        gas_w_slope=(gas_w[1] - gas_w[0]) / (r[1] - r[0]),
        is_capped=not disk.config.dust.growth,
    )


@lru_cache(maxsize=8)
def _near_edge(disk: Disk, kind: FluidName, side: int) -> tuple[Array, dict[FluidName, Drift]]:
    """Three radii a new cell apart, from the edge into the grid, and the steady flows there."""
    radius, inward = (disk.outer, -1) if side else (disk.inner, 1)
    r = radius + inward * new_cell_width(disk, kind, radius) * np.arange(3)
    return r, steady_drifts(disk, r, own_pull(disk))


def _flow(r: Array, speeds: Array, azimuthal_speeds: Array) -> EdgeFlow:
    step, w = float(r[1] - r[0]), r * azimuthal_speeds
    slopes = (speeds[1] - speeds[0]) / step, (w[1] - w[0]) / step
    return EdgeFlow(float(r[0]), 1 if step > 0 else -1, abs(step), speeds[0], *slopes)
