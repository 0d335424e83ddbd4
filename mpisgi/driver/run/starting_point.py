"""Where a job starts: afresh, from the folder's own checkpoint, or from another run's file.

Every refusal is made here, before anything in the folder changes.
"""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mpisgi.config import Config, loads_stored, physics_differences
from mpisgi.config.migrations import upgrade_hint
from mpisgi.config.profile_table import ProfileTable
from mpisgi.driver.frames import verify_frame
from mpisgi.driver.simulation import Simulation
from mpisgi.errors import InputError, argument
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root
from mpisgi.storage.configuration import ConfigLike, configure, load, loads
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.hdf5 import FrameHeader, term_names
from mpisgi.storage.reader import Run, stored_table
from mpisgi.storage.snapshot import Snapshot
from mpisgi.storage.stored_config import config_of
from mpisgi.storage.stored_frame import DamagedFileError


class StartingPoint(NamedTuple):
    """The state that a job starts from."""

    simulation: Simulation
    file: Path | None = None
    restart: bool = False  # `file` is this run's own checkpoint
    snapshot_count: int = 0
    reading_seconds: float = 0.0


def folder_named(out: str | Path) -> Path:
    if out == "":
        raise InputError(f"{argument('out')} is empty. Name a folder")
    return Path(out).expanduser()


def config_and_folder(
    source: ConfigLike,
    overrides: Mapping[str, object] | None,
    out: str | Path | None,
    restart: bool,
    branch_from: str | Path | None,
) -> tuple[Config, Path]:
    """What a user means who leaves out the one or the other."""
    if source is not None:
        if restart and isinstance(source, str | Path):
            config = load(source, overrides, partial(_stored_table, out))
        else:
            config = configure(source, overrides)
        return config, _path_for(out, config.name)
    folder = RunFolder(_path_for(out, "paper" if branch_from is None else "branch"))
    if restart and folder.config.exists():  # first, so that editing its time.end takes effect
        return load(folder.config, overrides), folder.path
    if restart and folder.holds_run():
        return loads(Run(folder.path).config.to_toml(), overrides), folder.path
    if branch_from is not None:
        return loads(Snapshot(branch_from).config.to_toml(), overrides), folder.path
    return configure(None, overrides), folder.path


def _path_for(out: str | Path | None, name: str) -> Path:
    return Path("runs", name) if out is None else folder_named(out)


def _stored_table(out: str | Path | None, name: str, fluid: str) -> ProfileTable | None:
    return stored_table(_path_for(out, name), fluid)


def restart_from(
    folder: RunFolder, config: Config, comm: Comm, terms: Sequence[Term]
) -> StartingPoint | None:
    """Collective. The folder's newest sound checkpoint, or None if the run is finished."""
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
    # If the last job did not live to record its end, this one tidies up after it.
    done = on_root(comm, lambda: _is_done(config, header, path) and folder.ending().status == "finished")
    if done and not damage:
        if terms or term_names(header.scalars):  # the solver refuses other terms than the run's
            Simulation.from_file(path, config, comm, terms, None)
        return None
    simulation = Simulation.from_file(path, config, comm, terms, None)
    simulation.notes += [f"{evidence}. Going back to the checkpoint before it" for evidence in damage]
    return StartingPoint(simulation, path, True, header.snapshots_before, seconds)


def _is_done(config: Config, header: FrameHeader, path: Path) -> bool:
    """Whether the run has already done all that `config` asks. Refuses one that it cannot go on with."""
    stored = loads_stored(header.config)
    if differences := physics_differences(stored, config):
        raise InputError(
            "\n  ".join(["a restart cannot change the physics of a run, and these differ:", *differences])
            + "\nLeave them as they were, give no configuration to go on with the stored one, "
            f"or branch by {_branching(path)} with a new {argument('out')}"
            + upgrade_hint(header.config, config)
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


def branch_into(
    folder: RunFolder, path: Path, config: Config, comm: Comm, terms: Sequence[Term]
) -> StartingPoint:
    """Collective. Another run's file."""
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
    return StartingPoint(Simulation.from_file(path, config, comm, terms, parent), path)


def _branching(path: Path | None = None) -> str:
    return argument("branch_from", path and str(path), flag="--from")


def _is_own(path: Path, folder: RunFolder) -> bool:
    own = [*folder.snapshots().values(), *folder.checkpoints().values()]
    return path.resolve() in {file.resolve() for file in own}
