"""`analyze` and `plot` on a real run: the ring benchmark, whose reference is an independent solver's."""

import json
import sys

import pytest
import support

from mpisgi.cli import main

BENCHMARK = ("ring-benchmark", "--set", "output.snapshot_every=1000 yr")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("analysis") / "run"
    result = support.mpisgi(*BENCHMARK, "--out", out)
    assert result.returncode == 0, result.stderr
    return out


def test_the_json_has_the_benchmarks_ring_and_needs_no_mpi(run, tmp_path):
    script = "import sys; from mpisgi.cli import main; main(sys.argv[1:]); assert 'mpi4py' not in sys.modules"
    result = support.execute(sys.executable, "-c", script, "analyze", run, "--json", "--csv", tmp_path)
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    ring = summary["rings"][0]
    assert summary["time_yr"] == 25000
    assert ring["radius_au"] == pytest.approx(130.01, abs=0.1)
    assert ring["contrast"] == pytest.approx(18.82, rel=0.01)
    assert 10_000 < ring["formed_at_yr"] < 20_000  # the contrast is 1.45 at 10,000 yr
    assert (tmp_path / "rings.csv").read_text().splitlines()[1].startswith(f"1,{ring['radius_au']},")

    split = summary["gravity_split"]  # the ring has nearly stopped collapsing
    assert split["largest_pressure_au_per_yr2"] == pytest.approx(
        split["largest_symmetric_au_per_yr2"], rel=0.15
    )


def test_the_text_has_the_rings_and_what_could_not_be_measured(run, capsys):
    assert main(["analyze", str(run), "--min-contrast", "10"]) == 0
    text = capsys.readouterr().out
    assert "1 ring at 25000 yr" in text
    assert "Growth rate at 130 au" in text
    assert "passes a contrast of 20" in text


def test_plot_draws_the_pictures_of_a_ring(run, tmp_path, capsys):
    names = ["rings", "line_mass", "angular_momentum", "forces", "growth"]
    assert (
        main(["plot", str(run), "--out", str(tmp_path), "--format", "pdf", "--only", *names, "migration"])
        == 0
    )
    assert {path.name for path in tmp_path.glob("[!.]*")} == {f"{name}.pdf" for name in names}
    assert "Left out migration." in capsys.readouterr().out


@pytest.mark.parametrize("command", ["analyze", "plot"])
def test_a_folder_without_a_run_is_bad_input(command, tmp_path, capsys):
    assert main([command, str(tmp_path)]) == 2
    assert "holds no run" in capsys.readouterr().err


def test_a_run_can_be_analysed_as_it_was_at_an_earlier_time(run, capsys):
    assert main(["analyze", str(run), "--time", "20 kyr", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["time_yr"] == 20_000
    assert main(["analyze", str(run), "--time", "1 Myr"]) == 2
    assert "--time '1 Myr' must lie within the run" in capsys.readouterr().err
