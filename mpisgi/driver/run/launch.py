"""From what a user asks for, on the command line or in a script, to a configuration, a folder and a job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mpisgi.config import Config
from mpisgi.config.profile_table import ProfileTable
from mpisgi.driver.configuration import ConfigLike, configure
from mpisgi.driver.run.job import Outcome, run_config
from mpisgi.driver.stopping.walltime import time_limit
from mpisgi.errors import InputError, argument
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root
from mpisgi.storage.configuration import load, loads
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.reader import Snapshot, open_run, stored_table

_RUNS = Path("runs")


@dataclass(frozen=True)
class Request:
    """The arguments of `mpisgi run` and `mpisgi.run`."""

    source: ConfigLike
    out: str | Path | None
    overrides: Mapping[str, object]
    restart: bool
    overwrite: bool
    max_steps: int | None
    max_walltime: float | str | None
    branch_from: str | Path | None
    quiet: bool
    terms: Sequence[Term] = ()


def launch(request: Request, comm: Comm, started_at: float) -> Outcome:
    """Collective. The wall time counts from `started_at`, a reading of `time.monotonic`."""
    limit = time_limit(request.max_walltime, started_at, comm)
    config, out = on_root(comm, lambda: _resolve(request))
    return run_config(
        config,
        out,
        comm,
        limit,
        restart=request.restart,
        overwrite=request.overwrite,
        max_steps=request.max_steps,
        branch_from=request.branch_from,
        quiet=request.quiet,
        terms=request.terms,
    )


def _resolve(request: Request) -> tuple[Config, Path]:
    source, overrides = request.source, request.overrides
    if request.out == "":
        raise InputError(f"{argument('out')} is empty. Name a folder")
    out = None if request.out is None else Path(request.out)
    if source is not None:
        if request.restart and isinstance(source, str | Path):
            config = load(source, overrides, partial(_table_of_run, out))
        else:
            config = configure(source, overrides)
        return config, out or _RUNS / config.name

    parent = None if request.branch_from is None else Path(request.branch_from).expanduser()
    folder = RunFolder(out or _RUNS / ("paper" if parent is None else "branch"))
    if request.restart and folder.config.exists():  # first, so that editing its time.end takes effect
        config = load(folder.config, overrides)
    elif request.restart and folder.holds_run():
        config = loads(open_run(folder.path).config.to_toml(), overrides)
    elif parent is not None:
        config = loads(Snapshot(parent).config.to_toml(), overrides)
    else:
        config = load(None, overrides)
    return config, folder.path


def _table_of_run(out: Path | None, name: str, fluid: str) -> ProfileTable | None:
    return stored_table(out or _RUNS / name, fluid)
