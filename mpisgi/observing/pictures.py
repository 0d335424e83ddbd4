"""The pictures of an observation and of a comparison."""

from typing import Any

import numpy as np
from astropy.table import QTable
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import LogLocator, NullLocator
from matplotlib.transforms import Affine2D

from mpisgi.analysis import style
from mpisgi.model.fields import Array
from mpisgi.observing.dataset import Sky
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.view import View

Span = tuple[float, float]

_MOST_PIXELS_DRAWN = 700
_LOGARITHMIC_ABOVE = 10.0  # a profile's peak over its median


def overview(
    sky: Sky, dust: DustDisk, profile: QTable, rotation: QTable, flux: float, limits: Span
) -> Figure:
    """The image, beside the profiles of the light, of the dust and of the gas's rotation within `limits`."""
    wavelengths, indexed = profile.meta["wavelengths_mm"], "spectral_index" in profile.colnames
    profile, rotation = (each[_within(each["radius_au"].value, limits)] for each in (profile, rotation))
    radii = profile["radius_au"].value
    with style.canvas((12.0, 5.8)) as figure:
        figure.set_layout_engine("none")  # which would double the time
        axes = figure.add_axes((0.075, 0.11, 0.385, 0.385 * 12 / 5.8))
        picture = _show_sky(axes, sky, limits[1], dust.grid if dust.continued else (0, np.inf))
        axes.set_title(
            f"{style.time_label(dust.snapshot.time_yr)} at {wavelengths[0]:.3g} mm, "
            f"{sky.view.distance:.4g} pc: {1e3 * flux:.4g} mJy"
        )
        bar = figure.colorbar(picture, figure.add_axes((0.465, 0.11, 0.012, 0.385 * 12 / 5.8)), format="%g")
        bar.ax.set_title("mJy/beam", fontsize=11, loc="left", pad=12)
        layout = {"left": 0.63, "right": 0.975, "bottom": 0.11, "top": 0.907, "hspace": 0.12}
        panels = figure.subplots(3 + indexed, sharex=True, gridspec_kw=layout)
        light, density, speed = panels[0], panels[-2], panels[-1]

        lines = [
            1e3 * sky.view.beam.area * profile[name].value for name in profile.colnames if "intens" in name
        ]
        for intensity, wavelength in zip(lines, wavelengths, strict=True):
            light.plot(radii, intensity, label=f"{wavelength:.3g} mm")
        _scale_to(light, np.array(lines)[:, profile["on_grid"]], "Intensity\n(mJy/beam)")
        if indexed:
            light.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)
            panels[1].plot(radii, profile["spectral_index"], color=style.THEORY)
            panels[1].set_ylabel("Spectral\nindex")
        assert dust.snapshot.dust is not None
        edges, sigma = map(dust.snapshot.dust.values, ("r", "sigma"))
        density.step(edges, np.append(sigma[:1], sigma), color=style.MEASURED, lw=1.0)
        shown = _within(edges[1:], limits)
        _scale_to(density, sigma[shown], "Dust Σ\n(g/cm²)")
        for name, look in (("departure", {"lw": 0.8, "alpha": 0.5}), ("departure_in_beam", {})):
            speed.plot(rotation["radius_au"].value, rotation[name].value, color=style.GAS, **look)
        speed.set(ylabel="Gas v − vₖ\n(m/s)", xlabel="Radius (au)")
        speed.locator_params(nbins=5)
        speed.ticklabel_format(useMathText=False)
        for axes in panels:
            _shade_outside(axes, dust.grid, limits)
            axes.yaxis.set_label_coords(-0.16, 0.5)
    return figure


def comparison(images: list[Sky], profile: QTable, ranking: QTable, view: View, span: Span) -> Figure:
    """The best model over the data, beside the ranking. `images` are the data and the model, or none."""
    with style.canvas((12.0, 9.4 if images else 5.4)) as figure:
        rows = figure.add_gridspec(2, height_ratios=(4, 5.4)) if images else figure.add_gridspec()
        if images:
            show_images(figure.add_subfigure(rows[0]), images, _limits(profile, span)[1], span)
        panels = figure.add_subfigure(rows[-1]).subplot_mosaic(
            "PT;RT", height_ratios=(3, 1.2), width_ratios=(1.7, 1)
        )
        best = ranking[0]
        show_fit(panels["P"], panels["R"], profile, view, span, best["flux_scale"])
        time = style.time_label(best["time"].to_value("yr"))
        panels["P"].set_title(f"{style.literal(best['case'])} at {time}", fontsize=11, wrap=True)
        _show_ranking(panels["T"], ranking)
    return figure


def _within(radii: Array, span: Span) -> np.ndarray:
    return (radii >= span[0]) & (radii <= span[1])


def _scale_to(axes: Axes, values: Array, label: str) -> None:
    """Fit the vertical axis to these values. It is logarithmic if a peak would flatten the rest."""
    top, typical = max(values.max(initial=0), 1e-30), float(np.median(values)) if values.size else np.inf
    axes.set_ylabel(label)
    if top > _LOGARITHMIC_ABOVE * typical:
        axes.set(yscale="log", ylim=(max(typical / 30, 1e-5 * top), 2 * top))
        axes.yaxis.set_major_locator(LogLocator(numticks=5))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.set_ylim(values.min(initial=0), 1.2 * top)
        axes.locator_params("y", nbins=4)
    axes.yaxis.set_major_formatter("{x:g}")


def _shade_outside(axes: Axes, span: Span, limits: Span) -> None:
    for part in ((0, span[0]), (span[1], max(span[1], limits[1]))):
        axes.axvspan(*part, color=style.GUIDE, alpha=0.22, lw=0)
    axes.set_xlim(limits)


def _show_sky(axes: Axes, sky: Sky, outer: float, span: Span, **colors: Any) -> ScalarMappable:
    """Draw in mJy/beam out to `outer` au, with the beam in a corner. What lies outside `span` is grey."""
    (pixels, grid, view), beam = sky, sky.view.beam
    half = outer / view.distance + beam.major
    rows, columns = (
        np.flatnonzero(np.abs(axis) <= 1.1 * half + grid.size) for axis in (grid.north, grid.east)
    )
    stride = 1 + max(len(rows), len(columns)) // _MOST_PIXELS_DRAWN
    rows, columns = rows[::stride], columns[::stride]
    east, north, shown = grid.east[columns], grid.north[rows], 1e3 * pixels[np.ix_(rows, columns)]
    inside = _within(view.turned(grid.angle).radius(east, north[:, None]), span)
    top = np.max(shown, where=inside & np.isfinite(shown), initial=1e-30)
    picture = ScalarMappable(**(colors or {"cmap": "inferno", "norm": PowerNorm(0.5, 0, top)}))
    rgba = picture.to_rgba(shown, bytes=True)
    rgba[~inside, :3] = 0.55 * rgba[~inside, :3].mean(axis=1, keepdims=True)
    edge = stride * grid.size / 2
    extent = east[0] + edge, east[-1] - edge, north[0] - edge, north[-1] + edge
    north_up = Affine2D().rotate_deg(-grid.angle) + axes.transData
    axes.set_facecolor("black")
    axes.imshow(rgba, origin="lower", extent=extent, interpolation="bilinear", transform=north_up)
    corner = 0.9 * half - beam.major / 2
    axes.add_patch(Ellipse((corner, -corner), beam.minor, beam.major, angle=-beam.angle, color="white", lw=0))
    axes.set(xlim=(half, -half), ylim=(-half, half), xlabel="East (arcsec)", ylabel="North (arcsec)")
    axes.tick_params(color="white")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useMathText=False)  # which is slow
    return picture


def show_images(figure: Any, images: list[Sky], outer: float, span: Span) -> None:
    """The data, the model and their difference, out to `outer` au."""
    (data, model), panels = images, figure.subplots(1, 3, sharey=True)
    first = _show_sky(panels[0], data, outer, span)
    _show_sky(panels[1], model, outer, span, cmap=first.cmap, norm=first.norm)
    residual, around_zero = (
        data._replace(pixels=data.pixels - model.pixels),
        CenteredNorm(0, first.get_clim()[1]),
    )
    last = _show_sky(panels[2], residual, outer, span, cmap="RdBu_r", norm=around_zero)
    for axes, title in zip(panels, ("Data (mJy/beam)", "Model", "Data less model"), strict=True):
        axes.set_title(title)
        axes.label_outer()
    for picture, axes in ((first, panels[1]), (last, panels[2])):
        axes.figure.colorbar(picture, ax=axes, shrink=0.85, format="%g")


def show_fit(axes: Axes, below: Axes, table: QTable, view: View, span: Span, scale: float) -> None:
    """A model over the data, and its residual `below`. `table` has a profile or visibilities."""
    label = f"model, times {scale:.2f}"
    if "baseline_lambda" in table.colnames:
        _show_visibilities(axes, below, table, label)
    else:
        radii, compared = table["radius_au"].value, np.asarray(table["compared"])
        data, error, model = (1e3 * view.beam.area * table[n].value for n in ("intensity", "error", "model"))
        axes.fill_between(radii, data - error, data + error, color=style.MEASURED, alpha=0.15, lw=0)
        axes.plot(radii, data, color=style.MEASURED, label="data")
        axes.plot(radii, model, color=style.DUST, label=label)
        _scale_to(axes, np.maximum(data, model)[compared], "Intensity (mJy/beam)")
        below.plot(radii[compared], ((data - model) / error)[compared], color=style.GAS)
        below.set_xlabel("Radius (au)")
        for each in (axes, below):
            _shade_outside(each, span, _limits(table, span))
    axes.tick_params(labelbottom=False)
    axes.legend(loc="best", ncols=2)
    below.axhline(0, color=style.GUIDE, lw=1)
    below.set_ylabel("Residual\n/ error")


def _limits(profile: QTable, span: Span) -> Span:
    margin = 0.1 * (span[1] - span[0])
    return max(span[0] - margin, 0), min(span[1] + margin, profile["radius_au"].value[-1])


def _show_visibilities(axes: Axes, below: Axes, table: QTable, label: str) -> None:
    below.sharex(axes)  # before the scale is set, or `below` would take its ticks and stay linear
    q = table["baseline_lambda"] / 1e3
    data, error, model = (1e3 * table[name].value for name in ("visibility", "error", "model"))
    axes.errorbar(q, data, error, fmt=".", ms=3, color=style.MEASURED, ecolor="0.8", lw=0.6, label="data")
    for band, wavelength in enumerate(np.unique(table["wavelength"])):
        rows = table["wavelength"] == wavelength
        axes.plot(q[rows], model[rows], color=style.DUST, lw=1.2, zorder=3, label=None if band else label)
    top = max(np.abs(model).max(), data[np.argmin(q)])
    axes.set_yscale("asinh", linear_width=top / 30)
    decades = 10 ** (np.ceil(np.log10(top / 30)) + np.arange(2))  # nearer ones would crowd the zero
    axes.set_yticks([*-decades, 0, *decades])
    axes.set(xscale="log", ylabel="Re V (mJy)", ylim=(min(1.5 * model.min(), -top / 10), 1.5 * top))
    axes.yaxis.set_major_formatter("{x:g}")
    below.plot(q, (data - model) / error, ".", ms=3, color=style.GAS)
    below.set_xlabel("Deprojected baseline (kλ)")


def _show_ranking(axes: Axes, ranking: QTable) -> None:
    unit, years = style.time_unit(ranking["time"].value.max())
    times, misfits, cases = (
        ranking["time"].value / years,
        ranking["chi2_per_beam"],
        dict.fromkeys(ranking["case"]),
    )
    for place, case in enumerate(cases):
        rows = np.flatnonzero(ranking["case"] == case)
        rows = rows[np.argsort(times[rows])]
        look: Any = {"color": style.GUIDE, "lw": 0.6, "alpha": 0.5, "zorder": 1}
        if place < 3:
            look = {"label": ("best case", "second", "third")[place], "marker": "." * (len(rows) < 30)}
        axes.plot(times[rows], misfits[rows], **look)
    axes.plot(times[0], misfits[0], "o", color=style.MEASURED)
    axes.set(yscale="log", xlabel=f"Time ({unit})", ylabel="χ² per beam")
    style.plain_log_ticks(axes.yaxis)
    if len(cases) > 1:
        axes.legend()
