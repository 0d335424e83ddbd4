"""Observed profiles and opacities, as their users have them."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from mpisgi import InputError
from mpisgi.observing.observed_table import read_profile, stated_wavelength
from mpisgi.observing.opacity import SizeDistribution
from mpisgi.observing.opacity_table import read_opacity
from mpisgi.observing.view import Beam, View

VIEW = View(121.0, 35.0, 86.0, Beam(0.038, 0.036, 68.0))
RADII, INTENSITY = np.array([50.0, 60.0, 70.0, 80.0]), np.array([0.1, 0.3, 0.2, 0.05])
BEAM = np.pi * 0.038 * 0.036 / np.log(16)  # arcsec^2
_KELVIN = u.brightness_temperature((1.25 * u.mm).to(u.Hz, u.spectral()))
T_RJ = (INTENSITY * u.Jy / u.arcsec**2).to_value(u.K, _KELVIN)
PHOTON = 11.510215  # h nu / k at 1.25 mm, in K
COLUMNS = {
    "au": RADII,
    "as": RADII / 121,
    "mas": 1e3 * RADII / 121,
    "I": INTENSITY,
    "sr": INTENSITY * 4.25451703e10,
    "cgs": INTENSITY * 4.25451703e-13,
    "Jyb": INTENSITY * BEAM,
    "mJyb": INTENSITY * BEAM * 1e3,
    "rj": T_RJ,
    "tb": PHOTON / np.log1p(PHOTON / T_RJ),
}


def read(tmp_path, header, names, units=None, columns=None):
    """A name with a leading e is a column of errors of 1%."""
    values = [0.01 * COLUMNS[name[1:]] if name[0] == "e" else COLUMNS[name] for name in names.split()]
    np.savetxt(
        tmp_path / "profile.txt", np.transpose(values), "%.9e", "," if "," in header else " ", header=header
    )
    return read_profile(tmp_path / "profile.txt", VIEW, 0.125, units, columns)


@pytest.mark.parametrize(
    ("header", "names", "units", "columns"),
    [
        ("", "as sr", "arcsec,Jy/sr", None),
        ("AS209 continuum", "as sr", "arcsec,Jy/sr", None),
        ("", "as sr esr esr", "arcsec, Jy sr^-1", None),
        ("", "mas cgs", "mas,erg/s/cm2/Hz/sr", None),
        ("", "au rj erj", "au,K_RJ", None),
        ("", "au tb", "AU,K_planck", None),
        ("", "au as Jyb eJyb rj erj tb etb", (u.au, u.Jy / u.beam), (1, 3, 4)),
        ("r [arcsec]\tI [Jy/sr]\tI_uncer [Jy/sr]", "as sr esr", None, None),
        ("radius_au, intensity_mJy_per_beam, error_mJy_per_beam", "au mJyb emJyb", None, None),
        ("radius_arcsec, I_Jy_arcsec2", "as I", None, None),
        (
            "R (arcsec), R (au), I (mJy beam^-1), dI (mJy beam^-1), T_b (K), dT (K)",
            "as au mJyb emJyb tb etb",
            None,
            None,
        ),
        ("I [JY/BEAM], sigma_I [JY/BEAM], r [au]", "Jyb eJyb au", None, None),
        ("r [au], T_RJ [K], err [K]", "au rj erj", None, None),
        ("r [au], T_b [K]", "au tb", "au,K_Planck", None),
        ("r [au], T_bright [K], Variance [K], Error [K]", "au rj tb erj", "au,K_RJ", None),
        ("r [au], I/1e-3 [Jy/beam], err", "au mJyb emJyb", "au,mJy/beam", "1,2,3"),
        ("r [au], I [mJy/beam], error [Jy/beam]", "au mJyb eJyb", None, None),
        ("R [AU], I [MJY/BEAM], ERROR [MJY/BEAM]", "au mJyb emJyb", None, None),
        ("radius flux error", "as I eI", "arcsec,Jy/arcsec^2", None),
        ("r [au], B6 [Jy/sr], B3 [Jy/sr]", "au sr tb", None, "r,B6"),
    ],
)
def test_profiles(tmp_path, header, names, units, columns):
    profile = read(tmp_path, header, names, units, columns)
    assert profile.radii == pytest.approx(RADII, rel=1e-6)
    assert profile.intensity == pytest.approx(INTENSITY, rel=1e-6)
    assert profile.error == (pytest.approx(0.01 * INTENSITY, rel=1e-6) if " e" in names else None)


def test_an_error_in_a_planck_temperature_follows_the_slope_of_the_planck_function(tmp_path):
    x = PHOTON / COLUMNS["tb"]
    expected = 0.01 * INTENSITY * x / -np.expm1(-x)
    assert read(tmp_path, "", "au tb etb", "au,K_Planck").error == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(
    ("header", "names", "units", "columns", "message"),
    [
        ("", "as sr", None, None, "has no units.*units='arcsec,Jy/sr'"),
        ("r [au], I", "au sr", None, None, 'column 2 "I" has no unit'),
        ("r [au], T_b [K]", "au tb", None, None, "either brightness temperature"),
        ("R [AU], I [MJY/SR]", "au sr", None, None, "is no intensity"),
        ("r [au], I/1e-3 [Jy/beam], err", "au mJyb emJyb", None, None, "(?s)factor.*columns='1,2'"),
        ("r [au], I/1e-3 [Jy/beam]", "au mJyb", None, "1,2", "factor.*true unit"),
        (
            "r [au], I [Jy/sr], rel_err",
            "au sr eI",
            None,
            None,
            "(?s)rel_err.*may be the error.*columns='1,2'",
        ),
        ("r [au], I [Jy/sr], rel_err", "au sr eI", None, "1,2,3", "is not an error"),
        ("r [au], I [Jy/sr], error [%]", "au sr eI", None, None, "is not an error"),
        ("r [au], I [Jy/sr], w", "au sr eI", None, None, "may be the error"),
        ("r [au], err, I [Jy/sr]", "au eau sr", None, None, "may be another's"),
        ("r [au], I [Jy]", "au I", None, None, "is no intensity"),
        ("r [au], I [Jy/pixel]", "au I", None, None, "is no intensity"),
        ("r [au], I [Jy/sr]", "au sr", "arcsec,Jy/sr", None, 'in "au", but units has "arcsec"'),
        ("r [au], log I [Jy/sr]", "au I", None, None, "Logarithms are never read"),
        ("r [au], B6 [Jy/sr], B3 [Jy/sr]", "au sr sr", None, None, "may be the intensity"),
        ("", "au as Jyb eJyb rj erj tb etb", "au,Jy/beam", None, "Name the radius"),
        ("", "au as Jyb", "au,Jy/beam", None, "the radius again"),
        ("", "as sr", "Jy/sr,arcsec", None, "is no intensity"),
        ("", "as sr", "arcsec", None, "Give two units"),
        ("", "as sr", "arcsec,Jy/sr", "1,5", "fits no columns"),
    ],
)
def test_profiles_that_would_need_a_guess(tmp_path, header, names, units, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, header, names, units, columns)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("30, oops, 1", 'line 4: the intensity is "oops"'),
        ("20, 5, 1", "line 4: the radius .* repeats line 3"),
        ("-30, 5, 1", 'line 4: the radius is "-30"'),
        ("30, 5, -1", "is not an error of 0 or more"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    (tmp_path / "p.csv").write_text(f"r [au], I [Jy/sr], err\n10, 1, 1\n20, 2, 1\n{row}\n40, 4, 1\n")
    with pytest.raises(InputError, match=message):
        read_profile(tmp_path / "p.csv", VIEW, 0.125, None, None)


def test_decimal_commas_do_not_make_the_first_row_the_size_of_the_table(tmp_path):
    (tmp_path / "p.csv").write_text("r [au];I [Jy/arcsec2]\n10,2;1,5\n20,5;2,5\n30,5;3,5\n")
    assert list(read_profile(tmp_path / "p.csv", VIEW, 0.125, None, None).radii) == [10.2, 20.5, 30.5]


def test_our_own_profile_states_its_wavelengths(tmp_path):
    light, path = INTENSITY * u.Jy / u.arcsec**2, tmp_path / "profile.ecsv"
    columns = {"radius_au": RADII * u.au, "intensity": light, "t_rj": T_RJ * u.K, "intensity_2": light / 9}
    QTable(columns | {"spectral_index": RADII}, meta={"wavelengths_mm": [0.87, 3.0]}).write(path)
    assert [stated_wavelength(path), stated_wavelength(path, "1,intensity_2")] == pytest.approx([0.087, 0.3])
    assert read_profile(path, VIEW, 0.087, None, None).intensity == pytest.approx(INTENSITY)
    assert read_profile(path, VIEW, 0.3, None, None).intensity == pytest.approx(INTENSITY / 9)


def test_rows_are_sorted_and_blank_ones_left_out(tmp_path):
    (tmp_path / "p.csv").write_text("r [au], I [Jy/arcsec2]\n40, nan\n30, -3\n20, 2\n10, 1\n")
    profile = read_profile(tmp_path / "p.csv", VIEW, 0.125, None, None)
    assert (list(profile.radii), list(profile.intensity)) == ([10, 20, 30], [1, 2, -3])
    assert "leaving out 1 " in profile.source


@pytest.mark.parametrize(
    ("name", "text", "scattering"),
    [
        (
            "k.csv",
            "wavelength [mm], kappa_abs [cm2/g], kappa_sca [cm2/g], g\n1, 4, 32, 0.5\n4, 1, 2, 0.5\n",
            4,
        ),
        ("k.csv", "g,k_sca [cm2/g],k_abs [cm2/g],lambda [mm]\n0.5,32,4,1\n0.5,2,1,4\n", 4),
        ("k.csv", "lambda_um, kabs_cm2_per_g\n1000, 4\n4000, 1\n", 0),
        ("k.txt", "# nu [GHz]  k_sca [m^2/kg]  k_abs [m^2/kg]\n74.948115 0.1 0.1\n299.79246 1.6 0.4\n", 4),
        ("dustkappa_x.inp", "# optool\n3\n2\n1e3 4 32 0.5\n4d3 1 2 0.5\n", 4),
        ("dustkapscatmat_x.inp", "1\n2\n2\n1e3 4 32 0.5\n4e3 1 2 0.5\n0\n180\n" + "1 0 1 1 0 1\n" * 4, 4),
        ("k.csv", "lam [mm],kappa_abs [cm2/g],kappa_sca [cm2/g],<cos theta>\n1,4,32,0.5\n4,1,2,0.5\n", 4),
        ("k.txt", "lam [micron], kappa dust [cm^2/g]\n1000, 4\n4000, 1\n", 0),
        ("dustkappa_x.INP", "1  ! format\r2\r\r1000 4\r4000 1\r", 0),
        ("k.csv", "LAMBDA [UM], KABS [CM2/G], KEXT [CM2/G]\n1000, 4, 12\n4000, 1, 3\n", 4),
        ("k.csv", "lambda [mm], k_abs [cm2/g], k_sca_eff [cm2/g], g\n1, 4, 16, 0.5\n4, 1, 1, 0.5\n", 4),
    ],
)
def test_opacity_tables_are_power_laws_between_their_rows(tmp_path, name, text, scattering):
    (tmp_path / name).write_text(text)
    opacity = read_opacity(tmp_path / name)
    assert opacity(0.2, np.ones(1), SizeDistribution())[:, 0] == pytest.approx([2, scattering], rel=1e-6)
    with pytest.raises(InputError, match="outside the range .* 1 to 4 mm"):
        opacity(0.087, np.ones(1), SizeDistribution())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("k.txt", "1 4\n4 1\n", "no column is titled as the wavelength"),
        ("k.csv", "wavelength [mm], kappa_abs\n1, 4\n4, 1\n", "has no unit"),
        (
            "k.csv",
            "wavelength [mm], kappa_ext [cm2/g]\n1, 4\n4, 1\n",
            "no column is titled as the absorption",
        ),
        (
            "k.csv",
            "lam [mm], k_abs [cm2/g], k_sca [cm2/g], x\n1,4,3,0.5\n4,1,2,0.5\n",
            '"x" may be the asymmetry',
        ),
        ("dustkapscatmat_x.inp", "1 2 2\n1e3 4 32 0.5\n4e3 1 2 0.5\n0 180\n", "cut short"),
        ("k.csv", "wavelength [mm], kappa_abs [cm2/g]\n1, 4\n4, -1\n", "at 4 mm the absorption"),
        ("k.csv", "lam [mm], k_abs [cm2/g], albedo, g\n1,4,.5,.5\n4,1,.5,.5\n", "may be the scattering"),
        ("dustkappa_x.inp", "2\n3\n1000 4 1\n4000 1 1\n", "not laid out"),
    ],
)
def test_bad_opacity_tables(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_opacity(tmp_path / name)
