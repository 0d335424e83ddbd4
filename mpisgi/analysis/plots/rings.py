"""The rings of the last snapshot, through time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.layer import NotMeasurable, require_snapshots
from mpisgi.analysis.plots.labels import CONTRAST, time_scale
from mpisgi.analysis.study import Study

_LINE_MASS = r"Line mass $/\ (2c_\mathrm{d}^2/G)$"


def draw_ring_histories(figure: Figure, study: Study) -> None:
    (contrast, width), (gap, shift) = figure.subplots(2, 2, sharex=True)
    _plot_rings(contrast, study, "contrast")
    _plot_rings(width, study, "fwhm")
    _plot_rings(gap, study, "gap_depth")
    time = time_scale(study)
    for track in study.final_tracks[: len(style.COLORS)]:
        shift.plot(time(track.times), np.subtract(track.centers, track.centers[0]), ".-")
    contrast.set(yscale="log", ylabel=f"Peak  {CONTRAST['dust']}")
    width.set(yscale="log", ylabel="FWHM (au)")
    gap.set(yscale="log", ylabel=r"Gap depth  $\Sigma_\mathrm{d,0}\,/\,\Sigma_\mathrm{d}$", xlabel=time.label)
    shift.set(ylabel="Migration since forming (au)", xlabel=time.label)
    for axes in (contrast, width, gap):
        style.plain_log_ticks(axes.yaxis)
    figure.legend(*contrast.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def draw_line_mass(figure: Figure, study: Study) -> None:
    if study.densest.rings[-1].line_mass_over_critical is None:
        raise NotMeasurable("Dust without a velocity dispersion has no critical line mass.")
    axes = figure.subplots()
    _plot_rings(axes, study, "line_mass_over_critical")
    axes.axhline(1, color=style.GUIDE, linestyle="--", label="critical")
    axes.set(xlabel=time_scale(study).label, ylabel=_LINE_MASS, ylim=(0, 1.08 * axes.get_ylim()[1]))
    axes.legend(ncols=2)


def _plot_rings(axes: Axes, study: Study, quantity: str) -> None:
    """One line for each of the densest rings, as many as there are colours."""
    require_snapshots(study.run, 2, "a ring's history")
    time = time_scale(study)
    for track in study.final_tracks[: len(style.COLORS)]:
        values = [getattr(ring, quantity) for ring in track.rings]
        axes.plot(time(track.times), values, ".-", label=f"ring at {track.rings[-1].radius:.5g} au")
