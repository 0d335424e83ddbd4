"""Text tables of a disk. Every expected value is the number that the test wrote there."""

import re
import tomllib

import numpy as np
import pytest

from mpisgi.config import physics_differences
from mpisgi.config.tables.profile import read_table
from mpisgi.driver.description import describe_profiles
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import load, loads

ROWS = [(30.5, 2300.25, 18.0), (62.0, 41.5, 12.75), (125.0, 5.0, 9.5), (1250.5, 0.0625, 3.0)]
HEADER = "r [au],Sigma [g/cm^2],T [K]"
UNITS = ["au", "g/cm^2", "K"]
R, G = "r [au]", "[g/cm2]"


def body(separator=",", form="{}", rows=ROWS):
    return "".join(separator.join(form.format(value) for value in row) + "\n" for row in rows)


CLEAN = f"{HEADER}\n{body()}"
SPELLINGS = {
    "commas and spaces": CLEAN.replace(",", ", "),
    "spaces": f"# r [au] Sigma [g cm-2] T [K]\n{body('   ')}",
    "tight": f"#r[AU] sigma[g/cm2] t[k]\n{body(' ')}",
    "words": f"Radius (AU) Surface density (g cm^-2) Temperature (K)\n{body(' ')}",
    "LaTeX titles": r"# $r$ [au] $\Sigma_{\rm g}$ [g\,cm$^{-2}$] $T_\mathrm{mid}$ [K]" + f"\n{body(' ')}",
    "tabs": CLEAN.replace(",", "\t"),
    "aligning tabs": CLEAN.replace(",", "\t\t").replace("25\t\t", "25\t"),
    "thousands": f"{HEADER}\n".replace(",", "\t") + body("\t", "{:,}"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": f"{HEADER}\n" + body(",", '"{}"').replace(".", ","),
    "title": f"Disk model 3, March 2024\n2024\n\n# by hand\n{CLEAN}",
    "comments": CLEAN.replace("\n62", "\n# 1 2 3\n! note\n62").replace("9.5", "9.5  # checked") + "END\n",
    "other comments": f"// a\n% {HEADER}\n! R_c = 60 au, Sigma_c = 1 g/cm2, T = 9 K\n{body()}",
    "header unlike its rows": f"# columns: {HEADER}\n# -----\n{body(' ')}",
    "upper case": CLEAN.upper(),
    "suffixes": f"radius_au,sigma_gas_g_cm2,temperature_K\n{body()}",
    "suffixes as words": f"Radius Au\tSigma G Cm2\tTemperature K\n{body(chr(9))}",
    "slashes": f"r/au,Σ / g cm⁻²,T in K\n{body()}",
    "row of units": f"r Sigma T\nau g/cm2 K\n{body(' ')}",
    "row of units in a comment": f"# r_mid surface density T_dust\n# [au] [g cm^-2] [K]\n{body(' ')}",
    "size": f"{HEADER}\n4,3\n{body()}",
    "lone size": f"4\n{CLEAN}",
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "Windows": "\ufeffsep=,\r\n" + CLEAN.replace("\n", "\r\n"),
    "descending": f"{HEADER}\n{body(rows=ROWS[::-1])}",
    "Fortran": HEADER.replace(",", " ") + "\n" + body(" ", " {:.6E}").replace("E", "D"),
    "other order": "T [K],H [au],Sigma [g/cm2],R [au]\n" + body(rows=[(t, 1, s, r) for r, s, t in ROWS]),
    "index and remarks": f",{HEADER},Remarks\n"
    + body(rows=[(i, *r, "ok" * (i % 2)) for i, r in enumerate(ROWS)]),
    "other units": "r [au],Sigma [kg/m2],T [K]\n" + body(rows=[(r, 10 * s, t) for r, s, t in ROWS]),
    "scaled unit": "r [au],Sigma [10⁻² g/cm²],T [K]\n" + body(rows=[(r, 100 * s, t) for r, s, t in ROWS]),
    "zeros beyond the disk": f"{HEADER}\n0,0,0\n{body()}2000,0,2\n",
    "Markdown": "".join(f"| {row.replace(',', ' | ')} |\n" for row in [HEADER, "-,-,-", *body().split()]),
}


@pytest.fixture
def read(tmp_path):
    def read(text, fluid="gas", units=None, keys=None, grid=None):
        (tmp_path / "disk.txt").write_bytes(text.encode())
        table = read_table(tmp_path / "disk.txt", fluid, units, keys, grid)
        return list(zip(*filter(None, table.numbers), strict=True))

    return read


def numbered(titles, separator=", "):
    """A table whose column n starts at 10.5 n, so that a value tells where it came from."""
    rows = [[10.5 * column + row for column in range(1, titles.count("|") + 2)] for row in range(4)]
    return f"# {titles.replace('|', separator)}\n{body(separator, rows=rows)}"


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_bits(read, name):
    assert read(SPELLINGS[name]) == ROWS


@pytest.mark.parametrize(
    "header", ["", "4 3\n", "r,Sigma,T\n", "Our best fit\n", "# Sigma versus r\n", f"{HEADER}\n"]
)
def test_units_from_the_configuration(read, header):
    assert read(header + body(" "), units=("AU", "g/cm2", "K")) == ROWS


@pytest.mark.parametrize("separator", [", ", " "])
@pytest.mark.parametrize(
    ("titles", "gas", "dust"),
    [
        ("R|Tdust|Sigmatot", (1, 3, 2), (1, 3)),
        ("distance|gas|dust", (1, 2), (1, 3)),
        ("r|Sigma|foo", None, (1, 2)),
        (f"{R}|Gas surface density {G}|Σ_solids {G}|temp", (1, 2, 4), (1, 3)),
        (f"r [arcsec]|{R}|Sigma {G}|t [yr]|Omega [1/s]", (2, 3), (2, 3)),
        (f"{R}|Sigma {G}|Tdust [K]|Tgas [K]|T_err [K]", (1, 2, 4), (1, 2)),
        (f"{R}|Sigma {G}|Tb [K]|T [K]", (1, 2, 4), (1, 2)),
        (f"{R}|Sigma {G}|T_gas [K]|T_mid [K]", None, (1, 2)),
        *((f"{R}|Sigma {G}|{name} [K]", None, (1, 2)) for name in ("T_B", "T_eff", "log T", "z")),
        (f"{R}|Sigma {G}|Sigma_err {G}", (1, 2), (1, 2)),
        (f"{R}|Sigma {G}|Sigma_peb {G}", (1, 2), (1, 3)),
        *((f"{R}|Sigma {G}|{name}", (1, 2), None) for name in ("eps [-]", "d2g [-]", "rho_dust [g/cm3]")),
        (f"{R}|Sigma {G}|dSigma {G}", None, None),
        (f"{R}|Sigma {G}|Sigma_gas {G}", (1, 3), None),
        (f"{R}|Sigma_tot {G}|Sigma_dust {G}", None, (1, 3)),
        (f"{R}|Sigma_g {G}|Sigma_small {G}|Sigma_large {G}", (1, 2), None),
        (f"{R}|Sigma_g {G}|Sigma_dust {G}|Sigma_peb {G}", (1, 2), None),
        (f"{R}|Sigma_g {G}|Sigma_planetesimals {G}|Sigma_d {G}", (1, 2), (1, 4)),
        (f"{R}|Sigma_peb {G}", None, (1, 2)),
        *(
            (f"{R}|{name} {G}", None, None)
            for name in ("Sigma_CO", "Sigma/100", "Sigma (10^-3)", "log10(Sigma)")
        ),
        *(
            (t, None, None)
            for t in ("r|Mdot", "r/r0|Sigma/Sigma0", "r_pc|Sigma", "log_r|log_Sigma", "H [au]|Sigma")
        ),
        *((caption, (1, 2), (1, 2)) for caption in ("Sigma|profile", "HD|163296", "Gas|disk", "x|y")),
    ],
)
def test_titles_decide_or_the_table_is_refused(read, titles, gas, dust, separator):
    text, units = numbered(titles, separator), UNITS[: titles.count("|") + 1]
    for fluid, expected in (("gas", gas), ("dust", dust)):
        if expected:
            assert read(text, fluid, units)[0] == tuple(10.5 * column for column in expected)
        else:
            with pytest.raises(InputError, match=r"profile_columns|profile_units"):
                read(text, fluid, units)


@pytest.mark.parametrize(
    ("titles", "fluid", "units", "first"),
    [
        (f"{R}|Sigma {G}|T_B [K]", "gas", None, (10.5, 21, 31.5)),
        (f"x [au]|Sigma_CO {G}", "gas", None, (10.5, 21)),
        (f"Sigma {G}|{R}|eps", "dust", None, (21, 10.5)),
        (f"{R}|Sigma/100 {G}", "gas", ["au", "100 g/cm^2"], (10.5, 2100)),
        ("1|2|3|4", "gas", UNITS[:2], (10.5, 21)),
    ],
)
def test_the_line_in_a_refusal_settles_it(read, titles, fluid, units, first):
    with pytest.raises(InputError) as refusal:
        read(numbered(titles), fluid, units)
    line = re.search(r"\w+\.profile_columns = .*", str(refusal.value))[0]
    assert read(numbered(titles), fluid, units, tomllib.loads(line)[fluid]["profile_columns"])[0] == first


@pytest.mark.parametrize(
    ("titles", "fluid", "units", "keys", "first"),
    [
        (f"{R}|Sigma_gas {G}|d2g", "dust", None, None, (10.5, 21 * 31.5)),
        (f"{R}|Sigma_gas {G}|dust_to_gas [%]", "dust", None, None, (10.5, 21 * 0.315)),
        (f"{R}|Sigma_gas {G}|gas_to_dust", "dust", None, None, (10.5, 21 / 31.5)),
        (f"{R}|Sigma {G}|eps", "dust", None, {"density": "Sigma", "dust_to_gas": "eps"}, (10.5, 21 * 31.5)),
        (f"{R}|Sigma {G}|a [au]", "dust", None, {"grain_radius": "a"}, (10.5, 21, 31.5)),
        (f"{R}|Sigma [cgs]|T", "gas", None, {"temperature": "none"}, (10.5, 21)),
        *(
            (f"{R}|A {G}|B [kg/m2]", "gas", None, {"density": k}, (10.5, 3.15))
            for k in (3, "3", "b", "B [kg/m2]")
        ),
        ("1|2|3", "dust", ["au", "g/cm2", "kg/m2"], {"density": 3}, (10.5, 3.15)),
        ("1|2|3|4", "gas", ["K", "-", "au", "g/cm2"], None, (31.5, 42, 10.5)),
        ("1|2|3|4", "gas", UNITS, {"temperature": 4}, (10.5, 21, 42)),
    ],
)
def test_ratios_and_named_columns(read, titles, fluid, units, keys, first):
    assert read(numbered(titles), fluid, units, keys)[0] == first


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN.replace("41.5", ""), {}, "line 3: the surface density is missing"),
        (CLEAN.replace("41.5,", ""), {}, "line 3.*without 3 values"),
        *((CLEAN.replace("41.5", bad), {}, f'line 3.*"{bad}"') for bad in ("nan", "-41.5", "0", "1e999")),
        (CLEAN.replace("30.5", "#DIV/0!"), {}, "line 2.*#DIV/0!"),
        (CLEAN.replace("2300.25,18.0", ","), {}, "line 2.*missing"),
        (CLEAN.replace("0.0625,3.0", ","), {}, "line 5.*missing"),
        (CLEAN.replace("125.0", "62"), {}, "line 4.*same as in the row before"),
        (CLEAN + body(), {"grid": (40, 50)}, "line 6.*out of order.*one time"),
        (CLEAN.replace(".", ","), {}, "line 1 has 3 titles, for rows of 6 values"),
        (CLEAN.replace(",", ";").replace("2300.25", "2,300"), {}, 'line 2.*"2,300".*thousands'),
        (CLEAN.replace("T [K]", "Tdust"), {}, '"Tdust" has no unit.*gas.profile_units'),
        (body(), {}, "(?s:.*)gas.profile_units"),
        ("# r Sigma_gas Sigma_dust\n1.5 2.5\n3.5 4.5", {"units": UNITS[:2]}, "3 titles, for rows of 2"),
        (CLEAN.replace("[g/cm^2]", "[g]"), {}, "not a surface density"),
        (CLEAN.replace("Sigma", "lg Sigma"), {"keys": {"density": 2}}, "logarithms"),
        (CLEAN.replace("Sigma", "100*Sigma"), {"keys": {"density": 2}}, "factor.*profile_units"),
        (CLEAN, {"units": ("cm", "g/cm2")}, 'in "au", but gas.profile_units has "cm"'),
        (CLEAN, {"keys": {"density": 9}}, "fits no columns"),
        (CLEAN, {"keys": {"radius": 1, "density": "r"}}, "twice"),
        (HEADER, {}, "no line has two numbers"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_faults_name_the_file_and_the_place(read, text, options, message):
    with pytest.raises(InputError, match=f"disk.txt, .*{message}"):
        read(text, **options)


def config_with(path, **settings):
    grid = {"grid.inner": "40 au", "grid.outer": "200 au", "grid.cells": 16, "perturbation.kind": "none"}
    return load("paper", grid | {"gas.profile": path} | settings)


@pytest.mark.parametrize("bad", ["310 -1", "310 nan", "310 0", "310 <0.1", "310", "310 1 2", "? 1", "250 3"])
@pytest.mark.parametrize("order", [1, -1])
def test_bad_rows_count_only_on_the_grid(tmp_path, bad, order):
    rows = ["5 -1", "25 32", "100 8", "250 3", bad, "340 2", "400 1"][::order]
    path = tmp_path / "disk.txt"
    path.write_text(f"{R} Sigma {G}\n" + "\n".join(rows))
    config = config_with(path)
    assert config.gas.table.radius == (25, 100, 250, 340, 400)
    assert "2 rows are left out" in config.gas.table.notes[0]
    with pytest.raises(InputError, match=r"disk.txt, line \d"):
        config_with(path, **{"grid.outer": "330 au"})
    # The stored numbers must not bridge the gap when the grid is widened later.
    with pytest.raises(InputError, match="does not cover"):
        Disk(config.with_overrides({"grid.outer": "330 au"}))


def test_a_stored_configuration_needs_no_file(tmp_path):
    table = tmp_path / "mon modèle.csv"
    table.write_text(CLEAN.replace("T [K]", "H [au]"))
    config = config_with(table)
    table.write_text(CLEAN.replace("41.5", "41.6"))
    assert "other numbers" in physics_differences(config, config_with(table))[-1]
    table.unlink()
    assert config.to_toml().isascii() and loads(config.to_toml()) == config
    assert [row[1] for row in describe_profiles(loads(config.to_toml()))[1:]] == [
        'radius from column 1 "r [au]", in au',
        'surface density from column 2 "Sigma [g/cm^2]", in g/cm^2',
        'note: not used for the gas: column 3 "H [au]"',
    ]


@pytest.mark.parametrize(("taper", "tolerance"), [(None, 1e-9), ("150 au", 1e-4)])
def test_a_sampled_power_law_gives_that_disk(tmp_path, taper, tolerance):
    original = load("drifting", {"gas.temperature": "10 K", "gas.taper_radius": taper})
    exact, path = Disk(original), tmp_path / "profile"
    r = np.geomspace(10, 500, 100)
    columns = (r, exact.surface_density("gas", r), 100 / np.sqrt(r), exact.surface_density("dust", r))
    np.savetxt(path, np.transpose(columns), header="r[au] gas_sigma[g/cm2] T[K] dust_sigma[g/cm2]")
    sampled = Disk(original.with_overrides({"gas.profile": path, "dust.profile": path}))
    r = np.linspace(20, 400, 333)
    for fluid in ("gas", "dust"):
        assert sampled.surface_density(fluid, r) == pytest.approx(exact.surface_density(fluid, r), tolerance)
    assert sampled.sound_speed(r) == pytest.approx(exact.sound_speed(r), rel=1e-12)
