"""From the parameters' values to chi^2: run the disk in memory, observe it, and hold it against the data."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.config import Config
from mpisgi.driver.simulation import Simulation
from mpisgi.errors import InputError, SimulationError, argument
from mpisgi.fitting.parameters import AGE, Free, parse_free
from mpisgi.model.fields import Array
from mpisgi.model.term import Term
from mpisgi.observing import options
from mpisgi.observing.dataset import OPTIONS, Dataset, read_dataset
from mpisgi.observing.emission import COARSE
from mpisgi.observing.fit import FLUX_ERROR, Target
from mpisgi.observing.layers import DustDisk, dust_of, light_ends, observable_grid
from mpisgi.observing.opacity import SizeDistribution
from mpisgi.storage.configuration import ConfigLike, configure

DataLike = str | Path | Mapping[str, Any] | Sequence[str | Path | Mapping[str, Any]]
Values = Sequence[float] | Array | Mapping[str, float]
Poll = Callable[[], object]

MAX_STEPS = 20_000  # implicit ones. A usual model takes some hundreds
AGES = np.linspace(0, 1, 25)  # the places at which a scan looks
_STEPS_BETWEEN_POLLS = 64


class Likelihood:
    """The logarithm of the likelihood, -chi^2 / 2, as a function of the free parameters, for any sampler.

    A call runs one model in this process. It gives -inf outside the bounds, and for a model that is refused
    or fails. Each file's flux scale takes its best value. The object can be pickled, for a pool.

    Parameters
    ----------
    config, data, free, set, terms, grid_only, max_steps, **sky
        As for `fit`.

    Attributes
    ----------
    names : list of str
        The free keys, in the order of the values. Each value is in the unit of its lower bound.
    bounds : list of (float, float)
    beams : float
        The number of independent points in the data.

    Examples
    --------
    >>> free = {"turbulence.alpha": (1e-4, 1e-2, "log"), "age": "0.1 Myr..2 Myr"}
    >>> sky = dict(distance="121 pc", inclination=35, beam=0.04, wavelength="1.25 mm")
    >>> likelihood = mpisgi.Likelihood("planet-gap", "profile.txt", free, **sky)
    >>> likelihood([1e-3, 0.5]), likelihood(likelihood.prior_transform([0.5, 0.5]))
    """

    def __init__(
        self,
        config: ConfigLike,
        data: DataLike,
        free: Free,
        *,
        set: Mapping[str, object] | None = None,
        terms: Sequence[Term] = (),
        grid_only: bool = True,
        max_steps: int | None = None,
        **sky: Any,
    ) -> None:
        self.parameters, self.base = parse_free(free), configure(config, set)
        self.names = [each.name for each in self.parameters]
        self.age = next((index for index, each in enumerate(self.parameters) if each.key == AGE), None)
        self.bounds = [(each.low, each.high) for each in self.parameters]
        self.terms, self.grid_only, self.max_steps = terms, grid_only, max_steps
        self.start = np.array([each.start(self.base) for each in self.parameters])
        self.grid = self._widest_grid()
        files = _files(data, sky)
        self.flux_errors = [_flux_error(given.pop("flux_error", None)) for _, given in files]
        self.data = [self._read(path, given) for path, given in files]
        targets = [each.target for each in self.data]
        self.beams = sum(target.beams for target in targets)
        self.signal = float(np.sqrt(sum(target.weights @ target.values**2 for target in targets)))
        if len(self.names) > self.beams:
            raise InputError(
                f"There are {len(self.names)} free parameters, but the data have only {self.beams:.3g} "
                f"independent beams. Free fewer, or compare wider {argument('radii')}."
            )

    def _widest_grid(self) -> tuple[float, float]:
        """The default edges follow other keys. This also refuses a key that no value suits."""
        grids, faults, moved = [], [], np.eye(len(self.start), dtype=bool)
        # Just within the bounds, since exactly 0 and 1 would pass for a switch's false and true.
        ends = (np.where(moved, end, self.start) for end in (1e-9, 1 - 1e-9))
        for place in np.vstack([self.start, *ends]):
            try:
                grids.append(observable_grid(self.config(self.prior_transform(place)), self.base.name))
            except InputError as error:
                faults.append(error)
        if not grids:
            raise faults[0]
        return grids[0][0], max(outer for _, outer in grids)

    def _read(self, path: Path, given: dict[str, Any]) -> Dataset:
        data = read_dataset(path, given, [self.grid], self.grid_only)
        setup, target = data.setup, data.target
        setup.opacity(
            setup.wavelengths[0], np.ones(1), SizeDistribution()
        )  # refuses a wavelength out of range
        if isinstance(target, Target):
            radii, inner = target.data.radii[target.compared], self.grid[0] * self.grid_only
            if radii[-1] <= inner or radii[0] >= light_ends(self.grid, self.grid_only):
                raise InputError(
                    f"The data of {path}, compared from {radii[0]:.4g} to {radii[-1]:.4g} au, miss the grid, "
                    f"from {self.grid[0]:.4g} to {self.grid[1]:.4g} au. Change it, or the "
                    f"{argument('radii')}."
                )
        return data

    def __call__(self, values: Values) -> float:
        values = self._in_order(values)
        if all(low <= value <= high for value, (low, high) in zip(values, self.bounds, strict=True)):
            with suppress(InputError, SimulationError):
                return -0.5 * self.chi2(values)
        return -inf

    def chi2(self, values: Values) -> float:
        """chi^2 of one model. One that is refused or fails raises an error that says why."""
        return float((self.residuals(self.evolve(self.config(values))) ** 2).sum())

    def config(self, values: Values) -> Config:
        """The configuration that has these values."""
        pairs = zip(self.parameters, self._in_order(values), strict=True)
        return self.base.with_overrides({each.key: each.setting(value) for each, value in pairs})

    def prior_transform(self, place: Sequence[float] | Array) -> Array:
        """The values at a point of the unit cube, in which the prior is uniform, for nested samplers."""
        return np.array([each.value(part) for each, part in zip(self.parameters, place, strict=True)])

    def _in_order(self, values: Values) -> list[float]:
        if isinstance(values, Mapping):
            values = [values[name] for name in self.names] if values.keys() == {*self.names} else []
        if len(values) != len(self.names):
            raise InputError(f"Give one value for each of {', '.join(self.names)}.")
        return [float(value) for value in values]

    def evolve(self, config: Config, poll: Poll = lambda: None, patience: int = 1) -> Simulation:
        """The disk at its end. `poll` is called now and then, and may raise to stop.

        The limit on the steps is raised `patience` times.
        """
        simulation = Simulation(config, terms=copy.deepcopy(self.terms))
        self._advance(simulation, config.time.end, poll, patience)
        return simulation

    def _advance(self, simulation: Simulation, until: float, poll: Poll, patience: int = 1) -> None:
        config = simulation.config
        most = patience * (self.max_steps or (MAX_STEPS if config.time.method == "implicit" else inf))
        while simulation.time_yr < until and not simulation.reached_contrast:
            if simulation.steps >= most:
                raise SimulationError(f"it needs over {most:,} steps, the limit of {argument('max_steps')}")
            simulation.advance(int(min(_STEPS_BETWEEN_POLLS, most - simulation.steps)), until)
            poll()

    def dust(self, simulation: Simulation) -> DustDisk:
        """The dust that shines now."""
        return dust_of(simulation.snapshot(), observable_grid(simulation.config, "it"), self.grid_only)

    def residuals(self, simulation: Simulation, fineness: int = COARSE) -> Array:
        """The terms of all files, whose squares add up to chi^2."""
        dust, pairs = self.dust(simulation), zip(self.data, self.flux_errors, strict=True)
        terms = np.concatenate(
            [each.target.residuals(each.model(dust, fineness), error) for each, error in pairs]
        )
        if not np.isfinite(terms).all():
            raise SimulationError("its light is not finite")
        return terms

    def scan_ages(self, place: Array, poll: Poll) -> Array:
        """chi^2 at each of the AGES, all from one run. It is infinite from where that run fails."""
        found = np.full(len(AGES), inf)
        places = np.where(np.arange(len(place)) == self.age, AGES[:, None], place)
        configs = [self.config(self.prior_transform(each)) for each in places]
        simulation = Simulation(configs[-1], terms=copy.deepcopy(self.terms))
        with suppress(SimulationError):
            for age, config in enumerate(configs):
                self._advance(simulation, config.time.end, poll)
                found[age] = (self.residuals(simulation) ** 2).sum()
        return found


def _files(data: DataLike, sky: dict[str, Any]) -> list[tuple[Path, dict[str, Any]]]:
    """Each file with its options: its own, and else those of all."""
    items = [data] if isinstance(data, str | Path | Mapping) else list(data)
    files = [dict(each) if isinstance(each, Mapping) else {"path": each} for each in items]
    if not files or not all(isinstance(own.get("path"), str | Path) for own in files):
        raise InputError('Give the data as a path, a dict with a "path" and its options, or a list of those.')
    shared = {name: value for name, value in sky.items() if value is not None}
    if len(files) > 1 and "wavelength" in shared:
        if len(wavelengths := options.listed(shared.pop("wavelength"))) != len(files):
            raise InputError(f"Give a {argument('wavelength')} for each of the {len(files)} files, in order.")
        files = [{"wavelength": band} | own for band, own in zip(wavelengths, files, strict=True)]
    for name in {*sky, *(name for own in files for name in own)} - {*OPTIONS, "path", "flux_error"}:
        raise InputError(f"{name} is no option of a fit. The data take {', '.join(OPTIONS)} and flux_error.")
    return [(Path(own.pop("path")).expanduser(), shared | own) for own in files]


def _flux_error(value: Any) -> float:
    size, unit = options.split_value(FLUX_ERROR if value is None else value)
    if unit not in ("", "%") or not 0 <= (size := size / (100 if unit else 1)) <= 1:
        raise InputError(f"{argument('flux_error', value)} must be a fraction from 0 to 1, such as 0.05.")
    return size
