"""All that an observation assumes, apart from the run itself."""

from dataclasses import dataclass
from typing import Any

from mpisgi.observing import options
from mpisgi.observing.emission import FINE, Emission, emit
from mpisgi.observing.fits_image import SkyImage
from mpisgi.observing.layers import DustDisk, describe_sizes, light_ends
from mpisgi.observing.opacity import GrainOpacity, Opacity
from mpisgi.observing.records import Record
from mpisgi.observing.view import View


@dataclass(frozen=True)
class Setup:
    """Wavelengths are in cm."""

    view: View
    wavelengths: list[float]
    opacity: Opacity
    grid_only: bool

    def light(self, dust: DustDisk, band: int = 0, fineness: int = FINE) -> Emission:
        """The emission at one of the wavelengths."""
        return emit(dust, self.opacity, self.wavelengths[band], self.view, fineness)

    def assumptions(self, dust: DustDisk) -> Record:
        """The record that goes into every file."""
        view, disk = self.view, dust.disk
        beyond = f"the unperturbed disk, continued inward and out to {light_ends(disk):.4g} au"
        return {
            "distance_pc": view.distance,
            "inclination_deg": view.inclination,
            "position_angle_deg": view.position_angle,
            "beam_major_arcsec": view.beam.major,
            "beam_minor_arcsec": view.beam.minor,
            "beam_angle_deg": view.beam.angle,
            "wavelengths_mm": [round(10 * wavelength, 12) for wavelength in self.wavelengths],
            "opacity": self.opacity.description,
            "grain_sizes": describe_sizes(disk) if isinstance(self.opacity, GrainOpacity) else "not used",
            "temperature": "that of the run's gas, at all heights",
            "transfer": "a two-stream slab, with the column along the slanted ray through a Gaussian layer",
            "grid_au": [disk.inner, disk.outer],
            "beyond_the_grid": "no dust" if self.grid_only else "; ".join([beyond, *dust.depletions]),
            "left_out": "noise, missing baselines, the star, planetesimals and the microwave background",
        }


def parse_setup(
    image: SkyImage | None,
    view: dict[str, Any],
    defaults: dict[str, float],
    wavelength: Any,
    most_wavelengths: int,
    opacity: Any,
    grid_only: bool,
) -> Setup:
    """What the user gave comes first, then what `image` says, then `defaults`."""
    given = {name: value for name, value in view.items() if value is not None}
    known = dict.fromkeys(view) | defaults | (image.view if image else {}) | given
    if image is not None:
        known["beam"] = image.beam_or(view["beam"])
    if wavelength is None:
        wavelengths = [(image and image.wavelength) or options.DEFAULT_WAVELENGTH]
    else:
        wavelengths = options.parse_wavelengths(wavelength, most_wavelengths)
    return Setup(options.parse_view(**known), wavelengths, options.parse_opacity(opacity), grid_only)
