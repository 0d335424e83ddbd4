"""`converge`: rerun a set-up with what should not matter changed, and say which results may be quoted."""

from __future__ import annotations

import copy
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpisgi.config import Config, physics_differences
from mpisgi.driver.cases import Attempt, Case, called_from_script, run_cases
from mpisgi.driver.configuration import ConfigLike, configure, input_files
from mpisgi.driver.quotable import Quantity, compare_runs
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.stopping.walltime import TimeLimit, format_duration, time_limit
from mpisgi.driver.variations import AS_GIVEN, Variation, variations
from mpisgi.errors import InputError, MpisgiError, SimulationError, argument
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, together, world
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.reader import Run, config_in_folder
from mpisgi.storage.results import csv_text, write_results

TOLERANCE = 0.05


class StoppedEarlyError(MpisgiError):
    """A signal, the wall time or the file STOP came before all the runs had finished."""

    exit_status = 75


@dataclass
class Convergence:
    """How far each result moved in each variation. Print it to read the table.

    Attributes
    ----------
    converged : bool
        Whether no result depends on the cells, the step or the edges.
    changes : dict
        For each variation, the relative change of each result. That of a ring which is lost is 1.
    values : dict
        Each result of the set-up as given, in the unit that ends its name.
    quote : dict
        For each result "yes", "as a range" if it depends on the seed alone, or "no".
    """

    tolerance: float
    quantities: list[Quantity] = field(repr=False)
    variations: list[Variation] = field(repr=False)
    failures: dict[str, str] = field(repr=False)
    notes: list[str] = field(repr=False)

    def __post_init__(self) -> None:
        ran = [each.name for each in self.variations if each.name not in self.failures]
        self.values = {each.key: each.values[AS_GIVEN] for each in self.quantities}
        self.changes = {name: {each.key: each.change(name) for each in self.quantities} for name in ran}
        self._verdicts = {each.key: self._verdict(each) for each in self.quantities}
        self.quote = {key: verdict for key, (verdict, _) in self._verdicts.items()}
        self.converged = not self.failures and "no" not in self.quote.values()

    def _verdict(self, quantity: Quantity) -> tuple[str, str]:
        """Whether it may be quoted, and why not or how."""
        ran = [each for each in self.variations if each.name in self.changes]
        seeds = [each.name for each in ran if each.is_seed]
        scatter = max(map(quantity.change, seeds), default=0.0)
        # A variation that also draws other random numbers is held only to the scatter of the seeds.
        culprits = [
            each.name
            for each in ran
            if not each.is_seed and quantity.change(each.name) > self.tolerance + 2 * scatter * each.reseeds
        ]
        if culprits:
            return "no", f"it depends on the {' and the '.join(culprits)}"
        if self.failures:
            return "no", "a run failed"
        if all(quantity.change(each.name) <= self.tolerance for each in ran):
            return "yes", ""
        drawn = [quantity.values[name] for name in (AS_GIVEN, *(each.name for each in ran if each.reseeds))]
        found = [value for value in drawn if value is not None]
        spread = f"{min(found):.3g} to {max(found):.3g}"
        return "as a range", spread if len(found) == len(drawn) else f"{spread}, or none"

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "converged": self.converged,
            "tolerance": self.tolerance,
            "values": self.values,
            "changes": self.changes,
            "quote": self.quote,
            "variations": {each.name: each.description for each in self.variations},
            "failures": self.failures,
            "notes": self.notes,
        }

    def rows(self) -> list[dict[str, object]]:
        """For each result, its value in every run, and whether it may be quoted."""
        return [
            {"result": each.key, **each.values, "quote": self.quote[each.key]} for each in self.quantities
        ]

    def __getitem__(self, key: str) -> Any:
        return self.summary()[key]

    def __str__(self) -> str:
        table = [["result", "value", *self.changes, "quote it?"]]
        for each in self.quantities:
            moves = [each.describe_change(name) for name in self.changes]
            table.append(
                [each.label, each.describe(), *moves, ": ".join(filter(None, self._verdicts[each.key]))]
            )
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([label.ljust(widths[0]), *map(str.rjust, middle, widths[1:]), verdict])
            for label, *middle, verdict in table
        ]
        lines += ["", *(f"{each.name}: {each.description}" for each in self.variations), *self.notes]
        lines += [f"The run with other {name} failed: {message}" for name, message in self.failures.items()]
        limit = f"{100 * self.tolerance:g}%"
        if self.converged:
            lines.append(f"Converged: no result moves by over {limit} with the cells, the step or the edges.")
        else:
            lines.append(
                f"Not converged to {limit}. Take over the settings of a variation that moves a result you "
                "need, and test again."
            )
        return "\n".join(lines)


def converge(
    config: ConfigLike = None,
    out: str | Path | None = None,
    *,
    set: Mapping[str, object] | None = None,
    terms: Sequence[Term] = (),
    comm: Comm | None = None,
    tolerance: float = TOLERANCE,
    ranks_per_case: int = 1,
    max_walltime: float | str | None = None,
) -> Convergence:
    """Rerun a set-up with twice the cells, half the step, wider edges and other seeds, and compare.

    Parameters
    ----------
    config, set, terms
        As for `Simulation`.
    out : str or Path, optional
        A folder for the runs and the table, from which the same call resumes. Without one, the runs stay in
        memory and nothing is written.
    comm : mpi4py communicator, optional
        The ranks that share the runs, all of which make the call. By default all of them.
    tolerance : float
        The relative change up to which a result may be quoted.
    ranks_per_case, max_walltime
        With `out`, as for `sweep`.

    Returns
    -------
    Convergence

    Examples
    --------
    >>> result = mpisgi.converge("planet-gap", set={"time.end": "100 kyr"})
    >>> print(result)
    >>> result.converged, result.changes["cells"]["ring_1_fwhm_au"]
    """
    started_at, comm = time.monotonic(), world() if comm is None else comm
    with called_from_script(comm, is_resumable=out is not None):
        limit = time_limit(max_walltime, started_at, comm)
        return run_variations(config, set, out, comm, limit, tolerance, ranks_per_case, terms)


def run_variations(
    source: ConfigLike,
    overrides: Mapping[str, object] | None,
    out: str | Path | None,
    comm: Comm,
    limit: TimeLimit,
    tolerance: float,
    ranks_per_case: int,
    terms: Sequence[Term] = (),
    say: Callable[[str], None] = lambda text: None,
) -> Convergence:
    """Collective. `say` is told of each run in a folder as it ends."""
    if not 0 < tolerance < 1:
        raise InputError(f"{argument('tolerance')} is {tolerance}. Give a fraction, such as {TOLERANCE}")
    if out == "":
        raise InputError(f"{argument('out')} is empty. Name a folder")
    config = on_root(comm, lambda: configure(source, overrides))
    varied, notes = on_root(comm, lambda: variations(config))
    configs = {each.name: each.config for each in varied} | {AS_GIVEN: config}  # the dearest are first
    folder = None if out is None else Path(out).expanduser()
    if folder is None:
        outcomes = _in_memory(configs, comm, terms)
    else:
        outcomes = _in_folders(configs, folder, comm, limit, ranks_per_case, terms, say)

    def judge() -> Convergence:
        failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
        if AS_GIVEN in failures:
            raise SimulationError(failures[AS_GIVEN])
        runs = {name: run for name in (AS_GIVEN, *configs) if isinstance(run := outcomes[name], Run)}
        result = Convergence(tolerance, compare_runs(runs), varied, failures, notes)
        if folder is not None:
            files = {
                "converge.csv": csv_text(result.rows()),
                "converge.json": json.dumps(result.summary(), indent=2),
            }
            write_results(folder, "converge", files, inputs=input_files(source, config))
        return result

    return on_root(comm, judge)


def _in_memory(configs: Mapping[str, Config], comm: Comm, terms: Sequence[Term]) -> dict[str, Run | str]:
    """On rank 0, each run or why it failed."""
    own: dict[str, Run | str] = {}
    with together(comm):
        for name in list(configs)[comm.rank :: comm.size]:
            try:
                own[name] = Simulation(configs[name], terms=copy.deepcopy(terms)).record()
            except SimulationError as error:
                own[name] = str(error)
    shares = [own] if comm.size == 1 else comm.gather(own) or []
    return {name: outcome for share in shares for name, outcome in share.items()}


def _in_folders(
    configs: Mapping[str, Config],
    folder: Path,
    comm: Comm,
    limit: TimeLimit,
    ranks_per_case: int,
    terms: Sequence[Term],
    say: Callable[[str], None],
) -> dict[str, Run | str]:
    cases = [Case(name, config, folder / "runs" / name) for name, config in configs.items()]
    on_root(comm, lambda: _check_folders(folder, cases))
    failures: dict[str, Run | str] = {}

    def report(index: int, attempt: Attempt) -> None:
        say(f"[{format_duration(attempt.seconds)}] {attempt.status}: {cases[index].path}")
        if attempt.status == "failed":
            failures[cases[index].label] = attempt.message

    if not run_cases(cases, folder, comm, limit, report, ranks_per_case=ranks_per_case, terms=terms):
        raise StoppedEarlyError(f"some runs in {folder} are not finished. The same call goes on from here")
    failures = {name: message for share in comm.allgather(failures) for name, message in share.items()}
    with together(comm):
        return {case.label: failures.get(case.label) or Run(case.path) for case in cases if comm.rank == 0}


def _check_folders(folder: Path, cases: Sequence[Case]) -> None:
    if RunFolder(folder).holds_run():
        raise InputError(f"{folder} holds a single run. Choose another {argument('out')}")
    for case in cases:
        if (stored := config_in_folder(case.path)) is not None:
            # All the runs must have the same snapshots, and stop alike.
            timing = [
                (each.time.end, each.time.stop_at_contrast, each.output) for each in (stored, case.config)
            ]
            if (differences := physics_differences(stored, case.config)) or timing[0] != timing[1]:
                raise InputError(
                    "\n  ".join([f"{case.path} holds a run with other settings.", *differences])
                    + f"\nChoose another {argument('out')}"
                )
