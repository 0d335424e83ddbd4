"""The fit of a ring's collapse (Tominaga et al. 2018, section 3.1).

With t~ = n t, where n is the linear growth rate, the peak of dSigma_d/Sigma_d0 follows
A (t~_c - t~)^-q. delta_c is the amplitude that the linear theory would have reached at t~_c.
"""

from dataclasses import dataclass

import numpy as np

from mpisgi.analysis.growth import measure_growth
from mpisgi.analysis.profile import disk_of, is_uniform, profiles
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, sound_run, times_of
from mpisgi.model.fields import Array, FluidName
from mpisgi.storage.reader import Run

WINDOW = (1.0, 10.0)
_MIN_POINTS = 5
# Free fall has q = 2. A fit tends to ever larger q as the growth tends to an exponential.
_LARGEST_EXPONENT = 2.0


@dataclass(frozen=True)
class Collapse:
    """The fitted law, and the peaks of all the snapshots."""

    scaled_time: float  # t~_c
    exponent: float  # q
    linear_amplitude: float  # delta_c
    coefficient: float  # A
    window: tuple[float, float]  # the range of dSigma_d/Sigma_d0 that was fitted
    rate: float  # n, in 1/yr
    scaled_times: Array  # t~ of each snapshot
    peaks: Array  # dSigma_d/Sigma_d0 there


def fit_collapse(run: RunLike, window: tuple[float, float] = WINDOW, fluid: FluidName = "dust") -> Collapse:
    """Fit a power law to the first collapse of the dust.

    Parameters
    ----------
    run : Run, list of Snapshot or folder
    window : tuple of float
        The snapshots are fitted whose peak δΣ_d/Σ_d0 is on its first way up through this range.
    fluid : str
        The total dust, or one of several fluids.

    Returns
    -------
    Collapse
        With the `exponent` q, the `scaled_time` n t_c and the `linear_amplitude` δ_c.

    Examples
    --------
    >>> mpisgi.analysis.fit_collapse(run).exponent
    """
    run = sound_run(run)
    if not is_uniform(disk_of(run[0])):
        _linear_stage(run, fluid)  # drift alone raises the contrast, so a wave must have grown
    times, peaks = times_of(run), np.array([dust.peak_excess for dust in profiles(run, fluid)])
    low, high = window
    if (highest := peaks.max(initial=0.0)) < high:
        raise NotMeasurable(
            f"Too little growth to fit a collapse: the dust's peak excess reached {highest:.3g}, "
            f"and the fit runs from {low:g} to {high:g}."
        )
    stop = int(np.argmax(peaks >= high))
    start = stop - int(np.argmax(np.append(peaks[:stop][::-1], 0.0) < low))
    if stop - start < _MIN_POINTS:
        raise NotMeasurable(
            f"The collapse fit needs {_MIN_POINTS} snapshots with a peak excess of {low:g} to {high:g}, "
            f"and the run has {stop - start}. Lower output.snapshot_every."
        )
    rate, initial_amplitude = _linear_stage(run, fluid)
    scaled_time, exponent, coefficient = fit_power_law(rate * times[start:stop], peaks[start:stop])
    return Collapse(
        scaled_time=scaled_time,
        exponent=exponent,
        linear_amplitude=initial_amplitude * float(np.exp(scaled_time)),
        coefficient=coefficient,
        window=window,
        rate=rate,
        scaled_times=rate * times,
        peaks=peaks,
    )


def fit_power_law(times: Array, values: Array) -> tuple[float, float, float]:
    """t_c, q and A of values = A (t_c - t)^-q, by least squares in the logarithm."""
    from scipy.optimize import minimize_scalar

    # Each point stands for its stretch of log(value), so that the snapshots' spacing does not steer the fit.
    logs = np.log(values)
    weights = np.sqrt(np.abs(np.gradient(logs)))

    def line(log_lead: float) -> tuple[Array, float]:
        distance = np.log(times[-1] + np.exp(log_lead) - times)
        coefficients = np.polyfit(distance, logs, 1, w=weights)
        return coefficients, float(np.sum((weights * (np.polyval(coefficients, distance) - logs)) ** 2))

    bounds = np.log((times[-1] - times[0]) * np.array([1e-4, 3.0]))
    best = minimize_scalar(lambda log_lead: line(log_lead)[1], bounds=bounds, options={"xatol": 1e-7}).x
    (slope, intercept), _ = line(best)
    if best > bounds[1] - 1e-3 or -slope > _LARGEST_EXPONENT:
        raise NotMeasurable(
            "The dust's peak grows too gently for a collapse: it shows no finite collapse time."
        )
    return float(times[-1] + np.exp(best)), float(-slope), float(np.exp(intercept))


def _linear_stage(run: Run, fluid: FluidName) -> tuple[float, float]:
    """The linear growth rate, and the growing mode's amplitude at time 0."""
    disk = disk_of(run[0])
    if disk.config.perturbation.kind == "eigenmode":
        rate, amplitude = disk.eigenmode.growth_rate, disk.config.perturbation.amplitude
    else:
        growth = measure_growth(run, fluid)
        rate, end = growth.theory, growth.window[1]
        amplitude = growth.amplitude_at_zero * np.exp((growth.rate - rate) * end)
    if rate <= 0:
        raise NotMeasurable("The collapse fit counts time in linear growth times, and this wave is stable.")
    return float(rate), float(amplitude)
