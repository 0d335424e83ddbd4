"""What a run writes and says, and the Python interface to it."""

import json
import os
import pty
import re
import signal
import subprocess
import sys

import astropy.units as u
import h5py
import numpy as np
import pytest
import support
from runs import ENDLESS, assert_same_run, checkpoints, snapshots

import mpisgi
from mpisgi.driver.run import progress
from mpisgi.errors import Notice
from mpisgi.solver import Solver

UNITS = {
    "r": u.au,
    "v_r": u.au / u.yr,
    "l": u.au**2 / u.yr,
    "g": u.au / u.yr**2,
    "sigma": u.g / u.cm**2,
    "sigma0": u.g / u.cm**2,
    "mass": u.g,
}


def test_files_are_plain_hdf5_with_units(reference):
    for path in (snapshots(reference)[-1], checkpoints(reference)[-1]):
        with h5py.File(path) as file:
            assert (file.attrs["format_version"], file.attrs["time"]) == (3, 1000)
            assert file.attrs["code_version"] == mpisgi.__version__
            assert file.attrs["config"] == (reference / "config.toml").read_text()
            assert "stopping_time" in file["dust"]
            for fluid in (file["gas"], file["dust"]):
                units = {name: u.Unit(dataset.attrs["units"]) for name, dataset in fluid.items()}
                assert UNITS.items() <= units.items()
                assert [len(fluid[name]) for name in ("r", "id", "w", "softening", "sigma")] == [212] * 4 + [
                    211
                ]


def test_the_reader_gives_quantities_that_agree_with_the_history(reference):
    run = mpisgi.open(reference)
    assert run.status == "finished"
    assert np.array_equal(run.times, [0, 300, 600, 900, 1000] * u.yr)
    assert run.config["grid"]["cells"] == 211
    assert np.all(np.diff(run.history["step"]) > 0)
    assert len(run.history) > 2 * len(run)
    for snapshot in run:
        (row,) = run.history[run.history["step"] == snapshot.step]
        dust = snapshot.dust
        assert row["time_yr"] == snapshot.time.value
        assert row["peak_dust_sigma"] == pytest.approx(dust.sigma.max().to_value("g/cm2"), rel=1e-12)
        mass = np.sum(np.pi * np.diff(dust.r**2) * dust.sigma)
        assert row["dust_mass_g"] == pytest.approx(mass.to_value("g"), rel=1e-9)


def test_run_from_python(small, reference, out, capsys):
    run = mpisgi.run(small, out=out, set={"time.end": "600 yr"}, quiet=True)
    assert (run.status, run[-1].time) == ("finished", 600 * u.yr)
    assert capsys.readouterr().out == ""
    with pytest.raises(mpisgi.InputError, match="already holds a run"):
        mpisgi.run(small, out=out)
    mpisgi.run(run.config, out=out, set={"time.end": "1000 yr"}, restart=True)
    assert_same_run(out, reference)


def test_each_communicator_can_have_its_own_run(small, reference, tmp_path):
    script = (
        "import sys, mpisgi\n"
        "from mpi4py import MPI\n"
        "group = MPI.COMM_WORLD.rank % 2\n"
        "run = mpisgi.run(sys.argv[1], f'run{group}', comm=MPI.COMM_WORLD.Split(group), quiet=True)\n"
        "assert len(run) == 5"
    )
    job = support.mpirun(3, sys.executable, "-c", script, small, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    for group in (0, 1):
        assert_same_run(tmp_path / f"run{group}", reference)


def test_a_script_gets_its_ctrl_c_after_the_checkpoint(small, out, monkeypatch):
    monkeypatch.setattr(Solver, "diagnostics", lambda _: signal.raise_signal(signal.SIGINT) or {})
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            mpisgi.run(small, out=out, quiet=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert mpisgi.open(out).describe()["reason"] == "signal"


def test_an_exception_on_one_rank_ends_a_script(small, out):
    script = (
        "import sys, mpisgi\n"
        "from mpi4py import MPI\n"
        "from mpisgi.solver import Solver\n"
        "if MPI.COMM_WORLD.rank == 1: del Solver.advance\n"
        "mpisgi.run(sys.argv[1], sys.argv[2])"
    )
    job = support.mpirun(2, sys.executable, "-c", script, small, out)
    assert (job.returncode, job.stderr.count("Traceback")) == (1, 1)


def test_gas_alone_with_listed_times_in_the_default_folder(small, cli, tmp_path):
    job = cli(small, "--set", "dust.to_gas=0", "--set", 'output.times=["50 yr", "0.3 kyr", "2000 yr"]')
    assert job.returncode == 0
    run = mpisgi.open(tmp_path / "runs" / "small")
    assert list(run.times.value) == [0, 50, 300, 600, 900, 1000]
    assert run[-1].dust is None
    for line in ("ranks", "instruction set", "HDF5", "Finished at 1,000 yr", "mpisgi plot runs/small"):
        assert line in job.stdout
        assert line in (run.path / "run.log").read_text()


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_the_log_names_the_method_and_what_sets_the_step_and_has_the_solvers_warnings(
    small, out, cli, monkeypatch, method
):
    for name in ("_SAMPLE_SECONDS", "_FIRST_LINE_SECONDS"):
        monkeypatch.setattr(progress, name, 0)
    warnings = [Notice("short-step", account="dust has run out")]
    monkeypatch.setattr(Solver, "take_warnings", lambda _: [warnings.pop()] if warnings else [])
    cli(small, "--out", out, "--set", f"time.method={method}", "--max-steps", 5, "--quiet")
    log = (out / "run.log").read_text()
    assert re.search(rf"method +{method}", log)
    assert re.search(r"left; the step is set by \w+", log)
    assert log.count("Warning: The dust has run out") == 1


@pytest.mark.parametrize("cells, resolved", [(40, False), (384, True)])
def test_the_closing_lines_list_the_rings_that_analyze_finds_and_flag_the_unresolved(
    out, cli, cells, resolved
):
    job = cli(
        "quickstart", "--out", out, "--set", f"grid.cells={cells}", "--set", "output.snapshot_every=1e4 yr"
    )
    ring = json.loads(cli("analyze", out, "--json").stdout)["rings"][0]
    (line,) = [
        line for line in job.stdout.splitlines() if line.startswith(f"  at {ring['radius_au']:.2f} au")
    ]
    assert f"{ring['mass_earth']:.3g} Earth masses, grown by instability" in line
    assert ("unresolved" not in line) == resolved


def test_the_banner_of_the_default_run_names_the_fast_preset(cli):
    assert "paper-fast" in cli("--max-steps", 0).stdout


def test_a_terminal_gets_a_bar_and_the_log_gets_lines(small, out):
    screen, terminal = pty.openpty()
    command = support.mpisgi_command(str(small), "--out", str(out), *ENDLESS)
    with subprocess.Popen(command, stdout=terminal, env={**os.environ, "TERM": "xterm"}) as job:
        os.close(terminal)
        shown = b""
        try:
            while "left" not in ((out / "run.log").read_text() if snapshots(out) else ""):
                shown += os.read(screen, 4096)
        finally:
            job.kill()
            os.close(screen)
    assert b" left" in shown
    assert b"\x1b[?25l" in shown


def test_reading_and_info_work_without_an_mpi_library(reference):
    script = (
        "import sys, mpisgi\n"
        "from mpisgi.cli import main\n"
        "run = mpisgi.open(sys.argv[1])\n"
        "run[-1].dust.sigma, run.times, run.history, run.config, run.describe()\n"
        "assert 'mpi4py.MPI' not in sys.modules\n"
        "assert main(['info', '--json']) == 0\n"
        "sys.exit(main(['quickstart']))"
    )
    no_library = {"MPI4PY_LIBMPI": reference / "libmpi.so"}
    job = support.execute(sys.executable, "-c", script, reference, env=no_library, cwd=reference.parent)
    facts = json.loads(job.stdout)
    if facts["mpi_library"] is not None:
        pytest.skip("this mpi4py is linked to one MPI library")
    assert facts["hdf5_mode"] in ("parallel", "serial")
    assert job.returncode == 1
    assert "needs an MPI library" in job.stderr
    assert "Traceback" not in job.stderr
