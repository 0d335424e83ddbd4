"""The density as an image: against radius and time, face on, and as an animated GIF."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from PIL import Image

from mpisgi.analysis import style
from mpisgi.analysis.plots.scene import DensityScale, Scene, spread_evenly
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.snapshots import nearest, require_history
from mpisgi.model.fields import Array
from mpisgi.storage.regrid import middles

_MAP_BINS = 400
_MAP_ROWS = 600
_FACE_ON_BINS = 200  # from the star to the edge of the picture
_MOST_FRAMES = 60
_FRAME_MS = 100
_LAST_FRAME_MS = 2000
_DPI = 80
_FACE_ON_PIXELS = 400


def binned(r: Array, values: Array, edges: Array) -> Array:
    """The highest value of a line in each bin, so that a ring thinner than a bin still shows."""
    highest, within = np.interp(middles(edges), r, values), (r > edges[0]) & (r < edges[-1])
    np.maximum.at(highest, np.searchsorted(edges, r[within]) - 1, values[within])
    return highest


def draw_overview(figure: Figure, scene: Scene) -> None:
    """The last snapshot face on, beside how it came to be."""
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.3))
    density, profile = _show_density_history(right, scene), scene.profile(scene.leading)
    show_face_on(left, scene, profile, density, visible_radius(scene, profile))
    left.set_title(style.time_label(profile.time))


def draw_radius_time(figure: Figure, scene: Scene) -> None:
    """The density against radius and time."""
    _show_density_history(figure.subplots(), scene)


def _show_density_history(axes: Axes, scene: Scene) -> DensityScale:
    density = DensityScale(scene, (scene.profile(scene.leading, index) for index in map_rows(scene)))

    def row(index: int, edges: Array) -> Array:
        return binned(*density.outline(scene.profile(scene.leading, index)), edges)

    show_radius_time(axes, scene, row, density.norm(), density.colormap, density.label)
    return density


def map_rows(scene: Scene, most: int = _MAP_ROWS) -> list[int]:
    """The snapshots that a radius-time map shows."""
    require_history(scene.run, "a picture through time")
    first = min(nearest(scene.run, scene.time_range[0]), len(scene.run) - 2)
    return [first + index for index in spread_evenly(len(scene.run) - first, most)]


def show_radius_time(
    axes: Axes, scene: Scene, row: Callable[[int, Array], Array], norm: Normalize, colormap: str, label: str
) -> None:
    """A map with a colour bar. `row(index, edges)` gives one snapshot's values between these radii."""
    indices, radius, time = map_rows(scene), scene.radius_axis(axes), scene.time
    edges = (np.geomspace if radius.logarithmic else np.linspace)(*scene.radii, _MAP_BINS + 1)
    times = scene.times[indices]
    time_edges = np.concatenate([times[:1], middles(times), times[-1:]])
    image = np.array([row(index, edges) for index in indices])
    mesh = axes.pcolormesh(radius(edges), time(time_edges), image, norm=norm, cmap=colormap, rasterized=True)
    axes.set(ylabel=time.label, ylim=time(scene.time_range))
    add_color_bar(axes, mesh, label, pad=0.02)


def add_color_bar(axes: Axes, image: ScalarMappable, label: str, **placement: Any) -> None:
    """A colour bar beside `axes`."""
    style.plain_log_ticks(axes.figure.colorbar(image, ax=axes, label=label, **placement).ax.yaxis)


def draw_face_on(figure: Figure, scene: Scene) -> None:
    """The last snapshot from above."""
    axes, profile = figure.subplots(), scene.profile(scene.leading)
    density = DensityScale(scene, [profile])
    image = show_face_on(axes, scene, profile, density, visible_radius(scene, profile))
    add_color_bar(axes, image, density.label, shrink=0.85)
    axes.set_title(style.time_label(profile.time))


def visible_radius(scene: Scene, profile: Profile) -> float:
    """The outer limit; or, if the disk ends well within the grid, a little beyond nearly all of its mass."""
    outer = scene.radii[1]
    return outer if scene.zoom or scene.is_patch else min(1.3 * profile.radius_enclosing(0.99), outer)


def show_face_on(
    axes: Axes, scene: Scene, profile: Profile, density: DensityScale, outer: float
) -> AxesImage:
    """One snapshot from above: the disk out to `outer`, or a patch of it as a square."""
    if scene.is_patch:
        left, right = scene.radius(scene.radii)
        extent = (left, right, (left - right) / 2, (right - left) / 2)
        axes.set(xlabel=scene.radius.label, ylabel="Distance along the orbit (au)")
    else:
        extent = (-outer, outer, -outer, outer)
        axes.set(
            xlabel="$x$ (au)", ylabel="$y$ (au)", facecolor="black" if density.scale.logarithmic else "white"
        )
    axes.locator_params(nbins=5)
    pixels = face_on_pixels(scene, profile, density, outer)
    return axes.imshow(pixels, density.colormap, density.norm(), extent=extent, interpolation_stage="rgba")


def face_on_pixels(
    scene: Scene, profile: Profile, density: DensityScale, outer: float, size: int = 700
) -> Array:
    """The density seen from above, with NaN outside the domain."""
    inner = scene.radii[0] if scene.is_patch else scene.disk.inner
    count = _FACE_ON_BINS if scene.is_patch else max(int(_FACE_ON_BINS * (1 - inner / outer)), 2)
    edges = np.linspace(inner, outer, count + 1)
    values = binned(*density.outline(profile), edges)
    if scene.is_patch:
        return values[np.newaxis]
    axis = np.linspace(-outer, outer, size)
    radii = np.hypot(axis, axis[:, np.newaxis])
    if density.scale.logarithmic:
        pixels = np.exp(
            np.interp(radii, middles(edges), np.log(np.maximum(values, density.norm().vmin or 0)))
        )
    else:
        pixels = np.interp(radii, middles(edges), values)
    return np.where((radii >= inner) & (radii <= outer), pixels, np.nan)


def animation(scene: Scene) -> bytes:
    """The GIF, with at most 60 of the snapshots."""
    profiles = [scene.profile(scene.leading, index) for index in map_rows(scene, _MOST_FRAMES)]
    density, color = DensityScale(scene, profiles), style.FLUID_COLORS[profiles[0].kind]
    outer = max(visible_radius(scene, profile) for profile in profiles)

    with style.canvas(style.WIDE) as figure:
        figure.set_dpi(_DPI)
        canvas = FigureCanvasAgg(figure)
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.35))
        image = show_face_on(left, scene, profiles[-1], density, outer)
        radius = scene.radius_axis(right)
        density.on_axis(right)
        (line,) = right.plot([], [], color=color)
        title = right.set_title(style.time_label(profiles[-1].time))

        # Axes and labels take most of the time to draw, so they are drawn once.
        for artist in (image, line, title):
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        frames, palette = [], _palette(density.colormap, color)
        for profile in profiles:
            r, values = density.outline(profile)
            image.set_data(face_on_pixels(scene, profile, density, outer, _FACE_ON_PIXELS))
            line.set_data(radius(r), values)
            title.set_text(style.time_label(profile.time))
            canvas.restore_region(background)
            for artist in (image, line, title):
                figure.draw_artist(artist)
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))

    durations = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
    file = io.BytesIO()
    frames[0].save(
        file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=False
    )
    return file.getvalue()


def _palette(colormap: str, line_color: str) -> Image.Image:
    """The 256 colours of every frame. To choose them frame by frame is slow, and makes them flicker."""
    inks = [np.linspace((1, 1, 1), to_rgb(ink), 24) for ink in ("black", line_color)]
    colors = np.concatenate([*inks, colormaps[colormap](np.linspace(0, 1, 208))[:, :3]])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * colors).round().astype(np.uint8).tobytes())
    return palette
