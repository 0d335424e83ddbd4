"""Says where a solution broke down or slowed down, why, and which key would help."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpisgi.errors import SimulationError
from mpisgi.kernels import TILE
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import initial_width
from mpisgi.solver.mesh.domain import Domain

_COLLAPSING = 100.0  # a tide of this many times Omega^2 is that of a ring which self-gravity holds together


class Place(NamedTuple):
    """A cell, by the radius of its inner node."""

    fluid: FluidName
    radius: float
    width: float
    tide: float  # the largest -dg/dr in the cells around it

    def __str__(self) -> str:
        return f"r = {self.radius:.6g} au, where a {self.fluid} cell is {self.width:.3g} au wide"


def fastest_cell(domain: Domain, rates: Mapping[FluidName, Array | None]) -> Place | None:
    """The cell with the largest of these rates, on any rank. Collective."""
    found = []
    for name, by_cell in rates.items():
        if by_cell is not None:
            fluid = domain.fluids[name]
            cell = fluid.owned.start + int(np.argmax(by_cell[fluid.owned_cells]))
            width = float(fluid.widths[cell])
            tides = -np.diff(fluid.g) / fluid.widths
            tide = float(tides[max(cell - TILE, 0) : cell + TILE].max())
            found.append((-by_cell[cell], Place(name, float(fluid.r[cell]), width, tide)))
    everyone = [each for some in domain.comm.allgather(found) for each in some]
    return min(everyone)[1] if everyone else None


def breakdown(domain: Domain, time: float, advice: str) -> SimulationError:
    """The innermost crossed cell or, failing that, value that is not finite. Collective."""
    found = []
    with np.errstate(all="ignore"):
        for name, fluid in domain.fluids.items():
            cells = fluid.owned_cells
            crossed = fluid.widths <= 0
            values = fluid.r + fluid.v_r + fluid.excess_l + fluid.g
            broken = ~np.isfinite(values[:-1] + values[1:] + fluid.sound_speed2[:-1])
            place = np.where(np.isfinite(fluid.r) & (fluid.r > 0), fluid.r, fluid.initial_radius)
            found += [(0, r, f"{name} cells crossed") for r in place[cells][crossed[cells]][:1]]
            found += [
                (1, r, f"the {name} is no longer finite (NaN)") for r in place[cells][broken[cells]][:1]
            ]
    everyone = [fault for some in domain.comm.allgather(found) for fault in some]
    _, radius, what = min(everyone, default=(2, domain.disk.inner, "a signal speed overflowed"))
    disk, hint = domain.disk, ""
    if "dust" in what:
        hint = f" {_wall_advice(disk, radius) or _crowding_advice(disk)}"
    return SimulationError(f"{what} at t = {time:.6g} yr, r = {radius:.6g} au. {advice}.{hint}")


def is_at_wall(disk: Disk, radius: float) -> bool:
    """Whether this radius is within two initial cells of a fixed edge."""
    distance = min(radius - disk.inner, disk.outer - radius)
    return disk.config.grid.boundary == "fixed" and distance < 2 * float(initial_width(disk, "gas", radius))


def short_step_advice(disk: Disk, place: Place) -> str:
    """Why this cell needs such a short step, and the keys that would help."""
    config = disk.config
    if place.fluid != "gas" and (advice := _wall_advice(disk, place.radius)):
        return advice
    if place.tide < _COLLAPSING * float(disk.omega(place.radius)) ** 2 or config.gravity.solver == "none":
        return _compression_advice(disk) if place.fluid == "gas" else _crowding_advice(disk)
    return f"It collapses under its own gravity. {collapse_advice(disk, place.fluid)}"


def collapse_advice(disk: Disk, name: FluidName) -> str:
    """The keys that would stop this fluid's collapse."""
    gravity, weaken = disk.config.gravity, "Raise gravity.softening"
    if gravity.softening == "quarter-cell":
        weaken = 'Set gravity.softening = "cell", which does not shrink with the cells'
    elif gravity.correction != "none":
        weaken = 'Set gravity.correction = "none", so that the softening acts'
    support = "gas.toomre_q" if name == "gas" else _dust_support(disk)
    return f"{weaken}, or raise {support}, or end the run with time.stop_at_contrast."


def _dust_support(disk: Disk) -> str:
    is_turbulent = disk.config.dust.velocity_dispersion == "turbulent"
    return disk.config.turbulence.dusts_key if is_turbulent else "dust.velocity_dispersion"


def _wall_advice(disk: Disk, radius: float) -> str:
    if not is_at_wall(disk, radius):
        return ""
    boundary = "periodic" if disk.sheet else "open"
    advice = f'Dust piles up against the fixed edge there: set grid.boundary = "{boundary}" to let it through'
    is_cold = not disk.config.dust.velocity_dispersion
    return advice + (", and raise dust.velocity_dispersion above 0." if is_cold else ".")


def _compression_advice(disk: Disk) -> str:
    gravity = disk.config.gravity
    is_unchecked = gravity.softening == "quarter-cell" or gravity.correction != "none"
    if disk.has_dust and gravity.solver != "none" and is_unchecked:
        return (
            f"A ring of dust whose collapse nothing stops may be the cause. {collapse_advice(disk, 'dust')}"
        )
    remesh = "" if disk.config.grid.remesh or disk.sheet else "set grid.remesh = true, or "
    return f"The gas is strongly compressed there: {remesh}weaken what pushes it."


def _crowding_advice(disk: Disk) -> str:
    config = disk.config
    cures = []
    if config.time.method == "explicit" and config.drag.method == "balanced":
        cures.append('set time.method = "implicit"')
    if not (disk.sheet or config.grid.remesh):
        cures.append("set grid.remesh = true")
    cures.append(f"raise {_dust_support(disk)}")
    return f"Dust catches up with other dust there, and little holds it apart: {', or '.join(cures)}."
