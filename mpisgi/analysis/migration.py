"""The forces on a ring and the models of its migration, of Tominaga et al. (2018), section 4.

With f the pressure forces, g the self-gravity and du, dv the orbital speeds less the Keplerian one:

    one fluid     v = t_s [2 Omega dv + f_d + g]
    two fluids    v = t_s [2 Omega (dv - du) + f_d - f_g] / (1 + Sigma_d / Sigma)
    gravity only  v = t_s g

They hold only on average, so each is evaluated on the dust's nodes and averaged by mass over the FWHM.
"""

from dataclasses import dataclass

import numpy as np

from mpisgi.analysis.profile import Profile, disk_of, profiles
from mpisgi.analysis.rings import Ring
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, nearest, require_history, sound_run, times_of
from mpisgi.analysis.tracks import Track
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.structure import Structure
from mpisgi.storage.reader import Run
from mpisgi.storage.regrid import middles

START_CONTRAST = 20.0
_MIN_POINTS = 3

# The minimum-mass solar nebula, as the paper takes it: eta = 1.8e-3 (r / au)^(1/2).
_NEBULA_ETA_AT_1_AU = 1.8e-3


@dataclass(frozen=True)
class Migration:
    """A ring's path beside each model's: times in yr, radii in au, speeds in au/yr."""

    times: Array
    radii: Array
    speeds: dict[str, Array]

    @property
    def displacement(self) -> float:
        """How far the ring moved."""
        return float(self.radii[-1] - self.radii[0])

    def path(self, model: str) -> Array:
        """The radii that a model's speeds lead to."""
        return self.radii[0] + np.append(0.0, np.cumsum(middles(self.speeds[model]) * np.diff(self.times)))

    def ratio(self, model: str) -> float:
        """The model's displacement over the measured one."""
        return float((self.path(model)[-1] - self.radii[0]) / self.displacement)


@dataclass(frozen=True)
class DriftComparison:
    """Nakagawa's drift of the dust at a ring's radius, in au/yr."""

    in_this_disk: float  # before the ring formed; 0 where the pressure is uniform
    in_solar_nebula: float  # of the same grains, at the unperturbed dust-to-gas ratio
    in_solar_nebula_at_ring_density: float


@dataclass(frozen=True)
class ForceBalance:
    """`largest[fluid][force]` is the largest size of a force in each snapshot, in au/yr^2."""

    times: Array
    largest: dict[FluidName, dict[str, Array]]


@dataclass(frozen=True)
class GravitySplit:
    """Accelerations in au/yr^2, at `offsets` in au from a ring's centre."""

    offsets: Array
    homogeneous: float  # gravity's mean by mass over the FWHM, which moves the ring
    symmetric: Array  # the rest of it, which squeezes the ring
    pressure: Array


def largest_forces(profile: Profile) -> dict[str, float]:
    """The largest size of each radial force. "rotation" is the centrifugal force plus the star's gravity."""
    disk, speed = profile.disk, profile.azimuthal_speed
    rotation = 2 * disk.omega(profile.r) * speed + (0.0 if disk.sheet else speed**2 / profile.r)
    forces = {"gravity": profile["g"], "pressure": profile["pressure_force"], "rotation": rotation}
    # Edge nodes are left out: a fixed one is held by the wall, and an open one lacks a neighbour.
    return {name: float(np.abs(force[1:-1]).max(initial=0.0)) for name, force in forces.items()}


def force_balance(run: RunLike, fluid: FluidName = "dust") -> ForceBalance:
    """Find the largest "gravity", "pressure" and "rotation" on the "gas" and the "dust" in each snapshot.

    Parameters
    ----------
    run : Run, list of Snapshot or folder
    fluid : str
        The total dust, or one of several fluids.

    Examples
    --------
    >>> mpisgi.analysis.force_balance(run).largest["dust"]["gravity"]  # au/yr²
    """
    run, largest = sound_run(run), {}
    require_history(run, "a history of the forces")
    for kind, name in ({"gas": "gas", "dust": fluid} if run[0].dusts else {"gas": "gas"}).items():
        rows = [largest_forces(profile) for profile in profiles(run, name)]
        largest[kind] = {force: np.array([row[force] for row in rows]) for force in rows[0]}
    return ForceBalance(times_of(run), largest)


def split_gravity(run: RunLike, ring: Ring) -> GravitySplit:
    """Split the gravity across a ring into the part that moves it and the part that squeezes it.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    ring : Ring
        One that was found in it.

    Examples
    --------
    >>> mpisgi.analysis.split_gravity(run, ring).homogeneous  # au/yr²
    """
    run = sound_run(run)
    dust = Profile(run[nearest(run, ring.time)], ring.fluid)
    offsets = dust.offset(dust.r, ring.center)
    near = np.flatnonzero(np.abs(offsets) <= 1.5 * ring.fwhm)
    near = near[np.argsort(offsets[near])]
    mean = ring.average(dust["g"])
    return GravitySplit(offsets[near], mean, dust["g"][near] - mean, dust["pressure_force"][near])


def model_migration(
    run: RunLike, track: Track, start_contrast: float = START_CONTRAST, local_stopping_time: bool = False
) -> Migration:
    """Set a ring's path beside those of the paper's models.

    Parameters
    ----------
    run : Run, list of Snapshot or folder
    track : Track
        One that `follow_rings` found in it.
    start_contrast : float
        The models are followed from when the ring passed this contrast.
    local_stopping_time : bool
        Take the present t_s. As in the paper it is otherwise the unperturbed one, unless the grains vary.

    Examples
    --------
    >>> mpisgi.analysis.model_migration(run, track).ratio("one_fluid")  # model over measured
    """
    run = sound_run(run)
    _require_drag(run[0].structure)
    if track.rings[-1].origin == "trap":
        raise NotMeasurable("A trap holds the ring, and the migration models are for one that is free.")
    start = int(np.argmax([ring.contrast >= start_contrast for ring in track.rings] + [True]))
    rings = track.rings[start:]
    if len(rings) < _MIN_POINTS:
        raise NotMeasurable(
            f"The migration models need {_MIN_POINTS} snapshots after a ring passes a contrast of "
            f"{start_contrast:g}, and the run has {len(rings)}."
        )
    first = nearest(run, rings[0].time)
    rows = [
        _model_speeds(Profile(run[index], ring.fluid), ring, local_stopping_time)
        for index, ring in enumerate(rings, first)
    ]
    speeds = {model: np.array([row[model] for row in rows]) for model in rows[0]}
    migration = Migration(track.times[start:], np.array(track.centers[start:]), speeds)
    if abs(migration.displacement) < 0.1 * rings[-1].fwhm:
        raise NotMeasurable(
            "The ring moved by less than a tenth of its width, too little to test the models."
        )
    return migration


def compare_with_drift(run: RunLike, ring: Ring) -> DriftComparison:
    """Give the steady drift of a ring's grains, in this disk and in the minimum-mass solar nebula.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    ring : Ring
        One that was found in it.

    Examples
    --------
    >>> mpisgi.analysis.compare_with_drift(run, ring).in_solar_nebula  # au/yr
    """
    run = Run.of(run)
    disk = disk_of(run.first or run[-1])
    _require_drag(disk)
    r, stokes = ring.radius, ring.stokes
    nebula = _NEBULA_ETA_AT_1_AU * np.sqrt(r) * r * float(disk.omega(r))
    unperturbed = float(disk.surface_density("dust", r) / disk.surface_density("gas", r))

    def drift(headwind: float, dust_to_gas: float) -> float:
        return float(-2 * headwind * stokes / ((1 + dust_to_gas) ** 2 + stokes**2))

    # The disk's own drift is that of its initial grains, which may be far smaller than the ring's.
    has_changed = disk.config.dust.growth or len(disk.dusts) > 1
    here = drift(float(disk.headwind(r)), unperturbed) if has_changed else float(disk.drift(r).dust_radial)
    return DriftComparison(here + 0.0, drift(nebula, unperturbed), drift(nebula, ring.dust_to_gas))


def _require_drag(disk: Structure) -> None:
    if disk.config.drag.method == "none" or disk.gm == 0:
        raise NotMeasurable("Without drag and rotation, neither the migration models nor the drift apply.")


def _model_speeds(dust: Profile, ring: Ring, local_stopping_time: bool) -> dict[str, float]:
    disk, gas = dust.disk, dust.gas
    omega = disk.omega(dust.r)
    local = local_stopping_time or dust.has_varying_grains
    stopping_time = dust["stopping_time"] if local else disk.stokes(dust.r, dust.fluid) / omega
    coupled_time = stopping_time / (1 + dust.on_nodes(dust.sigma) / gas.interpolate(gas.sigma, dust.r))

    gravity = ring.average(stopping_time * dust["g"])
    one_fluid = gravity + ring.average(stopping_time * dust["pressure_force"])
    two_fluid = ring.average(
        coupled_time * (dust["pressure_force"] - gas.interpolate(gas["pressure_force"], dust.r))
    )
    slip = dust.azimuthal_speed - gas.interpolate(gas.azimuthal_speed, dust.r)
    return {
        "one_fluid": one_fluid + ring.average(stopping_time * 2 * omega * dust.azimuthal_speed),
        "one_fluid_without_coriolis": one_fluid,
        "two_fluid": two_fluid + ring.average(coupled_time * 2 * omega * slip),
        "two_fluid_without_coriolis": two_fluid,
        "homogeneous_gravity": gravity,
    }
