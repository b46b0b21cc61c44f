import numpy as np
import pytest

from imsg_ros.simulation.crowds.random_scenes import MOST_PEOPLE, draw_scene
from imsg_ros.simulation.crowds.randomised import training_crowd, training_crowds

pytest.importorskip("pyrvo")


@pytest.fixture(scope="module")
def crowds():
    return list(training_crowds(15, seconds=8.0))


def speeds(track):
    return np.hypot(*np.diff(track.positions, axis=0).T) / np.diff(track.times)


def test_the_held_out_family_is_in_no_training_crowd(crowds):
    assert {crowd.family for crowd in crowds} == {"orca", "ttc", "social"}
    assert training_crowd(0, 0.5, "vision").recording.name == "vision-0"


def test_tracks_are_clean_and_everybody_has_a_label(crowds):
    for recording, gives_way, _ in crowds:
        people = [track for track in recording.tracks if not track.is_robot]
        assert [track.person for track in people] == list(gives_way)
        assert recording.tracks[-1].is_robot or not any(gives_way.values())
        for track in recording.tracks:
            np.testing.assert_allclose(np.diff(track.times), 0.1)
            assert speeds(track).max() < 3
    assert {label for crowd in crowds for label in crowd.gives_way.values()} == {False, True}


def test_the_robots_stand_creep_and_hurry(crowds):
    robots = [crowd.recording.tracks[-1] for crowd in crowds if crowd.recording.tracks[-1].is_robot]
    counts, _ = np.histogram(np.concatenate([*map(speeds, robots)]), [0, 0.02, 0.4, 0.9, 1.21, 9])
    assert counts[:-1].min() > 0.02 * counts.sum()
    assert counts[-1] == 0


def test_a_crowd_is_fixed_by_its_seed(crowds):
    again = training_crowd(4, seconds=8.0).recording
    for first, second in zip(crowds[4].recording.tracks, again.tracks, strict=True):
        np.testing.assert_array_equal(first.positions, second.positions)


def test_scenes_run_from_a_pair_to_a_crush():
    scenes = [draw_scene(np.random.default_rng(seed))[0] for seed in range(200)]
    sizes = [sum(scene.parties) + len(scene.standing) for scene in scenes]
    assert min(sizes) <= 3
    assert MOST_PEOPLE <= max(sizes) <= MOST_PEOPLE + 2
    assert any(0 < scene.stepping_aside < len(scene.standing) for scene in scenes)
