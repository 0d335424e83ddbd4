"""Which column becomes which quantity. Every expected value is the number that the test wrote there."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import PAPER

from mpisgi.cli import main
from mpisgi.config.profile_table import ProfileTable, describe_profiles
from mpisgi.config.tables import read_columns, read_table
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import load, loads

CASES = Path(__file__).parents[1] / "cases" / "tables"
UNITS = ["au", "g/cm^2", "K"]
R, G = "r [au]", "[g/cm2]"


def disk_of(**settings):
    base = {"grid.inner": "40 au", "grid.outer": "200 au", "grid.cells": 16, "perturbation.kind": "none"}
    return Disk(loads(PAPER, base | {key.replace("_", ".", 1): value for key, value in settings.items()}))


@pytest.fixture
def numbered(tmp_path):
    """A table whose column n starts at 10 n, so that a value tells where it came from."""

    def numbered(titles, separator=", "):
        rows = [[f"{10.5 * column + row}" for column in range(1, len(titles) + 1)] for row in range(4)]
        path = tmp_path / "disk.txt"
        path.write_text("# " + "".join(separator.join(row) + "\n" for row in [titles, *rows]))
        return path

    return numbered


def taken(table):
    return tuple(values[0] / 10.5 for values in table.numbers if values)


@pytest.mark.parametrize("separator", [", ", " "])
@pytest.mark.parametrize(
    ("titles", "gas", "dust"),
    [
        ("R|Tdust|Sigmatot", (1, 3, 2), (1, 3)),
        ("r|gas|dust", (1, 2), (1, 3)),
        ("x|y|z", (1, 2, 3), (1, 2)),
        ("r|Sigma|H", (1, 2), (1, 2)),
        ("r|Sigma|foo", None, (1, 2)),
        ("r|Mdot", None, None),
        ("r/r0|Sigma/Sigma0", None, None),
        ("r_pc|Sigma", None, None),
        ("r|Sigma_code", None, None),
        ("[1]=Sigma|[2]=r", (2, 1), (2, 1)),
        ("Radial distance [au]|Dust temperature [K]|Gas surface density [g/cm2]", (1, 3, 2), None),
        (rf"$r$ [au]|$\Sigma_{{\rm d}}$ [g cm$^{{-2}}$]|$\Sigma_\mathrm{{g}}$ {G}", (1, 3), (1, 2)),
        (f"r [arcsec]|{R}|Sigma {G}|t [yr]|Omega_K", (2, 3), (2, 3)),
        (f"r_gas [au]|Sigma_gas {G}|r_dust [au]|Sigma_dust {G}", (1, 2), None),
        ("r|Sigma(x100)", None, None),
        (f"{R}|Sigma_H2 {G}|Sigma_p {G}", None, None),
        (f"{R}|Sigma {G}|Sigma_dust_max {G}", (1, 2), None),
        (f"H [au]|Sigma {G}", None, None),
        (f"{R}|Sigma {G}|Tdust [K]|Tgas [K]|T_err [K]", (1, 2, 4), (1, 2)),
        (f"{R}|Sigma {G}|T_B [K]", None, (1, 2)),
        (f"{R}|Sigma {G}|T_12CO [K]", None, (1, 2)),
        (f"{R}|Sigma {G}|log T [K]", None, (1, 2)),
        (f"{R}|Sigma {G}|Tb [K]|T [K]", (1, 2, 4), (1, 2)),
        (f"{R}|Sigma {G}|Sigma_err {G}", (1, 2), (1, 2)),
        (f"{R}|Sigma {G}|dSigma {G}", (1, 2), None),
        (f"{R}|gSigma {G}|dSigma {G}", (1, 2), (1, 3)),
        (f"{R}|Sigma {G}|Sigma_peb {G}", (1, 2), (1, 3)),
        (f"{R}|Sigma {G}|Sigma2 {G}", (1, 2), None),
        (f"{R}|Sigma {G}|eps", (1, 2), None),
        (f"{R}|Sigma {G}|dustfrac", (1, 2), None),
        (f"{R}|Sigma {G}|rho_dust [g/cm3]", (1, 2), None),
        (f"{R}|Sigma {G}|Sigma_gas {G}", (1, 3), (1, 2)),
        (f"{R}|Sigma_gas {G}|Sigma {G}", (1, 2), None),  # larger than the gas's, so perhaps the total
        (f"{R}|Sigma_tot {G}|Sigma_dust {G}", None, (1, 3)),
        (f"{R}|Sigma_g {G}|Sigma_d0 {G}|Sigma_d1 {G}", (1, 2), None),
        (f"{R}|Sigma_g {G}|Sigma_small {G}|Sigma_large {G}", (1, 2), None),
        (f"{R}|Sigma_g {G}|Sigma_dust {G}|Sigma_peb {G}", (1, 2), None),
        (f"{R}|Sigma_g {G}|Sigma_planetesimals {G}|Sigma_dust {G}", (1, 2), (1, 4)),
        (f"{R}|Sigma_peb {G}", None, (1, 2)),
        (f"{R}|Sigma(t=1Myr) {G}", (1, 2), (1, 2)),
        *(
            (f"{R}|{name} {G}", None, None)
            for name in ("Sigma_CO", "N_H2", "Sigma/100", "100*Sigma", "Sigma x 1e3", "Sigma (10^-3)")
        ),
        *(
            (caption, (1, 2), (1, 2))
            for caption in ("Sigma|profile", "HD|163296", "TW|Hya", "Table|1", "Gas|disk")
        ),
    ],
)
def test_titles_decide_or_the_table_is_refused(numbered, titles, gas, dust, separator):
    path = numbered(titles.split("|"), separator)
    units = UNITS[: titles.count("|") + 1]
    for fluid, expected in (("gas", gas), ("dust", dust)):
        if expected:
            assert taken(read_table(path, fluid, units)) == expected
        else:
            with pytest.raises(InputError, match="disk.txt, line 1"):
                read_table(path, fluid, units)


def test_a_temperature_without_a_unit_is_not_dropped(numbered):
    path = numbered([R, f"Sigma {G}", "Tdust"])
    with pytest.raises(InputError, match='"Tdust" has no unit'):
        read_table(path, "gas")
    assert taken(read_table(path, "gas", keys={"temperature": "none"})) == (1, 2)


@pytest.mark.parametrize(
    ("titles", "fluid", "expected"),
    [
        ([R, f"Sigma {G}", "T_B [K]"], "gas", (1, 2, 3)),
        ([R, f"Sigma_CO {G}"], "gas", (1, 2)),
        ([f"Sigma {G}", R, "eps"], "dust", (2, 10.5 * 3)),
    ],
)
def test_the_line_in_a_refusal_settles_it(numbered, titles, fluid, expected):
    path = numbered(titles)
    with pytest.raises(InputError) as refusal:
        read_table(path, fluid)
    assert all(f'{number} "{title}"' in str(refusal.value) for number, title in enumerate(titles, 1))
    line = re.search(r"\w+\.profile_columns = .*", str(refusal.value))[0]
    assert taken(read_table(path, fluid, keys=tomllib.loads(line)[fluid]["profile_columns"])) == expected


@pytest.mark.parametrize(
    ("title", "dust"), [("d2g", 21 * 31.5), ("d2g [%]", 21 * 0.315), ("gas/dust", 21 / 31.5)]
)
def test_dust_from_the_gas_and_a_ratio(numbered, title, dust):
    assert read_table(numbered([R, f"Sigma_gas {G}", title]), "dust").surface_density[0] == dust


@pytest.mark.parametrize(("unit", "size"), [("10³ g/cm²", 1000), ("10^-2 g cm^-2", 0.01), ("cgs", 1)])
def test_a_factor_in_the_unit(numbered, unit, size):
    assert read_table(numbered([R, f"Sigma [{unit}]"]), "gas").surface_density[0] == pytest.approx(21 * size)


def test_a_factor_in_the_name_needs_the_users_unit(numbered):
    path, keys = numbered([R, f"Sigma/100 {G}"]), {"density": 2}
    with pytest.raises(InputError, match="scale factor.*profile_units"):
        read_table(path, "gas", keys=keys)
    assert read_table(path, "gas", ["au", "100 g/cm^2"], keys).surface_density[0] == 2100


@pytest.mark.parametrize("key", [3, "3", "B", "b [kg/m2]", "B [kg/m2]"])
def test_profile_columns_by_title_or_number(numbered, key):
    table = read_table(numbered([R, f"A {G}", "B [kg/m2]"]), "gas", keys={"density": key})
    assert table.surface_density[0] == 3.15


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"density": 9}, "no column 9.*2 .A"),
        ({"density": "C"}, 'no column "C"'),
        ({"radius": 1, "density": 1}, "twice"),
    ],
)
def test_bad_profile_columns(numbered, keys, message):
    with pytest.raises(InputError, match=message):
        read_table(numbered([R, f"A {G}"]), "gas", keys=keys)


@pytest.mark.parametrize(
    "header",
    [
        "# r Sigma_gas Sigma_dust\n",
        "# r  Sigma_gas Sigma_dust\n",
        "# r in cm, Sigma in g/cm2, H in cm\nr Sigma\n",
    ],
)
def test_a_header_is_not_thrown_away_for_profile_units(tmp_path, header):
    (tmp_path / "disk.txt").write_text(header + "1.5 2.5\n3.5 4.5\n")
    with pytest.raises(InputError, match='2 values for 3 columns|radius in "cm"'):
        read_table(tmp_path / "disk.txt", "gas", UNITS[:2])


def test_comments_that_are_no_header(tmp_path):
    comments = "# Sigma_c = 10 g/cm2, R_c = 60 au\n# Surface density versus radius\n"
    (tmp_path / "disk.txt").write_text(comments + "1.5 2.5\n3.5 4.5\n")
    assert read_table(tmp_path / "disk.txt", "gas", UNITS[:2]).radius == (1.5, 3.5)


@pytest.mark.parametrize("counts", ["3 2\n", "2 3\n", "3\n", "1\n3\n", "3 1\n", "1 2\n", "(1) (2)\n"])
@pytest.mark.parametrize("form", ["{}", "r Sigma\n{}", "{}r Sigma\n"])
def test_a_line_of_counts_is_no_row(tmp_path, form, counts):
    (tmp_path / "disk.txt").write_text(form.format(counts) + "25.0 32.0\n50.0 16.0\n100.0 8.0\n")
    assert read_table(tmp_path / "disk.txt", "gas", UNITS[:2]).radius == (25, 50, 100)


def test_decimal_commas_are_no_counts(tmp_path):
    (tmp_path / "disk.txt").write_text("r;Sigma\n2,5;32,2\n50,5;16,5\n100,5;8,5\n")
    assert read_table(tmp_path / "disk.txt", "gas", UNITS[:2]).radius == (2.5, 50.5, 100.5)


def test_titles_are_cut_as_their_rows_are(tmp_path):
    titles = ["g", "kappa_sca [cm2/g]", "kappa_abs [cm2/g]", "wavelength [um]"]
    (tmp_path / "table.csv").write_text(",".join(titles) + "\n0.1,0.2,0.3,0.4" * 2)
    assert [column.title for column in read_columns(tmp_path / "table.csv").columns] == titles


def test_a_row_of_whole_numbers_stays(tmp_path):
    (tmp_path / "disk.txt").write_text("3 200\n25 32\n50 16\n100 8\n")
    assert read_table(tmp_path / "disk.txt", "gas", UNITS[:2]).radius == (3, 25, 50, 100)


@pytest.mark.parametrize("bad", ["310 -1", "310 nan", "310 0", "310 <0.1", "310", "310 1 2", "? 1", "250 3"])
@pytest.mark.parametrize("order", [1, -1])
def test_bad_rows_count_only_on_the_grid(tmp_path, bad, order):
    rows = ["5 -1", "25 32", "100 8", "250 3", bad, "340 2", "400 1"][::order]
    path = tmp_path / "disk.txt"
    path.write_text(f"{R} Sigma {G}\n" + "\n".join(rows))
    config = disk_of(gas_profile=path).config
    assert config.gas.table.radius == (25, 100, 250, 340, 400)
    assert re.search(r"beyond the grid: line \d, line \d", config.gas.table.notes[0])
    with pytest.raises(InputError, match=r"disk.txt, line \d"):
        disk_of(gas_profile=path, grid_outer="330 au")
    # The stored numbers must not bridge the gap when the grid is widened later.
    with pytest.raises(InputError, match="does not cover"):
        Disk(config.with_overrides({"grid.outer": "330 au"}))


def test_several_times_in_one_file_are_refused(tmp_path):
    (tmp_path / "disk.txt").write_text(f"{R} Sigma {G}\n" + "25 32\n250 3\n" * 2)
    with pytest.raises(InputError, match="line 4.*repeats line 2.*one time"):
        disk_of(gas_profile=tmp_path / "disk.txt")


@pytest.mark.parametrize("name", ["columns-in-another-order.txt", "dust-temperature.txt", "formats.npz"])
def test_files_with_profile_units(name):
    disk = disk_of(gas_profile=CASES / name, gas_profile_units=UNITS)
    assert (disk.surface_density("gas", 100), disk.temperature(100)) == pytest.approx((8, 22))


@pytest.mark.parametrize("name", ["gas-and-pebbles.txt", "noise-outside-grid.txt"])
def test_files_with_dust(name):
    assert disk_of(dust_profile=CASES / name).surface_density("dust", 100) == pytest.approx(0.16)


def test_files_without_a_header():
    extra = {"gas_profile": CASES / "extra-columns.txt", "gas_profile_units": UNITS[:2]}
    with pytest.raises(InputError, match=r"gas.profile_columns = \{ radius = 1, density = 2 \}"):
        disk_of(**extra)
    disk = disk_of(**extra, gas_profile_columns={"radius": 1, "density": 2})
    assert disk.surface_density("gas", 100) == pytest.approx(8)
    three = {"dust_profile": CASES / "three-bare-columns.txt", "dust_profile_units": ["au", "g/cm2", "g/cm2"]}
    with pytest.raises(InputError, match=r"dust.profile_columns = \{ radius = 1, density = 3 \}"):
        disk_of(**three)
    assert disk_of(**three, dust_profile_columns={"density": 3}).surface_density(
        "dust", 100
    ) == pytest.approx(0.16)
    with pytest.raises(InputError, match="starts at 25 au"):
        disk_of(gas_profile=CASES / "size-line.txt", gas_profile_units=UNITS[:2], grid_inner="10 au")


def test_check_prints_the_account(capsys, numbered):
    path = numbered([R, "Sigma [kg/m2]"])
    edges = ["--set", "grid.inner=11 au", "--set", "grid.outer=13 au"]
    assert main(["check", "paper", "--set", f"gas.profile={path}", *edges]) == 0
    assert 'surface density from column 2 "Sigma [kg/m2]", in kg/m2' in " ".join(
        capsys.readouterr().out.split()
    )


def test_the_account_outlives_the_file(numbered):
    path = numbered(["Sigma_peb [kg/m2]", R, f"Sigma {G}"])
    text = load("paper", {"dust.profile": path}).to_toml()
    path.unlink()
    assert [row[1] for row in describe_profiles(loads(text))[1:]] == [
        'radius from column 2 "r [au]", in au',
        'surface density from column 1 "Sigma_peb [kg/m2]", in kg/m2',
        'note: not used for the dust: column 3 "Sigma [g/cm2]"',
    ]


@pytest.mark.parametrize("third", [f"Sigma_peb {G}", "eps"])
def test_a_run_of_an_earlier_version_keeps_its_reading(numbered, third):
    path = numbered([R, f"Sigma {G}", third])
    # That version gave the dust the second column, and recorded no titles.
    stored = ProfileTable(source="old", radius=(10.5, 11.5, 12.5, 13.5), surface_density=(21, 22, 23, 24))

    def restarted():
        return load("paper", {"dust.profile": path}, lambda name, fluid: stored).dust.table

    assert restarted().numbers == stored.numbers and "earlier version" in restarted().notes[0]
    path.write_text(path.read_text().replace("22.0", "22.1").replace(third, "H [au]"))
    assert restarted().surface_density == (21, 22.1, 23, 24)


def test_plain_text_does_not_import_astropy():
    script = (
        "import sys; from mpisgi.storage.configuration import load;"
        "load('paper', {'gas.profile': sys.argv[1], 'gas.profile_units': ['au', 'g/cm2', 'K']});"
        "sys.exit('astropy' in sys.modules)"
    )
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", script, CASES / "dust-temperature.txt"], check=True, cwd=root)
