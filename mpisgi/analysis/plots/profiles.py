"""Surface densities against radius."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.plots.density import DensityScale
from mpisgi.analysis.plots.scene import Scene
from mpisgi.analysis.profile import is_uniform
from mpisgi.analysis.snapshots import nearest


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
        profiles = [scene.profile(fluid, index) for index in indices]
        density, radius = DensityScale(scene, profiles), scene.radius_axis(axes)
        density.on_axis(axes)
        for profile, color in zip(profiles, colors, strict=True):
            r, values = density.outline(profile)
            axes.plot(radius(r), values, label=style.time_label(profile.time), color=color)
        axes.label_outer()
    figure.legend(
        handles=panels[0].lines, loc="outside upper center", ncols=5, columnspacing=1, handlelength=1.2
    )
