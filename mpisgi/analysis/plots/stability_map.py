"""A picture of where a disk is unstable, to which wavelengths, and how fast."""

from dataclasses import replace
from math import pi

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.linear.conditions import Conditions
from mpisgi.model.linear.eigenvalues import growth_rates
from mpisgi.model.linear.modes import Mode, fastest_in
from mpisgi.model.linear.patch import Patch
from mpisgi.model.linear.radial_scan import LocalTheory, sample_radii

_SAMPLES = 121


def stability_map(disk: BoundedDisk, evolved: Conditions | None = None) -> Figure:
    """Growth rate over wavelength and radius, beside the growth and drift times. A sheet has one radius,
    so its map is over Toomre's Q, beside its own dispersion relation."""
    if disk.gm == 0:
        raise InputError("A stability map is in units of Omega, which is zero here. Give star.mass.")
    with style.canvas(style.WIDE) as figure:
        (_draw_sheet if disk.sheet else _draw_disk)(figure, disk, evolved)
    return figure


def _samples(disk: BoundedDisk) -> int:
    """Fewer for many dust fluids, whose rates cost more."""
    return max(round(_SAMPLES / max(len(disk.dusts), 1) ** 0.5), 21)


def _draw_disk(figure: Figure, disk: BoundedDisk, evolved: Conditions | None) -> None:
    left, right = figure.subplots(1, 2, sharex=True, width_ratios=(1.1, 1))
    radii = sample_radii(disk, _samples(disk))
    places = [LocalTheory(disk, radius, evolved=evolved) for radius in radii]
    _draw_map(left, radii, [each.patch for each in places], [each.notable_mode for each in places])
    growth = [each.growth_time if each.notable_mode else np.inf for each in places]
    in_run = [1 / each.in_run[0] if each.notable_mode and each.in_run else np.inf for each in places]
    for times, label, color, dashes in (
        (growth, "growth (e-folding)", style.DUST, "-"),
        (in_run, "with the run's softening", style.DUST, ":"),
        ([each.drift_time for each in places], r"drift, $r/|v_r|$", style.GAS, "-"),
    ):
        if np.isfinite(times).any():
            right.plot(radii, np.divide(times, 1e3), dashes, color=color, label=label)
    right.axhline(
        disk.config.time.end / 1e3 or np.nan, color=style.GUIDE, linestyle="--", label="end of the run"
    )
    right.set(yscale="log", ylabel="Time (kyr)", title="Time scales")
    right.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, columnspacing=1)
    for axes in (left, right):
        axes.set(xlabel="Radius (au)", xscale="log" if disk.config.grid.spacing == "log" else "linear")
        style.plain_log_ticks(axes.xaxis)


def _draw_sheet(figure: Figure, disk: BoundedDisk, evolved: Conditions | None) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(1.1, 1))
    here = LocalTheory(disk, disk.reference_radius, evolved=evolved)
    patch, own_q = here.patch, here.toomre_q
    q = own_q * np.linspace(0.4, 1.8, _samples(disk))
    patches = [replace(patch, gas_gravity=patch.gas_gravity * own_q / each) for each in q]
    wavelengths = _draw_map(left, q, patches, [fastest_in(each) for each in patches])
    left.axvline(own_q, color=style.GUIDE, linestyle="--")
    left.set(xlabel="Toomre's $Q$, with all else fixed")
    rates = growth_rates(patch, 2 * pi / wavelengths) / patch.omega
    right.axhline(0, color=style.GUIDE, linewidth=0.8)
    right.plot(wavelengths, rates, color=style.DUST)
    right.set(
        xscale="log", xlabel="Wavelength (au)", ylabel=r"Growth rate / $\Omega$", title=f"$Q$ = {own_q:.4g}"
    )
    if rates.max() > 0:
        right.set_ylim(-0.1 * rates.max(), 1.2 * rates.max())


def _draw_map(axes: Axes, x: Array, patches: list[Patch], modes: list[Mode | None]) -> Array:
    """Returns the wavelengths that it spans."""
    fastest = np.array([mode.wavelength if mode and not mode.unbounded else np.nan for mode in modes])
    known = fastest[np.isfinite(fastest)] if np.isfinite(fastest).any() else np.array([patches[0].length])
    wavelengths = np.geomspace(known.min() / 5, known.max() * 12, 2 * len(x))
    rates = np.array([growth_rates(patch, 2 * pi / wavelengths) / patch.omega for patch in patches]).T
    axes.set(yscale="log", ylabel="Wavelength (au)", xlim=(x[0], x[-1]), ylim=wavelengths[[0, -1]])
    if rates.max() <= 0:
        axes.set_title("Stable everywhere: no wavelength grows")
        return wavelengths
    axes.set_title("Unstable waves (white is stable)")
    norm = LogNorm(rates.max() / 1000, rates.max())
    mesh = axes.pcolormesh(x, wavelengths, np.ma.masked_less_equal(rates, 0), norm=norm, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=r"Growth rate / $\Omega$", extend="min")
    for kind, dashes in zip(
        sorted({mode.kind for mode in modes if mode}), ("-", "--", ":", "-."), strict=False
    ):
        of_kind = [mode is not None and mode.kind == kind for mode in modes]
        axes.plot(
            x, np.where(of_kind, fastest, np.nan), dashes, color=style.MEASURED, label=f"fastest: {kind}"
        )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))
    return wavelengths
