"""uv tables and binned visibilities, against a thin Gaussian ring's transform and against frank."""

import gzip

import numpy as np
import pytest
from scipy.special import j0

import mpisgi
from mpisgi import InputError
from mpisgi.config import limits
from mpisgi.observing.dataset import read_dataset

ARCSEC = np.pi / 180 / 3600
SKY = {"distance": "100 pc", "inclination": 50, "position_angle": 110, "offset": (0.2, -0.1)}
BAND = {"wavelength": "1.25 mm"}
FRANK = "u [lambda]\tv [lambda]\tRe(V) [Jy]\tIm(V) [Jy]\tWeight [Jy^-2]"
GALARIO = "Extracted from a.ms.\nwavelength[m] = 0.00125\nColumns:\tu[m]\tv[m]\tRe(V)[Jy]\tIm(V)[Jy]\tweight"


def points(rows=400):
    random = np.random.default_rng(4)
    length, angle = np.exp(random.uniform(np.log(1e4), np.log(3e6), rows)), random.uniform(0, 7, rows)
    return length * np.sin(angle), length * np.cos(angle)


def hoop(rows=400):
    """The rows of a uv table for 1 Jy on a circle of 80 au, summed over points on the sky."""
    (u, v), phi = points(rows), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    along, across = 0.8 * np.cos(phi), 0.8 * np.sin(phi) * np.cos(np.radians(50))
    s, c = np.sin(np.radians(110)), np.cos(np.radians(110))
    east, north = along * s + across * c + 0.2, along * c - across * s - 0.1
    values = np.exp(2j * np.pi * ARCSEC * (np.outer(u, east) + np.outer(v, north))).mean(axis=1)
    return np.transpose([u, v, values.real, values.imag, np.linspace(1, 3, rows)])


def read(path, **options):
    return read_dataset(path, SKY | options, [(10.0, 400.0)], True)


def _npz(path, rows, names):
    with path.open("wb") as file:
        np.savez(
            file, **dict(zip(names, [*rows.T[:2], rows[:, 2] + 1j * rows[:, 3], rows[:, 4]], strict=True))
        )


def _packed(path, rows):
    with gzip.open(path, "wt") as file:
        np.savetxt(file, rows, header=FRANK)


_IN_METRES, _IN_MILLI = [1.25e-3, 1.25e-3, 1, 1, 1], [1e-3, 1e-3, 1e3, 1e3, 1e-6]
LAYOUTS = {
    "frank": (lambda path, rows: np.savetxt(path, rows, header=FRANK), BAND),
    "packed": (_packed, BAND),
    "galario": (lambda path, rows: np.savetxt(path, rows * _IN_METRES, header=GALARIO, delimiter="\t"), {}),
    "galario, with a rounded wavelength": (
        lambda path, rows: np.savetxt(path, rows * _IN_METRES, header=GALARIO),
        {"wavelength": "1.3 mm"},
    ),
    "bare": (lambda path, rows: np.savetxt(path, rows * _IN_METRES), BAND | {"units": "m"}),
    "scaled": (
        lambda path, rows: np.savetxt(path, rows * _IN_MILLI, delimiter=","),
        BAND | {"units": "kλ,mJy"},
    ),
    "reordered": (
        lambda path, rows: np.savetxt(path, rows[:, ::-1]),
        BAND | {"units": "lambda,Jy", "columns": "5,4,3,2,1"},
    ),
    "frank's npz": (lambda *given: _npz(*given, ["u", "v", "V", "weights"]), BAND | {"units": "lambda"}),
    "DSHARP's npz": (lambda *given: _npz(*given, ["u", "v", "Vis", "Wgt"]), BAND | {"units": "lambda"}),
}


@pytest.mark.parametrize(
    ("layout", "rows"),
    [(name, 200) for name in LAYOUTS] + [("galario", 5000), ("packed", 5000), ("scaled", 5000)],
)
def test_every_layout_is_deprojected_to_a_circles_transform(tmp_path, layout, rows):
    """5,000 rows take the path of a long table."""
    (write, options), table = LAYOUTS[layout], hoop(rows)
    table[7, 2:] = 99, 99, 0  # flagged
    write(tmp_path / "uv", table)
    data = read(tmp_path / "uv", **options)
    target = data.target
    assert target.values == pytest.approx(j0(2 * np.pi * 0.8 * ARCSEC * target.baselines), abs=3e-3)
    assert target.weights.sum() == pytest.approx(table[:, 4].sum())
    assert data.setup.wavelengths == pytest.approx([0.125])


def test_a_wrong_offset_and_wrong_weights_are_pointed_out(tmp_path):
    table = hoop(2000)
    table[:, 2:4] += np.random.default_rng(1).normal(0, 0.1, (2000, 2))
    for weight, offset, doubt in (
        (100, 0.2, None),
        (400, 0.2, "scatter 2 times"),
        (100, 0.22, "offset='0.20"),
    ):
        table[:, 4] = weight
        np.save(tmp_path / "uv.npy", table)
        doubts = read(tmp_path / "uv.npy", **BAND, units="lambda", offset=(offset, -0.1)).doubts
        assert doubt in doubts[0] if doubt else not doubts


@pytest.mark.parametrize(
    ("header", "damage", "options", "message"),
    [
        ("", None, BAND, "have no unit.*lambda,Jy"),
        ("u v Re Im weights", None, BAND, "have no unit"),
        (GALARIO, None, {"wavelength": "3 mm"}, "states a wavelength of 1.25 mm, but"),
        (FRANK, None, {}, "does not state its wavelength"),
        (FRANK, None, BAND | {"units": "m,Jy"}, 'is in "lambda", but'),
        (FRANK, None, BAND | {"position_angle": None}, "position angle is missing"),
        ("", None, {"units": "m,Jy"}, "need a wavelength"),
        ("", None, BAND | {"units": "klambda,Jy"}, "misses a grid"),
        (FRANK, (2, np.nan), BAND, "line 5: the real part"),
        (FRANK, (4, -1), BAND, "line 5: the weight.*not above zero"),
        (FRANK.replace("Weight [Jy^-2]", "flag"), None, BAND, "may be the weight"),
    ],
)
def test_refusals(tmp_path, header, damage, options, message):
    table = hoop(20)
    if damage:
        table[3, damage[0]] = damage[1]
    np.savetxt(tmp_path / "uv.txt", table, header=header)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "uv.txt", **options)


def test_a_long_table_that_is_damaged_or_past_the_limit_is_refused(tmp_path, monkeypatch):
    np.savetxt(path := tmp_path / "uv.txt", np.tile(hoop(20), (300, 1)), header=FRANK)
    with path.open("a") as file:
        file.write("1 2 3\n")
    with pytest.raises(InputError, match="row 6001.*as many in every row"):
        read(path, **BAND)
    monkeypatch.setitem(limits._MOST_IN_A_FILE, "visibilities", 1000)
    with pytest.raises(InputError, match="limit of 1,000"):
        read(path, **BAND)


def test_compare_finds_the_snapshot_of_a_uv_table(disks, tmp_path):
    seen, (u, v) = mpisgi.observe(disks / "sweep/cases/q=3.0", snapshot=17, beam=0.04, **SKY), points(3000)
    values, weights = 1.05 * seen.visibilities_at(u, v).value, np.full(len(u), (0.01 * seen.flux.value) ** -2)
    np.savez(tmp_path / "uv.npz", u=u, v=v, V=values, weights=weights)
    found = mpisgi.compare(disks / "sweep/cases/q=3.0", tmp_path / "uv.npz", units="lambda", **SKY, **BAND)
    assert found.best["snapshot"] == 17 and found.best["flux_scale"] == pytest.approx(1.05, abs=0.003)
    assert len(found.write(tmp_path)) == 4


def test_binned_visibilities_may_have_several_frequencies_and_be_divided_by_cos_i(disks, tmp_path):
    table = mpisgi.observe(disks / "ring", beam=0.1, wavelength="90 GHz,105 GHz", **SKY).visibilities[::9]
    rows = [
        (frequency, q, value / np.cos(np.radians(50)), 1e-3 * table[name][0].value)
        for frequency, name in ((90, "visibility"), (105, "visibility_2"))
        for q, value in zip(table["baseline_lambda"], table[name].value, strict=True)
    ]
    np.savetxt(
        tmp_path / "q.txt", rows, header="frequency [GHz], baseline [lambda], Re V / cos i [Jy], sigma [Jy]"
    )
    best = mpisgi.compare(disks / "ring", tmp_path / "q.txt", **SKY).best
    assert best["flux_scale"] == pytest.approx(1, abs=2e-3) and best["chi2_per_beam"] < 0.1


@pytest.mark.slow
def test_model_visibilities_are_franks_for_an_inclined_disk_off_centre(disks, tmp_path):
    from frank.geometry import FixedGeometry
    from frank.radial_fitters import FourierBesselFitter

    seen, (u, v) = mpisgi.observe(disks / "ring", beam=0.04, **SKY), points(3000)
    geometry = FixedGeometry(50, 110, dRA=0.2, dDec=-0.1)
    frank = FourierBesselFitter(2.0, 600, geometry, verbose=False).fit(u, v, 0j * u + 1, 0 * u + 1)
    cuts = seen.setup.light(seen.dust).cuts
    light = [np.interp(100 * frank.r, (edges[1:] + edges[:-1]) / 2, each, 0, 0) for edges, each in cuts]
    wanted = frank.predict(u, v, np.mean(light, axis=0) / ARCSEC**2)
    misses = np.abs(seen.visibilities_at(u, v).value - wanted) / seen.flux.value
    np.savez(tmp_path / "uv.npz", u=u, v=v, V=wanted, weights=0 * u + seen.flux.value**-2 * 1e4)
    data = read_dataset(tmp_path / "uv.npz", SKY | BAND | {"units": "lambda"}, [seen.dust.grid], True)
    binned = np.abs(data.model(seen.dust) - data.target.values) / seen.flux.value
    print(f"The worst is {misses.max():.2g} of the flux at the points, and {binned.max():.2g} in bins.")
    assert misses.max() < 1e-4 and binned.max() < 1e-4
