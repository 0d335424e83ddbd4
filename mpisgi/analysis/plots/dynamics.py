"""What moves a ring: the forces, the migration models and the drift."""

import numpy as np
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.evolved_disk import evolved_conditions
from mpisgi.analysis.migration import force_balance, model_migration, split_gravity
from mpisgi.analysis.plots.scene import Scene
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.snapshots import NotMeasurable
from mpisgi.analysis.tracks import follow_rings
from mpisgi.model.fields import Array
from mpisgi.model.linear.conditions import patch_of

_ACCELERATION = r"(au yr$^{-2}$)"
_DRAINED = 1e-3  # of the unperturbed density
_FORCE_LINES = {
    "gravity": ("-", "self-gravity"),
    "pressure": ("--", "pressure"),
    "rotation": (":", "centrifugal + star"),
}


def draw_forces(figure: Figure, scene: Scene) -> None:
    """The largest force of each kind, through time."""
    balance, axes = force_balance(scene.run, scene.dust), figure.subplots()
    for force, (line, name) in _FORCE_LINES.items():
        for fluid, largest in balance.largest.items():
            if largest[force].any():
                sizes = np.where(largest[force] > 0, largest[force], np.nan)
                # The two fluids feel the same gravity, so the gas's line shows only if it is wider.
                look = {"color": style.FLUID_COLORS[fluid], "linewidth": 3.0 if fluid == "gas" else 1.4}
                axes.semilogy(scene.time(balance.times), sizes, line, label=f"{fluid}: {name}", **look)
    if not axes.lines:
        raise NotMeasurable("No force acts in this run.")
    # A force that starts at round-off would squeeze the rest into the top of the picture.
    highest = max(sizes.max() for largest in balance.largest.values() for sizes in largest.values())
    axes.set_ylim(max(axes.get_ylim()[0], 1e-6 * highest), 2 * highest)
    axes.set_ylabel(f"Largest acceleration {_ACCELERATION}")
    scene.time_axis(axes)
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1.0)


def draw_gravity_split(figure: Figure, scene: Scene) -> None:
    """The two parts of the densest ring's gravity, beside its pressure."""
    ring = scene.tracks[0].rings[-1]
    split, axes = split_gravity(scene.run, ring), figure.subplots()
    axes.axvspan(-ring.fwhm / 2, ring.fwhm / 2, color="0.93", label="FWHM")
    axes.plot(split.offsets, split.symmetric, label="gravity, symmetric part")
    axes.plot(split.offsets, split.pressure, "--", label="dust pressure")
    axes.axhline(split.homogeneous, color=style.THEORY, label="gravity, homogeneous part")
    axes.set(xlabel="Distance from the ring's centre (au)", ylabel=f"Acceleration {_ACCELERATION}")
    axes.set_title(f"Ring at {ring.radius:.4g} au")
    figure.legend(loc="outside upper center", ncols=2)


def draw_migration(figure: Figure, scene: Scene) -> None:
    """The densest ring's path beside the models'."""
    migration, radius, time = model_migration(scene.run, scene.tracks[0]), scene.radius, scene.time
    times = time(migration.times)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, model, title in zip(
        panels, ("one_fluid", "two_fluid"), ("One fluid", "Two fluids"), strict=True
    ):
        axes.plot(times, radius(migration.radii), "o", color=style.MEASURED, label="ring")
        for key, line, name in ((model, "-", "with"), (f"{model}_without_coriolis", "--", "without")):
            label = f"model {name} Coriolis term: {migration.ratio(key):.2f} × measured"
            axes.plot(times, radius(migration.path(key)), line, label=label)
        axes.set(xlabel=time.label, title=title)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))
    # Where the gas has a headwind, the model without the Coriolis term is wrong by far more than this.
    ends = radius(migration.radii[0] + migration.displacement * np.array([-0.3, 2.0]))
    panels[0].set(ylabel=radius.label, ylim=sorted(ends))


def draw_drift(figure: Figure, scene: Scene) -> None:
    """The radial speeds in the last snapshot, beside Nakagawa's steady drift and the rings' own speeds."""
    dust, axes = scene.profile(scene.dust), figure.subplots()
    radius = scene.radius_axis(axes)
    r, dust_drift, gas_drift = _steady_drift(dust)
    for profile, steady in ((dust, dust_drift), (dust.gas, gas_drift)):
        color, places = style.FLUID_COLORS[profile.kind], profile.wrap(profile.r)
        order = np.argsort(places)
        # The few nodes of drained dust may have any speed, and would set the scale.
        speeds = np.where(profile.on_nodes(profile.contrast) > _DRAINED, profile["v_r"], np.nan)
        axes.plot(radius(places[order]), speeds[order], color=color, linewidth=1, label=profile.kind)
        steady = np.where(
            np.isfinite(np.interp(r, places[order], speeds[order], np.nan, np.nan)), steady, np.nan
        )
        axes.plot(radius(r), steady, "--", color=color, label=f"{profile.kind}, Nakagawa's drift")
    tracks = follow_rings(scene.run, scene.min_contrast, scene.dust)
    if moving := [track for track in tracks if track.first < track.last == len(scene.run) - 1]:
        radii = radius([track.rings[-1].radius for track in moving])
        speeds = np.array([track.migration_speed for track in moving])
        axes.plot(radii, speeds, "o", color=style.MEASURED, markersize=6, label="rings")
    axes.set(ylabel=r"Radial velocity (au yr$^{-1}$)", title=style.time_label(dust.time))
    figure.legend(loc="outside upper center", ncols=2)


def _steady_drift(dust: Profile) -> tuple[Array, Array, Array]:
    """Radii, and the dust's and gas's speeds in the initial disk; or the present one, if grains vary."""
    disk = dust.disk
    if disk.sheet or not dust.has_varying_grains:
        r = np.geomspace(disk.inner, disk.outer, 1000)
        drift = disk.drift(r, fluid=dust.fluid)
        return r, drift.dust_radial, drift.gas_radial
    now = evolved_conditions(disk, dust.snapshot)
    gas, *dusts = (flow[0] + np.zeros_like(now.r) for flow in patch_of(disk, now).flows)
    if not dust.is_total:
        return now.r, dusts[disk.dusts.index(dust.fluid)], gas
    return now.r, np.average(dusts, axis=0, weights=now.dusts), gas
