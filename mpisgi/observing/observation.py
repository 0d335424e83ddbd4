"""One snapshot as a radio interferometer would see it."""

import json
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log, pi
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.io.fits import Header
from astropy.table import QTable
from scipy.fft import dct, idct

from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing import options
from mpisgi.observing.assumptions import Setup, files_read, parse_setup
from mpisgi.observing.fits_image import Pointing, fits_bytes, header_for, read_image
from mpisgi.observing.layers import DustDisk, dust_of, light_ends, observable_grid, read_snapshot
from mpisgi.observing.opacity import TabulatedOpacity
from mpisgi.observing.radiation import ARCSEC, brightness_temperature, intensity_per_kelvin
from mpisgi.observing.records import INTENSITY, Record, as_table, ecsv_text
from mpisgi.observing.rings import RING_KEYS, find_seen_rings, ring_records, true_rings, width_warnings
from mpisgi.observing.telescope import (
    PIXELS_PER_BEAM,
    BeamProfiler,
    PixelGrid,
    check_beam,
    check_size,
    deprojected,
    phase_of,
    render,
    render_model,
    visibilities,
)
from mpisgi.observing.view import FWHM_OVER_SIGMA, View
from mpisgi.storage.reader import Run
from mpisgi.storage.results import write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = ("", "_2")  # of the columns and files of each wavelength
_FEWEST_PIXELS = 16
_KNOTS_PER_PERIOD = 24  # of a spline through V(q), which is then good to 1e-5 of the flux


def observe(
    run: options.RunLike,
    *,
    distance: Any = None,
    beam: Any = None,
    inclination: Any = None,
    position_angle: Any = None,
    wavelength: Any = None,
    opacity: Any = None,
    snapshot: Any = -1,
    grid_only: bool = True,
    like: str | Path | None = None,
    offset: Any = (0, 0),
    pixels: int | None = None,
    pixel_size: Any = None,
) -> "Observation":
    """Observe a snapshot as a radio interferometer would. Values may be quantities, or text with a unit.

    Parameters
    ----------
    run : Run, Snapshot, list of Snapshot, or a run's folder
    distance
        With its unit, such as ``"121 pc"``.
    beam
        The FWHM in arcsec; or the two FWHM and the position angle in degrees; or a ``radio_beam.Beam``.
    inclination, position_angle
        Of the disk, in degrees. Both are 0 by default. Angles run from north through east.
    wavelength
        One or two wavelengths or frequencies. The default is 1.25 mm.
    opacity
        An absorption opacity such as ``"2 cm2/g"``, or a table's path. By default, that of the run's grains.
    snapshot
        An index, or a time with its unit.
    grid_only
        If false, the initial disk is added beyond the grid, although it was not simulated.
    like
        A FITS image that gives the pixels, and the beam and wavelength where you give none.
    offset
        The star's place to the east and north of the reference pixel, in arcsec.
    pixels, pixel_size
        The number along a side, and their size in arcsec. By default they hold the disk, at 7 to a beam.

    Examples
    --------
    >>> snapshot = mpisgi.Simulation("quickstart").snapshot()
    >>> seen = mpisgi.observe(snapshot, distance="140 pc", beam=0.04, inclination=35)
    >>> flux, profile = seen.flux, seen.profile
    """
    if like is not None and (pixels is not None or pixel_size is not None):
        others = f"{argument('pixels')} and {argument('pixel_size')}"
        raise InputError(f"{argument('like')} takes the pixels from its image. Leave out {others}.")
    run, image = options.as_run(run), None if like is None else read_image(Path(like).expanduser())
    if like is not None and image is None:
        raise InputError(f"{like} is no FITS image. Name an image such as CASA's exportfits writes.")
    edges = observable_grid(run.config, run.label)
    given = {"distance": distance, "inclination": inclination, "position_angle": position_angle, "beam": beam}
    setup = parse_setup(image, given, {"inclination": 0, "position_angle": 0}, wavelength, opacity, bands=2)
    check_beam(setup.view, light_ends(edges, grid_only))
    index = options.choose_snapshot(run, snapshot)
    frame, doubts = read_snapshot(run, index)
    dust, shift = dust_of(frame, edges, grid_only), options.pair("offset", offset)
    if image is None:
        grid, pointing = _whole_field(setup.view, dust, shift, pixels, pixel_size)
    else:
        grid, pointing = image.grid(shift), image.pointing
    inputs = files_read(setup.opacity, image.path if image else None)
    return Observation(run, index, setup, dust, grid, pointing, shift, doubts, inputs)


def _whole_field(
    view: View, dust: DustDisk, offset: tuple[float, float], pixels: Any, size: Any
) -> tuple[PixelGrid, Pointing]:
    """A square that holds the whole disk, unless both the number of pixels and their size are given."""
    size = None if size is None else options.positive("pixel_size", size)
    if pixels is not None and ((pixels := options.number("pixels", pixels)) < _FEWEST_PIXELS or pixels % 1):
        raise InputError(f"{argument('pixels')} must be a whole number, {_FEWEST_PIXELS} or more.")
    outer = max(layer.edges[-1] + 3 * layer.height[-1] for layer in dust.layers)
    field = 2 * (outer / view.distance + 2 * view.beam.major + max(map(abs, offset)))
    if size is None:
        size = field / pixels if pixels else view.beam.minor / PIXELS_PER_BEAM
    check_size(
        pixels or field / size, f"Give a larger {argument('pixel_size')}, or fewer {argument('pixels')}"
    )
    side = int(pixels or 32 * ceil(field / size / 32))
    star = side // 2 + offset[1] / size, side // 2 - offset[0] / size
    if not all(0 <= place < side for place in star):
        raise InputError(
            f"The {argument('offset')} puts the star outside the image. Give a smaller one, or more pixels."
        )
    return PixelGrid((side, side), size, star), Pointing((side // 2, side // 2))


@dataclass(eq=False, repr=False)
class Observation:
    """What `mpisgi.observe` returns. With two wavelengths, `flux`, `image` and `rings` are of the first."""

    run: Run
    index: int
    setup: Setup
    dust: DustDisk
    grid: PixelGrid
    _pointing: Pointing
    _offset: tuple[float, float]
    _doubts: list[str]
    _inputs: list[Path]

    def __post_init__(self) -> None:
        setup, dust, self.snapshot = self.setup, self.dust, self.dust.snapshot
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
        """The part of the flux that comes from the run's grid. That is all, unless the disk is continued."""
        if not self.dust.continued:
            return self.flux
        return self._emissions[0].flux(self.setup.view, *self.dust.grid) * u.Jy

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

    @cached_property
    def models(self) -> list[u.Quantity]:
        """For each wavelength, the image before any beam, in Jy/pixel. A simulator of ALMA takes this."""
        return [render_model(each, self.setup.view, self.grid) << u.Jy / u.pix for each in self._emissions]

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
        for band, (suffix, intensity) in enumerate(zip(_SUFFIXES, self._profiles, strict=False)):
            wavelength = self.setup.wavelengths[band]
            table[f"intensity{suffix}"] = intensity * INTENSITY
            table[f"t_rj{suffix}"] = intensity / intensity_per_kelvin(wavelength) * u.K
            table[f"t_planck{suffix}"] = brightness_temperature(wavelength, intensity) * u.K
        if len(self._profiles) == 2:
            first, second = (np.where(each > 1e-5 * each.max(), each, np.nan) for each in self._profiles)
            table["spectral_index"] = self._index(first, second)
        table["on_grid"] = (self._radii >= self.dust.grid[0]) & (self._radii <= self.dust.grid[1])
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

    def visibilities_at(self, u_lambda: Array, v_lambda: Array) -> u.Quantity:
        """The complex visibilities at baselines in wavelengths, with the star at its `offset`.

        They are those of the azimuthal mean of the light, in frank's and galario's convention.
        """
        from scipy.interpolate import CubicSpline  # which is slow to import

        view, light, points = self.setup.view, self._emissions[0], np.array([u_lambda, v_lambda], float)
        q = deprojected(view, *points)
        periods = q.max() * ARCSEC * light.outer / view.distance
        knots = np.linspace(0, max(q.max(), 1.0), ceil(_KNOTS_PER_PERIOD * periods) + 4)
        curve = CubicSpline(knots, visibilities(light, view, knots), bc_type=("clamped", "not-a-knot"))
        return curve(q) * phase_of(self._offset, *points) * u.Jy

    @cached_property
    def rotation(self) -> QTable:
        """The gas's orbital speed less the Keplerian speed of the star alone, as it is and under the beam."""
        disk, r = self.snapshot.structure, self.snapshot.gas.values("r")
        # The run's w = l - l_Kepler holds the column's pressure, the disk's own pull and the dust's drag.
        kepler, departure = r * disk.omega(r), self.snapshot.gas.values("w") / r
        support = r * disk.sound_speed(r) ** 2 * disk.flaring(r)  # the midplane's further pressure
        departure = np.sqrt(np.maximum((kepler + departure) ** 2 - support, 0)) - kepler
        blur = self.setup.view.resolution / FWHM_OVER_SIGMA
        even, step = np.linspace(r[0], r[-1], ceil(20 * (r[-1] - r[0]) / blur) + 2, retstep=True)
        k = pi * np.arange(len(even)) / (len(even) * step)  # of cosines, which mirror the curve at its ends
        blurred = idct(dct(np.interp(even, r, departure)) * np.exp(-0.5 * (k * blur) ** 2))
        columns = {
            "radius_au": r * u.au,
            "departure": (departure * u.au / u.yr).to("m/s"),
            "departure_in_beam": (np.interp(r, even, blurred) * u.au / u.yr).to("m/s"),
            "departure_over_keplerian": departure / kepler,
        }
        return QTable(columns, meta=self.assumptions | {"rotation_of": f"the {disk.config.drag.headwind}"})

    @property
    def rings(self) -> QTable:
        """Each ring as it is, and as an observer would infer it."""
        return as_table(self._rings[0], RING_KEYS)

    @cached_property
    def assumptions(self) -> Record:
        """What was observed, and all that was assumed."""
        origin = {"run": self.run.label, "snapshot": self.index, "time_yr": self.snapshot.time_yr}
        return origin | self.setup.assumptions(self.dust)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons not to take the result at face value."""
        found, beam, kappa = self._doubts + self._rings[1], self.setup.view.beam, self.setup.opacity
        held = self.image.value.sum(dtype=float) * self.grid.size**2 / beam.area
        if self.grid.size > beam.minor / 3:
            found.append("The beam is under three pixels wide, so the image misses rings and may miss flux.")
        elif held < 0.995 * self.flux.value:
            found.append(f"The image's field holds only {held / self.flux.value:.1%} of the flux.")
        if len(self._profiles) == 2 and isinstance(kappa, TabulatedOpacity) and not np.ptp(kappa.absorption):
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

    def figure(self, radii: Any = None) -> "Figure":
        """The image beside its profiles, between two `radii` in au. By default it shows 99% of the light."""
        from mpisgi.observing import pictures  # matplotlib is slow to import

        if radii is None:
            within = np.cumsum(self._profiles[0] * self._radii)
            lit = self._radii[np.searchsorted(within, 0.99 * within[-1])]
            radii = 0, 1.1 * max(lit, *(ring["radius_au"] for ring in self._rings[0]), self.dust.grid[0])
        sky = pictures.Sky(self.image.value, self.grid, self.setup.view)
        tables = self.profile, self.rotation
        return pictures.overview(sky, self.dust, *tables, self.flux.value, options.parse_radii(radii))

    def write(self, folder: str | Path | None = None, radii: Any = None) -> list[Path]:
        """Write the images, the tables and the `figure`, by default to DIR/observed, and return the files."""
        from mpisgi.analysis.style import encode

        folder, files = options.results_folder(folder, self.run.path, "observed"), dict[str, str | bytes]()
        for band, (suffix, image) in enumerate(zip(_SUFFIXES, self.images, strict=False)):
            files[f"image{suffix}.fits"] = fits_bytes(image, self._header(band))
            files[f"model{suffix}.fits"] = fits_bytes(self.models[band], self._header(band))
        for name in ("profile", "visibilities", "rotation"):
            files[f"{name}.ecsv"] = ecsv_text(getattr(self, name))
        files["summary.json"] = json.dumps(self.summary(), indent=2) + "\n"
        files["overview.png"] = encode(self.figure(radii), "png")
        stale = "image_2.fits", "model_2.fits"
        return list(write_results(folder, "observe", files, inputs=self._inputs, stale=stale).values())

    @cached_property
    def _rings(self) -> tuple[list[Record], list[str]]:
        rings, setup = true_rings(self.snapshot), self.setup
        seen, _ = find_seen_rings(self._radii, self._profiles[0], setup.view.resolution)
        records = ring_records(rings, seen, self.dust, setup.opacity, setup.wavelengths[0])
        return records, width_warnings(self.snapshot, rings)

    def _header(self, band: int) -> Header:
        # The view has keys of its own, and some readers would take a beam from the history.
        notes = [f"{key}: {value}" for key, value in self.assumptions.items() if not key.startswith("beam")]
        return header_for(self.grid, self._pointing, self.setup.view, self.setup.wavelengths[band], notes)

    def _index(self, first: Array, second: Array) -> Array:
        return np.log(first / second) / log(self.setup.wavelengths[1] / self.setup.wavelengths[0])

    def __repr__(self) -> str:
        return f"<Observation of {self.run.label} at {self.snapshot.time_yr:g} yr: {self.flux:.4g}>"
