import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mpisgi.storage.hdf5 import add_checksums, checksum

VALUES = np.random.default_rng(1).normal(size=70_001)  # more than is hashed at a time
INDEX = st.integers(0, len(VALUES) - 1)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(INDEX, max_size=6))
def test_the_parts_add_up_however_the_ranks_are_cut(cuts):
    edges = [0, *sorted(cuts), len(VALUES)]
    parts = [{"r": checksum(VALUES[a:b], a)} for a, b in zip(edges, edges[1:], strict=False)]
    assert add_checksums(parts) == {"r": checksum(VALUES, 0)}


@settings(derandomize=True, deadline=None, database=None)
@given(st.sets(INDEX, min_size=1, max_size=4), st.integers(0, 63))
def test_the_same_bit_flipped_in_several_values_is_seen(indices, bit):
    damaged = VALUES.copy()
    damaged.view(np.uint64)[list(indices)] ^= np.uint64(1 << bit)
    assert checksum(damaged, 0) != checksum(VALUES, 0)


def test_values_in_the_wrong_place_are_seen():
    assert checksum(VALUES[::-1], 0) != checksum(VALUES, 0)
