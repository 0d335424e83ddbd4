"""Configurations as people save and type them give the same run as the clean one."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import constants, units

from mpisgi import InputError
from mpisgi import constants as ours
from mpisgi.config import PRESETS, load, loads, parse_overrides, physics_differences
from mpisgi.config import units as our_units

CLEAN = '# Σ for a café\n[grid]\ninner = "70 au"\ncells = 256\n\n[time]\nend = "54700 yr"\n'


@pytest.mark.parametrize(
    "dimension", [value for value in vars(our_units).values() if isinstance(value, our_units.Dimension)]
)
def test_listed_units_agree_with_astropy(dimension):
    for name, factor in dimension.factors.items():
        assert float(factor) == pytest.approx(units.Unit(name).to(dimension.code_unit), rel=1e-14)


def test_constants_agree_with_astropy():
    mass = units.g / units.cm**2 * units.au**2
    pairs = [
        (ours.AU_IN_CM, units.au.to("cm")),
        (ours.YEAR_IN_S, units.yr.to("s")),
        (ours.GRAVITATIONAL_CONSTANT, constants.G.to_value(units.au**3 / mass / units.yr**2)),
        (ours.SOLAR_GM, constants.GM_sun.to_value("au3/yr2")),
        (ours.EARTH_MASS_IN_G, constants.M_earth.to_value("g")),
    ]
    assert [mine for mine, _ in pairs] == pytest.approx([theirs for _, theirs in pairs], rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "a" + ".a" * 60_000 + " = 1",
        "[" + '"a" . ' * 60_000 + "a]",
        "a = [" + "1," * 10**6 + "]",
        "[[a]]\n" * 60_000,
    ],
    ids=len,
)
def test_oversized_toml_is_refused_before_it_is_parsed(text):
    with pytest.raises(InputError, match="past the limit"):
        loads(text)


@pytest.mark.parametrize(
    ("key", "clean", "spellings"),
    [
        ("grid.inner", "100 au", ["100 AU", "100au", " 1e2  Au ", "100\u00a0au", "1.495978707e15 cm"]),
        ("grid.inner", "100 au", ["1.495978707e4 Gm", "1.0D+02 au", '"100 au"', 100 * units.au]),
        ("star.mass", "2 Msun", ["2 M_sun", "2 solMass", "2MSUN", "2 M☉", "2 M sun", 2 * units.M_sun]),
        ("gas.surface_density", "9.6 g/cm^2", ["9.6 g/cm2", "9.6 g cm-2", "9.6 g / cm²", "96 kg m^-2"]),
        ("dust.grain_density", "1.4 g/cm^3", ["1.4 g cm-3", "1.4 g cm⁻³", "1400 kg/m3", "1.4 g/cm**3"]),
        ("dust.grain_radius", "0.3 mm", ["300 µm", "300 micron", "0.03 cm", "3e5 nm"]),
        ("gas.sound_speed", "186.6 m/s", ["0.1866 km/s", "18660 cm s-1", "186.6 m s^-1", "186.6 meter/s"]),
        ("time.end", "54700 yr", ["54.7 kyr", "0.0547 Myr", "54_700 years", "5.47e4yr", "54.7 KYR"]),
        ("output.checkpoint_every", "90 min", ["1.5 h", "5400 s"]),
        ("grid.cells", 2048, [2048.0, "2048.0", "2.048e3", '"2048"', np.int64(2048)]),
        ("gravity.softening", "quarter-cell", ["Quarter-Cell", "QUARTER_CELL", " quarter cell"]),
        ("grid.remesh", True, ["true", "True", "yes", np.True_]),
        ("output.times", ["1 yr", "2 kyr"], ['["1 yr", "2000 yr"]', "[1 yr, 2 kyr]", [1, 2000] * units.yr]),
    ],
)
def test_spellings_give_the_same_bits(key, clean, spellings):
    for spelling in spellings:
        assert load("paper", {key: spelling}) == load("paper", {key: clean}), spelling


def test_values_are_in_code_units():
    config = load("paper", {"gas.sound_speed": "1 km/s", "star.mass": "1047.6 Mjup"})
    assert config.gas.sound_speed == pytest.approx(0.2109495, rel=1e-6)
    assert config.star.mass == pytest.approx(1, rel=1e-4)
    assert config.output.checkpoint_every == 600
    assert config["gas"]["sound_speed"] == "1 km/s"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252", errors="replace"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace('"70 au"', "“70 au”").encode(),
        f"```toml\n{CLEAN}```\n".encode(),
    ],
)
def test_saved_forms(tmp_path, data):
    (tmp_path / "disk.toml").write_bytes(data)
    assert load(tmp_path / "disk.toml") == loads(CLEAN)


def test_path_with_home_spaces_and_accents(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "mon dé\u0301fi.toml").write_text(CLEAN, encoding="utf-8")
    config = load("~/mon dé\u0301fi.toml")
    assert (config.name, config.grid.cells) == ("mon dé\u0301fi", 256)


@pytest.mark.parametrize("preset", PRESETS)
def test_round_trips(preset):
    config = load(preset, {"gas.toomre_q": 0.1 + 2.2, "gas.sound_speed": "0.1234567890123456789 km/s"})
    assert loads(config.to_toml()) == config == pickle.loads(pickle.dumps(config))


def test_loading_a_preset_needs_no_heavy_library():
    script = (
        "import sys; from mpisgi.storage.configuration import load; from mpisgi.model.disk import Disk;"
        "from mpisgi.driver.advice import advice; advice(Disk(load('drifting')));"
        "print(sorted({'astropy', 'scipy', 'matplotlib', 'mpi4py'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "[]"


def test_setting_a_key_drops_its_alternatives():
    config = load("drifting", parse_overrides(["dust.grain_radius=1 mm", "time.step = 0.1 yr"]))
    assert (config.dust.stokes, config.time.cfl, config.time.step) == (None, None, 0.1)
    config = config.with_overrides({"dust.stokes": "0.2", "grid.wavelengths": 2, "gas.taper_radius": "none"})
    assert (config.dust.grain_radius, config.grid.inner, config.gas.taper_radius) == (None, None, None)
    assert config.with_overrides({"grid.inner": "70 au"}).grid.outer == 300


def test_the_last_of_two_alternatives_holds():
    settings = ["dust.stokes=1", "dust.grain_radius=1 mm", "time.step=1 yr", "time.cfl=0.2", "time.step=none"]
    config = load("paper", parse_overrides(settings))
    assert (config.dust.stokes, config["dust"]["grain_radius"]) == (None, "1 mm")
    assert (config.time.step, config.time.cfl) == (None, 0.2)


def test_thickness_leaves_the_correction_out():
    thick = load("paper", {"gravity.softening": "thickness", "turbulence.alpha": 1e-3})
    assert thick.gravity.correction == "none"
    assert thick.with_overrides({"gravity.softening": "cell"}).gravity.correction == "paper"


def test_defaults_follow_other_keys():
    paper = load(None)
    assert (paper.name, paper.grid.boundary, paper.gravity.background) == ("paper", "fixed", False)
    assert paper.with_overrides({"grid.geometry": "sheet"}).grid.boundary == "periodic"
    assert paper.with_overrides({"grid.boundary": "open"}).gravity.background
    assert not load("drifting", {"gravity.solver": "none"}).gravity.background
    assert loads(paper.to_toml(), {"grid.cells": 64}).dust.cells == 64
    assert loads(load(None, {"dust.cells": 99}).to_toml(), {"grid.cells": 64}).dust.cells == 99


def test_physics_differences():
    old = load(Path("paper"))
    harmless = {"time.end": "1 Myr", "output.times": [], "time.stop_at_contrast": 5, "grid.inner": "60AU"}
    assert physics_differences(old, old.with_overrides(harmless)) == []
    assert physics_differences(old, old.with_overrides({"grid.cells": 64, "dust.stokes": 1})) == [
        "grid.cells: 2048 -> 64",
        'dust.grain_radius: "3 mm" -> unset',
        "dust.stokes: unset -> 1.0",
    ]
    assert physics_differences(old, old.with_overrides({"dust.velocity_dispersion": "0.1 au/yr"}))
