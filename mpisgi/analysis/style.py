"""The look that all pictures share.

    with style.canvas() as figure:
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
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, MaxNLocator, NullFormatter

from mpisgi.errors import InputError
from mpisgi.storage.results import write_results

FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")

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
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "ps.fonttype": 42,
    "savefig.dpi": 130,
    "xtick.major.pad": 6,  # which keeps the labels at a corner apart
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis near 1 as 0.5, 1, 2, not 5 x 10^-1. Call it once the data are drawn."""
    if axis.get_scale() != "log":
        return
    low, high = axis.get_view_interval()
    narrow, near_one = high <= 3 * low, low > 5e-4 and high < 2e4
    if narrow:
        axis.set_major_locator(MaxNLocator(4))
    elif high < (200 if near_one else 20) * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(
        "{x:g}" if narrow or near_one else LogFormatterSciNotation(minor_thresholds=(9, 9))
    )
    axis.set_minor_formatter(NullFormatter())


class _Figure(Figure):
    def _repr_png_(self) -> bytes:  # a notebook shows it, even if pyplot was never imported
        return encode(self)


@contextmanager
def canvas(size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """An empty figure, with the shared settings in force until the block ends."""
    with matplotlib.rc_context(SETTINGS):
        yield _Figure(figsize=size, layout="constrained")


def check_format(file_format: str) -> None:
    """Raise InputError unless a picture can have this format."""
    if file_format not in FORMATS:
        raise InputError(f"A picture cannot have the format '{file_format}'. Choose {', '.join(FORMATS)}.")


def encode(figure: Figure, file_format: str = "png") -> bytes:
    """The contents of the figure's file."""
    # A PNG takes a quarter of its time to be packed a tenth tighter than this.
    file, options = (
        io.BytesIO(),
        dict[str, Any](pil_kwargs={"compress_level": 3}) if file_format == "png" else {},
    )
    with matplotlib.rc_context(SETTINGS):
        figure.savefig(file, format=file_format, **options)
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
    path = Path(path)
    check_format(file_format := path.suffix[1:].lower())
    with canvas(size) as blank:
        yield blank
    write_results(path.parent, "plot", {path.name: encode(blank, file_format)})
