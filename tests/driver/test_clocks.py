"""The schedules of output, and wall times as people write them."""

import pytest

from mpisgi import configure
from mpisgi.driver.schedule import next_history_step, next_snapshot_time
from mpisgi.driver.walltime import parse_walltime
from mpisgi.errors import InputError


def times_until(end, every, listed=()):
    keys = {"time.end": f"{end} yr", "output.snapshot_every": f"{every} yr"}
    config, times = configure("quickstart", keys | {"output.times": [f"{each} yr" for each in listed]}), [0.0]
    while times[-1] < end:
        times.append(next_snapshot_time(config, times[-1]))
    return times


def test_times_that_differ_by_round_off_are_one_snapshot():
    assert times_until(0.4, 0.1, [0.3, 0.0, 0.3, 9.0]) == [0, 0.1, 0.2, 0.3, 0.4]
    assert times_until(0.9, 0.3) == [0, 0.3, 0.6, 0.9]
    assert len(times_until(700, 0.07)) == 10_001


@pytest.mark.parametrize("steps, fewest, most", [(100, 5, 20), (10**4, 200, 500), (10**6, 2000, 4000)])
def test_the_history_grows_slowly_with_the_steps(steps, fewest, most):
    rows = [0]
    while rows[-1] < steps:
        rows.append(next_history_step(rows[-1]))
        assert next_history_step(rows[-1] - 1) == rows[-1]  # a restart between rows finds the same ones
    assert fewest <= len(rows) <= most


@pytest.mark.parametrize("steps, fewest, most", [(50, 50, 50), (300, 100, 150), (10**6, 2000, 4000)])
def test_long_steps_have_rows_enough_for_a_short_run(steps, fewest, most):
    rows = {next_history_step(step, long_steps=True) for step in range(0, steps, 1 + steps // 10**4)}
    assert fewest <= len(rows) <= most


@pytest.mark.parametrize(
    "text, seconds",
    [
        ("3600", 3600),
        (2.5, 2.5),
        ("2h", 7200),
        ("1.5 H", 5400),
        ("1h 30min", 5400),
        ("45:30", 2730),
        ("01:30:00", 5400),
        ("48:00:00", 172_800),
        ("1-00:00:00", 86_400),
        ("1-12", 129_600),
        ("2-01:30", 178_200),
    ],
)
def test_wall_times(text, seconds):
    assert parse_walltime(text) == seconds


@pytest.mark.parametrize("text", ["", "0", "-5", "nan", "inf", "1,5h", "2 weeks", "1h30", "1:75", "1:2:3:4"])
def test_what_is_no_wall_time_is_refused(text):
    with pytest.raises(InputError, match="max_walltime"):
        parse_walltime(text)
