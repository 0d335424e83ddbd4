"""Every snapshot of a run or of a sweep, held against the data."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.observing.assumptions import Setup
from mpisgi.observing.emission import COARSE
from mpisgi.observing.fit import FIT_KEYS, Target
from mpisgi.observing.layers import dust_of, observable_disk, read_snapshot
from mpisgi.observing.options import as_run
from mpisgi.observing.records import Record
from mpisgi.observing.telescope import BeamProfiler
from mpisgi.storage.reader import Run

RANKING_KEYS = ("case", "snapshot", "time_yr", *FIT_KEYS)


class Candidate(NamedTuple):
    """A run that can be observed."""

    run: Run
    disk: Disk


def find_candidates(
    source: Run | str | Path | Sequence[Run | str | Path],
) -> tuple[dict[str, Candidate], list[str]]:
    """A run, a sweep's cases or a list of runs, by name; and why any of several were left out."""
    runs: Sequence[Run | str | Path]
    if isinstance(source, str | Path):
        runs = sorted(path for path in Path(source).expanduser().glob("cases/*") if path.is_dir()) or [source]
    else:
        runs = [source] if isinstance(source, Run) else list(source)
    opened, left_out = [], []
    for each in runs:
        try:
            run = as_run(each)
            opened.append(Candidate(run, observable_disk(run)))
        except InputError as error:
            left_out.append(str(error))
    if not opened:
        raise InputError(left_out[0] if left_out else "There is no run to compare. Give at least one.")
    names = [each.run.path.absolute().name for each in opened]
    if len(set(names)) < len(names):
        names = [str(each.run.path) for each in opened]
    return dict(zip(names, opened, strict=True)), [f"Left out: {why}" for why in left_out]


def rank(
    candidates: dict[str, Candidate], setup: Setup, target: Target, profiler: BeamProfiler, quiet: bool
) -> tuple[list[Record], list[str]]:
    """A record for each snapshot, best first; and what was wrong with any. One is in memory at a time."""
    records, faults = [], []
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), disable=quiet) as progress:
        task = progress.add_task("Ranking snapshots", total=sum(len(run) for run, _ in candidates.values()))
        for name, (run, disk) in candidates.items():
            for index in range(len(run)):
                progress.advance(task)
                try:
                    snapshot, doubts = read_snapshot(run, index)
                    dust = dust_of(disk, snapshot, setup.grid_only)
                except InputError as error:
                    faults.append(f"Left out: {error}")
                    continue
                faults += doubts
                model = profiler(setup.light(dust, fineness=COARSE))
                records.append(
                    {"case": name, "snapshot": index, "time_yr": snapshot.time_yr} | target.fit(model)
                )
    if not records:
        raise InputError(f"No snapshot can be read. {faults[0]}")
    return sorted(records, key=lambda record: record["chi2"]), faults
