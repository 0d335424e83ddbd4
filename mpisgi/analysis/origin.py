"""What has gathered a ring's dust: its own gravity, a trap in the gas, or only the drift.

Grains of Stokes number St drift at

    v = mu (g + P - c^2 d ln Sigma_d / dr),      mu = St / (Omega (1 + St^2)),      c^2 = c_d^2 + D / mu,

where g is the self-gravity, and P = 2 Omega du is the push of the gas, which in the dust's layer orbits du
faster than Keplerian. Self-gravity squeezes a ring of standard deviation w at the rate s = -dg/dr.
It has made the ring only if

- it bears most of the load of pressure and diffusion: s w^2 > c^2 / 2. A ring that it holds alone has c^2;
- it has had the time: mu s t > 1;
- the gas would not have: around the ring P varies less than g, and does not converge and stop the dust.

Gas that a ring's gravity has drawn in keeps its angular momentum, so there P diverges, as a part of -g.
"""

from typing import Literal

import numpy as np

from mpisgi.analysis.peaks import Shape
from mpisgi.analysis.profile import Profile
from mpisgi.model.fields import Array
from mpisgi.model.own_pull import own_pull
from mpisgi.model.planets import gap_of, radius_at

Cause = Literal["instability", "trap", "drift"]

_FWHM_OVER_SIGMA = np.sqrt(8 * np.log(2))
_SAMPLES = 33
_STEEP_WALL = 0.5  # in d ln Sigma/d ln r; a gap's wall with less does not hold back the drift


def cause_of(dust: Profile, peak: Shape, valleys: tuple[float, float], stokes: float) -> Cause:
    """What gathers the dust of a peak, which lies between `valleys` and has this Stokes number."""
    gas = dust.gas
    # The gas has no pattern much finer than its own thickness, or than its cells.
    thickness = float(dust.disk.thickness("gas", peak.radius)) if dust.disk.gm else 0.0
    reach = max(peak.fwhm, thickness, 2 * float(gas.interpolate(gas.widths, peak.radius)))
    # P jumps up at a heavy ring and falls on both sides. They weigh the same, or one would pass for a trap.
    sides, ends = np.linspace(-1, 1, _SAMPLES), np.clip(peak.radius + reach * np.array([-1, 0, 1]), *valleys)
    r = np.interp(sides, [-1, 0, 1], ends)
    gravity, push = _forces(dust, r)
    push += dust.disk.lift_at(r, np.array(stokes)) if dust.disk.gm else 0.0
    gas_prevails = np.ptp(push) > np.ptp(gravity)
    # In a steady flow Sigma_d is as 1 / P, so gas makes a ring where its push falls by half or turns.
    slackens = (np.maximum.accumulate(push) - push > np.abs(push) / 2).any()
    if slackens and (gas_prevails or _squeeze(sides, push) > 0):
        return "trap"
    if gas_prevails or not _is_held_by_gravity(dust, peak, stokes):
        return "drift"
    return "trap" if _is_on_belt(dust, peak) else "instability"


def planet_of(dust: Profile, peak: Shape) -> int | None:
    """The number, from 1, of the planet whose gap has the steepest wall at a trap.

    There is none if a dead zone's edge or a gap that the run began with is steeper there.
    """
    disk = dust.disk
    if not disk.config.planets:
        return None
    reach = min(max(peak.fwhm / 2, 2 * float(disk.thickness("gas", peak.radius))), peak.radius / 2)
    r = peak.radius + reach * np.linspace(-1, 1, _SAMPLES)

    def slopes(profile: Array) -> Array:
        return np.diff(np.log(profile + 1e-300)) / np.diff(np.log(r))

    others = max(_STEEP_WALL, slopes(disk.surface_density("gas", r)).max(), -slopes(disk.alpha(r)).min())
    walls: dict[int | None, float] = {None: others}
    for number, planet in enumerate(disk.config.planets, start=1):
        if dust.time > planet.start:
            steepness = float(np.abs(slopes(gap_of(disk, planet, dust.time)(r))).max())
            # Between two planets, it is the inner one's wall that stops the drift.
            walls[number] = steepness if radius_at(planet, dust.time) < peak.radius else steepness / 2
    return max(walls, key=walls.__getitem__)


def _forces(dust: Profile, r: Array) -> tuple[Array, Array]:
    """g and P. The gas's rotation balances the unperturbed disk's pull, which is no ring's own."""
    gas, pull = dust.gas, own_pull(dust.disk)
    smooth = pull(r) if pull else 0.0
    push = 2 * dust.disk.omega(r) * gas.interpolate(gas.azimuthal_speed, r)
    return dust.interpolate(dust["g"], r) - smooth, push + smooth


def _squeeze(r: Array, force: Array) -> float:
    """Minus the slope of a line through the force."""
    x = r - r.mean()
    return -float(x @ force / (x @ x))


def _is_held_by_gravity(dust: Profile, peak: Shape, stokes: float) -> bool:
    disk, r = dust.disk, np.linspace(peak.inner, peak.outer, _SAMPLES)
    squeeze, omega = _squeeze(r, _forces(dust, r)[0]), float(disk.omega(peak.radius))
    support = float(disk.dust_speed_at(peak.radius, np.array(stokes))) ** 2
    rate = np.sqrt(max(squeeze - omega**2, 0.0))  # gravity that overcomes the rotation needs no drag
    if omega:
        mobility = stokes / (omega * (1 + stokes**2))
        support += float(disk.diffusivity_at(peak.radius, np.array(stokes))) / mobility
        rate += mobility * squeeze
    return bool(squeeze * (peak.fwhm / _FWHM_OVER_SIGMA) ** 2 > support / 2 and rate * dust.time > 1)


def _is_on_belt(dust: Profile, peak: Shape) -> bool:
    """Whether the gravity that holds a ring is mostly that of a belt of planetesimals."""
    belts = dust.snapshot.planetesimals
    if belts is None:
        return False
    reach = max(peak.fwhm, 1.5 * float(belts.grid.interpolate(np.diff(belts.grid.nodes), peak.radius)))
    edges = peak.radius + reach * np.array([-2, -1, 1, 2])
    inside, belt, outside = belts.between("mass", edges)
    return bool(belt - (inside + outside) > dust.group.between("mass", edges[1:3])[0])
