"""Run under mpirun: prints, as JSON, a digest of each case's final state on several numbers of ranks."""

import hashlib
import json
import sys

import numpy as np
from mpi4py import MPI
from solver_support import WholeFrame, configure

from mpisgi.solver import Simulation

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
CASES = {
    "ring-balanced": ("ring-benchmark", 40, CROSSING | {"gravity__solver": "ring"}),
    "ring-overlap": ("paper", 40, CROSSING | {"perturbation__kind": "wave"}),
    "noise-multipole": ("paper-fast", 60, {"grid__cells": 509, "gravity__correction": "slope"}),
    "fewer-dust-cells": ("ring-benchmark", 60, CROSSING | {"grid__cells": 401, "dust__cells": 131}),
    "sheet": (
        "paper-fast",
        40,
        {"grid__geometry": "sheet", "grid__cells": 61, "perturbation__kind": "modes"}
        | {
            "perturbation__shortest_wavelength": "10 au",
            "perturbation__amplitude": 0.2,
            "turbulence__alpha": 1e-2,
            "turbulence__viscosity": True,
        },
    ),
    "open-remeshed": (
        "drifting",
        200,
        RACING | {"grid__remesh": True, "grid__split_above": 1.6, "grid__merge_below": 0.4},
    ),
    "no-inflow": ("drifting", 150, RACING | {"dust__inflow": False, "drag__method": "overlap"}),
    "turbulent": ("turbulent", 100, RACING | {"turbulence__alpha": 1e-2}),
}


def digest(frame, diagnostics):
    sha = hashlib.sha256(repr((frame.time, frame.step, frame.scalars, diagnostics)).encode())
    for values in frame.values.values():
        for array in values.values():
            sha.update(np.ascontiguousarray(array).tobytes())
    return sha.hexdigest()


def finish(config, comm, steps, source=None):
    simulation = Simulation(config, comm, source)
    simulation.advance(np.inf, steps)
    return WholeFrame.of(simulation, comm), simulation.diagnostics()


def main(names):
    """The world's seven ranks run each case together, and as groups of 1, 2 and 3 beside a seventh that
    takes over, halfway, the run of all seven."""
    world = MPI.COMM_WORLD
    group = world.Split([0, 1, 1, 2, 2, 2, 3][world.rank])
    results = {}
    for name in names:
        preset, steps, settings = CASES[name]
        config = configure(preset, **settings)
        halfway, _ = finish(config, world, steps // 2)
        found = {"7": digest(*finish(config, world, steps))}
        if world.rank == 6:
            found["7 then 1"] = digest(*finish(config, group, steps - steps // 2, halfway))
        else:
            frame, diagnostics = finish(config, group, steps)
            found[str(group.size)] = digest(frame, diagnostics)
            found["new nodes"] = int(frame.scalars["dust_next_id"]) - config.dust.cells - 1
        results[name] = {key: value for part in world.allgather(found) for key, value in part.items()}
    if world.rank == 0:
        print(json.dumps(results))


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
