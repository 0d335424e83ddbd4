"""The least chi^2 within the bounds, by Levenberg and Marquardt's method from several starts.

With the residuals r and their Jacobian J, a step d is the one within the bounds that minimises

    |r + J d|^2 + damping |d|^2

SciPy's own solvers ask for one model at a time. Here all starts advance together, so that each batch has work
for many ranks, and starts that fall behind are dropped.

The adaptive step and grid make a model's light rough, by 1e-4 to 3e-3. So a difference is taken over a step
that changes the light by some percent, and along the principal axes of the last Jacobian, where a weakly
determined combination of parameters gets a long step of its own.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from mpisgi.errors import SimulationError
from mpisgi.fitting.likelihood import AGES
from mpisgi.fitting.models import Models, chi2_of
from mpisgi.model.fields import Array

# Asks for models by yielding places, and is sent their residuals.
Search = Generator[list[Array], list[Array | None], Any]

MOST_ROUNDS = 40
CHANGE_OF_LIGHT = 0.03
_TRIALS_PER_PARAMETER = 8
_CUTS = {3: 2, 6: 4}  # after these rounds, one start in so many goes on
_LAST_CUT, _HOPELESS = 10, 10.0  # from this round, so does only a start within this chi^2 of the best
_SETTLED = 0.05  # a gain in chi^2
_FIRST_REACH, _LEAST_REACH, _ATTEMPTS = 0.2, 1e-5, 4
_USUAL_DIFFERENCE, _LONGEST_DIFFERENCE, _NEAR_BOUND = 0.01, 0.05, 0.02


@dataclass
class Start:
    """One descent. `reach` is the length of step over which its Jacobian is trusted."""

    place: Array
    residuals: Array
    jacobian: Array
    reach: float = _FIRST_REACH
    is_active: bool = True

    @property
    def chi2(self) -> float:
        return chi2_of(self.residuals)


@dataclass(frozen=True)
class Problem:
    """`signal` is the norm of the data over their errors, and `age` the age's place among the parameters.

    `seeds` are other ones for the disk's perturbation, if that is random.
    """

    guess: Array
    beams: float
    signal: float
    age: int | None = None
    seeds: tuple[int, ...] = ()

    def unit(self, chi2: float) -> float:
        """The change of chi^2 that matters. It is 1, unless the model misses the data by far."""
        return max(1.0, chi2 / self.beams)


def descend(models: Models, problem: Problem, count: int, seed: int) -> list[Start]:
    """The ends of `count` descents, best first. One that is still active ran out of rounds."""
    fields = Start.__annotations__

    def commit(starts: list[Start], rounds: int) -> None:
        rows = {f"start_{name}": np.array([getattr(each, name) for each in starts]) for name in fields}
        models.commit(**rows, rounds=np.array(rounds))

    if "rounds" not in models.state:
        commit(_first_starts(models, problem, count, seed), 0)
    starts = [Start(*row) for row in zip(*(models.state[f"start_{name}"] for name in fields), strict=True)]
    for number in range(int(models.state["rounds"]), MOST_ROUNDS):
        active, least = [each for each in starts if each.is_active], min(each.chi2 for each in starts)
        if not active:
            break
        state = f"round {number + 1}, {len(active)} of {len(starts)} starts, {models.count:,} models"
        done = len(starts) - len(active)
        models.progress.show(
            "Least squares", done, len(starts), f"{state}, chi^2 {least / problem.beams:.3g} a beam"
        )
        together(models, [_round(each, problem) for each in active])
        _drop_laggards(starts, number + 1, problem)
        commit(starts, number + 1)
    return sorted(starts, key=lambda each: each.chi2)


def _first_starts(models: Models, problem: Problem, count: int, seed: int) -> list[Start]:
    """The guess, and the best of a Latin hypercube of trials. Each has the age at which it fits best."""
    size, random = len(problem.guess), np.random.default_rng(seed)
    trials = max(_TRIALS_PER_PARAMETER * (size - (problem.age is not None)), 2 * count) * (count > 1)
    strata = random.permuted(np.tile(np.arange(trials), (size, 1)), axis=1).T
    places = np.vstack([problem.guess, (strata + random.random(strata.shape)) / max(trials, 1)])
    models.progress.show("Trials", 0, 1, f"{len(places)} models across the bounds")
    if problem.age is not None:
        scans = np.array([AGES + np.inf if each is None else each for each in models(places, "ages")])
        places[:, problem.age] = AGES[scans.argmin(axis=1)]
        places = places[[0, *(1 + np.argsort(scans[1:].min(axis=1), kind="stable")[:count])]]
    found = zip(places, models(places), strict=True)
    starts = [Start(place, each, np.zeros((len(each), size))) for place, each in found if each is not None]
    if not starts:
        reasons = "".join(f"\n  {number}: {reason}" for reason, number in models.failures.items())
        raise SimulationError(f"none of the {models.count} models that were tried is possible.{reasons}")
    return [starts[0], *sorted(starts[1:], key=lambda each: each.chi2)][:count]


def _drop_laggards(starts: list[Start], number: int, problem: Problem) -> None:
    ranked = sorted(starts, key=lambda each: each.chi2)
    unit = problem.unit(ranked[0].chi2)
    for rank, start in enumerate(ranked):
        is_cut = number in _CUTS and rank >= max(2, len(starts) / _CUTS[number]) and start is not starts[0]
        is_hopeless = number >= _LAST_CUT and start.chi2 > ranked[0].chi2 + _HOPELESS * unit
        has_merged = any(chi2_of(start.residuals - better.residuals) < unit for better in ranked[:rank])
        start.is_active = start.is_active and not (is_cut or is_hopeless or has_merged)


def together(models: Models, searches: list[Search]) -> None:
    """Take searches to their ends, with the models that all of them want in one batch."""
    wanted = {search: next(search) for search in searches}
    while wanted:
        found = iter(models([place for places in wanted.values() for place in places]))
        for search, places in list(wanted.items()):
            try:
                wanted[search] = search.send([next(found) for _ in places])
            except StopIteration:
                del wanted[search]


def _round(start: Start, problem: Problem) -> Search:
    yield from differentiate(start, CHANGE_OF_LIGHT * problem.signal, _LONGEST_DIFFERENCE, both_ways=False)
    before, enough = start.chi2, _SETTLED * problem.unit(start.chi2)
    yield from improve(start, enough)
    start.is_active = before - start.chi2 > enough


def differentiate(start: Start, change: float, longest: float, *, both_ways: bool) -> Search:
    """Renew the Jacobian, over steps that move the residuals by `change` but are no longer than `longest`."""
    place, axes = start.place, np.eye(len(start.place))
    inside = np.flatnonzero(np.minimum(place, 1 - place) > _NEAR_BOUND)
    part = start.jacobian[:, inside]
    axes[np.ix_(inside, inside)] = np.linalg.eigh(part.T @ part)[1].T
    slopes = np.linalg.norm(start.jacobian @ axes.T, axis=0)
    lengths = np.minimum(change / (slopes + 1e-30), longest if slopes.any() else _USUAL_DIFFERENCE)
    # How far each axis can be followed forward and backward.
    with np.errstate(divide="ignore", invalid="ignore"):
        room = [
            np.nanmin(np.where(each > 0, 1 - place, place) / np.abs(each), axis=1) for each in (axes, -axes)
        ]
    steps = np.minimum(room, lengths) * [[1], [-1]]
    if both_ways:  # equal steps cancel the curvature, and one way is all that a bound leaves
        steps[:, inside] = np.abs(steps).min(axis=0)[inside] * [[1], [-1]]
    else:
        steps = np.where(room[0] >= room[1], steps, steps[::-1])
    ends, taken = np.tile(start.residuals, (*steps.shape, 1)), np.zeros_like(steps)
    for sides in [[0, 1]] if both_ways else [[0], [1]]:  # the other way serves where a model is impossible
        wanted = [(side, k) for side in sides for k in range(len(axes)) if steps[side, k] and not taken[0, k]]
        found = yield [np.clip(place + steps[side, k] * axes[k], 0, 1) for side, k in wanted]
        for where, residuals in zip(wanted, found, strict=True):
            if residuals is not None:
                ends[where], taken[where] = residuals, steps[where]
    spans = taken[0] - taken[1]
    start.jacobian = ((ends[0] - ends[1]) / np.where(spans, spans, 1)[:, None]).T @ axes


def improve(start: Start, enough: float) -> Search:
    """Take one step downhill, if there is one that promises to gain `enough`."""
    place, residuals, jacobian, before = start.place, start.residuals, start.jacobian, start.chi2
    for _ in range(_ATTEMPTS):
        damping = 1.0  # a twelfth of the prior's own pull, which keeps an idle parameter where it is
        while np.linalg.norm(step := _step(place, residuals, jacobian, damping)) > start.reach:
            damping *= 2
        if (promised := before - chi2_of(residuals + jacobian @ step)) < enough / 2:
            return
        trial = np.clip(place + step, 0, 1)
        (found,) = yield [trial]
        if found is not None and before - chi2_of(found) < 0.75 * promised:
            # The miss measures how the valley bends. Aim again, as if it were part of the residuals.
            bent = np.clip(place + _step(place, found - jacobian @ step, jacobian, damping), 0, 1)
            (other,) = yield [bent]
            trial, found = (bent, other) if chi2_of(other) < chi2_of(found) else (trial, found)
        kept = (before - chi2_of(found)) / promised
        length = float(np.linalg.norm(step))
        if kept > 0.5:
            start.reach = min(max(start.reach, 2 * length), 0.5)
        elif kept < 0.25:
            start.reach = max(length / 3, _LEAST_REACH)
        if found is not None and kept > 0:
            start.place, start.residuals = trial, found
            return


def _step(place: Array, residuals: Array, jacobian: Array, damping: float) -> Array:
    matrix = np.vstack([jacobian, np.sqrt(damping) * np.eye(len(place))])
    return lsq_linear(matrix, -np.append(residuals, 0 * place), (-place, 1 - place), method="bvls").x
