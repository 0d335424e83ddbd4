"""All that the first release documented is still there.

released_interface.json lists the names that its manual shows.
"""

import argparse
import csv
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import mpisgi
from mpisgi import analysis
from mpisgi.cli import COMMANDS, main
from mpisgi.config.document import KEYS, validated
from mpisgi.driver.sweep import summary
from mpisgi.model.disk import Disk
from mpisgi.model.linear import fastest_mode
from mpisgi.reproduce import EXPERIMENTS

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """A sweep of one case, in which a ring forms."""
    out = tmp_path_factory.mktemp("released")
    options = ["--vary", "grid.cells=128", "--set", "output.snapshot_every=1 kyr", "--out", str(out)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(summary, "_draw", lambda sweep, rows: b"")
        assert main(["sweep", "quickstart", *options]) == 0
    return out


@pytest.fixture(scope="module")
def run(sweep):
    return mpisgi.open(sweep / "cases" / "grid.cells=128")


def missing(released, present):
    return [name for name in released if name not in present]


def key_paths(value, prefix=""):
    """The names in a JSON value, as "rings.radius_au". The first entry of a list stands for all."""
    if isinstance(value, dict):
        for name, entry in value.items():
            yield prefix + name
            yield from key_paths(entry, f"{prefix}{name}.")
    elif isinstance(value, list) and value:
        yield from key_paths(value[0], prefix)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_options_and_choices(command):
    assert command in COMMANDS
    parser = argparse.ArgumentParser()
    importlib.import_module(f"mpisgi.cli.{command}").add_arguments(parser)
    actions = {name: action for action in parser._actions for name in action.option_strings or [action.dest]}
    released = RELEASED["commands"][command]
    assert missing(released, actions) == []
    for name, choices in released.items():
        assert actions[name].choices is None or missing(choices, actions[name].choices) == []
    assert missing([name for name, action in actions.items() if action.required], released) == []


def test_experiments_keep_their_names():
    assert missing(RELEASED["experiments"], EXPERIMENTS) == []


def test_keys_take_their_released_defaults_and_examples():
    assert missing(RELEASED["keys"], KEYS) == []
    for path, value in RELEASED["keys"].items():
        section, name = path.split(".")
        assert getattr(validated(section, {name: value}), name) is not None


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_functions_take_their_released_arguments_in_order_and_need_no_others(name):
    released = RELEASED["parameters"][name]
    signature = inspect.signature(pkgutil.resolve_name(name))
    positional = [
        each.name for each in signature.parameters.values() if each.kind == each.POSITIONAL_OR_KEYWORD
    ]
    assert positional[: len(released)] == released[: len(positional)]
    assert list(signature.bind(**dict.fromkeys(released)).arguments) == released


@pytest.mark.parametrize("name", RELEASED["other names"])
def test_other_names_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keeps_its_keys(cli, run, command):
    arguments = [run.path if word == "DIR" else word for word in command.split()]
    printed = json.loads(cli(*arguments, "--json").stdout)
    assert missing(RELEASED["json"][command], set(key_paths(printed))) == []


def test_tables_keep_their_columns(sweep, run):
    assert missing(RELEASED["history.csv"], run.history.colnames) == []
    with (sweep / "summary.csv").open() as file:
        assert missing(RELEASED["summary.csv"], next(csv.reader(file))) == []


def test_results_keep_their_attributes(run):
    ring = analysis.find_rings(run)[0]
    results = {
        "run": run,
        "snapshot": run[-1],
        "dust": run[-1].dust,
        "ring": ring,
        "track": analysis.follow_rings(run)[0],
        "growth": analysis.measure_growth(run),
        "forces": analysis.force_balance(run),
        "gravity": analysis.split_gravity(run, ring),
        "mode": fastest_mode(Disk(run.config), 100.0),
    }
    lost = {name: missing(names, dir(results[name])) for name, names in RELEASED["attributes"].items()}
    assert lost == dict.fromkeys(lost, [])
