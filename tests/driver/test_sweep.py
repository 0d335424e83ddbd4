import csv
import json
import math
import os
import signal

import astropy.units as u
import numpy as np
import pytest
import support
from runs import ENDLESS, assert_same_run, every_file, wait_for

import mpisgi
from mpisgi.driver import cases
from mpisgi.driver.sweep import summary as sweep_summary
from mpisgi.driver.sweep.summary import spreadsheet_safe
from mpisgi.storage.lock import locked
from mpisgi.storage.results import RECORD

SEEDS = ["--vary", "perturbation.seed=1..3"]


@pytest.fixture
def sweep(cli, small, out, monkeypatch):
    """A sweep of the small run within this process, without the second that a picture takes."""
    monkeypatch.setattr(sweep_summary, "_draw", lambda sweep, rows: b"")
    return lambda *args: cli("sweep", small, "--out", out, *args)


def rows(out):
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def statuses(out):
    return [row["status"] for row in rows(out)]


def case(out, seed):
    return out / "cases" / f"perturbation.seed={seed}"


def test_ranks_share_every_combination_and_a_failure_stops_no_other(small, reference, out, cli):
    vary = ["--vary", "perturbation.amplitude=0.2,0.1", "--vary", "time.step=none,900 yr"]
    result = support.mpisgi("sweep", small, *vary, "--out", out, ranks=2)
    assert result.returncode == 1
    assert result.stderr.count("2 of 4 cases failed") == 1
    table = rows(out)
    assert [(row["perturbation.amplitude"], row["time.step"], row["status"]) for row in table] == [
        ("0.2", "none", "finished"),
        ("0.2", "900 yr", "failed"),
        ("0.1", "none", "finished"),
        ("0.1", "900 yr", "failed"),
    ]
    assert " yr" in table[1]["message"]
    assert_same_run(out / table[0]["folder"], reference)
    theory = json.loads(cli("linear", small, "--json").stdout)
    assert float(table[0]["predicted_growth_rate_over_omega"]) == pytest.approx(
        theory["growth_rate_over_omega"]
    )
    # One solar mass at 100 au has a period of 1000 yr.
    e_folding = 1000 / (2 * math.pi * theory["growth_rate_over_omega"])
    assert float(table[0]["predicted_e_folding_yr"]) == pytest.approx(e_folding, rel=1e-4)
    assert (out / "summary.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in out.iterdir()) == [RECORD, "cases", "summary.csv", "summary.png"]


def test_the_summary_has_the_rings_that_analyze_finds(cli, out, monkeypatch):
    monkeypatch.setattr(sweep_summary, "_draw", lambda sweep, rows: b"")
    vary = [
        "--vary",
        "time.end=1000 yr,30000 yr",
        "--set",
        "grid.cells=128",
        "--set",
        "output.snapshot_every=3 kyr",
    ]
    assert cli("sweep", "quickstart", *vary, "--out", out).returncode == 0
    early, late = rows(out)
    assert (early["rings"], early["formed_at_yr"]) == ("0", "")
    rings = json.loads(cli("analyze", out / late["folder"], "--json").stdout)["rings"]
    assert int(late["rings"]) == len(rings) > 0
    assert float(late["ring_radius_au"]) == rings[0]["radius_au"]
    assert float(late["ring_fwhm_au"]) == rings[0]["fwhm_au"]
    assert float(late["peak_contrast"]) == pytest.approx(rings[0]["contrast"], rel=0.01)  # of one cell
    assert float(late["formed_at_yr"]) == min(ring["formed_at_yr"] for ring in rings)


def test_more_values_reuse_finished_cases_and_a_later_end_extends_them(sweep, out):
    assert sweep("--vary", "perturbation.seed=2").returncode == 0
    before = every_file(case(out, 2))
    assert "2 to run" in sweep(*SEEDS).stdout
    assert every_file(case(out, 2)) == before
    assert sweep(*SEEDS, "--set", "time.end=1200 yr").returncode == 0
    assert [float(row["time_yr"]) for row in rows(out)] == [1200] * 3


def test_each_task_of_an_array_takes_its_own_cases(sweep, out, monkeypatch):
    for name, value in {"MIN": 0, "MAX": 1, "COUNT": 2, "ID": 0}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
    assert sweep(*SEEDS).returncode == 0
    assert statuses(out) == ["finished", "pending", "finished"]
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "1")
    assert sweep(*SEEDS, "--list").stdout == "pending: case 2 (perturbation.seed=2)\n"
    assert sweep(*SEEDS).returncode == 0
    assert statuses(out) == ["finished"] * 3


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--vary", "gas.toomre_q=3,-1"], "case 2 (gas.toomre_q=-1)"),
        (["--vary", "gas.tomre_q=3"], "gas.toomre_q"),
        (["--vary", "dust.grain_radius=1,5 mm"], "unit"),
        (["--vary", "gas.toomre_q=3,3.0"], "repeats case 1"),
        (["--vary", "gas.toomre_q=3", "--set", "gas.toomre_q=4"], "both"),
        (["--vary", "dust.stokes=1", "--vary", "dust.grain_radius=1 mm"], "alternatives"),
        (["--vary", "perturbation.amplitude=0.1,50"], "case 2"),
        ([*SEEDS, "--ranks-per-case", "2"], "--ranks-per-case"),
    ],
)
def test_one_bad_case_is_refused_before_any_starts(sweep, out, args, cause):
    result = sweep(*args)
    assert result.returncode == 2
    assert cause in result.stderr
    assert not out.exists()


def test_another_sweep_in_the_folder_is_refused(sweep, out):
    sweep("--vary", "perturbation.seed=1")
    before = every_file(out)
    changed, other = sweep(*SEEDS, "--set", "gas.toomre_q=4"), sweep("--vary", "gas.toomre_q=4")
    assert (changed.returncode, other.returncode) == (2, 2)
    assert "gas.toomre_q: 3.0 -> 4.0" in changed.stderr
    assert every_file(out) == before


def test_a_single_runs_folder_is_refused(sweep, finished):
    assert "holds a single run" in sweep(*SEEDS).stderr


def test_an_unexpected_error_fails_its_case_alone(sweep, out, monkeypatch):
    run_config = cases.run_config

    def faulty(config, *args, **options):
        return 1 / 0 if config.perturbation.seed == 1 else run_config(config, *args, **options)

    monkeypatch.setattr(cases, "run_config", faulty)
    assert sweep(*SEEDS).returncode == 1
    assert statuses(out) == ["failed", "finished", "finished"]
    assert rows(out)[0]["message"].startswith("ZeroDivisionError")


def test_a_case_that_another_job_runs_is_left_to_it(sweep, out, monkeypatch):
    monkeypatch.setattr("mpisgi.storage.lock._GRACE_SECONDS", 0)
    with locked(case(out, 2) / ".lock"):
        assert sweep(*SEEDS).returncode == 75
    assert statuses(out) == ["finished", "pending", "finished"]


def test_a_stop_file_holds_for_one_submission(sweep, out, monkeypatch):
    out.mkdir()
    (out / "STOP").touch()
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "7")
    assert [sweep(*SEEDS).returncode for _ in range(2)] == [75, 75]
    assert statuses(out) == ["pending"] * 3
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "8")
    assert sweep(*SEEDS).returncode == 0
    assert not (out / "STOP").exists()


def test_no_case_starts_after_the_wall_time(sweep, out):
    assert sweep(*SEEDS, "--max-walltime", "1e-6").returncode == 75
    assert statuses(out) == ["pending"] * 3


def test_a_signal_to_one_rank_stops_all(small, out):
    command = support.mpisgi_command("sweep", small, *SEEDS, *ENDLESS, "--out", out, ranks=2)
    with support.started(*command) as process:
        wait_for(lambda: all((case(out, seed) / "history.csv").exists() for seed in (1, 2)), process)
        os.kill(int((case(out, 2) / ".lock").read_text().split()[1]), signal.SIGUSR1)
        process.communicate(timeout=100)
    assert process.returncode == 75
    assert statuses(out) == ["resumable", "resumable", "pending"]


@pytest.mark.slow
def test_teams_of_ranks_give_the_same_bits(small, reference, out):
    assert (
        support.mpisgi("sweep", small, *SEEDS, "--ranks-per-case", 2, "--out", out, ranks=4).returncode == 0
    )
    assert statuses(out) == ["finished"] * 3
    assert_same_run(case(out, 1), reference)


@pytest.mark.parametrize(
    "text", ["=1+1", "+cmd", "-2 au", "@SUM(A1)", " =A1", "\tx", "3/4", "1-2", "01:30:00"]
)
def test_text_stays_text_in_a_spreadsheet(text):
    assert spreadsheet_safe(text) == f"'{text}"


@pytest.mark.parametrize("value", ["-1.5", "+3", "1e-3", "3 mm", "finished", -1.5, None])
def test_numbers_and_plain_text_are_left_alone(value):
    assert spreadsheet_safe(value) == value


def test_the_summary_has_the_highest_contrast_ever_and_predicts_where_linear_does(sweep, small, out, cli):
    """In this light disk the wave decays, and dust drifts against the inner wall."""
    # The table ends short of the reference radius of 100 au.
    (out.parent / "disk.csv").write_text("r [au], Sigma [g/cm^2]\n30, 3\n45, 2\n60, 1.5\n90, 1\n")
    settings = ["--set=gas.profile=disk.csv", "--set=grid.outer=90 au", "--set=dust.stokes=0.2"]
    assert sweep("--vary", "perturbation.wavelength=6 au", *settings).returncode == 0
    (row,) = rows(out)
    history = mpisgi.open(out / row["folder"]).history["peak_dust_contrast"]
    assert float(row["peak_contrast"]) < float(row["highest_contrast"]) < history.max()
    # At time zero the wave squeezes the cells at its crests by its amplitude of 0.2.
    assert float(row["highest_contrast"]) == pytest.approx(1 / (1 - 0.2), rel=0.02)
    assert (
        float(row["predicted_at_au"])
        == json.loads(cli("linear", small, *settings, "--json").stdout)["radius_au"]
        == 90
    )
    assert row["planetesimal_mass_earth"] == ""


def test_the_summary_has_the_planetesimals_that_analyze_finds(sweep, out, cli):
    """The dust settles to a tenth of the gas's thickness or less, so only the richer disk passes the rule."""
    settings = ["planetesimals.rule=midplane", "turbulence.alpha=1e-3", "time.end=100 yr"]
    assert sweep("--vary", "dust.to_gas=0.001,0.2", *(f"--set={each}" for each in settings)).returncode == 0
    poor, rich = rows(out)
    assert (float(poor["planetesimal_mass_earth"]), poor["planetesimals_from_yr"]) == (0, "")
    mass = json.loads(cli("analyze", out / rich["folder"], "--json").stdout)["planetesimal_mass_earth"]
    assert float(rich["planetesimal_mass_earth"]) == pytest.approx(mass, rel=1e-12)
    assert 0 < float(rich["planetesimals_from_yr"]) < 100


def test_the_highest_contrast_may_lie_between_snapshots_but_not_at_an_edge():
    times, away_from_edges = np.array([0.0, 10, 20]), np.array([1.0, 3, 2])
    history = np.array([0.0, 5, 10, 15, 20]), np.array([1.0, 4, 3, 8, 9])
    assert sweep_summary._highest(times, away_from_edges, *history) == 4


def test_a_killed_sweep_leaves_no_litter_once_it_has_gone_on(small, out, sweep):
    (out / ".job-my-notes").mkdir(parents=True)
    with support.started(
        *support.mpisgi_command("sweep", small, *SEEDS, *ENDLESS[:4], "--out", out)
    ) as process:
        wait_for(lambda: (case(out, 1) / "history.csv").exists(), process)
        process.kill()
    assert sweep(*SEEDS).returncode == 0
    assert {path.name for path in out.rglob(".*")} == {RECORD, ".job-my-notes"}


def test_a_users_files_with_the_names_of_a_sweeps_are_kept(sweep, out):
    case(out, 1).mkdir(parents=True)
    mine = [out / "summary.csv", out / "summary.png", case(out, 1) / "result.json"]
    for path in mine:
        path.write_text("mine")
    assert sweep("--vary", "perturbation.seed=1").returncode == 0
    assert [path.with_suffix(f".original{path.suffix}").read_text() for path in mine] == ["mine"] * 3
    assert statuses(out) == ["finished"]


def test_from_python_it_is_the_same_sweep(small, out, sweep):
    vary = {"dust.grain_radius": [1, 3] * u.mm, "perturbation.seed": range(1, 2)}
    table = mpisgi.sweep(small, vary, out, set={"time.end": "100 yr"}, quiet=True)
    assert (list(table["status"]), list(table["time_yr"])) == (["finished"] * 2, [100, 100])
    assert mpisgi.open(out / table["folder"][1])[0].dust.grain_radius.to_value("mm") == pytest.approx(3)
    options = ["--vary", "dust.grain_radius=1.0 mm,3.0 mm", "--vary", "perturbation.seed=1"]
    assert "0 to run" in sweep(*options, "--set", "time.end=100 yr").stdout
    with pytest.raises(mpisgi.InputError, match="both to vary and to set"):
        mpisgi.sweep(small, vary, out, set={"perturbation.seed": 2})
