"""What is asked of the best model before its errors are believed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import chdtrc

from mpisgi.config import Config
from mpisgi.driver.advice import advice
from mpisgi.driver.variations import variations
from mpisgi.errors import MpisgiError
from mpisgi.fitting.least_squares import (
    CHANGE_OF_LIGHT,
    Problem,
    Search,
    Start,
    differentiate,
    improve,
    together,
)
from mpisgi.fitting.likelihood import Likelihood
from mpisgi.fitting.models import Models, chi2_of
from mpisgi.fitting.posterior import curvature_draws
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.linear.radial_scan import sample_radii
from mpisgi.observing.emission import FINE

_UNLIKELY = 1e-3  # the chance of so large a chi^2, below which a fit is poor
_POLISHES, _POLISHED, _LONGEST_DIFFERENCE = 3, 0.05, 0.1
PROBES = 8
_SPIRALS = 1.5  # the Toomre Q below which they grow
_FINER_STEPS = 4  # twice the cells may take this many times the steps
_ABOVE_ROUGHNESS = 0.01  # a change of the light that the solver's own jumps do not reach


def run_model(likelihood: Likelihood, place: Array, variation: str, poll: Callable[[], None]) -> Array:
    """The residuals at a place, perhaps with more "cells" or with "seed-N"; or chi^2 at all "ages"."""
    if variation == "ages":
        return likelihood.scan_ages(place, poll)
    config = likelihood.config(likelihood.prior_transform(place))
    if variation.startswith("seed-"):
        config = config.with_overrides({"perturbation.seed": int(variation.removeprefix("seed-"))})
    elif variation == "cells":
        finer = next(each.config for each in variations(config)[0] if each.name == variation)
        return likelihood.residuals(likelihood.evolve(finer, poll, _FINER_STEPS), FINE)
    return likelihood.residuals(likelihood.evolve(config, poll))


def is_same_model(likelihood: Likelihood, stored: Mapping[str, np.ndarray]) -> bool:
    """Whether a checkpoint's first start comes out again. Nothing else tells that a term was edited."""
    if "start_place" not in stored:
        return True
    try:
        residuals = run_model(likelihood, stored["start_place"][0], "", lambda: None)
    except MpisgiError:
        return False
    return not _differ(residuals, stored["start_residuals"][0], likelihood.signal)


def doubts_of_disk(config: Config) -> list[str]:
    """What a run would warn of at its start. A fit also drifts to heavy gas, most of all without gravity."""
    disk = Disk(config)
    found, radii = advice(disk), sample_radii(disk, 65)
    q, radius = min(zip(disk.toomre_q(radii), radii, strict=True))
    heavy = (
        f"Toomre's Q starts at {q:.2g} near {radius:.3g} au. So heavy a disk would form spirals, which no "
        "axisymmetric model has. Bound the gas's mass lower, and free dust.to_gas."
    )
    return [words for _, words in found] + [heavy] * bool(q < _SPIRALS and "unstable-gas" not in dict(found))


def _differ(residuals: Array, others: Array, signal: float) -> bool:
    """By more than the data's errors, and than the solver's own jumps."""
    return bool(np.linalg.norm(residuals - others) > max(1, _ABOVE_ROUGHNESS * signal))


@dataclass(frozen=True)
class Checked:
    """The best model, and chi^2 of its reruns, which is infinite for one that failed.

    `temperature` is the factor by which the data's variances are raised for the errors. `misfit` is how far
    chi^2 / temperature typically lies from the parabola within the errors, and `impossible` the number of the
    PROBES there that were refused or failed.
    """

    best: Start
    finer: float
    seeds: Array
    depends_on_seed: bool
    is_poor: bool
    temperature: float
    draws: Array
    misfit: float
    impossible: int

    def arrays(self) -> dict[str, np.ndarray]:
        """For a checkpoint."""
        values = vars(self) | vars(self.best)
        return {f"checked_{name}": np.array(value) for name, value in values.items() if name != "best"}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `arrays`."""

        def values(kind: type) -> list[Any]:
            stored = (arrays[f"checked_{name}"] for name in kind.__annotations__ if name != "best")
            return [each if each.ndim else each.item() for each in stored]

        return cls(Start(*values(Start)), *values(cls))


def check(models: Models, problem: Problem, start: Start, seed: int) -> Checked:
    """Polish a descent's end, and rerun it. `seed` is that of the draws."""
    models.progress.show("Checks", 0, 1, "the curvature, a finer grid and other seeds")
    best = Start(start.place, start.residuals, start.jacobian)
    together(models, [_polish(best, problem)])
    reruns = ["cells", *(f"seed-{each}" for each in problem.seeds)]
    finer, *reseeded = models([best.place] * len(reruns), reruns)
    seeds = np.array([chi2_of(each) for each in reseeded])
    depends_on_seed = any(
        _differ(each, best.residuals, problem.signal) for each in reseeded if each is not None
    )
    # A seed that happens to put its rings in the right places is luck, so the others judge the fit.
    typical = max(best.chi2, seeds[np.isfinite(seeds)].mean()) if depends_on_seed else best.chi2
    freedom = max(problem.beams - len(best.place), 1.0)
    is_poor = bool(chdtrc(freedom, best.chi2) < _UNLIKELY)
    temperature = max(float(typical / freedom), 1.0) if is_poor or depends_on_seed else 1.0
    draws = curvature_draws(best, temperature, seed)
    parabola = [chi2_of(best.residuals + best.jacobian @ (each - best.place)) for each in draws[:PROBES]]
    misses = np.abs(np.subtract([chi2_of(each) for each in models(draws[:PROBES])], parabola))
    misfit, impossible = float(np.sort(misses)[PROBES // 2]) / temperature, int(np.isinf(misses).sum())
    return Checked(
        best, chi2_of(finer), seeds, depends_on_seed, is_poor, temperature, draws, misfit, impossible
    )


def _polish(best: Start, problem: Problem) -> Search:
    """Central differences across the errors themselves give the curvature that holds there."""
    for _ in range(_POLISHES):
        before, unit = best.chi2, problem.unit(best.chi2)
        change = max(unit**0.5, CHANGE_OF_LIGHT * problem.signal)
        yield from differentiate(best, change, _LONGEST_DIFFERENCE, both_ways=True)
        yield from improve(best, _POLISHED * unit)
        if before - best.chi2 < _POLISHED * unit:
            return
