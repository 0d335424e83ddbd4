"""The growth rate of a run's wave, beside that of linear theory.

On a sheet, and for an eigenmode, the amplitude is a Fourier coefficient over the whole domain. In a
wide disk the rate changes with radius, so the coefficient is taken under a Gaussian window, which moves
with the fluid that grew most. Where the disk is not uniform, that takes more care: see `packet`.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpisgi.analysis.evolved_disk import evolved_conditions
from mpisgi.analysis.packet import Packet, follow_packet
from mpisgi.analysis.profile import Profile, disk_of, is_uniform, leading_fluid, profiles
from mpisgi.analysis.snapshots import (
    NotMeasurable,
    RunLike,
    nearest,
    remembered,
    require_history,
    sound_run,
    times_of,
)
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.linear.conditions import patch_at, patch_of
from mpisgi.model.linear.eigenvalues import growth_rates
from mpisgi.model.linear.modes import fastest_mode, mode_in
from mpisgi.model.linear.radial_scan import on_grid
from mpisgi.storage.reader import Run
from mpisgi.storage.snapshot import Snapshot

LINEAR_LIMIT = 0.3  # the runs of Tominaga et al. (2018) leave the linear theory at about this amplitude
_SETTLING_OMEGA_T = 20.0  # epicycles that the start excites have died or averaged out by then
_MIN_POINTS = 4
_MIN_SIGNIFICANCE = 10.0  # the rate over its standard error
# Any start but an eigenmode holds modes that oscillate or decay. The fit waits until growth outweighs them.
_MIN_GROWTH_FACTOR = 1.5
_OVER_A_WAVE = (np.arange(8) - 3.5) / 8


@dataclass(frozen=True)
class Wave:
    """The amplitude of dSigma/Sigma at one wavenumber, in each snapshot."""

    radius: float  # au
    wavenumber: float  # 1/au
    times: Array  # yr
    amplitudes: Array
    linear: int  # the number of snapshots before the run left the linear stage
    packet: Packet | None = None  # if the radius and the wavenumber change


@dataclass(frozen=True)
class Growth:
    """A line through the logarithm of a wave's amplitude.

    Attributes
    ----------
    rate, error : float
        The growth rate and its standard error, in 1/yr.
    theory, theory_in_run : float
        The rates of linear theory, of the physical equations and with the run's softening, in 1/yr.
    window : tuple of float
        The times between which the line was fitted, in yr.
    """

    wave: Wave
    window: tuple[float, float]
    rate: float
    error: float
    amplitude_at_zero: float  # of the line, at time 0
    theory: float
    theory_in_run: float
    omega: float


def fourier_amplitude(profile: Profile, wavenumber: float, window: Array | float = 1.0) -> float:
    """The amplitude of the contrast at one wavenumber, with each cell weighted by `window`."""
    weights = profile.widths * window
    weights = weights / weights.sum()
    excess = profile.contrast - weights @ profile.contrast
    return float(2 * abs((weights * excess) @ np.exp(-1j * wavenumber * profile.centers)))


def follow_wave(run: Run, fluid: FluidName = "dust") -> Wave:
    """The wave that the run was started with, or else the one that grew most."""
    run = sound_run(run)
    require_history(run, "a growth rate")
    disk, times = disk_of(run[0]), times_of(run)
    fluid = leading_fluid(disk, fluid)
    eigenmode = disk.config.perturbation.kind == "eigenmode"
    if not (is_uniform(disk) or eigenmode):
        packet = remembered(run, ("packet", fluid), lambda: follow_packet(run, fluid, LINEAR_LIMIT))
        wave = Wave(np.nan, np.nan, times, packet.amplitudes, _count_linear(packet.excesses), packet)
        return _as_in(wave, int(np.argmax(packet.amplitudes[: max(wave.linear, 1)])))
    peaks = [profile.peak_excess for profile in profiles(run, fluid)]
    linear = _count_linear(np.array(peaks))
    latest = Profile(run[max(linear - 1, 0)], fluid)

    is_local = not (disk.sheet or eigenmode)
    radius = (
        float(latest.r[np.argmax(latest.contrast * latest.interior)]) if is_local else disk.reference_radius
    )
    wavenumber, amplitudes = _wavenumber(latest, radius), []
    for profile in profiles(run, fluid):
        then, now = latest.shared_nodes(profile)
        x = (profile.centers - (np.interp(radius, then, now) if len(now) else radius)) * wavenumber / np.pi
        amplitudes.append(fourier_amplitude(profile, wavenumber, np.exp(-0.5 * x * x) if is_local else 1.0))
    return Wave(radius, wavenumber, times, np.array(amplitudes), linear)


def measure_growth(run: RunLike, fluid: FluidName = "dust") -> Growth:
    """Fit the growth rate of the linear stage.

    Parameters
    ----------
    run : Run, list of Snapshot or folder
    fluid : str
        The total dust, or one of several fluids. In a run without dust, the gas is taken.

    Returns
    -------
    Growth
        A run that shows too little growth raises `NotMeasurable`.

    Examples
    --------
    >>> growth = mpisgi.analysis.measure_growth(run)
    >>> growth.rate / growth.theory_in_run
    """
    run = sound_run(run)
    disk = disk_of(run[0])
    if disk.config.perturbation.kind == "none":
        raise NotMeasurable("The run has no perturbation, so there is no growth to fit.")
    # Drift and the growth of grains make instabilities of their own.
    can_grow = disk.config.gravity.solver != "none" or disk.config.dust.growth or disk.config.gas.headwind
    if disk.gm == 0 or not can_grow:
        raise NotMeasurable("Without rotation and self-gravity there is no growth to fit.")
    wave = follow_wave(run, fluid)
    times, amplitudes = wave.times[: wave.linear], wave.amplitudes[: wave.linear]
    eigenmode = disk.config.perturbation.kind == "eigenmode"

    fitted = (amplitudes > 0) & (eigenmode | (times > wave.times[0]))
    settled = fitted & ((times - wave.times[0]) * disk.omega(wave.radius) >= _SETTLING_OMEGA_T * (1 - 1e-9))
    if settled.sum() >= _MIN_POINTS:
        fitted = settled
    if fitted.sum() < _MIN_POINTS:
        raise NotMeasurable(
            f"A growth rate needs {_MIN_POINTS} snapshots in the linear stage (amplitude below "
            f"{LINEAR_LIMIT}), and the run has {fitted.sum()}."
        )
    times, logs = times[fitted], np.log(amplitudes[fitted])
    factor = float(np.exp(logs[-1] - logs[0]))
    if not eigenmode:
        start = min(len(times) // 2, len(times) - _MIN_POINTS)
        times, logs = times[start:], logs[start:]
    (rate, level), covariance = np.polyfit(times - times[0], logs, 1, cov=True)
    error = float(np.sqrt(covariance[0, 0]))
    if not rate > _MIN_SIGNIFICANCE * error or (not eigenmode and factor < _MIN_GROWTH_FACTOR):
        fault = "Too little growth" if factor < _MIN_GROWTH_FACTOR else "Too unsteady a growth"
        raise NotMeasurable(f"{fault} to fit a rate: the amplitude changed by a factor of {factor:.3g}.")
    middle = nearest(run, times[len(times) // 2])
    wave = _as_in(wave, middle)
    theory, theory_in_run = _theory(run[middle], wave)
    if wave.packet is not None and theory_in_run <= 0:
        raise NotMeasurable(
            f"No growth to fit: the largest perturbation is at {wave.radius:.4g} au, where the run is "
            "stable. The drift has gathered that dust."
        )
    window, at_zero = (float(times[0]), float(times[-1])), float(np.exp(level - rate * times[0]))
    omega = float(disk.omega(wave.radius))
    return Growth(wave, window, float(rate), error, at_zero, theory, theory_in_run, omega)


def _as_in(wave: Wave, index: int) -> Wave:
    """The wave with the radius and the wavenumber that it has in one snapshot."""
    if wave.packet is None:
        return wave
    return replace(
        wave, radius=float(wave.packet.radii[index]), wavenumber=float(wave.packet.wavenumbers[index])
    )


def _theory(snapshot: Snapshot, wave: Wave) -> tuple[float, float]:
    """The physical growth rate, and that with the run's softening.

    Where drift or growth changes the dust, they are of one snapshot's conditions, and are averaged over a
    wavelength so that the wave itself drops out.
    """
    disk, k = disk_of(snapshot), wave.wavenumber
    if wave.packet is None and (disk.config.perturbation.kind == "eigenmode" or not disk.config.dust.growth):
        patch = patch_at(disk, wave.radius)
        return mode_in(patch, k).growth_rate, mode_in(on_grid(disk, patch, wave.radius), k).growth_rate
    r = disk.local_radius(wave.radius + 2 * np.pi / k * _OVER_A_WAVE[:, np.newaxis])
    patch = patch_of(disk, evolved_conditions(disk, snapshot).at(r))
    physical, softened = (growth_rates(each, np.full_like(r, k)) for each in (patch, on_grid(disk, patch, r)))
    return float(physical.mean()), float(softened.mean())


def _count_linear(peaks: Array) -> int:
    """The snapshots before the peak passes the limit for good. Strong noise may pass it and fall back."""
    before_rings = peaks[: np.argmax(np.append(peaks, np.inf) > 1)]
    return int(np.flatnonzero(before_rings <= LINEAR_LIMIT).max(initial=-1)) + 1


def _wavenumber(profile: Profile, radius: float) -> float:
    disk = profile.disk
    if disk.config.perturbation.kind in ("wave", "eigenmode"):
        return disk.wavenumber
    if profile.period is not None:
        even = np.linspace(disk.inner, disk.outer, len(profile.centers), endpoint=False)
        spectrum = np.abs(np.fft.rfft(profile.interpolate(profile.contrast, even)))
        return 2 * np.pi * (1 + int(np.argmax(spectrum[1:]))) / profile.period
    mode = fastest_mode(disk, radius)
    if mode is None:
        raise NotMeasurable(
            f"No growth to fit: the largest perturbation is at {radius:.4g} au, where the disk is stable."
        )
    if mode.unbounded:
        raise NotMeasurable("No wave to fit: in dust this cold, ever shorter waves grow faster.")
    return mode.wavenumber
