"""The pictures of an observation and of a comparison."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, PowerNorm
from matplotlib.patches import Ellipse
from matplotlib.ticker import NullLocator

from mpisgi.analysis import style
from mpisgi.analysis.files import writing
from mpisgi.model.fields import Array
from mpisgi.observing.image import PixelGrid
from mpisgi.observing.view import View

if TYPE_CHECKING:
    from mpisgi.observing.comparison import Comparison
    from mpisgi.observing.observation import Observation

Span = tuple[float, float]

_MARGIN = 1.12  # of the pictures, in outer radii of the grid
_MOST_PIXELS_DRAWN = 700
_INTENSITY_LABEL = "Intensity\n(mJy/beam)"


def draw_observation(path: Path, observation: Observation) -> None:
    """The image, beside the profiles of the dust, of its light and of the gas's rotation."""
    disk, view, profile = observation.dust.disk, observation.setup.view, observation.profile
    span = disk.inner, disk.outer
    radii, indexed = profile["radius_au"].value, "spectral_index" in profile.colnames
    # Margins are fixed and text is plain, since the layout engine and mathtext would double the time.
    with style.canvas((12.0, 5.8)) as figure, rc_context({"axes.formatter.use_mathtext": False}):
        figure.set_layout_engine("none")
        sky = figure.add_axes((0.075, 0.11, 0.385, 0.385 * 12 / 5.8))
        picture = show_observation(sky, observation)
        figure.colorbar(picture, figure.add_axes((0.465, 0.11, 0.012, 0.385 * 12 / 5.8))).ax.set_title(
            "mJy/beam", fontsize=11, loc="left", pad=12
        )
        layout = {"left": 0.63, "right": 0.985, "bottom": 0.11, "top": 0.907, "hspace": 0.08}
        panels = figure.subplots(3 + indexed, sharex=True, gridspec_kw=layout)
        light, density, rotation = panels[0], panels[-2], panels[-1]

        for suffix, wavelength in zip(("", "_2"), observation.setup.wavelengths, strict=False):
            intensity = 1e3 * view.beam.area * profile[f"intensity{suffix}"].value
            light.plot(radii, intensity, label=f"{10 * wavelength:.3g} mm")
        brightest = max(
            np.max(line.get_ydata(), where=profile["on_grid"], initial=1e-30) for line in light.lines
        )
        light.set(ylabel=_INTENSITY_LABEL, ylim=(0, 1.15 * brightest))
        if indexed:
            light.legend(loc="upper right", ncols=2)
            shown = radii < _MARGIN * disk.outer
            panels[1].plot(radii[shown], profile["spectral_index"][shown], color=style.THEORY)
            panels[1].set_ylabel("Spectral\nindex")
        _show_dust(density, observation)
        speeds = observation.rotation
        rotation.plot(
            speeds["radius_au"].value, speeds["departure"].value, color=style.GAS, lw=0.8, alpha=0.5
        )
        rotation.plot(speeds["radius_au"].value, speeds["departure_in_beam"].value, color=style.GAS)
        rotation.set(ylabel="Gas v − vₖ\n(m/s)", xlabel="Radius (au)")
        for axes in panels:
            _shade_outside(axes, span)
            axes.locator_params("y" if axes is not density else "x", nbins=4 if axes is not density else 6)
            axes.yaxis.set_label_coords(-0.14, 0.5)
        if not observation.setup.grid_only:
            light.set_title("Grey: beyond the simulated grid", fontsize=11, color=style.GUIDE, loc="right")
        with writing(path):
            figure.savefig(path, pil_kwargs={"compress_level": 3})


def show_observation(axes: Axes, observation: Observation) -> ScalarMappable:
    """The image in mJy/beam, scaled to the simulated part of the disk, with the rest in grey."""
    disk, setup = observation.dust.disk, observation.setup
    span = disk.inner, disk.outer
    picture = _show_sky(axes, observation.image.value, observation.grid, setup.view, span)
    flux = 1e3 * observation.flux.value
    axes.set_title(
        f"{observation.snapshot.time_yr:,.0f} yr at {10 * setup.wavelengths[0]:.3g} mm, "
        f"{setup.view.distance:.4g} pc: {flux:,.{0 if flux >= 100 else 1 if flux >= 10 else 3}f} mJy"
    )
    return picture


def _show_dust(axes: Axes, observation: Observation) -> None:
    dust, disk = observation.snapshot.dust, observation.dust.disk
    assert dust is not None
    edges, sigma = dust.values("r"), dust.values("sigma")
    axes.plot(edges, np.append(sigma, sigma[-1:]), drawstyle="steps-post", color=style.MEASURED, lw=1.0)
    typical = float(np.median(disk.surface_density("dust", np.linspace(disk.inner, disk.outer))))
    low, high = max(sigma.min(initial=typical), 3e-3 * typical), sigma.max(initial=typical)
    axes.set(yscale="log", ylabel="Dust Σ\n(g/cm²)", ylim=(low / 2, 2 * high))
    style.plain_log_ticks(axes.yaxis)
    axes.yaxis.set_minor_locator(NullLocator())


def _shade_outside(axes: Axes, span: Span) -> None:
    low, high = max(span[0] - (_MARGIN - 1) * span[1], 0), _MARGIN * span[1]
    for part in ((low, span[0]), (span[1], high)):
        axes.axvspan(*part, color=style.GUIDE, alpha=0.22, lw=0)
    axes.set_xlim(low, high)


def _show_sky(
    axes: Axes, pixels: Array, grid: PixelGrid, view: View, span: Span, **colors: Any
) -> ScalarMappable:
    """Pixels in Jy/beam, drawn in mJy/beam with the beam in a corner. What lies outside `span` is grey."""
    half = _MARGIN * span[1] / view.distance + view.beam.major
    rows, columns = (np.flatnonzero(np.abs(axis) <= half + grid.size) for axis in (grid.north, grid.east))
    stride = 1 + max(len(rows), len(columns)) // _MOST_PIXELS_DRAWN
    rows, columns = rows[::stride], columns[::stride]
    east, north, shown = grid.east[columns], grid.north[rows], 1e3 * pixels[np.ix_(rows, columns)]
    radius = view.radius(east, north[:, None])
    inside = (radius >= span[0]) & (radius <= span[1])
    if not colors:
        # The bright inner disk spills over the grid's edge, and must not set the scale.
        clear = inside & (radius > min(span[0] + 1.5 * view.resolution, (span[0] + span[1]) / 2))
        top = np.max(shown, where=clear & np.isfinite(shown), initial=1e-30)
        colors = {"cmap": "inferno", "norm": PowerNorm(0.7, 0, 1.15 * top)}
    picture = ScalarMappable(**colors)
    rgba = picture.to_rgba(shown, bytes=True)
    rgba[~inside, :3] = 0.55 * rgba[~inside, :3].mean(axis=1, keepdims=True)
    edge = stride * grid.size / 2
    extent = east[0] + edge, east[-1] - edge, north[0] - edge, north[-1] + edge
    axes.set_facecolor("black")
    axes.imshow(rgba, origin="lower", extent=extent, interpolation="bilinear")
    corner, beam = 0.9 * half - view.beam.major / 2, view.beam
    axes.add_patch(Ellipse((corner, -corner), beam.minor, beam.major, angle=-beam.angle, color="white", lw=0))
    axes.set(xlim=(half, -half), ylim=(-half, half), xlabel="East (arcsec)", ylabel="North (arcsec)")
    axes.tick_params(color="white")
    axes.locator_params(nbins=5)
    return picture


def draw_comparison(path: Path, comparison: Comparison) -> None:
    """The best model over the data with its residual, and how chi^2 runs with time in the best cases."""
    images = comparison.images
    with style.figure(path, (12.0, 5.4 if images is None else 9.4)) as figure:
        if images is None:
            lower = figure.add_subfigure(figure.add_gridspec()[0])
        else:
            rows = figure.add_gridspec(2, height_ratios=(4, 5.4))
            upper, lower = (figure.add_subfigure(rows[row]) for row in (0, 1))
            _show_images(upper.subplots(1, 3, sharey=True), comparison, *images)
        panels = lower.subplot_mosaic("PT;RT", height_ratios=(3, 1.2), width_ratios=(1.7, 1))
        _show_fit(panels["P"], panels["R"], comparison)
        _show_ranking(panels["T"], comparison)


def _show_images(panels: Any, comparison: Comparison, data: Array, model: Array, grid: PixelGrid) -> None:
    where = grid, comparison.setup.view, comparison.span
    first = _show_sky(panels[0], data, *where)
    _show_sky(panels[1], model, *where, cmap=first.cmap, norm=first.norm)
    last = _show_sky(
        panels[2], data - model, *where, cmap="RdBu_r", norm=CenteredNorm(0, first.get_clim()[1])
    )
    for axes, title in zip(panels, ("Data (mJy/beam)", "Model", "Data less model"), strict=True):
        axes.set_title(title)
        axes.label_outer()
    for picture, axes in ((first, panels[1]), (last, panels[2])):
        axes.figure.colorbar(picture, ax=axes, shrink=0.85)


def _show_fit(axes: Axes, below: Axes, comparison: Comparison) -> None:
    table, best = comparison.profile, comparison.best
    radii, compared = table["radius_au"].value, np.asarray(table["compared"])
    per_beam = 1e3 * comparison.setup.view.beam.area
    data, error, model = (per_beam * table[name].value for name in ("intensity", "error", "model"))
    axes.fill_between(radii, data - error, data + error, color=style.MEASURED, alpha=0.15, lw=0)
    axes.plot(radii, data, color=style.MEASURED, label="data")
    axes.plot(radii, model, color=style.DUST, label=f"model, times {best['flux_scale']:.2f}")
    top = max(data[compared].max(), model[compared].max())
    axes.set(ylabel="Intensity (mJy/beam)", ylim=(min(data[compared].min(), 0) - 0.03 * top, 1.2 * top))
    axes.set_title(f"{best['case']} at {best['time_yr']:,.0f} yr", fontsize=11, wrap=True)
    axes.tick_params(labelbottom=False)
    axes.legend(loc="upper right", ncols=2)
    below.axhline(0, color=style.GUIDE, lw=1)
    below.plot(radii[compared], ((data - model) / error)[compared], color=style.GAS)
    below.set(xlabel="Radius (au)", ylabel="Residual\n/ error")
    for each in (axes, below):
        _shade_outside(each, comparison.span)


def _show_ranking(axes: Axes, comparison: Comparison) -> None:
    ranking = comparison.ranking
    for place, case in enumerate(comparison.cases["case"]):
        rows = ranking[ranking["case"] == case]
        rows.sort("time")
        look: Any = {"color": style.GUIDE, "lw": 0.6, "alpha": 0.5, "zorder": 1}
        if place < 3:
            look = {
                "label": ("best case", "second", "third")[place],
                "marker": "." * (len(rows) < 30),
            }
        axes.plot(rows["time"].to_value("kyr"), rows["chi2_per_beam"], **look)
    axes.plot(comparison.best["time_yr"] / 1e3, comparison.best["chi2_per_beam"], "o", color=style.MEASURED)
    axes.set(yscale="log", xlabel="Time (kyr)", ylabel="$\\chi^2$ per beam")
    style.plain_log_ticks(axes.yaxis)
    if len(comparison.cases) > 1:
        axes.legend()
