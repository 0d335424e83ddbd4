"""What `observe`, `compare` and `export` do to a folder that is not empty, and to snapshots in memory."""

import json
import shutil

import numpy as np
import pytest

import mpisgi
from mpisgi import InputError

OPACITY = "2\n2\n100 9 0\n3000 1 0\n"


def test_no_input_and_no_file_of_the_users_is_lost(disks, sky, tmp_path):
    """The run's name would be faulty mathematics in a picture's title."""
    run, out = shutil.copytree(disks / "ring", tmp_path / "a$x^$"), tmp_path / "data"
    names = [path.name for path in mpisgi.observe(run, **sky, pixels=200).write(out)]
    (out / "dustkappa_dust.inp").write_text(OPACITY)
    inputs = {name: (out / name).read_bytes() for name in ("image.fits", "dustkappa_dust.inp")}
    theirs = [*set(names) - {"image.fits"}, "best.ecsv", "comparison.png", "amr_grid.inp"]
    for name in theirs:
        (out / name).write_text(f"my {name}")

    opacity = out / "dustkappa_dust.inp"
    mpisgi.observe(run, like=out / "image.fits", opacity=opacity).write(out)
    mpisgi.compare(run, out / "image.fits").write(out)
    mpisgi.export(run, "radmc3d", out, opacity=opacity)
    assert inputs == {name: (out / name).read_bytes() for name in inputs}
    assert {f"my {name}".encode() for name in theirs} <= {path.read_bytes() for path in out.iterdir()}
    summaries = [json.loads((out / name).read_text()) for name in ("summary.observe.json", "summary.json")]
    assert "flux_jy" in summaries[0] and "best" in summaries[1]


@pytest.mark.parametrize(("to", "pattern"), [("csv", "dust*.csv"), ("radmc3d", "dustkappa_*")])
def test_an_export_leaves_no_fluids_of_an_earlier_one(disks, tmp_path, to, pattern):
    for run, fluids in (("bins", 4), ("smooth", 1), ("bins", 4)):
        mpisgi.export(disks / run, to, tmp_path)
        assert len(list(tmp_path.glob(pattern))) == fluids


def test_snapshots_in_memory_need_no_file(sky, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = (
        {"dust.to_gas": each, "time.end": "300 yr", "perturbation.kind": "noise"} for each in (0.001, 0.002)
    )
    simulations = [mpisgi.Simulation("quickstart", set=each) for each in changes]
    first, other = (simulation.snapshot() for simulation in simulations)
    simulations[0].integrate(simulations[0].config.time.end)
    later, seen = simulations[0].snapshot(), mpisgi.observe(other, **sky, wavelength="3 mm")
    assert seen.summary()["flux_jy"] > 0 and not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="Give a folder"):
        seen.write()

    mpisgi.observe(later, **sky, pixels=64).write("observed")
    seen.profile.write("profile.ecsv")
    for runs, cases, best in (
        ([first, later], 1, 0),
        ([first, other], 2, 1),
        ([[first, later], other], 2, 1),
    ):
        found = mpisgi.compare(runs, "profile.ecsv", **sky)
        assert (len(found.cases), found.best["case"]) == (cases, f"simulation {best}")
    assert found.assumptions["wavelengths_mm"] == [3.0] and found.best["flux_scale"] == pytest.approx(
        1, abs=1e-3
    )
    assert found.write("compared")[-1].exists() and "random seed" in found.summary()["notes"][0]
    table = np.genfromtxt(mpisgi.export(later, "csv", "tables")[1], delimiter=",", names=True)
    assert table["sigma_g_per_cm2"] == pytest.approx(later.dust.sigma.value)
