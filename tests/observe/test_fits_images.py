"""Images as other programs write them. Each holds one Gaussian ring, drawn here in plain trigonometry."""

import gzip
import io

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

import mpisgi
from mpisgi import InputError

SKY = {"distance": "140 pc", "inclination": 40, "position_angle": 30}
PIXEL, BEAM_AREA = 0.016, np.pi * 0.08 * 0.06 / np.log(16)  # arcsec, arcsec^2
BEAM = {"BMAJ": 0.08 / 3600, "BMIN": 0.06 / 3600, "BPA": -20.0}
NO_BEAM = dict.fromkeys(BEAM)
AXES = [("RA---SIN", 240.0, -PIXEL / 3600, 65), ("DEC--SIN", -30.0, PIXEL / 3600, 65)]
AXES += [("FREQ", 343.5e9, 2e9, 1), ("STOKES", 1.0, 1.0, 1)]


def ring_image(changes=None, axes=AXES, star=(0, 0)):
    """A ring at 70 au, 9 au wide and of 0.1 Jy/arcsec^2, in Jy/beam. A change to None removes its key."""
    cards = {"BUNIT": "Jy/beam", **BEAM}
    for n, axis in enumerate(axes, 1):
        cards |= {
            f"{key}{n}": value for key, value in zip(("CTYPE", "CRVAL", "CDELT", "CRPIX"), axis, strict=True)
        }
    header = fits.Header(
        {key: value for key, value in (cards | (changes or {})).items() if value is not None}
    )
    wcs = WCS(header).celestial
    world = wcs.wcs_pix2world(*np.meshgrid(np.arange(128), np.arange(128)), 0)
    east = 3600 * (world[wcs.wcs.lng] - 240) * np.cos(np.radians(30)) - star[0]
    north = 3600 * (world[wcs.wcs.lat] + 30) - star[1]
    turn = np.arctan2(east, north) - np.radians(30)
    radius = 140 * np.hypot(east, north) * np.hypot(np.cos(turn), np.sin(turn) / np.cos(np.radians(40)))
    pixels = 0.1 * BEAM_AREA * np.exp(-0.5 * ((radius - 70) / 9) ** 2)
    return fits.HDUList([fits.PrimaryHDU(pixels[None, None], header)])


def squeezed():
    hdus = ring_image()
    hdus[0].data = hdus[0].data[0, 0]
    return hdus


def with_stokes_planes(first, step, factors):
    hdus = ring_image({"CRVAL4": first, "CDELT4": step})
    hdus[0].data = np.concatenate([factor * hdus[0].data for factor in factors])
    return hdus


def with_beam_table(units, values):
    hdus = ring_image(NO_BEAM)
    columns = [
        fits.Column(key, "E", unit, array=[x]) for key, unit, x in zip(BEAM, units, values, strict=True)
    ]
    hdus.append(fits.BinTableHDU.from_columns(columns, name="BEAMS"))
    return hdus


def compressed():
    plain = ring_image()[0]
    return fits.HDUList(
        [fits.PrimaryHDU(), fits.CompImageHDU(plain.data, plain.header, quantize_level=-1e-9)]
    )


def compare(disks, tmp_path, hdus, name="image.fits", **options):
    hdus.writeto(tmp_path / name, overwrite=True)
    return mpisgi.compare(disks / "smooth", tmp_path / name, **SKY, radii="30,110", **options)


IMAGES = {
    "plain": ring_image,
    "squeezed": squeezed,
    "compressed": compressed,
    "wavelength": lambda: ring_image({"CTYPE3": "WAVE", "CRVAL3": 872.76, "CDELT3": 1.0, "CUNIT3": "um"}),
    "gigahertz": lambda: ring_image({"CRVAL3": 343.5, "CDELT3": 2.0, "CUNIT3": "GHz"}),
    "velocity": lambda: ring_image({"CTYPE3": "VRAD", "CRVAL3": 0.0, "CDELT3": 1e3, "RESTFRQ": 343.5e9}),
    "rest frequency": lambda: ring_image({"RESTFREQ": 343.5e9}, AXES[:2]),
    "stokes before frequency": lambda: ring_image(axes=[*AXES[:2], AXES[3], AXES[2]]),
    "declination first": lambda: ring_image(axes=[AXES[1], AXES[0], *AXES[2:]]),
    "mirrored": lambda: ring_image({"CDELT1": PIXEL / 3600, "CRPIX1": 61.5}),
    "upside down": lambda: ring_image({"CDELT2": -PIXEL / 3600}),
    "slightly turned": lambda: ring_image({"CROTA2": 0.3}),
    "turned": lambda: ring_image({"PC1_1": 0.8, "PC1_2": -0.6, "PC2_1": 0.6, "PC2_2": 0.8}),
    "IQUV": lambda: with_stokes_planes(1, 1, [1, 0.01, 0, 0]),
    "VUQI": lambda: with_stokes_planes(4, -1, [0, 0, 0.01, 1]),
    "XX and YY": lambda: with_stokes_planes(-5, -1, [0.9, 1.1]),
    "beams in degrees": lambda: with_beam_table(["deg"] * 3, BEAM.values()),
    "beams in mas": lambda: with_beam_table(["mas", "mas", "rad"], [80, 60, np.radians(-20)]),
    "beams without units": lambda: with_beam_table([None] * 3, [0.08, 0.06, -20]),
    "AIPS": lambda: ring_image(
        NO_BEAM
        | {"BUNIT": "JY/BEAM", "HISTORY": "AIPS   CLEAN BMAJ=  2.2222E-05 BMIN=  1.6667E-05 BPA= -20.00"}
    ),
    "CASA": lambda: ring_image(NO_BEAM | {"HISTORY": "> restoration: 0.08 by 0.06 (arcsec) at pa -20 (deg)"}),
}


@pytest.mark.parametrize("kind", IMAGES)
def test_every_header_gives_the_same_ring(disks, tmp_path, kind):
    found = compare(disks, tmp_path, IMAGES[kind]())
    (ring,), beam = found.observed_rings, found.setup.view.beam
    blur_squared = 140**2 * 0.08 * 0.06 / (8 * np.log(2) * np.cos(np.radians(40)))
    expected = 70, np.sqrt(81 - blur_squared), 0.1
    assert [ring[key].value for key in ("radius", "width", "peak")] == pytest.approx(expected, rel=1e-3)
    assert (beam.major, beam.minor, beam.angle) == pytest.approx((0.08, 0.06, -20), rel=1e-4)
    assert found.assumptions["wavelengths_mm"] == pytest.approx([0.87276], rel=1e-5)
    assert not any("centred" in warning for warning in found.warnings)


@pytest.mark.parametrize("changes", [{"BMAJ": 80.0, "BMIN": 60.0}, {"BMIN": 1.0}, {"BMAJ": 0.0}, NO_BEAM])
def test_a_given_beam_overrides_the_header_in_the_unit_too(disks, tmp_path, changes):
    found = compare(disks, tmp_path, ring_image(changes), "image.fits.gz", beam="0.08,0.06,-20")
    assert found.observed_rings["peak"].value == pytest.approx([0.1], rel=1e-3)


@pytest.mark.parametrize("changes", [{}, {"CROTA2": 25.0}])
def test_a_star_off_centre_gets_a_warning_with_its_offset(disks, tmp_path, changes):
    hdus = ring_image(changes, star=(-0.08, 0.048))
    (warning,) = (each for each in compare(disks, tmp_path, hdus).warnings if "centred" in each)
    offset = [float(each) for each in warning.split("'")[-2].split(",")]
    assert offset == pytest.approx([-0.08, 0.048], abs=PIXEL / 2)
    found = compare(disks, tmp_path, hdus, offset=(-0.08, 0.048))
    assert found.observed_rings["peak"].value == pytest.approx([0.1], rel=1e-3)
    assert not any("centred" in each for each in found.warnings)


def test_the_model_in_jy_per_pixel_has_the_flux_and_is_convolved_when_it_is_compared(disks, sky, tmp_path):
    seen = mpisgi.observe(disks / "ring", **sky)
    seen.write(tmp_path)
    pixels, header = fits.getdata(tmp_path / "model.fits", header=True)
    assert (header["BUNIT"], pixels.min()) == ("Jy/pixel", 0) and "BMAJ" not in header
    assert pixels.sum(dtype=float) == pytest.approx(seen.flux.value, rel=1e-5)
    found = mpisgi.compare(disks / "ring", tmp_path / "model.fits", beam=sky["beam"])
    assert found.observed_rings["width"].value == pytest.approx([4], rel=0.02)  # unconvolved, it gives 3.4
    assert found.best["flux_scale"] == pytest.approx(1, abs=5e-3)


def test_a_model_like_a_turned_image_has_its_pixels(disks, tmp_path):
    """The light must lie on the ellipse that astropy's WCS gives the new header."""
    hdus = ring_image({"CROTA2": 25.0})
    hdus.writeto(tmp_path / "turned.fits")
    seen = mpisgi.observe(disks / "ring", **SKY | {"distance": "200 pc"}, like=tmp_path / "turned.fits")
    assert np.corrcoef(seen.image.value.ravel(), hdus[0].data.ravel())[0, 1] > 0.9
    ours, theirs = (WCS(header).celestial.pixel_scale_matrix for header in (seen.header, hdus[0].header))
    assert ours == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(
    ("hdus", "message"),
    [
        (lambda: ring_image(axes=AXES[:2]), "no wavelength in its header.*wavelength='1.25 mm'"),
        (lambda: ring_image({"CRVAL3": None}), "no wavelength"),
        (lambda: ring_image(NO_BEAM), "no beam in its header"),
        (lambda: ring_image({"BUNIT": None}), "lacks BUNIT"),
        (lambda: ring_image({"CRVAL4": 2}), "no plane of total intensity"),
        (lambda: ring_image({"CDELT1": -2 * PIXEL / 3600}), "no square pixels"),
        (lambda: fits.HDUList(fits.PrimaryHDU(np.ones((1, 3, 9, 9)), ring_image()[0].header)), "is a cube"),
    ],
)
def test_refusals(disks, tmp_path, hdus, message):
    with pytest.raises(InputError, match=message):
        compare(disks, tmp_path, hdus())


def test_oversized_images_are_refused_before_they_are_unpacked(disks, tmp_path):
    """Unpacked, each would take 14 GB."""
    compressed().writeto(file := io.BytesIO())
    contents = file.getvalue()
    for n in (1, 2):
        contents = contents.replace(
            *(fits.Card(f"ZNAXIS{n}", side).image[:30].encode() for side in (128, 60000))
        )
    (tmp_path / "wide.fits").write_bytes(contents)
    header, zeros = ring_image()[0].header, 1400 * gzip.compress(bytes(10**7))
    (tmp_path / "padded.fits.gz").write_bytes(gzip.compress(header.tostring().encode()) + zeros)
    header["NAXIS1"] = header["NAXIS2"] = 60000
    (tmp_path / "wide.fits.gz").write_bytes(gzip.compress(header.tostring().encode()) + zeros)
    for name in ("wide.fits", "wide.fits.gz", "padded.fits.gz"):
        with pytest.raises(InputError, match="60,000 pixels along a side|is too large"):
            mpisgi.compare(disks / "smooth", tmp_path / name, **SKY)
