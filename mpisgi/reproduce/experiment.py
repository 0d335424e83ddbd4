"""What an experiment is made of: runs, and checks on them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from mpisgi.config import Config, load
from mpisgi.model.disk import Disk
from mpisgi.storage.reader import Run


@dataclass(frozen=True)
class Options:
    """Those of the command."""

    quick: bool = False
    seed: int = 1
    preset: str = "paper-fast"  # of the wide disk


@dataclass(frozen=True)
class PlannedRun:
    """One run. Its name is its folder's, so it must differ wherever the configuration does."""

    name: str
    config: Config
    cost: float  # roughly the seconds on one core; the dearest runs start first


@dataclass(frozen=True)
class Check:
    """One of our numbers, beside the paper's. Without `allowed` it is given for information."""

    quantity: str
    paper: str
    ours: float
    allowed: tuple[float, float] | None = None
    remark: str = ""

    @property
    def failed(self) -> bool:
        """Whether it is judged, and lies outside the allowed range."""
        return self.allowed is not None and not self.allowed[0] <= self.ours <= self.allowed[1]


@dataclass(frozen=True)
class Experiment:
    """`cases` gives the runs by a key of the experiment's choice; `evaluate` gets them under the same keys,
    with the folder for its figures."""

    title: str
    cases: Callable[[Options], Mapping[object, PlannedRun]]
    evaluate: Callable[[Mapping[object, Run], Path, Options], Iterator[Check]]


def around(value: float, tolerance: float) -> tuple[float, float]:
    """The range within `tolerance` of `value`."""
    return value - tolerance, value + tolerance


def at_least(value: float) -> tuple[float, float]:
    """The range from `value` up."""
    return value, math.inf


def at_most(value: float) -> tuple[float, float]:
    """The range up to `value`."""
    return -math.inf, value


def configure(settings: Mapping[str, object]) -> Config:
    """The paper's disk with some keys changed. Unless they say otherwise, the method is explicit."""
    return load("paper-fast", {"time.method": "explicit", "output.times": [], **settings})


def with_duration(config: Config, end: float, snapshot_every: float) -> Config:
    """The configuration with another end and time between snapshots, both in yr."""
    return config.with_overrides(
        {"time.end": f"{end:.12g} yr", "output.snapshot_every": f"{snapshot_every:.12g} yr"}
    )


def omega(config: Config) -> float:
    """The Keplerian frequency at the reference radius, in 1/yr."""
    disk = Disk(config)
    return float(disk.omega(disk.reference_radius))
