"""The pictures of a run, a list of snapshots or one snapshot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.plots import dynamics, fits, histories, maps, profiles, sizes
from mpisgi.analysis.plots.scene import Scene, Shown
from mpisgi.analysis.rings import MIN_CONTRAST
from mpisgi.analysis.snapshots import NotMeasurable, RunLike
from mpisgi.errors import InputError
from mpisgi.model.fields import FluidName
from mpisgi.storage.reader import Run
from mpisgi.storage.results import write_results

__all__ = ["NAMES", "Pictures", "draw", "plot_run"]

_STILLS: dict[str, tuple[Callable[[Figure, Scene], object], tuple[float, float]]] = {
    "overview": (maps.draw_overview, style.WIDE),
    "profiles": (profiles.draw_profiles, style.TALL),
    "radius_time": (maps.draw_radius_time, style.SIZE),
    "face_on": (maps.draw_face_on, style.SQUARE),
    "disk": (histories.draw_disk, style.WIDE),
    "rings": (histories.draw_rings, style.LARGE),
    "line_mass": (histories.draw_line_mass, style.SIZE),
    "cell_tracks": (histories.draw_cell_tracks, style.SIZE),
    "angular_momentum": (histories.draw_angular_momentum, style.SIZE),
    "growth": (fits.draw_growth, style.SIZE),
    "collapse": (fits.draw_collapse, style.SIZE),
    "forces": (dynamics.draw_forces, style.SIZE),
    "gravity_split": (dynamics.draw_gravity_split, style.SIZE),
    "migration": (dynamics.draw_migration, style.WIDE),
    "drift": (dynamics.draw_drift, style.SIZE),
    "grain_size": (profiles.draw_grain_size, style.WIDE),
    "size_distribution": (sizes.draw_size_distribution, style.SIZE),
    "dust_fluids": (profiles.draw_dust_fluids, style.SIZE),
    "planetesimals": (profiles.draw_planetesimals, style.WIDE),
}
NAMES = (*_STILLS, "animation")


@dataclass
class Pictures:
    """The files written, and the reason for each picture that the run cannot give, both by name."""

    written: dict[str, Path]
    left_out: dict[str, str]


def draw(run: RunLike, name: str = "profiles", **choices: Any) -> Figure:
    """Draw one picture, and write no file.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    name : str
        One of `NAMES`, but not "animation".
    **choices
        `min_contrast`, `quantity`, `fluid`, `times`, `time_range`, `radii` and `limits`, as for `plot_run`.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it. A picture that the run cannot give raises `NotMeasurable`.

    Examples
    --------
    >>> figure = mpisgi.analysis.plots.draw(sim.snapshot(), "profiles", radii=(20, 150))
    >>> figure.savefig("profiles.pdf")
    """
    _check_names([name], tuple(_STILLS))
    return _draw(Scene(run, **choices), name)


def plot_run(
    run: RunLike,
    folder: str | Path | None = None,
    names: Sequence[str] = NAMES,
    file_format: str = "png",
    min_contrast: float = MIN_CONTRAST,
    quantity: Shown = "auto",
    fluid: FluidName = "dust",
    *,
    times: Any = None,
    time_range: Any = None,
    radii: Any = None,
    limits: Any = None,
) -> Pictures:
    """Write pictures, as `mpisgi plot` does. No file of your own is lost.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    folder : str or Path, optional
        By default `plots` in the run's folder.
    names : list of str
        Some of `NAMES`.
    file_format : str
        Such as "png", "pdf" or "svg". The animation is always a GIF.
    min_contrast, fluid
        As for `find_rings`.
    quantity : {"auto", "sigma", "contrast"}
        Show g/cm², or the density over its unperturbed value. "auto" is the contrast in a uniform disk alone.
    times : list of float or Quantity, optional
        The times of the profiles, in yr. The other pictures end at the last of them.
    time_range, radii, limits : pair of float or Quantity, optional
        The ends of the axes: of the time in yr, of the radius in au, and of the dust's density or contrast.

    Returns
    -------
    Pictures

    Examples
    --------
    >>> plot_run(run, "paper", ["profiles"], "pdf", times=[0.1, 0.3, 1] * u.Myr, limits=(1e-4, 10))
    """
    run, names = Run.of(run), [names] if isinstance(names, str) else names
    _check_names(names, NAMES)
    style.check_format(file_format)
    if (folder := folder or (run.path and run.path / "plots")) is None:
        raise InputError("These snapshots are in no folder. Give `folder`, or call `draw` to write no file.")
    scene = Scene(run, min_contrast, quantity, fluid, times, time_range, radii, limits)
    files = {name: f"{name}.{'gif' if name == 'animation' else file_format}" for name in names}
    contents, left_out = {}, {}
    for name, file in files.items():
        try:
            if name == "animation":
                contents[file] = maps.animation(scene)
            else:
                contents[file] = style.encode(_draw(scene, name), file_format)
        except NotMeasurable as reason:
            left_out[name] = str(reason)
    paths = write_results(folder, "plot", contents, stale=files.values())
    return Pictures({name: paths[file] for name, file in files.items() if file in paths}, left_out)


def _draw(scene: Scene, name: str) -> Figure:
    function, size = _STILLS[name]
    with style.canvas(size) as figure:
        function(figure, scene)
    return figure


def _check_names(names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"There is no picture named {name!r}. Choose from: {', '.join(known)}.")
