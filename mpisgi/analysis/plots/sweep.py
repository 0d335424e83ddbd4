"""The outcome of a sweep over its parameters: curves for one, and maps for more.

Seeds are repeats of one experiment, not a parameter, so beside other keys their median is shown.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mpisgi.analysis import style
from mpisgi.config.units import exact_number, split_quantity

Row = Mapping[str, Any]
Varied = Mapping[str, Sequence[str]]
Groups = Mapping[tuple[str, ...], list[Row]]

_SEED = "perturbation.seed"
_PANELS = {
    "peak_contrast": r"Final peak contrast $\Sigma/\Sigma_0$",
    "rings": "Rings",
    "formed_at_yr": "First ring formed at (kyr)",
    "predicted_e_folding_yr": "Predicted e-folding time (kyr)",
    "highest_contrast": "Highest contrast ever",
    "planetesimal_mass_earth": r"Planetesimals ($M_\oplus$)",
}
_TITLES = {
    "turbulence.alpha": r"Turbulence $\alpha$",
    "turbulence.dust_alpha": r"Dust's turbulence $\alpha_\mathrm{d}$",
    "dust.to_gas": "Dust-to-gas ratio",
    "dust.stokes": "Stokes number",
    "dust.grain_radius": "Grain radius $a$",
    "dust.fragmentation_speed": "Fragmentation speed",
    "gas.toomre_q": "Toomre's $Q$",
    "star.mass": "Stellar mass",
    _SEED: "Random seed",
}
_UNITS = {"Msun": r"$M_\odot$", "Mjup": r"$M_\mathrm{J}$", "Mearth": r"$M_\oplus$", "um": "µm"}
_ALWAYS_DRAWN = 4  # each later panel is drawn only if a case has a value for it above zero
_MOST_TICKS = 12
_MOST_MAP_ROWS = 32


@dataclass(frozen=True)
class _Parameter:
    """A varied key's values in the order drawn, with their unit moved to the title if they share one."""

    key: str
    title: str
    values: list[str]
    labels: list[str]
    numbers: list[float] | None


def sweep_figure(varied: Varied, rows: Sequence[Row]) -> Figure:
    """`rows` are those of summary.csv. Only finished cases are measured; the others are marked."""
    keys = [key for key, values in varied.items() if len(values) > 1] or list(varied)[:1]
    seeds = len(varied[_SEED]) if _SEED in keys and len(keys) > 1 else 0
    parameters = [_parameter(key, varied[key]) for key in keys if not (seeds and key == _SEED)]
    # The key with the most values goes across, and combinations of the others go up.
    across = max(parameters, key=lambda axis: len(axis.values))
    upward = [axis for axis in parameters if axis is not across]
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[axis.key] for axis in (*upward, across))].append(row)

    map_rows = min(math.prod(len(axis.values) for axis in upward), _MOST_MAP_ROWS)
    shown = [
        (column, title)
        for number, (column, title) in enumerate(_PANELS.items())
        if number < _ALWAYS_DRAWN or any(row.get(column) for row in rows)
    ]
    columns = math.ceil(len(shown) / 2)
    size = ((6.0 if upward else 5.0) * columns, max(7.0, 2.4 + 0.5 * map_rows))
    with style.canvas(size) as figure:
        panels = figure.subplots(2, columns, sharex=True, sharey=bool(upward))
        for panel, (column, title) in zip(panels.flat, shown, strict=False):
            if upward:
                _draw_map(panel, column, across, upward, groups)
                panel.set_title(title)
            else:
                _draw_curve(panel, column, across, groups)
                panel.set_ylabel(title)
        for panel in panels.flat[len(shown) :]:
            panel.remove()
        for panel in panels.flat[len(shown) - columns : len(shown)]:
            panel.set_xlabel(across.title)
            panel.tick_params(labelbottom=True)
        for panel in panels[:, 0] if upward else ():
            panel.set_ylabel(",\n".join(axis.title for axis in upward))
        marks = {text.get_text() for panel in figure.axes for text in panel.texts}
        figure.suptitle(_caption(rows, seeds, marks), fontsize=12)
    return figure


def _parameter(key: str, values: Sequence[str]) -> _Parameter:
    title = _TITLES.get(key) or re.sub(r"s?\.(?=\d)|[._]", " ", key).capitalize()
    parts = {value: part for value in values if (part := split_quantity(value))}
    parsed = sorted(
        (float(exact_number(number)), number, unit, value) for value, (number, unit) in parts.items()
    )
    if len(parsed) < len(values) or len({unit for _, _, unit, _ in parsed}) > 1:
        return _Parameter(key, title, list(values), [style.literal(value[-24:]) for value in values], None)
    numbers, labels, units, ordered = map(list, zip(*parsed, strict=True))
    unit = _UNITS.get(units[0]) or style.literal(units[0])
    return _Parameter(key, f"{title} ({unit})" if unit else title, ordered, labels, numbers)


def _known(rows: list[Row], column: str) -> list[float]:
    counted = [row for row in rows if row["status"] == "finished" or column.startswith("predicted")]
    unit = 1e3 if column.endswith("_yr") else 1
    return [row[column] / unit for row in counted if row[column] is not None and math.isfinite(row[column])]


def _median(rows: list[Row], column: str) -> float:
    known = _known(rows, column)
    return float(np.median(known)) if known else math.nan


def _mark(rows: list[Row]) -> str:
    """What stands in place of a missing value."""
    statuses = {row["status"] for row in rows}
    return "–" if "finished" in statuses else "×" if "failed" in statuses else "?"


def _spans_decades(values: Sequence[float]) -> bool:
    return len(values) > 0 and min(values) > 0 and max(values) > 15 * min(values)


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator("auto", integer=True, min_n_ticks=1)


def _draw_curve(panel: Axes, column: str, across: _Parameter, groups: Groups) -> None:
    places = across.numbers or list(map(float, range(len(across.values))))
    cases = [groups[(value,)] for value in across.values]
    points = [(x, y) for x, rows in zip(places, cases, strict=True) for y in _known(rows, column)]
    medians = [_median(rows, column) for rows in cases]
    if len(cases[0]) > 1 and points:
        panel.plot(*zip(*points, strict=True), ".", color=style.GUIDE)
    joined = across.numbers is not None and across.key != _SEED
    panel.plot(places, medians, "o-" if joined else "o", markersize=6)
    for x, rows, median in zip(places, cases, medians, strict=True):
        if math.isnan(median):
            panel.text(x, 0.05, _mark(rows), transform=panel.get_xaxis_transform(), ha="center", c=style.GAS)
    panel.update_datalim([(x, 0) for x in places], updatey=False)

    if joined and _spans_decades(places):
        panel.set_xscale("log")
        style.plain_log_ticks(panel.xaxis)
    elif not joined and across.numbers is None:
        _label_columns(panel, across.labels)
    elif all(x.is_integer() for x in places):
        panel.xaxis.set_major_locator(_whole_numbers())
    panel.autoscale_view()
    if not points:
        panel.set_yticks([])
    elif column == "rings":
        panel.set_ylim(-0.5, max(y for _, y in points) + 0.5)
        panel.yaxis.set_major_locator(_whole_numbers())
    elif _spans_decades([y for _, y in points]):
        panel.set_yscale("log")
        style.plain_log_ticks(panel.yaxis)
    else:
        panel.ticklabel_format(axis="y", useOffset=False)


def _draw_map(panel: Axes, column: str, across: _Parameter, upward: list[_Parameter], groups: Groups) -> None:
    combinations = list(itertools.product(*(axis.values for axis in upward)))
    cases = [[groups[(*others, value)] for value in across.values] for others in combinations]
    medians = np.array([[_median(rows, column) for rows in line] for line in cases])
    known = medians[np.isfinite(medians)].tolist()
    scale = LogNorm if _spans_decades(known) else Normalize
    norm = scale(min(known, default=0), max(known, default=1))
    image = panel.imshow(medians, norm=norm, cmap="viridis", origin="lower", aspect="auto")
    if known:
        bar = panel.figure.colorbar(image, ax=panel, ticks=_whole_numbers() if column == "rings" else None)
        if scale is LogNorm:
            style.plain_log_ticks(bar.ax.yaxis)

    if len(across.values) <= 8 and len(combinations) <= _MOST_MAP_ROWS:
        for (y, x), median in np.ndenumerate(medians):
            text = _mark(cases[y][x]) if math.isnan(median) else f"{float(f'{median:.3g}'):g}"
            color = "white" if not math.isnan(median) and norm(median) < 0.6 else "black"
            panel.text(x, y, text, ha="center", va="center", color=color, fontsize=9)
    block = len(combinations) // len(upward[0].values)
    for boundary in range(block, len(combinations), block) if block > 1 else ():
        panel.axhline(boundary - 0.5, color="white", linewidth=3)

    _label_columns(panel, across.labels)
    labels = [", ".join(parts) for parts in itertools.product(*(axis.labels for axis in upward))]
    every = math.ceil(len(labels) / _MOST_MAP_ROWS)
    panel.set_yticks(range(0, len(labels), every), labels[::every], fontsize=11)
    panel.tick_params(length=0)


def _label_columns(panel: Axes, labels: list[str]) -> None:
    every = math.ceil(len(labels) / _MOST_TICKS)
    crowded = len(labels[::every]) * max(map(len, labels)) > 36
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if crowded else {}
    panel.set_xticks(range(0, len(labels), every), labels[::every], fontsize=11, **slant)


def _caption(rows: Sequence[Row], seeds: int, marks: set[str]) -> str:
    finished = sum(row["status"] == "finished" for row in rows)
    parts = [f"{finished} of {len(rows)} cases finished"] * (finished < len(rows))
    parts += [f"Medians over {seeds} seeds"] * bool(seeds)
    return "      ".join(
        parts
        + [each for each in ("– means none", "× means failed", "? means unfinished") if each[0] in marks]
    )
