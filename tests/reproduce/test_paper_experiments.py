"""The paper's experiments through the command, against numbers that the package does not compute."""

import csv
import shutil

import pytest
import support

import mpisgi
from mpisgi.analysis import fit_collapse, measure_growth, summarize
from mpisgi.reproduce import EXPERIMENTS
from mpisgi.reproduce.experiment import Options
from mpisgi.reproduce.secular import annulus

# n / Omega of the fastest mode at Q = 3, from an independent solution of the dispersion relation.
SECULAR_RATES = {
    0.001: 3.9932e-5,
    0.01: 3.9928e-4,
    0.1: 3.9589e-3,
    1: 2.1787e-2,
    10: 4.9844e-3,
    100: 5.0530e-4,
}
MARGINAL_RATE = (1 / 0.999**2 - 1) ** 0.5


def reproduce(out, *arguments, **options):
    return support.mpisgi("reproduce", *arguments, "--out", out, **options)


def report(out):
    with (out / "report.csv").open(encoding="utf-8") as file:
        return {(row["experiment"], row["quantity"]): row for row in csv.DictReader(file)}


def measured_rate(out, name):
    growth = measure_growth(mpisgi.open(out / "runs" / name))
    return growth.rate / growth.omega


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce")
    result = reproduce(
        out, "sound-wave", "sheet", "marginal-disk", "secular", "--quick", ranks=2, timeout=600
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("checks passed") == 1
    return out


def test_the_sound_wave_keeps_its_amplitude_and_converges_at_second_order(out):
    ours = {
        quantity: float(row["ours"]) for (name, quantity), row in report(out).items() if name == "sound-wave"
    }
    assert ours["Largest change of the amplitude over 100 periods"] < 1e-3
    assert ours["Energy error in the last 25 periods over the first 25"] < 1.1
    assert ours["Order of convergence, periodic edges"] == pytest.approx(2, abs=0.1)
    assert ours["Order of convergence, fixed edges"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("stokes", SECULAR_RATES)
def test_the_secular_rate_on_the_sheet_is_within_one_percent(out, stokes):
    assert measured_rate(out, f"sheet-balanced-st{stokes}") == pytest.approx(SECULAR_RATES[stokes], rel=0.01)


def test_overlap_drag_fails_for_small_grains_and_the_run_says_so(out):
    assert measured_rate(out, "sheet-overlap-st0.001") > 3 * SECULAR_RATES[0.001]
    warnings = {
        drag: [
            line
            for line in (out / "runs" / f"sheet-{drag}-st0.001" / "run.log").open()
            if "exceeds the stopping time" in line
        ]
        for drag in ("overlap", "balanced")
    }
    assert warnings["overlap"]
    assert not warnings["balanced"]


def test_the_sheet_tells_q_0_999_from_1_001(out):
    assert measured_rate(out, "marginal-sheet-q0.999") == pytest.approx(MARGINAL_RATE, rel=0.015)
    summary = summarize(mpisgi.open(out / "runs" / "marginal-sheet-q1.001"))
    assert summary["growth"] is None
    assert any("Too little growth" in note for note in summary["notes"])


@pytest.mark.parametrize("stokes", [0.01, 1, 100])
def test_the_papers_annulus_is_within_five_percent(out, stokes):
    assert measured_rate(out, f"annulus-st{stokes}-512-start") == pytest.approx(
        SECULAR_RATES[stokes], rel=0.05
    )


def simulate(folder, *arguments):
    result = support.mpisgi(*arguments, "--out", folder / "run")
    assert result.returncode == 0, result.stderr
    return mpisgi.open(folder / "run")


def test_a_ring_collapses_as_in_the_paper(tmp_path):
    (tmp_path / "annulus.toml").write_text(annulus(1, 256).config.to_toml())
    fit = fit_collapse(simulate(tmp_path, tmp_path / "annulus.toml"))
    assert 0.8 < fit.exponent < 1.25
    assert 0.7 < fit.linear_amplitude < 1.3


def test_the_wide_disks_ring_migrates_as_the_models_say(tmp_path):
    coarse = ("--set", "grid.cells=512", "--set", "output.snapshot_every=2000 yr")
    # The models rest on a small difference of forces, which long steps leave inexact.
    summary = summarize(simulate(tmp_path, "paper-fast", *coarse, "--set", "time.step_factor=0.5"))
    ring, models = summary["rings"][0], summary["migration_models"]["model_over_measured"]
    assert 0.5 < ring["line_mass_over_critical"] < 2
    assert -3e-4 < ring["migration_au_per_yr"] < -0.5e-4
    assert (models["one_fluid"], models["two_fluid"]) == pytest.approx((1, 1), abs=0.2)


def test_the_report_shows_every_figure(out):
    text = (out / "report.md").read_text(encoding="utf-8")
    figures = [path.relative_to(out).as_posix() for path in out.glob("figures/*/*.png")]
    assert len(figures) == 5
    assert all(f"({figure})" in text for figure in figures)


def test_finished_runs_are_reused_and_a_wrong_result_fails(out, tmp_path):
    for run in out.glob("runs/marginal-*"):
        shutil.copytree(run, tmp_path / "runs" / run.name)
    # The stable sheet is given a wave that has grown.
    stable, unstable = (tmp_path / "runs" / f"marginal-sheet-q{q}" / "snapshots" for q in (1.001, 0.999))
    shutil.copy(unstable / "snapshot_00030.h5", stable)

    result = reproduce(tmp_path, "marginal-disk")
    assert result.returncode == 1
    assert "0 to do, 3 finished" in result.stdout
    assert [row["verdict"] for row in report(tmp_path).values()] == ["pass", "pass", "FAIL"]


def test_another_run_in_a_cases_folder_is_left_alone(out, tmp_path):
    foreign = shutil.copytree(out / "runs" / "sound-fixed-32", tmp_path / "runs" / "marginal-driven")
    before = sorted(foreign.rglob("*"))
    result = reproduce(tmp_path, "marginal-disk")
    assert result.returncode == 2
    assert "other settings" in result.stderr
    assert sorted(foreign.rglob("*")) == before


def test_a_misspelt_name_is_refused_before_anything_is_written(tmp_path):
    result = reproduce(tmp_path / "out", "colapse")
    assert result.returncode == 2
    assert "Did you mean 'collapse'" in result.stderr
    assert not (tmp_path / "out").exists()


def test_the_paper_s_experiments_use_its_explicit_method():
    papers = [experiment for name, experiment in EXPERIMENTS.items() if name != "real-disks"]
    runs = [run for experiment in papers for run in experiment.cases(Options()).values()]
    implicit = [run.name for run in runs if run.config.time.method != "explicit"]
    assert implicit == ["spectral-thin-implicit", "spectral-turbulent-implicit"]


@pytest.mark.slow
def test_both_methods_meet_both_spectral_sheets_within_one_percent(tmp_path):
    assert reproduce(tmp_path, "spectral", ranks=2, timeout=900).returncode == 0
    assert [float(row["ours"]) for row in report(tmp_path).values()] == pytest.approx([1] * 20, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--quick"], []], ids=["quick", "full"])
def test_the_whole_paper_is_reproduced(tmp_path, arguments):
    result = reproduce(tmp_path, *arguments, ranks=2, timeout=3600)
    assert result.returncode == 0, result.stdout + result.stderr
