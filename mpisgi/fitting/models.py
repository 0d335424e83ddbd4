"""Running batches of models on all ranks. The first rank decides what to run, and the others serve it.

Which models run depends on their results alone, and never on the ranks or the clock.
"""

import hashlib
import json
import re
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from mpisgi.errors import describe_failure
from mpisgi.fitting.checkpoint import Checkpoint
from mpisgi.fitting.progress import Progress
from mpisgi.model.fields import Array
from mpisgi.parallel.world import Comm, on_root

T = TypeVar("T")
# Gives the residuals at a place, for the disk as it is ("") or a named variation. It calls the poll often.
Model = Callable[[Array, str, Callable[[], None]], Array]
Job = tuple[Array, str]
Outcomes = dict[str, np.ndarray]  # by a job's name, its residuals or the text of its failure

_TAG = 23_456  # which keeps our messages apart from a script's
_SECONDS_BETWEEN_POLLS, _LONGEST_NAP = 0.25, 0.05
_MOST_REASONS = 12


class Interrupted(BaseException):
    """The job must stop. This is no Exception, so that it is never taken for a model's failure."""


class Models:
    """Call it with places, inside `lead`. It gives each model's residuals, or None if it is impossible.

    `state` holds what the last `commit` left. The results since then are kept too, so a job that was stopped
    goes through the same calls again, and runs only the models that it lacks.
    """

    def __init__(
        self,
        model: Model,
        comm: Comm,
        checkpoint: Checkpoint | None = None,
        must_stop: Callable[[], bool] = lambda: False,
        progress: Progress | None = None,
    ) -> None:
        self._model, self._comm, self._must_stop = model, comm, must_stop
        self._checkpoint, self.progress = checkpoint, progress or Progress(quiet=True)
        stored = checkpoint.arrays if checkpoint else {}
        self._recent = {name: each for name, each in stored.items() if name.startswith("model-")}
        self.state = {name: each for name, each in stored.items() if name not in self._recent}
        self.count, failures, self._examples = json.loads(str(self.state.get("tally", "[0, {}, {}]")))
        self._failures, self._polled = Counter[str](failures), -np.inf

    @property
    def failures(self) -> dict[str, int]:
        """The number of impossible models of each kind, under the first message of that kind."""
        return {self._examples[kind]: count for kind, count in self._failures.most_common()}

    def lead(self, work: Callable[[], T]) -> T:
        """Do `work` on the first rank, while the others run its models. All get its result. Collective."""

        def work_and_dismiss() -> T:
            try:
                return work()
            finally:
                for rank in range(1, self._comm.size):
                    self._comm.send(None, rank, _TAG)

        while self._comm.rank and (jobs := self._receive(0)) is not None:
            self._comm.send(self._run(jobs), 0, _TAG)
        return on_root(self._comm, work_and_dismiss)

    def __call__(self, places: Iterable[Array], variations: str | list[str] = "") -> list[Array | None]:
        places = list(places)
        kinds = [variations] * len(places) if isinstance(variations, str) else variations
        jobs = list(zip(places, kinds, strict=True))
        names = [f"model-{kind}{hashlib.sha1(place.tobytes()).hexdigest()}" for place, kind in jobs]
        if new := {name: job for name, job in zip(names, jobs, strict=True) if name not in self._recent}:
            self._recent |= self._share(list(new.items()))
            is_cut_short = not new.keys() <= self._recent.keys()
            self.save(now=is_cut_short)
            if is_cut_short:
                raise Interrupted
        self.count += len(names)
        return [self._residuals(self._recent[name]) for name in names]

    def commit(self, **arrays: np.ndarray) -> None:
        """Add to the `state`, which must now hold all that the work needs to go on from here."""
        self.state |= arrays | {"tally": np.array(json.dumps([self.count, self._failures, self._examples]))}
        self._recent = {}

    def save(self, now: bool = True) -> None:
        """Write the checkpoint: `now`, or else if one is due."""
        if self._checkpoint and (now or self._checkpoint.is_due()):
            self._checkpoint.write(self.state | self._recent)

    def _residuals(self, outcome: np.ndarray) -> Array | None:
        if outcome.ndim:
            return outcome
        example = str(outcome)  # its kind is its first sentence, without the numbers
        kind = re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", example.partition(". ")[0])
        if kind not in self._failures and len(self._failures) >= _MOST_REASONS:
            kind = example = "other reasons"
        self._failures[kind] += 1
        self._examples.setdefault(kind, example)
        return None

    def _share(self, jobs: list[tuple[str, Job]]) -> Outcomes:
        """Deal the jobs out. The first rank is dealt to last, since it has the search to steer too."""
        size = self._comm.size
        hands = {rank: jobs[(rank - 1) % size :: size] for rank in range(size)}
        others = [rank for rank, hand in hands.items() if rank and hand]
        for rank in others:
            self._comm.send(hands[rank], rank, _TAG)
        outcomes = self._run(hands[0])
        for rank in others:
            outcomes |= self._receive(rank)
        return outcomes

    def _receive(self, rank: int) -> Any:
        """A plain receive spins, which would slow the ranks that still work on the same cores."""
        began = time.monotonic()
        while not self._comm.iprobe(rank, _TAG):
            self.progress.refresh()
            time.sleep(min((time.monotonic() - began) / 30, _LONGEST_NAP))
        return self._comm.recv(source=rank, tag=_TAG)

    def _run(self, jobs: list[tuple[str, Job]]) -> Outcomes:
        """Fewer than were asked for, if the job must stop."""
        outcomes = {}
        for name, job in jobs:
            try:
                self._poll()
                outcomes[name] = self._model(*job, self._poll)
            except Interrupted:
                break
            except Exception as error:  # one odd corner of the bounds must not cost hours of work
                outcomes[name] = np.array(describe_failure(error))
        return outcomes

    def _poll(self) -> None:
        if time.monotonic() - self._polled > _SECONDS_BETWEEN_POLLS:
            if self._must_stop():
                raise Interrupted
            self._polled = time.monotonic()
            self.progress.refresh()


def chi2_of(residuals: Array | None) -> float:
    """Infinite for an impossible model."""
    return np.inf if residuals is None else float((residuals**2).sum())
