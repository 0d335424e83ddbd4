"""`mpisgi fit` and `mpisgi.Likelihood`, on mock observations of a small disk."""

import gc
import json
import mmap
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from mocks import ALPHA, DEPTH, FLAGS, RADIUS, SKY, TRAP, observed, write_image, write_profile, write_uv_table

import mpisgi
from mpisgi.cli import main
from mpisgi.fitting.checks import doubts_of_disk, run_model
from mpisgi.fitting.parameters import parse_free

FREE = {DEPTH: (0.1, 0.7)}


def test_two_bands_give_back_the_gap_the_age_and_their_own_flux_scales(tmp_path, capsys):
    truth = {DEPTH: 0.4, "time.end": "90 kyr"}
    first = write_profile(tmp_path / "$a$.txt", observed(truth), 0.005, scale=1.08)
    seen = observed(truth, wavelength="3 mm")
    second = write_uv_table(tmp_path / "uv.txt", seen, 0.95, np.random.default_rng(1))
    options = [
        "--wavelength=3 mm",
        f"--free={DEPTH}=0.1..0.7",
        "--free=age=10 kyr..0.3 Myr:log",
        "--starts=1",
    ]
    arguments = [TRAP, first, second, *FLAGS, *options, "--out", tmp_path / "out", "--json"]
    assert main(["fit", *map(str, arguments)]) == 0
    summary = json.loads(capsys.readouterr().out)
    depth, age = (summary["parameters"][name] for name in (DEPTH, "age"))
    assert (depth["best"], age["best"]) == pytest.approx((0.4, 90), rel=0.03) and age["unit"] == "kyr"
    assert depth["low"] < 0.4 < depth["high"] and age["low"] < 90 < age["high"]
    assert [each["flux_scale"] for each in summary["data"]] == pytest.approx([1.08, 0.95], abs=0.01)
    assert not summary["poor_fit"] and summary["failed_models"] == 0 and summary["models"] < 60
    assert summary["finer_grid"]["change"] != 0

    best = observed(config=tmp_path / "out/best.toml").profile
    table = QTable.read(tmp_path / "out/model_1.ecsv")
    model = 1.08 * np.interp(table["radius_au"], best["radius_au"], best["intensity"])
    assert np.abs(table["model"] - model).max() < 0.005 * model.max()
    assert all((tmp_path / "out" / name).stat().st_size > 20_000 for name in ("fit.png", "corner.png"))


def test_the_residuals_of_visibilities_lie_below_their_points(tmp_path):
    data = write_uv_table(tmp_path / "uv.txt", observed(), 1.0, np.random.default_rng(1), rows=300)
    figure = mpisgi.fit(TRAP, data, FREE, starts=1, quiet=True, **SKY).figure()
    figure.draw_without_rendering()
    above, below = (axes.transData.transform([(100, 0), (1000, 0)])[:, 0] for axes in figure.axes)
    assert above == pytest.approx(below)


def test_the_report_flags_what_cannot_be_quoted(profile):
    """The true depth lies below its bounds, the fragmentation speed is idle, and no gap is deeper than 1."""
    free = {DEPTH: (0.55, 1.2), "dust.fragmentation_speed": (1 * u.m / u.s, "2000 cm/s")}
    found = mpisgi.fit(TRAP, profile, free, set={"dust.growth": False}, starts=2, quiet=True, **SKY)
    depth, speed = found.parameters.values()
    assert depth["flags"] == ["at its lower bound"] and depth["best"] == depth["low"] == 0.55
    assert "unconstrained" in speed["flags"]
    assert (speed["low"], speed["high"]) == pytest.approx((1 + 0.16 * 19, 1 + 0.84 * 19), abs=0.5)
    assert found["poor_fit"] and found["failed_models"] > 0
    assert found["errors_widened_by"] ** 2 == pytest.approx(found.chi2 / (found.beams - 2))
    for words in ("poor fit", "2 of 2 starts", "from -1000 to below 1", "were refused or failed"):
        assert words in str(found)


def test_rings_that_come_from_the_seed_are_not_called_fitted(tmp_path):
    changes = {"perturbation.kind": "random", "perturbation.amplitude": 0.2, "time.end": "1 kyr"}
    changes |= {"gas.gaps.1.depth": 0.1}
    data = write_profile(tmp_path / "rings.txt", observed(changes), error=0.005)
    found = mpisgi.fit(TRAP, data, {"dust.to_gas": (0.003, 0.03)}, set=changes, starts=1, quiet=True, **SKY)
    assert found.chi2 < 0.1 and found.parameters["dust.to_gas"]["flags"] == ["depends on the seed"]
    assert "are not fitted" in str(found) and found["errors_widened_by"] > 1


def test_the_limit_on_steps_is_exact_and_spares_the_finer_grid(profile):
    likelihood = mpisgi.Likelihood(TRAP, profile, FREE, **SKY)
    likelihood.max_steps = likelihood.evolve(likelihood.base).steps - 1
    assert likelihood([0.5]) == -np.inf
    assert np.isfinite(run_model(likelihood, likelihood.start, "cells", lambda: None)).all()


def test_a_disk_too_heavy_to_stay_round_is_pointed_out():
    light, heavy = (mpisgi.configure(TRAP, {"gas.toomre_q": q}) for q in (6, 1.2))
    assert not doubts_of_disk(light) and "spirals" in doubts_of_disk(heavy)[-1]


def test_a_fit_in_which_no_model_is_possible_says_why(profile):
    with pytest.raises(mpisgi.SimulationError, match=r"none of the 9 models.*\n.*over 1 steps"):
        mpisgi.fit(
            TRAP, profile, FREE, set={"output.snapshot_every": "1 kyr"}, max_steps=1, quiet=True, **SKY
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--free=turbulence.alfa=1e-4..1e-2"], "Unknown key turbulence.alfa. Did you mean turbulence.alpha"),
        (["--free=turbulence.alpha=1e-2..1e-4"], "are reversed"),
        (["--free=turbulence.alpha=0..1e-2:log"], "above zero"),
        (["--free=turbulence.alpha=1e-3"], "a lower and an upper"),
        (["--free=turbulence.alpha=0,001..0,01"], "no finite number"),
        (["--free=turbulence.alpha=1e-4..1e-2:ln"], "neither log nor linear"),
        ([f"--free={RADIUS}=60..80"], "has no unit"),
        ([f"--free={RADIUS}=60 au..80 yr"], "do not convert"),
        ([f"--free={DEPTH}=0.2..0.3"], "free twice"),
        (["--free=grid.cells=32..64"], "whole number"),
        (["--free=dust.growth=0..1"], "dust.growth"),
        (["--free=position-angle=30..50"], "Give --position-angle a fixed value"),
        (["--restart", "--overwrite"], "only one of them"),
        (["--free=gas.eos=1..2"], "gas.eos"),
        (["--free=gas.toomre_q=2..5", "--free=gas.mass=0.01..0.1 Msun"], "alternatives"),
        ([f"--free={ALPHA}=1e-4..1e-2", "--radii=80,88"], "2 free parameters, but the data have only 1"),
        (["--radii=5,25"], "miss the grid"),
        (
            ["--set=grid.inner=300 au", "--set=grid.outer=400 au", f"--set={RADIUS}=350 au"],
            "fewer than 3 points",
        ),
        (["--beam=0.1"], "--beam once, or once for each"),
        (["--flux-error=10"], "a fraction"),
        (["--sample=-1"], "--sample is -1"),
        (["--walkers=3"], "--walkers is 3"),
    ],
)
def test_bad_input_gets_one_message_before_any_model(
    profile, tmp_path, capsys, monkeypatch, options, message
):
    monkeypatch.delattr("mpisgi.fitting.likelihood.Simulation")
    arguments = [TRAP, profile, *FLAGS, f"--free={DEPTH}=0.1..0.7", *options, "--out", tmp_path / "out"]
    assert main(["fit", *map(str, arguments)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "free",
    ["age=0.5 Myr..2000 kyr:log", "time.end = 0.5 .. 2 Myr : LOG", {"age": (0.5 * u.Myr, 2e6 * u.yr, "log")}],
)
def test_bounds_may_be_spelt_in_several_ways(free):
    (age,) = parse_free(free)
    assert str(age) == "time.end=0.5 Myr..2.0 Myr:log" and age.value(0.5) == pytest.approx(1)
    assert age.start(mpisgi.configure({"time.end": "500 kyr"})) == 0


def test_the_likelihood_serves_other_samplers_and_is_smooth(profile):
    likelihood = pickle.loads(pickle.dumps(mpisgi.Likelihood(TRAP, profile, {DEPTH: (0.1, 0.99)}, **SKY)))
    assert likelihood([0.4]) == pytest.approx(0, abs=1e-3)
    assert likelihood({DEPTH: 0.45}) == -likelihood.chi2([0.45]) / 2 < -1
    assert likelihood([0.05]) == likelihood([0.98]) == -np.inf
    assert likelihood.chi2([0.45 * (1 + 1e-6)]) == pytest.approx(likelihood.chi2([0.45]), abs=0.01)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_models(profile):
    """The solver's caches are full after 256 models."""
    likelihood, held = mpisgi.Likelihood(TRAP, profile, FREE, set={"time.end": "1 kyr"}, **SKY), []
    for depths in np.random.default_rng(1).uniform(0.3, 0.5, (3, 300)):
        assert all(np.isfinite(likelihood([depth])) for depth in depths)
        gc.collect()
        held.append(int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE)
    print(held)
    assert held[2] - held[1] < 1e6


WIDE = {DEPTH: (0.1, 0.7), RADIUS: "55 au..85 au", ALPHA: (2e-4, 2e-2, "log")}


def noisy_mock(folder, number):
    """A profile, an image or a uv table in turn, with a flux scale that is off as calibration's is."""
    random = np.random.default_rng(number)
    truth = {
        DEPTH: random.uniform(0.35, 0.55),
        RADIUS: random.uniform(63, 77),
        ALPHA: 10 ** random.uniform(-3, -2.5),
    }
    seen, scale = observed(truth | {RADIUS: f"{truth[RADIUS]} au"}), random.normal(1, 0.1)
    write = (write_profile, write_image, write_uv_table)[number % 3]
    return truth, write(folder / f"mock{number}", seen, scale=scale, random=random)


@pytest.mark.slow
def test_the_intervals_hold_the_truth_as_often_as_they_claim(tmp_path):
    held = []
    for number in range(20):
        truth, data = noisy_mock(tmp_path, number)
        found = mpisgi.fit(TRAP, data, WIDE, starts=2, quiet=True, **SKY)
        held.append([each["low"] < truth[key] < each["high"] for key, each in found.parameters.items()])
        print(number, held[-1], found.models, f"{found.chi2_per_beam:.2f}", found.warnings)
    print(f"The intervals held the truth in {np.mean(held):.0%}.")
    assert 0.55 <= np.mean(held) <= 0.8


@pytest.mark.slow
def test_the_sampled_intervals_agree_with_the_curvatures(tmp_path):
    _, data = noisy_mock(tmp_path, 0)
    found = mpisgi.fit(TRAP, data, WIDE, starts=2, sample=300, walkers=10, quiet=True, **SKY)
    ratios = [(each["high"] - each["low"]) / np.ptp(each["curvature"]) for each in found.parameters.values()]
    print(ratios, found["sampling"])
    assert ratios == pytest.approx([1, 1, 1], abs=0.3) and found["sampling"]["long_enough"]
