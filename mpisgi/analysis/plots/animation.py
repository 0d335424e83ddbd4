"""An animated GIF of the face-on picture beside the profile."""

import io

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image

from mpisgi.analysis import style
from mpisgi.analysis.plots.density import DensityScale
from mpisgi.analysis.plots.maps import face_on_pixels, map_rows, show_face_on, visible_radius
from mpisgi.analysis.plots.scene import Scene

_MOST_FRAMES = 60
_FRAME_MS = 100
_LAST_FRAME_MS = 2000
_DPI = 80
_FACE_ON_PIXELS = 400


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
