"""What growth, planetesimals and several dust fluids add to a step."""

import json
import math
import time
from collections.abc import Mapping

import mpisgi
from benchmarks.figures import Figure
from benchmarks.launch import python

_TURNS, _STEPS_A_TURN = 5, {"implicit": 10, "explicit": 400}
_TURBULENT = {"turbulence.alpha": 1e-4}
_GROWTH = {"dust.growth": True}
_DISKS: dict[str, tuple[str, Mapping[str, object]]] = {
    "paper-fast": ("paper-fast", _TURBULENT),
    "the same, explicit": ("paper-fast", _TURBULENT | {"time.method": "explicit"}),
    "young-disk": ("young-disk", {}),
}


def dust() -> list[Figure]:
    """The ratios of steps, which a process of their own measures."""
    return [Figure(*row) for row in json.loads(python("benchmarks.dust"))]


def _step_times(preset: str, variants: list[Mapping[str, object]]) -> list[float]:
    """The processor time of a step, changes of grid included. The variants take turns; the best counts."""
    simulations = [mpisgi.Simulation(preset, set=settings) for settings in variants]
    best = [math.inf] * len(variants)
    for _ in range(_TURNS):
        for index, simulation in enumerate(simulations):
            solver, steps = simulation.solver, _STEPS_A_TURN[simulation.config.time.method]
            start, rejected = time.process_time(), solver.rejected_steps
            solver.advance(math.inf, steps)
            tried = steps + solver.rejected_steps - rejected
            best[index] = min(best[index], (time.process_time() - start) / tried)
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
