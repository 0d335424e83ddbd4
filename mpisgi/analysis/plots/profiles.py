"""Profiles against radius: of the densities, the grains' sizes, the dust fluids and the planetesimals."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.plots.maps import add_color_bar, map_rows, show_radius_time
from mpisgi.analysis.plots.scene import DENSITY_UNIT, DensityScale, Scale, Scene, outline, spread_evenly
from mpisgi.analysis.profile import Profile, is_uniform, profiles
from mpisgi.analysis.snapshots import NotMeasurable, nearest, require_history
from mpisgi.analysis.summary import planetesimal_masses
from mpisgi.constants import AU_IN_CM
from mpisgi.model.fields import PLANETESIMALS, Array
from mpisgi.storage.regrid import middles

_SIZE_COLORMAP = "viridis"
_MOST_FLUID_LINES = 12
_NO_DUST = 1e-6  # of the unperturbed density; the size of less dust than this is not shown


def draw_profiles(figure: Figure, scene: Scene) -> None:
    """The dust and the gas at a few times.

    In a uniform disk rings come late, while any other drains fastest at first. In g/cm^2 the first snapshot
    is drawn too, since the scale does not show what has changed.
    """
    start, end = scene.time_range[0], scene.times[-1]
    shares = [0.0] * scene.shows_sigma + (
        [1 / 2, 2 / 3, 1] if is_uniform(scene.disk) else [0.03, 0.1, 0.3, 1]
    )
    few = range(len(scene.run)) if len(scene.run) <= len(shares) and start <= scene.times[0] else None
    indices = (
        scene.chosen or few or sorted({nearest(scene.run, start + (end - start) * share) for share in shares})
    )
    colors = colormaps["viridis"](np.linspace(0.05, 0.85, len(indices))[::-1])
    fluids = (scene.dust, "gas") if scene.disk.has_dust else ("gas",)
    panels = figure.subplots(len(fluids), sharex=True, squeeze=False)[:, 0]
    for axes, fluid in zip(panels, fluids, strict=True):
        shown = [scene.profile(fluid, index) for index in indices]
        density, radius = DensityScale(scene, shown), scene.radius_axis(axes)
        density.on_axis(axes)
        for profile, color in zip(shown, colors, strict=True):
            r, values = density.outline(profile)
            axes.plot(radius(r), values, label=style.time_label(profile.time), color=color)
        axes.label_outer()
    figure.legend(
        handles=panels[0].lines, loc="outside upper center", ncols=5, columnspacing=1, handlelength=1.2
    )


def draw_grain_size(figure: Figure, scene: Scene) -> None:
    """The grains' mean radius against radius and time, beside their last sizes and Stokes numbers."""
    last = scene.profile(scene.dust)
    if not last.has_varying_grains:
        raise NotMeasurable("The dust's grains do not grow, and have a single size.")
    sizes = {
        index: _where_dust_is(scene.profile(scene.dust, index), "grain_radius") for index in map_rows(scene)
    }
    known = np.concatenate([values[np.isfinite(values)] for _, values in sizes.values()])
    if not len(known):
        raise NotMeasurable("No dust is left to have a size.")
    size = _size_scale(known.max())

    def row(index: int, edges: Array) -> Array:
        return size(np.interp(middles(edges), *sizes[index]))

    panels = figure.subplot_mosaic([["map", "size"], ["map", "stokes"]], width_ratios=(1.25, 1))
    norm = LogNorm(*size([known.min(), max(known.max(), 1.001 * known.min())]))
    show_radius_time(panels["map"], scene, row, norm, _SIZE_COLORMAP, size.label)
    for name, field, scale in (("size", "grain_radius", size), ("stokes", "stokes", np.asarray)):
        axes, (r, values) = panels[name], _where_dust_is(last, field)
        axes.semilogy(scene.radius_axis(axes)(r), scale(values))
        style.plain_log_ticks(axes.yaxis)
    panels["size"].set(xlabel="", ylabel=size.label, title=style.time_label(last.time))
    panels["stokes"].set_ylabel("Stokes number")


def _size_scale(largest: float) -> Scale:
    """A unit for grain radii, which are in au, that suits the largest."""
    name, unit = ("mm", 0.1 / AU_IN_CM) if largest * AU_IN_CM > 5e-3 else ("µm", 1e-4 / AU_IN_CM)
    return Scale(f"Grain radius ({name})", unit=unit, logarithmic=True)


def _where_dust_is(dust: Profile, field: str) -> tuple[Array, Array]:
    return outline(dust, np.where(dust.contrast > _NO_DUST, dust[field], np.nan), np.nan)


def draw_dust_fluids(figure: Figure, scene: Scene) -> None:
    """Each dust fluid's last surface density, coloured by grain size, and their total."""
    if len(scene.disk.dusts) < 2:
        raise NotMeasurable("The dust is not split into several sizes.")
    total = scene.profile("dust")
    fluids = [total.fluids[index] for index in spread_evenly(len(total.fluids), _MOST_FLUID_LINES)]
    radii = [fluid.mean_by_mass("grain_radius") for fluid in fluids]
    size = _size_scale(max(radii))
    norm = LogNorm(*size([min(radii) / 1.2, max(radii) * 1.2]))
    axes = figure.subplots()
    radius = scene.radius_axis(axes)
    density = DensityScale(scene, [total, *fluids], sigma=True)
    density.on_axis(axes)
    for fluid, color in zip(fluids, colormaps[_SIZE_COLORMAP](norm(size(radii))), strict=True):
        r, sigma = density.outline(fluid)
        axes.plot(radius(r), sigma, color=color, linewidth=1.3)
    r, sigma = density.outline(total)
    axes.plot(radius(r), sigma, color=style.MEASURED, linewidth=3, zorder=1)
    axes.set(
        ylabel=f"Dust surface density {DENSITY_UNIT}",
        title=f"{style.time_label(total.time)}; black is the total",
    )
    add_color_bar(axes, ScalarMappable(norm, _SIZE_COLORMAP), size.label, pad=0.01)


def draw_planetesimals(figure: Figure, scene: Scene) -> None:
    """The mass of the planetesimals and of the dust through time, beside where both are at the end."""
    masses = planetesimal_masses(scene.run)
    require_history(scene.run, "the planetesimals' history")
    left, right = figure.subplots(1, 2)
    times = scene.time_axis(left)(scene.times)
    left.plot(times, [dust.mass_earth for dust in profiles(scene.run, scene.dust)], label="dust on the grid")
    left.plot(times, masses, color=style.PLANETESIMALS, label="planetesimals")
    left.set(ylabel=r"Mass ($M_\oplus$)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)

    dust, made = scene.profile(scene.dust), scene.profile(PLANETESIMALS)
    radius, density = scene.radius_axis(right), DensityScale(scene, [made, dust], sigma=True)
    density.on_axis(right)
    r, sigma = density.outline(dust)
    floor = right.get_ylim()[0] / 2
    right.stairs(
        np.maximum(made.sigma, floor),
        radius(made.r),
        baseline=floor,
        fill=True,
        color=style.PLANETESIMALS,
        alpha=0.6,
    )
    right.plot(radius(r), sigma, linewidth=1.3)
    right.set(ylabel=f"Surface density {DENSITY_UNIT}", title=style.time_label(dust.time))
