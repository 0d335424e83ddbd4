"""All that an observation assumes, apart from the run itself."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.errors import InputError
from mpisgi.observing import options
from mpisgi.observing.emission import FINE, Emission, emit
from mpisgi.observing.fits_image import SkyImage
from mpisgi.observing.layers import DustDisk, describe_sizes
from mpisgi.observing.opacity import GrainOpacity, Opacity, TabulatedOpacity
from mpisgi.observing.opacity_table import read_opacity
from mpisgi.observing.records import Record
from mpisgi.observing.view import View

DEFAULT_WAVELENGTH = "1.25 mm"  # in ALMA's band 6


@dataclass(frozen=True)
class Setup:
    """Wavelengths are in cm."""

    view: View
    wavelengths: list[float]
    opacity: Opacity

    def light(self, dust: DustDisk, band: int = 0, fineness: int = FINE) -> Emission:
        """The emission at one of the wavelengths."""
        return emit(dust, self.opacity, self.wavelengths[band], self.view, fineness)

    def assumptions(self, dust: DustDisk) -> Record:
        """The record that goes into every file."""
        view, has_grains = self.view, isinstance(self.opacity, GrainOpacity)
        return {
            "distance_pc": view.distance,
            "inclination_deg": view.inclination,
            "position_angle_deg": view.position_angle,
            "beam_major_arcsec": view.beam.major,
            "beam_minor_arcsec": view.beam.minor,
            "beam_angle_deg": view.beam.angle,
            "wavelengths_mm": [round(10 * wavelength, 12) for wavelength in self.wavelengths],
            "opacity": self.opacity.description,
            "grain_sizes": describe_sizes(dust.snapshot.structure) if has_grains else "not used",
            "temperature": "that of the run's gas, at all heights",
            "transfer": "a scattering slab, with the column along the slanted ray through a Gaussian layer",
            "grid_au": list(dust.grid),
            "beyond_the_grid": "the initial disk, which was not simulated" if dust.continued else "no dust",
            "left_out": "noise, missing baselines, the star, planetesimals and the microwave background",
        }


def parse_setup(
    image: SkyImage | None,
    view: dict[str, Any],
    defaults: dict[str, Any],
    wavelength: Any,
    opacity: Any,
    bands: int,
) -> Setup:
    """What the user gave comes first, then what `image` says, then `defaults`. Up to `bands` wavelengths."""
    given = {name: value for name, value in (view | {"wavelength": wavelength}).items() if value is not None}
    known = defaults | (image.stated if image else {}) | given
    for name in ("beam", "wavelength"):
        if image and name not in image.stated | given:
            raise InputError(
                f"{image.path} has no {name} in its header. Give that of the observation, as in "
                f"{options.example(name)}."
            )
    wavelengths = options.parse_wavelengths(known.get("wavelength", DEFAULT_WAVELENGTH), bands)
    return Setup(options.parse_view(known), wavelengths, parse_opacity(opacity))


def parse_opacity(value: Any) -> Opacity:
    """The run's own grains for None, else an absorption opacity or the path of a table."""
    if value is None:
        return GrainOpacity()
    if isinstance(value, PathLike | str):
        path = Path(value).expanduser()
        is_value = (
            isinstance(value, str) and re.match(r"[+-]?\.?\d", value) and not path.suffix[1:2].isalpha()
        )
        if path.is_file() or not is_value:
            return read_opacity(path)
    kappa, bands = options.positive("opacity", value), np.geomspace(1e-5, 10.0, 61)
    return TabulatedOpacity(f"{kappa:g} cm2/g of absorption", bands, np.full_like(bands, kappa), 0 * bands)


def files_read(opacity: Opacity, *paths: Path | None) -> list[Path]:
    """The user's files that went into a result, and that writing it must therefore leave alone."""
    table = Path(opacity.source) if isinstance(opacity, TabulatedOpacity) else None
    return [path.absolute() for path in (table, *paths) if path is not None]
