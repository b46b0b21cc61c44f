import numpy as np
import pytest

from imsg_ros.data.cleaning import build_recording, summarise
from imsg_ros.data.linking import link
from imsg_ros.sensors.detections import People

TIMES = np.arange(40) / 10


def walk(times, x):
    return build_recording("walk", ["a"] * len(times), times, np.c_[x, np.zeros(len(x))])


def test_a_long_gap_cuts_a_track_and_a_short_one_does_not():
    times = np.r_[0:10, 13:20, 50:60] / 10
    recording = walk(times, times)
    assert [len(track.times) for track in recording.tracks] == [17, 10]
    assert recording.repairs == {"gaps": 1, "duplicates": 0, "jumps": 0}
    assert summarise([recording]) == pytest.approx((1, 27, 5.9, 1.0))


def test_the_first_of_duplicate_rows_is_kept():
    recording = walk(np.r_[TIMES, 1.0], np.r_[TIMES, 7.0])
    np.testing.assert_array_equal(recording.tracks[0].positions[:, 0], TIMES)
    assert recording.repairs["duplicates"] == 1


@pytest.mark.parametrize(("moved", "lengths"), [(TIMES >= 2, [20, 20]), (TIMES == 2, [20, 1, 19])])
def test_no_track_crosses_a_jump(moved, lengths):
    recording = walk(TIMES, TIMES + 2 * moved)
    assert [len(track.times) for track in recording.tracks] == lengths
    assert recording.repairs["jumps"] == len(lengths) - 1


def test_neither_a_sprint_nor_noise_is_a_jump():
    assert len(walk(TIMES, np.cumsum(np.where(TIMES < 3, 0.1, 0.55))).tracks) == 1
    noise = np.random.default_rng(0).normal(0, 0.04, 300)
    assert len(walk(np.arange(300) / 30, np.arange(300) / 30 + noise).tracks) == 1


def test_people_without_ids_are_followed_through_a_crossing_and_a_blink():
    reports = [
        People(
            time, None, np.array([(time - 2, 0.05), (2 - time, -0.05)])[:: (-1) ** k], frozenset()
        )
        for k, time in enumerate(TIMES)
        if not 1.75 < time < 2.15
    ]
    names, _, positions = link(reports, keep_ids=False)
    assert len(set(names)) == len(set(zip(names, positions[:, 1], strict=True))) == 2
