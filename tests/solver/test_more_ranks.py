"""The same bits on any number of ranks, in the cases that would take too long among the quick tests."""

import json
import sys

import pytest
import rank_cases
import support
from solver_support import (
    configure,
)


@pytest.fixture(scope="module")
def digests():
    command = [sys.executable, "-m", "mpi4py", rank_cases.__file__, *rank_cases.MORE_CASES]
    result = support.mpirun(7, *command, timeout=900)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


@pytest.mark.slow
@pytest.mark.parametrize("case", rank_cases.MORE_CASES)
def test_same_bits_on_1_2_3_and_7_ranks_and_across_a_restart(digests, case):
    found = digests[case]
    assert len({found[ranks] for ranks in ("1", "2", "3", "7", "7 then 1")}) == 1
    preset, _, settings = rank_cases.MORE_CASES[case]
    settings = {key: value for key, value in settings.items() if key != "terms"}
    assert (found["planetesimals"] > 0) == (configure(preset, **settings).planetesimals.rule != "none")
