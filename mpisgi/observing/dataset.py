"""One file of data, be it a profile, an image or visibilities, made ready for many models."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from mpisgi.config.units import is_kind, parse_unit
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing import options
from mpisgi.observing.assumptions import DEFAULT_WAVELENGTH, Setup, parse_setup
from mpisgi.observing.emission import COARSE
from mpisgi.observing.fit import ASSUMED_ERROR, Measurements, Target
from mpisgi.observing.fits_image import read_image
from mpisgi.observing.layers import DustDisk, light_ends
from mpisgi.observing.observed import ObservedImage, observed_image, parse_noise
from mpisgi.observing.observed_table import read_profile, stated_wavelength
from mpisgi.observing.radiation import ARCSEC
from mpisgi.observing.telescope import PixelGrid, check_beam, render
from mpisgi.observing.uv_table import holds_visibilities, read_visibilities
from mpisgi.observing.view import View
from mpisgi.observing.visibilities import VisibilityTarget

_VIEW = ("distance", "inclination", "position_angle", "beam")
OPTIONS = (*_VIEW, "wavelength", "opacity", "units", "columns", "noise", "radii", "offset")

_ONE_BAND = 0.3  # in the logarithm of the wavelength: about the width of one of ALMA's bands
_EDGE_BEAMS = 1.5  # a model is too faint this near an edge, where the beam takes in the empty sky beyond


class Sky(NamedTuple):
    """An image in Jy/beam."""

    pixels: Array
    grid: PixelGrid
    view: View


@dataclass(frozen=True)
class Dataset:
    """`doubts` are reasons not to take the data at face value."""

    path: Path
    setup: Setup
    target: Measurements
    doubts: list[str]
    image: ObservedImage | None = None

    def model(self, dust: DustDisk, fineness: int = COARSE) -> Array:
        """What this dust gives for the target's values, before any flux scale."""
        return self.target.predict(dust, self.setup, fineness)

    def images(self, dust: DustDisk, flux_scale: float) -> list[Sky]:
        """The data's image and the model's, or none if the data are no image."""
        if self.image is None:
            return []
        view, grid = self.setup.view, self.image.grid
        model = flux_scale * render(self.setup.light(dust, fineness=COARSE), view, grid)
        return [Sky(each, grid, view) for each in (self.image.pixels * view.beam.area, model)]

    def warnings(self, flux_scale: float, flux_error: float, grid: tuple[float, float]) -> list[str]:
        """The doubts, and those of the best model, which has this flux scale and grid."""
        found, (inner, outer) = [], self.target.span
        if not self.target.has_errors:
            found.append(
                f"The data have no errors, so {ASSUMED_ERROR:.0%} of their brightest point was taken, and "
                f"the size of chi^2 means little. Give a column of errors, or {argument('noise')}."
            )
        if abs(flux_scale - 1) > 3 * flux_error:
            found.append(
                f"The best model needs {flux_scale:.2g} times its flux, which calibration cannot "
                "explain. Check the units and the wavelength; then change the dust's mass or opacity."
            )
        if isinstance(self.target, Target) and (inner < grid[0] or outer > grid[1]):
            found.append(f"The run covers only {grid[0]:.4g} to {grid[1]:.4g} au of the compared radii.")
        return found + self.doubts


def read_dataset(
    path: Path, given: Mapping[str, Any], grids: list[tuple[float, float]], grid_only: bool
) -> Dataset:
    """`given` has some of the OPTIONS, as `compare` takes them. The models will have these `grids`."""
    given = dict.fromkeys(OPTIONS) | dict(given)
    outer = max(light_ends(grid, grid_only) for grid in grids)
    offset = options.pair("offset", given["offset"])
    image, units, columns = read_image(path), given["units"], given["columns"]
    if image is None and holds_visibilities(path, units):
        return _visibilities(path, given, outer, offset)
    if image is not None and columns is not None:
        raise InputError(f"{path} is an image, which has no columns. Leave out {argument('columns')}.")
    wavelength = given["wavelength"]
    if image is None and (stated := stated_wavelength(path, columns)) and wavelength is None:
        wavelength = stated * u.cm
    # The position angle matters to a profile only through the beam's shape.
    sky, defaults = {name: given[name] for name in _VIEW}, {} if image else {"position_angle": 0}
    setup = parse_setup(image, sky, defaults, wavelength, given["opacity"], bands=1)
    view, (band,) = setup.view, setup.wavelengths
    check_beam(view, outer)
    if given["radii"] is None:
        span = _shared_span(grids, _EDGE_BEAMS * view.resolution * grid_only)
    else:
        span = options.parse_radii(given["radii"])
    noise = None if given["noise"] is None else parse_noise(given["noise"], view, band)
    if image is None:
        target = Target(read_profile(path, view, band, units, columns), view, span, outer, noise)
        return Dataset(path, setup, target, [_no_wavelength(path)] * (wavelength is None))
    seen = observed_image(image, image.grid(offset), view, band, units and options.listed(units)[-1], outer)
    doubts = []
    if middle := seen.miscentering(view.beam):
        place = argument("offset", f"{offset[0] + middle[0]:.3f},{offset[1] + middle[1]:.3f}")
        doubts.append(
            "The image's light is not centred on the star, which smears its rings. Unless the disk is "
            f"lopsided, give {place.replace(' -', '=-')}."
        )
    return Dataset(path, setup, Target(seen.profile(view), view, span, outer, noise), doubts, seen)


def _visibilities(path: Path, given: Mapping[str, Any], outer: float, offset: tuple[float, float]) -> Dataset:
    wavelength = None if given["wavelength"] is None else options.parse_wavelengths(given["wavelength"], 1)[0]
    data = read_visibilities(path, wavelength, given["units"], given["columns"])
    if data.wavelengths is None:
        raise InputError(
            f"{path} does not state its wavelength. Give it, as in {options.example('wavelength')}."
        )
    if data.v is not None and data.weights is None and given["noise"] is None:
        raise InputError(
            f"{path} has no weights. Give every row's error, as in {argument('noise', '20 mJy')}."
        )
    mean = float(np.mean(data.wavelengths)) * u.cm
    if wavelength and abs(np.log(wavelength / mean.value)) > _ONE_BAND:
        raise InputError(
            f"{path} states a wavelength of {10 * mean.value:.3g} mm, but {argument('wavelength')} has "
            f"{10 * wavelength:.3g} mm. Check the order of the files, or leave that option out."
        )
    # Visibilities have no beam. That of the longest baseline stands in the record.
    defaults = {"beam": 1 / (ARCSEC * max(np.abs(data.u).max(), 1.0))}
    defaults |= {"position_angle": 0} if data.v is None else {}
    setup = parse_setup(None, {name: given[name] for name in _VIEW}, defaults, mean, given["opacity"], 1)
    noise = None
    if given["noise"] is not None:
        size, unit = options.split_value(given["noise"])
        if not (0 < size < np.inf and is_kind(unit, "Jy")):
            raise InputError(f"The error of a visibility is a flux, as in {argument('noise', '2 mJy')}.")
        noise = float(u.Quantity(size, parse_unit(unit)).to_value(u.Jy))
    target = VisibilityTarget(data, setup, outer, offset, noise)
    if given["radii"] is not None:
        target.doubts.append(f"Visibilities hold the light of all radii, so {argument('radii')} is ignored.")
    return Dataset(path, setup, target, target.doubts)


def _no_wavelength(path: Path) -> str:
    return (
        f"{path.name} does not state its wavelength, so the models are seen at {DEFAULT_WAVELENGTH}. If the "
        f"data have another, give the {argument('wavelength')}."
    )


def _shared_span(grids: list[tuple[float, float]], margin: float) -> tuple[float, float]:
    """All models must be compared at the same radii, or their chi^2 would not be comparable."""
    inner, outer = max(grid[0] for grid in grids), min(grid[1] for grid in grids)
    if inner >= outer:
        raise InputError(f"The cases' grids share no radius. Give some, as in {options.example('radii')}.")
    margin = min(margin, (outer - inner) / 4)
    return inner + margin, outer - margin
