"""The pebble flux: the dust that passes a radius on its way to the star.

Its rate is  -2 pi r Sigma_d (v_r + V_diffusion).  What has passed since the first snapshot is found without
that, so that it misses nothing between snapshots. It is what has been added to the dust and the planetesimals
inside the radius, and what has left by the inner edge.
"""

from dataclasses import dataclass
from math import pi

import numpy as np

from mpisgi.analysis.profile import Profile, check_dust_name, disk_of
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, sound_run, times_of
from mpisgi.config.document import from_python
from mpisgi.config.kinds import Quantity
from mpisgi.config.units import LENGTH, is_number
from mpisgi.constants import EARTH_MASS_IN_G, MASS_UNIT_IN_G
from mpisgi.errors import InputError
from mpisgi.model.fields import Array, FluidName
from mpisgi.storage.snapshot import Snapshot

_IN_EARTHS = MASS_UNIT_IN_G / EARTH_MASS_IN_G


@dataclass(frozen=True)
class PebbleFlux:
    """The dust that passes one radius, counted as positive toward the star.

    Attributes
    ----------
    radius : float
        In au.
    times : array
        Those of the snapshots, in yr.
    rate_earth_per_myr : array
        By drift and diffusion, at each of those times.
    passed_earth : array
        In all, since the first of them.
    """

    radius: float
    times: Array
    rate_earth_per_myr: Array
    passed_earth: Array


def pebble_flux(run: RunLike, radius: object, fluid: FluidName = "dust") -> PebbleFlux:
    """Measure the dust that passes a radius.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    radius : float, str or Quantity
        A bare number is in au.
    fluid : str
        The total dust, or one of several fluids, such as "dust_2".

    Returns
    -------
    PebbleFlux
        A run without dust, or a sheet, raises `NotMeasurable`.

    Examples
    --------
    >>> mpisgi.analysis.pebble_flux(run, 5 * u.au).passed_earth[-1]
    """
    sound = sound_run(run)
    disk, times, r = disk_of(sound[0]), times_of(sound), _in_au(radius)
    check_dust_name(disk, fluid)
    if disk.sheet or not disk.has_dust:
        raise NotMeasurable("Only a disk with dust has a pebble flux.")
    if not disk.inner <= r <= disk.outer:
        raise InputError(
            f"There is no flux at {r:g} au: the grid runs from {disk.inner:g} to {disk.outer:g} au."
        )
    names = disk.dusts if fluid == "dust" else (fluid,)
    rates = np.array([sum(_rate(Profile(each, name), r) for name in names) for each in sound]) * _IN_EARTHS
    masses = np.array([_arrived(each, names, r) for each in sound])
    if np.isnan(masses).any():
        masses = np.append(0.0, np.cumsum(np.diff(times) * (rates[1:] + rates[:-1]) / 2))
    return PebbleFlux(r, times, 1e6 * rates, masses - masses[0])


def _in_au(radius: object) -> float:
    text = str(from_python(radius)).strip()
    try:
        return float(Quantity(LENGTH).read(f"{text} au" if is_number(text) else text))
    except ValueError as error:
        raise InputError(f'The radius of the flux, "{text[:80]}", {error}.') from None


def _rate(dust: Profile, radius: float) -> float:
    """In the code's unit of mass a year."""
    disk, r = dust.disk, dust.r[1:-1]
    log_sigma = np.log(dust.sigma)
    slope = np.diff(log_sigma) / np.diff(dust.centers)
    if disk.config.turbulence.diffuses == "ratio":
        gas = dust.gas
        slope -= np.interp(r, gas.r[1:-1], np.diff(np.log(gas.sigma)) / np.diff(gas.centers))
    speed = dust["v_r"][1:-1] - disk.diffusivity_at(r, dust["stopping_time"][1:-1] * disk.omega(r)) * slope
    fluxes = -2 * pi * r * np.exp(np.interp(r, dust.centers, log_sigma)) * speed
    return float(np.interp(radius, r, fluxes)) if dust.r[0] <= radius <= dust.r[-1] else 0.0


def _arrived(snapshot: Snapshot, names: tuple[FluidName, ...], radius: float) -> float:
    """The Earth masses that are inside the radius or have left inward. NaN if the books cannot tell."""
    with snapshot.opened(file_first=True) as frame:
        books = dict(frame.scalars)
    groups = [snapshot.group(name) for name in names]
    if books.get("terms_dust_mass_in") or books.get("terms_dust_mass_out"):
        return np.nan  # a term does not say where it acts
    if snapshot.planetesimals:
        if len(names) < len(snapshot.dusts):
            return np.nan  # nor do planetesimals say of which fluid they were made
        groups.append(snapshot.planetesimals)
    inside = sum(group.between("mass", np.array([0.0, radius]))[0] for group in groups)
    left = sum(
        books.get(f"{name}_mass_out_inner", 0.0) - books.get(f"{name}_mass_in_inner", 0.0) for name in names
    )
    return float(inside / EARTH_MASS_IN_G + left * _IN_EARTHS)
