import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hpcinv.problems.poststack import fronts
from hpcinv.problems.poststack.fence import fence


@given(st.integers(1, 12), st.integers(1, 12), st.lists(st.integers(0, 143), max_size=4))
def test_rings_hold_each_trace_once_and_touch_the_rings_before(inlines, crosslines, wells):
    xy = 25.0 * np.indices((inlines, crosslines)).reshape(2, -1).T
    wells = np.array(wells, np.int64) % len(xy)
    rings = fronts.outward(xy, wells)
    assert sorted(rings.order) == list(range(len(xy)))
    assert set(wells) <= set(rings[0])
    for front in range(1, len(rings)):
        nearest = fronts.nearest_earlier(xy, rings[front], rings.before(front))[:, 0]
        assert np.linalg.norm(xy[nearest] - xy[rings[front]], axis=1).max() < 1.5 * 25


@given(st.integers(1, 5000))
def test_batches_cover_a_front_evenly(size):
    lengths = [part.stop - part.start for part in fronts.batches(size)]
    assert sum(lengths) == size
    assert 1 <= min(lengths) >= max(lengths) - 1


def test_a_fence_passes_through_every_well_of_a_cube():
    xy, wells = 25.0 * np.indices((30, 40)).reshape(2, -1).T, np.array([45, 700, 1111])
    traces = fence(xy, wells, 600)
    assert set(wells) <= set(traces)
    assert np.linalg.norm(np.diff(xy[traces], axis=0), axis=1).max() < 2.5 * 25
