import numpy as np
import pytest

from imsg_ros.perception.person_tracker import PersonTracker

VELOCITIES = np.array([(1.0, 0.0), (-1.0, 0.0)])


def places(time):
    return np.array([(0.0, 0.0), (3.0, 0.6)]) + time * VELOCITIES


def follow(message, steps=20):
    """The crowd after each of a tracker's messages, which `message(step, places)` writes."""
    tracks, crowds = PersonTracker(0.1, 10), []
    for step in range(steps):
        ids, seen = message(step, places(step / 10))
        tracks.update(step / 10, ids, np.reshape(seen, (-1, 2)), np.zeros(2))
        crowds.append(tracks.crowd(step / 10))
    return crowds


@pytest.mark.parametrize(
    "message",
    [
        lambda step, seen: ([1, 2] if step < 12 else [7, 2], seen),
        lambda step, seen: ([1, 2] if step < 15 else [2, 1], seen),
        lambda step, seen: ([2 * step, 2 * step + 1], seen),
        lambda step, seen: ([None, None], seen[:: (-1) ** step]),
        lambda step, seen: ([1, 2, 3], [*seen, seen[1] + (0.1, 0)]) if step > 8 else ([1, 2], seen),
        lambda step, seen: ([2], seen[1:]) if 11 < step < 17 else ([1, 2], seen),
    ],
    ids=["changes", "swaps", "never-repeats", "none", "doubles", "blinks"],
)
def test_bad_ids_give_no_phantom_speed_and_lose_nobody(message):
    for step, crowd in list(enumerate(follow(message)))[6:]:
        assert crowd.track_ids.tolist() == [0, 1]
        np.testing.assert_allclose(crowd.positions, places(step / 10), atol=0.11)
        np.testing.assert_allclose(crowd.velocities, VELOCITIES, atol=0.21)


@pytest.mark.parametrize("rate", [4, 10, 30, 200])
def test_histories_are_resampled_by_stamp(rate):
    tracks = PersonTracker(0.1, 10)
    for step in range(2 * rate + 1):
        tracks.update(step / rate, [1, 2], places(step / rate), np.zeros(2))
    crowd = tracks.crowd(2.0)
    assert crowd.known.all()
    expected = np.stack([places(row / 10) for row in range(11, 21)], axis=1)
    np.testing.assert_allclose(crowd.histories, expected, atol=1e-9)


def test_a_newcomers_history_is_marked_unknown():
    crowd = follow(lambda step, seen: ([1], seen[:1]), steps=3)[-1]
    assert crowd.known[0].tolist() == [False] * 7 + [True] * 3


def test_somebody_who_left_is_forgotten():
    crowds = follow(lambda step, seen: ([1, 2], seen) if step < 5 else ([], []))
    assert len(crowds[10].ids) == 2
    assert crowds[15].ids == []


def test_an_empty_crowd_has_the_shapes_and_types_of_any_other():
    tracker = PersonTracker(0.1, 8)
    empty = tracker.crowd(0.0)
    tracker.update(0.0, ["a"], np.ones((1, 2)), np.zeros(2))
    emptied = tracker.crowd(0.0).take(np.empty(0, int))
    for ours, theirs in zip(map(np.asarray, empty), map(np.asarray, emptied), strict=True):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
