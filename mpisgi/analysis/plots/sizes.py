"""The dust's density against radius and size, with the usual limits on growth.

Birnstiel, Klahr & Ercolano (2012) estimate those limits. With gamma = |d ln P/d ln r| in the midplane,

    drift            St = (Sigma_d / Sigma) v_K^2 / (gamma c^2)       where grains drift as fast as they grow
    fragmentation    St + 1 / St = 3 alpha c^2 / v_frag^2             by turbulence
                     St = 2 v_frag v_K / (gamma c^2)                  by drift, if that is the lower
"""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.plots.maps import add_color_bar
from mpisgi.analysis.plots.scene import DENSITY_UNIT, Scene
from mpisgi.analysis.snapshots import NotMeasurable
from mpisgi.constants import AU_IN_CM
from mpisgi.model.fields import Array
from mpisgi.storage.groups import Group

_FAINTEST = 1e-6  # of the highest density
_LINES = {"Drift limit": ("#56B4E9", "-"), "Fragmentation limit": ("#00E0A0", "-"), "St = 1": ("white", ":")}


def draw_size_distribution(figure: Figure, scene: Scene) -> None:
    """The last snapshot's surface density in each e-fold of grain radius."""
    if not scene.disk.config.dust.coagulates:
        raise NotMeasurable('The grains of a cell have a distribution only with dust.growth = "coagulation".')
    dust, axes = scene.run[-1].dusts[0], figure.subplots()
    radius, sizes = scene.radius_axis(axes), dust.values("sizes") * AU_IN_CM
    ratio = sizes[1] / sizes[0]
    density, size_edges = dust.values("sigma_by_size").T / np.log(ratio), np.append(sizes, sizes[-1] * ratio)
    norm = LogNorm(*(scene.limits or (_FAINTEST * density.max(), density.max())))
    colors = colormaps[style.DENSITY_COLORMAP]
    image = np.maximum(density, norm.vmin or 0.0)
    mesh = axes.pcolormesh(
        radius(dust.values("r")), size_edges / np.sqrt(ratio), image, norm=norm, cmap=colors, rasterized=True
    )
    for (label, (color, dashes)), limit in zip(_LINES.items(), growth_limits(dust), strict=True):
        axes.plot(radius(dust.values("centers")), limit * AU_IN_CM, dashes, color=color, label=label)
    largest = sizes[(density > _FAINTEST * density.max()).any(axis=1)].max()
    axes.set(yscale="log", ylim=(sizes[0], 30 * largest), ylabel="Grain radius (cm)", facecolor=colors(0.0))
    axes.set_title(style.time_label(scene.times[-1]))
    axes.grid(False)
    axes.legend(loc="upper right", labelcolor="white", frameon=False)
    add_color_bar(axes, mesh, rf"d$\Sigma_\mathrm{{d}}$/d ln $a$ {DENSITY_UNIT}", pad=0.02)


def growth_limits(dust: Group) -> Array:
    """Rows of the radii in au at the drift limit, the fragmentation limit and St = 1. NaN means no limit."""
    disk, gas, r = dust.snapshot.structure, dust.snapshot.gas, dust.values("centers")
    speed, density = disk.isothermal_speed("gas", r), gas.grid.interpolate(gas.values("sigma"), r)
    # gamma c^2 / v_K is twice the headwind of the midplane.
    push = gas.grid.interpolate(gas.values("pressure_force"), r) + speed * speed * disk.flaring(r)
    fastest_drift = abs(push / (2 * disk.omega(r)) + disk.config.gas.headwind) + 1e-300
    stirring = 1.5 * disk.dust_alpha(r) * np.square(speed / disk.fragmentation_speed(r))
    with np.errstate(invalid="ignore"):
        by_turbulence = 1 / (stirring + np.sqrt(stirring * stirring - 1))
    by_drift = disk.fragmentation_speed(r) / fastest_drift
    breaking = np.fmin(by_turbulence, np.where(by_drift < 1, by_drift, np.nan))
    drifting = dust.values("sigma") / density * disk.omega(r) * disk.local_radius(r) / (2 * fastest_drift)
    limits = np.log([np.where(drifting < 1, drifting, np.nan), breaking, np.ones_like(r)])
    radii = np.log(dust.values("sizes"))
    rows = zip(limits.T, np.log(dust.values("stokes_by_size")), strict=True)
    return np.exp([np.interp(limit, stokes, radii, np.nan, np.nan) for limit, stokes in rows]).T
