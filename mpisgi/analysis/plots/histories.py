"""The disk, its rings and single cells through time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.plots.scene import CONTRAST, DENSITY, Scene, fluid_title, spread_evenly
from mpisgi.analysis.profile import profiles
from mpisgi.analysis.snapshots import NotMeasurable, require_history
from mpisgi.analysis.summary import disk_record
from mpisgi.analysis.tracks import Track, follow_rings
from mpisgi.model.fields import Array, FluidName

_NODES = 80
_COLORS = style.FLUID_COLORS | {"planetesimal": style.PLANETESIMALS}


def draw_disk(figure: Figure, scene: Scene) -> None:
    """The masses on the grid, and the radii that hold nine tenths of them."""
    require_history(scene.run, "the disk's history")
    if scene.disk.config.grid.boundary != "open":
        raise NotMeasurable("No mass crosses the edges of this grid.")
    records = [disk_record(snapshot, scene.dust) for snapshot in scene.run]
    masses, radii = figure.subplots(1, 2)
    for axes, key in ((masses, "mass_earth"), (radii, "radius_au")):
        times = scene.time_axis(axes)(scene.times)
        for kind, color in _COLORS.items():
            if any(values := [record.get(f"{kind}_{key}") for record in records]):
                axes.plot(
                    times, values, color=color, label="planetesimals" if kind == "planetesimal" else kind
                )
    masses.set(ylabel=r"Mass on the grid ($M_\oplus$)", yscale="log")
    masses.set_ylim(
        max(masses.get_ylim()[0], 1e-7 * records[0]["gas_mass_earth"]), 2 * records[0]["gas_mass_earth"]
    )
    radii.set(ylabel="Radius of 90% of the mass (au)", ylim=(0, None))
    figure.legend(handles=masses.lines, loc="outside upper center", ncols=3)


def draw_rings(figure: Figure, scene: Scene) -> None:
    """The peak, width, gap depth and migration of the densest rings."""
    field, labels = ("sigma", DENSITY) if scene.shows_sigma else ("contrast", CONTRAST)
    (peak, width), (gap, shift) = figure.subplots(2, 2, sharex=True)
    panels = {
        field: (peak, f"Peak  {labels['dust']}"),
        "fwhm": (width, "FWHM (au)"),
        "gap_depth": (gap, "Gap depth"),
    }
    for quantity, (axes, label) in panels.items():
        tracks = _plot_rings(axes, scene, quantity)
        axes.set(yscale="log", ylabel=label)
        style.plain_log_ticks(axes.yaxis)
    for track in tracks:
        shift.plot(scene.time(track.times), np.subtract(track.centers, track.centers[0]), ".-")
    shift.set(ylabel="Migration since forming (au)", xlabel=scene.time.label)
    peak.set_xlabel("")
    width.set_xlabel("")
    figure.legend(handles=peak.lines, loc="outside upper center", ncols=3)


def draw_line_mass(figure: Figure, scene: Scene) -> None:
    """The line mass of the densest rings, over the critical one."""
    axes = figure.subplots()
    if _plot_rings(axes, scene, "line_mass_over_critical")[0].rings[-1].line_mass_over_critical is None:
        raise NotMeasurable("Dust without a velocity dispersion has no critical line mass.")
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1)
    axes.axhline(1, color=style.GUIDE, linestyle="--")
    axes.set(ylabel=r"Line mass $/\ (2c_\mathrm{d}^2/G)$", ylim=(0, 1.08 * axes.get_ylim()[1]))


def _plot_rings(axes: Axes, scene: Scene, quantity: str) -> list[Track]:
    """A line for each of the rings that were ever densest, as many as there are colours."""
    require_history(scene.run, "a ring's history")
    tracks = follow_rings(scene.run, scene.min_contrast, scene.dust) or scene.tracks
    tracks = sorted(tracks, key=lambda track: -sum(ring.sigma for ring in track.rings))[: len(style.COLORS)]
    for track in tracks:
        values = [getattr(ring, quantity) for ring in track.rings]
        axes.plot(scene.time(track.times), values, ".-", label=f"ring at {track.rings[-1].radius:.4g} au")
    axes.set(xlabel=scene.time.label, xlim=scene.time(scene.time_range) if scene.is_cropped else None)
    return tracks


def draw_cell_tracks(figure: Figure, scene: Scene) -> None:
    """The radii of some of the nodes through time."""
    fluid = _with_own_nodes(scene)
    first, last = scene.profile(fluid, 0), scene.profile(fluid)["id"]
    newcomers = last[~np.isin(last, first["id"])]
    stride = max(len(first.r) // _NODES, 1)
    paths = _node_paths(scene, fluid, np.concatenate([first["id"][::stride], newcomers[::stride]]), "r")
    axes, radius = figure.subplots(), scene.radius
    axes.plot(scene.time_axis(axes)(scene.times), radius(paths), color=_COLORS[first.kind], linewidth=0.6)
    axes.set_title(f"{fluid_title(first)} cells" + (f", one in {stride}" if stride > 1 else ""))
    axes.set(ylabel=radius.label, yscale="log" if radius.logarithmic else "linear", ylim=radius(scene.radii))
    style.plain_log_ticks(axes.yaxis)


def draw_angular_momentum(figure: Figure, scene: Scene) -> None:
    """Both fluids around the densest ring, in units of the Keplerian value at 1 au, as in the paper."""
    track, disk, axes = scene.tracks[0], scene.disk, figure.subplots()
    if disk.gm == 0:
        raise NotMeasurable("Without a star there is no angular momentum to show.")
    reach = max(np.ptp(track.centers), 0.04 * disk.length)
    for fluid, count, width in ((_with_own_nodes(scene), 40, 0.6), ("gas", 10, 1.6)):
        profile = scene.profile(fluid, track.first)
        ids = profile["id"][
            (profile.r > min(track.centers) - reach) & (profile.r < max(track.centers) + reach)
        ]
        paths = _node_paths(scene, fluid, ids[spread_evenly(len(ids), count)], "l") / np.sqrt(disk.gm)
        axes.plot(scene.time_axis(axes)(scene.times), paths, color=_COLORS[profile.kind], linewidth=width)
        axes.plot([], color=_COLORS[profile.kind], linewidth=width, label=f"{fluid_title(profile)} cells")
    axes.set_ylabel(r"Angular momentum  $l\,/\,l_\mathrm{K}(1\,\mathrm{au})$")
    figure.legend(loc="outside upper center", ncols=2)


def _node_paths(scene: Scene, fluid: FluidName, ids: np.ndarray, field: str) -> Array:
    """A field of the nodes `ids`, with a row for each snapshot, and NaN where a node does not exist."""
    require_history(scene.run, "the paths of cells")
    rows = ((profile[field], profile.places_of(ids)) for profile in profiles(scene.run, fluid))
    return np.array([np.where(places >= 0, values[places], np.nan) for values, places in rows])


def _with_own_nodes(scene: Scene) -> FluidName:
    """The fluid whose nodes to follow. For the total of several, it is that of the largest grains."""
    return scene.disk.dusts[-1] if scene.leading == "dust" else scene.leading
