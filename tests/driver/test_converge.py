import csv
import json

import numpy as np
import pytest
import support

import mpisgi
from mpisgi.driver.variations import variations
from mpisgi.model.disk import Disk

# A bump holds a ring of dust about 5 au wide, well inside the edges.
TRAP = {
    "grid": {"inner": "40 au", "outer": "160 au", "cells": 96},
    "gas": {
        "mass": "0.01 Msun",
        "taper_radius": "60 au",
        "gaps": [{"radius": "90 au", "width": "12 au", "depth": -2}],
    },
    "dust": {"stokes": 0.05, "to_gas": 1e-4},
    "gravity": {"solver": "none"},
    "time": {"end": "60 kyr"},
    "output": {"snapshot_every": "10 kyr"},
}


def test_each_variation_is_the_same_disk():
    config = mpisgi.configure({"gas": {"mass": "0.02 Msun", "density_slope": -0.8}})
    found, notes = variations(config)
    varied, disk = {each.name: each.config for each in found}, Disk(config)
    assert (list(varied), notes) == (["cells", "edges", "step", "seed-2", "seed-3"], [])
    r = np.geomspace(disk.inner, disk.outer, 20)
    for each in map(Disk, varied.values()):
        assert each.surface_density("dust", r) == pytest.approx(disk.surface_density("dust", r), rel=1e-9)
        assert each.temperature(r) == pytest.approx(disk.temperature(r), rel=1e-12)
    assert (varied["cells"].dust.cells, varied["step"].time.step_factor) == (2 * config.grid.cells, 0.5)
    own, wider = (
        mpisgi.Simulation(each, {"perturbation.kind": "none"}).snapshot().gas
        for each in (config, varied["edges"])
    )
    assert wider.r[0] < own.r[0] / 1.4 and wider.r[-1] > 1.4 * own.r[-1]
    assert np.abs(wider.values("r")[:, np.newaxis] / own.values("r") - 1).min(axis=0).max() < 1e-9


def test_edges_stay_within_a_table(tmp_path):
    (tmp_path / "disk.csv").write_text("r [au], Sigma [g/cm^2]\n30, 3\n45, 2\n60, 1.5\n90, 1\n")
    found, notes = variations(mpisgi.configure({"gas": {"profile": tmp_path / "disk.csv"}}))
    assert "edges" not in [each.name for each in found] and "edges were not tested" in notes[0]


def test_a_resolved_ring_may_be_quoted_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = mpisgi.converge(TRAP)
    assert (result.converged, result.values["rings"], list(result.changes)) == (
        True,
        1,
        ["cells", "edges", "step"],
    )
    assert 0 < result.changes["cells"]["ring_1_fwhm_au"] < 0.05
    assert set(result.quote.values()) == {"yes"}
    assert list(tmp_path.iterdir()) == []


COARSE = ["quickstart", "--set", "grid.cells=192", "--set", "gravity.softening=cell"]
COARSE += ["--set", "output.snapshot_every=3 kyr"]


def test_a_ring_as_thin_as_a_cell_may_not_be_quoted_on_any_ranks(out, cli):
    answer = json.loads(support.mpisgi("converge", *COARSE, "--out", out, "--json", ranks=2).stdout)
    assert (answer["converged"], answer["quote"]["ring_1_peak_sigma_g_cm2"]) == (False, "no")
    peaks = [
        mpisgi.analysis.find_rings(mpisgi.open(out / "runs" / name))[0].sigma
        for name in ("as-given", "cells")
    ]
    with (out / "converge.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["result"] == "ring_1_peak_sigma_g_cm2")
    assert float(row["as-given"]) == peaks[0] < float(row["cells"]) <= peaks[1]

    again = cli("converge", *COARSE, "--out", out)
    assert (again.returncode, "no: it depends on the cells" in again.stdout) == (0, True)
    assert json.loads((out / "converge.json").read_text()) == answer
    assert cli("converge", *COARSE, "--out", out, "--set", "gas.toomre_q=4").returncode == 2


def test_what_depends_on_the_seed_alone_is_quoted_as_a_range():
    settings = {"grid.geometry": "sheet", "grid.boundary": "periodic", "grid.cells": 128, "dust.to_gas": 0}
    settings |= {"perturbation.kind": "modes", "perturbation.amplitude": 0.1, "time.end": "100 yr"}
    result = mpisgi.converge(
        "paper-fast", set=settings | {"perturbation.shortest_wavelength": "15 au"}, tolerance=0.01
    )
    assert (result.converged, result.quote["gas_peak_contrast"]) == (True, "as a range")


def test_the_wall_time_stops_it_resumably(out, cli):
    assert cli("converge", *COARSE, "--out", out, "--max-walltime", "1e-6").returncode == 75
