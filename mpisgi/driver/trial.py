"""A trial: the real solver on a coarse grid, for a few seconds, watched for what a user should know.

It is bounded by an estimate of its work, and never by the clock, so it gives one answer on every machine.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil, sqrt

import numpy as np
from scipy.optimize import isotonic_regression

from mpisgi.analysis import Ring, find_rings
from mpisgi.config import Config
from mpisgi.driver.advice import Warnings, explicit_step
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.wording import in_words
from mpisgi.errors import InputError, SimulationError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.term import Term
from mpisgi.storage.snapshot import Snapshot

_SECONDS = 2.0  # of stepping, as `_step_seconds` counts them; half as many once there is a ring
_CELLS = 128
_STEP_FACTOR = 2.0
_SNAPSHOTS = 100
_STEPS_BETWEEN_LOOKS = 32
_NOTABLE_GAP = 0.2  # in ln Sigma
# Seconds on one core with AVX2: of a step for each fluid and for each node, and of the all-pairs sum.
_FLUID_AND_NODE = {"implicit": (170e-6, 0.8e-6), "explicit": (10e-6, 0.04e-6)}
_PAIR, _SNAPSHOT, _START = 3e-9, 5e-3, 0.8
_COAGULATION = 60e-6  # for each node, of which about half are the dust's


@dataclass
class Trial:
    """What a trial saw. `steps` and `nodes` are what it would take to reach the end, and its mean size."""

    config: Config
    time: float = 0.0
    complete: bool = False
    first_ring: Ring | None = None
    instability_time: float | None = None  # when a ring that self-gravity made was first seen
    has_trap: bool = False  # whether a maximum of the pressure has held a ring at any time
    dust_left: float = 1.0  # as a share of the initial dust
    steps: int = 0
    nodes: float = 0.0
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def cost_of(self, disk: Disk) -> tuple[int, float]:
        """The steps and seconds of the run that was tried, good to a factor of about 3."""
        time, finer = disk.config.time, disk.config.grid.cells / self.config.grid.cells
        if time.method == "explicit":
            steps = max(self.steps, (self.time if self.complete else time.end) / explicit_step(disk))
        else:  # fitted to the presets
            steps = self.steps * finer**0.15 * (self.config.time.step_factor / time.step_factor) ** 0.6
        writing = _SNAPSHOT * time.end / disk.config.output.snapshot_every
        return round(steps), _START + writing + steps * _step_seconds(disk, finer * self.nodes)


def try_out(config: Config, terms: Sequence[Term] = ()) -> Trial:
    """Run a coarse copy of the configuration in memory, until its end or until the work allowed is spent."""
    trial = Trial(_coarsened(config, bool(terms)))
    disk, simulation = Disk(trial.config), Simulation(trial.config, terms=copy.deepcopy(terms))
    snapshot = simulation.snapshot()
    gaps, seconds, looks = _Gaps(snapshot), 0.0, [(0, 0.0, _nodes(snapshot))]
    while True:
        _look(trial, snapshot)
        trial.warnings += gaps.filled(snapshot)
        trial.complete = simulation.time_yr >= config.time.end or simulation.reached_contrast
        if trial.complete or seconds >= (_SECONDS / 2 if trial.first_ring else _SECONDS):
            break
        try:
            simulation.advance(_STEPS_BETWEEN_LOOKS)
        except SimulationError as error:
            trial.warnings.append(
                ("trial-failed", f"A trial on {trial.config.grid.cells} cells stopped: {error}")
            )
            break
        snapshot = simulation.snapshot()
        seconds += (snapshot.step - looks[-1][0]) * _step_seconds(disk, _nodes(snapshot))
        looks.append((snapshot.step, snapshot.time_yr, _nodes(snapshot)))
        trial.warnings += [(notice.code, in_words(notice)) for notice in simulation.solver.take_warnings()]

    steps, times, sizes = np.array(looks).T
    trial.steps, trial.nodes = snapshot.step, float(np.average(sizes, weights=np.diff(steps, prepend=-1)))
    if not trial.complete and snapshot.step:  # the rest goes at the pace of the later half of the steps
        pace = steps[-1] / 2 / (times[-1] - np.interp(steps[-1] / 2, steps, times))
        trial.steps += round(pace * (config.time.end - times[-1]))
    return trial


def _nodes(snapshot: Snapshot) -> int:
    return sum(len(fluid.values("r")) for fluid in (snapshot.gas, *snapshot.dusts))


def _step_seconds(disk: Disk, nodes: float) -> float:
    of_fluid, of_node = _FLUID_AND_NODE[disk.config.time.method]
    solver = disk.config.gravity.solver
    sums_all_pairs = solver == "ring" or (disk.sheet and solver != "none")
    if disk.config.dust.coagulates:
        of_node += _COAGULATION * (disk.config.dust.bins_per_decade / 7) ** 2.5
    return of_fluid * len(disk.fluids) + of_node * nodes + _PAIR * nodes**2 * sums_all_pairs


def _coarsened(config: Config, has_terms: bool) -> Config:
    """The same physics on fewer cells, with long steps wherever the implicit method can be used."""
    changes: dict[str, object] = {"output.times": []}
    if config.time.end and config.time.end / config.output.snapshot_every > _SNAPSHOTS:
        changes["output.snapshot_every"] = f"{config.time.end / _SNAPSHOTS!r} yr"
    if config.time.method == "explicit" and config.has_dust and config.drag.method != "none":
        changes |= {"time.method": "implicit", "time.step": None, "time.cfl": None, "drag.method": "balanced"}
    if changes.get("time.method", config.time.method) == "implicit":
        changes["time.step_factor"] = max(config.time.step_factor, _STEP_FACTOR)
    if config.gravity.solver == "ring":
        changes["gravity.solver"] = "multipole"
    cells = _fewest_cells(Disk(config), has_terms)
    while cells < config.grid.cells:
        try:
            coarse = config.with_overrides(changes | _fewer_cells(config, cells / config.grid.cells))
            Disk(coarse)
        except InputError:  # a seed or a gap is too narrow for so few cells
            cells *= 2
        else:
            return coarse
    return config.with_overrides(changes)


def _fewest_cells(disk: Disk, has_terms: bool) -> int:
    """Remeshing finds a ring, but only once the initial cells have shown its cause."""
    config = disk.config
    if not config.grid.remesh:
        return 4 * _CELLS
    for_gaps = (
        2 * config.grid.cells * float(initial_width(disk, "gas", gap.radius)) / gap.width
        for gap in config.gas.gaps
    )
    return ceil(max([2 * _CELLS if disk.tabulated or has_terms else _CELLS, *for_gaps]))


def _fewer_cells(config: Config, share: float) -> dict[str, object]:
    changes: dict[str, object] = {
        "grid.cells": round(share * config.grid.cells),
        "dust.cells": max(round(share * config.dust.cells), min(config.dust.cells, _CELLS)),
    }
    if config.perturbation.kind == "noise":  # white noise on fewer nodes is louder at each wavelength
        changes["perturbation.amplitude"] = config.perturbation.amplitude * sqrt(share)
    return changes


def _look(trial: Trial, snapshot: Snapshot) -> None:
    trial.time, first = snapshot.time_yr, snapshot.first
    if snapshot.dust is None:
        return
    assert snapshot.diagnostics and first and first.diagnostics
    trial.dust_left = snapshot.diagnostics["dust_mass_g"] / first.diagnostics["dust_mass_g"]
    rings = find_rings(snapshot)
    trial.first_ring = trial.first_ring or next(iter(rings), None)
    if trial.instability_time is None and any(ring.origin == "instability" for ring in rings):
        trial.instability_time = snapshot.time_yr
    trial.has_trap |= any(ring.origin == "trap" for ring in rings)


class _Gaps:
    """The gaps that the gas starts with, watched until viscosity has half filled one."""

    def __init__(self, first: Snapshot) -> None:
        config = first.config
        self._radii = first.gas.values("centers")
        self._floors = np.zeros(len(self._radii), bool)
        if config.has_dust and config.turbulence.viscosity and (config.gas.table or config.gas.gaps):
            self._depths = depths = self._depths_in(first)
            self._floors = (
                (depths > _NOTABLE_GAP) & (depths > np.roll(depths, 1)) & (depths >= np.roll(depths, -1))
            )

    def filled(self, snapshot: Snapshot) -> Warnings:
        if not self._floors.any():
            return
        if (filled := self._floors & (self._depths_in(snapshot) < self._depths / 2)).any():
            self._floors[:], radius = False, self._radii[np.argmax(self._depths * filled)]
            yield (
                "filling-gap",
                f"Viscosity will fill the gap at {radius:.3g} au: half of its depth is gone within "
                f"{snapshot.time_yr:,.0f} yr. To keep it, describe it in gas.gaps with held = true, or set "
                "turbulence.viscosity = false.",
            )

    def _depths_in(self, snapshot: Snapshot) -> Array:
        """How far ln Sigma lies below a string that is stretched over it, against ln r."""
        gas, widths = snapshot.gas, np.diff(np.log(self._radii))
        rises = np.diff(np.log(gas.grid.interpolate(gas.values("sigma"), self._radii)))
        taut = isotonic_regression(rises / widths, weights=widths, increasing=False).x
        return np.append(0.0, np.cumsum(taut * widths - rises))
