"""Two hundred random disks run soundly for a million years, and do what `check` says that they will."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from plausible_disks import outcome_of, plausible_disk, zigzag

import mpisgi

NUMBERS = range(200)


@cache
def outcome(number):
    return outcome_of(plausible_disk(number))


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_a_disk_runs_soundly(number):
    assert outcome(number).faults == []


@pytest.mark.slow
def test_both_outcomes_are_common():
    assert 40 <= sum(outcome(number).rings for number in NUMBERS) <= len(NUMBERS) - 40


@pytest.mark.slow
def test_check_is_right_about_rings_in_nineteen_disks_of_twenty():
    expected = {number: mpisgi.check(plausible_disk(number)).rings_expected for number in NUMBERS}
    wrong = [number for number in NUMBERS if expected[number] != outcome(number).rings]
    assert len(wrong) <= len(NUMBERS) // 20, wrong


def test_a_zigzag_is_told_from_a_ring_and_from_a_wave():
    r = np.arange(100.0)

    def fluid(sigma):
        return SimpleNamespace(values={"sigma": sigma, "sigma0": np.ones(100), "centers": r}.get)

    assert zigzag(fluid(1 + 50 * np.exp(-((r - 40) ** 2)))) is None
    assert zigzag(fluid(1 + 0.5 * np.sin(r))) is None
    assert zigzag(fluid(1 + 0.04 * (-1) ** r * (abs(r - 60) < 4))) == pytest.approx(60, abs=1)
