"""mpirun -n 7 python rank_cases.py FOLDER CASE...  prints digests of each case, by the number of ranks."""

import hashlib
import json
import sys
from pathlib import Path

from mpi4py import MPI
from own_terms.blow import Blow
from own_terms.closures import Stirred
from own_terms.planet import Planet
from own_terms.push import Push
from own_terms.sink import Sink
from own_terms.tracer import Tracer
from solver_support import CASES as DISKS
from solver_support import DRIFTING, TURBULENT_DISK, configure, fields, take_steps

import mpisgi

# A strong wave pushes the dust many cells from the gas of the same index, and goes on moving it.
CROSSING = {
    "grid__cells": 251,
    "perturbation__amplitude": 0.9,
    "perturbation__wavelength": "53 au",
    "gravity__softening": "cell",
}
# Warm gas and St = 1 drive the dust through the edges, and through many gas cells, in a few hundred steps.
RACING = {
    "grid__cells": 211,
    "gas__sound_speed": "400 m/s",
    "dust__stokes": 1,
    "perturbation__amplitude": 0.5,
}
REMESHED = {"grid__remesh": True}
GRAINS = {
    "dust__growth": True,
    "dust__grain_radius": "1 cm",
    "dust__fragmentation_speed": "60 m/s",
    "dust__velocity_dispersion": "turbulent",
    "turbulence__alpha": 3e-3,
    "turbulence__diffusion": True,
}
GROWING = {key: value for key, value in RACING.items() if key != "dust__stokes"} | REMESHED | GRAINS
BINS = RACING | REMESHED | {"dust__bins": 3, "dust__size_range": 0.01}
PLANETESIMALS = {"planetesimals__rule": "midplane", "dust__to_gas": 0.12, "turbulence__alpha": 3e-3}
# The dust goes right round this sheet.
WRAPPING = {
    "grid__geometry": "sheet",
    "grid__inner": "96 au",
    "grid__outer": "104 au",
    "grid__cells": 61,
    "gas__headwind": "150 m/s",
    "perturbation__kind": "wave",
    "perturbation__wavelength": "8 au",
    "perturbation__amplitude": 0.2,
}
# Rings sweep up the dust, and leave gaps of cells so wide that they pull as strips.
STRIPS = {
    "grid__cells": 131,
    "perturbation__amplitude": 0.9,
    "dust__stokes": 1,
    "dust__bins": 3,
    "dust__size_range": 0.3,
    "gravity__softening": "thickness",
    "turbulence__alpha": 1e-4,
    "planetesimals__rule": "toomre",
}
# The dust drains from behind a closed edge, until only resting cells are left.
DRAINING = RACING | {"grid__cells": 251, "dust__inflow": False, "gas__toomre_q": 10, "dust__to_gas": 0.02}
# Two sizes enter in batches until the reservoir is empty, and the disk inside the trap drains.
TRAPPING = {"grid__cells": 97, "dust__bins": 2, "dust__size_range": 0.5, "dust__grain_radius": "3 mm"}
TRAPPING |= {
    "grid__outer": "120 au",
    "dust__growth": False,
    "dust__inflow": "reservoir",
    "turbulence__alpha": 1e-3,
}
# Remeshing measures this ring, and merges and splits its cells by its width.
NARROW_RING = {"grid__cells": 101, "grid__remesh": True, "perturbation__amplitude": 0.8}
NARROW_RING |= {"dust__velocity_dispersion": 0.03, "gravity__softening": "0.1 au"}
SHEET = {
    "grid__geometry": "sheet",
    "grid__cells": 61,
    "turbulence__alpha": 1e-2,
    "turbulence__viscosity": True,
}
SHEET |= {
    "perturbation__kind": "modes",
    "perturbation__shortest_wavelength": "10 au",
    "perturbation__amplitude": 0.2,
}
# A real disk on the defaults, whose dust is suddenly blown together, so that steps are rejected.
BLOWN = {"grid__inner": "40 au", "grid__outer": "140 au", "grid__cells": 101, "dust__stokes": 0.3}
BLOWN |= {"terms": [Blow(60)]}
# This smooth dust passes more gas cells in one step than the first ghosts cover.
OUTRUNNING = WRAPPING | {"grid__cells": 251, "perturbation__amplitude": 1e-3, "dust__to_gas": 1e-4}
# A coarse distribution of sizes that sticks, breaks and sorts within a few steps.
SIZES = {"dust__growth": "coagulation", "dust__smallest_radius": "0.3 mm", "dust__bins_per_decade": 4}
# One planet appears and migrates while another's gap opens, beside a dead zone and a snow line.
PLANETS = {
    "grid__inner": "10 au",
    "grid__outer": "120 au",
    "grid__cells": 75,
    "time__end": "30 kyr",
    "turbulence__alpha": [["15 au", 2e-3], ["20 au", 1e-2]],
    "turbulence__dust_alpha": 1e-3,
    "dust__fragmentation_speed": [["25 au", "2 m/s"], ["28 au", "10 m/s"]],
    "dust__to_gas": 0.1,
    "dust__grain_radius": "1 mm",
    "planetesimals__rule": "streaming",
    "planets": [
        {"mass": "2 Mjup", "radius": "30 au"},
        {"mass": "1 Mjup", "radius": "70 au", "start": "40 yr", "final_radius": "60 au"},
    ],
}
# Each has a configuration, a number of steps, and changes to the configuration.
CASES = {
    "ring-balanced": ("ring-benchmark", 6, CROSSING | {"gravity__solver": "ring"}),
    "ring-overlap": ("paper", 20, CROSSING | {"perturbation__kind": "wave"}),
    "sheet": ("paper-fast", 8, SHEET),
    "open-remeshed": (DRIFTING, 16, RACING | REMESHED),
    "growth": (DRIFTING, 12, GROWING | PLANETESIMALS | {"gravity__softening": "thickness"}),
    "coagulation": (DRIFTING, 10, GROWING | PLANETESIMALS | SIZES | {"gravity__softening": "thickness"}),
    "bins": (TURBULENT_DISK, 8, BINS | PLANETESIMALS),
    "terms": (DRIFTING, 10, RACING | REMESHED | {"terms": [Planet(), Push(), Sink(), Tracer()]}),
    "planets": ({}, 12, PLANETS | {"terms": [Stirred()]}),
    "blown": ({}, 16, BLOWN),
    "outrunning": ("paper-fast", 10, OUTRUNNING),
}
# These run only with the slow tests.
MORE_CASES = {
    "noise-multipole": ("paper-fast", 40, {"grid__cells": 509, "gravity__correction": "slope"}),
    "fewer-dust-cells": ("ring-benchmark", 40, CROSSING | {"grid__cells": 401, "dust__cells": 131}),
    "no-inflow": (DRIFTING, 150, RACING | {"dust__inflow": False, "drag__method": "overlap"}),
    "turbulent": (TURBULENT_DISK, 50, RACING | {"turbulence__alpha": 1e-2}),
    "growth-no-inflow": (DRIFTING, 60, GROWING | {"dust__inflow": False}),
    "growth-sheet": ("paper-fast", 40, WRAPPING | GRAINS | PLANETESIMALS),
    "coagulation-sheet": ("paper-fast", 40, WRAPPING | GRAINS | PLANETESIMALS | SIZES),
    "coagulation-no-inflow": (DRIFTING, 60, GROWING | SIZES | {"dust__inflow": False}),
    "coagulation-planets": ({}, 40, PLANETS | {"dust__growth": "coagulation", "dust__bins_per_decade": 4}),
    "coagulation-blown": (
        {},
        24,
        {key: BLOWN[key] for key in BLOWN if key != "dust__stokes"} | GRAINS | SIZES,
    ),
    "bins-sheet": ("paper-fast", 40, WRAPPING | PLANETESIMALS | {"dust__bins": 3, "dust__stokes": 1}),
    "all-dust-leaves": (DRIFTING, 200, DRAINING),
    "reservoir-into-trap": (DISKS / "trap-one-cell.toml", 120, TRAPPING),
    "narrow-ring": ("ring-benchmark", 150, NARROW_RING),
    "strips": ("ring-benchmark", 120, STRIPS),
    "open-gaps": ({}, 300, PLANETS | {"planets": [{"mass": "1 Mjup", "radius": "14 au"}]}),
    "closures-sheet": ("paper-fast", 40, WRAPPING | GRAINS | {"terms": [Stirred()]}),
    "default-disk": ({}, 100, {"grid__cells": 96}),
}
for name in (
    "ring-balanced",
    "sheet",
    "open-remeshed",
    "growth",
    "coagulation",
    "bins",
    "terms",
    "planets",
    "closures-sheet",
    "fewer-dust-cells",
    "turbulent",
):
    config, _, settings = (CASES | MORE_CASES)[name]
    MORE_CASES[f"{name}-explicit"] = (config, 80, settings | {"time__method": "explicit"})


def digest(simulation):
    sha = hashlib.sha256(repr((simulation.time_yr, simulation.steps, simulation.diagnostics())).encode())
    for group in vars(fields(simulation)).values():
        for array in vars(group).values():
            sha.update(array.tobytes())
    return sha.hexdigest()


def run_case(name, checkpoint, world, group):
    """The world's seven ranks run it together. Then groups of 1, 2 and 3 run it, while the seventh goes on
    from what all seven saved halfway."""
    config, steps, settings = (CASES | MORE_CASES)[name]
    terms = settings.get("terms", [])
    config = configure(config, **{key: value for key, value in settings.items() if key != "terms"})
    together = mpisgi.Simulation(config, terms=terms, comm=world)
    first_halo = together.solver._physics.halo
    take_steps(together, steps // 2)
    together.save(checkpoint)
    take_steps(together, steps - together.steps)
    found = {"7": digest(together), "halo widened": together.solver._physics.halo != first_halo}
    if world.rank == 6:
        simulation = mpisgi.Simulation.load(checkpoint, terms=terms, comm=group)
    else:
        simulation = mpisgi.Simulation(config, terms=terms, comm=group)
    take_steps(simulation, steps - simulation.steps)
    found["7 then 1" if world.rank == 6 else str(group.size)] = digest(simulation)
    if world.rank == 0:
        snapshot, totals = simulation.snapshot(), simulation.diagnostics()
        found["new nodes"] = bool(snapshot.dusts[-1].id.max() > config.dust.cells)
        found["planetesimals"] = totals["planetesimal_mass_g"] > 0
        # On one rank only a sheet has ghosts, for lack of which a step may also be rejected.
        found["rejected steps"] = simulation.solver.rejected_steps > 0 and config.grid.geometry == "disk"
        found["reservoir used"] = config.dust.inflow == "reservoir" and totals["dust_mass_in_g"] > 0
    return {key: value for part in world.allgather(found) for key, value in part.items()}


if __name__ == "__main__":
    folder, *names = sys.argv[1:]
    world = MPI.COMM_WORLD
    group = world.Split([0, 1, 1, 2, 2, 2, 3][world.rank])
    results = {name: run_case(name, Path(folder) / f"{name}.h5", world, group) for name in names}
    if world.rank == 0:
        print(json.dumps(results))
