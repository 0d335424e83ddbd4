import shutil
from types import SimpleNamespace

import pytest
from runs import SMALL

from mpisgi.cli import main


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The path of a small run's configuration."""
    path = tmp_path_factory.mktemp("config") / "small.toml"
    path.write_text(SMALL)
    return path


@pytest.fixture(scope="session")
def reference(small, tmp_path_factory):
    """The small run, never stopped. Tests must not change it."""
    out = tmp_path_factory.mktemp("reference") / "run"
    assert main([str(small), "--out", str(out), "--quiet"]) == 0
    return out


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my run é"


@pytest.fixture
def finished(reference, out):
    return shutil.copytree(reference, out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command line within this process, which spares the start of Python and MPI."""
    monkeypatch.chdir(tmp_path)

    def call(*args):
        returncode = main([str(arg) for arg in args])
        stdout, stderr = capsys.readouterr()
        return SimpleNamespace(returncode=returncode, stdout=stdout, stderr=stderr)

    return call
