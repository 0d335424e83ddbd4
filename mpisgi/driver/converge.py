"""`converge`: rerun a set-up with what should not matter changed, and say which results may be quoted."""

import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpisgi.config import Config
from mpisgi.driver.cases import Case, run_cases
from mpisgi.driver.quotable import Quantity, compare_runs
from mpisgi.driver.run.job import job
from mpisgi.driver.run.starting_point import folder_named
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.variations import AS_GIVEN, Variation, variations
from mpisgi.driver.wording import aligned
from mpisgi.errors import InputError, MpisgiError, SimulationError, argument
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.storage.configuration import ConfigLike, configure, input_files
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.reader import Run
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

    def __getitem__(self, key: str) -> Any:
        return self.summary()[key]

    def __str__(self) -> str:
        table = [["result", "value", *self.changes, "quote it?"]]
        for each in self.quantities:
            moves = [each.describe_change(name) for name in self.changes]
            verdict = ": ".join(filter(None, self._verdicts[each.key]))
            table.append([each.label, each.describe(), *moves, verdict])
        lines = [*aligned(table), "", *(f"{each.name}: {each.description}" for each in self.variations)]
        lines += self.notes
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
    quiet: bool = False,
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
    ranks_per_case, max_walltime, quiet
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
    with job(comm, max_walltime, is_resumable=out is not None) as (ranks, limit):
        if not 0 < tolerance < 1:
            raise InputError(f"{argument('tolerance')} is {tolerance}. Give a fraction, such as {TOLERANCE}")
        given = on_root(ranks, lambda: configure(config, set))
        varied, notes = on_root(ranks, lambda: variations(given))
        configs = {each.name: each.config for each in varied} | {AS_GIVEN: given}  # the dearest are first
        if out is None:
            outcomes = _in_memory(configs, ranks, terms)
            return on_root(ranks, lambda: _judge(outcomes, varied, notes, tolerance))

        folder = folder_named(out)
        cases = [Case(name, each, folder / "runs" / name) for name, each in configs.items()]
        on_root(ranks, lambda: _check_folders(folder, cases))
        endings = run_cases(
            cases, folder, ranks, limit, ranks_per_case=ranks_per_case, terms=terms, quiet=quiet
        )
        if len(endings) < len(cases):
            raise StoppedEarlyError(
                f"some runs in {folder} are not finished. The same call goes on from here"
            )

        def judge_and_write() -> Convergence:
            outcomes = {case.label: endings[case.label].error or Run(case.path) for case in cases}
            result = _judge(outcomes, varied, notes, tolerance)
            rows = [
                {"result": each.key, **each.values, "quote": result.quote[each.key]}
                for each in result.quantities
            ]
            files = {"converge.csv": csv_text(rows), "converge.json": json.dumps(result.summary(), indent=2)}
            write_results(folder, "converge", files, inputs=input_files(config, given))
            return result

        return on_root(ranks, judge_and_write)


def _judge(
    outcomes: Mapping[str, Run | str], varied: list[Variation], notes: list[str], tolerance: float
) -> Convergence:
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    if AS_GIVEN in failures:
        raise SimulationError(failures[AS_GIVEN])
    names = (AS_GIVEN, *(each.name for each in varied))
    runs = {name: run for name in names if isinstance(run := outcomes[name], Run)}
    return Convergence(tolerance, compare_runs(runs), varied, failures, notes)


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


def _check_folders(folder: Path, cases: Sequence[Case]) -> None:
    if RunFolder(folder).holds_run():
        raise InputError(f"{folder} holds a single run. Choose another {argument('out')}")
    for case in cases:
        case.refuse_other_run()
