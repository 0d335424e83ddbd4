"""Two hundred random disks run soundly, and do what `check` says that they will."""

import pytest
from plausible_disks import MOST_STEPS, outcome_of, plausible_disk
from support import PAPER

import mpisgi
from mpisgi.storage.configuration import loads

pytestmark = pytest.mark.slow

SEEDS = range(200)


def unforeseen_faults(outcome, warned):
    """A warning excuses the fault that it foretells, such as jagged rings on a grid that is too coarse."""
    excused = ("stopped", "zigzag", "crawls") if "nothing stops a ring's collapse" in warned else ()
    excused += ("zigzag",) if outcome.rings and "grid is too coarse" in warned else ()
    excused += ("dust piles up at the inner",) if "Set gas.inflow = true" in warned else ()
    return [fault for fault in outcome.faults if not fault.startswith(excused)]


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """For each seed: whether rings are expected, the steps expected, and the outcome of the run."""
    folder, results = tmp_path_factory.mktemp("sample") / "run", {}
    for seed in SEEDS:
        keys = plausible_disk(seed)
        expected = mpisgi.check(loads(PAPER, keys))
        steps = expected.steps
        outcome = outcome_of(keys, folder, steps)
        outcome = outcome._replace(faults=unforeseen_faults(outcome, " ".join(expected.warnings)))
        results[seed] = expected.rings_expected, min(steps, MOST_STEPS), outcome
    return results


def test_every_run_is_sound(sample):
    assert {seed: outcome.faults for seed, (*_, outcome) in sample.items() if outcome.faults} == {}


def test_both_outcomes_are_common(sample):
    assert 40 <= sum(outcome.rings for *_, outcome in sample.values()) <= len(SEEDS) - 40


def test_rings_form_where_they_are_expected(sample):
    """A run that ends just as its first ring forms can go either way, so one in ten may disagree."""
    wrong = [seed for seed, (expected, _, outcome) in sample.items() if expected != outcome.rings]
    assert len(wrong) <= len(SEEDS) // 10


def test_the_steps_are_as_expected(sample):
    """The manual promises a factor of 3. Both counts stop where the runs are cut short."""
    wrong = [seed for seed, (_, steps, outcome) in sample.items() if not 1 / 3 < steps / outcome.steps < 3]
    assert len(wrong) <= len(SEEDS) // 10
