"""One disk in every format. Astropy and NumPy write the files, and the numbers must come back to the bit."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from mpisgi.errors import InputError
from mpisgi.storage.configuration import load

RADIUS, GAS, TEMPERATURE = (25, 50, 100, 150, 250), (32, 16, 8, 5.3, 3.2), (44, 31, 22, 18, 14)
DUST = (0.64, 0.32, 0.16, 0.106, 0.064)
DISK = (RADIUS, GAS, TEMPERATURE, None)
UNITS = ["au", "g/cm2", "K"]
ASTROPY = ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "ascii.latex", "ascii.aastex", "votable", "fits"]


def profile(path, fluid="gas", **settings):
    overrides = {f"{fluid}.profile_{key}": value for key, value in settings.items()}
    return getattr(load("paper", {f"{fluid}.profile": path, **overrides}), fluid).table


def sample():
    columns = np.array([TEMPERATURE, RADIUS, GAS], dtype=float)
    return Table(list(columns), names=("T", "r", "Sigma_gas"), units=("K", "AU", "g/cm2"))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("kind", ASTROPY)
def test_astropys_formats(tmp_path, kind, pack):
    path = tmp_path / "disk"
    sample().write(path, format=kind)
    path.write_bytes(pack(path.read_bytes()))
    assert profile(path).numbers == DISK


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "votable", "fits"])
def test_a_masked_value_is_a_gap(tmp_path, kind):
    table = sample()
    table["Sigma_gas"] = MaskedColumn(table["Sigma_gas"], mask=[0, 0, 1, 0, 0])
    table.write(tmp_path / "disk", format=kind)
    with pytest.raises(InputError, match=r"(line \d+|row 3): the surface density is missing"):
        profile(tmp_path / "disk")


PAPER_ROWS = r"""
\phn25 & $(3.2\pm0.1)\times10^{1}$ & 44\tablenotemark{a} & 0.1 \\ % checked
\phn50 & $16^{+2}_{-1}$ & 31 & \nodata \\[2pt]
100 & $8.0 \pm 0.3$ &
   22 & 0.2 \\ 150 & 5.3 & 18 & $<0.1$ \\
250 & 3.2 & 14 & 0.1"""
PAPER_TABLES = [
    r"""\begin{deluxetable*}{cccc}[t]
\tablecaption{Radius \& density}
\tablehead{
  \colhead{$R$} & \colhead{$\Sigma_{\rm g}$} &
  \colhead{$T_\mathrm{mid}$} & \colhead{$\tau$} \\
  \colhead{(au)} & \colhead{(g\,cm$^{-2}$)} & \colhead{(K)} & \colhead{}
}
\colnumbers
\startdata"""
    + PAPER_ROWS
    + "\n\\enddata\n\\end{deluxetable*}",
    r"""\begin{table}\caption{The disk}\centering
\begin{tabular}{@{}l*{3}{c}@{}}
\toprule
 & \multicolumn{2}{c}{Model} & \\ \cmidrule(lr){2-3}
Radius & $\Sigma$ & $T$ & $\tau$ \\
{[au]} & [$10\,\mathrm{kg\,m^{-2}}$] & [K] & \\ \hline\hline"""
    + PAPER_ROWS
    + "\\\\\n\\bottomrule\n\\end{tabular}\\end{table}",
    r"$r$ (au) & $\Sigma$ (g cm$^{-2}$) & $T$ (K) & $\tau$ \\" + PAPER_ROWS,
]


@pytest.mark.parametrize("text", PAPER_TABLES, ids=["deluxetable", "booktabs", "rows alone"])
def test_tables_as_papers_write_them(tmp_path, text):
    (tmp_path / "table.tex").write_text(text)
    assert profile(tmp_path / "table.tex").numbers == DISK


README = """Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units     Label   Explanations
--------------------------------------------------------------------------------
   1-  3  I3    AU        Rad     Radius
   4-  7  F4.1  {unit:9} Sigma   {words}
--------------------------------------------------------------------------------
"""


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_superscript_as_excel_saves_it(tmp_path, encoding):
    rows = [f"{r},{gas},{t}" for r, gas, t in zip(RADIUS, GAS, TEMPERATURE, strict=True)]
    text = "\r\n".join(["r [au],Sigma [g/cm²],T [K]", *rows])
    (tmp_path / "disk.csv").write_bytes(text.encode(encoding))
    assert profile(tmp_path / "disk.csv").numbers == DISK


def test_a_catalog_with_its_readme(tmp_path):
    path = tmp_path / "table1.dat"
    path.write_text("".join(f"{r:3d}{sigma:4.1f}\n" for r, sigma in zip(RADIUS, GAS, strict=True)))
    (tmp_path / "ReadMe").write_text(README.format(unit="10-2g/cm2", words="Dust surface density"))
    assert profile(path, "dust").surface_density == (0.32, 0.16, 0.08, 0.053, 0.032)
    with pytest.raises(InputError, match="no column is titled as the surface density"):
        profile(path)
    # Brackets around a unit are the CDS's mark of a logarithm.
    (tmp_path / "ReadMe").write_text(README.format(unit="[g/cm2]", words="Surface density"))
    with pytest.raises(InputError, match="logarithms"):
        profile(path)


def test_ipac_values_that_stray_under_a_bar_keep_their_digits(tmp_path):
    (tmp_path / "disk.tbl").write_text("| r  | Sigma |\n| au | g/cm2 |\n125.0   32.0\n250.0   16.0\n")
    assert profile(tmp_path / "disk.tbl").radius == (125, 250)


def test_a_fits_row_of_arrays_in_single_precision(tmp_path):
    table = sample()
    columns = [fits.Column(c.name.upper(), "5E", str(c.unit), array=[c.data]) for c in table.itercols()]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "disk.fits")
    assert profile(tmp_path / "disk.fits").numbers == DISK


@pytest.mark.parametrize("shape", ["rows", "columns", "records"])
def test_npy(tmp_path, shape):
    matrix = np.array(DISK[:3])
    np.save(
        tmp_path / "disk.npy", {"rows": matrix.T, "columns": matrix, "records": sample().as_array()}[shape]
    )
    assert profile(tmp_path / "disk.npy", units=UNITS).numbers == DISK


def test_npz_with_other_things_in_it(tmp_path):
    path = tmp_path / "disk.npz"
    np.savez(path, settings={"alpha": 1}, time=3.0, image=np.ones((5, 5)), r=RADIUS, sigma=GAS, T=TEMPERATURE)
    assert profile(path, units=UNITS).numbers == DISK
    with pytest.raises(InputError, match="no unit"):
        profile(path)
    np.savez(path, r=[*RADIUS, 300], sigma=GAS)
    with pytest.raises(InputError, match="5 values, but .* has 6"):
        profile(path, units=UNITS)


def test_hdf5_by_path(tmp_path):
    path = tmp_path / "disk.h5"
    with h5py.File(path, "w") as file:
        file["mesh/r"], file["early/dust/density"], file["late/dust/density"] = RADIUS, GAS, DUST
        file["mesh/r"].attrs["units"] = "au"
    with pytest.raises(InputError, match='may be(?s:.*)density = "early/dust/density"'):
        profile(path, "dust", units=UNITS[:2])
    assert (
        profile(path, "dust", units=UNITS[:2], columns={"density": "/late/dust/density"}).surface_density
        == DUST
    )


def packed(save, *arrays):
    save(buffer := io.BytesIO(), *arrays)
    return buffer.getvalue()


def spreadsheet(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")


def many_datasets(buffer):
    with h5py.File(buffer, "w") as file:
        file.update({f"{index}": [1, 2] for index in range(1001)})


UNUSABLE = {
    "spreadsheet": (lambda: packed(spreadsheet), "as CSV"),
    "raw numbers": (np.ones(9).tobytes, "not a text file"),
    "image": (lambda: packed(fits.PrimaryHDU(np.ones((9, 9))).writeto), "no list of numbers"),
    "cut short": (lambda: gzip.compress(b"1 2\n" * 99)[:-9], "cannot be read"),
    "numbers elsewhere": (lambda: b'<VOTABLE><STREAM href="other.bin"/></VOTABLE>', "another file"),
    "a gigabyte in gzip": (lambda: gzip.compress(bytes(2**20)) * 1024, "limit of 16 MiB"),
    "rows": (lambda: b"1 2\n" * 100_001, "rows than the limit"),
    "declared rows": (lambda: b'<VOTABLE><TABLE nrows="999999999">', "rows than the limit"),
    "columns": (lambda: (b"1.5," * 200_000 + b"\n") * 3, "columns than the limit"),
    "empty columns": (lambda: (b"1,2" + b"," * 200_000 + b"\n") * 3, "columns than the limit"),
    "arrays": (lambda: packed(np.savez, *np.ones((2000, 2))), "columns than the limit"),
    "datasets": (lambda: packed(many_datasets), "columns than the limit"),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_unusable_and_oversized_files(tmp_path, name):
    contents, message = UNUSABLE[name]
    (tmp_path / "disk.csv").write_bytes(contents())
    with pytest.raises(InputError, match=message):
        profile(tmp_path / "disk.csv")


# For the random tables: what each column truly is, and titles under which people save it.
NAMES = {
    "radius": ["r", "R", "radius", "Rad", "r_mid", "rc", "x", "a", "distance"],
    "gas": ["Sigma", "Sigma_gas", "sigma_g", "SigmaG", "gas", "Sigma_tot", "surfdens", "gasdens", "y"],
    "dust": ["Sigma_dust", "Sigma_d", "sigmad", "Sigma_peb", "dust", "Sigma_solids", "Sigma_p", "Sigma_1mm"],
    "temperature": ["T", "Tdust", "T_mid", "Tgas", "temp", "T_d", "Temperature", "Tkin", "T_disk"],
}
TRUTH = {"radius": RADIUS, "gas": GAS, "dust": DUST, "temperature": TEMPERATURE}
SIZES = {
    "radius": {"AU": 1, "cm": 1 / 1.495978707e13},
    "gas": {"g/cm2": 1, "kg/m2": 0.1},
    "dust": {"g/cm2": 1, "kg/m2": 0.1},
    "temperature": {"K": 1},
}
EXTRAS = {
    "AU": ["H", "z", "r_err", "dr", "r_Hill", "H_dust"],
    "cm": ["a_max", "grain_radius"],
    "g/cm2": [
        "Sigma_err",
        "e_Sigma",
        "Sigma_CO",
        "Sigma_H2O",
        "Sigma_x100",
        "Sigma_crit",
        "Sigma_planetesimal",
    ],
    "K": ["T_B", "Tb", "T_eff", "T_err", "T_atm", "T_12CO"],
    "yr": ["t", "t_drift"],
    "m/s": ["cs", "v_K", "sigma_v"],
    "g/cm3": ["rho", "rho_gas"],
    "": ["Q", "St", "alpha", "tau", "flag"],
}


def write_random_table(path, rng):
    """Returns the quantities that the file holds, and the profile_units to go with it."""
    held = ["radius", "gas", *rng.sample(["dust", "temperature"], rng.randint(0, 2))]
    has_units = rng.random() < 0.7
    columns = {}
    for quantity in held:
        unit, size = rng.choice(list(SIZES[quantity].items())[: 2 if has_units else 1])
        columns[rng.choice(NAMES[quantity])] = (unit, np.divide(TRUTH[quantity], size))
    if "dust" not in held:
        columns[rng.choice(["eps", "d2g", "dust_to_gas", "Z", "f_dust"])] = ("", np.divide(DUST, GAS))
    for unit in rng.choices(list(EXTRAS), k=rng.randint(0, 3)):
        # Rising and wide, so that only its title keeps it from passing for any quantity.
        columns[rng.choice(EXTRAS[unit])] = (unit, np.geomspace(1.5, 999.5, 5) * rng.uniform(1, 2))
    names = rng.sample(list(columns), len(columns))
    rows = slice(None, None, rng.choice([1, -1]))
    units = [columns[name][0] if has_units else "" for name in names]
    table = Table([columns[name][1][rows] for name in names], names=names, units=[u or None for u in units])
    kind = rng.choice(["text"] * 9 + ["npz", *ASTROPY])
    if kind == "text":
        form, separator = (
            rng.choice(["{} [{}]", "{} ({})", "{}[{}]"]),
            rng.choice([" ", "   ", ",", ";", "\t"]),
        )
        titles = [form.format(name, unit) if unit else name for name, unit in zip(names, units, strict=True)]
        header, mark = separator.join(titles), rng.choice(["", "# ", "% "])
        np.savetxt(path, table.as_array().tolist(), delimiter=separator, header=header, comments=mark)
    elif kind == "npz":
        with path.open("wb") as file:
            np.savez(
                file, **{f"{n} [{u}]" if u else n: table[n].data for n, u in zip(names, units, strict=True)}
            )
    else:
        table.write(path, format=kind, overwrite=True)
    if rng.random() < 0.2:
        path.write_bytes(gzip.compress(path.read_bytes()))
    return held, None if has_units else UNITS[: 2 + ("temperature" in held)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=pytest.mark.slow)])
def test_random_tables_are_read_rightly_or_refused(tmp_path, count):
    path, read = tmp_path / "disk", 0
    for seed in range(count):
        held, units = write_random_table(path, random.Random(seed))
        for fluid in ("gas", "dust"):
            try:
                table = profile(path, fluid, units=units)
            except InputError as refusal:
                assert "profile_columns" in str(refusal) or "profile_units" in str(refusal), seed
                continue
            read += 1
            temperature = TEMPERATURE if fluid == "gas" and "temperature" in held else None
            for found, truth in zip(table.numbers, (RADIUS, TRUTH[fluid], temperature, None), strict=True):
                # The MRT writer rounds numbers, but any other column differs in its first digits.
                assert found == (truth and pytest.approx(truth, rel=1e-5)), (seed, fluid, table.columns)
    # Refusing everything must not pass.
    assert read > count / 3
