"""Run under mpirun: prints, as JSON, a digest of each case's final state on several numbers of ranks."""

import hashlib
import json
import sys

import numpy as np
from mpi4py import MPI
from own_terms.planet import Planet
from own_terms.push import Push
from own_terms.sink import Sink
from own_terms.tracer import Tracer
from solver_support import (
    CASES,
    DRIFTING,
    TURBULENT_DISK,
    configure,
)

from mpisgi.model.fields import dust_names
from mpisgi.solver import Solver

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
REMESHED = {"grid__remesh": True, "grid__split_above": 1.6, "grid__merge_below": 0.4}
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
DRAINING = RACING | {"grid__cells": 71, "dust__inflow": False, "gas__toomre_q": 10, "dust__to_gas": 0.02}
# Two sizes enter in batches until the reservoir is empty, and the disk inside the trap drains.
TRAPPING = {"grid__cells": 97, "dust__bins": 2, "dust__size_range": 0.5, "dust__grain_radius": "1 cm"}
TRAPPING |= {"grid__outer": "120 au", "gas__taper_radius": "30 au", "time__step_factor": 3}
# Remeshing measures this ring, and merges and splits its cells by its width.
NARROW_RING = {"grid__cells": 101, "grid__remesh": True, "perturbation__amplitude": 0.8}
NARROW_RING |= {"dust__velocity_dispersion": 0.03, "gravity__softening": "0.1 au"}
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
        DRIFTING,
        200,
        RACING | REMESHED,
    ),
    "no-inflow": (DRIFTING, 150, RACING | {"dust__inflow": False, "drag__method": "overlap"}),
    "turbulent": (TURBULENT_DISK, 100, RACING | {"turbulence__alpha": 1e-2}),
    "growth": (DRIFTING, 60, GROWING | PLANETESIMALS | {"gravity__softening": "thickness"}),
}
# These run only with the slow tests.
MORE_CASES = {
    "growth-no-inflow": (DRIFTING, 120, GROWING | {"dust__inflow": False}),
    "growth-explicit": (DRIFTING, 120, GROWING | {"time__method": "explicit"} | PLANETESIMALS),
    "growth-sheet": ("paper-fast", 60, WRAPPING | GRAINS | PLANETESIMALS),
    "bins": (TURBULENT_DISK, 80, BINS | PLANETESIMALS),
    "bins-explicit": (TURBULENT_DISK, 120, BINS | {"time__method": "explicit", "dust__inflow": False}),
    "bins-sheet": ("paper-fast", 60, WRAPPING | PLANETESIMALS | {"dust__bins": 3, "dust__stokes": 1}),
    "all-dust-leaves": (DRIFTING, 420, DRAINING),
    "reservoir-into-trap": ("planet-gap", 260, TRAPPING),
    "narrow-ring": ("ring-benchmark", 300, NARROW_RING),
    "strips": ("ring-benchmark", 260, STRIPS),
    "terms": (DRIFTING, 80, RACING | REMESHED | {"terms": [Planet(), Push(), Sink(), Tracer()]}),
}
for name in (
    "ring-balanced",
    "noise-multipole",
    "fewer-dust-cells",
    "sheet",
    "open-remeshed",
    "turbulent",
    "terms",
):
    preset, steps, settings = (CASES | MORE_CASES)[name]
    MORE_CASES[f"{name}-explicit"] = (preset, steps, settings | {"time__method": "explicit"})


def digest(frame, diagnostics):
    sha = hashlib.sha256(repr((frame.time, frame.step, frame.scalars, diagnostics)).encode())
    for values in frame.values.values():
        for array in values.values():
            sha.update(np.ascontiguousarray(array).tobytes())
    return sha.hexdigest()


def finish(config, terms, comm, steps, source=None):
    simulation = Solver(config, comm, source, terms=terms)
    simulation.advance(np.inf, steps)
    return WholeFrame.of(simulation, comm), simulation.diagnostics()


def main(names):
    """The world's seven ranks run each case together, and as groups of 1, 2 and 3 beside a seventh that
    takes over, halfway, the run of all seven."""
    world = MPI.COMM_WORLD
    group = world.Split([0, 1, 1, 2, 2, 2, 3][world.rank])
    results = {}
    for name in names:
        preset, steps, settings = (CASES | MORE_CASES)[name]
        settings = dict(settings)
        terms = settings.pop("terms", [])
        config = configure(preset, **settings)
        halfway, _ = finish(config, terms, world, steps // 2)
        found = {"7": digest(*finish(config, terms, world, steps))}
        if world.rank == 6:
            found["7 then 1"] = digest(*finish(config, terms, group, steps - steps // 2, halfway))
        else:
            frame, diagnostics = finish(config, terms, group, steps)
            found[str(group.size)] = digest(frame, diagnostics)
            found["new nodes"] = (
                int(frame.scalars[f"{dust_names(config.dust.bins)[-1]}_next_id"]) - config.dust.cells - 1
            )
            found["planetesimals"] = diagnostics["planetesimal_mass_g"]
        results[name] = {key: value for part in world.allgather(found) for key, value in part.items()}
    if world.rank == 0:
        print(json.dumps(results))


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
