"""Where a job starts: afresh, from the folder's own checkpoint, or from another run's file.

Every refusal is made here, before anything in the folder changes.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from mpisgi.config import Config, loads_stored, physics_differences
from mpisgi.config.migrations import restart_notes, upgrade_hint
from mpisgi.config.profile_table import ProfileTable
from mpisgi.driver.branch import check_branch
from mpisgi.driver.configuration import ConfigLike, configure
from mpisgi.driver.frames import verify_frame
from mpisgi.errors import InputError, argument
from mpisgi.parallel.world import Comm, on_root
from mpisgi.storage.configuration import load, loads
from mpisgi.storage.folder import Reason, RunFolder
from mpisgi.storage.hdf5 import FrameHeader, term_names
from mpisgi.storage.reader import Run, Snapshot, stored_table
from mpisgi.storage.stored_config import config_of
from mpisgi.storage.stored_frame import DamagedFileError, StoredFrame


@dataclass(frozen=True)
class StartingPoint:
    """The state that a job starts from, and the configuration with which it goes on."""

    config: Config
    file: Path | None = None
    restart: bool = False  # `file` is this run's own checkpoint
    snapshot_count: int = 0
    finished: Reason | None = None  # how it finished, if there is nothing left to do
    reading_seconds: float = 0.0
    parent: Config | None = None  # of the run that a branch leaves
    notes: list[str] = field(default_factory=list)
    terms: Sequence[str] = ()  # the names of the user's terms with which `file` was written


def config_and_folder(
    source: ConfigLike,
    overrides: Mapping[str, object] | None,
    out: str | Path | None,
    restart: bool,
    branch_from: str | Path | None,
) -> tuple[Config, Path]:
    """What a user means who leaves out the one or the other."""
    if out == "":
        raise InputError(f"{argument('out')} is empty. Name a folder")

    def path_for(name: str) -> Path:
        return Path("runs", name) if out is None else Path(out).expanduser()

    if restart and isinstance(source, str | Path):
        config = load(source, overrides, partial(_table_of_run, out))
        return config, path_for(config.name)
    if source is not None:
        config = configure(source, overrides)
        return config, path_for(config.name)
    folder = RunFolder(path_for("paper" if branch_from is None else "branch"))
    if restart and folder.config.exists():  # first, so that editing its time.end takes effect
        return load(folder.config, overrides), folder.path
    if restart and folder.holds_run():
        return loads(Run(folder.path).config.to_toml(), overrides), folder.path
    if branch_from is not None:
        return loads(Snapshot(branch_from).config.to_toml(), overrides), folder.path
    return configure(None, overrides), folder.path


def _table_of_run(out: str | Path | None, name: str, fluid: str) -> ProfileTable | None:
    return stored_table(Path(out or Path("runs", name)), fluid)


def choose_starting_point(
    config: Config, folder: RunFolder, comm: Comm, *, restart: bool, overwrite: bool, branch_from: Path | None
) -> StartingPoint:
    """Collective. Raises InputError if the options do not suit what the folder holds."""
    if on_root(comm, folder.holds_run):
        if restart:
            return _restart(config, folder, comm)
        if not overwrite:
            raise InputError(
                f"{folder.path} already holds a run. Go on with it by {argument('restart', True)}, "
                f"replace it by {argument('overwrite', True)}, or choose another {argument('out')}"
            )
    return StartingPoint(config) if branch_from is None else _branch(config, folder, branch_from, comm)


def _restart(config: Config, folder: RunFolder, comm: Comm) -> StartingPoint:
    damage: list[str] = []
    for path in reversed(on_root(comm, folder.checkpoints).values()):
        began = time.monotonic()
        try:
            header = verify_frame(path, comm)
        except DamagedFileError as error:
            damage.append(str(error))
            continue
        if header.checkpoint:
            break
        damage.append(f"{path} is a snapshot, not a checkpoint")
    else:
        problem = "every checkpoint is damaged" if damage else "it has no checkpoint"
        raise InputError(
            "\n  ".join([f"{folder.path} cannot be restarted: {problem}.", *damage])
            + f"\nNothing was changed. Branch from its last snapshot by {_branching()} with a new "
            f"{argument('out')}, or start again by {argument('overwrite', True)}"
        )
    seconds = time.monotonic() - began
    done = on_root(comm, lambda: _is_done(config, header, path))
    ending = on_root(comm, folder.ending)
    # If the last job did not live to record its end, this one tidies up after it.
    finished = ending.reason if done and ending.status == "finished" and not damage else None
    notes = [f"{evidence}. Going back to the checkpoint before it" for evidence in damage]
    notes += restart_notes(header.config, config)
    return StartingPoint(
        config,
        path,
        True,
        header.snapshots_before,
        finished,
        seconds,
        notes=notes,
        terms=term_names(header.scalars),
    )


def _is_done(config: Config, header: FrameHeader, path: Path) -> bool:
    """Whether the run has already done all that `config` asks. Refuses one that it cannot go on with."""
    stored = loads_stored(header.config)
    if differences := physics_differences(stored, config):
        raise InputError(
            "\n  ".join(["a restart cannot change the physics of a run, and these differ:", *differences])
            + "\nLeave them as they were, give no configuration to go on with the stored one, "
            f"or branch by {_branching(path)} with a new {argument('out')}" + upgrade_hint(header.config)
        )
    if not header.finished:
        if config.time.end < header.time:
            raise InputError(
                f"time.end is {config.time.end:g} yr, but the run is already at {header.time:g} yr. "
                "Give a later time.end"
            )
        return False
    if header.time >= config.time.end:
        return True
    reached, wanted = stored.time.stop_at_contrast, config.time.stop_at_contrast
    no_higher = reached is not None and wanted is not None and wanted <= reached
    return header.time < stored.time.end and no_higher


def _branch(config: Config, folder: RunFolder, path: Path, comm: Comm) -> StartingPoint:
    header = verify_frame(path, comm)
    if on_root(comm, lambda: _is_own(path, folder)):
        raise InputError(
            f"{_branching(path)} belongs to the run that {argument('overwrite', True)} would remove. "
            f"Choose a new {argument('out')}"
        )
    if config.time.end <= header.time:
        raise InputError(
            f"{_branching(path)} is at {header.time:g} yr, and time.end is {config.time.end:g} yr. "
            "Give a later time.end"
        )
    parent = on_root(comm, lambda: config_of(path, header, [config.to_toml()]))
    config = config.on_grid_of(parent)

    def check() -> list[str]:
        with StoredFrame(path) as frame:
            return check_branch(frame, parent, config)

    notes = on_root(comm, check)
    return StartingPoint(config, path, parent=parent, notes=notes, terms=term_names(header.scalars))


def _branching(path: Path | None = None) -> str:
    return argument("branch_from", path and str(path), flag="--from")


def _is_own(path: Path, folder: RunFolder) -> bool:
    own = [*folder.snapshots().values(), *folder.checkpoints().values()]
    return path.resolve() in {file.resolve() for file in own}
