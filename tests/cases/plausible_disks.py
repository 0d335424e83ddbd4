"""Random disks that a user might set up, each of which runs in a second or two, and what their runs do."""

import random
import re
from contextlib import suppress
from math import exp, log, sqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np
from support import PAPER

import mpisgi
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.rings import pile_ups, rings_of
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import loads

TABLES = Path(__file__).parent / "disks"
MOST_STEPS = 6000  # most runs need under 1,000, and those that need more than this are cut short


class Draws(random.Random):
    def between(self, low, high):
        """Even in the logarithm."""
        return float(f"{exp(self.uniform(log(low), log(high))):.3g}")

    def chance(self, probability):
        return self.random() < probability


def plausible_disk(seed):
    """The keys of one disk. One that is refused, such as for too steep a gap, is drawn again."""
    draws = Draws(seed)
    while True:
        with suppress(mpisgi.InputError):
            keys = _keys(draws)
            Disk(loads(PAPER, keys))
            return keys


def _keys(draws):
    keys = {"star.mass": f"{draws.between(0.5, 2)} Msun"}
    radius = draws.between(40, 140)
    shape = draws.choices([_sheet, _uniform_disk, _power_law_disk, _tabulated_disk], [12, 10, 68, 10])[0]
    keys |= shape(draws, radius) | _dust(draws)
    if keys["grid.geometry"] == "disk":
        keys["grid.remesh"] = draws.chance(0.6) or "gas.gaps" in keys or "gas.profile" in keys
    if keys["grid.boundary"] == "fixed":
        keys["turbulence.viscosity"] = False  # it would drive the dust against the wall
    disk = Disk(loads(PAPER, keys))
    radius, height = disk.reference_radius, float(disk.thickness("gas", disk.reference_radius))
    return keys | _gravity(draws, keys, height) | _perturbation(draws, radius, height) | _time(draws, keys)


def _gas(draws, radius):
    heat = draws.choice(
        [
            {"gas.temperature": f"{draws.between(10, 40)} K"},
            {"gas.aspect_ratio": draws.between(0.04, 0.1)},
            {"gas.sound_speed": f"{draws.between(180, 350)} m/s"},
        ]
    )
    return heat | {
        "grid.reference_radius": f"{radius} au",
        "gas.eos": "isothermal" if draws.chance(0.85) else "piecewise",
        "gas.toomre_q": draws.between(1.9, 6),
        "gas.frozen": draws.chance(0.05),
    }


def _sheet(draws, radius):
    return _gas(draws, radius) | {
        "grid.geometry": "sheet",
        "grid.boundary": "periodic",
        "grid.inner": f"{radius} au",
        "grid.outer": f"{radius * (1 + draws.between(0.1, 0.3)):.4g} au",
        "grid.cells": draws.choice([64, 96, 128]),
        "gas.headwind": f"{draws.choice([0, draws.between(5, 30)])} m/s",
    }


def _grid(draws, inner, outer, boundary):
    return {
        "grid.geometry": "disk",
        "grid.boundary": boundary,
        "grid.inner": f"{inner:.4g} au",
        "grid.outer": f"{outer:.4g} au",
        "grid.cells": draws.choice([128, 192, 256]),
        "grid.spacing": draws.choice(["uniform", "log"]),
    }


def _uniform_disk(draws, radius):
    edges = radius * draws.uniform(0.55, 0.8), radius * draws.uniform(1.15, 1.35)
    return _gas(draws, radius) | _grid(draws, *edges, "fixed")


def _open_edges(draws):
    return {"dust.inflow": draws.choice([True, False, "reservoir"]), "gas.inflow": draws.chance(0.9)}


def _power_law_disk(draws, radius):
    edges = radius * draws.uniform(0.35, 0.65), radius * draws.uniform(1.4, 2)
    keys = _gas(draws, radius) | _grid(draws, *edges, "open") | _open_edges(draws)
    keys |= {
        "gas.density_slope": round(draws.uniform(-1.5, -0.5), 2),
        "gas.temperature_slope": round(draws.uniform(-0.7, -0.3), 2),
        "turbulence.alpha_slope": draws.choice([0, 0, 0, 0.5]),
    }
    if draws.chance(0.6):
        keys["gas.taper_radius"] = f"{radius * draws.between(1, 2.5):.3g} au"
        keys["gas.taper_exponent"] = draws.choice([1, 1, 1.5, 2])
    if draws.chance(0.2):
        del keys["gas.toomre_q"]
        keys["gas.mass"] = f"{draws.between(0.02, 0.09)} Msun"
    if draws.chance(0.18):
        gap = {"radius": f"{radius} au", "width": f"{radius * draws.between(0.06, 0.14):.3g} au"}
        depth = draws.choice([draws.between(0.1, 0.8), draws.between(0.1, 0.8), -draws.between(0.1, 0.6)])
        keys["gas.gaps"] = [gap | {"depth": depth, "held": draws.chance(0.7)}]
    return keys


def _tabulated_disk(draws, radius):
    table = draws.choice(["wide-gap.csv", "young-disk.csv", "draining-gap.csv"])
    keys = _grid(draws, draws.uniform(40, 50), draws.uniform(130, 190), "open") | _open_edges(draws)
    keys |= {"grid.reference_radius": "90 au", "gas.eos": "isothermal", "gas.profile": str(TABLES / table)}
    return keys | {"star.mass": f"{draws.between(1.5, 2)} Msun"}


def _dust(draws):
    keys = {"dust.to_gas": draws.between(0.02, 0.3), "dust.epstein": draws.choice(["paper", "dustpy"])}
    keys |= draws.choice(
        [{"dust.stokes": draws.between(0.04, 1)}, {"dust.grain_radius": f"{draws.between(0.6, 8)} mm"}]
    )
    if draws.chance(0.15):
        keys |= {"dust.bins": draws.choice([2, 3, 4]), "dust.size_range": draws.between(0.01, 0.3)}
    if draws.chance(0.35):
        return keys | {"dust.velocity_dispersion": draws.between(0.05, 0.2)}
    keys |= {
        "dust.velocity_dispersion": "turbulent",
        "turbulence.alpha": draws.between(1e-4, 3e-3),
        "turbulence.diffusion": True,
        "turbulence.viscosity": draws.chance(0.5),
        "planetesimals.rule": draws.choices(["none", "roche", "midplane", "toomre"], [82, 6, 6, 6])[0],
    }
    if "dust.grain_radius" in keys and "dust.bins" not in keys and draws.chance(0.35):
        keys["dust.grain_radius"] = f"{draws.between(0.01, 1)} mm"
        keys |= {"dust.growth": True, "dust.fragmentation_speed": f"{draws.between(2, 15)} m/s"}
    return keys


def _gravity(draws, keys, height):
    if "turbulence.alpha" in keys and draws.chance(0.7):
        rule = {"gravity.softening": "thickness"}
    else:
        length = f"{height * draws.between(0.02, 0.08):.3g} au"
        rule = {"gravity.softening": draws.choices(["cell", length, "quarter-cell"], [4, 4, 2])[0]}
        rule["gravity.correction"] = draws.choices(["none", "slope", "paper"], [90, 5, 5])[0]
    if keys["grid.boundary"] == "open":
        rule["gravity.background"] = draws.chance(0.8)
    return rule | {"gravity.solver": draws.choices(["multipole", "ring", "none"], [90, 5, 5])[0]}


def _perturbation(draws, radius, height):
    kind = draws.choices(["modes", "wave", "noise", "none"], [45, 25, 18, 12])[0]
    keys = {"perturbation.kind": kind, "perturbation.seed": draws.randrange(1000)}
    if kind == "noise":
        return keys | {"perturbation.amplitude": draws.between(1e-4, 1e-2)}
    keys["perturbation.amplitude"] = draws.between(0.003, 0.1)
    if kind == "modes":
        shortest = height * draws.between(0.5, 1.2)
        keys["perturbation.shortest_wavelength"] = f"{shortest:.3g} au"
        keys["perturbation.longest_wavelength"] = f"{4 * shortest:.3g} au"
    if kind == "wave":
        keys["perturbation.wavelength"] = f"{height * draws.between(0.8, 2.5):.3g} au"
        keys["perturbation.envelope"] = f"{0.2 * radius:.3g} au"
        keys["perturbation.crest"] = f"{1.05 * radius:.4g} au"
    return keys


def _time(draws, keys):
    """From 20 to 60 orbits midway between the edges, or fewer with the slower explicit method."""
    mass, inner, outer = (float(keys[key].split()[0]) for key in ("star.mass", "grid.inner", "grid.outer"))
    orbit = sqrt(sqrt(inner * outer) ** 3 / mass)
    explicit = draws.chance(0.08)
    end = orbit * (draws.between(3, 8) if explicit else draws.between(20, 60))
    method = {"time.method": "explicit"} if explicit else {"time.step_factor": draws.choice([1, 1, 1, 2])}
    return method | {"time.end": f"{end:.0f} yr", "output.snapshot_every": f"{end / 12:.0f} yr"}


class Outcome(NamedTuple):
    """`faults` is empty for a sound run."""

    rings: bool
    steps: int
    faults: list[str]


def outcome_of(keys, folder, expected_steps):
    """Run the disk. An error that is not one of mpisgi's own passes on."""
    faults = []
    try:
        run = mpisgi.run(loads(PAPER, keys), folder, quiet=True, overwrite=True, max_steps=MOST_STEPS)
    except mpisgi.SimulationError as error:
        run = mpisgi.open(folder)
        faults.append(f"stopped: {error}")
    if run.status != "finished" and not faults and expected_steps < MOST_STEPS / 3:
        faults += (
            [] if _has_warned_of_its_step(folder) else ["crawls, with no warning before or during the run"]
        )
    disk = Disk(run.config)
    rings = []
    for snapshot in run:
        dust = Profile(snapshot, "dust")
        rings += rings_of(dust)
        for edge, _ in pile_ups(dust) if disk.config.grid.boundary == "open" else ():
            # A ring that formed nearby may be on its way out.
            if not any(abs(log(ring.radius / getattr(disk, edge))) < 0.4 for ring in rings):
                faults.append(f"dust piles up at the {edge} edge")
        faults += [
            f"zigzag in the {fluid.name}" for fluid in (snapshot.gas, *snapshot.dusts) if _zigzags(fluid)
        ]
    return Outcome(bool(rings), run.describe()["step"], sorted(set(faults)))


def _has_warned_of_its_step(folder):
    """The banner's warnings come before the first line of progress."""
    _, _, after_banner = (Path(folder) / "run.log").read_text(encoding="utf-8").partition("%")
    return bool(re.search("Warning: .*step", after_banner))


def _zigzags(fluid):
    """Whether the density goes up and down in turn by over 20%, through seven cells. Drained cells do
    not count, and nor do those of collapsed rings, between which a gap may rightly be one cell."""
    sigma = fluid.values("sigma")
    jumps = np.diff(np.log(sigma))
    contrast = sigma / fluid.values("sigma0")
    is_large = (np.abs(jumps) > 0.2) & ((contrast > 0.01) & (contrast < 10))[1:]
    turns = (jumps[1:] * jumps[:-1] < 0) & is_large[1:] & is_large[:-1]
    return bool(len(turns) >= 5 and np.convolve(turns, np.ones(5), "valid").max() == 5)
