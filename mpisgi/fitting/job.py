"""`fit`: least squares, the checks and the sampler in their order, with a folder from which they resume."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.driver import signals
from mpisgi.driver.converge import StoppedEarlyError
from mpisgi.driver.run.job import job
from mpisgi.driver.run.starting_point import folder_named
from mpisgi.driver.walltime import TimeLimit
from mpisgi.errors import InputError, argument
from mpisgi.fitting import posterior
from mpisgi.fitting.checkpoint import Checkpoint, start_afresh
from mpisgi.fitting.checks import Checked, check, is_same_model, run_model
from mpisgi.fitting.least_squares import Problem, Start, descend
from mpisgi.fitting.likelihood import DataLike, Likelihood
from mpisgi.fitting.models import Interrupted, Models
from mpisgi.fitting.parameters import Free
from mpisgi.fitting.progress import Progress
from mpisgi.fitting.result import Fit
from mpisgi.model.term import Term
from mpisgi.observing.assumptions import files_read
from mpisgi.parallel.world import Comm, on_root
from mpisgi.storage.configuration import ConfigLike, input_files
from mpisgi.storage.lock import locked
from mpisgi.version import __version__

_MOST_NUMBERS_IN_A_CHAIN = 10**8
_MOST_STARTS, _MOST_WALKERS = 1000, 4000
_SECONDS_TO_STOP = 20.0


def fit(
    config: ConfigLike,
    data: DataLike,
    free: Free,
    out: str | Path | None = None,
    *,
    set: Mapping[str, object] | None = None,
    terms: Sequence[Term] = (),
    sample: int = 0,
    starts: int | None = None,
    walkers: int | None = None,
    seed: int = 1,
    grid_only: bool = True,
    max_steps: int | None = None,
    comm: Comm | None = None,
    max_walltime: float | str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    **sky: Any,
) -> Fit:
    """Fit keys of a configuration to observed data, with their errors.

    Parameters
    ----------
    config, set, terms
        As for `Simulation`. Its values of the free keys are the first start.
    data : str, Path, dict or a list of those
        Radial profiles, FITS images or tables of visibilities. A dict has a file's "path", and options of
        `sky` that hold for it alone.
    free : dict or list of str
        The bounds of each free key, such as ``{"turbulence.alpha": (1e-4, 1e-2, "log")}`` or
        ``["planets.1.mass=0.05 Mjup..2 Mjup:log"]``. "age" stands for `time.end`.
    out : str or Path, optional
        A folder for the results and the checkpoint, from which the same call resumes. Without one, nothing
        is written.
    sample : int
        The number of steps that each of emcee's walkers takes. With 0, the errors come from the curvature.
    starts : int, optional
        How many descents to begin. By default one for each parameter, but at least 4.
    walkers : int, optional
        By default 4 for each parameter, but at least 16. Two for each rank keep all ranks busy.
    seed : int
        Of the fit's own random numbers.
    max_steps : int, optional
        A model that needs more counts as failed. By default 20,000 with the implicit method.
    comm : mpi4py communicator, optional
        The ranks that share the models, all of which make the call. By default all of them.
    max_walltime : float or str, optional
        Stop with a checkpoint before this many seconds, or a time such as "2h", have passed.
    overwrite : bool
        Replace the fit that the folder holds.
    quiet : bool
        Hide the progress.
    grid_only, **sky
        `compare`'s distance, inclination, position_angle, beam, wavelength, opacity, units, columns, noise,
        radii and offset; and `flux_error`, the fraction by which a file's flux scale may be off, 0.1 by
        default. Several files take a list of wavelengths.

    Returns
    -------
    Fit

    Examples
    --------
    >>> sky = dict(distance="121 pc", inclination=35, beam=0.04, wavelength="1.25 mm")
    >>> found = mpisgi.fit("planet-gap", "profile.txt", {"turbulence.alpha": (1e-4, 1e-2, "log")}, **sky)
    >>> print(found)
    """
    with job(comm, max_walltime, is_resumable=out is not None) as (ranks, limit), ExitStack() as held:
        # One rank reads and bins the data for all. Terms stay where they are, since they need not pickle.
        given = {"set": set, "grid_only": grid_only, "max_steps": max_steps, **sky}
        likelihood = on_root(ranks, lambda: Likelihood(config, data, free, **given))
        likelihood.terms, size = terms, len(likelihood.names)
        starts = _whole("starts", max(4, size) if starts is None else starts, 1, _MOST_STARTS)
        walkers = _whole(
            "walkers", max(16, 4 * size) if walkers is None else walkers, 2 * size + 2, _MOST_WALKERS
        )
        _whole("sample", sample, 0, _MOST_NUMBERS_IN_A_CHAIN // (walkers * (size + 1)))
        _whole("seed", seed, 0, 2**63 - 1)
        _whole("max_steps", 1 if max_steps is None else max_steps, 1, 10**12)
        folder, checkpoint = None if out is None else folder_named(out), None

        def take_folder(folder: Path) -> None:
            nonlocal checkpoint
            identity = _identity(likelihood) | {"starts and seed": f"{starts} {seed}"}
            checkpoint = Checkpoint(held.enter_context(locked(folder / ".lock")), identity, overwrite)
            if terms and not is_same_model(likelihood, checkpoint.arrays):
                raise InputError(f"{folder} holds a fit whose terms gave other disks. {start_afresh()}")
            if sample and (had := checkpoint.arrays.get("chain")) is not None and had.shape[1] != walkers:
                raise InputError(
                    f"The chain in {folder} goes on only with {argument('walkers', had.shape[1])}."
                )

        if folder is not None:
            on_root(ranks, partial(take_folder, folder))
        progress = held.enter_context(Progress(quiet or ranks.rank > 0))
        models = Models(partial(run_model, likelihood), ranks, checkpoint, _stop(folder, limit), progress)

        def work() -> Fit:
            try:
                found = _fit(likelihood, models, starts, sample, walkers, seed)
            except Interrupted:
                rest = (
                    "Nothing is kept without a folder"
                    if folder is None
                    else f"The same call goes on in {folder}"
                )
                stop_file = folder is not None and os.path.lexists(folder / "STOP")
                rest += ", once the file STOP is removed from there" * stop_file
                raise StoppedEarlyError(f"the fit was stopped before its end. {rest}") from None
            models.save()
            found.inputs = input_files(config, found.config)
            found.inputs += [
                path for each in likelihood.data for path in files_read(each.setup.opacity, each.path)
            ]
            if folder is not None:
                found.write(folder)
            return found

        return models.lead(work)


def _fit(likelihood: Likelihood, models: Models, count: int, steps: int, walkers: int, seed: int) -> Fit:
    noise = likelihood.base.perturbation
    is_random = noise.kind in ("random", "modes", "noise") and noise.amplitude > 0
    seeds = (noise.seed ^ 2, noise.seed ^ 4) * is_random
    problem = Problem(likelihood.start, likelihood.beams, likelihood.signal, likelihood.age, seeds)
    starts = descend(models, problem, count, seed)
    if "checked_draws" not in models.state:
        models.commit(**check(models, problem, starts[0], seed).arrays())
    checked, chain = Checked.from_arrays(models.state), None
    if steps:
        chain = posterior.sample(
            models, checked.best, checked.draws, checked.temperature, steps, walkers, seed
        )
        if chain.chi2.min() < checked.best.chi2 - checked.temperature:  # the walkers have found a way down
            place = np.concatenate(chain.places)[chain.chi2.argmin()]
            if (residuals := models([place])[0]) is not None:
                better = check(models, problem, Start(place, residuals, checked.best.jacobian), seed)
                checked = replace(better, temperature=checked.temperature)
    return Fit(likelihood, starts, checked, chain, models.count, models.failures)


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise InputError(f"{argument(name)} is {value}. Give a whole number from {least} to {most:,}.")
    return int(value)


def _identity(likelihood: Likelihood) -> dict[str, str]:
    digest = hashlib.sha256()
    for data, flux_error in zip(likelihood.data, likelihood.flux_errors, strict=True):
        setup, table = data.setup, data.target.table(data.target.values)
        tabulated = vars(setup.opacity) | {"source": ""}
        digest.update(
            repr((setup.view, setup.wavelengths, tabulated, flux_error, likelihood.grid_only)).encode()
        )
        digest.update(table.as_array().tobytes())
    terms = [term.name for term in likelihood.terms]
    return {
        "version": __version__,
        "configuration": f"{likelihood.base.to_toml()} {likelihood.max_steps} {terms}",
        "free parameters": " ".join(map(str, likelihood.parameters)),
        "data or their options": digest.hexdigest(),
    }


def _stop(folder: Path | None, limit: TimeLimit) -> Callable[[], bool]:
    margin = min(_SECONDS_TO_STOP, limit.seconds_left() / 10)

    def must_stop() -> bool:
        is_asked = signals.received() or signals.relayed() or (folder and os.path.lexists(folder / "STOP"))
        return bool(is_asked) or not limit.leaves(margin)

    return must_stop
