"""What growth, planetesimals and several dust fluids add to a step, and the run of `growing-disk`."""

import json
import math
import time
from collections.abc import Mapping

from benchmarks.figures import Figure
from benchmarks.launch import python
from benchmarks.runs import result

_TURNS, _SETTLING_STEPS = 5, 40
_SECONDS_A_TURN = 0.3
_TURBULENT = {"turbulence.alpha": 1e-4}
_GROWTH = {"dust.growth": True}
_DISKS: dict[str, tuple[str, Mapping[str, object]]] = {
    "paper-fast": ("paper-fast", _TURBULENT),
    "the same, explicit": ("paper-fast", _TURBULENT | {"time.method": "explicit"}),
    "young-disk": ("young-disk", {}),
}


def dust() -> list[Figure]:
    """The ratios of steps, which a process of their own measures, and then the preset's million years."""
    figures = [Figure(*row) for row in json.loads(python("benchmarks.dust"))]
    run = result("growing-disk")
    return [*figures, Figure("growing-disk's million years, in S", run.scalar_sums, at_most=1500)]


def _step_times(preset: str, variants: list[Mapping[str, object]]) -> list[float]:
    """The processor time of a step, changes of grid included. The variants take turns; the best counts."""
    from mpi4py import MPI  # only this process may start MPI, since the other launches mpirun

    from mpisgi.config import load
    from mpisgi.solver import Solver

    simulations = [Solver(load(preset, dict(settings)), MPI.COMM_SELF) for settings in variants]
    best, steps = [math.inf] * len(variants), []
    for simulation in simulations:
        start = time.process_time()
        simulation.advance(math.inf, _SETTLING_STEPS)
        steps.append(math.ceil(_SETTLING_STEPS * _SECONDS_A_TURN / (time.process_time() - start)))
    for _ in range(_TURNS):
        for index, (simulation, count) in enumerate(zip(simulations, steps, strict=True)):
            start = time.process_time()
            simulation.advance(math.inf, count)
            best[index] = min(best[index], (time.process_time() - start) / count)
    return best


def _ratios(label: str, preset: str, base: Mapping[str, object]) -> list[Figure]:
    changes = [{}, _GROWTH, {"planetesimals.rule": "roche"}, {"dust.bins": 8}, {"dust.bins": 64}]
    one, growing, ruled, eight, many = _step_times(preset, [{**base, **change} for change in changes])
    return [
        Figure(f"{label}: a step, ms", 1000 * one),
        Figure(f"{label}: a step with growth over one without", growing / one, at_most=1.3),
        Figure(f"{label}: with a planetesimal rule that does not hold", ruled / one),
        Figure(f"{label}: 8 dust fluids over 1", eight / one, at_most=6),
        Figure(f"{label}: 64 dust fluids over 8", many / eight, at_most=10),
    ]


if __name__ == "__main__":
    figures = [figure for label, disk in _DISKS.items() for figure in _ratios(label, *disk)]
    print(json.dumps([(each.name, each.value, each.at_least, each.at_most) for each in figures]))
