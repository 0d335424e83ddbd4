import numpy as np
import pytest
from synthetic import SHEET, SyntheticRun, gaussian, rings

from mpisgi.analysis import follow_rings

TIMES = np.arange(11) * 1000.0


def moving_grid(speed, inner=60, outer=140, remeshed=False):
    """Nodes that move with the dust, and leave and enter at the edges."""

    def grid(t):
        ids = np.arange(-4000, 8000)
        r = inner + 0.02 * ids + speed * t
        kept = (r >= inner) & (r <= outer)
        if remeshed:  # a third of the nodes are replaced by new ones each time
            ids = np.where(ids % 3 == 0, ids + 100_000 * (1 + int(t)), ids)
        return r[kept], ids[kept]

    return grid


def test_formation_time_and_speed_of_a_growing_ring():
    def dust(r, t):
        center = 120.01 - 1e-5 * t
        return 1 + gaussian(r, center, np.exp((t - 4300) / 1500), 1) - gaussian(abs(r - center), 4, 0.5, 1)

    (track,) = follow_rings(SyntheticRun(TIMES, dust))
    assert track.first == 5
    assert track.formed_at == pytest.approx(4300, abs=5)
    assert track.migration_speed == pytest.approx(-1e-5, rel=0.02)


@pytest.mark.parametrize("remeshed", [False, True])
def test_rings_that_drift_past_each_others_places_keep_their_tracks(remeshed):
    def dust(r, t):
        return rings(
            r, *((start - 4e-3 * t, height, 0.5) for start, height in ((130, 10), (125, 30), (120, 20)))
        )

    tracks = follow_rings(SyntheticRun(TIMES, dust, grid=moving_grid(-4e-3, remeshed=remeshed)))
    assert [track.centers[0] for track in tracks] == pytest.approx([125, 120, 130])
    assert [len(track.rings) for track in tracks] == [11] * 3
    assert [track.migration_speed for track in tracks] == pytest.approx([-4e-3] * 3)
    assert [track.formed_at for track in tracks] == [None] * 3


def test_a_ring_through_which_dust_flows_is_one_track():
    run = SyntheticRun(TIMES, lambda r, t: rings(r, (120 - 1e-3 * t, 5, 0.5)), grid=moving_grid(-4e-3))
    (track,) = follow_rings(run)
    assert track.migration_speed == pytest.approx(-1e-3)


def test_a_merger_ends_the_lighter_track():
    run = SyntheticRun(TIMES, lambda r, t: rings(r, (100, 40, 1), (104 - 4e-4 * t, 10, 1)))
    heavy, light = follow_rings(run)
    assert (heavy.first, heavy.last, heavy.centers[0]) == (0, 10, pytest.approx(100))
    assert light.last < 10
    assert light.centers[0] == pytest.approx(104)


def test_a_ring_that_forms_as_another_fades_starts_its_own_track():
    run = SyntheticRun([0, 1000], lambda r, t: rings(r, (100 if t else 120, 10, 1)))
    assert [(track.first, track.last) for track in follow_rings(run)] == [(1, 1), (0, 0)]


def test_a_track_crosses_a_periodic_edge_without_a_jump():
    def dust(r, t):
        return rings(r, *((92 - 4e-4 * t + lap, 20, 1) for lap in (0, 20)))

    (track,) = follow_rings(SyntheticRun(TIMES, dust, settings=SHEET))
    assert track.centers == pytest.approx(92 - 4e-4 * TIMES)
    assert track.rings[-1].center == pytest.approx(108)
