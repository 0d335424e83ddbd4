"""Files of every format_version stay usable. A released version's folder here is never remade.

format_1 is what this left, without its log and its first checkpoint:

    mpisgi ring-benchmark --out format_1 --set grid.cells=32 --set time.end=400yr --max-steps 10

format_2 adds --set dust.growth=true --set turbulence.alpha=1e-4 --set planetesimals.rule=midplane, and
format_2_bins adds --set dust.bins=2. format_3 has the options of format_2, and
--set time.step_factor=0.25.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import mpisgi
from mpisgi.cli import main
from mpisgi.storage.hdf5 import FORMAT_VERSION


@pytest.fixture(params=[*range(1, FORMAT_VERSION + 1), "2_bins"])
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(f"format_{request.param}"), tmp_path / "stored")


def test_an_old_run_can_be_read(stored):
    run = mpisgi.open(stored)
    assert (run.describe()["step"], run.config["grid"]["cells"]) == (10, 32)
    assert run[0].gas.r.to_value("au") == pytest.approx(np.linspace(60, 140, 33))
    assert run[0].gas.sigma.to_value("g / cm2") == pytest.approx(9.645, rel=1e-3)


@pytest.mark.parametrize("branch", [False, True], ids=["restart", "branch"])
def test_an_old_run_goes_on_as_a_new_one_would(stored, tmp_path, branch):
    if branch:
        old = mpisgi.run(out=tmp_path / "branch", branch_from=mpisgi.open(stored)[0].path, quiet=True)
    else:
        old = mpisgi.run(out=stored, restart=True, quiet=True)
    new = mpisgi.run(old.config, tmp_path / "new", quiet=True)
    assert old.status == "finished"
    # A later version may take other implicit steps. The wave that must survive has an amplitude of 0.05,
    # and the default step is within 0.0025 of the explicit one.
    tolerance = 1e-6 if old.config.time.method == "explicit" else 5e-3
    for ours, theirs in zip(old[-1].dusts, new[-1].dusts, strict=True):
        assert ours.values("sigma") == pytest.approx(theirs.values("sigma"), rel=tolerance)
    masses = [run.history["planetesimal_mass_g"][-1] for run in (old, new)]
    assert masses[0] == pytest.approx(masses[1], rel=10 * tolerance)


FIRST_RELEASE = Path(__file__).with_name("format_1")


def test_a_run_of_the_first_release_goes_on_with_its_own_physics(tmp_path):
    out = shutil.copytree(FIRST_RELEASE, tmp_path / "old")
    first_row = mpisgi.open(out).history[0]
    for limit in (["--max-steps", "3"], []):
        assert main(["--out", str(out), "--restart", *limit]) == 0
    old = mpisgi.open(out)
    settings = {
        "grid.cells": 32,
        "time.end": "400 yr",
        "time.method": "explicit",
        "gravity.wide_cells": "rings",
    }
    new = mpisgi.run("ring-benchmark", tmp_path / "new", set=settings, quiet=True)
    assert (old.config.time.method, old.history.colnames) == ("explicit", new.history.colnames)
    assert (old.config.gravity.wide_cells, old.config.drag.headwind) == ("rings", "column")
    assert list(old.history["step"]) == list(new.history["step"])
    assert all(old.history[0][name] == first_row[name] for name in first_row.colnames)
    for name in new.history.colnames[len(first_row) :]:
        assert list(old.history[name]) == list(new.history[name]), name
    assert list(out.glob("*.original*")) == []


def test_a_file_that_counted_on_the_old_defaults_is_told_its_upgrade_line(tmp_path, capsys):
    out = shutil.copytree(Path(__file__).with_name("format_2_bins"), tmp_path / "cases" / "grid.cells=32")
    text = """dust.bins = 2
        gravity.softening = "0.3 au"
        perturbation = {kind = "wave", amplitude = 0.05, wavelength = "20 au", crest = "130 au"}
        time.end = "400 yr"
    """
    path = tmp_path / "disk.toml"
    restart = [str(path), "--set", "grid.cells=32", "--restart", "--out", str(out)]
    sweep = ["sweep", str(path), "--vary", "grid.cells=32", "--out", str(tmp_path)]
    path.write_text(text)
    for command in (restart, sweep):
        assert main(command) == 2
        assert 'preset = "paper-fast"' in capsys.readouterr().err
    path.write_text(f'preset = "paper-fast"\n{text}')
    for limit, is_told in ((["--max-steps", "1"], True), ([], False)):
        assert main(restart + limit) == 0
        assert ("Stokes drag" in capsys.readouterr().out) == is_told


def test_a_newer_format_is_refused_by_name(stored, tmp_path, capsys):
    for path in stored.glob("*/*.h5"):
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 99
    for arguments in (
        ["info", stored],
        ["--restart", "--out", stored],
        ["--from", path, "--out", tmp_path / "b"],
    ):
        assert main([str(argument) for argument in arguments]) == 2
        assert "format_version 99" in capsys.readouterr().err


def test_a_damaged_heap_of_text_does_not_stop_a_restart(stored):
    """HDF5 itself crashes on reading a text attribute from this file."""
    (path,) = stored.glob("checkpoints/*.h5")
    data = bytearray(path.read_bytes())
    data[data.index(b"GCOL") + 9] ^= 0xFF
    path.write_bytes(data)
    assert mpisgi.run(out=stored, restart=True, quiet=True).status == "finished"
