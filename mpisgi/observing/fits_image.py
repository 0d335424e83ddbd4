"""Radio images as FITS files, in the layout that CASA exports and CARTA reads."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import fits

from mpisgi.errors import InputError
from mpisgi.observing.image import PixelGrid, check_size
from mpisgi.observing.options import parse_beam
from mpisgi.observing.radiation import LIGHT_SPEED
from mpisgi.observing.view import Beam, View
from mpisgi.version import __version__

# The keys under which our own images keep their view, with the unit of each.
_VIEW_KEYS = {
    "distance": ("DISTANCE", "pc"),
    "inclination": ("INCL", "deg"),
    "position_angle": ("POSANG", "deg"),
}


@dataclass(frozen=True)
class Pointing:
    """The reference pixel, as (row, column) from zero, and its place on the sky in degrees."""

    pixel: tuple[float, float]
    ra: float = 180.0
    dec: float = -23.0  # ALMA's zenith, so that CASA can simulate an observation of the image
    frame: str = "ICRS"
    equinox: float | None = None


def header_for(
    grid: PixelGrid, pointing: Pointing, view: View, wavelength: float, comments: Iterable[str]
) -> fits.Header:
    """The header of an image in Jy/beam. Each comment becomes a line of HISTORY."""
    frequency, beam = LIGHT_SPEED / wavelength, view.beam
    header = fits.Header(
        {"NAXIS": 4, "NAXIS1": grid.shape[1], "NAXIS2": grid.shape[0], "NAXIS3": 1, "NAXIS4": 1}
    )
    header["BTYPE"], header["BUNIT"] = "Intensity", "Jy/beam"
    header["BMAJ"], header["BMIN"], header["BPA"] = beam.major / 3600, beam.minor / 3600, float(beam.angle)
    axes = (
        ("RA---SIN", pointing.ra, -grid.size / 3600, pointing.pixel[1] + 1, "deg"),
        ("DEC--SIN", pointing.dec, grid.size / 3600, pointing.pixel[0] + 1, "deg"),
        ("FREQ", frequency, 1e9, 1, "Hz"),
        ("STOKES", 1, 1, 1, ""),
    )
    for n, (kind, value, step, pixel, unit) in enumerate(axes, 1):
        header[f"CTYPE{n}"], header[f"CUNIT{n}"] = kind, unit
        header[f"CRVAL{n}"], header[f"CDELT{n}"], header[f"CRPIX{n}"] = map(float, (value, step, pixel))
    header["RADESYS"], header["SPECSYS"], header["RESTFRQ"] = pointing.frame, "LSRK", frequency
    if pointing.equinox is not None:
        header["EQUINOX"] = pointing.equinox
    header["OBJECT"], header["ORIGIN"] = "simulated disk", f"mpisgi {__version__}"
    for name, (key, unit) in _VIEW_KEYS.items():
        header[key] = getattr(view, name), f"[{unit}] the disk's {name.replace('_', ' ')}"
    for comment in comments:
        header.add_history(comment.encode("unicode_escape").decode())
    return header


def write_image(path: Path, pixels: np.ndarray, header: fits.Header) -> None:
    """Write one plane, with the axes of frequency and polarization that CASA expects."""
    fits.PrimaryHDU(pixels.astype(np.float32)[None, None], header).writeto(path, overwrite=True)


@dataclass(frozen=True)
class SkyImage:
    """A file's image of total intensity, turned so that east is to the left and north is up."""

    path: Path
    pixels: np.ndarray
    size: float  # of a pixel, in arcsec
    pointing: Pointing
    unit: str | None
    beam: Beam | None
    wavelength: float | None  # cm
    view: dict[str, u.Quantity]  # what an image of ours says of the disk

    def grid(self, offset: tuple[float, float]) -> PixelGrid:
        """Its pixels, for a star this many arcsec to the east and north of the reference pixel."""
        row, column = self.pointing.pixel
        star = row + offset[1] / self.size, column - offset[0] / self.size
        if not all(0 <= place <= side - 1 for place, side in zip(star, self.pixels.shape, strict=True)):
            raise InputError(
                f"The star would lie outside {self.path}. Give its place with --offset EAST,NORTH, in arcsec "
                "from the image's reference pixel."
            )
        return PixelGrid((self.pixels.shape[0], self.pixels.shape[1]), self.size, star)

    def beam_or(self, given: Any) -> Any:
        """The beam that the user gave, or else the header's."""
        if given is None and self.beam is None:
            raise InputError(
                f"{self.path} has no beam: its header lacks BMAJ and BMIN. Give the beam that the image was "
                "restored with, as in --beam 0.038,0.036,68."
            )
        return self.beam if given is None else given


def holds_image(path: Path) -> bool:
    """Whether a file is FITS with an image in it, as against a table of any format."""
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path) as hdus:
            return any(hdu.is_image and len(hdu.shape) >= 2 for hdu in hdus)
    except (OSError, ValueError, EOFError):
        return False


def read_image(path: str | Path) -> SkyImage:
    """Raises InputError unless the file has one channel of square pixels along RA and DEC."""
    path = Path(path).expanduser()
    if not holds_image(path):
        fault = "is no FITS image" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Name an image such as CASA's exportfits writes.")
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path) as hdus:
            return _read(path, hdus)
    except (OSError, ValueError, TypeError, KeyError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path} cannot be read ({cause}). Copy or export the image again.") from None


def _read(path: Path, hdus: fits.HDUList) -> SkyImage:
    from astropy.wcs import WCS

    hdu = next(hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2)
    check_size(max(hdu.shape), f"Cut {path} down to the disk")
    header = hdus[0].header.copy()
    header.update(hdu.header)
    wcs = WCS(header)
    kinds = [kind.partition("-")[0].upper() for kind in wcs.wcs.ctype]
    if kinds[:2] != ["RA", "DEC"]:
        raise InputError(f"{path} has the axes {kinds}. Give an image whose first two are RA and DEC.")
    if any(side > 1 and kind != "STOKES" for kind, side in zip(kinds[2:], hdu.shape[-3::-1], strict=False)):
        raise InputError(f"{path} is a cube. Give a continuum image, which has one channel.")
    scale = 3600 * wcs.celestial.pixel_scale_matrix
    size = abs(float(scale[1, 1]))
    if not np.allclose(np.abs(scale), size * np.eye(2), atol=1e-4 * size, rtol=0) or not 0 < size < 3000:
        raise InputError(f"{path} has no square pixels along RA and DEC. Regrid it, as with CASA's imregrid.")

    pixels, reference = np.array(hdu.data[(0,) * (len(hdu.shape) - 2)], np.float32), wcs.wcs.crpix[1::-1] - 1
    for axis, backward in enumerate((scale[1, 1] < 0, scale[0, 0] > 0)):
        if backward:
            pixels, reference[axis] = np.flip(pixels, axis), pixels.shape[axis] - 1 - reference[axis]
    frame, (ra, dec) = wcs.wcs.radesys or "ICRS", wcs.wcs.crval[:2]
    pointing = Pointing(tuple(reference), ra, dec, frame, None if frame == "ICRS" else wcs.wcs.equinox)
    frequency = wcs.wcs.restfrq
    if "FREQ" in kinds:
        frequency = float(wcs.sub([kinds.index("FREQ") + 1]).wcs_pix2world([0], 0)[0][0])
    ours = str(header.get("ORIGIN", "")).startswith("mpisgi")
    view = {
        name: header[key] * u.Unit(unit) for name, (key, unit) in _VIEW_KEYS.items() if ours and key in header
    }
    wavelength = LIGHT_SPEED / frequency if frequency > 1 else None
    return SkyImage(
        path, pixels, size, pointing, header.get("BUNIT") or None, _beam(hdus, header), wavelength, view
    )


def _beam(hdus: fits.HDUList, header: fits.Header) -> Beam | None:
    """From the header in degrees, or from the table in arcsec that CASA writes for several planes."""
    if (header.get("BMAJ") or 0) > 0 and (header.get("BMIN") or 0) > 0:
        return parse_beam([3600 * header["BMAJ"], 3600 * header["BMIN"], header.get("BPA", 0.0)])
    if "BEAMS" in hdus:
        return parse_beam([float(hdus["BEAMS"].data[key][0]) for key in ("BMAJ", "BMIN", "BPA")])
    return None
