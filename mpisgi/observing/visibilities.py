"""Observed visibilities, deprojected and binned once, against which models are held.

A disk whose star lies (x, y) east and north of the phase centre has, in frank's and galario's convention,

    V(u, v) = V(q) exp(2 pi i (u x + v y)),   q^2 = (u sin PA + v cos PA)^2 + (u cos PA - v sin PA)^2 cos^2 i

V(q) is real. A bin holds the weighted mean of the real parts. The model's mean over the same points is found
by Gauss's quadrature, from two baselines that have the first three moments of the bin's own.
"""

import numpy as np
from astropy import units as u
from astropy.table import QTable

from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing.assumptions import Setup
from mpisgi.observing.emission import emit
from mpisgi.observing.fit import ASSUMED_ERROR, Measurements
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.radiation import ARCSEC
from mpisgi.observing.telescope import VisibilitySampler, deprojected, phase_of
from mpisgi.observing.uv_table import Visibilities

_BINS_PER_PERIOD = 6  # of the fastest wave in V(q), which is that of light at the grid's outer edge
_FEWEST_PERIODS, _MOST_PERIODS = 0.05, 1000.0
_BAND = 0.02  # frequencies within this fraction share one model, at their mean
_SLANTED_REACH = 1.25  # of the outer radius, to which an inclined layer carries light
_LEAST_FINENESS = 8  # short baselines give the flux to 1e-4, far better than a profile does
_CLEAR = 5.0  # standard deviations
_BLURRING = 0.1  # a shift, as a fraction of the resolution
_SUSPECT, _MANY = 2.0, 100  # a chi^2 for each point that chance does not give to this many


class VisibilityTarget(Measurements):
    """No model's dust lies beyond `outer` au. `noise` is the error of every row in Jy, if given."""

    def __init__(
        self, data: Visibilities, setup: Setup, outer: float, offset: tuple[float, float], noise: float | None
    ) -> None:
        view, values, self.span = setup.view, data.values, (0.0, outer)
        q = data.u if data.v is None else deprojected(view, data.u, data.v)
        periods = q * (outer / view.distance * ARCSEC)
        if not _FEWEST_PERIODS <= periods.max() <= _MOST_PERIODS:
            finest = view.distance / ARCSEC / max(q.max(), 1e-9)
            raise InputError(
                f"The longest baseline, of {q.max():.3g} wavelengths, resolves {finest:.3g} au, which misses "
                f"a grid of {outer:.4g} au. Check the baselines' unit, the {argument('distance')} and "
                "grid.outer."
            )
        if data.v is not None and any(offset):
            values = values * phase_of(offset, data.u, data.v).conj()
        self.has_errors = noise is not None or data.weights is not None
        weights = data.weights
        if noise is not None or weights is None:
            weights = np.full(len(q), (noise or ASSUMED_ERROR * np.abs(values).max()) ** -2)

        wavelengths = data.wavelengths if isinstance(data.wavelengths, np.ndarray) else setup.wavelengths[0]
        per_band = int(_BINS_PER_PERIOD * _MOST_PERIODS) + 1
        bands = (np.log(wavelengths / np.min(wavelengths)) / _BAND).astype(int)
        places = per_band * bands + (_BINS_PER_PERIOD * periods).astype(int)
        filled = np.flatnonzero(np.bincount(places))

        def total(of: Array | float) -> np.ndarray:
            return np.bincount(places, weights * of)[filled]

        sums, face = total(1.0), view.mu if data.is_face_on else 1.0
        self.baselines, self.values = total(q) / sums, face * total(values.real) / sums
        self.error, self.beams = face / np.sqrt(sums), float(len(filled))
        self.weights, self.source = self.error**-2, f"{data.source}; in {len(filled):,} bins"
        apart = q - self.baselines[np.searchsorted(filled, places)]
        variance = total(apart**2) / sums + 1.0  # so that a lone point has two baselines too
        lean = total(apart**2 * apart) / sums / variance / 2
        half = np.sqrt(lean**2 + variance)
        pairs, shares = (
            self.baselines + lean + [-half, half],
            np.array([half + lean, half - lean]) / (2 * half),
        )
        self.wavelengths, self._samplers = total(wavelengths) / sums, []
        for band in np.unique(filled // per_band):
            rows = filled // per_band == band
            self.wavelengths[rows] = wavelength = np.average(self.wavelengths[rows], weights=sums[rows])
            sampler = VisibilitySampler(view, abs(pairs[:, rows]), _SLANTED_REACH * outer, shares[:, rows])
            self._samplers.append((wavelength, sampler))

        self.doubts = []
        if data.v is not None and self.has_errors:
            clear = np.zeros(filled[-1] + 1)
            clear[filled] = self.values * (np.abs(self.values) > _CLEAR * self.error)
            self.doubts = _doubts(np.array([data.u, data.v]), values.imag, weights, clear[places], offset)

    def predict(self, dust: DustDisk, setup: Setup, fineness: int) -> Array:
        fineness = max(fineness, _LEAST_FINENESS)
        parts = [
            sample(emit(dust, setup.opacity, band, setup.view, fineness)) for band, sample in self._samplers
        ]
        return np.concatenate(parts)

    def table(self, model: Array) -> QTable:
        values = {"visibility": self.values, "error": self.error, "model": model}
        columns = {name: each * u.Jy for name, each in (values | {"residual": self.values - model}).items()}
        return QTable(
            {"baseline_lambda": self.baselines, "wavelength": 10 * self.wavelengths * u.mm} | columns
        )


def _doubts(
    uv: Array, imaginary: Array, weights: Array, real: Array, offset: tuple[float, float]
) -> list[str]:
    """The imaginary parts should be noise. A small shift x of the light adds 2 pi (u . x) Re V to them."""
    scatter = float(weights @ imaginary**2) / len(weights)
    slopes = 2 * np.pi * ARCSEC * uv * real
    pull = slopes @ (weights * imaginary)
    shift = np.linalg.lstsq((slopes * weights) @ slopes.T, pull)[0]
    if (
        shift @ pull > _CLEAR**2 * max(scatter, 1)
        and np.hypot(*shift) * ARCSEC * np.abs(uv).max() > _BLURRING
    ):
        place = argument("offset", "{:.3f},{:.3f}".format(*(shift + offset))).replace(" -", "=-")
        return [
            "The imaginary parts show that the light is not centred on the star, which smears its rings. "
            f"Unless the disk is lopsided, try {place}."
        ]
    if len(weights) > _MANY and not 1 / _SUSPECT < scatter < _SUSPECT:
        return [
            f"The imaginary parts scatter {scatter**0.5:.2g} times as much as the weights say. If that is "
            f"noise, the errors are wrong by this factor: divide the weights by {scatter:.2g}."
        ]
    return []
