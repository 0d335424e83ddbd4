"""The measured growth and collapse, beside the theory and the fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpisgi.analysis import style
from mpisgi.analysis.collapse import Collapse, fit_collapse
from mpisgi.analysis.growth import Growth, measure_growth
from mpisgi.analysis.plots.scene import EXCESS, Scene
from mpisgi.model.fields import FluidName

_MOST_MARKERS = 40  # more would hide the line under them


def draw_growth(figure: Figure, scene: Scene) -> None:
    """The growth of the run's wave."""
    axes, growth = figure.subplots(), measure_growth(scene.run, scene.dust)
    wave = growth.wave
    show_growth(axes, growth, "dust" if scene.disk.has_dust else "gas")
    axes.set_title(f"Wavelength {2 * np.pi / wave.wavenumber:.3g} au, at {wave.radius:.4g} au")


def show_growth(axes: Axes, growth: Growth, fluid: FluidName) -> None:
    """A wave's amplitude, the fitted stretch and the theory's line."""
    wave, omega = growth.wave, growth.omega
    start, end = growth.window
    shown = wave.times <= 1.5 * end
    times = wave.times[shown]
    theory = growth.amplitude_at_zero * np.exp(growth.rate * start + growth.theory * (times - start))
    axes.axvspan(start * omega, end * omega, color="0.93", label="fitted")
    axes.plot(
        times * omega, theory, color=style.THEORY, label=rf"theory, $n = {growth.theory / omega:.4g}\,\Omega$"
    )
    label = rf"simulation, $n = {growth.rate / omega:.4g}\,\Omega$"
    stride = len(times) // _MOST_MARKERS + 1
    axes.plot(times * omega, wave.amplitudes[shown], "o", color=style.MEASURED, markevery=stride, label=label)
    axes.set(xlabel=r"Time  $\Omega t$", ylabel=f"Amplitude of  {EXCESS[fluid]}")
    if theory[-1] > 10 * theory[0]:
        axes.set_yscale("log")
    if theory[0] > 1e-3:
        style.plain_log_ticks(axes.yaxis)
    axes.legend(loc="upper left")


def draw_collapse(figure: Figure, scene: Scene) -> None:
    """The run's first collapse."""
    show_collapse(figure.subplots(), fit_collapse(scene.run, fluid=scene.dust))


def show_collapse(axes: Axes, collapse: Collapse) -> None:
    """The peak of each snapshot, beside linear theory and the fitted power law."""
    t_c, q = collapse.scaled_time, collapse.exponent
    shown = collapse.scaled_times <= 1.15 * t_c
    times, peaks = collapse.scaled_times[shown], collapse.peaks[shown]
    axes.axhspan(*collapse.window, color="0.93", label="fitted")
    axes.semilogy(times, peaks, "o", color=style.MEASURED, markersize=3, label="simulation")
    linear = collapse.linear_amplitude * np.exp([-t_c, 0])
    label = rf"linear theory, $\delta_\mathrm{{c}} = {collapse.linear_amplitude:.2f}$"
    axes.plot([0, t_c], linear, color=style.THEORY, label=label)
    fit = np.geomspace(collapse.window[0] / 3, max(peaks.max(), collapse.window[1]), 100)
    label = (
        r"$\propto(\tilde t_\mathrm{c}-\tilde t)^{-q}$, $\tilde t_\mathrm{c}"
        + f" = {t_c:.2f}$, $q = {q:.2f}$"
    )
    axes.plot(t_c - (collapse.coefficient / fit) ** (1 / q), fit, "--", color=style.GAS, label=label)
    axes.set(xlabel=r"Time  $\tilde t = nt$", ylabel=f"Peak  {EXCESS['dust']}", xlim=(0, None))
    axes.legend(loc="upper left")
