"""One snapshot as a radio interferometer would see it."""

from functools import cached_property
from math import ceil, log
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io.fits import Header
from astropy.table import QTable

from mpisgi.analysis import find_rings
from mpisgi.analysis.files import remove_stale, writing
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing import options
from mpisgi.observing.assumptions import Setup, parse_setup
from mpisgi.observing.fits_image import Pointing, header_for, read_image, write_image
from mpisgi.observing.image import PIXELS_PER_BEAM, PixelGrid, check_beam, check_size, render
from mpisgi.observing.inference import RING_KEYS, ring_records, width_warnings
from mpisgi.observing.layers import DustDisk, dust_of, light_ends, observable_disk, read_snapshot
from mpisgi.observing.opacity import GreyOpacity
from mpisgi.observing.radiation import ARCSEC, brightness_temperature, intensity_per_kelvin
from mpisgi.observing.records import INTENSITY, Record, as_table, write_results
from mpisgi.observing.rotation import rotation_table
from mpisgi.observing.seen_rings import find_seen_rings
from mpisgi.observing.telescope import BeamProfiler, visibilities
from mpisgi.observing.view import View
from mpisgi.storage.reader import Run

_SUFFIXES = ("", "_2")  # of the columns and files of each wavelength
_FEWEST_PIXELS = 16


def observe(
    run: Run | str | Path,
    *,
    distance: Any = None,
    beam: Any = None,
    inclination: Any = None,
    position_angle: Any = None,
    wavelength: Any = None,
    opacity: Any = None,
    snapshot: Any = -1,
    grid_only: bool = False,
    like: str | Path | None = None,
    offset: Any = (0, 0),
    pixels: int | None = None,
    pixel_size: Any = None,
) -> "Observation":
    """Observe a snapshot of a run. The keywords are the options of `mpisgi observe`, as text or quantities.

    Nothing is written until the result's `write` is called.
    """
    if like is not None and (pixels is not None or pixel_size is not None):
        raise InputError("--like takes the pixels from its image. Leave out --pixels and --pixel-size.")
    side, size = _parse_pixels(pixels, pixel_size)
    run = options.as_run(run)
    disk, image = observable_disk(run), None if like is None else read_image(like)
    given = {"distance": distance, "inclination": inclination, "position_angle": position_angle, "beam": beam}
    setup = parse_setup(
        image, given, {"inclination": 0, "position_angle": 0}, wavelength, 2, opacity, grid_only
    )
    check_beam(setup.view, light_ends(disk))
    index = options.choose_snapshot(run, snapshot)
    frame, doubts = read_snapshot(run, index)
    dust = dust_of(disk, frame, grid_only)
    shift = options.parse_pair(offset, "--offset", "arcsec", "0.1,0.2")
    if image is None:
        grid, pointing = _whole_field(setup.view, dust, shift, side, size)
    else:
        grid, pointing = image.grid(shift), image.pointing
    return Observation(run, index, setup, dust, grid, pointing, doubts)


def _parse_pixels(pixels: Any, pixel_size: Any) -> tuple[int | None, float | None]:
    size = (
        None if pixel_size is None else options.positive(pixel_size, "--pixel-size", "arcsec", "0.005", True)
    )
    if pixels is None:
        return None, size
    side = options.number(pixels, "--pixels", "pix", "1024", True)
    check_size(side, "Give fewer --pixels")
    if side < _FEWEST_PIXELS or side != int(side):
        raise InputError(f"--pixels {pixels} is no size for an image. Give {_FEWEST_PIXELS} or more.")
    return int(side), size


def _whole_field(
    view: View, dust: DustDisk, offset: tuple[float, float], pixels: int | None, size: float | None
) -> tuple[PixelGrid, Pointing]:
    """A square that holds the whole disk, unless both the number of pixels and their size are given."""
    outer = max(layer.edges[-1] + 3 * layer.height[-1] for layer in dust.layers)
    field = 2 * (outer / view.distance + 2 * view.beam.major + max(map(abs, offset)))
    if size is None:
        size = field / pixels if pixels else view.beam.minor / PIXELS_PER_BEAM
    check_size(pixels or field / size, "Give a larger --pixel-size, or cut the field with --pixels")
    side = int(pixels or 32 * ceil(field / size / 32))
    star = side // 2 + offset[1] / size, side // 2 - offset[0] / size
    if not all(0 <= place < side for place in star):
        raise InputError(
            "The --offset puts the star outside the image. Give a smaller one, or more --pixels."
        )
    return PixelGrid((side, side), size, star), Pointing((side // 2, side // 2))


class Observation:
    """What `mpisgi.observe` returns. With two wavelengths, `flux`, `image` and `rings` are of the first."""

    def __init__(
        self,
        run: Run,
        index: int,
        setup: Setup,
        dust: DustDisk,
        grid: PixelGrid,
        pointing: Pointing,
        doubts: list[str],
    ) -> None:
        self.run, self.index, self.snapshot, self._doubts = run, index, run[index], doubts
        self.setup, self.dust, self.grid, self._pointing = setup, dust, grid, pointing
        self._emissions = [setup.light(dust, band) for band in range(len(setup.wavelengths))]
        view, outer = setup.view, self._emissions[0].outer
        self._radii = np.arange(0.0, outer + view.margin, view.finest_blur / 6)
        profiler = BeamProfiler(view, self._radii, max(emission.outer for emission in self._emissions))
        self._profiles = [np.maximum(profiler(emission), 0) for emission in self._emissions]

    @property
    def fluxes(self) -> u.Quantity:
        """The flux of the whole disk at each wavelength."""
        return [emission.flux(self.setup.view) for emission in self._emissions] * u.Jy

    @property
    def flux(self) -> u.Quantity:
        """The flux of the whole disk."""
        return self.fluxes[0]

    @property
    def flux_on_grid(self) -> u.Quantity:
        """The part of the flux that comes from between the edges of the run's grid."""
        return self._emissions[0].flux(self.setup.view, self.dust.disk.inner, self.dust.disk.outer) * u.Jy

    @property
    def spectral_index(self) -> float | None:
        """alpha of the whole disk, with flux ~ frequency^alpha. None with one wavelength."""
        fluxes = self.fluxes.value
        return float(self._index(*fluxes)) if len(fluxes) == 2 and fluxes.all() else None

    @cached_property
    def images(self) -> list[u.Quantity]:
        """An image for each wavelength. Row 0 is the southernmost, and column 0 the easternmost."""
        return [render(emission, self.setup.view, self.grid) << u.Jy / u.beam for emission in self._emissions]

    @property
    def image(self) -> u.Quantity:
        """The image, in Jy/beam."""
        return self.images[0]

    @property
    def east(self) -> u.Quantity:
        """The offset of each column of the image from the star."""
        return self.grid.east * u.arcsec

    @property
    def north(self) -> u.Quantity:
        """The offset of each row."""
        return self.grid.north * u.arcsec

    @property
    def header(self) -> Header:
        """The FITS header of `image`."""
        return self._header(0)

    @cached_property
    def profile(self) -> QTable:
        """The image's azimuthal mean against the radius in the disk."""
        table = QTable({"radius_au": self._radii * u.au}, meta=self.assumptions)
        for suffix, wavelength, intensity in zip(
            _SUFFIXES, self.setup.wavelengths, self._profiles, strict=False
        ):
            table[f"intensity{suffix}"] = intensity * INTENSITY
            table[f"t_rj{suffix}"] = intensity / intensity_per_kelvin(wavelength) * u.K
            table[f"t_planck{suffix}"] = brightness_temperature(wavelength, intensity) * u.K
        if len(self._profiles) == 2:
            first, second = (np.where(each > 1e-5 * each.max(), each, np.nan) for each in self._profiles)
            table["spectral_index"] = self._index(first, second)
        table["on_grid"] = (self._radii >= self.dust.disk.inner) & (self._radii <= self.dust.disk.outer)
        return table

    @cached_property
    def visibilities(self) -> QTable:
        """V against the deprojected baseline in wavelengths, out to where the beam has cut it off."""
        view = self.setup.view
        longest = 1.5 / (view.beam.minor * ARCSEC)
        periods = longest * ARCSEC * self._emissions[0].outer / view.distance
        baselines = np.linspace(0, longest, int(np.clip(8 * periods, 200, 2000)) + 1)
        table = QTable({"baseline_lambda": baselines}, meta=self.assumptions)
        for suffix, emission in zip(_SUFFIXES, self._emissions, strict=False):
            table[f"visibility{suffix}"] = visibilities(emission, view, baselines) * u.Jy
        return table

    @cached_property
    def rotation(self) -> QTable:
        """The gas's orbital speed less the Keplerian speed of the star alone, as it is and under the beam."""
        return rotation_table(self.dust.disk, self.snapshot, self.setup.view, self.assumptions)

    @property
    def rings(self) -> QTable:
        """Each ring as it is, and as an observer would infer it."""
        return as_table(self._rings[0], RING_KEYS)

    @cached_property
    def assumptions(self) -> Record:
        """What was observed, and all that was assumed."""
        origin = {"run": str(self.run.path), "snapshot": self.index, "time_yr": self.snapshot.time_yr}
        return origin | self.setup.assumptions(self.dust)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons not to take the result at face value."""
        found, beam = self._doubts + self._rings[1], self.setup.view.beam
        if self.grid.size > beam.minor / 3:
            found.append("The beam is under three pixels wide, so the image misses rings and may miss flux.")
        elif (
            held := self.image.value.sum(dtype=float) * self.grid.size**2 / beam.area
        ) < 0.995 * self.flux.value:
            found.append(f"The image's field holds only {held / self.flux.value:.1%} of the flux.")
        if self.setup.grid_only:
            found.append("Without dust beyond it, the grid's inner edge may look like a bright ring.")
        if len(self._profiles) == 2 and isinstance(self.setup.opacity, GreyOpacity):
            found.append("One opacity serves both wavelengths, so the spectral index says nothing of grains.")
        return found

    def summary(self) -> Record:
        """The JSON of `mpisgi observe`."""
        rotation = self.rotation["departure_in_beam"].value
        return {
            "time_yr": self.snapshot.time_yr,
            "flux_jy": float(self.flux.value),
            "flux_on_grid_jy": float(self.flux_on_grid.value),
            "fluxes_jy": self.fluxes.value.tolist(),
            "spectral_index": self.spectral_index,
            "peak_jy_per_beam": float(self.image.value.max()),
            "pixels": list(self.grid.shape[::-1]),
            "pixel_size_arcsec": self.grid.size,
            "rotation_departure_m_per_s": [float(rotation.min()), float(rotation.max())],
            "rings": self._rings[0],
            "assumptions": self.assumptions,
            "warnings": self.warnings,
        }

    def write(self, folder: str | Path | None = None) -> list[Path]:
        """Write the images, the tables and the picture, by default to DIR/observed, and return the files."""
        from mpisgi.observing.pictures import draw_observation

        folder = self.run.path / "observed" if folder is None else Path(folder).expanduser()
        paths = [folder / f"image{suffix}.fits" for suffix in _SUFFIXES]
        for band, image in enumerate(self.images):
            with writing(paths[band]):
                write_image(paths[band], image.value, self._header(band))
        if len(self.images) == 1:
            remove_stale(paths.pop())
        tables = {"profile": self.profile, "visibilities": self.visibilities, "rotation": self.rotation}
        paths += write_results(folder, tables, self.summary())
        draw_observation(folder / "overview.png", self)
        return [*paths, folder / "overview.png"]

    @cached_property
    def _rings(self) -> tuple[list[Record], list[str]]:
        disk, setup = self.dust.disk, self.setup
        rings = find_rings(self.snapshot)
        seen = find_seen_rings(self._radii, self._profiles[0], setup.view, (disk.inner, disk.outer))
        records = ring_records(rings, seen, self.dust, setup.opacity, setup.wavelengths[0])
        return records, width_warnings(self.dust, self.snapshot, rings)

    def _header(self, band: int) -> Header:
        # The view has keys of its own, and some readers would take a beam from the history.
        notes = [f"{key}: {value}" for key, value in self.assumptions.items() if not key.startswith("beam")]
        return header_for(self.grid, self._pointing, self.setup.view, self.setup.wavelengths[band], notes)

    def _index(self, first: Array, second: Array) -> Array:
        return np.log(first / second) / log(self.setup.wavelengths[1] / self.setup.wavelengths[0])

    def __repr__(self) -> str:
        return f"<Observation of {self.run.path} at {self.snapshot.time_yr:g} yr: {self.flux:.4g}>"
