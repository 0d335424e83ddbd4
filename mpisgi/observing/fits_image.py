"""Radio images as FITS files, in the layout that CASA exports and CARTA reads."""

import io
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from math import atan2, cos, degrees, radians, sin
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.utils.data import get_readable_fileobj

from mpisgi.errors import InputError, argument
from mpisgi.observing.radiation import LIGHT_SPEED
from mpisgi.observing.telescope import MAX_PIXELS, PixelGrid, check_size
from mpisgi.observing.view import View, along_and_across
from mpisgi.version import __version__

_MOST_BYTES = 5 * MAX_PIXELS**2  # of a file once it is unpacked: the largest image, and room for its header
_MOST_HEADER_BYTES, _MOST_PARTS = 2**23, 8
_TOTAL_INTENSITY = (1,), (-1, -2, -5, -6)  # on a STOKES axis: I, or else the mean of RR and LL, or XX and YY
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
    if grid.angle:
        c, s = cos(radians(grid.angle)), sin(radians(grid.angle))
        header.update(PC1_1=c, PC1_2=-s, PC2_1=s, PC2_2=c)
    header["RADESYS"], header["SPECSYS"], header["RESTFRQ"] = pointing.frame, "LSRK", frequency
    if pointing.equinox is not None:
        header["EQUINOX"] = pointing.equinox
    header["OBJECT"], header["ORIGIN"] = "simulated disk", f"mpisgi {__version__}"
    for name, (key, unit) in _VIEW_KEYS.items():
        header[key] = getattr(view, name), f"[{unit}] the disk's {name.replace('_', ' ')}"
    for comment in comments:
        header.add_history(comment.encode("unicode_escape").decode())
    return header


def fits_bytes(image: u.Quantity, header: fits.Header) -> bytes:
    """A file of one plane, with the axes that CASA expects. A model in Jy/pixel names no beam."""
    hdu = fits.PrimaryHDU(np.asarray(image.value, np.float32)[None, None], header)
    if image.unit == u.Jy / u.pix:
        hdu.header["BUNIT"] = "Jy/pixel"
        del hdu.header["BMAJ"], hdu.header["BMIN"], hdu.header["BPA"]
    hdu.writeto(file := io.BytesIO())
    return file.getvalue()


@dataclass(frozen=True)
class SkyImage:
    """A file's image of total intensity, flipped so that east is to the left and north is up."""

    path: Path
    pixels: np.ndarray
    size: float  # of a pixel, in arcsec
    angle: float  # the position angle to which its columns point
    pointing: Pointing
    unit: str | None
    stated: dict[str, Any]  # the arguments of `observe` that its header gives

    def grid(self, offset: tuple[float, float]) -> PixelGrid:
        """Its pixels, for a star this many arcsec to the east and north of the reference pixel."""
        (row, column), (up, left) = self.pointing.pixel, along_and_across(*offset, self.angle)
        star = float(row + up / self.size), float(column - left / self.size)
        if not all(0 <= place <= side - 1 for place, side in zip(star, self.pixels.shape, strict=True)):
            raise InputError(
                f"The star would lie outside {self.path}. Give its place with {argument('offset')}, in "
                "arcsec to the east and north of the image's reference pixel."
            )
        return PixelGrid((self.pixels.shape[0], self.pixels.shape[1]), self.size, star, self.angle)


def read_image(path: Path) -> SkyImage | None:
    """None if the file holds no FITS image. It must have one channel of square pixels on RA and DEC."""
    try:
        with path.open("rb") as packed, get_readable_fileobj(packed, encoding="binary") as file:
            if file.read(8) != b"SIMPLE  ":
                return None
            file.seek(0)
            contents = _unpacked(path, file)
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(contents)) as hdus:
            images = (hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2)
            return next((_read(path, hdus, hdu) for hdu in images), None)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and its folder.") from None
    except InputError:
        raise
    except Exception as error:  # astropy, wcslib and each kind of compression have errors of their own
        cause = " ".join(str(error).split())
        raise InputError(f"{path} cannot be read ({cause}). Copy or export it again.") from None


def _unpacked(path: Path, file: BinaryIO) -> bytes:
    """The file's first few parts. Each header gives the size of its data before that is read."""
    contents, end = b"", 0
    for _ in range(_MOST_PARTS):
        contents += file.read(end + _MOST_HEADER_BYTES - len(contents))
        rest = io.BytesIO(contents[end:])
        try:
            with warnings.catch_warnings(action="ignore"):
                end += max(fits.Header.fromfile(rest).data_size_padded, 0) + rest.tell()
        except (EOFError, OSError, ValueError):
            if len(contents) < end + _MOST_HEADER_BYTES:  # the file has ended
                return contents
            end = _MOST_BYTES + 1
        if end > _MOST_BYTES:
            raise InputError(
                f"{path} is too large. The limits are {_MOST_BYTES >> 20} MiB once unpacked, and "
                f"{_MOST_HEADER_BYTES >> 20} MiB for a header. Cut it down to one plane of the disk."
            )
    return contents[:end]


def _read(path: Path, hdus: fits.HDUList, hdu: Any) -> SkyImage:
    from astropy.wcs import WCS  # slow to import, like radio-beam, and needed only to read an image

    check_size(max(hdu.shape), f"Cut {path} down to the disk")
    header = hdus[0].header.copy()
    header.update(hdu.header)
    wcs = WCS(header)
    kinds = [kind.partition("-")[0].upper() for kind in wcs.wcs.ctype]
    if not {"RA", "DEC"} <= set(kinds[: len(hdu.shape)]):
        raise InputError(f"{path} has the axes {kinds}. Give an image on RA and DEC.")
    sky = [kinds.index("RA"), kinds.index("DEC")]
    pixels, plane = _total_intensity(path, hdu, wcs, kinds)
    pixels, reference = pixels if sky[0] < sky[1] else pixels.T, wcs.wcs.crpix[sky[::-1]] - 1

    # The steps to the east and north from one row to the next, and from one column to the next.
    up, right = 3600 * wcs.pixel_scale_matrix[np.ix_(sky, sky[::-1])].T
    for axis, step in enumerate((up, right)):
        if up[1] < 0 if axis == 0 else right[0] * up[1] > right[1] * up[0]:
            pixels, reference[axis] = np.flip(pixels, axis), pixels.shape[axis] - 1 - reference[axis]
            step *= -1
    size = float(np.hypot(*up))
    if not (0 < size < 3000 and np.allclose(right, [-up[1], up[0]], atol=1e-4 * size, rtol=0)):
        raise InputError(f"{path} has no square pixels on the sky. Regrid it, as with CASA's imregrid.")

    frame, (ra, dec) = wcs.wcs.radesys or "ICRS", wcs.wcs.crval[sky]
    pointing = Pointing(tuple(reference), ra, dec, frame, None if frame == "ICRS" else wcs.wcs.equinox)
    stated = {"beam": _beam(hdus, header, plane), "wavelength": _wavelength(wcs)}
    if str(header.get("ORIGIN", "")).startswith("mpisgi"):
        stated |= {name: f"{header[key]} {unit}" for name, (key, unit) in _VIEW_KEYS.items() if key in header}
    stated = {name: value for name, value in stated.items() if value is not None}
    return SkyImage(path, pixels, size, degrees(atan2(*up)), pointing, header.get("BUNIT") or None, stated)


def _total_intensity(path: Path, hdu: Any, wcs: Any, kinds: list[str]) -> tuple[np.ndarray, int]:
    """The pixels, and the index of their first plane on the axis of polarization."""
    planes, sides = [0], dict(zip(kinds, hdu.shape[::-1], strict=False))
    if any(side > 1 and kind not in ("RA", "DEC", "STOKES") for kind, side in sides.items()):
        raise InputError(f"{path} is a cube. Give a continuum image, which has one channel.")
    if "STOKES" in kinds:
        codes = _along(wcs.wcs.sub([kinds.index("STOKES") + 1]), sides.get("STOKES", 1)).round()
        found = (np.flatnonzero(np.isin(codes, wanted)).tolist() for wanted in _TOTAL_INTENSITY)
        if not (planes := next(filter(None, found), [])):
            raise InputError(f"{path} has no plane of total intensity. Give an image of Stokes I.")
    total = 0
    for plane in planes:
        index = {"RA": slice(None), "DEC": slice(None), "STOKES": plane}
        total += hdu.section[tuple(index.get(kind, 0) for kind in kinds[len(hdu.shape) - 1 :: -1])]
    return np.asarray(total, np.float32) / len(planes), planes[0]


def _along(axis: Any, count: int) -> np.ndarray:
    """The values at the first pixels of an axis, which the data may have had squeezed out."""
    return axis.p2s(np.arange(count, dtype=float)[:, None], 0)["world"][:, 0]


def _wavelength(wcs: Any) -> u.Quantity | None:
    """From the spectral axis, of whatever kind, or else from the rest frequency."""
    frequency = wcs.wcs.restfrq or (wcs.wcs.restwav and LIGHT_SPEED / (100 * wcs.wcs.restwav))
    if wcs.wcs.spec >= 0:
        axis = wcs.wcs.sub([wcs.wcs.spec + 1])
        with suppress(ValueError):
            axis.sptr("FREQ-???")
            (frequency,) = _along(axis, 1)
    # An axis that states no value has 1 Hz, or 1 m.
    return frequency * u.Hz if frequency > 1e9 else None


def _beam(hdus: fits.HDUList, header: fits.Header, plane: int) -> list[Any] | None:
    """From the header or its history, or else from the table that CASA writes for several planes."""
    from radio_beam.beam import Beam, NoBeamException

    stated = fits.Header([card for card in header.cards if card.keyword != "BMAJ" or card.value])
    with suppress(NoBeamException, ValueError, TypeError, IndexError):
        beam = Beam.from_fits_header(stated)
        if beam.minor > 0:
            return [beam.major, beam.minor, beam.pa]
    with suppress(KeyError, TypeError, IndexError):
        table = hdus["BEAMS"]
        row = table.data[plane if len(table.data) > 1 else 0]
        usual = {"BMAJ": "arcsec", "BMIN": "arcsec", "BPA": "deg"}
        return [f"{row[key]} {table.columns[key].unit or unit}" for key, unit in usual.items()]
    return None
