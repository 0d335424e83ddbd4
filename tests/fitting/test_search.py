"""The search, the errors and the sampler, on formulas in the place of disks."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mpisgi import SimulationError
from mpisgi.fitting import models as models_module
from mpisgi.fitting.checkpoint import Checkpoint
from mpisgi.fitting.checks import check
from mpisgi.fitting.least_squares import Problem, Start, descend
from mpisgi.fitting.models import Interrupted, Models
from mpisgi.fitting.posterior import curvature_draws, sample
from mpisgi.parallel.world import this_rank_alone
from mpisgi.storage.lock import locked

X = np.linspace(0, 1, 40)
CENTRAL = stats.norm.cdf([-1, 1])


def models_of(formula, **options):
    return Models(lambda place, variation, poll: formula(place), this_rank_alone(), **options)


def solve(models, guess, starts=4, signal=50.0):
    problem = Problem(np.array(guess), len(X), signal)
    return check(models, problem, descend(models, problem, starts, 1)[0], 1)


def ring(place):
    return 20 * place[0] * np.exp(-0.5 * ((X - place[1]) / (0.02 + 0.1 * place[2])) ** 2)


def test_a_rough_and_nearly_degenerate_model_has_the_errors_of_linear_regression():
    design = 300 * np.transpose([X**0, X, X**2, X**3])
    data = design @ [0.4, 0.5, 0.6, 0.5] + np.random.default_rng(1).normal(size=len(X))

    def residuals(place):
        return data - design @ place + 3e-3 * np.sin(1e7 * place.sum() * (1 + X))

    found = solve(models_of(residuals), [0.9, 0.1, 0.1, 0.9], signal=300)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    assert (found.best.place - np.linalg.lstsq(design, data)[0]) / errors == pytest.approx(0, abs=0.2)
    assert found.draws.std(axis=0) == pytest.approx(errors, rel=0.05)
    assert not found.is_poor and found.temperature == 1 and found.misfit < 0.3


def test_other_starts_find_a_ring_that_the_guess_cannot_see():
    truth = np.array([0.6, 0.8, 0.3])
    alone, several = (solve(models_of(lambda p: ring(truth) - ring(p)), [0.5, 0.1, 0.1], n) for n in (1, 4))
    assert alone.is_poor and alone.temperature == pytest.approx(alone.best.chi2 / 37)
    assert several.best.place == pytest.approx(truth, abs=0.01)


def test_a_bent_valley_is_followed_to_its_end_in_few_models():
    models = models_of(lambda p: np.array([500 * (p[1] - 0.1 - 3 * (p[0] - 0.5) ** 2), 30 * (p[0] - 0.9)]))
    assert solve(models, [0.05, 0.9], 1).best.place == pytest.approx([0.9, 0.58], abs=0.02)
    assert models.count < 120


def test_draws_are_cut_by_the_bounds_and_fill_them_where_the_data_say_nothing():
    """The first parameter wants to be 3 errors below its bound. The second follows it. The third is idle."""
    jacobian = np.array([[100.0, 0, 0], [300, 300, 0]])
    draws = curvature_draws(Start(np.array([0, 0.5, 0.2]), np.array([3.0, 0]), jacobian), 1.0, 1)
    wanted = stats.truncnorm(3, np.inf, -0.03, 0.01).ppf(CENTRAL)
    assert np.quantile(draws[:, 0], CENTRAL) == pytest.approx(wanted, rel=0.1)
    assert (draws[:, 0] + draws[:, 1]).std() == pytest.approx(1 / 300, rel=0.05)
    assert np.quantile(draws[:, 2], CENTRAL) == pytest.approx(CENTRAL, abs=0.02)


def test_impossible_models_are_counted_by_kind_and_stepped_round():
    refused = []

    def residuals(place):
        if place[0] > 0.62:
            refused.append(place)
            raise SimulationError(f"{place[0]} is too high")
        return ring([0.6, 0.5, 0.3]) - ring(place)

    models = models_of(residuals)
    assert solve(models, [0.9, 0.5, 0.5]).best.place == pytest.approx([0.6, 0.5, 0.3], abs=0.01)
    assert models.failures == {"0.9 is too high": len(refused)}


def test_impossible_models_that_hem_in_the_best_are_noticed():
    def residuals(place):
        if place[0] > wall:
            raise SimulationError("too high")
        return 20 * (place - 0.5)

    for wall in (0.48, 0.9):
        assert bool(solve(models_of(residuals), [0.2]).impossible) == (wall < 0.5)


def test_the_sampler_finds_a_posterior_that_the_curvature_misjudges():
    """With chi^2 = 2 |x| / b it is Laplace's distribution, and the walkers start three times too close."""
    models = models_of(lambda p: np.array([np.sqrt(2 * abs(p[0] - 0.5) / 0.03), (p[1] - 0.5) / 0.1]))
    best = Start(np.array([0.5, 0.5]), np.zeros(2), np.diag([100.0, 10.0]))
    chain = sample(models, best, curvature_draws(best, 1.0, 1), 1.0, 900, 16, 1)
    draws = np.concatenate(chain.places[chain.burn_in :]) - 0.5
    assert np.ptp(np.quantile(draws, CENTRAL, axis=0), axis=0) == pytest.approx(
        [np.ptp(stats.laplace(0, 0.03).ppf(CENTRAL)), 0.2], rel=0.1
    )
    assert chain.steps >= chain.steps_needed


@pytest.mark.parametrize("steps", [1, 2, 5, 30])
def test_a_short_chain_is_never_called_long_enough(steps):
    best = Start(np.array([0.5]), np.zeros(1), np.array([[20.0]]))
    chain = sample(models_of(lambda p: 20 * (p - 0.5)), best, curvature_draws(best, 1.0, 1), 1.0, steps, 8, 1)
    assert chain.steps == steps < chain.steps_needed


def test_a_search_that_is_stopped_again_and_again_ends_on_the_same_bits(tmp_path, monkeypatch):
    monkeypatch.setattr(models_module, "_SECONDS_BETWEEN_POLLS", -1)
    runs = []

    def residuals(place):
        runs.append(place)
        return ring([0.6, 0.5, 0.3]) - ring(place)

    def whole(models):
        starts = descend(models, Problem(np.full(3, 0.4), len(X), 50.0), 4, 1)
        draws = starts[0].place + np.random.default_rng(0).normal(0, 0.01, (50, 3))
        return sample(models, starts[0], draws, 1.0, 6, 8, 1).places.tolist(), models.count

    wanted, needed = whole(models_of(residuals)), len(runs)
    for stops in itertools.count():
        with locked(tmp_path / ".lock") as lock:
            limit = len(runs) + 7
            checkpoint = Checkpoint(lock, {"kind": "ring"}, overwrite=False)
            models = models_of(residuals, checkpoint=checkpoint, must_stop=lambda n=limit: len(runs) >= n)
            try:
                found = whole(models)
                break
            except Interrupted:
                assert stops < needed
    assert found == wanted and len(runs) == 2 * needed and stops > 10
