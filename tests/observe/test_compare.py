"""`mpisgi compare`, on mock observations of known runs."""

import json
import re
import shutil

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from scipy.ndimage import gaussian_filter

import mpisgi
from mpisgi import InputError
from mpisgi.cli import main
from mpisgi.observing.fit import Target
from mpisgi.observing.observed import ObservedProfile
from mpisgi.observing.view import Beam, View

VIEW = View(100.0, 0.0, 0.0, Beam(0.05, 0.05))  # the beam is 5 au wide
TRUTH = {"case": "q=3.0", "snapshot": 17}


def mock(disks, sky, **options):
    return mpisgi.observe(disks / "sweep/cases" / TRUTH["case"], **sky, snapshot=TRUTH["snapshot"], **options)


def test_a_noisy_profile_picks_out_its_case_and_time(disks, sky, tmp_path, capsys):
    profile = mock(disks, sky).profile[::4]
    noise = 0.01 * profile["intensity"].value.max()
    noisy = 1.07 * profile["intensity"].value + np.random.default_rng(2).normal(0, noise, len(profile))
    per_steradian = (u.Jy / u.arcsec**2).to("Jy / sr")
    rows = [profile["radius_au"].value / 121, noisy * per_steradian, 0 * noisy + noise * per_steradian]
    np.savetxt(tmp_path / "frank.txt", np.transpose(rows))
    flags = [
        "--distance",
        "121 pc",
        "--inclination",
        "35",
        "--beam",
        "0.038,0.036,68",
        "--units",
        "arcsec,Jy/sr",
    ]
    assert main(["compare", str(disks / "sweep"), str(tmp_path / "frank.txt"), *flags, "--json"]) == 0
    output = capsys.readouterr()
    summary = json.loads(output.out)
    best = summary["best"]
    assert best["case"] == TRUTH["case"] and abs(best["snapshot"] - TRUTH["snapshot"]) <= 2
    assert best["flux_scale"] == pytest.approx(1.07, abs=0.01)
    assert 0.5 < best["chi2_per_beam"] < 1.6  # 41 independent points scatter by 0.22
    assert "63/63" in output.err
    assert len(summary["cases"]) == 3 and len(Table.read(disks / "sweep/compared/ranking.ecsv")) == 63
    assert (disks / "sweep/compared/comparison.png").stat().st_size > 20_000


@pytest.mark.slow
def test_a_noisy_image_picks_out_its_case_and_time(disks, sky, tmp_path):
    """The image is shifted, has west to the left, is in mJy/beam, and is blank in places."""
    seen = mock(disks, sky, pixels=320, pixel_size=0.009, offset=(0.1, -0.05))
    noise = gaussian_filter(np.random.default_rng(3).normal(size=(320, 320)), 0.037 / 2.355 / 0.009)
    pixels, header = (
        1e3 * (seen.image.value + 0.1 * seen.image.value.max() * noise / noise.std()),
        seen.header,
    )
    pixels[:60], header["BUNIT"], header["ORIGIN"] = np.nan, "mJy/Beam", "CASA"
    header["CDELT1"], header["CRPIX1"] = -header["CDELT1"], 321 - header["CRPIX1"]
    fits.writeto(tmp_path / "alma.fits", pixels[None, None, :, ::-1], header)
    with pytest.raises(InputError, match="position angle is missing"):
        mpisgi.compare(disks / "sweep", tmp_path / "alma.fits", distance="121 pc", inclination=35)
    found = mpisgi.compare(
        disks / "sweep", tmp_path / "alma.fits", **sky | {"beam": None}, offset=(0.1, -0.05)
    )
    assert found.best["case"] == TRUTH["case"] and abs(found.best["snapshot"] - TRUTH["snapshot"]) <= 2
    assert found.best["flux_scale"] == pytest.approx(1, abs=0.02) and found.best["chi2_per_beam"] < 2
    assert found.write(tmp_path)[-1].name == "comparison.png"


def test_data_and_model_rings_are_measured_alike(disks, sky, tmp_path):
    mpisgi.observe(disks / "ring", **sky).profile.write(tmp_path / "profile.ecsv")
    found = mpisgi.compare(
        [disks / "smooth", disks / "ring", disks / "gas"], tmp_path / "profile.ecsv", **sky
    )
    assert list(found.cases["case"]) == ["ring", "smooth"] and found.best["ring_mismatch"] < 1e-3
    for rings in (found.observed_rings, found.model_rings):
        assert [rings["radius"][0].to_value("au"), rings["width"][0].value] == pytest.approx(
            [100, 4], abs=0.06
        )
    assert "have no errors" in found.warnings[0] and "has no dust" in found.warnings[-1]


def test_the_command_prints_both_sets_of_rings_and_no_seed_that_the_run_lacks(disks, sky, tmp_path, capsys):
    mpisgi.observe(disks / "ring", **sky).profile.write(tmp_path / "profile.ecsv")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in sky.items()]
    assert (
        main(["compare", str(disks / "ring"), str(tmp_path / "profile.ecsv"), *flags, f"--out={tmp_path}"])
        == 0
    )
    text = capsys.readouterr().out
    assert re.search(r"data +99\.9\d +4\.0\d* .*\n best +99\.9\d", text) and "seed" not in text


def test_a_snapshot_that_is_cut_short_is_left_out(disks, sky, tmp_path):
    run = shutil.copytree(disks / "sweep/cases/q=3.0", tmp_path / "run")
    for path in sorted(run.glob("snapshots/*"))[3:]:
        path.unlink()
    (run / "snapshots/snapshot_00001.h5").write_bytes(b"")
    (tmp_path / "flat.csv").write_text("r [au], I [mJy/beam]\n" + "".join(f"{r}, 0.2\n" for r in range(200)))
    found = mpisgi.compare(run, tmp_path / "flat.csv", **sky, noise="0.01 mJy/beam")
    assert sorted(found.ranking["snapshot"]) == [0, 2] and "snapshot_00001.h5" in found.warnings[-1]
    assert any("does not state its wavelength" in warning for warning in found.warnings)


@pytest.mark.parametrize("step", [0.01, 0.5, 2.5, 5.0, 10.0])
def test_chi_squared_counts_one_point_a_beam(step):
    """For flat profiles, chi^2 = (d - m)^2 / (e^2 / beams + (0.1 m)^2) at the best scale."""
    radii = np.arange(step / 2, 200, step)
    data = ObservedProfile(radii, np.full_like(radii, 1.2), np.full_like(radii, 0.3), "")
    target, beams = Target(data, VIEW, (50.0, 150.0), 200), 100 / max(step, 5.0)
    fit = target.fit(np.ones_like(target.data.radii))
    assert fit["chi2"] == pytest.approx(0.04 / (0.09 / beams + 0.01), rel=1e-6)
    assert fit["flux_scale"] == pytest.approx(1 + 0.2 * 0.01 / (0.09 / beams + 0.01), rel=1e-6)


def test_shifted_rings_lose_in_chi_squared_but_keep_their_pattern():
    radii = np.arange(0.25, 200, 0.5)

    def rings(r, spacing, shift=0.0):
        return 0.2 + np.exp(-0.5 * (((r - shift) % spacing - spacing / 2) / 3) ** 2)

    target = Target(ObservedProfile(radii, rings(radii, 25), None, ""), VIEW, (45.0, 155.0), 200)
    r = target.data.radii
    shifted, closer, smooth = map(target.fit, (rings(r, 25, 12.5), rings(r, 20), np.full_like(r, 0.5)))
    assert smooth["chi2"] < shifted["chi2"] and smooth["ring_mismatch"] is None
    assert shifted["ring_mismatch"] < 0.01 and closer["ring_mismatch"] > np.log(25 / 20) / np.sqrt(3) - 1e-3
    assert (shifted["spacing_au"], shifted["contrast"]) == pytest.approx((25, 6), rel=0.01)


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ("ring", {}, "has no unit.*units"),
        ("ring", {"units": "au,Jy/sr"}, "Check the unit of their radii"),
        ("ring", {"units": "arcsec,Jy/sr", "beam": None}, "The beam is missing"),
        ("ring", {"units": "arcsec,Jy/sr", "inclination": None}, "The inclination is missing"),
        ("ring", {"units": "arcsec,Jy/sr", "wavelength": "20 mm"}, "outside the range"),
        ("ring", {"units": "arcsec,Jy/sr", "noise": "0.1"}, "noise='0.1'"),
        ("ring", {"units": "arcsec,Jy/sr", "radii": "140,50"}, "inner radius and then"),
        ("sheet", {"units": "arcsec,Jy/sr"}, "is a sheet"),
        ("nowhere", {"units": "arcsec,Jy/sr"}, "does not exist"),
    ],
)
def test_refusals(disks, sky, tmp_path, run, options, message):
    np.savetxt(tmp_path / "bare.txt", np.transpose([np.linspace(0.01, 2, 50), np.full(50, 1e9)]))
    with pytest.raises(InputError, match=message):
        mpisgi.compare(disks / run, tmp_path / "bare.txt", **sky | options)
