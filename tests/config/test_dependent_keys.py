"""Keys whose value follows from others, and keys that hold tables."""

import pickle
from pathlib import Path

import pytest
from astropy import units
from support import PAPER

from mpisgi.config import load, loads, loads_stored, parse_overrides, physics_differences
from mpisgi.config.config import format_block
from mpisgi.config.reference import commented_configuration

# As the first release wrote it for the preset `drifting` with grid.remesh = true.
RELEASED = (Path(__file__).parent / "released.toml").read_text()
GAP = {"radius": "90 au", "width": "12 au", "depth": 0.5}


@pytest.mark.parametrize(
    ("settings", "method"),
    [
        ({}, "implicit"),
        ({"time.step_factor": 0.5}, "implicit"),
        ({"time.cfl": 0.5}, "explicit"),
        ({"time.step": "1 yr"}, "explicit"),
        ({"drag.method": "overlap"}, "explicit"),
        ({"drag.method": "none"}, "explicit"),
        ({"time.method": "Explicit"}, "explicit"),
        ({"time.method": "implicit", "time.cfl": 0.3}, "implicit"),
    ],
)
def test_the_method_is_chosen_alike_from_a_preset_a_stored_text_and_init(settings, method):
    texts = load("paper-fast").to_toml(), commented_configuration("paper-fast")
    for config in (load("paper-fast", settings), *(loads(text, settings) for text in texts)):
        assert config.time.method == config["time"]["method"] == method
        assert loads(config.to_toml()) == config


def test_gas_alone_takes_the_explicit_step_only_with_the_papers_defaults():
    methods = [load(source, {"dust.to_gas": 0}).time.method for source in ("paper-fast", {})]
    assert methods == ["explicit", "implicit"]


def test_only_the_keys_of_the_method_in_use_are_physics():
    implicit, explicit = (load("paper-fast", {"time.method": name}) for name in ("implicit", "explicit"))
    assert physics_differences(implicit, explicit) == ['time.method: "implicit" -> "explicit"']
    for config, used, idle in ((implicit, "step_factor", "cfl"), (explicit, "cfl", "step_factor")):
        assert len(physics_differences(config, config.with_overrides({f"time.{used}": 0.25}))) == 1
        changed = config.with_overrides({f"time.{idle}": 0.25})
        assert not physics_differences(config, changed) and not config.idle_settings
        assert changed.idle_settings[0].startswith(f"time.{idle} has no effect")


def test_a_run_of_the_first_release_keeps_its_physics():
    stored = loads_stored(RELEASED)
    assert (stored.time.method, stored.grid.merge_below, stored.gravity.wide_cells) == (
        "explicit",
        0.05,
        "rings",
    )
    assert (stored.dust.epstein, stored.drag.headwind, stored.turbulence.diffuses) == (
        "paper",
        "column",
        "density",
    )
    assert loads_stored(stored.to_toml()) == stored  # as a second restart reads it


def test_the_papers_wide_cells_and_epstein_constant_follow_other_keys():
    assert (load("paper").gravity.wide_cells, load("paper-fast").gravity.wide_cells) == ("rings", "strips")
    assert load("paper-fast", {"gravity.correction": "paper"}).gravity.wide_cells == "rings"
    assert load("paper-fast", {"dust.growth": True, "turbulence.alpha": 1e-3}).dust.epstein == "dustpy"


def test_times_in_orbits():
    times = {"time.end": "10 orbits", "time.step": "1e-3 Orbit", "output.times": "[2 orbits, 7 yr]"}
    config = load("paper-fast", times)
    # Kepler's third law: 1000 yr at 100 au, where a Julian year is 1.9e-5 shorter than the Gaussian one.
    assert (config.time.end, config.time.step, *config.output.times) == pytest.approx(
        (1e4, 1, 2e3, 7), rel=3e-5
    )
    assert loads(config.to_toml()) == config
    assert loads(config.to_toml(), {"star.mass": "4 Msun"}).time.end == pytest.approx(config.time.end / 2)


@pytest.mark.parametrize(
    "overrides",
    [
        {"gas.gaps": [GAP]},
        {"gas.gaps": {"radius": 90 * units.au, "width": 12 * units.au, "depth": 0.5, "held": True}},
        parse_overrides(['gas.gaps=[{radius = "90 au", width = "12 au", depth = 0.5}]']),
        parse_overrides(["gas.gaps=[{radius=90 au, width=12 au, depth=0.5}]"]),
        parse_overrides(["gas.gaps=radius=90au,width=12au,depth=0.5,held=yes"]),
        parse_overrides(["gas.gaps.radius=90 au", "gas.gaps.width=12 au", "gas.gaps.1.depth=0.5"]),
    ],
)
def test_spellings_of_a_gap(overrides):
    clean, config = loads(PAPER + format_block("[gas.gaps]", GAP)), loads(PAPER, overrides)
    assert config == clean == loads(config.to_toml()) == pickle.loads(pickle.dumps(config))


def test_one_entry_of_a_gap_can_be_set():
    def depths(settings):
        return [gap.depth for gap in two.with_overrides(settings).gas.gaps]

    two = loads(PAPER, {"gas.gaps": [GAP, GAP | {"radius": "120 au"}]})
    assert depths({"gas.gaps.depth": "0.2"}) == [0.2, 0.2]
    assert depths({"gas.gaps.2.depth": -1}) == [0.5, -1]
    assert depths({"gas.gaps": "none"}) == [] and depths({}) == [0.5, 0.5]
    assert physics_differences(two, two.with_overrides({"gas.gaps.held": False}))[0].startswith("gas.gaps")


def test_a_gap_can_be_added_to_the_text_of_init():
    assert (
        loads(commented_configuration("drifting") + format_block("[gas.gaps]", GAP)).gas.gaps[0].radius == 90
    )


def test_profile_columns_are_a_mapping_and_no_physics():
    settings = ["gas.profile_columns={radius=1, density=Sigma gas}", "gas.profile_columns.temperature=none"]
    config = loads(PAPER, parse_overrides(settings))
    assert config.gas.profile_columns == {"radius": 1, "density": "Sigma gas", "temperature": "none"}
    assert {config} == {loads(config.to_toml())} and not physics_differences(loads(PAPER), config)
