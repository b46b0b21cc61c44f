import numpy as np
import pytest

from imsg_ros.perception.groups import flanks
from imsg_ros.perception.person_tracker import PersonTracker


def groups(places, velocities=(0, 0)):
    tracker = PersonTracker(0.1, 10)
    for time in np.arange(15) / 10:
        now = np.add(places, (time - 1.4) * np.array(velocities, float))
        tracker.update(time, list(range(len(places))), now, np.zeros(2))
    crowd = tracker.crowd(1.4)
    return sorted([crowd.ids[index] for index in pair] for pair in flanks(crowd, np.zeros(2)))


def test_a_ring_is_known_by_its_outermost_members_from_right_to_left():
    ring = [(3.3, 0), (4, 0.7), (4.7, 0), (4, -0.7)]
    assert groups([*ring, (0, 5), (-5, -0.7), (-5, 0.7)]) == [[3, 1], [6, 5]]


@pytest.mark.parametrize(
    ("velocities", "together"),
    [([(1, 0), (1.1, 0)], True), ([(1, 0), (-1, 0)], False), ([(1, 0), (0, 0)], False)],
)
def test_two_walk_together_if_they_keep_step(velocities, together):
    assert groups([(4, -0.6), (4, 0.6)], velocities) == [[0, 1]] * together


@pytest.mark.parametrize(("count", "found"), [(6, [[0, 5]]), (7, []), (20, [])])
def test_a_long_row_is_a_crowd(count, found):
    assert groups([(9, 1.5 * index) for index in range(count)]) == found
