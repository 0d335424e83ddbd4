"""Every command that writes meets a user's file under each of its names, and then a full disk."""

import resource
from contextlib import contextmanager

import pytest
from runs import SMALL

from mpisgi.analysis.plots import plot_run
from mpisgi.cli import COMMANDS, main
from mpisgi.config import loads
from mpisgi.reproduce import EXPERIMENTS
from mpisgi.reproduce.experiment import Check, Experiment, PlannedRun

SKY = ("--distance", "140 pc", "--beam", "0.1", "--inclination", "30")
CHEAP = ("--starts", "1", "--set", "grid.cells=32", "--set", "time.end=10 yr")
# RUN, CONFIG and DATA are inputs, and the folder for the results comes last.
CALLS = {
    "run": ("run", "CONFIG", "--overwrite", "--out"),
    "analyze": ("analyze", "RUN", "--csv"),
    "plot": ("plot", "RUN", "--only", "profiles", "animation", "--out"),
    "linear": ("linear", "CONFIG", "--set", "grid.geometry=sheet", "--plot"),
    "observe": ("observe", "RUN", *SKY, "--out"),
    "compare": ("compare", "RUN", "DATA", *SKY, "--out"),
    "export-csv": ("export", "RUN", "--to", "csv", "--out"),
    "export-radmc3d": ("export", "RUN", "--to", "radmc3d", "--out"),
    "sweep": ("sweep", "CONFIG", "--vary", "perturbation.amplitude=0.01,0.02", "--out"),
    "converge": ("converge", "CONFIG", "--out"),
    "fit": ("fit", "CONFIG", "DATA", *SKY, "--free", "dust.to_gas=0.05..0.2", *CHEAP, "--overwrite", "--out"),
    "reproduce": ("reproduce", "small", "--out"),
}
RUNS_OWN = {"cases", "runs", "snapshots", "checkpoints"}  # the folders that test_users_files.py tries


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """In a folder whose name would be broken mathematics in a picture."""
    folder = tmp_path_factory.mktemp("inputs") / "a$x^$"
    folder.mkdir()
    paths = {"CONFIG": folder / "disk.toml", "RUN": folder / "a$x^$", "DATA": folder / "profile.ecsv"}
    paths["CONFIG"].write_text(SMALL)
    assert main([str(paths["CONFIG"]), "--out", str(paths["RUN"]), "--quiet"]) == 0
    assert main(["observe", str(paths["RUN"]), *SKY, "--out", str(folder)]) == 0
    return paths


@pytest.fixture(autouse=True)
def small_experiment(monkeypatch):
    """The real ones take many seconds."""

    def evaluate(runs, figures, options):
        plot_run(runs["disk"], figures, ["profiles"])
        yield Check("Snapshots", "", len(runs["disk"]))

    cases = {"disk": PlannedRun("small", loads(SMALL), cost=1)}
    monkeypatch.setitem(EXPERIMENTS, "small", Experiment("A small disk", lambda options: cases, evaluate))


@contextmanager
def no_room():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if RUNS_OWN.isdisjoint(path.relative_to(folder).parts)}


def test_every_command_that_writes_is_tried():
    assert {call[0] for call in CALLS.values()} == set(COMMANDS) - {"init", "check", "info"}


@pytest.mark.parametrize("name", CALLS)
def test_no_file_is_lost_and_a_full_disk_changes_nothing(name, inputs, cli, tmp_path):
    out = tmp_path / "b$y^$"
    call = [*(inputs.get(word, word) for word in CALLS[name]), out / "map.png" if name == "linear" else out]
    first = cli(*call)
    assert first.returncode == 0, first.stderr
    mine = {path: f"my own {path}\n".encode() for path in contents(out) if not path.name.startswith(".")}
    assert mine
    for record in out.rglob(".mpisgi-results.json"):
        record.unlink()
    for path, text in mine.items():
        path.write_bytes(text)

    second = cli(*call)
    assert second.returncode == 0, second.stderr
    after = contents(out)
    for path, text in mine.items():
        (kept,) = [place for place, found in after.items() if found == text]
        assert path in after and kept != path
        assert str(kept) in second.stdout + second.stderr

    with no_room():
        third = cli(*call)
    assert third.returncode == 1, third.stderr
    assert "File too large" in third.stderr and "Traceback" not in third.stderr
    left = contents(out)
    assert set(mine.values()) <= set(left.values())
    assert left == after or name == "run"  # --overwrite has removed the earlier run


def test_observe_keeps_the_image_that_it_was_given(inputs, cli, tmp_path):
    image = tmp_path / "image.fits"
    image.write_bytes(data := (inputs["DATA"].parent / "image.fits").read_bytes())
    result = cli("observe", inputs["RUN"], "--like", image, "--distance", "100 pc", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert image.read_bytes() == data != (tmp_path / "image.observe.fits").read_bytes()


def test_observe_and_compare_in_one_folder_keep_both_summaries(inputs, cli, tmp_path):
    assert cli("observe", inputs["RUN"], *SKY, "--out", tmp_path).returncode == 0
    observed = (tmp_path / "summary.json").read_text()
    assert cli("compare", inputs["RUN"], tmp_path / "profile.ecsv", *SKY, "--out", tmp_path).returncode == 0
    assert (
        (tmp_path / "summary.observe.json").read_text() == observed != (tmp_path / "summary.json").read_text()
    )
