"""The files in examples/, the commands that the docs print for them, and the presets' convergence."""

import json
import re
import runpy
import shlex
import sys

import numpy as np
import pytest
import support

import mpisgi
from mpisgi.analysis import find_rings
from mpisgi.config import load
from mpisgi.driver.advice import advice
from mpisgi.model.disk import Disk

EXAMPLES = support.ROOT / "examples"


def succeed(*args, **options):
    result = support.mpisgi(*args, timeout=900, **options)
    assert result.returncode == 0, result.stderr


def rings(out, config, *settings):
    """Rows of radius, contrast and FWHM, from the inside out."""
    succeed(config, "--out", out, *(f"--set={setting}" for setting in settings))
    return np.array(sorted((ring.radius, ring.contrast, ring.fwhm) for ring in find_rings(mpisgi.open(out))))


@pytest.mark.parametrize("name", ["disk.toml", "sheet.toml"])
def test_examples_give_no_warning(name):
    assert advice(Disk(load(EXAMPLES / name))) == []


def test_the_table_samples_the_drifting_disk():
    table, exact = Disk(load(EXAMPLES / "disk.toml")), Disk(load("drifting"))
    r = np.linspace(40, 200, 99)
    assert table.surface_density("gas", r) == pytest.approx(exact.surface_density("gas", r), rel=1e-5)
    assert table.sound_speed(r) == pytest.approx(exact.sound_speed(r), rel=1e-5)


@pytest.mark.parametrize("page", ["tutorial.md", "dust.md"])
def test_the_printed_sweep_is_valid(page, tmp_path):
    text = (support.ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", "")
    (command,) = re.findall(r"^mpisgi (sweep .*)", text, re.MULTILINE)
    succeed(*shlex.split(command.replace("runs/", f"{tmp_path}/")), "--list", cwd=support.ROOT)


def test_the_steady_ring_tends_to_a_self_gravitating_slab():
    """Inside a ring much narrower than H_d, the pull is pi G / H_d times the line mass on the other side."""
    steady_ring = runpy.run_path(EXAMPLES / "ring_widths.py")["steady_ring"]
    disk = Disk(load(EXAMPLES / "sheet.toml", {"turbulence.alpha": 1e-3, "dust.to_gas": 4}))
    omega = disk.omega(100)
    pressure = disk.isothermal_speed("dust", 100) ** 2 + disk.diffusivity(100) * omega / 0.3
    pi_g_line_mass = disk.sound_speed(100) * omega / 2.5 * 4 * 10
    scale = 2 * pressure * disk.thickness("dust", 100) / pi_g_line_mass
    sech_squared = (10 / (2 * scale), 2 * np.arccosh(np.sqrt(2)) * scale)
    assert steady_ring(disk, points=32768) == pytest.approx(sech_squared, rel=0.03)


@pytest.mark.slow
def test_a_saturated_ring_is_the_steady_one(tmp_path):
    succeed("sweep", EXAMPLES / "sheet.toml", "--vary", "turbulence.alpha=0.003,0.005", "--out", tmp_path)
    result = support.execute(sys.executable, EXAMPLES / "ring_widths.py", tmp_path, tmp_path / "widths.png")
    assert result.returncode == 0, result.stderr
    _, only_row = result.stdout.splitlines()
    alpha, contrast, steady_contrast, fwhm, steady_fwhm, _ = map(float, only_row.split())
    assert (alpha, contrast, fwhm) == pytest.approx((0.003, steady_contrast, steady_fwhm), rel=0.02)
    assert (tmp_path / "widths.png").stat().st_size > 0


@pytest.mark.slow
def test_doubling_the_cells_keeps_the_drifting_rings(tmp_path):
    coarse = rings(tmp_path / "coarse", "drifting")
    fine = rings(tmp_path / "fine", "drifting", "grid.cells=1024")
    assert len(coarse) == len(fine) > 4
    assert coarse == pytest.approx(fine, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("background", ["gravity.background=false", "gravity.background=true"])
def test_the_table_gives_the_power_laws_rings(tmp_path, background):
    exact = rings(tmp_path / "exact", "drifting", background)
    sampled = rings(tmp_path / "sampled", "drifting", background, f"gas.profile={EXAMPLES / 'disk.csv'}")
    assert len(exact) == len(sampled) > 4
    assert sampled == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["turbulent", "young-disk", "planet-gap"])
def test_a_preset_with_physical_widths_has_converged_rings(tmp_path, preset):
    result = support.mpisgi("converge", preset, "--out", tmp_path, "--json", timeout=900)
    assert json.loads(result.stdout)["converged"], result.stdout
