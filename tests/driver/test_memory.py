"""The memory that a run needs, and grids that do not fit."""

import os
import re
import sys

import pytest
import support

from mpisgi.config import load
from mpisgi.driver.advice import lacking_memory, memory_needed
from mpisgi.model.disk import Disk
from mpisgi.solver import Solver


def assert_one_message(job, status, *words):
    assert (job.returncode, job.stderr.count("\n")) == (status, 1), job.stderr
    assert [word for word in ("grid.cells", *words) if word not in job.stderr] == []


def test_a_grid_beyond_the_machines_memory_is_refused_before_it_is_built(monkeypatch, cli, out):
    monkeypatch.setattr(os, "sysconf", lambda name: 2**14)
    assert_one_message(
        cli("quickstart", "--set", "grid.cells=400000", "--out", out), 2, "machine has 256 MiB"
    )
    assert not out.exists()
    assert not lacking_memory(Disk(load("quickstart", {"grid.cells": 400_000})), machines=5)


@pytest.mark.parametrize("method", ["__init__", "advance"])
def test_memory_that_runs_out_all_the_same_gives_one_message(small, out, cli, monkeypatch, method):
    monkeypatch.setattr(Solver, method, lambda *args, **options: bytearray(2**60))
    assert_one_message(cli(small, "--out", out), 1, "the memory ran out")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize("preset", ["ring-benchmark", "growing-disk"])
def test_the_estimate_is_near_the_measured_peak(out, preset, method):
    settings = {"grid.cells": 100_000, "time.method": method}
    script = (
        "import sys, mpisgi\n"
        f"mpisgi.run('{preset}', sys.argv[1], set={settings}, max_steps=3, quiet=True)\n"
        # getrusage would give the peak of pytest's own process, if that is higher.
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = 1024 * int(support.execute(sys.executable, "-c", script, out, timeout=600).stdout)
    # A quarter is what a user would add to an estimate when asking a queue for memory.
    assert peak == pytest.approx(memory_needed(Disk(load(preset, settings))), rel=0.25)


def test_check_gives_the_memory_needed(cli):
    lines = cli("check", "quickstart", "--set", "grid.cells=2000000", "--no-trial").stdout.splitlines()
    assert any(re.search(r"Memory +about [\d.]+ GiB", line) for line in lines)
