"""Random disks such as observers report, on the default settings, and what is wrong with their runs.

To run some by their numbers:  python tests/cases/plausible_disks.py 0 20
"""

import random
import sys
import warnings
from contextlib import suppress
from math import exp, gamma, log, pi, sqrt
from time import process_time
from typing import NamedTuple

import numpy as np

import mpisgi
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.rings import pile_ups, rings_of

MOST_STEPS = 40_000  # a run that needs more has in effect stopped
_SOLAR_MASS_PER_AU2 = 8.885e6  # in g/cm^2
_NEAR_EDGE = 1.5  # a ratio of radii


class Draws(random.Random):
    def between(self, low, high):
        """Even in the logarithm."""
        return float(f"{exp(self.uniform(log(low), log(high))):.3g}")

    def chance(self, probability):
        return self.random() < probability


def plausible_disk(number):
    """The keys of one disk. One that is refused, such as for too steep a gap, is drawn again.

    The odd numbers have one fixed size. Of the even ones, three quarters grow and the rest have several.
    """
    draws = Draws(number)
    sizes = _one_size if number % 2 else _several_sizes if number % 8 == 4 else _growth
    while True:
        keys = _gas(draws) | _dust(draws) | sizes(draws) | {"time.end": "1 Myr"}
        with suppress(mpisgi.InputError):
            mpisgi.Simulation(keys)
            if _least_toomre_q(keys) > 1.8:  # below this, a real disk has spiral arms
                return keys


def _gas(draws):
    star, size = draws.between(0.1, 2), draws.between(25, 200)
    mass = star * (draws.between(0.04, 0.12) if draws.chance(0.3) else draws.between(0.002, 0.04))
    slope, sharpness = round(draws.uniform(-1.5, -0.3), 2), draws.choice([1, 1, 1.5, 2])
    # The density is given, and not the mass, so that the disk is the same between other edges.
    area = 2 * pi * size**2 * gamma((2 + slope) / sharpness) / sharpness
    inner = draws.choice([1, draws.between(1, 4), draws.between(3, size / 4)])
    keys = {
        "star.mass": f"{star} Msun",
        "grid.inner": f"{inner} au",
        "grid.outer": f"{size * draws.uniform(3, 7) ** (1 / sharpness):.3g} au",
        "grid.reference_radius": f"{size} au",
        "gas.surface_density": f"{mass * _SOLAR_MASS_PER_AU2 / area / exp(1):.3g} g/cm^2",
        "gas.density_slope": slope,
        "gas.taper_radius": f"{size} au",
        "gas.taper_exponent": sharpness,
        "gas.temperature": f"{draws.between(14, 32) * star**0.25 * sqrt(70 / size):.3g} K",
        "gas.temperature_slope": round(draws.uniform(-0.65, -0.35), 2),
        "turbulence.alpha": draws.between(1e-5, 1e-2) if draws.chance(0.3) else draws.between(1e-4, 3e-3),
    }
    if draws.chance(0.1):
        keys["turbulence.viscosity"] = False
    if draws.chance(0.35):
        radii = [draws.between(max(0.3 * size, 2.5 * inner), 0.7 * size), draws.between(size, 1.2 * size)]
        keys["gas.gaps"] = [_gap(draws, radius) for radius in draws.sample(radii, draws.choice([1, 1, 2]))]
    return keys


def _gap(draws, radius):
    width, depth = radius * draws.between(0.07, 0.16), round(draws.uniform(0.15, 0.9), 2)
    return {"radius": f"{radius} au", "width": f"{width:.3g} au", "depth": depth, "held": draws.chance(0.85)}


def _dust(draws):
    keys = {"dust.to_gas": draws.choice([0.01, draws.between(0.003, 0.05)])}
    if draws.chance(0.25):
        keys["dust.inflow"] = False
    if draws.chance(0.2):
        keys["planetesimals.rule"] = draws.choice(["roche", "midplane", "toomre"])
    return keys | {"perturbation.seed": draws.randrange(1000)}


def _one_size(draws):
    if draws.chance(0.25):
        return {"dust.stokes": draws.between(0.003, 0.3)}
    return {"dust.grain_radius": f"{draws.between(0.03, 5)} mm"}


def _several_sizes(draws):
    largest = {"dust.grain_radius": f"{draws.between(0.3, 10)} mm"}
    return largest | {"dust.bins": draws.choice([2, 3, 4]), "dust.size_range": draws.between(0.003, 0.3)}


def _growth(draws):
    return {"dust.growth": True, "dust.fragmentation_speed": f"{draws.between(1, 15)} m/s"}


def _least_toomre_q(keys):
    disk = mpisgi.Simulation(keys).snapshot().structure
    r = np.geomspace(_au(keys, "grid.inner"), _au(keys, "grid.outer"), 100)
    gravity = 4 * pi**2 / _SOLAR_MASS_PER_AU2
    return np.min(disk.sound_speed(r) * disk.omega(r) / (pi * gravity * disk.surface_density("gas", r)))


def _au(keys, key):
    return float(keys[key].removesuffix(" au"))


class Outcome(NamedTuple):
    """`faults` is empty for a sound run."""

    rings: bool
    steps: int
    faults: list[str]


def outcome_of(keys):
    """Run the disk to its end. Each kind of fault is listed once, where it first shows.

    A true ring may form near an edge. It is the edge's own if it is missing from the same disk with that
    edge moved away.
    """
    snapshots, steps, faults = _evolve(keys)
    found = {}
    for snapshot in snapshots:
        for fluid in (snapshot.gas, *snapshot.dusts):
            if (radius := zigzag(fluid)) is not None:
                found.setdefault(f"zigzag in the {fluid.name}", (snapshot.time_yr, radius))
    rings, inner, outer = _rings(snapshots), _au(keys, "grid.inner"), _au(keys, "grid.outer")
    suspects = _born_near_edges(rings, inner, outer)
    for snapshot in snapshots:
        piles = pile_ups(Profile(snapshot, "dust"))
        suspects += [(snapshot.time_yr, inner if edge == "inner" else outer) for edge, _ in piles]
    if suspects and not faults:
        wider = {"grid.inner": f"{inner / 2} au"}
        if any(r > sqrt(inner * outer) for _, r in suspects):
            wider["grid.outer"] = f"{outer * 1.3} au"
        true_rings = _rings(_evolve(keys | wider)[0])
        for time, r in suspects:
            if not any(abs(log(r / at)) < 0.3 and abs(time - when) < 5e4 for when, at in true_rings):
                edge = "inner" if r < sqrt(inner * outer) else "outer"
                found.setdefault(f"ring at the {edge} edge", (time, r))
    faults += [f"{what} at {r:.3g} au, from {time / 1e3:g} kyr" for what, (time, r) in found.items()]
    return Outcome(bool(rings), steps, faults)


def _born_near_edges(rings, inner, outer):
    """Those that are near an edge, and have not just drifted there from farther out."""
    suspects, sound = [], []
    for time, r in rings:
        has_drifted = any(0 < time - when <= 1e4 and r < at < 2 * r for when, at in sound)
        (sound if has_drifted or _NEAR_EDGE * inner < r < outer / _NEAR_EDGE else suspects).append((time, r))
    return suspects


def _evolve(keys):
    """The snapshots, the steps, and why the run stopped if it did. Any other error passes on."""
    sim = mpisgi.Simulation(keys)
    snapshots = [sim.snapshot()]
    try:
        while sim.time_yr < sim.config.time.end:
            if sim.steps >= MOST_STEPS:
                return snapshots, sim.steps, [f"crawls at {sim.time_yr:.3g} yr: {sim.solver.step_limit}"]
            if sim.advance(MOST_STEPS - sim.steps):
                snapshots.append(sim.snapshot())
    except mpisgi.SimulationError as error:
        return snapshots, sim.steps, [f"stopped: {error}"]
    return snapshots, sim.steps, []


def _rings(snapshots):
    """The time and the radius of every ring in every snapshot."""
    return [(ring.time, ring.radius) for each in snapshots for ring in rings_of(Profile(each, "dust"))]


def zigzag(fluid):
    """The first radius at which the density goes up and down in turn by over 5%, through seven cells.

    Cells that have drained to under a thousandth of their first density do not count.
    """
    sigma = fluid.values("sigma")
    jumps = np.diff(np.log(sigma))
    is_full = sigma > 1e-3 * fluid.values("sigma0")
    is_large = (np.abs(jumps) > 0.05) & (is_full[1:] | is_full[:-1])
    turns = (jumps[1:] * jumps[:-1] < 0) & is_large[1:] & is_large[:-1]
    starts = np.flatnonzero(np.convolve(turns, np.ones(5), "valid") == 5)
    return float(fluid.values("centers")[starts[0] + 3]) if len(starts) else None


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, *stop = map(int, sys.argv[1:])
    for number in range(first, stop[0] if stop else first + 1):
        keys, start = plausible_disk(number), process_time()
        print(number, outcome_of(keys), f"{process_time() - start:.1f} s", "" if stop else keys, flush=True)
