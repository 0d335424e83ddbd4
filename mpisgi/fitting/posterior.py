"""The errors of a fit: from the curvature of chi^2 at its least, or by sampling with emcee.

Both give draws from exp(-chi^2 / 2 T) within the bounds. T is 1 unless the fit is poor: see checks.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from mpisgi.fitting.least_squares import Start
from mpisgi.fitting.models import Models, chi2_of
from mpisgi.model.fields import Array

LONG_ENOUGH = 50  # autocorrelation times, as emcee advises
_BURN_IN = 5  # likewise
_DRAWS, _SWEEPS = 4000, 30
_STRAY, _RETREATS = 25.0, 4  # a first walker with this much more chi^2 than is likely moves toward the best


def curvature_draws(best: Start, temperature: float, seed: int) -> Array:
    """Draws from the Gaussian that chi^2 = |r + J d|^2 gives, as far as it lies within the bounds.

    Many chains take Gibbs steps, along the axes of their own scatter. So a parameter that the data leave
    free fills its bounds evenly, and one that is pressed against a bound has a tail on one side.
    """
    random, size = np.random.default_rng(seed), len(best.place)
    jacobian, residuals = (each / np.sqrt(temperature) for each in (best.jacobian, best.residuals))
    curvature, slope = jacobian.T @ jacobian + 1e-4 * np.eye(size), jacobian.T @ residuals
    scatter = np.linalg.inv(curvature + np.diag(12 + slope**2))
    places = np.tile(np.clip(best.place, 1e-9, 1 - 1e-9), (_DRAWS, 1))
    for _ in range(_SWEEPS):
        for axis in np.linalg.cholesky(scatter).T:
            width = (axis @ curvature @ axis) ** -0.5
            middle = -(width**2) * (slope @ axis + (places - best.place) @ (curvature @ axis))
            moving = axis != 0
            walls = np.sort([(bound - places[:, moving]) / axis[moving] for bound in (0, 1)], axis=0)
            low, high = (walls[0].max(axis=1) - middle) / width, (walls[1].min(axis=1) - middle) / width
            places = np.clip(
                places + np.outer(middle + width * _normal_between(low, high, random), axis), 0, 1
            )
        scatter = np.atleast_2d(np.cov(places.T)) + 1e-24 * np.eye(size)
    return places


def _normal_between(low: Array, high: Array, random: np.random.Generator) -> Array:
    """A unit Gaussian between limits, which may lie far in its tail."""
    side = np.where(low + high > 0, -1, 1)
    share = random.random(len(low))
    below = np.logaddexp(log_ndtr(side * low) + np.log(share), log_ndtr(side * high) + np.log1p(-share))
    return np.clip(side * ndtri_exp(below), low, high)


@dataclass(frozen=True)
class Chain:
    """The places of the walkers and their chi^2, at the start and after each step."""

    places: Array
    chi2: Array

    @property
    def steps(self) -> int:
        return len(self.places) - 1

    @property
    def acceptance(self) -> float:
        return float(np.diff(self.places, axis=0).any(axis=2).mean())

    @property
    def autocorrelation_times(self) -> Array:
        """In steps, for each parameter. While a walker has yet to move, they are the chain's whole length."""
        import emcee  # which is slow, and which most ranks never need

        with np.errstate(invalid="ignore", divide="ignore"):
            times = emcee.autocorr.integrated_time(self.places[self.steps // 5 :], tol=0)
        return np.maximum(np.nan_to_num(times, nan=self.steps), 1.0)

    @property
    def burn_in(self) -> int:
        return min(ceil(_BURN_IN * self.autocorrelation_times.max()), (self.steps + 1) // 2)

    @property
    def steps_needed(self) -> int:
        return ceil((LONG_ENOUGH + _BURN_IN) * self.autocorrelation_times.max())


def sample(
    models: Models, best: Start, draws: Array, temperature: float, steps: int, walkers: int, seed: int
) -> Chain:
    """Take the chain to `steps`. The walkers start among the curvature's `draws`.

    Half of the moves are by differential evolution, which suits any shape. The others propose a fresh point
    from a broad copy of the draws, which forgets the last one at once if the posterior is near to them.
    """
    import emcee
    from scipy.stats import multivariate_t

    def log_probability(places: Array) -> Array:
        inside, found = ((places >= 0) & (places <= 1)).all(axis=1), np.full(len(places), -np.inf)
        found[inside] = [-0.5 * chi2_of(each) / temperature for each in models(places[inside])]
        return found

    size = len(best.place)
    chain = np.empty((steps + 1, walkers, size + 1))  # the last column is the log probability
    if "chain" in models.state:
        stored = models.state["chain"][: steps + 1]
    else:
        stored = _first_walkers(log_probability, best, draws[:walkers], temperature)[None]
        models.commit(chain=stored)
    chain[: len(stored)] = stored
    broad = multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=6, allow_singular=True)

    def fresh(places: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        proposed = broad.rvs(len(places), random).reshape(places.shape)
        return proposed, broad.logpdf(places) - broad.logpdf(proposed)

    moves = [emcee.moves.DEMove(), emcee.moves.MHMove(fresh)]
    sampler = emcee.EnsembleSampler(walkers, size, log_probability, moves=moves, vectorize=True)
    for step in range(len(stored), steps + 1):
        models.progress.show(
            "Sampling", step - 1, steps, f"step {step:,} of {steps:,}, {models.count:,} models"
        )
        # Each step has its own random numbers, so the chain alone is its checkpoint.
        random = np.random.RandomState(np.random.SeedSequence([seed, step]).generate_state(4))
        last = emcee.State(chain[step - 1, :, :-1], chain[step - 1, :, -1], random_state=random.get_state())
        state = sampler.run_mcmc(last, 1, store=False, skip_initial_state_check=True)
        chain[step] = np.column_stack([state.coords, state.log_prob])
        models.commit(chain=chain[: step + 1])
    return Chain(chain[..., :-1], -2 * temperature * chain[..., -1])


def _first_walkers(
    log_probability: Callable[[Array], Array], best: Start, draws: Array, temperature: float
) -> Array:
    places, found = draws.copy(), log_probability(draws)
    least = -0.5 * (best.chi2 / temperature + len(best.place) + _STRAY)
    for factor in [0.3] * _RETREATS + [0.0]:
        astray = found < least
        places[astray] = best.place + factor * (places[astray] - best.place)
        found[astray] = log_probability(places[astray])
    return np.column_stack([places, found])
