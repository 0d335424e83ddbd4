"""`mpisgi observe`, on runs whose light is known."""

import json
import re
import shutil
import sys
from math import cos, pi, radians, sqrt

import h5py
import numpy as np
import pytest
import radio_beam
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import WCS
from support import ROOT, execute
from support import mpisgi as command

import mpisgi
from mpisgi import InputError
from mpisgi.cli import main
from mpisgi.observing.opacity import GrainOpacity, SizeDistribution

PLANCK = 0.414289  # Jy/arcsec^2, at 15 K and 1.25 mm
MU = cos(radians(35))
FLAGS = ["--distance", "121 pc", "--inclination", "35", "--position-angle", "86", "--beam", "0.038,0.036,68"]


def thin_flux(run, kappa):
    """kappa M B / d^2 in Jy, from the masses in the snapshot."""
    mass = sum(dust.mass.sum() for dust in mpisgi.open(run)[-1].dusts)
    return (kappa * u.cm**2 / u.g * mass / (121 * u.au) ** 2 * PLANCK).to_value("")


def test_the_command_writes_one_flux_into_every_file(disks, tmp_path, capsys):
    options = ["--opacity", "2 cm2/g", "--json", "--out", str(tmp_path)]
    assert main(["observe", str(disks / "ring"), *FLAGS, *options]) == 0
    summary = json.loads(capsys.readouterr().out)
    # The ring's peak has tau / mu = 0.0024, which takes 0.09% off.
    assert summary["flux_on_grid_jy"] == pytest.approx(thin_flux(disks / "ring", 2.0), rel=1.5e-3)

    pixels, header = fits.getdata(tmp_path / "image.fits", header=True)
    profile, visibilities = (Table.read(tmp_path / f"{name}.ecsv") for name in ("profile", "visibilities"))
    assert (profile["intensity"].unit, header["BUNIT"]) == (u.Jy / u.arcsec**2, "Jy/beam")
    assert [header[f"CTYPE{n}"] for n in (1, 2, 3, 4)] == ["RA---SIN", "DEC--SIN", "FREQ", "STOKES"]
    assert all(isinstance(header[f"{key}{n}"], float) for key in ("CRVAL", "CRPIX", "CDELT") for n in (1, 4))
    beam = pi * header["BMAJ"] * header["BMIN"] / (4 * np.log(2))
    r = profile["radius_au"].data / 121
    fluxes = [
        pixels.sum(dtype=float) * -header["CDELT1"] * header["CDELT2"] / beam,
        2 * pi * MU * np.trapezoid(profile["intensity"].data * r, r),
        visibilities["visibility"][0],
    ]
    assert fluxes == pytest.approx([summary["flux_jy"]] * 3, rel=1e-3)
    assert (tmp_path / "overview.png").stat().st_size > 20_000
    assert "2 cm2/g" in profile.meta["opacity"] and "2 cm2/g" in str(header["HISTORY"])

    # An observer is right about a thin, resolved ring, but for the longer path through a tilted disk.
    (ring,) = summary["rings"]
    mass = ((2 * pi) ** 1.5 * 100 * 4 * 1e-3 * u.au**2 * u.g / u.cm**2).to_value("M_earth")
    assert (ring["width_au"], ring["inferred_width_au"]) == pytest.approx((4, 4), rel=0.015)
    assert (ring["mass_earth"], ring["inferred_mass_earth"] * MU) == pytest.approx((mass, mass), rel=0.01)
    assert (ring["optical_depth"], ring["inferred_optical_depth"] * MU) == pytest.approx(
        (2e-3, 2e-3), rel=0.02
    )


def test_the_command_prints_its_assumptions_and_its_rings(disks, tmp_path, capsys):
    assert main(["observe", str(disks / "ring"), *FLAGS, "--pixels", "128", "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "inclination of 35 deg" in text and "to the run's 3 mm" in text and "inferred" in text
    assert "Warning: The beam is under three pixels wide" in text


def test_python_takes_and_gives_quantities(disks, sky):
    beam = [38 * u.mas, 36 * u.mas, 68 * u.deg]
    sky |= {"distance": 0.121 * u.kpc, "inclination": (145 * u.deg).to("rad"), "beam": beam}
    seen = mpisgi.observe(disks / "smooth", **sky, wavelength=[1.25 * u.mm, 100 * u.GHz])
    kappas = [GrainOpacity()(band, np.array([0.3]), SizeDistribution())[0, 0] for band in (0.125, 0.29979)]
    # Light along the plane is scattered into view, which adds about tau |ln tau| / 2 = 0.2%.
    assert seen.flux.to_value("Jy") == pytest.approx(thin_flux(disks / "smooth", kappas[0]), rel=3e-3)
    # B(100 GHz, 15 K) = 0.091954 Jy/arcsec^2.
    index = np.log(kappas[0] * PLANCK / (kappas[1] * 0.091954)) / np.log(2.9979 / 1.25)
    assert seen.spectral_index == pytest.approx(index, abs=2e-3)
    assert seen.profile["spectral_index"][seen.profile["on_grid"]] == pytest.approx(index, abs=2e-3)
    assert (seen.image.unit, seen.rings["inferred_mass"].unit) == (u.Jy / u.beam, u.M_earth)
    assert len(seen.rings) == 0


def test_only_simulated_dust_shines(disks, sky):
    seen = mpisgi.observe(disks / "smooth", **sky, opacity="2 cm2/g")
    assert seen.flux.value == pytest.approx(thin_flux(disks / "smooth", 2.0), rel=1e-3)
    assert seen.flux_on_grid == seen.flux and not seen.warnings


def test_the_initial_disk_can_be_added_beyond_the_grid(disks, sky):
    profile = mpisgi.observe(disks / "smooth", **sky, opacity="2 cm2/g", grid_only=False).profile
    across_both_edges = profile["intensity"][abs(profile["radius_au"].value - 100) < 80].value
    sigma = mpisgi.open(disks / "smooth")[0].dust.values("sigma")[0]
    assert across_both_edges == pytest.approx(2 * sigma / MU * PLANCK, rel=1e-3)


def test_several_sizes_shine_as_their_whole_distribution(disks, sky):
    kappa = GrainOpacity()(0.125, np.array([0.3]), SizeDistribution(span=1000))[0, 0]
    seen = mpisgi.observe(disks / "bins", **sky)
    assert seen.flux.value == pytest.approx(thin_flux(disks / "bins", kappa), rel=3e-3)


def test_a_growing_radius_is_the_mean_of_a_distribution_three_times_as_large(disks, sky):
    """Grains of up to 1 cm absorb 1.266 cm^2/g, by a separate Mie code."""
    seen = mpisgi.observe(disks / "growing", **sky)
    assert seen.flux.value == pytest.approx(thin_flux(disks / "growing", 1.266), rel=0.01)


def test_a_fixed_stokes_number_gives_the_size_by_epstein(disks, sky):
    (layer,) = mpisgi.observe(disks / "fixed-stokes", **sky).dust.layers
    gas = mpisgi.open(disks / "fixed-stokes")[0].gas
    column = (gas.sigma * gas.centers).value.mean()  # Sigma r is the same everywhere
    expected = 0.1 * column / ((layer.edges[1:] + layer.edges[:-1]) / 2) / (sqrt(2 * pi) * 1.675)
    assert layer.largest == pytest.approx(expected, rel=5e-3)


def test_a_fixed_stokes_number_gives_large_grains_their_size_by_stokes_drag(sky):
    """St = (pi / 2) (rho a / Sigma) (4 a / 9 lambda), with the mean free path 1 / (sqrt(2) n sigma)."""
    config = {
        "gas.mass": "0.05 Msun",
        "dust.stokes": 0.3,
        "dust.grain_density": "3 g/cm^3",
        "grid.inner": "1 au",
    }
    snapshot = mpisgi.Simulation(config).snapshot()
    (layer,), gas = mpisgi.observe(snapshot, **sky).dust.layers, snapshot.gas
    sigma, height = gas.sigma.cgs.value[20], gas.scale_height.cgs.value[20]
    molecule = snapshot.config.gas.mean_molecular_weight * 1.67262e-24
    free_path = sqrt(2 * pi) * height * molecule / (sqrt(2) * sigma * 2e-15)
    radius = np.interp(gas.centers[20], snapshot.dust.centers, layer.largest)
    assert radius > 3 * free_path
    assert pi / 2 * 1.675 * radius / sigma * 4 * radius / (9 * free_path) == pytest.approx(0.3, rel=2e-3)


def test_the_gas_lags_by_its_pressure_gradient(disks, sky):
    """The piecewise law's P = 2 c_0^2 Sigma, with Sigma ~ 1/r, gives v^2 = v_K^2 - 2 c_0^2."""
    rotation = mpisgi.observe(disks / "fixed-stokes", **sky).rotation
    speed_squared, kepler = (
        1.380649e-23 * 15 / (2.37 * 1.67262e-27),
        29784.7 / np.sqrt(rotation["radius_au"].value),
    )
    expected = np.sqrt(kepler**2 - 2 * speed_squared) - kepler
    assert rotation["departure"].to_value("m/s")[1:-1] == pytest.approx(expected[1:-1], rel=2e-3)
    assert rotation["departure_in_beam"].value[40:-40] == pytest.approx(expected[40:-40], rel=2e-3)


@pytest.mark.parametrize(("headwind", "pressure_slope"), [("midplane", 2.75), ("column", 1.5)])
def test_the_rotation_is_that_which_the_dust_feels(sky, headwind, pressure_slope):
    """With Sigma ~ 1/r and T ~ r^-1/2, pressure falls as r^-1.5 in the column and r^-2.75 in the midplane."""
    light = {"gas.eos": "isothermal", "gas.density_slope": -1.0, "gas.temperature_slope": -0.5}
    light |= {
        "gas.temperature": "10 K",
        "gas.toomre_q": 1e4,
        "dust.to_gas": 1e-5,
        "perturbation.kind": "none",
    }
    simulation = mpisgi.Simulation("quickstart", set=light | {"drag.headwind": headwind})
    rotation = mpisgi.observe(simulation.snapshot(), **sky).rotation
    expected = np.sqrt(2978.47**2 - pressure_slope * 1.380649e-23 * 10 / (2.37 * 1.67262e-27)) - 2978.47
    assert np.interp(100 * u.au, rotation["radius_au"], rotation["departure"]).value == pytest.approx(
        expected, 2e-3
    )


def test_softened_rings_get_a_warning_and_hide_their_mass(disks, sky):
    seen = mpisgi.observe(disks / "sweep/cases/q=2.8", **sky)
    assert any("The softening, not physics" in warning for warning in seen.warnings)
    densest = seen.rings[np.argmax(seen.rings["optical_depth"])]
    assert densest["optical_depth"] > 10 and not densest["inferred_mass"] > densest["mass"] / 2
    assert not any("softening" in warning for warning in mpisgi.observe(disks / "ring", **sky).warnings)


def test_a_released_run_is_observed(sky):
    run = ROOT / "tests/storage/format_1"
    seen = mpisgi.observe(run, **sky, opacity="1e-6 cm2/g")
    # The paper's 186.6 m/s is 10.0 K, where B = 0.22117 Jy/arcsec^2.
    assert seen.flux.value == pytest.approx(thin_flux(run, 1e-6) * 0.22117 / PLANCK, rel=2e-3)


def test_like_takes_the_beam_wavelength_and_pixels_of_an_image(disks, sky, tmp_path):
    first = mpisgi.observe(disks / "ring", **sky, wavelength="3 mm", pixels=200, offset=(0.2, -0.1))
    header = first.header
    header["CRVAL1"], header["CRVAL2"], header["ORIGIN"] = 252.3, -14.4, "CASA"
    fits.writeto(tmp_path / "alma.fits", first.image.value[None, None], header)
    second = mpisgi.observe(
        disks / "ring", **sky | {"beam": None}, like=tmp_path / "alma.fits", offset="0.2,-0.1"
    )
    assert abs(second.image - first.image).max() < 1e-5 * first.image.max()

    # The light's centre is the star, which astropy's WCS must find 0.2" east and 0.1" south.
    rows, columns = np.indices(second.image.shape)
    center = [np.average(axis, weights=second.image.value) for axis in (columns, rows)]
    ra, dec = WCS(second.header).celestial.wcs_pix2world(*center, 0)
    assert (3600 * (ra - 252.3) * cos(radians(14.4)), 3600 * (dec + 14.4)) == pytest.approx(
        (0.2, -0.1), abs=1e-3
    )

    del header["BMAJ"]
    fits.writeto(tmp_path / "bare.fits", first.image.value[None, None], header)
    with pytest.raises(InputError, match="has no beam.*beam="):
        mpisgi.observe(disks / "ring", distance="121 pc", like=tmp_path / "bare.fits")


def test_a_field_that_cuts_the_disk_gets_a_warning(disks, sky):
    seen = mpisgi.observe(disks / "ring", **sky, pixels=256, pixel_size=0.005)
    assert any("field holds only" in warning for warning in seen.warnings)


def test_a_snapshot_is_chosen_by_index_or_time(disks, sky):
    run = mpisgi.open(disks / "sweep/cases/q=3.0")
    assert [mpisgi.observe(run, **sky, snapshot=which).index for which in (-2, "3.1 kyr")] == [19, 2]


def test_an_edited_snapshot_gets_a_warning_and_a_broken_one_is_refused(disks, sky, tmp_path):
    run = shutil.copytree(disks / "smooth", tmp_path / "run")
    with h5py.File(run / "snapshots/snapshot_00000.h5", "r+") as file:
        file["dust/sigma"][100] *= 1.01
    assert "does not match its checksum" in mpisgi.observe(run, **sky, pixels=64).warnings[0]
    with h5py.File(run / "snapshots/snapshot_00000.h5", "r+") as file:
        file["dust/sigma"][100] = np.nan
    with pytest.raises(InputError, match="dust that no disk can have"):
        mpisgi.observe(run, **sky)


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ("sheet", [], 'is a sheet.*grid.geometry = "disk"'),
        ("gas", [], "has no dust.*dust.to_gas"),
        ("sweep", [], "holds a sweep"),
        ("ring", ["--inclination", "76"], "at most 75"),
        ("ring", ["--inclination", "100"], "at most 75"),
        ("ring", ["--inclination", "nan"], "not one number"),
        ("ring", ["--wavelength", "0.45 mm"], "0.6 to 10 mm.*--opacity"),
        ("ring", ["--wavelength", "1.25"], "has no unit"),
        ("ring", ["--wavelength", "1 mm,1000 um"], "two different ones"),
        ("ring", ["--distance", "121"], "has no unit.*121 pc"),
        ("ring", ["--distance", "121 au"], "limit is 8192.*--distance"),
        ("ring", ["--distance", "0 pc"], "above zero"),
        ("ring", ["--distance", "121 kg"], "wrong kind"),
        ("ring", ["--pixels", "8193"], "limit is 8192"),
        ("ring", ["--pixels", "0"], "16 or more"),
        ("ring", ["--pixels", "64", "--pixel-size", "0.01", "--offset", "5,0"], "outside the image"),
        ("ring", ["--pixel-size", "1e-5"], "limit is 8192"),
        ("ring", ["--beam", "1e-5"], "limit is 8192"),
        ("ring", ["--beam", "38,36,68"], "in arcsec, not in mas"),
        ("ring", ["--beam", "0.03,0.04,0"], "major axis first"),
        ("ring", ["--beam", "0.04,0.03"], "--beam 0.04,0.03 must be one value or three"),
        ("ring", ["--opacity", "2"], "has no unit"),
        ("ring", ["--opacity", "kappa.csv"], "neither a file nor a value"),
        ("ring", ["--snapshot", "5"], "has no snapshot 5"),
        ("ring", ["--snapshot", "1 Myr"], "no snapshot near"),
        ("ring", ["--like", "none.fits"], "does not exist"),
    ],
)
def test_refusals(disks, run, options, message, capsys):
    assert main(["observe", str(disks / run), *FLAGS, *options]) == 2
    error = capsys.readouterr().err
    assert re.search(message, error) and error.count("\n") == 1
    assert not (disks / run / "observed").exists()


@pytest.mark.slow
def test_radio_beam_reads_the_image(disks, sky, tmp_path):
    done = command("observe", disks / "smooth", *FLAGS, "--opacity", "1e7 cm2/g", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    pixels, header = fits.getdata(tmp_path / "image.fits", header=True)
    beam = radio_beam.Beam.from_fits_header(header)
    assert beam == radio_beam.Beam(0.038 * u.arcsec, 0.036 * u.arcsec, 68 * u.deg)
    # A black disk at 15 K has T_RJ = (h nu / k) / (exp(h nu / kT) - 1) = 9.9738 K.
    kelvins = pixels.max() * beam.jtok(header["CRVAL3"] * u.Hz)
    assert kelvins.value == pytest.approx(9.9738, rel=1e-3)
    assert mpisgi.observe(disks / "smooth", **sky | {"beam": beam}).header["BPA"] == pytest.approx(68)


@pytest.mark.slow
def test_the_turbulent_preset_hides_its_mass(sky, tmp_path):
    assert command("turbulent", "--out", tmp_path, timeout=900).returncode == 0
    seen = mpisgi.observe(tmp_path, **sky)
    ring = seen.rings[np.argmax(seen.rings["optical_depth"])]
    assert ring["optical_depth"] > 10 and not ring["inferred_mass"] > ring["mass"] / 3
    drawn = execute(sys.executable, ROOT / "examples/observed_disk.py", tmp_path, tmp_path / "disk.png")
    assert drawn.returncode == 0 and (tmp_path / "disk.png").stat().st_size < 200_000, drawn.stderr
