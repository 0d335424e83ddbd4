"""Run the experiments' cases, a rank to each, and then judge them."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory

from mpisgi.driver.cases import Case, run_cases, say
from mpisgi.driver.signals import STARTED_AT
from mpisgi.driver.walltime import time_limit
from mpisgi.errors import InputError, MpisgiError, SimulationError
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.reproduce import EXPERIMENTS
from mpisgi.reproduce.experiment import Check, Options, PlannedRun
from mpisgi.reproduce.report import Report, Section
from mpisgi.storage.durable import WriteError
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.reader import Run
from mpisgi.storage.results import write_results

_SHARED_ABOVE_SECONDS = 3600  # a run as dear as this gets all the ranks


def reproduce(names: Sequence[str], out: Path, options: Options, comm: Comm) -> Report | None:
    """Collective. Returns None if a signal or a time limit stopped it; a later call goes on from there."""
    _check_names(names)
    names = [name for name in EXPERIMENTS if name in names]
    waiting = on_root(comm, lambda: _runs_to_do(names, out, options))
    limit = time_limit(None, STARTED_AT, comm)
    for dear, ranks in ((True, comm.size), (False, 1)):
        runs = [run for run in waiting if (run.cost > _SHARED_ABOVE_SECONDS) == dear]
        cases = [Case(run.name, run.config, _folder(out, run)) for run in runs]
        if len(run_cases(cases, out, comm, limit, ranks_per_case=ranks, show_progress=dear)) < len(cases):
            return None

    with together(comm):
        sections = {name: _judge(name, out, options) for name in names[comm.rank :: comm.size]}
    sections = {name: section for own in comm.allgather(sections) for name, section in own.items()}
    report = Report(options.quick, [sections[name] for name in names])
    on_root(comm, lambda: report.write(out))
    return report


def _check_names(names: Sequence[str]) -> None:
    for name in names:
        if name not in EXPERIMENTS:
            hint = "".join(f" Did you mean '{near}'?" for near in get_close_matches(name, EXPERIMENTS, n=1))
            raise InputError(f"There is no experiment '{name}'.{hint} Choose from: {', '.join(EXPERIMENTS)}.")


def _folder(out: Path, run: PlannedRun) -> Path:
    return out / "runs" / run.name


def _runs_to_do(names: list[str], out: Path, options: Options) -> list[PlannedRun]:
    """Those that are not finished yet, dearest first. Experiments may share a run."""
    runs = {run.name: run for name in names for run in EXPERIMENTS[name].cases(options).values()}
    waiting = [run for run in runs.values() if not _is_finished(run, _folder(out, run))]
    say(f"Runs in {out / 'runs'}: {len(waiting)} to do, {len(runs) - len(waiting)} finished and reused.")
    return sorted(waiting, key=lambda run: -run.cost)


def _is_finished(run: PlannedRun, path: Path) -> bool:
    Case(run.name, run.config, path).refuse_other_run()
    return RunFolder(path).holds_run() and RunFolder(path).ending().status == "finished"


def _judge(name: str, out: Path, options: Options) -> Section:
    experiment = EXPERIMENTS[name]
    paths = {key: _folder(out, case) for key, case in experiment.cases(options).items()}
    checks = []
    with TemporaryDirectory() as drafts:  # so that all the figures replace the earlier ones together
        try:
            runs = {key: _finished(path) for key, path in paths.items()}
            for check in experiment.evaluate(runs, Path(drafts), options):
                checks.append(check)
        except (InputError, WriteError):
            raise
        except MpisgiError as error:
            checks.append(Check("Could not be measured", "", math.nan, (-math.inf, math.inf), str(error)))
        drawn = {path.name: path.read_bytes() for path in sorted(Path(drafts).glob("*.png"))}
    title = experiment.title.format(**vars(options))
    figures = write_results(out / "figures" / name, "reproduce", drawn, stale=["*.png"])
    return Section(name, title, checks, list(paths.values()), list(figures.values()))


def _finished(path: Path) -> Run:
    run = Run(path)
    if run.status != "finished":
        raise SimulationError(f"The run {path.name} failed: {run.describe()['error']}")
    return run
