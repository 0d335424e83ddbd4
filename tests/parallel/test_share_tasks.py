import time

import pytest

from mpisgi import MpisgiError
from mpisgi.parallel.tasks import share_tasks
from mpisgi.parallel.world import world

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def comm():
    return world()


@pytest.fixture
def claims(comm, tmp_path):
    return comm.bcast(tmp_path)


@pytest.mark.parametrize("count", [0, 1, 2, 200])
def test_each_task_is_done_once(comm, claims, count):
    done = []
    share_tasks(comm, count, lambda index, team: done.append(index) is None, claims)
    assert sorted(comm.allreduce(done)) == list(range(count))


@pytest.mark.parametrize("busy_rank", [0, 1])
def test_the_others_take_all_tasks_while_one_rank_is_busy(comm, claims, busy_rank):
    """Rank 0 too may be busy, and make no MPI call: nobody depends on a dispatcher."""
    count, done, deadline = 20, [], time.monotonic() + 60

    def work(index, team):
        while comm.rank == busy_rank and not (claims / str(count)).exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        done.append(index)
        return True

    share_tasks(comm, count, work, claims)
    assert comm.allgather(done)[busy_rank] == [busy_rank]


def test_a_team_works_on_one_task_together(comm, claims):
    seen = []
    share_tasks(comm, 3, lambda index, team: seen.append(team.allgather(index)) is None, claims, comm.size)
    assert seen == [[index] * comm.size for index in range(3)]


def test_an_error_on_one_rank_is_raised_on_all_once_the_rest_is_done(comm, claims):
    done = []

    def work(index, team):
        if index == 1:
            raise MpisgiError("task 1")
        done.append(index)
        return True

    with pytest.raises(MpisgiError, match="task 1"):
        share_tasks(comm, 5, work, claims)
    assert sorted(comm.allreduce(done)) == [0, 2, 3, 4]
