"""Run the experiments' cases, a rank to each, and then judge them."""

import math
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from mpisgi.config import physics_differences
from mpisgi.driver.cases import Attempt, Case, run_cases, scratch_folder
from mpisgi.driver.stopping.signals import STARTED_AT
from mpisgi.driver.stopping.walltime import time_limit
from mpisgi.errors import InputError, MpisgiError, SimulationError
from mpisgi.parallel.tasks import share_tasks
from mpisgi.parallel.world import Comm, on_root
from mpisgi.reproduce import EXPERIMENTS
from mpisgi.reproduce.experiment import Check, Options, PlannedRun
from mpisgi.reproduce.report import Report, Section
from mpisgi.storage.durable import WriteError
from mpisgi.storage.reader import Run, config_in_folder, open_run
from mpisgi.storage.results import write_results

_SHARED_ABOVE_SECONDS = 3600  # a run as dear as this gets all the ranks


def reproduce(
    names: Sequence[str], out: Path, options: Options, comm: Comm, say: Callable[[str], None]
) -> Report | None:
    """Collective. Returns None if a signal or a time limit stopped it; a later call goes on from there."""
    _check_names(names)
    names = [name for name in EXPERIMENTS if name in names]
    waiting = on_root(comm, lambda: _runs_to_do(names, out, options, say))
    limit = time_limit(None, STARTED_AT, comm)
    for dear, ranks in ((True, comm.size), (False, 1)):
        runs = [run for run in waiting if (run.cost > _SHARED_ABOVE_SECONDS) == dear]
        cases = [Case(run.name, run.config, _folder(out, run)) for run in runs]
        tell = partial(_tell, say, cases)
        if not run_cases(cases, out, comm, limit, tell, ranks_per_case=ranks, quiet=not dear):
            return None

    sections: dict[str, Section] = {}

    def judge(index: int, team: Comm) -> bool:
        with TemporaryDirectory() as drafts:
            sections[names[index]] = _judge(names[index], out, Path(drafts), options)
        return True

    with scratch_folder(out, comm) as scratch:
        share_tasks(comm, len(names), judge, scratch / "claims")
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


def _runs_to_do(
    names: list[str], out: Path, options: Options, say: Callable[[str], None]
) -> list[PlannedRun]:
    """Those that are not finished yet, dearest first. Experiments may share a run."""
    runs = {run.name: run for name in names for run in EXPERIMENTS[name].cases(options).values()}
    waiting = [run for run in runs.values() if not _is_finished(run, _folder(out, run))]
    say(f"Runs in {out / 'runs'}: {len(waiting)} to do, {len(runs) - len(waiting)} finished and reused.")
    return sorted(waiting, key=lambda run: -run.cost)


def _is_finished(run: PlannedRun, path: Path) -> bool:
    if (stored := config_in_folder(path)) is None:
        return False
    schedules = [(each.time.end, each.time.stop_at_contrast, each.output) for each in (stored, run.config)]
    if physics_differences(stored, run.config) or schedules[0] != schedules[1]:
        raise InputError(f"{path} holds a run with other settings. Remove it, or choose another --out.")
    return open_run(path).status == "finished"


def _tell(say: Callable[[str], None], cases: list[Case], index: int, attempt: Attempt) -> None:
    status = "stopped" if attempt.status == "resumable" else attempt.status
    say(f"  {cases[index].label}: {status} after {attempt.seconds:.1f} s. {attempt.message}".rstrip(" ."))


def _judge(name: str, out: Path, drafts: Path, options: Options) -> Section:
    """The experiment draws in `drafts`, so that all its figures replace the earlier ones together."""
    experiment = EXPERIMENTS[name]
    paths = {key: _folder(out, case) for key, case in experiment.cases(options).items()}
    checks = []
    try:
        for check in experiment.evaluate(
            {key: _finished(path) for key, path in paths.items()}, drafts, options
        ):
            checks.append(check)
    except (InputError, WriteError):
        raise
    except MpisgiError as error:
        checks.append(Check("Could not be measured", "", math.nan, (-math.inf, math.inf), str(error)))
    title = experiment.title.format(**vars(options))
    drawn = {path.name: path.read_bytes() for path in sorted(drafts.glob("*.png"))}
    figures = write_results(out / "figures" / name, "reproduce", drawn, stale=["*.png"])
    return Section(name, title, checks, list(paths.values()), list(figures.values()))


def _finished(path: Path) -> Run:
    run = open_run(path)
    if run.status != "finished":
        raise SimulationError(f"The run {path.name} failed: {run.describe()['error']}")
    return run
