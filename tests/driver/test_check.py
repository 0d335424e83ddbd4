"""What `check` says of a set-up. Each file in cases/disks opens with a comment on what its run does."""

import json
import re

import pytest
from support import ROOT

import mpisgi
from mpisgi.config import PRESETS

DISKS = ROOT / "tests" / "cases" / "disks"
GAP = {"radius": "100 au", "width": "15 au", "depth": 0.5}


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_raise_no_warning(preset):
    assert mpisgi.check(preset, trial=False).warnings == []


def test_it_gives_the_papers_disk_and_how_to_run_it_faster(cli):
    output = cli("check", "paper").stdout
    for expected in ("9.645 g/cm^2", "10.23 au", "0.2339", "17845 yr", "452.6 cells", "stable from 60 to 90"):
        assert expected in output
    assert re.search("Rings expected +Yes", output)
    assert re.search('To go faster +set time.method = "implicit"', output)


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_the_json_agrees_with_the_run(cli, method):
    """An independent solver passed a contrast of 2 between 10 and 25 kyr."""
    answer = json.loads(cli("check", "ring-benchmark", "--json", "--set", f"time.method={method}").stdout)
    assert answer == mpisgi.check("ring-benchmark", {"time.method": method}).summary()
    assert (answer["rings_expected"], answer["warnings"], answer["method"]) == (True, [], method)
    assert 10e3 < answer["first_ring"]["time_yr"] < 25e3
    simulation = mpisgi.Simulation("ring-benchmark", {"time.method": method})
    simulation.integrate()
    assert simulation.steps / 2 < answer["steps"] < 2 * simulation.steps


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"grid.cells": 32}, "coarse-grid"),
        ({"gravity.softening": "3 au"}, "coarse-gravity"),
        ({"drag.method": "overlap", "dust.stokes": 1e-3}, "overlap-step"),
        ({"gas.temperature": "10 K"}, "paper-eos"),
        ({"gas.density_slope": -1}, "wall"),
        ({"time.step": "5 yr"}, "unstable-step"),
        ({"dust.velocity_dispersion": 0}, "cold-dust"),
        ({"dust.velocity_dispersion": 30}, "hot-dust"),
        ({"turbulence.alpha": 1e-3}, "idle-key"),
        (
            {"gravity.softening": "thickness", "dust.to_gas": 0, "gravity.correction": "slope"},
            "idle-key",
        ),
        ({"perturbation.kind": "wave", "perturbation.wavelength": "0.2 au"}, "coarse-seed"),
        ({"gas.toomre_q": 1.2}, "unstable-gas"),
        ({"dust.size_range": 0.1}, "idle-key"),
        ({"planetesimals.rule": "midplane", "turbulence.alpha": 1e-3}, "early-planetesimals"),
    ],
)
def test_a_setting_gets_its_warning(settings, code):
    assert code in mpisgi.check("paper-fast", settings, trial=False).warning_codes


@pytest.mark.parametrize(
    ("settings", "code", "cure"),
    [
        ({"gas.inflow": False}, "starved-edge", {"gas.inflow": True}),
        ({"dust.bins": 2, "dust.size_range": 0.1}, "few-bins", {"dust.size_range": 0.99}),
    ],
)
def test_a_warning_and_its_cure(settings, code, cure):
    assert code in mpisgi.check("drifting", settings, trial=False).warning_codes
    assert code not in mpisgi.check("drifting", settings | cure, trial=False).warning_codes


@pytest.mark.parametrize("held", [False, True])
def test_a_gap_that_viscosity_fills(held):
    """The gap's viscous time, w^2 / (3 nu), is about 25 kyr."""
    settings = {"gas.gaps": [GAP | {"held": held}], "turbulence.alpha": 1e-2, "turbulence.viscosity": True}
    settings |= {"grid.remesh": True, "grid.cells": 96, "gravity.solver": "none", "time.end": "60 kyr"}
    assert ("filling-gap" in mpisgi.check("drifting", settings).warning_codes) != held


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"time.end": "5000 yr"}, "do not grow far enough"),
        ({"gravity.softening": "3 au"}, "with the run's softening"),
        ({"gas.toomre_q": 9}, "stable at every radius"),
        ({"perturbation.kind": "none"}, "Nothing perturbs"),
        ({"gravity.solver": "none"}, "no self-gravity"),
    ],
)
def test_why_no_rings_form(settings, reason):
    answer = mpisgi.check("paper-fast", {"grid.cells": 128, "time.end": "20 kyr"} | settings)
    assert (answer.rings_expected, answer.first_ring) == (False, None)
    assert reason in answer.why


def test_the_default_disk_loses_its_dust_before_waves_grow():
    assert "dust leaves before" in mpisgi.check({}).why


def test_the_trap_lies_on_the_gaps_outer_rim():
    """The table's pressure has its maximum near 120 au."""
    ring = mpisgi.check(DISKS / "trap-called-stable.toml").first_ring
    assert (ring["origin"], ring["radius_au"]) == ("trap", pytest.approx(120, abs=5))


@pytest.mark.parametrize("amplitude", [0.05, 1e-3])
def test_only_loud_noise_is_blamed_for_the_rings(amplitude):
    answer = mpisgi.check(DISKS / "loud-noise.toml", {"perturbation.amplitude": amplitude})
    assert ("loud-noise" in answer.warning_codes) == ("pressure bumps" in answer.why) == (amplitude == 0.05)


def test_the_trial_has_the_users_terms():
    class Well(mpisgi.Term):
        acts_on = "dust"

        def acceleration(self, nodes, time):
            x = (nodes.r - 90) / 5
            return -2e-4 * x / (1 + x**4)

    stable = {"grid.cells": 128, "gas.toomre_q": 9, "time.end": "10 kyr"}
    assert not mpisgi.check("paper-fast", stable).rings_expected
    assert mpisgi.check("paper-fast", stable, [Well()]).first_ring["radius_au"] == pytest.approx(90, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rings", "codes"),
    [
        ("boulders", False, []),
        ("cold-dust-breaks", None, ["cold-dust", "wall"]),
        ("deep-gap", True, []),
        ("draining-gap", True, []),
        ("filled-gap-called-ring", False, ["filling-gap"]),
        ("loud-noise", True, ["loud-noise"]),
        ("seed-decays", False, []),
        ("spectral-turbulent", True, []),
        ("two-drifting-rings", True, ["coarse-gravity"]),
        ("young-disk", True, []),
    ],
)
def test_the_cases(name, rings, codes):
    answer = mpisgi.check(DISKS / f"{name}.toml")
    assert rings is None or answer.rings_expected == rings
    assert set(codes) <= set(answer.warning_codes) and (codes or not answer.warnings)
