"""How well a model fits the data.

With the data d, their errors e, the model m at the same radii, and a free flux scale s,

    chi^2 = sum of n (d - s m)^2 / e^2  +  (s - 1)^2 / 0.1^2

where n is the share of a beam that a point stands for, so that each beam counts as one point. Where rings
form depends on the random seed, and chi^2 punishes a ring in the wrong place more than a missing one. So
the rings' spacing, width and contrast are compared too.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import log, sqrt
from statistics import median

import numpy as np
from astropy import units as u
from astropy.table import QTable

from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing.assumptions import Setup
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.observed import ObservedProfile
from mpisgi.observing.records import INTENSITY, Record
from mpisgi.observing.rings import LeftOutPeak, SeenRing, estimate_noise, find_seen_rings
from mpisgi.observing.telescope import BeamProfiler
from mpisgi.observing.view import View

FLUX_ERROR = 0.1
ASSUMED_ERROR = 0.05  # of the brightest compared point, for data without errors
PATTERN_KEYS = ("rings", "spacing_au", "width_au", "contrast")
FIT_KEYS = ("chi2", "chi2_per_beam", "flux_scale", *PATTERN_KEYS, "ring_mismatch")
_LEAST_ERROR = 2e-3  # likewise for an image, which without noise has no scatter. No model is this good
_FEWEST_POINTS = 3


class Measurements(ABC):
    """Observed `values` with their `error`, and the `weights` n / e^2. They stand for so many `beams`."""

    values: Array
    error: Array
    weights: Array
    beams: float
    has_errors: bool
    source: str  # what was read, for the record
    span: tuple[float, float]  # the radii whose light is compared
    rings: Sequence[SeenRing] = ()
    left_out: Sequence[LeftOutPeak] = ()

    @abstractmethod
    def predict(self, dust: DustDisk, setup: Setup, fineness: int) -> Array:
        """What a model gives for the values."""

    @abstractmethod
    def table(self, model: Array) -> QTable:
        """The data, a model and the residual."""

    def rings_in(self, intensity: Array) -> tuple[list[SeenRing], list[LeftOutPeak]]:
        """Only a profile shows rings."""
        return [], []

    def scale(self, model: Array, flux_error: float = FLUX_ERROR) -> float:
        """The flux scale that gives the least chi^2."""
        overlap, power = (
            flux_error**2 * (self.weights * each * model).sum() for each in (self.values, model)
        )
        return float((1 + overlap) / (1 + power))

    def residuals(self, model: Array, flux_error: float = FLUX_ERROR) -> Array:
        """The terms whose squares add up to chi^2. The last is that of the flux scale."""
        scale = self.scale(model, flux_error)
        misfits = np.sqrt(self.weights) * (self.values - scale * model)
        return np.append(misfits[self.weights > 0], (scale - 1) / (flux_error or 1))

    def fit(self, model: Array) -> Record:
        """The FIT_KEYS of a model."""
        scale, chi2 = self.scale(model), float((self.residuals(model) ** 2).sum())
        rings, _ = self.rings_in(scale * model)
        record = {"chi2": chi2, "chi2_per_beam": chi2 / self.beams, "flux_scale": scale}
        return record | pattern(rings) | {"ring_mismatch": _mismatch(self.rings, rings)}


class Target(Measurements):
    """An observed profile, against which models are held between the radii of `span`.

    No model's dust lies beyond `outer` au. `noise` is that of the whole profile in Jy/arcsec^2, if known.
    """

    def __init__(
        self,
        data: ObservedProfile,
        view: View,
        span: tuple[float, float],
        outer: float,
        noise: float | None = None,
    ) -> None:
        self.view, self.span, self.data = view, span, data.thinned(view)
        radii, intensity, error = self.data.radii, self.data.intensity, self.data.error
        self.compared = (radii >= span[0]) & (radii <= span[1])
        if self.compared.sum() < _FEWEST_POINTS:
            raise InputError(
                f"The data, from {data.radii[0]:.4g} to {data.radii[-1]:.4g} au, have fewer than "
                f"{_FEWEST_POINTS} points between {span[0]:.4g} and {span[1]:.4g} au. Check the unit of "
                f"their radii and the {argument('distance')}, or give a run that covers them."
            )
        brightest = intensity[self.compared].max()
        if brightest <= 0:
            raise InputError("The data have no positive intensity where they are compared. Check the column.")
        self.has_errors = noise is not None or (error is not None and bool(error.any()))
        if noise is not None or error is None or not error.any():
            self.error = np.full_like(radii, noise or ASSUMED_ERROR * brightest)
        else:  # an annulus of one pixel has no scatter, which does not make it exact
            self.error = np.interp(radii, radii[error > 0], error[error > 0])
            self.error = np.maximum(self.error, _LEAST_ERROR * brightest * data.from_image)
        steps = np.minimum(np.diff(radii) / view.resolution, 1.0)
        shares = np.convolve(np.pad(steps, 1, "edge"), [0.5, 0.5], "valid") * self.compared
        self.beams = float(shares.sum())
        self.values, self.weights, self.source = intensity, shares / self.error**2, data.source
        self.noise = estimate_noise(radii, intensity, view.resolution) if noise is None else self.error
        self.profiler = BeamProfiler(view, radii, 1.5 * outer)  # the slanted column carries light further
        self.rings, self.left_out = self.rings_in(intensity)

    def rings_in(self, intensity: Array) -> tuple[list[SeenRing], list[LeftOutPeak]]:
        """The rings of a profile at the data's radii, as the data's noise would show them; and the rest."""
        rings, left_out = find_seen_rings(self.data.radii, intensity, self.view.resolution, self.noise)
        inside = [ring for ring in rings if self.span[0] <= ring.radius <= self.span[1]]
        outside = [ring for ring in rings if ring not in inside]
        left_out += [
            LeftOutPeak(ring.radius, ring.significance, "beyond the compared radii") for ring in outside
        ]
        return inside, sorted(left_out)

    def predict(self, dust: DustDisk, setup: Setup, fineness: int) -> Array:
        return self.profiler(setup.light(dust, fineness=fineness))

    def table(self, model: Array) -> QTable:
        values = {
            "intensity": self.values,
            "error": self.error,
            "model": model,
            "residual": self.values - model,
        }
        columns = {name: column * INTENSITY for name, column in values.items()}
        return QTable({"radius_au": self.data.radii * u.au, **columns, "compared": self.compared})


def pattern(rings: Sequence[SeenRing]) -> Record:
    """The number of rings and their medians, none of which depends on just where the rings lie."""
    spacings = np.diff([ring.radius for ring in rings]).tolist()
    samples = spacings, [ring.width for ring in rings], [ring.contrast for ring in rings]
    medians = (median(sample) if sample else None for sample in samples)
    return dict(zip(PATTERN_KEYS, (len(rings), *medians), strict=True))


def _mismatch(observed: Sequence[SeenRing], model: Sequence[SeenRing]) -> float | None:
    """The rms of ln(model / data) over spacing, width and contrast. None if the model has too few rings.

    Widths are taken with the beam in them, since an unresolved ring has none of its own.
    """
    if not observed or len(model) < min(len(observed), 2):
        return None
    wanted, found = (
        pattern(rings) | {"width_au": median(ring.blurred_width for ring in rings)}
        for rings in (observed, model)
    )
    ratios = [log(found[key] / wanted[key]) for key in PATTERN_KEYS[1:] if wanted[key]]
    return sqrt(sum(ratio**2 for ratio in ratios) / len(ratios))
