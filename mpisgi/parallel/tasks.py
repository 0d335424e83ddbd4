"""Share independent tasks among teams of ranks, each taking the next when it is free.

No rank hands out the work. A team claims task i by creating the folder `i` in a place that all ranks see,
which succeeds for one team only, on network file systems too. MPI's one-sided counters would do the same,
but on some networks they wait until their busy owner next calls MPI.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import cast

from mpisgi.errors import MpisgiError
from mpisgi.parallel.world import Comm, on_root, together


def share_tasks(
    comm: Comm,
    count: int,
    work: Callable[[int, Comm], bool],
    claims: Path,
    team_size: int = 1,
    while_idle: Callable[[], object] = lambda: None,
) -> None:
    """Call `work(index, team)` once for each index below `count`. A team stops when that returns False.

    Collective: it returns when all teams are done, and an expected error in one is then raised in all.
    `claims` is an empty folder, and `team_size` divides the number of ranks.
    """
    # The first tasks need no claim, so a thousand ranks do not all start by asking for the same one.
    index, teams = comm.rank // team_size, comm.size // team_size
    team = cast(Comm, comm.Split(index))
    with together(comm):
        try:
            while index < count and work(index, team):
                index = on_root(team, partial(_claim_next, claims, teams))
        except MpisgiError:
            _sleep_until_all_arrive(comm, while_idle)
            raise
        _sleep_until_all_arrive(comm, while_idle)
    team.Free()


def _claim_next(claims: Path, first: int) -> int:
    try:
        # Claims have no gaps, so their number gives the next free one, unless the listing is stale.
        index = first + sum(1 for _ in claims.iterdir())
        while True:
            with suppress(FileExistsError):
                (claims / str(index)).mkdir()
                return index
            index += 1
    except OSError as error:
        raise MpisgiError(
            f"cannot claim a task in {claims}: {error.strerror}. All ranks must be able to write there."
        ) from error


def _sleep_until_all_arrive(comm: Comm, while_idle: Callable[[], object]) -> None:
    """A plain barrier spins, which would slow the teams that still work on the same cores."""
    barrier = comm.Ibarrier()
    while not barrier.Test():
        while_idle()
        time.sleep(0.01)
