"""What each kind of perturbation adds to the equilibrium.

A node's values depend on its index and radius alone, to the bit, whichever nodes are asked for with it.
Arrays stay real for that reason: NumPy's complex products round differently in vector and scalar code.
"""

from math import ceil, exp, floor, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config.limits import MAX_MODES
from mpisgi.errors import InputError
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.initial.randomness import uniform
from mpisgi.model.initial.waves import SeededDisk
from mpisgi.model.linear.modes import Amplitudes

# All dust fluids draw the same numbers, so that one fluid cut into bins has the seed of the whole.
_GAS_STREAMS, _DUST_STREAMS = (0, 1, 2), (3, 4, 5)
_MODES_STREAM, _LENGTHS_STREAM, _PHASES_STREAM = 6, 7, 8

_RANDOM_WAVES = 64
_RANDOM_BAND = (1.0, 3.0)  # the shortest and longest wavelength, in scale heights


class NodeChanges(NamedTuple):
    """`w` is the change of l - l_Kepler at the displaced node: 0 keeps a Keplerian orbit."""

    displacement: Array
    v_r: Array
    w: Array


def perturb(disk: SeededDisk, fluid: FluidName, index: ArrayLike, initial_radius: ArrayLike) -> NodeChanges:
    """The perturbation of the nodes with these global indices and unperturbed radii."""
    r, kind = np.array(initial_radius, dtype=np.float64), disk.config.perturbation.kind
    shape = NodeChanges(*np.zeros((3, *r.shape)))
    if fluid != "gas" or not disk.config.gas.frozen:
        if kind == "noise":
            shape = _noise(disk, fluid, np.asarray(index), r)
        elif kind == "eigenmode":
            shape = _eigenmode(disk, fluid, r)
        elif kind != "none" and (fluid != "gas" or not disk.has_dust):
            # The dust, or a lone gas, is displaced onto circular orbits.
            displace = {"wave": _wave, "modes": _modes, "random": _random}[kind]
            shape = shape._replace(displacement=displace(disk, r))
    return NodeChanges(*(_amplitude(disk, r) * part for part in shape))


def initial_size_contrast(disk: SeededDisk, r: ArrayLike) -> Array:
    """da/a of the dust cells whose unperturbed middles are at `r`. Only an eigenmode with growth has any."""
    r = np.asarray(r, dtype=np.float64)
    if disk.config.perturbation.kind != "eigenmode" or not disk.config.dust.growth:
        return np.zeros_like(r)
    size = disk.eigenmode.size_amplitude
    if _stands_between_walls(disk):
        size = size.real
    return _amplitude(disk, r) * _real_part(size, disk.wavenumber * (r - disk.crest))


def exterior_contrast(disk: SeededDisk, fluid: FluidName, r: ArrayLike, time: float) -> Array:
    """The eigenmode's dSigma/Sigma, grown at its linear rate."""
    r, mode = np.asarray(r, dtype=np.float64), disk.eigenmode
    phase = mode.wavenumber * (r - disk.crest) - mode.frequency * time
    growth = exp(min(mode.growth_rate * time, 700))
    return growth * _amplitude(disk, r) * _real_part(mode.eigenvector[fluid].density, phase)


def band(disk: SeededDisk) -> tuple[float, range]:
    """The fundamental wavenumber of `modes`, and its multiples in the band. Each is at rest on an edge."""
    settings = disk.config.perturbation
    longest_possible = disk.length if disk.periodic else 2 * disk.length
    longest = settings.longest_wavelength or max(disk.length, settings.shortest_wavelength or 0)
    shortest = settings.shortest_wavelength or min(disk.length / 32, longest / 2)
    first = max(ceil(longest_possible / longest - 1e-9), 1)
    last = floor(longest_possible / shortest + 1e-9)
    if not 0 <= last - first < MAX_MODES:
        raise InputError(
            f"Between perturbation.shortest_wavelength ({shortest:g} au) and perturbation.longest_wavelength "
            f"({longest:g} au), {max(last - first + 1, 0)} waves fit the grid. "
            f"Choose a band with 1 to {MAX_MODES}."
        )
    return 2 * pi / longest_possible, range(first, last + 1)


def _amplitude(disk: SeededDisk, r: Array) -> Array | float:
    settings = disk.config.perturbation
    if settings.envelope is None:
        return settings.amplitude
    distance = r - disk.crest
    if disk.periodic:
        distance = distance - disk.length * np.round(distance / disk.length)
    return settings.amplitude * np.exp(-np.square(distance / settings.envelope))


def _real_part(coefficient: complex, phase: Array) -> Array:
    return coefficient.real * np.cos(phase) - coefficient.imag * np.sin(phase)


def _noise(disk: SeededDisk, fluid: FluidName, index: np.ndarray, initial_radius: Array) -> NodeChanges:
    """The paper's section 3.2. The azimuthal part is what seeds the secular mode."""
    if disk.periodic:
        index = index % cell_count(disk, fluid)
    streams = _GAS_STREAMS if fluid == "gas" else _DUST_STREAMS
    shift, radial, azimuthal = (uniform(disk.config.perturbation.seed, stream, index) for stream in streams)
    speed = disk.isothermal_speed(fluid, initial_radius)
    return NodeChanges(
        shift * initial_width(disk, fluid, initial_radius),
        radial * speed,
        azimuthal * speed * disk.local_radius(initial_radius),
    )


def _wave(disk: SeededDisk, initial_radius: Array) -> Array:
    """The displacement that gives the density a cosine of unit amplitude."""
    return -np.sin(disk.wavenumber * (initial_radius - disk.crest)) / disk.wavenumber


def _eigenmode(disk: SeededDisk, fluid: FluidName, initial_radius: Array) -> NodeChanges:
    amplitudes, phase = disk.eigenmode.eigenvector[fluid], disk.wavenumber * (initial_radius - disk.crest)
    if _stands_between_walls(disk):
        amplitudes = Amplitudes(
            amplitudes.density.real, 1j * amplitudes.radial.imag, 1j * amplitudes.azimuthal.imag
        )
    return NodeChanges(
        _real_part(1j * amplitudes.density / disk.wavenumber, phase),
        _real_part(amplitudes.radial, phase),
        _real_part(amplitudes.azimuthal, phase) * disk.local_radius(initial_radius),
    )


def _stands_between_walls(disk: SeededDisk) -> bool:
    """A wave cannot travel through a wall, so there the eigenmode is averaged with its mirror image."""
    settings = disk.config.perturbation
    reaches_walls = settings.envelope is None and not settings.driven_exterior
    return bool(disk.eigenmode.frequency) and disk.config.grid.boundary == "fixed" and reaches_walls


def _modes(disk: SeededDisk, initial_radius: Array) -> Array:
    """Waves like `_wave`'s, with random weights and a density of unit rms."""
    displacement = np.zeros_like(initial_radius)
    fundamental, harmonics = band(disk)
    angles = pi * uniform(disk.config.perturbation.seed, _MODES_STREAM, np.array(harmonics))
    # Between edges the phases are fixed, so the angle sets each wave's size and sign instead.
    weights, phases = (np.ones_like(angles), angles) if disk.periodic else (np.cos(angles), 0 * angles)
    weights *= sqrt(2 / np.sum(weights * weights))
    for harmonic, weight, phase in zip(harmonics, weights, phases, strict=True):
        k = harmonic * fundamental
        displacement -= weight / k * np.sin(k * (initial_radius - disk.inner) + phase)
    return displacement


def _random(disk: SeededDisk, initial_radius: Array) -> Array:
    """Waves like `_wave`'s in the coordinate s = integral of dr / H, with a density of unit rms.

    They fade out over the last few scale heights, so that the edges stay at rest.
    """
    displacement = np.zeros_like(initial_radius)
    seed, numbers = disk.config.perturbation.seed, np.arange(_RANDOM_WAVES)
    shortest, longest = _RANDOM_BAND
    lengths = shortest * (longest / shortest) ** (
        (numbers + 0.5 + uniform(seed, _LENGTHS_STREAM, numbers) / 2) / _RANDOM_WAVES
    )
    r = np.clip(initial_radius, disk.inner, disk.outer)
    s, (first, last) = disk.heights_from_reference(r), disk.heights_from_reference([disk.inner, disk.outer])
    for k, phase in zip(2 * pi / lengths, pi * uniform(seed, _PHASES_STREAM, numbers), strict=True):
        displacement -= np.sin(k * s + phase) / k
    fade = np.square(np.tanh(s - first) * np.tanh(last - s))
    return displacement * (sqrt(2 / _RANDOM_WAVES) * disk.seed_height(r) * fade)
