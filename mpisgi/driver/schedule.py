"""When a run writes snapshots and history rows. Neither depends on the wall clock, nor on restarts."""

import math

from mpisgi.config import Config

# Relative. 3 x 0.1 yr and 0.3 yr are one snapshot, not two with a sliver of a step between them.
_SAME_TIME = 1e-12


def next_snapshot_time(config: Config, time: float, until: float | None = None) -> float:
    """The first after `time` of `until`, `time.end`, `output.times` and the multiples of `snapshot_every`."""
    beyond, every, end = time * (1 + _SAME_TIME), config.output.snapshot_every, config.time.end
    first = min(math.inf if until is None else until, end if end > time else math.inf)
    listed = min((each for each in config.output.times if each > beyond), default=math.inf)
    for other in (listed, (math.floor(beyond / every) + 1) * every):
        if other * (1 + _SAME_TIME) < first:
            first = other
    return first


def snapped(config: Config, time: float, now: float) -> float:
    """`time`, or else the present or the snapshot time from which it differs only by round-off."""
    for near in (now, next_snapshot_time(config, time * (1 - 3 * _SAME_TIME))):
        if abs(near - time) <= _SAME_TIME * time:
            return near
    return time


def next_history_step(step: int, long_steps: bool = False) -> int:
    """Rows lie 16 steps apart at first, and later about the square root of the step count apart.

    With the implicit method's `long_steps` a whole run may have only a hundred. Then each of the first 64
    steps has a row, and the count of steps never doubles within fewer than 32 rows.
    """
    stride = 2 ** max(4, (step.bit_length() - 1) // 2)
    if long_steps:
        stride = min(stride, 2 ** max(0, step.bit_length() - 6))
    return (step // stride + 1) * stride
