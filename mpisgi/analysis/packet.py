"""A packet of waves in drifting dust, followed along its path.

In a disk that is not uniform, drift changes the contrast smoothly by far more than a young wave does, and
it shortens the wave as it carries it along. So the wave is picked out by its spectrum: the amplitude is

    A(r, k) = 2 |< (C / <C> - 1) exp(-i k x) >|,

where C is the contrast and < > is the mean under a Gaussian about r whose sigma is one wavelength. A smooth
change of C adds next to nothing to it. A gap or a front does, but at all long wavelengths alike, so only
a peak in k counts as a wave.
"""

from typing import NamedTuple

import numpy as np

from mpisgi.analysis.profile import Profile, profiles
from mpisgi.analysis.snapshots import NotMeasurable
from mpisgi.model.fields import Array, FluidName
from mpisgi.storage.reader import Run
from mpisgi.storage.regrid import middles

_SNAPSHOTS_SEARCHED = 24
_SAMPLES = 2048
_STEPS_PER_OCTAVE = 8
_FEWEST_CELLS = 6  # in a wavelength
_CLEARANCE = 2.0  # wavelengths between a packet and the ends of the fluid
_PEAK_OVER_LONGER = 3.0  # how much stronger a wave is than one that is 1.7 times as long
_LONGER_STEPS = 6
_DRAINED = 0.1  # a mean contrast below this holds no wave worth following
_SEEDED = 0.2  # a wave or band of modes is followed only where it began with this share of its strength
_WINDOW_REACH = 5.0  # wavelengths


class Packet(NamedTuple):
    """In each snapshot. The amplitude is zero while the packet's fluid is off the grid."""

    radii: Array
    wavenumbers: Array
    amplitudes: Array
    excesses: Array  # the highest C / <C> - 1 within a wavelength


def follow_packet(run: Run, fluid: FluidName, limit: float) -> Packet:
    """The part of the seed that has grown most by the time that any has an amplitude above `limit`."""
    first = Profile(run[0], fluid)
    if first.is_total:  # the sizes drift apart, so the packet is followed in the largest
        first = first.fluids[-1]
    search, chosen = _Search(first), None
    for index in np.unique(np.linspace(0, len(run) - 1, _SNAPSHOTS_SEARCHED).round().astype(int)):
        found = search.strongest(Profile(run[index], first.fluid))
        if found is None or (found[0] > limit and chosen is not None):
            break
        chosen = found
    if chosen is None:
        raise NotMeasurable(
            "No growth to fit: the seed has no wave that both fits in the grid and is resolved."
        )
    _, radius, wavelength = chosen
    markers = radius + wavelength * np.array([-1.0, 0.0, 1.0])
    return Packet(*np.transpose([_measure(each, first, markers) for each in profiles(run, first.fluid)]))


class _Search:
    """A(r, k) against the radius at which the fluid began, in which a wave keeps its place and its length."""

    def __init__(self, first: Profile) -> None:
        self._first = first
        length = first.r[-1] - first.r[0]
        self._r = middles(np.linspace(first.r[0], first.r[-1], _SAMPLES + 1))
        shortest = _FEWEST_CELLS * np.maximum(first.interpolate(first.widths, self._r), length / _SAMPLES)
        octaves = np.arange(0, max(np.log2(length / shortest.min()), 1), 1 / _STEPS_PER_OCTAVE)
        self._wavelengths = length * 2.0 ** -octaves[:, np.newaxis]
        phases = 2 * np.pi * np.fft.fftfreq(2 * _SAMPLES, length / _SAMPLES) * self._wavelengths
        self._filters = [np.exp(-0.5 * (phases - turn) ** 2) for turn in (0.0, 2 * np.pi)]
        self._seeded = self._wavelengths > shortest
        if first.disk.config.perturbation.kind != "noise":
            amplitudes = self._waves(first) * self._seeded
            self._seeded = amplitudes > _SEEDED * amplitudes.max()

    def strongest(self, profile: Profile) -> tuple[float, float, float] | None:
        """The amplitude of a snapshot's strongest seeded wave, with its first radius and wavelength."""
        amplitudes = self._waves(profile) * self._seeded
        band, place = np.unravel_index(np.argmax(amplitudes), amplitudes.shape)
        found = float(amplitudes[band, place]), float(self._r[place]), float(self._wavelengths[band, 0])
        return found if found[0] > 0 else None

    def _waves(self, profile: Profile) -> Array:
        """A over (wavelength, place), and zero wherever it is not that of a wave."""
        then, now = self._first.shared_nodes(profile)
        if len(then) < 2:
            return np.zeros(self._seeded.shape)
        contrast = profile.interpolate(profile.contrast, np.interp(self._r, then, now))
        # The profile and its mirror image make a periodic one without a jump.
        spectrum = np.fft.fft(np.concatenate([contrast, contrast[::-1]]))
        means, waves = (np.abs(np.fft.ifft(spectrum * each)[:, :_SAMPLES]) for each in self._filters)
        amplitudes = 2 * waves / np.maximum(means, _DRAINED)
        is_peak = amplitudes > _PEAK_OVER_LONGER * np.roll(amplitudes, _LONGER_STEPS, axis=0)
        is_clear = np.minimum(self._r - then[0], then[-1] - self._r) > _CLEARANCE * self._wavelengths
        return amplitudes * (is_peak & is_clear & (means > _DRAINED))


def _measure(profile: Profile, first: Profile, markers: Array) -> tuple[float, float, float, float]:
    """One row of a Packet. `markers` are its radius in `first`, and a wavelength to either side."""
    then, now = first.shared_nodes(profile)
    if len(then) < 2 or markers[0] < then[0] or markers[-1] > then[-1]:
        return np.nan, np.nan, 0.0, 0.0
    inner, radius, outer = np.interp(markers, then, now)
    wavelength = max((outer - inner) / 2, float(profile.interpolate(profile.widths, radius)))
    near = slice(*profile.centers.searchsorted(radius + _WINDOW_REACH * wavelength * np.array([-1, 1])))
    x = (profile.centers[near] - radius) / wavelength
    weights = profile.widths[near] * np.exp(-0.5 * x * x)
    weights /= weights.sum()
    excess = profile.contrast[near] / (weights @ profile.contrast[near]) - 1
    # Where an edge cuts the window short, the slope of the background would pass for a wave.
    x -= weights @ x
    excess -= x * ((weights * x) @ excess) / max((weights * x) @ x, 1e-30)
    amplitude = 2 * abs((weights * excess) @ np.exp(-2j * np.pi * x))
    return radius, 2 * np.pi / wavelength, amplitude, excess[np.abs(x) <= 1].max(initial=0.0)
