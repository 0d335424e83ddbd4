"""The lowest version of each library that pyproject.toml allows does work. This downloads them."""

import sys
import tomllib

import pytest
import support

pytestmark = pytest.mark.slow


def test_the_quick_tests_pass_with_the_oldest_libraries(tmp_path):
    project = tomllib.loads((support.ROOT / "pyproject.toml").read_text())["project"]
    oldest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    python = tmp_path / "bin" / "python"
    tests = [
        "tests/config",
        "tests/storage",
        "tests/analysis",
        "tests/observe",
        "tests/driver/test_simulation.py",
    ]
    for command in (
        [sys.executable, "-m", "venv", tmp_path],
        [
            python,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--only-binary=:all:",
            *oldest,
            "pytest",
            "pytest-mpi",
            "hypothesis",
        ],
        # The kernels do not depend on any of the libraries, so those of the checkout serve.
        [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "not slow", *tests],
    ):
        result = support.execute(*command, timeout=1800, cwd=support.ROOT, env={"PYTHONPATH": support.ROOT})
        assert result.returncode == 0, result.stdout[-5000:] + result.stderr
