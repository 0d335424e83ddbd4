"""The pictures of a fit."""

import corner
import numpy as np
from astropy.table import QTable
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.fitting.parameters import Parameter
from mpisgi.model.fields import Array
from mpisgi.observing.pictures import Sky, show_fit, show_images
from mpisgi.observing.view import View

_FEWEST_FOR_CONTOURS = 1000


def over_the_data(tables: list[QTable], views: list[View], images: list[list[Sky]]) -> Figure:
    """A row for each file, below that of its images if it has any."""
    heights = [height for each in images for height in [3.6] * bool(each) + [4.8]]
    with style.canvas((10.5, sum(heights))) as figure:
        rows = iter(figure.subfigures(len(heights), height_ratios=heights, squeeze=False).flat)
        for table, view, pair in zip(tables, views, images, strict=True):
            meta, span = table.meta, table.meta["compared_au"]
            if pair:
                show_images(next(rows), pair, 1.1 * min(span[1], table["radius_au"].value[-1]), span)
            axes, below = next(rows).subplots(2, height_ratios=(3, 1.2))
            show_fit(axes, below, table, view, span, meta["flux_scale"])
            name, wavelength = style.literal(meta["file"]), meta["wavelengths_mm"][0]
            axes.set_title(
                f"{name} at {wavelength:.3g} mm: χ² is {meta['chi2_per_beam']:.3g} a beam", wrap=True
            )
    return figure


def corner_plot(parameters: list[Parameter], draws: Array, best: Array, *, is_sampled: bool) -> Figure:
    """Contours hold 68% and 95%, and lines mark the best model."""
    points = np.vstack([draws, best])
    columns = [each.value(places) for each, places in zip(parameters, points.T, strict=True)]
    values = np.transpose([np.log10(c) if p.is_log else c for p, c in zip(parameters, columns, strict=True)])
    labels, side = [_label(each) for each in parameters], 2.0 + 1.9 * max(len(parameters), 2)
    ranges = [(each.min() - 1e-9, each.max() + 1e-9) for each in values.T]
    with style.canvas((side, side)) as figure:
        figure.set_layout_engine(None)
        corner.corner(
            values[:-1],
            fig=figure,
            range=ranges,
            labels=labels,
            label_kwargs={"fontsize": 10},
            labelpad=0.15,
            truths=values[-1] if len(labels) > 1 else None,  # corner fails to draw a lone one
            truth_color=style.GAS,
            color=style.DUST,
            levels=(0.68, 0.95),
            plot_contours=len(draws) >= _FEWEST_FOR_CONTOURS,
            plot_density=False,
            smooth=0.8,
            max_n_ticks=3,
            quiet=True,
        )
        figure.axes[0].axvline(values[-1, 0], color=style.GAS)
        figure.subplots_adjust(left=1.7 / side, bottom=1.7 / side, top=1 - 0.6 / side)
        figure.suptitle("The sampled posterior" if is_sampled else "The posterior that the curvature gives")
    return figure


def _label(parameter: Parameter) -> str:
    section, _, name = parameter.name.rpartition(".")
    scale = f"log₁₀ {parameter.unit}" if parameter.is_log else parameter.unit
    return style.literal(f"{section}\n{name}".strip() + f"\n({scale.strip()})" * bool(scale))
