"""The look that all pictures share.

    with style.figure(path) as figure:
        axes = figure.subplots()
        ...

Figures are made without pyplot, so they need no display and leave the caller's settings alone.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mpisgi.analysis.files import writing

# The Okabe-Ito colours, which colour-blind readers can tell apart.
DUST = "#0072B2"
GAS = "#D55E00"
THEORY = "#009E73"
MEASURED = "#222222"
GUIDE = "#888888"
PLANETESIMALS = "#E69F00"
COLORS = (DUST, GAS, THEORY, "#CC79A7", "#E69F00", "#56B4E9")
FLUID_COLORS = {"gas": GAS, "dust": DUST}
DENSITY_COLORMAP = "magma"

SIZE = (7.0, 4.4)
WIDE = (11.0, 4.4)
TALL = (7.0, 6.4)
SQUARE = (6.6, 5.4)
LARGE = (10.0, 7.0)

SETTINGS: dict[Any, Any] = {
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 5),
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.titlesize": 13,
    "figure.constrained_layout.wspace": 0.05,
    "font.size": 13,
    "legend.fontsize": 11,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "savefig.dpi": 130,
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 0.5, 1, 2, not 5 x 10^-1. Call it once the data are drawn."""
    if axis.get_scale() != "log":
        return
    low, high = axis.get_view_interval()
    if high > 3 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    else:
        axis.set_major_locator(MaxNLocator(4))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


@contextmanager
def canvas(size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """An empty figure, with the shared settings in force until the block ends."""
    with matplotlib.rc_context(SETTINGS):
        yield Figure(figsize=size, layout="constrained")


def encode(figure: Figure, file_format: str = "png") -> bytes:
    """The contents of the figure's file."""
    file = io.BytesIO()
    with matplotlib.rc_context(SETTINGS):
        figure.savefig(file, format=file_format)
    return file.getvalue()


def literal(text: object) -> str:
    """A user's text as a label, in which a dollar sign does not begin mathematics."""
    return str(text).encode(errors="replace").decode().replace("$", r"\$")


def time_unit(years: float) -> tuple[str, float]:
    """The unit in which to show times of up to `years`, and its length in years."""
    return ("Myr", 1e6) if years >= 1e6 else ("kyr", 1e3) if years >= 1e3 else ("yr", 1.0)


def time_label(years: float) -> str:
    """A time such as "250 kyr"."""
    unit, length = time_unit(float(f"{years:.4g}"))
    return f"{years / length:.4g} {unit}"


@contextmanager
def figure(path: str | Path, size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """An empty figure that is saved to `path`, in the format of its suffix, when the block ends."""
    with canvas(size) as blank:
        yield blank
        with writing(Path(path)):
            blank.savefig(path)
