"""The commands that run nothing: init, check and linear, and the manual's table of keys."""

import json
import re

import pytest
from matplotlib.image import imread
from support import ROOT, mpisgi

from mpisgi.cli import main
from mpisgi.config import PRESETS, load, loads
from mpisgi.config.document import KEYS
from mpisgi.config.reference import key_tables


@pytest.fixture
def command(capsys):
    def command(name, *words, status=0):
        arguments = [part for word in words for part in (("--set", word) if "=" in word else (word,))]
        assert main([name, *arguments]) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return command


@pytest.mark.parametrize("preset", PRESETS)
def test_init_gives_the_preset_and_names_every_key(command, preset):
    short, whole = command("init", preset), command("init", preset, "--all")
    assert loads(short) == loads(whole) == load(preset)
    assert len(re.findall(r"(?m)^(?:# )?(?!preset)\w+ = ", whole)) == len(KEYS)


def test_init_alone_spells_out_the_default_disk(command):
    assert loads(command("init")) == loads(command("init", "--all")) == loads("")


def test_every_example_is_valid():
    for key in KEYS.values():
        if key.default is None:
            assert key.kind.read(key.example)


def test_the_manual_has_the_current_keys():
    page = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    assert key_tables() in page, "paste in the output of `python -m mpisgi.config.reference`"


def test_bad_input_is_one_line(command):
    message = command("check", "paper", "grid.cels=4", status=2)
    assert message.count("\n") == 1 and "grid.cells" in message


def test_linear_json(command):
    answer = json.loads(command("linear", "paper", "--json", "dust.stokes=0.1"))
    assert answer["k_h"] == pytest.approx(3.636, rel=2e-4)
    assert answer["wavelength_au"] == pytest.approx(17.68, rel=2e-4)
    assert answer["growth_rate_over_omega"] == pytest.approx(3.9589e-3, rel=1e-4)
    assert (answer["instability"], answer["across_disk"][0]["stable"]) == ("secular GI", True)


def test_linear_of_a_stable_sheet_whose_eigenmode_cannot_run(command):
    settings = ("grid.geometry=sheet", "grid.wavelengths=1", "perturbation.kind=eigenmode", "gas.toomre_q=9")
    assert "the disk is stable" in command("linear", "paper", *settings)
    answer = json.loads(command("linear", "paper", "--json", *settings))
    assert (answer["stable"], answer["k_h"], answer["growth_rate_over_omega"]) == (True, None, 0)


def test_linear_sets_drift_beside_growth(command):
    answer = json.loads(command("linear", "drifting", "--json", "dust.velocity_dispersion=0"))
    # eta v_K = (1 + 7/4 + 100/150) c_0^2 / (2 v_K) in the midplane, with c_0 and v_K in au/yr
    headwind = (2.75 + 100 / 150) * 0.039363**2 / (2 * 0.62831)
    assert answer["drift_time_yr"] == pytest.approx(100 * (1.21 + 0.09) / (0.6 * headwind), rel=1e-4)


def test_linear_at_one_radius_and_wavelength(command):
    """The rates are those of a separate program for the same equations."""
    example = str(ROOT / "tests" / "cases" / "release" / "disk.toml")
    answer = json.loads(
        command("linear", example, "--json", "--radius", "92.075", "--wavelength", "4.3368 au")
    )
    assert answer["growth_rate_in_run_over_omega"] == pytest.approx(0.00059, rel=0.01)
    assert answer["growth_rate_by_effect"]["own_pull"] == pytest.approx(0.06836, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--radius", "500"], "from 60 to 140 au"),
        (["--wavelength", "3 kg"], "--wavelength"),
        (["--wavelength", "0"], "must be positive"),
        (["--snapshot", "1"], "Name the run's folder"),
    ],
)
def test_linear_refuses_a_bad_option(command, options, message):
    assert message in command("linear", "paper", *options, status=2)


def test_linear_of_a_run_sees_the_dust_that_has_drifted(command, tmp_path):
    """Behind a closed edge the dust leaves, at 1.1e-3 au/yr, and takes the instability with it."""
    settings = ["grid.cells=128", "perturbation.kind=none", "dust.inflow=false", "grid.outer=120 au"]
    ran = mpisgi(
        "run",
        "drifting",
        "--out",
        tmp_path,
        *(f"--set={each}" for each in [*settings, "time.end=15 kyr"]),
        "--set=output.snapshot_every=15 kyr",
        "--set=gravity.solver=none",
    )
    assert ran.returncode == 0

    def rate(*words):
        answer = command("linear", *words, "gravity.solver=multipole", "--json", "--radius", "112")
        return json.loads(answer)["growth_rate_over_omega"]

    initial = rate("drifting", *settings)
    assert rate(str(tmp_path), "--snapshot", "0") == pytest.approx(initial, rel=0.01)
    assert rate(str(tmp_path)) == rate(str(tmp_path / "snapshots" / "snapshot_00001.h5")) < 0.05 * initial


@pytest.mark.parametrize("geometry", ["disk", "sheet"])
def test_stability_map(command, tmp_path, geometry):
    command("linear", "paper", f"grid.geometry={geometry}", "--plot", str(tmp_path / "map.png"))
    picture = imread(tmp_path / "map.png")
    left_panel = picture[:, : picture.shape[1] // 2 - 100, :3]
    coloured = left_panel.max(axis=2) - left_panel.min(axis=2) > 0.2
    assert 0.05 < coloured.mean() < 0.5
